"""Warnings about the columns and sheets of an instance that the model does not read."""

import re
from collections.abc import Iterator

from chainhedge.core.instance import Instance
from chainhedge.core.table import Table
from chainhedge.core.wording import listed

_REMARK = re.compile(
    r"#|_|(notes?|comments?|remarks?|descriptions?|meaning|read ?me|licen[cs]e|about|unnamed)"
    r"(\W|\d|_|$)",
    re.IGNORECASE,
)
# What people add to the simpler models, and where `supply-chain` has it.
_ELSEWHERE = {
    r"moq|min(imum)?(order)?(quantity|qty)?": "sources.minimum",
    r"max(imum)?share": "products.max_share",
    r"capacity": "sources.capacity",
    r"(status|existing|required)": "sites.status",
    r"max(imum)?distance": "customers.max_distance",
}


def is_remark(name: str) -> bool:
    """Whether a column or sheet says by its name that it is for people alone."""
    return bool(_REMARK.match(name.strip()))


def unused_warnings(instance: Instance) -> Iterator[str]:
    """One for the sheets, and one for each table with such columns."""
    schema = instance.schema
    if sheets := instance.unused:
        yield (
            f"{listed(sheets)} {'are' if sheets[1:] else 'is'} not used, since a {schema.model} "
            f"instance has only the tables {listed([t.name for t in schema.tables], 20)}. Move "
            "what matters into those, or begin the name with # to keep it as a remark"
        )
    for table in instance.tables.values():
        if labels := [label for label in table.given if _is_ignored(table, label)]:
            names = listed([repr(label) for label in labels])
            known = listed([c.name for c in table.schema.columns], 20)
            yield (
                f"{table.source}: the {'columns' if labels[1:] else 'column'} {names} "
                f"{'are' if labels[1:] else 'is'} not used, so the plan need not keep to "
                f"{'them' if labels[1:] else 'it'}. This table has only {known}. "
                f"{_where_else(labels)}To keep a column as a remark, begin its name with #"
            )


def _is_ignored(table: Table, label: str) -> bool:
    if table.schema.column(label) or is_remark(label):
        return False
    return any(cell is not None and str(cell).strip() for cell in table[label].tolist())


def _where_else(labels: list[str]) -> str:
    words = [re.sub(r"[\W_]", "", label).casefold() for label in labels]
    places = [at for like, at in _ELSEWHERE.items() if any(re.fullmatch(like, w) for w in words)]
    return f"The model supply-chain has {listed(places)}. " if places else ""
