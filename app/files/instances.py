"""Opens an instance, whatever its format."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from chainhedge.core.errors import Fault, InputError, OutputError
from chainhedge.core.extensions import Sampling
from chainhedge.core.options import MOST_SAMPLES, require_whole
from chainhedge.core.problem import Problem
from chainhedge.core.schema import FORMAT, Schema
from chainhedge.core.sheets import Columns
from chainhedge.files.grids import CSV_SUFFIXES, is_text_table, sheets_of, table_name
from chainhedge.files.reader import WHAT_IF_SHEET, read_instance
from chainhedge.files.sheet_looks import instance_looks
from chainhedge.files.sources import sheets_at
from chainhedge.files.text import folded
from chainhedge.files.workbook_writer import write_workbook
from chainhedge.files.writing import refuse_existing, staged, write_csv
from chainhedge.problems.catalog import MODELS, problem_class
from chainhedge.problems.common.base import TableProblem
from chainhedge.problems.custom.problem import CustomProblem, as_problem

_KINDS = "a folder of CSV files, .xlsx, OR-Library .txt, Avella-Boccia .plc, or SMPS .smps or .cor"


def load(
    path: str | os.PathLike[str],
    *,
    capacity: float | None = None,
    sample: int | None = None,
    seed: int = 0,
) -> Problem:
    """Read and check an instance. Raises `InputError` with every fault.

    Args:
        path: A folder of CSV files, a workbook, or a benchmark file.
        capacity: Replaces every site's capacity in an OR-Library or Avella-Boccia file.
        sample: Draws so many scenarios from the instance's probabilities, in place of its own.
        seed: For that sample.
    """
    path = Path(path)
    if not os.path.exists(path):  # noqa: PTH110 - never raises
        raise InputError(Fault("no such file or folder", str(path)))
    suffix = "" if path.is_dir() else path.suffix.lower()
    if capacity is not None and suffix not in (".txt", ".plc"):
        raise InputError("capacity applies only to OR-Library and Avella-Boccia files")
    if capacity is not None and not (isinstance(capacity, Real) and capacity >= 0):
        raise InputError(f"the capacity must be a number that is not negative, not {capacity!r}")
    if sample is not None:
        require_whole("the number of scenarios", sample, 1, MOST_SAMPLES)
        require_whole("seed", seed, 0)
    problem: Problem
    if suffix in (".smps", ".cor", ".core"):
        from chainhedge.files.smps.reader import read_smps

        return read_smps(path, sample, seed)
    if suffix in (".txt", ".plc"):
        from chainhedge.files.facility_benchmarks import read_avella_boccia, read_orlib

        problem = (read_orlib if suffix == ".txt" else read_avella_boccia)(path, capacity)
    elif path.is_dir() or suffix in (".xlsx", ".xlsm"):
        problem = read_instance(sheets_at(path), str(path))
    else:
        raise InputError(Fault(f"an instance is {_KINDS}", str(path)))
    return problem if sample is None else sample_scenarios(problem, sample, seed=seed)


def sample_scenarios(problem: Problem | CustomProblem, count: int, *, seed: int = 0) -> Problem:
    """The problem on `count` fresh, equally likely scenarios, in which failures may coincide."""
    require_whole("the number of scenarios", count, 1, MOST_SAMPLES)
    require_whole("seed", seed, 0)
    problem = as_problem(problem)
    rng = np.random.default_rng(seed)
    if not isinstance(problem, Sampling) or (sampled := problem.sampled(count, rng)) is None:
        raise InputError(
            f"a {problem.model} instance has no probabilities to draw from; its scenarios can "
            "only be reduced"
        )
    return sampled


def from_tables(tables: Mapping[str, Any]) -> Problem:
    """Make a problem from tables in memory, with the same checks as `load`.

    Each table is a data frame, a list of row dicts, or a dict of columns. `settings` may also
    be a plain dict, such as `{"model": "facility"}`.
    """
    return read_instance(sheets_of(tables), "tables")


def save(
    problem: Problem | CustomProblem, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a problem's tables as a folder of CSV files, or as a workbook if `path` ends in .xlsx.

    A workbook has a note on each column. Without `overwrite`, an existing instance is kept.
    """
    problem = as_problem(problem)
    if not isinstance(problem, TableProblem):
        raise InputError(f"a {problem.model} problem has no tables; it can only be written as .mps")
    write_instance(Path(path), tables_to_save(problem), problem.schema, overwrite=overwrite)


def tables_to_save(problem: TableProblem) -> dict[str, Columns]:
    """A problem's tables, with the format version among its settings."""
    tables = problem.tables.columns
    for column, cell in (("setting", "format"), ("value", FORMAT)):
        tables["settings"][column].insert(1, cell)
    return tables


def left_out(source: Path, problem: Problem) -> list[str]:
    """Notes on the tables of a source that `save` does not write."""
    if not isinstance(problem, TableProblem) or source.suffix.lower() in (".txt", ".plc"):
        return []
    cases = [s.source for s in sheets_at(source) if folded(s.name) == folded(WHAT_IF_SHEET)]
    return [f"{each} is not copied" for each in (*problem.given.unused, *cases)]


def write_instance(
    path: Path, tables: dict[str, Columns], schema: Schema, *, overwrite: bool
) -> None:
    """Write tables as a workbook, or as a folder of CSV files."""
    old = check_target(path, overwrite=overwrite)
    if path.suffix.lower() == ".xlsx":
        with staged(path.parent) as stage:
            write_workbook(stage / path.name, tables, instance_looks(schema, tables))
        return
    with staged(path, last="settings.csv") as stage:
        for name, columns in tables.items():
            write_csv(stage / f"{name}.csv", columns)
    written = [path / f"{name}.csv" for name in tables]
    for file in old:
        # Where names ignore case, an old Sites.csv is now the new sites.csv.
        if not any(map(file.samefile, written)):
            file.unlink()


def check_target(path: Path, *, overwrite: bool) -> list[Path]:
    """Refuse a path that an instance must not be saved to. Returns the files it would replace."""
    if path.suffix.lower() in (*CSV_SUFFIXES, ".xls", ".xlsm", ".ods") and not path.is_dir():
        raise OutputError(f"{path}: an instance is saved as a folder of CSV files, or as .xlsx")
    old = [path] if os.path.isfile(path) else _tables_in(path)  # noqa: PTH113 - never raises
    if old and not overwrite:
        refuse_existing(old[0])
    return old


def _tables_in(folder: Path) -> list[Path]:
    """The files that any model would read as one of its tables."""
    files = sorted(folder.glob("*.*")) if os.path.isdir(folder) else []  # noqa: PTH112
    if not files:
        return []  # without importing every model
    names = {"settings"}
    for model in MODELS:
        names |= {folded(table.name) for table in problem_class(model).schema.tables}
    return [file for file in files if folded(table_name(file)) in names and is_text_table(file)]
