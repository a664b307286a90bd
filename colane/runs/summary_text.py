"""A run's outcome in a few lines, for a terminal or a page."""

import shlex
from collections.abc import Iterable, Iterator
from typing import Any

from colane.algorithms import ALGORITHMS
from colane.runs import process_events
from colane.runs.figures.timing import on_time
from colane.runs.files import LaneChange, RunFiles
from colane.runs.radio_text import radio_rows
from colane.runs.traffic_text import traffic_rows
from colane.scenarios.wording import counted, listed, printable

_LISTED_CHANGES = 8


def headline(run: RunFiles) -> str:
    return f"{outcome(run)}: {run.scenario.name} ({clock_in_words(run.clock)})"


def outcome(run: RunFiles) -> str:
    word = "INCOMPLETE" if not run.complete else "PASSED" if run.passed else "FAILED"
    excused = len(list(excused_contacts(run)))
    return f"{word}, with {counted(excused, 'excused contact')}" if excused else word


def clock_in_words(clock: str) -> str:
    if clock == "measured":
        return "measured clock, a simulated computer for each process"
    return "real time" if clock == "realtime" else "virtual clock, simulated timings"


def timing_label(clock: str) -> str:
    """What is written beside a time that is not real time's. Empty for one that is."""
    return {"realtime": "", "measured": "measured clock"}.get(clock, "simulated")


def verdict_rows(run: RunFiles) -> Iterator[tuple[str, str, str]]:
    """Each verdict's name, its result in a word, and why."""
    for name, reason in run.summary.get("reasons", {}).items():
        algorithm = run.scenario.control.algorithm
        if name == "privacy" and not ALGORITHMS[algorithm].private and run.scenario.group:
            disclosed = ALGORITHMS[algorithm].discloses
            reason = f"{algorithm} discloses {disclosed}; this does not set the status"
        word = "not judged" if name in run.not_judged else "pass" if run.verdicts[name] else "FAIL"
        yield name, word, reason


def excused_contacts(run: RunFiles) -> Iterator[tuple[float, str]]:
    """Each one's time, and what happened."""
    for contact in run.figures.get("recorded_rear_ends", ()):
        what = "the recording of {follower} ran into {leader} from behind".format(**contact)
        yield contact["time_s"], what


def figure_rows(run: RunFiles) -> Iterator[tuple[str, str]]:
    """Labels and sentences."""
    for rows in (_notices, _controllers, traffic_rows, _timing, _host, _driving, _network):
        yield from rows(run)


def _notices(run: RunFiles) -> Iterator[tuple[str, str]]:
    summary = run.summary
    if summary.get("error"):
        yield "stopped", summary["error"]
    if summary.get("replay", {}).get("checked") == "plant":
        yield (
            "replay",
            f"the run was made by controller revision {run.controller_revision}, which this Colane "
            "does not have, so no controller was run: the vehicles were driven again from the "
            "recorded commands, and the steps, messages and logs are copies",
        )
    for time_s, what in excused_contacts(run):
        yield "contact", f"{what} at {time_s:g} s; excused, as a recording cannot react"


def _controllers(run: RunFiles) -> Iterator[tuple[str, str]]:
    controllers = run.summary.get("controllers", {})
    for name in dict.fromkeys(controllers.values()):
        driven = [vehicle for vehicle, its in controllers.items() if its == name]
        yield "controller", f"{name} drives {listed(driven)}"
    if failures := run.figures.get("controller_failures"):
        failed = [failure["vehicle"] for failure in failures]
        command = shlex.join(["colane", "logs", str(run.folder), f"--agent={failed[0]}"])
        step = failures[0]["step"]
        yield "failed", f"{listed(failed)}; for the traceback: {command} --step={step}"


def _timing(run: RunFiles) -> Iterator[tuple[str, str]]:
    """The times and rounds of the steps on time, and the age of the agreements."""
    summary, figures = run.summary, run.figures
    if "step_ms" not in figures:
        return
    met, missed = figures.get("on_time") or on_time(run), figures["missed_steps"]
    label = timing_label(run.clock)
    budget = f"{figures['period_ms']:g} ms budget" + f" ({label})" * bool(label)
    peers = run.scenario.among_peers
    method = f"({summary['algorithm']}{', as peers' * peers}; {summary['solver']})"
    method = method if run.scenario.group else "(by the controllers' own count)"
    if met["steps"]:
        which = f" in the {counted(met['steps'], 'step')} on time" * bool(missed)
        times = "median {median:.1f} ms, p99 {p99:.1f} ms, worst {max:.1f} ms"
        yield "step time", f"{times.format(**met['step_ms'])} of a {budget}{which}"
        if met["rounds_mean"]:
            rounds = "{rounds_mean:.2f} a step, at most {rounds_max}".format(**met)
            yield "rounds", f"{rounds}{which} {method}"
        elif run.scenario.group:
            yield "rounds", f"none{which}, as nobody had anything to agree on {method}"
    elif not (run.scenario.group or figures.get("negotiating")):
        yield "step time", f"in no step was every command given within the {budget}"
    else:
        yield "step time", f"no step reached agreement within the {budget}"
        yield "rounds", f"at most {figures['rounds']['max']} a step, without agreement {method}"
    age = figures.get("agreement_age_ms")
    label, basis = ("path age", "its neighbours' paths") if peers else ("reply age", "a reply")
    if age and not figures.get("oldest_agreement_ms", age) and missed == len(run.timed_steps):
        yield label, f"in no step did every vehicle have {basis} to go by"
    elif age:
        ages = "median {median:.0f} ms, p99 {p99:.0f} ms, worst {max:.0f} ms".format(**age)
        alone = figures.get("commands_without_agreement", 0)
        without = f"; {counted(alone, 'command')} had none" * bool(alone)
        yield label, f"{ages} for the agreement behind a command{without}"


def _host(run: RunFiles) -> Iterator[tuple[str, str]]:
    summary = run.summary
    if summary.get("host_too_busy"):
        yield (
            "host",
            "too busy to measure on: it stalled the processes, which is not the network's doing",
        )
    if run.clock == "realtime" and run.scenario.virtual.deaths:
        yield "ignored", "virtual.deaths, which acts only with --clock virtual or measured"
    for sentence in process_events.in_words(summary.get("process_events", [])):
        yield "process", sentence


def _driving(run: RunFiles) -> Iterator[tuple[str, str]]:
    figures = run.figures
    # The manoeuvre verdict counts those of the flows' vehicles.
    changes = [each for each in run.lane_changes if each.vehicle not in run.scenario.newcomers]
    changes.sort(key=lambda change: change.done_s is not None)
    for change in changes[:_LISTED_CHANGES]:
        yield "lane change", _lane_change(change)
    if len(changes) > _LISTED_CHANGES:
        yield "lane change", f"and {len(changes) - _LISTED_CHANGES} more in summary.json"
    if run.closest_approach_m is not None:
        pair = " and ".join(figures["closest_pair"])
        when = f" at {figures['closest_at_s']:g} s"
        if figures.get("closest_at_start", figures["closest_at_s"] == 0):
            when = ", as they were placed at the start; nobody came nearer"
        how = " across neighbouring lanes" * bool(figures.get("closest_alongside"))
        yield "closest", f"{run.closest_approach_m:.2f} m{how}, between {pair}{when}"
    if gap := figures.get("least_gap"):
        text = "{gap_m:.1f} m once under way, from {follower}'s nose to {leader}'s tail"
        yield "least gap", f"{text} at {{time_s:g}} s".format(**gap)
    if run.scenario.sensors.delay_s and (kept := figures.get("following")):
        time_gap = "" if kept["median_time_gap_s"] is None else " ({median_time_gap_s:.2f} s)"
        news = "news of the leader {median:.0f} ms old, {p99:.0f} ms at p99"
        text = f"median gap {{median_gap_m:.1f}} m{time_gap}; {news}"
        yield "following", text.format(**kept, **kept["news_age_ms"])
    if comfort := figures.get("comfort"):
        yield (
            "comfort",
            "braking up to {hardest_braking_mps2:.1f} m/s2, lateral up to "
            "{peak_lateral_accel_mps2:.1f} m/s2, jerk p99 {jerk_p99_mps3:.1f} m/s3".format(
                **comfort
            ),
        )


def _network(run: RunFiles) -> Iterator[tuple[str, str]]:
    summary, figures = run.summary, run.figures
    dropped = figures.get("messages", {}).get("dropped")
    for line in summary.get("network", ()):
        if not (dropped and line == "no loss"):  # it speaks of chance alone, and not of outages
            yield "network", line
    if "messages" in figures:
        yield "messages", _messages(figures["messages"])
    if radio := figures.get("radio"):
        yield from _radio(radio, modelled=run.scenario.network.radio is not None)
    yield from radio_rows(run)
    for note in summary.get("notes", ()):
        yield "road", note


def _radio(radio: dict[str, Any], modelled: bool) -> Iterator[tuple[str, str]]:
    if radio["busiest_sender"]:
        load = "{busiest_sender} is busiest: {frames_per_s:.0f} frames a second, {duty_cycle:.1%}"
        load += " of the time" + " if on 802.11p" * (not modelled)
        yield "radio load", f"{load}; largest frame {{largest_frame_bytes}} bytes".format(**radio)
    if limits := radio["beyond_limits"]:
        yield "radio load", f"beyond ETSI's limits for an ITS-G5 station: {'; '.join(limits)}"
    if unit := radio["roadside"]:
        where = "the coordinator stood at s = {s_m:.0f} m, up to {furthest_vehicle_m:.0f} m away"
        beyond = ": vehicles drove out of its reach of {reach_m:.0f} m"
        far = unit["furthest_vehicle_m"] > unit["reach_m"]
        yield "roadside", (where + beyond * far).format(**unit)


def file_rows(run: RunFiles) -> Iterator[tuple[str, str]]:
    yield "files", str(run.folder)
    if run.report_path.exists():
        yield "report", str(run.report_path)


def plain_summary(run: RunFiles) -> str:
    verdicts = [(name, f"{word}  {reason}") for name, word, reason in verdict_rows(run)]
    return labelled(headline(run), [*verdicts, *figure_rows(run), *file_rows(run)])


def labelled(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    rows = list(rows)
    width = max([11, *(len(label) for label, _ in rows)])
    return printable("\n".join([heading, *(f"  {label:<{width}} {text}" for label, text in rows)]))


def _lane_change(change: LaneChange) -> str:
    opened = "no gap opened" if change.started_s is None else f"gap open at {change.started_s:g} s"
    done = "not finished" if change.done_s is None else f"done at {change.done_s:g} s"
    return f"{change.vehicle} to lane {change.to_lane}: {opened}, {done}"


def _messages(counts: dict[str, Any]) -> str:
    causes = counts.get("dropped_by_cause", {})
    why = ", ".join(f"{n} {cause}" if len(causes) > 1 else cause for cause, n in causes.items())
    text = "{sent} sent = {delivered} delivered + {dropped} dropped".format(**counts)
    text += f" ({why})" * bool(why) + f" + {counts['in_flight']} in flight"
    return text + f"; {counts['bad_frames']} bad frames dropped" * bool(counts["bad_frames"])
