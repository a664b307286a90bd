"""Runs one state machine: stamps what it sends and keeps the journal of its turns.

A machine's behaviour follows from the order, the times and the stopwatch readings of its turns.
The journal holds just those, and is what replays and timing figures are made from.
"""

from collections.abc import Callable, Sequence

from colane.wire.messages.codec import Envelope, Message, for_the_radio, kind_of
from colane.wire.messages.direct import Report, Sent, Turn
from colane.wire.messages.radio import RadioMessage, Replies
from colane.wire.runtime.machine import Clock, Log, Machine, Outgoing

# Each new life of a process numbers its messages from a multiple of this.
SEQS_PER_LIFE = 50_000_000


class Runner:
    def __init__(
        self,
        name: str,
        machine: Machine,
        log: Log,
        clock: Clock,
        send: Callable[[str, Envelope], object],
        *,
        run: str,
        life: int = 0,
        world_clock: bool = True,
        period_s: float | None = None,
    ) -> None:
        """A machine that speaks on the radio needs `period_s`, by which its numbers are rounded."""
        self._period_s = period_s
        self.name, self.machine, self.log = name, machine, log
        self._clock, self._send = clock, send
        self._run, self._world_clock = run, world_clock
        self._seq = life * SEQS_PER_LIFE
        self._turns: list[Turn] = []

    def receive(self, envelope: Envelope) -> None:
        start_s = self._clock.begin_turn()
        out = self.machine.receive(envelope, start_s)
        self._finish_turn(start_s, envelope.source, envelope.seq, out)

    def wake(self) -> None:
        start_s = self._clock.begin_turn()
        self._finish_turn(start_s, "", 0, self.machine.wake(start_s))

    def _finish_turn(self, start_s: float, source: str, seq: int, out: list[Outgoing]) -> None:
        sent = self._send_all(out) if out else []
        stalled_ms, charged_ms = self._clock.end_turn()
        work_ms = self._clock.work_ms
        self._turns.append(Turn(start_s, source, seq, work_ms, stalled_ms, sent, charged_ms))

    def _send_all(self, out: list[Outgoing]) -> list[Sent]:
        """Gives the journal's entries for the machine's own messages, once all have left."""
        own = []
        for target, message in out:
            if isinstance(message, Envelope):
                self._send(target, message)
                continue
            for envelope in self._stamp(target, message):
                self._send(target, envelope)
                own.append(envelope)
        return list(map(summarise, own))

    def _stamp(self, target: str, message: Message) -> Sequence[Envelope]:
        now_s = self._clock.now_s()
        envelope = Envelope(
            self._run, self.name, target, self._seq + 1, now_s, self._world_clock, message
        )
        envelopes: Sequence[Envelope] = [envelope]
        if isinstance(message, RadioMessage):
            assert self._period_s is not None
            envelopes = for_the_radio(envelope, self._period_s)
        self._seq += len(envelopes)
        return envelopes

    def report(self, last: bool = False) -> Report:
        """Everything recorded since the last report."""
        log = self.log
        report = Report(self._turns, log.lines, log.carried, log.problems, log.bad_frames, last)
        self._turns, log.lines, log.carried, log.problems, log.bad_frames = [], [], [], {}, 0
        return report


def summarise(envelope: Envelope) -> Sent:
    body = envelope.body
    step, round_ = getattr(body, "step", -1), getattr(body, "round", 0)
    rounds = {name: row.round for name, row in body.rows.items()} if type(body) is Replies else {}
    return Sent(envelope.seq, envelope.target, kind_of(body), step, round_, envelope.sent_s, rounds)
