"""Stochastic fixed-charge network design, from mpi-sppy's examples, sent through SMPS.

`netdes_plans.csv` keeps the plans that beat a published best known value.
"""

import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.harness import Bench, above, rows_in

# By the number of nodes: the seconds, how far above the best known value a plan may lie, and the
# widest gap. The published values are rounded to a tenth.
TARGETS = {10: (5, 1e-5, 1e-4), 30: (60, 0.005, 0.15), 50: (60, 0.005, 0.25)}
KEPT_PLANS = Path(__file__).with_name("netdes_plans.csv")


def netdes(bench: Bench) -> Iterator[Row]:
    """`auto`, and the extensive form on HiGHS and on SCIP. SciPy evaluates each plan again."""
    folder = bench.data / "public/netdes"
    for known in rows_in(folder / "optima.csv"):
        for method in ("auto", "mip:highs", "mip:scip"):
            yield design_row(bench, known, method)


def design_row(bench: Bench, known: dict[str, str], method: str) -> Row:
    """One method on one file. Only `auto` has a target."""
    design = Design(bench.data / f"public/netdes/{known['instance']}.dat")
    (seconds, most_above, widest), (name, _, solver) = TARGETS[design.nodes], method.partition(":")
    with tempfile.TemporaryDirectory() as scratch:
        path = design.write_smps(Path(scratch))
        found = bench.run("solve", path, time_limit=seconds, method=name, solver=solver or "highs")
    built = [row["variable"] for row in (found.get("plan") or {}).get("variables", [])]
    cost = design.cost_of(built)
    off = above(cost, known["best_known"]) if cost < INF else None
    row = {"instance": known["instance"], "method": method, "cost": found.get("objective")}
    row |= {"relative_to_best_known": off, "arcs": " ".join(built)}
    row |= {key: found.get(key) for key in ("gap", "seconds", "megabytes")}
    if name == "auto":
        agrees = abs(cost - (found.get("objective") or 0)) <= 1e-7 * cost < INF
        row["holds"] = agrees and off is not None and off <= most_above and found["gap"] <= widest
    return row


class Design:
    """One file. An arc is named by its ends, counted from 0, as in `3>17`."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text(encoding="utf-8").partition("\n+")[2].strip().splitlines()
        self.nodes = int(lines[0])
        self._tail, self._head = ends = np.nonzero(_numbers(lines[3]))
        self._arcs = [f"{tail}>{head}" for tail, head in zip(*ends, strict=True)]
        self._fixed_cost = _numbers(lines[4])[ends]
        # For each scenario: its probability, unit costs, capacities and supplies.
        self._scenarios = [
            (
                chance,
                _numbers(lines[at])[ends],
                _numbers(lines[at + 1])[ends],
                _numbers(lines[at + 2])[0],
            )
            for chance, at in zip(
                _numbers(lines[6])[0].tolist(), range(8, 8 + 4 * int(lines[5]), 4), strict=True
            )
        ]

    def cost_of(self, arcs: Collection[str]) -> float:
        """The expected cost of building some arcs, with no code in common with the solver."""
        built, nodes = np.isin(self._arcs, list(arcs)), np.arange(self.nodes)[:, None]
        incidence = 1.0 * (nodes == self._tail) - (nodes == self._head)
        total = float(self._fixed_cost @ built)
        for chance, cost, capacity, supply in self._scenarios:
            bounds = np.column_stack([np.zeros(len(built)), capacity * built])
            flow = linprog(cost, A_eq=incidence, b_eq=supply, bounds=bounds)
            total += chance * flow.fun if flow.success else INF
        return total

    def write_smps(self, folder: Path) -> Path:
        """Write the three files, and return the core's path."""
        periods = ["TIME", "PERIODS", f" {self._arcs[0]} COST BUILD", f" F{self._arcs[0]} N0 SHIP"]
        for suffix, lines in (("cor", self._core()), ("tim", periods), ("sto", self._stoch())):
            (folder / f"design.{suffix}").write_text("\n".join([*lines, "ENDATA\n"]), "ascii")
        return folder / "design.cor"

    def _core(self) -> Iterator[str]:
        yield from ("NAME design", "ROWS", " N COST", *(f" E N{n}" for n in range(self.nodes)))
        yield from (*(f" L U{arc}" for arc in self._arcs), "COLUMNS")
        for arc, cost in zip(self._arcs, self._fixed_cost, strict=True):
            yield f" {arc} COST {cost} U{arc} -1"
        for arc, tail, head in zip(self._arcs, self._tail, self._head, strict=True):
            yield from (f" F{arc} COST 1 U{arc} 1", f" F{arc} N{tail} 1 N{head} -1")
        yield from ("BOUNDS", *(f" BV BOUND {arc}" for arc in self._arcs))

    def _stoch(self) -> Iterator[str]:
        yield from ("STOCH", "SCENARIOS DISCRETE")
        for number, (chance, costs, capacities, supplies) in enumerate(self._scenarios):
            yield f" SC W{number + 1} ROOT {chance} SHIP"
            for arc, cost, capacity in zip(self._arcs, costs, capacities, strict=True):
                yield from (f" F{arc} COST {cost}", f" {arc} U{arc} {-capacity}")
            yield from (f" RHS N{node} {supply}" for node, supply in enumerate(supplies))


def _numbers(line: str) -> Floats:
    return np.array([row.split(",") for row in line.strip(";").split(";")], dtype=np.float64)
