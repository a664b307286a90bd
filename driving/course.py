"""The phases of a lane change, and a vehicle's place in one."""

from enum import StrEnum

from msgspec import Struct


class Phase(StrEnum):
    KEEPING = "keeping"
    OPENING = "opening"
    CHANGING = "changing"
    RETURNING = "returning"


_CROSSING = Phase.CHANGING, Phase.RETURNING


class Course(Struct, frozen=True, forbid_unknown_fields=True):
    phase: Phase
    lane: int
    """The lane that the vehicle steers for."""
    other_lane: int | None = None
    """The lane that it wants (opening), is leaving (changing) or has given up (returning)."""

    @property
    def crossing(self) -> bool:
        return self.phase in _CROSSING

    @property
    def lanes(self) -> tuple[int, ...]:
        """Those that the vehicle takes up."""
        if self.other_lane is not None and self.crossing:
            return self.lane, self.other_lane
        return (self.lane,)


class Request(Struct, frozen=True, forbid_unknown_fields=True):
    to_lane: int
    behind: str | None = None
    ahead_of: str | None = None
