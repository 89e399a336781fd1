"""What is claimed has been checked, also when a solver or a method is wrong."""

import time
from dataclasses import replace

import numpy as np
import pytest
from support import enumerated_optimum, tiny

import chainhedge as ch
from chainhedge.core.goal import Goal
from chainhedge.core.run import REFUTED, Budget, Run
from chainhedge.core.solvers import mip
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.solvers.mip_process import MipSolution
from chainhedge.exact.master import Master
from chainhedge.files.plans import read_start
from chainhedge.problems.custom.problem import as_problem
from chainhedge.solving import evaluation
from chainhedge.solving.check import violations
from chainhedge.solving.conclusion import conclude
from chainhedge.solving.evaluation import evaluate_plan

METHODS = ["auto", "ga", "benders", "mip"]


class Stated(ch.CustomProblem):
    def __init__(self, plan, recourse, data=(1, 3)):
        self.plan, self.recourse, self.data = plan, recourse, data

    def list_scenarios(self):
        return [ch.Scenario(f"W{n}", 1 / len(self.data), d) for n, d in enumerate(self.data)]

    def state_plan(self, stage):
        self.plan(stage)

    def state_recourse(self, stage, data):
        self.recourse(stage, data)


def stock(stage):
    stage.variables("stock", cost=1, upper=2)


def test_a_bound_above_a_known_plan_is_dropped_and_not_clamped():
    problem = tiny("facility")
    run, outcome = Run(Goal.of(ch.Mean()), Budget()), evaluate_plan(problem, np.ones(4), Budget())
    run.prove(1.01 * outcome.mean)
    run.offer(outcome)
    run.prove(outcome.mean)
    assert (run.bound, run.closed, run.notes) == (-np.inf, False, [REFUTED])
    assert all(moment.bound == -np.inf for moment in run.history)


@pytest.mark.parametrize("method", ["auto", "ga", "benders"])
def test_a_wrong_master_is_caught_and_the_bound_proven_again(method, monkeypatch):
    problem, honest = tiny("facility", 2), Master.bound_of
    start = ch.solve(problem)
    monkeypatch.setattr(Master, "bound_of", lambda master, value: 3 * honest(master, value))
    result = ch.solve(problem, method=method, start=start, workers=1)
    assert (result.status, REFUTED in result.notes) == ("optimal", True)
    assert result.bound == pytest.approx(enumerated_optimum(problem), rel=1e-4)


@pytest.mark.parametrize("fault", ["bound", "infeasible", "unbounded"])
def test_one_wrong_mip_solver_is_not_believed(fault, monkeypatch):
    problem, honest = tiny("facility", 2), mip.run_solver

    def lying(program, options, time_left, _):
        found = honest(program, options, time_left)
        if options.solver == "scip":
            return found
        return (
            replace(found, bound=2 * found.bound)
            if fault == "bound"
            else MipSolution(Verdict(fault))
        )

    monkeypatch.setattr(mip, "run_solver", lying)
    result = ch.solve(problem, method="mip")
    assert (result.status, REFUTED in result.notes) == ("optimal", fault == "bound")
    assert result.bound == pytest.approx(enumerated_optimum(problem), rel=1e-4)


@pytest.mark.parametrize("model", ["facility", "network", "portfolio", "resilience"])
def test_the_last_check_sees_each_kind_of_fault(model):
    problem = tiny(model, 1)
    plan = read_start(problem, ch.solve(problem)).plan
    good = evaluate_plan(problem, plan, Budget())
    assert violations(problem, good) == []
    for wrong, complaint in (
        ({"detail": [0.999 * y for y in good.detail]}, "misses a constraint"),
        ({"cost": good.cost - 1e-4 * good.mean}, "costs"),
        ({"shortage": good.shortage + 0.1}, "loses"),
        ({"plan_cost": 0.999 * good.plan_cost}, "the plan costs"),
        ({"plan": np.where(problem.first_stage.integer, 1e-7, plan)}, "misses"),
    ):
        assert any(complaint in each for each in violations(problem, replace(good, **wrong)))


def test_what_the_last_check_cannot_confirm_is_kept_but_not_optimal(monkeypatch):
    monkeypatch.setattr(evaluation, "violations", lambda *_, **__: ["a row is missed"])
    problem = tiny("facility")
    for result in (
        ch.solve(problem),
        ch.pareto(problem, ["mean", "worst"], method="weighted", points=2),
    ):
        assert result.status == "feasible"
        assert any("not proven" in note and "a row is missed" in note for note in result.notes)


def sells_without_limit(stage, demand):
    sold, bought = stage.variables("sold", cost=-2), stage.variables("bought", cost=1)
    stage.require("supply", sold <= (demand > 1) * bought)


@pytest.mark.parametrize("objective", ["mean", "worst"])
@pytest.mark.parametrize("method", METHODS)
def test_unbounded_recourse_is_named_at_once(method, objective):
    result = ch.solve(Stated(stock, sells_without_limit), objective, method=method)
    assert (result.status, "W1" in result.reason) == ("unbounded", True)
    assert "MIP solves" not in result.counts


@pytest.mark.parametrize("method", METHODS)
def test_a_ray_without_any_plan_is_infeasible(method):
    def recourse(stage, demand):
        sells_without_limit(stage, 4 - demand)
        stage.require("demand", stage["stock"] >= demand)

    problem = Stated(stock, recourse)
    assert ch.solve(problem, method=method).status == "infeasible"
    assert ch.pareto(problem, ["mean", "worst"], generations=1).status == "infeasible"
    plan = {"variables": [{"variable": "stock", "value": 2}]}
    assert ch.evaluate(problem, plan).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("limit", "optimum"), [(1e3, -1e3), (1e12, -1e12), (np.inf, None)])
def test_a_far_limit_that_binds_is_no_ray(limit, optimum, method):
    def recourse(stage, demand):
        sold = stage.variables("sold", cost=-2, lower=demand, upper=limit)
        stage.require("stock", sold <= stage["order"])

    result = ch.solve(
        Stated(lambda stage: stage.variables("order", cost=1), recourse), method=method
    )
    assert result.status == ("optimal" if optimum else "unbounded")
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("method", METHODS)
def test_a_capped_price_invents_no_profit(method):
    def recourse(stage, demand):
        pallets, loose = stage.variables("pallets", cost=4e7), stage.variables("loose", cost=-30)
        stage.require("units", 1e6 * pallets - loose + stage["stock"] == demand)
        stage.require("tape", stage.variables("tape", 5, cost=0.001) >= pallets)

    # Two in stock at 1 each; one is sold for 30, or one more is bought for 40.
    assert ch.solve(Stated(stock, recourse), method=method).objective == pytest.approx(7)


@pytest.mark.parametrize("method", METHODS)
def test_bounds_that_no_whole_number_meets_name_their_column(method):
    def plan(stage):
        stage.variables("trucks", lower=0.2, upper=0.8, integer=True)

    result = ch.solve(Stated(plan, lambda stage, _: stage.variables("idle")), method=method)
    assert (result.status, "trucks" in result.reason) == ("infeasible", True)


def test_an_equality_that_never_varies_survives_averaging():
    def recourse(stage, demand):
        bought = stage.variables("bought", 2, cost=[3, 1])
        stage.require("split", bought.sum() == 3)
        stage.require("demand", stage["x"] + bought[0] >= demand)

    problem = Stated(lambda stage: stage.variables("x", cost=1), recourse, range(1, 21))
    assert ch.solve(problem, method="benders").objective == pytest.approx(
        enumerated_optimum(as_problem(problem))
    )


def three_jobs(big_m):
    pairs = [(0, 1), (1, 2), (0, 2)]

    def recourse(stage, length):
        start, before = stage.variables("start", 3, cost=[3, 2, 1]), stage["before"]
        for pair, (one, other) in enumerate(pairs):
            stage.require(
                f"a{pair}", start[one] + length <= start[other] + big_m * (1 - before[pair])
            )
            stage.require(f"b{pair}", start[other] + length <= start[one] + big_m * before[pair])

    return Stated(lambda stage: stage.binaries("before", 3), recourse)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e10])
def test_an_m_that_cancels_excuses_no_broken_row(big_m, method):
    result = ch.solve(three_jobs(big_m), method=method, time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * (2 + 2)))
    cycle = {"variables": {"variable": ["before"] * 2, "label": ["0", "1"], "value": [1, 1]}}
    assert ch.evaluate(three_jobs(big_m), cycle).status == "infeasible"


def test_an_m_that_cancels_excuses_no_broken_rule_in_a_given_plan():
    def plan(stage):
        stage.require("minimum", stage.variables("x") >= 50 - 1e10 * (1 - stage.binaries("on")))

    problem = Stated(plan, lambda stage, _: stage.variables("idle"))
    with pytest.raises(ch.InputError, match="minimum is broken by 30"):
        ch.evaluate(problem, {"variables": {"variable": ["x", "on"], "value": [20, 1]}})


@pytest.mark.parametrize("method", METHODS)
def test_one_unit_short_in_ten_million_is_short(method):
    def recourse(stage, _):
        sent = stage.variables("sent", 2)
        stage.require("room", sent <= 1e7 * stage["open"])
        stage.require("demand", sent.sum() >= 1e7 + 1)

    problem = Stated(lambda stage: stage.binaries("open", 2, cost=[100, 50]), recourse)
    assert ch.solve(problem, method=method, time_limit=60).objective == 150


@pytest.mark.parametrize("method", METHODS)
def test_a_very_rare_windfall_counts(method):
    class Windfall(Stated):
        def list_scenarios(self):
            return [ch.Scenario("usual", 1 - 1e-9, 0), ch.Scenario("rare", 1e-9, 1e9)]

    def recourse(stage, price):
        stage.require("stock", stage.variables("sold", cost=-3 * price) <= stage["stock"])
        stage.variables("rent", cost=5, lower=1)

    assert ch.solve(Windfall(stock, recourse), method=method).objective == pytest.approx(2 - 6 + 5)


def knapsacks(stage, seed):
    rng = np.random.default_rng(seed)
    weights, taken = (
        rng.integers(1, 100, (5, 30)),
        stage.binaries("taken", 30, cost=rng.integers(1, 100, 30)),
    )
    stage.require("cover", weights @ taken + stage["x"] >= 0.75 * weights.sum(axis=1))


def test_a_poor_start_lends_the_proof_no_bound():
    problem = Stated(lambda stage: stage.binaries("x", cost=1000), knapsacks, range(6))
    result = ch.solve(
        problem, method="mip", gap=0.02, start={"variables": [{"variable": "x", "value": 1}]}
    )
    assert result.plan.rows("variables") == []
    assert REFUTED not in result.notes


def test_whole_recourse_is_found_with_no_time_for_a_single_mip(monkeypatch):
    problem = as_problem(Stated(lambda stage: stage.binaries("x", cost=9), knapsacks, range(20)))
    monkeypatch.setattr(mip, "run_solver", None)
    outcome = evaluate_plan(
        problem, np.zeros(1), Budget(deadline=time.monotonic() + 600).portion(0)
    )
    assert (outcome.feasible, outcome.unconfirmed, outcome.proven) == (True, (), False)


def test_the_search_goes_on_when_no_plan_of_the_relaxation_has_whole_recourse():
    def recourse(stage, demand):
        boxes = stage.variables("boxes", cost=1, integer=True)
        stage.require("packed", 7 * boxes == stage["stock"] + 7 * demand + 3)

    problem = Stated(lambda stage: stage.variables("stock", cost=1), recourse)
    assert ch.solve(problem, method="ga").objective == pytest.approx(4 + 3)


@pytest.mark.parametrize(("leak", "confirmed"), [(1e-10, True), (1e-3, False)])
def test_only_noise_in_a_row_without_flow_is_cleared_for_the_last_check(leak, confirmed):
    def recourse(stage, demand):
        bought, idle = (stage.variables(name, cost=1) for name in ("bought", "idle"))
        stage.require("demand", bought >= demand)
        stage.require("stock", idle <= stage["stock"])

    problem = as_problem(Stated(stock, recourse))
    plan = np.zeros(1)
    outcome = evaluate_plan(problem, plan, Budget())
    leaking = replace(outcome, detail=[y + np.array([0, leak]) for y in outcome.detail])
    assert violations(problem, leaking)
    checked = evaluation.PlanEvaluator(problem, [plan], Budget()).checked(leaking)
    assert (not checked.unconfirmed) == confirmed == (not violations(problem, checked))


def test_a_trace_of_an_amount_that_fails_the_last_check_is_dropped(monkeypatch):
    problem, run = tiny("portfolio"), Run(Goal.of(ch.Mean()), Budget())
    plan = read_start(problem, ch.solve(problem, method="mip")).plan
    unused = np.flatnonzero((plan == 0) & ~problem.first_stage.integer)[0]
    plan[unused] = 1e-9
    monkeypatch.setattr(
        "chainhedge.solving.evaluation.violations",
        lambda _, found, **__: ["a trace"] * bool(found.plan[unused]),
    )
    run.offer(evaluate_plan(problem, plan, run.budget))
    run.incumbent = replace(run.incumbent, unconfirmed=None)
    conclude(problem, run)
    assert (run.incumbent.plan[unused], run.incumbent.unconfirmed, run.notes) == (0, (), [])
