"""Have opengen write the problem's C code and its Rust wrapper into the working directory.

A program of its own, since opengen leaves files in whichever directory it is run from.
"""

from pathlib import Path

import casadi as ca
import opengen as og

# opengen always writes these Jacobians. They are most of the code to compile, and nothing here
# calls them, so the linker does not miss them.
_UNUSED = Path("vehicle/icasadi_vehicle/extern/auto_preconditioning_functions.c")


def main() -> None:
    vehicle = ca.Function.load("vehicle.casadi")
    variables, parameters = vehicle.sx_in()
    cost, equalities, inequalities = vehicle(variables, parameters)
    problem = (
        og.builder.Problem(variables, parameters, cost)
        .with_aug_lagrangian_constraints(equalities, og.constraints.Zero())
        .with_penalty_constraints(inequalities)
    )
    builder = og.builder.OpEnOptimizerBuilder(
        problem,
        og.config.OptimizerMeta().with_optimizer_name("vehicle"),
        og.config.BuildConfiguration().with_build_directory("."),
    )
    builder.with_generate_not_build_flag(True).build()
    _UNUSED.write_text("")


if __name__ == "__main__":
    main()
