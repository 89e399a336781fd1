import itertools

import numpy as np
import pytest
from support import LINEAR_MODELS, MODELS, enumerated_optimum, rows, tiny, tiny_tables

import chainhedge as ch

METHODS = ("nsga2", "augmecon2", "weighted", "tchebycheff")
RISK = ["mean", "cvar(tail=0.1)"]


def front_of(problem, objectives=RISK, method="nsga2", **options):
    limits = {"generations": 3} if method == "nsga2" else {"points": 5, "workers": 1}
    return ch.pareto(problem, objectives, method=method, **limits | options)


def values_of(front):
    return np.array([point.objectives for point in front.points])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow(model=["network", "portfolio"], method=["weighted", "tchebycheff"])
@pytest.mark.slow(model=["green-routing"], method=["nsga2"])
def test_points_are_plans_that_evaluate_as_listed_and_none_is_dominated(model, method):
    problem = tiny(model, 1)
    front = front_of(
        problem, method=method, **({"generations": 1} if method == "nsga2" else {"points": 3})
    )
    assert front.points
    for point in front.points[:: 1 + len(front.points) // 3]:
        measures = ch.evaluate(problem, point, RISK[1]).measures
        assert point.objectives == pytest.approx([measures["mean"], measures["cvar"]], rel=1e-6)
    for one, other in itertools.permutations(values_of(front), 2):
        assert (one > other).any()


@pytest.mark.parametrize("model", LINEAR_MODELS)
@pytest.mark.slow(model=["network", "resilience"])
def test_nsga2_holds_the_weighted_optima_of_enumeration(model):
    problem = tiny(model, 2)
    values = values_of(front_of(problem, generations=6))
    for weight in (0.0, 0.3, 5.0):
        optimum = enumerated_optimum(problem, weight, 0.1)
        assert optimum * (1 - 1e-6) <= (values @ [1, weight]).min() <= optimum * 1.003


def test_given_weights_apply_to_the_objectives_as_they_are():
    problem = tiny("portfolio", 3)
    front = ch.pareto(problem, RISK, method="weighted", weights=[[1, 0.4]], gap=1e-7)
    [point] = front.points
    assert point.proven_efficient
    assert np.dot(point.objectives, [1, 0.4]) == pytest.approx(
        enumerated_optimum(problem, 0.4, 0.1)
    )


def test_nsga2_has_the_hypervolume_of_augmecon2_with_three_objectives():
    problem, objectives = tiny("resilience", 1), [*RISK, "service"]
    exact = front_of(problem, objectives, "augmecon2")
    table = ch.compare_fronts(front_of(problem, objectives, generations=8), exact)
    assert table["hypervolume"][0] >= 0.995 * table["hypervolume"][1] > 0
    assert exact.status == "optimal"
    assert exact.counts["solves"] + exact.counts["solves saved"] == exact.counts["grid cells"] + 9


def test_neighbours_are_told_apart_and_one_point_is_the_knee():
    front = front_of(tiny("portfolio", 1), points=6)
    assert len(front.points) == 6
    assert front.knee in front.points[1:-1]
    assert all(
        "mean +" in point.change and "cvar(tail=0.1) -" in point.change
        for point in front.points[1:]
    )


@pytest.mark.parametrize("method", METHODS)
def test_two_sites_and_one_scenario_give_one_point(method):
    problem = ch.from_tables(
        {
            "settings": {"model": "facility"},
            "sites": rows("site fixed_cost capacity", ("A", 10, 9), ("B", 12, 9)),
            "lanes": rows("origin destination cost", ("A", "x", 2), ("B", "x", 1)),
            "demand": rows("customer quantity", ("x", 5)),
        }
    )
    assert values_of(front_of(problem, method=method)).tolist() == [[17, 17]]


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_problem_has_no_front_and_says_why(method):
    tables = tiny_tables("portfolio")
    tables["products"][0]["demand"] = 10_000
    front = front_of(ch.from_tables(tables), method=method)
    assert (front.status, front.points) == ("infeasible", ())
    assert "capacity" in front.reason


def test_a_saved_point_is_a_plan_and_a_start(tmp_path):
    problem = tiny("resilience", 1)
    front = front_of(problem, points=3)
    front.save(tmp_path)
    assert ch.load_result(tmp_path).points == front.points
    assert ch.evaluate(problem, f"{tmp_path}#2").objective == pytest.approx(
        front.points[1].objectives[0]
    )
    started = ch.solve(problem, start=front.points[-1], generations=1)
    assert started.tables.rows("history")[0]["best"] == pytest.approx(
        front.points[-1].objectives[0]
    )


@pytest.mark.parametrize("objectives", [["mean"], ["mean", "mean"], "mean"])
def test_a_front_needs_different_objectives(objectives):
    with pytest.raises(ch.InputError, match="two to four"):
        ch.pareto(tiny("facility"), objectives)
