"""802.11p, handed messages directly."""

from collections import Counter
from itertools import pairwise

import pytest

from colane.netsim.channel.its_g5.access import AIFS_S, SLOT_S
from colane.netsim.channel.its_g5.channel import ItsG5
from colane.netsim.channel.its_g5.congestion import Congestion
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.transmission import Transmission
from colane.scenarios.schema.radio import Background
from colane.wire.messages.setup import Place

AT_M = {"a": 0.0, "b": 20.0, "c": 100.0, "far": 1000.0}
PLACES = {name: Place(at_m, at_m, 0.0) for name, at_m in AT_M.items()}


def message(ready_s, size_bytes=200, station="a", to=("b",), kind="path", edition=()):
    return Transmission(station, frozenset(to), size_bytes, ready_s, kind, edition)


def carry(messages, control="off", per_km=0.0):
    channel = ItsG5(RadioSettings(Background(vehicles_per_km=per_km), control), PLACES, "seed")
    for each in messages:
        channel.send(each)
    decided = channel.advance(max(each.ready_s for each in messages) + 5.0)
    assert Counter(decided) == Counter(messages)
    return messages


def gaps_ms(messages):
    starts_s = sorted(frame.start_s for each in messages for frame in each.aired)
    return [(later - earlier) * 1000 for earlier, later in pairwise(starts_s)]


def causes(messages, receiver):
    return Counter(each.lost.get(receiver) for each in messages)


def test_on_an_idle_channel_a_frame_starts_within_a_slot_and_takes_its_airtime():
    [sent] = carry([message(1.0, 466)])
    assert 0 <= sent.waited_s < SLOT_S
    assert sent.end_s - sent.aired[0].start_s == pytest.approx(904e-6)


def test_a_frame_that_finds_the_channel_busy_waits_for_aifs_and_up_to_15_slots():
    pairs = [(message(n, 1000), message(n + 0.0005, station="b", to="a")) for n in range(200)]
    carry([each for pair in pairs for each in pair])
    slots = [(second.aired[0].start_s - first.end_s - AIFS_S) / SLOT_S for first, second in pairs]
    assert {round(each, 3) for each in slots} == set(range(16))


def test_tied_senders_do_not_hear_each_other_and_a_third_hears_at_most_the_nearer():
    from_a = [message(n, to=("c", "b")) for n in range(100)]
    from_c = [message(n, station="c", to=("a", "b")) for n in range(100)]
    carry(from_a + from_c)
    assert causes(from_a, "c") == causes(from_c, "a") == {"half duplex": 100}
    assert causes(from_c, "b") == {"receiver busy": 100}
    assert set(causes(from_a, "b")) == {None, "collision"}


def test_distance_and_hidden_senders_each_lose_frames_under_their_own_name():
    quiet, crowded = (
        carry([message(n / 50, to=("c", "far")) for n in range(400)], per_km=per_km)
        for per_km in (0.0, 200.0)
    )
    assert causes(quiet, "far") == {"too weak": 400}
    assert set(causes(quiet, "c")) <= {None, "noise"} and causes(quiet, "c")[None] > 390
    assert causes(crowded, "c")["receiver busy"] > 20 and causes(crowded, "c")["collision"] > 5


def test_a_long_message_goes_in_several_frames_and_needs_them_all():
    short, long = (
        carry([message(n / 10, size_bytes, to=("c",)) for n in range(300)], per_km=150.0)
        for size_bytes in (1398, 3 * 1398 + 1)
    )
    assert [frame.size_bytes for frame in long[0].aired] == [1398, 1398, 1398, 1]
    assert causes(long, "c")[None] < 0.75 * causes(short, "c")[None]


@pytest.mark.parametrize(
    ("control", "size_bytes", "gate_ms"),
    [("adaptive", 200, 25.0), ("adaptive", 1398, 2.144 / 0.03), ("reactive", 200, 100.0)],
)
def test_the_gate_spaces_a_stations_frames(control, size_bytes, gate_ms):
    sent = carry([message(0.0, size_bytes) for _ in range(5)], control)
    assert gaps_ms(sent) == pytest.approx([gate_ms] * 4, abs=SLOT_S * 1000)
    assert sent[-1].waited_s * 1000 == pytest.approx(4 * gate_ms, abs=0.1)


@pytest.mark.parametrize(
    ("control", "busy", "gate_ms"),
    [
        ("off", 0.8, 0.0),
        ("adaptive", 0.27, 1 / 0.03),
        ("adaptive", 0.6, 1 / 0.006),
        ("adaptive", 0.7, 1000.0),
        ("reactive", 0.29, 100.0),
        ("reactive", 0.45, 400.0),
        ("reactive", 0.61, 1000.0),
    ],
)
def test_a_busier_channel_closes_the_gate_for_longer(control, busy, gate_ms):
    assert Congestion(control, busy).gate_s(0.001) * 1000 == pytest.approx(gate_ms)


def test_the_stations_own_frames_count_towards_congestion_until_they_stop():
    congestion = Congestion("reactive", 0.25)
    for number in range(101):
        congestion.note_frame(number / 100, 0.001)
    assert congestion.gate_s(0.001) == 0.2
    congestion.note_frame(2.0, 0.001)
    assert congestion.gate_s(0.001) == 0.1


def test_a_newer_message_takes_the_place_of_one_at_the_gate():
    first, stale, offer, newer = carry(
        [
            message(0.0, edition=(1,)),
            message(0.001, edition=(2,)),
            message(0.002, kind="offers"),
            message(0.010, edition=(3,)),
        ],
        "adaptive",
    )
    assert stale.lost == {"b": "replaced"} and not stale.aired
    assert stale.waited_s == pytest.approx(0.009)
    assert first.end_s < newer.end_s < offer.end_s


def test_nothing_is_replaced_by_a_message_for_others_or_once_it_is_partly_sent():
    sent = carry(
        [
            message(0.0, 2000, edition=(1,)),
            message(0.001, to=("b", "c"), edition=(2,)),
            message(0.002, to=("c",), edition=(3,)),
        ],
        "adaptive",
    )
    assert [each.unsent_bytes for each in sent] == [0, 0, 0]


def test_a_flood_of_paths_does_not_starve_an_offer():
    paths = [message(n / 200, edition=(n,)) for n in range(200)]
    [offer, *_] = carry([message(0.5, kind="offers"), *paths], "adaptive")
    assert offer.aired and offer.waited_s < 0.051


def test_what_cannot_pass_the_gate_in_two_seconds_expires():
    sent = carry([message(0.0) for _ in range(30)], "reactive")
    assert [each.lost.get("b") for each in sent[20:]] == ["expired"] * 10
    assert all(each.aired for each in sent[:20])


@pytest.mark.parametrize(
    ("busy", "gate_ms"), [(0.29, 50), (0.35, 100), (0.45, 200), (0.61, 250), (0.65, 1000)]
)
def test_table_a2_has_shorter_gates(busy, gate_ms):
    short_gates = Congestion("reactive", busy, "A.2")
    assert short_gates.gate_s(0.0005) * 1000 == pytest.approx(gate_ms)


def test_reactive_control_keeps_the_longest_frames_to_3_percent_of_the_time():
    assert Congestion("reactive", 0.0).gate_s(0.0042) == pytest.approx(0.14)


def test_adaptive_control_averages_the_busy_ratio_with_its_last_value():
    congestion = Congestion("adaptive", 0.5)
    settled = 0.0012 * (0.68 - 0.5) / 0.016
    congestion.note_frame(0.0, 0.02)  # 0.6 in this window
    congestion.note_frame(0.2, 0.001)
    duty_cycle = 0.984 * settled + 0.0012 * (0.68 - 0.55)
    assert congestion.gate_s(0.001) == pytest.approx(0.001 / duty_cycle, rel=1e-6)


def test_a_station_neither_defers_to_nor_is_throttled_by_one_that_it_cannot_hear():
    crowd = [message(n / 1000, 1398, name) for n in range(0, 900, 6) for name in "ac"]
    far = [message(n / 10 + 0.0005, station="far") for n in range(9)]
    carry(crowd + far)
    assert max(each.waited_s for each in far) < SLOT_S
    assert far[-1].aired[0].busy_ratio < 0.01 and crowd[-1].aired[0].busy_ratio > 0.3


def test_a_hidden_frame_that_begins_later_still_spoils_the_first():
    places = {name: Place(at_m, at_m, 0.0) for name, at_m in (("a", 0), ("b", 170), ("c", 320))}
    channel = ItsG5(RadioSettings(Background(vehicles_per_km=0), "off"), places, "seed")
    first = [message(n, 1000) for n in range(100)]
    second = [message(n + 0.0005, 1000, station="c") for n in range(100)]
    for each in first + second:
        channel.send(each)
    channel.advance(200.0)
    assert causes(first, "b")["collision"] > 85 and causes(second, "b")["receiver busy"] > 95


def test_the_channel_forgets_stations_that_have_left_but_sends_what_they_handed_over():
    channel = ItsG5(RadioSettings(), PLACES, "seed")
    sent = [message(0.0), message(0.001)]
    for each in sent:
        channel.send(each)
    channel.advance(0.002)
    channel.keep_only({"b"})
    channel.advance(1.0)
    channel.keep_only({"b"})
    assert all(each.aired for each in sent)
    assert "a" not in {*channel._stations, *channel._congestion, *channel._access._idle_s}


def test_a_signed_beacon_of_350_bytes_is_a_background_of_254():
    signed = RadioSettings(header_bytes=44)
    assert RadioSettings().airtime_s(254) == signed.airtime_s(350)
