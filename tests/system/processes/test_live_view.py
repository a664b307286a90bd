"""`colane run --live`, with real processes and a real browser."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from queue import Queue

import numpy as np
import psutil
import pytest
import tomli_w

import colane
from colane.errors import Status
from tests.colane.drawn_flows import flowing
from tests.live_client import ADDRESS, UPGRADE, Client
from tests.scenes import car, scene

PATIENCE_MS = 120_000
MARKUP = "<img src=x onerror=alert(1)></script>"
ALONE = scene(car("a", 0, 0.0), duration_s=600.0) | {"control": {"coordinator": "roadside"}}


@pytest.fixture
def open_page(browser):
    """Any error in a page fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MS)

        def visit(address):
            page = context.new_page()
            page.on("pageerror", faults.append)
            page.goto(address)
            return page

        yield visit
    assert not faults


def client_of(run):
    run.until(lambda: ADDRESS.search(run.output))
    run.note_children()
    return Client(run.output)


def view_of(run):
    return next(each for each in run.launcher.children() if "live" in each.cmdline())


def set_latency(page, latency_ms):
    page.fill("#latency_ms", str(latency_ms))
    page.press("#latency_ms", "Enter")
    page.wait_for_selector(f"#actions :text('latency set to {latency_ms} ms')")


def steps_pass(page, count):
    step = int(page.get_attribute("#road", "data-step"))
    page.wait_for_function("step => byId('road').dataset.step >= step", arg=step + count)


def test_among_peers_a_cut_radio_is_one_vehicles_and_the_gaps_chosen_are_listed(live, open_page):
    no_script = "--set=vehicles.sa.lane_change.at_s=290"
    run = live("playground", "--live", "--topology=peers", no_script)
    page = open_page(client_of(run).address)
    page.click("#start")
    page.click("#radio")
    page.wait_for_selector(".off-air[data-id=sa]")
    assert not page.is_visible(".off-air[data-id=fat]") and not page.inner_text("#vehicle-note")
    page.select_option("#vehicle", "fat")
    page.wait_for_selector("#log .bad:has-text('unheard: sa')")
    page.select_option("#vehicle", "sa")
    page.click("#radio:text('Restore radio')")
    page.click("#left")
    page.select_option("#vehicle", "")
    page.wait_for_selector("#log :text('gap chosen: vehicle sa')")
    assert page.inner_text("#log-title") == "Gaps chosen"
    page.click("#stop")
    page.wait_for_selector("#outcome")
    assert run.finish().complete


def test_a_solid_line_is_drawn_and_a_change_asked_for_by_hand_does_not_cross_it(
    live, open_page, tmp_path
):
    road = {"solid_lines": [{"between": [0, 1]}]}
    path = tmp_path / "solid.toml"
    path.write_text(tomli_w.dumps(scene(car("a", 0, 0.0), road=road, duration_s=600.0, format=2)))
    run = live(str(path), "--live")
    page = open_page(client_of(run).address)
    page.click("#start")
    page.click("#left")
    steps_pass(page, 15)
    assert page.locator("#solid-lines").evaluate("node => node.getTotalLength()") > 250
    page.click("#stop")
    page.wait_for_selector("#outcome")
    done = run.finish()
    assert done.verdicts["safety"] and done.lane_change("a").started_s is None
    assert done.lane_change("a").requested_s is not None


def test_a_run_is_stressed_by_hand_becomes_its_report_and_replays(live, open_page, tmp_path):
    no_script = "vehicles.sa.lane_change.at_s=290"
    run = live("playground", "--live", "--set", no_script, "--set", f"name={MARKUP}")
    page = open_page(client_of(run).address)
    page.wait_for_selector("body[data-stage=waiting]")
    assert page.inner_text("h1").startswith(MARKUP) and not run.lines("sa")
    set_latency(page, 4)
    page.click("#start")

    steps_pass(page, 5)
    set_latency(page, 80)
    missed = int(page.get_attribute("#step-times", "data-missed"))
    page.wait_for_function("least => byId('step-times').dataset.missed >= least", arg=missed + 10)
    page.fill("#latency_ms", "-1")
    page.press("#latency_ms", "Enter")
    page.wait_for_selector("#refusal:text('latency_ms: must be greater than or equal to 0')")
    set_latency(page, 3)

    page.click("#radio")
    page.wait_for_selector(".off-air[data-id=sa]")
    assert not page.is_visible(".off-air[data-id=fat]")
    page.click("#left")
    page.wait_for_selector("#log .bad:has-text('opening'):has-text('fallback in 0 rounds')")
    assert "sa's radio cut" in page.inner_text("#log")
    page.reload()
    page.wait_for_selector("#radio:text('Restore radio')")
    steps_pass(page, 10)
    page.click("#radio")
    page.wait_for_selector(".off-air[data-id=sa]", state="hidden")
    run.wait_for("sa", event="step", phase="keeping", lane=1)

    page.select_option("#vehicle", "van")
    page.click("#brake")
    page.click("#resume")
    second = open_page(page.url)
    second.wait_for_selector("#actions :text('van sent back')")
    second.click("#stop")
    for each in (page, second):
        each.wait_for_selector("#outcome:text('FAILED')")
    page.click("#by-hand div:has(> dd:text('radio cut')) a")
    page.wait_for_selector(".off-air[data-id=sa]")

    done = run.finish()
    actions = done.summary["actions"]
    assert page.locator("#by-hand dd").all_inner_texts() == [each["what"] for each in actions]
    assert [each["do"] for each in actions] == [
        *["network"] * 3, "cut", "lane", "restore", "brake", "resume", "stop",
    ]  # fmt: skip
    first, slow, quick, _, _, restored, *_ = (each["step"] for each in actions)
    assert (first, done.messages.planned_ms[0]) == (0, 4)
    assert not done.steps.deadline_met[slow:quick].any()
    assert done.lane_change("sa").started_s > restored / 10
    assert run.status == Status.VERDICT_FAILED and done.complete
    assert done.verdicts["safety"] and done.verdicts["manoeuvre"]
    replayed = colane.replay(done, out=tmp_path / "replayed", report=False)
    assert replayed.summary["replay"]["deviation_m"] < 0.001
    assert replayed.scenario == done.scenario


def test_strangers_and_bad_actions_are_refused_and_ctrl_c_ends_a_paused_run(live):
    run = live(ALONE, "--live")
    client = client_of(run)
    cut, own = json.dumps({"do": "cut", "vehicle": "a"}), f"http://127.0.0.1:{client.port}"
    requests = [("GET", "/", None, {}), ("GET", "/news", None, UPGRADE)]
    requests += [("POST", "/start", "", {}), ("POST", "/action", cut, {})]
    strangers = [
        ("token", "", {}),
        ("token", client.token[:-1], {}),
        ("token", "%ff%c3%a9", {}),
        ("Origin", None, {"Origin": "http://example.org"}),
        ("Origin", None, {"Origin": f"http://127.0.0.1:{client.port + 1}"}),
        ("Origin", None, {"Origin": "null"}),
        ("Host", None, {"Host": f"example.org:{client.port}"}),
    ]
    for method, path, body, headers in requests:
        for why, token, more in strangers:
            status, text = client.ask(method, path, body, headers | more, token)
            assert (status, text.partition(":")[0]) == (403, why)
    assert client.ask("GET", "/", headers={"Origin": own})[0] == 200
    assert client.ask("GET", "/news", headers=UPGRADE | {"Origin": own})[0] == 101
    assert client.ask("GET", "/scenario.toml")[0] == 404
    for body, said in [
        ("{", "JSON"),
        (b'"\xff"', "JSON"),
        ('{"do": "stop"}', "has not started"),
        ('{"do": "lane", "vehicle": "a", "to_lane": 9}', "there is no lane 9"),
    ]:
        status, text = client.ask("POST", "/action", body)
        assert status == 400 and said in text
    view = view_of(run)
    listening = [c.laddr for c in view.net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", client.port)] and client.token not in str(view.cmdline())

    run.until(lambda: "press Start" in run.output)
    done = run.finish(stop=True)
    assert run.status == Status.BROKE and len(done.steps) == 0 and "actions" not in done.summary


def test_the_run_goes_on_while_the_view_is_frozen_and_after_it_has_died(live):
    run = live(ALONE, "--live")
    client = client_of(run)
    client.start()
    run.wait_for("a", event="step")
    slow = client.act(do="network", latency_ms=20)["step"]
    view = view_of(run)
    for blow in (view.suspend, view.kill):
        blow()
        now = max(line.get("step", 0) for line in run.lines("a"))
        run.wait_for("a", lambda line, now=now: line["step"] > now + 8, event="step")
    run.process("netsim").kill()
    run.wait_for("world", event="died")
    run.restart("netsim")
    back_s = run.wait_for("world", event="rejoined")["time_s"]
    run.wait_for("coordinator", lambda line: line["time_s"] > back_s + 0.5, event="round")
    done = run.finish(stop=True)
    assert [each["what"] for each in done.summary["actions"]] == ["latency set to 20 ms"]
    delivered = done.messages[done.messages.fate == "delivered"]
    assert set(delivered.planned_ms[delivered.sent_s > back_s]) == {20}
    # What netsim had planned since its last report died with it.
    reported = delivered[np.isfinite(delivered.planned_ms)]
    assert set(reported.planned_ms[(reported.step >= slow) & (reported.sent_s < back_s)]) == {20}


def test_from_python_the_address_comes_as_a_note(tmp_path):
    notes = Queue()
    keys = {"out": tmp_path, "report": False, "watch": colane.Watch(on_note=notes.put)}
    with ThreadPoolExecutor() as pool:
        running = pool.submit(colane.run, ALONE, live=True, **keys)
        try:
            client = Client(notes.get(timeout=120) + "\n")
            client.start()
            while not re.match(r"\d+ processes", notes.get(timeout=120)):
                pass
            while client.ask("POST", "/action", '{"do": "stop"}')[0] != 200:
                pass  # until the view has heard that the clock runs
            assert running.result(120).complete
        finally:
            keys["watch"].stopping = True


def test_a_run_without_live_admits_no_view(live, cli):
    run = live(ALONE)
    world = run.until(lambda: re.search(r"listens on (\S+)", run.output))[1]
    done = cli("node", "live", "--world", world)
    assert done.returncode == Status.BROKE and "this run has no live view" in done.stderr
    assert cli("node", "live", "--listen", "0.0.0.0").returncode == Status.BAD_INPUT
    run.finish(stop=True)


def test_a_flows_vehicles_come_and_go(live, open_page, tmp_path):
    path, flow = tmp_path / "flow.toml", {"connected_share": 1.0, "per_hour": 600}
    path.write_text(tomli_w.dumps(flowing(600.0, {"end_m": 100.0}, flow)))
    run = live(str(path), "--live")
    page = open_page(client_of(run).address)
    page.click("#start")
    page.wait_for_selector("#traffic:has-text('2 left')")
    assert not page.locator(".vehicle[data-id=main-0], option[value=main-0]").count()
    offered = page.wait_for_function("() => byId('vehicle').options[1]?.value").json_value()
    page.evaluate("vehicle => choose({ vehicle })", offered)
    page.wait_for_selector("#vehicle-note:has-text('takes no orders')")
    assert page.is_disabled("#brake")
    page.click("#stop")
    page.wait_for_selector("#outcome")
    assert run.finish().figures["traffic"]["left"] >= 2
