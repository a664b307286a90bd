"""One step as the world saw it: the commands that came, and what the vehicles did."""

from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec import Struct

from colane.driving.course import Course
from colane.motion.vehicle import Inputs, State
from colane.wire.messages.direct import Command, Outcome
from colane.world.plant import Peaks


class Arrival(NamedTuple):
    time_s: float
    command: Command


class Moment(NamedTuple):
    """A vehicle at a tick, and the input applied from it."""

    vehicle: str
    state: State
    inputs: Inputs
    course: Course
    peaks: Peaks | None
    """None for a recording."""


class Pose(Struct, frozen=True):
    time_s: float
    vehicle: str
    state: State


@dataclass(slots=True)
class StepRecord:
    step: int
    time_s: float
    commands: list[tuple[str, Arrival]] = field(default_factory=list)
    """All that came, in order."""
    arrivals: dict[str, Arrival] = field(default_factory=dict)
    """For each vehicle, its last punctual command; with none, its first late one."""
    moments: list[Moment] = field(default_factory=list)
    news_ages_s: dict[str, float] = field(default_factory=dict)
    """Where sensors are late: how old each vehicle's news of its leader was."""
    between: list[Pose] = field(default_factory=list)
    """Where the vehicles were on their way through a long period."""
    ends: list[Pose] = field(default_factory=list)
    """Where the period left them."""
    neighbours: dict[str, list[str]] | None = None
    """Among peers: whom each must have heard, by where they truly are."""
    agents: tuple[str, ...] = ()
    """Those that were ticked."""

    @property
    def agreed(self) -> bool:
        """Whether the commands so far are converged, and rest on the same rounds."""
        commands = [each.command for each in self.arrivals.values()]
        if {command.outcome for command in commands} != {Outcome.CONVERGED}:
            return False
        if self.neighbours is not None:
            return not any(map(self.unheard_by, self.neighbours))
        return len({command.rounds for command in commands if not command.revisable} - {0}) <= 1

    @property
    def settled(self) -> bool:
        """Whether no further command can come."""
        if len(self.arrivals) < len(self.agents):
            return False
        return self.agreed and not any(each.command.revisable for each in self.arrivals.values())

    def on_time(self, deadline_s: float) -> int:
        """How many vehicles' own commands were punctual and agreed."""
        rounds = {
            name: 0 if command.revisable else command.rounds
            for name, (time_s, command) in self.arrivals.items()
            if time_s <= deadline_s and command.outcome is Outcome.CONVERGED
        }
        if self.neighbours is not None:
            return sum(not (name in self.neighbours and self.unheard_by(name)) for name in rounds)
        last = max(rounds.values(), default=0)
        return sum(each in (0, last) for each in rounds.values())

    def unheard_by(self, name: str) -> list[str]:
        """The peers whose last path of this step does not lie behind this one's command."""
        assert self.neighbours is not None
        heard = self._heard(name)
        return [
            other
            for other in dict.fromkeys([*self.neighbours[name], *heard])
            if heard.get(other, 0) < self._heard(other).get(other, 1)
        ]

    def _heard(self, name: str) -> dict[str, int]:
        return self.arrivals[name].command.heard if name in self.arrivals else {}
