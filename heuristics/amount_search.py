"""Local search on the amounts of a plan whose recourse has integers.

Such a recourse cost is a staircase, and the best amounts lie on the edge of a step. So each move
changes one amount, solves the recourse, and then cuts all amounts down to what that recourse needs.
Most moves are tried first on the solutions known so far, which takes no MIP.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats
from chainhedge.core.evaluation import meets_constraints, rounded_plan
from chainhedge.core.recourse.integer_oracle import IntegerOracle
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Run
from chainhedge.core.solvers.lp import WarmLp, denoised
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.two_stage import TwoStage, outcome_of
from chainhedge.exact.integer_evaluation import linked_columns
from chainhedge.heuristics.recourse_pool import RecoursePool

# A move changes an amount by between 2**-FINEST_MOVE of its range and all of it.
FINEST_MOVE = 8
HAIR = 1e-6
# The share of the time left that one move may take.
TIME_SHARE = 0.1
# One move in so many solves the recourse of a random neighbour. The others descend on the known
# solutions, by so many steps after a few long ones, and solve it if they end this near the best.
EXPLORATION_RATE, DESCENT_STEPS, MOST_KICKS, NEARLY = 3, 200, 6, 1e-3


class AmountSearch:
    """Moves from the run's best plan. `failures` counts the moves since the last gain."""

    def __init__(self, problem: TwoStage, run: Run, oracle: IntegerOracle) -> None:
        self._problem, self._run, self._oracle = problem, run, oracle
        self._amounts = np.setdiff1d(linked_columns(problem), problem.choices)
        self._pool, self._pooled, self.failures = RecoursePool(self._oracle.stacked), b"", 0
        self._seen, self._tries = set[bytes](), 0
        self._last_best: Outcome | None = None

    def try_plan(self, plan: Floats) -> None:
        """Try a master's plan; and if its choices are new, those with the largest amounts."""
        first, generous = self._problem.first_stage, plan.copy()
        limited = self._amounts[first.upper[self._amounts] < INF]
        generous[limited] = first.upper[limited]
        # It may lie a hair short of a step, on either side.
        self._tries += 1
        self._try(
            plan + HAIR * (-1) ** (self._tries % 3 == 0) * (1 + np.abs(plan)) * ~first.integer
        )
        if (key := self._problem.genome_key(plan)) not in self._seen:
            self._seen.add(key)
            self._try(generous)

    def move(self) -> None:
        """One random move."""
        if (best := self._run.incumbent) is not None:
            self.failures += 1
            explores = self.failures % EXPLORATION_RATE == 0
            if (plan := self._moved(best.plan) if explores else self._descended(best)) is not None:
                self._try(plan)

    def _moved(self, plan: Floats, finest: int = FINEST_MOVE) -> Floats:
        """One amount is changed, and half of the time another the other way."""
        first, rng, plan = self._problem.first_stage, self._run.budget.rng, plan.copy()
        column, other = self._amounts[rng.integers(len(self._amounts), size=2)]
        low, high, now = first.lower[column], first.upper[column], plan[column]
        span = min(high - low, 4 * (1 + abs(now))) * 2 ** -rng.uniform(0, finest)
        rises = now <= low or (now < high and rng.random() < 0.5)
        change = np.clip(
            max(span, first.step[column]) * (1 if rises else -1), low - now, high - now
        )
        plan[column] += change
        plan[other] -= change * (other != column and rng.random() < 0.5)
        return first.rounded(plan)

    def _descended(self, best: Outcome) -> Floats | None:
        """None unless it ends near the best plan's value, but not on it."""
        problem, goal, plan = self._problem, self._run.goal, best.plan
        if best is not self._last_best:
            self._remember(best)
            self._last_best = best
        value, count = INF, len(best.cost)
        for _ in range(self._run.budget.rng.integers(MOST_KICKS)):
            plan = self._moved(plan, 2)
        for _ in range(DESCENT_STEPS):
            if meets_constraints(problem.first_stage, trial := self._moved(plan)):
                cost = self._pool.costs_at(trial, count)
                found = goal.value(outcome_of(problem, trial, cost, best.shortage))
                plan, value = (trial, found) if found < value else (plan, value)
        excess, size = value - self._run.value, goal.gap_scale(self._run.value)
        return plan if excess < NEARLY * size and abs(excess) > NOISE * size else None

    def _remember(self, outcome: Outcome) -> None:
        if self._pooled != (genome := self._problem.genome_key(outcome.plan)):
            self._pool.clear()
            self._pooled = genome
        self._pool.add(self._oracle.scaled(outcome.detail))

    def _try(self, plan: Floats) -> None:
        run, before = self._run, self._run.value
        run.budget.check()
        if (whole := rounded_plan(self._problem.first_stage, plan)) is None:
            return
        outcome = self._evaluated(whole, run.incumbent and run.incumbent.detail)
        if outcome.feasible and (tight := self._cut_down(outcome)) is not None:
            cheaper = outcome.for_plan(tight, self._problem.first_stage.cost)
            if run.goal.value(cheaper) < run.value:
                self._evaluated(tight, outcome.detail)
        if run.value < before - run.budget.gap * run.goal.gap_scale(run.value) / 10:
            self.failures = 0

    def _evaluated(self, plan: Floats, hint: object) -> Outcome:
        run, floors = self._run, self._problem.state_floors
        relaxed = outcome_of(self._problem, plan, floors, np.zeros(len(floors)))
        outcomes = self._oracle.outcomes(relaxed, run.budget.portion(TIME_SHARE), hint)
        run.offer(outcome := deque(outcomes, maxlen=1)[0])
        if (
            outcome.feasible
            and run.incumbent
            and self._problem.genome_key(plan) == self._problem.genome_key(run.incumbent.plan)
        ):
            self._remember(outcome)
        run.count("plans evaluated with integer recourse")
        run.count_integer_evaluation()
        return outcome

    def _cut_down(self, outcome: Outcome) -> Floats | None:
        """The cheapest plan with the same integers that allows the same recourse."""
        first, sums, plan = self._problem.first_stage, self._pool.sums, outcome.plan
        least, most = self._pool.limits_of(self._oracle.scaled(outcome.detail))
        # The plan itself stays allowed, whatever rounding has done.
        least, most = np.minimum(least, sums @ plan), np.maximum(most, sums @ plan)
        lower, upper = (np.where(first.integer, plan, b) for b in (first.lower, first.upper))
        program = replace(
            first, cost=first.cost / self._problem.cost_unit, lower=lower, upper=upper
        )
        found = WarmLp(program.with_rows(sums, least, most)).solve()
        return denoised(program, found.x) if found.verdict is Verdict.OPTIMAL else None
