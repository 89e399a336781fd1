"""Solves the scenario MIPs of a plan only as far as the run needs them, and remembers them."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, Ints
from chainhedge.core.formulation import NO_SWITCH
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage

# A plan's cost is narrowed down to this share of the run's gap, in this share of the time left.
CLOSENESS, TIME_SHARE = 0.2, 0.3


def linked_columns(problem: TwoStage) -> Ints:
    """The plan's columns that enter the recourse, and are not fixed."""
    first, entering = problem.first_stage, np.zeros(problem.first_stage.size, np.bool_)
    for blocks in problem.blocks:
        entering[blocks.link.columns] = entering[blocks.switch[blocks.switch != NO_SWITCH]] = True
    return np.flatnonzero(entering & (first.lower < first.upper))


class IntegerEvaluator:
    """For a recourse that is one MIP for each block."""

    def __init__(self, problem: TwoStage) -> None:
        assert problem.integer_recourse is not None
        self.oracle, self.linked = problem.integer_recourse.oracle(), linked_columns(problem)
        self._known: dict[bytes, Outcome] = {}

    def evaluate(self, relaxed: Outcome, run: Run) -> Outcome:
        """A plan whose relaxation is solved, with whole recourse. It is offered to the run."""
        key = relaxed.plan[self.linked].tobytes()
        if (known := self._known.get(key)) is not None:
            relaxed = replace(
                relaxed, cost=known.cost, floor=np.maximum(known.floor, relaxed.floor)
            )
        else:
            relaxed = replace(relaxed, cost=np.full(len(relaxed.cost), INF))
        if run.goal.value(relaxed) < run.cutoff or not _suffices(relaxed, run):
            run.count("plans evaluated with integer recourse")
            hint = run.incumbent.detail if run.incumbent else None
            budget = run.budget.portion(TIME_SHARE)
            for outcome in self.oracle.outcomes(relaxed, budget, hint):
                run.offer(outcome)
                if _suffices(outcome, run):
                    break
            run.count_integer_evaluation()
            relaxed = self._known[key] = replace(outcome, detail=None)
        return relaxed


def _suffices(outcome: Outcome, run: Run) -> bool:
    least = run.goal.value(replace(outcome, cost=outcome.floor))
    if least >= run.cutoff:
        return True
    width = run.goal.value(outcome) - least
    return width < INF and width <= CLOSENESS * (run.value - run.bound)
