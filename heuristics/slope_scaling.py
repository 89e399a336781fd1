"""Finds plans with whole amounts under tight budgets, by slope scaling on the extensive form.

The relaxation buys a sliver of many things, and rounding those up breaks the budgets. So each
column is charged for what its rounding would cost (Kim and Pardalos, 1999), until few are left.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.evaluation import meets_constraints, oracle_for
from chainhedge.core.formulation import Program
from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import DUAL_SIMPLEX, may_use
from chainhedge.core.solvers.lp import WarmLp
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.two_stage import TwoStage

# Each round moves a column's factor this share of the way to its rounding's, which has a limit.
LEARNING_RATE, LARGEST_FACTOR = 0.1, 30.0
# A plan is repaired if it passes no budget by more than this share. Each step tries so many.
MOST_EXCESS, CANDIDATES = 0.05, 6


class SlopeScaling:
    """`program` is the extensive form, which starts with the plan's columns and rows."""

    def __init__(self, problem: TwoStage, run: Run, program: Program) -> None:
        self._problem, self._run, self._program = problem, run, program
        self._first = first = problem.first_stage
        self._oracle = oracle_for(problem, run.budget)
        self._lp = WarmLp(program, run.budget.time_left)
        self._factor, self._values = np.ones(program.size), dict[bytes, float]()
        # The rows that rounding up can break, each as at most something.
        self._sign = np.where(first.row_lower == -INF, 1.0, -1.0 * (first.row_upper == INF))
        self._budgets = self._sign[:, None] * first.matrix.toarray()
        self._limits = np.select(
            [self._sign > 0, self._sign < 0], [first.row_upper, -first.row_lower], INF
        )

    def step(self) -> None:
        """Solve the scaled relaxation, learn from it, and repair its rounding if that is near."""
        first, self._lp = self._first, self._lp.copy()
        self._lp.program = self._scaled()
        if may_use(DUAL_SIMPLEX, self._run.budget):
            self._lp.use_compiled_simplex()
        if (found := self._lp.solve()).verdict is not Verdict.OPTIMAL:
            self._factor = 1 + 0.7 * (self._factor - 1)
            return
        x = found.x[: first.size]
        plan, used = (
            first.rounded(x + (0.5 - 1e-6) * first.step),
            np.flatnonzero(first.integer & (x > 1e-6)),
        )
        self._factor[used] += LEARNING_RATE * (
            np.minimum(plan[used] / x[used], LARGEST_FACTOR) - self._factor[used]
        )
        if (self._excess(plan) <= MOST_EXCESS * np.abs(self._limits)).all():
            self._repair(plan, x)

    def _scaled(self) -> Program:
        program, matrix = self._program, self._program.matrix
        rows = np.repeat(np.arange(len(self._sign)), np.diff(matrix.indptr[: len(self._sign) + 1]))
        hurts, data = (
            np.flatnonzero(self._sign[rows] * matrix.data[: len(rows)] > 0),
            matrix.data.copy(),
        )
        data[hurts] *= self._factor[matrix.indices[hurts]]
        cost = np.maximum(program.cost * self._factor, program.cost)
        return replace(
            program,
            cost=cost,
            matrix=csr_array((data, matrix.indices, matrix.indptr), matrix.shape),
        )

    def _excess(self, plan: Floats) -> Floats:
        return np.asarray(np.maximum(self._budgets @ plan - self._limits, 0.0))

    def _repair(self, plan: Floats, x: Floats) -> None:
        """Take off the steps that cost least for what they free, trying the least used first."""
        first, value = self._first, self._value(plan)
        while value < INF and (excess := self._excess(plan)).any():
            freed = np.clip(self._budgets * first.step, 0.0, excess[:, None]).sum(axis=0)
            if not len(columns := np.flatnonzero((freed > 0) & (plan > first.lower))):
                return
            in_use = np.maximum(x - plan + first.step, 0.0) / np.maximum(x, 1e-9)
            columns = columns[
                np.argsort(in_use[columns] / freed[columns], kind="stable")[:CANDIDATES]
            ]
            lower = plan - (np.arange(first.size) == columns[:, None]) * first.step
            values = np.array([self._value(each) for each in lower])
            best = int(np.argmin((values - value) / freed[columns]))
            plan, value = lower[best], values[best]

    def _value(self, plan: Floats) -> float:
        """Whatever the budgets. A plan that keeps them goes to the run."""
        if (key := plan.tobytes()) not in self._values:
            self._run.budget.check()
            self._run.count_evaluation()
            outcome = self._problem.outcome(plan, self._oracle.respond(plan))
            self._values[key] = self._run.goal.value(outcome)
            if meets_constraints(self._first, plan):
                self._run.offer(outcome)
        return self._values[key]
