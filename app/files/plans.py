"""Opens a plan: a saved result, or the plan's tables alone."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import Fault, InputError, raise_if_any
from chainhedge.core.extensions import TODAY, StatusQuo
from chainhedge.core.problem import Problem
from chainhedge.core.result import Point, Solution
from chainhedge.core.schema import TableSchema
from chainhedge.core.sheets import Tables, from_rows, to_rows
from chainhedge.core.table import Table
from chainhedge.files.cells import read_flag
from chainhedge.files.documents import RESULT_FILE, read_document, to_document
from chainhedge.files.grids import CSV_SUFFIXES, Sheet, sheets_of
from chainhedge.files.layout import find_table, is_blank
from chainhedge.files.numbers import is_number
from chainhedge.files.reader import read_tables, refuse_newer
from chainhedge.files.sources import sheets_at
from chainhedge.files.text import folded
from chainhedge.problems.common.base import TableProblem
from chainhedge.solving.given_plans import Start

PlanLike: TypeAlias = Solution | Point | Mapping[str, Any] | str | os.PathLike[str]


def read_start(problem: Problem, plan: PlanLike, *, to_search: bool = False) -> Start:
    """A plan that keeps the problem's rules. Raises `InputError` with each rule that it breaks.

    Only the plan named `today` may break them, and `to_search` from it is brought within them.
    """
    if isinstance(problem, StatusQuo) and isinstance(plan, str | Path) and str(plan) == TODAY:
        if (today := problem.today(within_rules=to_search)) is None:
            cause = (
                "it breaks limits"
                if to_search and problem.today() is not None
                else "no site is `existing`"
            )
            raise InputError(f"the plan `today` cannot be used: {cause}")
        return Start(today)
    saved: dict[str, Any] = {}
    if isinstance(plan, Solution):
        _refuse_other_model(problem, plan.model, bool(plan.plan))
        sheets = sheets_of(plan.plan.columns)
        if problem.integer_recourse:
            saved = to_document(plan)
    elif isinstance(plan, Point):
        sheets = sheets_of(plan.plan.columns)
    elif isinstance(plan, Mapping):
        sheets = sheets_of(plan.columns if isinstance(plan, Tables) else plan)
    elif isinstance(plan, str | os.PathLike):
        sheets, saved = _at_path(problem, Path(plan))
    else:
        raise InputError(
            f"a plan is a result, a path or a dict of tables, not {type(plan).__name__}"
        )
    if not any(_is_plan_table(problem, sheet) for sheet in sheets):
        names = ", ".join(schema.name for schema in problem.plan_schema)
        raise InputError(f"no plan found: a {problem.model} plan has the tables {names}")
    known = problem.instance.tables if isinstance(problem, TableProblem) else {}
    tables = read_tables(sheets, problem.plan_schema, known)
    raise_if_any(_overlooked(tables, sheets))
    vector = problem.read_plan(tables)
    return Start(vector, _saved_recourse(problem, vector, saved))


def _overlooked(tables: Mapping[str, Table], sheets: Sequence[Sheet]) -> list[Fault]:
    """Columns and sheets that would go unused, though they seem to be part of the decision."""
    faults = []
    for table in tables.values():
        absent = [c.name for c in table.schema.columns if c.name not in table.given]
        if not table.given:
            faults += _misnamed(table.schema, [s for s in sheets if folded(s.name) not in tables])
        for label in (each for each in table.given if not table.schema.column(each)):
            cells = [cell for cell in table[label].tolist() if not is_blank(cell)]
            flags = set(map(read_flag, cells))
            if absent and cells and all(map(is_number, cells)):
                cause = f"unknown column; did you mean {absent[0]!r}? If not, add that one too"
            elif None not in flags and 0 in flags:
                cause = (
                    "every row of a plan counts as chosen, whatever this column says; remove the "
                    "rows that are not chosen, and this column"
                )
            else:
                continue
            faults.append(Fault(cause, table.source, column=label))
    return faults


def _misnamed(schema: TableSchema, unused: Sequence[Sheet]) -> list[Fault]:
    faults = []
    for sheet in unused:
        with contextlib.suppress(InputError):
            find_table(sheet, schema, [], [])
            faults.append(Fault(f"unknown table; did you mean {schema.name!r}?", sheet.source))
    return faults


def _saved_recourse(problem: Problem, plan: Floats, saved: dict[str, Any]) -> object:
    """The recourse that was saved with this very plan on this very instance, if there is one."""
    if problem.integer_recourse and saved.get("fingerprint") == problem.fingerprint:
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            if saved["plan"] == {name: to_rows(t) for name, t in problem.plan_tables(plan).items()}:
                return problem.integer_recourse.hint_in(
                    {name: from_rows(rows) for name, rows in saved["tables"].items()}
                )
    return None


def _is_plan_table(problem: Problem, sheet: Sheet) -> bool:
    return any(folded(sheet.name) == folded(schema.name) for schema in problem.plan_schema)


def _at_path(problem: Problem, path: Path) -> tuple[list[Sheet], dict[str, Any]]:
    if not os.path.exists(path):  # noqa: PTH110 - never raises
        front, _, number = str(path).rpartition("#")
        if not (front and number.isdecimal()):
            raise InputError(Fault("no such file or folder", str(path)))
        return sheets_of(_point_of(read_document(Path(front)), int(number), front)), {}
    if path.suffix.lower() in CSV_SUFFIXES and path.is_file():
        [sheet] = sheets_at(path)
        if not _is_plan_table(problem, sheet):
            sheet = replace(sheet, name=problem.plan_schema[0].name)
        return [sheet], {}
    if path.suffix.lower() != ".json" and not (path / RESULT_FILE).is_file():
        sheets = sheets_at(path)
        if any(folded(sheet.name) == "settings" for sheet in sheets):
            raise InputError(Fault("this is an instance, not a plan", str(path)))
        _refuse_newer_workbook(sheets)
        return sheets, {}
    document = read_document(path)
    if "points" in document:
        raise InputError(f"{path} is a front; name one of its points by number, such as {path}#1")
    tables = document.get("plan", document)
    if not isinstance(tables, dict):
        raise InputError(Fault("`plan` must map each table's name to its rows", str(path)))
    _refuse_other_model(problem, document.get("model", problem.model), bool(tables))
    # A saved folder's CSV files are what people edit, so they come before its JSON.
    written = [f"{name}.csv" for name in tables]
    listed = all(repr(name) in str(document.get("files")) for name in written)
    if path.is_dir() and listed and any((path / name).is_file() for name in written):
        return [sheet for sheet in sheets_at(path) if _is_plan_table(problem, sheet)], document
    return sheets_of(tables), document


def _refuse_newer_workbook(sheets: Sequence[Sheet]) -> None:
    """A saved result's workbook gives its format on the summary sheet."""
    for sheet in (each for each in sheets if each.name == "summary"):
        for row in sheet.read(()).rows:
            if len(row) > 1 and row[0] == "Format" and is_number(row[1]):
                refuse_newer(row[1], sheet.source)


def _point_of(front: dict[str, Any], number: int, source: str) -> dict[str, Any]:
    if number >= 1:
        with contextlib.suppress(KeyError, IndexError, TypeError, ValueError):
            return dict(front["points"][number - 1]["plan"])
    raise InputError(Fault(f"not a front that has a point {number}", source))


def _refuse_other_model(problem: Problem, model: object, has_plan: bool) -> None:
    if model != problem.model:
        raise InputError(
            f"this is a plan for the model {model}, but the instance is {problem.model}"
        )
    if not has_plan:
        raise InputError("this result holds no plan")
