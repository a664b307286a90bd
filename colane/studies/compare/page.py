"""`compare.html`. It reads no log, so it does not matter what controlled the vehicles."""

import base64
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec
import numpy as np

from colane.report.page import page
from colane.report.payload import road_data
from colane.report.roadway import TONES, roadway
from colane.report.scene import RunView
from colane.report.traffic_charts import interval_edges, interval_s, over_time
from colane.results import Run
from colane.runs import summary_text
from colane.runs.figures.spacing import gap_and_in_line
from colane.runs.folder import write_whole
from colane.runs.tallies import tallies_of
from colane.studies.compare.sheet import DIFFERENCES, Sheet, tone


def write_compare_page(path: Path, runs: Sequence[Run], sheet: Sheet) -> None:
    scenes = [RunView(run) for run in runs]
    # A flow's vehicles are too many to set side by side, so its page compares the roads' figures.
    flowing = any(scene.flowing for scene in scenes)
    ids = [] if flowing else _vehicles(runs)
    driving = partial(_traffic, scenes) if flowing else partial(_motion, ids)
    drawn = [
        {"letter": letter, "name": name, "packed": _packed(_timing(scene) | driving(scene))}
        for letter, name, scene in zip(sheet.letters, sheet.names, scenes, strict=True)
        if scene.steps
    ]
    period_s = min(scene.period_s for scene in scenes)
    end_s = max((scene.steps - 1) * scene.period_s for scene in scenes)
    data = {
        "runs": drawn,
        "letters": sheet.letters,
        "period_s": period_s,
        "step_count": max(round(end_s / period_s), 0) + 1,
        "tones": TONES,
        "flowing": flowing,
    }
    text = page(
        "studies/compare/page.html",
        data,
        title=f"Compare: {', '.join(sheet.names)}",
        sheet=sheet,
        reports=[_link(run, path.parent) for run in runs],
        reasons=[[row for row in summary_text.verdict_rows(r) if row[1] != "pass"] for r in runs],
        vehicles=ids,
        differences=DIFFERENCES,
        tone=tone,
    )
    write_whole(path, text)


def _vehicles(runs: Sequence[Run]) -> list[str]:
    """Those worth plotting. First come those that most runs have, and that change lanes."""
    changing = [change.vehicle for run in runs for change in run.lane_changes]
    ids = dict.fromkeys([*changing, *(each.id for run in runs for each in run.scenario.agents)])
    fleets = [{each.id for each in run.scenario.vehicles} for run in runs]
    ids = ids or dict.fromkeys(run.scenario.vehicles[0].id for run in runs)
    return sorted(ids, key=lambda name: -sum(name in fleet for fleet in fleets))


def _timing(scene: RunView) -> dict[str, Any]:
    steps, sent_bytes = scene.run.steps, np.zeros(scene.steps)
    for tally in tallies_of(scene.run):
        sent_bytes[min(max(tally.step, 0), scene.steps - 1)] += tally.bytes
    timed = steps.deadline_met & (steps.vehicles != 0)
    return {
        "period_s": scene.period_s,
        "met": steps.deadline_met,
        "step-time": np.where(timed, steps.elapsed_ms, np.nan),
        "missed": (~steps.deadline_met).cumsum(),
        "bytes": (sent_bytes.cumsum() / 1000).round(2),
    }


def _traffic(scenes: Sequence[RunView], scene: RunView) -> dict[str, Any]:
    trips = scene.run.trips
    edges = interval_edges(trips, interval_s(each.steps * each.period_s for each in scenes))
    return {"traffic": over_time(trips, edges), "interval_s": float(edges[1] * trips.period_s)}


def _motion(ids: list[str], scene: RunView) -> dict[str, Any]:
    columns = {
        "offset": scene.column("offset_m"),
        "speed": scene.column("speed_mps"),
        "acceleration": scene.column("accel_mps2"),
        "steering": np.degrees(scene.column("steer_rad")),
    }
    s_m = scene.column("s_m")
    at_m, curves = scene.position_m(scene.whole.rows), {}
    for index in (scene.ids.index(name) for name in ids if name in scene.ids):
        own = {name: values[:, index] for name, values in columns.items()}
        own |= _gaps_round(scene, s_m, columns["offset"], index)
        curves[index] = {name: values.round(3) for name, values in own.items()}
    poses = [at_m.real, at_m.imag, scene.column("yaw_rad"), s_m]
    return {
        "vehicles": [
            {"id": v.id, "length_m": v.length_m, "width_m": v.width_m, "radio": v.cooperative}
            | {"curves": curves.get(index)}
            for index, v in enumerate(scene.vehicles)
        ],
        "poses": np.stack(poses, axis=-1).round(3),
        "road": road_data(roadway(scene)),
    }


def _packed(content: dict[str, Any]) -> str:
    text = msgspec.json.encode(content, enc_hook=lambda array: array.tolist())
    return base64.b64encode(zlib.compress(text, level=3)).decode()


def _link(run: Run, folder: Path) -> str:
    with suppress(ValueError):  # on Windows, another drive has no relative path
        if run.report_path.is_file():
            path = Path(os.path.relpath(run.report_path.resolve(), folder.resolve()))
            return quote(os.fsencode(path.as_posix()))
    return ""


def _gaps_round(
    scene: RunView, s_m: np.ndarray, offset_m: np.ndarray, one: int
) -> dict[str, np.ndarray]:
    """At each step, from nose to tail, to the nearest vehicles that are in line with this one."""
    ahead, behind = np.full((2, scene.steps), np.nan)
    for other, vehicle in enumerate(scene.vehicles):
        if other != one:
            ahead_m, aside_m = s_m[:, other] - s_m[:, one], offset_m[:, other] - offset_m[:, one]
            gap_m, in_line = gap_and_in_line(scene.vehicles[one], vehicle, ahead_m, aside_m)
            np.fmin(ahead, gap_m, out=ahead, where=in_line & (ahead_m > 0))
            np.fmin(behind, gap_m, out=behind, where=in_line & (ahead_m <= 0))
    return {"gap-ahead": ahead, "gap-behind": behind}
