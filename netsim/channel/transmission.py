"""A message on a shared channel, and what netsim asks of such a channel."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from colane.wire.messages.direct import Aired


@dataclass(slots=True, eq=False)
class Transmission:
    station: str
    receivers: frozenset[str]
    """Stations too."""
    size_bytes: int
    ready_s: float
    """When it reaches the radio."""
    kind: str = ""
    edition: tuple[int, ...] = ()
    """Orders the messages of one kind. Equal for those that must all be sent."""
    aired: list[Aired] = field(default_factory=list)
    lost: dict[str, str] = field(default_factory=dict)
    """For each receiver that misses any of its frames, the first cause."""
    end_s: float = 0.0
    """When its last frame ends, or when it was given up."""

    @property
    def unsent_bytes(self) -> int:
        return self.size_bytes - sum(frame.size_bytes for frame in self.aired)

    @property
    def waited_s(self) -> float:
        return max(self.end_s - self.ready_s - sum(frame.airtime_s for frame in self.aired), 0.0)

    @property
    def listening(self) -> list[str]:
        """The receivers that have missed nothing yet, in an order that is the same in every run."""
        return sorted(self.receivers.difference(self.lost))

    def supersedes(self, older: "Transmission") -> bool:
        newer = self.kind == older.kind and self.edition > older.edition
        return newer and self.receivers >= older.receivers and not older.aired

    def air(self, frame: Aired) -> None:
        self.aired.append(frame)
        self.end_s = frame.start_s + frame.airtime_s

    def give_up(self, cause: str, time_s: float) -> None:
        self.lost, self.end_s = dict.fromkeys(self.receivers, cause), time_s


class SharedChannel(Protocol):
    """An event queue, since a later message can still spoil an earlier one.

    It draws its random numbers in the order of its events. So what happens follows from the seed
    and from what it is given, however often it is advanced in between.
    """

    def send(self, transmission: Transmission) -> None:
        """It must not be ready before the time that the channel has been advanced to."""

    def advance(self, now_s: float) -> list[Transmission]:
        """Those whose fate has been decided by now. Their last frames may not have ended."""

    @property
    def next_wake_s(self) -> float:
        """When to advance it, so as to learn each fate by its frame's end; or infinity."""

    def keep_only(self, stations: Collection[str]) -> None:
        """These are on the air from now on. What the others have handed over is still sent."""
