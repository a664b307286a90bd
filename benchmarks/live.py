"""Step times with the live view open in headless Chromium on the same host, and without it.

python -m benchmarks.live
"""

import re
import shutil
import subprocess
import sys
from collections import defaultdict
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import colane
from benchmarks.report_open import LAPTOP, PATIENCE_MS
from benchmarks.running import Figures
from benchmarks.steps import pooled

WITHOUT, WITH = "no live view", "a page open"


def measure(scenario: str = "paper", duration_s: float = 12.0, repeats: int = 3) -> Figures:
    """The two take turns, so that a noisy minute falls on both."""
    runs = defaultdict(list)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(repeats):
            runs[WITHOUT].append(_steps(scenario, duration_s, None))
            runs[WITH].append(_steps(scenario, duration_s, browser))
    return {name: pooled(*each) for name, each in runs.items()}


def table(figures: Figures) -> str:
    alone, watched = figures[WITHOUT], figures[WITH]
    middle, p99 = (watched[key] / alone[key] for key in ("median_ms", "p99_ms"))
    return (
        f"With a page open the median step is {middle:.2f} times as long, and p99 {p99:.2f} times. "
        f"Of {alone['steps']} steps,\n{watched['missed']} missed with it and {alone['missed']} "
        "without."
    )


def _steps(scenario: str, duration_s: float, browser: Browser | None) -> np.recarray:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "colane", "run", scenario, f"--out={folder}"]
        command += [f"--set=duration_s={duration_s}", *["--live"] * bool(browser)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            assert child.stdout is not None
            try:
                if browser:
                    _watch(browser, re.findall(r"http\S+", child.stdout.readline())[0], duration_s)
                child.stdout.read()
            finally:
                child.terminate()
        return colane.open_run(folder).steps


def _watch(browser: Browser, address: str, duration_s: float) -> None:
    with browser.new_context(viewport=LAPTOP) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.goto(address)
        page.wait_for_selector("body[data-stage=waiting]")
        page.click("#start")
        # Waiting for a selector would poll, and add work that a user's page does not have.
        page.wait_for_timeout((duration_s - 1) * 1000)
        assert int(page.get_attribute("#road", "data-step") or 0) > 0, "the page drew nothing"
        page.wait_for_event("load")


if __name__ == "__main__":
    print(table(measure()))
