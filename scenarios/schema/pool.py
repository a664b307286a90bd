"""How many processes the flows' connected vehicles need in real time."""

from collections.abc import Iterable
from itertools import accumulate

from colane.scenarios.schema.arrivals import Newcomer

MAX_POOL = 200
READY_PER_ENTRY = 2
"""So many of an entry's next vehicles have their processes before they enter."""
LINGER_S = 1.0
"""A process stays this long after its vehicle has left, for messages that are on their way."""
# The time on the road, as a multiple of that at the target speed.
_SLOWER = 1.25


def processes_needed(newcomers: Iterable[Newcomer], end_m: float) -> int:
    """For the busiest moment, while traffic flows. A jam needs more."""
    connected = [each for each in newcomers if each.vehicle.cooperative]
    events = []
    for arrives_s, _, vehicle, _ in connected:
        speed_mps = max(min(vehicle.speed_mps, vehicle.target_speed_mps), 1.0)
        leaves_s = arrives_s + _SLOWER * (end_m - vehicle.s_m) / speed_mps
        events += [(arrives_s, 1), (leaves_s + LINGER_S, -1)]
    most = max(accumulate(change for _, change in sorted(events)), default=0)
    spare = READY_PER_ENTRY * len({each.entry for each in connected})
    return min(most + spare, len(connected))
