"""Solves a batch of programs that share a matrix, and certifies each answer from that matrix."""

from typing import NamedTuple

from chainhedge.core.arrays import HUGE, INF, NOISE, Floats, Ints
from chainhedge.core.simplex.dual import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
    Pivoting,
    Point,
    iterate,
    set_duals,
    set_reduced_costs,
    set_values,
)
from chainhedge.core.simplex.factors import Basis, Factors, Lines, Peeling, factorise
from chainhedge.core.simplex.jit import inner, kernel

# A basis that starts with this is not known yet.
UNKNOWN = -1
WIDEST_DUALITY_GAP = 1e-8
# A ray whose violation is below this share of its terms may be one of rounding.
LEAST_VIOLATION = 1e-6
MOST_SETBACKS = 6


class Workspace(NamedTuple):
    """A matrix, and all the working arrays for it."""

    columns: Lines
    rows: Lines
    factors: Factors
    peeling: Peeling
    point: Point
    pivoting: Pivoting
    duals: Floats


class Batch(NamedTuple):
    """The arrays of `Blocks` at one plan. `bases` are where to start, and are kept up to date."""

    cost: Floats
    lower: Floats
    upper: Floats
    upper_index: Ints
    switch: Ints
    row_lower: Floats
    row_upper: Floats
    link_rows: Ints
    link_columns: Ints
    link_values: Floats
    lost_units: Floats
    plan: Floats
    bases: Basis


class Answers(NamedTuple):
    """One row for each block. `bound` is on the cost, or on the violation of an infeasible one."""

    status: Ints
    pivots: Ints
    cost: Floats
    bound: Floats
    shortage: Floats
    slope: Floats
    # These two are filled in if they have any rows.
    x: Floats
    duals: Floats


@inner
def _load_costs(batch: Batch, block: int, point: Point) -> bool:
    """Whether any has changed."""
    cost, changed = batch.cost[block % len(batch.cost)], False
    for column in range(len(point.cost)):
        value = cost[column] if column < len(cost) else 0.0
        changed |= point.cost[column] != value
        point.cost[column] = value
    return changed


@inner
def _load_bounds(batch: Batch, block: int, point: Point) -> None:
    width, upper = len(batch.lower), batch.upper[block % len(batch.upper)]
    for column in range(width):
        top, switch = upper[batch.upper_index[column]], batch.switch[column]
        point.lower[column] = batch.lower[column]
        point.upper[column] = top * batch.plan[switch] if switch >= 0 else top
    for row in range(len(point.x) - width):
        point.lower[width + row] = -batch.row_upper[block % len(batch.row_upper), row]
        point.upper[width + row] = -batch.row_lower[block % len(batch.row_lower), row]
    values = batch.link_values[block % len(batch.link_values)]
    for slot in range(len(values)):
        shift = values[slot] * batch.plan[batch.link_columns[slot]]
        point.lower[width + batch.link_rows[slot]] += shift
        point.upper[width + batch.link_rows[slot]] += shift


@inner
def bound_of_duals(columns: Lines, point: Point, duals: Floats) -> tuple[float, float]:
    """The bound of the reduced costs, as in `dual_bound`, and the size of its terms."""
    bound, size = 0.0, 0.0
    for column in range(len(point.x)):
        reduced = point.reduced[column]
        if reduced == 0:
            continue
        end = point.lower[column] if reduced > 0 else point.upper[column]
        if abs(end) < INF:
            bound, size = bound + reduced * end, size + abs(reduced * end)
            continue
        terms = 0.0
        for slot in range(columns.start[column], columns.start[column + 1]):
            terms += abs(columns.value[slot] * duals[columns.at[slot]])
        if abs(reduced) > NOISE * terms:
            bound -= HUGE * abs(reduced) if abs(reduced) < 2 * NOISE else INF
    return bound, size


@inner
def _is_optimal(columns: Lines, point: Point, pivoting: Pivoting, bound: float) -> bool:
    """Whether the values meet the bounds and the rows, and cost no more than a bound."""
    total, sizes, cost, size, holds = pivoting.work, pivoting.column, 0.0, 1.0, True
    for row in range(len(total)):
        sizes[row] = 0.0
    for column in range(len(point.x)):
        value = point.x[column]
        holds &= max(point.lower[column] - value, value - point.upper[column]) <= NOISE
        if value != 0:
            cost, size = cost + point.cost[column] * value, size + abs(point.cost[column] * value)
            for slot in range(columns.start[column], columns.start[column + 1]):
                total[columns.at[slot]] += columns.value[slot] * value
                sizes[columns.at[slot]] += abs(columns.value[slot] * value)
    holds &= cost - bound <= WIDEST_DUALITY_GAP * size
    for row in range(len(total)):
        holds &= abs(total[row]) <= NOISE * (1 + 0.01 * sizes[row])
        total[row] = 0.0
    return holds


@inner
def _read_off(batch: Batch, block: int, point: Point, duals: Floats, answers: Answers) -> None:
    upper, slope = batch.upper[block % len(batch.upper)], answers.slope[block]
    cost, shortage = 0.0, 0.0
    for column in range(len(batch.lower)):
        value, switch = point.x[column], batch.switch[column]
        value = min(
            max(value if abs(value) > NOISE else 0.0, point.lower[column]), point.upper[column]
        )
        cost += point.cost[column] * value
        shortage += batch.lost_units[column] * value
        if len(answers.x):
            answers.x[block, column] = value
        if switch >= 0 and point.reduced[column] < 0:
            slope[switch] += point.reduced[column] * upper[batch.upper_index[column]]
    values = batch.link_values[block % len(batch.link_values)]
    for slot in range(len(values)):
        slope[batch.link_columns[slot]] -= values[slot] * duals[batch.link_rows[slot]]
    for row in range(len(duals) if len(answers.duals) else 0):
        answers.duals[block, row] = duals[row]
    answers.cost[block], answers.shortage[block] = cost, shortage


@inner
def _load_basis(own: Basis, basis: Basis) -> bool:
    """Whether the basis at hand stays."""
    stays = True
    for column in range(0 if own[0] == UNKNOWN else len(own)):
        stays &= basis[column] == own[column]
        basis[column] = own[column]
    return stays


@kernel
def solve_blocks(
    space: Workspace, batch: Batch, answers: Answers, blocks: Ints, most_pivots: int
) -> None:
    """Solve some blocks, each from its own basis, or without one from that of the block before."""
    columns, rows, factors, peeling, point, pivoting, duals = space
    factorised = False
    for block in blocks:
        factorised &= _load_basis(batch.bases[block], point.basis)
        _load_bounds(batch, block, point)
        priced = not _load_costs(batch, block, point) and factorised
        status, setbacks, bound = UNFINISHED, 0, 0.0
        while status == UNFINISHED and answers.pivots[block] <= most_pivots:
            if not (factorised or factorise(columns, rows, factors, peeling, point.basis, duals)):
                status = FAILED
                break
            if not priced:
                set_duals(rows, factors, point, duals)
            set_values(columns, factors, point, pivoting)
            ended, pivots = iterate(columns, rows, factors, point, pivoting, INF)
            answers.pivots[block] += pivots
            factorised, priced = ended < FAILED, False
            # A verdict counts only on values that were worked out afresh, at the true costs.
            if ended == OPTIMAL and not _load_costs(batch, block, point) and not pivots:
                bound = bound_of_duals(columns, point, duals)[0]
                factorised = _is_optimal(columns, point, pivoting, bound)
                status, ended = (OPTIMAL, ended) if factorised else (status, FAILED)
            elif ended == INFEASIBLE:
                for row in range(len(duals)):
                    duals[row] = pivoting.inverse_row[row]
                set_reduced_costs(rows, point, duals, 0.0)
                bound, size = bound_of_duals(columns, point, duals)
                factorised, ended = False, FAILED
                status = INFEASIBLE if bound > LEAST_VIOLATION * (1 + size) else status
            setbacks += ended == FAILED
            status = FAILED if setbacks > MOST_SETBACKS and status == UNFINISHED else status
        answers.status[block], answers.bound[block] = status, bound
        factorised &= status == OPTIMAL
        _read_off(batch, block, point, duals, answers)
        for column in range(len(point.basis)):
            batch.bases[block, column] = point.basis[column]
