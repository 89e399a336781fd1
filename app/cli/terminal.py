"""Shows results in a terminal. Users' text is printed as typed, never as markup."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich import box
from rich.columns import Columns as SideBySide
from rich.console import Console
from rich.table import Table
from rich.text import Text

from chainhedge import summary
from chainhedge.core.sheets import Columns

if TYPE_CHECKING:
    from chainhedge.core.result import Findings, Frontier, Solution

MOST_ROWS = 15
WORST_SCENARIOS = 3
_ONLY_SAVED = ("history", "runs", "scenarios")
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


def show_table(title: str, columns: Columns, most: int = MOST_ROWS) -> None:
    """Print a table's first rows."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=False)
    for label, values in columns.items():
        is_text = any(isinstance(value, str) for value in values)
        table.add_column(
            plain(label.replace("_", " ")), justify="left" if is_text else "right", overflow="fold"
        )
    rows = list(zip(*columns.values(), strict=True))
    for row in rows[:most]:
        table.add_row(
            *(plain(summary.shown(k, cell)) for k, cell in zip(columns, row, strict=True))
        )
    say(f"\n{title}", "bold")
    console().print(table if rows else "none")
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more rows; -o DIR saves them all", "dim")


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
        say(("" if index else "\n") + f"Note: {note}.", "dim")


def show_solution(solution: "Solution") -> None:
    """Print a plan with its figures, or why there is none."""
    if solution.objective is None:
        say(summary.verdict_of(solution), "bold red")
        show_notes(solution.notes)
        return
    say(solution.decision, "bold")
    say(summary.verdict_of(solution), "green" if solution.status == "optimal" else "")
    show_facts(
        ("Objective", summary.standing_of(solution)),
        ("Risk", summary.risk_of(solution)),
        ("Mean cost", summary.costs_of(solution)),
    )
    for name, columns in solution.plan.columns.items():
        show_table(summary.label_of(name), columns)
    for name in ("comparison", "changes"):
        if name in solution.tables:
            show_table(
                f"{summary.label_of(name)} against today's plan", solution.tables.columns[name]
            )
    if "region_dependency" in solution.tables:
        columns = solution.tables.columns["region_dependency"]
        show_table(
            "Dependency by region", {k: v for k, v in columns.items() if "unweighted" not in k}
        )
    scenarios = solution.tables.columns["scenarios"]
    if len(costs := scenarios["total_cost"]) > 1:
        worst = sorted(range(len(costs)), key=costs.__getitem__, reverse=True)[:WORST_SCENARIOS]
        labels = [
            k
            for k in ("scenario", "probability", "total_cost", "shortage", "events")
            if k in scenarios
        ]
        show_table(
            "Scenarios that hurt most", {k: [scenarios[k][row] for row in worst] for k in labels}
        )
    show_notes(solution.notes)


def show_findings(findings: "Findings") -> None:
    """Print what an analysis found, with its tables."""
    console().print(plain(findings.summary, "bold"))
    for name, columns in findings.tables.columns.items():
        if name not in _ONLY_SAVED and not name.startswith("plan_"):
            show_table(summary.label_of(name), summary.briefly(name, columns))
    show_notes(findings.notes)


def show_front(front: "Frontier") -> None:
    """Print a front; of a long one, evenly spread points and the knee."""
    say(summary.overview_of(front), "bold" if front.points else "bold red")
    if count := len(front.points):
        rows = {round(step * (count - 1) / (MOST_ROWS - 1)) for step in range(MOST_ROWS)}
        rows |= {row for row, point in enumerate(front.points) if point.knee}
        columns = front.tables.columns["front"]
        show_table(
            "Points",
            {
                k.removesuffix("_efficient"): [v[row] for row in sorted(rows)]
                for k, v in columns.items()
            },
            count,
        )
        if len(rows) < count:
            say(
                f"{len(rows)} of {count:,} points, each with its change from the one just before "
                "it; -o DIR saves all",
                "dim",
            )
    if "payoff" in front.tables:
        show_table("Payoff table", front.tables.columns["payoff"])
    show_notes(front.notes)
