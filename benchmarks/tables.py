"""Each benchmark's figures as Markdown. A function is named after the module that measures them."""

from collections.abc import Callable, Iterable
from statistics import median
from typing import Any

Figures = dict[str, Any]

_STEP_HEADER = "Median ms | p99 ms | Worst ms | Missed steps"
# From the paper's text, for the vehicles that are not the subject.
_THE_PAPER = "The paper reports | 131 | mostly 50 to 70 | 87.5 | 4 to 7 | the first"


def _table(header: str, rows: Iterable[str]) -> str:
    lines = [f"| {row} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * (header.count("|") + 1), *lines[1:]])


def _step_cells(run: Figures) -> str:
    times = " | ".join(f"{run[key]:.1f}" for key in ("median_ms", "p99_ms", "worst_ms"))
    return f"{times} | {run['missed']} of {run['steps']}"


def _yes(holds: bool) -> str:
    return "yes" if holds else "**no**"


def _listed(faults: list[Any]) -> str:
    return f"{len(faults)}" + f": {'; '.join(map(str, faults))}" * bool(faults)


def steps(figures: Figures) -> str:
    conditions = figures["conditions"]
    least_ms, median_ms = conditions["3 ms"]["beyond_planned_ms"]
    rows = []
    for name, run in conditions.items():
        parts = " | ".join(
            f"{run['median_parts_ms'][p]:.2f}" for p in ("solve", "coordinator", "stall")
        )
        rows.append(f"{name} | {_step_cells(run)} | {parts}")
    return _table(
        f"`paper`, one way | {_STEP_HEADER} | Solve ms | Coordinator ms | Host ms", rows
    ) + (
        f"\n\nAt 3 ms, messages arrived a median of {median_ms:.2f} ms after their planned time, "
        f"and at least {least_ms:.2f} ms after it.\nFrom the command to the first tick took "
        f"{figures['first_tick_s']:.1f} s, the median of five starts with the solver cached."
    )


def paper_figures(figures: Figures) -> str:
    rows = [
        f"`{name}` | {run['first_step_ms']:.1f} | {run['opening_step_ms']['median']:.1f} | "
        f"{run['opening_step_ms']['max']:.1f} | {run['changing_step_ms']['median']:.1f} | "
        f"{run['missed_steps']} of {run['steps']}"
        for name, run in figures["realtime"].items()
        if run["changing_step_ms"]
    ]
    header = "Step, ms | First | Opening, median | Opening, worst | Changing, median | Missed"
    return _table(header, [_THE_PAPER, *rows]) + (
        f"\n\nWhile the gap opens, `fast`'s median step is "
        f"{figures['opening_step_times_shorter']:.1f} times shorter than `paper`'s."
    )


def local_solve(figures: Figures) -> str:
    return _table(
        "Solver | Median ms | p99 ms | Times faster than IPOPT | Acceleration | Steering | Failed",
        (
            f"{name} | {each['median_ms']:.2f} | {each['p99_ms']:.2f} | "
            f"{each['times_faster_than_ipopt']:.1f} | "
            f"{each['largest_accel_difference_share']:.2%} | "
            f"{each['largest_steer_difference_share']:.2%} | "
            f"{each['failures']} of {figures['problems']}"
            for name, each in figures["solvers"].items()
        ),
    )


def built_in(figures: Figures) -> str:
    return _table(
        f"Scenario | Vehicles | Rounds | Cost | {_STEP_HEADER} | Safe and done, both clocks",
        (
            f"`{name}` | {each['vehicles']} | {each['rounds']:.2f} | "
            f"{each['cost_ratio'] - 1:+.2%} | {_step_cells(each['realtime'])} | "
            f"{_yes(each['safe_and_done'] and each['realtime']['safe_and_done'])}"
            for name, each in figures.items()
        ),
    )


def scaling(figures: Figures) -> str:
    real = _table(
        f"Vehicles, real time | {_STEP_HEADER}",
        (f"{count} | {_step_cells(run)}" for count, run in figures["realtime"].items()),
    )
    simulated = _table(
        "Vehicles, virtual clock | Rounds | Coordinator CPU ms a step | For each vehicle | "
        "kB a step | For each vehicle | Passed",
        (
            f"{count} | {run['rounds']:.2f} | {run['coordinator_ms']:.1f} | "
            f"{run['coordinator_ms'] / count:.2f} | {run['bytes'] / 1000:.1f} | "
            f"{run['bytes'] / 1000 / count:.2f} | {_yes(run['passed'])}"
            for count, run in figures["virtual"].items()
        ),
    )
    return f"{real}\n\n{simulated}"


def memory(figures: Figures) -> str:
    return _table(
        "Process | Resident MB after 1 minute | After 10",
        (f"`{name}` | {mb['early_mb']:.1f} | {mb['late_mb']:.1f}" for name, mb in figures.items()),
    )


def containers(figures: Figures) -> str:
    return _table(
        "Median step, local | In containers | Ratio",
        [
            f"{figures['local_median_step_ms']:.1f} ms | "
            f"{figures['containers_median_step_ms']:.1f} ms | {figures['ratio']:.2f}"
        ],
    )


def budget(figures: Figures) -> str:
    sweep = figures["sweep"]
    rows = [
        f"`colane budget paper --clock {clock}` | {found['wall_s']:.0f} s; deadlines met up to "
        f"{found['deadline_limit_ms']:g} ms, the manoeuvre up to "
        f"{found['manoeuvre_limit_ms']:g} ms; `{found['agreement']}`"
        for clock, found in figures["budget"].items()
    ]
    rows += [
        f"Fresh real-time runs 20% {side} that limit | {runs['met_every_deadline']} of "
        f"{runs['runs']} met every deadline, at {runs['latency_ms']:.1f} ms"
        for side, runs in figures["beside_the_limit"].items()
    ]
    rows += [
        f"A virtual run of `paper`, with its verdicts | "
        f"{figures['virtual_run']['times_real_time']} times faster than real time",
        f"A sweep of {sweep['runs']} runs | {sweep['wall_s']:.0f} s",
        f"Killed after {sweep['killed_after_runs']} and resumed: the same table | "
        f"{_yes(sweep['resumed_table_is_the_same'])}",
        f"On two Dask workers: the same table | {_yes(sweep['dask_table_is_the_same'])}, "
        f"in {sweep['dask_wall_s']:.0f} s",
    ]
    return _table("What | Measured", rows)


def report_open(figures: Figures) -> str:
    return _table(
        "Size | Written in | Verdicts and road shown in | Every plot drawn in a further",
        [
            f"{figures['size_mb']:.1f} MB | {figures['write_s']:.1f} s | "
            f"{figures['open_s']:.1f} s | {figures['every_plot_s']:.1f} s"
        ],
    )


def campaign(figures: Figures) -> str:
    perfect = figures["paper"]["perfect"]["cost"]
    seeds = {
        fault: _listed([f"seed {each['seed']}" for each in figures[fault]])
        for fault in ("unsafe", "unfinished", "miscounted")
    }
    totals = [
        f"A collision, a vehicle off the road, or a limit broken | {seeds['unsafe']}",
        f"Lane change unfinished, of the {figures['healed']} that heal | {seeds['unfinished']}",
        f"Messages that do not add up | {seeds['miscounted']}",
        f"Closest approach in any | {figures['closest_m']:.2f} m",
    ]
    paper = _table(
        "`paper` on | Safe | Done | Cost against a perfect network | Missed steps",
        (
            f"{name} | {_yes(run['safety'])} | {_yes(run['manoeuvre'])} | "
            f"{run['cost'] / perfect - 1:+.1%} | {run['missed_steps']} of {run['steps']}"
            for name, run in figures["paper"].items()
        ),
    )
    return _table(f"Of {figures['runs']} runs | Count", totals) + f"\n\n{paper}"


def traffic(figures: Figures) -> str:
    finished, ratios = figures["finished"], figures["gap_cost_ratios"]
    requested = finished + len(figures["unfinished"])
    rows = [
        f"Scenarios of {figures['scenarios']} that fail `safety` | {_listed(figures['unsafe'])}",
        f"Changes done within 30 s | {finished} of {requested}, {finished / requested:.1%}; "
        f"median {figures['median_wait_s']:.1f} s",
        f"The rest | {_listed(figures['unfinished'])}",
        f"Cost of the chosen gap over the best, in {len(ratios)} queues | median "
        f"{median(ratios) - 1:+.1%}, worst {max(ratios) - 1:+.1%}; "
        f"{sum(ratio <= 1.1 for ratio in ratios)} within 10%",
    ]
    return _table("What | Measured", rows)


TABLES: dict[str, Callable[[Figures], str]] = {
    table.__name__: table
    for table in (
        steps, paper_figures, local_solve, built_in, scaling, memory,
        containers, budget, report_open, campaign, traffic,
    )
}  # fmt: skip
