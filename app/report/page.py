"""The report as one HTML file that needs no network."""

import json
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from string import Template

from chainhedge.core.result import Record
from chainhedge.core.schema import FORMAT
from chainhedge.files.documents import plain
from chainhedge.report.markup import element, figures_html, table_html
from chainhedge.report.parts import Chart, Chooser, Figures, Part, Report, Section, Table
from chainhedge.summary import provenance_of

PAGE_FILE = "report.html"


def write_page(path: Path, report: Report, record: Record) -> None:
    """Write the page. Its policy lets only its own scripts run, and lets nothing be fetched."""
    own = files("chainhedge.report")
    scripts = [(own / "page.js").read_text("utf-8")]
    if any(report.charts()):
        scripts.insert(0, (files("plotly") / "package_data/plotly.min.js").read_text("utf-8"))
    digests = (b64encode(sha256(script.encode()).digest()).decode() for script in scripts)
    notes = [f"\N{BULLET} {note}" for note in record.notes]
    sections = [*report.sections, *[Section("Notes", notes)] * bool(notes)]
    currency = f" · money in {record.currency}" * bool(record.currency)
    headline, _, lead = report.headline.partition("\n")
    page = Template((own / "page.html").read_text("utf-8")).substitute(
        format=FORMAT,
        allowed_scripts=" ".join(f"'sha256-{digest}'" for digest in digests),
        title=element("title", f"{report.title} · {record.model}"),
        style=(own / "page.css").read_text("utf-8"),
        kicker=element("p", f"{report.title} · {record.model}{currency}", "kicker"),
        warnings="".join(element("p", f"Warning: {each}.", "warning") for each in record.warnings),
        headline=element("h1", headline, "long" * (len(headline) > 170))
        + "".join(element("p", line, "lead") for line in lead.split("\n")),
        verdict=element("p", report.verdict, f"verdict {report.tone}")
        + "".join(element("p", each, "verdict") for each in report.remarks),
        figures=figures_html(Figures(report.figures)),
        sections="\n".join(map(_section, sections)),
        provenance=figures_html(Figures(provenance_of(record))),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )
    path.write_bytes(page.encode(errors="replace"))


def _section(section: Section) -> str:
    opening = '<section class="narrow">' if section.narrow else "<section>"
    return f"{opening}{element('h2', section.title)}{_parts(section.parts)}</section>"


def _parts(parts: Sequence[Part]) -> str:
    """Charts that follow one another stand side by side, and so do tables."""
    return "".join(
        f'<div class="{"charts" if kind is Chart else "tables"}">{"".join(map(_part, run))}</div>'
        if kind in (Chart, Table)
        else "".join(map(_part, run))
        for kind, run in groupby(parts, type)
    )


def _part(part: Part) -> str:
    match part:
        case str():
            return element("p", part)
        case Figures():
            return figures_html(part)
        case Table():
            return table_html(part)
        case Chart():
            height = part.figure["layout"]["height"]
            return (
                f'<figure>{element("h3", part.title)}<div class="plot" style="height:{height}px">'
                f"</div>{_data(plain(part.figure))}</figure>"
            )
        case Chooser():
            return _chooser(part)


def _chooser(chooser: Chooser) -> str:
    options = "".join(element("option", option.label) for option in chooser.options)
    selector = (
        f'<div class="selector"><label>{element("span", chooser.label)}<select>{options}</select>'
        '</label><button data-step="-1" aria-label="Previous">&lsaquo;</button>'
        '<button data-step="1" aria-label="Next">&rsaquo;</button></div>'
    )
    panels = "".join(f"<template>{_parts(option.parts)}</template>" for option in chooser.options)
    return (
        f'<div class="chooser {"beside" if chooser.beside else "around"}" '
        f'data-chosen="{chooser.chosen}">{_parts(chooser.charts)}'
        f'<div class="panel">{selector}<div class="chosen" aria-live="polite"></div></div>'
        f"{panels}{_data([option.changes for option in chooser.options])}</div>"
    )


def _data(value: object) -> str:
    """JSON in which no text can end the element that holds it."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    safe = text.replace("<", "\\u003c")
    return f'<script type="application/json">{safe}</script>'
