"""Chooses how to work on an integer recourse, by how the plan enters it."""

import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from enum import Enum

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError
from chainhedge.core.recourse.integer_oracle import can_compile
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import BRANCHING, may_use
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.dual_decomposition import DualDecomposition
from chainhedge.exact.extensive import MOST_COLUMNS
from chainhedge.exact.integer_evaluation import IntegerEvaluator, linked_columns
from chainhedge.exact.integer_l_shaped import IntegerDecomposition
from chainhedge.heuristics.amount_search import AmountSearch
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.provers import alongside, by_mip, by_tighter_relaxation
from chainhedge.solving.ranked_search import search_ranked

Search = Callable[[Decomposition], None]
_POLL_SECONDS = 0.1


class Proof(Enum):
    """Where the bound comes from."""

    L_SHAPED = "the integer L-shaped method"
    DUAL = "dual decomposition"
    RELAXATION = "the linear relaxation"


def proof_for(problem: TwoStage) -> Proof:
    """The strongest that suits a problem."""
    assert problem.integer_recourse is not None
    if not problem.integer_recourse.is_general:
        return Proof.RELAXATION
    if problem.first_stage.binary[linked_columns(problem)].all():
        return Proof.L_SHAPED
    return Proof.DUAL if can_compile(problem.blocks) else Proof.RELAXATION


def has_small_mip(problem: TwoStage) -> bool:
    """Whether the extensive form is likely to do as well as the proof that suits the problem."""
    proof = proof_for(problem)
    most = SHARES.mip_columns if proof is Proof.RELAXATION else SHARES.small_mip_columns
    return proof is not Proof.L_SHAPED and problem.recourse_columns <= most


class IntegerSolver:
    """Runs a search with the proof that suits a problem. `mip` works on the extensive form."""

    def __init__(
        self, problem: TwoStage, run: Run, search: Search, mip: Callable[[Run], None]
    ) -> None:
        self._problem, self._run, self._search, self._mip = problem, run, search, mip
        self._proof = Proof.RELAXATION if run.goal.criteria.counts_shortage else proof_for(problem)

    def search(self) -> None:
        """Seek a good plan, until the search stalls."""
        with suppress(StoppedError):
            self._l_shaped() if self._proof is Proof.L_SHAPED else self._ranked()
        self._polish()

    def prove(self, *, concurrent: bool) -> None:
        """Go on while there is a gap: by decomposition, and then by the MIP if that fits."""
        problem, run, small = self._problem, self._run, has_small_mip(self._problem)
        with suppress(StoppedError):
            if self._proof is Proof.L_SHAPED:
                self._l_shaped()
            elif self._proof is Proof.DUAL:
                with run.within(SHARES.search_before_mip if small else 1.0, until_plan=False):
                    self._dual(SHARES.nodes_before_mip if small else INF)
            elif problem.integer_recourse and problem.integer_recourse.is_refinable and not small:
                self._refine(concurrent=concurrent)
            else:
                self._ranked()
        ended = run.stop_reason in ("exhausted", "stalled")
        if small or (ended and problem.recourse_columns <= MOST_COLUMNS):
            self._mip(run)
        self._polish()

    def hedge(self) -> None:
        """For a small extensive form, which races dual decomposition or else follows the search."""
        run, whole = self._run, self._run.budget
        if self._proof is not Proof.DUAL or not whole.allows_second_process:
            with run.within(SHARES.search_before_mip):
                self._ranked()
            self._mip(run)
        else:
            run.budget = replace(
                whole, deadline=min(whole.deadline, time.monotonic() + SHARES.quick_mip)
            )
            try:
                self._mip(run)
            finally:
                run.budget = whole
            with (
                suppress(StoppedError),
                nullcontext() if run.closed else alongside(by_mip, self._problem, run),
            ):
                self._dual(INF)
            if run.stop_reason == "exhausted":
                self._mip(run)
        self._polish()

    def _ranked(self) -> None:
        search_ranked(self._problem, self._run, self._search)

    def _polish(self, share: float = 1.0) -> None:
        """Finish the scenario MIPs of the best plan, in a share of the time left."""
        run, integer = self._run, self._problem.integer_recourse
        if integer and integer.is_general and run.incumbent and not run.incumbent.proven:
            with suppress(StoppedError):
                run.offer(
                    integer.solve(run.incumbent, run.budget.portion(share), run.incumbent.detail)
                )

    def _l_shaped(self) -> None:
        run, whole = self._run, self._run.budget
        decomposition = IntegerDecomposition(self._problem, run, IntegerEvaluator(self._problem))
        # Late in the run, the best plan's scenario MIPs are finished. If they are not, the search
        # stops early for their sake.
        early = whole.portion(1 - 2 * SHARES.polish)
        decomposition.listeners.append(lambda _: None if early.time_left() > 0 else self._polish())
        run.budget = replace(
            whole.portion(1 - SHARES.polish),
            parent=whole,
            unfinished=lambda: run.incumbent is None or run.incumbent.proven,
        )
        try:
            self._search(decomposition)
        finally:
            run.budget = whole

    def _dual(self, nodes: float) -> None:
        problem, run = self._problem, self._run
        if run.closed:
            return
        run.finish("time_limit")
        assert problem.integer_recourse is not None
        oracle = problem.integer_recourse.oracle()
        amounts = AmountSearch(problem, run, oracle)
        relaxed = run.on_relaxation(run.budget.with_rounds(1))
        with relaxed.within(SHARES.relaxation_before_dual):
            self._search(Decomposition(linear_relaxation(problem), relaxed))
        if relaxed.incumbent is not None:
            amounts.try_plan(relaxed.incumbent.plan)
        while not (run.closed or may_use(BRANCHING, run.budget)):
            amounts.move()
            time.sleep(_POLL_SECONDS)
            run.budget.check()
        if run.closed:
            return
        tree, polished = DualDecomposition(problem, run, oracle.stacked), None
        for done in run.rounds():
            if (plan := tree.advance()) is not None:
                amounts.try_plan(plan)
            if run.incumbent is not polished:
                self._polish(SHARES.polish)
                polished = run.incumbent
            # Where the MIP follows, it finds the best amounts.
            promising = amounts.failures < SHARES.move_patience and nodes == INF
            for _ in range(SHARES.moves_per_node if promising else 1):
                amounts.move()
            if tree.exhausted or done + 1 >= nodes:
                run.finish("exhausted")
                break

    def _refine(self, *, concurrent: bool) -> None:
        """After the search, a closer bound; and then better recourse, while a limit allows."""
        problem, run, integer = self._problem, self._run, self._problem.integer_recourse
        assert integer is not None
        concurrent &= run.budget.allows_second_process
        with alongside(by_tighter_relaxation, problem, run) if concurrent else nullcontext():
            with run.within(SHARES.search_before_bound):
                self._ranked()
            if not (concurrent or run.closed):
                by_tighter_relaxation(problem, run)
            if run.incumbent is None or (run.budget.deadline == INF and run.budget.rounds is None):
                return
            run.finish("time_limit")
            for _ in run.rounds():
                run.budget.check()
                run.offer(integer.improved(run.incumbent, run.budget))
                run.count_integer_evaluation()
