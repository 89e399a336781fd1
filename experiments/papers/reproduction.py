"""Runs a paper's studies in turn, and writes them up as one page."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from importlib import import_module
from operator import itemgetter
from typing import Any

from chainhedge.core.options import OptionArguments, Options, require_one_of
from chainhedge.core.result import Findings
from chainhedge.core.sheets import Row, Tables, from_rows
from chainhedge.core.wording import counted, listed, percent
from chainhedge.experiments.papers.lab import EFFORTS, Lab, Notebook, Toolkit
from chainhedge.experiments.papers.page import Experiment, Headline, Paper, Section, Trend
from chainhedge.experiments.papers.shapes import LEVEL

PAPERS = ("portfolio", "resilience", "network", "green-routing")
# Our range matches a published figure if it comes this near.
MATCH = 0.03


def paper_named(name: str) -> Paper:
    """The paper of a model."""
    require_one_of("paper", name, PAPERS)
    found: Paper = import_module(f"chainhedge.experiments.papers.{name.replace('-', '_')}").PAPER
    return found


def reproduce(
    name: str, effort: str, toolkit: Toolkit, notebook: Notebook, options: OptionArguments
) -> Findings:
    """The page of every study; after Ctrl-C, of those that were finished."""
    paper, given = paper_named(name), Options(**options)
    require_one_of("effort", effort, EFFORTS)
    lab, page = Lab(toolkit, notebook, effort, paper.efforts, options), _Page(paper)
    with suppress(KeyboardInterrupt):
        for number, experiment in enumerate(paper.experiments, start=1):
            lab.begin(f"study {number} of {len(paper.experiments)} ({experiment.source})")
            section = experiment.run(lab)
            page.add(experiment, section, caveats(lab.coarser, lab.used.values()))
    return Findings(
        model=name,
        fingerprint="",
        method="reproduce",
        stop_reason="interrupted" if page.missing else "complete",
        seconds=lab.elapsed,
        seed=given.seed,
        options={"effort": effort} | {k: v for k, v in given.recorded().items() if k in options},
        counts={"calls": lab.calls},
        summary=page.summary(),
        figures={
            "citation": paper.citation,
            "seeds": list(lab.seeds),
            "sections": page.sections(lab),
        },
        tables=page.tables(),
        notes=tuple(page.notes),
    )


def caveats(coarser: Sequence[str], steps: Iterable[Row]) -> list[str]:
    """Where a study falls short of the paper's grid, or of a proof."""
    of_kind: dict[str, list[Row]] = {"solve": [], "sweep": [], "value": [], "pareto": []}
    for step in steps:
        of_kind[step["kind"]].append(step)
    solves = of_kind["solve"] + [row for step in of_kind["sweep"] for row in step["rows"]]
    points = [point for front in of_kind["pareto"] for point in front["points"]]
    remarks = [f"coarser than the paper, with {listed(coarser)}"] if coarser else []
    if gaps := [row["gap"] for row in solves if not row["proven"]]:
        widest = "not known" if None in gaps else percent(max(gaps))
        remarks.append(
            f"{len(gaps)} of {counted(len(solves), 'solve')} stopped short of a proof, and the "
            f"widest gap is {widest}"
        )
    if loose := [
        step["intervals"][k]
        for step in of_kind["value"]
        if not step["exact"]
        for k in ("evpi", "vss")
    ]:
        width = max((1 - low / high for low, high in loose if high), default=0.0)
        remarks.append(f"the solves' gaps leave EVPI and VSS uncertain by up to {percent(width)}")
    for rows, flag, noun, state in (
        (of_kind["pareto"], "complete", "front", "cut short by the time limit"),
        (points, "proven", "point", "not proven efficient"),
    ):
        if failed := sum(not row[flag] for row in rows):
            remarks.append(f"{failed} of {counted(len(rows), noun)} {state}")
    return remarks


class _Page:
    """The finished studies, and the overview that goes above them."""

    def __init__(self, paper: Paper) -> None:
        self._paper = paper
        self._sections: list[Row] = []
        self._tables: dict[str, Sequence[Row]] = {}
        self._headlines: list[Row] = []
        self._trends: list[Row] = []
        self._findings: list[str] = []
        self.notes: list[str] = []

    @property
    def missing(self) -> int:
        return len(self._paper.experiments) - len(self._sections)

    def add(self, experiment: Experiment, section: Section, remarks: Sequence[str]) -> None:
        self._tables |= {**section.tables, **section.data}
        self._headlines += [_headline_row(experiment.source, each) for each in section.headlines]
        self._trends += [_trend_row(experiment.source, each) for each in section.trends]
        self._findings.append(section.finding)
        self.notes += [f"{experiment.source}: {remark}" for remark in remarks]
        text = section.text + (f"\n\nIn this run: {'; '.join(remarks)}." if remarks else "")
        charts = [asdict(chart) | {"y": list(chart.y)} for chart in section.charts]
        self._sections.append(
            _section(f"{experiment.source}: {experiment.title}", text, section.tables, charts)
        )

    def summary(self) -> str:
        matched = sum(row["matched"] for row in self._headlines)
        holding = sum(row["holds"] for row in self._trends)
        stopped = (
            f"The run was interrupted with {self.missing} of its "
            f"{len(self._paper.experiments)} studies still to do."
        )
        verdict = (
            f"Our range over random draws comes within {MATCH:.0%} of {matched} of "
            f"{counted(len(self._headlines), 'headline figure')}, and {holding} of "
            f"{counted(len(self._trends), 'trend')} hold on every draw."
        )
        return " ".join(filter(None, [verdict, *self._findings, stopped if self.missing else ""]))

    def sections(self, lab: Lab) -> list[Row]:
        headline = (
            f"{self._paper.citation}\n\nThe paper's random numbers are not known, so each seed is "
            "a fresh draw from its distributions. The distance runs from the published figure to "
            "the nearer end of our range. T is a table of the paper, and F a figure. "
            f"{self._paper.caveat}"
        )
        trends = (
            "Each trend is tested on every draw, and on the paper's own figures where it prints "
            "them. Those that fail on any draw come first. The evidence is our median for each "
            f"case, in the order of the study's table. Changes below {LEVEL:.1%} count as level."
        )
        first, later = (percent(lab.precision(seed).gap) for seed in lab.seeds[:2])
        inputs = (
            f"Effort: {lab.effort}. Seeds: {lab.seeds[0]} to {lab.seeds[-1]}. Unless a study says "
            f"otherwise, solves aim for a gap of {first} on the first draw and {later} on the "
            "others. An inferred value is one that the paper does not give, and a corrected one "
            "is misprinted there."
        )
        return [
            _section("Headline comparison", headline, ["headline"]),
            _section("Trends", trends, ["trends"]),
            *self._sections,
            _section("Inputs", inputs, ["parameters"]),
        ]

    def tables(self) -> Tables:
        overview = {
            "headline": from_rows(self._headlines, _HEADLINE),
            "trends": from_rows(sorted(self._trends, key=itemgetter("holds")), _TREND),
            "parameters": from_rows(map(asdict, self._paper.parameters)),
        }
        return Tables(overview | {name: from_rows(rows) for name, rows in self._tables.items()})


_HEADLINE = (
    "source",
    "result",
    "paper",
    "lowest",
    "highest",
    "draws",
    "relative_distance",
    "matched",
)
_TREND = ("source", "claim", "holds", "draws", "in_paper", "evidence")


def _headline_row(source: str, headline: Headline) -> Row:
    distance, ours = headline.distance, headline.ours
    cells = (headline.paper, min(ours), max(ours), len(ours), distance, abs(distance) <= MATCH)
    return dict(zip(_HEADLINE, (source, headline.result, *cells), strict=True))


def _trend_row(source: str, trend: Trend) -> Row:
    draws = f"{sum(trend.verdicts)} of {len(trend.verdicts)}"
    cells = (source, trend.claim, trend.holds, draws, trend.in_paper, trend.evidence)
    return dict(zip(_TREND, cells, strict=True))


def _section(title: str, text: str, tables: Iterable[str], charts: Sequence[Any] = ()) -> Row:
    return {"title": title, "text": text, "tables": list(tables), "charts": list(charts)}
