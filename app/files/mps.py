"""The MPS format: the lines of any SMPS file, the core file, and the extensive form written out.

OR-Tools' MPS reader drops what the other two SMPS files refer to: the objective's name, the
right-hand side's name and each row's type. So the core is read here.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.formulation import Program
from chainhedge.core.schema import NO_LIMIT
from chainhedge.files.text import read_text

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_NAMED_SECTIONS = ("RHS", "RANGES", "BOUNDS")
_FIXED_GAPS = (3, 12, 13, 22, 23, 36, 37, 38, 47, 48)


@dataclass(frozen=True)
class Line:
    """One line with content. A header starts in the first column."""

    source: str
    number: int
    is_header: bool
    words: list[str]

    def error(self, cause: str) -> InputError:
        """A refusal that points to this line."""
        return InputError(Fault(cause, self.source, self.number, value=" ".join(self.words)))

    def value(self, position: int, *, may_be_infinite: bool = False) -> float:
        """The number at a position."""
        try:
            number = float(self.words[position].upper().replace("D", "E"))
        except (ValueError, IndexError):
            number = math.nan
        if not (abs(number) < NO_LIMIT or (may_be_infinite and abs(number) >= NO_LIMIT)):
            raise self.error("a number is missing, or is not one")
        return number if abs(number) < NO_LIMIT else math.copysign(INF, number)

    def pairs(self, start: int, *, may_be_infinite: bool = False) -> list[tuple[str, float]]:
        """The names and numbers from a position on."""
        if len(self.words) <= start:
            raise self.error("a name and a number are missing")
        return [
            (self.words[at], self.value(at + 1, may_be_infinite=may_be_infinite))
            for at in range(start, len(self.words), 2)
        ]


def lines_of(path: Path, *, fixed: bool, headers: tuple[str, ...]) -> Iterator[Line]:
    """The lines up to ENDATA. In the fixed layout, names may hold spaces."""
    for number, text in enumerate(read_text(path).split("\n"), start=1):
        words = text.split()
        if not words or text.startswith("*"):
            continue
        # The free layout lets data start in the first column too.
        is_header = not text[0].isspace() and (
            words[0].upper() in headers
            or len(words) == 1
            or (len(words) == 2 and words[0].upper() in _NAMED_SECTIONS)
        )
        if is_header and words[0].upper() == "ENDATA":
            return
        if fixed and not is_header and all(text[gap : gap + 1] in ("", " ") for gap in _FIXED_GAPS):
            words = [word for start, end in _FIXED_FIELDS if (word := text[start:end].strip())]
        yield Line(
            path.name, number, is_header, [words[0].upper(), *words[1:]] if is_header else words
        )
    raise InputError(Fault("ENDATA is missing, so the file may be cut short", path.name))


@dataclass
class Core:
    """A core file, by names. Rows and columns keep their order."""

    objective: str = ""
    sense: float = 1.0
    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    integer: set[str] = field(default_factory=set)
    rhs: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, float] = field(default_factory=dict)
    lower: dict[str, float] = field(default_factory=dict)
    upper: dict[str, float] = field(default_factory=dict)
    set_names: dict[str, str] = field(default_factory=dict)

    def row_bounds(self, row: str, rhs: float) -> tuple[float, float]:
        """A row's bounds, given its right-hand side."""
        kind, width = self.rows[row], self.ranges.get(row)
        if kind == "E":
            return min(rhs, rhs + (width or 0)), max(rhs, rhs + (width or 0))
        if kind == "L":
            return -INF if width is None else rhs - abs(width), rhs
        return (rhs, INF if width is None else rhs + abs(width)) if kind == "G" else (-INF, INF)


def read_core(path: Path, *, fixed: bool) -> Core:
    """Read an MPS file."""
    reader, section = _CoreReader(), ""
    sections = {
        "OBJSENSE": reader.sense,
        "ROWS": reader.row,
        "COLUMNS": reader.column,
        "BOUNDS": reader.bound,
    }
    for line in lines_of(path, fixed=fixed, headers=("NAME", "OBJSENSE", "QSECTION", "QCMATRIX")):
        if line.is_header and not (section == "OBJSENSE" and line.words[0][:3] in ("MIN", "MAX")):
            section = line.words[0]
            if section not in ("NAME", "RHS", "RANGES", *sections):
                raise line.error(f"the section {section} is not supported")
            if section == "OBJSENSE" and len(line.words) > 1:
                reader.sense(line)
        elif section in ("RHS", "RANGES"):
            reader.side(line, section)
        elif section in sections:
            sections[section](line)
        else:
            raise line.error("expected a section such as ROWS")
    if not reader.core.objective:
        raise InputError(Fault("there is no objective row, of type N", path.name))
    return reader.core


class _CoreReader:
    def __init__(self) -> None:
        self.core, self._in_integers = Core(), False

    def sense(self, line: Line) -> None:
        self.core.sense = -1.0 if line.words[-1].upper().startswith("MAX") else 1.0

    def row(self, line: Line) -> None:
        if (
            len(line.words) != 2
            or line.words[0].upper() not in ("N", "E", "L", "G")
            or line.words[1] in self.core.rows
        ):
            raise line.error("expected a row's type, N, E, L or G, and a new name")
        kind, name = line.words[0].upper(), line.words[1]
        self.core.rows[name] = kind
        if kind == "N" and not self.core.objective:
            self.core.objective = name

    def column(self, line: Line) -> None:
        if len(line.words) > 2 and line.words[1].strip("'").upper() == "MARKER":
            if (marker := line.words[2].strip("'").upper()) not in ("INTORG", "INTEND"):
                raise line.error(f"the marker {marker} is not supported")
            self._in_integers = marker == "INTORG"
            return
        self.core.columns.setdefault(line.words[0], {}).update(self._on_rows(line, line.pairs(1)))
        if self._in_integers:
            self.core.integer.add(line.words[0])

    def side(self, line: Line, section: str) -> None:
        named = len(line.words) % 2
        if self.core.set_names.setdefault(section, line.words[0] if named else "") != (
            line.words[0] if named else ""
        ):
            raise line.error(f"more than one {section} set is not supported")
        pairs = self._on_rows(line, line.pairs(named, may_be_infinite=True))
        (self.core.rhs if section == "RHS" else self.core.ranges).update(pairs)

    def bound(self, line: Line) -> None:
        core, kind = self.core, line.words[0].upper()
        plain = {"FR": (-INF, INF), "MI": (-INF, None), "PL": (None, INF), "BV": (0.0, 1.0)}
        if kind not in (*plain, "UP", "LO", "FX", "LI", "UI"):
            raise line.error(f"the bound type {kind} is not supported")
        at = 2 if len(line.words) >= (3 if kind in plain else 4) else 1
        if (column := "".join(line.words[at : at + 1])) not in core.columns:
            raise line.error(f"unknown column {column}")
        if kind in plain:
            low, high = plain[kind]
        else:
            value = line.value(at + 1, may_be_infinite=True)
            low, high = (
                (value if kind in ("LO", "LI", "FX") else None),
                (value if kind in ("UP", "UI", "FX") else None),
            )
            # By custom, a negative upper bound alone also removes the lower one.
            low = -INF if low is None and value < 0 and column not in core.lower else low
        for bounds, bound in ((core.lower, low), (core.upper, high)):
            if bound is not None:
                bounds[column] = bound
        if kind in ("BV", "LI", "UI"):
            core.integer.add(column)

    def _on_rows(self, line: Line, pairs: list[tuple[str, float]]) -> list[tuple[str, float]]:
        for row, _ in pairs:
            if row not in self.core.rows:
                raise line.error(f"unknown row {row}")
        return pairs


def mps_lines(program: Program, offset: float, plan_size: int, remarks: list[str]) -> Iterator[str]:
    """A program in free MPS, with every digit. The plan's columns are X1 and on."""
    lower, upper = program.row_lower.tolist(), program.row_upper.tolist()
    kinds = [
        "E" if low == high else "G" if low > -INF else "L" if high < INF else "N"
        for low, high in zip(lower, upper, strict=True)
    ]
    names = [f"X{c + 1}" if c < plan_size else f"Y{c + 1 - plan_size}" for c in range(program.size)]
    yield from (f"* {remark}" for remark in remarks)
    yield from (
        "NAME chainhedge",
        "ROWS",
        " N COST",
        *(f" {kind} R{row}" for row, kind in enumerate(kinds)),
        "COLUMNS",
    )
    matrix, in_integers = program.matrix.tocsc(), False
    starts, rows, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for column, (name, cost, whole) in enumerate(
        zip(names, program.cost.tolist(), program.integer.tolist(), strict=True)
    ):
        if whole != in_integers:
            in_integers = whole
            yield f" M{column} 'MARKER' '{'INTORG' if whole else 'INTEND'}'"
        if cost or starts[column] == starts[column + 1]:
            yield f" {name} COST {cost!r}"
        yield from (
            f" {name} R{rows[at]} {values[at]!r}"
            for at in range(starts[column], starts[column + 1])
        )
    yield from [" MEND 'MARKER' 'INTEND'"] * in_integers
    # Solvers disagree on the sign of a constant given as the objective's right-hand side.
    yield from [f" CONSTANT COST {offset!r}"] * bool(offset)
    yield "RHS"
    yield from (
        f" RHS R{r} {rhs!r}"
        for r, kind in enumerate(kinds)
        if kind != "N" and (rhs := upper[r] if kind == "L" else lower[r])
    )
    yield "RANGES"
    yield from (
        f" RANGE R{r} {upper[r] - lower[r]!r}"
        for r, kind in enumerate(kinds)
        if kind == "G" and upper[r] < INF
    )
    yield "BOUNDS"
    for name, low, high, whole in zip(
        names, program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True
    ):
        yield from [f" MI BOUND {name}" if low == -INF else f" LO BOUND {name} {low!r}"] * bool(low)
        yield from [f" PL BOUND {name}" if high == INF else f" UP BOUND {name} {high!r}"] * (
            high < INF or whole
        )
    yield from [" FX BOUND CONSTANT 1"] * bool(offset)
    yield "ENDATA"
