"""Prices a plan whose recourse has integer columns, with one MIP for each block."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.formulation import Blocks
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.solvers.mip import MOST_COLUMNS_FOR_PLAIN_SEARCH, MipOptions, solve_mip

if TYPE_CHECKING:
    from chainhedge.core.run import Budget

EXACT = 1e-7


def price_integer_blocks(
    families: Sequence[Blocks],
    relaxed: Outcome,
    budget: "Budget",
    unit: float,
    known: Sequence[Floats] | None = None,
) -> Outcome:
    """The cheapest recourse found in time. Its detail is one array of solutions for each family.

    `known` is a feasible recourse in that same form, which stands where no better is found.
    Without one, raises `StoppedError` if time runs out before every block has a solution.
    """
    totals, solutions = np.zeros((3, len(relaxed.cost))), []
    blocks_left = sum(map(len, families))
    for family, blocks in enumerate(families):
        figures, solution = np.zeros((len(blocks), 3)), np.zeros((len(blocks), blocks.width))
        # SCIP starts sooner, and HiGHS finishes sooner.
        solver = "scip" if blocks.width <= MOST_COLUMNS_FOR_PLAIN_SEARCH else "highs"
        for block in range(len(blocks)):
            program = blocks.program(block, relaxed.plan)
            hint = None if known is None else known[family][block]
            # A block may take more than its even share of the time, since most need far less.
            time_left = budget.portion(min(1.0, 4 / blocks_left)).time_left
            scaled = replace(program, cost=program.cost / unit)
            found = solve_mip(scaled, MipOptions(EXACT, solver, hint=hint), time_left)
            blocks_left -= 1
            if found.verdict is Verdict.UNBOUNDED:
                raise UnboundedError(int(blocks.scenario[block]))
            if found.verdict is Verdict.INFEASIBLE:
                figures[block] = INF, INF, 0.0
                continue
            if not (candidates := [y for y in (found.x, hint) if y is not None]):
                raise StoppedError
            best = candidates[int(np.argmin([program.cost @ y for y in candidates]))]
            solution[block] = y = np.where(program.integer, np.round(best), best)
            figures[block] = program.cost @ y, found.bound * unit, blocks.shortage @ y
        totals += (blocks.membership(len(relaxed.cost)) @ figures).T
        solutions.append(solution)
    cost, floor, shortage = totals
    floor = np.minimum(np.fmax(floor, relaxed.floor), cost)
    return replace(relaxed, cost=cost, floor=floor, shortage=shortage, detail=solutions)
