"""Lane-change requests: which gap each gets, the pairs that follow, and when it may go."""

from math import inf

from colane.agreement.gaps.auction import Auction
from colane.agreement.gaps.breakdowns import Breakdowns, foremost_m
from colane.agreement.gaps.forecast import forecast
from colane.agreement.gaps.queues import Edge, Gap, Queues, edges_of
from colane.agreement.gaps.request import (
    NEARLY_OPEN_M,
    GapRequest,
    followers_of,
    is_open,
    lacking_m,
    stands,
)
from colane.agreement.headway import Headways, Pair
from colane.agreement.traffic import Traffic
from colane.driving.course import Phase
from colane.driving.lanes import PULL_OUT_M, lane_end_m
from colane.driving.spacing import SPARE_GAP_M
from colane.motion.road import Road
from colane.wire.messages.radio import Tender
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log

RECONSIDER_S = 3.0
_CANDIDATES = 5
_SURPRISE = 1.5
_FORGET_S = 2.0
# Vehicles cannot reverse, so a gap that has brought its subject to a stop may never open.
_STANDING_S = 3.0
# A fixed price opens a gap at a fixed pace, which a long gap or a stubborn vehicle makes too slow.
_DOUBLING_S = 4.0
_MOST_DOUBLINGS = 2.0


class GapRequests:
    own: str | None = None
    """A peer chooses and judges only its own gap. None: all are chosen here."""

    def __init__(self, setup: CoordinatorSetup, road: Road, log: Log) -> None:
        self._period_s = setup.protocol.period_s
        self._members = {name: index for index, name in enumerate(setup.protocol.members)}
        self._setup, self._late_steps = setup, setup.protocol.late_steps
        self._road, self._log = road, log
        self.headways = Headways(setup.protocol.spacing, self._period_s, road)
        self._requests: dict[str, GapRequest] = {}
        self._auction: Auction | None = None
        self._breakdowns = Breakdowns(self._members, self._period_s)
        self._reluctance: dict[str, float] = {}
        self._step, self._time_s = 0, 0.0
        self._steps = 0
        self._spare_m = SPARE_GAP_M * setup.protocol.spacing.smooth
        self.entering: dict[str, tuple[str, ...]] = {}
        """For each vehicle, those that will come in ahead of it."""

    def speaks_for(self, name: str) -> bool:
        return self.own in (None, name)

    def tender_for(self, name: str) -> Tender | None:
        auction = self._auction
        return auction.tenders.get(name) if auction and name not in auction.bids else None

    def begin_step(self, step: int, traffic: Traffic, now_s: float) -> list[Pair]:
        """Place every request, in the order in which they were made, and give the step's pairs."""
        passed_s = self._period_s * (step > self._step)
        self._steps += step > self._step or not self._steps
        self._step, self._time_s = step, step * self._period_s
        self._note_requests(traffic)
        self._breakdowns.note(traffic, passed_s)
        self._close_auction(traffic, now_s)
        self._free_the_stuck(traffic)
        self._requests = dict(
            sorted(self._requests.items(), key=lambda each: (each[1].since, self._members[each[0]]))
        )
        queues = Queues(traffic)
        in_lane = set(queues.edges)
        for subject, request in self._requests.items():
            request.placed, request.edges = False, []
            heard = subject in traffic.heard
            if heard and (gap := self._choose(subject, request, traffic, queues, in_lane)):
                queues.insert(subject, request.lane, gap)
                request.placed, request.edges = True, list(edges_of(subject, gap))
        extra_m: dict[Edge, float] = {}
        self.entering = {}
        for subject, request in self._requests.items():
            if request.placed:
                request.opening_s += passed_s
                neighbours = queues.neighbours(subject, request.lane)
                request.edges = list(
                    dict.fromkeys([*request.edges, *edges_of(subject, neighbours)])
                )
                extra_m |= dict.fromkeys(request.edges, self._spare_m)
                extra_m |= {edge: m + self._spare_m for edge, m in request.extra_m.items()}
                for follower in followers_of(subject, request, traffic):
                    self.entering[follower] = (*self.entering.get(follower, ()), subject)
        tracks, urgency = traffic.tracks, self._urgency()
        return [
            self.headways.pair(
                leader, follower, traffic, extra_m.get((leader, follower), 0.0), urgency
            )
            for leader, follower in queues.edges
            # Nobody is pushed along by a follower that no price reaches.
            if tracks[follower].movable
            or (tracks[leader].movable and (leader, follower) not in in_lane)
        ]

    def _urgency(self) -> float:
        """For every pair alike, or a gap would be opened by squeezing the next one shut."""
        longest_s = max((request.opening_s for request in self._requests.values()), default=0.0)
        overdue_s = max(longest_s - self.headways.spacing.patience_s, 0.0)
        return 2 ** min(overdue_s / _DOUBLING_S, _MOST_DOUBLINGS)

    def _note_requests(self, traffic: Traffic) -> None:
        for name, path in traffic.heard.items():
            course, request = path.course, self._requests.get(name)
            if course.phase is not Phase.OPENING or course.other_lane is None:
                self._requests.pop(name, None)
            elif request and request.lane == course.other_lane:
                request.heard_s = self._time_s
            else:
                request = GapRequest(
                    course.other_lane, self._time_s, self._step, moved_s=self._time_s
                )
                self._requests[name] = request
                if path.request and (path.request.behind or path.request.ahead_of):
                    request.wanted = Gap(path.request.behind, path.request.ahead_of)
                    request.named = True
        for name in [n for n, r in self._requests.items() if self._time_s - r.heard_s > _FORGET_S]:
            del self._requests[name]

    def _free_the_stuck(self, traffic: Traffic) -> None:
        """A subject that stands gives up a gap whose follower stands beside it, or is ahead.

        It then chooses first, or those who wait behind it could hold every other place.
        """
        for subject, request in self._requests.items():
            if subject not in traffic.heard or not self.speaks_for(subject):
                continue
            if not stands(subject, traffic, self._period_s):
                request.moved_s, request.ahead_of_m = self._time_s, inf
            elif self._time_s - request.moved_s > _STANDING_S:
                s_m = traffic.tracks[subject].s_m
                followers_m = [
                    traffic.tracks[follower].s_m
                    for leader, follower in request.edges
                    if leader == subject
                    and follower in traffic.tracks
                    and self._is_beside(subject, follower, traffic)
                ]
                request.named, request.ahead_of_m = False, min(request.ahead_of_m, s_m)
                if followers_m:
                    request.ahead_of_m = min(request.ahead_of_m, min(followers_m) - NEARLY_OPEN_M)
                    request.wanted, request.moved_s = None, self._time_s
                    request.since = min(each.since for each in self._requests.values()) - 1

    def _is_beside(self, subject: str, follower: str, traffic: Traffic) -> bool:
        if traffic.tracks[follower].s_m > traffic.tracks[subject].s_m:
            return True
        stuck = stands(follower, traffic, self._period_s)
        return stuck and lacking_m(subject, follower, traffic) > 0

    def _choose(
        self,
        subject: str,
        request: GapRequest,
        traffic: Traffic,
        queues: Queues,
        in_lane: set[Edge],
    ) -> Gap | None:
        gap = queues.place(subject, request.lane, request.wanted)
        broken = self._breakdowns.for_good
        if gap and broken:
            request.named &= gap.follower not in broken
            if _is_behind(gap, self._blocked_m(subject, broken, traffic), traffic):
                gap, request.wanted, request.named = None, None, False
        if request.named and not self._has_left(request, traffic, queues):
            return gap  # a named gap is waited for
        if gap is None or self._time_s - request.chosen_s >= self._review_s:
            request.named = False
            return self._negotiate(subject, request, traffic, queues, in_lane) or gap
        return gap

    def _last_chance_m(self, subject: str, traffic: Traffic) -> float:
        return lane_end_m(self._road, traffic.tracks[subject].lanes) - 2 * PULL_OUT_M

    def _blocked_m(self, subject: str, broken: set[str], traffic: Traffic) -> float:
        """Where these block the wanted lane, if the subject's own goes on far enough to pass."""
        before_m = self._last_chance_m(subject, traffic)
        return foremost_m(broken, self._requests[subject].lane, before_m, traffic)

    @property
    def _review_s(self) -> float:
        """There is one auction a step, and reviews must leave room for new requests."""
        return max(RECONSIDER_S, 2 * len(self._requests) * self._period_s)

    def _has_left(self, request: GapRequest, traffic: Traffic, queues: Queues) -> bool:
        """Whether the named neighbours are all known to be somewhere else than in that lane."""
        assert request.wanted is not None
        return not any(
            name in queues.queue(request.lane)
            or (name in self._members and name not in traffic.heard)
            or (name in self._requests and self._requests[name].lane == request.lane)
            for name in request.wanted
            if name
        )

    def _negotiate(
        self,
        subject: str,
        request: GapRequest,
        traffic: Traffic,
        queues: Queues,
        in_lane: set[Edge],
    ) -> Gap | None:
        """Put the gaps near the subject out to tender. With only one, that is the answer."""
        tracks = traffic.tracks
        s_m = tracks[subject].s_m

        def distance_m(gap: Gap) -> float:
            ahead_m = s_m - tracks[gap.leader].s_m if gap.leader else 0.0
            return max(ahead_m, tracks[gap.follower].s_m - s_m if gap.follower else 0.0)

        blocked_m = self._blocked_m(subject, self._breakdowns.for_good, traffic)
        reachable = [
            gap
            for gap in queues.gaps(request.lane)
            if not _is_behind(gap, blocked_m, traffic)
            # However long it has stood, the way past a breakdown is the only one.
            and (
                not gap.follower
                or tracks[gap.follower].s_m < request.ahead_of_m
                or tracks[gap.follower].s_m == blocked_m
            )
        ]
        nearest = sorted(reachable, key=distance_m)[: 2 * _CANDIDATES]
        gaps = [gap for gap in nearest if queues.allows(subject, gap)][:_CANDIDATES]
        if len(gaps) == 1:
            request.wanted, request.chosen_s = gaps[0], self._time_s
            return gaps[0]
        if gaps and self._auction is None and self._may_tender(subject, traffic):
            requested = set(queues.edges) - in_lane
            seen = forecast(
                subject, gaps, traffic, queues, requested, self._setup, self._reluctance
            )
            last_chance_m = self._last_chance_m(subject, traffic)
            self._auction = Auction(
                self._step, subject, gaps, seen, last_chance_m, self._setup.protocol
            )
        return None

    def _may_tender(self, subject: str, traffic: Traffic) -> bool:
        """At first, vehicles whose paths are still on their way would be taken for strangers."""
        return len(traffic.heard) == len(self._members) or self._steps > self._late_steps

    def _close_auction(self, traffic: Traffic, now_s: float) -> None:
        auction = self._auction
        if auction is None:
            return
        all_in = auction.take_bids(traffic.heard)
        request = self._requests.get(auction.subject)
        if request and not all_in and self._step - auction.number <= self._late_steps:
            return
        self._auction = None
        if request is None:
            return
        learnt = auction.reluctance(self._period_s)
        surprised = any(
            not 1 / _SURPRISE < ratio / self._reluctance.get(name, 1.0) < _SURPRISE
            for name, ratio in learnt.items()
        )
        request.retendered = surprised and not request.retendered
        if request.retendered:
            # Those who ask more also move less, so the paths on offer were not the real ones.
            self._reluctance |= learnt
            return
        gap, costs = auction.close(request.wanted, self._period_s)
        if gap != request.wanted:
            request.extra_m.clear()
            self._log.write(
                now_s,
                "gap_chosen",
                step=self._step,
                vehicle=auction.subject,
                behind=gap.leader,
                ahead_of=gap.follower,
                offers=[
                    {"behind": leader, "ahead_of": follower, "cost": cost}
                    for (leader, follower), cost in zip(auction.gaps, costs.tolist(), strict=True)
                ],
            )
        request.wanted, request.chosen_s = gap, self._time_s

    def open_gaps(self, traffic: Traffic) -> set[str]:
        """The subjects that may go, judged on the vehicles' own paths of this round."""
        group, stopping = self._setup.protocol, self._breakdowns.stopping
        return {
            subject
            for subject, request in self._requests.items()
            if request.placed
            and self.speaks_for(subject)
            and is_open(subject, request, traffic, self.headways, group, self._time_s)
            and traffic.tracks[subject].s_m > self._blocked_m(subject, stopping, traffic)
        }


def _is_behind(gap: Gap, s_m: float, traffic: Traffic) -> bool:
    return bool(gap.leader and traffic.tracks[gap.leader].s_m <= s_m)
