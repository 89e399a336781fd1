"""The tables and columns that several models have, and the arrays that they stand for."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, TableSchema, caption, fraction, name
from chainhedge.core.table import BLANK, UNKNOWN, Table, natural_order

PROBABILITY_TOLERANCE = 1e-6
ONLY_SCENARIO = "base"
LARGEST_ARRAY = 200_000_000

SCENARIO = name("scenario", "The scenario; blank means every scenario.", "scenarios.scenario")
SCENARIO = SCENARIO.optional()
AVAILABLE = fraction("available", "The share of capacity left. Of two rows, the smaller holds.")
SCENARIOS = TableSchema(
    "scenarios",
    "The futures to plan for. Without it, the scenarios named elsewhere are equally likely.",
    (
        name("scenario", "Its name."),
        fraction("probability", "They add up to 1. A scenario with probability 0 is dropped."),
    ),
    key=("scenario",),
).optional()
COORDINATES = (
    Column("latitude", Kind.NUMBER, "North is positive.", "degrees", False, low=-90, high=90),
    Column("longitude", Kind.NUMBER, "East is positive.", "degrees", False, low=-180, high=180),
)
ADDRESS = (
    caption("city", "Looked up where the coordinates are blank. In the USA: `Portland, OR`."),
    caption("country", "The city's: an English name, or a code such as DE."),
)
LOCATIONS = TableSchema(
    "locations",
    "Where things are, for maps and for great-circle distances. Give coordinates, or a city.",
    (name("location", "The name of a place in another table."), *COORDINATES, *ADDRESS),
    key=("location",),
).optional()

Axes = Mapping[str, Sequence[str]]


def scenario_tables(instance: Instance) -> dict[str, Table]:
    """The tables, other than `scenarios`, whose rows may name a scenario."""
    return {
        label: table
        for label, table in instance.tables.items()
        if label != "scenarios" and table.schema.column("scenario")
    }


def scenarios_of(instance: Instance) -> Scenarios:
    """The listed scenarios, or else those named in other tables, or else a single one."""
    listed = instance["scenarios"]
    if len(listed):
        probability = listed.numbers("probability")
        kept = probability > 0
        return Scenarios(tuple(listed["scenario"][kept]), probability[kept] / probability.sum())
    tables = scenario_tables(instance).values()
    names = natural_order(n for table in tables for n in table.names("scenario")) or [ONLY_SCENARIO]
    return Scenarios(tuple(names), np.full(len(names), 1 / len(names)))


def without_impossible(instance: Instance) -> Instance:
    """The instance without its scenarios of probability 0, and without the rows that need them.

    A row needs them if it refers to a name that only they bring, as a lane to their customer does.
    """
    listed = instance["scenarios"]
    possible = listed["probability"] != 0
    if possible.all() or not possible.any():
        return instance
    before, left = instance, instance.with_tables(scenarios=listed.where(possible))
    while orphaned := {
        label: table.where(~orphans)
        for label, table in left.tables.items()
        if (orphans := _orphans(table, before, left)).any()
    }:
        before, left = left, left.with_tables(**orphaned)
    return left


def probability_faults(instance: Instance) -> list[Fault]:
    """A fault if the listed probabilities do not add up to 1."""
    listed = instance["scenarios"]
    total = listed.numbers("probability").sum()
    if len(listed) and abs(total - 1) > PROBABILITY_TOLERANCE * (1 + 1e-6):
        cause = f"the probabilities add up to {total:.9g}, not 1"
        return [Fault(cause, listed.source, column="probability")]
    return []


def overlay(table: Table, label: str, axes: Axes, default: ArrayLike) -> Floats:
    """A column as an array over the axes. A row that names more overrides one with blanks."""
    values, patterns = table.numbers(label), _patterns(table, axes)

    def fill(order: Sequence[tuple[Ints, tuple[Ints | slice, ...]]]) -> Floats:
        array = _array(axes, default)
        for rows, index in order:
            _put(array, index, values[rows])
        return array

    array = fill(patterns)
    by_blanks = sorted(patterns, key=lambda pattern: _blanks(pattern[1]))[::-1]
    if len(patterns) > 1 and len(clash := np.argwhere(np.abs(array - fill(by_blanks)) > 0)):
        where = ", ".join(f"{k} {v[i]}" for (k, v), i in zip(axes.items(), clash[0], strict=True))
        cause = f"two rows with different blanks both apply to {where}; add a row that names all"
        raise InputError(Fault(cause, table.source, column=label))
    return array


def availability(table: Table, axes: Axes) -> Floats:
    """The share of capacity left over the axes: 1 without a row, else the smallest that applies."""
    array = _array(axes, 1.0)
    for rows, index in _patterns(table, axes):
        _put(array, index, table.numbers("available")[rows], smallest=True)
    return array


def long_form(axes: Axes, **arrays: Floats) -> dict[str, ArrayLike]:
    """Arrays over the axes as the columns of a table, with a row for every cell."""
    grids = np.meshgrid(*(np.array(names, dtype=object) for names in axes.values()), indexing="ij")
    labels = {label: grid.ravel() for label, grid in zip(axes, grids, strict=True)}
    return {**labels, **{label: array.ravel() for label, array in arrays.items()}}


def outage_rows(axes: Axes, available: Floats) -> dict[str, ArrayLike]:
    """The columns of an `outages` table, with rows only where capacity is lost."""
    lost = available.ravel() < 1
    return {k: np.asarray(v)[lost] for k, v in long_form(axes, available=available).items()}


def numbered(prefix: str, count: int) -> list[str]:
    """The names P1, P2, and so on."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _orphans(table: Table, before: Instance, after: Instance) -> Bools:
    """The rows that refer to a name which one instance defines, and the other no longer does."""
    orphans = np.zeros(len(table), np.bool_)
    for column in table.schema.columns:
        sources = [reference.split(".") for reference in column.refers]
        had, has = ({n for t, c in sources for n in each[t].names(c)} for each in (before, after))
        if had - has:
            orphans |= table.codes(column.name, list(had - has)) >= 0
    return orphans


def _array(axes: Axes, default: ArrayLike) -> Floats:
    shape = [len(names) for names in axes.values()]
    if np.prod(shape, dtype=float) > LARGEST_ARRAY:
        sizes = " by ".join(f"{len(names):,} {label}s" for label, names in axes.items())
        raise InputError(f"{sizes} is more than the limit of {LARGEST_ARRAY:,} combinations")
    return np.full(shape, default, dtype=np.float64)


def _patterns(table: Table, axes: Axes) -> list[tuple[Ints, tuple[Ints | slice, ...]]]:
    """The rows with each pattern of blanks and their index, those with most blanks first."""
    codes = np.array([table.codes(label, names) for label, names in axes.items()])
    known = (codes != UNKNOWN).all(axis=0)
    patterns = []
    for blanks in sorted(product((True, False), repeat=len(axes)), key=sum, reverse=True):
        rows = np.flatnonzero(known & (blanks == (codes == BLANK).T).all(axis=1))
        index = tuple(slice(None) if b else c[rows] for b, c in zip(blanks, codes, strict=True))
        patterns += [(rows, index)] if len(rows) else []
    return patterns


def _blanks(index: tuple[Ints | slice, ...]) -> int:
    return sum(isinstance(part, slice) for part in index)


def _put(
    array: Floats, index: tuple[Ints | slice, ...], values: Floats, *, smallest: bool = False
) -> None:
    named = [axis for axis, part in enumerate(index) if not isinstance(part, slice)]
    view = np.moveaxis(array, named, range(len(named)))[None]
    cells: Any = (np.zeros(len(values), np.int64), *(index[axis] for axis in named))
    spread = values.reshape(-1, *[1] * _blanks(index))
    if smallest:
        np.minimum.at(view, cells, spread)
    else:
        view[cells] = spread
