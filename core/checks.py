"""The checks that follow from a schema alone: ranges, repeated keys and unknown names."""

from collections.abc import Mapping, Sequence

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import Fault, did_you_mean
from chainhedge.core.schema import Column, Kind
from chainhedge.core.table import UNKNOWN, Table

MOST_SUGGESTIONS = 20


def table_faults(table: Table, others: Mapping[str, Table]) -> list[Fault]:
    """Everything wrong with a table. `others` define the names that it may refer to."""
    faults = _repeated(table)
    if not len(table) and not table.schema.may_be_empty:
        faults.append(Fault("the table has no rows", table.source))
    for column in table.schema.columns:
        if column.is_text:
            faults += _name_faults(table, column, others)
        else:
            for row, cause in range_faults(column, table.numbers(column.name)):
                faults.append(table.fault(row, column.name, cause))
    return sorted(faults, key=lambda fault: fault.row or 0)


def range_faults(column: Column, values: Floats) -> list[tuple[int, str]]:
    """The positions of the values that a column does not allow, each with its cause."""
    too_low = "must not be negative" if column.low == 0 else f"must be at least {column.low:g}"
    rules = [(values < column.low, too_low)]
    if column.high < INF:
        hint = "; write a percentage as 5% or 0.05" if column.high == 1 else ""
        rules.append((values > column.high, f"must be at most {column.high:g}{hint}"))
    if column.kind is Kind.WHOLE:
        rules.append((np.floor(values) < values, "must be a whole number"))
    return [(row, cause) for wrong, cause in rules for row in np.flatnonzero(wrong).tolist()]


def unknown_names(table: Table, label: str, known: Sequence[str], what: str) -> list[Fault]:
    """A fault for each name that is not among the known ones, at the first row that has it."""
    rows = np.flatnonzero(table.codes(label, known) == UNKNOWN)
    rows_of: dict[str, list[int]] = {}
    for row in rows[np.argsort(table.lines[rows])].tolist():
        rows_of.setdefault(table[label][row], []).append(row)
    faults: list[Fault] = []
    for name, (row, *more) in rows_of.items():
        also = f" (and in {len(more)} more rows)" if more else ""
        hint = did_you_mean(name, known[:5000]) if len(faults) < MOST_SUGGESTIONS else ""
        faults.append(table.fault(row, label, f"unknown name, not {what}{also}{hint}"))
    return faults


def _name_faults(table: Table, column: Column, others: Mapping[str, Table]) -> list[Fault]:
    if column.allowed:
        return unknown_names(table, column.name, column.allowed, " or ".join(column.allowed))
    sources = [reference.split(".") for reference in column.refers]
    if not sources or any(name not in others for name, _ in sources):
        return []
    known = [each for name, label in sources for each in others[name].names(label)]
    listed_in = " or ".join(name for name, _ in sources)
    return unknown_names(table, column.name, known, f"listed in {listed_in}")


def _repeated(table: Table) -> list[Fault]:
    key = table.schema.key
    if not key or len(table) < 2:
        return []
    # Rows are sorted by key, so repeats are neighbours.
    same = np.logical_and.reduce([table[label][1:] == table[label][:-1] for label in key])
    named = [label for label in key if (c := table.schema.column(label)) and c.required]
    return [
        table.fault(
            row + 1, (named or key)[-1], f"repeats the {', '.join(key)} of row {table.lines[row]}"
        )
        for row in np.flatnonzero(same).tolist()
    ]
