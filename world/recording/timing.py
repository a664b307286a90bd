"""A step's row in `steps.csv`: whether it met the deadline, and if not, why."""

from collections.abc import Container
from typing import NamedTuple

from colane.scenarios.wording import counted
from colane.wire.messages.direct import Outcome
from colane.world.recording.critical_path import (
    DURATION_S,
    NOTABLE,
    PARTS,
    CriticalPath,
    Evidence,
    Leg,
)
from colane.world.recording.walker import Walker
from colane.world.world import StepRecord

_RANK = {outcome: rank for rank, outcome in enumerate(Outcome)}
# Of the period: a stall that is blamed whatever else happened, and a leg too short to be blamed.
_GRAVE_STALL = 0.4
_SHORT_LEG = 0.15
# Of the period: a leg that explains a miss by itself.
_LONG_LEG = 0.5
_RADIO_PARTS = ("uplink", "downlink", "resends")


class StepRow(NamedTuple):
    step: int
    time_s: float
    rounds: int
    outcome: str
    elapsed_ms: float
    deadline_met: bool
    solve_ms: float
    uplink_ms: float
    coordinator_ms: float
    downlink_ms: float
    resends_ms: float
    stall_ms: float
    cause: str
    reason: str
    vehicles: int
    on_time: int
    link_ms: float


def time_step(record: StepRecord, evidence: Evidence, custom: Container[str], down: str) -> StepRow:
    """`custom` have a user's controller. `down` says which processes were out of reach, if any."""
    if not record.agents:
        times = (0.0,) * (len(PARTS) - 1)
        idle = Outcome.CONVERGED.value, 0.0, True
        return StepRow._make((record.step, record.time_s, 0, *idle, *times, "", "", 0, 0, 0.0))
    period_s = evidence.period_s
    arrivals, deadline_s = record.arrivals, record.time_s + period_s
    absent = [name for name in record.agents if name not in arrivals]
    last = absent[0] if absent else max(arrivals, key=lambda name: arrivals[name].time_s)
    end_s = max([arrival.time_s for arrival in arrivals.values()] + [deadline_s] * bool(absent))
    outcomes = [
        a.command.outcome if a.time_s <= deadline_s else Outcome.FALLBACK for a in arrivals.values()
    ]
    outcome = Outcome.FALLBACK if absent else max(outcomes, key=_RANK.__getitem__)
    if outcome is Outcome.CONVERGED and not record.agreed:
        outcome = Outcome.CUT_SHORT  # a later round did not reach everyone
    rounds = max((arrival.command.rounds for arrival in arrivals.values()), default=0)
    walker = Walker(record, evidence)
    path = walker.to_command(last, end_s)
    met, cause, reason = outcome is Outcome.CONVERGED, "", ""
    if not met:
        cause, reason = _explain(
            record, period_s, walker.to_miss(last, end_s), rounds, down, custom
        )
    solve, uplink, coordinator, downlink, resends, stall, link = (
        path.total_s(part) * 1000 for part in PARTS
    )
    elapsed_ms = (end_s - record.time_s) * 1000
    return StepRow(
        record.step, record.time_s, rounds, outcome.value, elapsed_ms, met,
        solve, uplink, coordinator, downlink, resends, stall, cause, reason,
        len(record.agents), record.on_time(deadline_s), link,
    )  # fmt: skip


def _explain(
    record: StepRecord,
    period_s: float,
    path: CriticalPath,
    rounds: int,
    down: str,
    custom: Container[str],
) -> tuple[str, str]:
    if down:
        return "process", down
    for name, arrival in record.arrivals.items():
        if arrival.command.inputs is None:
            what = "controller has" if name in custom else "solve"
            return "solve", f"{name}'s {what} failed"
    stall_s, link_s = path.total_s("stall"), path.total_s("link")
    legs = [leg for leg in path.legs if leg.part not in ("stall", "link")]
    if link_s:  # its crossings count as one leg
        crossing = max((leg for leg in path.legs if leg.part == "link"), key=DURATION_S)
        text = f"the real network took {link_s * 1000:.0f} ms: {crossing.text}"
        legs.append(Leg("link", link_s, text))
    longest = path.decisive or max(legs, key=DURATION_S, default=None)
    if longest is None or stall_s > max(_GRAVE_STALL * period_s, link_s):
        return "stall", f"the host stalled for {stall_s * 1000:.0f} ms"
    cause, reason = longest.part, longest.text
    if longest.duration_s < _SHORT_LEG * period_s and rounds and not path.decisive:
        cause, reason = "rounds", f"ADMM had not converged after {counted(rounds, 'round')}"
    elif longest.duration_s < _LONG_LEG * period_s and cause in _RADIO_PARTS:
        reason += f"; the radio took {sum(map(path.total_s, _RADIO_PARTS)) * 1000:.0f} ms in all"
    waited_s = sum(leg.waited_s for leg in legs)
    if waited_s > max(NOTABLE * period_s, longest.waited_s):
        reason += f"; messages waited {waited_s * 1000:.0f} ms for the channel in all"
    if link_s > NOTABLE * period_s and cause != "link":
        reason += f"; the real network also took {link_s * 1000:.0f} ms"
    if stall_s > NOTABLE * period_s:
        reason += f"; the host also stalled for {stall_s * 1000:.0f} ms"
    return cause, reason
