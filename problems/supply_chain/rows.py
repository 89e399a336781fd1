"""Makes an instance from rows in which blank cells are left out."""

from collections.abc import Mapping, Sequence
from typing import Any

from chainhedge.core.instance import Instance
from chainhedge.core.sheets import Row
from chainhedge.problems.supply_chain.schema import SCHEMA


def instance_of(settings: Mapping[str, float | str], **tables: Sequence[Row]) -> Instance:
    """It has every table, and every column that bears on a figure."""
    columns: dict[str, dict[str, Any]] = {
        table.name: {
            column.name: [
                row.get(column.name, "" if column.is_text else None)
                for row in tables.get(table.name, ())
            ]
            for column in table.columns
            if not column.is_label
        }
        for table in SCHEMA.tables
    }
    return Instance.of(SCHEMA, settings, **columns)
