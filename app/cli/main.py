"""Assembles the `chainhedge` command."""

import os
import sys
import threading
from collections.abc import Callable
from typing import Annotated

import typer

import chainhedge
from chainhedge.cli import analyses, benchmark, fronts, instances, reproduction, routes, solving
from chainhedge.cli.streams import prepare_streams

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Plan": [solving.demo, solving.solve, solving.evaluate, fronts.pareto, routes.route],
    "Decide": [
        analyses.what_if,
        analyses.value,
        analyses.sweep,
        analyses.stress,
        analyses.validate,
    ],
    "Research": [analyses.compare, reproduction.reproduce, benchmark.benchmark],
    "Instances": [
        instances.template,
        instances.generate,
        instances.check,
        instances.convert,
        instances.scenarios,
    ],
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"chainhedge {chainhedge.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Design supply chains that hold up under disruption. Start with: chainhedge demo"""


def main() -> None:
    """Run the command line."""
    # The matrices here are small, and idle BLAS threads would take a core from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    try:
        app(prog_name="chainhedge")
    except SystemExit as ending:
        if any(thread.name == "chainhedge" for thread in threading.enumerate()):
            # A solver call that was left behind would crash the interpreter as it shuts down.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise
