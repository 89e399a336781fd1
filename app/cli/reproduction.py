"""The command that reruns a paper."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import chainhedge
from chainhedge.cli import options, terminal
from chainhedge.cli.running import deliver, live_options, prepare_output, reported_errors
from chainhedge.core.errors import InputError

if TYPE_CHECKING:
    from chainhedge.core.result import Findings


def reproduce(
    paper: Annotated[
        str, Argument(metavar="PAPER", help="portfolio, resilience, network or green-routing.")
    ],
    *,
    quick: Annotated[
        bool, Option("--quick", help="Fewer draws and coarser grids: under a minute.")
    ] = False,
    full: Annotated[
        bool, Option("--full", help="The paper's own grids, and more draws: up to hours.")
    ] = False,
    seed: options.Seed = 0,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes for each solve; 1 by default.")
    ] = None,
    output: options.Output = None,
    json: options.Json = False,
) -> None:
    """Rerun a paper beside its published figures. With -o, it goes on where it was stopped."""
    with reported_errors(json), live_options(seed=seed, workers=workers) as given:
        if quick and full:
            raise InputError("choose --quick or --full, not both")
        prepare_output(output)
        effort = "quick" if quick else "full" if full else "default"
        study = chainhedge.reproduce(paper, effort=effort, resume=output, **given)
    deliver(study, output, json, _show)


def _show(study: "Findings") -> None:
    terminal.tell(study.summary, "bold")
    headline, trends = (study.tables.columns[name] for name in ("headline", "trends"))
    terminal.show_table("Headline comparison", headline, len(headline["result"]))
    brief = {label: trends[label] for label in ("source", "claim", "holds", "draws")}
    terminal.show_table("Trends", brief, len(trends["claim"]))
    terminal.show_notes(study.notes)
