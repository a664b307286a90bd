"""The keys of `[network]` that put every message on one shared channel."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from colane.scenarios.schema.table import Count, NotNegative, Number, Positive, Table

ITS_G5, SIDELINK = "802.11p", "nr-v2x"
TURN_MS = {ITS_G5: 1.5, SIDELINK: 2.0}
"""The default of `control.turn_ms`: of 0 to 3 ms, about the best for steps on time in `dense`. On
802.11p it is also the time that a path can spend in its sender's stack and on the air."""

RadioName = Annotated[
    Literal["802.11p", "nr-v2x", "none"],
    AfterValidator(lambda name: None if name == "none" else name),
]
CongestionControl = Literal["off", "adaptive", "reactive"]
ReactiveTable = Literal["A.1", "A.2"]


class Background(Table):
    """Other vehicles' beacons. They load the channel, and are not on the road."""

    vehicles_per_km: Annotated[NotNegative, Field(le=1000)] = 60.0
    """Over all lanes, in both directions."""
    rate_hz: Annotated[Positive, Field(le=50)] = 10.0
    """Beacons a second from each."""
    bytes: Annotated[Count, Field(ge=1, le=1398)] = 350
    """A beacon's payload, to which 140 bytes of headers and signature are added. The 350 bytes
    that studies give for a signed beacon are 254 here."""


class RadioKeys(Table):
    """All are unset by default, so that a saved scenario holds only those that it uses."""

    radio: RadioName | None = None
    """A shared channel. The other keys come on top of it. "nr-v2x" is approximate."""
    background: Background | None = None
    """Others on that channel. Default: 60 vehicles a kilometre, each sending 350 bytes at 10 Hz."""
    congestion_control: CongestionControl | None = None
    """802.11p: ETSI's gate on how often a station may send. Default: adaptive."""
    reactive_table: ReactiveTable | None = None
    """ETSI's gates for reactive control. A.2 has shorter ones, for frames of up to 0.5 ms.
    Default: A.1."""
    tx_power_dbm: Annotated[Number, Field(ge=-30, le=40)] | None = None
    """Every station's transmit power, with both antennas' gains. Default: 23."""
    antenna_height_m: Annotated[Positive, Field(ge=0.1, le=5)] | None = None
    """Effective: above what surrounds it, such as other vehicles. Default: 1."""
    bit_rate_mbps: Annotated[Positive, Field(ge=3, le=27)] | None = None
    """802.11p: of every frame. Default: 6."""
    selection_window_ms: Annotated[Positive, Field(ge=3, le=100)] | None = None
    """nr-v2x: a frame's slot ends within this time. Default: 10."""
    range_m: Positive | None = None
    """Nothing is received from further away, with or without a `radio`; none: no such limit."""
    roadside_s_m: Number | None = None
    """Where a roadside coordinator stands. Default: halfway along what the group will drive."""

    @property
    def depends_on_distance(self) -> bool:
        return self.radio is not None or self.range_m is not None


_ONLY_FOR = {
    "background": (ITS_G5, SIDELINK),
    "tx_power_dbm": (ITS_G5, SIDELINK),
    "antenna_height_m": (ITS_G5, SIDELINK),
    "congestion_control": (ITS_G5,),
    "bit_rate_mbps": (ITS_G5,),
    "selection_window_ms": (SIDELINK,),
}


def idle_keys(keys: RadioKeys) -> Iterator[tuple[str, str]]:
    """Those that are set and have no effect, and why."""
    for key, radios in _ONLY_FOR.items():
        if getattr(keys, key) not in (None, "off") and keys.radio not in radios:
            needed = " or ".join(f'"{name}"' for name in radios)
            yield key, f"has no effect without radio = {needed}"
    if keys.reactive_table and (keys.radio, keys.congestion_control) != (ITS_G5, "reactive"):
        yield "reactive_table", f'has no effect without "{ITS_G5}" under "reactive" control'
    if keys.roadside_s_m is not None and not keys.depends_on_distance:
        yield "roadside_s_m", "has no effect without radio or range_m"
