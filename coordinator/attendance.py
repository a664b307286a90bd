"""What the coordinator remembers of its members from step to step: who is punctual, and how."""

from collections import defaultdict, deque

from colane.agreement.membership import ServedStretch
from colane.agreement.moving_on import moved_on
from colane.wire.messages.radio import PathMessage
from colane.wire.messages.setup import GroupSettings

# An answer is given this many times as long as round one's slowest path took from the tick: down,
# up, and a little over. Each vehicle counts with its quickest of a few steps, since a path that was
# lost and sent again says nothing of its link.
_THERE_AND_BACK = 2.1
_TIMED_STEPS = 3


class Attendance:
    def __init__(self, group: GroupSettings, stretch: ServedStretch | None) -> None:
        self._group, self._stretch = group, stretch
        self.present = set(group.members)
        """Those who may send a path. An open group has only those who were heard of late."""
        self._newest: dict[str, PathMessage] = {}
        self._took_s = defaultdict[str, deque[float]](lambda: deque(maxlen=_TIMED_STEPS))
        self.punctual = set(group.members)
        """Those who have been heard in this step, and have not gone silent since."""
        self.answer_s = 0.0
        """How long the slowest of them may take to answer a reply."""

    def begin_step(self, step: int) -> set[str]:
        """Whom to wait for: those who were punctual a step ago."""
        if stretch := self._stretch:
            oldest = step - self._group.late_steps - 1
            for name, path in list(self._newest.items()):
                if path.step < oldest or stretch.is_left_by(path, step):
                    del self._newest[name]
                    self._took_s.pop(name, None)
            self.present = {*self._newest, *(self._group.members if step == 0 else ())}
        awaited, self.punctual, self.answer_s = self.punctual & self.present, set(), 0.0
        return awaited

    def remember(self, name: str, path: PathMessage) -> None:
        """Keep the first path of the vehicle's newest step, however late it has come."""
        self.present.add(name)
        if path.step > self._newest.setdefault(name, path).step:
            self._newest[name] = path

    def time_link(self, name: str, path: PathMessage, now_s: float) -> None:
        """Note how long a path of round one has taken from its tick."""
        took_s = self._took_s[name]
        took_s.append(max(now_s - path.step * self._group.period_s, 0.0))
        self.answer_s = max(self.answer_s, _THERE_AND_BACK * min(took_s) + 0.001)

    def stand_in(self, name: str, step: int) -> PathMessage | None:
        """An earlier path of the vehicle, moved on to this step, if it is young enough."""
        path = self._newest.get(name)
        if path and self._stretch and self._stretch.is_left_by(path, step):
            return None
        if path and 0 < step - path.step <= self._group.late_steps and not path.problem:
            return moved_on(path, step)
        return None
