"""The command that finds a Pareto front."""

from typing import Annotated

from typer import Option

import chainhedge
from chainhedge.cli import options, terminal
from chainhedge.cli.command import Call, command
from chainhedge.cli.running import Answer, numbers_in

_METHOD = "nsga2, nsga3, moead or sms-emoa, with any settings; augmecon2, weighted or tchebycheff."
_POINTS = "Points to keep (a search), levels of each limit (augmecon2), or weight vectors."
_WEIGHTS = "For weighted and tchebycheff, a weight for each objective as it is. Repeat it for more."


@command(
    "limit gap time_limit generations evaluations seed workers cluster sample", terminal.show_front
)
def pareto(
    call: Call,
    instance: options.Instance,
    *,
    objective: Annotated[
        list[str] | None,
        Option(metavar="E", help="Give two to four. By default the mean and CVaR at 0.1."),
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help=_METHOD)] = "nsga2",
    points: Annotated[int | None, Option(metavar="N", help=_POINTS)] = None,
    weights: Annotated[list[str] | None, Option(metavar="W,W", help=_WEIGHTS)] = None,
) -> Answer:
    """See what each step of safety costs: the plans that no other beats on every objective."""
    vectors = [numbers_in(text, "--weights") for text in weights or ()] or None
    problem, objectives = call.load(instance), objective or ["mean", "cvar(tail=0.1)"]
    return chainhedge.pareto(
        problem,
        objectives,
        limits=call.limit or (),
        method=method,
        points=points,
        weights=vectors,
        **call.options,
    )
