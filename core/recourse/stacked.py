"""Every recourse block in one program, and the independent parts into which that falls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats, Ints, Sparse, components
from chainhedge.core.formulation import Blocks, Program


@dataclass(frozen=True)
class Stacked:
    """`program` is for a plan of zeros, but with every switch on. Its matrix is block diagonal.

    Blocks are numbered through all families. No row joins two parts, and no part spans two blocks.
    """

    families: Sequence[Blocks]
    program: Program
    link: Sparse
    switch: Ints
    column_block: Ints
    column_part: Ints
    row_part: Ints
    part_block: Ints

    @classmethod
    def of(cls, families: Sequence[Blocks], plan_size: int) -> "Stacked":
        """The blocks of some families, in their order."""

        def joined(values: Callable[[Blocks], Floats | Ints]) -> Floats:
            each = ((len(blocks), values(blocks)) for blocks in families)
            return np.concatenate([np.broadcast_to(v, (n, v.shape[-1])).ravel() for n, v in each])

        heights, widths = np.repeat([b.matrix.shape for b in families], _sizes(families), 0).T
        row_block, column_block = (np.repeat(np.arange(len(n)), n) for n in (heights, widths))
        tops, lefts = np.cumsum(heights) - heights, np.cumsum(widths) - widths
        entries, links = (
            np.repeat(counts, _sizes(families))
            for counts in zip(*((b.matrix.nnz, len(b.link.rows)) for b in families), strict=True)
        )
        starts = np.append(0, np.cumsum(joined(lambda b: np.diff(b.matrix.indptr))))
        columns = joined(lambda b: b.matrix.indices) + np.repeat(lefts, entries)
        shape = len(row_block), len(column_block)
        matrix = csr_array((joined(lambda b: b.matrix.data), columns, starts), shape)
        linked = (
            joined(lambda b: b.link.rows) + np.repeat(tops, links),
            joined(lambda b: b.link.columns),
        )
        program = Program(
            joined(lambda b: b.cost),
            joined(lambda b: b.lower),
            joined(lambda b: b.upper[:, b.upper_index]),
            joined(lambda b: b.step),
            matrix,
            joined(lambda b: b.row_lower),
            joined(lambda b: b.row_upper),
        )
        column_part, row_part = _parts(matrix)
        part_block = np.zeros(1 + max(column_part.max(), row_part.max(initial=0)), np.int64)
        part_block[column_part], part_block[row_part] = column_block, row_block
        link = csr_array((joined(lambda b: b.link.values), linked), (shape[0], plan_size))
        switch = joined(lambda b: b.switch).astype(np.int64)
        return cls(families, program, link, switch, column_block, column_part, row_part, part_block)

    def at(self, plan: Floats) -> Program:
        """The program with the plan fixed."""
        program, shift = self.program, self.link @ plan
        return replace(
            program,
            upper=program.upper * np.append(plan, 1.0)[self.switch],
            row_lower=program.row_lower - shift,
            row_upper=program.row_upper - shift,
        )

    def by_family(self, values: Floats) -> list[Floats]:
        """A value for each column, as an array by block and column for each family."""
        return [values[first:last].reshape(shape) for first, last, shape in self._spans]

    @cached_property
    def _spans(self) -> list[tuple[int, int, tuple[int, int]]]:
        shapes = [(len(blocks), blocks.width) for blocks in self.families]
        ends = np.cumsum([count * width for count, width in shapes]).tolist()
        return list(zip([0, *ends[:-1]], ends, shapes, strict=True))

    @cached_property
    def state(self) -> Ints:
        """The state of each block."""
        return np.concatenate([blocks.state for blocks in self.families])

    @cached_property
    def places(self) -> list[tuple[Blocks, int]]:
        """Each block's family, and its position there."""
        return [(blocks, block) for blocks in self.families for block in range(len(blocks))]

    def columns_of(self, block: int) -> slice:
        """Where a block's columns lie."""
        return slice(*np.searchsorted(self.column_block, [block, block + 1]))


def _sizes(families: Sequence[Blocks]) -> list[int]:
    return [len(blocks) for blocks in families]


def _parts(matrix: Sparse) -> list[Ints]:
    entries, (height, width) = matrix.tocoo(), matrix.shape
    least = components(entries.row + width, entries.col, height + width)
    return np.split(np.unique(least, return_inverse=True)[1], [width])
