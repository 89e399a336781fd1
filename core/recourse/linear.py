"""Solves recourse blocks of any shape on warm GLOP."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from chainhedge.core.arrays import INF, NOISE, Floats, sum_by
from chainhedge.core.errors import UnboundedError
from chainhedge.core.formulation import NO_SWITCH, Blocks, Program, of_block
from chainhedge.core.numerics.costs import cost_unit, solve_in_units
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.core.solvers.certificates import dual_bound
from chainhedge.core.solvers.lp import LpSolution, WarmLp, denoised
from chainhedge.core.solvers.mathopt import Verdict

# A plan's amounts come from another LP or from a typist, so a row may be missed by this share of
# what they add to it. Its choices are exact.
FEASIBILITY_TOLERANCE = 1e-7


class LinearBlocks:
    """One warm LP that visits scaled blocks in turn."""

    def __init__(self, blocks: Blocks, plan_size: int) -> None:
        self._blocks = blocks
        self._plan_size = plan_size
        self._switched = np.flatnonzero(blocks.switch != NO_SWITCH)
        self._unit = cost_unit([blocks.cost])
        self._lp = WarmLp(blocks.program(0, np.ones(plan_size)))

    def respond(self, plan: Floats) -> Response:
        """The response of each block."""
        answers = (self.answer(block, plan) for block in range(len(self._blocks)))
        return block_response(plan, *map(np.array, zip(*answers, strict=True)))

    def answer(self, block: int, plan: Floats) -> tuple[float, float, float, Floats]:
        """One block's cost and shortage, and the value and slope of its cut."""
        blocks, solution, cost, shortage = self._blocks, self._solve(block, plan), INF, 0.0
        if solution.verdict is Verdict.OPTIMAL:
            cost = float(of_block(blocks.cost, block) @ solution.x)
            shortage = float(blocks.shortage @ solution.x)
        return cost, shortage, solution.bound, self._slope(block, solution)

    def respond_along(self, ray: Floats) -> Response:
        """How fast each block's cost grows as the plan moves for ever in a direction.

        The cuts hold for all plans, and grow as fast (Van Slyke and Wets, 1969).
        """
        blocks, count, origin = self._blocks, len(self._blocks), np.zeros(self._plan_size)
        rate, value, slope = np.full(count, INF), np.zeros(count), np.zeros((count, len(ray)))
        for block in range(count):
            program = blocks.program(block, origin)
            cone, shift = program.recession_cone(), self._link_terms(block, ray)[0]
            cone = replace(cone, row_lower=cone.row_lower - shift, row_upper=cone.row_upper - shift)
            solution = self._optimise(cone)
            if solution.verdict is Verdict.UNBOUNDED:
                raise UnboundedError(int(blocks.state[block]))
            if solution.verdict is Verdict.OPTIMAL:
                rate[block], noise = program.cost @ solution.x, 2 * NOISE * self._unit
            else:
                solution, noise = self._least_violation(cone), 2 * NOISE
                program = replace(program, cost=np.zeros(program.size))
            proof = dual_bound(program, solution.duals, noise)
            solution = replace(solution, duals=proof.duals, reduced_costs=proof.reduced_costs)
            value[block], slope[block] = proof.value, self._slope(block, solution)
        return block_response(origin, rate, np.zeros(count), value, slope)

    def solutions(self, plan: Floats) -> Floats:
        """The cheapest recourse by block and column; NaN where a block has none."""
        return np.array([self.solution(block, plan) for block in range(len(self._blocks))])

    def solution(self, block: int, plan: Floats) -> Floats:
        """One block's cheapest recourse; NaN if it has none."""
        found = self._solve(block, plan)
        return found.x if found.verdict is Verdict.OPTIMAL else np.full(self._blocks.width, np.nan)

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
            sizes = self._link_terms(block, np.where(plan == 1, 0.0, plan))[1]
            if violation.bound <= FEASIBILITY_TOLERANCE * sizes.max(initial=0) + 10 * NOISE:
                room = np.minimum(2 * violation.bound, FEASIBILITY_TOLERANCE * sizes) + NOISE / 2
                lower, upper = program.row_lower - room, program.row_upper + room
                solution = self._optimise(replace(program, row_lower=lower, row_upper=upper))
            if solution.verdict is Verdict.INFEASIBLE:
                return replace(violation, verdict=Verdict.INFEASIBLE)
        if solution.verdict is Verdict.UNBOUNDED:
            raise UnboundedError(int(self._blocks.state[block]))
        return solution

    def _optimise(self, program: Program) -> LpSolution:
        def solve(scaled: Program) -> tuple[LpSolution, Floats | None]:
            self._lp.program = scaled
            found = self._lp.solve()
            return found, denoised(scaled, found.x) if found.verdict is Verdict.OPTIMAL else None

        found, x, unit = solve_in_units(program, self._unit, solve)
        if x is None:
            return found
        return LpSolution(
            found.verdict, found.bound * unit, x, found.duals * unit, found.reduced_costs * unit
        )

    def _least_violation(self, program: Program) -> LpSolution:
        height, elastic = len(program.row_lower), self._elastic
        elastic.change(
            lower=np.pad(program.lower, (0, 2 * height)),
            upper=np.pad(program.upper, (0, 2 * height), constant_values=INF),
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )
        if (found := elastic.solve()).verdict is Verdict.OPTIMAL:
            return found
        # Bounds that cross leave no recourse, whatever the plan.
        return LpSolution(Verdict.INFEASIBLE, 1.0, found.x, np.zeros(height), 0 * program.cost)

    @cached_property
    def _elastic(self) -> WarmLp:
        return WarmLp(_with_slack(self._lp.program))

    def _link_terms(self, block: int, plan: Floats) -> tuple[Floats, Floats]:
        """What a plan adds to each row, and the size of those terms."""
        link, height = self._blocks.link, self._blocks.matrix.shape[0]
        terms = of_block(link.values, block) * plan[link.columns]
        return sum_by(link.rows, terms, height), sum_by(link.rows, np.abs(terms), height)

    def _slope(self, block: int, solution: LpSolution) -> Floats:
        blocks, link, switched = self._blocks, self._blocks.link, self._switched
        through_rows = -solution.duals[link.rows] * of_block(link.values, block)
        slope = sum_by(link.columns, through_rows, self._plan_size)
        if len(switched):
            gain = np.minimum(solution.reduced_costs[switched], 0.0)
            gain *= blocks.full_upper(block)[switched]
            slope += sum_by(blocks.switch[switched], gain, self._plan_size)
        return slope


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
        step=np.pad(program.step, (0, 2 * height)),
        matrix=csr_array(hstack([program.matrix, slack, -slack], format="csr")),
    )
