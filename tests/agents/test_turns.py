"""Under a coordinator too, a vehicle holds its path back until its turn."""

from colane.motion.vehicle import State
from colane.wire.messages.direct import Tick
from tests.talking import KEEPING, Talk, at_ms, setups


def test_the_third_vehicle_sends_two_turns_after_its_solve():
    car = Talk(setups(turn_ms=2.0)["c"])
    assert car.tell("world", Tick(0, State(0.0, -1.875, 0.0, 14.0), KEEPING, 14.0, []), 0) == []
    assert car.wake_ms == at_ms(5) and car.wake(4) == []
    [(target, path)] = car.wake()
    assert (target, path.round, path.remaining_ms) == ("coordinator", 1, at_ms(90))
    assert car.wake_ms > 20
