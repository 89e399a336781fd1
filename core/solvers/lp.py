"""Solves scaled linear programs, and believes no verdict without its certificate."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from ortools.math_opt import parameters_pb2, result_pb2

from chainhedge.core.arrays import HUGE, INF, NOISE, Bools, Floats, Sparse
from chainhedge.core.errors import SolverError, StoppedError
from chainhedge.core.formulation import Program
from chainhedge.core.solvers import mathopt
from chainhedge.core.solvers.certificates import dual_bound, proves_infeasible, proves_unbounded
from chainhedge.core.solvers.glop import Glop
from chainhedge.core.solvers.huge import (
    passes_huge_bound,
    split_big_m,
    without_big_m,
    without_huge_bounds,
)
from chainhedge.core.solvers.mathopt import Verdict

if TYPE_CHECKING:
    from chainhedge.core.simplex.program import WarmSimplex

# A solution whose cost is further than this above its dual bound is sought again.
WIDEST_DUALITY_GAP = 1e-7
# The tolerance and the presolve of each attempt.
_HIGHS_ATTEMPTS = ((NOISE, parameters_pb2.EMPHASIS_OFF), (1e-7, parameters_pb2.EMPHASIS_MEDIUM))


@dataclass(frozen=True)
class LpSolution:
    """The answer of one solve. `bound` is proven by the duals; it is not the cost of `x`.

    An unbounded program has a direction of falling cost as its `x`, and may have no solution.
    """

    verdict: Verdict
    bound: float
    x: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))


_INFEASIBLE = LpSolution(Verdict.INFEASIBLE, INF)


class WarmLp:
    """The linear relaxation of `program`, solved again and again from the last basis.

    Its costs and bounds may be replaced freely. Rows change through `add_rows` and `keep_rows`.
    """

    def __init__(self, program: Program, time_left: Callable[[], float] = lambda: INF) -> None:
        program.matrix.sum_duplicates()
        self.program, self.time_left = program, time_left
        self.has_big_m = split_big_m(program.matrix, program.integer)[1] is not None
        self._glop: Glop | None = None
        self._simplex: WarmSimplex | None = None

    def use_compiled_simplex(self) -> None:
        """From now on, the other solvers get only what that cannot certify."""
        from chainhedge.core.simplex.program import WarmSimplex

        self._simplex, self._glop = self._simplex or WarmSimplex(self.program.size), None

    def copy(self) -> "WarmLp":
        """The same program, to be changed apart from this one."""
        other = copy(self)
        other._glop, other._simplex = None, self._simplex and self._simplex.copy()
        return other

    def change(self, **arrays: Floats) -> None:
        """Replace some of the costs and bounds. The arrays must not be changed afterwards."""
        self.program = replace(self.program, **arrays)

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        """Append rows."""
        matrix.sum_duplicates()
        self.has_big_m |= split_big_m(matrix, self.program.integer)[1] is not None
        self.program = self.program.with_rows(matrix, lower, upper)

    def keep_rows(self, keep: Bools) -> None:
        """Delete the rows that are not marked."""
        self.program = self.program.with_only(keep)
        if self._glop is not None:
            self._glop.keep_rows(keep)
        if self._simplex is not None:
            self._simplex.keep_rows(keep)

    def solve(self) -> LpSolution:
        """Huge bounds are left out first, and count only if the answer needs them."""
        program = without_big_m(self.program) if self.has_big_m else self.program
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return _INFEASIBLE
        found = self._certified(without_huge_bounds(program))
        if found.verdict is Verdict.OPTIMAL:
            beyond = np.abs(found.x).sum() > HUGE / 2**10 and passes_huge_bound(program, found.x)
            found = self._certified(program) if beyond else found
        elif found.verdict is Verdict.UNBOUNDED and not proves_unbounded(program, found.x):
            found = self._certified(program)
        if self.has_big_m and found.verdict is Verdict.OPTIMAL:
            # A fixed column's big M went into the rows' bounds, and so out of its reduced cost.
            through_big_m = found.duals @ (self.program.matrix - program.matrix)
            found.reduced_costs[:] -= through_big_m * (program.lower == program.upper)
        return found

    def _by_compiled_simplex(self, program: Program) -> LpSolution | None:
        # A big M that is moved into the bounds changes the matrix from solve to solve.
        if self._simplex is None or self.has_big_m:
            return None
        answers = self._simplex.solve(program, self.time_left)
        if answers.status[0] > 1:
            return None
        if answers.status[0]:
            return _INFEASIBLE
        proof = dual_bound(program, answers.duals[0])
        found = LpSolution(
            Verdict.OPTIMAL, proof.value, answers.x[0], proof.duals, proof.reduced_costs
        )
        return found if _is_proven(program, found) else None

    def _certified(self, program: Program) -> LpSolution:
        if (quick := self._by_compiled_simplex(program)) is not None:
            return quick
        best, refusals = LpSolution(Verdict.UNSURE, -INF), []
        for result in self._attempts(program):
            verdict = mathopt.verdict_of(result)
            refusals.append(verdict is Verdict.INFEASIBLE)
            if verdict is Verdict.OPTIMAL:
                if _is_proven(program, found := _read(program, result)):
                    return found
                best = max(best, found, key=lambda each: each.bound)
            elif result.dual_rays and proves_infeasible(
                program, mathopt.to_array(result.dual_rays[0].dual_values)
            ):
                return _INFEASIBLE
            elif mathopt.may_be_unbounded(result) and (ray := self._ray(program)) is not None:
                return LpSolution(Verdict.UNBOUNDED, -INF, ray)
            if self.time_left() <= 0:
                raise StoppedError
        if best.verdict is Verdict.OPTIMAL:
            return best
        # Without a certificate, it takes both solvers' word.
        if any(refusals[:2]) and all(refusals[2:]):
            return _INFEASIBLE
        raise SolverError("neither GLOP nor HiGHS could solve a linear program")

    def _attempts(self, program: Program) -> Iterator[result_pb2.SolveResultProto]:
        """From the last basis, then from cold with the primal simplex, then with HiGHS."""
        if self._glop is None:
            self._glop = Glop(program)
        yield self._glop.solve(program, self.time_left())
        self._glop = None
        yield Glop(program).solve(program, self.time_left(), dual=False)
        model = mathopt.to_model(program, relax=True)
        for tolerance, presolve in _HIGHS_ATTEMPTS:
            parameters = mathopt.parameters_for(self.time_left())
            parameters.presolve = presolve
            for side in ("primal", "dual"):
                parameters.highs.double_options[f"{side}_feasibility_tolerance"] = tolerance
            yield mathopt.solve_once(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters)

    def _ray(self, program: Program) -> Floats | None:
        """A checked direction of falling cost, if there is one."""
        cone = program.recession_cone()
        box = replace(cone, lower=np.maximum(cone.lower, -1.0), upper=np.minimum(cone.upper, 1.0))
        ray = denoised(box, WarmLp(box, self.time_left).solve().x, NOISE / 1000)
        return ray if proves_unbounded(program, ray) else None


def denoised(program: Program, x: Floats, noise: float = NOISE) -> Floats:
    """A solver's values within their bounds, and 0 where they are only noise."""
    return np.clip(np.where(np.abs(x) < noise, 0.0, x), program.lower, program.upper)


def _is_proven(program: Program, found: LpSolution) -> bool:
    excess = program.cost @ found.x - found.bound
    return bool(excess <= WIDEST_DUALITY_GAP * (1 + np.abs(program.cost) @ np.abs(found.x)))


def _read(program: Program, result: result_pb2.SolveResultProto) -> LpSolution:
    solution = result.solutions[0]
    proof = dual_bound(program, mathopt.to_array(solution.dual_solution.dual_values))
    x = mathopt.to_array(solution.primal_solution.variable_values)
    return LpSolution(Verdict.OPTIMAL, proof.value, x, proof.duals, proof.reduced_costs)
