"""Frames, turned into typed, frozen objects once: a map if direct, an array on the radio."""

from collections.abc import Collection, Iterator
from typing import Any, get_args

import msgspec
from msgspec.structs import replace

from colane.processes import COORDINATOR, EVERYONE, NETSIM
from colane.wire.messages import direct, layout, radio
from colane.wire.messages.compact import laid_out, message_of

MAX_RADIO_BYTES = 1 << 18
# What ITS-G5 carries in one frame. Only a message with a row for each vehicle can be split to fit.
FRAME_BYTES = 1398
# A part's `seq`, and the count of its rows, may each take a few bytes more than none would.
_SLACK_BYTES = 6
_ENDS = (COORDINATOR, EVERYONE)
_CODES = {name: code for code, name in enumerate(_ENDS)}
_ARRAY_MARKS = frozenset([*range(0x90, 0xA0), 0xDC, 0xDD])

Message = (
    radio.PathMessage
    | radio.Reply
    | radio.Replies
    | radio.Offers
    | radio.Packet
    | radio.Sealed
    | direct.Tick
    | direct.Command
    | direct.PhaseBegan
    | direct.WindowsChanged
    | direct.Positions
    | direct.Nudge
    | direct.Release
    | direct.Act
    | direct.Acted
    | direct.Hello
    | direct.Welcome
    | direct.Rehearsal
    | direct.Assignment
    | direct.Resumed
    | direct.RadioAt
    | direct.Ready
    | direct.Failed
    | direct.Start
    | direct.Heartbeat
    | direct.Stop
    | direct.Report
)
_KINDS: dict[type, str] = {kind: kind.__struct_config__.tag for kind in get_args(Message)} | {
    radio.Replies: "reply",
    layout.PathFrame: "path",
    layout.RepliesFrame: "reply",
    layout.OffersFrame: "offers",
    layout.PacketFrame: "packet",
}


class Envelope(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    run: str
    source: str
    target: str
    seq: radio.Index
    sent_s: radio.Finite
    """In run time, by the sender's clock."""
    world_clock: bool
    """Whether that clock is the world's own, or only set by it."""
    body: Message


class RadioEnvelope(Envelope, frozen=True):
    frame: bytes
    """As its sender made it. A receiver's `body` is what these bytes say; a sender's is exact."""


class BadFrameError(ValueError):
    pass


_encode = msgspec.msgpack.Encoder().encode
_decode_map = msgspec.msgpack.Decoder(Envelope).decode
_decode_array = msgspec.msgpack.Decoder(layout.Frame).decode


def encode(envelope: Envelope) -> bytes:
    """A radio message must have been through `for_the_radio`, or have come from `decode`."""
    return envelope.frame if isinstance(envelope, RadioEnvelope) else _encode(envelope)


def for_the_radio(envelope: Envelope, period_s: float) -> list[RadioEnvelope]:
    """The frames of a message, numbered from its `seq` on. The period sets how it is rounded."""
    run, source, target, seq, sent_s, world_clock, body = msgspec.structs.astuple(envelope)[:7]
    ends = _CODES.get(source, source), _CODES.get(target, target)
    whole = laid_out((run, *ends, seq, sent_s, world_clock, body.step, body.round), body, period_s)
    frame = _encode(whole)
    if len(frame) <= FRAME_BYTES or not isinstance(whole, layout.WithRows):
        return [RadioEnvelope(run, source, target, seq, sent_s, world_clock, body, frame)]
    envelopes: list[RadioEnvelope] = []
    for number, part in enumerate(_split(whole), seq):
        frame, held = _encode(replace(part, seq=number)), _share_of(body, part)
        envelopes.append(
            RadioEnvelope(run, source, target, number, sent_s, world_clock, held, frame)
        )
    return envelopes


def decode(frame: bytes, max_bytes: int | None = None, reader: str | None = None) -> Envelope:
    """A `reader` has only what it needs unpacked: netsim nothing, and a vehicle its own row."""
    if max_bytes is not None and len(frame) > max_bytes:
        raise BadFrameError(f"{len(frame)} bytes is over the limit of {max_bytes}")
    try:
        if frame and frame[0] in _ARRAY_MARKS:
            return _read(frame, reader)
        envelope = _decode_map(frame)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BadFrameError(str(error)) from None
    if isinstance(envelope.body, radio.RadioMessage):
        raise BadFrameError("a radio message that is not a radio frame")
    return envelope


def as_received(envelope: Envelope) -> Envelope:
    """For a runner without sockets: what netsim would read from one, or its `BadFrameError`."""
    on_radio = isinstance(envelope, RadioEnvelope)
    return decode(encode(envelope), MAX_RADIO_BYTES) if on_radio else envelope


def kind_of(message: Message) -> str:
    return message.of_kind if type(message) is radio.Sealed else _KINDS[type(message)]


def topic_of(message: Message) -> str | None:
    """The kind that a user's controller has given its packet."""
    return message.topic if isinstance(message, radio.Packet | radio.Sealed) else None


def rows_of(message: radio.RadioMessage) -> Collection[str]:
    """The vehicles that a reply or offers have a row for."""
    if isinstance(message, radio.Offers):
        return message.tenders
    return message.rows if isinstance(message, radio.Replies | radio.Sealed) else ()


def _read(frame: bytes, reader: str | None) -> RadioEnvelope:
    head = _decode_array(frame)
    source = head.source if isinstance(head.source, str) else _ENDS[head.source]
    target = head.target if isinstance(head.target, str) else _ENDS[head.target]
    if reader == NETSIM:
        rows = tuple(getattr(head, "rows", ()))
        topic = head.topic if isinstance(head, layout.PacketFrame) else None
        body = radio.Sealed(head.step, head.round, _KINDS[type(head)], rows, topic)
    elif reader and isinstance(head, layout.WithRows):
        own: Any = {reader: head.rows[reader]} if reader in head.rows else {}
        body = message_of(replace(head, rows=own))
    else:
        body = message_of(head)
    return RadioEnvelope(
        head.run, source, target, head.seq, head.sent_s, head.world_clock, body, frame
    )


def _split(whole: layout.WithRows) -> Iterator[layout.WithRows]:
    """Prices first: tenders follow in frames of their own."""
    if isinstance(whole, layout.OffersFrame):
        yield from _filled(whole)
        return
    rows = whole.rows.items()
    yield from _filled(replace(whole, rows={name: replace(row, tender=None) for name, row in rows}))
    if tenders := {name: row.tender for name, row in rows if row.tender}:
        stamps = whole.seq, whole.sent_s, whole.world_clock, whole.step, 0
        yield from _filled(
            layout.OffersFrame(whole.run, whole.source, whole.target, *stamps, tenders)
        )


def _share_of(body: Any, part: layout.WithRows) -> radio.Replies | radio.Offers:
    if isinstance(part, layout.RepliesFrame):
        return replace(
            body, rows={name: replace(body.rows[name], tender=None) for name in part.rows}
        )
    if isinstance(body, radio.Offers):
        return replace(body, tenders={name: body.tenders[name] for name in part.rows})
    return radio.Offers(body.step, 0, {name: body.rows[name].tender for name in part.rows})


def _filled(whole: Any) -> Iterator[Any]:
    """As few frames as hold the rows in their order. A row that is too large goes alone."""
    room = left = FRAME_BYTES - _SLACK_BYTES - len(_encode(replace(whole, rows={})))
    rows: dict[str, Any] = {}
    for name, row in whole.rows.items():
        size = len(_encode(name)) + len(_encode(row))
        if rows and size > left:
            yield replace(whole, rows=rows)
            rows, left = {}, room
        rows[name], left = row, left - size
    yield replace(whole, rows=rows)
