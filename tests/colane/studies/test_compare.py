"""Runs side by side, however unlike they are."""

import json
import shutil

import pytest

import colane
from colane.results.summary import conclude
from tests.colane.studies.cases import NAME
from tests.paths import FIXTURES
from tests.scenes import car, scene

RELEASED = FIXTURES / "format-1" / "run"


@pytest.fixture(scope="module")
def pair(simulate, scenario_file):
    slow = {"network.latency_ms": 60, "vehicles.van.speed_mps": 15, "duration_s": 2}
    return simulate(scenario_file), simulate(scenario_file, slow)


def line(text, label):
    return next(row for row in text.splitlines() if row.strip().startswith(label)).split()


def test_the_command_says_what_differs_and_sets_the_figures_side_by_side(cli, pair, tmp_path):
    done = cli("compare", *(run.folder for run in pair), "--out=both")
    assert done.returncode == 0, done.stderr
    assert line(done.stdout, "network.latency_ms")[1:] == ["3.0", "60.0"]
    assert line(done.stdout, "deadline")[1:] == ["pass", "FAIL"]
    done_s = pair[0].lane_change("car").done_s
    assert line(done.stdout, "time to merge, car")[4:6] == [f"{done_s:.1f}", "s"]
    found = json.loads((tmp_path / "both" / "compare.json").read_text())
    assert found["differences"]["vehicles.van.speed_mps"] == [14, 15]
    assert not [key for key in found["differences"] if key.startswith(("road", "vehicles.car"))]
    for row, run in zip(found["runs"], pair, strict=True):
        assert row["bytes"] == run.figures["messages"]["bytes"]
        assert (row["cost"], row["missed_steps"]) == (
            run.figures["cost"],
            run.figures["missed_steps"],
        )
    assert found["runs"][1]["on_time_max_ms"] is None
    assert "Durations or periods differ" in done.stdout


def test_equal_runs_in_folders_of_one_name_differ_in_nothing(tmp_path):
    """Each has its own copy of the latency log."""
    log = {"network.trace": str(FIXTURES / "latency" / "ping_linux.txt"), "duration_s": 0.2}
    options = {"clock": "virtual", "report": False}
    runs = [colane.run("paper", log, out=tmp_path / place / "run", **options) for place in "ab"]
    found = colane.compare(runs, report=False)
    assert (found.differences, found.caveats, found.page_path) == ({}, [], None)
    assert [row["run"] for row in found.rows] == ["a/run", "b/run"]


def test_released_killed_and_empty_runs_are_compared_and_left_as_they_are(drawn, pair, tmp_path):
    tables = scene(car("a", 0, 0.0), control={"period_s": 0.2})
    killed, empty = drawn(tables, steps=5, a={"offset_m": -3.0}), drawn(tables, steps=0)
    before = (killed.folder / "summary.json").read_bytes()
    found = colane.compare(pair[0], RELEASED, killed, empty.folder, out=tmp_path / "out")
    assert (killed.folder / "summary.json").read_bytes() == before
    _, released, stopped, nothing = found.rows
    assert released["hardest_braking_mps2"] > 0 and released["steps"] == 10
    assert (stopped["safety"], stopped["deadline"], stopped["recorded_s"]) == (False, None, 1.0)
    assert (nothing["cost"], nothing["bytes_per_s"]) == (None, None)
    assert found.differences["vehicles"][2:] == ["a", "a"]
    assert not [key for key in found.differences if key.startswith("vehicles.a.")]
    said = " ".join(found.caveats)
    assert all(word in said for word in ("C is incomplete", "revisions", "roads", "vehicles"))


def test_a_run_without_rounds_or_messages_whose_privacy_is_not_judged(pair, tmp_path):
    folder = shutil.copytree(pair[0].folder, tmp_path / "alone")
    shutil.rmtree(folder / "logs")
    (folder / "messages.csv").write_text("")
    (folder / "commands.msgpack").unlink()
    summary = pair[0].summary | {"not_judged": ["privacy"]}
    left_out = ("rounds", "messages", "agreement_age_ms", "oldest_agreement_ms")
    summary["figures"] = {k: v for k, v in summary["figures"].items() if k not in left_out}
    (folder / "summary.json").write_text(json.dumps(summary))
    found = colane.compare(pair[0], folder, out=tmp_path / "out")
    assert line(str(found), "privacy")[1:] == ["pass", "not", "judged"]
    assert line(str(found), "oldest reply age")[-1] == "-"
    assert (found.rows[1]["bytes"], found.rows[1]["privacy"]) == (0, None)
    assert "not judged" in found._repr_html_()


def test_bad_input_is_named_and_nothing_is_written(pair, tmp_path):
    for runs, words in [([pair[0]], "needs from 2 to 12"), ([pair[0], tmp_path], "not a run")]:
        with pytest.raises(colane.InputError, match=words):
            colane.compare(*runs, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(colane.InputError, match="never overwritten"):
        colane.compare(*pair, out=pair[0].folder)


def test_one_slider_moves_every_road_and_the_plots_overlay_the_runs(browser, drawn, pair, tmp_path):
    coarse = drawn(scene(car("car", 0, 0.0), duration_s=3.0, control={"period_s": 0.2}))
    coarse = conclude(coarse.folder.rename(tmp_path / "<i>&%{y}"), report=False)
    found = colane.compare(*pair, coarse, out=tmp_path / "out")
    page, faults = browser.new_page(offline=True, viewport={"width": 390, "height": 800}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.goto(found.page_path.as_uri())
    page.wait_for_selector(".strip[data-step]")
    page.fill("#slider", "25")
    page.wait_for_selector('.strip[data-step="25"]')
    assert page.locator(".strip p span").all_inner_texts() == [
        f"at {pair[0].trajectory('car').s_m[25]:.0f} m",
        "ended at 2 s",
        f"at {coarse.trajectory('car').s_m[12:14].mean():.0f} m",
    ]
    page.locator("#speed").scroll_into_view_if_needed()
    page.wait_for_selector("#speed .nsewdrag")
    assert page.evaluate("byId('speed').data.map(each => each.dx)") == [0.1, 0.1, 0.2]
    assert "C <i>&%{y}" in page.locator("#speed .legendtext").all_text_contents()
    page.select_option("#vehicle", "van")
    page.locator("#speed").scroll_into_view_if_needed()
    page.wait_for_function("() => byId('speed').data.length === 2")
    speeds = page.evaluate("byId('speed').data[1].y")
    assert speeds == pytest.approx(pair[1].trajectory("van").speed_mps, abs=1e-3)
    assert "not in C" in page.inner_text("#lacking")
    assert NAME in page.inner_text("header") and page.locator("main img, main i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()
    assert faults == []
