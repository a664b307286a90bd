"""Requests as one peer sees them. It chooses its own gap, and takes the others' as they claim them.

Every peer places the claims in the same order, that of the requests, and refuses one that would put
vehicles behind one another in a circle. A subject that finds its own refused chooses again.
"""

from colane.agreement.gaps.queues import Edge, Gap, Queues
from colane.agreement.gaps.request import GapRequest
from colane.agreement.gaps.requests import RECONSIDER_S, GapRequests
from colane.agreement.traffic import Traffic
from colane.driving.course import Course, Phase
from colane.motion.road import Road
from colane.wire.messages.radio import Claim, Tender
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log


class Claims(GapRequests):
    own: str

    def __init__(self, setup: CoordinatorSetup, road: Road, log: Log, name: str) -> None:
        super().__init__(setup, road, log)
        self.own = name
        self.all_heard = False
        """Whether every neighbour's path of this step is in."""

    def announce(self, course: Course) -> Claim | None:
        """For the next path. A new request needs none: the path itself says when and whither."""
        request = self._requests.get(self.own)
        if not request or course.phase is not Phase.OPENING or course.other_lane != request.lane:
            return None
        extra_m = {
            leader if follower == self.own else follower: room_m
            for (leader, follower), room_m in request.extra_m.items()
            if (leader, follower) in request.edges
        }
        wanted = request.wanted
        return Claim(request.since, wanted and (wanted.leader, wanted.follower), extra_m)

    def unanswered(self) -> dict[str, Tender]:
        names = self._auction.tenders if self._auction else ()
        return {n: tender for n in names if n != self.own and (tender := self.tender_for(n))}

    def _note_requests(self, traffic: Traffic) -> None:
        super()._note_requests(traffic)
        for name, request in self._requests.items():
            if name != self.own and name in traffic.heard and (claim := traffic.heard[name].claim):
                request.since, request.wanted = claim.since, claim.gap and Gap(*claim.gap)
                request.extra_m = {
                    edge: room_m
                    for other, room_m in claim.extra_m.items()
                    for edge in ((other, name), (name, other))
                }

    def _choose(
        self,
        subject: str,
        request: GapRequest,
        traffic: Traffic,
        queues: Queues,
        in_lane: set[Edge],
    ) -> Gap | None:
        """Its own choice too counts only once it is on the air, so that all open the same gap."""
        claim = traffic.heard[subject].claim
        claimed = claim.gap and Gap(*claim.gap) if claim else request.named and request.wanted
        if subject == self.own:
            super()._choose(subject, request, traffic, queues, in_lane)
        return queues.place(subject, request.lane, claimed or None)

    def _may_tender(self, subject: str, traffic: Traffic) -> bool:
        """Earlier requests choose first, but one that finds no gap holds nobody up for long."""
        own = self._requests[subject]
        earlier = list(self._requests)[: list(self._requests).index(subject)]
        undecided = any(
            name in traffic.heard and not self._requests[name].wanted for name in earlier
        )
        has_waited = (self._step - own.since) * self._period_s > RECONSIDER_S
        return (self.all_heard or self._steps > self._late_steps) and (has_waited or not undecided)
