"""`python -m colane.compose.precompile HORIZON...` fills the image's solver cache."""

import sys

from agents.solvers.sqp import Sqp
from motion.problem import Problem


def main(horizons: list[str]) -> None:
    for horizon in horizons:
        if Sqp(Problem(int(horizon))).name != "sqp, compiled":
            sys.exit(f"error: the solver for a horizon of {horizon} could not be compiled")


if __name__ == "__main__":
    main(sys.argv[1:])
