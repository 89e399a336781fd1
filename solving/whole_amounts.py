"""For a plan of whole amounts, which has no choices to breed, and a small extensive form."""

from collections.abc import Callable
from contextlib import nullcontext

from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import BRANCHING, is_ready
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.extensive import ExtensiveForm
from chainhedge.heuristics.slope_scaling import SlopeScaling
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.provers import alongside, by_mip

# Slope scaling holds the plan's rows as a dense array.
MOST_DENSE_ENTRIES = 1_000_000


def suits(problem: TwoStage, run: Run) -> bool:
    """Whether a problem is of that kind, and the run goes by the clock."""
    whole = problem.first_stage.integer.any() and not len(problem.choices)
    small = problem.recourse_columns <= SHARES.raced_columns
    small &= len(problem.first_stage.row_lower) * problem.first_stage.size <= MOST_DENSE_ENTRIES
    return bool(
        whole and small and run.budget.against_clock and not run.goal.criteria.counts_shortage
    )


def solve_whole_amounts(
    decomposition: Decomposition, search: Callable[[Decomposition], None]
) -> None:
    """Benders' method goes first. If it gets nowhere, all scenarios are kept in one program."""
    problem, run, whole = decomposition.problem, decomposition.run, decomposition.run.budget
    races = whole.allows_second_process
    with alongside(by_mip, problem, run) if races else nullcontext():
        with run.within(SHARES.benders_trial, until_plan=False):
            search(decomposition)
        if run.closed:
            return None
        if run.gap <= SHARES.promising_gap:
            return search(decomposition)
        with run.within(1.0 if races else SHARES.search_before_mip, until_plan=False):
            _search_extensive_form(problem, run)
    return None if races or run.closed else by_mip(problem, run)


def _search_extensive_form(problem: TwoStage, run: Run) -> None:
    from chainhedge.heuristics.fix_and_optimise import FixAndOptimise

    run.note("Benders' method made little headway, so the search went on in the extensive form")
    form = ExtensiveForm(problem, run.goal.criteria)
    scaling, steps = SlopeScaling(problem, run, form.program(run.goal)), 0
    while not (steps >= SHARES.scaling_steps and run.incumbent and is_ready(BRANCHING)):
        run.budget.check()
        scaling.step()
        steps += 1
    neighbourhoods = FixAndOptimise(problem, run, form)
    while not run.closed:
        run.budget.check()
        neighbourhoods.step()
