"""The real network between a run's processes, measured from the times in their journals.

Each process has a link to the world, which ticks and commands cross, and one to netsim. A link's
delay is the mean of its two directions, in which any offset between two hosts' clocks cancels.

A link to another host is always real. One within a host is real only while even its quickest round
trip is slow, as through a shaper or a tunnel: a busy host delays some messages, but not all.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from colane.processes import NETSIM, WORLD
from colane.wire.messages.direct import Sent, Turn
from colane.world.recording.critical_path import BETWEEN_TURNS_S, START_S, ended_s
from colane.world.recording.message_log import Sending
from colane.world.step_record import StepRecord

# One way. Sockets within a host take some 0.1 ms.
_REAL_FROM_MS = 2.0
_TENTHS_A_SECOND = 10_000
_ENOUGH = 50
_TOLD = {"least_ms": 0.0, "median_ms": 0.5, "p99_ms": 0.99}
_UP, _DOWN = 0, 1

Journal = Mapping[str, Sequence[Turn]]


class _Link:
    def __init__(self) -> None:
        self.tenths: tuple[Counter[int], Counter[int]] = Counter(), Counter()
        """How often each delay occurred, in tenths of a millisecond: up, and down."""

    @property
    def is_slow(self) -> bool:
        return (self.one_way_ms(0.0, True) or 0.0) >= _REAL_FROM_MS

    def one_way_ms(self, share: float, one_clock: bool) -> float | None:
        """The delay that this share of messages stay within. Two clocks need both directions."""
        each_ms = [_quantile(counts, share) / 10 for counts in self.tenths if counts]
        if len(each_ms) < (1 if one_clock else 2):
            return None
        return round(max(sum(each_ms) / len(each_ms), 0.0), 2)


class RealLinks:
    def __init__(self) -> None:
        self._links: dict[tuple[str, str], _Link] = defaultdict(_Link)
        self._local: dict[str, set[str]] = {WORLD: set(), NETSIM: set()}
        """Those whose link to each has proved not to be real, and is no longer measured."""
        self._elsewhere: set[str] = set()
        self._ticks: dict[int, list[Sent]] = defaultdict(list)

    def note_turns(self, name: str, turns: list[Turn], world_clock: bool) -> None:
        if not world_clock:
            self._elsewhere.add(name)
        for turn in turns if name == WORLD else ():
            for sent in turn.sent:
                if sent.kind == "tick" and sent.target not in self._local[WORLD]:
                    self._ticks[sent.step].append(sent)

    def measure(self, record: StepRecord, sendings: Iterable[Sending], journal: Journal) -> None:
        for step in [step for step in self._ticks if step <= record.step]:
            for tick in self._ticks.pop(step):
                if step == record.step and tick.target not in self._local[WORLD]:
                    self._measure_direct(tick, record, journal.get(tick.target, ()))
        local = self._local[NETSIM]
        for sending in sendings:
            if sending.source not in local or not local.issuperset(sending.received_s):
                self._measure_radio(sending, journal)
        for (name, peer), link in list(self._links.items()):
            # With one direction only, the other may yet be slow.
            known = all(link.tenths) or sum(counts.total() for counts in link.tenths) > _ENOUGH
            if known and self._one_clock(name, peer) and not link.is_slow:
                self._local[peer].add(name)
                del self._links[name, peer]

    def describe(self, name: str, peer: str) -> str:
        """Its link to the world or to netsim, in words. Empty unless that is real."""
        if (median_ms := self._median_ms(name, peer)) is None:
            return "" if self._one_clock(name, peer) else f"{name} is on another host than {peer}"
        return f"{name}'s link to {peer} takes {median_ms:.0f} ms each way"

    def take_lines(self, names: Iterable[str], time_s: float) -> list[dict[str, Any]]:
        """For the world's log, of processes that have done. They are forgotten."""
        lines = []
        for name in names:
            for peer, local in self._local.items():
                if self._median_ms(name, peer) is not None:
                    link = self._links[name, peer]
                    delays = {key: link.one_way_ms(share, True) for key, share in _TOLD.items()}
                    lines.append(
                        {"time_s": time_s, "event": "link", "of": name, "to": peer} | delays
                    )
                self._links.pop((name, peer), None)
                local.discard(name)
            self._elsewhere.discard(name)
        return lines

    def _median_ms(self, name: str, peer: str) -> float | None:
        link, one_clock = self._links.get((name, peer)), self._one_clock(name, peer)
        if link is None or (one_clock and not link.is_slow):
            return None
        return link.one_way_ms(0.5, one_clock)

    def _one_clock(self, name: str, peer: str) -> bool:
        return name not in self._elsewhere and peer not in self._elsewhere

    def _measure_direct(self, tick: Sent, record: StepRecord, turns: Sequence[Turn]) -> None:
        name = tick.target
        for turn in turns:
            if (turn.source, turn.seq) == (WORLD, tick.seq) and _was_idle(turns, turn.start_s):
                self._note(name, WORLD, _DOWN, turn.start_s - tick.sent_s)
        commands = (s for t in turns for s in t.sent if (s.kind, s.step) == ("command", tick.step))
        arrivals = (arrival for source, arrival in record.commands if source == name)
        for sent, arrival in zip(commands, arrivals, strict=False):
            self._note(name, WORLD, _UP, arrival.time_s - sent.sent_s)

    def _measure_radio(self, sending: Sending, journal: Journal) -> None:
        if sending.sent is None or sending.relayed_s is None:
            return
        self._note(sending.source, NETSIM, _UP, sending.relayed_s - sending.sent.sent_s)
        # netsim counts a delay from the sending if it can, but a shared channel from the arrival.
        from_sending = self._one_clock(sending.source, NETSIM) and not sending.on_a_channel
        from_s = sending.sent.sent_s if from_sending else sending.relayed_s
        for name, (taken_s, *_) in sending.received_s.items():
            planned_s = sending.planned_s(name) if name in sending.receivers else None
            if planned_s is not None and _was_idle(journal.get(name, ()), taken_s):
                left_s = max(from_s + planned_s, sending.relayed_s)
                self._note(name, NETSIM, _DOWN, taken_s - left_s)

    def _note(self, name: str, peer: str, direction: int, delay_s: float) -> None:
        if name not in self._local[peer]:
            self._links[name, peer].tenths[direction][round(delay_s * _TENTHS_A_SECOND)] += 1


def _was_idle(turns: Sequence[Turn], at_s: float) -> bool:
    """A message that found its receiver at work may have come long before."""
    before = bisect_left(turns, at_s, key=START_S) - 1
    if before < 0:
        return True
    return not turns[before].work_ms or ended_s(turns[before]) + BETWEEN_TURNS_S < at_s


def _quantile(counts: Counter[int], share: float) -> int:
    left = share * counts.total()
    for value in sorted(counts):
        if (left := left - counts[value]) <= 0:
            break
    return value
