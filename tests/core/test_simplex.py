"""The compiled dual simplex, against GLOP and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array
from support import assert_same_as_glop

from chainhedge.core.assembly import Assembly
from chainhedge.core.errors import UnboundedError
from chainhedge.core.recourse.compiled import CompiledBlocks
from chainhedge.core.recourse.linear import LinearBlocks
from chainhedge.core.simplex.dual import INFEASIBLE, OPTIMAL
from chainhedge.core.simplex.program import WarmSimplex


def random_blocks(rng, count=6, plan_size=4):
    """Rows of every sense, free and switched columns, and many ties. Some blocks are infeasible."""
    height, width = rng.integers(1, 25), rng.integers(2, 40)
    lp, switch = Assembly(), rng.integers(-4, plan_size, width).clip(-1)
    lower = np.where(switch < 0, rng.choice([0, 0, -2, -np.inf], width), 0)
    upper = np.where(switch < 0, rng.choice([3, 9, np.inf], width), 5) * np.ones((count, 1))
    cost = rng.integers(-3, 6, (rng.choice([1, count]), width))
    cost = np.where(np.isinf(lower), -abs(cost), cost)
    cost = np.where(np.isinf(upper[0]), abs(cost) * np.isfinite(lower), cost)
    columns = lp.columns(width, cost=cost, lower=lower, upper=upper, switch=switch)
    matrix = rng.integers(-3, 4, (height, width)) * (rng.random((height, width)) < rng.random())
    middle = rng.integers(0, 3, (count, width)) * (switch < 0) @ matrix.T
    below, above = rng.choice([0, 0, 2, np.inf], (2, height))
    rows = lp.rows(height, lower=middle - below, upper=middle + above)
    lp.put_matrix(rows, columns, csr_array(matrix))
    lp.link(rng.choice(rows, 3), np.arange(3), rng.uniform(-2, 2, (count, 3)))
    return lp.blocks(np.arange(count))


@pytest.mark.parametrize("seed", range(30))
def test_blocks_cost_what_glop_says_and_give_valid_cuts(seed):
    rng = np.random.default_rng(seed)
    blocks = random_blocks(rng)
    compiled, glop = CompiledBlocks(blocks, 4, threads=1 + seed % 2), LinearBlocks(blocks, 4)
    plans = [rng.random(4) * (rng.random(4) < 0.7) for _ in range(5)]
    responses = assert_same_as_glop(compiled, glop, plans)
    costs = blocks.costs_of(compiled.solutions(plans[0]))
    assert np.where(np.isnan(costs), np.inf, costs) == pytest.approx(responses[0].cost, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_program_stays_right_while_rows_come_and_go(seed):
    rng = np.random.default_rng(seed)
    program = random_blocks(rng).program(0, np.ones(4))
    simplex = WarmSimplex(program.size)
    for _ in range(6):
        answers = simplex.solve(program)
        rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
        found = milp(program.cost, constraints=rows, bounds=(program.lower, program.upper))
        assert answers.status[0] == (OPTIMAL if found.success else INFEASIBLE)
        assert not found.success or answers.bound[0] == pytest.approx(found.fun, abs=1e-6)
        keep = rng.random(len(program.row_lower)) < 0.7
        simplex.keep_rows(keep)
        cuts = csr_array(rng.normal(size=(3, program.size)))
        program = program.with_only(keep).with_rows(cuts, rng.normal(size=3), np.full(3, np.inf))


def test_an_unbounded_block_is_left_to_glop_which_says_so():
    lp = Assembly()
    lp.put(lp.rows(1, lower=1.0), lp.columns(2, cost=[-1.0, 1.0]))
    blocks = lp.blocks(np.zeros(1, int))
    with pytest.raises(UnboundedError):
        CompiledBlocks(blocks, 1).respond(np.zeros(1))
    crossed = replace(
        blocks, lower=np.array([3.0, 0.0]), upper=np.array([[2.0]]), upper_index=np.zeros(2, int)
    )
    assert not CompiledBlocks(crossed, 1).respond(np.zeros(1)).feasible
