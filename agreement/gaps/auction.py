"""Choosing a gap: paths are offered in outline, vehicles answer with prices, the cheapest wins."""

import numpy as np

from colane.agreement.adaptive_penalty import in_steps
from colane.agreement.gaps.forecast import DURATION_S, SPACING_S, Forecast
from colane.agreement.gaps.queues import Gap
from colane.motion.road import Array
from colane.wire.messages.radio import FASTEST_SHARES, Offer, PathMessage, Tender
from colane.wire.messages.setup import GroupSettings

# What a vehicle's cost does not count: waiting, and never getting there.
_PER_SECOND = 3.0
_NEVER = 1e5
# The smooth coupling opens every gap at the same gentle pace, so a far one would cost little more
# than a near one. There a period of waiting costs as much as a period at this speed error.
_WAITING_MPS = 2.0
# For each metre that a gap opens beyond the last good place before a lane's end.
_PER_LATE_M = 100.0
_PER_MISSING_M = 1e3
# A gap that is being opened is kept unless another is clearly better.
_LOYALTY = 0.75
_TELLING_PRICE = 5.0
_RELUCTANCE_RANGE = (0.25, 16.0)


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


class Auction:
    def __init__(
        self,
        number: int,
        subject: str,
        gaps: list[Gap],
        forecast: Forecast,
        last_chance_m: float,
        group: GroupSettings,
    ) -> None:
        self.number, self.subject, self.gaps = number, subject, gaps
        self._forecast = forecast
        per_second = _WAITING_MPS**2 / group.period_s if group.spacing.smooth else _PER_SECOND
        never = np.isinf(forecast.opens_s)
        self._surcharge = per_second * np.minimum(forecast.opens_s, DURATION_S)
        self._surcharge += never * _PER_MISSING_M * forecast.missing_m
        self._never = never * _NEVER
        self._surcharge += _PER_LATE_M * np.maximum(forecast.opens_at_m - last_chance_m, 0.0)
        self.tenders = {
            name: Tender(number, DURATION_S, offers_of(paths_m))
            for name, paths_m in forecast.paths_m.items()
            if np.ptp(paths_m, axis=0).max() > 0.05
        }
        self.bids: dict[str, list[float]] = {}

    def take_bids(self, heard: dict[str, PathMessage]) -> bool:
        """Whether all who were asked, and can be heard, have bid by now."""
        asked = [name for name in self.tenders if name in heard]
        for name in asked:
            bid = heard[name].bid
            if bid and bid.number == self.number and len(bid.prices) == len(self.gaps):
                self.bids[name] = bid.prices
        return all(name in self.bids for name in asked)

    def close(self, held: Gap | None, period_s: float) -> tuple[Gap, Array]:
        """The winning gap, and what each would cost."""
        costs = self._surcharge.copy()
        for name in self.tenders:
            costs += self.bids.get(name) or self._nominal_prices(name, period_s)
        weighed = costs * [_LOYALTY if gap == held else 1.0 for gap in self.gaps]
        # Never opening only ranks a gap last. A share of that would outweigh all that gaps cost.
        return self.gaps[int((weighed + self._never).argmin())], costs + self._never

    def reluctance(self, period_s: float) -> dict[str, float]:
        """How many times the nominal price each bidder has asked, in half-octaves."""
        ratios = {}
        for name in self.tenders:
            bid, nominal = self.bids.get(name), self._nominal_prices(name, period_s)
            if bid and nominal.max() > _TELLING_PRICE:
                ratio = np.clip(sum(bid) / nominal.sum(), *_RELUCTANCE_RANGE)
                ratios[name] = in_steps(ratio, 2)
        return ratios

    def _nominal_prices(self, name: str, period_s: float) -> Array:
        speed_mps = np.diff(self._forecast.paths_m[name]) / SPACING_S
        costs = ((speed_mps - self._forecast.wanted_mps[name]) ** 2).sum(axis=1)
        costs += ((np.diff(speed_mps) / SPACING_S) ** 2).sum(axis=1)
        return (costs - costs.min()) * SPACING_S / period_s
