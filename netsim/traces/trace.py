"""A measured latency log, read into samples that can be played in time."""

from collections import Counter
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median

import numpy as np
from msgspec import Struct

from colane.netsim.traces.logs.log import Delays, LogError, Series
from colane.netsim.traces.logs.unpack import MAX_TRACE_MB, text_of
from colane.scenarios.errors import InputError
from colane.scenarios.parsing.text import read_bytes
from colane.scenarios.schema.network import Network

LEAD_IN_S = (1.0, 4.0)
"""How long before a log's worst moment a run starts: the seed picks from this range."""

_SHARES = {"median": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
_USUAL_MARKS_MS = (0, 999, 9999, 99999, 999999, 65535)
"""What loggers write in place of a delay that they did not get."""


class Trace(Struct, frozen=True):
    name: str
    format: str
    times_s: list[float]
    """When each probe was sent, rising from 0."""
    delays_ms: list[float | None]
    """As measured, so not yet halved; None for a probe that was lost."""
    length_s: float
    round_trip: bool
    start_s: float
    leads_in: bool
    """True: `start_s` is the log's worst moment, and the run starts a little before it."""
    notes: list[str]
    """What the reader assumed or left out."""
    up: Series | None = None
    down: Series | None = None
    """One-way delays that are played in place of `delays_ms`, where the log has both."""


def load_trace(network: Network) -> Trace | None:
    if network.trace is None:
        return None
    path = Path(network.trace)
    data = read_bytes(path, MAX_TRACE_MB)
    try:
        return parse_trace(text_of(data, path, network.trace_sheet), path.name, network)
    except LogError as error:
        raise InputError(f"{path}: {error}") from None


def parse_trace(text: str, name: str, network: Network) -> Trace:
    from colane.netsim.traces.logs import formats  # slow to load, and most runs have no log

    log = formats.read(text, network)
    measured = [log.samples, *(log.directions or ())]
    if any(
        all(delay_ms is None for delay_ms in each.delays_ms) for each in measured[1:] or measured
    ):
        raise LogError("no probe was answered; for a dead network, set network.loss = 1")
    samples, *directions = (_in_time_order(each, min(log.samples.times_s)) for each in measured)
    played = directions or [samples]
    length_s = max(each.times_s[-1] + _usual_step_s(each.times_s) for each in played)
    start_s = network.trace_start_s
    if start_s is not None and start_s >= length_s:
        raise LogError(f"network.trace_start_s is {start_s:g}, but the log ends at {length_s:g} s")
    notes = log.notes + _oddities(measured[-1].times_s, played[-1])
    round_trip = log.round_trip
    if network.trace_round_trip is not None and not directions:
        round_trip = network.trace_round_trip
    elif network.trace_round_trip not in (None, round_trip):
        notes.append("network.trace_round_trip does not apply to a log with both directions")
    worst_s = max(_worst_moment(each, length_s) for each in played)[1]
    return Trace(
        name=name,
        format=log.format,
        times_s=samples.times_s,
        delays_ms=samples.delays_ms,
        length_s=length_s,
        round_trip=round_trip,
        start_s=worst_s if start_s is None else start_s,
        leads_in=start_s is None,
        notes=notes,
        up=directions[0] if directions else None,
        down=directions[1] if directions else None,
    )


def describe(trace: Trace) -> list[str]:
    lost = trace.delays_ms.count(None)
    lines = [
        f"trace {trace.name} ({trace.format}): {len(trace.delays_ms) - lost} samples over "
        f"{_rounded(trace.length_s)} s, {_losses(trace.delays_ms)}"
    ]
    if trace.round_trip and lost < len(trace.delays_ms):
        lines.append(f"round trip: {_spread(trace.delays_ms)}")
    if trace.up and trace.down:
        lines += [
            f"{way}, one way: {_spread(each.delays_ms)}; {_losses(each.delays_ms)}"
            for way, each in (("up", trace.up), ("down", trace.down))
        ]
    elif trace.round_trip:
        lines.append(f"round trips are halved; one way: {_spread(trace.delays_ms, 0.5)}")
    else:
        lines.append(f"one way, so not halved: {_spread(trace.delays_ms)}")
    start = f"{_rounded(trace.start_s)} s"
    if trace.leads_in:
        start = f"{LEAD_IN_S[0]:g} to {LEAD_IN_S[1]:g} s before its worst moment, at {start}"
    lines.append(f"the log plays in a loop from {start} (network.trace_start_s)")
    return lines + trace.notes


def _losses(delays_ms: Delays) -> str:
    lost = delays_ms.count(None)
    return f"{lost} lost ({lost / len(delays_ms):.2%})"


def _spread(delays_ms: Delays, scale: float = 1.0) -> str:
    answered = [delay_ms for delay_ms in delays_ms if delay_ms is not None]
    # Always a measured value: between two samples, the higher.
    figures = np.quantile(answered, list(_SHARES.values()), method="higher").tolist()
    named = zip(_SHARES, figures, strict=True)
    return ", ".join(f"{name} {_rounded(ms * scale)} ms" for name, ms in named)


def _usual_step_s(times_s: list[float]) -> float:
    return median([later - earlier for earlier, later in pairwise(times_s)] or [1.0])


def _in_time_order(series: Series, origin_s: float) -> Series:
    """Samples that share a time stamp, as under a coarse clock, share the time until the next."""
    order = sorted(range(len(series.times_s)), key=series.times_s.__getitem__)
    stamps = [
        (stamp_s, len(list(same)))
        for stamp_s, same in groupby(round(series.times_s[at] - origin_s, 6) for at in order)
    ]
    if len(stamps) == 1 and len(order) > 1:
        raise LogError("every sample has the same time; set network.trace_interval_ms")
    gaps_s = [later - earlier for (earlier, _), (later, _) in pairwise(stamps)]
    gaps_s.append(median(gaps_s) if gaps_s else 0.0)
    times_s = [
        stamp_s + gap_s * place / count
        for (stamp_s, count), gap_s in zip(stamps, gaps_s, strict=True)
        for place in range(count)
    ]
    return Series(times_s, [series.delays_ms[at] for at in order])


def _oddities(stamps_s: list[float], series: Series) -> list[str]:
    """What is played as it stands, and may hide losses or a second link."""
    notes, times_s, delays_ms = [], series.times_s, series.delays_ms
    counts = Counter(delays_ms)
    for mark_ms in _USUAL_MARKS_MS:
        if counts[mark_ms] and (not mark_ms or mark_ms == max(filter(None, counts))):
            notes.append(
                f"{counts[mark_ms]} delay(s) of exactly {mark_ms} ms are played as they stand; "
                "if that marks a lost probe, set network.trace_lost_value"
            )
    if shared := len(stamps_s) - len(set(stamps_s)):
        notes.append(f"{shared} sample(s) repeat a time stamp, and are spread until the next")
    if back := sum(later < earlier for earlier, later in pairwise(stamps_s)):
        notes.append(f"the times go back {back} time(s); samples are played in time order")
    usual_s = _usual_step_s(times_s)
    pauses = [
        (later - earlier, earlier)
        for (earlier, later), delay_ms in zip(pairwise(times_s), delays_ms, strict=False)
        if later - earlier > 1.9 * usual_s and delay_ms is not None
    ]
    if pauses:
        longest_s, at_s = max(pauses)
        notes.append(
            f"the log pauses {len(pauses)} time(s), at most for {_rounded(longest_s)} s at "
            f"{_rounded(at_s)} s; the delay before a pause holds, and nothing counts as lost"
        )
    return notes


def _worst_moment(series: Series, length_s: float) -> tuple[float, float]:
    """The longest wait for an answer, waiting out lost probes, and the first time it began."""
    edges_s, delays_ms = [*series.times_s, length_s], series.delays_ms
    worst_s, worst_wait_s, wait_s = 0.0, 0.0, 0.0
    for index in reversed(range(len(delays_ms))):
        delay_ms = delays_ms[index]
        if delay_ms is None:
            wait_s += edges_s[index + 1] - edges_s[index]
        else:
            wait_s = delay_ms / 1000
        if wait_s >= worst_wait_s:
            worst_s, worst_wait_s = edges_s[index], wait_s
    return worst_wait_s, worst_s


def _rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
