"""Solves recourse blocks of any shape on warm GLOP."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from chainhedge.core.arrays import INF, Floats, sum_by, typical_size
from chainhedge.core.errors import UnboundedError
from chainhedge.core.formulation import NO_SWITCH, Blocks, Program, of_block
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.core.solvers.lp import LpSolution, WarmLp
from chainhedge.core.solvers.mathopt import Verdict

# A block whose rows miss their bounds by less than this, relative to their size, is feasible:
# the plan came from another LP, which has its own tolerance.
FEASIBILITY_TOLERANCE = 1e-7


class LinearBlocks:
    """One warm LP that visits the blocks in turn."""

    def __init__(self, blocks: Blocks, plan_size: int) -> None:
        self._blocks = blocks
        self._plan_size = plan_size
        self._switched = np.flatnonzero(blocks.switch != NO_SWITCH)
        self._unit = typical_size(blocks.cost)
        self._lp = WarmLp(blocks.program(0, np.ones(plan_size)))

    def respond(self, plan: Floats) -> Response:
        """The response of each block."""
        count = len(self._blocks)
        cost, shortage = np.full(count, INF), np.zeros(count)
        value, slope = np.zeros(count), np.zeros((count, self._plan_size))
        for block in range(count):
            solution = self._solve(block, plan)
            value[block], slope[block] = solution.value, self._slope(block, solution)
            if solution.verdict is Verdict.OPTIMAL:
                cost[block] = solution.value
                shortage[block] = self._blocks.shortage @ solution.x
        return block_response(plan, cost, shortage, value, slope)

    def solutions(self, plan: Floats) -> Iterator[Floats]:
        """The cheapest recourse of each block, for a feasible plan."""
        return (self._solve(block, plan).x for block in range(len(self._blocks)))

    def solution_at(self, block: int, plan: Floats, cost: Floats) -> Floats | None:
        """One block's cheapest recourse at other costs; None if it has none."""
        solution = self._optimise(replace(self._blocks.program(block, plan), cost=cost))
        return solution.x if solution.verdict is Verdict.OPTIMAL else None

    def _solve(self, block: int, plan: Floats) -> LpSolution:
        """The optimum, or the least violation with its duals when there is none."""
        program = self._blocks.program(block, plan)
        solution = self._optimise(program)
        if solution.verdict is Verdict.INFEASIBLE:
            violation = self._least_violation(program)
            bounds = np.concatenate([program.row_lower, program.row_upper])
            if violation.value <= FEASIBILITY_TOLERANCE * typical_size(bounds):
                room = 2 * violation.value + 1e-9
                lower, upper = program.row_lower - room, program.row_upper + room
                solution = self._optimise(replace(program, row_lower=lower, row_upper=upper))
            if solution.verdict is Verdict.INFEASIBLE:
                return replace(violation, verdict=Verdict.INFEASIBLE)
        if solution.verdict is Verdict.UNBOUNDED:
            raise UnboundedError(int(self._blocks.scenario[block]))
        return solution

    def _optimise(self, program: Program) -> LpSolution:
        self._lp.set_cost(program.cost / self._unit)
        self._lp.set_bounds(program.lower, program.upper)
        self._lp.set_row_bounds(program.row_lower, program.row_upper)
        scaled = self._lp.solve()
        return replace(
            scaled,
            value=scaled.value * self._unit,
            duals=scaled.duals * self._unit,
            reduced_costs=scaled.reduced_costs * self._unit,
        )

    def _least_violation(self, program: Program) -> LpSolution:
        elastic = _with_slack(program)
        self._elastic.set_bounds(elastic.lower, elastic.upper)
        self._elastic.set_row_bounds(elastic.row_lower, elastic.row_upper)
        return self._elastic.solve()

    @cached_property
    def _elastic(self) -> WarmLp:
        return WarmLp(_with_slack(self._lp.program()))

    def _slope(self, block: int, solution: LpSolution) -> Floats:
        blocks, link, switched = self._blocks, self._blocks.link, self._switched
        through_rows = -solution.duals[link.rows] * of_block(link.values, block)
        gain = np.minimum(solution.reduced_costs[switched], 0.0)
        through_bounds = gain * blocks.full_upper(block)[switched]
        return sum_by(link.columns, through_rows, self._plan_size) + sum_by(
            blocks.switch[switched], through_bounds, self._plan_size
        )


def block_response(
    plan: Floats, cost: Floats, shortage: Floats, value: Floats, slope: Floats
) -> Response:
    """A response from each block's cost or violation at the plan, and its slope there."""
    constant = value - slope @ plan
    failed = ~np.isfinite(cost)
    return Response(cost, shortage, Cuts(constant, slope), Cuts(constant[failed], slope[failed]))


def _with_slack(program: Program) -> Program:
    height = len(program.row_lower)
    slack = eye_array(height, format="csr")
    return replace(
        program,
        cost=np.concatenate([np.zeros(program.size), np.ones(2 * height)]),
        lower=np.concatenate([program.lower, np.zeros(2 * height)]),
        upper=np.concatenate([program.upper, np.full(2 * height, INF)]),
        integer=np.zeros(program.size + 2 * height, np.bool_),
        matrix=csr_array(hstack([program.matrix, slack, -slack], format="csr")),
    )
