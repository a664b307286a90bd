"""One request for a lane change: its stages, and what is remembered of it from step to step."""

from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf

from colane.agreement.gaps.queues import Edge, Gap
from colane.driving.course import Request


class RequestStage(Enum):
    UNPLACED = auto()
    TENDERING = auto()
    """It has no gap, and the vehicles are pricing some."""
    OPENING = auto()
    """It has a gap, whose pairs are priced."""
    OPEN = auto()
    """It is being told to go, so its gap is not put out to tender again."""


class RequestEvent(Enum):
    TENDERED = auto()
    PLACED = auto()
    NO_PLACE = auto()
    ROOM = auto()
    NO_ROOM = auto()


_STAGE, _EVENT = RequestStage, RequestEvent
REQUEST_TRANSITIONS = {
    (_STAGE.UNPLACED, _EVENT.TENDERED): _STAGE.TENDERING,
    (_STAGE.UNPLACED, _EVENT.PLACED): _STAGE.OPENING,
    (_STAGE.TENDERING, _EVENT.PLACED): _STAGE.OPENING,
    (_STAGE.OPENING, _EVENT.NO_PLACE): _STAGE.UNPLACED,
    (_STAGE.OPENING, _EVENT.ROOM): _STAGE.OPEN,
    (_STAGE.OPEN, _EVENT.NO_PLACE): _STAGE.UNPLACED,
    (_STAGE.OPEN, _EVENT.NO_ROOM): _STAGE.OPENING,
}
"""The events recur in every step, so one that has no entry leaves the stage as it is."""


@dataclass(slots=True)
class GapRequest:
    lane: int
    since: int
    """The step in which it was made."""
    asked: Request | None
    """What its driver has asked for. With that, or the lane, a new request begins."""
    named: Gap | None = None
    """The gap that its driver prefers, for as long as that can be had."""
    stage: RequestStage = RequestStage.UNPLACED
    wanted: Gap | None = None
    review_s: float = -inf
    edges: list[Edge] = field(default_factory=list)
    """The pairs that must hold before it goes."""
    extra_m: dict[Edge, float] = field(default_factory=dict)
    """Room beyond the headway that a vehicle's own sensors have asked for."""
    opening_s: float = 0.0
    """For how long it has had a place."""
    nearly_open_since_s: float = inf
    standing_s: float = 0.0
    """For how long the subject has stood."""
    unyielding: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For followers that leave too little room: for how long, and their speed at first."""

    def advance(self, event: RequestEvent) -> None:
        self.stage = REQUEST_TRANSITIONS.get((self.stage, event), self.stage)

    @property
    def is_placed(self) -> bool:
        return self.stage in (RequestStage.OPENING, RequestStage.OPEN)
