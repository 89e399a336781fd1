import numpy as np
import pytest
from support import enumerated_optimum, tiny

import chainhedge as ch
from chainhedge.core.goal import Goal
from chainhedge.core.objective_text import as_objective
from chainhedge.core.run import Budget, Run
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.threshold_tree import ThresholdTree
from chainhedge.solving.prepare import prepare

OBJECTIVES = ("cvar(tail=0.05)", "0.5*mean + 0.5*cvar(tail=0.15)", "wcvar(tail=0.03/0.1/0.25)")


def exhausted(problem, objective):
    run = Run(Goal.of(as_objective(objective)), Budget(repeatable=True, gap=1e-7))
    tree = ThresholdTree.of(Decomposition(prepare(problem).scaled, run))
    while not tree.exhausted:
        tree.advance()
    return run.value, tree.bound


@pytest.mark.parametrize("seed", range(3))
def test_the_ranges_together_hold_the_enumerated_optimum(seed):
    problem, tail = tiny("portfolio", seed), (0.05, 0.15, 0.3)[seed % 3]
    objective, best = f"mean + 2*cvar(tail={tail})", enumerated_optimum(problem, 2, tail)
    assert exhausted(problem, objective) == pytest.approx((best, best), rel=1e-6)


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_they_agree_with_the_mip_also_where_suppliers_fail_together(seed):
    problem, objective = ch.generate("portfolio", seed=seed), OBJECTIVES[seed % 3]
    problem = problem.sampled(300, np.random.default_rng(seed)) if seed > 2 else problem
    best = ch.solve(problem, objective, method="mip", gap=1e-7).objective
    assert exhausted(problem, objective) == pytest.approx((best, best), rel=1e-6)


def test_a_scenario_costs_nothing_without_its_guards():
    problem = ch.generate("portfolio").sampled(3000, np.random.default_rng(0))
    data, guards = problem.data, problem.guards().toarray()
    regions = len(data.base.regions)
    for scenario, guard in enumerate(guards):
        allowed = (
            guard[regions:][data.offer_supplier] + guard[data.base.region_of[data.offer_supplier]]
        ) == 0
        plan = np.append(np.zeros(len(guard) - len(allowed)), allowed)
        assert problem.oracle().respond(plan).cost[scenario] == 0
