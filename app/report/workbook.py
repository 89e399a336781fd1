"""A result as a workbook: a summary sheet, the plan, and the other tables."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from chainhedge.core.result import Findings, Frontier, Record, Solution
from chainhedge.core.schema import FORMAT
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.files.documents import RESULT_FILE
from chainhedge.files.writing import SHEET_ROWS, write_workbook
from chainhedge.report.parts import Report
from chainhedge.summary import label_of, provenance_of

WORKBOOK_FILE = "result.xlsx"
SUMMARY_SHEET = "summary"
# About 0.3 seconds of writing. The plan is written whatever its size.
MOST_CELLS = 30_000
_LONGEST_NAME = 31
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\']")


def write_result(path: Path, report: Report, record: Record) -> None:
    """Write the workbook. The longest tables are left to their CSV files, and it says which."""
    plan = record.plan.columns if isinstance(record, Solution) else {}
    points = _plans_of(record) if isinstance(record, Frontier) else {}
    tables = plan | record.tables.columns | points
    kept, room = {name for name in plan if _rows(plan[name]) < SHEET_ROWS}, MOST_CELLS
    for name in sorted(
        (name for name in tables if name not in plan), key=lambda name: _cells(tables[name])
    ):
        room -= _cells(tables[name])
        if room >= 0:
            kept.add(name)
    files = {name: RESULT_FILE if name in points else f"{name}.csv" for name in tables}
    rows = [
        *(("Warning", warning) for warning in record.warnings),
        (report.title, report.headline),
        *[("Verdict", report.verdict)] * bool(report.verdict),
        *_figures(record),
        *(("Note", note) for note in record.notes),
        *(
            ("Left out", f"{name} has {_rows(columns):,} rows; see {files[name]}")
            for name, columns in tables.items()
            if name not in kept
        ),
        *provenance_of(record),
        ("Format", FORMAT),
    ]
    items, values = zip(*rows, strict=True)
    sheets = {SUMMARY_SHEET: columns_of(item=items, value=values)}
    for name, columns in tables.items():
        if name in kept:
            sheets[_sheet_name(name, sheets)] = columns
    write_workbook(path, sheets)


def _plans_of(front: Frontier) -> dict[str, Columns]:
    """The plans of all points, one under another."""
    stacked: dict[str, Columns] = {}
    for number, point in enumerate(front.points, start=1):
        for name, columns in point.plan.columns.items():
            for label, cells in ({"point": [number] * _rows(columns)} | columns).items():
                stacked.setdefault(f"plan_{name}", {}).setdefault(label, []).extend(cells)
    return stacked


def _figures(record: Record) -> list[tuple[str, object]]:
    """The headline numbers, unrounded, so that formulas can use them."""
    figures: Mapping[str, object] = {}
    if isinstance(record, Solution):
        keys = ("status", "expression", "objective", "bound", "gap")
        figures = {key: getattr(record, key) for key in keys} | record.measures
        figures |= {f"Mean cost of {part}": cost for part, cost in record.costs.items()}
    elif isinstance(record, Frontier):
        figures = {"status": record.status, "points": len(record.points)}
    elif isinstance(record, Findings):
        figures = record.figures
    return [(label_of(k), v) for k, v in figures.items() if isinstance(v, str | int | float)]


def _sheet_name(name: str, taken: Iterable[str]) -> str:
    """A name that Excel accepts: short, without some signs, and new even apart from its case."""
    base, used = _NOT_IN_NAMES.sub("_", name), {each.casefold() for each in taken}
    endings = ("", *(f" {number}" for number in range(2, len(used) + 2)))
    names = (base[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(each for each in names if each.casefold() not in used)


def _rows(columns: Columns) -> int:
    return len(next(iter(columns.values()), []))


def _cells(columns: Columns) -> int:
    return _rows(columns) * len(columns)
