"""How long the report of a long run takes to write, and to open in headless Chromium.

python -m benchmarks.report_open
"""

import json
import shutil
import time
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from playwright.sync_api import Browser, sync_playwright

import colane
from benchmarks.running import Figures
from benchmarks.tables import markdown
from colane.report import write_report

LAPTOP = {"width": 1366, "height": 768}
PATIENCE_MS = 120_000


def measure(scenario: str = "paper", duration_s: float = 600.0, repeats: int = 5) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        overrides = {"duration_s": duration_s}
        run = colane.run(scenario, overrides, out=folder, clock="virtual", report=False)
        began_s = time.perf_counter()
        path = write_report(run)
        write_s = time.perf_counter() - began_s
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            visits = [visit(browser, path.as_uri()) for _ in range(repeats)]
        return {
            "scenario": scenario,
            "duration_s": duration_s,
            "vehicles": len(run.scenario.vehicles),
            "size_mb": round(path.stat().st_size / 1e6, 2),
            "write_s": round(write_s, 3),
            **{key: round(median(each[key] for each in visits), 3) for key in visits[0]},
            "worst_open_s": round(max(each["open_s"] for each in visits), 3),
        }


def visit(browser: Browser, address: str) -> dict[str, float]:
    """Open means that the scripts have run and the vehicles are drawn, with nothing cached."""
    with browser.new_context(viewport=LAPTOP, offline=True) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        began_s = time.perf_counter()
        page.goto(address)
        page.wait_for_selector("#road[data-step]")
        opened_s = time.perf_counter()
        for plot in page.locator(".plot:visible").all():
            plot.evaluate("node => node.scrollIntoView()")
            plot.locator(".main-svg").first.wait_for()
        return {"open_s": opened_s - began_s, "every_plot_s": time.perf_counter() - opened_s}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))


def table(figures: Figures) -> str:
    return markdown(
        "Size | Written in | Verdicts and road shown in | Every plot drawn in a further",
        [
            f"{figures['size_mb']:.1f} MB | {figures['write_s']:.1f} s | "
            f"{figures['open_s']:.1f} s | {figures['every_plot_s']:.1f} s"
        ],
    )
