"""Limits, judged by SciPy on the extensive form, by enumeration, and by hand."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import LINEAR_MODELS, cli, rows, tiny, write_folder

import chainhedge as ch
from chainhedge.core.objective_text import as_limit
from chainhedge.experiments.benchmarks.scaling.enumeration import dense_form

EXACT = ("auto", "ga", "mip", "benders")
ONE = {"workers": 1}


def least(form, objective, *limits):
    added = [LinearConstraint(row[None], -np.inf, most) for row, most in limits]
    found = milp(
        objective,
        constraints=[form.rows, *added],
        bounds=Bounds(form.lower, form.upper),
        integrality=form.integer,
        options={"mip_rel_gap": 1e-7},
    )
    return found.fun if found.status == 0 else None


def binding_cvar(problem):
    """A CVaR below that of the best plan on average, and the least mean within it."""
    form = dense_form(problem, 0.2)
    free = least(form, form.mean)
    low, high = least(form, form.cvar), least(form, form.cvar, (form.mean, free * (1 + 1e-8)))
    level = (low + high) / 2 * (1 + 1e-6)
    return level, free, least(form, form.mean, (form.cvar, level)), low


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_a_limit_on_cvar_gives_the_extensive_forms_optimum_and_its_price(model):
    problem = tiny(model, int(model == "network"))
    level, free, optimum, _ = binding_cvar(problem)
    assert optimum > free * (1 + 1e-4)
    for method in EXACT:
        result = ch.solve(problem, limits=ch.CVaR(tail=0.2) <= level, method=method, **ONE)
        assert result.objective == pytest.approx(optimum, rel=1e-4), method
        assert result.bound <= optimum * (1 + 1e-6)
        assert result.measures["cvar"] <= level * (1 + 1e-7)
        [row] = result.tables.rows("limits")
        assert row["cost"] == pytest.approx(optimum - free, abs=2e-4 * optimum)


@pytest.mark.parametrize("model", ["network", "supply-chain", "green-routing"])
def test_a_budget_limits_the_plans_own_cost(model):
    problem = tiny(model, 1, **({"shortage_cost": 30} if model == "network" else {}))
    form, budget = dense_form(problem, 1), 0.93 * ch.solve(problem, **ONE).measures["first_stage"]
    own = np.pad(problem.first_stage.cost, (0, len(form.mean) - problem.first_stage.size))
    result = ch.solve(problem, limits=[f"budget <= {budget}"], **ONE)
    assert result.objective == pytest.approx(least(form, form.mean, (own, budget)), rel=1e-4)
    assert result.measures["first_stage"] <= budget * (1 + 1e-7)


def warehouses():
    """B could serve y if A took x from it, but that costs more than the lost sale."""
    return {
        "settings": {"model": "facility", "shortage_cost": 10},
        "sites": rows(
            "site fixed_cost capacity",
            ("A", 5, 10), ("B", 5, 10), ("C", 150, 10), ("D", 95, 5), ("E", 12, 4),
        ),
        "lanes": rows(
            "origin destination cost",
            ("A", "x", 9), ("B", "x", 1), ("B", "y", 9),
            ("C", "y", 2), ("D", "y", 1), ("E", "x", 3),
        ),
        "demand": rows("customer quantity", ("x", 10), ("y", 10)),
    }  # fmt: skip


@pytest.fixture(scope="module")
def every_plan():
    problem = ch.from_tables(warehouses())
    subsets = (each for size in range(6) for each in combinations("ABCDE", size))
    plans = ({"sites": {"site": list(each)}} for each in subsets)
    return problem, [ch.evaluate(problem, plan, **ONE).measures for plan in plans]


@pytest.mark.parametrize("method", [*EXACT, "plain-ga", "annealing", "tabu", "lns"])
def test_service_is_that_of_the_cheapest_recourse(every_plan, method):
    problem, measures = every_plan
    form = dense_form(problem, 1)
    for level in (0.9, 1.0):
        optimum = min(each["mean"] for each in measures if each["service"] >= level)
        assert least(form, form.mean, (form.lost, 20 * (1 - level))) < optimum - 1
        result = ch.solve(problem, limits=ch.Service() >= level, method=method, generations=2)
        assert result.objective == pytest.approx(optimum)
        assert result.measures["service"] >= level - 1e-9
        assert result.status == "optimal" or method not in EXACT


class Reserve(ch.CustomProblem):
    """Buying at the last moment could meet all demand, and never pays."""

    def __init__(self, whole):
        self.whole = whole

    def list_scenarios(self):
        return [ch.Scenario(f"d{d}", 0.25, d) for d in (10, 20, 30, 40)]

    def state_plan(self, stage):
        stage.variables("held", cost=4, upper=100, integer=self.whole)

    def state_recourse(self, stage, demand):
        used, bought = stage.variables("used"), stage.variables("bought", cost=50)
        lost = stage.variables("lost", cost=5, shortage_of=demand)
        stage.require("stock", used <= stage["held"])
        stage.require("demand", used + bought + lost == demand)


@pytest.mark.parametrize(("whole", "held"), [(False, 32.5), (True, 33)])
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_amounts_rise_until_the_cheapest_recourse_meets_the_limit(whole, held, method):
    result = ch.solve(Reserve(whole), limits="service >= 92.5%", method=method, **ONE)
    assert result.objective == pytest.approx(4 * held + 5 * (40 - held) / 4, rel=1e-4)
    assert result.bound <= result.objective
    assert (result.status == "optimal") == (whole or method == "mip")


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_a_service_limit_on_each_model(model):
    problem = tiny(model, {"facility": 8}.get(model, 1))
    form, demand = dense_form(problem, 1), problem.scenarios.probability @ problem.demand
    usual, best = ch.solve(problem, **ONE).measures["service"], 1 - least(form, form.lost) / demand
    level = (usual + best) / 2
    result = ch.solve(problem, limits=ch.Service() >= level, **ONE)
    assert usual < level - 1e-4 < result.measures["service"] - 0.999e-4
    optimum = least(form, form.mean, (form.lost, (1 - level) * demand))
    assert result.objective == pytest.approx(optimum, rel=1e-4)


class Vans(ch.CustomProblem):
    """The same with whole recourse: a hired van could serve what is lost, and never pays."""

    def list_scenarios(self):
        return [ch.Scenario("calm", 0.5, 2), ch.Scenario("rush", 0.5, 6)]

    def state_plan(self, stage):
        stage.binaries("own", 3, cost=[9, 10, 11])

    def state_recourse(self, stage, demand):
        sent = stage.variables("sent", 3, upper=2, integer=True)
        hired = stage.variables("hired", cost=3, integer=True)
        lost = stage.variables("lost", cost=2, shortage_of=demand)
        stage.require("room", sent <= 2 * stage["own"])
        stage.require("demand", sent.sum() + hired + lost == demand)


@pytest.mark.parametrize("method", EXACT)
def test_a_service_limit_with_whole_recourse(method):
    result = ch.solve(Vans(), limits="service >= 75%", method=method, **ONE)
    assert result.objective == pytest.approx(9 + 10 + 0.5 * 2 * 2)
    assert result.status == "optimal" or method == "ga"


def test_each_of_several_limits_has_its_own_price(every_plan):
    problem, measures = every_plan
    result = ch.solve(problem, limits=["service >= 70%", "budget <= 200"], **ONE)
    free = min(each["mean"] for each in measures if each["first_stage"] <= 200)
    optimum = min(m["mean"] for m in measures if m["service"] >= 0.7 and m["first_stage"] <= 200)
    service, budget = result.tables.rows("limits")
    assert (service["cost"], budget["cost"]) == (pytest.approx(optimum - free), 0)
    assert optimum > free
    assert service["proven"]
    assert result.options["limits"] == ["service >= 70%", "first_stage <= 200"]


def test_limits_that_no_plan_meets_say_how_near_one_comes(every_plan, tmp_path):
    problem, measures = every_plan
    nearest = min(each["first_stage"] for each in measures if each["service"] >= 0.99)
    limits = ["service >= 99%", "budget <= 20"]
    result = ch.solve(problem, limits=limits, **ONE)
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.tables.rows("limits")[0]["nearest"] == nearest
    assert (
        f"together with service >= 99%: the nearest that any plan comes is {nearest:g}"
        in result.reason
    )
    assert ch.pareto(problem, ["mean", "service"], limits=limits, **ONE).reason == result.reason
    done = cli("solve", write_folder(warehouses(), tmp_path), *(f"--limit={k}" for k in limits))
    assert done.returncode == 3
    assert result.reason in " ".join(done.stdout.split())


def test_a_search_that_misses_a_limit_does_not_call_it_infeasible(every_plan):
    result = ch.solve(every_plan[0], limits="mean <= 1", method="tabu", generations=2)
    assert result.status == "unknown"
    assert "one may exist: the nearest plan found has" in result.reason


@pytest.mark.parametrize("method", ["nsga2", "augmecon2", "weighted", "tchebycheff"])
@pytest.mark.slow(method=["weighted"])
def test_every_point_of_a_front_meets_the_limits(every_plan, method):
    problem, measures = every_plan
    allowed = [m for m in measures if m["service"] >= 0.6 and m["first_stage"] <= 140]
    limits = ["service >= 60%", "budget <= 140"]
    front = ch.pareto(problem, ["mean", "service"], limits=limits, method=method, generations=3)
    assert front.points[0].objectives[0] == pytest.approx(min(m["mean"] for m in allowed))
    assert all(point.measures in allowed for point in front.points)


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("Service ≥ 98.5 %", "service >= 98.5%"),
        ("service>0.9", "service >= 90%"),
        ("cvar(confidence=0.9) <= 1,200,000", "cvar(tail=0.1) <= 1,200,000"),
        ("mean + 2*worst < 1.2e6", "mean + 2*worst <= 1,200,000"),
        ("budget<=50_000.5", "first_stage <= 50,000.5"),
    ],
)
def test_limits_are_read_as_people_write_them(text, written):
    assert str(as_limit(text)) == written
    assert as_limit(written) == as_limit(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("service", "in quotes"),
        ("service >= 98", "write 98%"),
        ("service <= 98%", "more service is better"),
        ("mean >= 5", "a lower cost is better"),
        ("mean <= 5%", "not a percentage"),
        ("mean <= 1,2", "must end in a number"),
        ("mean <= 1e99", "at most"),
        ("servce >= 98%", "did you mean 'service'"),
        ("1 <= mean <= 2", "in quotes"),
    ],
)
def test_an_unclear_limit_is_refused(text, cause):
    with pytest.raises(ch.InputError, match=cause):
        as_limit(text)


@pytest.mark.parametrize("method", ["auto", "mip", "benders"])
def test_a_tie_between_recourses_goes_to_service(method):
    lanes = zip("PPQQRR", "xyxyxy", (6, 4, 5, 2, 5, 4), strict=True)
    problem = ch.from_tables(
        {
            "settings": {"model": "facility", "shortage_cost": 5},
            "sites": rows("site fixed_cost capacity", ("P", 12, 7), ("Q", 12, 10), ("R", 17, 5)),
            "lanes": rows("origin destination cost", *lanes),
            "demand": rows("customer quantity", ("x", 5), ("y", 8)),
        }
    )
    result = ch.solve(problem, limits="service >= 90%", method=method, **ONE)
    assert (result.status, result.objective) == ("optimal", pytest.approx(12 + 17 + 25 + 8 * 2))
    assert result.measures["service"] >= 0.9
