"""The stages of a peer's step, and the table of what leads from one to the next.

A neighbour's path can come at any stage. It never interrupts a test: the peer finishes that, and
then solves the QP again.
"""

from enum import StrEnum, auto


class PeerStage(StrEnum):
    GATHERING = auto()
    """The plan has no prices yet. The QP is due once the neighbours' paths are in."""
    TESTING = auto()
    """The QP has given prices and a copy, against which the plan is to be tested."""
    TESTING_OVERTAKEN = auto()
    """The same, but a path has come since that QP."""
    SETTLED = auto()
    """The plan has passed, and is commanded."""
    OVERTAKEN = auto()
    """The same, but a path has come since. The QP is due again once nobody is missing."""

    @property
    def has_prices_to_test(self) -> bool:
        return self in (PeerStage.TESTING, PeerStage.TESTING_OVERTAKEN)


class PeerEvent(StrEnum):
    HEARD = auto()
    """A neighbour's path has changed the picture."""
    PRICED = auto()
    """A QP has moved the prices."""
    AGREED = auto()
    """A QP has left the prices as they were, or the plan has passed its test."""
    STRAYED = auto()
    """The plan has failed its test."""


PEER_TRANSITIONS = {
    (PeerStage.GATHERING, PeerEvent.HEARD): PeerStage.GATHERING,
    (PeerStage.GATHERING, PeerEvent.PRICED): PeerStage.TESTING,
    (PeerStage.GATHERING, PeerEvent.AGREED): PeerStage.SETTLED,
    (PeerStage.TESTING, PeerEvent.HEARD): PeerStage.TESTING_OVERTAKEN,
    (PeerStage.TESTING, PeerEvent.AGREED): PeerStage.SETTLED,
    (PeerStage.TESTING, PeerEvent.STRAYED): PeerStage.GATHERING,
    (PeerStage.TESTING_OVERTAKEN, PeerEvent.HEARD): PeerStage.TESTING_OVERTAKEN,
    (PeerStage.TESTING_OVERTAKEN, PeerEvent.AGREED): PeerStage.OVERTAKEN,
    (PeerStage.TESTING_OVERTAKEN, PeerEvent.STRAYED): PeerStage.GATHERING,
    (PeerStage.SETTLED, PeerEvent.HEARD): PeerStage.OVERTAKEN,
    (PeerStage.OVERTAKEN, PeerEvent.HEARD): PeerStage.OVERTAKEN,
    (PeerStage.OVERTAKEN, PeerEvent.PRICED): PeerStage.TESTING,
    (PeerStage.OVERTAKEN, PeerEvent.AGREED): PeerStage.SETTLED,
}
