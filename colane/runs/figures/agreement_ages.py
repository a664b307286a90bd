"""How old the agreements behind the commands were."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from colane.runs.figures.spread import spread
from colane.runs.files import RunFiles
from colane.scenarios.errors import InputError

_StepAges = tuple[int, list[float | None]]


class _CommandAge(msgspec.Struct):
    step: int
    outcome: str = ""
    agreement_age_ms: float | None = None

    @property
    def needs_none(self) -> bool:
        """Its vehicle is beyond the coordinator's stretch, and has nothing to agree on."""
        return self.outcome == "converged" and self.agreement_age_ms is None


def oldest_agreement_ms(run: RunFiles) -> np.ndarray:
    """For each step, over its commands. Infinite if one rested on no reply; NaN if none came."""
    return _ages_ms(run)[1]


def agreement_ages(run: RunFiles) -> dict[str, Any]:
    """The vehicle that carries the coordinator is always up to date, and must not hide the rest."""
    ages_ms, oldest_ms = _ages_ms(run)
    return {
        "agreement_age_ms": spread(ages_ms[np.isfinite(ages_ms)], "median", "p99", "max"),
        "oldest_agreement_ms": spread(oldest_ms[np.isfinite(oldest_ms)], "median", "p99", "max"),
        "commands_without_agreement": int(np.isinf(ages_ms).sum()),
    }


def _ages_ms(run: RunFiles) -> tuple[np.ndarray, np.ndarray]:
    """Of all commands that stood, and the oldest of each step's. Infinite: no agreement."""
    ages_ms, oldest_ms = array("d"), np.full(len(run.steps), np.nan)
    name = "ages" if run.brief else "commands"
    try:
        for step, given in _recorded(run) if run.brief else _of_commands(run):
            own_ms = [np.inf if age_ms is None else age_ms for age_ms in given]
            ages_ms.extend(own_ms)
            if own_ms and 0 <= step < len(oldest_ms):
                oldest_ms[step] = max(own_ms)
    except msgspec.ValidationError as error:
        raise InputError(f"{run.folder / name}.msgpack: damaged: {error}") from None
    return np.asarray(ages_ms), oldest_ms


def _recorded(run: RunFiles) -> Iterator[_StepAges]:
    return (msgspec.convert(entry, _StepAges) for entry in run.records("ages"))


def _of_commands(run: RunFiles) -> Iterator[_StepAges]:
    """The command that stood is a vehicle's last punctual one."""
    period_s = run.scenario.control.period_s
    group = {vehicle.id for vehicle in run.scenario.group}  # the others have nothing to agree on
    stood: dict[int, dict[str, float | None]] = defaultdict(dict)
    for record in run.records("commands"):
        name, time_s, command = msgspec.convert(record, tuple[str, float, _CommandAge])
        if (
            name in group
            and not command.needs_none
            and time_s <= command.step * period_s + period_s
        ):
            stood[command.step][name] = command.agreement_age_ms
    return ((step, list(ages_ms.values())) for step, ages_ms in stood.items())
