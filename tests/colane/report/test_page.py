"""report.html in a real browser, offline."""

from pathlib import Path

import numpy as np
import pytest

import colane
from colane.report.page import TEMPLATES
from colane.report.scene import RunView
from colane.report.trouble import trouble
from colane.results.summary import conclude
from colane.runs.folder import begin
from colane.runs.log_lines import readable
from colane.runs.summary_text import figure_rows


def slide_to(page, step):
    page.fill("#slider", str(step))
    page.wait_for_selector(f'#road[data-step="{step}"]')


def outline(page, vehicle):
    return page.locator(f'.vehicle[data-id="{vehicle}"] .outline')


def middle_px(page, vehicle):
    box = outline(page, vehicle).bounding_box()
    return complex(box["x"] + box["width"] / 2, -(box["y"] + box["height"] / 2))


def show_plot(page, name):
    page.locator(f"#{name}").evaluate("node => node.scrollIntoView({block: 'center'})")
    page.wait_for_selector(f"#{name} .nsewdrag")
    return page.locator(f"#{name}")


def traces(plot):
    return plot.evaluate("node => Object.fromEntries(node.data.map(t => [t.name, t]))")


def test_the_slider_and_the_play_button_move_the_vehicles(visit, paper_run):
    page = visit(paper_run)
    assert page.inner_text("#outcome") == "PASSED"
    assert "simulated" in page.inner_text("header")
    for label in ("comfort", "reply age"):
        assert dict(figure_rows(paper_run))[label] in page.inner_text("main")
    for step in (0, 60, 110):
        slide_to(page, step)
        rows = {name: paper_run.trajectory(name)[step] for name in ("pat", "sa", "fat")}
        true = {name: complex(row.x_m, row.y_m) for name, row in rows.items()}
        drawn = {name: middle_px(page, name) for name in rows}
        # The triangle of the three keeps its shape and its handedness under any camera.
        shapes = [(at["sa"] - at["fat"]) / (at["pat"] - at["fat"]) for at in (drawn, true)]
        assert shapes[0] == pytest.approx(shapes[1], abs=0.01)
    plan_m = page.locator("#road .plan").first.evaluate("node => node.getTotalLength()")
    assert plan_m == pytest.approx(1.5 * rows["pat"].speed_mps, rel=0.05)
    page.click("#play")
    page.wait_for_selector('#road[data-step="119"]')
    assert page.inner_text("#play") == "Play"


def test_plots_wait_until_they_are_seen_and_then_hold_the_run(visit, paper_run):
    page = visit(paper_run)
    page.wait_for_selector("#road[data-step]")
    assert page.evaluate("typeof Plotly") == "undefined"
    drawn = {
        name: traces(show_plot(page, name))
        for name in page.locator("figure .plot").evaluate_all("all => all.map(node => node.id)")
    }
    assert drawn["speed"]["sa"]["y"] == pytest.approx(
        paper_run.trajectory("sa").speed_mps, abs=1e-3
    )
    layers = drawn["step-time"]
    assert layers["host stall"]["y"] == pytest.approx(paper_run.steps.elapsed_ms, abs=1e-3)
    uplink_ms = np.subtract(layers["uplink"]["y"], layers["solve"]["y"])
    assert uplink_ms == pytest.approx(paper_run.steps.uplink_ms, abs=1e-3)
    assert set(drawn["delays"]["uplink"]["y"]) == {paper_run.scenario.network.latency_ms}

    area = show_plot(page, "rounds").locator(".nsewdrag").bounding_box()
    middle = (area["x"] + area["width"] * 70 / 119, area["y"] + area["height"] / 2)
    page.mouse.move(*middle)
    page.wait_for_selector("#rounds .hoverlayer text")
    page.mouse.click(*middle)
    page.wait_for_selector('#step[data-step="70"]')

    for file_format, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as download:
            page.click(f'#rounds [data-title="Download as {file_format}"]')
        assert Path(download.value.path()).read_bytes().startswith(start)


def test_peers_show_who_was_cut_off_and_each_broadcast_to_each_receiver(visit, simulate):
    outage = {"vehicle": "fat", "from_s": 0.5, "to_s": 0.8}
    keys = {"duration_s": 1.0, "control.topology": "peers", "network.outages": [outage]}
    run = simulate("paper", keys | {"network.radio": "802.11p"})
    assert [span.vehicles for span in trouble(RunView(run)) if not span.strip] == [("fat",)]
    page = visit(run)
    assert {"radio", "solves and QP"} <= traces(show_plot(page, "step-time")).keys()
    assert {"between peers", "wait for the channel"} <= traces(show_plot(page, "delays")).keys()
    assert "outage" in traces(show_plot(page, "losses"))
    assert "coordinator" not in page.inner_text("main")

    page.locator("#incidents tbody tr", has_text="outage").click()
    timeline = show_plot(page, "timeline")
    page.wait_for_selector('#step[data-step="5"] #timeline .legend >> text=lost')
    rows, sent = ["pat", "sa", "fat"], run.messages[run.messages.step == 5]
    for name, fate in (("path", "delivered"), ("lost", "dropped")):
        heights = traces(timeline)[name]["y"]
        drawn = [(rows[a], rows[b]) for a, b in zip(heights[::4], heights[2::4], strict=True)]
        assert sorted(drawn) == sorted(sent[sent.fate == fate][["source", "target"]].tolist()) != []


def test_a_brief_record_has_its_plots_and_misses_and_says_what_it_lacks(
    visit, simulate, troubled_run
):
    page = visit(simulate(troubled_run.scenario, {"record": "brief"}))
    page.locator("#incidents tbody tr").click()
    page.wait_for_selector('#step[data-step="5"]')
    assert troubled_run.steps.reason[5] in page.inner_text("#step-outcome")
    assert "from now on" in page.inner_text("#log")
    assert "record=full" in page.inner_text("#brief") and page.is_hidden("#timeline")
    assert max(traces(show_plot(page, "losses"))["outage"]["y"]) > 0


def test_choosing_a_miss_shows_its_messages_and_log_lines(visit, troubled_run):
    page = visit(troubled_run)
    missed = troubled_run.steps[~troubled_run.steps.deadline_met]
    step, reason = missed[0].step, missed[0].reason
    sent = troubled_run.messages[troubled_run.messages.step == step]
    assert page.inner_text("#outcome") == "FAILED"
    assert troubled_run.summary["reasons"]["deadline"] in page.inner_text("#deadline")
    assert f"missed the deadline (outage {len(missed)})" in page.inner_text("#incident-count")
    cells = page.locator("#incidents td").all_inner_texts()
    assert cells[:3] == ["5 to 7", "0.5 s to 0.7 s", "outage"] and len(cells) == 4

    page.locator("#incidents tbody tr").click()
    timeline = show_plot(page, "timeline")
    page.wait_for_selector(f'#step[data-step="{step}"] #timeline .legend >> text=lost')
    assert reason in page.inner_text("#step-outcome")
    stories = traces(timeline)["lost"]["text"][::4]
    assert len(stories) == (sent.fate == "dropped").sum() > 0
    assert all("tail" in story and "outage" in story for story in stories)
    for name in ("lead", "tail"):
        line = next(line for line in troubled_run.log(name) if line.get("step") == step)
        assert readable(name, line).strip() in page.locator("#log pre").all_text_contents()
    page.click("#message-count")
    page.wait_for_selector("#message-list tbody tr")
    assert page.locator("#message-list tbody tr").count() == len(sent)

    page.select_option("#vehicle", "tail")
    page.wait_for_selector("#log pre:has-text(' s  lead ')", state="detached")
    assert " s  tail " in page.inner_text("#log")


def test_markup_stays_text_and_the_page_fits_a_phone(visit, troubled_run):
    page, scenario = visit(troubled_run), troubled_run.scenario
    assert page.inner_text("h1").startswith(scenario.name)
    assert scenario.name in page.title()
    assert page.inner_text("#description") == scenario.description
    assert page.locator("img, #description *").count() == 0

    for display in ("none", ""):  # as in a tab or a frame that is hidden
        page.locator("#road").evaluate(
            "(node, display) => { node.style.display = display; return new Promise(done =>"
            " requestAnimationFrame(() => requestAnimationFrame(done))) }",
            display,
        )
    page.set_viewport_size({"width": 360, "height": 700})
    slide_to(page, 3)
    size = outline(page, "lorry").evaluate("n => [n.getBBox().width, n.getBBox().height]")
    assert size == [12.0, 2.5]
    assert outline(page, "lorry").get_attribute("stroke-dasharray")
    assert not outline(page, "lead").get_attribute("stroke-dasharray")
    show_plot(page, "timeline")
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")


def test_a_run_without_a_step_says_so(visit, tmp_path):
    (folder := tmp_path / "run").mkdir()
    begin(folder, colane.load_scenario("paper"), "realtime")
    page = visit(conclude(folder, report=False, error="<i>sa</i> never said hello"))
    assert page.inner_text("#outcome") == "INCOMPLETE"
    assert "recorded no step" in page.inner_text(".notice")
    assert "<i>sa</i> never said hello" in page.inner_text(".notice")
    assert page.locator(".card.pass").count() == 0
    assert "simulated" not in page.inner_text("main")


def test_text_stays_text_though_the_template_asks_for_no_escaping(browser):
    text = '</title></script><!-- <b>a</b> &amp; %{y} $x$ " {{ 7 * 7 }}'
    template = TEMPLATES.from_string("""{% extends "report/assets/page.html" %}
      {% block main %}<p title="{{ title }}">{{ title }}</p><div id="p"></div>{% endblock %}
      {% block script %}
      plot(document.getElementById("p"), [], { xaxis: { title: { text: plotText(DATA) } } })
      {% endblock %}""")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.set_content(template.render(title=text, data=text), timeout=0)
        assert page.text_content(".xtitle") == page.title() == text
        assert page.inner_text("main p") == page.get_attribute("main p", "title") == text


def test_an_excused_contact_is_in_the_headline_and_among_the_incidents(visit, drawn, rear_ended):
    page = visit(conclude(drawn(rear_ended).folder, report=False))
    assert page.inner_text("#outcome") == "PASSED, with 1 excused contact"
    assert page.locator("#outcome.pass, #safety.pass").count() == 0
    assert "No safety breach" not in page.inner_text("#incident-count")
    incident = page.locator("#incidents tbody tr")
    assert "the recording of r ran into a from behind" in incident.inner_text()
    incident.click()
    page.wait_for_selector('#step[data-step="20"]')


def test_a_users_messages_and_failure_are_shown_as_text(visit, simulate):
    class Chatty:
        def __init__(self, car):
            self.car = car

        def step(self, now):
            self.car.send("hello")
            if now.time_s > 0.1 and self.car.vehicle.id == "sa":
                raise ValueError("<b>bold</b>")
            return colane.Drive(0.0)

    page = visit(simulate("paper", {"duration_s": 0.5, "control.controller": Chatty}))
    assert "ValueError: <b>bold</b>" in page.inner_text("body")
    assert not page.locator("#rounds").count()
    slide_to(page, 1)
    page.locator("#step").scroll_into_view_if_needed()
    page.wait_for_selector('#step[data-step="1"] #timeline .legend >> text=between vehicles')
    assert "every command came" in page.inner_text("#step-outcome")
    assert page.inner_text("#message-count").startswith("6 messages")


def test_a_brief_run_has_its_solid_line_and_a_time_space_diagram_for_each_lane(visit, simulate):
    run = simulate("on-ramp", {"record": "brief", "duration_s": 4.0})
    page = visit(run)
    page.wait_for_selector("#road[data-step]")
    assert page.locator("#solid-lines").evaluate("node => node.getTotalLength()") > 250

    def drawn(lane):
        lines = traces(show_plot(page, f"time-space-{lane}"))
        return [
            (name, time_s, s_m, float(label.split()[0]))
            for label, line in lines.items()
            if label and label.endswith("m/s")
            for name, time_s, s_m in zip(line["text"], line["x"], line["y"], strict=True)
            if s_m is not None
        ]

    for lane in (0, 1):
        points = drawn(lane)
        assert {name for name, *_ in points} == {
            v.id for v in run.scenario.vehicles if v.lane == lane
        }
        for name, time_s, s_m, speed_mps in points:
            row = run.trajectory(name)[round(time_s * 10)]
            assert abs(s_m - row.s_m) < 0.06 and abs(speed_mps - row.speed_mps) < 0.8
    assert "speed (m/s)" in page.text_content("#time-space-1 .colorbar")
    page.select_option("#vehicle", "main2")
    show_plot(page, "time-space-1")
    page.wait_for_selector('#time-space-1 .js-line[style*="stroke-width: 3px"]', state="attached")
    assert {name for name, *_ in drawn(1)} == {"main2"}
