"""Benders' method as branch and cut: one tree over the master, with dives for plans."""

import time
from dataclasses import replace

from chainhedge.core.arrays import INF
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.diving import dive, dives_from_root
from chainhedge.exact.master_mip import solve_master_mips
from chainhedge.exact.threshold_tree import ThresholdTree
from chainhedge.exact.tree import Tree


class Benders:
    """Proves a run's bound. It can be advanced a few nodes at a time."""

    def __init__(
        self,
        decomposition: Decomposition,
        *,
        seeks_plans: bool = True,
        splits_threshold: bool = True,
    ) -> None:
        """Without `seeks_plans` it never dives or plunges, which raises the bound sooner."""
        self._seeks_plans = seeks_plans
        self._decomposition, self._run = decomposition, decomposition.run
        self.parameters, first = decomposition.parameters, decomposition.first
        by_threshold = ThresholdTree.of(decomposition) if splits_threshold else None
        self.tree = by_threshold or Tree(
            decomposition, first.lower, first.upper, plunges=seeks_plans
        )
        self.nodes, self._next_dive = 0, self.parameters.nodes_per_round / 2 if seeks_plans else INF
        self._started, self._reviewed_gap = time.monotonic(), INF
        # The review goes by the clock, which a repeatable run must not.
        # And a MIP solver would not learn what an integer recourse adds.
        reviews = not (self._run.budget.repeatable or decomposition.is_relaxation)
        self._next_review = self.parameters.first_review if reviews else INF

    @property
    def is_plunging(self) -> bool:
        """Whether the tree is on its way to plans that are still needed."""
        return self.tree.leads_to_plans and not self._run.closed

    def solve(self) -> None:
        """Go on until there is a reason to stop. Raises `StoppedError` if that reason is time."""
        self._decomposition.root()
        if self._seeks_plans and not self.is_plunging:
            dives_from_root(self._decomposition)
        for _ in self._run.rounds():
            self.branch(self.parameters.nodes_per_round)
            if self.tree.exhausted:
                return self._run.finish("exhausted")
            self.review()
        return None

    def branch(self, nodes: int) -> None:
        """Solve up to so many nodes."""
        for _ in range(nodes):
            if self.tree.exhausted or self._run.closed:
                break
            node = self.tree.advance()
            self._run.prove(self.tree.bound)
            self.nodes += 1
            if node is not None and self.nodes >= self._next_dive:
                solves = self._run.counts["master solves"]
                dive(self._decomposition, node.lower, node.upper, cutoff=self._run.value)
                solves = self._run.counts["master solves"] - solves
                self._next_dive = self.nodes + self.parameters.nodes_per_dive_solve * solves

    def review(self, *, may_hand_over: bool = True) -> None:
        """If a review is due and the tree is stuck, hand the master to a MIP solver for a while."""
        run, now, parameters = self._run, time.monotonic(), self.parameters
        if self.nodes < self._next_review:
            return
        self._next_review *= 2
        if may_hand_over and run.gap > parameters.stuck_share * self._reviewed_gap:
            until = now + parameters.mip_time_factor * (now - self._started)
            budget = replace(run.budget, deadline=min(run.budget.deadline, until))
            if not solve_master_mips(self._decomposition, budget):
                self._next_review = INF
        self._reviewed_gap = run.gap
