"""The variables that change a run in containers: `LATENCY_MS=20 docker compose up`."""

import re
import shlex
from collections.abc import Mapping

from colane.api import load_checked
from colane.processes import pool_names
from colane.runs.folder import RUNS
from colane.scenarios.errors import InputError
from colane.scenarios.load import Loaded
from colane.scenarios.parsing.overrides import parse_overrides

_KEYS = {
    "LATENCY_MS": "network.latency_ms",
    "SEED": "seed",
    "ALGORITHM": "control.algorithm",
    "TOPOLOGY": "control.topology",
    "SOLVER": "control.solver",
}
VARIABLES = ("SCENARIO", *_KEYS, "SET", "REQUIRE")

# A quoted string, a bracket, or the space in front of `KEY=`.
_MARKS = re.compile(r"""("(?:\\.|[^"\\])*"|(?<!\w)'[^']*')|([\[{])|([\]}])|(\s+(?=[\w.-]+\s*=))""")


def split_settings(text: str) -> list[str]:
    """`a=1 b=[{c=2, d=3}] e=my file.txt` is three settings, and needs no second layer of quotes."""
    settings, begin, depth = [], 0, 0
    for mark in _MARKS.finditer(text):
        _, opening, closing, space = mark.groups()
        depth += bool(opening) - bool(closing)
        if space and depth <= 0:
            settings.append(text[begin : mark.start()])
            begin = mark.end()
    return [setting.strip() for setting in (*settings, text[begin:]) if setting.strip()]


def load_for_services(
    source: str,
    settings: list[str],
    services: list[str],
    environment: Mapping[str, str],
    has_coordinator: bool = True,
) -> Loaded:
    """The compose file's scenario as the variables change it. An empty variable changes nothing."""
    source = environment.get("SCENARIO") or source
    settings = [*settings, *split_settings(environment.get("SET", ""))]
    settings += [
        f"{key}={environment[name]}" for name, key in _KEYS.items() if environment.get(name)
    ]
    arguments = shlex.join([source, *(f"--set={setting}" for setting in settings)])
    remedy = (
        f"write a file for it with `colane compose {arguments} > other.yml` "
        '(without Colane installed: `docker run --rm -v "$PWD:/work:ro" colane compose ...`), '
        "then run `docker compose -f other.yml up`"
    )
    if RUNS.is_symlink() and not RUNS.exists():
        raise InputError(f"{RUNS}: is a link that the containers cannot follow; {remedy}")
    # A comma before a digit is a decimal mark, and so a fault to report.
    require = list(filter(str.strip, re.split(r";|,(?!\d)", environment.get("REQUIRE", ""))))
    try:
        loaded = load_checked(source, parse_overrides(settings), require)
    except InputError as error:
        if "no such file" not in str(error).lower():
            raise
        sight = f"the containers see only the compose file's folder; for a file elsewhere, {remedy}"
        raise InputError(*error.faults, sight) from None
    scenario = loaded.scenario
    wanted = [vehicle.id for vehicle in scenario.vehicles if vehicle.cooperative]
    # The pool is as large as the compose file makes it, whatever another seed might need.
    pool = [name for name in pool_names(len(services)) if name in services and name not in wanted]
    wanted += pool or pool_names(scenario.pool_size)
    if pool and scenario.processes_needed:
        loaded = load_checked(source, parse_overrides([*settings, f"pool={len(pool)}"]), require)
    if set(wanted) != set(services):
        raise InputError(
            f"{source}: its vehicles are {', '.join(wanted)}, "
            f"but this compose file has services for {', '.join(services)}; {remedy}"
        )
    if not (has_coordinator or loaded.scenario.among_peers):
        raise InputError(
            f"{source}: it needs a coordinator, but this compose file is for peers; {remedy}"
        )
    return loaded
