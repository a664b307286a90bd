"""A `Run` in pytest and in a notebook."""

import pickle

import pytest

import colane
from colane.results.summary import conclude
from tests.scenes import car, scene


@pytest.fixture
def judged(drawn):
    return lambda tables, **keys: conclude(drawn(tables, **keys).folder, report=False)


def test_check_raises_with_each_failed_verdict_and_its_reason(judged):
    tables = scene(car("a", 0, 0.0, lane_change={"to_lane": 1}), duration_s=1.0)
    run = judged(tables, a={"offset_m": -3.0})
    with pytest.raises(AssertionError) as caught:
        run.check()
    reasons = {name: run.summary["reasons"][name] for name in ("safety", "manoeuvre")}
    assert caught.value.failed == pickle.loads(pickle.dumps(caught.value)).failed == reasons
    assert all(text in str(caught.value) for text in (*reasons.values(), str(run.folder)))
    assert run.check("deadline") is run
    with pytest.raises(colane.VerdictError, match="left the road"):
        run.check("deadline", "safety")
    with pytest.raises(colane.InputError, match="no verdict 'safe'; use deadline"):
        run.check("safe")


def test_a_run_that_stopped_early_passes_no_check(drawn):
    killed = drawn(scene(car("a", 0, 0.0)), steps=5)
    with pytest.raises(colane.VerdictError, match="was killed"):
        killed.check()
    with pytest.raises(colane.VerdictError, match=r"(?s)interrupted.*not judged"):
        conclude(killed.folder, report=False, error="interrupted").check("safety")


def test_a_verdict_that_does_not_set_the_status_is_checked_only_by_name(simulate):
    run = simulate("paper", {"duration_s": 0.2, "control.algorithm": "centralized"})
    with pytest.raises(colane.VerdictError) as caught:
        run.check()
    assert list(caught.value.failed) == ["manoeuvre"]
    with pytest.raises(colane.VerdictError, match="discloses"):
        run.check("privacy")


def test_a_notebook_shows_the_summary_with_markup_as_text(judged):
    html = judged(scene(car("a", 0, 0.0), duration_s=0.2, name="<b>x</b>"))._repr_html_()
    assert "PASSED: &lt;b&gt;x&lt;/b&gt;" in html and "all 2 steps agreed" in html


def test_plot_draws_the_named_plots_and_shows_itself(paper_run):
    assert paper_run.check() is paper_run
    figure = paper_run.plot("speed", "rounds")
    speeds = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert speeds["sa"] == pytest.approx(paper_run.trajectory("sa").speed_mps, abs=1e-3)
    assert len(figure.axes) == 2 and figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(colane.InputError, match="no plot 'sped'; use gaps, offset"):
        paper_run.plot("sped")
