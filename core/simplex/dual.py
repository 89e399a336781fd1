"""The dual simplex method for any sparse program, with A x + s = 0 and bounds on x and s.

It has steepest-edge pricing (Forrest and Goldfarb, 1992), and a ratio test with Harris'
tolerances that flips bounds (Koberstein, 2005). A variable that lacks the bound which its reduced
cost asks for rests far away, so that every basis is dual feasible and there is no first phase.
"""

from typing import NamedTuple

import numpy as np

from chainhedge.core.arrays import HUGE, INF, NOISE, Floats
from chainhedge.core.simplex.factors import (
    BASIC,
    FIRST,
    FREE,
    LAST,
    LOWER,
    MOST_UPDATES,
    UPPER,
    USED,
    Basis,
    Factors,
    Lines,
    apply,
    solve_transposed,
    update,
)
from chainhedge.core.simplex.jit import Indices, inlined, inner, signed

OPTIMAL, INFEASIBLE, FAILED, UNFINISHED, RISEN = 0, 1, 2, 3, 4
FAR = 16 * HUGE
DUAL_TOLERANCE, LEAST_PIVOT = NOISE / 10, 1e-8
# After this many pivots in a row that gain nothing, the costs are perturbed by about this share.
STALLING, PERTURBATION = 40, 1e-7


class Point(NamedTuple):
    """For each variable. `cost` may be perturbed, and `weight` is that of a basic variable."""

    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    reduced: Floats
    weight: Floats
    basis: Basis


class Pivoting(NamedTuple):
    """The leaving row of the inverse, its entries by variable, and other working vectors."""

    inverse_row: Floats
    column: Floats
    work: Floats
    entry: Floats
    # For each row, its basic variable's squared violation over its weight.
    score: Floats
    nonzero: Indices
    touched: Indices
    candidates: Indices


def workspace_for(height: int, width: int) -> tuple[Point, Pivoting]:
    """Working arrays for so many rows and variables."""
    cost, lower, upper, x, reduced, weight, entry = np.zeros((7, width))
    inverse_row, column, work, score = np.zeros((4, height))
    touched, candidates = np.zeros((2, width), np.uint32)
    return (
        Point(cost, lower, upper, x, reduced, weight, np.zeros(width, np.int8)),
        Pivoting(
            inverse_row,
            column,
            work,
            entry,
            score,
            np.zeros(height, np.uint32),
            touched,
            candidates,
        ),
    )


@inner
def _add_column(columns: Lines, column: int, amount: float, vector: Floats) -> None:
    for slot in range(columns.start[column], columns.start[column + 1]):
        vector[columns.at[slot]] += amount * columns.value[slot]


@inlined
def _score(factors: Factors, point: Point, score: Floats, row: int) -> None:
    variable = factors.head[row]
    value = point.x[variable]
    miss = max(point.lower[variable] - value, value - point.upper[variable])
    score[row] = miss * miss / point.weight[variable] if miss > NOISE else 0.0


@inner
def _move_basics(factors: Factors, point: Point, pivoting: Pivoting) -> None:
    """Make up for what a move of other variables has added to the rows, which is in `work`."""
    work = pivoting.work
    apply(factors, work, factors.marks[FIRST], factors.marks[LAST])
    for row in range(len(work)):
        if work[row] != 0:
            point.x[factors.head[row]] -= work[row]
            work[row] = 0.0
            _score(factors, point, pivoting.score, row)


@inner
def _gather(vector: Floats, nonzero: Indices) -> int:
    count = 0
    for row in range(len(vector)):
        if vector[row] != 0:
            nonzero[count] = row
            count += 1
    return count


@inner
def set_reduced_costs(rows: Lines, point: Point, duals: Floats, share_of_cost: float) -> None:
    """From some duals. Most are 0, so this goes by rows."""
    reduced = point.reduced
    for column in range(len(reduced)):
        reduced[column] = share_of_cost * point.cost[column]
    for row in range(len(duals)):
        if abs(duals[row]) < 1e-12:
            duals[row] = 0.0
        else:
            _add_column(rows, row, -duals[row], reduced)


@inner
def set_duals(rows: Lines, factors: Factors, point: Point, duals: Floats) -> None:
    """The duals of the basis, with their reduced costs."""
    for row in range(len(duals)):
        duals[row] = point.cost[factors.head[row]]
    solve_transposed(factors, duals)
    set_reduced_costs(rows, point, duals, 1.0)


@inner
def set_values(columns: Lines, factors: Factors, point: Point, pivoting: Pivoting) -> None:
    """Rest each nonbasic variable on the bound that its reduced cost asks for, and solve."""
    for column in range(len(point.x)):
        side, value = signed(point.basis[column]), 0.0
        if side != BASIC:
            lower, upper = point.lower[column], point.upper[column]
            if abs(point.reduced[column]) > DUAL_TOLERANCE:
                side = LOWER if point.reduced[column] > 0 else UPPER
            elif upper > FAR:
                side = LOWER if lower > -FAR else FREE
            elif lower < -FAR or side == FREE:
                side = UPPER
            if side != FREE:
                value = (
                    min(max(lower, -FAR), upper) if side == LOWER else max(min(upper, FAR), lower)
                )
            point.basis[column] = side
            if value != 0:
                _add_column(columns, column, value, pivoting.work)
        point.x[column] = value
    _move_basics(factors, point, pivoting)
    for row in range(len(pivoting.score)):
        _score(factors, point, pivoting.score, row)


@inner
def _leaving_row(factors: Factors, point: Point, pivoting: Pivoting) -> tuple[int, int]:
    """The row of the steepest violation, or -1; and the nonzeros in its row of the inverse."""
    inverse_row, score = pivoting.inverse_row, pivoting.score
    while True:
        best, steepest = -1, 0.0
        for row in range(len(score)):
            if score[row] > steepest:
                best, steepest = row, score[row]
        if best < 0:
            return best, 0
        for row in range(len(score)):
            inverse_row[row] = 0.0
        inverse_row[best], weight, variable = 1.0, 0.0, factors.head[best]
        solve_transposed(factors, inverse_row)
        count = _gather(inverse_row, pivoting.nonzero)
        for slot in range(count):
            weight += inverse_row[pivoting.nonzero[slot]] ** 2
        # Weights start as guesses, and one that was far too low has misled the choice.
        guess, point.weight[variable] = point.weight[variable], weight
        if not weight > 4 * guess:
            return best, count
        _score(factors, point, score, best)


@inner
def _pivot_row(rows: Lines, point: Point, pivoting: Pivoting, nonzeros: int, sign: float) -> int:
    """Fill in the entries of the variables that may move, and return how many there are."""
    count, entry = 0, pivoting.entry
    for place in range(nonzeros):
        row = pivoting.nonzero[place]
        amount = pivoting.inverse_row[row] = sign * pivoting.inverse_row[row]
        for slot in range(rows.start[row], rows.start[row + 1]):
            column = rows.at[slot]
            if point.lower[column] < point.upper[column]:
                if entry[column] == 0:
                    pivoting.touched[count] = column
                    count += 1
                total = entry[column] + amount * rows.value[slot]
                entry[column] = total if total != 0 else 1e-300
    return count


@inner
def _ratio_test(
    columns: Lines, point: Point, pivoting: Pivoting, touched: int, needed: float
) -> tuple[int, int]:
    """The entering variable or -1, and how many it passes. Those flip, and add that to `work`."""
    entry, reduced, candidates = pivoting.entry, point.reduced, pivoting.candidates
    count, ceiling = signed(0), INF
    for slot in range(touched):
        column = pivoting.touched[slot]
        size, side = abs(entry[column]), point.basis[column]
        if size > LEAST_PIVOT and side in (FREE, LOWER if entry[column] > 0 else UPPER):
            ratio = reduced[column] / entry[column]
            if ratio <= ceiling:
                candidates[count] = column
                count += 1
                if size * (point.upper[column] - point.lower[column]) >= needed:
                    ceiling = min(ceiling, max(ratio, 0.0) + DUAL_TOLERANCE / size)
    return _long_step(columns, point, pivoting, count, needed, ceiling)


@inner
def _long_step(
    columns: Lines, point: Point, pivoting: Pivoting, count: int, needed: float, ceiling: float
) -> tuple[int, int]:
    """Pass the candidates, a group of near ties at a time, until one can give what is needed."""
    entry, reduced, candidates = pivoting.entry, point.reduced, pivoting.candidates
    done = 0
    for _ in range(count):
        limit, kept = INF, done
        for slot in range(done, count):
            column = candidates[slot]
            ratio = reduced[column] / entry[column]
            if ratio <= ceiling:
                limit = min(limit, max(ratio, 0.0) + DUAL_TOLERANCE / abs(entry[column]))
                candidates[kept] = column
                kept += 1
        count, passed, best, largest = kept, done, -1, 0.0
        for slot in range(done, count):
            column = candidates[slot]
            if reduced[column] / entry[column] <= limit:
                candidates[slot], candidates[passed] = candidates[passed], column
                passed += 1
                needed -= abs(entry[column]) * (point.upper[column] - point.lower[column])
                if abs(entry[column]) > largest:
                    best, largest = signed(column), abs(entry[column])
        if needed <= NOISE:
            for slot in range(done):
                flipped = signed(candidates[slot])
                rises = point.basis[flipped] == LOWER
                value = point.upper[flipped] if rises else point.lower[flipped]
                _add_column(columns, flipped, value - point.x[flipped], pivoting.work)
                point.x[flipped], point.basis[flipped] = value, UPPER if rises else LOWER
            return best, done
        if passed == count:
            break
        done = passed
    return -1, 0


@inner
def _perturb(point: Point) -> None:
    for column in range(len(point.x)):
        if point.basis[column] <= UPPER:
            shift = PERTURBATION * (1 + abs(point.cost[column])) * (1 + column * 0.618034 % 1)
            shift = shift if point.basis[column] == LOWER else -shift
            point.cost[column] += shift
            point.reduced[column] += shift


@inner
def _exchange(
    factors: Factors,
    point: Point,
    pivoting: Pivoting,
    row: int,
    entering: int,
    bound: float,
    sign: float,
) -> None:
    """Move a row's variable to a bound, and put another in its place. Its column is at hand."""
    column, inverse_row, leaving = pivoting.column, pivoting.inverse_row, factors.head[row]
    apply(factors, inverse_row, factors.marks[FIRST], factors.marks[LAST])
    move, weight = (point.x[leaving] - bound) / column[row], point.weight[leaving]
    count = _gather(column, pivoting.nonzero)
    for slot in range(count):
        other = signed(pivoting.nonzero[slot])
        variable, ratio = factors.head[other], column[other] / column[row]
        point.x[variable] -= move * column[other]
        change = ratio * (ratio * weight - 2 * sign * inverse_row[other])
        point.weight[variable] = max(point.weight[variable] + change, 1e-4)
        _score(factors, point, pivoting.score, other)
    point.x[entering], point.x[leaving] = point.x[entering] + move, bound
    point.weight[entering] = max(weight / column[row] ** 2, 1e-4)
    update(factors, column, pivoting.nonzero, count, row)
    factors.head[row] = entering
    _score(factors, point, pivoting.score, row)


@inner
def iterate(
    columns: Lines, rows: Lines, factors: Factors, point: Point, pivoting: Pivoting, room: float
) -> tuple[int, int]:
    """Pivot until done, or until the basis should be factorised again. Also counts the pivots.

    On INFEASIBLE, `inverse_row` is a ray of the dual. On RISEN, the cost has risen by about `room`.
    """
    column, entry = pivoting.column, pivoting.entry
    height, marks, idle, pivots = len(column), factors.marks, 0, 0
    while marks[LAST] - 2 * height < MOST_UPDATES:
        row, count = _leaving_row(factors, point, pivoting)
        if row < 0:
            return OPTIMAL, pivots
        leaving = factors.head[row]
        rises = point.x[leaving] < point.lower[leaving]
        bound, sign = (point.lower[leaving], -1.0) if rises else (point.upper[leaving], 1.0)
        touched = _pivot_row(rows, point, pivoting, count, sign)
        miss = abs(point.x[leaving] - bound)
        entering, flips = _ratio_test(columns, point, pivoting, touched, miss)
        pivot = entry[entering] if entering >= 0 else 1.0
        step = max(point.reduced[entering] / pivot, 0.0) if entering >= 0 else 0.0
        for slot in range(touched):
            point.reduced[pivoting.touched[slot]] -= step * entry[pivoting.touched[slot]]
            entry[pivoting.touched[slot]] = 0.0
        if entering < 0:
            return INFEASIBLE, pivots
        if flips:
            _move_basics(factors, point, pivoting)
        for other in range(height):
            column[other] = 0.0
        _add_column(columns, entering, 1.0, column)
        apply(factors, column, marks[FIRST], marks[LAST])
        if not abs(sign * column[row] - pivot) <= 1e-6 * abs(pivot):
            return FAILED, pivots
        room -= step * (miss + abs(point.x[leaving] - bound)) / 2
        _exchange(factors, point, pivoting, row, entering, bound, sign)
        point.reduced[entering], point.reduced[leaving] = 0.0, -sign * step
        point.basis[entering], point.basis[leaving] = BASIC, LOWER if rises else UPPER
        pivots, idle = pivots + 1, idle + 1 if step < 1e-12 else 0
        if idle == STALLING:
            _perturb(point)
        # Once the updates outweigh the factors, a fresh start is the quicker way.
        stale = marks[USED] > 6 * (factors.begin[2 * height] + height) + len(entry)
        if stale or room < 0:
            return UNFINISHED if stale else RISEN, pivots
    return UNFINISHED, pivots
