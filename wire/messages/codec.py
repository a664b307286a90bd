"""Frames: one msgpack map each, turned into typed, frozen objects once."""

import msgspec

from colane.wire.messages import direct, radio

MAX_RADIO_BYTES = 1 << 18

Message = (
    radio.PathMessage
    | radio.Reply
    | radio.Offers
    | radio.Packet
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
    | direct.Resumed
    | direct.RadioAt
    | direct.Ready
    | direct.Failed
    | direct.Start
    | direct.Heartbeat
    | direct.Stop
    | direct.Report
)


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


class BadFrameError(ValueError):
    pass


encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Envelope).decode


def decode(frame: bytes, max_bytes: int | None = None) -> Envelope:
    if max_bytes is not None and len(frame) > max_bytes:
        raise BadFrameError(f"{len(frame)} bytes is over the limit of {max_bytes}")
    try:
        return _decode(frame)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BadFrameError(str(error)) from None


def kind_of(message: Message) -> str:
    return str(message.__struct_config__.tag)
