"""Everything that may cross the radio. Paths are path coordinates at each period from now."""

from typing import Annotated

from msgspec import Meta, Struct, field

from colane.driving.course import Course, Request
from colane.driving.news import News

LARGEST = 1e15
# The bounds also refuse NaN and infinity.
Finite = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Numbers = list[Finite]
Index = Annotated[int, Meta(ge=0, le=2**31)]
Since = Annotated[int, Meta(ge=-(2**31), le=2**31)]
Penalty = Annotated[float, Meta(gt=0, le=1e9)]
MAX_CONTENT_BYTES = 1 << 16
MAX_TOPIC_CHARACTERS = 64
Topic = Annotated[str, Meta(max_length=MAX_TOPIC_CHARACTERS)]
# The shares of an offer's time, from its highest speed down, that have a mean speed of their own.
FASTEST_SHARES = (0.06, 0.14, 0.3)


class Part(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class Sighting(Part, frozen=True):
    """Where a vehicle that is not on the air is now, and where it will be a period later."""

    id: str
    lanes: tuple[Index, ...]
    path_m: tuple[Finite, Finite]


class Offer(Part, frozen=True):
    """All that a vehicle's cost depends on, of the path that it would drive for one gap."""

    mean_mps: Finite
    spread_mps: Finite
    """The speed's standard deviation."""
    accel_mps2: Finite
    """Root mean square."""
    fastest_mps: tuple[Finite, ...]
    """The mean speed in each of `FASTEST_SHARES`."""


class Tender(Part, frozen=True):
    """What the receiver would have to drive, for each gap under consideration."""

    number: Index
    duration_s: Finite
    offers: list[Offer]


class Bid(Part, frozen=True):
    """What each offer of a tender would cost the sender."""

    number: Index
    prices: Numbers
    to: str = ""
    """Among peers, the vehicle whose tender it answers."""


class Claim(Part, frozen=True):
    """A peer's place in the lane that it wants. Of two that conflict, the lower `since` holds."""

    since: Since
    """The step of its request."""
    gap: tuple[str | None, str | None] | None = None
    """Its new leader and follower. None: it has not chosen yet."""
    extra_m: dict[str, Finite] = {}
    """For either of them, the room beyond the headway that sensors have asked for."""


class RadioMessage(Part, frozen=True, tag_field="kind"):
    step: Index
    round: Index


class PathMessage(RadioMessage, frozen=True, tag="path"):
    """A vehicle's plan, to the coordinator or to its peers."""

    path_m: Numbers
    """From now to the end of the horizon."""
    prices: Numbers
    """Those that it was planned under, the penalty's pull included: so no loss can mislead."""
    course: Course
    remaining_ms: Finite
    """How long the sender will still wait for replies in this step."""
    request: Request | None = None
    fixed: bool = False
    """The path cannot be moved, at any price."""
    shortfall_m: dict[str, Finite] = {}
    """For partners in a lane change: how much more room the sender's sensors ask for."""
    sightings: list[Sighting] = []
    bid: Bid | None = None
    problem: Numbers | None = None
    """The whole private problem. Only `centralized` sends it, and so fails the privacy verdict."""
    at_limit: bytes = b""
    """A bit for each stage whose acceleration is at a limit, then one for each whose speed is."""
    agreed: bool = False
    """The path is within the tolerances of the last reply's copy, and asks for no new round."""
    passing: bool = False
    """It is changing lanes, and no longer follows anybody in the lane that it leaves."""
    claim: Claim | None = None
    """From a peer that wants to change lanes."""
    penalty: Penalty | None = None
    """From a peer: its adaptive penalty, which otherwise the coordinator learns."""
    repeated: bool = False
    """From a peer: this is not the path's first sending."""
    missing: tuple[str, ...] = ()
    """From a peer: those whose path of this step it asks for again."""
    news: News | None = None
    """Where sensors are late: its step, the path's start and its speed. Stand-ins keep it true."""


class Reply(RadioMessage, frozen=True, tag="reply"):
    """The coordinator's answer to one vehicle. It crosses the radio as a row of `Replies`."""

    converged: bool
    copy_m: Numbers
    """Empty where the receiver has no use for it."""
    prices: Numbers
    penalty: Penalty = field(default=1.0, name="stiffness")
    """The weight of the next round's penalty."""
    go: bool = False
    """The receiver's gap is open."""
    entering: tuple[str, ...] = ()
    """Vehicles that will change lanes ahead of the receiver."""
    unheard: tuple[str, ...] = ()
    """Members of the group that are not on the air."""
    tender: Tender | None = None
    plan: Numbers | None = None
    """The receiver's whole plan, from `centralized`."""
    lag_steps: Index = 0
    """How many steps older than this one the oldest path behind the reply is."""
    news: dict[str, News] = {}
    """Of the receiver's leaders, where sensors are late."""


class Replies(RadioMessage, frozen=True, tag="replies"):
    """A round's replies in one broadcast. They share `converged`, `unheard` and `lag_steps`."""

    rows: dict[str, Reply]


class Offers(RadioMessage, frozen=True, tag="offers"):
    """A tender for each of several vehicles, in one broadcast. Its `round` is 0."""

    tenders: dict[str, Tender]


class Packet(RadioMessage, frozen=True, tag="packet"):
    """From one user's controller to another. Its `round` is 0."""

    content: Annotated[bytes, Meta(max_length=MAX_CONTENT_BYTES)]
    """msgpack, of whatever the controller sent."""
    topic: Topic | None = None
    """The `kind` that the controller gave it."""


class Sealed(RadioMessage, frozen=True, tag="sealed"):
    """All that netsim reads of a message. The rest stays packed in its frame."""

    of_kind: str
    rows: tuple[str, ...] = ()
    """The vehicles that a reply or offers have a row for."""
    topic: str | None = None
