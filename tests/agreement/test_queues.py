"""No set of places in the queues makes vehicles wait for one another in a circle."""

from graphlib import CycleError, TopologicalSorter

from hypothesis import given
from hypothesis import strategies as st

from colane.agreement.gaps.queues import Gap, Queues, edges_of
from colane.agreement.traffic import Traffic
from colane.driving.course import Course, Phase
from tests.talking import HORIZON, steady


def queues_of(**places):
    paths = {
        name: steady(s_m, course=Course(Phase.KEEPING, lane))
        for name, (lane, s_m) in places.items()
    }
    return Queues(Traffic(paths, HORIZON))


def can_be_ordered(edges):
    order = TopologicalSorter()
    for leader, follower in edges:
        order.add(follower, leader)
    try:
        order.prepare()
    except CycleError:
        return False
    return True


def test_two_that_swap_lanes_cannot_each_go_behind_or_ahead_of_the_other():
    behind, ahead = Gap("right", None), Gap(None, "right")
    queues = queues_of(right=(0, 0.0), left=(1, 0.0))
    assert queues.allows("left", behind) and queues.allows("left", ahead)
    queues.insert("right", 1, Gap("left", None))
    assert queues.allows("left", ahead) and not queues.allows("left", behind)

    queues = queues_of(right=(0, 0.0), left=(1, 0.0))
    queues.insert("right", 1, Gap(None, "left"))
    assert queues.allows("left", behind) and not queues.allows("left", ahead)


def test_a_vehicle_cannot_enter_ahead_of_one_that_it_follows_through_others():
    queues = queues_of(first=(0, 40.0), between=(0, 20.0), last=(0, 0.0), other=(1, 10.0))
    queues.insert("first", 1, Gap("other", None))
    allowed = [gap for gap in queues.gaps(1) if queues.allows("last", gap)]
    assert allowed == [Gap("first", None)]


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 50)), min_size=3, max_size=8), st.data()
)
def test_a_gap_is_allowed_just_when_some_order_satisfies_every_pair(places, data):
    named = {f"car{index}": place for index, place in enumerate(places)}
    queues = queues_of(**named)
    for name, (lane, _) in named.items():
        to_lane = data.draw(st.sampled_from([0, 2])) if lane == 1 else 1
        gaps = queues.gaps(to_lane)
        allowed = [gap for gap in gaps if queues.allows(name, gap)]
        assert allowed == [g for g in gaps if can_be_ordered([*queues.edges, *edges_of(name, g)])]
        assert allowed, "there is always a place"
        queues.insert(name, to_lane, data.draw(st.sampled_from(allowed)))
