"""A run's verdicts as an assertion."""

from collections.abc import Sequence

from colane.algorithms import ALGORITHMS
from colane.results.required import parsed, requiring
from colane.runs import RunFiles, summary_text
from colane.scenarios.errors import InputError


class VerdictError(AssertionError):
    """`failed` has the reason of each verdict that failed or was not judged."""

    def __init__(self, message: str, failed: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.failed = failed or {}


def failure_of(run: RunFiles, names: Sequence[str]) -> VerdictError | None:
    """Of those verdicts and requirements, or with none named, of all that set the status."""
    bounds = [name for name in names if name not in run.verdicts]
    if unknown := [name for name in bounds if str(name).isidentifier()]:
        raise InputError(
            f"there is no verdict {unknown[0]!r}; use {', '.join(run.verdicts)}, "
            'or a requirement such as "step_ms.p99 <= 50"'
        )
    if bounds:
        named = [name for name in names if name in run.verdicts]
        unmet = _unmet(run, bounds)
        return (failure_of(run, named) if named else None) or unmet
    if run.complete and (all(run.verdicts[name] for name in names) if names else run.passed):
        return None
    if not names:
        private = ALGORITHMS[run.scenario.control.algorithm].private
        binds = private and not (run.scenario.controllers and "privacy" in run.not_judged)
        names = [name for name in run.verdicts if binds or name != "privacy"]
    rows = [
        (name, word, reason)
        for name, word, reason in summary_text.verdict_rows(run)
        if name in names and word != "pass"
    ]
    lines = [(name, f"{word}  {reason}") for name, word, reason in rows]
    if not run.complete:
        lines.insert(0, ("stopped", run.summary.get("error") or "it is running, or was killed"))
    heading = summary_text.headline(run)
    if run.passed:
        heading = f"{run.scenario.name} did not pass {' and '.join(name for name, _ in lines)}"
    text = summary_text.labelled(heading, [*lines, *summary_text.file_rows(run)])
    return VerdictError(text, {name: reason for name, _, reason in rows})


def _unmet(run: RunFiles, bounds: Sequence[str]) -> VerdictError | None:
    """Of requirements that are stated only now, after the run."""
    from colane.runs.figures.table import all_figures
    from colane.verdicts import requirements

    requiring(run.scenario, bounds, str(run.folder))
    figures = all_figures(run, run.figures) if run.complete else run.figures
    verdict = requirements.judge(requirements.read(parsed(bounds), figures), run.complete)
    if verdict.passed:
        return None
    rows = [("requirements", verdict.reason), *summary_text.file_rows(run)]
    text = summary_text.labelled(f"{run.scenario.name} did not pass requirements", rows)
    return VerdictError(text, {"requirements": verdict.reason})
