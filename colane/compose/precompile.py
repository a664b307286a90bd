"""`python -m colane.compose.precompile HORIZON...` fills the image's caches by using them."""

import sys
from importlib import import_module
from tempfile import TemporaryDirectory

import colane

# What a run on the virtual clock does not load.
_MODULES = (
    "colane.cli",
    "colane.live.serving",
    "colane.netsim.traces.logs.formats",
    "colane.node.live",
    "colane.node.member",
    "colane.node.world",
    "osqp",
    "zmq.auth.thread",
)


def main(horizons: list[str]) -> None:
    for module in _MODULES:
        import_module(module)
    for horizon in horizons:
        with TemporaryDirectory() as folder:
            changes = {"duration_s": 0.2, "control.horizon": int(horizon)}
            run = colane.run("paper", changes, out=folder, clock="virtual")
        if run.summary["solver"] != "sqp, compiled":
            sys.exit(f"error: the solver for a horizon of {horizon} is {run.summary['solver']}")


if __name__ == "__main__":
    main(sys.argv[1:])
