"""Talk to one state machine directly. Times are in milliseconds of run time."""

import pytest

import colane
from colane import processes
from colane.driving.course import Course, Phase
from colane.runners.setups import process_setups
from colane.scenarios.maps.road_table import build_road
from colane.wire.messages.codec import Envelope, for_the_radio
from colane.wire.messages.radio import PathMessage, Replies
from colane.wire.runtime.clocks import VirtualClock
from colane.wire.runtime.machine import HungError, Log
from tests.scenes import car, scene

HORIZON = 15
KEEPING = Course(Phase.KEEPING, 0)


def setups(**control):
    """For cars a, b and c on two lanes, in format 2."""
    cars = [car(name, 0, -100.0 * place) for place, name in enumerate("abc")]
    scenario = colane.load_scenario(scene(*cars, format=2, control=control))
    return process_setups(scenario, build_road(scenario.road))


def steady(s_m, step=0, round_=1, speed_mps=14.0, **fields):
    """The path of a vehicle that holds its speed, and was at `s_m` in step 0."""
    usual = {
        "path_m": [s_m + 0.1 * speed_mps * (step + k) for k in range(HORIZON + 1)],
        "prices": [0.0] * HORIZON,
        "course": KEEPING,
        "remaining_ms": 94.0,
    }
    return PathMessage(step, round_, **(usual | fields))


def reply_to(name, reply):
    """A broadcast with one row."""
    return Replies(reply.step, reply.round, {name: reply})


def framed(source, target, body, sent_s=0.0, seq=0, world_clock=True, period_s=0.1):
    """As it leaves its sender."""
    envelope = Envelope("run", source, target, seq, sent_s, world_clock, body)
    (only,) = for_the_radio(envelope, period_s)
    return only


def at_ms(time_ms):
    return pytest.approx(time_ms, abs=1e-6)


class _Clock(VirtualClock):
    hangs = False

    def timed(self, work, on_board_qp=False):
        if self.hangs:
            raise HungError("hung")
        return super().timed(work, on_board_qp)


class Talk:
    """Each piece of timed work takes 1 ms."""

    def __init__(self, setup):
        self.log, self.clock = Log(), _Clock(1.0, 1.0)
        self.machine = processes.build(setup, self.log, self.clock)

    def tell(self, source, message, time_ms):
        self.clock.begin_turn()
        envelope = Envelope("run", source, "it", 1, time_ms / 1000, True, message)
        return self.machine.receive(envelope, time_ms / 1000)

    def wake(self, time_ms=None):
        """By default, when it has asked to be woken."""
        self.clock.begin_turn()
        return self.machine.wake(self.machine.next_wake_s if time_ms is None else time_ms / 1000)

    @property
    def wake_ms(self):
        wake_s = self.machine.next_wake_s
        return None if wake_s is None else wake_s * 1000

    def logged(self, event):
        return [line for line in self.log.lines if line["event"] == event]
