"""From one round's paths to its replies: place the requests, price the pairs, judge the gaps."""

from pkgutil import resolve_name
from typing import Any

from colane.agreement.coupling import COUPLINGS
from colane.agreement.gaps.requests import GapRequests
from colane.agreement.half import CoordinatorHalf
from colane.agreement.passing_on import news_by_follower
from colane.agreement.traffic import Traffic
from colane.algorithms import ALGORITHMS
from colane.motion.road import Road
from colane.wire.messages.radio import PathMessage, Reply
from colane.wire.messages.setup import CoordinatorSetup
from colane.wire.runtime.machine import Log


class Negotiation:
    def __init__(
        self, setup: CoordinatorSetup, road: Road, log: Log, requests: GapRequests | None = None
    ) -> None:
        """A peer brings its own view of the `requests`, and gets only its own reply."""
        group = self._group = setup.protocol
        self._algorithm = ALGORITHMS[group.algorithm]
        self._requests = requests or GapRequests(setup, road, log)
        self._coupling = COUPLINGS[group.spacing.coupling](setup, self._requests.headways)
        half = resolve_name(self._algorithm.coordinator_half)
        self._half: CoordinatorHalf = half(setup, self._coupling)
        self.problem_size = self._half.problem_size
        self.order = self._requests.members.order
        self._names: list[str] = []

    def penalty(self, name: str) -> float:
        return self._half.penalty(name)

    def answer(
        self, step: int, round_: int, paths: dict[str, PathMessage], now_s: float
    ) -> tuple[dict[str, Reply], dict[str, Any]]:
        """The replies, and what is logged of the round.

        A path of an earlier step has been moved on to this one. Its sender gets a reply of round 0:
        prices to go by, but no agreement.
        """
        group, requests = self._group, self._requests
        traffic = Traffic(paths, group.horizon, requests.own)
        names = list(paths)
        if has_changed := names != self._names:
            self._names = names
        if round_ == 1 or has_changed:
            pairs = requests.begin_step(step, traffic, now_s)
            self._silent = requests.members.silent(traffic)
            self._off_air = requests.members.off_air(traffic)
            self._demands = self._coupling.demands(step, pairs, traffic)
        result = self._half.finish_round(traffic, self._demands, round_)
        going = requests.open_gaps(traffic)

        # After round one, vehicles that can test for themselves do: some were only taken to agree.
        converged = result.converged and (round_ == 1 or not self._algorithm.tests_locally)
        unheard, lag_steps = self._off_air, step - min([path.step for path in paths.values()])
        may_tender = converged or self._algorithm.tests_locally
        tenders = requests.auctioneer.unanswered if may_tender else {}
        news = news_by_follower(self._demands.lineup.edges, traffic, group.period_s)
        replies = {
            name: Reply(
                step,
                round_ if paths[name].step == step else 0,
                converged,
                result.copies_m[row],
                result.prices[row],
                result.penalties[row],
                go=name in going,
                entering=requests.entering.get(name, ()),
                unheard=unheard,
                tender=tenders.get(name),
                plan=result.plans[row] if result.plans else None,
                lag_steps=lag_steps,
                news=news.get(name, {}),
            )
            for row, name in enumerate(names[traffic.judged])
        }
        return replies, {
            "converged": result.converged,
            "primal": result.primal,
            "dual": result.dual,
            "mismatch_m": result.mismatch_m,
            "pairs": self._demands.lineup.edges,
            "go": sorted(going),
            "unheard": self._silent,
        }
