"""The commands that solve and evaluate."""

import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

import chainhedge
from chainhedge.cli import options, terminal
from chainhedge.cli.command import Call, command
from chainhedge.cli.deadline import in_time
from chainhedge.cli.running import Answer, deliver, live_options, prepare_output, reported_errors
from chainhedge.core.errors import InputError, OutputError
from chainhedge.core.wording import counts

DEMO_OBJECTIVE = "0.5*mean + 0.5*cvar(tail=0.1)"
DEMO_SECONDS = {"ga": 5.0, "mip": 7.0}
DEMO_FOLDER = Path("chainhedge-demo")
_METHOD = (
    "auto, ga, mip, benders, plain-ga, annealing, tabu or lns. A search takes settings, as in "
    "'ga(population=50, local_search=no)'."
)
_RUNNING = "objective time_limit seed workers cluster capacity sample"


@command(f"limit gap generations evaluations {_RUNNING}", terminal.show_solution)
def solve(
    call: Call,
    instance: options.Instance,
    method: Annotated[str, Option(metavar="NAME", help=_METHOD)] = "auto",
    start: Annotated[Path | None, Option(metavar="PLAN", help="Go on from this plan.")] = None,
    solver: Annotated[str, Option(metavar="NAME", help="For the MIP: highs or scip.")] = "highs",
) -> Answer:
    """Find the best plan, with its cost, its risk and a proof of how near the best it is."""
    # Going on from a saved result in its own folder is how a run is resumed.
    resumed = start and (start.name == "result.json" or (start / "result.json").exists())
    result = chainhedge.solve(
        call.load(instance, None if resumed else start), call.objective, method=method,
        limits=call.limit or (), start=start, solver=solver, checkpoint=call.output, **call.options,
    )  # fmt: skip
    return in_time(result, call.time_limit, call.output, call.json)


@command(_RUNNING, terminal.show_solution)
def evaluate(
    call: Call,
    instance: options.Instance,
    plan: options.Plan,
    against: Annotated[
        Path | None, Option(metavar="PLAN", help="Today's plan, to compare with.")
    ] = None,
) -> Answer:
    """Evaluate a plan, saved or typed by hand, in every scenario."""
    problem = call.load(instance, plan, against)
    return chainhedge.evaluate(problem, plan, call.objective, against=against, **call.options)


def demo(
    *, seed: options.Seed = 0, output: options.Output = None, json: options.Json = False
) -> None:
    """Hedge a heat pump maker against its risks, by genetic search and by the MIP.

    The report goes to ./chainhedge-demo, unless -o names another folder.
    """
    from dataclasses import replace

    from chainhedge.core.sheets import Tables, from_rows
    from chainhedge.problems.supply_chain.demo import demo_problem
    from chainhedge.report.page import PAGE_FILE

    problem, results = demo_problem(), []
    with reported_errors(json):
        folder = output or demo_folder()
        prepare_output(folder)
        for method, seconds in DEMO_SECONDS.items():
            with live_options(seed=seed, time_limit=seconds, started=None) as given:
                results.append(chainhedge.solve(problem, DEMO_OBJECTIVE, method=method, **given))
            if results[-1].stop_reason == "interrupted":
                break
    keys = ("method", "status", "objective", "bound", "gap", "seconds")
    methods = from_rows({key: getattr(result, key) for key in keys} for result in results)
    methods["seconds"] = [round(seconds, 1) for seconds in methods["seconds"]]
    best = min(results, key=lambda result: result.gap if result.gap is not None else float("inf"))
    best = replace(best, tables=Tables(best.tables.columns | {"methods": methods}))
    if results[-1].stop_reason == "interrupted":
        best = replace(best, stop_reason="interrupted")

    def show(result: chainhedge.Result) -> None:
        terminal.tell(f"A maker of heat pumps and air conditioners: {counts(problem.sizes())}.\n")
        terminal.show_solution(result)
        terminal.show_table("The genetic search (ga) beside the exact model (mip)", methods)
        terminal.say(f"\nOpen {folder / PAGE_FILE} in a browser for the map and the plots.", "bold")
        terminal.say("Then try your own: chainhedge template -o mine.xlsx, edit it, and")
        terminal.say("chainhedge solve mine.xlsx -o my-plan")

    deliver(best, folder, json, show)


def demo_folder() -> Path:
    """A folder here, or a temporary one where that cannot or must not be written."""
    try:
        prepare_output(DEMO_FOLDER)
    except (InputError, OutputError):
        return Path(tempfile.mkdtemp(prefix=f"{DEMO_FOLDER}-"))
    return DEMO_FOLDER
