"""Finds the three files, and reads them in the layout that fits."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.smps.lines import Layout
from chainhedge.files.smps.model import Model
from chainhedge.files.text import read_text
from chainhedge.problems.custom.stated import StatedProblem

_SUFFIXES = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch", ".stoc"))


def read_smps(path: Path, sample: int | None, seed: int) -> StatedProblem:
    """All scenarios, or a sample of them. The layout is tried as free, and then as fixed."""
    files, free, fixed = _files_of(path), Layout(fixed=False), Layout(fixed=True)
    try:
        model = Model(*files, layout=free)
    except InputError as error:
        try:
            model = Model(*files, layout=fixed)
        except InputError as other:
            # The reading that got further is the one that was meant.
            raise (other if fixed.lines_read > free.lines_read else error) from None
    if sample is None:
        return StatedProblem("smps", model.listed(), model.drawn, notes=model.notes)
    statement = model.drawn(sample, np.random.default_rng(seed))
    notes = [*model.notes, model.note_on_sample(sample)]
    return StatedProblem("smps", statement, model.drawn, notes=notes)


def _files_of(path: Path) -> list[Path]:
    if path.suffix.lower() != ".smps":
        return [path, *(_beside(path, suffixes) for suffixes in _SUFFIXES[1:])]
    lines = enumerate(map(str.strip, read_text(path).split("\n")), start=1)
    names = {number: name for number, name in lines if name and name[0] != "*"}
    if len(names) != 3:
        cause = "expected three lines: the core, time and stochastic files"
        raise InputError(Fault(cause, path.name, max(names, default=1)))
    files = [path.parent / name for name in names.values()]
    for (number, name), file in zip(names.items(), files, strict=True):
        if not os.path.isfile(file):  # noqa: PTH113 - never raises
            raise InputError(Fault("no such file", path.name, number, value=name))
    by_kind = [[file for file in files if file.suffix.lower() in kind] for kind in _SUFFIXES]
    return [each[0] for each in by_kind] if all(by_kind) else files


def _beside(core: Path, suffixes: Sequence[str]) -> Path:
    for suffix in (*suffixes, *map(str.upper, suffixes)):
        if core.with_suffix(suffix).exists():
            return core.with_suffix(suffix)
    cause = f"no {core.stem}{suffixes[0]} lies beside it; list the three files in a .smps file"
    raise InputError(Fault(cause, core.name))
