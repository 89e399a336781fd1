"""Two-stage problems in the SMPS format: a core file, a time file and a stochastic file."""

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
from chainhedge.files.mps import Core, lines_of, read_core
from chainhedge.files.stoch import BOUND_ROWS, RHS, Changes, read_stoch
from chainhedge.files.text import read_text
from chainhedge.problems.custom.stated import StatedProblem
from chainhedge.problems.custom.statement import Labelled, Statement

MOST_SCENARIOS = 100_000
MOST_ENTRIES = 100_000_000
_SUFFIXES = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch", ".stoc"))
_CONSTANT = " constant"


def read_smps(path: Path, sample: int | None, seed: int) -> StatedProblem:
    """All scenarios, or a sample of them. The layout is tried as free, and then as fixed."""
    files = _files_of(path)
    try:
        model = _Model(*files, fixed=False)
    except InputError as error:
        try:
            model = _Model(*files, fixed=True)
        except InputError as other:
            # The reading that got further is the one that was meant.
            raise max(error, other, key=lambda e: _progress(e.faults[0], files)) from None
    statement = (
        model.listed() if sample is None else model.drawn(sample, np.random.default_rng(seed))
    )
    return StatedProblem("smps", statement, model.drawn)


def _progress(fault: Fault, files: Sequence[Path]) -> tuple[int, float]:
    names = [file.name for file in files]
    return names.index(fault.source) if fault.source in names else len(names), fault.row or INF


def _files_of(path: Path) -> list[Path]:
    if path.suffix.lower() == ".smps":
        names = [
            line.strip() for line in read_text(path).split("\n") if line.strip() and line[0] != "*"
        ]
        if len(names) != 3:
            raise InputError(
                Fault("expected three lines: the core, time and stochastic files", path.name)
            )
        files = [path.parent / name for name in names]
        by_kind = [[file for file in files if file.suffix.lower() in kind] for kind in _SUFFIXES]
        return [each[0] for each in by_kind] if all(by_kind) else files
    files = [path]
    for kind in _SUFFIXES[1:]:
        found = [
            p
            for suffix in kind
            for p in (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
            if p.exists()
        ]
        if not found:
            raise InputError(
                Fault(
                    f"no {path.stem}{kind[0]} lies beside it; list the three files in a .smps file",
                    path.name,
                )
            )
        files.append(found[0])
    return files


def _later_stage(path: Path, core: Core, *, fixed: bool) -> tuple[set[str], set[str]]:
    """The columns and the rows of the second stage."""
    starts, period_of, section = list[list[str]](), dict[tuple[str, str], str](), ""
    for line in lines_of(path, fixed=fixed, headers=("TIME", "NAME", "PERIODS")):
        if line.is_header:
            if (section := line.words[0]) not in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"):
                raise line.error(f"the section {section} is not supported")
        elif section in ("ROWS", "COLUMNS") and len(line.words) == 2:
            period_of[section, line.words[0]] = line.words[1]
        elif len(line.words) == 1 or (
            len(line.words) == 3 and line.words[0] in core.columns and line.words[1] in core.rows
        ):
            starts.append(line.words)
        else:
            raise line.error("expected a known column, a known row and a period")
    if len(starts) != 2:
        raise InputError(Fault(f"{len(starts)} stages are not supported, only two", path.name))
    if len(starts[1]) == 1:
        later = [key for key, period in period_of.items() if period == starts[1][0]]
        return {name for kind, name in later if kind == "COLUMNS"}, {
            name for kind, name in later if kind == "ROWS"
        }
    columns, rows = list(core.columns), list(core.rows)
    return set(columns[columns.index(starts[1][0]) :]), set(rows[rows.index(starts[1][1]) :])


class _Model:
    """The core split into its stages, and the randomness that turns it into scenarios."""

    def __init__(self, core_file: Path, time_file: Path, stoch_file: Path, *, fixed: bool) -> None:
        self._core = core = read_core(core_file, fixed=fixed)
        later_columns, later_rows = _later_stage(time_file, core, fixed=fixed)
        self._sources, self._stoch_name = read_stoch(stoch_file, core, fixed=fixed), stoch_file.name
        self._mass = math.prod(source.mass for source in self._sources)
        if core.sense < 0:
            raise InputError(
                Fault(
                    "OBJSENSE MAX is not supported; negate the objective, so that it is a cost",
                    core_file.name,
                )
            )
        plan = [column for column in core.columns if column not in later_columns]
        rows = [row for row, kind in core.rows.items() if kind != "N"]
        if not plan or not later_columns:
            raise InputError(Fault("each stage needs at least one column", time_file.name))
        for column in later_columns:
            for row in (
                row
                for row in core.columns[column]
                if row not in later_rows and core.rows[row] != "N"
            ):
                raise InputError(
                    Fault(
                        f"the first-stage row {row} has the second-stage column {column}",
                        time_file.name,
                    )
                )
        recourse = [column for column in core.columns if column in later_columns]
        changed = {
            key for source in self._sources for outcome in source.outcomes for key in outcome
        }
        if core.objective in core.rhs or (RHS, core.objective) in changed:
            core.columns[_CONSTANT] = {core.objective: -core.rhs.get(core.objective, 0.0)}
            core.lower[_CONSTANT] = core.upper[_CONSTANT] = 1.0
            recourse.append(_CONSTANT)
        self._first = self._stage(plan, plan, [row for row in rows if row not in later_rows])
        self._second = self._stage(
            plan + recourse, recourse, [row for row in rows if row in later_rows]
        )
        self._column = {name: index for index, name in enumerate(plan + recourse)}
        self._row = {name: index for index, name in enumerate(self._second.rows)}
        for column, row in changed:
            if (
                row not in self._row
                and core.rows.get(row) != "N"
                and not (row in BOUND_ROWS.values() and column in later_columns)
            ):
                raise InputError(
                    Fault(
                        f"{column.strip()} in {row.strip()} is random, but belongs to the first "
                        "stage",
                        stoch_file.name,
                    )
                )
            if row == core.objective and column in plan:
                raise InputError(
                    Fault(
                        f"a random cost for the first-stage column {column} is not supported",
                        stoch_file.name,
                    )
                )

    def listed(self) -> Statement:
        """Every combination of the sources' outcomes."""
        count = math.prod(len(source.outcomes) for source in self._sources)
        if count > self._most_scenarios:
            size = (
                f"2^{count.bit_length() - 1}"
                if count & (count - 1) == 0
                else f"about 10^{math.log10(count):.0f}"
                if count > 1e15
                else figure(count)
            )
            cause = (
                f"{size} scenarios are too many to list; draw some with --sample N, for N up to "
                f"{self._most_scenarios:,}"
            )
            raise InputError(Fault(cause, self._stoch_name))
        picks = list(
            itertools.product(
                *(np.flatnonzero(source.probabilities).tolist() for source in self._sources)
            )
        )
        probability = [
            math.prod(s.probabilities[i] for s, i in zip(self._sources, pick, strict=True))
            for pick in picks
        ]
        names = [
            " ".join(s.names[i] for s, i in zip(self._sources, pick, strict=True)).strip()
            for pick in picks
        ]
        return self._statement(
            picks, probability, names if len(set(names) - {""}) == len(names) else None
        )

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
        return self._statement(
            np.reshape(draws, (len(draws), count)).T.tolist(), [1 / count] * count, None
        )

    @property
    def _most_scenarios(self) -> int:
        return min(MOST_SCENARIOS, MOST_ENTRIES // (self._second.program.size + len(self._row)))

    def _statement(
        self, picks: Sequence[Sequence[int]], probability: list[float], names: list[str] | None
    ) -> Statement:
        recourse = []
        for pick in picks:
            outcomes = (
                source.outcomes[index] for source, index in zip(self._sources, pick, strict=True)
            )
            recourse.append(
                replace(
                    self._second,
                    program=self._changed({k: v for o in outcomes for k, v in o.items()}),
                )
            )
        labels = tuple(names or (f"W{number + 1}" for number in range(len(picks))))
        return Statement(self._first, Scenarios(labels, np.array(probability)), recourse)

    def _stage(self, columns: list[str], own: list[str], rows: list[str]) -> Labelled:
        core, position = self._core, {row: index for index, row in enumerate(rows)}
        entries = [
            (v, position[r], c)
            for c, name in enumerate(columns)
            for r, v in core.columns[name].items()
            if r in position and v
        ]
        values, at_row, at_column = np.array(entries, dtype=np.float64).reshape(-1, 3).T
        bounds = np.array([core.row_bounds(row, core.rhs.get(row, 0.0)) for row in rows]).reshape(
            -1, 2
        )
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
            if row == core.objective:
                arrays["cost"][self._column[_CONSTANT if column == RHS else column]] = (
                    -value if column == RHS else value
                )
            elif row in BOUND_ROWS.values():
                for side in ("lower", "upper") if row == BOUND_ROWS["FX"] else (row.strip(),):
                    arrays[side][self._column[column]] = value
            elif row in self._row and column == RHS:
                at = self._row[row]
                arrays["row_lower"][at], arrays["row_upper"][at] = core.row_bounds(row, value)
            elif row in self._row:
                entries.append(
                    (
                        self._row[row],
                        self._column[column],
                        value,
                        core.columns[column].get(row, 0.0),
                    )
                )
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
