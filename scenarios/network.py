"""The `[network]` table."""

from scenarios.table import NotNegative, Table


class Network(Table):
    latency_ms: NotNegative = 3.0
    """One way, for each message."""
    trace: str | None = None
    """A measured latency log, relative to the scenario file."""
