"""What the report of each kind of result holds."""

from chainhedge.core.result import Findings, Record
from chainhedge.report.outline import outlined
from chainhedge.report.parts import Report, Section, Table
from chainhedge.summary import label_of


def report_of(record: Record) -> Report:
    """The report of a plan, a front or a study."""
    tables = record.tables.columns
    sections = [Section(label_of(name), [Table("", each)]) for name, each in tables.items()]
    if isinstance(record, Findings) and "sections" in record.figures:
        sections = [outlined(each, tables) for each in record.figures["sections"]]
    headline = record.summary if isinstance(record, Findings) else getattr(record, "decision", "")
    return Report(label_of(record.method), headline, sections=sections)
