"""The numbers in a summary's `figures`: their paths, which runs can have them, and their names.

This is what a requirement may bound. A test holds it against real summaries, both ways.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from math import isfinite
from typing import Any, NamedTuple

from colane.scenarios.schema.scenario import Scenario
from colane.scenarios.wording import nearest

INDEX = "N"
"""In a path: a place in a list, from 0."""


class Precondition(NamedTuple):
    holds: Callable[[Scenario], object]
    words: str


class FigureGroup(NamedTuple):
    paths: str
    """Apart by spaces. `a.{b,c}` is `a.b` and `a.c`."""
    needs: tuple[Precondition, ...] = ()
    """What shows before a run that it cannot have them."""
    empty_if: str = "the run did not measure it"
    """Why one that could have had them has none."""


# Of the kinds of vehicle, so that no answer depends on which of them a seed brings.
_TWO = Precondition(lambda given: given.flows or len(given.vehicles) > 1, "a second vehicle")
_AGENT = Precondition(
    lambda given: any(each.cooperative for each in given.kinds), "a vehicle with a radio"
)
_GROUP = Precondition(
    lambda given: any(map(given.agrees, given.kinds)), "vehicles that agree their paths by radio"
)
_SENDER = Precondition(
    lambda given: any(given.agrees(each) or given.controller_of(each) for each in given.kinds),
    "a vehicle that uses its radio",
)
_FLOWS = Precondition(lambda given: given.flows, "[[flows]]")
_COUNTED = Precondition(
    lambda given: given.flows or given.measure.at_m is not None, "[[flows]] or measure.at_m"
)
_MEASURED = Precondition(
    lambda given: given.measure.from_s < given.duration_s, "a duration_s beyond measure.from_s"
)
_CHANNEL = Precondition(lambda given: given.network.radio, "network.radio")
_DISTANCE = Precondition(
    lambda given: given.network.depends_on_distance, "network.radio or network.range_m"
)
_ROADSIDE = Precondition(
    lambda scenario: (
        scenario.network.depends_on_distance and not (scenario.among_peers or scenario.carrier)
    ),
    "a roadside coordinator, and network.radio or network.range_m",
)

_SPREAD = "{min,median,p99,max}"
_GROUPS = (
    FigureGroup("steps missed_steps period_ms"),
    FigureGroup(
        f"step_ms.{_SPREAD} rounds.{{first,mean,max}} on_time.{{steps,rounds_max}} "
        "mean_step_parts_ms.{solve,uplink,coordinator,downlink,resends,stall,link} "
        "misses_by_cause.{solve,uplink,coordinator,downlink,resends,stall,link,rounds,process}",
        (_AGENT,),
    ),
    FigureGroup(f"on_time.step_ms.{_SPREAD}", (_AGENT,), "no step was on time"),
    FigureGroup(
        "vehicle_steps.{count,on_time,on_time_share}",
        (_AGENT,),
        "no vehicle with a radio was on the road",
    ),
    FigureGroup("on_time.rounds_mean", (_SENDER,), "no step on time had a round"),
    FigureGroup("commands_without_agreement", (_GROUP,)),
    FigureGroup("agreement_age_ms.{median,p99,max}", (_GROUP,), "nothing was ever agreed"),
    FigureGroup(
        "oldest_agreement_ms.{median,p99,max}",
        (_GROUP,),
        "in no step did every vehicle have an agreement",
    ),
    FigureGroup(
        "cost comfort.{jerk_p99_mps3,hardest_braking_mps2,peak_lateral_accel_mps2}", (_AGENT,)
    ),
    FigureGroup("closest_approach_m closest_at_s", (_TWO,), "no two vehicles met"),
    FigureGroup("least_gap.{gap_m,time_s}", (_TWO, _AGENT), "nobody closed up on a vehicle ahead"),
    FigureGroup(
        "lane_changes.N.{to_lane,requested_s,started_s,done_s}",
        empty_if="there was no such lane change, or it did not get that far",
    ),
    FigureGroup(
        "messages.{sent,delivered,dropped,in_flight,bad_frames,bytes} "
        "messages.dropped_by_cause.{loss,burst,outage,queue,collision,noise,replaced,expired} "
        "messages.dropped_by_cause.{half_duplex,receiver_busy,too_weak,out_of_range,no_free_slot} "
        "radio.{frames_per_s,duty_cycle,largest_frame_bytes}",
        (_SENDER,),
    ),
    FigureGroup(
        f"messages.delay_ms.{_SPREAD} messages.beyond_planned_ms.{_SPREAD}",
        (_SENDER,),
        "no message was timed across the radio",
    ),
    FigureGroup("radio.busy_ratio", (_SENDER, _CHANNEL), "no frame was sent"),
    FigureGroup(
        "radio.by_distance.N.{from_m,to_m,sent,delivery,delay_ms}",
        (_SENDER, _DISTANCE),
        "there is no such bin of distance, or nothing arrived in it",
    ),
    FigureGroup(
        "real_links.N.{least_ms,median_ms,p99_ms}", empty_if="there was no such link between hosts"
    ),
    FigureGroup("radio.roadside.{s_m,furthest_vehicle_m,reach_m}", (_GROUP, _ROADSIDE)),
    FigureGroup(
        "traffic.{measured_s,hardest_braking_mps2,arrived,entered,left,on_road} "
        "traffic.{waiting_to_enter,waited_for_process}"
    ),
    FigureGroup("traffic.flow_per_hour", (_COUNTED, _MEASURED)),
    FigureGroup(
        "traffic.{demand_per_hour,served_share}",
        (_FLOWS, _MEASURED),
        "no vehicle was due at measure.at_m in the measured time",
    ),
    FigureGroup(
        "traffic.{mean_delay_s,stopped_share,energy_kwh_per_100km}",
        (_MEASURED,),
        "nobody drove in the measured time",
    ),
    FigureGroup(
        "following.{median_gap_m,median_time_gap_s} following.news_age_ms.{median,p99}",
        (_TWO, _MEASURED),
        "nobody drove behind another within sensors.range_m",
    ),
    FigureGroup("traffic.least_ttc_s", (_TWO,), "nobody closed in on a vehicle ahead"),
)

# How a bound on a figure opens a sentence. Any other is called by its path.
_GOALS = {
    "following.median_gap_m": "following at {}",
    "following.median_time_gap_s": "following at a time gap of {}",
    "vehicle_steps.on_time_share": "meeting {} of the vehicles' deadlines",
    "closest_approach_m": "a closest approach of {}",
    "least_gap.gap_m": "a least gap of {}",
    "comfort.hardest_braking_mps2": "braking at {}",
    "traffic.flow_per_hour": "carrying {}",
    "traffic.mean_delay_s": "a mean delay of {}",
    "traffic.served_share": "serving {} of the demand",
    "traffic.stopped_share": "stopping {} of the vehicles",
    "traffic.least_ttc_s": "a time to collision of {}",
    "traffic.energy_kwh_per_100km": "driving on {}",
}
_UNITS = {
    "ms": "ms", "s": "s", "m": "m", "mps": "m/s", "mps2": "m/s2", "mps3": "m/s3", "bytes": "bytes",
    "per_s": "a second", "per_hour": "vehicles an hour", "kwh_per_100km": "kWh per 100 km",
    "per_km": "a km", "dbm": "dBm", "kbps": "kbit/s", "mbps": "Mbit/s",
}  # fmt: skip


def _spelt_out(paths: str) -> Iterator[str]:
    for path in paths.split():
        stem, _, endings = path.removesuffix("}").partition("{")
        yield from (stem + ending for ending in endings.split(","))


FIGURES = {path: group for group in _GROUPS for path in _spelt_out(group.paths)}


def entry_of(path: str) -> str:
    """The key in `FIGURES` that a path would have."""
    return re.sub(r"(?<=\.)[0-9]+(?=\.|$)", INDEX, path)


def why_unavailable(path: str, scenario: Scenario) -> str | None:
    """Why no run of the scenario can have the figure, if that is so."""
    entry = entry_of(path)
    if entry not in FIGURES:
        return _unknown(entry)
    lacking = next((need for need in FIGURES[entry].needs if not need.holds(scenario)), None)
    return lacking and f"this scenario cannot have {path}, which needs {lacking.words}"


def _unknown(entry: str) -> str:
    if parts := _below(entry):
        return f"{entry} is not one number; add one of .{', .'.join(parts)}"
    last = entry.rpartition(".")[2]
    near = [path for path in FIGURES if path.endswith(f".{last}")]
    if guess := near[0] if len(near) == 1 else nearest(entry, FIGURES):
        return f"there is no figure {entry}; did you mean {guess.replace(INDEX, '0')}?"
    while entry and not _below(entry):
        entry = entry.rpartition(".")[0]
    where = f"{entry} has" if entry else "there are"
    return f"there is no such figure; {where} {', '.join(_below(entry))}"


def _below(entry: str) -> list[str]:
    stem = f"{entry}." * bool(entry)
    rests = (path.removeprefix(stem) for path in FIGURES if path.startswith(stem))
    return list(dict.fromkeys(rest.partition(".")[0].replace(INDEX, "0") for rest in rests))


def number_at(figures: Mapping[str, Any], path: str) -> float | None:
    """The figure at a path of the catalogue, or None if the run has no finite number there."""
    value: Any = figures
    counts = False  # a count by cause leaves out the causes that never occurred
    for key in path.split("."):
        if isinstance(value, list):
            value = value[int(key)] if int(key) < len(value) else None
        elif isinstance(value, Mapping):
            value = value.get(key.replace("_", " "), 0) if counts else value.get(key)
        else:
            return None
        counts = key.endswith("_by_cause")
    return value if isinstance(value, int | float) and isfinite(value) else None


def unit_of(path: str) -> str:
    """Of a figure or a scenario key, from its name. Empty for a count or a share."""
    for name in reversed(path.lower().split(".")):
        if suffixes := [suffix for suffix in _UNITS if f"_{name}".endswith(f"_{suffix}")]:
            return _UNITS[max(suffixes, key=len)]
    return ""


def goal_of(path: str, amount: str) -> str:
    """Such as "following at 18 m or less"."""
    return _GOALS.get(path, f"keeping {path} at {{}}").format(amount)
