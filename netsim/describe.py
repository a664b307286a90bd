"""The network in a few plain lines."""

from colane.netsim.channel.air import reach_m
from colane.netsim.channel.its_g5.reception import background_busy_ratio
from colane.netsim.channel.settings import RadioSettings
from colane.netsim.faults.jitter import QUANTILES
from colane.netsim.profiles import PROFILES
from colane.netsim.traces import trace as traces
from colane.scenarios.schema.network import Conditions, Network, Window
from colane.scenarios.schema.radio import ITS_G5, Background

_PERCENTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999}
_WINDOWS_LISTED = 8


def describe_network(network: Network, trace: traces.Trace | None) -> list[str]:
    if trace is None and network.profile is None and network.radio is None:
        more = network.outages or network.links or network.range_m
        elsewhere = " but for what follows" * bool(more)
        lines = [_delay(network), *(_faults(network) or [f"no loss{elsewhere}"])]
    else:
        lines = _shared_channel(network) + (traces.describe(trace) if trace else [])
        if network.profile:
            source, base = PROFILES[network.profile]
            lines += [f"profile {network.profile}: {source}", _delay(base), *_faults(base)]
        added = [_delay(network, added=True)] if network.latency_ms or network.jitter_ms else []
        lines += [f"on top of that: {line}" for line in added + _faults(network)]
    if network.range_m:
        lines.append(f"nothing is received from beyond {network.range_m:g} m")
    windows = [f"outage {_window(outage)}" for outage in network.outages]
    for link in network.links:
        changes = ", ".join(_setting(key, value) for key, value in link.changes.items())
        windows.append(f"{_window(link)}: {changes}")
    if len(windows) > _WINDOWS_LISTED + 1:
        windows[_WINDOWS_LISTED:] = [f"and {len(windows) - _WINDOWS_LISTED} more outages or links"]
    return lines + windows


def _shared_channel(network: Network) -> list[str]:
    if network.radio is None:
        return []
    radio, background = RadioSettings.of(network), network.background or Background()
    power = f"{radio.tx_power_dbm:g} dBm, reaching about {reach_m(network):.0f} m"
    others = (
        f"shared with {background.vehicles_per_km:g} other vehicles a kilometre, each sending "
        f"{background.bytes} bytes at {background.rate_hz:g} Hz"
    )
    if network.radio == ITS_G5:
        control = radio.congestion_control.replace("off", "no")
        control += f" ({network.reactive_table})" * bool(network.reactive_table)
        first = (
            f"802.11p at {radio.bit_rate_mbps:g} Mbit/s and {power}; {control} congestion control"
        )
        others += f", which keep it {background_busy_ratio(radio):.0%} busy"
    else:
        window = f"each frame within {radio.selection_window_ms:g} ms"
        first = f"NR-V2X sidelink, mode 2 (approximate) at {power}; {window}"
    return [first, others if background.vehicles_per_km else "shared with no other vehicles"]


def _delay(conditions: Conditions, *, added: bool = False) -> str:
    latency = f"latency {conditions.latency_ms:g} ms one way"
    if not conditions.jitter_ms:
        return f"{latency}, no jitter"
    quantile = QUANTILES[conditions.jitter_distribution]

    def delay_ms(share: float) -> float:
        return conditions.latency_ms + conditions.jitter_ms * quantile(share)

    spread = ", ".join(
        f"{name} {max(0.0, delay_ms(share)):.1f} ms" for name, share in _PERCENTILES.items()
    )
    cut = ", cut at 0" if delay_ms(0.001) < 0 and not added else ""
    return (
        f"{latency} with {conditions.jitter_distribution} jitter of standard deviation "
        f"{conditions.jitter_ms:g} ms{cut}: {spread}"
    )


def _faults(keys: Conditions) -> list[str]:
    lines = []
    if keys.loss:
        lines.append(f"{_percent(keys.loss)} of messages lost at random")
    if keys.burst_share:
        lines.append(
            f"bursts of {keys.burst_ms:g} ms on average, {_percent(keys.burst_share)} of the "
            f"time, lose {_percent(keys.burst_loss)} of messages (Gilbert-Elliott)"
        )
    if keys.stall_share:
        lines.append(
            f"stalls of {keys.stall_ms:g} ms hold messages, {_percent(keys.stall_share)} of the "
            "time in each direction"
        )
    if keys.duplicate:
        lines.append(f"{_percent(keys.duplicate)} of messages arrive twice")
    if keys.reorder:
        lines.append(f"{_percent(keys.reorder)} of messages held back {keys.reorder_ms:g} ms")
    if keys.rate_kbps is not None:
        lines.append(f"{keys.rate_kbps:g} kbit/s each way, {keys.queue_bytes:g} bytes of queue")
    return lines


def _window(window: Window) -> str:
    whose = window.vehicle or "everyone"
    if window.others:
        whose += f" with {', '.join(window.others)}"
    direction = "" if window.direction == "both" else f" ({window.direction} only)"
    end = "on" if window.to_s is None else f"to {window.to_s:g} s"
    zero = f" after {window.after_vehicle or 'a vehicle'} begins {window.after}"
    return f"for {whose}{direction} from {window.from_s:g} s {end}{zero if window.after else ''}"


def _setting(key: str, value: float | str) -> str:
    text = value if isinstance(value, str) else f"{value:g}"
    return f"{key} = {text}" + (" one way" if key in ("latency_ms", "jitter_ms") else "")


def _percent(share: float) -> str:
    return f"{share * 100:g}%"
