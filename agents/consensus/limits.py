"""Which stages of a plan a price cannot move. The path shows as much; no limit's value is sent."""

from math import hypot

from colane.motion.problem import Problem, Setting

_NEAR_MPS = 1e-4
_NEAR_MPS2 = 2e-3
# The solvers keep the circle of total grip only to this.
_NEAR_GRIP_MPS2 = 0.02


def stages_at_a_limit(problem: Problem) -> bytes:
    """A bit for each stage's acceleration, then one for each speed. Empty if none is set."""
    plan, stage, car = problem.plan, problem.stage, Setting(*problem.setting_table.tolist())
    period_s, wheelbase_m = car.period_s, car.front_axle_m + car.rear_axle_m
    grip_mps2, horizon = car.total_accel_max_mps2 - _NEAR_GRIP_MPS2, problem.horizon
    size = (2 * horizon + 7) // 8
    held, bit = 0, 1 << 8 * size - 1
    # Over so few stages, a loop is several times quicker than arrays.
    for speed_mps, accel_mps2, steer_rad, least_mps2, most_mps2, most_mps in zip(
        plan.speed_mps.tolist(),
        plan.accel_mps2.tolist(),
        plan.steer_rad.tolist(),
        stage.accel_min_mps2.tolist(),
        stage.accel_max_mps2.tolist(),
        stage.speed_max_mps.tolist(),
        strict=True,
    ):
        before_mps = speed_mps - accel_mps2 * period_s
        if (
            accel_mps2 - least_mps2 < _NEAR_MPS2
            or most_mps2 - accel_mps2 < _NEAR_MPS2
            or hypot(accel_mps2, before_mps * before_mps * steer_rad / wheelbase_m) > grip_mps2
        ):
            held |= bit
        if speed_mps < _NEAR_MPS or most_mps - speed_mps < _NEAR_MPS:
            held |= bit >> horizon
        bit >>= 1
    return held.to_bytes(size) if held else b""
