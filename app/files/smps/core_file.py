"""The core file, which is MPS.

OR-Tools' MPS reader drops what the other two files refer to: the objective's name, the
right-hand side's name and each row's type. So the core is read here.
"""

from dataclasses import dataclass, field
from pathlib import Path

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.wording import listed
from chainhedge.files.smps.lines import Layout, Line

_HEADERS = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX")
_INDENTED = r"ROWS|COLUMNS|QUADOBJ|QMATRIX|SOS|(RHS|RANGES|BOUNDS|OBJSENSE)( [^-+.\d]\S*)?"


@dataclass
class Core:
    """A core file, by names. Rows and columns keep their order."""

    objective: str = ""
    # The objective times this is a cost.
    sign: float = 1.0
    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    integer: set[str] = field(default_factory=set)
    rhs: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, float] = field(default_factory=dict)
    lower: dict[str, float] = field(default_factory=dict)
    upper: dict[str, float] = field(default_factory=dict)
    # By section: the name of the first set, which counts, and those of the others.
    set_names: dict[str, str] = field(default_factory=dict)
    ignored_sets: dict[str, set[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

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


def read_core(path: Path, layout: Layout) -> Core:
    """Read an MPS file."""
    reader, section = _CoreReader(), ""
    sections = {
        "OBJSENSE": reader.sense,
        "ROWS": reader.row,
        "COLUMNS": reader.column,
        "BOUNDS": reader.bound,
    }
    for line in layout.lines(path, _HEADERS, _INDENTED):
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
    core = reader.core
    if not core.objective:
        raise InputError(Fault("the objective, a row of type N, is missing", path.name))
    for section, ignored in core.ignored_sets.items():
        first, *others = (
            name or "the one without a name" for name in (core.set_names[section], *sorted(ignored))
        )
        core.notes.append(
            f"{path.name}: only the first {section} set counts, which is {first}; "
            f"ignored: {listed(others)}"
        )
    bare = core.integer - core.lower.keys() - core.upper.keys()
    if binary := [column for column in core.columns if column in bare]:
        core.upper |= dict.fromkeys(binary, 1.0)
        core.notes.append(
            f"{path.name}: an integer column with no bounds is read as binary, as CPLEX, HiGHS and "
            f"SCIP do: {listed(binary, 3)}. To allow any whole number from 0 up, give each a line "
            f"under BOUNDS such as 'PL {core.set_names.get('BOUNDS', 'BND')} {binary[0]}'"
        )
    return core


class _CoreReader:
    def __init__(self) -> None:
        self.core = Core()
        self._in_integers = False

    def sense(self, line: Line) -> None:
        if (word := line.words[-1].upper()[:3]) not in ("MIN", "MAX"):
            raise line.error("expected MIN or MAX")
        if word == "MAX":
            self.core.sign = -1.0
            self.core.notes.append("the objective is maximised, so every cost here is its negative")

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
        pairs = self._on_rows(line, line.pairs(named, may_be_infinite=True))
        if not self._counts(section, line.words[0] if named else ""):
            return
        core = self.core
        for row, value in pairs:
            (core.rhs if section == "RHS" else core.ranges)[row] = value
            rhs = core.rhs.get(row, 0.0)
            low, high = core.row_bounds(row, rhs)
            if abs(rhs) == INF and (row == core.objective or (low, high) != (-INF, INF)):
                raise line.error(f"the row {row} cannot have an infinite right-hand side")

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
        if not self._counts("BOUNDS", line.words[1] if at == 2 else ""):
            return
        if low == INF or high == -INF:
            raise line.error(f"no value of {column} can meet this infinite bound")
        for bounds, bound in ((core.lower, low), (core.upper, high)):
            if bound is not None:
                bounds[column] = bound
        if kind in ("BV", "LI", "UI"):
            core.integer.add(column)

    def _counts(self, section: str, name: str) -> bool:
        """Whether a set is its section's first. Any other is recorded as ignored."""
        if self.core.set_names.setdefault(section, name) == name:
            return True
        self.core.ignored_sets.setdefault(section, set()).add(name)
        return False

    def _on_rows(self, line: Line, pairs: list[tuple[str, float]]) -> list[tuple[str, float]]:
        for row, _ in pairs:
            if row not in self.core.rows:
                raise line.error(f"unknown row {row}")
        return pairs
