"""The tables of stages, walked."""

import pytest

from colane.agents.peers.stages import PEER_TRANSITIONS, PeerEvent, PeerStage
from colane.coordinator.stages import ROUND_TRANSITIONS, RoundStage


def reachable(table, start):
    found = {start}
    while more := {after for (stage, _), after in table.items() if stage in found} - found:
        found |= more
    return found


@pytest.mark.parametrize(
    ("table", "first", "last"),
    [
        (PEER_TRANSITIONS, PeerStage.GATHERING, PeerStage.SETTLED),
        (ROUND_TRANSITIONS, RoundStage.OPEN, RoundStage.OVER),
    ],
)
def test_every_stage_can_be_reached_and_can_lead_to_the_end(table, first, last):
    assert reachable(table, first) == set(type(first))
    assert all(last in reachable(table, stage) for stage in type(first))


@pytest.mark.parametrize("stage", PeerStage)
def test_a_peer_is_never_settled_on_prices_that_lack_a_path_which_it_has_heard(stage):
    after = PEER_TRANSITIONS[stage, PeerEvent.HEARD]
    if after.has_prices_to_test:
        after = PEER_TRANSITIONS[after, PeerEvent.AGREED]
    assert after in (PeerStage.GATHERING, PeerStage.OVERTAKEN)
