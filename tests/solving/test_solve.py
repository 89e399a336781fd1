import random
import time
from functools import partial

import numpy as np
import pytest
from support import LINEAR_MODELS, MODELS, enumerated_optimum, known_optima, rows, tiny, tiny_tables

import chainhedge as ch
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Goal
from chainhedge.core.run import Budget, Run
from chainhedge.exact import decomposition
from chainhedge.exact.parameters import BendersParameters
from chainhedge.experiments.benchmarks.scaling.disguises import with_shortage_cost
from chainhedge.solving.solve import best_plan

RISKY = "mean + 2*cvar(tail=0.3)"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", LINEAR_MODELS)
@pytest.mark.slow(seed=[2])
def test_every_method_brackets_the_enumerated_optimum(model, seed):
    problem = tiny(model, seed)
    optimum = enumerated_optimum(problem, 2, 0.3)
    for method in ("ga", "benders", "mip", "auto"):
        result = ch.solve(problem, RISKY, method=method, seed=seed, workers=1)
        assert result.status == "optimal"
        assert result.bound - 1e-6 <= optimum <= result.objective + 1e-6
        assert result.objective == pytest.approx(optimum, rel=1e-4)
        assert ch.evaluate(problem, result, RISKY).objective == pytest.approx(
            result.objective, rel=1e-9
        )
        assert sum(result.costs.values()) == pytest.approx(result.measures["mean"])


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_one_cut_for_each_measure_reaches_the_same_optimum(model, monkeypatch):
    problem = tiny(model, 4)
    monkeypatch.setattr(
        decomposition, "BendersParameters", partial(BendersParameters, multi_cut_entries=0)
    )
    result = ch.solve(problem, RISKY, method="benders")
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(enumerated_optimum(problem, 2, 0.3), rel=1e-4),
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_start_on_the_coarse_problem_reaches_the_same_optimum(seed, monkeypatch):
    problem = tiny("network", seed)
    monkeypatch.setattr("chainhedge.solving.methods.coarsening_pays", lambda *_: True)
    result, optimum = ch.solve(problem, RISKY, workers=1), enumerated_optimum(problem, 2, 0.3)
    assert result.bound - 1e-6 <= optimum == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_the_bound_holds_before_any_generation(model):
    problem = tiny(model, 5)
    result = ch.solve(problem, method="ga", generations=0)
    assert result.bound - 1e-6 <= enumerated_optimum(problem) <= result.objective + 1e-6


@pytest.mark.parametrize("method", ["ga", "mip"])
def test_identities_between_objectives(method):
    problem = tiny("resilience", 2)
    mean, whole_tail, tail, worst = (
        ch.solve(problem, objective, method=method, gap=1e-7).objective
        for objective in ("mean + 0*worst", "cvar(tail=1)", "cvar(tail=0.2)", "worst")
    )
    assert mean == pytest.approx(whole_tail)
    assert mean < tail <= worst


@pytest.mark.parametrize("method", ["ga", "benders", "mip"])
def test_among_plans_with_full_service_the_cheapest_wins(method):
    with_shortage = tiny_tables("facility", 1, shortage_cost=1e4)
    without = tiny_tables("facility", 1)
    without["settings"].pop("shortage_cost", None)
    result = ch.solve(ch.from_tables(with_shortage), ch.Service(), method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
    assert result.measures["mean"] == pytest.approx(
        enumerated_optimum(ch.from_tables(without)), rel=1e-4
    )


def test_service_that_the_cheapest_recourse_would_not_give_is_not_called_optimal():
    result = ch.solve(tiny("facility", 1, shortage_cost=2), "service", method="mip")
    assert result.status == "feasible"
    assert result.objective < result.bound


@pytest.mark.parametrize("model", ["portfolio", "resilience"])
@pytest.mark.parametrize("method", ["ga", "benders"])
def test_whole_units(model, method):
    problem = tiny(model, 3, whole_units="yes")
    result = ch.solve(problem, "cvar(tail=0.2)", method=method)
    [table] = result.plan.values()
    assert (table["quantity"] % 1 == 0).all()
    assert result.objective == pytest.approx(
        ch.solve(problem, "cvar(tail=0.2)", method="mip").objective, rel=2e-4
    )


@pytest.mark.parametrize("method", ["ga", "benders", "mip", "auto"])
def test_an_instance_that_only_its_lanes_make_infeasible_names_a_scenario(method):
    problem = ch.from_tables(
        {
            "settings": {"model": "facility"},
            "sites": rows("site fixed_cost capacity", ("A", 1, 5), ("B", 1, 100)),
            "lanes": rows("origin destination cost", ("A", "x", 1), ("B", "y", 1)),
            "demand": rows(
                "scenario customer quantity", ("calm", "x", 4), ("rush", "x", 9), ("", "y", 50)
            ),
        }
    )
    result = ch.solve(problem, method=method)
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)
    assert "rush" in result.reason


@pytest.mark.parametrize("method", ["ga", "mip"])
def test_a_time_out_is_not_called_infeasible(method):
    result = ch.solve(ch.generate("network", size="paper"), method=method, time_limit=1e-3)
    assert (result.status, result.stop_reason) == ("unknown", "time_limit")


def scaled(tables, factor):
    money = ("cost", "fee", "price", "discount")

    def is_money(name):
        return any(word in name for word in money) and name != "operating_cost_factor"

    def change(row):
        return {k: v * factor if is_money(k) and v != "" else v for k, v in row.items()}

    return {
        k: change(t) if k == "settings" else [change(row) for row in t] for k, t in tables.items()
    }


@pytest.mark.parametrize("method", ["ga", "mip"])
@pytest.mark.parametrize("model", MODELS)
def test_the_currency_makes_no_difference(model, method):
    tables = tiny_tables(model, 1)
    base = ch.solve(ch.from_tables(tables), RISKY, method=method, generations=5)
    for factor in (1e-6, 1e6):
        result = ch.solve(
            ch.from_tables(scaled(tables, factor)), RISKY, method=method, generations=5
        )
        assert result.objective == pytest.approx(base.objective * factor, rel=1e-6)
        for name in base.plan:
            assert result.plan.rows(name) == [
                pytest.approx(row, abs=1e-5) for row in base.plan.rows(name)
            ]


@pytest.mark.parametrize("model", MODELS)
def test_a_huge_capacity_means_no_limit(model):
    def with_capacity(limit):
        def change(row):
            needed = row.get("ramp_days") or row.get("protection")
            return {
                k: limit if k.endswith("capacity") and not needed else v for k, v in row.items()
            }

        tables = tiny_tables(model, 2)
        return ch.from_tables(
            {
                k: change(t) if k == "settings" else [change(row) for row in t]
                for k, t in tables.items()
            }
        )

    ample = ch.solve(with_capacity(1e4), method="mip").objective
    methods = ("mip", "auto") if model == "green-routing" else ("ga", "benders", "mip")
    for limit, method in zip((1e30, 1e308, "inf", 1e14), methods * 2, strict=False):
        assert ch.solve(with_capacity(limit), method=method).objective == pytest.approx(
            ample, rel=2e-4
        )


def test_the_search_leaves_the_global_generator_alone():
    state = random.getstate()
    result = ch.solve(ch.generate("facility", size="paper"), method="ga", generations=2, gap=0)
    assert result.counts["generations"] >= 1
    assert random.getstate() == state


def test_a_start_is_never_made_worse():
    problem = ch.generate("facility", size="paper", seed=3)
    best = ch.solve(problem, method="benders")
    assert ch.solve(problem, method="ga", generations=0, start=best).objective <= best.objective * (
        1 + 1e-9
    )


def test_the_history_closes_in_from_both_sides():
    history = (
        ch.solve(ch.generate("facility", size="paper"), method="benders").tables["history"].dropna()
    )
    assert (np.diff(history["best"]) <= 0).all()
    assert (np.diff(history["bound"]) >= 0).all()
    assert history["bound"].iloc[-1] == pytest.approx(history["best"].iloc[-1], rel=1e-4)


def test_benders_takes_a_recourse_of_the_models_own():
    problem = tiny("green-routing")
    result = ch.solve(problem, method="benders")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ch.solve(problem, method="mip").objective, rel=2e-4)


def test_an_extensive_form_that_will_not_fit_is_refused():
    with pytest.raises(ch.InputError, match=r"will not fit.*`auto`"):
        ch.solve(ch.generate("network", size="large", geographic=True), method="mip")


def test_scip_agrees_with_highs():
    problem = tiny("network", 2)
    assert ch.solve(problem, method="mip", solver="scip").objective == pytest.approx(
        enumerated_optimum(problem), rel=1e-4
    )


@pytest.mark.parametrize("method", ["ga", "mip", "benders"])
@pytest.mark.parametrize(("case", "objective", "optimum"), known_optima(*LINEAR_MODELS))
@pytest.mark.slow(case=["supply-chain-rules"])
@pytest.mark.slow(case=["supply-chain-small"], method=["mip", "benders"])
def test_known_optima(shared, case, objective, optimum, method):
    result = ch.solve(ch.load(shared / "cases" / case), objective, method=method)
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert method == "ga" or result.status == "optimal"


@pytest.mark.parametrize(("method", "tolerance"), [("mip", 1e-4), ("ga", 5e-3)])
@pytest.mark.parametrize(("case", "objective", "optimum"), known_optima("green-routing"))
def test_known_routing_optima(shared, case, objective, optimum, method, tolerance):
    result = ch.solve(ch.load(shared / "cases" / case), objective, method=method)
    assert result.objective == pytest.approx(optimum, rel=tolerance)
    assert result.bound <= optimum * (1 + 1e-8)


@pytest.mark.parametrize(("name", "optimum"), [("cap41", 1040444.375), ("cap124", 946051.325)])
def test_or_library(shared, name, optimum):
    assert ch.solve(
        ch.load(shared / f"public/orlib/{name}.txt"), method="ga"
    ).objective == pytest.approx(optimum, rel=1e-4)


def test_a_portion_of_the_time_runs_on_only_until_there_is_a_plan():
    run = Run(Goal.of(ch.Mean()), Budget(deadline=time.monotonic() + 600).portion(0))
    assert best_plan(tiny("facility"), run).feasible
    assert run.budget.time_left() <= 0


def test_a_search_that_is_stopped_at_once_still_has_the_plan_that_opens_everything(monkeypatch):
    def stop(_):
        raise StoppedError

    monkeypatch.setattr("chainhedge.exact.decomposition.Decomposition.root", stop)
    result = ch.solve(tiny("facility"), method="ga")
    assert (result.status, len(result.plan["sites"])) == ("feasible", 4)


@pytest.mark.parametrize(("seed", "never"), [(1, 1e6), (2, 1e9)])
@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_a_huge_shortage_cost_misleads_no_proof(model, seed, never):
    tables = tiny_tables(model, seed)
    problem = ch.from_tables(with_shortage_cost(tables, never))
    # SciPy cannot solve it as it is, but beyond some shortage cost the optimum is a straight line.
    low, high = (
        enumerated_optimum(ch.from_tables(with_shortage_cost(tables, c)), 1.0, 0.2)
        for c in (1e5, 2e5)
    )
    optimum = low + round(high - low, 3) * (never / 1e5 - 1)
    result = ch.solve(problem, "mean + cvar(tail=0.2)", generations=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize("model", ["resilience", "facility"])
@pytest.mark.parametrize("shortage_cost", [0.5, 7])
def test_service_does_not_count_on_what_costs_more_than_a_shortage(model, shortage_cost):
    problem = tiny(model, 2, shortage_cost=shortage_cost)
    assert ch.solve(problem, "service", generations=5).status == "optimal"
