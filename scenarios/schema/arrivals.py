"""The vehicles that a flow brings. They follow from the seed and the flow, and from nothing else.

Times, radios and speeds are drawn by generators of their own. So a longer run begins with the same
vehicles, and a higher connected share changes only which of them have a radio.
"""

from collections.abc import Iterator
from itertools import count
from math import inf, log
from random import Random
from typing import NamedTuple

from colane.motion.road import Road
from colane.scenarios.schema.flows import Flow
from colane.scenarios.schema.vehicle import VehicleTable

LEAST_HEADWAY_S = 0.9
"""Between random arrivals in one lane."""
MAX_ARRIVALS = 30_000
"""In one run."""


class Newcomer(NamedTuple):
    """A flow's vehicle, and when it reaches the entry. It may have to wait there."""

    arrives_s: float
    flow: str
    vehicle: VehicleTable
    entry: tuple[int, float]
    """Its lane and s. Flows with the same entry share one line."""


def expected_count(flow: Flow, duration_s: float) -> float:
    return flow.per_hour * max(_until_s(flow, duration_s) - flow.from_s, 0.0) / 3600


def newcomers_of(flow: Flow, road: Road, seed: int, duration_s: float) -> list[Newcomer]:
    until_s = _until_s(flow, duration_s)
    arrivals = sorted(
        (time_s, lane) for lane in flow.lanes for time_s in _times_s(flow, lane, seed, until_s)
    )
    radios, speeds = (Random(f"{seed} flow {flow.id} {what}") for what in ("radios", "speeds"))
    return [
        Newcomer(
            time_s,
            flow.id,
            vehicle_of(
                flow, f"{flow.id}-{number}", lane, entry_m(flow, road, lane),
                1 + flow.speed_spread * (2 * speeds.random() - 1),
                radios.random() < flow.connected_share,
            ),
            (lane, entry_m(flow, road, lane)),
        )
        for number, (time_s, lane) in enumerate(arrivals)
    ]  # fmt: skip


def specimens_of(flow: Flow, road: Road) -> list[VehicleTable]:
    """The fastest vehicle that each of its lanes can bring, with a radio and without."""
    share = flow.connected_share
    return [
        vehicle_of(flow, flow.id, lane, entry_m(flow, road, lane), 1 + flow.speed_spread, connected)
        for lane in flow.lanes
        for connected in [True] * (share > 0) + [False] * (share < 1)
    ]


def unplaced(flow: Flow) -> VehicleTable:
    """One of its vehicles, for what does not depend on the road."""
    return vehicle_of(flow, flow.id, flow.lanes[0], 0.0, 1.0, flow.connected_share > 0)


def vehicle_of(
    flow: Flow, name: str, lane: int, tail_m: float, pace: float, connected: bool
) -> VehicleTable:
    """`pace` is the factor on the flow's speeds."""
    shared = flow.vehicle
    keys = {key: v for key in shared.model_fields_set if (v := getattr(shared, key)) is not None}
    if "target_speed_mps" in keys:
        keys["target_speed_mps"] *= pace
    length_m = keys.get("length_m", VehicleTable.model_fields["length_m"].default)
    return VehicleTable(
        id=name,
        lane=lane,
        s_m=tail_m + length_m / 2,
        speed_mps=flow.speed_mps * pace,
        cooperative=connected,
        driver=flow.driver,
        **keys,
    )


def entry_m(flow: Flow, road: Road, lane: int) -> float:
    """A road with no beginning is entered at s = 0."""
    if flow.s_m is not None:
        return flow.s_m
    start_m = max(road.map.start_m, road.lanes[lane].start_m)
    return 0.0 if start_m == -inf else start_m


def _until_s(flow: Flow, duration_s: float) -> float:
    return duration_s if flow.to_s is None else min(flow.to_s, duration_s)


def _times_s(flow: Flow, lane: int, seed: int, until_s: float) -> Iterator[float]:
    headway_s = 3600 * len(flow.lanes) / flow.per_hour
    if flow.arrivals == "even":
        first_s = flow.from_s + flow.lanes.index(lane) * 3600 / flow.per_hour
        for number in count():
            if (time_s := first_s + number * headway_s) >= until_s:
                return
            yield time_s
    random, time_s = Random(f"{seed} flow {flow.id} lane {lane}"), flow.from_s - LEAST_HEADWAY_S
    while True:
        time_s += LEAST_HEADWAY_S - max(headway_s - LEAST_HEADWAY_S, 0) * log(1 - random.random())
        if time_s >= until_s:
            return
        yield time_s
