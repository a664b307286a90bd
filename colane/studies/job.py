"""One run of a study, and the few figures that are kept of it."""

from pathlib import Path

from msgspec import Struct

from colane.results import Run
from colane.runs.figures.columns import columns_of
from colane.scenarios.errors import InputError
from colane.scenarios.schema.flows import Flow
from colane.scenarios.schema.scenario import Scenario

MAX_SEEDS = 1000
VERDICTS = ("deadline", "safety", "manoeuvre")
"""Those that harsher conditions can break; privacy depends on the algorithm alone."""
# Any other key of the network or the sensors is taken to draw random numbers.
_CERTAIN_KEYS = {"latency_ms", "rate_kbps", "queue_bytes", "outages", "links"}
_CERTAIN_KEYS |= {"range_m", "roadside_s_m", "delay_s"}


class Job(Struct, frozen=True):
    scenario: Scenario
    clock: str
    out: Path | None = None
    """Where to keep the run's folder, with its report; none: it is thrown away."""
    allow_fmu: bool = False


class JobResult(Struct, frozen=True):
    """In the order of the columns of `results.csv`. A run that broke has only its `error`."""

    complete: bool = False
    passed: bool = False
    deadline: bool | None = None
    privacy: bool | None = None
    safety: bool | None = None
    manoeuvre: bool | None = None
    steps: int | None = None
    missed_steps: int | None = None
    step_median_ms: float | None = None
    step_p99_ms: float | None = None
    step_max_ms: float | None = None
    rounds_mean: float | None = None
    rounds_max: int | None = None
    closest_approach_m: float | None = None
    lane_change_done_s: float | None = None
    """When the last lane change was done; none if one never was."""
    cost: float | None = None
    messages_sent: int | None = None
    messages_dropped: int | None = None
    host_too_busy: bool = False
    reason: str = ""
    """Why each verdict that failed did so."""
    error: str = ""
    on_time_max_ms: float | None = None
    """A step that misses gives up before its deadline, so its time says nothing."""
    on_time_rounds_mean: float | None = None
    agreement_age_p99_ms: float | None = None
    """Of the oldest in each step in which every vehicle had one."""
    least_gap_m: float | None = None
    on_time_vehicle_share: float | None = None
    demand_per_hour: float | None = None
    flow_per_hour: float | None = None
    served_share: float | None = None
    mean_delay_s: float | None = None
    stopped_share: float | None = None
    waiting_to_enter: int | None = None
    waited_for_process: int | None = None
    least_ttc_s: float | None = None
    energy_kwh_per_100km: float | None = None
    anyones_hardest_braking_mps2: float | None = None
    idle_steps: int = 0
    """Those with no radio on the road, which were neither on time nor missed."""
    requirements: bool | None = None
    required: dict[str, float | None] = {}
    """Each figure that a requirement bounds, by its path."""

    @property
    def misses_in_words(self) -> str:
        return f"{self.missed_steps} of {(self.steps or 0) - self.idle_steps} steps"

    @classmethod
    def of(cls, run: Run) -> "JobResult":
        if not run.complete:
            return cls(error=run.summary["error"] or "the run ended early")
        columns = columns_of(run)
        failed = [name for name in run.verdicts if columns[name] is False]
        return cls(
            **{name: columns[name] for name in cls.__struct_fields__ if name in columns},
            idle_steps=len(run.steps) - len(run.timed_steps),
            host_too_busy=run.summary["host_too_busy"],
            required={
                each["figure"]: each["value"] for each in run.summary.get("requirements", ())
            },
            reason=" | ".join(f"{name}: {run.summary['reasons'][name]}" for name in failed),
        )


def verdicts_of(*scenarios: Scenario) -> tuple[str, ...]:
    """Those that a study of these scenarios reports."""
    return VERDICTS + ("requirements",) * any(each.require for each in scenarios)


def seeds_of(scenario: Scenario, count: int) -> range:
    """A study's seeds count up from the scenario's own."""
    if not 1 <= count <= MAX_SEEDS:
        raise InputError(f"--seeds: must be from 1 to {MAX_SEEDS}, not {count}")
    return range(scenario.seed, scenario.seed + count)


def is_random(scenario: Scenario, clock: str = "virtual") -> bool:
    """False if every seed gives the same run, which only the virtual clock can.

    Nothing shows whether a user's controller draws random numbers, so it is taken to.
    """
    if clock != "virtual" or any(map(_is_drawn, scenario.flows)) or scenario.controllers:
        return True
    if any(vehicle.driver == "sumo" for vehicle in scenario.vehicles):
        return True
    tables = [
        each.model_dump(exclude_defaults=True) for each in (scenario.network, scenario.sensors)
    ]
    tables += [link.changes for link in scenario.network.links]
    return any(key not in _CERTAIN_KEYS for table in tables for key in table)


def _is_drawn(flow: Flow) -> bool:
    mixed = 0 < flow.connected_share < 1
    return flow.arrivals == "random" or mixed or flow.driver == "sumo" or flow.speed_spread > 0


def seeded(scenario: Scenario, seed: int) -> Scenario:
    return scenario.model_copy(update={"seed": seed})
