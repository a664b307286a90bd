"""Traffic in a sweep's table and plots, and in a comparison."""

import csv
import re

import pytest

import colane
from benchmarks.roads import read_positions
from colane.cli.report import Format, report
from colane.results.summary import conclude
from colane.scenarios.errors import InputError
from colane.studies.intervals import mean
from tests.colane.drawn_flows import draw_flows, flowing


@pytest.fixture(scope="module")
def demands(tmp_path_factory):
    tables = flowing(15.0, flow={"arrivals": "random"})
    vary = {"flows.main.per_hour": [600, 3000]}
    return colane.sweep(tables, vary, seeds=3, jobs=1, out=tmp_path_factory.mktemp("demands"))


def test_a_sweep_gives_the_delay_with_an_interval_over_the_seeds(demands):
    with (demands.folder / "results.csv").open() as file:
        delays_s = [float(row["mean_delay_s"]) for row in csv.DictReader(file)]
    assert max(delays_s[:3]) < min(delays_s[3:])
    value, low, high = mean(delays_s[3:])
    assert low < value < high
    cell = f'"delay (s)">{value:.1f} ({max(low, 0):.1f} to {high:.1f})<'
    assert cell in (demands.folder / "sweep.html").read_text()


def test_a_sweeps_plots_are_exported_and_never_overwritten(demands, tmp_path):
    report(demands.folder, tmp_path, Format.pdf)
    assert {"delay.pdf", "flow.pdf", "passed.pdf"} <= {path.name for path in tmp_path.iterdir()}
    assert not (tmp_path / "step.pdf").exists()  # nobody had a radio
    content = (tmp_path / "delay.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content
    (tmp_path / "flow.svg").touch()
    with pytest.raises(InputError, match=r"flow\.svg: exists"):
        report(demands.folder, tmp_path)
    assert not (tmp_path / "delay.svg").exists()
    with pytest.raises(InputError, match="only --figures"):
        report(demands.folder)


def test_a_damaged_page_is_named(demands, tmp_path):
    text = (demands.folder / "sweep.html").read_text()
    (tmp_path / "sweep.html").write_text(text.replace('"x":[600,', '"x":['))
    with pytest.raises(InputError, match=r"sweep\.html: damaged"):
        report(tmp_path, tmp_path)


def test_flows_are_compared_by_their_traffic(tmp_path, browser):
    draw_flows(tmp_path / "free", flowing(30.0))
    draw_flows(tmp_path / "slow", flowing(30.0, flow={"per_hour": 600}), speed_mps=lambda *_: 10.0)
    runs = [conclude(tmp_path / name, report=False) for name in ("free", "slow")]
    compared = colane.compare(runs, out=tmp_path / "both")
    assert compared.differences == {"flows.main.per_hour": [900, 600]}
    assert re.search(r"mean delay +0.0 s +7.\d s", str(compared))
    with browser.new_page() as page:
        faults = []
        page.on("pageerror", faults.append)
        page.goto(compared.page_path.as_uri())
        page.locator("#delay").scroll_into_view_if_needed()
        page.wait_for_selector("#delay .point", timeout=120_000)
        free, slow = page.evaluate("byId('delay').data.map(({ y }) => y)")
    assert not faults and max(free) == 0 < min(slow)


def test_an_export_has_each_vehicle_from_when_it_entered(tmp_path):
    draw_flows(tmp_path / "run", flowing(12.0))
    positions, _ = read_positions(colane.export_commonroad(tmp_path / "run", tmp_path / "run.xml"))
    assert {number: min(each) for number, each in positions.items()} == {
        1001: 0,
        1002: 40,
        1003: 80,
    }
    assert positions[1002][50].real == pytest.approx(22.5)
