"""Arguments that several commands share."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from colane.api import load_checked
from colane.scenarios.parsing.overrides import Overrides
from colane.scenarios.schema.scenario import Scenario


class ClockName(StrEnum):
    realtime = "realtime"
    virtual = "virtual"
    measured = "measured"


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A built-in name or a path.")
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Default: a new folder under runs/.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any scenario key. The value is TOML."),
]
AllowFmuOption = Annotated[
    bool,
    typer.Option("--allow-fmu", help="Run the FMUs that the scenario names. They are programs."),
]
RequireOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="'FIGURE <= X'",
        help="Bound a figure with <= or >=, such as 'step_ms.p99 <= 50'. Repeat it for several.",
    ),
]


def load_and_warn(source: str, overrides: Overrides, require: list[str] | None = None) -> Scenario:
    scenario, warnings = load_checked(source, overrides, require or ())
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return scenario
