"""The one reader of tables, for every model's instances and plans."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from chainhedge.core.checks import range_faults, table_faults
from chainhedge.core.errors import Fault, InputError, did_you_mean, raise_if_any
from chainhedge.core.instance import Instance, Setting
from chainhedge.core.schema import FORMAT, Column, Kind, Schema, TableSchema, name
from chainhedge.core.table import Table
from chainhedge.files.cells import CellReader
from chainhedge.files.gazetteer import with_cities_placed
from chainhedge.files.grids import CSV_SUFFIXES, Sheet, collector_paused
from chainhedge.files.layout import RawTable, find_table, is_blank, mistyped
from chainhedge.files.numbers import read_number
from chainhedge.files.slips import currency_warnings, totals_named, totals_warnings
from chainhedge.files.text import folded
from chainhedge.problems.catalog import MODELS, problem_class
from chainhedge.problems.common.base import TableProblem
from chainhedge.problems.common.unused import is_remark

SETTINGS = TableSchema(
    "settings",
    "The model's name, the format version, and the model's own settings.",
    (name("setting", "Its name."), Column("value", Kind.NUMBER, "Its value.")),
)
GUIDE_SHEET, WHAT_IF_SHEET = "guide", "what_if"
_OWN_SHEETS = tuple(map(folded, (SETTINGS.name, GUIDE_SHEET, WHAT_IF_SHEET)))


def read_instance(sheets: Sequence[Sheet], where: str) -> TableProblem:
    """A problem from its sheets. Raises `InputError` with every fault in them."""
    faults: list[Fault] = []
    notes: list[str] = []
    with collector_paused():
        named_settings = [sheet for sheet in sheets if folded(sheet.name) == "settings"]
        found, _ = _find_tables(named_settings, [SETTINGS], faults, notes)
        if not found:
            hint = did_you_mean("settings", (sheet.name for sheet in sheets))
            cause = f"no `settings` table, which names the model{hint}"
            raise InputError([f for f in faults if f.source] or [Fault(cause, where)])
        settings = found[0]
        model = problem_class(_model_name(settings))
        others = [sheet for sheet in sheets if folded(sheet.name) not in _OWN_SHEETS]
        raws, unused = _find_tables(others, model.schema.tables, faults, notes)
        cells = CellReader([settings, *raws], faults, notes)
        tables = {raw.schema.name: cells.table(raw) for raw in raws}
        values = _read_settings(settings, model.schema, cells, faults)
    warnings = [*totals_warnings(raws), *currency_warnings(raws, str(values.get("currency", "")))]
    tables, unplaced = with_cities_placed(tables, notes, warnings)
    ignored = tuple(sheet.source for sheet in unused if _may_be_table(sheet))
    notes += [f"{sheet.source} is not used" for sheet in unused if not _may_be_table(sheet)]
    instance = Instance(model.schema, values, tables, ignored)
    try:
        further = model.faults(instance) if faults else []
        # A city that is only for the map need not stop anything.
        problem = None if faults else model(instance, notes, [*warnings, *map(str, unplaced)])
    except InputError as error:
        if faults:
            raise
        further, problem = list(error.faults), None
    if problem is None:
        every = (
            _with_further(faults + unplaced, further, others, tables)
            if faults or unplaced
            else further
        )
        raise InputError(totals_named(every, raws))
    return problem


def _may_be_table(sheet: Sheet) -> bool:
    is_other_file = sheet.source.startswith(sheet.name) and Path(sheet.source).suffix
    return not is_remark(sheet.name) and (
        not is_other_file or sheet.source.lower().endswith(CSV_SUFFIXES)
    )


def read_tables(
    sheets: Sequence[Sheet], schemas: Sequence[TableSchema], others: Mapping[str, Table]
) -> dict[str, Table]:
    """Some tables whose names `others` define. One that is left out, and may be, is empty."""
    faults: list[Fault] = []
    raws, _ = _find_tables(sheets, schemas, faults, [])
    cells = CellReader(raws, faults, [])
    tables = {raw.schema.name: cells.table(raw) for raw in raws}
    further = [fault for table in tables.values() for fault in table_faults(table, others)]
    raise_if_any(totals_named(_with_further(faults, further, sheets, tables), raws))
    return {schema.name: Table(schema, {}) for schema in schemas} | tables


def _with_further(
    faults: list[Fault], further: list[Fault], sheets: Sequence[Sheet], read: Collection[str]
) -> list[Fault]:
    """The faults of reading, and those of the checks that do not just follow from them."""
    cells = {(fault.source, fault.row, fault.column) for fault in faults}
    rows = {cell[:2] for cell in cells}
    unread = [f"`{folded(s.name)}`" for s in sheets if folded(s.name) not in map(folded, read)]
    every = faults + [
        fault
        for fault in further
        if (fault.source, fault.row, fault.column) not in cells
        and (fault.value or not fault.row or (fault.source, fault.row) not in rows)
        and (fault.source or not any(f"{name} is missing" in fault.cause for name in unread))
    ]
    return sorted(every, key=lambda fault: (fault.source, fault.row or 0))


def refuse_newer(version: object, source: str) -> None:
    """Refuse a format that this release does not know."""
    number = read_number(version).either
    if number is None or number < 1 or not number.is_integer():
        raise InputError(Fault(f"{version!r} is not a format version", source))
    if number > FORMAT:
        cause = f"format {number:g} is newer than {FORMAT}, the latest that this release reads"
        raise InputError(Fault(f"{cause}; upgrade chainhedge", source))


def _find_tables(
    sheets: Sequence[Sheet], schemas: Sequence[TableSchema], faults: list[Fault], notes: list[str]
) -> tuple[list[RawTable], list[Sheet]]:
    """The tables, and the sheets that are none of them."""
    raws: list[RawTable] = []
    absent: list[TableSchema] = []
    unclaimed = list(sheets)
    for schema in schemas:
        matches = [sheet for sheet in sheets if folded(sheet.name) == folded(schema.name)]
        unclaimed = [sheet for sheet in unclaimed if sheet not in matches]
        matches = [s for s in matches if s.source.lower().endswith(CSV_SUFFIXES)] or matches
        if not matches:
            absent.append(schema)
            continue
        if len(matches) > 1:
            cause = f"the same table as {matches[0].source}; keep one"
            faults.append(Fault(cause, matches[1].source))
        try:
            raws.append(find_table(matches[0], schema, faults, notes))
        except InputError as error:
            faults += error.faults
    for sheet in unclaimed:
        if hint := mistyped(sheet.name, (schema.name for schema in absent)):
            faults.append(Fault(f"unknown table{hint}", sheet.source))
    faults += [
        Fault(f"the table `{schema.name}` is missing") for schema in absent if schema.required
    ]
    return raws, unclaimed


def _model_name(settings: RawTable) -> str:
    rows = zip(settings.cells["setting"], settings.cells["value"], settings.lines, strict=True)
    given = {folded(label): (value, int(line)) for label, value, line in rows}
    if "format" in given and not is_blank(given["format"][0]):
        refuse_newer(given["format"][0], settings.source)
    if "model" not in given:
        cause = f"the setting `model` is missing; it is one of {', '.join(MODELS)}"
        raise InputError(Fault(cause + did_you_mean("model", given), settings.source))
    value, line = given["model"]
    for model in MODELS:
        if folded(value) == folded(model):
            return model
    hint = did_you_mean(str(value), MODELS) or f"; the models are {', '.join(MODELS)}"
    raise InputError(Fault(f"unknown model{hint}", settings.source, line, "value", str(value)))


def _read_settings(
    raw: RawTable, schema: Schema, cells: CellReader, faults: list[Fault]
) -> dict[str, Setting]:
    known = {folded(setting.name): setting for setting in schema.settings}
    values: dict[str, Setting] = {}
    seen: set[str] = set()
    for row, label in enumerate(raw.cells["setting"]):
        key = folded(label)
        line, cell = int(raw.lines[row]), raw.cells["value"][row]
        if key in seen:
            faults.append(
                Fault("the setting is given twice", raw.source, line, "setting", str(label))
            )
        elif key in known:
            column = replace(known[key], name="value")
            one_row = replace(
                raw, cells={**raw.cells, "value": [cell]}, lines=raw.lines[row : row + 1]
            )
            [value] = cells.column(one_row, column).tolist()
            wrong = [] if column.is_text else range_faults(column, np.array([value]))
            faults += [
                Fault(f"{label} {why}", raw.source, line, "value", str(cell)) for _, why in wrong
            ]
            if not (wrong or is_blank(cell)):
                values[known[key].name] = value
        elif key not in ("model", "format"):
            names = [setting.name for setting in schema.settings]
            hint = did_you_mean(str(label), [*names, "format"]) or f"; there are {', '.join(names)}"
            faults.append(Fault(f"unknown setting{hint}", raw.source, line, "setting", str(label)))
        seen.add(key)
    missing = [
        setting.name for key, setting in known.items() if setting.required and key not in seen
    ]
    faults += [Fault(f"the setting `{label}` is missing", raw.source) for label in missing]
    return values
