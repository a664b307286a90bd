"""R3: in every step, ADMM converged and every command came within the period.

A vehicle with a user's controller, or with no radio, is judged only on its command being on time.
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
    if failures := controller_failures(run):
        figures["controller_failures"] = failures
        first = "{vehicle}'s controller {controller} failed in step {step}: {cause}"
        more = f"; {len(failures) - 1} more failed" * (len(failures) > 1)
        return Verdict(False, first.format(**failures[0]) + more, figures)
    if not len(run.steps):
        return Verdict.not_judged("no step was recorded", figures)
    if not len(missed):
        reason = _on_time(run, f"{period_ms:g} ms")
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


def _on_time(run: RunFiles, period: str) -> str:
    steps, custom = len(run.timed_steps), list(run.scenario.controllers)
    if not steps:
        return "no vehicle with a radio was on the road, so there was none to miss"
    if not run.scenario.group:
        return f"in all {steps} steps, every command came within {period}"
    also = f"; of {listed(custom)}, only that each command was on time is judged" if custom else ""
    return f"all {steps} steps agreed within {period}{also}"
