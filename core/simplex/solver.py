"""The compiled dual simplex on one matrix, for callers in Python."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats, Ints, Sparse
from chainhedge.core.formulation import Blocks
from chainhedge.core.simplex.batch import UNKNOWN, Answers, Batch, Workspace, solve_blocks
from chainhedge.core.simplex.dual import workspace_for
from chainhedge.core.simplex.factors import BASIC, Basis, Lines, factors_for


class DualSimplex:
    """The working arrays for a matrix. One thread at a time may use them."""

    def __init__(self, matrix: Sparse) -> None:
        height, width = matrix.shape
        ends = matrix.indptr[1:]
        entries = (
            np.insert(matrix.data, ends, 1.0),
            np.insert(matrix.indices, ends, width + np.arange(height)),
        )
        whole = csr_array(
            (*entries, matrix.indptr + np.arange(height + 1)), (height, width + height)
        )
        whole.eliminate_zeros()
        point, pivoting = workspace_for(height, width + height)
        point.basis[width:], point.weight[:] = BASIC, 1.0
        self.weights, self.most_pivots = point.weight, 1000 + 20 * (height + width)
        factors, peeling = factors_for(height, width + height, whole.nnz)
        lines = _lines(whole.tocsc()), _lines(whole)
        self._space = Workspace(*lines, factors, peeling, point, pivoting, np.zeros(height))

    def solve(self, batch: Batch, answers: Answers, blocks: Ints, most_pivots: int = 0) -> None:
        """Fill in the answers of some blocks."""
        blocks = np.ascontiguousarray(blocks, np.int64)
        solve_blocks(self._space, batch, answers, blocks, most_pivots or self.most_pivots)


def unknown_bases(blocks: Blocks) -> Basis:
    """A basis for each block, none of which is known yet."""
    return np.full((len(blocks), sum(blocks.matrix.shape)), UNKNOWN, np.int8)


def batch_of(blocks: Blocks, plan: Floats, bases: Basis) -> Batch:
    """Numba would compile again for an array of another layout or type."""
    link = blocks.link
    arrays = (
        *(blocks.cost, blocks.lower, blocks.upper, blocks.upper_index, blocks.switch),
        *(blocks.row_lower, blocks.row_upper, link.rows, link.columns, link.values),
        *(blocks.shortage, plan),
    )
    whole = ("upper_index", "switch", "link_rows", "link_columns")
    typed: dict[str, Any] = {
        name: np.require(values, np.int64 if name in whole else np.float64, ["C", "W"])
        for name, values in zip(Batch._fields, arrays, strict=False)
    }
    return Batch(**typed, bases=bases)


def answers_for(batch: Batch, *, in_full: bool) -> Answers:
    """Room for the answers, with the solutions and duals if `in_full`."""
    count, width = len(batch.bases), len(batch.lower)
    status, pivots = np.zeros((2, count), np.int64)
    cost, bound, shortage = np.zeros((3, count))
    x, duals = (np.zeros((count * in_full, n)) for n in (width, batch.bases.shape[1] - width))
    slope = np.zeros((count, len(batch.plan)))
    return Answers(status, pivots, cost, bound, shortage, slope, x, duals)


def _lines(matrix: Any) -> Lines:
    return Lines(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
