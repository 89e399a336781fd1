"""The master LP: the first stage, with cuts in place of the recourse."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array, issparse

from chainhedge.core.arrays import INF, NOISE, Bools, Floats, Ints, Sparse
from chainhedge.core.formulation import Program
from chainhedge.core.goal import Criteria, Goal, weights_of
from chainhedge.core.recourse.outcome import Cuts, Outcome
from chainhedge.core.solvers.huge import deceptive_columns
from chainhedge.core.solvers.lp import WarmLp
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.cuts import STEEP, as_rows, tightened
from chainhedge.exact.embedding import embed, switch_rows
from chainhedge.exact.epigraph import Epigraph
from chainhedge.exact.parameters import BendersParameters
from chainhedge.exact.pool import CutPool

_STRUCTURE, _GOAL = -2, -1


@dataclass(frozen=True)
class MasterSolution:
    """A solution of the master. Its `bound` holds for every plan within the bounds solved for.

    The bound is infinite when no such plan exists, and the arrays are then empty. Where the master
    is unbounded, `columns` is a direction of falling cost, and `plan` that direction's part.
    """

    bound: float
    plan: Floats
    # The change in the bound for each unit by which a plan column is forced to move.
    reduced_costs: Floats
    columns: Floats
    is_ray: bool = False


NO_SOLUTION = MasterSolution(INF, np.zeros(0), np.zeros(0), np.zeros(0))


def made_fractional(plan: Floats, columns: Bools, upper: Floats, step: Floats) -> Floats:
    """The plan with some nearly whole columns made plainly fractional, to be branched on."""
    nudge = 1e-3 * step
    return np.where(columns, np.where(plan + nudge < upper, plan + nudge, plan - nudge), plan)


def _misses(cuts: Cuts, columns: Ints, at: MasterSolution) -> Floats:
    """How far some columns of a solution lie below their cuts; 0 where that is only noise."""
    values = cuts.slope @ at.plan if at.is_ray else cuts.at(at.plan)
    misses = values - at.columns[columns]
    return np.where(misses > 1e-8 * np.abs(values) + 10 * NOISE, misses, 0.0)


class Master:
    """A relaxation of the problem for any goal over the same criteria.

    It holds a cost estimate for each of some `groups` of states. Without any, it takes one cut for
    each measure: the states' cuts, weighted as the measure weighs them at that plan. So do tails,
    unless each state is a group. All are exact for CVaR; more groups need fewer rounds, and fewer
    have far smaller LPs.

    Where scenarios mix the states, it holds no row for a scenario. A tail is then cut in the same
    way, as a weighted sum of the estimates (Künzi-Bay and Mayer, 2006).
    """

    def __init__(
        self,
        problem: TwoStage,
        criteria: Criteria,
        parameters: BendersParameters,
        groups: Ints | None,
    ) -> None:
        self._problem, self._parameters = problem, parameters
        self._per_state = groups is not None and groups.max() + 1 == len(groups)
        ties_tails = self._per_state and problem.scenarios.mix is None
        self.epigraph = Epigraph(problem, criteria, groups, ties_tails=ties_tails)
        embedded = self._embed_mean_blocks()
        self._base = self.epigraph.assembly.program()
        self._lp = WarmLp(self._base)
        # For each row: its kind, or for a cut, the solves since it last held the solution back.
        self._age = np.full(len(self._base.row_lower), _STRUCTURE)
        self._pool = CutPool(self._base.size, parameters.pool_entries)
        self._scale, self._offset = 1.0, 0.0
        self.most_single_cuts = parameters.single_cuts
        self._goal_rows: Sparse = csr_array((0, self._base.size))
        self._size = problem.first_stage.size
        self._steep_rows = np.abs(problem.first_stage.matrix.data).max(initial=0) > STEEP
        # Few of the embedded switches ever bind, so they wait in the pool.
        for blocks, columns in zip(problem.mean_blocks, embedded, strict=True):
            switches = switch_rows(self.epigraph.plan, blocks, columns, self._base.size)
            self._pool.add(switches, np.zeros(switches.shape[0]))
        estimates = self.epigraph.estimates
        estimated = 0 if estimates is None else len(estimates)
        self._most_recalled = 10 + estimated + 300 * len(embedded)

    def set_goal(self, goal: Goal, time_left: Callable[[], float]) -> None:
        """Minimise this goal from now on."""
        self._lp.time_left = time_left
        self._scale, self._offset = self.epigraph.scale_of(goal), self.epigraph.offset_of(goal)
        self._lp.change(cost=self.epigraph.cost_of(goal))
        matrix, upper = self.epigraph.rows_of(goal)
        own = self._age == _GOAL
        if self._goal_rows.shape == matrix.shape and not (self._goal_rows != matrix).nnz:
            # A new limit or reference point moves only bounds, which keeps the basis.
            lower = self._lp.program.row_lower.copy()
            lower[own] = -upper
            self._lp.change(row_lower=lower)
            return
        self._lp.keep_rows(~own)
        self._age, self._goal_rows = self._age[~own], matrix
        self._add(-matrix, -upper, _GOAL)

    def copy(self) -> "Master":
        """A master with the same cuts, whose further ones are its own."""
        other = copy(self)
        other._lp, other._age, other._pool = self._lp.copy(), self._age.copy(), self._pool.copy()
        return other

    def restrict(
        self, columns: Ints, least: Floats, most: Floats, rows: Sparse, sides: Floats
    ) -> None:
        """Bound some columns beyond the plan's, and add rows ≥ sides that then hold."""
        lower, upper = self._base.lower.copy(), self._base.upper.copy()
        lower[columns], upper[columns] = least, most
        self._base = replace(self._base, lower=lower, upper=upper)
        self._add(rows, sides)

    def use_compiled_simplex(self) -> None:
        """See `WarmLp`."""
        self._lp.use_compiled_simplex()

    @property
    def matrix(self) -> Sparse:
        """That of the LP as it stands."""
        return self._lp.program.matrix

    def losses_at(self, point: MasterSolution) -> Floats:
        """The master's estimate of a point's loss on each objective, which is never too high."""
        return self.epigraph.losses_at(point.columns)

    def solve(self, lower: Floats, upper: Floats) -> MasterSolution:
        """Solve within bounds on the plan, recalling pooled cuts."""
        base, size, lp = self._base, self._size, self._lp
        lp.change(
            lower=np.concatenate([lower, base.lower[size:]]),
            upper=np.concatenate([upper, base.upper[size:]]),
        )
        self._retire_idle_cuts()
        while True:
            solution = lp.solve()
            if solution.verdict is Verdict.INFEASIBLE:
                return NO_SOLUTION
            if solution.verdict is Verdict.UNBOUNDED:
                if (violated := self._pool.take_all()) is None:
                    return MasterSolution(
                        -INF, solution.x[:size], np.zeros(size), solution.x, is_ray=True
                    )
            else:
                tolerance = 1e-7 * abs(float(lp.program.cost @ solution.x)) + 10 * NOISE
                violated = self._pool.take_violated(solution.x, tolerance, self._most_recalled)
                if violated is None:
                    break
            self._add(*violated)
        cuts = self._age >= 0
        self._age[cuts] = np.where(solution.duals[cuts] == 0, self._age[cuts] + 1, 0)
        plan = np.clip(solution.x[:size], lower, upper)
        if lp.has_big_m or self._steep_rows:
            deceptive = deceptive_columns(lp.program, solution.x)[:size]
            plan = made_fractional(plan, deceptive, upper, base.step[:size])
        reduced_costs = solution.reduced_costs[:size] * self._scale
        return MasterSolution(self.bound_of(solution.bound), plan, reduced_costs, solution.x)

    def ranges(
        self, columns: Ints, lower: Floats, upper: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        """Narrower bounds on some columns, which hold for every plan in a box below a cutoff."""
        lp, base, size = self._lp.copy(), self._base, self._size
        lower, upper = (
            np.append(own, rest[size:]) for own, rest in ((lower, base.lower), (upper, base.upper))
        )
        if cutoff < INF:
            most = np.array([(cutoff - self._offset) / self._scale])
            lp.add_rows(csr_array(lp.program.cost[None]), most - INF, most)
        for column, sign in product(columns.tolist(), (1.0, -1.0)):
            cost = np.zeros(base.size)
            cost[column] = sign
            lp.change(cost=cost, lower=lower.copy(), upper=upper.copy())
            if (found := lp.solve()).verdict is Verdict.OPTIMAL:
                ends = lower if sign > 0 else upper
                ends[column] = np.clip(sign * found.bound, lower[column], upper[column])
        return lower[:size], upper[:size]

    def program(self) -> Program:
        """The master as a MIP, with every cut. `bound_of` turns its value into the goal's."""
        base, (pooled, lower) = self._base, self._pool.waiting()
        program = replace(self._lp.program, lower=base.lower, upper=base.upper)
        return program.with_rows(pooled, lower, np.full(len(lower), INF))

    def bound_of(self, value: float) -> float:
        """See `program`."""
        return value * self._scale + self._offset

    def add_feasibility_cuts(self, cuts: Cuts, plan: Floats, at: MasterSolution | None) -> int:
        """Add the cuts that a plan, or a ray, violates most. Returns how many of them `at` does."""
        slope, constant = np.asarray(cuts.slope), cuts.constant
        offset = 0.0 if at is not None and at.is_ray else 1.0
        misses = slope @ plan + offset * constant
        depth = misses / np.maximum(np.maximum(np.abs(slope).max(axis=1), np.abs(constant)), NOISE)
        _, distinct = np.unique(depth.astype(np.float32), return_index=True)
        rows = distinct[::-1][: self._parameters.feasibility_cuts]
        weights, added = tightened(-slope[rows], constant[rows], self._base)
        needed = constant[rows] + added
        size = np.maximum(np.abs(weights).max(axis=1), NOISE)
        # A cut must be steep enough for the LP to notice that it is violated.
        size = np.clip(misses[rows] / (100 * NOISE), size / 2**14, size)
        self._add_cuts(Cuts(needed / size, -weights / size[:, None]), None, None)
        misses = offset * needed - weights @ (plan if at is None else at.plan)
        return int((misses / size > 2 * NOISE).sum())

    def add_valid_inequalities(self, cuts: Cuts) -> int:
        """Add cuts that every plan with whole choices keeps at or below 0."""
        return self._add_cuts(cuts, None, None)

    def add_cuts(
        self, cuts: Cuts, outcome: Outcome, at: MasterSolution | None, *, of_shortage: bool = False
    ) -> int:
        """Add those of an outcome's cuts that `at` violates, and return their number."""
        epigraph, measures = self.epigraph, self.epigraph.criteria.measures
        if self._problem.blend is not None and len(outcome.cost) == 1:
            return self._add_cuts(
                Cuts(cuts.constant / epigraph.unit, cuts.slope / epigraph.unit), epigraph.mean, at
            )
        own = [i for i, measure in enumerate(measures) if measure.of_shortage == of_shortage]
        # With one scenario, the mean's cut already holds for every thinner tail.
        own, added = own[-1:] if len(outcome.cost) == 1 and not of_shortage else own, 0
        if epigraph.estimates is not None and not of_shortage:
            if self._per_state:
                scaled = Cuts(cuts.constant / epigraph.unit, cuts.slope / epigraph.unit)
                added = self._cut_states(scaled, epigraph.estimates, outcome, at)
                return added + self._cut_tails(outcome, at)
            means = epigraph.means / epigraph.unit
            added = self._add_cuts(
                Cuts(means @ cuts.constant, means @ cuts.slope), epigraph.estimates, at
            )
            if not (own := epigraph.loose):
                return added
        weights = np.array([weights_of(measures[i], outcome) / epigraph.units[i] for i in own])
        weights = self._problem.scenarios.on_states(weights)
        summed = Cuts(weights @ cuts.constant, np.asarray(weights @ cuts.slope))
        return added + self._add_cuts(summed, epigraph.measures[own], at)

    def _cut_states(
        self, cuts: Cuts, columns: Ints, outcome: Outcome, at: MasterSolution | None
    ) -> int:
        """The cuts that matter most stand alone. The rest are summed, once for each measure."""
        most = self.most_single_cuts
        # Sparse cuts touch different columns, so their sum would be no shorter than they are.
        if (at is not None and at.is_ray) or len(cuts) <= most or issparse(cuts.slope):
            return self._add_cuts(cuts, columns, at)
        measures = (each for each in self.epigraph.criteria.measures if not each.of_shortage)
        weights = self._problem.scenarios.on_states(
            np.array([weights_of(m, outcome) for m in measures])
        )
        values = cuts.at(outcome.plan)
        misses = values - values.min() + NOISE if at is None else _misses(cuts, columns, at)
        order = np.argsort(-misses * weights.sum(axis=0), kind="stable")
        single, rest = np.sort(order[:most]), order[most:][misses[order[most:]] > 0]
        added = self._add_cuts(cuts.rows(single), columns[single], at)
        if len(shares := weights[:, rest][weights[:, rest].any(axis=1)]):
            matrix, lower = as_rows(cuts.rows(rest), columns[rest], self._base)
            shares /= shares.sum(axis=1, keepdims=True)
            self._add(csr_array(shares @ matrix), shares @ lower)
        return added + len(shares)

    def _cut_tails(self, outcome: Outcome, at: MasterSolution | None) -> int:
        """Hold each loose measure above the estimates, as weighted in an outcome and at a point."""
        epigraph, scenarios, added = self.epigraph, self._problem.scenarios, 0
        outcomes = [outcome]
        if at is not None and epigraph.loose:
            estimated = scenarios.from_states(at.columns[epigraph.estimates])
            outcomes.append(replace(outcome, cost=estimated))
        for index, each in product(epigraph.loose, outcomes):
            row, own = np.zeros(self._base.size), epigraph.measures[index]
            weights = weights_of(epigraph.criteria.measures[index], each)
            row[epigraph.estimates], row[own] = -scenarios.on_states(weights), 1.0
            violated = at is None or -row @ at.columns > 1e-8 * abs(at.columns[own]) + 10 * NOISE
            if violated or each is outcome:
                self._add(csr_array(row[None]), np.zeros(1))
            added += bool(violated)
        return added

    def _embed_mean_blocks(self) -> list[Ints]:
        epigraph, families = self.epigraph, self._problem.mean_blocks
        embedded = [embed(epigraph.assembly, epigraph.plan, blocks) for blocks in families]
        if embedded:
            row = epigraph.assembly.rows(1, lower=0.0)
            epigraph.assembly.put(row, epigraph.mean)
            for blocks, columns in zip(families, embedded, strict=True):
                epigraph.assembly.put(row, columns, -blocks.cost / epigraph.unit)
        return embedded

    def _add_cuts(self, cuts: Cuts, columns: Ints | None, at: MasterSolution | None) -> int:
        """Add x[columns] ≥ cuts, or 0 ≥ cuts without columns."""
        rows = np.arange(len(cuts))
        if at is not None and columns is not None:
            rows = np.flatnonzero(_misses(cuts, columns, at))
        rows = rows[np.isfinite(cuts.constant[rows])]
        if not len(rows):
            return 0
        own = None if columns is None else columns[rows]
        self._add(*as_rows(cuts.rows(rows), own, self._base))
        return len(rows)

    def _add(self, matrix: Sparse, lower: Floats, age: int = 0) -> None:
        self._lp.add_rows(matrix, lower, np.full(len(lower), INF))
        self._age = np.concatenate([self._age, np.full(len(lower), age)])

    def _retire_idle_cuts(self) -> None:
        idle = self._age >= self._parameters.idle_solves
        if idle.sum() >= max(10, 0.2 * (self._age >= 0).sum()):
            program, rows = self._lp.program, np.flatnonzero(idle)
            self._pool.add(program.matrix[rows], program.row_lower[rows])
            self._lp.keep_rows(~idle)
            self._age = self._age[~idle]
