"""What a role's state machine looks like to its runner, and what it is handed by it."""

from collections.abc import Callable, Sequence
from traceback import FrameSummary
from typing import Any, NamedTuple, Protocol, TypeVar

from colane.wire.messages.codec import Envelope, Message
from colane.wire.messages.direct import Carried

Answer = TypeVar("Answer")


class Outgoing(NamedTuple):
    target: str
    message: Message | Envelope
    """An envelope is forwarded as it is: a broadcast to each of its receivers."""


class Machine(Protocol):
    """No sockets and no clock: a message and the time in, messages out."""

    def receive(self, envelope: Envelope, now_s: float) -> list[Outgoing]: ...

    def wake(self, now_s: float) -> list[Outgoing]: ...

    @property
    def next_wake_s(self) -> float | None: ...


class HungError(Exception):
    """Work was interrupted because it would not end."""

    stack: Sequence[FrameSummary] = ()
    """Where it was, if that was in another thread."""


class Clock(Protocol):
    """Run time, and a stopwatch for a machine's heavy work. Real, simulated or replayed."""

    work_ms: float
    """The stopwatch's reading in this turn; negative after a `HungError`."""
    feels_work: bool
    """Whether time passes as the code really takes it. Only then is it worth warming up."""

    def begin_turn(self) -> float:
        """Reset the stopwatch and give the time."""

    def now_s(self) -> float: ...

    def end_turn(self) -> tuple[float, float]:
        """The turn's `stalled_ms` and `charged_ms`, as the journal has them."""

    def timed(self, work: Callable[[], Answer], on_board_qp: bool = False) -> Answer:
        """At most once a turn. A peer's QP is charged as the coordinator's, and not as a solve."""

    def waive_charge(self) -> None:
        """This turn's timed work was next to none. Only a clock with stated charges cares."""

    def guarded(self, work: Callable[[], Answer], limit_s: float) -> Answer:
        """Run a user's code, which may never return: a `HungError` then."""


class Log:
    """What a machine wants remembered. The runner ships it to the world between steps."""

    def __init__(self) -> None:
        self.lines: list[dict[str, Any]] = []
        self.carried: list[Carried] = []
        self.problems: dict[int, dict[str, Any]] = {}
        self.bad_frames = 0

    def write(self, time_s: float, event: str, **fields: Any) -> None:
        self.lines.append({"time_s": time_s, "event": event, **fields})

    def bad_frame(self, time_s: float, cause: str) -> None:
        self.bad_frames += 1
        # A flood is counted in full, but must not fill the disk.
        if self.bad_frames <= 10:
            self.write(time_s, "bad_frame", cause=cause[:200])
