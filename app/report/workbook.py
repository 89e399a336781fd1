"""A result as a workbook: a summary sheet, the plan, and the other tables."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from chainhedge.core.result import Findings, Frontier, Record, Solution
from chainhedge.core.schema import FORMAT
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.files.documents import RESULT_FILE
from chainhedge.files.workbook_writer import SHEET_ROWS, Look, write_workbook
from chainhedge.report.parts import Report
from chainhedge.summary import is_money, is_of_objective, is_share, label_of, provenance_of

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
        *(("Limit", remark) for remark in report.remarks),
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
    looks = {
        name: {
            label: Look(_number_format(record, label, cells)) for label, cells in columns.items()
        }
        for name, columns in sheets.items()
    }
    by_row = {
        row: Look(
            _number_format(record, item.lower().replace(" ", "_"), [value]),
            bold=item == report.title,
        )
        for row, (item, value) in enumerate(rows)
    }
    looks[SUMMARY_SHEET]["value"] = Look(cells=by_row)
    for name, columns in sheets.items():
        for label in columns if "measure" in columns else ():
            pairs = enumerate(zip(columns["measure"], columns[label], strict=True))
            own = {
                row: Look(_number_format(record, label if is_share(label) else key, [value]))
                for row, (key, value) in pairs
            }
            looks[name][label] = Look(cells=own)
    write_workbook(path, sheets, looks)


def _number_format(record: Record, key: str, values: Sequence[object]) -> str:
    """Cells keep every digit, and show as many as the page does."""
    sizes = [abs(v) for v in values if isinstance(v, float) and 0 < abs(v) < math.inf]
    if not sizes or key in ("latitude", "longitude"):
        return ""
    of_service = is_of_objective(key) and not is_money(record, key)
    if is_share(key) or key == "tail" or of_service:
        return "0.00%" if min(sizes) >= 1e-3 else "0.0000%" if min(sizes) >= 1e-6 else "0.00E+00"
    if max(sizes) < 1:
        return ""
    digits = "#,##0" if min(sizes) >= 1e4 or all(size % 1 == 0 for size in sizes) else "#,##0.00"
    # In a format, a backslash makes the next character plain text.
    currency = "".join(f"\\{letter}" for letter in f" {record.currency[:20]}")
    return digits + currency * bool(record.currency and is_money(record, key))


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
