"""The instances of the portfolio paper, and the unit in which it prints costs."""

from chainhedge.core.sheets import Row
from chainhedge.experiments.papers.lab import Lab
from chainhedge.problems.common.base import TableProblem

LABELS = {
    "var": "VaR",
    "cvar": "CVaR",
    "mean": "Mean",
    "suppliers_used": "Suppliers",
    "regions_used": "Regions",
}


def drawn(lab: Lab, seed: int) -> TableProblem:
    """One draw from Tables 4 and 5."""
    return lab.toolkit.generate("portfolio", size="paper", seed=seed)


def total_demand(problem: TableProblem) -> float:
    """The demand for all products together."""
    return float(sum(problem.tables.columns["products"]["demand"]))


def per_unit(problem: TableProblem, figures: Row) -> Row:
    """A plan's figures, with its costs divided by the total demand."""
    units = total_demand(problem)
    return figures | {k: figures[k] / units for k in ("objective", "mean", "var", "cvar")}
