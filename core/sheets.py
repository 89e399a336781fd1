"""Output tables. They are plain columns inside, so that only those who ask pay for pandas."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame

Columns: TypeAlias = dict[str, list[Any]]
Row: TypeAlias = dict[str, Any]


def columns_of(**columns: Any) -> Columns:
    """Columns of plain Python values, from arrays or sequences."""
    return {
        label: values.tolist() if hasattr(values, "tolist") else list(values)
        for label, values in columns.items()
    }


def from_rows(rows: Iterable[Mapping[str, Any]], labels: Sequence[str] = ()) -> Columns:
    """Columns from row objects. Without `labels`, every key of any row is a column."""
    listed = list(rows)
    labels = labels or list(dict.fromkeys(label for row in listed for label in row))
    return {label: [row.get(label) for row in listed] for label in labels}


def to_rows(columns: Columns) -> list[Row]:
    """Row objects from columns."""
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


class Tables(Mapping[str, "DataFrame"]):
    """Named tables. `tables[name]` is a data frame, and `tables.rows(name)` a list of dicts."""

    def __init__(self, columns: Mapping[str, Columns] | None = None) -> None:
        self.columns = dict(columns or {})

    def __getitem__(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self.columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tables) and self.columns == other.columns

    __hash__ = None  # type: ignore[assignment]

    def rows(self, name: str) -> list[Row]:
        """One table as row objects."""
        return to_rows(self.columns[name])

    def __repr__(self) -> str:
        sizes = (f"{name} ({len(self.rows(name))} rows)" for name in self)
        return f"<Tables: {', '.join(sizes)}>"

    def _repr_html_(self) -> str:
        from html import escape

        return "".join(
            f"<h4>{escape(name)}</h4>{self[name].to_html(index=False, max_rows=20)}"
            for name in self
        )
