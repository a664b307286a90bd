"""What every station's radio is like, with the scenario's defaults filled in."""

from dataclasses import dataclass, field
from math import ceil

from colane.scenarios.schema.radio import Background, CongestionControl, RadioKeys, ReactiveTable

MAX_PAYLOAD_BYTES = 1398
"""The most that GeoNetworking puts in one frame."""


@dataclass(frozen=True)
class RadioSettings:
    background: Background = field(default_factory=Background)
    congestion_control: CongestionControl = "adaptive"
    tx_power_dbm: float = 23.0
    antenna_height_m: float = 1.0
    bit_rate_mbps: float = 6.0
    selection_window_ms: float = 10.0
    reactive_table: ReactiveTable = "A.1"
    # No scenario key sets the rest. The published curves were made with other values of them.
    header_bytes: int = 44 + 96
    """GeoNetworking and BTP, and a signature."""
    mac_bytes: int = 36
    candidates: int = 3
    """Sidelink: a sender takes the quietest of this many resources. One is random selection, and
    three was fitted to the LTE-V2X curves of Gonzalez-Martin et al. (2019)."""

    @classmethod
    def of(cls, keys: RadioKeys) -> "RadioSettings":
        return cls(**{k: v for k, v in keys if k in cls.__dataclass_fields__ and v is not None})

    @property
    def beacons_per_m_s(self) -> float:
        return self.background.vehicles_per_km / 1000 * self.background.rate_hz

    def airtime_s(self, payload_bytes: int) -> float:
        """On 802.11p: a preamble of 40 us, then symbols of 8 us that hold 22 bits more."""
        bits = 22 + 8 * (payload_bytes + self.header_bytes + self.mac_bytes)
        return (40 + 8 * ceil(bits / (8 * self.bit_rate_mbps))) * 1e-6
