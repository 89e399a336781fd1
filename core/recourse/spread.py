"""Spreads recourse blocks over workers."""

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.core.parallel.executor import Executor, Shared
from chainhedge.core.recourse.oracle import BlockOracle, add_up
from chainhedge.core.recourse.outcome import Response
from chainhedge.core.simplex.compiler import is_compiling

# Local workers take about as long to start and to warm up as this many evaluations.
LOCAL_EVALUATIONS = 5


class SpreadOracle:
    """Each worker gets the blocks once, and keeps warm solvers for its own share of them."""

    def __init__(self, local: BlockOracle, executor: Executor) -> None:
        self._local, self._executor = local, executor
        self._sizes = local.plan_size, local.state_count
        self._shares = Shared(_Shares(local, executor.size))
        self._local_turns = 0 if executor.remote else LOCAL_EVALUATIONS

    def respond(self, plan: Floats) -> Response:
        """The response of each state."""
        if self._local_turns:
            # Workers that started now would each compile the simplex again.
            self._local_turns -= not is_compiling()
            return self._local.respond(plan)
        tasks = [(share, plan) for share in range(self._executor.size)]
        parts = dict(self._executor.map(_Shares.respond, self._shares, tasks))
        return add_up([parts[share] for share in sorted(parts)], *self._sizes)

    def solutions(self, plan: Floats) -> list[Floats]:
        """See `BlockOracle.solutions`."""
        if self._local_turns:
            return self._local.solutions(plan)
        solutions = [np.zeros((len(blocks), blocks.width)) for blocks in self._local.families]
        tasks = [(share, plan) for share in range(self._executor.size)]
        for share, parts in self._executor.map(_Shares.solutions, self._shares, tasks):
            for (family, mine), part in zip(self._shares.state.dealt(share), parts, strict=True):
                solutions[family][mine] = part
        return solutions


class _Shares:
    def __init__(self, whole: BlockOracle, count: int) -> None:
        self._families, self._count = whole.families, count
        self._sizes, self._against_clock = (whole.plan_size, whole.state_count), whole.against_clock
        self._oracles: dict[int, BlockOracle] = {}

    def dealt(self, share: int) -> list[tuple[int, Ints]]:
        """The families in which a share has blocks, and those blocks."""
        starts = np.cumsum([0, *map(len, self._families)]).tolist()
        hands = (
            (family, np.arange((share - starts[family]) % self._count, len(blocks), self._count))
            for family, blocks in enumerate(self._families)
        )
        return [(family, mine) for family, mine in hands if len(mine)]

    def respond(self, task: tuple[int, Floats]) -> Response:
        return self._oracle(task[0]).respond(task[1])

    def solutions(self, task: tuple[int, Floats]) -> list[Floats]:
        return self._oracle(task[0]).solutions(task[1])

    def _oracle(self, share: int) -> BlockOracle:
        if share not in self._oracles:
            own = [self._families[family].select(mine) for family, mine in self.dealt(share)]
            self._oracles[share] = BlockOracle(own, *self._sizes, against_clock=self._against_clock)
        return self._oracles[share]
