"""Tenders for a gap: paths are offered in outline, vehicles answer with prices, the cheapest wins.

A gap's cost is what the vehicles ask for driving it, and a price on the wait for it. Only the gaps
that the forecast opens are in the running. If there are none, the one that lacks least wins.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from colane.agreement.gaps.forecast import DURATION_S, SPACING_S, Forecast, concerned, forecast
from colane.agreement.gaps.queues import Edge, Gap, Queues
from colane.agreement.gaps.request import GapRequest
from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic
from colane.motion.road import Array
from colane.wire.messages.radio import FASTEST_SHARES, Offer, Tender
from colane.wire.messages.setup import GroupSettings
from colane.wire.runtime.machine import Log

# A gap that is being opened is kept unless another is clearly better.
_LOYALTY = 0.75
# Bids are waited for this long, or as long as a path may be late.
_BIDDING_S = 0.5


def cheapest(costs: Mapping[Gap, float], held: Gap | None) -> Gap | None:
    return min(costs, key=lambda gap: costs[gap] * (_LOYALTY if gap == held else 1), default=None)


def waiting_price_per_s(smooth: bool, period_s: float) -> float:
    """The smooth coupling opens every gap at the same gentle pace, so a far one would cost little
    more than a near one. There a period of waiting costs as much as one at 2 m/s of speed error.
    """
    return 2.0**2 / period_s if smooth else 3.0


def offers_of(speed_mps: Array) -> list[Offer]:
    """For forecast speeds, with a row for each gap."""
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


@dataclass(slots=True, eq=False)
class _Auction:
    number: int
    subject: str
    gaps: list[Gap]
    held: Gap | None
    forecast: Forecast
    tenders: dict[str, Tender]
    bids: dict[str, list[float]] = field(default_factory=dict)


class Auctioneer:
    """A path has room for one bid, so tenders run at once only if they share no vehicle."""

    def __init__(self, group: GroupSettings, headways: Headways, log: Log) -> None:
        self._group, self._headways, self._log = group, headways, log
        self._steps = max(group.late_steps, round(_BIDDING_S / group.period_s))
        self._auctions: list[_Auction] = []
        self._targets_mps: dict[str, float] = {}

    @property
    def unanswered(self) -> dict[str, Tender]:
        return {n: t for a in self._auctions for n, t in a.tenders.items() if n not in a.bids}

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
        """Put these gaps out to tender, unless another tender is out among the same vehicles."""
        busy = {name for each in self._auctions for name in each.forecast.speeds_mps}
        if busy and not busy.isdisjoint(concerned(subject, gaps, traffic)):
            return False
        if self._group.takes_newcomers:
            self._targets_mps = {n: v for n, v in self._targets_mps.items() if n in traffic.tracks}
        seen = forecast(subject, gaps, traffic, queues, in_lane, self._headways, self._targets_mps)
        tenders = {
            name: Tender(step, DURATION_S, offers_of(speeds_mps))
            for name, speeds_mps in seen.speeds_mps.items()
            if np.ptp(speeds_mps, axis=0).max() > 0.02
        }
        self._auctions.append(_Auction(step, subject, gaps, held, seen, tenders))
        return True

    def close(
        self, step: int, traffic: Traffic, requests: Mapping[str, GapRequest], now_s: float
    ) -> Iterator[tuple[str, Gap | None]]:
        """Each subject and its gap, once all have bid, or have had time to."""
        for auction in list(self._auctions):
            for name in filter(traffic.heard.__contains__, auction.tenders):
                bid = traffic.heard[name].bid
                if bid and bid.number == auction.number and len(bid.prices) == len(auction.gaps):
                    auction.bids[name] = bid.prices
            if step - auction.number > self._steps or len(auction.bids) == len(auction.tenders):
                self._auctions.remove(auction)
                if auction.subject in requests:
                    yield auction.subject, self._award(step, auction, now_s)

    def _award(self, step: int, auction: _Auction, now_s: float) -> Gap | None:
        seen, group = auction.forecast, self._group
        per_s = waiting_price_per_s(group.spacing.smooth, group.period_s)
        costs = per_s * np.minimum(seen.opens_s, DURATION_S) + np.sum([*auction.bids.values()], 0)
        opens = np.isfinite(seen.opens_s)
        weighed = np.where(opens, costs, np.inf) if opens.any() else seen.missing_m
        gap = cheapest(dict(zip(auction.gaps, weighed, strict=True)), auction.held)
        if gap and gap != auction.held:
            offers = [
                {"behind": leader, "ahead_of": follower, "cost": cost}
                for (leader, follower), cost in zip(auction.gaps, costs.tolist(), strict=True)
            ]
            named = {"vehicle": auction.subject, "behind": gap.leader, "ahead_of": gap.follower}
            self._log.write(now_s, "gap_chosen", step=step, **named, offers=offers)
        return gap
