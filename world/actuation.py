"""What acts on a vehicle in one period: its agent's commands, its watchdog, or its driver."""

from colane.scenarios.schema.scenario import Control
from colane.world.autopilot import Autopilot
from colane.world.plants.chassis import Schedule
from colane.world.sensors import Scene
from colane.world.step_record import StepRecord
from colane.world.vehicle import SimulatedVehicle


def choose_inputs(
    car: SimulatedVehicle, autopilot: Autopilot, scene: Scene, record: StepRecord, control: Control
) -> Schedule:
    """Set the car's inputs and course, and give all that act on it in this period."""
    arrival = record.arrivals.get(car.id)
    held: Schedule = []
    if not car.spec.cooperative:
        schedule = [(0.0, autopilot.drive(scene))]
    elif arrival and arrival.command.inputs and arrival.time_s <= record.time_s + control.period_s:
        car.course, car.steps_without_command = arrival.command.course, 0
        car.briefing, schedule = arrival.command.briefing, [(0.0, arrival.command.inputs)]
        if control.actuation == "on-arrival":
            held = [(0.0, car.inputs)]
            schedule = [
                (time_s - record.time_s, command.inputs)
                for name, (time_s, command) in record.commands
                if name == car.id and command.inputs and time_s <= arrival.time_s
            ]
    else:
        car.steps_without_command += 1
        schedule = [(0.0, autopilot.stand_in(scene))]
    if car.spec.cooperative:
        autopilot.set_indicator()
    if car.override:
        schedule = [(from_s, autopilot.overridden(scene, inputs)) for from_s, inputs in schedule]
    car.inputs = schedule[-1][1]
    return held + schedule
