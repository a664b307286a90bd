"""Whom a peer must hear in a step, what it has heard of them, and how long a hop takes."""

from collections import deque
from statistics import median

from colane.agents.consensus.resend import HOPELESS_STEPS
from colane.agreement.membership import ServedStretch
from colane.agreement.moving_on import moved_on
from colane.driving.view import View
from colane.wire.messages.radio import PathMessage
from colane.wire.messages.setup import GroupSettings, turn_s

_TIMED_STEPS = 9


class Neighbourhood:
    """A neighbour is a member that is near, by the sensors or by its last path. Nobody enrols."""

    def __init__(self, group: GroupSettings, stretch: ServedStretch | None) -> None:
        assert group.neighbourhood_m is not None
        self._group, self._reach_m = group, group.neighbourhood_m
        self._stretch = stretch
        self._turns_s = {name: turn_s(at, group.turn_ms) for at, name in enumerate(group.members)}
        """For each member that it knows of. An open group's are learnt from their paths."""
        self._newest: dict[str, PathMessage] = {}
        self._in_time_at: dict[str, int] = {}
        """The last step in which each was heard in time."""
        self._step, self._s_m, self._began_s, self._allowed_s = -1, 0.0, 0.0, 0.0
        self._slowest_s: deque[float] = deque(maxlen=_TIMED_STEPS)
        self._slowest_now_s = 0.0
        self.fresh: dict[str, PathMessage] = {}
        """Neighbours' newest paths of this step."""
        self.missing: set[str] = set()

    def begin_step(self, tick: View, now_s: float, cutoff_s: float) -> None:
        step, s_m = self._step, self._s_m = tick.step, tick.state.s_m
        if self._slowest_now_s:
            self._slowest_s.append(self._slowest_now_s)
        self._began_s, self._allowed_s, self._slowest_now_s = now_s, cutoff_s - now_s, 0.0
        oldest = step - max(self._group.late_steps, 1)
        self._newest = {name: path for name, path in self._newest.items() if path.step >= oldest}
        places_m = {
            name: path.path_m[0] + (path.path_m[1] - path.path_m[0]) * (step - path.step)
            for name, path in self._newest.items()
        }
        places_m |= {other.id: other.s_m for other in tick.detections if other.id in self._turns_s}
        if self._stretch:
            places_m = {name: at_m for name, at_m in places_m.items() if at_m < self._stretch.to_m}
            self._turns_s = {name: self._turns_s[name] for name in (*places_m, *self._newest)}
            self._in_time_at = {n: at for n, at in self._in_time_at.items() if n in places_m}
        self.missing = {name for name, at_m in places_m.items() if abs(at_m - s_m) <= self._reach_m}
        self.fresh = {}
        for name in self.missing:
            self._in_time_at.setdefault(name, step)
        # In real time, a neighbour's path can come before this vehicle's own tick.
        for name, path in self._newest.items():
            if path.step == step:
                self._admit(name, path)

    def takes(self, name: str) -> bool:
        return self._stretch is not None or name in self._turns_s

    def hear(self, name: str, path: PathMessage, now_s: float, in_time: bool) -> bool:
        """Whether it changes this step's picture."""
        last = self._newest.get(name)
        if last and path.step <= last.step and (path.step < last.step or path.round <= last.round):
            return False
        self._newest[name] = path
        if self._stretch and (path.round == 1 or name not in self._turns_s):
            held_s = self._allowed_s - path.remaining_ms / 1000 if path.round == 1 else 0.0
            self._turns_s[name] = min(max(held_s, 0.0), self._group.period_s)
        if not in_time:
            return False
        # A path that was lost and sent again says nothing of how long a link takes.
        if path.round == 1 and not path.repeated:
            took_s = now_s - self._began_s - self._turns_s[name]
            self._slowest_now_s = max(self._slowest_now_s, took_s)
        return self._admit(name, path)

    def _admit(self, name: str, path: PathMessage) -> bool:
        self._in_time_at[name] = self._step
        expected, near = name in self.missing, abs(path.path_m[0] - self._s_m) <= self._reach_m
        self.missing.discard(name)
        if near:
            self.fresh[name] = path
        return expected or near

    @property
    def awaited(self) -> tuple[str, ...]:
        """The missing who have been heard in time of late. The others' links are slow or dead."""
        since = self._step - HOPELESS_STEPS
        return tuple(sorted(name for name in self.missing if self._in_time_at[name] >= since))

    @property
    def awaits_anyone(self) -> bool:
        """The same as `bool(awaited)`, for every path that comes."""
        since = self._step - HOPELESS_STEPS
        for name in self.missing:  # noqa: SIM110
            if self._in_time_at[name] >= since:
                return True
        return False

    def stand_ins(self) -> dict[str, PathMessage]:
        """The last paths of the missing, moved on to this step."""
        return {
            name: moved_on(path, self._step)
            for name in sorted(self.missing)
            if (path := self._newest.get(name))
            and 0 < self._step - path.step <= self._group.late_steps
        }

    @property
    def hop_s(self) -> float:
        """From the tick to the slowest neighbour's path, not counting its wait for its turn."""
        return median(self._slowest_s) if self._slowest_s else self._group.period_s / 5

    @property
    def last_turn_s(self) -> float:
        return max(map(self._turns_s.__getitem__, self.missing), default=0.0)
