"""`colane compose`."""

import json
import sys

import typer

from colane.cli.options import (
    AllowFmuOption,
    RequireOption,
    ScenarioArgument,
    SetOption,
    load_and_warn,
)
from colane.scenarios.parsing.overrides import parse_overrides

commands = typer.Typer()


@commands.command(
    epilog="Example: colane compose paper-five > five.yml && docker compose -f five.yml up"
)
def compose(
    scenario: ScenarioArgument = "paper",
    settings: SetOption = None,
    require: RequireOption = None,
    allow_fmu: AllowFmuOption = False,
) -> None:
    """Print a compose file with a container for each process. Save it in the current folder."""
    from colane.compose.code import code_for, modules_of
    from colane.compose.file import compose_file
    from colane.compose.mounts import inputs_of
    from colane.compose.plants import plant_modules

    overrides = parse_overrides(settings or ())
    checked = load_and_warn(scenario, overrides, require)
    settings = [*(settings or ()), *[f"require={json.dumps(checked.require)}"] * bool(require)]
    for module in sorted({*modules_of(checked).values(), *plant_modules(checked)}):
        if code_for(module) is None:
            print(
                f"warning: no module {module!r} is found here, so the image must hold it; "
                "to have it mounted instead, add its folder to PYTHONPATH",
                file=sys.stderr,
            )
    inputs = inputs_of(scenario, overrides, checked)
    print(compose_file(checked, inputs, settings, allow_fmu), end="")
