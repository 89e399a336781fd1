"""Sets one of a paper's tables beside the same table from each of our draws."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from statistics import median
from typing import Any, TypeAlias

from chainhedge.core.sheets import Row
from chainhedge.core.wording import counted
from chainhedge.experiments.papers.page import Chart, ChartKind, Headline, Trend
from chainhedge.experiments.papers.shapes import Shape

Case: TypeAlias = float | str
Figures: TypeAlias = Mapping[Case, Row]
PAPER = "paper"


def data_rows(name: str) -> list[Row]:
    """A CSV file of this package, with numbers as floats and without its blank cells."""
    text = (files("chainhedge.experiments.papers") / f"{name}.csv").read_text(encoding="utf-8")
    return [
        {label: _typed(cell) for label, cell in row.items() if cell}
        for row in csv.DictReader(text.splitlines())
    ]


def published(paper: str, table: str) -> dict[Case, Row]:
    """The figures that a paper prints in one table, by case."""
    return {row["case"]: row for row in data_rows(paper) if row["table"] == table}


def brief(value: float) -> str:
    """Four significant digits, with k for thousands and M for millions."""
    size, suffix = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e4 else (1, "")
    return f"{round(value / size, 4) + 0.0:,.4g}{suffix}"


def span(values: Iterable[float]) -> str:
    """The range of some figures."""
    ordered = sorted(values)
    return "\N{EN DASH}".join(dict.fromkeys([brief(ordered[0]), brief(ordered[-1])]))


@dataclass(frozen=True)
class Grid:
    """Figures by case: the paper's, and ours by seed.

    Attributes:
        name: The name of its table on the page.
        axis: What varies from case to case.
        labels: The heading of each measure that is shown.
    """

    name: str
    axis: str
    labels: Mapping[str, str]
    paper: Figures
    draws: Mapping[int, Figures]

    @property
    def cases(self) -> list[Case]:
        """The cases that we solved, which may be fewer than the paper's."""
        return list(next(iter(self.draws.values())))

    def with_measure(self, measure: str, derive: Callable[[Row], float]) -> "Grid":
        """The same grid with one more figure, worked out alike for the paper and for us."""

        def extended(figures: Figures) -> Figures:
            return {case: row | {measure: derive(row)} for case, row in figures.items()}

        draws = {seed: extended(figures) for seed, figures in self.draws.items()}
        return replace(self, paper=extended(self.paper), draws=draws)

    def against(self, other: "Grid", measure: str) -> "Grid":
        """The `ratio` of a measure here to the same measure in another grid, case by case."""

        def ratios(own: Figures, base: Figures) -> Figures:
            return {case: {"ratio": own[case][measure] / base[case][measure]} for case in own}

        draws = {seed: ratios(own, other.draws[seed]) for seed, own in self.draws.items()}
        return replace(self, paper=ratios(self.paper, other.paper), draws=draws)

    def ours(self, case: Case, measure: str) -> list[float]:
        """One figure from each draw."""
        return [figures[case][measure] for figures in self.draws.values()]

    @property
    def table(self) -> dict[str, list[Row]]:
        """For each case, the paper's row above our range."""
        rows: list[Row] = []
        for case in self.cases:
            title = case if isinstance(case, str) else f"{case:g}"
            if theirs := self.paper.get(case):
                cells = {
                    label: brief(theirs[k]) if k in theirs else None
                    for k, label in self.labels.items()
                }
                rows.append({self.axis: title, "from": PAPER} | cells)
            ranges = {label: span(self.ours(case, k)) for k, label in self.labels.items()}
            rows.append({self.axis: title, "from": counted(len(self.draws), "draw")} | ranges)
        return {self.name: rows}

    @property
    def data(self) -> dict[str, list[Row]]:
        """Unrounded figures: of each draw with its proof, and of the ends of our range."""
        draws = [
            {"seed": seed, self.axis: case}
            | {label: row[k] for k, label in self.labels.items()}
            | {k: row[k] for k in ("gap", "proven") if k in row}
            for seed, figures in self.draws.items()
            for case, row in figures.items()
        ]
        ends = {"our lowest": min, "our highest": max} if len(self.draws) > 1 else {"ours": min}
        ranges = [
            {"series": PAPER, self.axis: case} | {v: row.get(k) for k, v in self.labels.items()}
            for case, row in self.paper.items()
        ] + [
            {"series": series, self.axis: case}
            | {label: end(self.ours(case, k)) for k, label in self.labels.items()}
            for series, end in ends.items()
            for case in self.cases
        ]
        return {f"{self.name}_draws": draws, f"{self.name}_range": ranges}

    def chart(self, measure: str, *, kind: ChartKind = "line", log_x: bool = False) -> Chart:
        """One measure over the cases, for the paper and for both ends of our range."""
        label = self.labels[measure]
        title = f"{label} by {self.axis}"
        return Chart(title, f"{self.name}_range", self.axis, [label], "series", kind, log_x)

    def headline(self, result: str, case: Case, measure: str) -> Headline:
        """One published figure beside ours."""
        return Headline(result, self.paper[case][measure], self.ours(case, measure))

    def trend(self, claim: str, measure: str, shape: Shape) -> Trend:
        """Test the shape of a measure over the cases, on each draw and on the paper's figures."""
        series = [[row[measure] for row in each.values()] for each in self.draws.values()]
        theirs = [row[measure] for row in self.paper.values() if measure in row]
        medians = [median(values) for values in zip(*series, strict=True)]
        return Trend(
            claim,
            [shape(values) for values in series],
            ", ".join(map(brief, medians)),
            shape(theirs) if len(theirs) > 1 else None,
        )


def by_case(cases: Sequence[Case], rows: Iterable[Row]) -> dict[Case, Row]:
    """Rows that were found in the order of their cases."""
    return dict(zip(cases, rows, strict=True))


def _typed(cell: str) -> Any:
    try:
        return float(cell)
    except ValueError:
        return cell
