"""Counts, lists, hints and others' text in messages for the user."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

# How alike two names must be, without their units. A slip or two in a name leaves more than this.
_ALIKE = 0.75
_UNIT = re.compile(r"_(m?s|m|mps[23]?|km|kmh|kph|deg|rad|kbps|mbps|dbm|kg|hz|secs?|seconds)$")
# What a terminal would obey and not show, and the marks that turn the direction of writing.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """For a terminal, of text that others wrote. Tabs and line breaks stay."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant: misspelt, shortened, or in another unit."""

    def likeness(other: str) -> float:
        one, two = _UNIT.sub("", name), _UNIT.sub("", other)
        ratio = max(SequenceMatcher(None, *pair).ratio() for pair in ((one, two), (name, other)))
        fewer, more = sorted((set(one.split("_")), set(two.split("_"))), key=len)
        # The same words in another order, or with some left out.
        return (
            max(ratio, _ALIKE + (1 - _ALIKE) * len(fewer) / len(more)) if fewer <= more else ratio
        )

    best = max(known, key=likeness, default=None)
    return best if best and likeness(best) >= _ALIKE else None
