"""R3: in every step, ADMM converged and every command came within the period.

A vehicle with no radio, or with a user's controller that does not negotiate, is judged only on its
command being on time.
"""

from collections import Counter
from math import floor
from typing import Any

from colane.runs import RunFiles
from colane.scenarios.wording import listed
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles, whole: bool) -> Verdict:
    steps, control = run.timed_steps, run.scenario.control
    period_ms = control.period_s * 1000
    missed = steps[(steps.outcome != "converged") | ~(steps.elapsed_ms <= period_ms)]
    causes = Counter(missed["cause"].tolist())
    figures: dict[str, Any] = {"steps": len(run.steps), "missed_steps": len(missed)}
    figures |= {"misses_by_cause": dict(causes), "vehicle_steps": _vehicle_steps(run)}
    if negotiating := _negotiating(run):
        figures["negotiating"] = negotiating
    if failures := controller_failures(run):
        figures["controller_failures"] = failures
        first = "{vehicle}'s controller {controller} failed in step {step}: {cause}"
        more = f"; {len(failures) - 1} more failed" * (len(failures) > 1)
        return Verdict(False, first.format(**failures[0]) + more, figures)
    if not len(run.steps):
        return Verdict.not_judged("no step was recorded", figures)
    if not len(missed):
        reason = _on_time(run, f"{period_ms:g} ms", negotiating)
        if not whole:
            return Verdict.not_judged(f"until the run stopped: {reason}", figures)
        return Verdict(True, reason, figures)
    example = missed[missed["cause"] == causes.most_common(1)[0][0]][0]
    share = control.allowed_miss_share
    allowed = f" ({share * 100:g}% may)" if share else ""
    each, of_all = figures["vehicle_steps"], ""
    if each and run.scenario.flows:
        of_all = f", and {floor(each['on_time_share'] * 1e4) / 100:g}% of vehicle-steps met it"
    reason = (
        f"{len(missed)} of {len(steps)} steps missed the {period_ms:g} ms deadline{allowed}"
        f"{of_all}; step {example['step']}: {example['reason']}"
    )
    if len(missed) > share * (run.scenario.steps - (len(run.steps) - len(steps))) + 1e-9:
        return Verdict(False, reason, figures)
    return Verdict(True, reason, figures) if whole else Verdict.not_judged(reason, figures)


def controller_failures(run: RunFiles) -> list[dict[str, Any]]:
    """In the order in which they happened. Their tracebacks are in the vehicles' logs."""
    failures = [
        {"vehicle": name} | {key: line[key] for key in ("controller", "step", "cause")}
        for name in run.scenario.controllers
        for line in run.log(name)
        if line["event"] == "controller_failed"
    ]
    return sorted(failures, key=lambda failure: failure["step"])


def _vehicle_steps(run: RunFiles) -> dict[str, Any] | None:
    """Each connected vehicle in each step counts once, so that a far one is not the road."""
    count, on_time = (run.steps[name].sum() for name in ("vehicles", "on_time"))
    if not count > 0:  # NaN in the folders of earlier releases
        return None
    return {"count": int(count), "on_time": int(on_time), "on_time_share": float(on_time / count)}


def _negotiating(run: RunFiles) -> list[str]:
    """The vehicles whose controller, a user's, is held to its own agreement."""
    names = run.scenario.controllers
    return [n for n in names if any(line["event"] == "negotiates" for line in run.log(n))]


def _on_time(run: RunFiles, period: str, negotiating: list[str]) -> str:
    steps = len(run.timed_steps)
    plain = run.motion.places.keys() - negotiating
    custom = [name for name in run.scenario.controllers if name in plain]
    if not steps:
        return "no vehicle with a radio was on the road, so there was none to miss"
    if not (run.scenario.group or negotiating):
        return f"in all {steps} steps, every command came within {period}"
    also = f"; of {listed(custom)}, only that each command was on time is judged" if custom else ""
    return f"all {steps} steps agreed within {period}{also}"
