"""The onboard stack of a vehicle that an agent drives."""

from colane.driving.onboard import OnboardStack
from colane.motion.road import Road
from colane.motion.steering import BRISK_CHANGE_S
from colane.wire.messages.setup import AgentSetup

# From a tick to the first command, on a computer that is not slowed.
_USUAL_MS = 1.0


def stack_of(setup: AgentSetup) -> OnboardStack:
    """Steering allows for the delay that is expected. Allowing for more would make it weave."""
    group, late_s = setup.protocol, (_USUAL_MS * setup.slowdown + setup.extra_ms) / 1000
    return OnboardStack(
        setup.vehicle,
        Road(setup.road),
        setup.caution,
        group.period_s,
        group.spacing.lane_change_s or BRISK_CHANGE_S,
        group.spacing.merge_ahead_s,
        min(late_s, group.period_s) if setup.acts_on_arrival else 0.0,
    )
