"""The answer does not depend on units, on the number for "no limit" or M, or on the rows' order."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import MODELS, rows, tiny_tables

import chainhedge as ch
from chainhedge.core.result import Solution
from chainhedge.experiments.benchmarks.scaling.disguises import Disguise, with_shortage_cost
from chainhedge.experiments.benchmarks.scaling.own_models import Trader, Warehouses
from chainhedge.experiments.benchmarks.scaling.suite import KINDS, cases
from chainhedge.solving.methods import METHODS

EXTREMES = [Disguise(1e-6, 1e-6, 1e9, 1e10, 1), Disguise(1e9, 1e3, 1e30, 1e10, 2)]


@pytest.mark.parametrize(("kind", "seed"), list(zip(KINDS, itertools.cycle([100, 103]))))
@pytest.mark.slow(kind=["Arcs", "LotSizes"])
def test_every_method_reaches_the_optimum_of_the_well_scaled_twin(kind, seed):
    for case in cases(kind, seed, ch.from_tables, count=2):
        for method in METHODS:
            unproven = ["solved"] * (method == "ga" and case.problem.integer_recourse is not None)
            assert case.verdict_on(case.solve(method)) in ["proven", *unproven], case.disguise


@pytest.mark.parametrize(
    ("status", "objective", "bound", "verdict"),
    [
        ("optimal", 1, 1, "proven"),
        ("feasible", 1, 0.5, "solved"),
        ("feasible", 1.1, 0.5, "unsolved"),
        ("optimal", 1.1, 1, "false"),
        ("feasible", 0.99, 0.5, "false"),
        ("feasible", 1.1, 1.01, "false"),
        ("infeasible", 1, 1, "false"),
        ("unbounded", 1, 1, "false"),
    ],
)
def test_the_judge_tells_false_claims(status, objective, bound, verdict):
    case = replace(cases("facility", 0, ch.from_tables, 1)[0], optimum=1.0, disguise=Disguise())
    record = {"model": "", "fingerprint": "", "method": "", "stop_reason": "", "seconds": 0}
    found = Solution(status=status, expression="", objective=objective, bound=bound, **record)
    assert case.verdict_on(found) == verdict


@pytest.mark.parametrize(("model", "disguise"), list(zip(MODELS, itertools.cycle(EXTREMES))))
@pytest.mark.slow(model=["network", "green-routing"])
def test_evaluate_and_the_studies_agree_in_any_units(model, disguise):
    def figures(tables):
        problem = ch.from_tables(tables)
        best = ch.solve(problem, "mean + worst", gap=1e-7, workers=1)
        damage = ch.stress(problem, best).tables["alone"].sort_values("knocked_out")["damage"]
        return np.array(
            [ch.evaluate(problem, best).objective, ch.value(problem).figures["ws"], *damage]
        )

    tables = tiny_tables(model, 1)
    plain = figures(tables)
    assert figures(disguise.of_tables(tables)) / disguise.currency == pytest.approx(
        plain, rel=1e-4, abs=1e-5 * plain[0]
    )


@pytest.mark.parametrize("method", ["nsga2", "augmecon2", "weighted", "tchebycheff"])
@pytest.mark.parametrize("kind", [Trader, Warehouses])
def test_a_front_has_the_same_ends_in_any_units(kind, method):
    ends = [ch.solve(kind(3, Disguise()), each).objective for each in ("mean", "worst")]
    for disguise in EXTREMES:
        front = ch.pareto(
            kind(3, disguise), ["mean", "worst"], method=method, points=3, generations=1
        )
        found = np.min([point.objectives for point in front.points], axis=0)
        assert found / disguise.currency == pytest.approx(ends, rel=3e-4)


@pytest.mark.parametrize("method", ["nsga2", "augmecon2"])
@pytest.mark.parametrize("model", ["network", "resilience", "green-routing"])
def test_a_front_holds_under_a_prohibitive_shortage_cost(model, method):
    problem = ch.from_tables(with_shortage_cost(tiny_tables(model, 2), 1e13))
    front = ch.pareto(problem, ["mean", "worst"], method=method, points=3, generations=1)
    assert front.points[0].objectives[0] == pytest.approx(ch.solve(problem).objective, rel=1e-3)


@pytest.mark.parametrize("method", ["ga", "benders", "mip"])
def test_a_small_customer_beside_a_huge_one_is_served(method):
    problem = ch.from_tables(
        {
            "settings": {"model": "facility"},
            "sites": rows("site fixed_cost capacity", ("A", 100, "inf"), ("B", 700, "inf")),
            "lanes": rows(
                "origin destination cost", ("A", "x", 1e-6), ("A", "y", 1e-6), ("B", "z", 3)
            ),
            "demand": rows("customer quantity", ("x", 2e9), ("y", 1e9), ("z", 1)),
        }
    )
    result = ch.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3803))


def test_a_start_with_far_more_than_is_of_use_is_trimmed():
    problem = Warehouses(0, Disguise(big_m=1e10))
    start = rows("variable label value", ("open", "0", 1), ("stock", "0", 1e9))
    result = ch.solve(problem, start={"variables": start})
    assert result.objective == pytest.approx(ch.solve(Warehouses(0, Disguise())).objective)


@pytest.mark.parametrize("method", ["auto", "ga", "benders", "mip"])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("faults/cents", 6_613_300),
        ("faults/billions", 26_765_405),
        ("faults/smps/equality.cor", 20.6),
        ("public/two-stage/fxm/fxm-2-6.smps", 18_417.065572),
    ],
)
def test_inputs_that_once_gave_false_proofs(shared, name, optimum, method):
    result = ch.solve(ch.load(shared / name), method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
