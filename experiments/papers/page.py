"""What a paper consists of, and what each of its studies puts on the page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from chainhedge.core.sheets import Row
from chainhedge.experiments.papers.lab import Effort, Lab

ChartKind: TypeAlias = Literal["line", "scatter", "bar"]


@dataclass(frozen=True)
class Chart:
    """Columns of a table, drawn with one series for each value of `by`."""

    title: str
    table: str
    x: str
    y: Sequence[str]
    by: str | None = None
    kind: ChartKind = "line"
    log_x: bool = False


@dataclass(frozen=True)
class Trend:
    """A claim, tested on each of our draws.

    Attributes:
        verdicts: Whether it holds, for each draw.
        in_paper: Whether the paper's own figures pass the same test; None if it prints none.
    """

    claim: str
    verdicts: Sequence[bool]
    evidence: str
    in_paper: bool | None = None

    @property
    def holds(self) -> bool:
        """Whether it holds on every draw."""
        return bool(self.verdicts) and all(self.verdicts)


@dataclass(frozen=True)
class Headline:
    """A published figure, and ours from each draw."""

    result: str
    paper: float
    ours: Sequence[float]

    @property
    def distance(self) -> float:
        """How far our range lies above (+) or below (-) the paper's figure, as a share of it."""
        nearest = min(max(self.paper, min(self.ours)), max(self.ours))
        return nearest / self.paper - 1


@dataclass(frozen=True, kw_only=True)
class Section:
    """What one study found.

    Attributes:
        finding: A sentence for the summary of the whole page.
        data: Tables that are drawn or saved, but not shown as `tables` are.
    """

    text: str
    finding: str = ""
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    data: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    trends: Sequence[Trend] = ()
    headlines: Sequence[Headline] = ()


@dataclass(frozen=True)
class Experiment:
    """One study, and the tables and figures of the paper that it stands for."""

    source: str
    title: str
    run: Callable[[Lab], Section]


@dataclass(frozen=True)
class Parameter:
    """An input of the studies, and how sure it is that the paper used the same."""

    parameter: str
    value: str
    origin: Literal["published", "corrected", "inferred", "changed"]
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A paper's studies.

    Attributes:
        caveat: What a reader must know before comparing the figures.
        efforts: What `quick`, `default` and `full` mean for it.
    """

    citation: str
    caveat: str
    parameters: Sequence[Parameter]
    efforts: tuple[Effort, Effort, Effort]
    experiments: Sequence[Experiment]
