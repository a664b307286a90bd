"""Which gap a vehicle gets, and when it may go.

The vehicles here hold their speeds whatever the prices, so a situation lasts for as long as a test
needs it. Only what would cross the radio is looked at, and the pairs that a round logs.
"""

import pytest

import colane
from colane.agreement.gaps.requests import GapRequests
from colane.agreement.negotiation import Negotiation
from colane.driving.course import Course, Phase, Request
from colane.runners.setups import process_setups
from colane.scenarios.maps.road_table import build_road
from colane.wire.messages.radio import Bid, Sighting
from colane.wire.runtime.machine import Log
from tests.scenes import car, scene
from tests.talking import steady

IN_LANE_1 = Course(Phase.KEEPING, 1)
ASKING = Course(Phase.OPENING, 0, 1)
AHEAD, BEHIND = ("s", "a"), ("a", "s")


class Group:
    """The subject s and its fellows, with a coordinator or as the peer s sees them."""

    def __init__(self, names, road=None, **control):
        cars = [car(name, 1, -100.0 * place) for place, name in enumerate(names)]
        scenario = colane.load_scenario(scene(*cars, format=2, road=road, control=control))
        road, claims = build_road(scenario.road), None
        setups = process_setups(scenario, road)
        setup = setups.get("coordinator") or setups["s"].agreement
        if "coordinator" not in setups:
            claims = GapRequests(setup, road, Log(), "s")
            claims.all_heard = True
        self._negotiation = Negotiation(setup, road, Log(), claims)
        self.step, self.replies, self.pairs = 0, {}, set()

    def drive(self, duration_s, vehicles, strangers=None, bids=None):
        """`vehicles` has each one's fields for `steady`, and `strangers` a place and a speed.

        `bids` gives the subject's prices for its offers. By default all bid as nominal vehicles.
        """
        for _ in range(round(duration_s * 10)):
            seen = [self._sighting(name, *each) for name, each in (strangers or {}).items()]
            paths = {
                name: steady(step=self.step, sightings=seen, bid=self._bid(name, bids), **fields)
                for name, fields in vehicles.items()
            }
            self.replies, facts = self._negotiation.answer(self.step, 1, paths, self.step / 10)
            self.step, self.pairs = self.step + 1, set(facts["pairs"])
        return self

    def _sighting(self, name, s_m, speed_mps):
        return Sighting(name, (1,), tuple(s_m + speed_mps * (self.step + k) / 10 for k in (0, 1)))

    def _bid(self, name, bids):
        if tender := name in self.replies and self.replies[name].tender:
            if bids and name == "s":
                return Bid(tender.number, bids(tender.offers))
            costs = [each.spread_mps**2 + each.accel_mps2**2 for each in tender.offers]
            return Bid(tender.number, [10 * tender.duration_s * cost for cost in costs])
        return None


def subject(behind=None, ahead_of=None, s_m=0.0, **fields):
    return {"s_m": s_m, "course": ASKING, "request": Request(1, behind, ahead_of)} | fields


def in_lane_1(s_m, **fields):
    return {"s_m": s_m, "course": IN_LANE_1, **fields}


def asking(ahead, behind):
    """Prices for the two gaps round one vehicle: the faster offer leads ahead of it."""

    def prices(offers):
        fastest_mps = max(offer.mean_mps for offer in offers)
        return [ahead if offer.mean_mps == fastest_mps else behind for offer in offers]

    return prices


def test_the_papers_price_doubles_twice_for_a_gap_that_outlasts_the_patience():
    group = Group("sa", coupling="paper", gap_weight=500.0, patience_s=2.0)
    stuck = {"s": subject(behind="a"), "a": in_lane_1(1.0)}
    prices = [sum(group.drive(span_s, stuck).replies["s"].prices) for span_s in (2, 4, 4, 4)]
    assert prices == pytest.approx([500, 1000, 2000, 2000], rel=0.1)


@pytest.mark.parametrize(
    ("short_m", "goes"), [(0.0, [True, True]), (0.3, [False, True]), (0.7, [False, False])]
)
def test_a_gap_that_stays_a_hair_short_counts_as_open_after_a_second(short_m, goes):
    group = Group("sa", headway_m=15.0)
    vehicles = {"s": subject(behind="a"), "a": in_lane_1(15.0 - short_m)}
    assert [group.drive(span_s, vehicles).replies["s"].go for span_s in (0.9, 0.3)] == goes


@pytest.mark.parametrize(("names", "gap"), [("s", BEHIND), ("sab", ("s", "b"))])
def test_a_gap_behind_what_stands_is_given_up_only_if_that_has_gone_silent(names, gap):
    vehicles = {"s": subject(behind="a", speed_mps=1.0)}
    assert gap in Group(names).drive(4, vehicles, {"a": (30.0, 0.0), "b": (40.0, 0.0)}).pairs


def test_a_request_outlasts_a_silence_unless_its_driver_has_asked_for_another_gap():
    other = {"a": in_lane_1(0.0)}
    group = Group("sa").drive(1, other | {"s": subject()}, bids=asking(ahead=0.0, behind=3000.0))
    assert group.drive(2.5, other).drive(0.1, other | {"s": subject()}).pairs == {AHEAD}
    assert group.drive(1, other).drive(0.1, other | {"s": subject(behind="a")}).pairs == {BEHIND}


@pytest.mark.parametrize(("then_behind", "gap"), [(1800.0, AHEAD), (800.0, BEHIND)])
def test_a_gap_that_is_being_opened_is_left_only_for_a_much_cheaper_one(then_behind, gap):
    abreast = {"s": subject(), "a": in_lane_1(0.0)}
    group = Group("sa").drive(1, abreast, bids=asking(ahead=2000.0, behind=3000.0))
    assert group.pairs == {AHEAD}
    assert group.drive(7, abreast, bids=asking(ahead=2000.0, behind=then_behind)).pairs == {gap}
    fresh = Group("sa").drive(1, abreast, bids=asking(ahead=2000.0, behind=then_behind))
    assert fresh.pairs == {BEHIND}


@pytest.mark.parametrize(("end_m", "gap"), [(2000.0, AHEAD), (120.0, BEHIND)])
def test_a_cheap_gap_is_passed_over_if_it_would_open_too_near_the_lanes_end(end_m, gap):
    group = Group("sa", road={"lane_ends": [{"lane": 0, "at_m": end_m}]})
    vehicles = {"s": subject(), "a": in_lane_1(10.0)}
    assert group.drive(1, vehicles, bids=asking(ahead=0.0, behind=1500.0)).pairs == {gap}


@pytest.mark.parametrize(("apart_m", "is_taken"), [(120.0, True), (34.0, False)])
def test_a_gap_between_drivers_without_a_radio_needs_more_than_two_headways(apart_m, is_taken):
    strangers = {"a": (apart_m / 2, 30.0), "b": (-apart_m / 2, 30.0)}
    group = Group("s", headway_m=15.0).drive(1, {"s": subject(speed_mps=30.0)}, strangers)
    assert group.pairs and (group.pairs == {("a", "s"), ("s", "b")}) == is_taken


def test_a_stranger_that_leaves_too_little_room_and_keeps_pace_is_let_by():
    group = Group("s", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    vehicles, strangers = {"s": subject(shortfall_m={"a": 4.0})}, {"a": (-9.0, 14.0)}
    assert group.drive(2, vehicles, strangers).pairs == {AHEAD}
    assert group.drive(2, vehicles, strangers).pairs == {BEHIND}


@pytest.mark.parametrize(("lacks_m", "gap"), [(10.0, AHEAD), (50.0, BEHIND)])
def test_a_stranger_is_let_by_if_the_gap_to_it_would_take_too_long_to_open(lacks_m, gap):
    group = Group("s", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    vehicles = {"s": subject(shortfall_m={"a": lacks_m})}
    assert group.drive(4, vehicles, {"a": (-9.0, 13.0)}).pairs == {gap}


def test_a_gap_that_its_leader_and_a_stranger_keep_too_short_is_given_up():
    group = Group("sa", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    vehicles = {"s": subject(request=None), "a": in_lane_1(8.0)}
    assert ("s", "b") in group.drive(2, vehicles, {"b": (-11.0, 14.0)}).pairs
    assert ("s", "b") not in group.drive(2, vehicles, {"b": (-11.0, 14.0)}).pairs


def test_a_stranger_that_was_let_by_but_slows_for_the_subject_is_merged_ahead_of():
    group = Group("s", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    vehicles = {"s": subject(request=None, shortfall_m={"a": 4.0})}
    assert group.drive(4, vehicles, {"a": (-9.0, 14.0)}).pairs == {BEHIND}
    assert group.drive(0.2, vehicles, {"a": (-1.0, 12.0)}).pairs == {AHEAD}


@pytest.mark.parametrize(("speed_mps", "gap"), [(14.0, AHEAD), (22.0, BEHIND)])
def test_a_merge_takes_the_gap_beside_it_once_speeds_are_matched_and_needs_no_tender(
    speed_mps, gap
):
    group = Group("sa", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    group.drive(0.1, {"s": subject(request=None), "a": in_lane_1(-10.0, speed_mps=speed_mps)})
    assert group.pairs == {gap} and not group.replies["s"].tender


@pytest.mark.parametrize(("passes_mps", "gap"), [(14.5, AHEAD), (16.0, BEHIND)])
def test_a_merge_keeps_its_gap_until_its_follower_is_clearly_ahead(passes_mps, gap):
    group = Group("sa", road={"lane_ends": [{"lane": 0, "at_m": 300.0}]})
    vehicles = {"s": subject(request=None), "a": in_lane_1(-1.5, speed_mps=passes_mps)}
    assert group.drive(5, vehicles).pairs == {gap}


def test_a_stranger_is_not_taken_to_refuse_a_merge_that_is_beside_a_solid_line():
    road = {"lane_ends": [{"lane": 0, "at_m": 300.0}]}
    group = Group("s", road=road | {"solid_lines": [{"between": [0, 1], "to_m": 100.0}]})
    vehicles, strangers = {"s": subject(request=None, shortfall_m={"a": 4.0})}, {"a": (-9.0, 14.0)}
    assert group.drive(9, vehicles, strangers).pairs == {AHEAD}
    assert group.drive(2, vehicles, strangers).pairs == {BEHIND}


def test_a_merge_that_is_late_keeps_the_follower_that_is_behind_it():
    group = Group("sa", road={"lane_ends": [{"lane": 0, "at_m": 90.0}]})
    assert group.drive(0.1, {"s": subject(request=None), "a": in_lane_1(-10.0)}).pairs == {AHEAD}


def test_a_stranger_that_was_let_by_but_stops_to_make_room_is_merged_ahead_of():
    group = Group("s", road={"lane_ends": [{"lane": 0, "at_m": 40.0}]})
    waiting, behind = subject(request=None, speed_mps=0.0), {"a": (-9.0, 0.0)}
    assert group.drive(4, {"s": waiting | {"shortfall_m": {"a": 2.0}}}, behind).pairs == {BEHIND}
    assert group.drive(0.2, {"s": waiting}, behind).pairs == {AHEAD}


def test_the_foremost_of_those_whose_lane_ends_chooses_first_whoever_asked_first():
    group = Group("esa", road={"lane_ends": [{"lane": 0, "at_m": 150.0}]})
    vehicles = {"e": subject(ahead_of="a", s_m=-20.0), "a": in_lane_1(10.0)}
    group.drive(0.5, vehicles | {"s": {"s_m": 0.0}})
    assert BEHIND in group.drive(0.1, vehicles | {"s": subject(request=None)}).pairs


def test_tenders_that_share_no_vehicle_run_at_once():
    vehicles = {"s": subject(), "t": subject(s_m=-5000.0)}
    for at in range(16):
        vehicles |= {f"a{at}": in_lane_1(40.0 * at - 320), f"b{at}": in_lane_1(40.0 * at - 5320)}
    replies = Group(list(vehicles)).drive(0.1, vehicles).replies
    assert replies["s"].tender and replies["t"].tender
