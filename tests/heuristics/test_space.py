"""The public search space, against enumeration and against `evaluate`."""

import itertools
import random
import runpy

import numpy as np
import pytest
from deap import algorithms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from support import LINEAR_MODELS, MODELS, ROOT, enumerated_optimum, tiny

import chainhedge as ch

AVERSE = "0.5*mean + 0.5*cvar(tail=0.3)"
FRONT = ["mean", "cvar(tail=0.3)"]


def every_genome(space):
    return np.array(list(itertools.product((False, True), repeat=space.size)))


class TwoOfFive(ch.CustomProblem):
    """Exactly two depots, with no repair of its own."""

    def list_scenarios(self):
        return [ch.Scenario("low", 0.5, 3), ch.Scenario("high", 0.5, 9)]

    def state_plan(self, stage):
        built = stage.binaries("built", list("abcde"), cost=[5, 4, 3, 7, 1])
        stage.require("two", built.sum() == 2)

    def state_recourse(self, stage, data):
        shipped = stage.variables("shipped", list("abcde"), cost=[1, 2, 3, 1, 9])
        stage.require("room", shipped <= 5 * stage["built"])
        stage.require("demand", shipped.sum() == data)


@pytest.mark.parametrize("model", LINEAR_MODELS)
def test_the_best_genome_is_the_optimum_and_no_bound_passes_a_value(model):
    space = (problem := tiny(model, 1)).search_space()
    genomes = every_genome(space)
    values = space.evaluate_many(genomes)
    assert values.min() == pytest.approx(enumerated_optimum(problem), rel=1e-5)
    bounds = np.array([space.lower_bound(genome) for genome in genomes])
    assert (bounds <= values * (1 + 1e-7)).all()
    assert np.isfinite(bounds[np.isfinite(values)]).all()
    assert space.evaluate(space.best) == pytest.approx(values.min())


@pytest.mark.parametrize("objective", [AVERSE, "service"])
@pytest.mark.parametrize("model", MODELS)
def test_a_value_is_that_of_the_plan_that_is_reported(model, objective):
    space, rng = (problem := tiny(model, 2)).search_space(objective), np.random.default_rng(0)
    sign, checked = -1 if objective == "service" else 1, 0
    for genome in [space.random(rng) for _ in range(4)] + [np.ones(space.size, bool)]:
        value, result = space.evaluate(genome), space.result(genome)
        if value == np.inf:
            assert result.status == "infeasible"
            continue
        again = ch.evaluate(problem, result, objective)
        assert sign * value == pytest.approx(result.objective, rel=1e-7)
        assert sign * value == pytest.approx(again.objective, rel=1e-7)
        checked += 1
    assert checked


def test_a_prohibitive_cost_is_paid_in_full():
    problem = tiny("facility", shortage_cost=1e12)
    nothing = np.zeros((space := problem.search_space()).size, bool)
    assert space.evaluate(nothing) == pytest.approx(
        1e12 * problem.scenarios.probability @ problem.demand
    )


@pytest.mark.parametrize("model", MODELS)
def test_names_are_those_of_the_choices_that_a_plan_makes(model):
    problem = tiny(model, 1)
    space, result = problem.search_space(), ch.solve(problem, generations=2)
    assert len(set(space.names)) == space.size
    found = []

    class Reads:
        def search(self, space, rng):
            found.append(space.best)

    ch.solve(problem, method=Reads(), start=result)
    plan = np.zeros(problem.first_stage.size)
    plan[problem.first_stage.choices] = found[0]
    made = {name for name in np.array(space.names)[found[0]] if not name.startswith("any option")}
    assert made == set(problem.choice_names(plan))


def test_the_general_repair_meets_an_own_models_constraints():
    space, rng = TwoOfFive().search_space(), np.random.default_rng(0)
    assert {space.repair(genome, rng).sum() for genome in every_genome(space)} == {2}
    assert space.evaluate([1, 1, 1, 0, 0]) == np.inf
    assert space.evaluate([1, 1, 0, 0, 0]) == pytest.approx(9 + 0.5 * 3 + 0.5 * (5 + 8))


def test_a_problem_without_choices_has_one_genome():
    farmer = runpy.run_path(ROOT / "examples/farmer.py")["Farmer"]()
    assert farmer.search_space().evaluate([]) == pytest.approx(-108390)
    for method in ("plain-ga", "annealing", "tabu", "lns"):
        assert ch.solve(farmer, method=method, evaluations=200).objective == pytest.approx(
            -108390, rel=1e-4
        )


def test_a_completion_is_the_best_that_the_free_choices_allow():
    space = tiny("facility", 3).search_space()
    genomes, start = every_genome(space), np.ones(space.size, bool)
    free, values = np.arange(space.size) > 0, space.evaluate_many(genomes)
    best = values[genomes[:, 0]].min()
    assert space.evaluate(space.complete(start, free)) == pytest.approx(best)
    assert space.complete(start, free, below=0.999 * best) is None


@pytest.mark.parametrize(
    ("genome", "cause"),
    [
        ([True], r"needs 4 values, one for each choice, but has the shape \(1,\)"),
        (np.ones((2, 4), bool), r"the shape \(2, 4\)"),
        (None, "but has None"),
        ([[1], [1, 0]], "needs 4 values"),
        ([1, 0, 0.3, 1], "has 0.3 at position 2"),
        (list("abcd"), "has 'a' at position 0"),
    ],
)
def test_a_wrong_genome_is_named(genome, cause):
    with pytest.raises(ch.InputError, match=cause):
        tiny("facility").search_space().evaluate(genome)


def test_a_preference_moves_a_genomes_amounts_along_the_front():
    problem = ch.generate("portfolio", seed=1)
    space = problem.search_space(["mean", "cvar(tail=0.05)"])
    genome = np.ones(space.size, bool)
    cheap, between, safe = (space.evaluate(genome, [1 - w, w]) for w in (0, 0.5, 1))
    assert cheap[0] < between[0] < safe[0]
    assert cheap[1] > between[1] > safe[1]
    assert (space.lower_bound(genome) <= np.minimum(cheap, safe) * (1 + 1e-7)).all()
    result = space.result(genome, [0.5, 0.5])
    assert ch.evaluate(problem, result, "cvar(tail=0.05)").objective == pytest.approx(between[1])
    with pytest.raises(ch.InputError, match="needs 2 weights"):
        space.evaluate(genome, [1, 2, 3])


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("model", ["facility", "resilience"])
def test_stock_pymoo_finds_the_optimum_and_its_answer_is_a_genome(model, binary):
    space = (problem := tiny(model, 1)).search_space()
    operators = {"sampling": BinaryRandomSampling(), "mutation": BitflipMutation()}
    algorithm = GA(pop_size=12, **(operators | {"crossover": UniformCrossover()} if binary else {}))
    found = minimize(space.as_pymoo(), algorithm, ("n_gen", 15), seed=1, save_history=True)
    assert space.evaluate(found.X > 0.5) == found.F[0]
    assert found.F[0] == pytest.approx(enumerated_optimum(problem), rel=0.02)


def test_stock_pymoo_carries_the_preference_as_genes():
    space = tiny("portfolio", 1).search_space(FRONT)
    found = minimize(space.as_pymoo(), NSGA2(pop_size=8), ("n_gen", 3), seed=1)
    for x, losses in zip(found.X, found.F, strict=True):
        assert space.evaluate(x[:-2] > 0.5, x[-2:]) == pytest.approx(losses)


@pytest.mark.parametrize("objective", ["mean", FRONT])
def test_stock_deap_runs_on_the_toolbox(objective):
    random.seed(0)
    toolbox = tiny("resilience", 1).search_space(objective).as_deap()
    first = toolbox.population(n=8)
    least = min(toolbox.evaluate(each)[0] for each in first)
    last, _ = algorithms.eaMuPlusLambda(first, toolbox, 8, 8, 0.5, 0.5, 4, verbose=False)
    assert min(each.fitness.values[0] for each in last) <= 1.05 * least
    assert all(each.fitness.values == toolbox.evaluate(each) for each in last)
