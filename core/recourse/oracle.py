"""Adds the responses of blocks up to states, in one process or spread over workers."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array, hstack

from chainhedge.core.arrays import INF, Floats, Sparse
from chainhedge.core.formulation import Blocks
from chainhedge.core.recourse.flows import FlowBlocks, Graph, graph_of
from chainhedge.core.recourse.linear import LinearBlocks
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.core.simplex.compiler import DUAL_SIMPLEX, NETWORK_SIMPLEX, is_ready

Answer = TypeVar("Answer")

# GLOP's effort, counted in columns, of which a block's fixed overhead is worth a few hundred.
# A compiled simplex takes half a second to load, so GLOP serves until it has used about as much.
BLOCK_OVERHEAD = 400
EFFORT_BEFORE_COMPILED = 400_000
EVALUATIONS_AHEAD = 10


class BlockSolver(Protocol):
    """Solves one family. See `LinearBlocks`."""

    def respond(self, plan: Floats) -> Response: ...

    def solutions(self, plan: Floats) -> Floats: ...

    def solution_at(self, block: int, plan: Floats, cost: Floats) -> Floats | None: ...


class BlockOracle:
    """The linear recourse of any families of blocks. Integer columns are relaxed."""

    def __init__(
        self,
        families: Sequence[Blocks],
        plan_size: int,
        state_count: int,
        *,
        against_clock: bool = False,
    ) -> None:
        self.families = families
        # Against the clock, it does not wait for the compiler, at the cost of repeatable duals.
        self.against_clock = against_clock
        # For the blocks that are no networks.
        self.threads = 1
        self.plan_size, self.state_count = plan_size, state_count
        self._solvers: list[BlockSolver] = []
        self._effort = column_count(families) + BLOCK_OVERHEAD * sum(map(len, families))
        self._spent: float = EVALUATIONS_AHEAD * self._effort

    @property
    def keeps_bases(self) -> bool:
        """Whether every block starts from its own last basis."""
        pairs = zip(self._solvers, self.families, strict=False)
        return all(not isinstance(each, LinearBlocks) or len(blocks) == 1 for each, blocks in pairs)

    @property
    def has_networks(self) -> bool:
        """Whether any family is a flow in a network."""
        return any(self._graphs)

    def respond(self, plan: Floats) -> Response:
        """The response of each state."""
        return self._by_state(self._of_each(lambda solver: solver.respond(plan)))

    def respond_along(self, ray: Floats) -> Response:
        """See `LinearBlocks.respond_along`."""
        solvers = (LinearBlocks(blocks, self.plan_size) for blocks in self.families)
        return self._by_state(solver.respond_along(ray) for solver in solvers)

    def solutions(self, plan: Floats) -> list[Floats]:
        """For each family, the cheapest recourse by block and column; NaN where there is none."""
        return self._of_each(lambda solver: solver.solutions(plan))

    def failing_blocks(self, plan: Floats) -> list[tuple[int, int]]:
        """The family and the position of each block that has no recourse."""
        costs = (solver.respond(plan).cost for solver in self._current_solvers())
        return [
            (family, block)
            for family, cost in enumerate(costs)
            for block in np.flatnonzero(np.isinf(cost)).tolist()
        ]

    def solution_at(self, family: int, block: int, plan: Floats, cost: Floats) -> Floats | None:
        """One block's cheapest recourse at other costs, which are no lower; None if it has none."""
        return self._current_solvers()[family].solution_at(block, plan, cost)

    def _of_each(self, work: Callable[[BlockSolver], Answer]) -> list[Answer]:
        solvers = self._current_solvers()
        if self._threads_by_family and self._spent == -INF:
            with ThreadPoolExecutor(self.threads) as pool:
                return list(pool.map(work, solvers))
        # The compiler may finish in the middle of a long evaluation.
        return [work(self._current_solvers(charged=False)[each]) for each in range(len(solvers))]

    @property
    def _threads_by_family(self) -> bool:
        return 1 < self.threads <= len(self.families) / 2

    def _by_state(self, by_family: Iterable[Response]) -> Response:
        if not (parts := list(by_family)):
            return add_up([], self.plan_size, self.state_count)
        cost, shortage, constant, slope = (
            self._membership @ np.concatenate(each)
            for each in zip(
                *((p.cost, p.shortage, p.cuts.constant, p.cuts.slope) for p in parts), strict=True
            )
        )
        cuts = Cuts(constant, slope), _all_feasibility_cuts(parts, self.plan_size)
        return Response(np.where(np.isnan(cost), INF, cost), shortage, *cuts)

    @cached_property
    def _membership(self) -> Sparse:
        return csr_array(
            hstack([blocks.membership(self.state_count) for blocks in self.families], format="csr")
        )

    @cached_property
    def _graphs(self) -> list[Graph | None]:
        return [graph_of(blocks) for blocks in self.families]

    def _current_solvers(self, *, charged: bool = True) -> list[BlockSolver]:
        self._spent += self._effort * charged
        size = self.plan_size
        if self._spent >= EFFORT_BEFORE_COMPILED and (not self.against_clock or self._is_ready()):
            self._spent = -INF
            self._solvers = list(map(self._compiled, self.families, self._graphs))
        self._solvers = self._solvers or [LinearBlocks(blocks, size) for blocks in self.families]
        return self._solvers

    def _is_ready(self) -> bool:
        kernels = {NETWORK_SIMPLEX if graph else DUAL_SIMPLEX: None for graph in self._graphs}
        return all(map(is_ready, kernels))

    def _compiled(self, blocks: Blocks, graph: Graph | None) -> BlockSolver:
        if graph:
            return FlowBlocks(blocks, self.plan_size, graph)
        from chainhedge.core.recourse.compiled import CompiledBlocks

        return CompiledBlocks(
            blocks, self.plan_size, 1 if self._threads_by_family else self.threads
        )


def add_up(parts: Sequence[Response], plan_size: int, state_count: int) -> Response:
    """The sum of responses that each cover some of every state's blocks."""
    cost, shortage, constant = np.zeros((3, state_count))
    slope = np.zeros((state_count, plan_size))
    for part in parts:
        cost += part.cost
        shortage += part.shortage
        constant += part.cuts.constant
        slope += part.cuts.slope
    cuts = Cuts(constant, slope), _all_feasibility_cuts(parts, plan_size)
    return Response(np.where(np.isnan(cost), INF, cost), shortage, *cuts)


def _all_feasibility_cuts(parts: Sequence[Response], plan_size: int) -> Cuts:
    cuts = [Cuts.none(plan_size), *(part.feasibility_cuts for part in parts)]
    slopes = [np.asarray(each.slope) for each in cuts]
    return Cuts(np.concatenate([each.constant for each in cuts]), np.vstack(slopes))


def column_count(families: Sequence[Blocks]) -> int:
    """The number of recourse columns in the extensive form."""
    return sum(len(blocks) * blocks.width for blocks in families)
