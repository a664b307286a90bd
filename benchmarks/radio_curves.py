"""The shared channel against published curves, and its ties against a closed form.

The curves are other simulators' output, and are read from `../shared/data/radio`. docs/radio.md
credits them.
"""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.running import Figures
from benchmarks.tables import markdown
from colane.netsim.channel.its_g5.access import WINDOW_SLOTS
from colane.netsim.channel.its_g5.channel import ItsG5
from colane.netsim.channel.its_g5.reception import background_busy_ratio
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.channel.sidelink import Sidelink
from colane.netsim.channel.transmission import Transmission
from colane.scenarios.schema.radio import Background
from colane.wire.messages.setup import Place

CURVES = Path(__file__).resolve().parents[2] / "shared" / "data" / "radio"
FURTHEST_M = 400
CONTENDERS = (2, 5, 11)
# Far enough apart for a probe to be over before the next, and to add little to the load.
_PROBE_EVERY_S = 0.02


class Setting(NamedTuple):
    vehicles_per_km: float
    rate_hz: float
    payload_bytes: float
    mbps: float
    tx_dbm: float

    @property
    def radio(self) -> RadioSettings:
        """With the 30 bytes of headers that Sepulcre et al. count."""
        density, rate_hz, size_bytes, mbps, tx_dbm = self
        others = Background(vehicles_per_km=density, rate_hz=rate_hz, bytes=int(size_bytes))
        return RadioSettings(others, "off", tx_dbm, 1.0, mbps, header_bytes=0, mac_bytes=30)


def measure() -> Figures:
    return {
        "802.11p": list(delivery_errors(CURVES, frames=10_000).values()),
        "busy": list(busy_ratio_errors(CURVES).values()),
        "sidelink": sidelink_error(CURVES, frames=10_000),
        "ties": {senders: tied_share(senders, rounds=10_000) for senders in CONTENDERS},
    }


def delivery_errors(folder: Path, frames: int) -> dict[Setting, float]:
    """For each 802.11p curve, the largest difference in the share of frames delivered."""
    curves: dict[Setting, dict[float, float]] = defaultdict(dict)
    for row in _rows(folder / "80211p_pdr.csv"):
        if float(row["distance_m"]) <= FURTHEST_M:
            curves[_setting(row)][float(row["distance_m"])] = float(row["pdr"])
    return {each: _error(ItsG5, each.radio, curve, frames) for each, curve in curves.items()}


def busy_ratio_errors(folder: Path) -> dict[Setting, float]:
    published = {_setting(row): float(row["cbr_mean"]) for row in _rows(folder / "80211p_cbr.csv")}
    return {each: abs(background_busy_ratio(each.radio) - busy) for each, busy in published.items()}


def sidelink_error(folder: Path, frames: int) -> float:
    """That run chose resources at random, and had 3 dB of gain at each end."""
    curve = {
        (float(row["from_m"]) + float(row["to_m"])) / 2: float(row["pdr"])
        for row in _rows(folder / "wilab_pdr.csv")
        if row["radio"] == "nr_mode2_random"
    }
    others = Background(vehicles_per_km=120.0, rate_hz=10.0, bytes=700)
    radio = RadioSettings(others, "off", 29.0, 0.5, header_bytes=0, candidates=1)
    return _error(Sidelink, radio, curve, frames)


def _error(
    model: type[ItsG5 | Sidelink], radio: RadioSettings, curve: dict[float, float], frames: int
) -> float:
    """One station broadcasts beacons like everyone else's, to a receiver at each distance."""
    places = {str(at_m): Place(at_m, at_m, 0.0) for at_m in curve}
    channel = model(radio, places | {"sender": Place(0.0, 0.0, 0.0)}, "curves")
    lost: Counter[str] = Counter()
    for number in range(frames):
        probe = Transmission(
            "sender", frozenset(places), radio.background.bytes, number * _PROBE_EVERY_S
        )
        channel.send(probe)
    while channel.next_wake_s < inf:
        for probe in channel.advance(channel.next_wake_s):
            lost.update(probe.lost.keys())
    return max(abs(1 - lost[str(at_m)] / frames - share) for at_m, share in curve.items())


def tied_share(senders: int, rounds: int) -> float:
    """Of frames that all come while another is on the air: how many start with a second one."""
    names, random = [str(number) for number in range(senders)], Random(0)
    places = dict.fromkeys([*names, "first"], Place(0.0, 0.0, 0.0))
    channel = ItsG5(RadioSettings(Background(vehicles_per_km=0.0), "off"), places, "ties")
    for round_ in range(rounds):
        channel.send(Transmission("first", frozenset(), 1000, round_ / 10))
        for name in names:
            ready_s = round_ / 10 + random.uniform(0.0001, 0.001)
            channel.send(Transmission(name, frozenset(), 200, ready_s))
    starts = Counter(each.aired[0].start_s for each in channel.advance(rounds / 10))
    return sum(frames for frames in starts.values() if frames > 1) / (senders * rounds)


def tied_share_in_theory(senders: int) -> float:
    """Each draws one of the same slots."""
    return 1 - (1 - 1 / WINDOW_SLOTS) ** (senders - 1)


def _rows(path: Path) -> Iterator[dict[str, str]]:
    return csv.DictReader(path.read_text("utf-8").splitlines())


def _setting(row: dict[str, str]) -> Setting:
    return Setting(*(float(row[column]) for column in Setting._fields))


def table(figures: Figures) -> str:
    delivery, busy = figures["802.11p"], figures["busy"]
    curves = markdown(
        "Against | Cases | Within 0.03 | Largest difference",
        (
            f"{name} | {len(errors)} | {sum(error <= 0.03 for error in errors)} | {max(errors):.3f}"
            for name, errors in (
                (f"802.11p delivery, 0 to {FURTHEST_M} m", delivery),
                ("802.11p busy ratio (fitted)", busy),
                ("Sidelink delivery with random selection, 0 to 325 m", [figures["sidelink"]]),
            )
        ),
    )
    ties = markdown(
        "Stations waiting together | Frames tied | Closed form",
        (
            f"{senders} | {share:.1%} | {tied_share_in_theory(senders):.1%}"
            for senders, share in figures["ties"].items()
        ),
    )
    return f"{curves}\n\n{ties}"
