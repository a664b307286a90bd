"""Tenders for a gap: paths are offered in outline, vehicles answer with prices, the cheapest wins.

A gap's cost is what the vehicles ask for driving it, and a price on the wait for it. Only the gaps
that the forecast opens are in the running. If there are none, the one that lacks least wins.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from colane.agreement.adaptive_penalty import in_steps
from colane.agreement.gaps.forecast import DURATION_S, SPACING_S, Forecast, forecast
from colane.agreement.gaps.queues import Edge, Gap, Queues
from colane.agreement.gaps.request import GapRequest
from colane.agreement.traffic import Traffic
from colane.driving.spacing import Spacing
from colane.motion.road import Array
from colane.wire.messages.radio import FASTEST_SHARES, Offer, Tender
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log

# A gap that is being opened is kept unless another is clearly better.
_LOYALTY = 0.75
# Bids say how reluctant a vehicle is only if a nominal one would have asked at least this much.
_TELLING_PRICE = 5.0
_RELUCTANCE_RANGE = (0.25, 16.0)
# Those who ask this many times more also move less, so the paths on offer were not the real ones.
_SURPRISE = 1.5


def waiting_price_per_s(spacing: Spacing, period_s: float) -> float:
    """The smooth coupling opens every gap at the same gentle pace, so a far one would cost little
    more than a near one. There a period of waiting costs as much as one at 2 m/s of speed error.
    """
    return 2.0**2 / period_s if spacing.smooth else 3.0


def offers_of(paths_m: Array) -> list[Offer]:
    """For forecast paths, a row for each gap."""
    speed_mps = np.diff(paths_m) / SPACING_S
    count = speed_mps.shape[1]
    accel_mps2 = np.sqrt((np.diff(speed_mps) ** 2).sum(axis=1) / count) / SPACING_S
    ends = np.rint(np.cumsum(FASTEST_SHARES) * count).astype(int)
    sums_mps = np.sort(speed_mps)[:, ::-1].cumsum(axis=1)[:, ends - 1]
    fastest_mps = np.diff(sums_mps, prepend=0) / np.diff(ends, prepend=0)
    columns = speed_mps.mean(axis=1), speed_mps.std(axis=1), accel_mps2
    return [
        Offer(mean, spread, accel, tuple(fastest))
        for mean, spread, accel, *fastest in np.column_stack([*columns, fastest_mps]).tolist()
    ]


@dataclass(slots=True)
class _Auction:
    number: int
    subject: str
    gaps: list[Gap]
    held: Gap | None
    forecast: Forecast
    tenders: dict[str, Tender]
    bids: dict[str, list[float]] = field(default_factory=dict)


class Auctioneer:
    """It has one tender out at a time, and learns from the bids who is hard to move."""

    def __init__(self, setup: CoordinatorSetup, log: Log) -> None:
        self._group, self._log = setup.protocol, log
        self._auction: _Auction | None = None
        self._reluctance: dict[str, float] = {}
        self._redrawn: str | None = None
        """The subject whose last tender was dropped, to be drawn again. The next one stands."""

    @property
    def unanswered(self) -> dict[str, Tender]:
        auction = self._auction
        return (
            {n: t for n, t in auction.tenders.items() if n not in auction.bids} if auction else {}
        )

    def begin(
        self,
        step: int,
        subject: str,
        gaps: list[Gap],
        held: Gap | None,
        traffic: Traffic,
        queues: Queues,
        in_lane: Collection[Edge],
    ) -> bool:
        """Put these gaps out to tender, unless another tender is out."""
        if self._auction:
            return False
        seen = forecast(subject, gaps, traffic, queues, in_lane, self._group, self._reluctance)
        tenders = {
            name: Tender(step, DURATION_S, offers_of(paths_m))
            for name, paths_m in seen.paths_m.items()
            if np.ptp(paths_m, axis=0).max() > 0.05
        }
        self._auction = _Auction(step, subject, gaps, held, seen, tenders)
        return True

    def close(
        self, step: int, traffic: Traffic, requests: Mapping[str, GapRequest], now_s: float
    ) -> tuple[str, Gap] | None:
        """The subject and its gap, once all who can be heard have bid, or have had time to."""
        if (auction := self._auction) is None:
            return None
        asked = [name for name in auction.tenders if name in traffic.heard]
        for name in asked:
            bid = traffic.heard[name].bid
            if bid and bid.number == auction.number and len(bid.prices) == len(auction.gaps):
                auction.bids[name] = bid.prices
        if step - auction.number <= self._group.late_steps and {*asked} - auction.bids.keys():
            return None
        self._auction = None
        if auction.subject not in requests or self._is_surprised(auction):
            return None
        gap, costs = self._cheapest(auction)
        if gap != auction.held:
            offers = [
                {"behind": leader, "ahead_of": follower, "cost": cost}
                for (leader, follower), cost in zip(auction.gaps, costs.tolist(), strict=True)
            ]
            named = {"vehicle": auction.subject, "behind": gap.leader, "ahead_of": gap.follower}
            self._log.write(now_s, "gap_chosen", step=step, **named, offers=offers)
        return auction.subject, gap

    def _cheapest(self, auction: _Auction) -> tuple[Gap, Array]:
        """The winning gap, and what each would cost within the forecast's time."""
        seen, per_s = (
            auction.forecast,
            waiting_price_per_s(self._group.spacing, self._group.period_s),
        )
        costs = per_s * np.minimum(seen.opens_s, DURATION_S)
        for name in auction.tenders:
            costs += auction.bids.get(name) or self._nominal_prices(seen, name)
        opens = np.isfinite(seen.opens_s)
        weighed = np.where(opens, costs, np.inf) if opens.any() else seen.missing_m
        weighed = weighed * [_LOYALTY if gap == auction.held else 1.0 for gap in auction.gaps]
        return auction.gaps[int(weighed.argmin())], costs

    def _is_surprised(self, auction: _Auction) -> bool:
        """Learn how many times the nominal price each bidder has asked, in half-octaves."""
        learnt = {}
        for name, bid in auction.bids.items():
            if (nominal := self._nominal_prices(auction.forecast, name)).max() > _TELLING_PRICE:
                learnt[name] = in_steps(np.clip(sum(bid) / nominal.sum(), *_RELUCTANCE_RANGE), 2)
        ratios = (ratio / self._reluctance.get(name, 1.0) for name, ratio in learnt.items())
        surprised = self._redrawn != auction.subject and any(
            not 1 / _SURPRISE < ratio < _SURPRISE for ratio in ratios
        )
        self._redrawn = auction.subject if surprised else None
        self._reluctance |= learnt if surprised else {}
        return surprised

    def _nominal_prices(self, seen: Forecast, name: str) -> Array:
        speed_mps = np.diff(seen.paths_m[name]) / SPACING_S
        costs = ((speed_mps - seen.wanted_mps[name]) ** 2).sum(axis=1)
        costs += ((np.diff(speed_mps) / SPACING_S) ** 2).sum(axis=1)
        return (costs - costs.min()) * SPACING_S / self._group.period_s
