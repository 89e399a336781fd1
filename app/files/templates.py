"""Templates: an instance with every optional table and column, and a guide to them."""

from collections.abc import Sequence
from importlib.resources import as_file, files
from itertools import zip_longest
from pathlib import Path
from typing import Any

from chainhedge.core.schema import Column, Kind, Schema
from chainhedge.core.sheets import Columns, Row, from_rows
from chainhedge.experiments.edits import CASES, editable
from chainhedge.files.cases import read_cases
from chainhedge.files.instances import tables_to_save, write_instance
from chainhedge.files.reader import GUIDE_SHEET, read_instance
from chainhedge.files.sources import sheets_at
from chainhedge.problems.catalog import problem_class
from chainhedge.problems.common.base import TableProblem

_STEPS = (
    "Replace the example's rows and settings with your own. "
    "Clear the rows of an optional sheet that you do not "
    "need, and keep the headings. A column or sheet whose name begins with # is for your remarks.",
    "Find faults: chainhedge check FILE",
    'Find the best plan: chainhedge solve FILE --limit "service >= 98%" -o plan',
    f'Solve the cases in `{CASES.name}`: chainhedge what-if FILE --limit "service >= 98%" -o cases',
)


def example_of(model: str) -> tuple[TableProblem, list[Row]]:
    """A model's small example, and its what-ifs."""
    problem_class(model)
    with as_file(files("chainhedge.files") / "examples") as examples:
        folder = examples / model
        cases = read_cases(folder)
        problem = read_instance(sheets_at(folder), model)
    order, labels = cases.lines.argsort(), [column.name for column in CASES.columns]
    return problem, [{label: cases[label][row] for label in labels} for row in order]


def save_template(
    problem: TableProblem, path: Path, cases: Sequence[Row] = (), *, overwrite: bool
) -> None:
    """Write a problem with all that it leaves out, as empty tables and blank cells."""
    schema, given = problem.schema, tables_to_save(problem)
    values = dict(zip(*given["settings"].values(), strict=True))
    meanings = {"model": "Which model these tables are for.", "format": "Leave it as it is."}
    for setting in schema.settings:
        [values[setting.name]] = _cells(setting, [values.get(setting.name)])
        meanings[setting.name] = setting.note
    settings = ({"setting": k, "value": values[k], "meaning": v} for k, v in meanings.items())
    tables = {GUIDE_SHEET: _guide(schema), "settings": from_rows(settings)}
    for table in schema.tables:
        own = given.get(table.name, {})
        blank = [None] * len(next(iter(own.values()), ()))
        tables[table.name] = {c.name: _cells(c, own.get(c.name, blank)) for c in table.columns}
    tables[CASES.name] = from_rows(cases, [column.name for column in CASES.columns])
    write_instance(path, tables, schema, overwrite=overwrite)


def _cells(column: Column, values: list[Any]) -> list[Any]:
    if column.kind is not Kind.FLAG:
        return values
    return [{0.0: "no", 1.0: "yes"}.get(value) for value in values]


def _guide(schema: Schema) -> Columns:
    rows: list[Row] = [{"sheet": f"Step {n}", "meaning": step} for n, step in enumerate(_STEPS, 1)]
    for table in (*schema.tables, CASES):
        rows += [{}, {"sheet": table.name, "needed": table.required, "meaning": table.meaning}]
        rows += [
            {"column": c.name, "needed": c.required, "unit": c.unit, "meaning": c.note}
            for c in table.columns
        ]
    pairs = zip_longest(rows, editable(schema))
    labels = ["sheet", "column", "needed", "unit", "meaning", "what a case can change"]
    return from_rows((row | {labels[-1]: name} for row, name in pairs), labels)
