"""What every reader is given and gives back."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

MAX_SAMPLES = 500_000
MAX_COLUMNS = 5_000
MAX_DELAY_MS = 3_600_000.0
LONGEST_LINE = 500
"""Patterns look at no more of a line than this, so that none of them can take long."""
ASSUMED_ROUND_TRIPS = (
    "assumed round trips, and halved them; if they are one way, the network is twice as slow: "
    "set network.trace_round_trip to false or true"
)
"""Of a log that gives no sign either way. Scenario files rely on it, so it is a warning."""

Lines = list[tuple[int, str]]
"""The lines that are not blank, each with its number in the file."""


Delays = list[float | None]
"""In ms; None for a probe that was lost."""


class Series(Struct, frozen=True):
    times_s: list[float]
    delays_ms: Delays


class LatencyLog(NamedTuple):
    format: str
    samples: Series
    """In the file's order, with times from any origin."""
    round_trip: bool
    notes: list[str]
    directions: tuple[Series, Series] | None = None
    """One-way delays up and down, where the log measured them apart."""


class LogError(ValueError):
    """The cause, and its line if it has one. The caller adds the file's name."""


def too_many() -> LogError:
    return LogError(f"more than the limit of {MAX_SAMPLES:,} samples; cut the log shorter")


def checked_delay_ms(delay_ms: float, line: int) -> float:
    if delay_ms < 0:
        raise LogError(
            f"line {line}: a delay cannot be negative; if this value marks a lost probe, "
            "set network.trace_lost_value to it, and if two clocks disagree, correct the log"
        )
    if delay_ms > MAX_DELAY_MS:
        raise LogError(
            f"line {line}: a delay of {delay_ms:g} ms is over an hour; "
            "check network.trace_column and network.trace_unit"
        )
    return delay_ms


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:20])) + (", ..." if names[20:] else "")


def which_device(names: Sequence[str]) -> LogError:
    return LogError(f"which device is to be played? Set network.trace_device to {listed(names)}")


def directions_agree(round_trips: Delays, up: Delays, down: Delays, notes: list[str]) -> bool:
    """Whether one-way delays can stand for the round trips that were logged beside them."""
    answered = [each for each in zip(round_trips, up, down, strict=True) if each[0] is not None]
    whole = [
        (both, a, b)
        for both, a, b in answered
        if both is not None and a is not None and b is not None
    ]
    if any(min(a, b) < 0 for _, a, b in whole):
        cause = "some are negative, so the two clocks disagree"
    elif len(whole) < len(answered):
        cause = "some are missing"
    elif 2 * sum(abs(a + b - both) > both / 4 for both, a, b in whole) > len(whole):
        cause = "they do not add up to the round trips"
    else:
        return True
    notes.append(f"the one-way delays are not used: {cause}")
    return False
