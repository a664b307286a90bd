"""One vehicle's onboard stack. In each step its driver takes it through four stages:

1. `estimate` turns the sensors' readings into estimates of the present.
2. `phases` gives the course, from the lane that the driver wants and its "go".
3. The driver's own policy makes a wish, from the filter's outlook on that course.
4. `command` makes the wish safe.
"""

from msgspec.structs import replace

from colane.driving.envelope import Caution, SafetyEnvelope
from colane.driving.estimator import Estimator
from colane.driving.filter import Filtered, Outlook, SafetyFilter
from colane.driving.gap_acceptance import GapAcceptance
from colane.driving.lanes import Lanes
from colane.driving.obstacles import Obstacles
from colane.driving.phases import Phases
from colane.driving.pull_out import PullOut
from colane.driving.tracker import Tracker
from colane.driving.view import View
from colane.motion.handling import Handling
from colane.motion.road import Road
from colane.motion.steering import Steering
from colane.motion.vehicle import Inputs, Vehicle


class OnboardStack:
    _sensed: View
    """What this step's sensors show, without their noise."""

    def __init__(
        self,
        vehicle: Vehicle,
        road: Road,
        caution: Caution,
        period_s: float,
        change_s: float,
        merge_ahead_s: float | None = None,
        late_s: float = 0.0,
    ) -> None:
        """`change_s` is the pace of a lane change.

        `late_s` is how long after its tick a command usually begins to act.
        """
        self.vehicle, self.road, self.caution, self.period_s = vehicle, road, caution, period_s
        envelope = self.envelope = SafetyEnvelope(vehicle, road, caution, period_s)
        lag_s = caution.actuator_lag_s + late_s
        steering = self.steering = Steering(vehicle, road, period_s, lag_s, change_s)
        self.handling = Handling(vehicle, steering, period_s, lag_s)
        lanes = self.lanes = Lanes(road, merge_ahead_s)
        obstacles = self.obstacles = Obstacles(vehicle, road, lanes, caution, steering)
        self.pull_out = PullOut(vehicle, road, lanes, caution, steering, obstacles, period_s)
        self.acceptance = GapAcceptance(vehicle, road, lanes, envelope, period_s)
        self.phases = Phases(steering, self.pull_out, self.acceptance)
        self.filter = SafetyFilter(vehicle, road, envelope, steering, obstacles, period_s)
        self._estimator = Estimator(vehicle, caution, period_s)
        self.tracker = Tracker(road, caution, period_s)
        self.given: Inputs | None = None
        """The newest command of this step."""

    def estimate(self, view: View) -> View:
        """Begin a step. The view comes back with estimates in place of readings."""
        given, self.given = self.given, None
        if given:
            self.steering.note(given.steer_rad)
        if view.sway:
            view = replace(view, state=self.handling.felt(view.state, view.accel_mps2, view.sway))
        self._sensed = self._estimator.estimate(view, given, self.road.curvature_at(view.state.s_m))
        return self.tracker.present(self._sensed)

    def with_newer_news(self, outlook: Outlook) -> Outlook:
        """This step's outlook, with what the tracker has heard since."""
        return self.filter.look_again(outlook, self.tracker.present(self._sensed).detections)

    def wanted_lane(self, view: View) -> int | None:
        """The neighbouring lane that its driver's request, or the end of its own, calls for."""
        requested = view.request.to_lane if view.request else None
        return self.lanes.next_lane(view.state, view.target_speed_mps, view.course.lane, requested)

    def top_speed_mps(self, view: View) -> float:
        """The speed that keeps the vehicle within its limit, whatever noise and lag add."""
        vehicle, caution = self.vehicle, self.caution
        if view.held_back or view.target_speed_mps > vehicle.speed_max_mps:
            return view.target_speed_mps
        overshoot_mps = caution.speed_error_mps + caution.lag_s * vehicle.accel_max_mps2
        return max(vehicle.speed_max_mps - overshoot_mps, 0.0)

    def command(self, outlook: Outlook, accel_mps2: float, steer_rad: float | None) -> Filtered:
        """The nearest safe inputs to these. With no steering angle, the law steers."""
        filtered = self.filter.command(outlook, accel_mps2, steer_rad)
        self.given = filtered.inputs
        return Filtered(self.handling.actuated(filtered.inputs), filtered.restrained_by)
