"""Evaluates given plans, in the user's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats
from chainhedge.core.errors import UnboundedError
from chainhedge.core.evaluation import UnscaledRecourse
from chainhedge.core.extensions import Diagnosis, FastRecourse
from chainhedge.core.formulation import Blocks
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.integer import solve_integer_blocks
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.recourse.ties import is_tied, premium_for
from chainhedge.core.run import Budget
from chainhedge.core.two_stage import outcome_of
from chainhedge.solving.check import violations


class PlanEvaluator:
    """A problem's recourse, prepared for any plan that lies between some given ones."""

    def __init__(
        self, problem: Problem, plans: Sequence[Floats], budget: Budget, *, serves: bool = False
    ) -> None:
        """With `serves`, a tie between linear recourses goes to the one that serves most."""
        self._problem, self._budget, self._serves = problem, budget, serves
        self._box = np.min(plans, axis=0), np.max(plans, axis=0)
        self._fast = problem.oracle() if isinstance(problem, FastRecourse) else None
        self._linear: UnscaledRecourse | None = None

    def evaluate(self, plan: Floats, budget: Budget | None = None, hint: object = None) -> Outcome:
        """A plan with its cheapest recourse, whose cost is infinite where there is none."""
        problem, budget = self._problem, budget or self._budget
        try:
            outcome = self.relaxed(plan)
            if problem.integer_recourse and outcome.feasible:
                return problem.integer_recourse.solve(outcome, budget, hint)
            return outcome
        except UnboundedError:
            # A cost that falls without limit means nothing if some scenario has no recourse.
            free = [
                blocks.without_costs() for blocks in (problem.integer_recourse or problem).blocks
            ]
            outcome = self._outcome(self._prepared(free), plan)
            if problem.integer_recourse and outcome.feasible:
                outcome = solve_integer_blocks(free, outcome, budget)
            if outcome.feasible:
                raise
            return outcome

    def relaxed(self, plan: Floats) -> Outcome:
        """A plan with its cheapest linear recourse."""
        if self._fast is not None:
            response = self._fast.respond(plan)
            return outcome_of(self._problem, plan, response.cost, response.shortage)
        self._linear = self._linear or self._prepared(self._problem.blocks)
        solutions = self._linear.solutions(plan)
        if self._serves:
            families, premium = self._problem.blocks, premium_for(self._problem.blocks)
            serving = self._prepared([b.with_shortage_dearer(premium) for b in families])
            for blocks, y, other in zip(families, solutions, serving.solutions(plan), strict=True):
                tied = is_tied(blocks.costs_of(other), blocks.costs_of(y))
                y[tied] = other[tied]
        return self._outcome(self._linear, plan, solutions)

    def checked(self, outcome: Outcome, *, found_by_search: bool = True) -> Outcome:
        """A feasible outcome with its recourse in full, and with what cannot be confirmed of it."""
        if self._fast is not None:
            solutions = list(self._fast.solutions(outcome.plan))
            outcome = replace(self.relaxed(outcome.plan), detail=solutions)
        elif outcome.detail is None:
            again = self.evaluate(outcome.plan)
            outcome = again if again.feasible else replace(outcome, detail=again.detail)
        unconfirmed = violations(self._problem, outcome, found_by_search=found_by_search)
        if unconfirmed and not self._problem.integer_recourse:
            assert isinstance(outcome.detail, list)
            clean = replace(outcome, detail=list(map(_without_noise, outcome.detail)))
            if not violations(self._problem, clean, found_by_search=found_by_search):
                return replace(clean, unconfirmed=())
        return replace(outcome, unconfirmed=tuple(unconfirmed))

    def least_shortage(self, plan: Floats) -> Floats:
        """The fewest units that each scenario must lose, whatever that costs."""
        problem = self._problem
        families = problem.elastic_blocks() if isinstance(problem, Diagnosis) else problem.blocks
        return self._outcome(self._prepared([b.minimising_shortage() for b in families]), plan).cost

    def _prepared(self, families: Sequence[Blocks]) -> UnscaledRecourse:
        return UnscaledRecourse(families, *self._box, self._budget)

    def _outcome(
        self, recourse: UnscaledRecourse, plan: Floats, solutions: list[Floats] | None = None
    ) -> Outcome:
        count, solutions = (
            self._problem.scenarios.state_count,
            solutions or recourse.solutions(plan),
        )
        cost, shortage = np.zeros((2, count))
        for blocks, y in zip(recourse.families, solutions, strict=True):
            failed = np.isnan(y[:, 0])
            y[failed] = 0.0
            cost += blocks.by_state(np.where(failed, INF, blocks.costs_of(y)), count)
            shortage += blocks.by_state(y @ blocks.shortage, count)
        return replace(outcome_of(self._problem, plan, cost, shortage), detail=solutions)


def _without_noise(solutions: Floats) -> Floats:
    """A solver's noise breaks a row in which nothing else flows."""
    sizes = np.abs(solutions)
    return np.where(sizes < NOISE * sizes.max(axis=1, keepdims=True, initial=0), 0.0, solutions)


def evaluate_plan(problem: Problem, plan: Floats, budget: Budget, hint: object = None) -> Outcome:
    """One plan that keeps the problem's rules, evaluated and checked."""
    evaluator = PlanEvaluator(problem, [plan], budget)
    outcome = evaluator.evaluate(plan, hint=hint)
    return evaluator.checked(outcome, found_by_search=False) if outcome.feasible else outcome
