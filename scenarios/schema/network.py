"""The `[network]` table.

A `profile`, a `trace` or a `radio` is the base, and every other key comes on top of it: delays add
and losses combine. So no key is ignored, and a file with its defaults filled in means the same.
"""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Strict, create_model, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from colane.scenarios.schema.radio import RadioKeys, idle_keys
from colane.scenarios.schema.table import Flag, NotNegative, Positive, Share, Table

DEFAULT_LATENCY_MS = 3.0
MAX_WINDOWS = 1000
_BASES = ("profile", "trace", "radio")

REPLACED_BY_MEASURED: tuple[str, ...] = ("latency_ms", "jitter_ms", "profile", "trace")
"""What an override that sets `profile` or `trace`, or a first `radio`, takes the place of."""

Distribution = Literal["normal", "uniform", "exponential", "lognormal", "pareto"]
Profile = Literal[
    "3gpp-emergency", "3gpp-collision-avoidance", "3gpp-platooning", "urban-5g", "arterial-5g"
]
Unit = Literal["s", "ms", "us", "ns"]


def _refuse_percent(value: object) -> object:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise PydanticCustomError(
            "share", f"is a share from 0 to 1; for {value:g}%, write {value / 100:g}"
        )
    return value


Chance = Annotated[Share, BeforeValidator(_refuse_percent)]
Spell = Annotated[Positive, Field(ge=1)]


class Conditions(Table):
    """What one direction of one link does to messages."""

    profile: Profile | None = None
    """A named network. The other keys come on top of it."""
    latency_ms: NotNegative = DEFAULT_LATENCY_MS
    """One way, for each message. It adds to a profile, trace or radio, and then defaults to 0."""
    jitter_ms: NotNegative = 0.0
    """The standard deviation of a random delay, drawn afresh for each message, one way."""
    jitter_distribution: Distribution = "normal"
    """Normal and uniform are centred on the latency; the others only add. Pareto is heaviest."""
    loss: Chance = 0.0
    """The share of messages lost, each independently: 0 to 1."""
    burst_share: Chance = 0.0
    """The share of time spent in loss bursts (the Gilbert-Elliott bad state)."""
    burst_ms: Spell = 200.0
    """The mean length of a loss burst."""
    burst_loss: Chance = 1.0
    """The share of messages lost during a burst."""
    stall_share: Chance = 0.0
    """The share of time spent in stalls, which hold messages until they end."""
    stall_ms: Spell = 250.0
    """The length of a stall."""
    duplicate: Chance = 0.0
    """The share of delivered messages that arrive twice."""
    reorder: Chance = 0.0
    """The share of messages held back, so that later ones overtake them."""
    reorder_ms: NotNegative = 20.0
    """How long those messages are held back."""
    rate_kbps: Annotated[Positive, Field(ge=0.001)] | None = None
    """Kilobits a second, for each link and direction; none: no limit."""
    queue_bytes: NotNegative = 64_000.0
    """What may wait behind the rate limit. A message that does not fit is dropped."""


class Window(Table):
    """Which links, and when."""

    vehicle: str | None = None
    """Whose link; none: everyone's."""
    direction: Literal["up", "down", "both"] = "both"
    """Up is what the vehicle sends, and down what it receives."""
    others: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Only its links with these vehicles; none: all its links."""
    from_s: NotNegative = 0.0
    """When it begins."""
    to_s: NotNegative | None = None
    """When it ends; none: never."""
    after: Literal["opening", "changing", "returning"] | None = None
    """Count `from_s` and `to_s` from when this phase first begins; none: from the run's start."""
    after_vehicle: str | None = None
    """Whose phase `after` waits for; none: any vehicle's."""


class Outage(Window):
    """Every message sent in the window is lost."""


def _optional(key: FieldInfo) -> Any:
    kind: Any = key.rebuild_annotation()
    return kind | None, Field(None, description=key.description)


if TYPE_CHECKING:
    _WindowWithConditions = Window
else:
    _WindowWithConditions = create_model(
        "_WindowWithConditions",
        __base__=Window,
        **{name: _optional(key) for name, key in Conditions.model_fields.items()},
    )


class Link(_WindowWithConditions):
    """Keys that replace the network's in the window. Of two entries, the later wins."""

    @property
    def changes(self) -> dict[str, Any]:
        return self.model_dump(include=set(Conditions.model_fields), exclude_none=True)


class Network(RadioKeys, Conditions):
    """The radio: between each vehicle and the coordinator, or from vehicle to vehicle."""

    trace: Annotated[str, Field(min_length=1)] | None = None
    """A measured latency log, relative to the scenario file. The other keys come on top of it."""
    trace_start_s: NotNegative | None = None
    """Where in the log the run starts; none: 1 to 4 s, by seed, before the log's worst moment."""
    trace_column: str | None = None
    """The column of delays, by name or by number from 1; none: found from the header."""
    trace_unit: Unit | None = None
    """The unit of the delays; none: found from the log."""
    trace_round_trip: Flag | None = None
    """True: the delays are round trips, and are halved; none: found from the log."""
    trace_time_column: str | None = None
    """The column of send times, by name or by number from 1; none: found from the header."""
    trace_time_unit: Unit | None = None
    """The unit of the send times; none: found from the log."""
    trace_interval_ms: Annotated[Positive, Field(ge=0.001)] | None = None
    """The time between samples, in place of the log's own times."""
    trace_decimal: Literal[".", ","] | None = None
    """The log's decimal mark; none: found from its numbers."""
    trace_up_column: str | None = None
    """The column of one-way delays from the vehicle; none: found from the header."""
    trace_down_column: str | None = None
    """The column of one-way delays to the vehicle; none: found from the header."""
    trace_receive_column: str | None = None
    """The column of receive times, from which the send times are taken away to give delays."""
    trace_sequence_column: str | None = None
    """The column of probe numbers, whose gaps are losses, or "none"; unset: from the header."""
    trace_lost_column: str | None = None
    """The column that flags lost probes, or "none"; unset: found from the header."""
    trace_lost_value: Annotated[float, Strict()] | None = None
    """The number that the log gives in place of a lost probe's delay, such as -1."""
    trace_empty_rows: Literal["lost", "skip"] | None = None
    """What a row with an empty delay is; none: a lost probe, unless the table casts doubt on it."""
    trace_device: str | None = None
    """Whose samples to play, where the log holds several devices or targets."""
    trace_device_column: str | None = None
    """The column that names the device, or "none" to mix them; unset: found from the header."""
    trace_sheet: str | None = None
    """A workbook's sheet, by name or by number from 1; none: the only one with delays."""
    outages: tuple[Outage, ...] = Field(default=(), max_length=MAX_WINDOWS)
    """Times at which links carry nothing."""
    links: tuple[Link, ...] = Field(default=(), max_length=MAX_WINDOWS)
    """Other conditions for one link, one direction or one stretch of time."""

    @model_validator(mode="before")
    @classmethod
    def _add_nothing_to_a_base(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and any(keys.get(k) not in (None, "none") for k in _BASES):
            return {"latency_ms": 0.0} | keys
        return keys

    @property
    def trace_keys(self) -> list[str]:
        """The keys that are set to say how the log is read."""
        return [key for key, value in self if key.startswith("trace_") and value is not None]


def faults(network: Network, vehicle_ids: Collection[str]) -> list[tuple[str, str]]:
    """What no single key shows to be wrong, as (dotted key below `network`, cause)."""
    found = []
    if network.profile and network.trace:
        found.append(("profile", "a network has a profile or a trace, not both; remove one"))
    if network.trace_interval_ms and network.trace_time_column and not network.trace_receive_column:
        found.append(("trace_interval_ms", "takes the place of trace_time_column; remove one"))
    if (network.trace_up_column is None) != (network.trace_down_column is None):
        key = "trace_down_column" if network.trace_up_column is None else "trace_up_column"
        found.append((key, "needs the other direction too; for one column, set trace_column"))
    sources = ("trace_column", "trace_up_column", "trace_receive_column")
    given = [key for key in sources if key in network.trace_keys]
    found += [(key, f"takes the place of {given[0]}; remove one") for key in given[1:]]
    for where, window in _windows(network):
        names = [("vehicle", window.vehicle), ("after_vehicle", window.after_vehicle)]
        for key, name in names + [("others", name) for name in window.others or ()]:
            if name is not None and name not in vehicle_ids:
                known = ", ".join(sorted(vehicle_ids))
                found.append((f"{where}.{key}", f"no vehicle {name!r} has a radio; use {known}"))
        if window.vehicle in (window.others or ()):
            found.append((f"{where}.others", f"{window.vehicle!r} has no link with itself"))
        if window.to_s is not None and window.to_s <= window.from_s:
            found.append((f"{where}.to_s", f"must be later than from_s, {window.from_s:g}"))
        if window.after_vehicle is not None and window.after is None:
            found.append((f"{where}.after_vehicle", "needs `after`, the phase to wait for"))
        if isinstance(window, Link) and not window.changes:
            found.append((where, "changes nothing; give it a key such as latency_ms or loss"))
    return found


# A key, and the key without which it has no effect.
_NEEDS = {
    "jitter_distribution": "jitter_ms",
    "burst_ms": "burst_share",
    "burst_loss": "burst_share",
    "stall_ms": "stall_share",
    "reorder_ms": "reorder",
    "queue_bytes": "rate_kbps",
}


def warnings(network: Network) -> list[tuple[str, str]]:
    """What is allowed but probably not meant, as (dotted key below `network`, cause)."""
    tables = {"": dict(network)}
    tables |= {f"links.{index}.": link.changes for index, link in enumerate(network.links)}
    found = [(where + key, cause) for where, keys in tables.items() for key, cause in _slips(keys)]
    for key, needed in _NEEDS.items():
        changed = getattr(network, key) != Conditions.model_fields[key].default
        if changed and not any(keys.get(needed) for keys in tables.values()):
            found.append((key, f"has no effect without {needed}"))
    if network.trace is None:
        found += [(key, "has no effect without trace") for key in network.trace_keys]
    found += idle_keys(network)
    base = next((key for key in _BASES if getattr(network, key)), None)
    if base and network.latency_ms == DEFAULT_LATENCY_MS:
        found.append(("latency_ms", f"adds 3 ms to the {base}; remove it for the {base} alone"))
    return found


def _slips(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("latency_ms", "jitter_ms", "reorder_ms"):
        value = keys.get(key, 0.0)
        if 0 < value < 0.1:
            yield key, f"{value:g} ms is very short; for {value:g} s, write {value * 1000:g}"
        elif value >= 3000:
            yield key, f"{value:g} ms is {value / 1000:g} s; is it in microseconds?"
    if keys.get("loss") == 1 and keys.get("links") == ():
        yield "loss", "1 loses every message; for 1%, write 0.01"
    rate_kbps = keys.get("rate_kbps")
    if rate_kbps is not None and rate_kbps < 30:
        yield "rate_kbps", f"is very slow; for {rate_kbps:g} Mbit/s, write {rate_kbps * 1000:g}"


def _windows(network: Network) -> Iterator[tuple[str, Window]]:
    for table in ("outages", "links"):
        for index, window in enumerate(getattr(network, table)):
            yield f"{table}.{index}", window
