"""The summary's lines on what the road carried."""

from collections.abc import Iterator
from typing import Any

from colane.runs.files import RunFiles
from colane.scenarios.wording import counted

_SENTENCES = {
    "flow": {
        "flow_per_hour": "{:,.0f} an hour passed",
        "served_share": "{:.1%} of those that were due to",
        "demand_per_hour": "{:,.0f} an hour arrived",
    },
    "delay": {
        "mean_delay_s": "{:z.1f} s a vehicle, with the wait to enter",
        "stopped_share": "{:.0%} stopped",
    },
    "driving": {
        "hardest_braking_mps2": "anyone's braking up to {:.1f} m/s2",
        "least_ttc_s": "least time to collision {:.1f} s",
        "energy_kwh_per_100km": "{:.1f} kWh per 100 km",
    },
}


def traffic_rows(run: RunFiles) -> Iterator[tuple[str, str]]:
    """Only with flows or a place to count at. `summary.json` always has the figures."""
    traffic, scenario = run.figures.get("traffic"), run.scenario
    if not traffic or not (scenario.flows or scenario.measure.at_m is not None):
        return
    if held := traffic["waited_for_process"]:
        yield (
            "pool",
            f"{counted(held, 'vehicle')} could not enter for want of a free process, which adds to "
            "the delay; `colane check` says how many the scenario needs",
        )
    yield "vehicles", _counts(traffic)
    yield "measured", _window(run, traffic["measured_s"])
    for label, parts in _SENTENCES.items():
        if known := [
            text.format(traffic[k]) for k, text in parts.items() if traffic[k] is not None
        ]:
            yield label, "; ".join(known)


def _counts(traffic: dict[str, Any]) -> str:
    text = "{arrived} arrived = {left} left + {on_road} on the road + {waiting_to_enter} waiting"
    return f"{text} to enter".format(**traffic)


def _window(run: RunFiles, measured_s: float) -> str:
    measure = run.scenario.measure
    if not measured_s:
        return f"nothing: the run ended within its warm-up of {measure.from_s:g} s"
    place = "where they leave" if measure.at_m is None else f"at {measure.at_m:g} m"
    return f"for {measured_s:g} s from {measure.from_s:g} s, counting vehicles {place}"
