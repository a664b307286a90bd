"""Requirements on a run's figures: checked before the run, judged, and never passed idly."""

import re

import pytest
import yaml

import colane
from colane import InputError, VerdictError, Watch
from colane.compose.variables import load_for_services
from colane.runs.catalogue import FIGURES, INDEX, entry_of, number_at, why_unavailable
from colane.runs.summary_text import plain_summary

SHORT = {"duration_s": 0.3, "vehicles.sa.lane_change": None}
FLOW = {
    "duration_s": 8,
    "road": {"lanes": 1, "lane_width_m": 3.5, "start_m": 0, "end_m": 100},
    "flows": [{"id": "f", "lanes": [0], "per_hour": 1800, "speed_mps": 20, "arrivals": "even"}],
}


def test_the_fifth_verdict_names_the_figure_its_value_and_its_bound(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(
        'require = ["missed_steps<=0"]\n' + cli("scenarios", "paper").stdout
    )
    short = ("--set=duration_s=0.3", "--set=vehicles.sa.lane_change.at_s=9")
    done = cli("run", "mine.toml", "--clock=virtual", *short, "--require=steps >= 4", "--out=r")
    assert done.returncode == 1
    assert "  requirements FAIL  steps is 3, but must be at least 4\n" in done.stdout
    run = colane.open_run(tmp_path / "r")
    assert [
        (each["requirement"], each["value"], each["met"]) for each in run.summary["requirements"]
    ] == [
        ("missed_steps <= 0", 0, True),
        ("steps >= 4", 3, False),
    ]
    assert "must be at least 4" in run.report_path.read_text()
    with pytest.raises(VerdictError, match="steps is 3") as failure:
        run.check("deadline", "requirements")
    assert list(failure.value.failed) == ["requirements"]


def test_a_requirement_alone_passes_or_fails_a_run(simulate):
    assert "requirements" not in simulate("paper", SHORT).verdicts
    met = simulate("paper", SHORT | {"require": ["steps >= 3", "figures.steps ≤ 3"]})
    assert met.check().verdicts["requirements"]
    unmet = simulate("paper", SHORT | {"require": ["steps <= 2.999"]})
    assert not unmet.passed and [*unmet.verdicts.values()] == [True] * 4 + [False]


@pytest.mark.parametrize("bound", ["<= 1e9", ">= -1e9"])
def test_a_figure_that_turns_out_to_have_no_value_meets_no_bound(simulate, bound):
    keys = SHORT | {"network.latency_ms": 200, "require": [f"on_time.step_ms.max {bound}"]}
    run = simulate("paper", keys)
    assert not run.verdicts["requirements"]
    assert "has no value: no step was on time" in plain_summary(run)


def test_a_run_that_stops_early_has_met_nothing(tmp_path):
    watch = Watch(on_step=lambda _: setattr(watch, "stopping", True))
    options = {"clock": "virtual", "out": tmp_path, "report": False, "watch": watch}
    run = colane.run("paper", require="missed_steps <= 0", **options)
    assert "requirements" in run.not_judged and not run.verdicts["requirements"]
    with pytest.raises(VerdictError):
        run.check("missed_steps <= 0")


def test_a_requirement_can_be_put_to_a_finished_run(paper_run):
    paper_run.check("safety", "least_gap.gap_m >= 5", "misses_by_cause.uplink <= 0")
    with pytest.raises(VerdictError, match=r"lane_changes\.0\.done_s is .*at most 1\b"):
        paper_run.check("lane_changes.0.done_s <= 1")
    for name in ("requirements", "gap >= 1"):
        with pytest.raises(InputError, match="there is no"):
            paper_run.check(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cost", "has no >= or <="),
        ("cost < 3", "compares with <; use >= or <="),
        ("1 <= cost <= 3", "more than one comparison"),
        ("cost <= nan", "finite number"),
        ("cost <= 1e999", "finite number"),
        ("least_gap.gap_m >= 5 m", "the unit is in the figure's name"),
        ("__import__('os').getpid() >= 0", "does not begin with a figure's path"),
        ("step_ms.p98 <= 3", r"did you mean step_ms\.p99"),
        ("flow_per_hour >= 3", r"did you mean traffic\.flow_per_hour"),
        ("misses_by_cause.weather <= 0", "no such figure|no figure"),
        ("step_ms <= 3", r"not one number; add one of \.min"),
        ("closest_at_start <= 3", "no such figure|no figure"),
        ("traffic.flow_per_hour >= 0", r"cannot have .* needs \[\[flows\]\] or measure\.at_m"),
        ("radio.roadside.reach_m >= 0", "cannot have .* needs a roadside coordinator"),
    ],
)
def test_what_cannot_be_judged_is_refused_before_the_run(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        colane.run("paper", require=text, out=tmp_path / "r")
    with pytest.raises(InputError, match=f"paper: require.*({cause})"):
        colane.load_scenario("paper", {"require": [text]})
    with pytest.raises(InputError, match=cause):
        colane.sweep("paper", {"network.loss": [0, 0.1]}, require=[text], out=tmp_path / "r")
    assert not (tmp_path / "r").exists()


def test_compose_takes_requirements_from_its_command_and_from_a_variable(cli):
    file = yaml.safe_load(cli("compose", "paper", "--require=cost<=900").stdout)
    world = file["services"]["world"]
    settings = [each[6:] for each in world["command"] if each.startswith("--set=")]
    assert "REQUIRE" in world["environment"]
    variables = {"REQUIRE": "missed_steps <= 0, steps>=2"}
    loaded = load_for_services("paper", settings, ["pat", "sa", "fat"], variables)
    assert loaded.scenario.require == ("cost <= 900", "missed_steps <= 0", "steps >= 2")


def numbers_in(value, path=""):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(each, f"{path}.{key}".lstrip(".").replace(" ", "_"))
    elif type(value) in (int, float):
        yield path


def test_the_catalogue_has_every_number_of_real_summaries_and_no_other(simulate, paper_run):
    lossy = {"duration_s": 2, "network.radio": "802.11p", "network.loss": 0.3}
    runs = [
        paper_run,
        simulate("paper", lossy | {"control.coordinator": "roadside"}),
        simulate(FLOW),
    ]
    runs.append(simulate(FLOW, {"flows.f.connected_share": 0}))
    for run in runs:
        assert {entry_of(path) for path in numbers_in(run.figures)} <= FIGURES.keys()
    for entry in (each for each in FIGURES if not each.startswith("real_links")):  # needs two hosts
        path = entry.replace(INDEX, "0")
        possible = [run for run in runs if not why_unavailable(path, run.scenario)]
        assert any(number_at(run.figures, path) is not None for run in possible), path
    assert re.search("needs a vehicle with a radio", why_unavailable("cost", runs[-1].scenario))
