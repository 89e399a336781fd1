"""The command that finds a Pareto front."""

from typing import Annotated

from typer import Option

import chainhedge
from chainhedge.cli import options, terminal
from chainhedge.cli.running import (
    deliver,
    live_options,
    numbers_in,
    prepare_output,
    reported_errors,
)

_POINTS = "Points to keep (nsga2), levels of each limit (augmecon2), or weight vectors."
_WEIGHTS = "For weighted and tchebycheff, a weight for each objective as it is. Repeat it for more."


def pareto(
    instance: options.Instance,
    *,
    objective: Annotated[
        list[str] | None,
        Option(metavar="E", help="Give two to four. By default the mean and CVaR at 0.1."),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="nsga2, augmecon2, weighted or tchebycheff.")
    ] = "nsga2",
    points: Annotated[int | None, Option(metavar="N", help=_POINTS)] = None,
    weights: Annotated[list[str] | None, Option(metavar="W,W", help=_WEIGHTS)] = None,
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    sample: options.Sample = None,
    output: options.Output = None,
    json: options.Json = False,
) -> None:
    """See what each step of safety costs: the plans that no other beats on every objective."""
    limits = {"time_limit": time_limit, "generations": generations, "gap": gap}
    with (
        reported_errors(json),
        live_options(**limits, seed=seed, workers=workers, cluster=cluster) as given,
    ):
        vectors = [numbers_in(text, "--weights") for text in weights or ()]
        problem = chainhedge.load(instance, sample=sample, seed=seed)
        prepare_output(output, instance)
        objectives = objective or ["mean", "cvar(tail=0.1)"]
        front = chainhedge.pareto(
            problem, objectives, method=method, points=points, weights=vectors or None, **given
        )
    deliver(front, output, json, terminal.show_front)
