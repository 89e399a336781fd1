from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.numerics.integrality import cost_grain, with_implied_bounds
from chainhedge.core.recourse.stacked import Stacked
from chainhedge.core.simplex.branching import Rules
from chainhedge.core.simplex.mips import CompiledMips


def random_mip(rng):
    """Small whole numbers, so that ties, grains and empty programs all arise."""
    height, width = rng.integers(1, 5), rng.integers(2, 9)
    matrix = rng.integers(-4, 7, (height, width)) * (rng.random((height, width)) < 0.7)
    sides = rng.integers(-2, 12, height) + rng.choice([0, 0, 0.5, 0.3], height)
    kind = rng.choice(3, height, p=[0.45, 0.45, 0.1])
    return Program(
        rng.integers(-6, 9, width) * rng.choice([1, 1, 0.25, 0.7]),
        -1.0 * (rng.random(width) < 0.2),
        rng.choice([1.0, 1.0, 3.0, 6.0], width),
        1.0 * (rng.random(width) < 0.8),
        csr_array(matrix.astype(float)),
        np.where(kind == 0, -np.inf, sides),
        np.where(kind == 1, np.inf, sides),
    )


def optimum(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    bounds, options = Bounds(program.lower, program.upper), {"mip_rel_gap": 0, "presolve": False}
    found = milp(
        program.cost, constraints=rows, bounds=bounds, integrality=program.step, options=options
    )
    return found.fun if found.success else np.inf


@pytest.fixture(scope="module")
def batch():
    programs = [random_mip(np.random.default_rng(seed)) for seed in range(300)]
    best = np.array([optimum(program) for program in programs])
    assert 20 < np.isinf(best).sum() < 200
    return Stacked.of([Blocks.of(program) for program in programs], 0), best


def searched(stacked, nodes, threads=1):
    program = with_implied_bounds(stacked.program)
    mips = CompiledMips(program, stacked.column_part, stacked.row_part)
    mips.load(program, cost_grain(program, stacked.column_part, mips.count))
    mips.search(np.arange(mips.count), Rules(nodes, 0.0), lambda: 1.0, threads)
    cost = np.bincount(stacked.column_block, program.cost * mips.x)
    bound = np.bincount(stacked.part_block, mips.findings.bound)
    # A row without entries is a part that has no column to be NaN.
    cost[
        stacked.part_block[
            np.setdiff1d(
                stacked.row_part[(program.row_lower > 0) | (program.row_upper < 0)],
                stacked.column_part,
            )
        ]
    ] = np.nan
    return mips, cost, bound


@pytest.mark.parametrize("threads", [1, 2])
def test_the_compiled_search_finds_and_proves_what_highs_does(batch, threads):
    stacked, best = batch
    mips, cost, bound = searched(stacked, 10_000, threads)
    assert bound == pytest.approx(best, abs=1e-5)
    assert cost[best < np.inf] == pytest.approx(best[best < np.inf], abs=1e-5)
    assert np.isnan(cost[best == np.inf]).all()
    assert 0 < np.count_nonzero(mips.programs.grain) < mips.count


@pytest.mark.parametrize("nodes", [1, 2, 3, 6])
def test_a_search_that_is_cut_short_brackets_the_optimum(batch, nodes):
    stacked, best = batch
    mips, cost, bound = searched(stacked, nodes)
    assert mips.paused.any()
    assert (bound <= best + 1e-5).all()
    assert not (cost < best - 1e-5).any()


def test_a_penalty_on_overflow_moves_in_the_steps_of_its_row():
    row = csr_array([[6.0, 9.0, -1.0]])
    program = Program(
        np.array([-30.0, -60.0, 5.0]), np.zeros(3), np.array([1, 1, np.inf]), np.array([1.0, 1, 0]),
        row, np.array([-np.inf]), np.array([12.0]),
    )  # fmt: skip
    one_part = np.zeros(3, np.int64)
    assert cost_grain(program, one_part, 1) == [15]
    assert cost_grain(replace(program, row_upper=np.array([12.1])), one_part, 1) == [0]
