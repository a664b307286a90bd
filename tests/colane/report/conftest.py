import shutil

import pytest

from colane.report import write_report
from colane.results import Run

LAPTOP = {"width": 1280, "height": 650}
PATIENCE_MS = 120_000


@pytest.fixture
def copy_of(tmp_path):
    return lambda run: Run(shutil.copytree(run.folder, tmp_path / "copy"))


@pytest.fixture
def visit(browser, tmp_path):
    """Open a run's report, alone in a folder and offline. Any error or request fails the test."""
    faults = []
    context = browser.new_context(viewport=LAPTOP, offline=True)
    context.set_default_timeout(PATIENCE_MS)

    def open_report(run):
        copy = Run(shutil.copytree(run.folder, tmp_path / "visited"))
        address = write_report(copy).rename(tmp_path / "report.html").as_uri()
        own = (address, "data:", "blob:")
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(address)
        return page

    yield open_report
    context.close()
    assert not faults


@pytest.fixture(scope="package")
def troubled_run(simulate):
    """One link is slow and then dead, a lane ends, and one vehicle has no radio."""
    vehicles = [
        {"id": "lead", "lane": 1, "s_m": 45.0, "speed_mps": 14.0},
        {"id": "tail", "lane": 1, "s_m": 20.0, "speed_mps": 14.0},
        {"id": "lorry", "lane": 1, "s_m": -10.0, "speed_mps": 14.0, "cooperative": False}
        | {"length_m": 12.0, "width_m": 2.5},
    ]
    return simulate(
        {
            "name": "<img src=x onerror=alert(1)> =1+1 $x^$",
            "description": "</script><b>bold</b> <!-- ${last_step} %{y} &amp;",
            "duration_s": 1.5,
            "road": {"lanes": 2, "lane_width_m": 4.0, "lane_ends": [{"lane": 0, "at_m": 90.0}]},
            "network": {"outages": [{"vehicle": "tail", "from_s": 0.5, "to_s": 0.8}]},
            "vehicles": vehicles,
        }
    )
