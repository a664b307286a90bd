"""Members that have gone silent and are coming to a stop. They may never drive on.

A change into the queue behind one would end across two lanes. So nobody enters there while it
slows, and once it has been slowing or standing for a while, the gaps behind it are given up.
"""

from collections.abc import Container

from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic
from colane.driving.obstacles import STANDING_MPS

# Braking is averaged over this time, against noise. A watchdog's is well above the threshold, and
# the opening of a gap mostly below it.
_AVERAGED_S, _SLOWING_MPS2 = 0.5, 1.0
_FOR_GOOD_S = 2.0


class Breakdowns:
    def __init__(self, members: Container[str], headways: Headways) -> None:
        self._members, self._headways = members, headways
        self._recent_mps: dict[str, float] = {}
        self.stopping: dict[str, float] = {}
        """For how long each has been slowing or standing."""
        self.for_good: set[str] = set()

    def note(self, traffic: Traffic, passed_s: float) -> None:
        recent_mps, stopping = {}, {}
        for name in filter(
            self._members.__contains__, traffic.tracks.keys() - traffic.heard.keys()
        ):
            speed_mps = self._headways.speed_mps(name, traffic)
            lost_mps = self._recent_mps.get(name, speed_mps) - speed_mps
            recent_mps[name] = speed_mps + lost_mps * _AVERAGED_S / (passed_s + _AVERAGED_S)
            if speed_mps < STANDING_MPS or lost_mps > _SLOWING_MPS2 * _AVERAGED_S:
                stopping[name] = self.stopping.get(name, 0.0) + passed_s
        self._recent_mps, self.stopping = recent_mps, stopping
        self.for_good = {name for name in stopping if stopping[name] >= _FOR_GOOD_S}
