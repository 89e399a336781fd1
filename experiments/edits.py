"""What-ifs: the table that lists them, and what its rows do to the data and to the plan."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import Fault, InputError, did_you_mean, raise_if_any
from chainhedge.core.extensions import SearchHints
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Problem
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, name
from chainhedge.core.table import Table
from chainhedge.core.wording import counted, figure
from chainhedge.problems.common.base import TableProblem

BASE = "base"
# From here on, a rise is likelier to be a percentage that lacks its sign.
LARGEST_RISE = 5


def times(cells: Floats, factor: float) -> Floats:
    """An infinite cell times 0 is 0, where the plain product would be a blank."""
    return cells * factor if factor else np.where(np.isnan(cells), np.nan, 0.0)


_ON_DATA: dict[str, tuple[Callable[[Floats, float], Floats], str]] = {
    "raise": (lambda cells, share: times(cells, 1 + share), "raised by {percent}"),
    "cut": (lambda cells, share: times(cells, 1 - share), "cut by {percent}"),
    "multiply": (times, "multiplied by {value}"),
    "add": (lambda cells, amount: cells + amount, "raised by {value}"),
    "set": (lambda cells, value: np.full(len(cells), value), "set to {value}"),
}
_ON_PLAN = ("open", "close")
CASES = TableSchema(
    "what_if",
    "Cases for `chainhedge what-if`. Each row is one edit, and rows with one name are one case.",
    (
        name("case", "Its name, such as tariff 25%."),
        Column(
            "action",
            Kind.NAME,
            "`raise` or `cut` by a share, `multiply`, `add` or `set` a column; or `open` or "
            "`close` a site, supplier or contract in the plan.",
            allowed=(*_ON_DATA, *_ON_PLAN),
        ),
        name("column", "TABLE.COLUMN, or a setting. Blank for open and close.").optional(),
        name(
            "where",
            "A name, kind or region that the rows must have; several with `;` between them. Blank "
            "means every row. For open and close, what to open or close.",
        ).optional(),
        Column(
            "value", Kind.NUMBER, "Such as 25% for raise, or 1.25 for multiply.", low=-INF, high=INF
        ).optional(),
    ),
)


@dataclass(frozen=True)
class Case:
    """A problem, the groups of choices of which none or at least one is made, and all in words."""

    name: str
    problem: Problem
    closed: Sequence[Bools] = ()
    opened: Sequence[Bools] = ()
    edits: str = ""


def editable(schema: Schema) -> list[str]:
    """The settings and columns that hold numbers."""
    numeric = (Kind.NUMBER, Kind.WHOLE)
    return [
        *(setting.name for setting in schema.settings if setting.kind in numeric),
        *(f"{t.name}.{c.name}" for t in schema.tables for c in t.columns if c.kind in numeric),
    ]


def cases_of(problem: Problem, table: Table) -> list[Case]:
    """In the order of the table. Raises `InputError` with the faults of all."""
    rows, cases, faults = defaultdict(list), [], list[Fault]()
    for row in np.argsort(table.lines).tolist():
        rows[table["case"][row]].append(row)
    for label, own in rows.items():
        try:
            cases.append(_case(problem, label, table, own))
        except InputError as error:
            faults += error.faults
    raise_if_any(faults)
    return cases


def _case(problem: Problem, label: str, table: Table, rows: list[int]) -> Case:
    if label.casefold() in (BASE, "commitment", "source"):
        raise InputError(table.fault(rows[0], "case", "the results use this name; choose another"))
    words = []
    if on_data := [row for row in rows if table["action"][row] in _ON_DATA]:
        if not isinstance(problem, TableProblem):
            cause = f"a {problem.model} problem has no tables to edit; it takes open and close"
            raise InputError(table.fault(on_data[0], "action", cause))
        instance = problem.given
        for row in on_data:
            instance, said = _edited(instance, table, row)
            words.append(said)
        try:
            problem = type(problem)(instance)
            problem.sizes()
        except InputError as error:
            cause = f"after its edits, {error.faults[0]}"
            raise InputError(table.fault(on_data[-1], "case", cause)) from error
    groups: dict[str, list[Bools]] = {action: [] for action in _ON_PLAN}
    for row in (row for row in rows if row not in on_data):
        groups[table["action"][row]].append(_choices(problem, table, row))
        words.append(f"{table['action'][row]} {table['where'][row]}")
    return Case(label, problem, groups["close"], groups["open"], "; ".join(words))


def _edited(instance: Instance, table: Table, row: int) -> tuple[Instance, str]:
    """The instance after one edit, and the edit in words."""
    action, value, target = table["action"][row], table["value"][row], _target(instance, table, row)
    if np.isnan(value):
        raise InputError(table.fault(row, "value", f"needed to {action} a column"))
    if abs(value) > {"raise": LARGEST_RISE, "cut": 1}.get(action, INF):
        cause = f"{action} takes a share, so write {value:g}%; or else use add or multiply"
        raise InputError(table.fault(row, "value", cause))
    if action == "multiply" and 0 < value < 0.5 and f"{100 * value:g}%" in table["case"][row]:
        cause = (
            f"this would leave only {100 * value:g}% of it; use raise or cut, or rename the case"
        )
        raise InputError(table.fault(row, "action", cause))
    change, words = _ON_DATA[action]
    words = words.format(percent=f"{100 * value:.6g}%", value=figure(value))
    if "." not in target:
        if table["where"][row]:
            raise InputError(table.fault(row, "where", "a setting has no rows; leave this blank"))
        [new] = cells = change(np.array([instance.number(target)]), value)
        instance, count = instance.with_settings(**{target: float(new)}), ""
    else:
        own, label = instance[target.partition(".")[0]], target.partition(".")[2]
        picked = _matching(
            _labels_by_row(instance, own), table, row, f"no row of {own.schema.name}"
        )
        cells, every = change(own[label][picked], value), own[label].copy()
        every[picked] = cells
        instance = instance.with_tables(**{own.schema.name: own.assign(**{label: every})})
        count = f" in {counted(int((~np.isnan(cells)).sum()), 'row')}"
        count += f" of {table['where'][row]}" * bool(table["where"][row])
    if np.isnan(cells).all():
        raise InputError(table.fault(row, "column", f"there is no number here to {action}"))
    return instance, f"{target} {words}{count}"


def _target(instance: Instance, table: Table, row: int) -> str:
    given, known = table["column"][row].casefold().replace(" ", "_"), editable(instance.schema)
    ending = [each for each in known if each.endswith(f".{given}")]
    if given in known or len(ending) == 1:
        return given if given in known else ending[0]
    hint = f"; write {' or '.join(ending)}" if ending else did_you_mean(given, known)
    cause = f"not a setting or a column of numbers{hint or '; write TABLE.COLUMN'}"
    raise InputError(table.fault(row, "column", cause))


def _choices(problem: Problem, table: Table, row: int) -> Bools:
    if not table["where"][row]:
        raise InputError(table.fault(row, "where", f"name what to {table['action'][row]}"))
    labels = [set(each) for each in problem.choice_labels()]
    picked = _matching(labels, table, row, "nothing that a plan chooses")
    if table["action"][row] == "open" and optional_choices(problem, picked)[picked].any():
        cause = (
            "here a supplier is used only if it gets an order; close it, to see what it is worth"
        )
        raise InputError(table.fault(row, "action", cause))
    return picked


def optional_choices(problem: Problem, genome: Bools) -> Bools:
    """See `SearchHints`."""
    optional = problem.optional_choices(genome) if isinstance(problem, SearchHints) else None
    return np.zeros_like(genome) if optional is None else optional


def _labels_by_row(instance: Instance, table: Table) -> list[set[str]]:
    """The names in each row, with their kinds and regions, and each also as `column=name`."""
    groups = defaultdict(set)
    for other in (t for t in instance.tables.values() if len(t.schema.key) and len(t)):
        for label in (each for each in ("kind", "region") if other.schema.column(each)):
            for member, group in zip(other[other.schema.key[0]], other[label], strict=True):
                groups[member].add(group)
    texts = [column.name for column in table.schema.columns if column.is_text]
    return [
        {
            text
            for label, cell in zip(texts, cells, strict=True)
            for each in (cell, *groups.get(cell, ()))
            for text in (each, f"{label}={each}")
        }
        for cells in zip(*(table[label].tolist() for label in texts), strict=True)
    ]


def _matching(labels: Sequence[set[str]], table: Table, row: int, nothing: str) -> Bools:
    known, where = set[str]().union(*labels), table["where"][row]
    wanted = {where} if where in known else {each.strip() for each in where.split(";")}
    picked = np.array([wanted - {""} <= own for own in labels], np.bool_)
    if not picked.any():
        unknown = next(iter(sorted(wanted - known - {""})), "")
        hint = did_you_mean(unknown, sorted(each for each in known if "=" not in each)[:5000])
        if "," in unknown or not hint:
            hint = "; give names, kinds or regions, with ; between them"
        cause = f"{nothing} has {'all these names' if len(wanted) > 1 else 'this name'}{hint}"
        raise InputError(
            table.fault(row, "where", cause)
            if where
            else table.fault(row, "column", "this table has no rows")
        )
    return picked
