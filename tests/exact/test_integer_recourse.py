from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.core.goal import Goal
from chainhedge.core.objective_text import as_objective
from chainhedge.core.recourse import integer_oracle
from chainhedge.core.recourse.lagrangian import LagrangianOracle
from chainhedge.core.recourse.tenders import with_tender_columns
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import outcome_of
from chainhedge.exact.dual_decomposition import DualDecomposition
from chainhedge.exact.integer_evaluation import IntegerEvaluator
from chainhedge.exact.integer_l_shaped import IntegerDecomposition
from chainhedge.heuristics.amount_search import AmountSearch
from chainhedge.problems.custom.problem import as_problem
from chainhedge.solving.prepare import prepare

OBJECTIVES = ("mean", "0.5*mean + 0.5*cvar(tail=0.3)", "worst")
JOBS = 4


class Machines(ch.CustomProblem):
    """Each job goes whole to one of two machines; or, if `may_refuse`, is refused at a price.

    A machine's room is the sum of two parts, which are bought as choices or as amounts.
    """

    def __init__(self, seed, *, amounts, may_refuse=True):
        rng = np.random.default_rng(seed)
        self.amounts, self.may_refuse = amounts, may_refuse
        self.price, self.size = rng.uniform(3, 9, 4).round(1), rng.integers(3, 7, 4)
        self.cost, self.penalty = rng.integers(1, 6, (2, JOBS)), rng.integers(10, 25, JOBS)
        self.loads = rng.integers(1, 6, (4, JOBS))

    def list_scenarios(self):
        return [ch.Scenario(f"W{s}", p, self.loads[s]) for s, p in enumerate([0.1, 0.2, 0.3, 0.4])]

    def state_plan(self, stage):
        if self.amounts:
            stage.variables("part", 4, cost=self.price, upper=1)
        else:
            stage.binaries("part", 4, cost=self.price)

    def state_recourse(self, stage, loads):
        done = stage.binaries("done", 2 * JOBS, cost=self.cost.ravel())
        refused = stage.variables("refused", JOBS, cost=self.penalty, upper=1.0 * self.may_refuse)
        stage.require("once", np.tile(np.eye(JOBS), 2) @ done + refused == 1)
        room = (np.repeat(np.eye(2), 2, axis=1) * self.size) @ stage["part"]
        stage.require("room", np.kron(np.eye(2), loads) @ done <= room)

    def recourse(self, plan):
        """By enumeration: 0 and 1 are the machines, and 2 refuses."""
        ways = np.array(list(product(range(2 + self.may_refuse), repeat=JOBS)))
        cost = np.vstack([self.cost, self.penalty])[ways, np.arange(JOBS)].sum(axis=1)
        room = (self.size * plan).reshape(2, 2).sum(axis=1) + 1e-7
        fits = np.all([self.loads @ (ways == m).T <= room[m] for m in (0, 1)], axis=0)
        return np.where(fits, cost, np.inf).min(axis=1)

    def plans(self):
        """Loads are whole, so some best plan has whole room in each part."""
        steps = [np.arange(size + 1) / size if self.amounts else (0.0, 1.0) for size in self.size]
        return np.array(list(product(*steps)))

    def optimum(self, objective):
        problem, goal = as_problem(self), Goal.of(as_objective(objective))
        return min(
            goal.value(outcome_of(problem, x, self.recourse(x), np.zeros(4))) for x in self.plans()
        )


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.setattr(integer_oracle, "BLOCKS_BEFORE_COMPILED", 0)


def run_for(objective):
    return Run(Goal.of(as_objective(objective)), Budget(repeatable=True))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("blocks_before", [0, 10**6])
def test_the_stages_close_in_on_the_enumerated_recourse(seed, blocks_before, monkeypatch):
    monkeypatch.setattr(integer_oracle, "BLOCKS_BEFORE_COMPILED", blocks_before)
    monkeypatch.setattr(integer_oracle, "FIRST_NODES", 1)
    model = Machines(seed, amounts=False, may_refuse=seed > 0)
    problem = prepare(as_problem(model)).scaled
    oracle, hint = problem.integer_recourse.oracle(), None
    for plan in model.plans()[::-4]:
        true, relaxed = (
            model.recourse(plan),
            outcome_of(problem, plan, problem.state_floors, np.zeros(4)),
        )
        for outcome in oracle.outcomes(relaxed, Budget(repeatable=True), hint):
            assert (outcome.floor - 1e-6 <= true).all()
            assert (true <= outcome.cost + 1e-6).all()
        assert outcome.cost == pytest.approx(true)
        assert outcome.proven
        hint = outcome.detail


@pytest.mark.parametrize("seed", range(6))
def test_integer_cuts_hold_for_every_plan_and_are_exact_at_their_own(seed):
    model = Machines(seed, amounts=False, may_refuse=seed % 2 == 0)
    problem, plans = prepare(as_problem(model)).scaled, model.plans()
    true = np.array([model.recourse(plan) for plan in plans])
    feasible = np.isfinite(true).all(axis=1)
    for own, plan in enumerate(plans):
        run = run_for("mean")
        run.prove(-1.0)
        response = (
            IntegerDecomposition(problem, run, IntegerEvaluator(problem)).evaluate(plan).response
        )
        assert response.feasible == feasible[own]
        for other in np.flatnonzero(feasible):
            assert (response.feasibility_cuts.at(plans[other]) <= 1e-7).all()
            assert (
                not response.feasible
                or (response.cuts.at(plans[other]) <= true[other] + 1e-6).all()
            )
        if response.feasible:
            assert response.cuts.at(plan) == pytest.approx(true[own])
        else:
            assert (response.feasibility_cuts.at(plan) > 0).any()


@pytest.mark.parametrize("seed", range(4))
def test_lagrangian_cuts_hold_within_their_box_and_beat_the_relaxation(seed):
    model, rng = Machines(seed, amounts=True), np.random.default_rng(seed)
    prepared = prepare(as_problem(model))
    problem, plans = prepared.scaled, model.plans()[::3]
    true, stacked = (
        np.array([model.recourse(x) for x in plans]),
        problem.integer_recourse.oracle().stacked,
    )
    first, link = with_tender_columns(problem.first_stage, stacked.link)
    assert first.size == 6
    scaled = plans / prepared.plan_scale
    points = np.hstack([scaled, scaled @ first.matrix.toarray()[-2:, :4].T])
    oracle = LagrangianOracle(
        replace(stacked, link=link), replace(problem, first_stage=first), Budget()
    )
    gains = []
    for share in (0.0, 0.3):
        lower = first.lower + share * (first.upper - first.lower) * (np.arange(6) > 3)
        oracle, inside = oracle.within(lower, first.upper), (points >= lower).all(axis=1)
        for point in rng.choice(points[inside], 4):
            cuts = [oracle.respond(point).cuts for _ in range(4)][-1]
            assert (cuts.constant + points[inside] @ cuts.slope.T <= true[inside] + 1e-5).all()
            gains.append((cuts.at(point) - problem.oracle().respond(point[:4]).cost).sum())
    assert max(gains) > 0.1


@pytest.mark.parametrize("seed", range(6))
def test_dual_decomposition_proves_the_enumerated_optimum(seed):
    model, objective = Machines(seed, amounts=True, may_refuse=seed != 5), OBJECTIVES[seed % 3]
    problem, run, best = (
        prepare(as_problem(model)).scaled,
        run_for(objective),
        model.optimum(objective),
    )
    oracle = problem.integer_recourse.oracle()
    tree, amounts = (
        DualDecomposition(problem, run, oracle.stacked),
        AmountSearch(problem, run, oracle),
    )
    for _ in range(150):
        if run.closed or tree.exhausted:
            break
        if (plan := tree.advance()) is not None:
            amounts.try_plan(plan)
        assert run.bound <= best + 1e-6
    assert run.closed
    assert not run.refuted
    assert run.value == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_moves_alone_come_near_the_best_amounts(seed):
    model, run = Machines(seed, amounts=True), run_for("mean")
    problem = prepare(as_problem(model)).scaled
    search = AmountSearch(problem, run, problem.integer_recourse.oracle())
    search.try_plan(np.zeros(4))
    start = model.recourse(np.zeros(4)) @ problem.scenarios.probability
    for _ in range(24):
        search.move()
    best = model.optimum("mean")
    assert best - 1e-6 <= run.value <= 1.07 * best < start


@pytest.mark.parametrize("method", ["auto", "benders", "ga"])
@pytest.mark.parametrize("seed", range(6))
def test_every_method_reaches_the_enumerated_optimum_of_binary_plans(seed, method):
    model, objective = Machines(seed, amounts=False, may_refuse=seed < 3), OBJECTIVES[seed % 3]
    result, best = (
        ch.solve(model, objective, method=method, generations=20),
        model.optimum(objective),
    )
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert best == np.inf or result.objective == pytest.approx(best, rel=1e-4)


def test_benders_proves_a_plan_of_amounts():
    model = Machines(0, amounts=True)
    result = ch.solve(model, method="benders", generations=100)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(model.optimum("mean"), rel=1e-4)


def test_plans_that_the_relaxation_rules_out_get_no_mips(shared):
    result = ch.solve(ch.load(shared / "public/smps/sslp_5_25_50.smps"), generations=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-121.6))
    assert (
        result.counts["plans evaluated with integer recourse"]
        < result.counts["plans evaluated"] / 3
    )
