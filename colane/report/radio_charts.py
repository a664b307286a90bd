"""What the radio did: how long messages took, why some were lost, and how far they reached."""

from collections import Counter, defaultdict
from itertools import cycle

import numpy as np

from colane.report.chart import Chart, Curve, Style
from colane.report.page import COLOURS
from colane.report.scene import PART_COLOURS, RunView
from colane.report.trouble import along_the_top
from colane.runs.tallies import percentiles_ms, tallies_of
from colane.world.recording.tally import BIN_M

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


class _Times:
    """Some messages' delays: each step's longest, and how often each occurred."""

    def __init__(self, steps: int) -> None:
        self.longest_ms = np.full(steps, np.nan)
        self.counts_us: Counter[int] = Counter()

    def add(self, step: int, counts_us: dict[int, int]) -> None:
        if counts_us:
            self.longest_ms[step] = np.fmax(self.longest_ms[step], max(counts_us) / 1000)
            self.counts_us.update(counts_us)


class _Aired:
    """The link of the vehicle that carries the coordinator is no radio link, and is left out."""

    def __init__(self, scene: RunView) -> None:
        steps = scene.steps
        self.directions = _AMONG_PEERS if scene.run.scenario.among_peers else _WITH_A_COORDINATOR
        self.delays, self.waits = {name: _Times(steps) for name in self.directions}, _Times(steps)
        self.sent = np.zeros(steps, dtype=int)
        self.lost: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(steps, dtype=int))
        """By cause, and as `sent`, by step."""
        by_kind = {kind: name for name, (kinds, *_) in self.directions.items() for kind in kinds}
        for tally in tallies_of(scene.run):
            if 0 <= tally.step < steps and not tally.on_board:
                self.sent[tally.step] += tally.count
                self.waits.add(tally.step, tally.waited_us)
                if tally.kind in by_kind:
                    self.delays[by_kind[tally.kind]].add(tally.step, tally.measured_us)
                if tally.fate == "dropped":
                    self.lost[tally.cause][tally.step] += tally.count


def radio_charts(scene: RunView) -> list[Chart]:
    aired = _Aired(scene)
    return [*_delays(scene, aired), *_losses(scene, aired), *_by_distance(scene), *_busy(scene)]


def _delays(scene: RunView, aired: _Aired) -> list[Chart]:
    percentiles = np.linspace(0, 100, round(100 / _PERCENTILE_STEP) + 1)
    slowest, spread = [], []

    def add(name: str, times: _Times, colour: str, marks: Style, line: Style) -> None:
        if times.counts_us:
            slowest.append(Curve(name, colour, times.longest_ms, marks))
            spread.append(Curve(name, colour, percentiles_ms(times.counts_us, percentiles), line))

    for name, (_, colour, marks, line) in aired.directions.items():
        add(name, aired.delays[name], colour, marks, line)
    if scene.run.scenario.network.radio:
        add("wait for the channel", aired.waits, PART_COLOURS["solve"], "stairs", "dashed")
    lost = np.where(sum(aired.lost.values(), np.zeros(scene.steps)), 1, np.nan)
    slowest += along_the_top("a message lost", lost, slowest, 1.0)
    label = scene.in_ms("one way")
    note = "" if aired.sent.any() else "No message went over the radio."
    return [
        Chart("delays", "Delay of each step's slowest message", label, slowest, scene.period_s,
              scale="from zero", note=note),
        Chart("delay-percentiles", "Delays of the delivered messages", label, spread,
              _PERCENTILE_STEP, x_label="percentile", scale="from zero", over_time=False),
    ]  # fmt: skip


def _losses(scene: RunView, aired: _Aired) -> list[Chart]:
    if not aired.lost:
        return []
    causes = sorted(aired.lost.items(), key=lambda each: (-each[1].sum(), each[0]))
    series = [
        Curve(cause, colour, (100 * lost / aired.sent.clip(min=1)).round(1), "stacked")
        for (cause, lost), colour in zip(causes, cycle(COLOURS))
    ]
    note = "A broadcast counts once for each receiver."
    return [
        Chart("losses", "Messages lost, by cause", "share of the step's (%)", series,
              scene.period_s, scale="from zero", note=note, wide=True)
    ]  # fmt: skip


def _by_distance(scene: RunView) -> list[Chart]:
    if not (bins := (scene.run.figures.get("radio") or {}).get("by_distance")):
        return []
    # Every second point is the middle of a bin.
    delivery, delay_ms = np.full((2, 2 * bins[-1]["to_m"] // BIN_M + 1), np.nan)
    for each in bins:
        at = 2 * each["from_m"] // BIN_M + 1
        delivery[at], delay_ms[at] = 100 * each["delivery"], each["delay_ms"] or np.nan
    note = f"In bins of {BIN_M} m. A broadcast counts once for each receiver."
    charts = (
        ("delivery-by-distance", "Delivery", "delivered (%)", delivery.round(2), (100.0,)),
        ("delay-by-distance", "Mean delay", scene.in_ms("one way"), delay_ms, ()),
    )
    return [
        Chart(name, f"{what} against distance", label,
              [Curve(what.lower(), PART_COLOURS["uplink"], values, "ups")], BIN_M / 2,
              x_label="distance (m)", scale="from zero", over_time=False, note=note, reach=reach,
              x_max=bins[-1]["to_m"])
        for name, what, label, values, reach in charts
    ]  # fmt: skip


def _busy(scene: RunView) -> list[Chart]:
    if (scene.run.figures.get("radio") or {}).get("busy_ratio") is None:
        return []
    sums, counts = np.zeros((2, scene.steps))
    for piece in scene.run.table("frames").pieces(("start_s", "busy_ratio")):
        steps = (piece["start_s"] / scene.period_s).astype(int)
        within = (steps >= 0) & (steps < scene.steps)
        np.add.at(sums, steps[within], piece["busy_ratio"][within])
        np.add.at(counts, steps[within], 1)
    percent = np.where(counts, 100 * sums / counts.clip(min=1), np.nan).round(2)
    series = [Curve("busy ratio", PART_COLOURS["uplink"], percent, "stairs")]
    note = "The mean of what each step's senders had measured, the background included."
    return [
        Chart("busy-ratio", "Channel busy ratio", "share of the time (%)", series, scene.period_s,
              scale="from zero", note=note, wide=True)
    ]  # fmt: skip
