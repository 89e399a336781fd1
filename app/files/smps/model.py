"""Turns the three files into a statement, with all scenarios or with a sample."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Floats, Ints, Sparse
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.formulation import Program, Scenarios
from chainhedge.core.wording import figure
from chainhedge.files.smps.core_file import read_core
from chainhedge.files.smps.lines import Layout
from chainhedge.files.smps.stoch_file import BOUND_ROWS, RHS, Changes, read_stoch
from chainhedge.files.smps.time_file import read_stages
from chainhedge.problems.custom.statement import Labelled, Statement
from chainhedge.problems.custom.variations import Variations, VariedStatement

MOST_SCENARIOS = 100_000
MOST_ENTRIES = 100_000_000
_CONSTANT = " constant"


class Model:
    """The core split into its stages, and the randomness that turns it into scenarios."""

    def __init__(
        self, core_file: Path, time_file: Path, stoch_file: Path, *, layout: Layout
    ) -> None:
        self._core = core = read_core(core_file, layout)
        stages = read_stages(time_file, core, layout)
        self._sources = read_stoch(stoch_file, core, stages, layout)
        self._stoch_name = stoch_file.name
        self._mass = math.prod(source.mass for source in self._sources)
        plan, recourse = stages.plan, stages.recourse
        changed = {key for source in self._sources for each in source.outcomes for key in each}
        if core.objective in core.rhs or (RHS, core.objective) in changed:
            core.columns[_CONSTANT] = {core.objective: -core.rhs.get(core.objective, 0.0)}
            core.lower[_CONSTANT] = core.upper[_CONSTANT] = 1.0
            recourse.append(_CONSTANT)
        self._first = self._stage(plan, plan, stages.plan_rows)
        self._second = self._stage(plan + recourse, recourse, stages.recourse_rows)
        self._column = {name: index for index, name in enumerate(plan + recourse)}
        self._row = {name: index for index, name in enumerate(stages.recourse_rows)}
        base = self._second.program
        # Weighing the recourse by the probabilities as written gives the published optima.
        weight = np.array([1.0 if c == _CONSTANT else self._mass for c in self._column])
        self._base = replace(base, cost=base.cost * weight)
        entries = [key for key in changed if key[0] != RHS and key[1] in self._row]
        cells = [(self._row[row], self._column[column]) for column, row in entries]
        matrix, slots = _with_slots(base.matrix, cells)
        self._base, self._slot = (
            replace(self._base, matrix=matrix),
            dict(zip(entries, slots, strict=True)),
        )

    @property
    def notes(self) -> list[str]:
        """Where the files could be read in another way."""
        notes = list(self._core.notes)
        if rounded := [source for source in self._sources if source.mass != 1]:
            worst = max(rounded, key=lambda source: abs(source.mass - 1))
            others = f", the farthest of {len(rounded):,} that miss 1" if rounded[1:] else ""
            notes.append(
                f"{self._stoch_name}: the distribution from row {worst.first_line.number} on adds "
                f"up to {worst.mass:.12g}{others}. The probabilities are rescaled to add up to 1, "
                f"and the recourse costs multiplied by {self._mass:.12g}, which keeps the mean as "
                "written"
            )
        return notes

    def listed(self) -> Statement:
        """Every combination of the sources' outcomes."""
        sources = self._sources
        if self._count > self._most_scenarios:
            cause = (
                f"{_worded(self._count)} scenarios are too many to list; draw some with "
                f"--sample N, for N up to {self._most_scenarios:,}"
            )
            raise InputError(Fault(cause, self._stoch_name))
        picks, probability = list[Ints](), np.ones(1)
        for source in sources:
            possible = np.flatnonzero(source.probabilities)
            picks = [
                *(pick.repeat(len(possible)) for pick in picks),
                np.tile(possible, len(probability)),
            ]
            probability = np.outer(probability, np.array(source.probabilities)[possible]).ravel()
        parts = [
            np.array(s.names)[pick] for s, pick in zip(sources, picks, strict=True) if any(s.names)
        ]
        names = [" ".join(words).strip() for words in zip(*parts, strict=True)]
        named = len(set(names) - {""}) == len(probability)
        return self._statement(picks, probability, names if named else None)

    def drawn(self, count: int, rng: np.random.Generator) -> Statement:
        """Independent draws."""
        if count > self._most_scenarios:
            raise InputError(
                f"a sample of this problem has at most {self._most_scenarios:,} scenarios"
            )
        draws = [
            rng.choice(len(source.outcomes), count, p=source.probabilities)
            for source in self._sources
        ]
        return self._statement(draws, np.full(count, 1 / count), None)

    def note_on_sample(self, count: int) -> str:
        """What a proof on a sample does not say."""
        return (
            f"these {count:,} scenarios are drawn from {_worded(self._count)}, so a bound or a gap "
            "holds for the sample alone; `chainhedge validate` estimates the true cost and gap"
        )

    @property
    def _count(self) -> int:
        return math.prod(len(source.outcomes) for source in self._sources)

    @property
    def _most_scenarios(self) -> int:
        entries = self._base.size + len(self._row) + (self._base.matrix.nnz if self._slot else 0)
        return min(MOST_SCENARIOS, MOST_ENTRIES // entries)

    def _statement(
        self, picks: Sequence[Ints], probability: Floats, names: list[str] | None
    ) -> Statement:
        """`picks` has each source's outcome in every scenario."""
        tables = [[dict(self._places(changes)) for changes in s.outcomes] for s in self._sources]
        keys = sorted({key for table in tables for outcome in table for key in outcome})
        column, base = {key: index for index, key in enumerate(keys)}, self._base
        usual = [(base.matrix.data if k == "matrix" else getattr(base, k))[at] for k, at in keys]
        values = np.tile(np.array(usual, np.float64), (len(probability), 1))
        for table, pick in zip(tables, picks, strict=True):
            own = list({key for outcome in table for key in outcome})
            given = np.array([[outcome.get(key, np.nan) for key in own] for outcome in table])[pick]
            at = [column[key] for key in own]
            values[:, at] = np.where(np.isnan(given), values[:, at], given)
        arrays, places = (
            np.array([name for name, _ in keys]),
            np.array([at for _, at in keys], np.int64),
        )
        names_of_arrays = sorted(set(arrays.tolist()))
        varied = Variations(
            replace(self._second, program=base),
            len(probability),
            {name: places[arrays == name] for name in names_of_arrays},
            {name: values[:, arrays == name] for name in names_of_arrays},
        )
        labels = tuple(names or (f"W{number + 1}" for number in range(len(probability))))
        return VariedStatement(self._first, Scenarios(labels, probability), varied)

    def _stage(self, columns: list[str], own: list[str], rows: list[str]) -> Labelled:
        core, position = self._core, {row: index for index, row in enumerate(rows)}
        entries = [
            (value, position[row], column)
            for column, name in enumerate(columns)
            for row, value in core.columns[name].items()
            if row in position and value
        ]
        values, at_row, at_column = np.array(entries, dtype=np.float64).reshape(-1, 3).T
        sides = [core.row_bounds(row, core.rhs.get(row, 0.0)) for row in rows]
        bounds = np.array(sides).reshape(-1, 2)
        program = Program(
            np.array([core.columns[name].get(core.objective, 0.0) for name in columns]) * core.sign,
            np.array([core.lower.get(name, 0.0) for name in columns]),
            np.array([core.upper.get(name, INF) for name in columns]),
            np.array([name in core.integer for name in columns]),
            csr_array(
                (values, (at_row.astype(np.int64), at_column.astype(np.int64))),
                shape=(len(rows), len(columns)),
            ),
            bounds[:, 0],
            bounds[:, 1],
        )
        return Labelled(program, [(name.strip(), "") for name in own], rows, np.zeros(len(own)))

    def _places(self, changes: Changes) -> Iterator[tuple[tuple[str, int], float]]:
        """The array of the recourse and the place in it that each change is to, with its value."""
        core = self._core
        for (column, row), value in changes.items():
            if (column, row) in self._slot:
                yield ("matrix", self._slot[column, row]), value
            elif row == core.objective and column == RHS:
                yield ("cost", self._column[_CONSTANT]), -value * core.sign
            elif row == core.objective:
                yield ("cost", self._column[column]), value * self._mass * core.sign
            elif row in self._row and column == RHS:
                low, high = core.row_bounds(row, value)
                yield ("row_lower", self._row[row]), low
                yield ("row_upper", self._row[row]), high
            elif row in BOUND_ROWS.values():
                for side in ("lower", "upper") if row == BOUND_ROWS["FX"] else (row.strip(),):
                    yield (side, self._column[column]), value


def _with_slots(matrix: Sparse, cells: list[tuple[int, int]]) -> tuple[Sparse, list[int]]:
    """A matrix that stores some cells, even those that are 0, and where it stores each."""
    known, width = matrix.tocoo(), matrix.shape[1]
    fixed = known.row.astype(np.int64) * width + known.col
    random = np.array([row * width + column for row, column in cells], np.int64)
    every = np.union1d(fixed, random)
    values = np.zeros(len(every))
    values[np.searchsorted(every, fixed)] = known.data
    full = csr_array((values, np.divmod(every, width)), shape=matrix.shape)
    return full, np.searchsorted(every, random).tolist()


def _worded(count: int) -> str:
    if count & (count - 1) == 0:
        return f"2^{count.bit_length() - 1}"
    return f"about 10^{math.log10(count):.0f}" if count > 1e15 else figure(count)
