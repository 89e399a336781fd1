"""A table of known optima, for comparisons."""

from dataclasses import replace
from math import isnan
from pathlib import Path

from chainhedge.core.errors import Fault, InputError
from chainhedge.core.objective import Objective
from chainhedge.core.objective_text import as_objective
from chainhedge.core.schema import LARGEST_NUMBER, Column, Kind, TableSchema, name
from chainhedge.files.grids import sheets_at
from chainhedge.files.reader import read_tables

_NAMES, _VALUES = ("instance", "case", "file"), ("optimum", "value", "best_known")
_SCHEMA = TableSchema(
    "optima",
    "Known optima.",
    (
        *(name(label, "The instance.").optional() for label in _NAMES),
        name("objective", "The objective that it is the optimum of.").optional(),
        *(
            Column(label, Kind.NUMBER, "The optimum.", low=-LARGEST_NUMBER).optional()
            for label in _VALUES
        ),
    ),
)


def read_optima(path: Path, objective: Objective) -> dict[str, float]:
    """The optima of one objective, by the instances' names without their suffixes."""
    sheet = replace(sheets_at(path)[0], name=_SCHEMA.name)
    table = read_tables([sheet], [_SCHEMA])[_SCHEMA.name]
    names, values = (
        [label for label in labels if label in table.given] for labels in (_NAMES, _VALUES)
    )
    if not (names and values):
        raise InputError(Fault("expected the columns instance and optimum", table.source))
    return {
        key: float(value)
        for instance, text, value in zip(
            table[names[0]], table["objective"], table[values[0]], strict=True
        )
        if not isnan(value) and (not text or as_objective(text) == objective)
        for key in (Path(instance).stem, instance)
    }
