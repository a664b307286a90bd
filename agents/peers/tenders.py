"""A peer's two parts in choosing gaps: it offers paths for its own change, and bids on others'."""

from typing import Any

from msgspec.structs import replace

from colane.agents.controller import MpcController
from colane.agreement.gaps.requests import GapRequests
from colane.wire.messages.radio import Bid, Offers, PathMessage, Tender
from colane.wire.messages.setup import GroupSettings


class Tenders:
    def __init__(self, name: str, group: GroupSettings, requests: GapRequests) -> None:
        self._name, self._group, self._requests = name, group, requests
        self._waiting: dict[str, tuple[int, Tender]] = {}
        """By subject, in order of arrival: the step of its offer, and this vehicle's tender."""
        self._own_bid: Bid | None = None
        self._offered_step = -1

    def hear(self, subject: str, offers: Offers) -> None:
        if tender := offers.tenders.get(self._name):
            self._waiting[subject] = offers.step, tender

    def next_to_answer(self, step: int) -> tuple[str, Tender | None]:
        """A path has room for one bid. A subject repeats its offer until it is answered."""
        while self._waiting:
            subject = next(iter(self._waiting))
            offered_step, tender = self._waiting.pop(subject)
            if step - offered_step <= self._group.late_steps + 1:
                return subject, tender
        return "", None

    def bid(self, bookkeeping: dict[str, Any], subject: str, controller: MpcController) -> None:
        """Address the path's bid, and answer the vehicle's own tender on board."""
        if bookkeeping["bid"]:
            bookkeeping["bid"] = replace(bookkeeping["bid"], to=subject)
        self._own_bid = controller.bid_on(self._requests.auctioneer.unanswered.get(self._name))

    def sort(self, paths: dict[str, PathMessage]) -> dict[str, PathMessage]:
        """The paths, with only the bids that are for this vehicle."""
        for name, path in paths.items():
            if name == self._name and (path.bid or self._own_bid):
                paths[name] = replace(path, bid=self._own_bid)
            elif path.bid and path.bid.to != self._name:
                paths[name] = replace(path, bid=None)
        return paths

    def offers(self, step: int) -> Offers | None:
        """Once a step, to those who have not bid yet."""
        tenders = self._requests.auctioneer.unanswered
        tenders.pop(self._name, None)
        if not tenders or step == self._offered_step:
            return None
        self._offered_step = step
        return Offers(step, 0, tenders)
