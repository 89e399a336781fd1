"""Finds the three files, and reads them in the layout that fits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.files.smps.model import Model
from chainhedge.files.text import read_text
from chainhedge.problems.custom.stated import StatedProblem

_SUFFIXES = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch", ".stoc"))


def read_smps(path: Path, sample: int | None, seed: int) -> StatedProblem:
    """All scenarios, or a sample of them. The layout is tried as free, and then as fixed."""
    files = _files_of(path)
    try:
        model = Model(*files, fixed=False)
    except InputError as error:
        try:
            model = Model(*files, fixed=True)
        except InputError as other:
            # The reading that got further is the one that was meant.
            raise max(error, other, key=lambda e: _progress(e.faults[0], files)) from None
    statement = (
        model.listed() if sample is None else model.drawn(sample, np.random.default_rng(seed))
    )
    return StatedProblem("smps", statement, model.drawn)


def _progress(fault: Fault, files: Sequence[Path]) -> tuple[int, float]:
    names = [file.name for file in files]
    file = names.index(fault.source) if fault.source in names else len(names)
    return file, fault.row or INF


def _files_of(path: Path) -> list[Path]:
    if path.suffix.lower() != ".smps":
        return [path, *(_beside(path, suffixes) for suffixes in _SUFFIXES[1:])]
    lines = (line.strip() for line in read_text(path).split("\n"))
    files = [path.parent / name for name in lines if name and name[0] != "*"]
    if len(files) != 3:
        cause = "expected three lines: the core, time and stochastic files"
        raise InputError(Fault(cause, path.name))
    by_kind = [[file for file in files if file.suffix.lower() in kind] for kind in _SUFFIXES]
    return [each[0] for each in by_kind] if all(by_kind) else files


def _beside(core: Path, suffixes: Sequence[str]) -> Path:
    for suffix in (*suffixes, *map(str.upper, suffixes)):
        if core.with_suffix(suffix).exists():
            return core.with_suffix(suffix)
    cause = f"no {core.stem}{suffixes[0]} lies beside it; list the three files in a .smps file"
    raise InputError(Fault(cause, core.name))
