"""Table schemas. One schema drives reading, checks, templates and the manual."""

from dataclasses import dataclass, replace
from enum import Enum

from chainhedge.core.arrays import INF

# The version of the instance and result formats that this release writes.
FORMAT = 1
# A capacity from here up means no limit.
NO_LIMIT = 1e20
LARGEST_NUMBER = 1e15


class Kind(Enum):
    """What a column holds."""

    NAME = "name"
    PERIOD = "period"
    NUMBER = "number"
    WHOLE = "whole number"
    FLAG = "yes or no"


@dataclass(frozen=True)
class Column:
    """One column of a table, or one setting."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = True
    default: float | None = None
    low: float = 0.0
    high: float = LARGEST_NUMBER
    # The columns, each as "table.column", that define the names which this one may hold.
    refers: tuple[str, ...] = ()
    allowed: tuple[str, ...] = ()
    # Whether it only labels what other cells say, and so is no part of the fingerprint.
    is_label: bool = False

    @property
    def is_text(self) -> bool:
        """Whether the values are stored as text. All others are floats, flags too."""
        return self.kind in (Kind.NAME, Kind.PERIOD)

    @property
    def note(self) -> str:
        """The column's meaning, unit and default, for templates and the manual."""
        unit = f" Unit: {self.unit}." if self.unit else ""
        infinite = "forbids it" if self.unit == "money" else "means no limit"
        unlimited = f" `inf` {infinite}." if self.high == INF else ""
        default = "" if self.default is None else f", {self.default:g} by default"
        return f"{self.meaning}{unit}{unlimited}{'' if self.required else f' Optional{default}.'}"

    def optional(self, default: float | None = None) -> "Column":
        """The same column, which may be left out or blank."""
        return replace(self, required=False, default=default)


@dataclass(frozen=True)
class TableSchema:
    """One table. No two rows may share their `key`; without a key, rows may repeat."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = True
    may_be_empty: bool = False

    def optional(self) -> "TableSchema":
        """The same table, which may be left out or empty."""
        return replace(self, required=False, may_be_empty=True)

    def column(self, name: str) -> Column | None:
        """The column of that name, if there is one."""
        return next((column for column in self.columns if column.name == name), None)


@dataclass(frozen=True)
class Schema:
    """The settings and tables of a model's instances, and the tables of its plans."""

    model: str
    settings: tuple[Column, ...]
    tables: tuple[TableSchema, ...]
    plan: tuple[TableSchema, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", (*self.settings, CURRENCY))

    def table(self, name: str) -> TableSchema:
        """The instance table of that name."""
        return next(table for table in self.tables if table.name == name)


def name(label: str, meaning: str, *refers: str) -> Column:
    """A column of names, which other columns may define."""
    return Column(label, Kind.NAME, meaning, refers=refers)


def caption(label: str, meaning: str) -> Column:
    """A column of text on which no figure depends."""
    return Column(label, Kind.NAME, meaning, required=False, is_label=True)


CURRENCY = caption(
    "currency", "Labels money in every result, such as EUR or $. Nothing is converted."
)


def money(label: str, meaning: str, per: str = "") -> Column:
    """A column of costs."""
    return Column(label, Kind.NUMBER, meaning, f"money per {per}" if per else "money")


def amount(label: str, meaning: str, unit: str = "units") -> Column:
    """A column of quantities."""
    return Column(label, Kind.NUMBER, meaning, unit)


def capacity(label: str, meaning: str, unit: str = "units") -> Column:
    """A column of limits, where `inf` or a huge number means none."""
    return Column(label, Kind.NUMBER, meaning, unit, high=INF)


def fraction(label: str, meaning: str) -> Column:
    """A column of shares."""
    return Column(label, Kind.NUMBER, meaning, "0 to 1", high=1.0)
