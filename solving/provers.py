"""Work on the bound, which a second process can do while the first one searches for plans."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from chainhedge.core.goal import Goal
from chainhedge.core.relaxations import coarsened, with_blocks
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.benders import Benders
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.mip import ExtensiveSolver
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.second_process import second_process

Prover: TypeAlias = Callable[[TwoStage, Run], None]


def by_mip(problem: TwoStage, run: Run) -> None:
    """The extensive form."""
    ExtensiveSolver(problem, run.goal.criteria, run.budget).solve(run)


def by_tree(problem: TwoStage, run: Run) -> None:
    """Benders' method. On averaged scenarios a node is dear, so it leaves the plans to others."""
    Benders(Decomposition(problem, run), seeks_plans=not problem.is_averaged).solve()


def by_averages_then_tree(problem: TwoStage, run: Run) -> None:
    """A tree on averaged scenarios, whose nodes are quicker; and the real one once that is done."""
    rough = run.on_relaxation(run.budget)
    coarse = Decomposition(coarsened(problem, run.goal), rough)
    exact = coarse.refined(problem, run)
    coarse.listeners.append(
        lambda found: (
            found is rough.incumbent and exact.evaluate(found.plan, to_master=False, inward=False)
        )
    )
    Benders(coarse, seeks_plans=False).solve()
    by_tree(problem, run)


def by_tighter_relaxation(problem: TwoStage, run: Run) -> None:
    """Benders' method on the closer relaxation of a `Refinable` recourse."""
    assert problem.integer_recourse is not None
    blocks = problem.integer_recourse.tighter_blocks(run.budget.portion(SHARES.tighter_blocks))
    relaxed = run.on_relaxation(run.budget.with_rounds(SHARES.relaxation_rounds))
    Benders(Decomposition(with_blocks(problem, blocks), relaxed)).solve()


@contextmanager
def alongside(prover: Prover, problem: TwoStage, run: Run) -> Iterator[None]:
    """While this is open, and if the budget allows, a prover works in a second process."""
    budget, task = run.budget, partial(_task, prover, problem, run.goal)
    # The other process may close the gap while this one is deep in a loop of its own.
    run.budget = replace(
        budget,
        should_stop=lambda: run.closed or budget.should_stop(),
        threads=budget.threads - budget.allows_second_process or 1,
    )
    try:
        with second_process(run, task, budget, run.note):
            yield
    finally:
        run.budget = budget


def _task(
    prover: Prover, problem: TwoStage, goal: Goal, budget: Budget
) -> tuple[Run, Callable[[], None]]:
    run = Run(goal, budget)
    return run, partial(prover, problem, run)
