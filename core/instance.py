"""An instance: a model's settings and tables."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chainhedge.core.schema import Schema
from chainhedge.core.table import Table

Setting = float | str


@dataclass(frozen=True)
class Instance:
    """Only the settings and tables that were given are stored. `unused` names the others."""

    schema: Schema
    settings: Mapping[str, Setting]
    tables: Mapping[str, Table]
    unused: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", MappingProxyType(dict(self.settings)))
        object.__setattr__(self, "tables", MappingProxyType(dict(self.tables)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self.schema, dict(self.settings), dict(self.tables), self.unused)

    @classmethod
    def of(
        cls, schema: Schema, settings: Mapping[str, Setting], **tables: Mapping[str, ArrayLike]
    ) -> "Instance":
        """An instance from plain columns."""
        return cls(schema, settings, {}).with_columns(**tables)

    def __getitem__(self, name: str) -> Table:
        """A table; an empty one when it was left out."""
        return self.tables[name] if name in self.tables else Table(self.schema.table(name), {})

    def number(self, setting: str) -> float:
        """A numeric setting or its default; NaN when it has neither."""
        default = next(c.default for c in self.schema.settings if c.name == setting)
        return float(self.settings.get(setting, np.nan if default is None else default))

    def with_tables(self, **tables: Table | None) -> "Instance":
        """The same instance with some tables replaced, or removed by None."""
        merged = {**self.tables, **tables}
        return replace(self, tables={k: table for k, table in merged.items() if table is not None})

    def with_columns(self, **tables: Mapping[str, ArrayLike]) -> "Instance":
        """The same instance with some tables made anew from plain columns."""
        return self.with_tables(
            **{name: Table(self.schema.table(name), columns) for name, columns in tables.items()}
        )

    def with_settings(self, **settings: Setting) -> "Instance":
        """The same instance with some settings changed."""
        return replace(self, settings={**self.settings, **settings})

    def fingerprint(self) -> str:
        """A hash of the content, which neither file format nor row order changes."""
        digest = hashlib.sha256(self.schema.model.encode())
        for setting in self.schema.settings:
            value = self.settings.get(setting.name, setting.default)
            if value != setting.default and value is not None and not setting.is_label:
                digest.update(
                    f"{setting.name}={value if setting.is_text else float(value)}".encode()
                )
        for name, table in sorted(self.tables.items()):
            for column in (c for c in table.schema.columns if len(table) and not c.is_label):
                values = table[column.name]
                digest.update(f"{name}.{column.name}".encode())
                if column.is_text:
                    digest.update("\0".join(values.tolist()).encode())
                else:
                    digest.update((np.nan_to_num(values, nan=-1.0) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:16]
