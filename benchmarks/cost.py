"""What a vehicle's step costs on the virtual clock, in the CPU time of a whole process.

    python -m benchmarks.cost --against ../an-older-checkout

Each run has an interpreter of its own, so its start and its verdicts count too. It keeps a brief
record, unless its checkout has only the full one, and writes no report.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.generate import Tables
from benchmarks.merging import FIRST_SEED, PEERS, lane_drop
from benchmarks.running import Figures
from benchmarks.tables import markdown
from colane.threads import ONE_THREAD

_HERE = Path(__file__).resolve().parents[1]
_UNAIDED = lane_drop(FIRST_SEED, 0.0)
# Older checkouts refuse a run with no radio, so one car has one, far from the rest.
_UNAIDED["vehicles"].append({"id": "far", "lane": 1, "s_m": 5000.0, "speed_mps": 25.0})
CASES: dict[str, tuple[str | Tables, Tables]] = {
    "A lane drop, 50 connected cars": (lane_drop(FIRST_SEED, 1.0), {}),
    "`dense`, among peers": ("dense", PEERS),
    "A lane drop, 50 cars without a radio": (_UNAIDED, {}),
}
_RUN = """
import json, sys, time
import colane

source, changes = json.load(sys.stdin)
if isinstance(source, dict):
    del source["record"]
if hasattr(colane.load_scenario("paper"), "record"):
    changes["record"] = "brief"
scenario = colane.run(source, changes, out="run", clock="virtual", report=False).scenario
print(time.process_time(), scenario.steps * len(scenario.vehicles))
"""


def measure(against: Path | None = None, repeats: int = 3) -> Figures:
    """The least of the repeats. Checkouts take turns, so that a noisy minute falls on both."""
    checkouts = [_HERE, against.resolve()] if against else [_HERE]
    figures = {}
    for name, case in CASES.items():
        rounds = [[_step_ms(each, *case) for each in checkouts] for _ in range(repeats)]
        figures[name] = [min(times_ms) for times_ms in zip(*rounds, strict=True)]
    return figures


def _step_ms(checkout: Path, source: str | Tables, changes: Tables) -> float:
    with TemporaryDirectory() as folder:
        printed = subprocess.check_output(
            [sys.executable, "-c", _RUN],
            input=json.dumps([source, changes]),
            cwd=folder,
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": str(checkout)},
            text=True,
        )
    cpu_s, vehicle_steps = map(float, printed.split()[-2:])
    return 1000 * cpu_s / vehicle_steps


def table(figures: Figures) -> str:
    heading, rows = "Scenario | CPU ms for each vehicle and step", []
    for name, (own_ms, *other_ms) in figures.items():
        beside = "".join(f" | {ms:.3f} | {ms / own_ms:.2f}" for ms in other_ms)
        rows.append(f"{name} | {own_ms:.3f}{beside}")
    if any(len(each) > 1 for each in figures.values()):
        heading += " | In the other checkout | Times cheaper"
    return markdown(heading, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="What a vehicle's step costs in CPU time.")
    parser.add_argument("--against", type=Path, help="another checkout, to run side by side")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    # Python would fall back on the installed Colane without a word.
    if args.against and not (args.against / "colane" / "__init__.py").is_file():
        parser.error(f"{args.against} is not a checkout of Colane")
    print(table(measure(args.against, args.repeats)))


if __name__ == "__main__":
    main()
