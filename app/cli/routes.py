"""The command that routes a VRPLIB file."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from chainhedge.cli import options, terminal
from chainhedge.cli.running import deliver, live_options, refuse_overwriting, reported_errors
from chainhedge.core.wording import counted, figure

if TYPE_CHECKING:
    from chainhedge.core.options import OptionArguments
    from chainhedge.routing import Routing, RoutingProblem
    from chainhedge.solving.session import Session

DEFAULT_SECONDS = 10.0
_PROVEN = "it is proven that no routes serve everyone"
_ROUNDING = (
    "nearest, none, down or up. By default the file's own rule: nearest for EUC_2D, none for an "
    "explicit matrix."
)


@dataclass(frozen=True)
class _Routes:
    name: str
    status: str
    reason: str
    stop_reason: str
    cost: float | None
    routes: list[list[int]]
    router: str
    rounding: str
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "routes"} | vars(self)

    def solution_text(self) -> str:
        lines = [
            f"Route #{n}: {' '.join(map(str, stops))}" for n, stops in enumerate(self.routes, 1)
        ]
        return "\n".join([*lines, f"Cost {self.cost:.12g}\n"])

    def save(self, folder: Path) -> None:
        from chainhedge.files.writing import staged

        target = folder if folder.suffix == ".sol" else folder / f"{self.name}.sol"
        with staged(target.parent) as stage:
            (stage / target.name).write_text(self.solution_text(), encoding="utf-8")


def route(
    file: Annotated[
        Path, Argument(metavar="FILE.vrp", help="A capacitated problem in the VRPLIB format.")
    ],
    *,
    router: Annotated[str, Option(metavar="NAME", help="ortools or pyvrp.")] = "ortools",
    rounding: Annotated[str | None, Option(metavar="RULE", help=_ROUNDING)] = None,
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    seed: options.Seed = 0,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Write NAME.sol here.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Route the vehicles of a VRPLIB file, for 10 seconds unless told otherwise."""
    from chainhedge.files.writing import staged

    with (
        reported_errors(json),
        live_options(time_limit=time_limit, generations=generations, seed=seed) as given,
    ):
        if output is not None:
            refuse_overwriting(output, file)
            with staged(output.parent if output.suffix == ".sol" else output):
                pass  # a folder that cannot be written is refused before the search
        answer = _route(file, router, rounding, given)
    deliver(answer, None if answer.cost is None else output, json, _show)


def _route(file: Path, router: str, rounding: str | None, given: "OptionArguments") -> _Routes:
    from chainhedge.core.options import Options
    from chainhedge.files.vrp import read_vrp
    from chainhedge.solving.session import open_session

    vrp = read_vrp(file, rounding)
    with open_session(Options(**given), default_seconds=DEFAULT_SECONDS, reserve=0.1) as session:
        session.task = f"routing with {router}"
        routing, status, reason = _search(session, vrp.problem, router)
    budget = session.budget
    if session.interrupted:
        stopped = "interrupted"
    elif status == "infeasible":
        stopped = status
    else:
        stopped = "time_limit" if budget.rounds is None else "generations"
    routes = [list(each.stops) for each in routing.routes] if routing else []
    cost = float(routing.cost) if routing else None
    return _Routes(
        file.stem, status, reason, stopped, cost, routes, router, vrp.rounding, budget.elapsed
    )


def _search(
    session: "Session", problem: "RoutingProblem", router: str
) -> tuple["Routing | None", str, str]:
    """Routes that serve everyone, with their status; or None, with a status and a reason."""
    from chainhedge.core.arrays import exceeds
    from chainhedge.routing import plan_routes

    room = [vehicle.capacity for vehicle in problem.vehicles]
    if exceeds(problem.demand.max(), max(room)) or exceeds(problem.demand.sum(), sum(room)):
        reason = "a customer wants more than a vehicle holds, or all want more than the fleet does"
        return None, "infeasible", f"{_PROVEN}: {reason}"
    budget = session.budget
    search = partial(
        plan_routes,
        problem,
        router=router,
        time_limit=budget.time_left(),
        iterations=budget.rounds,
        seed=session.options.seed,
        cancelled=budget.cancelled.is_set,
    )
    # If the router is left behind, greedy insertion still gives an answer.
    routing = session.answer(search) or plan_routes(problem, time_limit=0)
    if routing.infeasible:
        reason = "the loads cannot be shared among the vehicles, or a customer is out of reach"
        return None, "infeasible", f"{_PROVEN}: {reason}"
    if routing.penalty:
        reason = "no routes that serve everyone were found in time"
        return None, "unknown", f"{reason}; it is not proven that there are none"
    return routing, "feasible", ""


def _show(answer: _Routes) -> None:
    if answer.cost is None:
        terminal.say(f"{answer.status.capitalize()}: {answer.reason}.", "bold red")
        return
    terminal.say(answer.solution_text().rstrip())
    terminal.say(
        f"{counted(len(answer.routes), 'route')} at a cost of {figure(answer.cost)}, "
        f"by {answer.router}; not proven least. Rounding of distances: {answer.rounding}.",
        errors=True,
    )
