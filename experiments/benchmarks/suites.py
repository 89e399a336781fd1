"""Runs suites of benchmarks, and gathers their tables."""

import platform
from collections.abc import Callable, Iterator, Sequence

from chainhedge.core.options import require_one_of
from chainhedge.core.result import Findings
from chainhedge.core.sheets import Row, Tables, from_rows
from chainhedge.core.system import usable_cores
from chainhedge.core.wording import counted
from chainhedge.experiments.benchmarks import (
    evaluation,
    fronts,
    large,
    netdes,
    optima,
    routes,
    searches,
    supply_chains,
    two_stage,
)
from chainhedge.experiments.benchmarks.harness import Bench
from chainhedge.experiments.benchmarks.scaling.suite import scaling
from chainhedge.solving.session import Session

_MEASURES: Sequence[Callable[[Bench], Iterator[Row]]] = (
    large.large, large.rivals, large.breeding, evaluation.pricing,
    evaluation.search_space, searches.ablation, searches.equal_evaluations, searches.front_ablation,
    supply_chains.supply_chain, supply_chains.years_and_risks,
    optima.cases, optima.orlib, optima.facility, optima.smps,
    two_stage.two_stage, two_stage.two_stage_integer, two_stage.two_stage_risk,
    scaling, netdes.netdes, routes.cvrp,
    fronts.knapsack, fronts.small_fronts, fronts.paper_fronts, fronts.large_fronts,
)  # fmt: skip
SUITES = {measure.__name__: measure for measure in _MEASURES}


def run_suites(session: Session, bench: Bench, names: Sequence[str]) -> Findings:
    """The rows of some suites; after Ctrl-C, those so far. `holds` says if a target is met."""
    names = [name.replace("-", "_") for name in names]
    for name in names:
        require_one_of("suite", name, tuple(SUITES))
    rows: dict[str, list[Row]] = {}

    def work() -> None:
        for name in dict.fromkeys(names):
            session.task = name
            for row in SUITES[name](bench):
                rows.setdefault(name, []).append(row)
                session.task = f"{name}, {counted(len(rows[name]), 'row')}"

    session.supervise(work)
    if not rows:
        raise session.unfinished()
    met = [row["holds"] for each in rows.values() for row in each if "holds" in row]
    machine = f"{counted(usable_cores(), 'core')} ({platform.machine()})"
    sections = [
        {"title": name, "text": SUITES[name].__doc__, "tables": [name], "charts": []}
        for name in rows
    ]
    return Findings(
        model="several",
        fingerprint="",
        method="benchmark",
        stop_reason="interrupted" if session.interrupted else "complete",
        seconds=session.budget.elapsed,
        summary=f"Met {sum(met)} of {counted(len(met), 'target')} on {machine}.",
        figures={"sections": sections},
        tables=Tables({name: from_rows(each) for name, each in rows.items()}),
    )
