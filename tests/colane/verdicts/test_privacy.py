"""Every field of a radio frame has a bound, so nothing more can ride in it."""

import copy
import random

import msgpack
import msgspec
import pytest

import colane
from colane.results import Run
from colane.results.summary import conclude
from colane.runs.radio_frames import as_maps
from colane.verdicts import judge
from colane.verdicts.privacy import inspect
from colane.wire.messages import radio
from tests.colane.drawn import write_table
from tests.scenes import car, scene
from tests.talking import framed, reply_to

HORIZON = 5
ENVELOPE = {"run": "virtual0", "seq": 0, "sent_s": 0.1, "world_clock": True}
STAMP = {"step": 0, "round": 1, "prices": [0.0] * HORIZON}
SIGHTING = {"id": "b", "lanes": [0, 1], "path_m": [1.0, 2.0]}
OFFER = {"mean_mps": 14.0, "spread_mps": 1.0, "accel_mps2": 0.5, "fastest_mps": [15.0] * 3}
TENDER = {"number": 1, "duration_s": 25, "offers": [OFFER] * 5}
OLD_TENDER = {"number": 1, "spacing_s": 0.2, "paths_m": [[0.0] * 51] * 5}
PATH = ENVELOPE | {"source": "a", "target": "coordinator"}
PATH["body"] = STAMP | {
    "kind": "path",
    "path_m": [0.0] * (HORIZON + 1),
    "course": {"phase": "opening", "lane": 0, "other_lane": 1},
    "remaining_ms": 90,
    "request": {"to_lane": 1, "behind": "b", "ahead_of": None},
    "fixed": False,
    "shortfall_m": {"b": 2.0},
    "sightings": [SIGHTING],
    "bid": {"number": 1, "prices": [0.0] * 5, "to": "b"},
    "claim": {"since": -3, "gap": ["b", None], "extra_m": {"b": 0.5}},
    "penalty": 2.0,
    "repeated": True,
    "missing": ["b"],
    "at_limit": b"\xff\xc0",
    "agreed": True,
    "passing": True,
    "speed_mps": 14.0,
}
REPLY = ENVELOPE | {"source": "coordinator", "target": "a"}
REPLY["body"] = STAMP | {
    "kind": "reply",
    "converged": True,
    "copy_m": [0.0] * HORIZON,
    "stiffness": 1.0,
    "go": True,
    "entering": ["b"],
    "unheard": ["a", "b"],
    "tender": TENDER,
    "lag_steps": 2,
    "news": {"b": {"steps_old": 1, "s_m": -9.5, "speed_mps": 14.0, "plan_mps2": [-0.5] * 4}},
}
OLD_REPLY = REPLY | {"body": REPLY["body"] | {"tender": OLD_TENDER}}
OFFERS = ENVELOPE | {"source": "a", "target": "*"}
OFFERS["body"] = {"kind": "offers", "step": 0, "round": 0, "tenders": {"b": TENDER}}


def leaks(*frames):
    return inspect(frames, HORIZON, frozenset("ab"), lanes=2)[1]


def places(value, path=()):
    entries = value.items() if type(value) is dict else enumerate(value[:1])
    for key, entry in entries:
        yield (*path, key), entry
        if type(entry) in (dict, list):
            yield from places(entry, (*path, key))


def changed(frame, path, value):
    inner = frame = copy.deepcopy(frame)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return frame


def test_frames_with_every_field_pass():
    assert leaks(PATH, REPLY, OLD_REPLY, OFFERS, changed(PATH, ("body", "at_limit"), b"")) == []
    for frame, kind in ((PATH, radio.PathMessage), (REPLY, radio.Reply), (OFFERS, radio.Offers)):
        fields = set(kind.__struct_encode_fields__) - {"problem", "plan"}
        # Of a path's news, only the speed is sent.
        assert fields <= {"news" if key == "speed_mps" else key for key in frame["body"]}


@pytest.mark.parametrize(
    "frame", [PATH, REPLY, OLD_REPLY, OFFERS], ids=["path", "reply", "old", "offers"]
)
def test_nothing_can_be_added_to_any_field_or_put_in_its_place(frame):
    for path, value in places(frame):
        others = ["mass is 1500 kg", {"mass_kg": 1500}, [[[1500.0]]], float("nan"), 1e16, -1e16]
        if type(value) is list:
            others.append(value + value[-1:])
        if type(value) is dict:
            others.append(value | {"mass_kg": 1500.0})
        if type(value) is bool:
            others.append(1)
        for other in others:
            assert leaks(changed(frame, path, other)), (path, other)


def compact(frame):
    """The same message as the codec sends it."""
    numbers = {
        key: [1.5 * k * k for k in range(len(frame["body"][key]))]
        for key in ("path_m", "copy_m", "prices")
        if key in frame["body"]
    }
    fields = frame["body"] | numbers
    if "speed_mps" in fields:
        fields["news"] = [0, 0.0, fields.pop("speed_mps")]
    elif "news" in fields:
        fields["news"] = {"b": [-1, -9.5, 14.0, [-0.5] * (HORIZON - 1)]}
    body = msgspec.convert(fields, radio.PathMessage | radio.Reply | radio.Offers)
    body = reply_to("a", body) if isinstance(body, radio.Reply) else body
    return msgpack.unpackb(framed(frame["source"], "*", body).frame)


def every_place(value, path=()):
    yield path, value
    if type(value) in (dict, list):
        for key, entry in value.items() if type(value) is dict else enumerate(value):
            yield from every_place(entry, (*path, key))


@pytest.mark.parametrize("frame", [PATH, REPLY, OFFERS], ids=["path", "reply", "offers"])
def test_nothing_can_ride_anywhere_in_a_compact_frame(frame):
    held = [compact(frame)]
    assert leaks(*held) == []
    for path, value in list(every_place(held))[1:]:
        others = ["mass is 1500 kg", b"mass is 1500 kg", {"mass_kg": 1500}, [[[1500.0]]], 1e300]
        if type(value) is list:
            others += [[*value, 1500.0], [*value, None]]
        if type(value) is dict:
            others.append(value | {"mass_kg": next(iter(value.values()))})
        if type(value) is bytes:
            others += [value + b"\0", value[:3] + b"\0" + value[3:]]
        for other in others:
            assert leaks(*changed(held, path, other)), (path, other)


@pytest.mark.parametrize(
    ("series", "fits"),
    [
        (bytes([0, HORIZON, 1, 0b00011111]), True),
        (bytes([0, HORIZON, 1, 0b00111111]), False),
        (bytes([0, HORIZON + 1, 1, 0b00111111]), False),
        (bytes([128, HORIZON, 56]) + bytes(7 * HORIZON), True),
        (bytes([128, HORIZON, 64]) + bytes(8 * HORIZON), False),
    ],
    ids=["tight", "a bit in the padding", "a number more", "widest", "wider than a float"],
)
def test_a_packed_series_holds_its_numbers_and_nothing_else(series, fits):
    assert (leaks(changed(compact(PATH), (10,), series)) == []) is fits


def test_a_flag_that_means_nothing_fails():
    assert leaks(changed(compact(PATH), (12,), 15)) == []
    assert leaks(changed(compact(PATH), (12,), 16)) == ["a unknown message"]


@pytest.mark.parametrize(
    ("path", "value", "named"),
    [
        (("body", "shortfall_m"), {"1500 kg": 2.0}, "path.shortfall_m.1500 kg"),
        (("body", "path_m"), [0.0] * HORIZON, "path.path_m"),
        (("body", "course", "lane"), 2, "path.course.lane"),
        (("body", "course", "lane"), -1, "path.course.lane"),
        (("body", "step"), 2**31 + 1, "path.step"),
        (("body", "step"), 0.5, "path.step"),
        (("body", "at_limit"), b"\xff\xc0\x00", "path.at_limit"),
        (("body", "at_limit"), b"\xff\xc1", "path.at_limit"),
        (("body", "at_limit"), b"\xff\xe0", "path.at_limit"),
        (("body", "at_limit"), [0, 0], "path.at_limit"),
        (("body", "sightings"), [SIGHTING, SIGHTING | {"lanes": [0]}], "path.sightings"),
        (("body", "problem"), [1.0], "path.problem"),
        (("body", "kind"), "tick", "a tick message"),
        (("body",), None, "a unknown message"),
        (("run",), "1500 kg", "path.run"),
    ],
)
def test_a_leak_is_named(path, value, named):
    assert leaks(PATH, changed(PATH, path, value)) == [named]


@pytest.fixture
def privacy(drawn):
    def verdict(recorded, carried=1, steps=None, seqs=()):
        tables = scene(car("a", 0, 0.0), car("b", 1, 0.0), duration_s=0.2)
        folder = drawn(tables | {"control": {"horizon": HORIZON}}, steps=steps).folder
        (folder / "radio.msgpack").write_bytes(recorded)
        row = {"step": 0, "round": 1, "source": "a", "target": "coordinator", "kind": "path"}
        row |= {"bytes": 9, "planned_ms": 3, "measured_ms": 3, "fate": "delivered", "cause": ""}
        row |= {"sent_s": 0, "copy": 0}
        never_carried = [row | {"copy": 1}, row | {"bytes": ""}]
        rows = [row | {"seq": seq} for seq in seqs] or [row] * carried + never_carried
        write_table(folder / "messages.csv", rows)
        return judge(Run(folder))["privacy"]

    return verdict


def test_every_message_must_have_been_recorded(privacy):
    frame = msgpack.packb(PATH)
    assert privacy(frame * 2, carried=2).passed
    short = privacy(frame * 2, carried=3)
    assert (short.passed, short.reason) == (False, "only 2 of 3 radio messages were recorded")
    assert not privacy(b"", carried=0).passed


def test_a_broadcast_is_one_frame_however_many_rows_it_has_in_the_message_log(privacy):
    frame = msgpack.packb(compact(OFFERS))
    assert privacy(frame * 2, seqs=[1, 1, 2, 2]).passed
    assert "only 2 of 3" in privacy(frame * 2, seqs=[1, 1, 2, 3]).reason


def test_a_second_row_for_one_vehicle_cannot_hide_the_first(privacy):
    frame = msgpack.packb(compact(REPLY))
    row = msgpack.packb("a") + msgpack.packb(compact(REPLY)[9]["a"])
    assert privacy(frame).passed
    assert "reply.target" in privacy(frame.replace(b"\x81" + row, b"\x82" + row * 2)).reason


def test_a_repeated_key_cannot_hide_a_value_and_fails_a_run_that_stopped_early(privacy):
    twice = msgpack.Packer().pack_map_pairs([("seq", "mass is 1500 kg"), *PATH.items()])
    verdict = privacy(twice, steps=1)
    assert (verdict.passed, verdict.judged) == (False, True)
    assert "path.seq" in verdict.reason
    assert not privacy(msgpack.packb(PATH), steps=1).judged


@pytest.mark.parametrize("frame", [PATH, REPLY])
def test_a_frame_is_judged_as_if_in_full_however_like_an_earlier_one_it_is(frame):
    """One byte is changed at a time. Maps are never blanked, and so are the reference."""
    numbers = {"prices": [0.5, -2.0, 3.0, 0.0, 1.0]}
    clean = compact(frame | {"body": frame["body"] | numbers})
    packed, chance, failed = msgpack.packb(clean), random.Random(0), 0
    for at in list(range(len(packed))) * 12:
        damaged = packed[:at] + bytes([chance.randrange(256)]) + packed[at + 1 :]
        try:
            other = msgpack.unpackb(damaged, strict_map_key=False)
        except (ValueError, TypeError):
            continue
        try:
            expected = leaks(*as_maps(clean), *as_maps(other))
        except ValueError:
            expected = ["a unknown message"]
        assert leaks(clean, other) == expected
        failed += bool(expected)
    assert failed > 100


def test_a_frame_of_no_known_form_fails():
    assert leaks([1500.0]) == ["a unknown message"]


@pytest.mark.parametrize(
    ("horizon", "bits", "fits"),
    [(8, b"\xff\xff", True), (8, b"\xff\xff\x00", False), (15, b"\x00\x00\x00\x01", False)],
)
def test_the_bits_at_a_limit_are_two_for_each_stage(horizon, bits, fits):
    frame = {"body": {"kind": "path", "at_limit": bits}}
    assert (inspect([frame], horizon, frozenset("a"))[1] == []) is fits


@pytest.mark.parametrize(("sender", "judged"), [("sa", False), ("pat", True)])
def test_only_a_users_controller_may_send_what_it_likes(simulate, sender, judged):
    class Steady:
        def __init__(self, car): ...

        def step(self, now):
            return colane.Drive(0.0)

    run = simulate("paper", {"duration_s": 0.2, "vehicles.sa.controller": Steady})
    with (run.folder / "radio.msgpack").open("ab") as radio:
        radio.write(msgpack.packb({"source": sender, "body": {"kind": "packet", "content": b"x"}}))
    again = conclude(run.folder, report=False)
    assert ("privacy" not in again.not_judged) is judged and not again.verdicts["privacy"]
    assert ("a packet message" in again.summary["reasons"]["privacy"]) is judged
