"""The notes, formats and drop-down lists of an instance's workbook, all from its schema."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from chainhedge.core.schema import Column, Kind, Schema
from chainhedge.core.sheets import Columns
from chainhedge.experiments.edits import CASES, editable
from chainhedge.files.workbook_writer import Look, Looks

_LISTED_ROWS = 1000
_CHOICES_SHEET = "guide"


def instance_looks(schema: Schema, tables: Mapping[str, Columns]) -> Looks:
    """For every column that the tables have."""
    looks = {
        table.name: {
            column.name: _look(column, tables[table.name][column.name], tables)
            for column in table.columns
            if column.name in tables[table.name]
        }
        for table in (*schema.tables, CASES)
        if table.name in tables
    }
    if CASES.name in tables and _CHOICES_SHEET in tables:
        # The guide's last column lists them, since they are too many for a list of words.
        choices = _range(
            tables, _CHOICES_SHEET, [*tables[_CHOICES_SHEET]][-1], len(editable(schema))
        )
        looks[CASES.name]["column"] = replace(looks[CASES.name]["column"], choices=choices)
    settings, known = tables["settings"], {setting.name: setting for setting in schema.settings}
    cells = {
        row: _look(known[name], [value], tables) if name in known else Look()
        for row, (name, value) in enumerate(
            zip(settings["setting"], settings["value"], strict=True)
        )
    }
    notes = "\n".join(f"{setting.name}: {setting.note}" for setting in schema.settings)
    looks["settings"] = {
        "setting": Look(note=f"model: {schema.model}.\n{notes}", cells={0: Look()}),
        "value": Look(note="The setting's value.", cells=cells),
    }
    return looks


def _look(column: Column, values: Sequence[Any], tables: Mapping[str, Columns]) -> Look:
    choices: Sequence[str] | str = ["yes", "no"] if column.kind is Kind.FLAG else [*column.allowed]
    if len(column.refers) == 1:
        table, label = column.refers[0].split(".")
        if label in tables.get(table, ()):
            choices = _range(tables, table, label, len(tables[table][label]) + _LISTED_ROWS)
    numbers = [value for value in values if isinstance(value, float) and value < float("inf")]
    # Small numbers keep the general format, so that no decimal that is typed in is hidden.
    number_format = "[>=10000]#,##0;General" if numbers and max(numbers) >= 10_000 else ""
    return Look("0.0#####%" if column.high == 1 else number_format, column.note, choices)


def _range(tables: Mapping[str, Columns], table: str, label: str, rows: int) -> str:
    from xlsxwriter.utility import xl_range_abs

    place = [*tables[table]].index(label)
    return f"={table}!{xl_range_abs(1, place, rows, place)}"
