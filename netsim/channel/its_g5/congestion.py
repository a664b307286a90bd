"""Decentralised congestion control: the least time from one frame of a station to its next.

The numbers are those of ETSI TS 102 687, and above a busy ratio of 0.62 those of EN 302 571.
"""

from bisect import bisect_right

from colane.scenarios.schema.radio import CongestionControl

SHORTEST_GATE_S, _LONGEST_GATE_S = 0.025, 1.0
MAX_DUTY_CYCLE, _MIN_DUTY_CYCLE = 0.03, 0.0006
_UPDATE_S = 0.2
_DECAY, _GAIN, _TARGET_BUSY = 0.016, 0.0012, 0.68
_MOST_DOWN, _MOST_UP = -0.00025, 0.0005
_REACTIVE_FROM_BUSY = (0.3, 0.4, 0.5, 0.6)
_REACTIVE_GATES_S = (0.1, 0.2, 0.4, 0.5, 1.0)
_CROWDED_BUSY = 0.62


class Congestion:
    """All stations hear the same channel, so one state serves them all."""

    def __init__(self, mode: CongestionControl, background_busy: float) -> None:
        """It starts as it would have settled among the background traffic."""
        self._mode, self._background_busy, self._busy = mode, background_busy, background_busy
        self._duty_cycle = _allowed(self._offset / _DECAY)
        self._update_s, self._own_airtime_s = _UPDATE_S, 0.0

    def note_frame(self, start_s: float, airtime_s: float) -> None:
        """The simulated stations' frames count towards the busy ratio."""
        while self._update_s <= start_s:
            self._busy = min(self._background_busy + self._own_airtime_s / _UPDATE_S, 1.0)
            self._duty_cycle = _allowed((1 - _DECAY) * self._duty_cycle + self._offset)
            self._update_s, self._own_airtime_s = self._update_s + _UPDATE_S, 0.0
        self._own_airtime_s += airtime_s

    def gate_s(self, airtime_s: float) -> float:
        if self._mode == "off":
            return 0.0
        if self._mode == "adaptive":
            gate_s = max(airtime_s / self._duty_cycle, SHORTEST_GATE_S)
        else:
            gate_s = _REACTIVE_GATES_S[bisect_right(_REACTIVE_FROM_BUSY, self._busy)]
        if self._busy > _CROWDED_BUSY:
            gate_s = max(gate_s, 4000 * airtime_s * (1 - _CROWDED_BUSY / self._busy))
        return min(gate_s, _LONGEST_GATE_S)

    @property
    def _offset(self) -> float:
        return min(max(_GAIN * (_TARGET_BUSY - self._busy), _MOST_DOWN), _MOST_UP)


def _allowed(duty_cycle: float) -> float:
    return min(max(duty_cycle, _MIN_DUTY_CYCLE), MAX_DUTY_CYCLE)
