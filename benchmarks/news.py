"""What the age of the news costs in metres, and what loss costs a platoon in comfort."""

from itertools import product

import numpy as np

import colane
from benchmarks.generate import Tables
from benchmarks.running import Figures, on_every_core, scratch_run
from benchmarks.tables import markdown

TOPOLOGIES: dict[str, Tables] = {
    "Roadside coordinator": {"coordinator": "roadside"},
    "Peers": {"topology": "peers"},
}
LATENCIES_MS = (3, 70, 120, 170, 220, 320)
LOSSY_MS = (3, 25, 70)
# The driving was tuned on seed 0.
SEEDS = (101, 102)
_SPEED_MPS, _JOLT_MPS2, _CRUISE_S = 25.0, 1.5, 60.0


def platoon(
    count: int, delay_s: float, duration_s: float, network: Tables, control: Tables
) -> Tables:
    """Cars with 0.3 s of lag. They start as far apart as their sensors need, and close up."""
    apart_m = 21.5 + _SPEED_MPS * delay_s
    cars = [
        {"id": f"v{index}", "lane": 0, "s_m": -apart_m * index, "speed_mps": _SPEED_MPS}
        | {"target_speed_mps": _SPEED_MPS + 5 * bool(index), "plant": {"actuator_lag_s": 0.3}}
        for index in range(count)
    ]
    return {
        "format": 2,
        "duration_s": duration_s,
        "record": "brief",
        "road": {"lanes": 1, "lane_width_m": 3.75},
        "sensors": {"delay_s": delay_s},
        "control": {"headway_m": 7.5} | control,
        "network": network,
        "vehicles": cars,
    }


def gaps_m(run: colane.Run, steps: int | None = None) -> np.ndarray:
    """A row for each follower of a platoon."""
    s_m = np.array([run.trajectory(each.id).s_m[:steps] for each in run.scenario.vehicles])
    return -np.diff(s_m, axis=0) - 5.0


def settled(case: tuple[str, Tables]) -> Figures:
    tables = platoon(2, 0.5, 30.0, case[1], TOPOLOGIES[case[0]])
    with scratch_run(tables, {"measure.from_s": 25.0}) as run:
        return {"topology": case[0]} | run.figures["following"]


def lossy(case: tuple[str, float, int]) -> Figures:
    """Ten cars cruise. Then the first slows by 5 m/s at 2 m/s², and is back up 10 s after."""
    topology, latency_ms, seed = case
    network = {"latency_ms": latency_ms, "loss": 0.1}
    tables = platoon(10, 0.5, _CRUISE_S + 20, network, TOPOLOGIES[topology]) | {"seed": seed}
    tables["vehicles"][0]["speed_changes"] = [
        {"at_s": _CRUISE_S, "speed_mps": _SPEED_MPS - 5, "accel_mps2": 2.0},
        {"at_s": _CRUISE_S + 10, "speed_mps": _SPEED_MPS, "accel_mps2": 1.0},
    ]
    with scratch_run(tables) as run:
        rows = np.array([run.trajectory(each.id) for each in run.scenario.vehicles])
        cruising = rows["time_s"][0] < _CRUISE_S
        return {
            "case": case,
            "gap_m": float(np.median(gaps_m(run)[:, cruising][:, -200:])),
            "jolts": int((rows["accel_mps2"][1:, cruising] < -_JOLT_MPS2).sum()),
            "steps": rows[1:, cruising].size,
            "lost_mps": (_SPEED_MPS - rows["speed_mps"][:, ~cruising].min(axis=1)).tolist(),
            "braking_mps2": rows["peak_braking_mps2"][:, ~cruising].max(axis=1).tolist(),
        }


def measure() -> Figures:
    networks: list[Tables] = [*({"latency_ms": each} for each in LATENCIES_MS), {"loss": 1.0}]
    return {
        "gaps": on_every_core(settled, product(TOPOLOGIES, networks)),
        "losses": on_every_core(lossy, product(TOPOLOGIES, LOSSY_MS, SEEDS)),
    }


def table(figures: Figures) -> str:
    gaps = markdown(
        f"Gap, and age of the news | {' | '.join(f'{ms} ms' for ms in LATENCIES_MS)} | No radio",
        (
            topology
            + "".join(
                f" | {each['median_gap_m']:.1f} m, {each['news_age_ms']['median']:.0f} ms"
                for each in figures["gaps"]
                if each["topology"] == topology
            )
            for topology in TOPOLOGIES
        ),
    )
    losses = markdown(
        f"At 10% loss | Gap | Commands to brake above {_JOLT_MPS2} m/s² | Speed lost by the first "
        "car, most by any other, and by the tenth | Hardest braking of the same",
        (
            f"{each['case'][0]}, {each['case'][1]} ms, seed {each['case'][2]} | "
            f"{each['gap_m']:.1f} m | {each['jolts']} of {each['steps']:,} | "
            f"{_along(each['lost_mps'])} m/s | {_along(each['braking_mps2'])} m/s²"
            for each in figures["losses"]
        ),
    )
    return f"{gaps}\n\n{losses}"


def _along(values: list[float]) -> str:
    return f"{values[0]:.1f}, {max(values[1:]):.1f}, {values[-1]:.1f}"
