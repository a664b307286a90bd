"""The gaps that a subject can still reach, and how far it is from each.

Vehicles cannot reverse. So a gap is *feasible* only if its follower can and will stay behind the
furthest place that the subject can get to, and only if its leader will drive on.
"""

from collections.abc import Container
from itertools import islice
from typing import NamedTuple

from colane.agreement.gaps.forecast import DURATION_S
from colane.agreement.gaps.queues import Gap, Queues
from colane.agreement.gaps.request import GapRequest
from colane.agreement.gaps.room import is_unasked, lacking_m
from colane.agreement.headway import Headways
from colane.agreement.traffic import Traffic
from colane.driving.obstacles import STANDING_MPS

# A subject that has stood for this long gets no further, and a follower that has not begun to
# drop back by then never will.
STUCK_S = 3.0
# Centre to centre, the least at which a car can pull in ahead of one that stands.
_BESIDE_M = 7.5
_GIVES_WAY_MPS = 1.5  # more than a driver loses by dawdling


class Prospects(NamedTuple):
    subject: str
    request: GapRequest
    traffic: Traffic
    queues: Queues
    headways: Headways
    last_m: float
    """Where the subject would have to wait, since its lane ends."""
    blocked_m: float
    """Where a vehicle that has broken down blocks the wanted lane."""

    def nearest(self, count: int) -> dict[Gap, float]:
        """Of those that it may have, the least flawed, and how far it is from each."""
        misses_m = {gap: self.miss_m(gap) for gap in self.queues.gaps(self.request.lane)}
        near = sorted(misses_m, key=misses_m.__getitem__)[: 4 * count + 4]
        flaws = {gap: self.flaw(gap) for gap in near}
        allowed = (
            g for g in sorted(near, key=flaws.__getitem__) if self.queues.allows(self.subject, g)
        )
        best = list(islice(allowed, count))
        return {gap: misses_m[gap] for gap in best if flaws[gap] == flaws[best[0]]}

    def flaw(self, gap: Gap) -> int:
        """Zero for a feasible gap. A breakdown ahead of it is worse than its follower can be."""
        leader, follower = gap
        if leader and self.traffic.tracks[leader].s_m <= self.blocked_m:
            return 2
        return int(follower is not None and not self._stays_behind(follower))

    def miss_m(self, gap: Gap) -> float:
        """How far from the gap the subject would be, once it had matched speeds at ease."""
        leader, follower = gap
        return max(
            -self._lead_m(leader) if leader else 0, self._lead_m(follower) if follower else 0, 0
        )

    def _lead_m(self, other: str) -> float:
        tracks, speed_mps = self.traffic.tracks, self.headways.speed_mps
        faster_mps = speed_mps(other, self.traffic) - speed_mps(self.subject, self.traffic)
        matching_m = faster_mps * abs(faster_mps) / (2 * self.headways.spacing.opening_accel_mps2)
        return tracks[other].s_m - tracks[self.subject].s_m + matching_m

    def _stays_behind(self, follower: str) -> bool:
        if self.request.unyielding.get(follower, (0.0,))[0] > STUCK_S:
            return False
        traffic, headways, spacing = self.traffic, self.headways, self.headways.spacing
        gets_on = headways.stands(follower, traffic) or self.request.standing_s <= STUCK_S
        own_m, its_m = traffic.tracks[self.subject].s_m, traffic.tracks[follower].s_m
        if not spacing.smooth:  # the merge is not paced, so the follower may have to stop for it
            its_m += headways.speed_mps(follower, traffic) ** 2 / (2 * spacing.opening_accel_mps2)
        return its_m < (max(own_m, self.last_m - _BESIDE_M) if gets_on else own_m)


def note_progress(
    subject: str,
    request: GapRequest,
    traffic: Traffic,
    headways: Headways,
    members: Container[str],
    passed_s: float,
) -> None:
    """Time the subject's stand, and for how long a follower that no price moves has held it up."""
    tracks, speed_mps, timed = traffic.tracks, headways.speed_mps, request.unyielding
    request.standing_s = (request.standing_s + passed_s) * headways.stands(subject, traffic)
    # One that slows behind the subject after all, or has stopped for it, is giving way.
    for name, (_, from_mps) in list(timed.items()):
        if name in tracks and tracks[name].s_m <= tracks[subject].s_m:
            waits = request.standing_s and not lacking_m(subject, name, traffic)
            if waits or speed_mps(name, traffic) < from_mps - _GIVES_WAY_MPS:
                del timed[name]
    edges = [edge for edge in request.edges[:2] if {*edge} <= tracks.keys()]
    if not edges or (follower := edges[-1][1]) == subject:
        return
    if follower in members and not (request.standing_s and headways.stands(follower, traffic)):
        return
    terms = [(request.extra_m.get(e, 0.0), is_unasked(e, request, traffic)) for e in edges]
    pairs = (headways.pair(*e, traffic, 1.0, *each) for e, each in zip(edges, terms, strict=True))
    shorts_m = [max(headways.deficit_m(pair, traffic), 0.0) for pair in pairs]
    if shorts_m[-1] or lacking_m(subject, follower, traffic):
        # Together the short pairs open as their first vehicle draws away from the follower.
        its_mps = speed_mps(follower, traffic)
        opens_mps = speed_mps(edges[0][0] if shorts_m[0] else subject, traffic) - its_mps
        if opens_mps < max(sum(shorts_m) / DURATION_S, STANDING_MPS):
            timed_s, from_mps = timed.get(follower, (0.0, its_mps))
            timed[follower] = timed_s + passed_s, from_mps
