"""Frames: what arrives is what was sent, and anything else is refused."""

from contextlib import suppress
from math import inf, nan

import msgpack
import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from colane.driving.course import Course, Phase, Request
from colane.runs.radio_frames import as_maps
from colane.wire.messages.codec import (
    FRAME_BYTES,
    BadFrameError,
    Envelope,
    decode,
    encode,
    for_the_radio,
)
from colane.wire.messages.direct import Hello
from colane.wire.messages.radio import (
    Bid,
    Claim,
    Offer,
    Offers,
    Packet,
    PathMessage,
    Replies,
    Reply,
    Sighting,
    Tender,
)
from tests.talking import framed, steady

# Numbers that lie on every grid, so that they must come through exactly.
number = st.integers(-(2**20), 2**20).map(lambda quarters: quarters / 4)
numbers, index, flag = st.lists(number, max_size=20), st.integers(0, 2**31), st.booleans()
name, lane = st.text(min_size=1, max_size=6), st.integers(0, 9)
names, by_name = st.lists(name, max_size=3).map(tuple), st.dictionaries(name, number, max_size=2)
penalty = st.integers(-32, 64).map(lambda eighths: 2 ** (eighths / 8))
offers = st.builds(Offer, number, number, number, st.tuples(number, number, number))
tenders = st.builds(Tender, index, st.just(25.0), st.lists(offers, min_size=1, max_size=5))
someone = st.none() | name
sightings = st.builds(
    Sighting, name, st.lists(lane, max_size=2).map(tuple), st.tuples(number, number)
)
paths = st.builds(
    PathMessage,
    *(index, index, numbers, numbers),
    st.builds(Course, st.sampled_from(Phase), lane, st.none() | lane),
    number,
    **dict.fromkeys(("fixed", "agreed", "passing", "repeated"), flag),
    request=st.none() | st.builds(Request, lane, someone, someone),
    shortfall_m=by_name,
    sightings=st.lists(sightings, max_size=3),
    bid=st.none() | st.builds(Bid, index, numbers, st.just("") | name),
    problem=st.none() | st.lists(st.floats(-1e15, 1e15), max_size=3),
    at_limit=st.binary(max_size=4),
    claim=st.none() | st.builds(Claim, index, st.none() | st.tuples(someone, someone), by_name),
    penalty=st.none() | penalty,
    missing=names,
)


@st.composite
def replies(draw):
    step, round_ = draw(index), draw(index)
    row = st.builds(
        Reply,
        *(st.just(step), st.sampled_from([0, round_]), st.just(draw(flag)), numbers, numbers),
        penalty=penalty,
        go=flag,
        entering=names,
        unheard=st.just(draw(names)),
        tender=st.none() | tenders,
        plan=st.none() | st.lists(st.floats(-1e15, 1e15), max_size=3),
        lag_steps=st.just(draw(index)),
    )
    return Replies(step, round_, draw(st.dictionaries(name, row, min_size=1, max_size=2)))


messages = (
    paths
    | replies()
    | st.builds(Offers, index, index, st.dictionaries(name, tenders, max_size=3))
    | st.builds(Packet, index, index, st.binary())
)
envelopes = st.builds(framed, name, st.just("*"), messages, st.floats(0, 1e6), index, flag)
SEEDED = settings(derandomize=True, deadline=None)
PATH = framed("a", "coordinator", steady(0.0, prices=[1.0] * 15))
TENDER = Tender(1200, 25.0, [Offer(33.3, 2.1, 0.7, (39.9, 37.0, 35.0))] * 5)


@SEEDED
@given(envelopes)
def test_every_field_arrives_and_a_run_folders_reader_sees_the_same(envelope):
    assert decode(encode(envelope)) == envelope
    body = envelope.body
    rows = body.rows if isinstance(body, Replies) else {"*": body}
    read = msgspec.convert(as_maps(msgpack.unpackb(envelope.frame)), list[Envelope])
    assert {each.target: each.body for each in read} == rows


@SEEDED
@given(envelopes, st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_a_damaged_frame_is_refused_or_is_still_a_sound_message(envelope, at, noise):
    frame = bytearray(envelope.frame)
    at %= len(frame)
    with pytest.raises(BadFrameError):
        decode(bytes(frame[:at]))
    frame[at : at + len(noise)] = noise
    with suppress(BadFrameError):
        body = decode(bytes(frame)).body
        assert msgspec.convert(body, type(body)) == body


def test_no_byte_of_a_series_header_can_be_changed_into_a_crash():
    fields = msgpack.unpackb(PATH.frame)
    refused = 0
    for place, at, byte in (
        (p, at, byte) for p in (9, 10) for at in range(5) for byte in range(256)
    ):
        series = fields[place][:at] + bytes([byte]) + fields[place][at + 1 :]
        try:
            path = decode(msgpack.packb([*fields[:place], series, *fields[place + 1 :]])).body
            assert all(abs(value) <= 1e15 for value in path.path_m + path.prices)
        except BadFrameError:
            refused += 1
    assert refused > 1000


@pytest.mark.parametrize("value", [nan, inf, -inf, 1e16, -1.7e308])
def test_a_wild_number_is_sent_without_an_error_and_refused_on_arrival(value):
    for fields in (
        {"path_m": [0.0, 1.0, value]},
        {"prices": [0.0, value]},
        {"remaining_ms": value},
        {"penalty": value},
        {"shortfall_m": {"b": value}},
        {"bid": Bid(0, [value])},
        {"claim": Claim(0, None, {"b": value})},
        {"sightings": [Sighting("b", (0,), (0.0, value))]},
    ):
        frame = framed("a", "*", steady(0.0, **fields)).frame
        with pytest.raises(BadFrameError):
            decode(frame)


def test_an_unknown_field_an_oversized_frame_and_a_radio_message_as_a_map_are_refused():
    hello = Envelope("run", "a", "world", 0, 0.0, True, Hello("agent", 1, ""))
    assert decode(encode(hello)) == hello
    fields = msgpack.unpackb(PATH.frame)
    for frame in (
        msgpack.unpackb(encode(hello)) | {"frame": b""},
        [*fields, 1500, 1500],
        *as_maps(fields),
    ):
        with pytest.raises(BadFrameError):
            decode(msgpack.packb(frame))
    with pytest.raises(BadFrameError, match="over the limit"):
        decode(PATH.frame, max_bytes=20)


def test_an_auctions_tenders_fit_one_frame():
    offered = Offers(1200, 0, {f"vehicle{n}": TENDER for n in range(16)})
    assert len(framed("vehicle0", "*", offered).frame) <= FRAME_BYTES


@pytest.mark.parametrize("count", [3, 12, 100])
def test_replies_are_split_only_to_fit_and_tenders_never_come_before_prices(count):
    row = Reply(7, 1, False, [k * (1.5 + k / 256) for k in range(15)], [-8.0] * 15, tender=TENDER)
    rows = {f"v{n}": row for n in range(count)}
    sent = for_the_radio(
        Envelope("run", "coordinator", "*", 126, 0.7, True, Replies(7, 1, rows)), 0.1
    )
    heard = [decode(each.frame) for each in sent]
    assert [each.seq for each in heard] == [each.seq for each in sent]
    assert [each.seq - 126 for each in heard] == list(range(len(sent)))
    assert max(len(each.frame) for each in sent) <= FRAME_BYTES
    priced = [each.body for each in heard if isinstance(each.body, Replies)]
    assert len(priced) == (1 if count < 100 else 7)
    got = {name: reply for part in priced for name, reply in part.rows.items()}
    offered = {name for each in heard[len(priced) :] for name in each.body.tenders}
    assert {name: replace(reply, tender=TENDER) for name, reply in got.items()} == rows
    assert offered == {name for name, reply in got.items() if not reply.tender}
    assert bool(offered) == (count > 3)


@given(replies())
def test_a_vehicle_unpacks_only_its_own_row(body):
    for part in for_the_radio(Envelope("run", "coordinator", "*", 1, 0.0, True, body), 0.1):
        whole = decode(encode(part)).body
        if isinstance(whole, Replies):
            for reader, row in whole.rows.items():
                assert decode(encode(part), reader=reader).body == replace(
                    whole, rows={reader: row}
                )
            assert not decode(encode(part), reader="a stranger").body.rows
