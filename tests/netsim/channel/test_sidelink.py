"""Sidelink, handed messages directly."""

from collections import Counter

import pytest

from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.sidelink import Sidelink
from colane.netsim.channel.transmission import Transmission
from colane.scenarios.schema.radio import Background
from colane.wire.messages.setup import Place

AT_M = {"a": 0.0, "b": 100.0, "c": 200.0, "far": 1000.0}
PLACES = {name: Place(at_m, at_m, 0.0) for name, at_m in AT_M.items()}


def every_period(count, station="a", to=("b",), size_bytes=200):
    return [Transmission(station, frozenset(to), size_bytes, n / 10 + 1e-9) for n in range(count)]


def carry(messages, per_km=0.0, **settings):
    channel = Sidelink(RadioSettings(Background(vehicles_per_km=per_km), **settings), PLACES, "")
    for each in messages:
        channel.send(each)
    assert Counter(channel.advance(1000.0)) == Counter(messages)
    return messages


@pytest.mark.parametrize(("window_ms", "slots"), [(10.0, 15), (5.0, 5)])
def test_a_frame_takes_any_slot_of_its_window(window_ms, slots):
    sent = carry(every_period(300), selection_window_ms=window_ms)
    delays_ms = {round((each.end_s - each.ready_s) * 1000, 3) for each in sent}
    assert delays_ms == {window_ms - slot / 2 for slot in range(slots)}


def test_two_senders_share_one_slot_in_15_and_then_nobody_hears_both():
    from_a, from_c = every_period(1500, to=("b", "c", "far")), every_period(1500, "c")
    carry(from_a + from_c)
    shared = [(a, c) for a, c in zip(from_a, from_c, strict=True) if a.end_s == c.end_s]
    assert len(shared) == pytest.approx(100, abs=30)
    assert all(a.lost["c"] == "half duplex" for a, _ in shared)
    assert all("collision" in (a.lost.get("b"), c.lost.get("b")) for a, c in shared)
    assert sum("b" in each.lost for each in from_a) <= len(shared)
    assert {each.lost["far"] for each in from_a} == {"too weak"}


def test_a_long_message_takes_several_slots_or_is_refused():
    fits, too_long = carry(every_period(1, size_bytes=1200) + every_period(1, size_bytes=7000))
    assert [frame.size_bytes for frame in fits.aired] == [564, 564, 72]
    assert len({frame.start_s for frame in fits.aired}) == 3
    assert too_long.lost == {"b": "no free slot"} and not too_long.aired


def test_sensing_avoids_most_of_the_background():
    blind, sensing = (
        sum("b" in each.lost for each in carry(every_period(600), 120.0, candidates=candidates))
        for candidates in (1, 3)
    )
    assert 0 < sensing < blind / 3
