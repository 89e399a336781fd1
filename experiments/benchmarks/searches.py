"""What each part of the searches is worth, beside the textbook's and pymoo's own."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median

from chainhedge.core.objective_text import as_objective
from chainhedge.core.options import Options
from chainhedge.core.problem import Problem
from chainhedge.core.sheets import Row
from chainhedge.core.system import usable_cores
from chainhedge.experiments.benchmarks.harness import Bench
from chainhedge.experiments.benchmarks.large import large_instances
from chainhedge.experiments.benchmarks.netdes import Design
from chainhedge.experiments.comparison.contest import Contest, run_contest
from chainhedge.experiments.comparison.curves import primal_gap
from chainhedge.experiments.comparison.findings import score_fronts
from chainhedge.experiments.comparison.significance import paired_tests
from chainhedge.heuristics.parameters import FRONT_ALGORITHMS, PARTS
from chainhedge.solving.named_methods import FOR_FRONTS, FOR_PLANS, Named, named
from chainhedge.solving.session import open_session

SEEDS, SECONDS = 5, 8
NETWORK_DESIGNS = ("network-30-10-H-01", "network-50-20-L-01")
# Two tests against `ga` need seven seeds to show anything.
EVALUATIONS, SEEDS_FOR_TESTS, MOST_SECONDS = 200, 7, 120
FRONT = ("mean", "cvar(tail=0.1)")


def ablation(bench: Bench) -> Iterator[Row]:
    """`ga`, the same without each of its parts, and the other searches: 8 seconds, five seeds.

    A cell is the median distance above the best plan of any run, and is blank without a plan.
    """
    texts = {"ga": "ga", "no children": "ga(children=0)"}
    texts |= {f"no {part}": f"ga({part}=no)" for part in PARTS}
    texts |= {name: name for name in ("plain-ga", "annealing", "tabu", "lns")}
    methods = {label: named(text, FOR_PLANS) for label, text in texts.items()}
    for name, problem, objective in (*_large(bench), *_network_designs(bench)):
        runs = _runs(bench, problem, [objective], methods, SEEDS, Options(time_limit=SECONDS))
        yield {"instance": name} | _medians(_gaps(runs))


def equal_evaluations(bench: Bench) -> Iterator[Row]:
    """`ga` against `plain-ga` and pymoo's GA, with 200 evaluations each and seven seeds."""
    methods = {name: named(name, FOR_PLANS) for name in ("ga", "plain-ga")} | {"pymoo": _stock_ga()}
    limits = Options(evaluations=EVALUATIONS, time_limit=MOST_SECONDS)
    for name, problem, objective in _large(bench):
        runs = _runs(bench, problem, [objective], methods, SEEDS_FOR_TESTS, limits)
        gaps = _gaps(runs)
        tests = paired_tests(gaps, limits.gap, [("ga", "plain-ga"), ("ga", "pymoo")])
        yield {
            "instance": name,
            **_medians(gaps),
            **{f"p against {test['other']}": test["p_holm"] for test in tests},
            "out of time": sum(run.get("seconds", 0) > 0.95 * MOST_SECONDS for run in runs),
            "holds": all(test["verdict"] == "ga is better" for test in tests),
        }


def front_ablation(bench: Bench) -> Iterator[Row]:
    """`nsga2`, its two halves alone, and its kin: 8 seconds, five seeds.

    A cell is the median shortfall in hypervolume from the best of any run.
    """
    texts = {"breeding alone": "nsga2(searches=0)", "searches alone": "nsga2(breeding=no)"}
    texts = {"nsga2": "nsga2"} | texts | {name: name for name in FRONT_ALGORITHMS}
    methods = {label: named(text, FOR_FRONTS) for label, text in texts.items()}
    for name in ("portfolio-paper", "resilience-paper", "resilience-large"):
        problem = bench.load(bench.data / "bench" / name)
        runs = _runs(bench, problem, FRONT, methods, SEEDS, Options(time_limit=SECONDS))
        score_fronts(runs)
        points = fmean(run.get("points", 0) for run in runs if run["method"] == "nsga2")
        yield {"instance": name, "points": points} | _medians(_gaps(runs, maximised=True))


def _large(bench: Bench) -> Iterator[tuple[str, Problem, str]]:
    for known in large_instances():
        if (name := known["instance"]).endswith("-large"):
            yield name, bench.load(bench.data / "bench" / name), known["objective"]


def _network_designs(bench: Bench) -> Iterator[tuple[str, Problem, str]]:
    for name in NETWORK_DESIGNS:
        with tempfile.TemporaryDirectory() as scratch:
            design = Design(bench.data / "public/netdes" / f"{name}.dat")
            yield name, bench.load(design.write_smps(Path(scratch))), "mean"


def _stock_ga() -> Named:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling

    operators = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    return named(GA(pop_size=20, sampling=BinaryRandomSampling(), **operators), FOR_PLANS)


def _runs(
    bench: Bench,
    problem: Problem,
    objectives: Sequence[str],
    methods: Mapping[str, Named],
    seeds: int,
    limits: Options,
) -> list[Row]:
    """Each run has one core, and all cores are used."""
    wanted = list(map(as_objective, objectives))
    contest = Contest({"": problem}, wanted, methods, seeds, replace(limits, workers=1), {})
    with open_session(Options(workers=usable_cores())) as session:
        session.tickers.append(bench.budget.check)
        return run_contest(session, contest, {}, lambda: None)[0]


def _gaps(runs: Sequence[Row], *, maximised: bool = False) -> dict[str, dict[object, float]]:
    values = [run["objective"] for run in runs if run.get("objective") is not None]
    best = (max if maximised else min)(values, default=0.0)
    gaps: dict[str, dict[object, float]] = {}
    for run in runs:
        gaps.setdefault(run["method"], {})[run["seed"]] = primal_gap(run.get("objective"), best)
    return gaps


def _medians(gaps: Mapping[str, Mapping[object, float]]) -> Row:
    medians = {method: median(by_seed.values()) for method, by_seed in gaps.items()}
    return {f"{method} gap": gap if gap < 1 else None for method, gap in medians.items()}
