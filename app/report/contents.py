"""Chooses the report for each kind of result."""

from collections.abc import Sequence
from dataclasses import replace

from chainhedge.core.result import Findings, Frontier, Record, Solution
from chainhedge.report.drawing import literal
from chainhedge.report.front import front_report
from chainhedge.report.parts import Chart, Chooser, Part, Report, Table
from chainhedge.report.plan import plan_report
from chainhedge.report.studies import study_report
from chainhedge.summary import is_money, units_of


def report_of(record: Record) -> Report:
    """The report of a plan, a front or a study."""
    if isinstance(record, Solution):
        report = plan_report(record)
    elif isinstance(record, Frontier):
        report = front_report(record)
    else:
        assert isinstance(record, Findings)
        report = study_report(record)
    if not record.currency:
        return report
    sections = [replace(each, parts=_with_currency(each.parts, record)) for each in report.sections]
    return replace(report, sections=sections)


def _with_currency(parts: Sequence[Part], record: Record) -> list[Part]:
    """Name it on each column and axis that holds money."""
    labelled: list[Part] = []
    for part in parts:
        if isinstance(part, Table):
            labelled.append(replace(part, units=units_of(record, part.columns)))
        elif isinstance(part, Chooser):
            options = [replace(o, parts=_with_currency(o.parts, record)) for o in part.options]
            labelled.append(replace(part, options=options))
        else:
            labelled.append(part)
        for chart in (
            part.charts if isinstance(part, Chooser) else [part] if isinstance(part, Chart) else ()
        ):
            for axis in filter(None, map(chart.figure["layout"].get, ("xaxis", "yaxis"))):
                title = axis.get("title", {})
                if "%" not in axis.get("tickformat", "") and is_money(
                    record, title.get("text", "")
                ):
                    title["text"] += literal(f" ({record.currency})")
    return labelled
