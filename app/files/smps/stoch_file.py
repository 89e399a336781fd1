"""The stochastic file of SMPS, as independent sources of randomness."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.files.smps.core_file import Core
from chainhedge.files.smps.lines import Line, lines_of

# New values by column and row. A right-hand side has the column RHS, and a bound its type as row.
Changes: TypeAlias = dict[tuple[str, str], float]
RHS = " rhs"
BOUND_ROWS = {"UP": " upper", "LO": " lower", "FX": " fixed"}
# Published files round their probabilities.
PROBABILITY_TOLERANCE = 1e-3
_HEADERS = (
    "STOCH",
    "NAME",
    "INDEP",
    "BLOCKS",
    "SCENARIOS",
    "CHANCE",
    "ICC",
    "DISTRIB",
    "NODES",
    "SIMPLE",
    "ROBUST",
    "PLINQUAD",
)


@dataclass
class Source:
    """Outcomes of which exactly one happens, whatever happens in other sources."""

    probabilities: list[float] = field(default_factory=list)
    outcomes: list[Changes] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    # What the probabilities added up to in the file. Here they add up to 1.
    mass: float = 1.0


def read_stoch(path: Path, core: Core, *, fixed: bool) -> list[Source]:
    """The sections INDEP, BLOCKS and SCENARIOS, with discrete distributions."""
    reader = _StochReader(core)
    for line in lines_of(path, fixed=fixed, headers=_HEADERS):
        if line.is_header:
            reader.header(line)
        else:
            reader.entry(line)
    for key, source in reader.sources.items():
        total = sum(source.probabilities)
        if min(source.probabilities) < 0 or abs(total - 1) > PROBABILITY_TOLERANCE:
            what = " ".join(key).replace("  ", " ")
            cause = f"the probabilities of {what} add up to {total:.9g}, not 1"
            raise InputError(Fault(cause, path.name))
        source.mass = total if abs(total - 1) > 1e-12 else 1.0
        source.probabilities = [probability / total for probability in source.probabilities]
    return list(reader.sources.values())


class _StochReader:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._section = ""
        self._way = "REPLACE"
        self.sources: dict[tuple[str, ...], Source] = {}
        self._current: Changes | None = None

    def header(self, line: Line) -> None:
        self._section, *options = (word.upper() for word in line.words)
        self._current = None
        if self._section in ("STOCH", "NAME"):
            return
        if self._section not in ("INDEP", "BLOCKS", "SCENARIOS"):
            raise line.error(f"the section {self._section} is not supported")
        ways = [word for word in options if word in ("REPLACE", "ADD", "MULTIPLY")]
        if others := [word for word in options if word not in ("DISCRETE", *ways)]:
            raise line.error(f"the distribution {others[0]} is not supported, only DISCRETE")
        self._way = ways[0] if ways else "REPLACE"

    def entry(self, line: Line) -> None:
        words = line.words
        keyword = "" if words[0] in self._core.columns else words[0].upper()
        if self._section == "INDEP":
            width = 4 if self._is_bound(line) else 3
            if len(words) not in (width + 1, width + 2):
                raise line.error(
                    "expected a column, a row, a value, perhaps a period, and a probability"
                )
            changes = self._changes(Line(line.source, line.number, False, words[:width]))
            self._add(("entry", *next(iter(changes))), line.value(-1), changes)
        elif self._section == "BLOCKS" and keyword == "BL" and len(words) in (3, 4):
            # What a later outcome of a block leaves out is as in its first.
            known = self.sources.get(("block", words[1]))
            self._add(("block", words[1]), line.value(-1), dict(known.outcomes[0]) if known else {})
        elif self._section == "SCENARIOS" and keyword == "SC" and len(words) in (4, 5):
            known = self.sources.get(("the scenarios",), Source())
            parent = words[2].strip("'")
            if parent.upper() != "ROOT" and parent not in known.names:
                raise line.error(f"unknown parent scenario {parent}")
            inherited = (
                dict(known.outcomes[known.names.index(parent)]) if parent in known.names else {}
            )
            self._add(("the scenarios",), line.value(3), inherited, words[1].strip("'"))
        elif self._current is None:
            raise line.error("expected a section, or a line that starts with BL or SC")
        else:
            self._current.update(self._changes(line))

    def _add(
        self, key: tuple[str, ...], probability: float, changes: Changes, name: str = ""
    ) -> None:
        source = self.sources.setdefault(key, Source())
        source.probabilities.append(probability)
        source.outcomes.append(changes)
        source.names.append(name)
        self._current = changes

    def _is_bound(self, line: Line) -> bool:
        words = line.words
        return (
            words[0].upper() in BOUND_ROWS
            and len(words) > 3
            and words[2] in self._core.columns
            and words[0] not in self._core.columns
        )

    def _changes(self, line: Line) -> Changes:
        core, column = self._core, line.words[0]
        if self._is_bound(line):
            kind, column = column.upper(), line.words[2]
            was = core.upper.get(column, INF) if kind == "UP" else core.lower.get(column, 0.0)
            return {(column, BOUND_ROWS[kind]): self._applied(was, line.value(3))}
        if column not in core.columns:
            if column == core.set_names.get("RANGES") != core.set_names.get("RHS"):
                raise line.error("random RANGES are not supported")
            if column.upper() not in ("RHS", "RIGHT", core.set_names.get("RHS", "").upper()):
                raise line.error(f"unknown column {column}")
            column = RHS
        changes = {}
        for row, value in line.pairs(1):
            if row not in core.rows:
                raise line.error(f"unknown row {row}")
            was = (core.rhs if column == RHS else core.columns[column]).get(row, 0.0)
            changes[column, row] = self._applied(was, value)
        return changes

    def _applied(self, was: float, value: float) -> float:
        return {"REPLACE": value, "ADD": was + value, "MULTIPLY": was * value}[self._way]
