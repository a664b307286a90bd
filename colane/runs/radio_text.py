"""The summary's lines on the shared channel, and on any real network between the processes."""

from collections.abc import Iterator
from typing import Any

from colane.runs.files import RunFiles

_MOST_LINKS, _MOST_BINS = 6, 4


def radio_rows(run: RunFiles) -> Iterator[tuple[str, str]]:
    radio = run.figures.get("radio") or {}
    if (busy := radio.get("busy_ratio")) is not None:
        yield "channel", f"busy {busy:.1%} of the time, as its senders measured it"
    if bins := radio.get("by_distance"):
        last, shown = len(bins) - 1, _MOST_BINS - 1
        places = dict.fromkeys(round(at * last / shown) for at in range(_MOST_BINS))
        yield "delivery", "; ".join(_bin(bins[at]) for at in places)
    links = sorted(run.figures.get("real_links") or (), key=lambda link: -link["median_ms"])
    for link in links[:_MOST_LINKS]:
        delays = "median {median_ms:.1f} ms each way, least {least_ms:.1f} ms, p99 {p99_ms:.1f} ms"
        yield "real link", ("{process} to {to}: " + delays).format(**link)
    if len(links) > _MOST_LINKS:
        yield "real link", f"and {len(links) - _MOST_LINKS} more in summary.json"


def _bin(each: dict[str, Any]) -> str:
    delay = "" if each["delay_ms"] is None else " in {delay_ms:.1f} ms"
    return ("{from_m}-{to_m} m: {delivery:.1%}" + delay).format(**each)
