"""The integer L-shaped method (Laporte and Louveaux, 1993), for plans that enter as choices alone.

The relaxation goes first, and the scenario MIPs follow only for a plan that it cannot rule out
(Angulo, Ahmed and Dey, 2016).
"""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition, Separation
from chainhedge.exact.integer_evaluation import CLOSENESS, IntegerEvaluator
from chainhedge.exact.master import MasterSolution


class IntegerDecomposition(Decomposition):
    """Its run gets only plans with whole recourse. Its listeners may get estimates."""

    is_relaxation = True

    def __init__(self, problem: TwoStage, run: Run, evaluator: IntegerEvaluator) -> None:
        self._evaluator = evaluator
        # The least that whole recourse has added to any plan's mean cost.
        self._excess = INF
        super().__init__(linear_relaxation(problem), run)

    def _completed(
        self, found: Separation, at: MasterSolution | None, to_master: bool
    ) -> Separation:
        run, outcome, value = self.run, found.outcome, found.relaxed_value
        if value >= run.cutoff:
            return found
        estimate = replace(outcome, cost=outcome.cost + (self._excess if self._excess < INF else 0))
        promising = run.goal.value(estimate) < run.cutoff
        in_the_way = at is not None and value - run.bound <= CLOSENESS * (run.value - run.bound)
        due = (promising or in_the_way) and (at is None or self._settled(at, found))
        if run.incumbent and not due:
            return replace(found, outcome=estimate)
        closer = self._evaluator.evaluate(outcome, run)
        self._excess = min(self._excess, closer.mean - outcome.mean)
        floors = replace(closer, cost=closer.floor)
        response = self._integer_response(found.response, floors.plan, floors.cost)
        exact = self._take_cuts(floors.plan, response, at, to_master=to_master)
        return replace(exact, outcome=closer if closer.feasible else exact.outcome)

    def _integer_response(self, linear: Response, plan: Floats, floor: Floats) -> Response:
        """Each linear cut is raised to the floor at this plan, and by nothing at any other.

        That is stronger than the classic cut, which falls to a constant one flip away.
        """
        # This is 1 at the plan, and 1 less for each linked choice that differs from it.
        sign = np.zeros(len(plan))
        sign[self._evaluator.linked] = 2 * plan[self._evaluator.linked] - 1
        here = Cuts(np.array([1 - sign @ plan]), sign[None])
        if np.isinf(floor).any():
            return replace(linear, cost=floor, feasibility_cuts=here)
        rise = np.maximum(floor - linear.cuts.at(plan), 0.0)
        slope = linear.cuts.slope + np.outer(rise, sign)
        return replace(
            linear, cost=floor, cuts=Cuts(linear.cuts.constant + rise * here.constant, slope)
        )
