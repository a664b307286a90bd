"""The table of a run's processes. It loads a role's code only when that role is built."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple, cast

if TYPE_CHECKING:
    from colane.wire.messages.setup import AgentSetup, Setup
    from colane.wire.runtime.machine import Clock, Log, Machine

AGENT, COORDINATOR, NETSIM, WORLD = "agent", "coordinator", "netsim", "world"
LIVE = "live view"
"""The name under which the live view calls the world. No vehicle can have it."""
POOL = "pool"
"""The role of an agent's process while it waits for one of the flows' vehicles."""
EVERYONE = "*"
"""The target of a broadcast."""


class Role(NamedTuple):
    about: str
    machine: str
    """Its state machine, as `module:Class`."""
    networks: tuple[str, ...]
    """Those that its container joins."""
    listens: bool = False
    """The others call it."""


ROLES = {
    AGENT: Role("one vehicle's controller", "colane.agents.agent:Agent", ("vehicles",)),
    COORDINATOR: Role(
        "owns the pairs, solves the QP and sets the prices",
        "colane.coordinator.coordinator:Coordinator",
        ("coordination",),
    ),
    NETSIM: Role(
        "carries, delays and drops every radio message",
        "colane.netsim.relay:Relay",
        ("vehicles", "coordination"),
        listens=True,
    ),
    WORLD: Role(
        "reads the scenario, ticks, moves the vehicles and records",
        "colane.world.world:World",
        ("vehicles", "coordination"),
        listens=True,
    ),
}
_POLICIES = {
    "coordinated": "colane.agents.consensus.coordinated:Coordinated",
    "peer": "colane.agents.peers.peer:Peer",
    "alone": "colane.agents.lone:Alone",
    "user's": "colane.agents.custom.agent:UsersPolicy",
}
_IDLE_COORDINATOR = "colane.coordinator.idle:IdleCoordinator"


def processes_of(vehicles: Iterable[str], coordinator: bool = True) -> dict[str, str]:
    """Each process's name and role: an agent for each vehicle, then one of every other role."""
    others = [role for role in ROLES if role != AGENT and (coordinator or role != COORDINATOR)]
    return dict.fromkeys(vehicles, AGENT) | {role: role for role in others}


def pool_names(size: int) -> list[str]:
    return [f"{POOL}-{number}" for number in range(1, size + 1)]


def preload(role: str) -> None:
    """Import most of a role's code, before its part of the scenario is known."""
    resolve_name(ROLES[role].machine)
    if role == AGENT:
        resolve_name(_POLICIES["coordinated"])


def build(setup: "Setup", log: "Log", clock: "Clock", world_clock: bool = True) -> "Machine":
    """The machine for a process's part of the scenario, whose tag names the role."""
    role, part = str(setup.__struct_config__.tag), cast(Any, setup)
    idle = role == COORDINATOR and not part.protocol.exists
    machine = resolve_name(_IDLE_COORDINATOR if idle else ROLES[role].machine)
    if role == AGENT:
        policy = resolve_name(_POLICIES[_policy_of(part)])
        return machine(setup, log, clock, policy(setup, log, clock))
    # netsim keeps no time of its own, but must know whether it may trust the senders' stamps.
    return machine(setup, log, world_clock if role == NETSIM else clock)


def _policy_of(setup: "AgentSetup") -> str:
    if setup.in_the_group:
        return "peer" if setup.agreement else "coordinated"
    return "user's" if setup.custom else "alone"
