"""Shows results in a terminal. Users' text is printed as typed, never as markup."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.columns import Columns as SideBySide
from rich.console import Console
from rich.table import Table
from rich.text import Text

from chainhedge import sentences, summary
from chainhedge.cli.typesetting import Column, typeset
from chainhedge.core.sheets import Columns, Row, from_rows, to_rows
from chainhedge.core.wording import counted

if TYPE_CHECKING:
    from chainhedge.core.result import Findings, Frontier, Record, Solution

MOST_ROWS = 15
WORST_SCENARIOS = 3
_ONLY_SAVED = ("history", "runs", "scenarios")
_TITLES = {
    "comparison": "Comparison against today's plan",
    "changes": "Changes against today's plan",
    "exposure": "Risks by exposure: what one strike adds to the cost",
    "broken_rules": "Rules that this plan breaks",
    "region_dependency": "Dependency by region",
}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def console(*, errors: bool = False) -> Console:
    """Standard output or standard error."""
    return Console(stderr=errors, markup=False, highlight=False, emoji=False)


def plain(text: str, style: str = "") -> Text:
    """Text that cannot steer the terminal."""
    return Text(_CONTROL.sub("?", text), style=style)


def say(text: str, style: str = "", *, errors: bool = False) -> None:
    """Print a line."""
    console(errors=errors).print(plain(text, style), soft_wrap=True)


def tell(text: str, style: str = "") -> None:
    """Print sentences, wrapped between words."""
    output = console()
    for line in plain(text, style).wrap(output, output.width):
        line.rstrip()
        output.print(line, soft_wrap=True)


def show_table(
    title: str, columns: Columns, most: int = MOST_ROWS, of: "Record | None" = None
) -> None:
    """Print a table's first rows, with money in the currency of a result."""
    units = summary.units_of(of, columns) if of else {}
    count = len(next(iter(columns.values()), []))
    output = console()
    tell(f"\n{title}", "bold")
    if not count:
        say("none")
        return
    first = {label: values[:most] for label, values in columns.items()}
    typed = [
        Column(
            _one_line(label.replace("_", " ") + units.get(label, "")),
            [*map(_one_line, cells)],
            summary.is_numeric(first[label]),
        )
        for label, cells in summary.as_text(first).items()
    ]
    for line, style in typeset(typed, output.width):
        output.print(plain(line, style), soft_wrap=True)
    if count > most:
        say(f"... and {counted(count - most, 'more row')}; -o DIR saves them all", "dim")


def show_facts(*groups: tuple[str, summary.Facts]) -> None:
    """Print groups of labelled figures side by side."""
    tables = []
    for title, facts in groups:
        table = Table(box=None, pad_edge=False)
        table.add_column(plain(title), overflow="fold")
        table.add_column(justify="right", overflow="fold")
        for label, value in facts:
            table.add_row(plain(label), plain(value))
        tables.append(table)
    say("")
    console().print(SideBySide(tables, padding=(1, 4)))


def show_notes(notes: Iterable[str]) -> None:
    """Print remarks."""
    for index, note in enumerate(notes):
        tell(("" if index else "\n") + f"Note: {note}.", "dim")


def show_warnings(warnings: Iterable[str]) -> None:
    """Print what must be read before the answer."""
    for warning in warnings:
        tell(f"Warning: {warning}.\n", "yellow")


def show_solution(solution: "Solution") -> None:
    """Print a plan with its figures, or why there is none."""
    show_warnings(solution.warnings)
    if solution.objective is None:
        tell(sentences.verdict_of(solution), "bold red")
        show_notes(solution.notes)
        return
    tables = solution.tables.columns
    tell(solution.decision, "bold")
    tell(sentences.verdict_of(solution), "green" if solution.status == "optimal" else "")
    for sentence in sentences.limits_of(solution):
        tell(sentence)
    show_facts(("Objective", summary.standing_of(solution)))
    show_facts(
        (
            "Risk",
            summary.risk_of(solution.measures, solution.currency) + summary.details_of(solution),
        ),
        (
            "Mean cost" + f" ({solution.currency})" * bool(solution.currency),
            summary.costs_of(solution),
        ),
    )
    for name, columns in solution.plan.columns.items():
        if any(columns.values()) or name == next(iter(solution.plan)):
            show_table(summary.label_of(name), columns)
    for name, title in _TITLES.items():
        if name in tables:
            most = len(tables[name]["measure"]) if name == "comparison" else MOST_ROWS
            show_table(title, summary.briefly(name, tables[name]), most, solution)
    if len(tables["scenarios"]["scenario"]) > 1:
        weighed = summary.is_of_years(solution)
        worst = summary.worst_of(tables["scenarios"], WORST_SCENARIOS, weighed=weighed)
        show_table(
            "Scenarios that hurt most" + ", for their probability" * weighed, worst, of=solution
        )
    show_notes(solution.notes)


def show_findings(findings: "Findings") -> None:
    """Print what an analysis found, with its tables."""
    show_warnings(findings.warnings)
    tell(findings.summary, "bold")
    tables = findings.tables.columns
    if "sections" in findings.figures:
        for section in findings.figures["sections"]:
            tell(f"\n{section['title']}", "bold underline")
            tell(section.get("text", ""))
            for name in section.get("tables", ()):
                show_table(summary.label_of(name), tables[name])
    elif findings.method == "what-if":
        show_table(
            "Cases",
            summary.briefly("cases", tables["cases"]),
            len(tables["cases"]["case"]),
            findings,
        )
        show_table("Commitments", tables["commitments"])
        if "supply" in tables:
            show_table("Shares of supply that differ", tables["supply"])
        show_table("Edits", {k: tables["cases"][k][1:] for k in ("case", "edits")})
    elif findings.method == "compare":
        _show_methods(tables["methods"])
        if any(not verdict.startswith("too few") for verdict in tables["tests"]["verdict"]):
            show_table("Paired tests", summary.briefly("tests", tables["tests"]))
    else:
        for name, columns in tables.items():
            if name not in _ONLY_SAVED and not name.startswith("plan_"):
                show_table(summary.label_of(name), summary.briefly(name, columns), of=findings)
    show_notes(findings.notes)


def show_front(front: "Frontier") -> None:
    """Print a front; of a long one, evenly spread points and the knee."""
    show_warnings(front.warnings)
    if front.points:
        tell(sentences.trade_off(front), "bold")
    tell(sentences.overview_of(front), "" if front.points else "bold red")
    if count := len(front.points):
        rows = {round(step * (count - 1) / (MOST_ROWS - 1)) for step in range(MOST_ROWS)}
        rows |= {row for row, point in enumerate(front.points) if point.knee}
        columns = front.tables.columns["front"]
        shown = {
            label.removesuffix("_efficient"): [cells[row] for row in sorted(rows)]
            for label, cells in columns.items()
        }
        show_table("Points", shown, count, front)
        if len(rows) < count:
            tell(
                f"{len(rows)} of {count:,} points, each with its change from the one just before "
                "it; -o DIR saves all",
                "dim",
            )
    if "payoff" in front.tables:
        show_table("Payoff table", front.tables.columns["payoff"], of=front)
    show_notes(front.notes)


def _show_methods(methods: Columns) -> None:
    """A table for each instance, whose title holds what its rows share."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in to_rows(methods):
        groups.setdefault((row.pop("instance"), row.pop("against")), []).append(row)
    for (instance, against), rows in groups.items():
        gap = "" if against == "nothing" else f", with the gap to the {against}"
        show_table(instance + gap, from_rows(rows))


def _one_line(text: str) -> str:
    return _CONTROL.sub("?", text.replace("\n", " "))
