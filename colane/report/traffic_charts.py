"""Flow, delay and the queue over time, by the same rules as `figures.traffic`."""

from collections.abc import Iterable

import numpy as np

from colane.report.chart import Chart, Curve, TimeSpan
from colane.report.page import COLOURS
from colane.report.scene import NO_RADIO_COLOUR, RunView
from colane.runs.figures.traffic import mean_delays_s
from colane.runs.trips import SAME_TIME_S, Trips

_INTERVALS_S = (10, 20, 30, 60, 120, 300)
_MOST_INTERVALS = 30


def traffic_charts(scene: RunView) -> list[Chart]:
    if not scene.flowing:
        return []
    trips, measure = scene.run.trips, scene.run.scenario.measure
    edges = interval_edges(trips, interval_s([trips.end_s]))
    spacing_s, warm_up_s = float(edges[1] * trips.period_s), min(measure.from_s, trips.end_s)
    spans = (TimeSpan("warm-up", NO_RADIO_COLOUR, 0.0, warm_up_s),) * bool(warm_up_s)
    each = f"Each point stands for {spacing_s:g} s." + " The warm-up is shaded." * bool(spans)
    place = "leaving the road" if measure.at_m is None else f"passing {measure.at_m:g} m"
    sums = over_time(trips, edges)

    def chart(name: str, title: str, label: str, note: str, **curves: str) -> Chart:
        series = [
            Curve(words, colour, sums[key], "points", 0.5)
            for (key, words), colour in zip(curves.items(), COLOURS, strict=False)
        ]
        return Chart(
            name, title, label, series, spacing_s, scale="from zero", spans=spans, note=note,
            wide=name == "vehicles",
        )  # fmt: skip

    lost = "All the time that anybody lost, waiting or driving, over the vehicles that came."
    return [
        chart("flow", "Flow", "vehicles an hour", each, flow=place, demand="arriving"),
        chart("delay", "Delay", "delay (s a vehicle)", lost, delay="mean delay"),
        chart("vehicles", "Vehicles", "vehicles", "", on_road="on the road",
              waiting="waiting to enter"),
    ]  # fmt: skip


def interval_s(durations_s: Iterable[float]) -> float:
    """A round time in which enough vehicles pass for a rate to mean something."""
    longest_s = max(durations_s)
    fitting = (each for each in _INTERVALS_S if longest_s <= each * _MOST_INTERVALS)
    return min(next(fitting, _INTERVALS_S[-1]), longest_s)


def interval_edges(trips: Trips, length_s: float) -> np.ndarray:
    """In steps. What is left over at the end joins the last interval."""
    width = max(round(length_s / trips.period_s), 1)
    return np.append(np.arange(max(trips.steps // width, 1)) * width, trips.steps)


def over_time(trips: Trips, edges: np.ndarray) -> dict[str, np.ndarray]:
    """For each interval: the rates, the mean delay, and the mean numbers of vehicles."""
    ticks_s = np.arange(trips.steps + 1) * trips.period_s - SAME_TIME_S
    times_s = [(t.arrived_s, t.entered_s, t.counted_s, t.left_s) for t in trips.rows]
    # How many before each tick. What never happened is NaN, which sorts last.
    arrived, entered, counted, left = (
        np.searchsorted(np.sort(each), ticks_s)
        for each in np.array(times_s, dtype=float).reshape(-1, 4).T
    )
    listed = np.searchsorted(sorted(t.arrived_s for t in trips.rows if not t.flow), ticks_s)
    steps = np.diff(edges)
    hours = steps * trips.period_s / 3600
    return {
        "flow": (np.diff(counted[edges]) / hours).round(),
        "demand": (np.diff((arrived - listed)[edges]) / hours).round(),
        "delay": np.array(mean_delays_s(trips, edges), dtype=float),
        "on_road": (np.add.reduceat((entered - left)[1:], edges[:-1]) / steps).round(1),
        "waiting": (np.add.reduceat((arrived - entered)[1:], edges[:-1]) / steps).round(1),
    }
