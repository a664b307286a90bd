"""No two outlines touch, none leaves the road or crosses a solid line, and all limits hold."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from colane.runs import RunFiles
from colane.verdicts.contact import find_contacts
from colane.verdicts.limits import TOLERANCE, over_limits
from colane.verdicts.solid_lines import crossings
from colane.verdicts.tracks import Tracks, TrueTrack
from colane.verdicts.verdict import Verdict


def judge(run: RunFiles, tracks: Tracks, whole: bool) -> Verdict:
    contacts, closest = find_contacts(tracks)
    collisions = [contact for contact in contacts if not contact.excused]
    rear_ends = [contact for contact in contacts if contact.excused]
    breaches = [(c.time_s, f"{c.follower} and {c.leader} collided") for c in collisions]
    for track in tracks:
        if not track.vehicle.recording and len(track.rows):
            for find in (_off_road, crossings):
                breaches += islice(chain.from_iterable(map(find, track.pieces())), 1)
            speeds = track.time_s, track.speed_mps
            breaches += over_limits(track.vehicle, track.rows, speeds, run.scenario.control)
    figures = {
        "closest_approach_m": closest and round(closest.distance_m, 4),
        "closest_pair": closest and closest.vehicles,
        "closest_at_s": closest and closest.time_s,
        "collisions": [dict(zip(c._fields[:3], c, strict=False)) for c in collisions],
        "recorded_rear_ends": [dict(zip(c._fields[:3], c, strict=False)) for c in rear_ends],
        "breaches": [{"time_s": time_s, "what": what} for time_s, what in sorted(breaches)],
    }
    if breaches:
        time_s, what = breaches[0] if collisions else min(breaches)
        more = f", and {len(breaches) - 1} more" * (len(breaches) > 1)
        return Verdict(False, f"{what} at {time_s:g} s{more}", figures)
    if not len(run.motion) and not (whole and run.scenario.flows):
        return Verdict.not_judged("no step was recorded", figures)
    lines = " or across a solid line" * bool(run.road.map.solid_lines)
    reason = f"no contact, nobody off the road{lines}, all limits kept"
    if rear_ends:
        first = rear_ends[0]
        reason = (
            f"no collision caused by an agent; the recording of {first.follower}, which cannot "
            f"react, ran into {first.leader} from behind at {first.time_s:g} s"
        )
    if not whole:
        return Verdict.not_judged(f"until the run stopped: {reason}", figures)
    return Verdict(True, reason, figures)


def _off_road(track: TrueTrack) -> Iterator[tuple[float, str]]:
    road, (s_m, offset_m) = track.road, track.outline
    right_m, left_m = road.edges(s_m)
    outside = ~((right_m <= offset_m) & (offset_m <= left_m))
    outside |= (s_m < road.map.start_m - TOLERANCE) | (s_m > road.map.end_m)
    outside |= _in_a_closed_lane(track)
    if outside.any():
        yield float(track.time_s[outside.any(axis=1).argmax()]), f"{track.vehicle.id} left the road"


def _in_a_closed_lane(track: TrueTrack) -> np.ndarray:
    """A lane that has ended between two others leaves a hole within the road's edges."""
    s_m, _ = track.outline
    in_closed, in_open = np.zeros((2, *s_m.shape), dtype=bool)
    if len(track.road.lanes) > 2:
        for index, lane in enumerate(track.road.lanes):
            exists = (lane.start_m - TOLERANCE <= s_m) & (s_m <= lane.end_m)
            within = track.beyond_lane_m(index) <= 0
            in_closed |= within & ~exists
            in_open |= within & exists
    return in_closed & ~in_open
