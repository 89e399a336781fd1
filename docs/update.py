"""Rewrites the generated parts of docs/models/ from the schemas and the generators.

Run it after changing either: python docs/update.py
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

from chainhedge.core.schema import Column, TableSchema
from chainhedge.problems.catalog import MODELS, problem_class

PAGES = Path(__file__).parent / "models"


def page_of(model: str) -> Path:
    """Where a model is described."""
    return PAGES / f"{model}.md"


def refreshed(model: str, text: str) -> str:
    """A page with each generated part as it should be."""
    schema = problem_class(model).schema
    parts = {
        "settings": _columns("Setting", schema.settings),
        "tables": "\n\n".join(map(_table, schema.tables)),
        "plan": "\n\n".join(map(_table, schema.plan)),
        "sizes": _sizes(model),
    }
    for name, part in parts.items():
        opening, closing = f"<!-- generated: {name} -->", f"<!-- end: {name} -->"
        found = re.search(f"{opening}.*{closing}", text, re.DOTALL)
        if found is None:
            raise ValueError(f"{page_of(model)} lacks {opening} or {closing}")
        text = f"{text[: found.start()]}{opening}\n\n{part}\n\n{closing}{text[found.end() :]}"
    return text


def _table(table: TableSchema) -> str:
    heading = f"### `{table.name}`{'' if table.required else ' (optional)'}"
    key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    return f"{heading}\n\n{table.meaning}{key}\n\n{_columns('Column', table.columns)}"


def _columns(noun: str, columns: Iterable[Column]) -> str:
    def holds(column: Column) -> str:
        if column.allowed:
            return " or ".join(f"`{word}`" for word in column.allowed)
        tables = dict.fromkeys(f"`{each.partition('.')[0]}`" for each in column.refers)
        return column.kind.value + (f" from {' or '.join(tables)}" if tables else "")

    rows = [(f"`{column.name}`", holds(column), column.note) for column in columns]
    return _markdown((noun, "Holds", "Meaning"), rows)


def _sizes(model: str) -> str:
    generator = import_module(f"chainhedge.problems.{model.replace('-', '_')}.generator")
    sizes = {name: _flat(asdict(size)) for name, size in generator.SIZES.items()}
    labels = next(iter(sizes.values()))
    return _markdown(
        ("`--size`", *(label.replace("_", " ").capitalize() for label in labels)),
        [(f"`{name}`", *map(_number, fields.values())) for name, fields in sizes.items()],
    )


def _flat(fields: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        flat |= value if isinstance(value, dict) else {name: value}
    return flat


def _number(value: float | tuple[float, ...]) -> str:
    return " to ".join(map(_number, value)) if isinstance(value, tuple) else f"{value:,g}"


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    """Bring every page up to date."""
    for model in MODELS:
        page = page_of(model)
        page.write_text(refreshed(model, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
