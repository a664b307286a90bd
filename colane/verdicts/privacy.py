"""R1 and R2: the radio's bytes hold only paths, prices and manoeuvre bookkeeping.

Frames are decoded afresh, without the codec that wrote them, and held against a list of what is
allowed. Every field has a bound: a range for a number, a length for a list, and a set of names
for text and for the keys of a map. A field that is not listed, or is out of its bound, fails.
What users' controllers send one another is theirs, and is not judged.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import numpy as np

from colane.runs import RunFiles
from colane.runs.radio_frames import as_maps, blanked
from colane.scenarios.errors import InputError
from colane.scenarios.schema.road import MAX_LANES
from colane.scenarios.wording import listed
from colane.verdicts.verdict import Verdict

Check = Callable[[Any], bool]
Form = Check | dict[str, "Form"]

_LARGEST = 1e15
_RUN_ID_LENGTH = 8
_GAPS = 5
_TENDER_POINTS = 51
_NAMED_LEAKS = 5
# So many bytes of frames are remembered as judged.
_REMEMBERED_BYTES = 1 << 20


def judge(run: RunFiles, whole: bool) -> Verdict:
    vehicles = frozenset(vehicle.id for vehicle in run.scenario.fleet)
    recorded = run.raw_records("radio", object_pairs_hook=_with_repeated_keys)
    custom = list(run.scenario.controllers)
    horizon, lanes = run.scenario.control.horizon, len(run.road.lanes)
    frames, leaks = inspect(recorded, horizon, vehicles, lanes, custom)
    if leaks:
        named = ", ".join(leaks[:_NAMED_LEAKS])
        return Verdict(False, f"the radio carried more than it may: {named}", {})
    messages, carried = (_tallied if run.brief else _listed)(run, bool(custom))
    reason = f"all {frames} radio messages held only paths, prices and bookkeeping"
    if not frames:
        reason, carried = "nothing was sent over the radio", messages
    if custom:
        others = f"of the other vehicles, {reason}; " * bool(run.scenario.group)
        reason = (
            f"a user's controller drives {listed(custom)}; {others}this does not set the status"
        )
    if not whole:
        return Verdict.not_judged(f"until the run stopped: {reason}", {})
    if frames < carried:
        return Verdict(False, f"only {frames} of {carried} radio messages were recorded", {})
    return Verdict(not custom, reason, {}, judged=not custom, binding=not custom)


def _listed(run: RunFiles, without_packets: bool) -> tuple[int, int]:
    """How many messages `messages.csv` has, and in how many frames that netsim carried.

    A broadcast has a row for each receiver. A folder without `seq` has no broadcasts.
    """
    messages = unnumbered = 0
    sendings: set[tuple[str, float]] = set()
    for piece in run.table("messages").pieces(("kind", "bytes", "copy", "source", "seq")):
        judged = ~((piece["kind"] == "packet") & without_packets)
        carried = judged & np.isfinite(piece["bytes"]) & (piece["copy"] == 0)
        numbered = carried & np.isfinite(piece["seq"])
        messages += int(judged.sum())
        unnumbered += int((carried & ~numbered).sum())
        sources, seqs = (piece[name][numbered].tolist() for name in ("source", "seq"))
        sendings.update(zip(sources, seqs, strict=True))
    return messages, len(sendings) + unnumbered


def _tallied(run: RunFiles, without_packets: bool) -> tuple[int, int]:
    """The same two counts, from a brief record."""
    messages = carried = 0
    try:
        for _, kind, _, _, _, _, count, frames, *_ in run.raw_records("tallies"):
            if not (without_packets and kind == "packet"):
                messages, carried = messages + count, carried + frames
    except (TypeError, ValueError) as error:
        raise InputError(f"{run.folder / 'tallies.msgpack'}: damaged: {error}") from None
    return messages, carried


def _is_packet_of(frame: Any, senders: Collection[str]) -> bool:
    body = frame.get("body") if isinstance(frame, dict) else None
    return (
        isinstance(body, dict) and body.get("kind") == "packet" and frame.get("source") in senders
    )


def inspect(
    frames: Iterable[Any],
    horizon: int,
    vehicles: frozenset[str],
    lanes: int = MAX_LANES,
    custom: Collection[str] = (),
) -> tuple[int, list[str]]:
    """How many frames there were, and the fields in them that are not allowed.

    Most frames differ from an earlier one only in numbers that are within their bounds. With those
    blanked they are the same, and are judged once.
    """
    forms, count, room_bytes = _forms(horizon, vehicles, lanes), 0, _REMEMBERED_BYTES
    leaks: set[str] = set()
    counts: dict[str, bool] = {}
    for frame in frames:
        blank = blanked(frame, _LARGEST)
        if (text := repr(blank)) not in counts:
            if (room_bytes := room_bytes - len(text)) < 0:
                counts, room_bytes = {}, _REMEMBERED_BYTES
            counts[text] = _inspect_one(blank, forms, custom, leaks)
        count += counts[text]
    return count, sorted(leak.replace(".body", "") for leak in leaks)


def _inspect_one(
    frame: Any, forms: dict[str, Form], custom: Collection[str], leaks: set[str]
) -> bool:
    """Add its leaks to those found. False for a frame that is not judged."""
    try:
        maps = [each for each in as_maps(frame) if not _is_packet_of(each, custom)]
    except ValueError:
        maps = [None]
    for each in maps:
        body = each.get("body") if isinstance(each, dict) else None
        kind = str(body.get("kind")) if isinstance(body, dict) else "unknown"
        leaks.update(
            _leaks(each, forms[kind], kind) if kind in forms else [f"a {kind:.40} message"]
        )
    return bool(maps)


def _forms(horizon: int, vehicles: frozenset[str], lanes: int) -> dict[str, Form]:
    vehicle, end = _one_of(vehicles), _one_of(vehicles | {"coordinator"})
    index, flag = _whole(2**31), _one_of((False, True))
    envelope = {
        "run": _one_run_id(),
        "source": end,
        "target": _one_of(vehicles | {"coordinator", "*"}),
        "seq": index,
        "sent_s": _number,
        "world_clock": flag,
    }
    stamp = {"kind": _one_of(("path", "reply", "offers")), "step": index, "round": index}
    tender = _tender_form()
    news: Form = {
        "steps_old": index,
        "s_m": _number,
        "speed_mps": _number,
        "plan_mps2": _numbers(horizon - 1),
    }
    reply: dict[str, Form] = {
        "converged": flag,
        "copy_m": lambda value: value == [] or _numbers(horizon)(value),
        "prices": _numbers(horizon),
        "stiffness": _number,
        "go": flag,
        "lag_steps": index,
        "entering": _set_of(vehicle),
        "unheard": _set_of(vehicle),
        "tender": tender,
        "news": dict.fromkeys(vehicles, news),
    }
    bodies: dict[str, dict[str, Form]] = {
        "path": _path_form(horizon, vehicles, lanes),
        "reply": reply,
        "offers": {"tenders": dict.fromkeys(vehicles, tender)},
    }
    return {kind: {**envelope, "body": {**stamp, **body}} for kind, body in bodies.items()}


def _path_form(horizon: int, vehicles: frozenset[str], lanes: int) -> dict[str, Form]:
    vehicle, lane, flag = _one_of(vehicles), _whole(lanes - 1), _one_of((False, True))
    phase = _one_of(("keeping", "opening", "changing", "returning"))
    sighting = _fits({"id": vehicle, "lanes": _set_of(lane), "path_m": _numbers(2)})
    return {
        "path_m": _numbers(horizon + 1),
        "prices": _numbers(horizon),
        "course": {"phase": phase, "lane": lane, "other_lane": _or_none(lane)},
        "remaining_ms": _number,
        "request": {"to_lane": lane, "behind": _or_none(vehicle), "ahead_of": _or_none(vehicle)},
        **dict.fromkeys(("fixed", "passing", "agreed", "repeated"), flag),
        "at_limit": _bits(2 * horizon),
        "shortfall_m": dict.fromkeys(vehicles, _number),
        "sightings": _set_of(sighting, key=lambda entry: entry.get("id")),
        "bid": {"number": _whole(2**31), "prices": _list_of(_number, _GAPS), "to": vehicle},
        "claim": {
            "since": _whole(2**31, least=-(2**31)),
            "gap": _list_of(_or_none(vehicle), 2),
            "extra_m": dict.fromkeys(vehicles, _number),
        },
        "penalty": _number,
        "missing": _set_of(vehicle),
        "speed_mps": _number,
    }


def _tender_form() -> Form:
    offer: dict[str, Form] = dict.fromkeys(("mean_mps", "spread_mps", "accel_mps2"), _number)
    return {
        "number": _whole(2**31),
        "duration_s": _number,
        "offers": _list_of(_fits(offer | {"fastest_mps": _numbers(3)}), _GAPS),
        # In folders of earlier releases, a tender holds whole paths.
        "spacing_s": _number,
        "paths_m": _list_of(_numbers(_TENDER_POINTS), _GAPS),
    }


def _fits(form: Form) -> Check:
    return lambda value: not any(_leaks(value, form, ""))


def _leaks(value: Any, form: Form, where: str) -> Iterator[str]:
    if not isinstance(form, dict) or not isinstance(value, dict):
        if isinstance(form, dict) or not form(value):
            yield where or "?"
        return
    for key, entry in value.items():
        if key in form:
            yield from _leaks(entry, form[key], f"{where}.{key}")
        else:
            yield f"{where}.{key!s:.40}"


def _with_repeated_keys(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """A decoder keeps a key's last value, which would hide the others from the audit."""
    entries: dict[Any, Any] = {}
    for key, value in pairs:
        entries[f"{key} (twice)" if key in entries else key] = value
    return entries


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= _LARGEST


def _numbers(length: int) -> Check:
    return lambda value: type(value) is list and len(value) == length and all(map(_number, value))


def _whole(most: int, least: int = 0) -> Check:
    return lambda value: type(value) is int and least <= value <= most


def _one_of(allowed: Collection[Any]) -> Check:
    kinds = set(map(type, allowed))
    return lambda value: type(value) in kinds and value in allowed


def _or_none(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _list_of(check: Check, most: int) -> Check:
    return lambda value: type(value) is list and len(value) <= most and all(map(check, value))


def _set_of(check: Check, key: Callable[[Any], Any] = lambda entry: entry) -> Check:
    """A list that names nothing twice, and so is no longer than there are things to name."""
    return lambda value: (
        type(value) is list and all(map(check, value)) and len(set(map(key, value))) == len(value)
    )


def _bits(count: int) -> Check:
    """Empty, or that many bits, with zeros after them to fill the last byte."""
    padding = (1 << -count % 8) - 1
    return lambda value: (
        type(value) is bytes
        and (not value or (len(value) == (count + 7) // 8 and not value[-1] & padding))
    )


def _one_run_id() -> Check:
    """Short, and the same in every frame."""
    seen: list[str] = []

    def check(value: Any) -> bool:
        if type(value) is not str or len(value) > _RUN_ID_LENGTH:
            return False
        seen[:] = seen or [value]
        return value == seen[0]

    return check
