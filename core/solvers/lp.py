"""A linear program that stays warm in GLOP while its bounds, costs and rows change."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np
from ortools.math_opt import (
    model_parameters_pb2,
    model_update_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)
from scipy.sparse import csr_array, vstack

from chainhedge.core.arrays import INF, Bools, Floats, Ints, Sparse
from chainhedge.core.errors import SolverError, StoppedError
from chainhedge.core.formulation import Program
from chainhedge.core.solvers import mathopt
from chainhedge.core.solvers.mathopt import Verdict

_NO_START = model_parameters_pb2.ModelSolveParametersProto()
_BASIC = solution_pb2.BASIS_STATUS_BASIC
# What is left of a sum, relative to its terms, when they cancel but for rounding.
_CANCELLED = 1e-9
_SETTLED = (Verdict.OPTIMAL, Verdict.INFEASIBLE, Verdict.UNBOUNDED)


@dataclass(frozen=True)
class LpSolution:
    """The answer of one solve. The arrays are empty unless it is optimal."""

    verdict: Verdict
    value: float
    x: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))


class WarmLp:
    """The relaxation of a program. Only what changed is sent to the solver."""

    _row_ids: Ints
    _next_id: int
    _last: result_pb2.SolveResultProto | None
    _start: model_parameters_pb2.ModelSolveParametersProto

    def __init__(self, program: Program, time_left: Callable[[], float] = lambda: INF) -> None:
        self._program = program
        self._added: list[Sparse] = []
        self.time_left = time_left
        self._restart()

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self._row_ids)

    def set_cost(self, cost: Floats) -> None:
        """Replace the objective."""
        update = model_update_pb2.ModelUpdateProto()
        _fill_changes(update.objective_updates.linear_coefficients, self._program.cost, cost)
        self._program = replace(self._program, cost=cost.copy())
        self._apply(update)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the columns."""
        update = model_update_pb2.ModelUpdateProto()
        _fill_changes(update.variable_updates.lower_bounds, self._program.lower, lower)
        _fill_changes(update.variable_updates.upper_bounds, self._program.upper, upper)
        self._program = replace(self._program, lower=lower.copy(), upper=upper.copy())
        self._apply(update)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the rows."""
        update = model_update_pb2.ModelUpdateProto()
        rows = update.linear_constraint_updates
        _fill_changes(rows.lower_bounds, self._program.row_lower, lower, self._row_ids)
        _fill_changes(rows.upper_bounds, self._program.row_upper, upper, self._row_ids)
        self._program = replace(self._program, row_lower=lower.copy(), row_upper=upper.copy())
        self._apply(update)

    def set_lower_bounds_of(self, rows: Bools, lower: Floats) -> None:
        """Replace the lower bounds of the marked rows."""
        bounds = self._program.row_lower.copy()
        bounds[rows] = lower
        self.set_row_bounds(bounds, self._program.row_upper)

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        """Append rows."""
        ids = np.arange(self._next_id, self._next_id + len(lower))
        self._next_id += len(lower)
        update = model_update_pb2.ModelUpdateProto()
        mathopt.fill_rows(update.new_linear_constraints, ids, lower, upper)
        mathopt.fill_matrix(update.linear_constraint_matrix_updates, ids, matrix)
        self._row_ids = np.concatenate([self._row_ids, ids])
        self._added.append(matrix)
        if self._start.HasField("initial_basis"):
            _mark(self._start, ids, [_BASIC] * len(ids))
        self._program = replace(
            self._program,
            row_lower=np.concatenate([self._program.row_lower, lower]),
            row_upper=np.concatenate([self._program.row_upper, upper]),
        )
        self._apply(update)

    def keep_rows(self, keep: Bools) -> None:
        """Delete the rows that are not marked."""
        update = model_update_pb2.ModelUpdateProto()
        update.deleted_linear_constraint_ids.extend(self._row_ids[~keep].tolist())
        program = self.program()
        self._row_ids = self._row_ids[keep]
        self._start = self._basis_of(self._row_ids)
        self._program = replace(
            program,
            matrix=program.matrix[np.flatnonzero(keep)],
            row_lower=program.row_lower[keep],
            row_upper=program.row_upper[keep],
        )
        self._apply(update)

    def program(self) -> Program:
        """The program as it stands."""
        if self._added:
            matrix = csr_array(vstack([self._program.matrix, *self._added], format="csr"))
            self._program, self._added = replace(self._program, matrix=matrix), []
        return self._program

    def solve(self) -> LpSolution:
        """Solve from the last basis; on failure from cold, and then with another solver."""
        program = self._program
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return LpSolution(Verdict.INFEASIBLE, INF)
        for attempt in (self._solve_warm, self._solve_primal, self._solve_with_highs):
            result = attempt()
            verdict = mathopt.verdict_of(result)
            if verdict is Verdict.OPTIMAL:
                self._last = result
            last = attempt == self._solve_with_highs
            if verdict is Verdict.INFEASIBLE and not (
                last or _proves_infeasible(self.program(), result)
            ):
                verdict = Verdict.UNSURE
            if verdict in _SETTLED:
                return _read(result, verdict)
            if self.time_left() <= 0:
                raise StoppedError
        raise SolverError("neither GLOP nor HiGHS could solve a linear program")

    def _solve_warm(self, *, dual: bool = True) -> result_pb2.SolveResultProto:
        parameters = self._parameters()
        # Presolve would discard the basis, and may call an unbounded program infeasible.
        parameters.glop.use_preprocessing = False
        parameters.glop.use_dual_simplex = dual
        # Scaling anew after each change would spoil the warm start, at four times the pivots.
        parameters.glop.use_scaling = not dual
        # A stalled simplex must give way to the next attempt.
        parameters.iteration_limit = 10_000 + 20 * (self.height + self._program.size)
        start, self._start = self._start, _NO_START
        try:
            result: result_pb2.SolveResultProto = self._solver.solve(
                parameters, start, None, mathopt.NO_CALLBACKS, None, None
            )
        except Exception:  # the binding's own status error has no public name
            return result_pb2.SolveResultProto()
        return result

    def _solve_primal(self) -> result_pb2.SolveResultProto:
        self._restart()
        return self._solve_warm(dual=False)

    def _solve_with_highs(self) -> result_pb2.SolveResultProto:
        self._restart()
        parameters = self._parameters()
        parameters.presolve = parameters_pb2.EMPHASIS_OFF
        model = mathopt.to_model(self.program(), relax=True)
        return mathopt.solve_once(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters)

    def _parameters(self) -> parameters_pb2.SolveParametersProto:
        parameters = parameters_pb2.SolveParametersProto()
        if (seconds := self.time_left()) < 1e9:
            parameters.time_limit.FromTimedelta(timedelta(seconds=max(seconds, 0.0) + 0.01))
        return parameters

    def _restart(self) -> None:
        model = mathopt.to_model(self.program(), relax=True)
        self._solver = mathopt.native.new(
            parameters_pb2.SOLVER_TYPE_GLOP, model, mathopt.NO_INITIALIZER
        )
        self._row_ids = np.arange(len(self._program.row_lower))
        self._next_id = len(self._row_ids)
        self._last = None
        self._start = _NO_START

    def _basis_of(self, row_ids: Ints) -> model_parameters_pb2.ModelSolveParametersProto:
        """The last basis on these rows: GLOP stores its own by position, which deletion shifts."""
        start = model_parameters_pb2.ModelSolveParametersProto()
        if self._last is not None:
            basis = self._last.solutions[0].basis
            rows = basis.constraint_status
            status = dict(zip(rows.ids, rows.values, strict=True))
            start.initial_basis.variable_status.CopyFrom(basis.variable_status)
            _mark(start, row_ids, [status.get(row, _BASIC) for row in row_ids.tolist()])
        return start

    def _apply(self, update: model_update_pb2.ModelUpdateProto) -> None:
        if not self._solver.update(update):
            self._restart()


def _proves_infeasible(program: Program, result: result_pb2.SolveResultProto) -> bool:
    """Check Farkas' certificate: GLOP calls an LP infeasible if it needs too small a pivot."""
    if not result.dual_rays:
        return False
    duals = mathopt.to_array(result.dual_rays[0].dual_values)
    reduced = -(duals @ program.matrix)
    reduced[np.abs(reduced) <= _CANCELLED * (np.abs(duals) @ abs(program.matrix))] = 0.0
    weights = np.concatenate([duals, reduced])
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    return bool(weights @ np.where(weights > 0, lower, np.where(weights < 0, upper, 0.0)) > 0)


def _mark(start: Any, row_ids: Ints, statuses: list[Any]) -> None:
    start.initial_basis.constraint_status.ids.extend(row_ids.tolist())
    start.initial_basis.constraint_status.values.extend(statuses)


def _fill_changes(target: Any, old: Floats, new: Floats, ids: Ints | None = None) -> None:
    changed = np.flatnonzero(old != new)
    mathopt.fill_vector(target, changed if ids is None else ids[changed], new[changed])


def _read(result: result_pb2.SolveResultProto, verdict: Verdict) -> LpSolution:
    if verdict is not Verdict.OPTIMAL:
        return LpSolution(verdict, INF if verdict is Verdict.INFEASIBLE else -INF)
    primal, dual = result.solutions[0].primal_solution, result.solutions[0].dual_solution
    return LpSolution(
        verdict,
        primal.objective_value,
        mathopt.to_array(primal.variable_values),
        mathopt.to_array(dual.dual_values),
        mathopt.to_array(dual.reduced_costs),
    )
