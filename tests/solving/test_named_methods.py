"""Parameter objects, the built-in searches, and searches of a user's own, through `solve`."""

import dataclasses
import itertools
import random
import runpy

import numpy as np
import pytest
from deap import tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from support import MODELS, ROOT, cli, cli_json, enumerated_optimum, known_optima, tiny

import chainhedge as ch
from chainhedge.heuristics.parameters import PARTS
from chainhedge.solving.named_methods import FOR_FRONTS, FOR_PLANS, named

SEARCHES = ("ga", "plain-ga", "annealing", "tabu", "lns")
EXAMPLES = {"hill_climber": "HillClimber", "stock_pymoo": "StockGA", "deap_loop": "DeapLoop"}
FRONT = ["mean", "cvar(tail=0.3)"]


def method_named(name):
    if name not in EXAMPLES:
        return name
    return runpy.run_path(ROOT / f"examples/{name}.py")[EXAMPLES[name]]()


class RandomSearch:
    def search(self, space, rng):
        while True:
            space.evaluate(space.random(rng))


@pytest.mark.parametrize(
    ("method", "text"),
    [
        (ch.Genetic(), "ga"),
        (ch.Genetic(population=50, local_search=False), "ga(population=50, local_search=no)"),
        (
            ch.Genetic(**dict.fromkeys(PARTS, False), crossover="two-point"),
            "plain-ga(crossover=two-point)",
        ),
        (ch.Annealing(cooling=0.9), "annealing(cooling=0.9)"),
        (ch.LargeNeighbourhood(free=np.int64(5)), "lns(free=5)"),
        (ch.Nsga2(algorithm="moead", searches=0), "moead(searches=0)"),
    ],
)
def test_a_parameter_object_and_its_text_are_one(method, text):
    assert str(method) == text
    assert named(text, FOR_PLANS | FOR_FRONTS) == method
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.patience = 1


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("ga(population=1)", "population of ga must be a whole number from 2 to 100,000, not 1"),
        ("ga(population=2.5)", "population of ga must be a whole number"),
        ("ga(populaton=5)", "no setting 'populaton'; did you mean 'population'"),
        ("ga(proof=maybe)", "proof of ga must be yes or no"),
        ("ga(crossover=best)", "one of uniform, one-point, two-point, or a function"),
        ("ga(population)", "give population of ga one value"),
        ("ga(children=2, children=4)", "give children of ga one value"),
        ("annealing(cooling=nan)", "cooling of annealing must be a number from 0 to 1"),
        ("ga(population=5", "cannot be read"),
        ("mip(gap=1)", "mip has no settings"),
        ("anealing", "unknown method 'anealing'; choose from auto"),
        (ch.Nsga2(), "nsga2 is no method for this"),
        (RandomSearch, r"write RandomSearch\(\)"),
        (42, "an object with search"),
    ],
)
def test_a_bad_method_is_refused_with_its_cause(method, cause):
    with pytest.raises(ch.InputError, match=cause):
        ch.solve(tiny("facility"), method=method)


@pytest.mark.parametrize(("model", "method"), list(itertools.product(MODELS, SEARCHES[1:]))[::3])
@pytest.mark.slow(method=["tabu"])
def test_a_search_solves_a_model_and_claims_no_bound(model, method):
    problem = tiny(model, 1)
    result = ch.solve(problem, method=method, evaluations=400, generations=6)
    assert result.objective == pytest.approx(ch.solve(problem, method="mip").objective, rel=0.03)
    assert result.objective == pytest.approx(ch.evaluate(problem, result).objective)
    assert (result.status, result.bound, result.method) == ("feasible", None, method)
    assert result.tables.rows("generations")[-1]["best"] == result.objective
    assert sum(result.tables["operators"]["improvements"]) >= 1


@pytest.mark.parametrize("method", [*SEARCHES, *EXAMPLES])
def test_each_search_comes_near_a_known_optimum(shared, method):
    [(case, objective, optimum), *_] = known_optima("facility-small")
    problem = ch.load(shared / "cases" / case)
    result = ch.solve(
        problem, objective, method=method_named(method), evaluations=300, generations=40
    )
    assert optimum * (1 - 1e-6) <= result.objective <= 1.02 * optimum


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_runs_and_is_short(example, capsys):
    path = ROOT / f"examples/{example}.py"
    runpy.run_path(path, run_name="__main__")
    optimum = ch.solve(ch.generate("facility")).objective
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(optimum, rel=0.02)
    assert len(path.read_text().splitlines()) < 40


@pytest.mark.parametrize("method", [*SEARCHES, "auto", "benders", *EXAMPLES])
def test_a_seed_with_evaluations_repeats_exactly(method):
    problem, objective = ch.generate("resilience", seed=3), "cvar(tail=0.1)"

    def course(seed):
        result = ch.solve(
            problem, objective, method=method_named(method), evaluations=40, gap=0, seed=seed
        )
        assert result.counts["evaluations"] <= 40
        return result.objective, result.counts, result.plan.columns

    assert course(1) == course(1)


def test_the_evaluations_are_used_up_and_the_seed_matters():
    problem = ch.generate("facility")
    one, other = (ch.solve(problem, method="plain-ga", evaluations=30, seed=s) for s in (1, 2))
    assert (one.stop_reason, one.counts["evaluations"]) == ("evaluations", 30)
    assert list(one.tables["generations"]["mean"]) != list(other.tables["generations"]["mean"])


@pytest.mark.parametrize("part", PARTS)
def test_each_part_of_the_genetic_search_can_be_turned_off(part):
    problem, method = ch.generate("facility"), ch.Genetic(**{part: False})
    result = ch.solve(problem, method=method, generations=5, gap=0)
    assert result.objective == pytest.approx(ch.solve(problem).objective, rel=0.02)
    assert result.options["parameters"][part] is False
    assert (result.bound is None) == (part == "proof")
    operator = {"local_search": "local search", "proof": "tree"}.get(part, part)
    assert operator not in set(result.tables["operators"]["operator"])


def test_own_operators_are_called_as_deaps_are(tmp_path):
    calls = []

    def mutate(genes):
        calls.append(genes)
        return tools.mutFlipBit(genes, 0.2)

    method = dataclasses.replace(
        named("plain-ga(population=6, children=5, mutation_rate=1)", FOR_PLANS),
        mutation=mutate, crossover=tools.cxTwoPoint, selection=tools.selBest,
    )  # fmt: skip
    result = ch.solve(ch.generate("facility"), method=method, generations=3)
    assert len(calls) == 15
    result.save(tmp_path)
    assert ch.load_result(tmp_path).options["parameters"]["crossover"] == "cxTwoPoint"
    assert {"generations", "diversity", "operators"} <= set(result.plots())


def test_a_failing_operator_is_named_and_the_plan_kept():
    method = dataclasses.replace(named("plain-ga", FOR_PLANS), crossover=lambda a, b: (a[1:], b))
    result = ch.solve(tiny("facility"), method=method, generations=3)
    assert (result.status, result.stop_reason) == ("feasible", "error")
    assert "the crossover raised InputError: a child needs 4 values" in result.notes[0]


def test_a_failing_search_is_named_and_the_plan_kept(caplog):
    class Fails:
        evaluates = True

        def search(self, space, rng):
            if self.evaluates:
                space.evaluate(np.ones(space.size))
            return 1 / 0

    result = ch.solve(tiny("facility"), method=Fails())
    assert (result.status, result.stop_reason) == ("feasible", "error")
    assert "Fails raised ZeroDivisionError (test_named_methods.py, line" in result.notes[0]
    assert "return 1 / 0" in caplog.text
    Fails.evaluates = False
    with pytest.raises(ch.ChainhedgeError, match="Fails raised ZeroDivisionError"):
        ch.solve(tiny("facility"), method=Fails())


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0.7}, "time_limit"),
        ({"evaluations": 3}, "evaluations"),
        ({"generations": 2}, "generations"),
        ({"evaluations": 10**6}, "stalled"),
    ],
)
def test_an_endless_search_is_ended_though_it_catches_exceptions(limit, reason):
    class Stubborn:
        def search(self, space, rng):
            while True:
                try:
                    space.evaluate([random.random() < 0.8 for _ in range(space.size)])
                except Exception:
                    continue

    result = ch.solve(tiny("facility"), method=Stubborn(), **limit)
    assert (result.status, result.stop_reason, result.notes) == ("feasible", reason, ())


class Trucks(ch.CustomProblem):
    """The relaxation parks a truck and a half, and the real recourse needs room for two."""

    def __init__(self, choices, need):
        self.choices, self.need = choices, need

    def list_scenarios(self):
        return [ch.Scenario("only", 1.0)]

    def state_plan(self, stage):
        hired = stage.binaries("hired", self.choices, cost=1)
        stage.require("enough", hired.sum() >= self.need)
        stage.variables("room", cost=10, upper=5)

    def state_recourse(self, stage, data):
        trucks = stage.variables("trucks", cost=1, integer=True)
        stage.require("load", 2 * trucks >= 3)
        stage.require("parked", trucks <= stage["room"])


def test_amounts_are_set_anew_where_the_relaxations_leave_no_whole_recourse():
    assert Trucks(2, 1).search_space().evaluate([1, 0]) == pytest.approx(1 + 20 + 2)


def test_a_search_among_endless_infeasible_genomes_ends(monkeypatch):
    monkeypatch.setattr("chainhedge.heuristics.space.MOST_IDLE", 300)
    result = ch.solve(Trucks(40, 41), method=RandomSearch(), evaluations=50)
    assert result.status in ("unknown", "infeasible")


def test_many_bounds_of_new_genomes_are_not_idling():
    class Ranks:
        def search(self, space, rng):
            space.evaluate(min(rng.random((6000, space.size)) < 0.7, key=space.lower_bound))

    result = ch.solve(ch.generate("resilience", size="paper"), method=Ranks(), evaluations=20)
    assert result.stop_reason in ("complete", "evaluations")


def test_a_search_of_completions_alone_keeps_its_plans_and_ends():
    class Completes:
        def search(self, space, rng):
            while True:
                space.complete(space.random(rng), np.ones(space.size, bool))

    result = ch.solve(problem := tiny("facility", 2), method=Completes(), generations=0)
    assert result.objective == pytest.approx(enumerated_optimum(problem), rel=1e-4)


def test_the_best_of_one_member_mates_with_itself():
    farmer = runpy.run_path(ROOT / "examples/farmer.py")["Farmer"]()
    result = ch.solve(farmer, method="plain-ga(selection=best)", generations=2)
    assert result.stop_reason == "generations"


def test_a_search_that_finds_nothing_proves_nothing():
    class Idle:
        def search(self, space, rng):
            return None

    result = ch.solve(tiny("facility"), method=Idle())
    assert (result.status, result.reason) == ("unknown", "the method ended without a plan")


def test_workers_give_the_same_values_and_share_their_cuts():
    problem, seen = tiny("network", 1), {}

    class Batch:
        def search(self, space, rng):
            seen["genomes"] = genomes = [space.random(rng) for _ in range(10)]
            seen["values"] = space.evaluate_many(genomes)
            seen["bounds"] = [space.lower_bound(genome) for genome in genomes]

    result = ch.solve(problem, method=Batch(), evaluations=1000, workers=2, gap=1e-6)
    assert seen["values"] == pytest.approx(problem.search_space().evaluate_many(seen["genomes"]))
    assert seen["bounds"] == pytest.approx(seen["values"], rel=1e-5)
    assert result.objective == pytest.approx(seen["values"].min())


def test_a_pymoo_algorithm_is_a_method():
    problem = tiny("facility", 2)
    result = ch.solve(problem, method=GA(pop_size=40), generations=4)
    assert result.objective == pytest.approx(enumerated_optimum(problem))
    assert result.method == "GA"


@pytest.mark.parametrize(
    "method",
    ["nsga3", "moead", "sms-emoa", "nsga2(searches=0)", NSGA2(pop_size=30), RandomSearch()],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_each_front_search_comes_near_the_exact_front(method):
    problem = tiny("portfolio", 1)
    found = ch.pareto(
        problem, FRONT, method=method, generations=2 if isinstance(method, str) else 10
    )
    exact = ch.pareto(problem, FRONT, method="augmecon2", points=6, generations=20)
    for point in exact.points:
        assert (
            min(np.max(np.divide(own.objectives, point.objectives)) for own in found.points) < 1.03
        )
    last = found.tables.rows("generations")[-1]
    assert last["hypervolume"] > 0
    assert "operators" in found.plots()


def test_the_command_line_spells_settings_and_evaluations(tmp_path):
    ch.save(ch.generate("facility"), tmp_path / "sites")
    method = "ga(population=50, local_search=no)"
    found = cli_json("solve", tmp_path / "sites", "--method", method, "--evaluations", 60)
    assert (found["method"], found["options"]["evaluations"]) == (method, 60)
    assert found["options"]["parameters"]["population"] == 50
    refused = cli("solve", tmp_path / "sites", "--method", "tabu(tenure=-1)")
    assert refused.returncode == 2
    assert "tenure of tabu" in refused.stderr


def test_a_budget_that_ends_within_the_first_genome_still_gives_its_plan():
    result = ch.solve(ch.generate("resilience"), "cvar(tail=0.1)", method="tabu", evaluations=1)
    assert (result.status, result.stop_reason) == ("feasible", "evaluations")
