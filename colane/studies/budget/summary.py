"""`budget.json`."""

from typing import Any

from colane import __version__
from colane.runs.versions import RUN_FORMAT
from colane.studies.budget import answer, gate
from colane.studies.budget.findings import Findings
from colane.studies.budget.on_time_search import RISK, OnTimeLimit


def summarise(findings: Findings, overrides: dict[str, Any], floor: float | None) -> dict[str, Any]:
    parameter, limits = findings.parameter, {name: findings.limit(name) for name in findings.limits}
    in_ms = parameter.key.endswith("_ms")
    measured = findings.clock == "measured"
    stated = {"hop_ms"} if measured else {"solve_ms", "coordinator_ms", "hop_ms"}
    return {
        "format": RUN_FORMAT,
        "version": __version__,
        "name": findings.scenario.name,
        "overrides": overrides,
        "sentence": answer.sentence(findings),
        "sentences": answer.sentences(findings),
        "key": parameter.key,
        "require": list(findings.scenario.require),
        "asked_for": gate.asked_for(findings),
        "at_least": None if floor is None else gate.judge(findings, floor),
        "requirement_limit": None,
        **{f"{name}_limit_ms": each.holds_to if in_ms else None for name, each in limits.items()},
        **{f"{name}_limit": each.holds_to for name, each in limits.items()},
        "breaks_first": findings.breaks_first,
        **{
            name: {
                "fails_at": limit.fails_at,
                "better": "less" if findings.parameter_of(name).sign > 0 else "more",
                "islands": [list(island) for island in limit.islands],
                "text": answer.failure(findings, name),
            }
            for name, limit in limits.items()
        },
        "on_time": findings.on_time and _on_time(findings.on_time),
        "simulated": {
            "clock": findings.clock,
            "values": list(findings.tried),
            "seeds": list(findings.seeds),
            "compute_times": findings.scenario.virtual.model_dump(include=stated),
            "compute_times_measured": measured or findings.calibration is not None,
            "text": answer.simulated(findings),
        },
        "realtime": {
            "agreement": findings.confirmation.agreement.value,
            "runs": [
                {
                    "value": check.value,
                    "expected_to_pass": check.inside,
                    "deadline": check.outcome.deadline,
                    "host_too_busy": check.outcome.host_too_busy,
                    "folder": f"runs/realtime-{number}",
                }
                for number, check in enumerate(findings.confirmation.checks, 1)
            ],
            "text": answer.real_time(findings),
        },
        "broken_runs": len(findings.broken),
        "caveats": list(answer.caveats(findings)),
    }


def _on_time(limit: OnTimeLimit) -> dict[str, Any]:
    return {
        "share": limit.share,
        "confidence": 1 - RISK,
        "decision": limit.decision.value,
        "runs": limit.runs,
        "max_runs": limit.max_runs,
        "tests": [
            {
                "value": value,
                "decision": decision.value,
                "runs": misses.runs,
                "steps": misses.steps,
                "missed_steps": misses.missed,
                "burst_steps": round(misses.burst, 3),
            }
            for value, misses, decision in limit.tests
        ],
    }
