"""The inverse of a simplex basis: an LU factorisation and its updates, all as eta matrices.

Singletons are peeled off first (Suhl and Suhl, 1990), which leaves a small nucleus in most bases.
That is eliminated column by column, with threshold pivoting.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.simplex.jit import Indices, inlined, inner, signed

# Where each variable stands.
Basis: TypeAlias = NDArray[np.int8]
LOWER, UPPER, BASIC, FREE = 0, 1, 2, 3
MOST_UPDATES = 100
# The places in `Factors.marks`: the range of etas in use, and the end of their entries.
FIRST, LAST, USED = 0, 1, 2
DROPPED, SINGULAR, THRESHOLD = 1e-14, 1e-9, 0.1


class Lines(NamedTuple):
    """A sparse matrix by columns, or by rows. Its last columns are the identity, for the slacks."""

    start: Indices
    at: Indices
    value: Floats


class Factors(NamedTuple):
    """Eta e divides entry `row[e]` by `pivot[e]`, and takes multiples of it off other entries.

    With m rows, the factorisation's etas end at 2m, where the updates begin. `head` is the basic
    variable of each row, and `readers` are the factorisation's etas that have an entry in it.
    """

    begin: Indices
    end: Indices
    row: Indices
    pivot: Floats
    at: Indices
    value: Floats
    marks: Ints
    head: Ints
    readers_start: Indices
    readers: Indices
    awake: Bools


class Peeling(NamedTuple):
    """The entries left in each basic column and each row; -1 once it has its pivot."""

    in_column: Ints
    in_row: Ints
    waiting: Ints
    rows: Ints


def factors_for(height: int, width: int, entries: int) -> tuple[Factors, Peeling]:
    """Working arrays for a matrix of this size."""
    etas = 2 * height + MOST_UPDATES + 1
    room = 4 * entries + min(height**2, 4_000_000) + (MOST_UPDATES + 5) * height
    begin, end, row = np.zeros((3, etas), np.uint32)
    head, in_row, waiting, rows = np.zeros((4, height), np.int64)
    stores = np.empty(room, np.uint32), np.empty(room), np.zeros(3, np.int64)
    readers = np.zeros(height + 1, np.uint32), np.empty(room, np.uint32), np.zeros(etas, np.bool_)
    return (
        Factors(begin, end, row, np.zeros(etas), *stores, head, *readers),
        Peeling(np.zeros(width, np.int64), in_row, waiting, rows),
    )


@inner
def apply(factors: Factors, vector: Floats, first: int, last: int) -> None:
    """Apply some etas. All of them together solve B x = vector."""
    for eta in range(first, last):
        amount = vector[factors.row[eta]]
        if amount != 0:
            amount = amount / factors.pivot[eta] if abs(amount) > DROPPED else 0.0
            vector[factors.row[eta]] = amount
            for slot in range(factors.begin[eta], factors.end[eta]):
                vector[factors.at[slot]] -= factors.value[slot] * amount


@inner
def solve_transposed(factors: Factors, vector: Floats) -> None:
    """Solve y B = vector. An eta of the factorisation is skipped unless a nonzero has woken it."""
    first, updates, awake = factors.marks[FIRST], 2 * len(vector), factors.awake
    for eta in range(factors.marks[LAST] - 1, updates - 1, -1):
        _apply_transposed(factors, vector, eta)
    for row in range(len(vector)):
        if vector[row] != 0:
            _wake(factors, row)
    for eta in range(updates - 1, first - 1, -1):
        if awake[eta]:
            row = factors.row[eta]
            was_zero = vector[row] == 0
            _apply_transposed(factors, vector, eta)
            if was_zero and vector[row] != 0:
                _wake(factors, signed(row))
    for eta in range(first, updates):
        awake[eta] = False


@inlined
def _apply_transposed(factors: Factors, vector: Floats, eta: int) -> None:
    total = vector[factors.row[eta]]
    for slot in range(factors.begin[eta], factors.end[eta]):
        total -= factors.value[slot] * vector[factors.at[slot]]
    vector[factors.row[eta]] = total / factors.pivot[eta] if abs(total) > DROPPED else 0.0


@inlined
def _wake(factors: Factors, row: int) -> None:
    for slot in range(factors.readers_start[row], factors.readers_start[row + 1]):
        factors.awake[factors.readers[slot]] = True


@inner
def _list_readers(factors: Factors, height: int) -> None:
    start = factors.readers_start
    for row in range(height + 1):
        start[row] = 0
    for filling in range(2):
        for eta in range(factors.marks[FIRST], 2 * height):
            for slot in range(factors.begin[eta], factors.end[eta] + 1):
                reads = factors.at[slot] if slot < factors.end[eta] else factors.row[eta]
                if filling:
                    start[reads] -= 1
                    factors.readers[start[reads]] = eta
                else:
                    start[reads] += 1
        for row in range(0 if filling else height):
            start[row + 1] += start[row]


@inner
def _close(factors: Factors, eta: int, row: int, pivot: float, end: int) -> None:
    factors.begin[eta], factors.end[eta] = factors.marks[USED], end
    factors.row[eta], factors.pivot[eta], factors.marks[USED] = row, pivot, end


@inner
def update(factors: Factors, column: Floats, nonzero: Indices, count: int, row: int) -> None:
    """Put a variable in place of a row's, given its column in terms of the old basis."""
    end = factors.marks[USED]
    for slot in range(count):
        if nonzero[slot] != row:
            factors.at[end], factors.value[end] = nonzero[slot], column[nonzero[slot]]
            end += 1
    _close(factors, factors.marks[LAST], row, column[row], end)
    factors.marks[LAST] += 1


@inner
def _take_column(columns: Lines, factors: Factors, eta: int, column: int, row: int) -> None:
    end, pivot = factors.marks[USED], 1.0
    for slot in range(columns.start[column], columns.start[column + 1]):
        if columns.at[slot] == row:
            pivot = columns.value[slot]
        else:
            factors.at[end], factors.value[end] = columns.at[slot], columns.value[slot]
            end += 1
    _close(factors, eta, row, pivot, end)
    factors.head[row] = column


@inner
def _next_singleton(lines: Lines, line: int, left: Ints) -> int:
    """Where a line's one entry left is; -1 if it is too small to pivot on."""
    for slot in range(lines.start[line], lines.start[line + 1]):
        if left[lines.at[slot]] >= 0 and abs(lines.value[slot]) > SINGULAR:
            return signed(lines.at[slot])
    return -1


@inner
def _strike(lines: Lines, line: int, left: Ints, waiting: Ints, count: int) -> int:
    """Take a line out of the counts of those that cross it, and queue the new singletons."""
    for slot in range(lines.start[line], lines.start[line + 1]):
        other = lines.at[slot]
        if left[other] > 0:
            left[other] -= 1
            if left[other] == 1:
                waiting[count] = other
                count += 1
    return count


@inner
def _count_entries(columns: Lines, peeling: Peeling, basis: Basis) -> None:
    in_column, in_row, height = peeling.in_column, peeling.in_row, len(peeling.in_row)
    width, size = len(basis) - height, 0
    for row in range(height):
        in_row[row], in_column[width + row] = -1 if basis[width + row] == BASIC else 0, -1
    for column in range(width):
        in_column[column] = -1
        if basis[column] == BASIC and size == height:
            basis[column] = LOWER
        if basis[column] == BASIC:
            in_column[column], size = 0, size + 1
            for slot in range(columns.start[column], columns.start[column + 1]):
                if in_row[columns.at[slot]] >= 0:
                    in_row[columns.at[slot]] += 1
                    in_column[column] += 1


@inner
def _those_between(counts: Ints, least: int, most: int, found: Ints) -> int:
    count = 0
    for line in range(len(counts)):
        if least <= counts[line] <= most:
            found[count] = line
            count += 1
    return count


@inner
def factorise(
    columns: Lines, rows: Lines, factors: Factors, peeling: Peeling, basis: Basis, work: Floats
) -> bool:
    """Factorise a basis, and mend it with slacks if it is singular. False if there is no room."""
    in_column, in_row, waiting = peeling.in_column, peeling.in_row, peeling.waiting
    height, one = len(in_row), signed(1)
    factors.marks[USED], forward, backward = 0, signed(0), 2 * height
    for row in range(height):
        factors.head[row], work[row] = len(basis) - height + row, 0.0
    _count_entries(columns, peeling, basis)
    count = _those_between(in_column, one, one, waiting)
    while count > 0:
        own = waiting[count - 1]
        count, other = count - 1, _next_singleton(columns, own, in_row)
        if other >= 0:
            backward -= 1
            _take_column(columns, factors, backward, own, other)
            in_column[own] = in_row[other] = -1
            count = _strike(rows, other, in_column, waiting, count)
    count = _those_between(in_row, one, one, waiting)
    while count > 0:
        own = waiting[count - 1]
        count, other = count - 1, _next_singleton(rows, own, in_column)
        if other >= 0:
            _take_column(columns, factors, forward, other, own)
            forward += 1
            in_column[other] = in_row[own] = -1
            count = _strike(columns, other, in_row, waiting, count)
    forward, backward = _eliminate(columns, factors, peeling, basis, work, forward, backward)
    for eta in range(forward - 1, -1, -1):
        backward -= 1
        factors.begin[backward], factors.end[backward] = factors.begin[eta], factors.end[eta]
        factors.row[backward], factors.pivot[backward] = factors.row[eta], factors.pivot[eta]
    factors.marks[FIRST], factors.marks[LAST] = backward, 2 * height
    _list_readers(factors, height)
    return forward >= 0


@inner
def _take_sparsest(waiting: Ints, count: int, in_column: Ints) -> int:
    best = 0
    for slot in range(1, count):
        if in_column[waiting[slot]] < in_column[waiting[best]]:
            best = slot
    column, waiting[best] = waiting[best], waiting[count - 1]
    return signed(column)


@inner
def _pivot_among(rows: Ints, size: int, in_row: Ints, work: Floats) -> int:
    """The sparsest row without a pivot whose entry is large enough; -1 if there is none."""
    largest, best = 0.0, -1
    for place in range(size):
        if in_row[rows[place]] > 0:
            largest = max(largest, abs(work[rows[place]]))
    for place in range(size):
        row = rows[place]
        stable = in_row[row] > 0 and abs(work[row]) > max(THRESHOLD * largest, SINGULAR)
        if stable and (best < 0 or in_row[row] < in_row[best]):
            best = row
    return best


@inner
def _store(
    factors: Factors, peeling: Peeling, size: int, work: Floats, end: int, pivot: float
) -> int:
    """Move entries of the nucleus to an eta: L's, divided by a pivot; or without one, U's."""
    for place in range(size):
        row = peeling.rows[place]
        if work[row] != 0 and (peeling.in_row[row] > 0) == (pivot != 0):
            if abs(work[row]) > DROPPED:
                factors.at[end], factors.value[end] = row, work[row] / pivot if pivot else work[row]
                end += 1
            work[row] = 0.0
    return end


@inner
def _eliminate(
    columns: Lines,
    factors: Factors,
    peeling: Peeling,
    basis: Basis,
    work: Floats,
    forward: int,
    backward: int,
) -> tuple[int, int]:
    """Factorise the nucleus. Returns where the etas of L end, or -1, and where those of U begin."""
    in_column, in_row, waiting, rows = peeling
    height, peeled, none = len(in_row), forward, signed(0)
    size = _those_between(in_row, none, height, rows)
    # From here on, a row of the nucleus counts 0 only once it has its pivot.
    for place in range(size):
        in_row[rows[place]] += 1
    for count in range(_those_between(in_column, none, height, waiting), 0, -1):
        if factors.marks[USED] + (MOST_UPDATES + 4) * height > len(factors.at):
            return -1, backward
        column, end = _take_sparsest(waiting, count, in_column), factors.marks[USED]
        for slot in range(columns.start[column], columns.start[column + 1]):
            if in_row[columns.at[slot]] >= 0:
                work[columns.at[slot]] = columns.value[slot]
            else:
                factors.at[end], factors.value[end] = columns.at[slot], columns.value[slot]
                end += 1
        apply(factors, work, peeled, forward)
        end, row = (
            _store(factors, peeling, size, work, end, 0.0),
            _pivot_among(rows, size, in_row, work),
        )
        if row < 0:
            basis[column] = LOWER
            _store(factors, peeling, size, work, end, 1.0)
            continue
        backward, pivot = backward - 1, work[row]
        _close(factors, backward, row, pivot, end)
        factors.head[row], in_row[row], work[row] = column, 0, 0.0
        _close(factors, forward, row, 1.0, _store(factors, peeling, size, work, end, pivot))
        forward += factors.marks[USED] > end
    for place in range(size):
        if in_row[rows[place]] > 0:
            basis[len(basis) - height + rows[place]] = BASIC
    return forward, backward
