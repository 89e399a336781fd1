"""What a report is made of. All text here is plain; only a figure's text is already escaped."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import or_
from typing import Any, Literal, Protocol, TypeAlias

from chainhedge.core.sheets import Columns
from chainhedge.summary import Facts, label_of

# Plotly's figures and their pieces, as plain dicts, because its own classes are slow to build.
Spec: TypeAlias = dict[str, Any]
Tone: TypeAlias = Literal["good", "plain", "bad"]
MOST_ROWS = 500


@dataclass(frozen=True)
class Chart:
    """A plot. `name` is its key in `plots()`."""

    name: str
    title: str
    figure: Spec


@dataclass(frozen=True)
class Table:
    """The first rows of a table. `bars` names a column whose sizes are drawn behind it."""

    title: str
    columns: Columns
    most: int = MOST_ROWS
    bars: str = ""
    # What follows some of the headings.
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Figures:
    """Labelled figures."""

    facts: Facts


@dataclass(frozen=True)
class Option:
    """One entry of a chooser, with what it changes in each trace of each of the charts."""

    label: str
    parts: Sequence["Part"]
    changes: Sequence[Sequence[Spec]]


@dataclass(frozen=True)
class Chooser:
    """Charts that follow a selector. A click on a point picks the option in its `customdata`.

    The charts are drawn for the `chosen` option. The option's parts stand `beside` them, or else
    around them.
    """

    label: str
    charts: Sequence[Chart]
    options: Sequence[Option]
    chosen: int = 0
    beside: bool = True


class View(Protocol):
    """A chart that follows the chosen scenario."""

    remark: str

    def chart(self, scenario: str) -> Chart: ...

    def changes(self, scenario: str) -> list[Spec]: ...


Part: TypeAlias = str | Chart | Table | Figures | Chooser


@dataclass(frozen=True)
class Section:
    """A titled group of parts. Two narrow sections share a row."""

    title: str
    parts: Sequence[Part]
    narrow: bool = False


@dataclass(frozen=True)
class Report:
    """All that is said about one result."""

    title: str
    headline: str
    verdict: str = ""
    tone: Tone = "plain"
    figures: Facts = field(default_factory=list)
    sections: Sequence[Section] = ()
    # Sentences that stand under the verdict.
    remarks: Sequence[str] = ()

    def charts(self) -> Iterator[Chart]:
        for section in self.sections:
            for part in section.parts:
                if isinstance(part, Chart):
                    yield part
                elif isinstance(part, Chooser):
                    yield from part.charts


def tables_of(tables: Mapping[str, Columns], most: int = MOST_ROWS) -> list[Table]:
    """Tables under their own names."""
    return [Table(label_of(name), columns, most) for name, columns in tables.items()]


def grouped(columns: Columns, by: str) -> dict[Any, Columns]:
    """A table for each value of one column, without that column."""
    rows: dict[Any, list[int]] = defaultdict(list)
    for row, value in enumerate(columns[by]):
        rows[value].append(row)
    return {
        value: {k: [cells[row] for row in own] for k, cells in columns.items() if k != by}
        for value, own in rows.items()
    }


def changed(traces: Sequence[Spec], changes: Sequence[Spec]) -> list[Spec]:
    """Traces with an option's changes, as the page's script applies them."""
    return [*map(or_, traces, changes), *traces[len(changes) :]]
