"""`colane logs`."""

import json
import sys
from typing import Annotated

import typer

from colane.cli.options import RunArgument
from colane.results import Run
from colane.runs.log_lines import readable
from colane.runs.log_reader import Selection, read_logs

commands = typer.Typer()

_BRIEF = (
    "this run kept a brief record, which logs only changes and misses; "
    "a line for every step needs --set record=full"
)


@commands.command(epilog="Example: colane logs runs/lossy --agent sa --misses")
def logs(
    run: RunArgument,
    agent: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Only this vehicle, or netsim, world or any coordinator."),
    ] = None,
    step: Annotated[int | None, typer.Option(metavar="K", min=0, help="Only this step.")] = None,
    misses: Annotated[
        bool, typer.Option("--misses", help="Only steps that missed the deadline.")
    ] = False,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Keep printing until the run ends.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="One JSON object a line; `log` names its process.")
    ] = False,
) -> None:
    """Show what each process saw and did, merged in time order."""
    opened = Run(run)
    if opened.brief:
        print(f"note: {run}: {_BRIEF}", file=sys.stderr)
    for line in read_logs(opened, Selection(agent or [], step, misses), follow):
        print(json.dumps(line) if as_json else readable(line["log"], line))
