"""The results that users hold. Each can be saved, and opened again."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from chainhedge.core.result import Findings, Frontier, Point, Record, Solution
from chainhedge.core.sheets import Columns
from chainhedge.files import documents
from chainhedge.files.folders import save_documents
from chainhedge.report import notebook
from chainhedge.report.contents import report_of
from chainhedge.report.manuscript import write_for_manuscript
from chainhedge.report.page import PAGE_FILE, write_page
from chainhedge.report.workbook import WORKBOOK_FILE, write_result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class _Saved(Record):
    """What every kind of result can do."""

    @classmethod
    def of(cls, record: Record) -> Self:
        return cls(**vars(record))

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in JSON."""
        return documents.to_document(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `report.html`, `result.xlsx`, `result.json`, and every table as CSV."""
        save_documents(Path(folder), self.to_dict(), self._all_tables(), self._write_report)

    def plots(self) -> dict[str, "Figure"]:
        """The plots of the report, by name, as plotly figures."""
        return notebook.figures_of(report_of(self))

    def _repr_html_(self) -> str:
        return notebook.tables_html(report_of(self), self.warnings)

    def _write_report(self, folder: Path) -> None:
        report = report_of(self)
        write_page(folder / PAGE_FILE, report, self)
        write_result(folder / WORKBOOK_FILE, report, self)

    def _all_tables(self) -> dict[str, Columns]:
        return self.tables.columns


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Solution, _Saved):
    """The answer of `solve` or `evaluate`."""

    def _all_tables(self) -> dict[str, Columns]:
        return self.plan.columns | self.tables.columns

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.expression} = {self.objective}, gap {self.gap}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Front(Frontier, _Saved):
    """The answer of `pareto`."""

    @property
    def knee(self) -> Point | None:
        """The best compromise. A front of fewer than three points has none."""
        return next((point for point in self.points if point.knee), None)

    def __repr__(self) -> str:
        return f"<Front of {len(self.points)} points: {' against '.join(self.expressions)}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Findings, _Saved):
    """The answer of an analysis. A comparison also saves its tables as Markdown and LaTeX."""

    def _write_report(self, folder: Path) -> None:
        super()._write_report(folder)
        if self.method == "compare":
            tables = self.tables.columns
            write_for_manuscript(
                folder, {k: tables[k] for k in ("methods", "tests") if k in tables}
            )

    def __repr__(self) -> str:
        return f"<Study {self.method}: {self.summary}>"


def load_result(path: str | os.PathLike[str]) -> Result | Front | Study:
    """Open a saved result: its `result.json`, or the folder that holds it."""
    record = documents.read_record(Path(path))
    return (
        Result if isinstance(record, Solution) else Front if isinstance(record, Frontier) else Study
    ).of(record)


def checkpoint_writer(folder: str | os.PathLike[str]) -> Callable[[Solution], None]:
    """A function that saves a running solution as `result.json` alone."""
    return lambda solution: save_documents(Path(folder), documents.to_document(solution), {})
