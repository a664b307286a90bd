"""How a radio frame is laid out: a flat msgpack array, with nil for a field that is not in use."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from colane.wire.messages.radio import MAX_CONTENT_BYTES, Finite, Index, Numbers, Since, Topic
from colane.wire.messages.series import Series

End = str | Literal[0, 1]
"""A vehicle's name, 0 for the coordinator, or 1 for everyone."""
PER_OCTAVE = 256
Octaves = Annotated[int, Meta(ge=-29 * PER_OCTAVE, le=29 * PER_OCTAVE)]
"""A penalty's logarithm. The adaptive penalty's eighths of an octave come through exactly."""
# A row can take a few bytes and stand for hundreds of numbers. No frame has room for this many.
_ROWS = Meta(min_length=1, max_length=512)


class _Array(Struct, array_like=True, forbid_unknown_fields=True, gc=False):
    pass


class PackedSightings(_Array):
    ids: list[str]
    lanes: list[tuple[Index, ...]]
    s_m: Series
    strides_m: Series


class PackedTender(_Array):
    number: Index
    duration_s: Annotated[float, Meta(gt=0, le=1000)]
    offers: Series


class PackedBid(_Array):
    number: Index
    prices: Series
    to: str | None


class PackedClaim(_Array):
    since: Since
    gap: tuple[str | None, str | None] | None
    extra_mm: dict[str, Finite] | None


class _Head(_Array):
    """The kind's number comes first."""

    run: str
    source: End
    target: End
    seq: Index
    sent_s: Finite
    world_clock: bool
    step: Index
    round: Index


HeadFields = tuple[str, Any, Any, int, float, bool, int, int]


class ShortPathFrame(_Head, tag=0):
    """A short frame or row ends before a last field that it has no use for."""

    path_m: Series
    prices: Series
    remaining_10us: Finite
    flags: Annotated[int, Meta(ge=0, le=15)]
    """From the lowest bit: fixed, agreed, passing, repeated."""
    phase: Annotated[int, Meta(ge=0, le=3)]
    lane: int
    other_lane: int | None
    penalty: Octaves | None
    at_limit: bytes | None
    shortfall_m: dict[str, Finite] | None
    request: tuple[int, str | None, str | None] | None
    claim: PackedClaim | None
    bid: PackedBid | None
    sightings: PackedSightings | None
    missing: tuple[str, ...] | None
    problem: Numbers | None


class PathFrame(ShortPathFrame, tag=0):
    speed_mmps: Index | None = None


class PackedNews(_Array):
    steps_old: Since
    s_mm: Finite
    speed_mmps: Index
    plan_mps2: Series


class ShortPackedReply(_Array):
    flags: Annotated[int, Meta(ge=0, le=3)]
    """From the lowest bit: go, and that it answers a path of an earlier step."""
    prices: Series
    copy_m: Series
    penalty: Octaves
    entering: tuple[str, ...] | None
    tender: PackedTender | None
    plan: Numbers | None


class PackedReply(ShortPackedReply):
    news: dict[str, PackedNews] = {}


class RepliesFrame(_Head, tag=1):
    rows: Annotated[dict[str, PackedReply], _ROWS]
    converged: bool
    lag_steps: Index
    unheard: tuple[str, ...]


class OffersFrame(_Head, tag=2):
    rows: Annotated[dict[str, PackedTender], Meta(max_length=_ROWS.max_length)]


class ShortPacketFrame(_Head, tag=3):
    content: Annotated[bytes, Meta(max_length=MAX_CONTENT_BYTES)]


class PacketFrame(ShortPacketFrame, tag=3):
    topic: Topic | None = None


WithRows = RepliesFrame | OffersFrame
Frame = PathFrame | WithRows | PacketFrame
SentFrame = ShortPathFrame | WithRows | ShortPacketFrame
