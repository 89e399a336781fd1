"""The core file, which is MPS.

OR-Tools' MPS reader drops what the other two files refer to: the objective's name, the
right-hand side's name and each row's type. So the core is read here.
"""

from dataclasses import dataclass, field
from pathlib import Path

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.files.smps.lines import Line, lines_of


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
        if kind == "G":
            return rhs, INF if width is None else rhs + abs(width)
        return -INF, INF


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
        self.core = Core()
        self._in_integers = False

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
        name = line.words[0] if named else ""
        if self.core.set_names.setdefault(section, name) != name:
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
            low = value if kind in ("LO", "LI", "FX") else None
            high = value if kind in ("UP", "UI", "FX") else None
            # By custom, a negative upper bound alone also removes the lower one.
            if low is None and value < 0 and column not in core.lower:
                low = -INF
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
