"""The stages of the coordinator's round, and the table of what leads from one to the next.

A new step opens its first round from any stage. Late and repeated paths are filtered out before
they become events, so an entry that is missing here is a bug.
"""

from enum import StrEnum, auto


class RoundStage(StrEnum):
    OVER = auto()
    """Nothing more is expected in this step."""
    OPEN = auto()
    """Everyone must send a path, and nobody has yet."""
    GATHERING = auto()
    """Some have. The round closes without the others in time for a second one."""
    TESTING = auto()
    """The vehicles test their replies. After round one, those that stay silent get a repeat."""
    CONTESTED = auto()
    """One has asked for this round. Whoever is silent for longer than an answer takes agrees."""
    GRACE = auto()
    """All who were awaited have been heard. Any other member is waited for only briefly."""


class RoundEvent(StrEnum):
    PATH = auto()
    """A path asks for a reply, and others are still awaited."""
    LAST_PATH = auto()
    CONSENT = auto()
    """A path says that its vehicle has passed its test, and others are still awaited."""
    LAST_CONSENT = auto()
    REPLIED = auto()
    """The replies are out, and each vehicle must answer with a path."""
    REPLIED_FOR_TESTING = auto()
    """The replies are out, to vehicles that test for themselves."""
    FAILED = auto()
    """The QP has no answer."""


ROUND_TRANSITIONS = {
    (RoundStage.OPEN, RoundEvent.PATH): RoundStage.GATHERING,
    (RoundStage.OPEN, RoundEvent.LAST_PATH): RoundStage.GRACE,
    (RoundStage.GATHERING, RoundEvent.PATH): RoundStage.GATHERING,
    (RoundStage.GATHERING, RoundEvent.LAST_PATH): RoundStage.GRACE,
    (RoundStage.TESTING, RoundEvent.CONSENT): RoundStage.TESTING,
    (RoundStage.TESTING, RoundEvent.LAST_CONSENT): RoundStage.OVER,
    (RoundStage.TESTING, RoundEvent.PATH): RoundStage.CONTESTED,
    (RoundStage.TESTING, RoundEvent.LAST_PATH): RoundStage.GRACE,
    (RoundStage.CONTESTED, RoundEvent.PATH): RoundStage.CONTESTED,
    (RoundStage.CONTESTED, RoundEvent.LAST_PATH): RoundStage.GRACE,
    (RoundStage.GRACE, RoundEvent.LAST_PATH): RoundStage.GRACE,
} | {
    (closing, event): after
    for closing in (RoundStage.GATHERING, RoundStage.CONTESTED, RoundStage.GRACE)
    for event, after in (
        (RoundEvent.REPLIED, RoundStage.OPEN),
        (RoundEvent.REPLIED_FOR_TESTING, RoundStage.TESTING),
        (RoundEvent.FAILED, RoundStage.OVER),
    )
}
