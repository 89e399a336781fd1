"""How a supply chain stands up to its risks: exposure, and time to survive."""

import math
from collections.abc import Callable
from functools import partial

from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns, to_rows
from chainhedge.core.wording import counted, listed, money
from chainhedge.report.drawing import AMBER, BLUE, FAINT, paired_bars
from chainhedge.report.parts import Chart, Section, Table

MOST_BARS = 12


def resilience_sections(solution: Solution) -> list[Section]:
    """One for each of the two tables that the result has."""
    tables = solution.tables.columns
    sections: dict[str, Callable[[Columns], Section]] = {
        "exposure": partial(_exposure, currency=solution.currency),
        "survival": _survival,
    }
    return [section(tables[name]) for name, section in sections.items() if name in tables]


def _exposure(columns: Columns, currency: str) -> Section:
    rows = to_rows(columns)
    rows.sort(key=lambda row: -max(row["exposure"], row.get("exposure_today") or 0))
    top, worst = rows[:MOST_BARS], max(rows, key=lambda row: row["exposure"])
    series = {"Proposal": [row["exposure"] for row in top]}
    if "exposure_today" in columns:
        series = {"Today": [row["exposure_today"] for row in top]} | series
    drawn = paired_bars(
        [row["risk"] for row in top],
        series,
        [FAINT, BLUE][-len(series) :],
        "Added cost of one strike",
    )
    size = (
        money(worst["exposure"], currency)
        if math.isfinite(worst["exposure"])
        else "unmet required demand"
    )
    text = (
        "A risk's exposure is what one strike costs beyond as many normal days, lost sales "
        f"included. The largest under this plan is that of {worst['risk']}: {size}."
    )
    return Section("Risks by exposure", [text, Chart("exposure", "", drawn), Table("", columns)])


def _survival(columns: Columns) -> Section:
    rows = to_rows(columns)
    short = [row["site"] for row in rows if row["time_to_survive"] < (row["time_to_recover"] or 0)]
    text = (
        "Time to survive is how long a site can be wholly out before a sale is lost. Time to "
        "recover is the longest risk that hits it, in whole or in part. "
    )
    if short:
        text += f"Recovery takes longer at {counted(len(short), 'site')}: {listed(short, 5)}."
    elif any(columns["time_to_recover"]):
        text += "Every site can be out for as long as its risks last."
    top = ([row for row in rows if row["time_to_recover"]] or rows)[:MOST_BARS]
    keys = {
        "time_to_survive_today": ("Survives, today", FAINT),
        "time_to_survive": ("Survives", BLUE),
        "time_to_recover": ("Recovers", AMBER),
    }
    keys = {
        key: look
        for key, look in keys.items()
        if any(columns.get(key, ())) or key == "time_to_survive"
    }
    series = {name: [row[key] for row in top] for key, (name, _) in keys.items()}
    drawn = paired_bars([row["site"] for row in top], series, [c for _, c in keys.values()], "Days")
    return Section("Time to survive", [text, Chart("survival", "", drawn), Table("", columns)])
