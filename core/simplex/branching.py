"""Depth-first branch and bound on the dual simplex, for many independent programs.

A node is closed only by the bound of its duals or by a checked ray, so the bounds are proven. The
solutions are the caller's to check.
"""

from typing import NamedTuple

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, Ints
from chainhedge.core.simplex.batch import LEAST_VIOLATION, MOST_SETBACKS, Workspace, bound_of_duals
from chainhedge.core.simplex.dual import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    RISEN,
    Pivoting,
    Point,
    iterate,
    set_duals,
    set_reduced_costs,
    set_values,
)
from chainhedge.core.simplex.factors import Basis, Lines, Peeling, factorise
from chainhedge.core.simplex.jit import inlined, inner, kernel

# Why a search has returned.
EXHAUSTED, PAUSED = 0, 1
# The places in `Path.marks` and in `Path.bounds`.
DEPTH, CHANGES, FACTORISED = 0, 1, 2
CLOSED, CURRENT = 0, 1
WHOLE = 10 * NOISE
# A better solution gains a whole grain, but for rounding.
NEARLY_ONE = 0.999
# From this fraction on, the upper branch comes first. It fixes more, so it finds solutions sooner.
ROUND_UP = 0.3


class Programs(NamedTuple):
    """Independent programs, one after another, each with its columns and then its slacks.

    Indices in `columns` and `rows` are a program's own. A search changes the bounds.
    """

    first_variable: Ints
    first_row: Ints
    columns: Lines
    rows: Lines
    cost: Floats
    lower: Floats
    upper: Floats
    step: Floats
    basis: Basis
    # For each variable, down and then up: the bound's gains for each unit of push, and their count.
    history: Floats
    # For each program, a number of which its least cost is a multiple; or 0.
    grain: Floats


class Findings(NamedTuple):
    """For each program; `x` is by variable. Only solutions below `cutoff` are sought."""

    status: Ints
    nodes: Ints
    cutoff: Floats
    bound: Floats
    x: Floats


class Path(NamedTuple):
    """The way from the root to the current node."""

    marks: Ints
    bounds: Floats
    # By depth: the column branched on, its value, the bound before, and the changes before.
    column: Ints
    value: Floats
    bound: Floats
    changes: Ints
    # 0 is down and 1 is up. 2 more means that the other branch is done.
    side: Ints
    # The bounds to restore.
    changed: Ints
    old_lower: Floats
    old_upper: Floats


class Rules(NamedTuple):
    """When the search of one program ends."""

    most_nodes: int
    gap: float


def path_for(room: int) -> Path:
    """A path at the root, with room for so many changes of bounds."""
    column, changes, side, changed = np.zeros((4, room), np.int64)
    value, bound, lower, upper = np.zeros((4, room))
    marks, bounds = np.zeros(3, np.int64), np.array([INF, -INF])
    return Path(marks, bounds, column, value, bound, changes, side, changed, lower, upper)


@inner
def _solve_node(space: Workspace, cost: Floats, path: Path, cutoff: float) -> tuple[int, float]:
    """The LP's status and a proven bound. It stops as soon as that passes the cutoff."""
    columns, rows, factors, peeling, point, pivoting, duals = space
    setbacks, ended, total = 0, FAILED, 0
    while setbacks <= MOST_SETBACKS and total <= 1000 + 20 * len(cost):
        if not path.marks[FACTORISED]:
            if not factorise(columns, rows, factors, peeling, point.basis, duals):
                break
            path.marks[FACTORISED] = 1
        set_duals(rows, factors, point, duals)
        bound = bound_of_duals(columns, point, duals)[0]
        if bound >= cutoff or ended == OPTIMAL:
            perturbed = False
            for variable in range(len(cost)):
                perturbed |= point.cost[variable] != cost[variable]
                point.cost[variable] = cost[variable]
            if not perturbed:
                return OPTIMAL if bound > -INF else FAILED, bound
            ended = FAILED
            continue
        set_values(columns, factors, point, pivoting)
        ended, pivots = iterate(columns, rows, factors, point, pivoting, cutoff - bound)
        total += 1 + pivots
        if ended == INFEASIBLE:
            for row in range(len(duals)):
                duals[row] = pivoting.inverse_row[row]
            set_reduced_costs(rows, point, duals, 0.0)
            bound, size = bound_of_duals(columns, point, duals)
            if bound > LEAST_VIOLATION * (1 + size):
                return INFEASIBLE, INF
            ended = FAILED
        setbacks += ended == FAILED
        path.marks[FACTORISED] = ended in (OPTIMAL, RISEN)
    return FAILED, -INF


@inner
def _branching_column(point: Point, step: Floats, history: Floats) -> int:
    """The fractional column whose two branches promise most, by pseudo-costs; or -1."""
    best, most, gains, tries = -1, -1.0, 1e-9, 1e-9
    for filling in range(2):
        for column in range(len(step)):
            if step[column] == 0 or point.lower[column] == point.upper[column]:
                continue
            steps = point.x[column] / step[column]
            part, at = steps - np.floor(steps), 4 * column
            if not WHOLE < part < 1 - WHOLE:
                continue
            if not filling:
                gains += history[at] + history[at + 1]
                tries += history[at + 2] + history[at + 3]
                continue
            usual = gains / tries + 1e-9
            down = (history[at] + usual) / (history[at + 2] + 1) * part
            up = (history[at + 1] + usual) / (history[at + 3] + 1) * (1 - part)
            if down * up > most:
                best, most = column, down * up
    return best


@inlined
def _narrow(point: Point, path: Path, column: int, lower: float, upper: float) -> None:
    at = path.marks[CHANGES]
    path.changed[at] = column
    path.old_lower[at], path.old_upper[at] = point.lower[column], point.upper[column]
    point.lower[column] = max(lower, point.lower[column])
    point.upper[column] = min(upper, point.upper[column])
    path.marks[CHANGES] += 1


@inner
def _enter(point: Point, step: Floats, path: Path) -> None:
    """Take the branch that the path ends in."""
    depth = path.marks[DEPTH] - 1
    column, rises = path.column[depth], path.side[depth] % 2
    below = np.floor(path.value[depth]) * step[column]
    _narrow(point, path, column, below + step[column] if rises else -INF, INF if rises else below)
    path.bounds[CURRENT] = path.bound[depth]


@inner
def _backtrack(point: Point, step: Floats, path: Path) -> bool:
    """Go to the deepest branch that is left. False if there is none."""
    marks = path.marks
    while marks[DEPTH] > 0 and path.side[marks[DEPTH] - 1] > 1:
        marks[DEPTH] -= 1
    while marks[CHANGES] > (path.changes[marks[DEPTH] - 1] if marks[DEPTH] else 0):
        marks[CHANGES] -= 1
        column = path.changed[marks[CHANGES]]
        point.lower[column] = path.old_lower[marks[CHANGES]]
        point.upper[column] = path.old_upper[marks[CHANGES]]
    if not marks[DEPTH]:
        return False
    path.side[marks[DEPTH] - 1] = 3 - path.side[marks[DEPTH] - 1]
    _enter(point, step, path)
    return True


@inner
def _fix_by_reduced_cost(
    point: Point, step: Floats, path: Path, bound: float, cutoff: float
) -> None:
    """A column that cannot move one step without passing the cutoff stays put."""
    for column in range(len(step)):
        moved = bound + abs(point.reduced[column]) * step[column]
        if moved >= cutoff and point.lower[column] < point.upper[column]:
            rest = point.lower[column] if point.reduced[column] > 0 else point.upper[column]
            if abs(rest) < INF:
                _narrow(point, path, column, rest, rest)
                path.bounds[CLOSED] = min(path.bounds[CLOSED], moved)


@inner
def _learn(history: Floats, path: Path, bound: float) -> None:
    depth = path.marks[DEPTH] - 1
    if depth >= 0 and bound < INF:
        side, part = path.side[depth] % 2, path.value[depth] - np.floor(path.value[depth])
        at = 4 * path.column[depth] + side
        history[at] += max(bound - path.bound[depth], 0.0) / max(abs(side - part), 0.01)
        history[at + 2] += 1


@inner
def _keep_solution(
    point: Point, programs: Programs, own: int, findings: Findings, gap: float
) -> None:
    first, value = programs.first_variable[own], 0.0
    for variable in range(len(point.x)):
        findings.x[first + variable] = point.x[variable]
        value += programs.cost[first + variable] * point.x[variable]
    spared = max(gap * abs(value), NEARLY_ONE * programs.grain[own])
    findings.cutoff[own] = min(value - spared, findings.cutoff[own])


@inner
def _search(
    space: Workspace, programs: Programs, own: int, findings: Findings, path: Path, rules: Rules
) -> int:
    first, last = programs.first_variable[own], programs.first_variable[own + 1]
    cost, step, point = programs.cost[first:last], programs.step[first:last], space.point
    history = programs.history[4 * first : 4 * last]
    for _ in range(rules.most_nodes):
        cutoff, bound, column = findings.cutoff[own], path.bounds[CURRENT], -1
        if bound < cutoff:
            status, found = _solve_node(space, cost, path, cutoff)
            findings.nodes[own] += 1
            _learn(history, path, min(found, cutoff) if status != OPTIMAL else found)
            bound = path.bounds[CURRENT] = max(bound, found)
            if status == OPTIMAL and bound < cutoff:
                column = _branching_column(point, step, history)
                if column >= 0:
                    _fix_by_reduced_cost(point, step, path, found, cutoff)
                else:
                    _keep_solution(point, programs, own, findings, rules.gap)
        depth = path.marks[DEPTH]
        # The path keeps room to fix every column.
        if column >= 0 and path.marks[CHANGES] + len(cost) + 1 < len(path.changed):
            steps = point.x[column] / step[column]
            path.column[depth], path.value[depth], path.bound[depth] = column, steps, bound
            path.changes[depth] = path.marks[CHANGES]
            path.side[depth] = steps - np.floor(steps) >= ROUND_UP
            path.marks[DEPTH] += 1
            _enter(point, step, path)
        else:
            path.bounds[CLOSED] = min(path.bounds[CLOSED], bound)
            if not _backtrack(point, step, path):
                return EXHAUSTED
    return PAUSED


@inner
def _workspace_of(space: Workspace, programs: Programs, own: int) -> Workspace:
    """The working arrays, cut to one program's size."""
    first, last = programs.first_variable[own], programs.first_variable[own + 1]
    top, bottom = programs.first_row[own], programs.first_row[own + 1]
    width, height, point, pivoting = last - first, bottom - top, space.point, space.pivoting
    for variable in range(width):
        point.cost[variable], point.weight[variable] = programs.cost[first + variable], 1.0
    columns, rows, peeling = programs.columns, programs.rows, space.peeling
    return Workspace(
        Lines(columns.start[first : last + 1], columns.at, columns.value),
        Lines(rows.start[top : bottom + 1], rows.at, rows.value),
        space.factors,
        Peeling(peeling.in_column[:width], peeling.in_row[:height], peeling.waiting, peeling.rows),
        Point(
            point.cost[:width],
            programs.lower[first:last],
            programs.upper[first:last],
            point.x[:width],
            point.reduced[:width],
            point.weight[:width],
            programs.basis[first:last],
        ),
        Pivoting(
            pivoting.inverse_row[:height],
            pivoting.column[:height],
            pivoting.work[:height],
            pivoting.entry[:width],
            pivoting.score[:height],
            pivoting.nonzero,
            pivoting.touched,
            pivoting.candidates,
        ),
        space.duals[:height],
    )


@kernel
def solve_blocks(
    space: Workspace, programs: Programs, findings: Findings, path: Path, which: Ints, rules: Rules
) -> None:
    """Search some programs from their roots."""
    for own in which:
        path.marks[DEPTH] = path.marks[CHANGES] = path.marks[FACTORISED] = 0
        path.bounds[CLOSED], path.bounds[CURRENT] = INF, -INF
        status = _search(_workspace_of(space, programs, own), programs, own, findings, path, rules)
        bound = min(path.bounds[CLOSED], INF if status == EXHAUSTED else path.bounds[CURRENT])
        for depth in range(path.marks[DEPTH]):
            bound = min(bound, path.bound[depth] if path.side[depth] < 2 else INF)
        if programs.grain[own] > 0:
            bound = np.ceil(bound / programs.grain[own] - 1e-4) * programs.grain[own]
        findings.status[own], findings.bound[own] = status, bound
