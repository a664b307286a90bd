"""Write a compose file. It keeps to what Compose v2 and docker-compose 1.29 both understand."""

import math

import yaml

from colane.compose.code import LIBRARY, MountedCode, code_for, modules_of
from colane.compose.mounts import WORK, MountedFiles
from colane.compose.plants import SCRATCH, has_fmus, plant_modules
from colane.compose.variables import VARIABLES
from colane.processes import AGENT, ROLES, WORLD, pool_names, processes_of
from colane.runs.folder import RUNS
from colane.scenarios.checks.plants import refuse_fmus
from colane.scenarios.schema.scenario import Scenario

_HEAD = """\
# One container for each process of a Colane run. Printed by `colane compose`.
#
#   docker compose up
#   LATENCY_MS=20 SET="network.loss=0.1 duration_s=8" docker compose up
#   docker compose --profile live up

# No `cpus:` limit: a quota can stall a container for a whole control period.
x-node: &node
  image: ${{COLANE_IMAGE:-colane}}{tag}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# {why}, so netsim is the only way between them.
networks:
  vehicles:
    internal: true
  {apart}:
    internal: true
  page: {{}}  # an internal network cannot publish a port

services:
  world:
    <<: *node
    build:
      context: .
      args:
        BASE_IMAGE:
        HORIZONS: ${{HORIZONS:-{horizon}}}{extras}
    # Starts as root to become the owner of this folder, and then gives up these capabilities.
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETPCAP, SETUID]
    entrypoint: [python3, -P, -m, colane.compose.owner]
    command: [node, world, {arguments}, --listen=0.0.0.0, --private-network]
    environment:
{variables}
    volumes:{mounts}{scratch}
    networks: [vehicles, {apart}]
    stop_grace_period: 1m  # to judge the run and write its report
"""
_SERVICE = """
  {name}:
    <<: *node
    command: [node, {arguments}, --world=world, --private-network]
    networks: [{networks}]
"""
_OWN_CODE = """\
    # Becomes the owner of your code, to read it, and then gives up these capabilities.
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETPCAP, SETUID]
    entrypoint: [python3, -P, -m, colane.compose.owner]
    working_dir: {folder}
    environment:
      PYTHONPATH: {path}
    volumes:{mounts}
"""
_LIVE = """
  {name}:
    <<: *node
    profiles: [live]
    # Becomes the owner of this folder as the world does, to read the run's files.
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETPCAP, SETUID]
    entrypoint: [python3, -P, -m, colane.compose.owner]
    command: [node, live, "--listen=0.0.0.0:{port}", "--advertise={published}",
              --world=world, --private-network, --wait-s=60]
    ports: ["{published}:{port}"]
    volumes:{mounts}
    networks: [{apart}, page]
"""
_LIVE_PORT = 7780
_COORDINATION = "coordination"
# Compose 2.30 and later accept a colon in the path only if a `bind` option is given. Propagation is
# the one that Compose 1 knows too, and rprivate is Docker's default.
_MOUNT = """
      - type: bind
        source: {source}
        target: {target}
        read_only: {read_only}
        bind: {{propagation: rprivate}}"""


def compose_file(
    scenario: Scenario, inputs: MountedFiles, settings: list[str], allow_fmu: bool = False
) -> str:
    refuse_fmus(scenario, allow_fmu)
    fmus = has_fmus(scenario)
    pool = pool_names(scenario.pool_size)
    ids = [vehicle.id for vehicle in scenario.vehicles if vehicle.cooperative] + pool
    arguments = [inputs.source, *(f"--set={setting}" for setting in settings)]
    arguments.append(f"--services={','.join(ids)}")
    why, apart = "No vehicle shares a network with the coordinator", _COORDINATION
    if scenario.among_peers:
        # The live view still reaches the world on a network that no vehicle is on.
        why, apart = "The vehicles listen on no port", "viewing"
        arguments.append("--no-coordinator")
    arguments += ["--allow-fmu"] * fmus
    extras = ["fmu"] * fmus + ["sumo"] * any(each.driven_by_sumo for each in scenario.kinds)
    variables = [f"{name}: ${{{name}:-}}" for name in VARIABLES]
    plants = _code_of(plant_modules(scenario))
    variables += [f"PYTHONPATH: {':'.join([LIBRARY, *plants.folders])}"] * bool(plants.mounts)
    head = _HEAD.format(
        tag="".join(f"-{each}" for each in extras),
        extras=f"\n        EXTRAS: {' '.join(extras)}" * bool(extras),
        scratch=SCRATCH * fmus,
        why=why,
        apart=apart,
        horizon=scenario.control.horizon,
        arguments=", ".join(map(_literal, arguments)),
        variables="\n".join(f"      {each}" for each in variables),
        mounts=_mounts(inputs._replace(mounts=inputs.mounts | plants.mounts)),
    )
    others = reversed(processes_of(reversed(ids), not scenario.among_peers).items())
    live = _LIVE.format(
        name="live.view" if "live" in map(str.lower, ids) else "live",
        apart=apart,
        port=_LIVE_PORT,
        published=f"127.0.0.1:${{LIVE_PORT:-{_LIVE_PORT}}}",
        mounts=_mounts(inputs, writable=False),
    )
    modules = {name: [module] for name, module in modules_of(scenario).items()}
    of_flows = [module for flow in scenario.flows for module in modules.pop(flow.id, [])]
    modules |= dict.fromkeys(pool, of_flows)
    services = (
        _service(name, role, scenario.among_peers, name in pool) + _own_code(modules.get(name, []))
        for name, role in others
        if role != WORLD
    )
    return head + "".join(services) + live


def _code_of(modules: list[str]) -> MountedCode:
    found = [code for code in map(code_for, modules) if code]
    folders = list(dict.fromkeys(folder for code in found for folder in code.folders))
    return MountedCode(folders, {at: path for code in found for at, path in code.mounts.items()})


def _own_code(modules: list[str]) -> str:
    folders, mounts = _code_of(modules)
    if not mounts:
        return ""
    return _OWN_CODE.format(
        folder=folders[0],
        path=":".join([LIBRARY, *folders]),
        mounts="".join(
            _MOUNT.format(source=_literal(source), target=_literal(target), read_only="true")
            for target, source in mounts.items()
        ),
    )


def _mounts(inputs: MountedFiles, writable: bool = True) -> str:
    """The folder itself is writable. A mount of `runs` alone would need Docker to make it, which
    it does only for the short form of a mount, and that cannot hold a path with a colon.
    """
    written = {WORK: "."}
    if RUNS.is_symlink():
        written[f"{WORK}/{RUNS}"] = RUNS.resolve().as_posix()
    return "".join(
        _MOUNT.format(
            source=_literal(source),
            target=_literal(target),
            read_only=str(not writable or target not in written).lower(),
        )
        for target, source in (written | inputs.mounts).items()
    )


def _service(name: str, role: str, among_peers: bool, pooled: bool) -> str:
    networks = [each for each in ROLES[role].networks if not among_peers or each != _COORDINATION]
    arguments = [role, _literal(f"--id={name}")] if role == AGENT else [role]
    arguments += ["--pool"] * pooled
    if ROLES[role].listens:
        arguments += ["--listen=0.0.0.0", f"--advertise={name}"]
    return _SERVICE.format(
        name=_literal(name) if role == AGENT else name,
        arguments=", ".join(arguments),
        networks=", ".join(networks),
    )


def _literal(text: str) -> str:
    """Text that neither YAML nor Compose interprets. Escapes keep the file ASCII in any shell."""
    return yaml.safe_dump(text.replace("$", "$$"), default_style='"', width=math.inf).strip()
