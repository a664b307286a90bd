"""Short scenes in which several vehicles want one stretch of one lane at one moment.

Ordinary traffic seldom brings three vehicles into one decision, so here each is placed by where it
will be at that moment, were it to hold its speed:

    outer lane                        outer ↘
    far lane                          rival ↘         parked
    contested lane    third   second   first ↗        ahead
    near lane                       subject ↗         leader

The picture may be mirrored, and any vehicle but the subject may be missing. A scene reads the same
dials in the same order whatever it makes of them, so that each keeps its meaning in a search.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from random import Random

from benchmarks.dials import Dials
from benchmarks.generate import Tables
from benchmarks.interaction_focuses import FOCUSES, Focus
from benchmarks.ordinary import LORRY
from colane import InputError
from colane.api import load_checked

DIMENSIONS = 131
_GREEDY, _ERRATIC = "benchmarks.reckless:Greedy", "benchmarks.reckless:Erratic"
_FASTEST_MPS = 40.0
# Long enough for a change to cross the line, and for the fastest follower to arrive.
_AFTERMATH_S = 7.0
_MOST_DRAWS = 1000


@dataclass(frozen=True)
class _Meeting:
    """When the subject asks for the contested lane. It is then at s = 0, at `pace_mps`."""

    focus: Focus
    at_s: float
    pace_mps: float
    period_s: float
    lanes: int
    near: int
    contested: int

    def lane(self, beyond: int) -> int:
        """The lane that is so many beyond the contested one, seen from the subject."""
        return self.contested + beyond * (self.contested - self.near)

    def placed(self, name: str, lane: int, then_m: float, speed_mps: float) -> Tables:
        speed_mps = min(max(speed_mps, 0.0), _FASTEST_MPS)
        s_m = then_m - speed_mps * self.at_s
        return {"id": name, "lane": lane, "s_m": round(s_m, 3), "speed_mps": round(speed_mps, 3)}


def interaction(seed: int) -> Tables:
    """The seed's first scene that `colane check` accepts without a warning."""
    random = Random(f"interaction {seed}")
    for _ in range(_MOST_DRAWS):
        point = [random.random() for _ in range(DIMENSIONS)]
        tables = scene_from(Dials(point)) | {"name": f"interaction-{seed}", "seed": seed}
        if is_accepted(tables):
            return tables
    raise RuntimeError(f"seed {seed}: colane check accepts none of {_MOST_DRAWS} scenes")


def is_accepted(tables: Tables) -> bool:
    try:
        return not load_checked(tables).warnings
    except InputError:
        return False


def scene_from(dials: Dials, sensor_delay_s: float = 0.0) -> Tables:
    """Reads `DIMENSIONS` dials."""
    meeting = _meeting(dials)
    lag_s, noise = (max(dials.between(-2 * most, most), 0.0) for most in (0.4, 0.2))
    cast = [*_entering(dials, meeting), *_following(dials, meeting), *_ahead(dials, meeting)]
    plant = {"plant": {"actuator_lag_s": lag_s}}
    cast = [each | _driver(dials, meeting.focus, each["id"]) | plant for each in cast]
    vehicles = [each for each in cast if each.pop("present") and 0 <= each["lane"] < meeting.lanes]
    _space_out(vehicles, reaction_s=meeting.period_s * dials.between(1, 3) + lag_s + sensor_delay_s)
    control = _control(dials, meeting)
    return {
        "format": dials.one_of(1, 2),
        "name": "interaction",
        "duration_s": round(meeting.at_s + _AFTERMATH_S + 3 * meeting.period_s, 3),
        "road": _road(dials, meeting, max(each["speed_mps"] for each in vehicles)),
        "control": control,
        # Only keys that a scene needs, so that an older release can drive it too.
        "sensors": {"position_noise_m": noise, "speed_noise_mps": noise}
        | ({"delay_s": sensor_delay_s} if sensor_delay_s else {}),
        "network": _network(dials, meeting),
        "virtual": {"deaths": _deaths(dials, meeting, vehicles, control)},
        "vehicles": vehicles,
    }


def _meeting(dials: Dials) -> _Meeting:
    focus = dials.one_of(*FOCUSES)
    period_s = dials.one_of(*focus.periods_s)
    lanes, side = dials.one_of(3, 3, 4), dials.one_of(-1, 1)
    contested = dials.one_of(1, lanes - 2)
    pace_mps = dials.between(*focus.pace_mps)
    at_s = round(period_s * ceil(dials.between(*focus.at_s) / period_s), 3)
    return _Meeting(focus, at_s, pace_mps, period_s, lanes, contested + side, contested)


def _entering(dials: Dials, meeting: _Meeting) -> list[Tables]:
    """The subject, a rival from the far side, and one that wants the rival's lane."""
    subject = meeting.placed("subject", meeting.near, 0.0, meeting.pace_mps)
    subject |= {"present": True} | _change(dials, meeting.contested, meeting.at_s)
    cast, focus = [subject], meeting.focus
    for name, beyond in (("rival", 1), ("outer", 2)):
        faster_mps = dials.between(*focus.rival_faster_mps)
        then_m = dials.around(0, focus.rival_reach_m)
        then_m -= faster_mps * dials.between(*focus.rival_level_s)
        vehicle = meeting.placed(name, meeting.lane(beyond), then_m, meeting.pace_mps + faster_mps)
        vehicle |= _change(dials, meeting.lane(beyond - 1), _about_then(dials, meeting))
        cast.append(vehicle | {"present": dials.chance(focus.rivals / beyond)})
    return cast


def _following(dials: Dials, meeting: _Meeting) -> list[Tables]:
    """Three in the contested lane. The first is mostly on its way out, and the others faster."""
    share = meeting.focus.followers
    then_m = -dials.between(12, 30 + meeting.pace_mps)
    cast = [_first_follower(dials, meeting, then_m) | {"present": dials.chance(share)}]
    closing_mps = dials.between(30, 0, power=3)
    for name, rarity in (("second", 1), ("third", 5)):
        then_m -= 8 + closing_mps * dials.between(0, 2)
        vehicle = meeting.placed(name, meeting.contested, then_m, meeting.pace_mps + closing_mps)
        leaving = _change(dials, meeting.lane(dials.one_of(1, -1)), _about_then(dials, meeting))
        vehicle["present"] = dials.chance(share / rarity)
        cast.append(vehicle | (leaving if dials.chance(0.1) else {}))
    return cast


def _first_follower(dials: Dials, meeting: _Meeting, then_m: float) -> Tables:
    """Mostly it leaves the lane early, and slows to a stop or a crawl before it is quite across."""
    speed_mps = max(dials.around(meeting.pace_mps, 2), 3.0)
    leaving_s = meeting.at_s * dials.between(0, 1, power=6)
    leaving = _change(dials, meeting.lane(dials.one_of(*[1] * 7, -1)), leaving_s)
    # A slow car is out of its lane after about 13 m, and across after 17.
    slowing_s = leaving_s + max(dials.between(12, 17) / speed_mps, 1.0)
    crawl_mps = max(dials.between(-1, 0.5), 0.0)
    leaves, slows = dials.chance(0.95), dials.chance(0.9)
    if slows:
        then_m += (speed_mps - crawl_mps) * max(meeting.at_s - slowing_s, 0.0)
    first = meeting.placed("first", meeting.contested, then_m, speed_mps)
    return first | (leaving if leaves else {}) | (_slow(slowing_s, crawl_mps) if slows else {})


def _about_then(dials: Dials, meeting: _Meeting) -> float:
    """Within a second of the subject's request, and mostly in the same step or the next."""
    anywhen_s = dials.between(-1, 1)
    in_step_s = meeting.period_s * dials.one_of(*meeting.focus.rival_periods)
    return meeting.at_s + (anywhen_s if dials.chance(0.15) else in_step_s)


def _ahead(dials: Dials, meeting: _Meeting) -> list[Tables]:
    """One in each lane that brakes to a stop or stands, and so halts changes half way."""
    cast = []
    for name, beyond, moving in (("leader", -1, 0.7), ("ahead", 0, 0.7), ("parked", 1, 0.0)):
        speed_mps = dials.around(meeting.pace_mps, 10) * dials.chance(moving)
        braking_m = max(meeting.pace_mps**2 - speed_mps**2, 0.0) / 8
        then_m = braking_m + dials.between(8, 30 + 2 * meeting.pace_mps)
        vehicle = meeting.placed(name, meeting.lane(beyond), then_m, speed_mps)
        vehicle |= _slow(meeting.at_s + dials.between(-1, 3))
        cast.append(vehicle | {"present": dials.chance(meeting.focus.ahead)})
    return cast


def _change(dials: Dials, to_lane: int, at_s: float) -> Tables:
    """A request. Now and then its driver brakes to a stop while it is under way."""
    stop = _slow(at_s + dials.between(0.5, 4))
    change = {"lane_change": {"to_lane": to_lane, "at_s": round(max(at_s, 0.0), 3)}}
    return change | (stop if dials.chance(0.12) else {})


def _slow(at_s: float, speed_mps: float = 0.0) -> Tables:
    return {"speed_changes": [{"at_s": round(max(at_s, 0.0), 3), "speed_mps": speed_mps}]}


def _driver(dials: Dials, focus: Focus, name: str) -> Tables:
    """Who drives, and what."""
    idm: Tables = {"cooperative": False}
    users: list[Tables] = [{"controller": _GREEDY}, {"controller": _ERRATIC}]
    nimble: Tables = {"steer_max_deg": 30.0}
    builds: list[Tables] = [{}, {}, {}, nimble, nimble, LORRY]
    other = dials.one_of(idm, idm, idm, *users)
    is_other = dials.chance(focus.other_rivals if name == "rival" else focus.other_drivers)
    return (other if is_other else {}) | dials.one_of(*builds)


def _space_out(vehicles: list[Tables], reaction_s: float) -> None:
    """Moves back whoever could not stop behind its leader. Else few crowds would be accepted."""
    for leader, follower in pairwise(sorted(vehicles, key=lambda v: (v["lane"], -v["s_m"]))):
        if leader["lane"] == follower["lane"]:
            speed_mps, brake_mps2 = follower["speed_mps"], follower.get("brake_max_mps2", 4.0)
            braking_m = speed_mps**2 / (2 * brake_mps2) - leader["speed_mps"] ** 2 / 8
            lengths_m = (leader.get("length_m", 5.0) + follower.get("length_m", 5.0)) / 2
            needs_m = lengths_m + 2 + max(speed_mps * reaction_s + braking_m, 0.0)
            follower["s_m"] = round(min(follower["s_m"], leader["s_m"] - needs_m), 3)


def _control(dials: Dials, meeting: _Meeting) -> Tables:
    change_s = dials.between(2.5, 5)
    return dials.one_of(*meeting.focus.organisations) | {
        "period_s": meeting.period_s,
        "lane_change_s": 0.0 if dials.chance(meeting.focus.brisk) else change_s,
        "horizon": dials.one_of(8, 10, 15, 15),
        "actuation": dials.one_of("ideal", "ideal", "on-arrival"),
        "headway_m": dials.between(12.5, 18),
        "time_gap_s": max(dials.between(-2, 1), 0.0),
    }


def _road(dials: Dials, meeting: _Meeting, fastest_mps: float) -> Tables:
    road: Tables = {"lanes": meeting.lanes, "lane_width_m": dials.between(3.25, 4.0)}
    bend = dials.between(-1, 1) * min(1.5 / (fastest_mps + 6) ** 2, 0.005)
    bend_m = dials.between(-50, 50)
    if dials.chance(0.3):
        road["curvature"] = [[bend_m, 0.0], [bend_m + 20 + 2 * fastest_mps, bend]]
    end_m = meeting.pace_mps**2 / 6 + dials.between(40, 200)
    ending = meeting.lane(dials.one_of(-1, -1, 0, 1))
    if dials.chance(0.2):
        road["lane_ends"] = [{"lane": ending, "at_m": round(end_m, 3)}]
    return road


def _network(dials: Dials, meeting: _Meeting) -> Tables:
    """Mostly a good one, with an outage from before the requests, from them, or from a start."""
    network: Tables = {}
    faults = {"latency_ms": dials.between(0, 500, power=3), "loss": dials.between(0, 0.6, power=2)}
    if dials.chance(0.3):
        network |= faults
    asked_s = meeting.at_s + meeting.period_s * dials.between(-1, 3)
    beginnings: list[Tables] = [
        {"from_s": round(max(asked_s, 0.0), 3)},
        {"from_s": 0.0, "after": "changing"},
    ]
    whose: list[Tables] = [{}, {"vehicle": "subject"}]
    outage = dials.one_of(*beginnings) | dials.one_of(*whose)
    outage["direction"] = dials.one_of("both", "both", "up", "down")
    lasts_s = dials.between(meeting.period_s, 15)
    outage["to_s"] = round(outage["from_s"] + lasts_s, 3)
    if dials.chance(meeting.focus.blackouts):
        outage = {"from_s": 0.0, "to_s": round(meeting.at_s + lasts_s, 3)}
    return network | {"outages": [outage] * dials.chance(meeting.focus.outages)}


def _deaths(
    dials: Dials, meeting: _Meeting, vehicles: list[Tables], control: Tables
) -> list[Tables]:
    """At most one, a period or two after a request: that is when a free change starts."""
    askers = [each for each in vehicles if "lane_change" in each and each.get("cooperative", True)]
    asked_s = {each["id"]: each["lane_change"]["at_s"] for each in askers}
    if "topology" not in control and "algorithm" not in control:
        asked_s["coordinator"] = meeting.at_s
    process = dials.one_of(*["subject"] * 7, "rival", "first", "coordinator")
    after_s, away_s = meeting.period_s * dials.between(0.8, 2.4), dials.between(10, 0.2, power=2)
    if not dials.chance(meeting.focus.deaths) or process not in asked_s:
        return []
    at_s = round(asked_s[process] + after_s, 3)
    return [{"process": process, "at_s": at_s, "back_s": round(at_s + away_s, 3)}]
