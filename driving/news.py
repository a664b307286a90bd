"""What a vehicle has been told of others over the radio, and what it has promised them."""

from msgspec import Struct


class News(Struct, frozen=True, array_like=True):
    """A vehicle's own word on where it was at a tick, and how fast."""

    step: int
    s_m: float
    speed_mps: float
    plan_mps2: tuple[float, ...] = ()
    """What it meant to do in each period from then on. Only comfort rests on this."""


class Briefing(Struct, frozen=True):
    """What a command was given on. The vehicle keeps it, for whoever drives the next step."""

    news: dict[str, News] = {}
    """Of those whose word was newer than the sensors."""
    leader_heard: int | None = None
    """The step of its leader's word, as it was known at the first command of this step."""
    letting_in: dict[str, int] = {}
    """Those that it keeps its distance from in whatever lane they are, each until a step."""


def leaders_age_s(
    briefing: Briefing | None, step: int, period_s: float, sensor_delay_s: float
) -> float:
    """The age of the news by which a vehicle follows its leader in this step."""
    if briefing and briefing.leader_heard is not None:
        return min((step - briefing.leader_heard) * period_s, sensor_delay_s)
    return sensor_delay_s
