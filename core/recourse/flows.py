"""Recognises recourse blocks that are flows in a network, and solves them as such."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import HUGE, INF, NOISE, Floats, Ints, components
from chainhedge.core.formulation import Blocks
from chainhedge.core.recourse.linear import FEASIBILITY_TOLERANCE, LinearBlocks, block_response
from chainhedge.core.recourse.outcome import Response

if TYPE_CHECKING:
    from chainhedge.core.simplex.network import Answers


@dataclass(frozen=True)
class Graph:
    """The ends of an arc for each column, then of one for each row, which carries its activity.

    Rows are nodes, and one more node is the root.
    """

    tail: Ints
    head: Ints


def graph_of(blocks: Blocks) -> Graph | None:
    """The blocks' network, if flipping some rows leaves each column at most a +1 and a -1."""
    matrix = blocks.matrix.tocsc()
    counts = np.diff(matrix.indptr)
    if (np.abs(matrix.data) != 1).any() or counts.max(initial=0) > 2:
        return None
    if not _suits_simplex(blocks):
        return None
    root = matrix.shape[0]
    pairs = matrix.indptr[:-1][counts == 2]
    alike = matrix.data[pairs] == matrix.data[pairs + 1]
    signs = _row_signs(root, matrix.indices[pairs], matrix.indices[pairs + 1], alike)
    if signs is None:
        return None
    tail, head = np.full((2, blocks.width), root)
    column = np.repeat(np.arange(blocks.width), counts)
    enters = matrix.data * signs[matrix.indices] > 0
    head[column[enters]] = matrix.indices[enters]
    tail[column[~enters]] = matrix.indices[~enters]
    rows = np.arange(root)
    return Graph(
        np.concatenate([tail, np.where(signs > 0, rows, root)]),
        np.concatenate([head, np.where(signs > 0, root, rows)]),
    )


def _suits_simplex(blocks: Blocks) -> bool:
    # The first tree has all prices at 0, so a column that pays must have a bound to rest on.
    unlimited = np.isinf(blocks.upper.max(axis=0))[blocks.upper_index]
    if np.isinf(blocks.lower).any() or ((blocks.cost < 0).any(axis=0) & unlimited).any():
        return False
    # A tree stays dual feasible from block to block only while the same bounds are infinite.
    bounds = blocks.row_lower, blocks.row_upper, blocks.upper
    if blocks.has_crossed_bounds or any((np.isinf(b) != np.isinf(b[0])).any() for b in bounds):
        return False
    # Flows are added up in floating point, in which a huge one would swallow the others.
    numbers = *bounds, blocks.lower, blocks.link.values
    return all(np.abs(each[np.isfinite(each)]).max(initial=0) <= HUGE for each in numbers)


def _row_signs(height: int, one: Ints, other: Ints, opposed: Ints) -> Floats | None:
    """Two-colour the rows, through a graph with a plain and a flipped copy of each."""
    starts = np.concatenate([one, one + height])
    ends = np.concatenate([other + height * opposed, other + height * (1 - opposed)])
    component = components(starts, ends, 2 * height)
    plain, flipped = component[:height], component[height:]
    return None if (plain == flipped).any() else np.where(plain < flipped, 1.0, -1.0)


class FlowBlocks:
    """Network blocks, each of which keeps its own spanning tree from plan to plan."""

    def __init__(self, blocks: Blocks, plan_size: int, graph: Graph) -> None:
        from chainhedge.core.simplex import network as simplex

        self._blocks, self._plan_size = blocks, plan_size
        height, arcs, link = blocks.matrix.shape[0], len(graph.tail), blocks.link
        self._cost = np.pad(blocks.cost, ((0, 0), (0, height)))
        self._upper_index = blocks.upper_index.astype(np.uint32)
        self._trees = np.tile(np.arange(blocks.width, arcs, dtype=np.uint32), (len(blocks), 1))
        entries, ones = np.arange(len(link.rows)), np.ones(len(link.rows))
        self._into_rows = csr_array((ones, (link.rows, entries)), shape=(height, len(entries)))
        self._into_plan = csr_array((ones, (link.columns, entries)), (plan_size, len(entries)))
        sides = np.abs(np.concatenate([blocks.row_lower.ravel(), blocks.row_upper.ravel()]))
        self._tolerance = max(FEASIBILITY_TOLERANCE * sides[sides > 0].min(initial=1.0), NOISE)

        ends = np.concatenate([graph.tail, graph.head])
        slots = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[slots], np.arange(height + 2))
        indices = (graph.tail, graph.head, starts, slots % arcs, np.roll(ends, arcs)[slots])
        tail, head, first, arc, neighbour = (each.astype(np.uint32) for each in indices)
        low = np.pad(blocks.lower, (0, height))
        self._network = simplex.Network(tail, head, first, arc, neighbour, low, np.zeros(arcs))
        self._space = simplex.space_for(arcs, height + 1)

    def respond(self, plan: Floats) -> Response:
        """The response of each block."""
        answers = self._solve(plan, slice(None), with_flows=False)
        if answers is None:
            return self._fallback.respond(plan)
        cost = np.where(answers.status, INF, answers.value)
        return block_response(plan, cost, answers.shortage, answers.value, answers.slope)

    def solutions(self, plan: Floats) -> Floats:
        """The cheapest recourse by block and column; NaN where a block has none."""
        answers = self._solve(plan, slice(None), with_flows=True)
        if answers is None:
            return self._fallback.solutions(plan)
        answers.flows[answers.status != 0] = np.nan
        return answers.flows

    def solution_at(self, block: int, plan: Floats, cost: Floats) -> Floats | None:
        """One block's cheapest recourse at other costs; None if it has none."""
        answers = self._solve(plan, slice(block, block + 1), with_flows=True, cost=cost)
        if answers is None:
            return self._fallback.solution_at(block, plan, cost)
        return None if answers.status[0] else np.asarray(answers.flows[0])

    @cached_property
    def _fallback(self) -> LinearBlocks:
        return LinearBlocks(self._blocks, self._plan_size)

    def _solve(
        self, plan: Floats, part: slice, *, with_flows: bool, cost: Floats | None = None
    ) -> "Answers | None":
        """None if the simplex gave up on some block."""
        from chainhedge.core.simplex import network as simplex

        def rows_of(values: Floats) -> Floats:
            return values if len(values) == 1 else values[part]

        blocks, trees, network = self._blocks, self._trees[part], self._network
        count, height = trees.shape
        costs = rows_of(self._cost)
        if cost is not None:
            # At other costs, only the first tree is sure to be dual feasible.
            costs = np.append(cost, np.zeros(height))[None]
            trees = np.arange(blocks.width, blocks.width + height, dtype=np.uint32)[None]
        link_values = rows_of(blocks.link.values)
        linked = link_values.size > 0
        shift = (self._into_rows @ (link_values * plan[blocks.link.columns]).T).T if linked else 0.0
        row_lower, row_upper = np.empty((2, count, height))
        row_lower[:] = rows_of(blocks.row_lower) - shift
        row_upper[:] = rows_of(blocks.row_upper) - shift
        opening = np.append(plan, 1.0)[blocks.switch]
        family = simplex.Family(
            costs, rows_of(blocks.upper), self._upper_index, opening, blocks.switch,
            row_lower, row_upper, blocks.shortage, trees,
        )  # fmt: skip
        answers = simplex.Answers(
            np.zeros(count, np.int64), np.zeros(count), np.zeros(count), np.zeros((count, height)),
            np.zeros((count, self._plan_size)), np.zeros((count * with_flows, blocks.width)),
        )  # fmt: skip
        if not opening.all():
            usable = np.flatnonzero(
                np.append(opening > 0, np.ones(height, np.bool_))[network.slot_arc]
            )
            network = network._replace(
                first=np.searchsorted(usable, network.first).astype(np.uint32),
                slot_arc=network.slot_arc[usable],
                slot_neighbour=network.slot_neighbour[usable],
            )
        tolerance = self._tolerance if (plan % 1).any() else NOISE
        simplex.solve_blocks(network, self._space, family, answers, tolerance)
        if linked:
            answers.slope[:] -= (
                self._into_plan @ (answers.duals[:, blocks.link.rows] * link_values).T
            ).T
        return None if (answers.status == simplex.FAILED).any() else answers
