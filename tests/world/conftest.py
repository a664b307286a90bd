import pytest

from colane.driving.course import Course, Phase
from colane.motion.vehicle import Inputs
from colane.scenarios.maps.road_table import build_road
from colane.scenarios.schema.scenario import Scenario
from colane.wire.messages.codec import Envelope
from colane.wire.messages.direct import Command, Outcome
from colane.wire.runtime.machine import Log
from colane.world.world import World
from tests.scenes import scene


class Talk:
    """A world that has sent its first ticks, and the agents' side of the conversation."""

    def __init__(self, *vehicles, **tables):
        self.scenario, self.log = Scenario.model_validate(scene(*vehicles, **tables)), Log()
        self.world = World(self.scenario, build_road(self.scenario.road), self.log)
        self.first = self.world.wake(0.0)

    def send(self, source, body, now_s):
        return self.world.receive(Envelope("run", source, "world", 0, now_s, True, body), now_s)

    def command(self, source, now_s, accel_mps2=0.0, **fields):
        usual = {"step": 0, "inputs": Inputs(accel_mps2, 0.0), "course": Course(Phase.KEEPING, 0)}
        usual |= {"outcome": Outcome.CONVERGED, "rounds": 1}
        return self.send(source, Command(**usual | fields), now_s)

    def tick(self):
        """End the period. Gives each receiver's message."""
        return dict(self.world.wake(self.world.next_wake_s))

    def moments(self, name):
        return [each for step in self.world.closed for each in step.moments if each.vehicle == name]

    def events(self, event):
        return [line for line in self.log.lines if line["event"] == event]


@pytest.fixture
def talk():
    return Talk
