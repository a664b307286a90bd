"""How long a round takes, and so whether to wait for one and when to send a path again."""

from collections import deque

# Mere loss seldom lasts this long: with half of all messages lost, and six resends a step, the
# chance is under one in ten thousand.
HOPELESS_STEPS = 5


def overdue_s(usual_s: float) -> float:
    """When an answer that usually takes this long is taken for lost."""
    return 1.5 * usual_s + 0.005


class RoundTimer:
    """Goes by the quickest recent round.

    The quickest, because a round also lasts while others resend: a timer that followed the
    average would feed on itself.

    Several steps without an answer in time mean a link that is slow or dead, which resends would
    only load. Each step's one path still finds out when it is back.
    """

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._rounds_s: deque[float] = deque(maxlen=20)
        self._steps_unanswered = 0

    def begin_step(self) -> None:
        self._steps_unanswered += 1

    def answered(self, round_: int, after_s: float) -> None:
        """Only round one is timed: another vehicle may have asked for a later one, and sooner."""
        self._steps_unanswered = 0
        if round_ == 1:
            self._rounds_s.append(after_s)

    def fits(self, left_s: float) -> bool:
        """Whether a path that is sent now could be answered in this time."""
        return (
            self._steps_unanswered <= HOPELESS_STEPS and min(self._rounds_s, default=0.0) < left_s
        )

    def resend_s(self, sent_s: float, cutoff_s: float) -> float:
        """When to send a path again: never, if the answer would come too late."""
        again_s = sent_s + overdue_s(min(self._rounds_s, default=self._period_s / 9))
        return again_s if self.fits(cutoff_s - again_s) else cutoff_s
