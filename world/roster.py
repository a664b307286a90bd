"""Which processes take part in a run, and what is known of each one's health.

A connection that ends is a death only if the process is seen to have ended, or has said its last.
Otherwise it is a cut: the same process may call again, or another may take its name.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any

from colane.processes import NETSIM, WORLD
from colane.wire.messages.direct import LinkChange
from colane.wire.runtime.machine import Log
from colane.world.absences import Absences
from colane.world.recording.recorder import Author

# Every process reports at least four times a second.
_SILENT_AFTER_S = 0.6
# A report that is read this soon after another may have been sent before it.
_CROSSING_S = 0.05


@dataclass(slots=True)
class Member:
    author: Author
    pid_space: str = ""
    ready: bool = False
    heard_s: float = 0.0
    reports: int = 0
    connected: bool = True
    dead: bool = False


class Roster:
    def __init__(self, names: list[str], log: Log) -> None:
        self.names, self._log = names, log
        self.members: dict[str, Member] = {}
        self.parted: dict[str, Member] = {}
        """Those whose vehicles have left the road, until their last reports."""
        self.absences = Absences()
        self._radio_news: deque[tuple[float, str, LinkChange]] = deque()

    @property
    def missing(self) -> list[str]:
        there = {name for name, each in self.members.items() if each.ready and each.connected}
        return [name for name in self.names if name not in there]

    @property
    def gone(self) -> set[str]:
        return {name for name, member in self.members.items() if not member.connected}

    @property
    def dead(self) -> set[str]:
        return {name for name, member in self.members.items() if member.dead}

    def holder(self, name: str, now_s: float) -> Member | None:
        """The process that has this name, unless it has gone or has stopped responding."""
        member = self.members.get(name)
        if member is None or not member.connected:
            return None
        return None if member.ready and self._is_silent(member, now_s) else member

    def join(self, name: str, pid: int, pid_space: str, world_clock: bool, now_s: float) -> Member:
        before = self.members.get(name)
        author = Author(name, pid, before.author.life + 1 if before else 0, world_clock)
        member = self.members[name] = Member(author, pid_space, heard_s=now_s)
        if name == NETSIM:
            self._radio_news.clear()
        return member

    def release(self, name: str, now_s: float) -> None:
        """Its vehicle has left the road."""
        if member := self.members.pop(name, None):
            self.parted[name] = member
        self.absences.end(name, now_s)

    def heard(self, name: str, now_s: float) -> None:
        member = self.members[name]
        member.heard_s = now_s
        if member.connected and name in self.absences.still_down:
            self._write(now_s, "rejoined", name, new_pid=member.author.pid)

    def died(self, name: str, now_s: float) -> None:
        member = self.members[name]
        if not member.dead:
            member.dead, member.connected, member.ready = True, False, False
            self._write(now_s, "died", name, last_heard_s=member.heard_s)

    def disconnected(self, name: str, now_s: float) -> None:
        member = self.members[name]
        if member.connected:
            member.connected, heard_s = False, min(member.heard_s, now_s)
            self._write(now_s, "disconnected", name, peer=WORLD, last_heard_s=heard_s)

    def reconnected(self, name: str, cut_s: float, now_s: float) -> None:
        """The world misses a cut that heals between two of its own messages."""
        self.disconnected(name, min(cut_s, now_s))
        member = self.members[name]
        member.connected, member.dead, member.heard_s = True, False, now_s
        self._write(now_s, "reconnected", name, peer=WORLD)

    def note_radio(self, name: str, changes: list[LinkChange], now_s: float) -> None:
        self._radio_news += [(now_s, name, change) for change in changes]

    def settle_radio(self) -> None:
        """Everyone loses netsim when it dies. A cut is one that netsim is heard to outlive."""
        news = self._radio_news
        while news and self.members[NETSIM].heard_s > news[0][0] + _CROSSING_S:
            _, name, change = news.popleft()
            event = "reconnected" if change.connected else "disconnected"
            self._write(change.time_s, event, name, peer=NETSIM)

    def notice_silence(self, now_s: float) -> None:
        for name, member in self.members.items():
            if member.connected and self._is_silent(member, now_s):
                self._write(member.heard_s, "silent", name)

    def _is_silent(self, member: Member, now_s: float) -> bool:
        # When everyone is silent at once it is the world that was not listening.
        latest_s = max(each.heard_s for each in self.members.values())
        return min(now_s, latest_s) - member.heard_s > _SILENT_AFTER_S

    def _write(self, time_s: float, event: str, name: str, **fields: Any) -> None:
        if self.absences.note({"time_s": time_s, "event": event, "process": name, **fields}):
            self._log.write(time_s, event, process=name, **fields)
