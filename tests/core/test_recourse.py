import numpy as np
import pytest
from scipy.optimize import linprog
from support import MODELS, assert_same_as_glop, assert_valid_cuts, random_plan, tiny

from chainhedge.core.assembly import Assembly
from chainhedge.core.errors import SolverError
from chainhedge.core.goal import Goal
from chainhedge.core.objective_text import as_objective
from chainhedge.core.parallel.executor import SerialExecutor
from chainhedge.core.recourse.flows import FlowBlocks, graph_of
from chainhedge.core.recourse.linear import LinearBlocks
from chainhedge.core.recourse.oracle import BlockOracle
from chainhedge.core.recourse.spread import SpreadOracle
from chainhedge.core.relaxations import coarsened
from chainhedge.core.simplex import network as simplex
from chainhedge.core.solvers import mathopt
from chainhedge.core.solvers.lp import WarmLp
from chainhedge.solving.prepare import prepare


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("of_shortage", [False, True])
def test_no_cut_exceeds_the_recourse_at_any_plan(model, seed, of_shortage):
    problem, rng = prepare(tiny(model, seed)).scaled, np.random.default_rng(seed)
    plans = [random_plan(problem, rng, whole=k % 2) for k in range(10)]
    oracle = problem.oracle(of_shortage=of_shortage)
    assert_valid_cuts([oracle.respond(plan) for plan in plans], plans)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("whole_units", ["no", "yes"])
@pytest.mark.parametrize("model", ["portfolio", "resilience"])
def test_the_vectorised_evaluators_equal_the_lp(model, whole_units, seed):
    problem, rng = tiny(model, seed, whole_units=whole_units), np.random.default_rng(seed)
    lp = BlockOracle(problem.blocks, problem.first_stage.size, len(problem.scenarios))
    for whole in (False, True) * 3:
        plan = random_plan(problem, rng, whole=whole)
        fast, slow = problem.oracle().respond(plan), lp.respond(plan)
        assert fast.cost == pytest.approx(slow.cost, rel=1e-7, abs=1e-7)
        assert fast.shortage == pytest.approx(slow.shortage, abs=1e-6)


def random_network(rng, count=8, nodes=7, arcs=25, plan_size=5):
    """Rows of every sense and sign, arcs with switches, floors and negative costs."""
    net, signs = Assembly(), rng.choice([-1.0, 1.0], nodes)
    middle = rng.integers(-4, 5, (count, nodes)).astype(float)
    below, above = rng.choice([0, 0, 3, np.inf], (2, nodes))
    rows = net.rows(nodes, lower=middle - below, upper=middle + above)
    net.link(rows[:3], np.arange(3), rng.uniform(-3, 3, (count, 3)))
    cost = rng.integers(-2, 9, (rng.choice([1, count]), arcs))
    switch = rng.integers(-3, plan_size, arcs).clip(-1)
    columns = net.columns(
        arcs,
        cost=cost,
        lower=(switch < 0) * rng.integers(2, size=arcs),
        upper=rng.integers(1, 9, (count, arcs)),
        switch=switch,
    )
    free = net.columns(3, cost=[5, 0, 7])
    for column in (*columns, *free):
        ends = rng.choice(nodes, rng.choice([1, 2, 2, 2]), replace=False)
        net.put(rows[ends], column, signs[ends] * rng.permutation([1, -1])[: len(ends)])
    return net.blocks(np.arange(count))


@pytest.mark.parametrize("seed", range(25))
def test_the_network_simplex_equals_the_lp(seed):
    rng = np.random.default_rng(seed)
    blocks = random_network(rng)
    flows, lp = FlowBlocks(blocks, 5, graph_of(blocks)), LinearBlocks(blocks, 5)
    plans = [rng.random(5) * (rng.random(5) < 0.7) for _ in range(6)]
    assert_same_as_glop(flows, lp, plans)


@pytest.mark.parametrize("model", ["facility", "network"])
def test_the_flow_models_are_recognised_as_networks(model):
    assert all(graph_of(blocks) for blocks in prepare(tiny(model)).scaled.blocks)


def test_an_odd_cycle_is_no_network():
    net = Assembly()
    rows, columns = net.rows(3, lower=1.0), net.columns(3, cost=1.0)
    net.put(rows, columns)
    net.put(np.roll(rows, 1), columns)
    assert graph_of(net.blocks(np.zeros(1, int))) is None


def test_a_block_that_the_simplex_gives_up_on_goes_to_the_lp(monkeypatch):
    blocks, plan = tiny("facility").blocks[0], np.ones(4)
    monkeypatch.setattr(
        simplex, "solve_blocks", lambda _n, _s, _f, answers, _t: answers.status.fill(simplex.FAILED)
    )
    assert FlowBlocks(blocks, 4, graph_of(blocks)).respond(plan).cost == pytest.approx(
        LinearBlocks(blocks, 4).respond(plan).cost
    )


@pytest.mark.parametrize("failures", [1, 2, 3, 4])
def test_a_failed_lp_is_retried_and_never_believed(monkeypatch, failures):
    program = tiny("facility", 1, shortage_cost=20).blocks[0].program(0, np.ones(4))
    sides = np.vstack([program.matrix.toarray(), -program.matrix.toarray()])
    limits = np.minimum(np.concatenate([program.row_upper, -program.row_lower]), 1e9)
    honest, verdicts = mathopt.verdict_of, [mathopt.Verdict.UNSURE] * failures
    monkeypatch.setattr(
        mathopt, "verdict_of", lambda result: verdicts.pop() if verdicts else honest(result)
    )
    if failures == 4:
        with pytest.raises(SolverError):
            WarmLp(program).solve()
    else:
        assert WarmLp(program).solve().bound == pytest.approx(
            linprog(program.cost, sides, limits).fun
        )


def test_blocks_spread_over_shares_give_the_same_response(monkeypatch):
    problem, executor = tiny("network", 1, shortage_cost=20), SerialExecutor()
    executor.size, plan = 3, problem.first_stage.upper * np.r_[np.ones(7), np.full(8, 0.4)]
    monkeypatch.setattr("chainhedge.core.recourse.spread.LOCAL_EVALUATIONS", 0)
    spread = SpreadOracle(BlockOracle(problem.blocks, len(plan), 3), executor)
    alone = BlockOracle(problem.blocks, len(plan), 3)
    assert spread.respond(plan).feasible
    assert spread.respond(plan).cost == pytest.approx(alone.respond(plan).cost)
    for blocks, *found in zip(
        problem.blocks, spread.solutions(plan), alone.solutions(plan), strict=True
    ):
        assert blocks.costs_of(found[0]) == pytest.approx(blocks.costs_of(found[1]))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("objective", ["mean", "mean + 3*recourse_cvar(tail=0.3)", "worst"])
def test_the_coarse_problem_never_costs_more_than_the_real_one(seed, objective):
    problem = prepare(tiny("network", seed, shortage_cost=20)).scaled
    plan = problem.first_stage.upper * np.r_[np.ones(7), np.full(8, 0.3)]
    goal = Goal.of(as_objective(objective))
    coarse, true = (
        goal.value(each.outcome(plan, each.oracle().respond(plan)))
        for each in (coarsened(problem, goal), problem)
    )
    assert 0.8 * true < coarse <= true + 1e-7
