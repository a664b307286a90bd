"""Read the frames of `radio.msgpack` as maps, with nothing of the codec that wrote them.

The privacy verdict judges these maps, so whatever a frame holds either shows in them or makes the
frame unreadable: a field too many, a bit that means nothing, or bytes after a series.
"""

from collections.abc import Iterator
from itertools import accumulate
from math import ldexp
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
        return [head | {"body": stamp | _path(_named(_PATH, rest))}]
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
        row = _named("flags prices copy_m stiffness entering tender plan", fields)
        row |= _flags("go late", row.pop("flags"))
        if row.pop("late", False):
            row["round"] = 0
        row["copy_m"], row["prices"] = _series(row["copy_m"], sums=2), _series(row["prices"])
        if (octaves := row.pop("stiffness")) != 0:
            row["stiffness"] = 2 ** (octaves / 256)
        if "tender" in row:
            row["tender"] = _tender(*_array(row["tender"]))
        yield name, shared | row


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
    exponent, count, *given = value[: 3 + sums]
    widths = given[:sums] + [given[sums]] * (count - sums)
    digits = "".join(f"{byte:08b}" for byte in value[3 + sums :])
    at = len(digits) - sum(widths)
    fits = count > sums and 0 < min(widths) <= max(widths) <= _WIDEST_BITS
    if not fits or not 0 <= at < 8 or "1" in digits[:at]:
        raise ValueError("a series holds more or less than it says")
    whole = [int(digits[at : (at := at + width)], 2) - 2 ** (width - 1) for width in widths]
    for start in reversed(range(sums)):
        whole[start:] = accumulate(whole[start:])
    return [ldexp(each, exponent - 256 * (exponent > 127)) for each in whole]


def _named(names: str, fields: Any) -> Map:
    """Without the fields that are not in use."""
    pairs = zip(names.split(), _array(fields), strict=True)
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
