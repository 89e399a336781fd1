"""The compiled branch and bound, for callers in Python."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.core.formulation import Program
from chainhedge.core.simplex.batch import Workspace
from chainhedge.core.simplex.branching import (
    NEARLY_ONE,
    PAUSED,
    Findings,
    Path,
    Programs,
    Rules,
    path_for,
    solve_blocks,
)
from chainhedge.core.simplex.dual import workspace_for
from chainhedge.core.simplex.factors import BASIC, LOWER, Lines, factors_for

# General integers may be branched on many times. A deeper node is left open.
SPARE_DEPTH = 1000
# The clock is read after about this much work, counted in nodes times variables.
WORK_AT_ONCE = 4_000_000


class CompiledMips:
    """A program that falls into independent parts, which keep their bases and pseudo-costs.

    Its costs and bounds may change from one `load` to the next.
    """

    def __init__(self, program: Program, column_part: Ints, row_part: Ints) -> None:
        (height, size), part = program.matrix.shape, np.concatenate([column_part, row_part])
        self.count = int(part.max()) + 1
        # Where each column, each row's slack, and each row stands.
        place, row_place = (np.argsort(np.argsort(p, kind="stable")) for p in (part, row_part))
        self._columns, self._slacks = place[:size], place[size:]
        first, top = (
            np.append(0, np.cumsum(np.bincount(p, minlength=self.count))) for p in (part, row_part)
        )
        entries = program.matrix.tocoo()
        rows = np.append(row_place[entries.row], row_place)
        variables = np.append(place[entries.col], self._slacks)
        whole = csr_array(
            (np.append(entries.data, np.ones(height)), (rows, variables)), (height, len(part))
        )
        whole.eliminate_zeros()
        by_column = whole.tocsc()
        local_row = np.arange(height) - np.repeat(top[:-1], np.diff(top))
        local_variable = np.arange(len(part)) - np.repeat(first[:-1], np.diff(first))
        by_variable, by_row = (
            Lines(each.indptr.astype(np.uint32), local[each.indices].astype(np.uint32), each.data)
            for each, local in ((by_column, local_row), (whole, local_variable))
        )
        cost, lower, upper, step = np.zeros((4, len(part)))
        basis = np.full(len(part), LOWER, np.int8)
        step[self._columns], basis[self._slacks] = program.step, BASIC
        history, grain = np.zeros(4 * len(part)), np.zeros(self.count)
        self.programs = Programs(
            first, top, by_variable, by_row, cost, lower, upper, step, basis, history, grain
        )
        self._sizes = tuple(int(np.diff(each).max()) for each in (top, first, whole.indptr[top]))
        self.most_nodes = max(WORK_AT_ONCE // self._sizes[1], 1)
        self._spaces = [self._new_workspace()]
        self.load(program)

    def _new_workspace(self) -> tuple[Workspace, Path]:
        height, width, entries = self._sizes
        space = Workspace(
            self.programs.columns,
            self.programs.rows,
            *factors_for(height, width, entries),
            *workspace_for(height, width),
            np.zeros(height),
        )
        return space, path_for(3 * width + SPARE_DEPTH)

    def load(self, program: Program, grain: Floats | float = 0.0) -> None:
        """Take a program's costs and bounds, and forget what was found."""
        own, columns, slacks = self.programs, self._columns, self._slacks
        own.cost[columns], own.grain[:] = program.cost, grain
        own.lower[columns], own.upper[columns] = program.lower, program.upper
        own.lower[slacks], own.upper[slacks] = -program.row_upper, -program.row_lower
        status, nodes = np.zeros((2, self.count), np.int64)
        cutoff, bound = np.full(self.count, INF), np.full(self.count, -INF)
        self.findings = Findings(status, nodes, cutoff, bound, np.full(len(own.cost), np.nan))

    def seek_below(self, values: Floats, gap: float) -> None:
        """Seek only what beats a known value of each part, which may be infinite, by a gap."""
        sizes = np.abs(np.where(values < INF, values, 0.0))
        self.findings.cutoff[:] = values - np.maximum(gap * sizes, NEARLY_ONE * self.programs.grain)

    @property
    def paused(self) -> Bools:
        """The parts whose search ran out of nodes."""
        return np.asarray(self.findings.status == PAUSED)

    @property
    def x(self) -> Floats:
        """The last solution of each part, by column; NaN where there is none."""
        return self.findings.x[self._columns]

    def search(
        self, parts: Ints, rules: Rules, time_left: Callable[[], float], threads: int = 1
    ) -> None:
        """Fill in the findings of some parts, as far as the time goes."""
        at_once = max(min(self.most_nodes // rules.most_nodes, len(parts) // threads**3), 1)
        lots = iter(np.split(parts, np.arange(at_once, len(parts), at_once)))
        self._spaces += [self._new_workspace() for _ in range(threads - len(self._spaces))]

        def work(thread: int) -> None:
            space, path = self._spaces[thread]
            for lot in lots:
                if time_left() > 0:
                    solve_blocks(space, self.programs, self.findings, path, lot, rules)

        if threads == 1:
            return work(0)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, range(threads)))
        return None
