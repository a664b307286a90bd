"""What each judge answers."""

from typing import Any, NamedTuple


class Verdict(NamedTuple):
    passed: bool
    reason: str
    """One sentence for a person."""
    figures: dict[str, Any]
