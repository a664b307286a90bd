"""Lane-change requests: which gap each gets, the pairs that follow, and when it may go.

In each step the requests are placed one after another, from the front. Each takes, of the
gaps with the least flaw:

1. The one that its driver has named.
2. If its lane ends, the one beside it. So the two lanes merge in the order in which they stand.
3. Otherwise the cheapest, which a tender finds. That choice is reviewed every few seconds.
"""

from collections.abc import Iterable
from math import inf

from colane.agreement.gaps.auction import Auctioneer, cheapest
from colane.agreement.gaps.breakdowns import Breakdowns
from colane.agreement.gaps.prospects import STUCK_S, Prospects, note_progress
from colane.agreement.gaps.queues import Edge, Gap, Queues, edges_of
from colane.agreement.gaps.request import GapRequest, RequestEvent, RequestStage
from colane.agreement.gaps.room import followers_of, is_open, is_unasked
from colane.agreement.headway import Headways, Pair
from colane.agreement.membership import Membership
from colane.agreement.traffic import Traffic
from colane.driving.course import Phase
from colane.driving.lanes import PULL_OUT_M, Lanes
from colane.driving.spacing import SPARE_GAP_M
from colane.motion.road import Road
from colane.wire.messages.radio import Claim, PathMessage
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log

_REVIEW_S = 3.0
_CANDIDATES = 5
# Any gap takes about this much room to make, so one that is held is kept until it is 5 m off.
_ANY_GAP_M = 15.0
# A fixed price opens a gap at a fixed pace, which a long gap or a stubborn vehicle makes too slow.
_DOUBLING_S, _MOST_DOUBLINGS = 4.0, 2.0


class GapRequests:
    def __init__(
        self, setup: CoordinatorSetup, road: Road, log: Log, own: str | None = None
    ) -> None:
        """A peer chooses and judges only its `own` gap, and takes the others' as claimed."""
        group = self._group = setup.protocol
        self.own, self.members = own, Membership(group, setup.road)
        self._lanes = Lanes(road, group.spacing.merge_ahead_s)
        self.headways = Headways(group.spacing, group.period_s, road)
        self.auctioneer = Auctioneer(group, self.headways, log)
        self._breakdowns = Breakdowns(self.members, self.headways)
        self._requests: dict[str, GapRequest] = {}
        self._step, self.all_heard = 0, False
        """The latter is a peer's word that every neighbour's path of this step is in."""
        self.entering: dict[str, tuple[str, ...]] = {}
        """For each vehicle, those that will come in ahead of it, or that it will merge behind."""

    def begin_step(self, step: int, traffic: Traffic, now_s: float) -> list[Pair]:
        """Place every request, and give the step's pairs."""
        passed_s = self._group.period_s * (step > self._step)
        self._step = step
        self.members.note(step, traffic)
        self._note_requests(traffic, passed_s)
        self._breakdowns.note(traffic, passed_s)
        for subject, gap in self.auctioneer.close(step, traffic, self._requests, now_s):
            self._settle(subject, gap)
        queues = Queues(traffic)
        in_lane, heard = set(queues.edges), self._requests.keys() & traffic.heard.keys()
        for subject in self._requests.keys() - heard:
            self._place(subject, None, queues)
        for subject in sorted(heard, key=lambda name: self._rank(name, traffic)):
            self._place(subject, self._gap_of(subject, traffic, queues, in_lane), queues)
        asked = self._room_asked_for(traffic, queues, passed_s)
        tracks, urgency = traffic.tracks, self._urgency()
        return [
            self.headways.pair(
                leader, follower, traffic, urgency, *asked.get((leader, follower), ())
            )
            for leader, follower in queues.edges
            # Nobody is pushed along by a follower that no price reaches.
            if tracks[follower].movable
            or (tracks[leader].movable and (leader, follower) not in in_lane)
        ]

    def open_gaps(self, traffic: Traffic) -> set[str]:
        """The subjects that may go, judged on the vehicles' own paths of this round."""
        for subject, request in self._requests.items():
            if request.is_placed and self.own in (None, subject):
                # Only one that has to merge goes beside a member that has not agreed.
                awaited = () if self._must_merge(subject, traffic) else self.members
                has_room = is_open(subject, request, traffic, self.headways, awaited, self._time_s)
                blocked_m = self._blocked_m(subject, self._breakdowns.stopping, traffic)
                has_room &= traffic.tracks[subject].s_m > blocked_m
                request.advance(RequestEvent.ROOM if has_room else RequestEvent.NO_ROOM)
        return {name for name, each in self._requests.items() if each.stage is RequestStage.OPEN}

    def claim(self, lane: int | None) -> Claim | None:
        """For a peer's next path. A new request needs none: the path says when and whither."""
        request = self._requests.get(self.own or "")
        if not request or request.lane != lane:
            return None
        extra_m = {
            leader if follower == self.own else follower: room_m
            for (leader, follower), room_m in request.extra_m.items()
            if (leader, follower) in request.edges
        }
        wanted = request.wanted
        return Claim(request.since, wanted and (wanted.leader, wanted.follower), extra_m)

    @property
    def _time_s(self) -> float:
        return self._step * self._group.period_s

    def _note_requests(self, traffic: Traffic, passed_s: float) -> None:
        for name, path in traffic.heard.items():
            if path.course.phase is not Phase.OPENING or (lane := path.course.other_lane) is None:
                self._requests.pop(name, None)
                continue
            request = self._requests.get(name)
            if not request or (request.lane, request.asked) != (lane, path.request):
                request = GapRequest(lane, self._step, path.request, _named_in(path))
                request.wanted, self._requests[name] = request.named, request
            if self.own in (None, name):
                # Beside a solid line no indicator shows, so nobody has refused it yet.
                s_m = path.path_m[0]
                asked_s = passed_s * (self._lanes.solid_from_m(path.course.lane, lane, s_m) > s_m)
                note_progress(name, request, traffic, self.headways, self.members, asked_s)
            elif claim := path.claim:
                request.since = claim.since
                request.named = request.named if claim.gap == request.named else None
                request.extra_m = {
                    edge: room_m
                    for other, room_m in claim.extra_m.items()
                    for edge in ((other, name), (name, other))
                }
        for name in [n for n in self._requests if n not in traffic.heard and n not in self.members]:
            del self._requests[name]

    def _rank(self, subject: str, traffic: Traffic) -> tuple[float | str, ...]:
        s_m, since = traffic.tracks[subject].s_m, self._requests[subject].since
        return -s_m, since, *self.members.order(subject)

    def _must_merge(self, subject: str, traffic: Traffic) -> bool:
        path, s_m = traffic.heard[subject], traffic.tracks[subject].s_m
        lane, speed_mps = path.course.lane, self.headways.speed_mps(subject, traffic)
        return self._lanes.way_on(lane, s_m)[1] == path.course.other_lane and (
            path.request is None or self._lanes.must_leave(lane, s_m, speed_mps, speed_mps)
        )

    def _gap_of(
        self, subject: str, traffic: Traffic, queues: Queues, in_lane: set[Edge]
    ) -> Gap | None:
        """A peer's choice counts only once it is on the air, so that all open the same gap."""
        request, claim = self._requests[subject], traffic.heard[subject].claim
        if self.own in (None, subject):
            self._choose(subject, request, traffic, queues, in_lane)
        if self.own is None:
            return queues.place(subject, request.lane, request.wanted)
        claimed = claim.gap and Gap(*claim.gap) if claim else request.named
        return queues.place(subject, request.lane, claimed or None)

    def _choose(
        self,
        subject: str,
        request: GapRequest,
        traffic: Traffic,
        queues: Queues,
        in_lane: set[Edge],
    ) -> None:
        last_m = self._last_m(subject, traffic)
        blocked_m = self._blocked_m(subject, self._breakdowns.for_good, traffic)
        prospects = Prospects(subject, request, traffic, queues, self.headways, last_m, blocked_m)
        held = queues.place(subject, request.lane, request.wanted)
        feasible = held is not None and not prospects.flaw(held)
        if request.named:
            to_come = held is None and self._is_to_come(request, traffic, queues)
            if (feasible or to_come) and request.standing_s <= STUCK_S:
                return
            request.named = None
        merges = self._must_merge(subject, traffic)
        due = bool(held and prospects.miss_m(held)) if merges else self._time_s >= request.review_s
        if feasible and (request.stage is RequestStage.OPEN or not due):
            return
        misses_m = prospects.nearest(_CANDIDATES)
        if merges or len(misses_m) < 2:
            gap = cheapest({gap: miss_m + _ANY_GAP_M for gap, miss_m in misses_m.items()}, held)
            self._settle(subject, gap)
        elif (due or held not in misses_m) and not self._is_early(traffic):
            request.wanted, gaps = request.wanted if held in misses_m else None, list(misses_m)
            if self.auctioneer.begin(self._step, subject, gaps, held, traffic, queues, in_lane):
                request.advance(RequestEvent.TENDERED)

    def _is_early(self, traffic: Traffic) -> bool:
        """At first, vehicles whose paths are still on their way would be left out of a tender."""
        lacks_some = not self.all_heard and bool(self.members.silent(traffic))
        return self._step < self._group.late_steps and lacks_some

    def _settle(self, subject: str, gap: Gap | None) -> None:
        request = self._requests[subject]
        request.wanted, request.review_s = gap, self._time_s + _REVIEW_S

    def _place(self, subject: str, gap: Gap | None, queues: Queues) -> None:
        request = self._requests[subject]
        request.advance(RequestEvent.PLACED if gap else RequestEvent.NO_PLACE)
        request.edges = list(edges_of(subject, gap)) if gap else []
        if gap:
            queues.insert(subject, request.lane, gap)

    def _room_asked_for(
        self, traffic: Traffic, queues: Queues, passed_s: float
    ) -> dict[Edge, tuple[float, bool, float]]:
        """For each of the requests' pairs, what `Headways.pair` takes besides the urgency."""
        asked, self.entering = {}, {}
        spare_m = SPARE_GAP_M * self._group.spacing.smooth
        for subject, request in self._requests.items():
            if not request.is_placed:
                continue
            request.opening_s += passed_s
            neighbours = edges_of(subject, queues.neighbours(subject, request.lane))
            request.edges = list(dict.fromkeys([*request.edges, *neighbours]))
            request.extra_m = {e: m for e, m in request.extra_m.items() if e in request.edges}
            merges = self._must_merge(subject, traffic)
            exit_m = self._last_m(subject, traffic) if merges else inf
            for edge in request.edges:
                extra_m = request.extra_m.get(edge, 0.0) + spare_m
                unasked = is_unasked(edge, request, traffic)
                asked[edge] = extra_m, unasked, inf if unasked else exit_m
            told = [(subject, follower) for follower in followers_of(subject, request, traffic)]
            for leader, follower in told + request.edges * merges:
                if leader not in (ahead := self.entering.get(follower, ())):
                    self.entering[follower] = (*ahead, leader)
        return asked

    def _urgency(self) -> float:
        """The factor on every pair's weight. It is the same for all, or one gap would open by
        squeezing the next.
        """
        longest_s = max((r.opening_s for r in self._requests.values() if r.is_placed), default=0.0)
        overdue_s = max(longest_s - self._group.spacing.patience_s, 0.0)
        return 2 ** min(overdue_s / _DOUBLING_S, _MOST_DOUBLINGS)

    def _last_m(self, subject: str, traffic: Traffic) -> float:
        track = traffic.tracks[subject]
        return self._lanes.way_on(track.lanes[0], track.s_m)[0] - PULL_OUT_M

    def _blocked_m(self, subject: str, broken: Iterable[str], traffic: Traffic) -> float:
        """Where these block the wanted lane, if the subject's own goes on far enough to pass."""
        before_m = self._last_m(subject, traffic) - PULL_OUT_M
        lane, tracks = self._requests[subject].lane, map(traffic.tracks.get, broken)
        places_m = (t.s_m for t in tracks if t and lane in t.lanes and t.s_m < before_m)
        return max(places_m, default=-inf)

    def _is_to_come(self, request: GapRequest, traffic: Traffic, queues: Queues) -> bool:
        """Whether a named neighbour is in that lane, is bound for it, or has not been heard."""
        return any(
            name in queues.queue(request.lane)
            or (name in self.members and name not in traffic.heard)
            or (name in self._requests and self._requests[name].lane == request.lane)
            for name in request.named or ()
            if name
        )


def _named_in(path: PathMessage) -> Gap | None:
    gap = path.request and Gap(path.request.behind, path.request.ahead_of)
    return gap if gap and any(gap) else None
