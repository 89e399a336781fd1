from itertools import product

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.core.goal import Goal
from chainhedge.core.run import Budget, Run
from chainhedge.exact.extensive import ExtensiveForm
from chainhedge.heuristics.fix_and_optimise import FixAndOptimise
from chainhedge.heuristics.slope_scaling import SlopeScaling
from chainhedge.problems.custom.problem import as_problem
from chainhedge.solving.prepare import prepare


class Tools(ch.CustomProblem):
    """Every product needs every tool, and the budget does not buy enough of them."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.price, self.hours = rng.uniform(5, 20, 5), rng.uniform(0.05, 0.5, (5, 2))
        self.budget = 2.2 * self.price.sum()

    def list_scenarios(self):
        return [ch.Scenario("A", 0.5, np.array([7, 3])), ch.Scenario("B", 0.5, np.array([2, 9]))]

    def state_plan(self, stage):
        tools = stage.variables("tools", 5, cost=1, upper=3, integer=True)
        stage.require("budget", self.price[None] @ tools <= self.budget)

    def state_recourse(self, stage, demand):
        lost = stage.variables("lost", 2, cost=30, upper=demand)
        stage.require("hours", self.hours @ (demand - lost) <= stage["tools"])


@pytest.mark.parametrize("seed", range(4))
def test_slope_scaling_finds_a_plan_and_fix_and_optimise_the_best(seed):
    model, run = Tools(seed), Run(Goal.of(ch.Mean()), Budget(repeatable=True))
    problem = prepare(as_problem(model)).scaled
    oracle, plans = problem.oracle(), np.array(list(product(range(4), repeat=5)), float)
    plans = plans[plans @ model.price <= model.budget]
    best = min(problem.outcome(plan, oracle.respond(plan)).mean for plan in plans)
    form = ExtensiveForm(problem, run.goal.criteria)
    scaling = SlopeScaling(problem, run, form.program(run.goal))
    for _ in range(40):
        scaling.step()
    assert best - 1e-6 <= run.value < np.inf
    search = FixAndOptimise(problem, run, form)
    for _ in range(3):
        search.step()
    assert run.value == pytest.approx(best)


def test_auto_keeps_all_scenarios_where_benders_gets_nowhere(monkeypatch):
    monkeypatch.setattr("chainhedge.solving.methods.hybrid", lambda _: None)
    monkeypatch.setattr("chainhedge.solving.whole_amounts.is_ready", lambda _: True)
    result = ch.solve(Tools(0), time_limit=3, workers=1)
    assert result.objective == pytest.approx(ch.solve(Tools(0), method="mip").objective, rel=1e-4)
    assert result.counts["evaluations"] > 0
