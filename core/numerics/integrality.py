"""What follows from integer columns: tighter bounds, and a grain in which the cost moves."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, Ints, product, sum_by
from chainhedge.core.formulation import Program

# Numbers are taken as multiples of this, within this much rounding, or else as having no grain.
_FINEST, _ROUNDING = 2.0**-20, 1e-6


def with_implied_bounds(program: Program) -> Program:
    """Lower the integer columns' upper bounds to what each row, on its own, leaves room for."""
    entries, upper, height = program.matrix.tocoo(), program.upper.copy(), len(program.row_lower)
    row, column = entries.row, entries.col
    for values, side in ((entries.data, program.row_upper), (-entries.data, -program.row_lower)):
        least = product(values, np.where(values > 0, program.lower[column], program.upper[column]))
        sizes = sum_by(row, np.abs(least), height)
        known = np.flatnonzero((side < INF) & (sizes < INF))
        room = np.full(height, INF)
        room[known] = side[known] - sum_by(row, least, height)[known] + NOISE * (1 + sizes[known])
        at = np.flatnonzero((values > 0) & program.integer[column] & (room[row] < INF))
        step = program.step[column[at]]
        steps = np.floor(np.maximum(room[row[at]], 0) / (values[at] * step) + _ROUNDING)
        np.minimum.at(upper, column[at], program.lower[column[at]] + steps * step)
    return replace(program, upper=upper)


def cost_grain(program: Program, column_part: Ints, count: int) -> Floats:
    """For each independent part, a number of which its least cost is a multiple; or 0.

    A continuous column that is the only one in its rows rests on one of them, or on a bound. So it
    moves in the steps that their other terms make.
    """
    entries, whole = program.matrix.tocoo(), program.integer
    row, column, height = entries.row, entries.col, len(program.row_lower)
    sides = np.concatenate([program.row_lower, program.row_upper])
    terms = np.append(entries.data * program.step[column], np.where(np.isinf(sides), 0.0, sides))
    row_grain = _common_divisor(np.append(row, np.tile(np.arange(height), 2)), terms, height)
    row_grain[np.bincount(row, ~whole[column], height) > 1] = np.nan
    own = ~whole[column] & (program.cost[column] != 0)
    rest = np.where(program.cost > 0, program.lower, program.upper)
    steps = np.where(whole, program.step, np.where(np.isinf(rest), 0.0, rest))
    by_rows = program.cost[column[own]] * row_grain[row[own]] / entries.data[own]
    parts = np.append(column_part, column_part[column[own]])
    return np.nan_to_num(_common_divisor(parts, np.append(program.cost * steps, by_rows), count))


def _common_divisor(groups: Ints, values: Floats, count: int) -> Floats:
    """The greatest common divisor of each group's values; NaN if they have none."""
    ticks = np.abs(values) / _FINEST
    whole = np.round(ticks)
    fits = (ticks < 2.0**52) & (np.abs(ticks - whole) <= _ROUNDING * np.minimum(ticks, 1))
    divisor = np.zeros(count, np.int64)
    np.gcd.at(divisor, groups[fits], whole[fits].astype(np.int64))
    return np.where(np.bincount(groups, ~fits, count) > 0, np.nan, divisor * _FINEST)
