"""A two-stage problem as one labelled program for each scenario, and its families of blocks."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints, Sparse
from chainhedge.core.errors import ModelError
from chainhedge.core.formulation import NO_SWITCH, Blocks, Link, Program, Scenarios


@dataclass(frozen=True)
class Labelled:
    """One stage. A recourse program has the plan's columns first; the labels are for its own."""

    program: Program
    columns: Sequence[tuple[str, str]]
    rows: Sequence[str]
    shortage: Floats
    demand: float = 0.0


@dataclass(frozen=True)
class Statement:
    """The whole problem."""

    first: Labelled
    scenarios: Scenarios
    recourse: Sequence[Labelled]

    @property
    def demand(self) -> Floats:
        """The units wanted in each scenario."""
        return np.array([stage.demand for stage in self.recourse])

    def columns_in(self, scenario: int) -> Sequence[tuple[str, str]]:
        """The labels of a scenario's own columns."""
        return self.recourse[scenario].columns

    def restricted(self, kept: Ints, probability: Floats) -> "Statement":
        """Some of the scenarios."""
        names = tuple(self.scenarios.names[index] for index in kept)
        return Statement(
            self.first, Scenarios(names, probability), [self.recourse[index] for index in kept]
        )

    def averaged(self) -> "Statement":
        """One scenario, in which every number is the mean of its values."""
        one, probability = self.recourse[0], self.scenarios.probability
        if any(each.columns != one.columns or each.rows != one.rows for each in self.recourse):
            raise ModelError(
                "a mean scenario needs the same variables and constraints in every scenario"
            )

        def mean(name: str) -> Any:
            values = [getattr(each.program, name) for each in self.recourse]
            if all(value is values[0] for value in values):
                return values[0]
            # Measuring from the first keeps numbers that do not vary exactly as they are.
            start = (
                values[0] if name == "matrix" else np.where(np.isfinite(values[0]), values[0], 0.0)
            )
            return start + sum(
                p * (value - start) for p, value in zip(probability, values, strict=True)
            )

        names = ("cost", "lower", "upper", "matrix", "row_lower", "row_upper")
        program = Program(step=one.program.step, **{name: mean(name) for name in names})
        demand = float(probability @ self.demand)
        return Statement(
            self.first,
            Scenarios(("mean",), np.ones(1)),
            [replace(one, program=program, demand=demand)],
        )

    def fingerprint(self) -> str:
        """A hash of every number."""
        digest = hashlib.sha256(self.scenarios.probability.tobytes())
        for values in chain(_numbers_of(self.first.program), self._recourse_numbers()):
            digest.update(np.ascontiguousarray(values, "<f8").ravel().data)
        return digest.hexdigest()[:16]

    def _recourse_numbers(self) -> Iterator[Floats]:
        return (values for each in self.recourse for values in _numbers_of(each.program))

    def families(self) -> list[Blocks]:
        """Scenarios whose own matrix is the same share a family."""
        first = self.first.program
        size = first.size
        # By the matrix's identity: its part on the plan's columns, and its part on its own.
        halves: dict[int, tuple[Sparse, Sparse]] = {}
        alike: dict[bytes, list[int]] = {}
        for scenario, stage in enumerate(self.recourse):
            program = stage.program
            if id(program.matrix) not in halves:
                halves[id(program.matrix)] = program.matrix[:, :size], program.matrix[:, size:]
            own = halves[id(program.matrix)][1]
            shape = (own.data, own.indices, own.indptr, program.lower, program.step, stage.shortage)
            alike.setdefault(b"|".join(part.tobytes() for part in shape), []).append(scenario)
        families = []
        for scenarios in alike.values():
            stages = [self.recourse[scenario] for scenario in scenarios]
            split = [halves[id(stage.program.matrix)] for stage in stages]
            blocks = _family(np.array(scenarios), stages, split)
            families.append(with_switches(blocks, first.binary))
        return families


def _numbers_of(program: Program) -> Iterator[Floats]:
    for part in (getattr(program, each.name) for each in fields(program)):
        yield from (part.data, part.indices) if hasattr(part, "indices") else (part,)


def _family(
    scenarios: Ints, stages: Sequence[Labelled], halves: Sequence[tuple[Sparse, Sparse]]
) -> Blocks:
    links = [link for link, _ in halves]
    _, own = halves[0]
    one = stages[0].program
    size = links[0].shape[1]
    distinct = {id(link): link for link in links}
    pattern = csr_array(sum(abs(link) for link in distinct.values())).tocoo()
    values = {
        key: np.asarray(link[pattern.row, pattern.col]) if pattern.nnz else np.zeros(0)
        for key, link in distinct.items()
    }

    def stacked(rows: Sequence[Floats]) -> Floats:
        table = np.array(rows, dtype=np.float64)
        return table[:1].copy() if (table == table[0]).all() else table

    programs = [stage.program for stage in stages]
    return Blocks(
        state=scenarios,
        cost=stacked([program.cost[size:] for program in programs]),
        matrix=own,
        link=Link(
            pattern.row.astype(np.int64),
            pattern.col.astype(np.int64),
            stacked([values[id(link)] for link in links]),
        ),
        row_lower=stacked([program.row_lower for program in programs]),
        row_upper=stacked([program.row_upper for program in programs]),
        lower=one.lower[size:].copy(),
        upper=stacked([program.upper[size:] for program in programs]),
        upper_index=np.arange(own.shape[1]),
        switch=np.full(own.shape[1], NO_SWITCH),
        step=one.step[size:],
        shortage=stages[0].shortage,
    )


def with_switches(blocks: Blocks, binary: Bools) -> Blocks:
    """Turn each row that says y ≤ u * choice into a switch, which often leaves a plain network."""
    matrix, link = blocks.matrix, blocks.link
    height = matrix.shape[0]
    lone = (np.diff(matrix.indptr) == 1) & (np.bincount(link.rows, minlength=height) == 1)
    entry = np.flatnonzero(lone[link.rows] & binary[link.columns])
    row = link.rows[entry]
    column, coefficient = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
    size = -link.values[:, entry] / coefficient
    at_most = np.where(coefficient > 0, blocks.row_upper[:, row], -blocks.row_lower[:, row])
    at_least = np.where(coefficient > 0, blocks.row_lower[:, row], -blocks.row_upper[:, row])
    fits = (at_most == 0).all(axis=0) & (at_least == -INF).all(axis=0) & (size >= 0).all(axis=0)
    fitting = np.flatnonzero(fits & (blocks.lower[column] == 0))
    # A column has one switch at most.
    chosen = fitting[np.unique(column[fitting], return_index=True)[1]]
    if not len(chosen):
        return blocks
    depth = max(len(blocks.upper), len(size))
    upper = np.array(np.broadcast_to(blocks.upper, (depth, blocks.width)))

    upper[:, column[chosen]] = np.minimum(upper[:, column[chosen]], size[:, chosen])
    switch = blocks.switch.copy()
    switch[column[chosen]] = link.columns[entry[chosen]]
    others = np.isin(np.arange(height), row[chosen], invert=True)
    return replace(blocks, upper=upper, switch=switch).with_only(others)
