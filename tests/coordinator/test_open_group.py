"""The coordinator of an open group, whose members it knows only by their paths."""

import pickle

from msgspec.structs import replace

from colane.wire.messages.radio import Sighting
from tests.talking import Talk, setups, steady


class Roadside(Talk):
    def __init__(self, stretch_m=None):
        setup = setups()["coordinator"]
        group = replace(setup.protocol, members=(), takes_newcomers=True, stretch_m=stretch_m)
        super().__init__(replace(setup, protocol=group))

    def step(self, step, places_m, **fields):
        """The replies that leave as soon as these paths have come."""
        out = []
        for name, s_m in places_m.items():
            out += self.tell(name, steady(s_m, step, **fields), 100 * step + 3)
        return {name: reply for _, replies in out for name, reply in replies.rows.items()}


def test_a_vehicle_is_awaited_from_the_step_after_its_first_path():
    station = Roadside()
    assert set(station.step(0, {"f-0": 100.0, "f-1": 0.0})) == {"f-0"}
    assert set(station.step(1, {"f-0": 100.0, "f-1": 0.0})) == {"f-0", "f-1"}


def test_nobody_waits_for_a_vehicle_whose_last_path_led_out_of_the_stretch():
    station = Roadside((0.0, 104.0))
    for step in range(3):
        station.step(step, {"f-0": 100.0, "f-1": 0.0})
    assert set(station.step(3, {"f-1": 0.0})) == {"f-1"}
    assert station.logged("round")[-1]["unheard"] == ()


def test_a_silent_vehicle_that_nobody_sees_is_named_for_two_seconds_and_then_forgotten():
    station, named = Roadside(), []
    for step in range(3):
        station.step(step, {"far": 5000.0, "f-1": 0.0})
    for step in range(3, 40):
        at_once = station.step(step, {"f-1": 0.0})
        reply = at_once.get("f-1") or station.wake()[0][1].rows["f-1"]
        assert reply.converged and (at_once or step < 14)
        named.append(reply.unheard)
    assert named.count(("far",)) == 20 and named[-1] == ()


def test_a_reply_names_those_that_are_seen_and_not_heard():
    station = Roadside()
    seen = [Sighting(name, (0,), (s_m, s_m + 1.4)) for name, s_m in (("f-0", 90), ("mute", 50))]
    station.step(0, {"f-0": 90.0, "f-1": 0.0})
    assert station.step(1, {"f-0": 90.0, "f-1": 0.0}, sightings=seen)["f-1"].unheard == ("mute",)


def test_what_it_remembers_does_not_grow_with_the_vehicles_that_have_passed():
    station, sizes = Roadside((0.0, 40.0)), []
    for step in range(900):
        here = range(max(step - 28, 0), step + 1)
        station.step(step, {f"f-{at}": -1.4 * at for at in here[::-1] if at % 2 == 0})
        machine = station.machine
        penalties = machine._negotiation._half._penalty
        kept = machine._attendance._newest, machine._negotiation._requests.members, penalties._last
        sizes.append(len(pickle.dumps((kept, list(machine._attendance._took_s)))))
    assert max(sizes[600:]) < 1.1 * max(sizes[:300])
