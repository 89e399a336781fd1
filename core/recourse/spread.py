"""Spreads recourse blocks over workers."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.formulation import Blocks
from chainhedge.core.parallel.executor import Executor, Shared
from chainhedge.core.recourse.compiler import is_compiling
from chainhedge.core.recourse.oracle import BlockOracle, add_up
from chainhedge.core.recourse.outcome import Response

# Local workers take about as long to start and to warm up as this many evaluations.
LOCAL_EVALUATIONS = 5


class SpreadOracle:
    """Each worker gets the blocks once, and keeps warm solvers for its own share of them."""

    def __init__(
        self, local: BlockOracle, plan_size: int, scenario_count: int, executor: Executor
    ) -> None:
        self._local, self._executor = local, executor
        self._sizes = plan_size, scenario_count
        self._shares = Shared(_Shares(local.families, executor.size, *self._sizes))
        self._local_turns = 0 if executor.remote else LOCAL_EVALUATIONS

    def respond(self, plan: Floats) -> Response:
        """The response of each scenario."""
        if self._local_turns:
            # Workers that started now would each compile the simplex again.
            self._local_turns -= not is_compiling()
            return self._local.respond(plan)
        tasks = [(share, plan) for share in range(self._executor.size)]
        parts = dict(self._executor.map(_Shares.respond, self._shares, tasks))
        return add_up([parts[share] for share in sorted(parts)], *self._sizes)


class _Shares:
    def __init__(self, families: Sequence[Blocks], count: int, *sizes: int) -> None:
        self._families, self._count, self._sizes = families, count, sizes
        self._oracles: dict[int, BlockOracle] = {}

    def respond(self, task: tuple[int, Floats]) -> Response:
        share, plan = task
        if share not in self._oracles:
            own, dealt = [], 0
            for blocks in self._families:
                mine = np.flatnonzero((dealt + np.arange(len(blocks))) % self._count == share)
                dealt += len(blocks)
                own += [blocks.select(mine)] if len(mine) else []
            self._oracles[share] = BlockOracle(own, *self._sizes)
        return self._oracles[share].respond(plan)
