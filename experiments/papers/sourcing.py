"""Dependency ratios, which both sourcing papers draw by supplier and by region."""

from collections.abc import Mapping, Sequence

from chainhedge.core.sheets import Row
from chainhedge.problems.common.base import TableProblem


def shares_by(
    place: str, problem: TableProblem, plans: Mapping[str, Row], ratios: Sequence[str]
) -> list[Row]:
    """Some ratios of each plan, for every `supplier` or `region`; 0 for one that is not used.

    Sixty names would not fit on an axis, so each also has a number.
    """
    rows: list[Row] = []
    for title, plan in plans.items():
        used = {row[place]: row for row in plan["tables"][f"{place}_dependency"]}
        rows += [
            {"plan": title, f"{place}_number": number, place: name}
            | {ratio: used[name][ratio] if name in used else 0.0 for ratio in ratios}
            for number, name in enumerate(problem.tables.columns[f"{place}s"][place], start=1)
        ]
    return rows
