"""Read the frames of `radio.msgpack` as maps, with nothing of the codec that wrote them.

The privacy verdict judges these maps, so whatever a frame holds either shows in them or makes the
frame unreadable: a field too many, a bit that means nothing, or bytes after a series.
"""

from collections.abc import Iterator
from itertools import accumulate
from math import ldexp, log2
from pathlib import Path
from typing import Any

import msgpack

from colane.scenarios.errors import InputError

Map = dict[str, Any]

_HEAD = "run source target seq sent_s world_clock"
_PATH = (
    "path_m prices remaining flags phase lane other_lane penalty at_limit shortfall_m request "
    "claim bid sightings missing problem"
)
# Places in a frame, whose kind comes first, and whose step and round end its head.
_SEQ, _SENT_S, _STEP, _HEAD_FIELDS = 4, 5, 7, 9
_SIGHTINGS = _HEAD_FIELDS + _PATH.split().index("sightings")
_SPEED = _HEAD_FIELDS + len(_PATH.split())
_PHASES = ("keeping", "opening", "changing", "returning")
_WIDEST_BITS = 56


def true_bytes(path: Path) -> Iterator[bytes]:
    """Each frame as it crossed the radio, up to the last whole one."""
    content = path.read_bytes() if path.exists() else b""
    unpacker, start = msgpack.Unpacker(max_buffer_size=len(content)), 0
    unpacker.feed(content)
    while True:
        try:
            unpacker.skip()
        except msgpack.OutOfData:
            return
        except ValueError as error:
            raise InputError(f"{path}: damaged: {error!r}") from None
        yield content[start : (start := unpacker.tell())]


def as_maps(frame: Any) -> list[Any]:
    """One map, or one for each row of a reply. `ValueError` for a frame that cannot be read."""
    if type(frame) is not list:
        return [frame]  # as earlier releases wrote it
    try:
        return _expanded(*frame)
    except (TypeError, LookupError, AttributeError, OverflowError) as error:
        raise ValueError(f"not a radio frame: {error}") from None


def blanked(frame: Any, largest: float) -> Any:
    """A path or a reply with zeros for those numbers that differ from frame to frame.

    A number is blanked only if it is well formed and no further from zero than `largest`, and a
    count only up to 2**31. All else is left as it is. So the result is as readable as the frame,
    and holds whatever else that does.
    """
    if type(frame) is not list or len(frame) < _HEAD_FIELDS + 3 or type(frame[0]) is not int:
        return frame
    blank = frame.copy()
    blank[_SEQ], blank[_STEP] = _blank_whole(frame[_SEQ]), _blank_whole(frame[_STEP])
    if type(frame[_SENT_S]) is float and abs(frame[_SENT_S]) <= largest:
        blank[_SENT_S] = 0
    first, second, third = frame[_HEAD_FIELDS : _HEAD_FIELDS + 3]
    if frame[0] == 0:
        blank[_HEAD_FIELDS] = _blank_series(first, 2, largest)
        blank[_HEAD_FIELDS + 1] = _blank_series(second, 0, largest)
        if type(third) is int and abs(third) <= largest:
            blank[_HEAD_FIELDS + 2] = 0
        if len(frame) > _SIGHTINGS and type(seen := frame[_SIGHTINGS]) is list:
            # A sighting's second place is the sum of two of these.
            blank[_SIGHTINGS] = seen[:2] + [
                _blank_series(each, 0, largest / 2) for each in seen[2:]
            ]
        if len(frame) == _SPEED + 1:
            blank[_SPEED] = _blank_whole(frame[_SPEED])
    elif frame[0] == 1 and type(first) is dict:
        blank[_HEAD_FIELDS] = {name: _blank_row(row, largest) for name, row in first.items()}
    return blank


def _blank_row(row: Any, largest: float) -> Any:
    if type(row) is not list or len(row) < 4:
        return row
    flags, prices, copy_m, octaves, *rest = row
    if type(octaves) is int and abs(octaves) <= 256 * log2(largest) - 1:
        octaves = 0
    series = _blank_series(prices, 0, largest), _blank_series(copy_m, 2, largest)
    if len(rest) == 4 and type(rest[3]) is dict:
        rest[3] = {name: _blank_news(news, largest) for name, news in rest[3].items()}
    return [flags, *series, octaves, *rest]


def _blank_news(news: Any, largest: float) -> Any:
    if type(news) is not list or len(news) != 4:
        return news
    return [*map(_blank_whole, news[:3]), _blank_series(news[3], 0, largest)]


def _blank_whole(value: Any) -> Any:
    return 0 if type(value) is int and 0 <= value <= 2**31 else value


def _blank_series(value: Any, sums: int, largest: float) -> Any:
    """The count of a packed series, which stands for that many zeros. Its widths bound it."""
    if type(value) is not bytes:
        return value
    try:
        exponent, count, widths = _series_head(value, sums)
    except ValueError:
        return value
    # Each entry of a path is its start, and sums of its stride and of sums of the changes.
    most = sum(count**power << width for power, width in enumerate(widths))
    return count if ldexp(most, exponent) <= largest else value


def _expanded(kind: Any, *fields: Any) -> list[Map]:
    head, (step, round_, *rest) = _named(_HEAD, list(fields[:6])), fields[6:]
    for end in ("source", "target"):
        if type(head[end]) is not str:
            head[end] = _pick(("coordinator", "*"), head[end])
    stamp = {"kind": _pick(("path", "reply", "offers", "packet"), kind), "step": step}
    stamp["round"] = round_
    if stamp["kind"] == "reply":
        if head["target"] != "*" or type(round_) is not int:
            raise ValueError("a reply is a broadcast of a round")
        return [head | {"target": name, "body": stamp | row} for name, row in _replies(*rest)]
    if stamp["kind"] == "path":
        return [head | {"body": stamp | _path(_named(_PATH, rest, "speed_mps"))}]
    if stamp["kind"] == "packet" and len(rest) == 2:
        stamp["topic"] = rest.pop()
    (content,) = rest
    if stamp["kind"] == "offers":
        tenders = {name: _tender(*_array(tender)) for name, tender in content.items()}
        return [head | {"body": stamp | {"tenders": tenders}}]
    return [head | {"body": stamp | {"content": content}}]


def _path(path: Map) -> Map:
    course = {"phase": _pick(_PHASES, path.pop("phase")), "lane": path.pop("lane")}
    path["course"] = course | {"other_lane": path.pop("other_lane", None)}
    path |= _flags("fixed agreed passing repeated", path.pop("flags"))
    path["remaining_ms"] = path.pop("remaining") / 100
    path["path_m"], path["prices"] = _series(path["path_m"], sums=2), _series(path["prices"])
    if "penalty" in path:
        path["penalty"] = 2 ** (path["penalty"] / 256)
    if "speed_mps" in path:
        path["speed_mps"] = _thousandths(path["speed_mps"])
    if "request" in path:
        keys = ("to_lane", "behind", "ahead_of")
        path["request"] = dict(zip(keys, _array(path["request"]), strict=True))
    if "claim" in path:
        claim = path["claim"] = _named("since gap extra_m", path["claim"])
        if "extra_m" in claim:
            claim["extra_m"] = {name: mm / 1000 for name, mm in claim["extra_m"].items()}
    if "bid" in path:
        bid = path["bid"] = _named("number prices to", path["bid"])
        bid["prices"] = _series(bid["prices"])
    if "sightings" in path:
        ids, lanes, places_m, strides_m = _array(path["sightings"])
        columns = _array(ids), _array(lanes), _series(places_m), _series(strides_m)
        path["sightings"] = [
            {"id": name, "lanes": its_lanes, "path_m": [s_m, s_m + stride_m]}
            for name, its_lanes, s_m, stride_m in zip(*columns, strict=True)
        ]
    return path


def _replies(rows: Any, converged: Any, lag_steps: Any, unheard: Any) -> Iterator[tuple[Any, Map]]:
    if not rows:
        raise ValueError("a reply to nobody")
    shared = {"converged": converged}
    shared |= {} if lag_steps == 0 else {"lag_steps": lag_steps}
    shared |= {} if unheard == [] else {"unheard": unheard}
    for name, fields in rows.items():
        row = _named("flags prices copy_m stiffness entering tender plan", fields, "news")
        row |= _flags("go late", row.pop("flags"))
        if row.pop("late", False):
            row["round"] = 0
        row["copy_m"], row["prices"] = _series(row["copy_m"], sums=2), _series(row["prices"])
        if (octaves := row.pop("stiffness")) != 0:
            row["stiffness"] = 2 ** (octaves / 256)
        if "tender" in row:
            row["tender"] = _tender(*_array(row["tender"]))
        if "news" in row:
            row["news"] = {leader: _news(*_array(each)) for leader, each in row["news"].items()}
        yield name, shared | row


def _news(steps_old: Any, s_mm: Any, speed_mmps: Any, plan: Any) -> Map:
    then = {"s_m": _thousandths(s_mm), "speed_mps": _thousandths(speed_mmps)}
    return then | {"steps_old": steps_old, "plan_mps2": _series(plan)}


def _thousandths(value: Any) -> float:
    if type(value) is not int:
        raise ValueError(f"{value!r:.40} is not a whole number")
    return value / 1000


def _tender(number: Any, duration_s: Any, packed: Any) -> Map:
    numbers = _series(packed)
    offers = [
        {"mean_mps": mean, "spread_mps": spread, "accel_mps2": accel, "fastest_mps": fastest}
        for mean, spread, accel, *fastest in zip(*[iter(numbers)] * 6, strict=True)
    ]
    return {"number": number, "duration_s": duration_s, "offers": offers}


def _series(value: Any, sums: int = 0) -> list[Any]:
    """With `sums` 2, of a path: its start, its first stride, and the changes of stride."""
    if type(value) is int and 0 <= value <= 255:
        return [0.0] * value
    if type(value) is not bytes:
        return _array(value)
    exponent, count, given = _series_head(value, sums)
    widths = [*given[:sums], *[given[sums]] * (count - sums)]
    bits, at = int.from_bytes(value[3 + sums :]), sum(widths)
    whole = [(bits >> (at := at - width)) % 2**width - 2 ** (width - 1) for width in widths]
    for start in reversed(range(sums)):
        whole[start:] = accumulate(whole[start:])
    return [ldexp(each, exponent) for each in whole]


def _series_head(value: bytes, sums: int) -> tuple[int, int, bytes]:
    """A packed series' exponent, count and widths. `ValueError` unless its bits are just those."""
    start = 3 + sums
    if len(value) > start:
        exponent, count, widths = value[0], value[1], value[2:start]
        spare = 8 * (len(value) - start) - sum(widths) - widths[-1] * (count - sums - 1)
        fits = count > sums and min(widths) > 0 and max(widths) <= _WIDEST_BITS
        if fits and 0 <= spare < 8 and not value[start] >> 8 - spare:
            return exponent - 256 * (exponent > 127), count, widths
    raise ValueError("a series holds more or less than it says")


def _named(names: str, fields: Any, last: str = "") -> Map:
    """Without the fields that are not in use. The array may end before the `last`."""
    keys = names.split()
    if last and _array(fields)[len(keys) :] not in ([], [None]):
        keys.append(last)
    pairs = zip(keys, _array(fields), strict=True)
    return {key: field for key, field in pairs if field is not None}


def _flags(names: str, bits: Any) -> Map:
    keys = names.split()
    bits = _pick(range(2 ** len(keys)), bits)
    return {key: True for place, key in enumerate(keys) if bits >> place & 1}


def _pick(choices: Any, code: Any) -> Any:
    if type(code) is not int or not 0 <= code < len(choices):
        raise ValueError(f"{code!r:.40} is not a code")
    return choices[code]


def _array(value: Any) -> list[Any]:
    if type(value) is not list:
        raise ValueError(f"a {type(value).__name__} in place of an array")
    return value
