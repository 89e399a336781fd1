"""Turns the three files into a statement, with all scenarios or with a sample."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.formulation import Program, Scenarios
from chainhedge.core.wording import figure
from chainhedge.files.smps.core_file import read_core
from chainhedge.files.smps.stoch_file import BOUND_ROWS, RHS, Changes, read_stoch
from chainhedge.files.smps.time_file import read_stages
from chainhedge.problems.custom.statement import Labelled, Statement

MOST_SCENARIOS = 100_000
MOST_ENTRIES = 100_000_000
_CONSTANT = " constant"


class Model:
    """The core split into its stages, and the randomness that turns it into scenarios."""

    def __init__(self, core_file: Path, time_file: Path, stoch_file: Path, *, fixed: bool) -> None:
        self._core = core = read_core(core_file, fixed=fixed)
        if core.sense < 0:
            cause = "OBJSENSE MAX is not supported; negate the objective, so that it is a cost"
            raise InputError(Fault(cause, core_file.name))
        stages = read_stages(time_file, core, fixed=fixed)
        self._sources = read_stoch(stoch_file, core, fixed=fixed)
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
        early_columns, early_rows = set(plan), set(stages.plan_rows)
        for column, row in sorted(changed):
            is_cost_or_bound = row in (core.objective, *BOUND_ROWS.values())
            if row in early_rows or (column in early_columns and is_cost_or_bound):
                cause = (
                    f"{column.strip()} in {row.strip()} is random, but belongs to the first stage"
                )
                raise InputError(Fault(cause, stoch_file.name))

    def listed(self) -> Statement:
        """Every combination of the sources' outcomes."""
        sources = self._sources
        count = math.prod(len(source.outcomes) for source in sources)
        if count > self._most_scenarios:
            cause = (
                f"{_worded(count)} scenarios are too many to list; draw some with --sample N, for "
                f"N up to {self._most_scenarios:,}"
            )
            raise InputError(Fault(cause, self._stoch_name))
        picks = list(
            itertools.product(*(np.flatnonzero(s.probabilities).tolist() for s in sources))
        )
        probability, names = [], []
        for pick in picks:
            pairs = list(zip(sources, pick, strict=True))
            probability.append(math.prod(source.probabilities[i] for source, i in pairs))
            names.append(" ".join(source.names[i] for source, i in pairs).strip())
        named = len(set(names) - {""}) == len(names)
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
        picks = np.reshape(draws, (len(draws), count)).T.tolist()
        return self._statement(picks, [1 / count] * count, None)

    @property
    def _most_scenarios(self) -> int:
        return min(MOST_SCENARIOS, MOST_ENTRIES // (self._second.program.size + len(self._row)))

    def _statement(
        self, picks: Sequence[Sequence[int]], probability: list[float], names: list[str] | None
    ) -> Statement:
        recourse = []
        for pick in picks:
            changes: Changes = {}
            for source, index in zip(self._sources, pick, strict=True):
                changes |= source.outcomes[index]
            recourse.append(replace(self._second, program=self._changed(changes)))
        labels = tuple(names or (f"W{number + 1}" for number in range(len(picks))))
        return Statement(self._first, Scenarios(labels, np.array(probability)), recourse)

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
            np.array([core.columns[name].get(core.objective, 0.0) for name in columns]),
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

    def _changed(self, changes: Changes) -> Program:
        core, base = self._core, self._second.program
        arrays = {
            name: getattr(base, name).copy()
            for name in ("cost", "lower", "upper", "row_lower", "row_upper")
        }
        entries = []
        for (column, row), value in changes.items():
            if row == core.objective and column == RHS:
                arrays["cost"][self._column[_CONSTANT]] = -value
            elif row == core.objective:
                arrays["cost"][self._column[column]] = value
            elif row in BOUND_ROWS.values():
                for side in ("lower", "upper") if row == BOUND_ROWS["FX"] else (row.strip(),):
                    arrays[side][self._column[column]] = value
            elif row in self._row and column == RHS:
                at = self._row[row]
                arrays["row_lower"][at], arrays["row_upper"][at] = core.row_bounds(row, value)
            elif row in self._row:
                was = core.columns[column].get(row, 0.0)
                entries.append((self._row[row], self._column[column], value, was))
        # Rounded probabilities weigh the recourse as written, which is how other solvers read them.
        arrays["cost"] *= self._mass
        if not entries:
            return replace(base, **arrays)
        at_row, at_column, new, old = np.array(entries).T
        where = at_row.astype(np.int64), at_column.astype(np.int64)
        # Taking the old value out first leaves the new one exact.
        matrix = (
            base.matrix
            - csr_array((old, where), shape=base.matrix.shape)
            + csr_array((new, where), shape=base.matrix.shape)
        )
        return replace(base, matrix=matrix, **arrays)


def _worded(count: int) -> str:
    if count & (count - 1) == 0:
        return f"2^{count.bit_length() - 1}"
    return f"about 10^{math.log10(count):.0f}" if count > 1e15 else figure(count)
