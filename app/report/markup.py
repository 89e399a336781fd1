"""Text, figures and tables as HTML. Every piece of text passes through `escape` here."""

import math
from collections.abc import Mapping
from html import escape
from typing import Any

from chainhedge.core.sheets import Columns
from chainhedge.report.parts import Figures, Table
from chainhedge.summary import as_text, is_numeric, label_of

_HOLDS = {
    True: '<td><b class="holds">✓ holds</b>',
    False: '<td><b class="fails">✗ does not hold</b>',
}
# Cells that are longer than this are prose, and may wrap.
_LONGEST_NAME = 32
_ROWS_IN_VIEW = 24


def element(tag: str, text: str, kind: str = "") -> str:
    """An element that holds plain text, or nothing if there is none."""
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{escape(text)}</{tag}>" if text else ""


def figures_html(figures: Figures) -> str:
    """Labelled figures."""
    items = (f"<div>{element('dt', k)}{element('dd', v)}</div>" for k, v in figures.facts)
    return f'<dl class="figures">{"".join(items)}</dl>' if figures.facts else ""


def table_html(table: Table) -> str:
    """A table's first rows, and how many more there are."""
    columns = {label: values[: table.most] for label, values in table.columns.items()}
    count = len(next(iter(table.columns.values()), []))
    if not count:
        return f'<div class="table">{element("h3", table.title)}<p>None.</p></div>'
    if len(columns) == 1 and count > 1 and not is_numeric(*columns.values()):
        items = "".join(element("li", text) for text in next(iter(as_text(columns).values())))
        body, wide, remark = f'<ul class="names">{items}</ul>', True, ""
    else:
        body, wide = _grid(columns, table.bars, table.units)
        scrolls = min(count, table.most) > _ROWS_IN_VIEW
        body = f'<div class="scroll{" tall" * scrolls}">{body}</div>'
        remark = f"{count:,} rows; scroll for more." * scrolls
    if count > table.most:
        remark = f"The first {table.most:,} of {count:,} rows; the saved files hold them all."
    return (
        f'<div class="table{" wide" * wide}">{element("h3", table.title)}{body}'
        f"{element('p', remark, 'aside')}</div>"
    )


def _grid(columns: Columns, bars: str, units: Mapping[str, str]) -> tuple[str, bool]:
    """The table element, and whether it needs the page's whole width."""
    headings, cells, wide = [], [], len(columns) > 4
    for label, texts in as_text(columns).items():
        values = columns[label]
        kind = "n" if is_numeric(values) else "prose" * (max(map(len, texts)) > _LONGEST_NAME)
        wide = wide or kind == "prose"
        headings.append(element("th", label_of(label) + units.get(label, "") or " ", kind))
        opening = f"<td class={kind}>" if kind else "<td>"
        # End tags are optional in a table, and a front's plans are large enough without them.
        own = [opening + escape(text, quote=False) for text in texts]
        if label == "holds":
            own = [
                _HOLDS[v] if isinstance(v, bool) else c for v, c in zip(values, own, strict=True)
            ]
        cells.append(_with_bars(values, texts) if label == bars else own)
    body = "".join(f"<tr>{''.join(row)}" for row in zip(*cells, strict=True))
    return f"<table><thead><tr>{''.join(headings)}</thead><tbody>{body}</tbody></table>", wide


def _with_bars(values: list[Any], texts: list[str]) -> list[str]:
    sizes = [value if value is not None and 0 < value < math.inf else 0 for value in values]
    return [
        f'<td class="n bar" style="--size:{size / (max(sizes) or 1):.1%}">{escape(text)}'
        for size, text in zip(sizes, texts, strict=True)
    ]
