"""`colane scenarios`, `colane check` and `colane schema`."""

import json
from typing import Annotated

import typer

from colane.cli.options import ScenarioArgument, SetOption, load_and_warn
from colane.netsim.describe import describe_network
from colane.netsim.traces.trace import load_trace
from colane.runs.disk import expected_bytes, in_words
from colane.runs.summary_text import labelled
from colane.scenarios.errors import InputError
from colane.scenarios.load import built_in_names, built_in_text, load
from colane.scenarios.maps.road_table import build_road, spell_out
from colane.scenarios.parsing.overrides import parse_overrides
from colane.scenarios.schema.flows import Flow
from colane.scenarios.schema.plant import KINEMATIC
from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import counted

commands = typer.Typer()


@commands.command(epilog="Example: colane scenarios paper > mine.toml")
def scenarios(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this one's file.")
    ] = None,
) -> None:
    """List the built-in scenarios, or print one to start your own from."""
    names = built_in_names()
    if name is None:
        width = max(map(len, names)) + 2
        for each in names:
            print(f"{each:<{width}}{load(each).scenario.description}")
    elif name in names:
        print(built_in_text(name), end="")
    else:
        raise InputError(f"{name}: not a built-in scenario; use {', '.join(names)}")


@commands.command(epilog="Example: colane check mine.toml --set network.trace=ping.txt")
def check(scenario: ScenarioArgument = "paper", settings: SetOption = None) -> None:
    """List all of a scenario's faults without running it, and say what was read."""
    checked = load_and_warn(scenario, parse_overrides(settings or ()))
    lanes, notes = len(build_road(checked.road).lanes), spell_out(checked.road)[1]
    changes = sum(len(vehicle.lane_changes) for vehicle in checked.vehicles)
    driven = {each.id: checked.controller_of(each) for each in checked.kinds if each.cooperative}
    moved = {each.id: each.plant.model for each in checked.kinds}
    rows = [
        ("vehicles", f"{len(checked.fleet)}, {len(checked.agents)} of them with a radio"),
        *(("flow", _flow(flow)) for flow in checked.flows),
        *([("pool", _pool(checked))] if checked.processes_needed else []),
        *(("controller", f"{name} drives {each}") for each, name in driven.items() if name),
        *(
            ("plant", f"{model} moves {each}")
            for each, model in moved.items()
            if model != KINEMATIC
        ),
        *([("agreement", _agreement(checked))] if checked.group else []),
        ("road", f"{counted(lanes, 'lane')}, {counted(changes, 'lane change')} requested"),
        *(("road", note) for note in notes),
        ("steps", f"{checked.steps} of {checked.control.period_s * 1000:g} ms"),
        ("files", f"about {in_words(expected_bytes(checked))}, in a {checked.record} record"),
        *(
            ("network", line)
            for line in describe_network(checked.network, load_trace(checked.network))
        ),
    ]
    if "format" not in checked.model_fields_set:
        rows.append(("format", "none given, so 1; add `format = 2` for smooth driving"))
    print(labelled(f"{scenario}: OK", rows))


def _flow(flow: Flow) -> str:
    lanes = f"lane{'s' * (len(flow.lanes) > 1)} {', '.join(map(str, flow.lanes))}"
    return f"{flow.id}: {flow.per_hour:,g} an hour in {lanes}, {flow.connected_share:.0%} connected"


def _pool(scenario: Scenario) -> str:
    needed, size = scenario.processes_needed, scenario.pool_size
    need = f"in real time the flows need a pool of {needed}, and more in a jam"
    return need if size == needed else f"{need}; the pool has {size}"


def _agreement(scenario: Scenario) -> str:
    turns = f"; they send in turns, {scenario.turn_ms:g} ms apart" * bool(scenario.turn_ms)
    if scenario.among_peers:
        return f"as peers, each with those within {scenario.neighbourhood_m:.0f} m{turns}"
    place = f"on {scenario.carrier}" if scenario.carrier else "at the roadside"
    return f"through a coordinator {place}{turns}"


@commands.command(epilog="Example: colane schema > scenario.schema.json")
def schema() -> None:
    """Print the JSON Schema of scenario files, with which editors complete keys."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | Scenario.model_json_schema(), indent=2))
