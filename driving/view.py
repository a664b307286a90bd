"""What a vehicle knows at a tick: its own state, what its sensors show, and its driver's wishes."""

from msgspec import Struct, field

from colane.driving.course import Course, Request
from colane.driving.detection import Detection
from colane.driving.news import Briefing
from colane.motion.vehicle import State, Sway, clamp


class SpeedOverride(Struct, frozen=True):
    """A driver is taking the vehicle to this speed at this rate."""

    speed_mps: float
    rate_mps2: float

    def accel_mps2(self, now_mps: float, period_s: float) -> float:
        return clamp((self.speed_mps - now_mps) / period_s, -self.rate_mps2, self.rate_mps2)


class View(Struct, frozen=True):
    step: int
    state: State
    course: Course
    """As last acted on, which a late command or a restart makes differ from as last planned."""
    target_speed_mps: float
    detections: list[Detection] = field(name="seen")
    request: Request | None = None
    override: SpeedOverride | None = field(default=None, name="driver")
    held_back: bool = False
    """A driver has slowed the vehicle to its target speed, and no price may push it faster."""
    accel_mps2: float = 0.0
    """What the vehicle really does, which trails its commands by the actuator lag."""
    briefing: Briefing | None = None
    """That of the last command which was acted on, where sensors are late."""
    sway: Sway | None = None
    """None for a vehicle whose wheels cannot slip."""
