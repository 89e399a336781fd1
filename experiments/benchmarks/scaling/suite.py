"""Solves disguised problems by every method, and holds each answer against the twin's optimum."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import SolverError
from chainhedge.core.objective import CVaR, Mean, Objective
from chainhedge.core.options import Options
from chainhedge.core.problem import Problem
from chainhedge.core.result import Solution
from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.harness import Bench
from chainhedge.experiments.benchmarks.scaling.disguises import (
    Disguise,
    with_shortage_cost,
    with_some_limits_lifted,
)
from chainhedge.experiments.benchmarks.scaling.enumeration import enumerated_optimum
from chainhedge.experiments.benchmarks.scaling.own_models import OWN_MODELS
from chainhedge.experiments.benchmarks.scaling.tiny_tables import Given, tiny_tables
from chainhedge.problems.catalog import MODELS
from chainhedge.problems.custom.problem import as_problem
from chainhedge.solving.methods import METHODS
from chainhedge.solving.session import open_session
from chainhedge.solving.solve import solve

FromTables = Callable[[Given], Problem]

KINDS = (*MODELS, *(kind.__name__ for kind in OWN_MODELS), "shortage cost", "whole units")
TWINS, DISGUISES, SECONDS = 36, 5, 20
TAIL, GAP, ROUNDING = 0.3, 1e-4, 1e-6
# In millions of whole units, rounding moves an optimum by less than this share.
WHOLE_UNIT_ROUNDING = 1e-5


@dataclass(frozen=True)
class Case:
    """A problem whose optimum is known to within a share of it."""

    problem: Problem
    objective: Objective
    optimum: float
    disguise: Disguise
    accuracy: float = ROUNDING

    def solve(self, method: str) -> Solution:
        """The answer of one method."""
        with open_session(Options(time_limit=SECONDS, gap=GAP, workers=1)) as session:
            return solve(session, self.problem, self.objective, method)

    def verdict_on(self, found: Solution) -> str:
        """`false` for any untrue claim; else `proven`, `solved` without a proof, or `unsolved`."""
        optimum, size = self.optimum, max(abs(self.optimum), self.disguise.currency)
        if found.status in ("infeasible", "unbounded"):
            return (
                "proven" if optimum == (INF if found.status == "infeasible" else -INF) else "false"
            )
        room = self.accuracy * size if size < INF else 0.0
        value = INF if found.objective is None else found.objective
        if value < optimum - room or (found.bound is not None and found.bound > optimum + room):
            return "false"
        if not value <= optimum + 1.001 * GAP * abs(value) + room < INF:
            return "false" if found.status == "optimal" else "unsolved"
        return "proven" if found.status == "optimal" else "solved"


def scaling(bench: Bench) -> Iterator[Row]:
    """Tiny problems in other units, with huge limits, Ms and costs, and with shuffled rows."""
    for kind in KINDS:
        verdicts, problems = Counter[str](), 0
        for case in (
            each for seed in range(TWINS) for each in cases(kind, seed, bench.from_tables)
        ):
            problems += 1
            for method in METHODS:
                bench.budget.check()
                try:
                    verdicts[case.verdict_on(case.solve(method))] += 1
                except SolverError:
                    verdicts["unsolved"] += 1
        solves, solved = verdicts.total(), verdicts["proven"] + verdicts["solved"]
        yield {
            "kind": kind,
            "problems": problems,
            "solves": solves,
            "solved": solved,
            "proven": verdicts["proven"],
            "false_claims": verdicts["false"],
            "holds": not verdicts["false"] and solved >= 0.99 * solves,
        }


def cases(kind: str, seed: int, from_tables: FromTables, count: int = DISGUISES) -> list[Case]:
    """One random twin of some kind, in several disguises."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    disguises, weight = [Disguise.drawn(rng) for _ in range(count)], 2.0 * (seed % 2)
    objective = Mean() + weight * CVaR(tail=TAIL) if weight else Mean()

    def optimum_of(twin: Problem) -> float:
        return enumerated_optimum(twin, weight, TAIL)

    for own in (each for each in OWN_MODELS if each.__name__ == kind):
        best = optimum_of(as_problem(own(seed, Disguise())))
        return [Case(as_problem(own(seed, d)), objective, best * d.currency, d) for d in disguises]
    models = {"shortage cost": list(MODELS), "whole units": ["portfolio", "resilience"]}.get(
        kind, [kind]
    )
    tables = with_some_limits_lifted(tiny_tables(models[seed // 2 % len(models)], seed), rng)
    if kind == "shortage cost":
        # Beyond some shortage cost the best plan stays, and its cost is a straight line.
        low, high = (optimum_of(from_tables(with_shortage_cost(tables, c))) for c in (1e5, 2e5))
        slope = (high - low) / 1e5 if high - low > ROUNDING * high else 0.0
        costs = 10 ** rng.uniform(6, 15, count)
        return [
            Case(
                from_tables(with_shortage_cost(tables, c)),
                objective,
                low + slope * (c - 1e5),
                Disguise(),
            )
            for c in costs.tolist()
        ]
    best, accuracy = optimum_of(from_tables(tables)), ROUNDING
    if kind == "whole units":
        disguises, accuracy = [each.in_whole_units() for each in disguises], WHOLE_UNIT_ROUNDING
        tables["settings"]["whole_units"] = "yes"
    return [
        Case(from_tables(d.of_tables(tables)), objective, best * d.currency, d, accuracy)
        for d in disguises
    ]
