"""One line of a process's log, for a person to read."""

from math import degrees
from typing import Any

import msgspec

from colane.processes import COORDINATOR
from colane.scenarios.wording import counted, printable

_COMMON = ("time_s", "pid", "event", "step", "log")


def readable(name: str, line: dict[str, Any], brief: bool = False) -> str:
    line = msgspec.to_builtins(line)
    step = f"step {line['step']}" if "step" in line else ""
    kinds = {"step": _brief_step, "round": _brief_round} if brief else {}
    usual = {"step": _step, "round": _round, "controller_failed": _failure}
    usual |= {"step_changed": _step_changed, "round_changed": _round_changed}
    text = (usual | kinds).get(line["event"], _other)(line)
    if line["event"] == "round" and name != COORDINATOR:
        text = f"on board: {text}"
    return printable(f"{line['time_s']:8.3f} s  {name:<11} {step:<9} {text}")


def _step(line: dict[str, Any]) -> str:
    state, command = line["state"], line["command"]
    parts = [
        f"{line['phase']:<9} s {state['s_m']:.1f} m, offset {state['offset_m']:+z.2f} m, "
        f"{state['speed_mps']:.1f} m/s",
        f"{_outcome(line)}, "
        f"solve {line['solve_ms']:.2f} ms ({line['status']}), waited {line['waited_ms']:.1f} ms",
        f"accel {command['accel_mps2']:+z.2f} m/s2, steer {degrees(command['steer_rad']):+z.2f} deg"
        if command
        else "no command",
    ]
    parts += [f"{key} {line[key]}" for key in ("resends", "stale") if line[key]]
    if line.get("unheard"):
        parts.append(f"unheard: {', '.join(line['unheard'])}")
    if line["guard"]:
        parts.append(f"keeping its distance from {line['guard']}")
    return " | ".join(parts)


def _step_changed(line: dict[str, Any]) -> str:
    guard = f" | keeping its distance from {line['guard']}" * bool(line["guard"])
    return f"from now on: {line['phase']}, lane {line['lane']} | {line['outcome']}{guard}"


def _round_changed(line: dict[str, Any]) -> str:
    go = f" | go: {', '.join(line['go'])}" * bool(line["go"])
    return f"from now on: {counted(len(line['pairs']), 'pair')}{go}"


def _outcome(line: dict[str, Any]) -> str:
    if line["outcome"] == "converged" and not line["rounds"]:
        return "on its own"
    return f"{line['outcome']} in {counted(line['rounds'], 'round')}"


def _failure(line: dict[str, Any]) -> str:
    return f"{line['controller']} has failed, and the watchdog drives\n{line['traceback']}"


def _round(line: dict[str, Any]) -> str:
    state = "agreed" if line["converged"] else "not agreed yet"
    parts = [
        f"round {line['round']} {state}" if line["round"] else "no neighbour's path of this step",
        f"residuals {line['primal']:.3f} and {line['dual']:.3f}, "
        f"paths off by {line['mismatch_m'] * 1000:.1f} mm",
        f"{counted(len(line['pairs']), 'pair')}, {line['solve_ms']:.2f} ms",
    ]
    parts += [f"{key}: {', '.join(line[key])}" for key in ("go", "unheard") if line[key]]
    parts += [f"{key} {line[key]}" for key in ("stale", "repeated") if line.get(key)]
    return " | ".join(parts)


def _brief_step(line: dict[str, Any]) -> str:
    accel = f"accel {line['command']['accel_mps2']:+z.1f} m/s2" if line["command"] else "no command"
    return f"{_step(line).partition(' | ')[0]}, {accel}, {line['outcome']}"


def _brief_round(line: dict[str, Any]) -> str:
    names = [f"{key}: {', '.join(line[key])}" for key in ("go", "unheard") if line[key]]
    return " | ".join([_round(line).partition(" | ")[0], *names])


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {_plain(entry)}' for key, entry in value.items())})"
    if isinstance(value, list | tuple):
        return " ".join(map(_plain, value))
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _other(line: dict[str, Any]) -> str:
    details = ", ".join(
        f"{key} {_plain(value)}"
        for key, value in line.items()
        if key not in _COMMON and value != ""
    )
    return line["event"].replace("_", " ") + f": {details}".replace("\n", "\\n") * bool(details)
