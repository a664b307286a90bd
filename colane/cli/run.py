"""`colane run` and `colane replay`."""

import re
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from colane import api
from colane.algorithms import ALGORITHMS
from colane.cli.options import (
    AllowFmuOption,
    ClockName,
    OutOption,
    RequireOption,
    RunArgument,
    ScenarioArgument,
    SetOption,
    load_and_warn,
)
from colane.cli.terminal import print_summary, watching
from colane.errors import RunError, Status
from colane.scenarios.parsing.overrides import parse_overrides

commands = typer.Typer()

_SAME_PLACE_M = 0.001
_OWN_CODE = ", or a controller was changed, reads a clock, or is random without `car.random`"


class _RunCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option whose value may be left out. A word after `--live` is a scenario."""
        args = [
            "--live=0" if word == "--live" and not re.fullmatch(r"-?\d+", following) else word
            for word, following in pairwise([*args, ""])
        ]
        return super().parse_args(ctx, args)


@commands.command(
    cls=_RunCommand, epilog="Example: colane run paper --latency-ms 20 --set network.loss=0.1"
)
def run(
    scenario: ScenarioArgument = "paper",
    out: OutOption = None,
    clock: Annotated[
        ClockName,
        typer.Option(
            help="Real processes, or a simulation with stated (virtual) or measured compute times."
        ),
    ] = ClockName.realtime,
    latency_ms: Annotated[
        float | None, typer.Option(metavar="X", help="The radio's one-way latency.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="For loss, jitter and noise.")
    ] = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}.")
    ] = None,
    topology: Annotated[
        str | None, typer.Option(metavar="NAME", help="coordinator, or peers for none.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="sqp, ipopt, fatrop, open or module:Class.")
    ] = None,
    controller: Annotated[
        str | None,
        typer.Option(metavar="MODULE:CLASS", help="Your own controller, in every vehicle."),
    ] = None,
    settings: SetOption = None,
    require: RequireOption = None,
    live: Annotated[
        int | None,
        typer.Option(
            metavar="[PORT]",
            help="Watch the run in a browser, and change it. Default: a free port.",
        ),
    ] = None,
    allow_fmu: AllowFmuOption = False,
) -> None:
    """Run a scenario and give its verdicts."""
    flags = {
        "network.latency_ms": latency_ms,
        "seed": seed,
        "control.algorithm": algorithm,
        "control.topology": topology,
        "control.solver": solver,
        "control.controller": controller,
    }
    overrides = parse_overrides(settings or ()) | {k: v for k, v in flags.items() if v is not None}
    checked = load_and_warn(scenario, overrides, require)
    with watching(checked) as watch:
        result = api.run(
            checked, out=out, clock=clock.value, watch=watch, live=live, allow_fmu=allow_fmu
        )
    print_summary(result)
    raise typer.Exit(Status.of(result.complete, result.passed))


@commands.command(epilog="Example: colane replay runs/lossy")
def replay(run: RunArgument, out: OutOption = None, allow_fmu: AllowFmuOption = False) -> None:
    """Repeat a run on the virtual clock, from its recorded arrivals and cut-offs."""
    original = api.open_run(run)
    with watching(original.scenario) as watch:
        result = api.replay(original, out=out, watch=watch, allow_fmu=allow_fmu)
    print_summary(result)
    apart_m = result.summary["replay"]["deviation_m"]
    if apart_m > _SAME_PLACE_M and not watch.stopping:
        raise RunError(
            f"the replay strays from {run} by {apart_m:.3g} m; "
            "its files were changed, or another version of Colane wrote them"
            + _OWN_CODE
            * bool(original.scenario.controllers)
        )
    checked = "Only the plant was checked. " * (result.summary["replay"]["checked"] == "plant")
    if not watch.stopping:
        print(f"{checked}The replay matches {run} to {apart_m * 1000:.3f} mm.")
    raise typer.Exit(Status.of(result.complete, result.passed))
