"""Chooses the report for each kind of result."""

from chainhedge.core.result import Findings, Frontier, Record, Solution
from chainhedge.report.front import front_report
from chainhedge.report.parts import Report
from chainhedge.report.plan import plan_report
from chainhedge.report.studies import study_report


def report_of(record: Record) -> Report:
    """The report of a plan, a front or a study."""
    if isinstance(record, Solution):
        return plan_report(record)
    if isinstance(record, Frontier):
        return front_report(record)
    assert isinstance(record, Findings)
    return study_report(record)
