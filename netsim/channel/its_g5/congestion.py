"""Decentralised congestion control: the least time from one frame of a station to its next.

The numbers are those of ETSI TS 102 687, and above a busy ratio of 0.62 those of EN 302 571.
"""

from bisect import bisect_right
from typing import NamedTuple

from colane.netsim.channel.sensing import BusyMeter
from colane.scenarios.schema.radio import CongestionControl, ReactiveTable

SHORTEST_GATE_S, _LONGEST_GATE_S = 0.025, 1.0
MAX_DUTY_CYCLE, _MIN_DUTY_CYCLE = 0.03, 0.0006
_DECAY, _GAIN, _TARGET_BUSY = 0.016, 0.0012, 0.68
_MOST_DOWN, _MOST_UP = -0.00025, 0.0005
_CROWDED_BUSY = 0.62


class _Table(NamedTuple):
    from_busy: tuple[float, ...]
    gates_s: tuple[float, ...]


# A.1 is meant for frames of up to 1 ms, and A.2 of up to 0.5 ms.
_REACTIVE = {
    "A.1": _Table((0.3, 0.4, 0.5, 0.6), (0.1, 0.2, 0.4, 0.5, 1.0)),
    "A.2": _Table((0.3, 0.4, 0.5, 0.65), (0.05, 0.1, 0.2, 0.25, 1.0)),
}


class Congestion:
    """One station's. It starts as it would have settled among the background traffic."""

    def __init__(
        self,
        mode: CongestionControl,
        background_busy: float,
        table: ReactiveTable = "A.1",
        from_s: float = 0.0,
    ) -> None:
        self._mode, self._table = mode, _REACTIVE[table]
        self.meter, self._averaged_busy = BusyMeter(background_busy, from_s), background_busy
        self._duty_cycle = _allowed(self._offset / _DECAY)

    def note_frame(self, start_s: float, airtime_s: float) -> None:
        """Its own, or another simulated station's that it hears."""
        for busy in self.meter.note_frame(start_s, airtime_s):
            self._averaged_busy = (self._averaged_busy + busy) / 2
            self._duty_cycle = _allowed((1 - _DECAY) * self._duty_cycle + self._offset)

    def gate_s(self, airtime_s: float) -> float:
        if self._mode == "off":
            return 0.0
        busy = self.meter.ratio
        if self._mode == "adaptive":
            gate_s = max(airtime_s / self._duty_cycle, SHORTEST_GATE_S)
        else:
            gate_s = self._table.gates_s[bisect_right(self._table.from_busy, busy)]
            gate_s = max(gate_s, airtime_s / MAX_DUTY_CYCLE)
        if busy > _CROWDED_BUSY:
            gate_s = max(gate_s, 4000 * airtime_s * (1 - _CROWDED_BUSY / busy))
        return min(gate_s, _LONGEST_GATE_S)

    @property
    def _offset(self) -> float:
        return min(max(_GAIN * (_TARGET_BUSY - self._averaged_busy), _MOST_DOWN), _MOST_UP)


def _allowed(duty_cycle: float) -> float:
    return min(max(duty_cycle, _MIN_DUTY_CYCLE), MAX_DUTY_CYCLE)
