"""The recourse of many scenarios as one program, and a table of the numbers that vary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats, Ints, Sparse
from chainhedge.core.formulation import NO_SWITCH, Blocks, Link, Program, Scenarios
from chainhedge.problems.custom.statement import Labelled, Statement, with_switches

# A fingerprint is fed about this many numbers at a time.
_CHUNK = 200_000


@dataclass(frozen=True)
class Variations(Sequence[Labelled]):
    """For some arrays of a program, by name, the `places` that vary and each scenario's `values`.

    The places of `matrix` are among its stored entries, which may be 0 in the base.
    """

    base: Labelled
    size: int
    places: Mapping[str, Ints]
    values: Mapping[str, Floats]

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, scenario: Any) -> Any:
        own = np.array([range(self.size)[scenario]])
        arrays: dict[str, Any] = {name: self.table(name, own)[0] for name in self.places}
        if "matrix" in arrays:
            arrays["matrix"] = self.matrix_of(arrays["matrix"])
        return replace(self.base, program=replace(self.base.program, **arrays))

    def table(self, name: str, scenarios: Ints, columns: Ints | None = None) -> Floats:
        """An array, or some columns of it, for each of some scenarios; one row if they agree."""
        whole = (
            self.base.program.matrix.data if name == "matrix" else getattr(self.base.program, name)
        )
        columns = np.arange(len(whole)) if columns is None else columns
        table = np.array(whole[columns], np.float64, ndmin=2)
        if name in self.places:
            kept = np.isin(self.places[name], columns)
            values = self.values[name][scenarios][:, kept]
            values = values[:1] if (values == values[0]).all() else values
            table = table.repeat(len(values), axis=0)
            table[:, np.searchsorted(columns, self.places[name][kept])] = values
        return table

    def matrix_of(self, entries: Floats) -> Sparse:
        """The base's matrix with other entries."""
        base = self.base.program.matrix
        matrix = csr_array((entries, base.indices, base.indptr), base.shape, copy=True)
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True)
class VariedStatement(Statement):
    """A statement that never builds a program for each scenario."""

    recourse: Variations

    @property
    def demand(self) -> Floats:
        return np.full(len(self.recourse), self.recourse.base.demand)

    def columns_in(self, scenario: int) -> Sequence[tuple[str, str]]:
        return self.recourse.base.columns

    def restricted(self, kept: Ints, probability: Floats) -> Statement:
        names = tuple(self.scenarios.names[index] for index in kept)
        values = {name: table[kept] for name, table in self.recourse.values.items()}
        return self._on(Scenarios(names, probability), values)

    def averaged(self) -> Statement:
        chance, tables = self.scenarios.probability, self.recourse.values.items()
        values = {k: np.clip(chance @ v, v.min(axis=0), v.max(axis=0))[None] for k, v in tables}
        return self._on(Scenarios(("mean",), np.ones(1)), values)

    def families(self) -> list[Blocks]:
        varied, size, count = self.recourse, self.first.program.size, len(self.recourse)
        entries, shape = varied.base.program.matrix.tocoo(), [np.zeros((count, 1))]
        if "matrix" in varied.places:
            shape.append(varied.values["matrix"][:, entries.col[varied.places["matrix"]] >= size])
        if "lower" in varied.places:
            shape.append(varied.values["lower"])
        keys = np.ascontiguousarray(np.hstack(shape) + 0.0)
        _, first, family = np.unique(keys.view(f"V{8 * keys.shape[1]}").ravel(), True, True)
        groups = np.split(np.argsort(family, kind="stable"), np.cumsum(np.bincount(family))[:-1])
        blocks = (self._family(groups[each]) for each in np.argsort(first))
        return [with_switches(each, self.first.program.binary) for each in blocks]

    def _family(self, scenarios: Ints) -> Blocks:
        varied, size, base = self.recourse, self.first.program.size, self.recourse.base.program
        entries, own = base.matrix.tocoo(), np.arange(size, base.size)
        linking = np.flatnonzero(entries.col < size)
        values = varied.table("matrix", scenarios, linking)
        used = values.any(axis=0)
        rows, columns = (each[linking[used]].astype(np.int64) for each in entries.coords)
        return Blocks(
            state=scenarios,
            cost=varied.table("cost", scenarios, own),
            matrix=varied.matrix_of(varied.table("matrix", scenarios[:1])[0])[:, size:],
            link=Link(rows, columns, np.ascontiguousarray(values[:, used])),
            row_lower=varied.table("row_lower", scenarios),
            row_upper=varied.table("row_upper", scenarios),
            lower=varied.table("lower", scenarios[:1], own)[0],
            upper=varied.table("upper", scenarios, own),
            upper_index=np.arange(len(own)),
            switch=np.full(len(own), NO_SWITCH),
            step=base.step[size:],
            shortage=varied.base.shortage,
        )

    def _recourse_numbers(self) -> Iterator[Floats]:
        varied, base = self.recourse, self.recourse.base.program
        step = 1 + _CHUNK // (4 * base.size + 2 * base.matrix.nnz)
        for scenarios in np.split(np.arange(len(varied)), range(step, len(varied), step)):
            parts = []
            for name in (each.name for each in fields(Program)):
                parts.append(varied.table(name, scenarios))
                if name == "matrix":
                    parts.append(np.where(parts[-1] == 0, np.nan, base.matrix.indices))
                    parts[-2] = np.where(parts[-2] == 0, np.nan, parts[-2])
            numbers = np.hstack([np.broadcast_to(p, (len(scenarios), p.shape[1])) for p in parts])
            # An entry of 0 is not stored, and so is no part of the hash.
            yield numbers[~np.isnan(numbers)] if np.isnan(parts[4]).any() else numbers

    def _on(self, scenarios: Scenarios, values: Mapping[str, Floats]) -> Statement:
        varied = replace(self.recourse, size=len(scenarios), values=values)
        return VariedStatement(self.first, scenarios, varied)
