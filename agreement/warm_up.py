"""Run the negotiation before the clock starts, on made-up paths, and keep nothing."""

from contextlib import suppress

from msgspec.structs import replace

from colane.agreement.negotiation import Negotiation
from colane.agreement.qp import DENSE_UP_TO, QpError
from colane.driving.course import Course, Phase
from colane.motion.road import Road
from colane.wire.messages.radio import PathMessage
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log


def warm_up(setup: CoordinatorSetup, road: Road) -> None:
    horizon, course = setup.protocol.horizon, Course(Phase.KEEPING, 0)
    first_held = b"\x80".ljust((2 * horizon + 7) // 8, b"\0")
    paths = {
        name: PathMessage(
            0,
            1,
            [float(s_m + k) for k in range(horizon + 1)],
            [0.0] * horizon,
            course,
            0.0,
            at_limit=first_held,
        )
        for name, s_m in (("leader", 1), ("follower", 0))
    }
    # OSQP takes several periods to load, so it must not wait for the first large group.
    large = setup.protocol.takes_newcomers or len(setup.protocol.members) > DENSE_UP_TO
    may_need_osqp = setup.qp_solver == "auto" and large
    for solver in [setup.qp_solver] + ["osqp"] * may_need_osqp:
        negotiation = Negotiation(replace(setup, qp_solver=solver), road, Log())
        with suppress(QpError):
            for round_ in (1, 2):
                negotiation.answer(0, round_, paths, 0.0)
