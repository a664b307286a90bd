"""The newest true news of each other vehicle, from sensors that are late or from the radio.

Any true account of a leader, however old, bounds where it can stop, and a newer one only moves
that place forward. So a message that is late or lost leaves the place where it was, and the
follower slows by itself.

The radio counts only for a vehicle that the sensors show too, and only while the two agree. They
are compared when the word comes, and again, closely, once the sensors have caught up with it.
"""

from collections import deque

from msgspec.structs import replace

from colane.driving.detection import Detection, reckoned
from colane.driving.envelope import Caution
from colane.driving.news import News
from colane.driving.view import View
from colane.motion.road import Road
from colane.motion.vehicle import greater

# A vehicle whose word the sensors have contradicted is not believed for this long.
_DOUBTED_S = 3.0
# For rounding, in metres and in metres a second.
_ROUNDING = 0.02
# The share of its way that a vehicle can lose along the road by driving askew.
_ASKEW = 0.05
_SAME_TIME_S = 1e-9


class Tracker:
    def __init__(self, road: Road, caution: Caution, period_s: float) -> None:
        self._road, self._caution, self._period_s = road, caution, period_s
        self._unchecked: dict[str, deque[News]] = {}
        """Each vehicle's words that the sensors have not caught up with, the newest last."""
        self._doubted_until: dict[str, float] = {}
        self.news: dict[str, News] = {}
        """The words that the last picture rests on."""

    def hear(self, name: str, news: News) -> bool:
        """Whether it is newer than any before."""
        words = self._unchecked.setdefault(name, deque())
        if is_new := not words or news.step > words[-1].step:
            words.append(news)
        return is_new

    def present(self, view: View) -> View:
        """The view with every other vehicle moved on to now, from the newest news of it."""
        if not self._caution.sensor_delay_s:
            return view
        for name, kept in view.briefing.news.items() if view.briefing else ():
            self.hear(name, kept)
        unchecked, self._unchecked, self.news = self._unchecked, {}, {}
        self._doubted_until = {n: at for n, at in self._doubted_until.items() if at > view.step}
        others: list[Detection] = []
        for seen in view.detections:
            s_m, speed_mps, age_s = seen.s_m, seen.speed_mps, self._caution.sensor_delay_s
            if (words := unchecked.get(seen.id)) and (news := self._believed(seen, words, view)):
                self.news[seen.id] = news
                s_m, speed_mps = news.s_m, news.speed_mps
                age_s = (view.step - news.step) * self._period_s
            others.append(reckoned(seen, s_m, speed_mps, age_s))
        return replace(view, detections=others)

    def _believed(self, seen: Detection, words: deque[News], view: View) -> News | None:
        """The vehicle's newest word, if that is newer than the sensors and can be believed."""
        period_s = self._period_s
        seen_s = view.step * period_s - self._caution.sensor_delay_s
        due = []
        while words and words[0].step * period_s <= seen_s + _SAME_TIME_S:
            due.append(words.popleft())
        while words and words[-1].step > view.step:
            words.pop()
        newest = words[-1] if words else None
        for news in (*due[-1:], newest):
            if news and not self._agree(seen, news, news.step * period_s - seen_s):
                self._doubted_until[seen.id] = view.step + _DOUBTED_S / period_s
        self._unchecked[seen.id] = words
        return None if seen.id in self._doubted_until else newest

    def _agree(self, seen: Detection, news: News, later_s: float) -> bool:
        """Whether a vehicle can have got from the one account to the other."""
        caution, apart_s = self._caution, abs(later_s)
        rate_mps2 = greater(caution.leader_brake_mps2, caution.stranger.accel_mps2)
        driven_m = (seen.speed_mps + news.speed_mps) / 2 * later_s
        # On the inside of a bend, s grows faster than the way that is driven.
        bend = self._road.sharpest_curvature(seen.s_m - abs(driven_m), seen.s_m + abs(driven_m))
        inward = min(bend * max(map(abs, seen.strip.edges_m)), 0.8)
        slack_mps = 2 * caution.speed_error_mps + _ROUNDING
        slack_m = 2 * caution.position_error_m + _ROUNDING + slack_mps * apart_s
        slack_m += rate_mps2 * apart_s**2 / 4 + (_ASKEW + inward / (1 - inward)) * abs(driven_m)
        return (
            abs(news.speed_mps - seen.speed_mps) <= slack_mps + rate_mps2 * apart_s
            and abs(news.s_m - seen.s_m - driven_m) <= slack_m
        )
