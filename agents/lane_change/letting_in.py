"""The promise behind a follower's word, where sensors are late.

The follower would see the change only after the delay, and the subject cannot see what the follower
has done since its word. So a follower first promises to keep its distance from the subject, as if
that were in its lane, for as long as a change that rests on its word could go unseen. It vouches
only once its vehicle holds that promise, which then binds the watchdog and a new process too.
"""

from colane.driving.envelope import Caution, blind_steps
from colane.driving.view import View
from colane.wire.messages.setup import GroupSettings

# A promise outlasts so many commands that do not arrive.
_SPARE_STEPS = 3


class LettingIn:
    def __init__(self, group: GroupSettings, caution: Caution) -> None:
        # A word can stand in for a later path, and the reply to that can be late in its turn.
        self._steps = 2 * group.late_steps + 2 + blind_steps(caution.sensor_delay_s, group.period_s)
        self.until: dict[str, int] = {}
        """The promises that go with this step's command."""

    def vouch(
        self, view: View, shortfalls_m: dict[str, float], entering: tuple[str, ...]
    ) -> dict[str, float]:
        """The shortfalls that may be told: a zero is held back until its promise is in force."""
        held = view.briefing.letting_in if view.briefing else {}
        has_room = [name for name in entering if shortfalls_m.get(name) == 0]
        self.until = {name: step for name, step in held.items() if step > view.step}
        self.until |= dict.fromkeys(has_room, view.step + self._steps + _SPARE_STEPS)
        too_soon = [name for name in has_room if held.get(name, 0) < view.step + self._steps]
        return {name: short_m for name, short_m in shortfalls_m.items() if name not in too_soon}
