"""A search on a few averaged scenarios, as a start for one on very many."""

from collections.abc import Callable
from contextlib import nullcontext, suppress

from chainhedge.core.errors import StoppedError
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import coarsened
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.provers import alongside, by_tree


def after_coarse_search(
    problem: TwoStage, run: Run, search: Callable[[Decomposition], None], *, concurrent: bool
) -> Decomposition:
    """A decomposition that holds the coarse search's cuts, and has evaluated its best plan."""
    rough = run.on_relaxation(run.budget.portion(SHARES.coarse).with_rounds(SHARES.coarse_rounds))
    coarse = Decomposition(coarsened(problem, run.goal), rough)
    exact = coarse.refined(problem, run)

    def evaluate_until_there_is_a_plan(outcome: Outcome) -> None:
        if run.incumbent is None:
            exact.evaluate(outcome.plan)

    coarse.listeners.append(evaluate_until_there_is_a_plan)
    with alongside(by_tree, coarse.problem, rough) if concurrent else nullcontext():
        with suppress(StoppedError):
            search(coarse)
        exact.set_run(run)
        if rough.incumbent is not None:
            exact.evaluate(rough.incumbent.plan)
            # The real scenarios' cuts move the best amounts for the same choices.
            point = exact.solve_master(*exact.box(rough.incumbent.plan[problem.choices] > 0.5))
            if point.bound < run.cutoff and not len(exact.fractional(point.plan)):
                exact.evaluate(point.plan)
    return exact
