"""The `supply-chain` model against the clock, and how its evaluation grows."""

import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from chainhedge.core.problem import Problem
from chainhedge.core.run import Budget
from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.harness import Bench
from chainhedge.problems.supply_chain import generator
from chainhedge.problems.supply_chain.problem import SupplyChain
from chainhedge.solving.evaluation import evaluate_plan

OBJECTIVE, MOST_MEGABYTES = "0.5*mean + 0.5*cvar(tail=0.1)", 4000
# The seconds and the widest gap of each instance.
TARGETS = {
    "willems-12": (10, 1e-4),
    "willems-24": (10, 1e-4),
    "medium": (60, 0.03),
    "large": (240, 0.06),
}
REPEATS = 7


def supply_chain(bench: Bench) -> Iterator[Row]:
    """`auto` on the four large chains, each with its own time limit."""
    for name, (seconds, widest) in TARGETS.items():
        path = bench.data / "bench" / f"supply-chain-{name}"
        found = bench.run("solve", path, objective=OBJECTIVE, time_limit=seconds)
        proven = found.get("gap") is not None and found["gap"] <= widest
        figures = {
            key: found.get(key) for key in ("objective", "bound", "gap", "seconds", "megabytes")
        }
        yield {"instance": name, **figures, "holds": proven and found["megabytes"] < MOST_MEGABYTES}


def years_and_risks(bench: Bench) -> Iterator[Row]:
    """Evaluating today's plan from cold, with ten times the years and with ten times the risks."""

    def chain(risks: int, years: int) -> Problem | None:
        size = replace(generator.SIZES["medium"], suppliers=120, risks=risks)
        drawn = SupplyChain(generator.draw(size, np.random.default_rng(0)))
        return drawn.sampled(years, np.random.default_rng(0))

    cases = {"base": (12, 5000, 1.0), "years": (12, 50_000, 1.5), "risks": (120, 5000, 12.0)}
    problems = {name: chain(risks, years) for name, (risks, years, _) in cases.items()}
    times: dict[str, list[float]] = {name: [] for name in cases}
    for name, problem in [*problems.items()] * REPEATS:
        bench.budget.check()
        assert isinstance(problem, SupplyChain)
        plan, started = problem.today(), time.perf_counter()
        assert plan is not None
        evaluate_plan(problem, plan, Budget())
        times[name].append(time.perf_counter() - started)
    for name, (risks, years, most) in cases.items():
        ratio = median(times[name]) / median(times["base"])
        row = {"risks": risks, "years": years, "milliseconds": 1000 * median(times[name])}
        yield row | ({} if name == "base" else {"times_the_first": ratio, "holds": ratio < most})
