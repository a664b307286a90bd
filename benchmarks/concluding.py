"""What it takes to judge a long run with flows and write its report, and to open that.

python -m benchmarks.concluding

The runs' motion is drawn, not driven: 3,600 connected cars an hour on 1.5 km of two lanes, one lane
passing the other.
"""

import json
import resource
import shutil
import time
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.report_open import visit
from benchmarks.running import Figures
from benchmarks.tables import markdown
from colane.results.summary import conclude
from tests.colane.drawn_flows import draw_flows, flowing


def measure(durations_s: tuple[float, ...] = (1000.0,)) -> list[Figures]:
    figures = []
    for duration_s in durations_s:
        # A process for each stage, so that each peak of memory is its own.
        with TemporaryDirectory() as name, get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            pool.apply(_draw, (Path(name), duration_s))
            concluded = pool.apply(_conclude, (Path(name),))
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                opened = visit(browser, (Path(name) / "report.html").as_uri())
        figures.append({"duration_s": duration_s} | concluded | opened)
    return figures


def _draw(folder: Path, duration_s: float) -> None:
    flow = {"lanes": [0, 1], "per_hour": 3600, "speed_mps": 25.0, "connected_share": 1.0}
    draw_flows(
        folder,
        flowing(duration_s, {"lanes": 2, "end_m": 1500.0}, flow),
        speed_mps=lambda n, t: 26.0 - 3 * (n % 2) + 0.7 * np.sin(t / 5 + n),
        offset_m=lambda n, t: 3.75 * (n % 2 - 0.5) + 0.02 * np.sin(t / 3 + n),
    )


def _conclude(folder: Path) -> Figures:
    began_s = time.process_time()
    run = conclude(folder).check()
    return {
        "cpu_s": time.process_time() - began_s,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "vehicles": len(run.vehicles),
        "rows": run.figures["vehicle_steps"]["count"],
        "report_mb": run.report_path.stat().st_size / 1e6,
    }


def table(figures: list[Figures]) -> str:
    row = (
        "{duration_s:,.0f} s | {vehicles:,} | {rows:,} | {cpu_s:.0f} s | {peak_mb:.0f} MB | "
        "{report_mb:.0f} MB | {open_s:.1f} s"
    )
    return markdown(
        "Run | Vehicles | Rows | CPU | Peak memory | Report | Road shown in",
        (row.format(**each) for each in figures),
    )


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
