"""Chooses how to work on an integer recourse, by how the plan enters it."""

import time
from collections.abc import Callable
from dataclasses import replace

from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import BRANCHING, is_ready
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.dual_decomposition import DualDecomposition
from chainhedge.exact.integer_evaluation import IntegerEvaluator, linked_columns
from chainhedge.exact.integer_l_shaped import IntegerDecomposition
from chainhedge.heuristics.amount_search import AmountSearch
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.ranked_search import search_ranked

Search = Callable[[Decomposition], None]
_POLL_SECONDS = 0.1


def search_integer_recourse(problem: TwoStage, run: Run, search: Search, *, nodes: float) -> None:
    """Where amounts enter the recourse, dual decomposition may solve up to so many nodes."""
    integer = problem.integer_recourse
    assert integer is not None
    if not integer.is_general or run.goal.criteria.counts_shortage:
        search_ranked(problem, run, search)
    elif has_binary_link(problem):
        _l_shaped(problem, run, search)
    elif nodes and (evaluator := IntegerEvaluator(problem)).oracle.can_compile:
        _dual_decomposition(problem, run, search, evaluator, nodes)
    else:
        search_ranked(problem, run, search)


def has_binary_link(problem: TwoStage) -> bool:
    """Whether only choices enter the recourse."""
    return bool(problem.first_stage.binary[linked_columns(problem)].all())


def polish(problem: TwoStage, run: Run) -> None:
    """Finish the scenario MIPs of the best plan."""
    integer, best = problem.integer_recourse, run.incumbent
    if integer is not None and integer.is_general and best is not None and not best.proven:
        run.offer(integer.solve(best, run.budget, best.detail))


def _l_shaped(problem: TwoStage, run: Run, search: Search) -> None:
    decomposition = IntegerDecomposition(problem, run, IntegerEvaluator(problem))
    whole = run.budget
    # The last of the time is for the best plan's scenario MIPs, unless those are finished.
    run.budget = replace(
        whole.portion(1 - SHARES.polish), parent=whole, unfinished=lambda: not run.incumbent or run.incumbent.proven
    )
    try:
        search(decomposition)
    finally:
        run.budget = whole


def _dual_decomposition(
    problem: TwoStage, run: Run, search: Search, evaluator: IntegerEvaluator, nodes: float
) -> None:
    amounts = AmountSearch(problem, run, evaluator)
    relaxed = run.on_relaxation(run.budget.with_rounds(1))
    with relaxed.within(SHARES.relaxation_before_dual):
        search(Decomposition(linear_relaxation(problem), relaxed))
    if relaxed.incumbent is not None:
        amounts.try_plan(relaxed.incumbent.plan)
    while not (run.closed or run.budget.repeatable or is_ready(BRANCHING)):
        amounts.move()
        time.sleep(_POLL_SECONDS)
        run.budget.check()
    if run.closed:
        return None
    tree = DualDecomposition(problem, run, evaluator.oracle.stacked)
    for done in run.rounds():
        if (plan := tree.advance()) is not None:
            amounts.try_plan(plan)
        polish(problem, run)
        for _ in range(SHARES.moves_per_node if amounts.failures < SHARES.move_patience else 1):
            amounts.move()
        if tree.exhausted or done + 1 >= nodes:
            return run.finish("exhausted")
    return None
