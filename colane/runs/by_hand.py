"""What was done to a run by hand. The world logs each action; the rest follows from its log."""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

from colane.processes import WORLD
from colane.runs.files import RunFiles
from colane.runs.folder import write_json, write_whole
from colane.scenarios.actions import Action, logged_action, time_of
from colane.scenarios.errors import InputError
from colane.scenarios.load import read_saved, to_toml
from colane.scenarios.schema.scenario import Scenario

AT_START = "scenario-at-start.toml"


class DoneByHand(NamedTuple):
    number: int
    step: int
    action: Action

    @classmethod
    def of(cls, line: dict[str, Any]) -> "DoneByHand":
        return cls(int(line["number"]), int(line["step"]), logged_action(line))

    def applied(self, scenario: Scenario, lanes: int) -> Scenario:
        return self.action.applied(scenario, lanes, time_of(self.step, scenario))

    def entry(self, scenario: Scenario) -> dict[str, Any]:
        """For `summary.json` and the pages."""
        when = {"time_s": time_of(self.step, scenario), "step": self.step}
        return when | self.action.keys | {"what": self.action.words}


def actions_of(run: RunFiles) -> list[DoneByHand]:
    lines = run.log(WORLD)
    try:
        return [DoneByHand.of(line) for line in lines if line["event"] == "action"]
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{run.log_path(WORLD)}: an action is damaged: {error}") from None


def scenario_at_start(folder: Path) -> Scenario:
    return read_saved(folder / (AT_START if (folder / AT_START).exists() else "scenario.toml"))


def write_actions(folder: Path) -> None:
    """Write the actions into `scenario.toml`, which the verdicts read, and into the summary."""
    run = RunFiles(folder)
    if actions := actions_of(run):
        scenario = scenario_at_start(folder)
        for done in actions:
            scenario = done.applied(scenario, len(run.road.lanes))
        if not (folder / AT_START).exists():
            shutil.copyfile(folder / "scenario.toml", folder / AT_START)
        write_whole(folder / "scenario.toml", to_toml(scenario, folder))
        entries = [done.entry(scenario) for done in actions]
        write_json(folder / "summary.json", run.summary | {"actions": entries})
