"""Making room for a vehicle that signals its wish to come in, with no radio between the two."""

from colane.driving.detection import Detection
from colane.driving.envelope import Braking, SafetyEnvelope, overlap_m, safe_gap_m
from colane.driving.obstacles import STANDING_MPS
from colane.motion.vehicle import greater

# A driver changes lanes only where it, and its new follower, would have this long to react.
_CHANGE_REACTION_S = 0.5
# Room is made this gently, and this much beyond what the other needs.
COURTEOUS_MPS2 = 1.0
_SPARE_M = 2.0
# With less to spare than this, the other would not pull out, and the two would wait for ever.
_LEAST_SPARE_M = 1.5
# A vehicle that is slower by more than this is overtaken, and not waited for.
OVERTAKING_MPS = 1.0


def unhurried(braking: Braking) -> Braking:
    return Braking(braking.mps2, greater(braking.delay_s, _CHANGE_REACTION_S), braking.surge_mps)


def can_give_way(me: Detection, other: Detection, envelope: SafetyEnvelope) -> bool:
    """It cannot reverse for one that stands beside it, nor stop in time for one far slower."""
    if (other.s_m, other.id) < (me.s_m, me.id):
        return False
    closing_mps = greater(me.speed_mps - other.speed_mps, 0.0)
    room_m = -overlap_m(me, other) - envelope.caution.margin_m - _LEAST_SPARE_M
    if closing_mps**2 < 2 * COURTEOUS_MPS2 * room_m:
        return True
    return closing_mps < OVERTAKING_MPS and other.speed_mps > STANDING_MPS


def room_for_m(me: Detection, other: Detection, envelope: SafetyEnvelope) -> float:
    """The gap between bumpers at which a change is easy for whichever of the two makes it."""
    braking = unhurried(envelope.of_stranger(me))
    return safe_gap_m(me.speed_mps, braking, other.speed_mps, envelope.caution) + _SPARE_M
