"""Between the world and a process, never delayed: sensors, commands and housekeeping."""

from enum import StrEnum
from typing import Any

from msgspec import Struct

from colane.driving.course import Course, Phase
from colane.driving.news import Briefing
from colane.driving.view import View
from colane.motion.vehicle import Inputs
from colane.wire.messages.setup import AgentSetup, Place, Setup

# Up to this, an input beyond its limit is driven, and fails the safety verdict. Beyond, it is junk.
WILDEST_MPS2 = 1000.0


class DirectMessage(Struct, frozen=True, omit_defaults=True, tag_field="kind", tag=str.lower):
    pass


class Tick(View, DirectMessage, frozen=True):
    """The start of a step, with the readings of the vehicle's sensors."""


class Outcome(StrEnum):
    """How a step ended, from best to worst."""

    CONVERGED = "converged"
    CUT_SHORT = "cut_short"
    FALLBACK = "fallback"


class Command(DirectMessage, frozen=True):
    """A vehicle may send several for a step. The last that is punctual stands."""

    step: int
    inputs: Inputs | None
    """None leaves the vehicle to its watchdog."""
    course: Course
    outcome: Outcome
    rounds: int
    """A vehicle that has nothing to agree on converges in none."""
    agreement_age_ms: float | None = None
    """Since the tick of the step whose reply lies behind it. None: the vehicle drives alone."""
    heard: dict[str, int] = {}
    """From a peer: the round of each path of this step that lies behind it, and of its own last."""
    briefing: Briefing | None = None
    """Where sensors are late: the news and the promises that lie behind it."""
    revisable: bool = False
    """From a user's controller that listens: another may follow, and its rounds are its own."""


class PhaseBegan(DirectMessage, frozen=True):
    """To netsim, for outages that are set by phase."""

    vehicle: str
    phase: Phase
    time_s: float


class WindowsChanged(DirectMessage, frozen=True):
    """To netsim, after an action: all of `network.outages` and `network.links`."""

    outages: list[dict[str, Any]]
    links: list[dict[str, Any]]


class Positions(DirectMessage, frozen=True):
    """To netsim, where distance matters: where the vehicles with a radio truly are at a tick."""

    places: dict[str, Place]


class RunStage(StrEnum):
    STARTING = "starting"
    WAITING = "waiting"
    """Everyone is ready, and the live view holds the start."""
    RUNNING = "running"


class Nudge(DirectMessage, frozen=True):
    """To the live view, whenever the run's files may have grown."""

    folder: str
    stage: RunStage


class Release(DirectMessage, frozen=True):
    """From the live view: the run may start."""


class Act(DirectMessage, frozen=True):
    """From the live view: an action, which the world gives its time."""

    keys: dict[str, Any]


class Acted(DirectMessage, frozen=True):
    refusal: str = ""


class Hello(DirectMessage, frozen=True):
    role: str
    pid: int
    clock: str
    """Equal for processes that read the same monotonic clock."""
    radio_address: str | None = None
    pid_space: str = ""
    """Equal for processes that can see each other end."""
    life: int = 0
    """To netsim: as the world has numbered it."""
    cut_s: float = 0.0
    """To the world, on calling again: when the last connection ended."""


class Welcome(DirectMessage, frozen=True):
    setup: Setup | None = None
    clock: str = ""
    life: int = 0
    """How many processes have had this name before."""


class Rehearsal(DirectMessage, frozen=True):
    """To a process of the pool that has called: a vehicle of each flow, to warm up on."""

    setups: list[AgentSetup]


class Assignment(DirectMessage, frozen=True):
    """To a process of the pool that has said that it is ready: the vehicle to drive next."""

    vehicle: str


class Resumed(DirectMessage, frozen=True):
    """To a process that has called again after a cut."""

    reports: int
    """How many of its reports the world has."""


class RadioAt(DirectMessage, frozen=True):
    address: str


class Ready(DirectMessage, frozen=True):
    solver: str = ""


class Failed(DirectMessage, frozen=True):
    """From a process: it cannot start. To a process: it is refused."""

    reason: str
    bad_input: bool = False
    """The refused process was started with a name that the scenario lacks."""
    no_run: bool = False
    """Nobody is admitted, and the world has told its user why."""
    not_needed: bool = False
    """The refused process is a coordinator, and the run is among peers."""


class Start(DirectMessage, frozen=True):
    epoch_s: float
    """The world's monotonic clock at run time zero."""


class Heartbeat(DirectMessage, frozen=True, tag="beat"):
    pass


class Stop(DirectMessage, frozen=True):
    pass


class Sent(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    seq: int
    target: str
    kind: str
    step: int
    round: int
    sent_s: float
    rounds: dict[str, int] = {}
    """Of a reply: each receiver's round, which is 0 where it answers a path of an earlier step."""


class Turn(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """One turn of a state machine: a message from `source`, or with none, a wake-up."""

    start_s: float
    source: str
    seq: int
    work_ms: float
    """What its stopwatch showed; negative for work that had to be interrupted."""
    stalled_ms: float
    """Time in which the host ran something else."""
    sent: list[Sent]
    charged_ms: float = 0.0
    """On the measured clock: what the whole turn took."""


class Aired(Struct, frozen=True, array_like=True):
    """A frame on the air."""

    start_s: float
    size_bytes: int
    airtime_s: float
    busy_ratio: float | None = None
    """Of a shared channel, as its station had last measured it."""


class Carried(Struct, frozen=True, array_like=True):
    """What netsim did with one radio message. A duplicate has two deliveries.

    One for a shared channel is told twice: as `waiting`, and without its `frame` once decided.
    """

    source: str
    seq: int
    frame: bytes
    deliveries: list[tuple[float, str | None]]
    """The planned delay in seconds, and why it was dropped, if it was."""
    receivers: list[str] | None = None
    """Of a broadcast: whom each delivery is for."""
    waited_s: float = 0.0
    """For a shared channel: at the congestion gate, in backoff, or for a sidelink slot."""
    waiting: bool = False
    """There are no deliveries yet."""
    station: str = ""
    """Whose radio it took."""
    aired: list[Aired] = []
    distances_m: dict[str, float] = {}
    """To each receiver, where the network depends on distance."""


class LinkChange(Struct, frozen=True, array_like=True):
    time_s: float
    connected: bool


class Report(DirectMessage, frozen=True):
    """A process's records since its last report, sent when it has nothing better to do."""

    events: list[Turn] = []
    lines: list[dict[str, Any]] = []
    carried: list[Carried] = []
    problems: dict[int, dict[str, Any]] = {}
    bad_frames: int = 0
    last: bool = False
    radio_changes: list[LinkChange] = []
    """Of its connection to netsim."""
    number: int = 0
    """From 1, in each life."""
