"""The present state of a run, from what its files have gained."""

import csv
from collections import deque
from pathlib import Path
from typing import Any

import msgpack
import msgspec

from colane.live.following import FollowingStrip
from colane.live.picture import Picture
from colane.netsim.channel.links import overridden
from colane.netsim.faults.windows import Calendar
from colane.processes import COORDINATOR, NETSIM, WORLD
from colane.runs.by_hand import DoneByHand, scenario_at_start
from colane.runs.log_lines import readable
from colane.scenarios.actions import cuts_of, time_of, wanted_speed_mps
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import VehicleTable
from colane.world.recording.tally import Tally

SHOWN_STEPS = 200
_SHOWN_LINES = 30
_SHOWN_ACTIONS = 30
# A vehicle logs every step. Lines that agree in all of these make one row, which shows the newest.
_SAME_STORY = (
    "event", "phase", "lane", "outcome", "guard", "converged", "go", "unheard", "text",
    "vehicle", "behind", "ahead_of",
)  # fmt: skip
_PEERS = "peers"

Line = dict[str, Any]


class _GrowingFile:
    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0
        self._header: list[str] | None = None
        self._unpacker = msgpack.Unpacker(strict_map_key=False)

    def lines(self) -> list[Line]:
        return [msgspec.json.decode(line) for line in self._gained()]

    def rows(self) -> list[dict[str, str]]:
        reader = csv.DictReader(self._gained(), self._header)
        rows = list(reader)
        self._header = list(reader.fieldnames or ()) or None
        return rows

    def tallies(self) -> list[Tally]:
        with self._path.open("rb") as file:
            file.seek(self._offset)
            self._unpacker.feed(file.read())
            self._offset = file.tell()
        return [msgspec.convert(entry, Tally) for entry in self._unpacker]

    def _gained(self) -> list[str]:
        """Whole lines only. The log of a flow's vehicle begins with its first line."""
        if not self._path.exists():
            return []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            whole, end, _ = file.read().rpartition(b"\n")
        self._offset += len(whole + end)
        return whole.decode().split("\n") if whole else []


class _Story:
    """One process's log, short enough to read as it goes by."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._stretches: deque[tuple[float, int, Line]] = deque(maxlen=_SHOWN_LINES)
        self._round: Line = {}

    def add(self, line: Line) -> None:
        # A peer logs rounds between its steps. Whom they lacked is told with the step.
        if line["event"] == "round" and self._name != COORDINATOR:
            self._round = line
            return
        if line["event"] == "step" and self._round.get("step") == line["step"]:
            line = line | {"unheard": self._round["unheard"]}
        since_s, count, stretches = line["time_s"], 1, self._stretches
        if stretches and all(line.get(key) == stretches[-1][2].get(key) for key in _SAME_STORY):
            since_s, count, _ = stretches.pop()
            count += 1
        stretches.append((since_s, count, line))

    def rows(self) -> list[Line]:
        return [
            {
                "time_s": since_s,
                "count": count,
                "text": readable(self._name, line).partition(self._name)[2].strip(),
                "bad": line.get("outcome", "converged") != "converged",
            }
            for since_s, count, line in self._stretches
        ]


class Follower:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scenario = folder, scenario_at_start(folder)
        self.road, self._calendar = build_road(self.scenario.road), Calendar()
        self.picture = Picture(self.scenario, self.road, self._calendar)
        self._following = FollowingStrip(self.scenario, SHOWN_STEPS)
        self.actions: list[Line] = []
        names = [name for name in self.scenario.processes if name not in (NETSIM, WORLD)]
        self._stories = {name: _Story(name) for name in names}
        self._overview = self._stories.get(COORDINATOR) or _Story(_PEERS)
        """What is shown when no vehicle is chosen. Among peers: the gaps that they have chosen."""
        self._logs = {
            name: _GrowingFile(folder / "logs" / f"{name}.jsonl") for name in (*names, WORLD)
        }
        self._tables = {
            name: _GrowingFile(folder / f"{name}.csv")
            for name in ("trajectories", "steps", "messages")
        }
        self._tallies = _GrowingFile(folder / "tallies.msgpack")
        self._steps: deque[tuple[int, float, bool, int]] = deque(maxlen=SHOWN_STEPS)
        self._messages: dict[int, list[int]] = {}
        self._totals = dict.fromkeys(("steps", "missed", "messages", "lost"), 0)
        self._last_miss = ""
        self._traffic = dict.fromkeys(("arrived", "entered", "left"), 0)
        self._leaving: deque[tuple[int, str]] = deque()

    @property
    def acting_s(self) -> float:
        """About when an action that is sent now takes effect."""
        steps = [self.picture.step + 2, *(action["step"] for action in self.actions[-1:])]
        return time_of(max(steps), self.scenario)

    def catch_up(self) -> None:
        for line in self._logs[WORLD].lines():
            if line["event"] == "action":
                done = DoneByHand.of(line)
                self.scenario = done.applied(self.scenario, len(self.road.lanes))
                self.actions.append(done.entry(self.scenario))
            elif line["event"] == "phase":
                self._calendar.note_phase(line["vehicle"], line["phase"], line["time_s"])
            elif line["event"] in self._traffic:
                self._note_turnover(line["event"], line["vehicle"], line["step"])
        for name, story in self._stories.items():
            for line in self._logs[name].lines():
                story.add(line)
                self.picture.note_plan(name, line)
                if line["event"] == "gap_chosen" and story is not self._overview:
                    self._overview.add(line)
        self.picture.note_rows(rows := self._tables["trajectories"].rows())
        self._following.note_rows(rows)
        for row in self._tables["steps"].rows():
            self._note_step(row)
        while self._leaving and self._leaving[0][0] <= self._totals["steps"]:
            self._forget(self._leaving.popleft()[1])
        if self.scenario.record == "brief":
            for tally in self._tallies.tallies():
                self._note_messages(tally.step, tally.fate, tally.count)
        else:
            for row in self._tables["messages"].rows():
                self._note_messages(int(row["step"]), row["fate"], 1)

    def news(self, vehicle: str) -> dict[str, Any]:
        """All that a page shows, with this vehicle's log; with none, the overview."""
        story = self._stories.get(vehicle) if vehicle else self._overview
        steps = [(*step, *self._messages.get(step[0], (0, 0))) for step in self._steps]
        return {
            "frame": self.picture.frame(self.scenario),
            "steps": steps,
            "following": list(self._following.steps),
            "totals": self._totals,
            "traffic": self._traffic,
            "last_miss": self._last_miss,
            "log": story.rows() if story else [],
            "actions": self.actions[-_SHOWN_ACTIONS:],
            "network": self._network(),
            "orders": [self._orders(each) for each in self.scenario.vehicles],
        }

    def _note_turnover(self, event: str, name: str, step: int) -> None:
        self._traffic[event] += 1
        if event == "left":
            self._leaving.append((step, name))  # once its last row has been read
        elif event == "entered" and self.scenario.vehicle(name).cooperative:
            self._stories[name] = _Story(name)
            self._logs[name] = _GrowingFile(self.folder / "logs" / f"{name}.jsonl")

    def _forget(self, name: str) -> None:
        self.picture.forget(name)
        self._stories.pop(name, None)
        self._logs.pop(name, None)

    def _note_step(self, row: dict[str, str]) -> None:
        step, met = int(row["step"]), row["deadline_met"] == "true"
        self._steps.append((step, round(float(row["elapsed_ms"]), 1), met, int(row["rounds"])))
        self._messages.pop(step - SHOWN_STEPS, None)
        self._totals["steps"] += 1
        self.picture.note_step(step)
        if not met:
            self._totals["missed"] += 1
            self._last_miss = f"at {float(row['time_s']):g} s: {row['reason']}"

    def _note_messages(self, step: int, fate: str, count: int) -> None:
        lost = fate == "dropped"
        self._totals["messages"] += count
        self._totals["lost"] += count * lost
        if step >= self._totals["steps"] - SHOWN_STEPS:
            self._messages.setdefault(step, [0, 0])[lost] += count

    def _network(self) -> dict[str, float]:
        """What holds for everyone's link."""
        network, at_s = self.scenario.network, self.acting_s
        links = [
            link
            for link in network.links
            if (link.vehicle, link.direction, link.others) == (None, "both", None)
            and self._calendar.is_open(link, at_s)
        ]
        return overridden(network, links).model_dump(include={"latency_ms", "jitter_ms", "loss"})

    def _orders(self, vehicle: VehicleTable) -> dict[str, Any]:
        at_s = self.acting_s
        due = [change.to_lane for change in vehicle.lane_changes if change.at_s <= at_s]
        lane, row = due[-1] if due else vehicle.lane, self.picture.rows.get(vehicle.id)
        if row and float(row["s_m"]) > self.road.lanes[lane].end_m:
            lane = int(row["lane"])  # it has had to merge
        return {
            "cut": vehicle.cooperative and bool(cuts_of(self.scenario, vehicle.id, at_s)),
            "braked": wanted_speed_mps(vehicle, at_s) < vehicle.target_speed_mps,
            "lane": lane,
        }
