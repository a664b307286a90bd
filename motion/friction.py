"""What the road's friction allows."""

GRAVITY_MPS2 = 9.81
# Anti-lock brakes stop just short of the limit, which leaves a fifth of the grip to steer with.
_PEDAL_SHARE = 0.98


def pedal_limit_mps2(friction: float) -> float:
    """The hardest braking or acceleration."""
    return _PEDAL_SHARE * friction * GRAVITY_MPS2
