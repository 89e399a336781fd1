"""Solves under costs that dwarf the others, such as a shortage cost of 1e12 that means "never".

Beside such a cost the others drown in the solvers' tolerances, and a far lower one usually gives
the same plan. So the costs are capped, which is a relaxation, and the cap rises only while the
best plan pays it. The unit of cost then rises with what must be paid.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.evaluation import evaluate
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.numerics.costs import WIDEST_COSTS, power_of_two
from chainhedge.core.objective import Mean
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import TIE, Budget, Run, never
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.heuristics.evaluator import GenomeEvaluator
from chainhedge.solving.evaluation import PlanEvaluator
from chainhedge.solving.methods import Method, Solver, hybrid
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.prepare import (
    Prepared,
    largest_cost,
    with_costs_capped,
    with_costs_forbidden,
)

# So much of the time for writing up is for the last check.
SPARE_SECONDS = 0.5
CAP_GROWTH = 2.0**6
# The unit of cost is kept within these factors of the best plan's cost, and of the cap.
UNITS_IN_COST, UNITS_IN_CAP = 2.0**8, 2.0**26


@dataclass(frozen=True)
class CostCap:
    """The unit in which solvers see costs, and the most that any column costs."""

    unit: float
    cap: float

    @classmethod
    def first(cls, problem: TwoStage) -> "CostCap":
        """The lowest cap."""
        return cls(problem.cost_unit, WIDEST_COSTS * problem.cost_unit)

    def raised(self, cost: float) -> "CostCap":
        """The next cap, after a plan of some cost has paid this one."""
        cap = CAP_GROWTH * self.cap
        unit = power_of_two(max(self.unit, cost / UNITS_IN_COST, cap / UNITS_IN_CAP))
        return CostCap(unit, max(cap, WIDEST_COSTS * unit))


def solve_under_caps(
    prepared: Prepared, run: Run, method: Method, level: CostCap | None = None
) -> CostCap:
    """Run a method for a run in the user's units, and return the cap that was enough."""
    level, largest = level or CostCap.first(prepared.scaled), largest_cost(prepared.scaled)
    while level.cap < largest:
        attempt = _Attempt(prepared, run, level, capped=True)
        try:
            attempt.solve(method)
        except UnboundedError:
            # A cap can make buying cheaper than selling, so only the true costs can say.
            attempt.cap_binds = True
        settled = run.closed and not run.goal.criteria.maximises_service
        # What the cap hides is small, but may be just what keeps the gap open.
        just_open = attempt.run.closed and not run.closed
        if settled or not (attempt.cap_binds or just_open) or run.budget.time_left() <= 0:
            return level
        level = level.raised(abs(attempt.run.value) if attempt.run.value < INF else 0.0)
    _Attempt(prepared, run, level, capped=False).solve(method)
    if 0 < abs(run.value) < level.unit / UNITS_IN_COST and not run.goal.criteria.maximises_service:
        # Large costs have cancelled, and what is left was lost in the solvers' tolerances.
        level = CostCap(power_of_two(abs(run.value)), INF)
        run.drop_bound()
        _Attempt(prepared, run, level, capped=False).solve(method)
    return level


def enough_cap(prepared: Prepared, criteria: Criteria, budget: Budget) -> CostCap:
    """A cap on any prohibitive costs that no objective's best plan pays."""
    level = CostCap.first(prepared.scaled)
    relaxed = replace(prepared, scaled=linear_relaxation(prepared.scaled))
    for objective in (Mean(), *criteria.objectives):
        if level.cap < largest_cost(prepared.scaled):
            run = Run(Goal.of(objective), replace(budget.portion(0.1).with_rounds(1), gap=1e-3))
            run.extend_until_plan()
            level = solve_under_caps(relaxed, run, Method(hybrid), level)
    return level


class TrueCosts:
    """Evaluates the plans of a capped problem at the true costs, in the user's units.

    The best amounts under a cap often leave a trace of shortage, which costs nothing there and a
    fortune in truth. So a plan that pays the cap is tried with amounts that avoid it, too.
    """

    def __init__(self, prepared: Prepared, level: CostCap, budget: Budget) -> None:
        self._prepared, self._level, self._budget = prepared, level, budget
        self._decomposition: Decomposition | None = None

    def of(self, outcome: Outcome, goal: Goal) -> Outcome:
        """The plan, or one with its choices that is better for a goal."""
        problem = self._prepared.scaled
        if self._level.cap >= largest_cost(problem) or problem.integer_recourse is not None:
            return self._prepared.restored(outcome)
        true = self._evaluated(outcome.plan)
        if len(problem.choices) == len(outcome.plan) or _agree(true, outcome, 1e-7):
            return true
        run = Run(goal, replace(self._budget, should_stop=never, gap=1e-7))
        with suppress(StoppedError):
            if self._decomposition is None:
                capped = with_costs_capped(self._prepared, self._level.unit, self._level.cap)
                forbidding = with_costs_forbidden(capped, self._level.cap)
                self._decomposition = Decomposition(forbidding, run)
            self._decomposition.set_run(run)
            self._decomposition.listeners.clear()
            GenomeEvaluator(self._decomposition).value(outcome.plan[problem.choices] > 0.5)
        refitted = self._evaluated(run.incumbent.plan) if run.incumbent else true
        return min(true, refitted, key=goal.value)

    def _evaluated(self, scaled: Floats) -> Outcome:
        plan = scaled * self._prepared.plan_scale
        evaluator = PlanEvaluator(self._prepared.given, [plan], self._budget)
        return replace(evaluator.relaxed(plan), detail=None)


def _agree(true: Outcome, capped: Outcome, share: float) -> bool:
    return bool(np.allclose(true.total, capped.total, rtol=share, atol=0))


class _Attempt:
    """A run on the scaled problem, whose plans and bounds go to the user's run as they come."""

    def __init__(self, prepared: Prepared, outer: Run, level: CostCap, *, capped: bool) -> None:
        self._prepared, self._outer = prepared, outer
        self._true = TrueCosts(prepared, level, outer.budget)
        self._problem = with_costs_capped(prepared, level.unit, level.cap)
        # Integer recourse is evaluated at the true costs, which hides whether the cap matters.
        self.cap_binds = capped and self._problem.integer_recourse is not None
        self._passed_on: Outcome | None = None
        budget = outer.budget
        if capped:
            budget = replace(
                budget.portion(SHARES.paid_cap),
                unfinished=lambda: outer.incumbent is None or not self.cap_binds,
            )
        self.run = outer.on_relaxation(replace(budget, should_stop=self._should_stop))

    def solve(self, method: Method) -> None:
        outer, run = self._outer, self.run
        if outer.incumbent is not None:
            with suppress(StoppedError):
                self._start_from(outer.incumbent, run.budget)
        run.watchers.insert(0, self._pass_on)
        try:
            Solver(self._problem).solve(run, method)
        finally:
            outer.finish(run.stop_reason)
            if outer.incumbent is None and run.fallback is not None:
                outer.fallback = self._true.of(run.fallback, run.goal)

    def _should_stop(self) -> bool:
        outer, budget = self._outer, self._outer.budget
        # One more evaluation must leave time for that of the last check.
        late = budget.deadline - time.monotonic() < 2 * budget.pace.evaluation - SPARE_SECONDS
        has_plan = bool(outer.incumbent or self.run.fallback)
        return outer.refuted or budget.should_stop() or (late and has_plan)

    def _start_from(self, outcome: Outcome, budget: Budget) -> None:
        """What a plan has beyond the prepared bounds is of no use, so it is no worse without."""
        problem, plan = self._problem, outcome.plan / self._prepared.plan_scale
        within = np.clip(plan, problem.first_stage.lower, problem.first_stage.upper)
        if (within == plan).all():
            self._passed_on = replace(outcome, plan=plan)
            self.run.offer(self._passed_on)
        else:
            allowed = budget.portion(SHARES.start)
            self.run.offer(evaluate(problem, within, allowed, hint=outcome.detail))

    def _pass_on(self, run: Run) -> None:
        if (best := run.incumbent) is not None and best is not self._passed_on:
            self._passed_on, true = best, self._true.of(best, run.goal)
            self._outer.offer(true)
            if self._problem.integer_recourse is None:
                goal, room = run.goal, max(run.budget.gap / 10, TIE)
                self.cap_binds = goal.value(true) > run.value + room * goal.gap_scale(run.value)
                # Among plans with equal service, the cheapest counts.
                self.cap_binds |= goal.criteria.counts_shortage and not _agree(true, best, room)
