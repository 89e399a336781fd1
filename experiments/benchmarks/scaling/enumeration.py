"""The optimum of a tiny, well scaled problem, by code that shares nothing with the methods."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import SolverError
from chainhedge.core.formulation import Blocks
from chainhedge.core.problem import Problem

# Without a ray, no optimum of such a problem lies further out than the first of these.
_NEAR, _FAR = 1e4, 1e5


class DenseForm(NamedTuple):
    """An extensive form whose first columns are the plan. `mean` and `cvar` are rows of costs."""

    rows: LinearConstraint
    lower: Floats
    upper: Floats
    integer: Floats
    mean: Floats
    cvar: Floats
    # The row of the expected shortage.
    lost: Floats
    # Whether no cost and no column can be negative.
    is_bounded: bool


def dense_form(problem: Problem, tail: float) -> DenseForm:
    """The extensive form, with a CVaR of the total cost at a tail."""
    first, probability = problem.first_stage, problem.scenarios.probability
    count, size = len(probability), first.size
    blocks = [
        (family, block)
        for family in (problem.integer_recourse or problem).blocks
        for block in range(len(family))
    ]
    width = size + sum(family.width for family, _ in blocks) + 1 + count
    rows = [(_placed(first.matrix.toarray(), 0, width), first.row_lower, first.row_upper)]
    columns = [(first.lower, first.upper, first.step)]
    costs, start = np.zeros((problem.scenarios.state_count, width)), size
    lost = np.zeros_like(costs)
    for family, block in blocks:
        program, full = family.program(block, np.zeros(size)), family.full_upper(block)
        matrix = _placed(family.matrix.toarray(), start, width) + _link(family, block, width)
        switched = np.flatnonzero(family.switch >= 0)
        switches = np.zeros((len(switched), width))
        switches[range(len(switched)), start + switched] = 1.0
        switches[range(len(switched)), family.switch[switched]] = -full[switched]
        rows += [(matrix, program.row_lower, program.row_upper), _at_most_zero(switches)]
        columns.append((family.lower, full, family.step))
        state = family.state[block]
        own = slice(None) if state < 0 else state, slice(start, start + family.width)
        costs[own], lost[own] = program.cost, family.shortage
        start += family.width
    costs = problem.scenarios.from_states(costs) + _placed(first.cost[None], 0, width)
    # The last columns are the value at risk, and each scenario's excess over it.
    rows.append(_at_most_zero(costs - _placed(np.c_[np.ones(count), np.eye(count)], start, width)))
    lower, upper, integer = (np.concatenate(each) for each in zip(*columns, strict=True))
    lower, upper = np.where(integer, [np.ceil(lower), np.floor(upper)], [lower, upper])
    return DenseForm(
        LinearConstraint(*(np.concatenate(each) for each in zip(*rows, strict=True))),
        np.r_[lower, -INF, np.zeros(count)],
        np.r_[upper, np.full(count + 1, INF)],
        np.pad(integer, (0, count + 1)),
        probability @ costs,
        np.r_[np.zeros(start), 1, probability / tail],
        probability @ problem.scenarios.from_states(lost),
        first.cost.min() >= 0 and costs.min() >= 0 and lower.min() >= 0,
    )


def enumerated_optimum(problem: Problem, weight: float = 0.0, tail: float = 1.0) -> float:
    """The least mean + weight * CVaR: every setting of the choices, each solved by SciPy.

    It is infinite for an infeasible problem, and minus infinity for an unbounded one.
    """
    form, choices = dense_form(problem, tail), problem.first_stage.choices
    objective, integer = form.mean + weight * form.cvar, form.integer.copy()
    integer[choices] = 0

    def least_within(reach: float) -> float:
        box = np.r_[np.full(len(integer) - len(problem.scenarios) - 1, reach), INF]
        box = np.pad(box, (0, len(problem.scenarios)), "edge")
        low, high, best = np.maximum(form.lower, -box), np.minimum(form.upper, box), INF
        for setting in itertools.product(*(sorted({low[c], high[c]}) for c in choices)):
            low[choices] = high[choices] = setting
            best = min(best, _least(objective, form.rows, Bounds(low, high), integer))
        return best

    if form.is_bounded:
        return least_within(INF)
    near, far = least_within(_NEAR), least_within(_FAR)
    return -INF if far < near - 1 else far


def _least(cost: Floats, rows: LinearConstraint, bounds: Bounds, integer: Floats) -> float:
    for presolve in (False, True):
        options = {"mip_rel_gap": 0, "presolve": presolve}
        found = milp(cost, constraints=rows, bounds=bounds, integrality=integer, options=options)
        if found.status in (0, 2):
            return INF if found.status else float(found.fun)
    raise SolverError(f"SciPy could not judge a problem: {found.message}")


def _link(family: Blocks, block: int, width: int) -> Floats:
    link, matrix = family.link, np.zeros((family.matrix.shape[0], width))
    np.add.at(matrix, (link.rows, link.columns), link.values[block % len(link.values)])
    return matrix


def _at_most_zero(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    return matrix, np.full(len(matrix), -INF), np.zeros(len(matrix))


def _placed(matrix: Floats, start: int, width: int) -> Floats:
    return np.pad(matrix, ((0, 0), (start, width - start - matrix.shape[1])))
