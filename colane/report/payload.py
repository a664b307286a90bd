"""The page's data. Whatever grows with the run is packed in pieces, which the page opens only
when it shows them, so a long run opens as quickly as a short one.
"""

import base64
import zlib
from typing import Any

import msgspec
import numpy as np

from colane.netsim.faults.windows import is_off_air
from colane.report.camera import camera
from colane.report.chart import MOST_NAMED, Chart
from colane.report.roadway import TONES, Roadway, roadway
from colane.report.scene import PART_COLOURS, PHASE_COLOURS, PHASES, RunView, colours_of
from colane.runs.summary_text import excused_contacts, timing_label
from colane.scenarios.schema.scenario import Scenario

NO_PLAN = [[None, None]]
_PIECE_STEPS = 50
# A flow with more is thinned in time. Each takes about 8 bytes of the page.
_MOST_POSES = 750_000
_WIDEST_M = {"laptop": 220.0, "phone": 80.0}
_MESSAGE_COLUMNS = ("round", "source", "target", "kind", "bytes", "fate", "cause")


def payload(scene: RunView, charts: list[Chart]) -> dict[str, Any]:
    way, steps = roadway(scene), scene.run.steps
    starts = range(0, scene.steps, _PIECE_STEPS)
    messages = None if scene.run.brief else _messages_by_step(scene)
    stride = scene.stride(_MOST_POSES) if scene.flowing else 1
    shots = 1 if scene.flowing else scene.steps
    shared = picture_data(scene.run.scenario)
    for index, vehicle in enumerate(shared["vehicles"]):
        own = scene.step[scene.places[index]]
        vehicle |= {"bands": scene.bands(index), "steps": own[:1].tolist() + own[-1:].tolist()}
    return shared | {
        "step_count": scene.steps,
        "has_group": scene.run.scenario.has_a_group,
        "among_peers": scene.run.scenario.among_peers,
        "shared_channel": bool(scene.run.scenario.network.radio),
        "brief": scene.run.brief,
        "timing_label": timing_label(scene.run.clock),
        "actions": scene.run.summary.get("actions", []),
        "bands": scene.bands(),
        "steps": {
            name: steps[name].tolist()
            for name in ("rounds", "outcome", "elapsed_ms", "deadline_met", "cause", "reason")
        },
        "breaches": scene.run.figures.get("breaches", []),
        "excused_contacts": [
            {"time_s": time_s, "what": what} for time_s, what in excused_contacts(scene.run)
        ],
        "safety_judged": "safety" not in scene.run.not_judged,
        "road": road_data(way),
        "cameras": {
            screen: np.column_stack(camera(scene, way, widest_m))[:shots].round(2).tolist()
            for screen, widest_m in _WIDEST_M.items()
        },
        "charts": {chart.name: _pack(chart) for chart in charts},
        "piece_steps": _PIECE_STEPS,
        "frame_stride": stride,
        "frames": [_pack(_frames(scene, start, stride)) for start in starts[::stride]],
        "details": [_pack(_details(scene, messages, start)) for start in starts],
    }


def picture_data(scenario: Scenario) -> dict[str, Any]:
    """What `assets/road.js` needs from the start."""
    return {
        "period_s": scenario.control.period_s,
        "flowing": bool(scenario.flows),
        "phases": PHASES,
        "colours": TONES | PHASE_COLOURS | PART_COLOURS,
        "most_named": MOST_NAMED,
        "vehicles": [
            {"id": v.id, "length_m": v.length_m, "width_m": v.width_m, "radio": v.cooperative}
            | {"colour": colour}
            for v, colour in zip(scenario.fleet, colours_of(scenario), strict=True)
        ],
    }


def road_data(way: Roadway) -> dict[str, Any]:
    return {
        "outlines": [point_pairs(outline) for outline in way.outlines_m],
        "dashes": point_pairs(way.dashes_m),
        "solid_lines": [point_pairs(line) for line in way.solid_m],
        "s_m": way.s_m.round(2).tolist(),
        "middle": point_pairs(way.middle_m),
        "yaw_rad": way.yaw_rad.round(5).tolist(),
        "half_width_m": way.half_width_m,
    }


def _frames(scene: RunView, start: int, stride: int) -> dict[str, Any]:
    """With one frame more, for the motion between the piece's last and the next."""
    steps = range(start, scene.steps, stride)[: _PIECE_STEPS + 1]
    grid = scene.grid(steps)
    at_m, vehicles = scene.position_m(grid.rows), [scene.vehicles[at] for at in grid.vehicles]
    poses = [at_m.real, at_m.imag, grid.of(scene.rows["yaw_rad"]), grid.of(scene.rows["s_m"])]
    cuts = [scene.cuts[step] for step in steps]
    off_air = {cut: [is_off_air(vehicle, cut) for vehicle in vehicles] for cut in set(cuts)}
    return {
        "vehicles": grid.vehicles,
        "poses": np.stack(poses, axis=-1).round(3),
        "phases": grid.of(scene.phase, 0),
        "off_air": [off_air[cut] for cut in cuts],
        "plans": [[NO_PLAN] * len(vehicles)] * len(steps)
        if scene.run.brief
        else point_pairs(grid.of(scene.logs.plans_m) - at_m[..., None]),
    }


def _details(scene: RunView, messages: list[np.ndarray] | None, start: int) -> list[dict[str, Any]]:
    steps = range(start, min(start + _PIECE_STEPS, scene.steps))
    details: list[dict[str, Any]] = [
        {"messages": {"round": []}, "lines": [line[1:] for line in scene.logs.lines[step]]}
        for step in steps
    ]
    if messages is None:
        return details
    table = scene.run.messages
    columns, sent_s = {name: table[name] for name in _MESSAGE_COLUMNS}, table.sent_s
    # The page shows two decimals, and a broadcast has a row for each receiver.
    columns |= {name: table[name].round(2) for name in ("measured_ms", "waited_ms")}
    for step, detail in zip(steps, details, strict=True):
        rows = messages[step]
        sent_ms = ((sent_s[rows] - step * scene.period_s) * 1000).round(3)
        detail["messages"] = {name: cells[rows] for name, cells in columns.items()} | {
            "sent_ms": sent_ms
        }
    return details


def _messages_by_step(scene: RunView) -> list[np.ndarray]:
    """Row numbers, in the order of sending."""
    messages = scene.run.messages
    order = np.lexsort((messages.sent_s, messages.step))
    return np.split(order, np.searchsorted(messages.step[order], range(scene.steps + 1)))[1:]


def point_pairs(points_m: np.ndarray) -> list[Any]:
    return np.stack([points_m.real, points_m.imag], axis=-1).round(2).tolist()


def _pack(content: Any) -> str:
    text = msgspec.json.encode(content, enc_hook=lambda array: array.tolist())
    return base64.b64encode(zlib.compress(text, level=3)).decode()
