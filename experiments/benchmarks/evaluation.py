"""The time that one plan's exact recourse takes, once the instance is loaded."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import accumulate, product
from statistics import median

import numpy as np

from chainhedge.core.arrays import Bools, Floats
from chainhedge.core.errors import StoppedError
from chainhedge.core.evaluation import evaluate, oracle_for
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Mean
from chainhedge.core.parallel.local import LocalExecutor
from chainhedge.core.relaxations import coarsened, coarsening_pays
from chainhedge.core.run import Budget, Run
from chainhedge.core.sheets import Row
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.experiments.benchmarks.harness import Bench
from chainhedge.problems.facility.generator import SIZES, draw
from chainhedge.problems.facility.problem import Facility
from chainhedge.solving.methods import hybrid
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.prepare import prepare

PLANS, SEARCH_SECONDS, WALK = 12, 8.0, 300


def pricing(bench: Bench) -> Iterator[Row]:
    """The median time to evaluate the plans that a search meets, one after another."""
    problem = prepare(bench.load(bench.data / "bench/resilience-large")).scaled
    [time_taken] = _milliseconds(_plans_of(problem, bench), (problem, Budget()))
    yield {"case": "resilience-large", "milliseconds": time_taken, "holds": time_taken < 10}

    drawn = Facility(draw(replace(SIZES["large"], scenarios=1000), np.random.default_rng(0)))
    few = prepare(drawn.restricted(np.arange(100), np.full(100, 0.01))).scaled
    many = prepare(drawn).scaled
    plans = _plans_of(few, bench)
    quick, slow = _milliseconds(plans, (few, Budget()), (many, Budget()))
    small, large = (_megabytes(each, plans[0]) for each in (few, many))
    yield {"case": "facility, 100 scenarios", "milliseconds": quick, "megabytes": small}
    scales = slow <= 12 * quick and large <= 12 * small
    yield {
        "case": "facility, 1,000 scenarios",
        "milliseconds": slow,
        "megabytes": large,
        "holds": scales,
    }

    problem = prepare(bench.load(bench.data / "bench/network-large")).scaled
    with closing(LocalExecutor(2)) as workers:
        ways = (problem, Budget()), (problem, Budget(executor=workers))
        one, two = _milliseconds(_plans_of(problem, bench), *ways)
    yield {"case": "network-large, one worker", "milliseconds": one}
    yield {"case": "network-large, two workers", "milliseconds": two, "holds": one >= 1.6 * two}


def search_space(bench: Bench) -> Iterator[Row]:
    """`space.evaluate` beside the recourse alone, on a random walk through facility-large."""
    problem, rng = bench.load(bench.data / "bench/facility-large"), np.random.default_rng(0)
    space, oracle = problem.search_space(), oracle_for(prepare(problem).scaled, Budget())
    walk = accumulate(range(WALK), lambda at, _: space.mutate(at, rng), initial=space.random(rng))
    genomes = {genome.tobytes(): genome for genome in walk}.values()
    ways: dict[str, Callable[[Bools], object]] = {
        "recourse alone": lambda genome: oracle.respond(genome.astype(np.float64)),
        "evaluate": space.evaluate,
        "evaluate, cached": space.evaluate,
        "lower_bound": space.lower_bound,
    }
    times: dict[str, list[float]] = {name: [] for name in ways}
    for genome, (name, call) in product(genomes, ways.items()):
        started = time.perf_counter()
        call(genome)
        times[name].append(1000 * (time.perf_counter() - started))
    for name, own in times.items():
        added = median(np.divide(own, times["recourse alone"]).tolist()) - 1
        target = {"relative_overhead": added, "holds": added < 0.1} if name == "evaluate" else {}
        yield {"call": name, "milliseconds": round(median(own), 4)} | target


def _plans_of(problem: TwoStage, bench: Bench) -> list[Floats]:
    """Plans with different choices, from a short search."""
    bench.budget.check()
    run = Run(Goal.of(Mean()), replace(bench.budget, deadline=time.monotonic() + SEARCH_SECONDS))
    quicker = (
        coarsened(problem, run.goal)
        if coarsening_pays(problem, run.goal.criteria, SHARES.coarse_columns)
        else problem
    )
    decomposition, plans = Decomposition(quicker, run), dict[bytes, Floats]()
    decomposition.listeners.append(
        lambda met: plans.setdefault(met.plan[problem.choices].tobytes(), met.plan)
    )
    with suppress(StoppedError):
        hybrid(decomposition)
    return list(plans.values())[:: max(1, len(plans) // PLANS)]


def _milliseconds(plans: Sequence[Floats], *ways: tuple[TwoStage, Budget]) -> list[float]:
    """The ways take turns, so that a noisy machine slows them alike."""
    oracles = [oracle_for(problem, budget) for problem, budget in ways]
    times: list[list[float]] = [[] for _ in ways]
    for plan in (*plans, *plans):
        for (problem, budget), oracle, own in zip(ways, oracles, times, strict=True):
            started = time.perf_counter()
            evaluate(problem, plan, budget, oracle)
            own.append(1000 * (time.perf_counter() - started))
    return [round(median(own), 2) for own in times]


def _megabytes(problem: TwoStage, plan: Floats) -> float:
    """The peak of the arrays that a first evaluation makes."""
    tracemalloc.start()
    evaluate(problem, plan, Budget())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / 2**20, 1)
