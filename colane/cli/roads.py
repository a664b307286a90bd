"""`colane import` and `colane export`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from colane.cli.options import RunArgument
from colane.exchange import export_commonroad, import_scenario

commands = typer.Typer()


@commands.command("import", epilog="Example: colane import motorway.xodr --out motorway.toml")
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An OpenDRIVE or CommonRoad file.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO.toml", help="A new file.")],
    road_id: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="OpenDRIVE: the road, or one side of it as ID:left or ID:right. "
            "Default: the longest stretch with two lanes one way.",
        ),
    ] = None,
    cooperative: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, help="CommonRoad: make the N nearest recorded vehicles agents."
        ),
    ] = 0,
) -> None:
    """Make a scenario from an OpenDRIVE road or a CommonRoad recording."""
    imported = import_scenario(file, out, road_id=road_id, cooperative=cooperative)
    for note in imported.notes:
        print(note)
    print(f"Wrote {out}. Next: colane run {shlex.quote(str(out))}")


@commands.command(epilog="Example: colane export runs/first --out first.xml")
def export(
    run: RunArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.xml", help="A new file.")],
) -> None:
    """Write a run as CommonRoad 2020a XML."""
    print(f"Wrote {export_commonroad(run, out)}. It is CommonRoad 2020a XML.")
