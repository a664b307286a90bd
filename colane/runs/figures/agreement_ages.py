"""How old the agreements behind the commands were."""

from typing import Any

import msgspec
import numpy as np

from colane.runs.figures.spread import spread
from colane.runs.files import RunFiles
from colane.scenarios.errors import InputError


class _CommandAge(msgspec.Struct):
    step: int
    agreement_age_ms: float | None = None


def _command_ages_ms(run: RunFiles) -> dict[tuple[str, int], float | None]:
    """By vehicle and step, of the command that stood: the last punctual one. None: no agreement."""
    period_s, stood = run.scenario.control.period_s, {}
    group = {vehicle.id for vehicle in run.scenario.group}  # the others have nothing to agree on
    try:
        for record in run.records("commands"):
            name, time_s, command = msgspec.convert(record, tuple[str, float, _CommandAge])
            if name in group and time_s <= command.step * period_s + period_s:
                stood[name, command.step] = command.agreement_age_ms
    except msgspec.ValidationError as error:
        raise InputError(f"{run.folder / 'commands.msgpack'}: damaged: {error}") from None
    return stood


def oldest_agreement_ms(run: RunFiles) -> np.ndarray:
    """For each step, over its commands. Infinite if one rested on no reply; NaN if none came."""
    return _oldest_ms(_command_ages_ms(run), len(run.steps))


def agreement_ages(run: RunFiles) -> dict[str, Any]:
    """The vehicle that carries the coordinator is always up to date, and must not hide the rest."""
    stood = _command_ages_ms(run)
    ages_ms = [age_ms for age_ms in stood.values() if age_ms is not None]
    oldest_ms = _oldest_ms(stood, len(run.steps))
    oldest_ms = oldest_ms[np.isfinite(oldest_ms)].tolist()
    return {
        "agreement_age_ms": spread(ages_ms, "median", "p99", "max"),
        "oldest_agreement_ms": spread(oldest_ms, "median", "p99", "max"),
        "commands_without_agreement": len(stood) - len(ages_ms),
    }


def _oldest_ms(stood: dict[tuple[str, int], float | None], steps: int) -> np.ndarray:
    oldest_ms = np.full(steps, np.nan)
    for (_, step), age_ms in stood.items():
        if 0 <= step < steps:
            oldest_ms[step] = np.fmax(oldest_ms[step], np.inf if age_ms is None else age_ms)
    return oldest_ms
