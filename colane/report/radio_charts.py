"""What the radio did: how long messages took, and why some were lost."""

from collections import Counter
from itertools import cycle
from typing import Any

import numpy as np

from colane.report.chart import Chart, Curve, Style
from colane.report.page import COLOURS
from colane.report.scene import PART_COLOURS, RunView
from colane.report.trouble import along_the_top

_PERCENTILE_STEP = 0.1
# The kinds of message in each direction, and styles that both show when the delays are equal.
_Directions = dict[str, tuple[tuple[str, ...], str, Style, Style]]
_WITH_A_COORDINATOR: _Directions = {
    "uplink": (("path",), PART_COLOURS["uplink"], "ups", "line"),
    "downlink": (("reply", "offers"), PART_COLOURS["downlink"], "downs", "dashed"),
    "between vehicles": (("packet",), PART_COLOURS["coordinator"], "ups", "line"),
}
_AMONG_PEERS: _Directions = {
    "between peers": (("path", "offers"), PART_COLOURS["uplink"], "ups", "line"),
    "between controllers": (("packet",), PART_COLOURS["coordinator"], "downs", "dashed"),
}


def radio_charts(scene: RunView) -> list[Chart]:
    """The link of the vehicle that carries the coordinator is no radio link, and is left out."""
    messages, carrier = scene.run.messages, scene.run.scenario.carrier or ""
    on_board = (messages.source == carrier) | (messages.target == carrier)
    recorded = (messages.step >= 0) & (messages.step < scene.steps)
    aired = messages[recorded & (~on_board | (messages.kind == "packet"))]
    return [*_delays(scene, aired), *_losses(scene, aired)]


def _delays(scene: RunView, aired: np.recarray) -> list[Chart]:
    percentiles = np.linspace(0, 100, round(100 / _PERCENTILE_STEP) + 1)
    slowest, spread = [], []

    def add(name: str, rows: Any, column: str, colour: str, marks: Style, line: Style) -> None:
        if len(rows):
            worst_ms = np.full(scene.steps, np.nan)
            np.fmax.at(worst_ms, rows.step, rows[column])
            slowest.append(Curve(name, colour, worst_ms.round(3), marks))
            ranked_ms = np.percentile(rows[column], percentiles).round(3)
            spread.append(Curve(name, colour, ranked_ms, line))

    timed = aired[np.isfinite(aired.measured_ms)].view(np.recarray)
    directions = _AMONG_PEERS if scene.run.scenario.among_peers else _WITH_A_COORDINATOR
    for name, (kinds, colour, marks, line) in directions.items():
        add(name, timed[np.isin(timed.kind, kinds)], "measured_ms", colour, marks, line)
    if scene.run.scenario.network.radio:
        add("wait for the channel", timed, "waited_ms", PART_COLOURS["solve"], "stairs", "dashed")
    lost = np.full(scene.steps, np.nan)
    lost[aired.step[aired.fate == "dropped"]] = 1
    slowest += along_the_top("a message lost", lost, slowest, 1.0)
    label = scene.in_ms("one way")
    note = "" if len(aired) else "No message went over the radio."
    return [
        Chart("delays", "Delay of each step's slowest message", label, slowest, scene.period_s,
              scale="from zero", note=note),
        Chart("delay-percentiles", "Delays of the delivered messages", label, spread,
              _PERCENTILE_STEP, x_label="percentile", scale="from zero", over_time=False),
    ]  # fmt: skip


def _losses(scene: RunView, aired: np.recarray) -> list[Chart]:
    dropped = aired.fate == "dropped"
    if not dropped.any():
        return []
    sent = np.bincount(aired.step, minlength=scene.steps).clip(min=1)
    causes, series = Counter(aired.cause[dropped].tolist()).most_common(), []
    for (cause, _), colour in zip(causes, cycle(COLOURS)):
        lost = np.bincount(aired.step[dropped & (aired.cause == cause)], minlength=scene.steps)
        series.append(Curve(cause, colour, (100 * lost / sent).round(1), "stacked"))
    note = "A broadcast counts once for each receiver."
    return [
        Chart("losses", "Messages lost, by cause", "share of the step's (%)", series,
              scene.period_s, scale="from zero", note=note, wide=True)
    ]  # fmt: skip
