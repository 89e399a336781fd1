"""The commands that help to decide, and the one that compares methods."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import chainhedge
from chainhedge.cli import options
from chainhedge.cli.command import Call, command
from chainhedge.cli.running import Answer, numbers_in, prepare_output
from chainhedge.cli.terminal import show_findings
from chainhedge.core.errors import InputError

_PARAMETER = "tail, confidence, weight, a setting, or TABLE.COLUMN, which the values multiply."
_PLAN = "Without one, the best plan for the scenarios that are not held out."
_METHODS = (
    "Repeat it for more. LABEL=NAME gives a method a name of your own, and mip:scip uses SCIP. By "
    "default ga, benders and mip."
)
_OBJECTIVES = "The mean by default. Give two to four to compare fronts."
_TARGET = "For times to target, how far from the best value known."
_SOLVING = "objective method time_limit generations seed workers sample"


@command(f"{_SOLVING} limit gap", show_findings)
def what_if(
    call: Call,
    instance: options.Instance,
    cases: Annotated[
        Path | None, Option(metavar="FILE", help="The cases, if not the instance's table what_if.")
    ] = None,
) -> Answer:
    """Solve named cases, such as a tariff or a closed site, and set them side by side."""
    return chainhedge.what_if(
        call.load(instance, cases), cases or instance, call.objective, limits=call.limit or (),
        method=call.method, **call.options,
    )  # fmt: skip


@command(_SOLVING, show_findings)
def value(call: Call, instance: options.Instance, gap: options.Gap = 1e-6) -> Answer:
    """What a perfect forecast is worth (EVPI), and what planning for uncertainty saves (VSS)."""
    return chainhedge.value(call.load(instance), call.objective, method=call.method, **call.options)


@command(f"{_SOLVING} gap", show_findings)
def sweep(
    call: Call,
    instance: options.Instance,
    parameter: Annotated[str, Option(metavar="NAME", help=_PARAMETER)],
    values: Annotated[str, Option(metavar="V,V", help="The values, with commas between them.")],
) -> Answer:
    """Vary one thing, and see where the plan changes."""
    problem, numbers = call.load(instance), numbers_in(values, "--values")
    return chainhedge.sweep(
        problem, parameter, numbers, call.objective, method=call.method, **call.options
    )


@command("objective time_limit seed workers sample", show_findings)
def stress(call: Call, instance: options.Instance, plan: options.Plan) -> Answer:
    """Knock out each part of a plan, alone and in pairs, and rank the damage."""
    return chainhedge.stress(call.load(instance, plan), plan, call.objective, **call.options)


@command(_SOLVING, show_findings)
def validate(
    call: Call,
    instance: options.Instance,
    plan: Annotated[Path | None, Argument(metavar="[PLAN]", help=_PLAN)] = None,
    *,
    scenarios: Annotated[
        Path | None, Option(metavar="INSTANCE", help="Use this instance's scenarios.")
    ] = None,
    holdout: Annotated[
        float | None, Option(metavar="SHARE", help="Hold out this share of the scenarios.")
    ] = None,
    fresh: Annotated[
        int, Option(metavar="N", help="Fresh scenarios to draw, where the model can.")
    ] = 2000,
    batches: Annotated[
        int, Option(metavar="N", help="The most batches to solve for the gap.")
    ] = 10,
    confidence: Annotated[
        float, Option(metavar="LEVEL", help="The level of the intervals.")
    ] = 0.95,
) -> Answer:
    """Did I use enough scenarios? Evaluate a plan on others, with confidence intervals."""
    problem = call.load(instance, plan)
    other = None if scenarios is None else chainhedge.load(scenarios)
    return chainhedge.validate(
        problem, plan, call.objective, scenarios=other, holdout=holdout, fresh=fresh,
        batches=batches, confidence=confidence, method=call.method, **call.options,
    )  # fmt: skip


@command("gap generations evaluations seed cluster", show_findings)
def compare(
    call: Call,
    instances: Annotated[
        list[Path], Argument(metavar="INSTANCE...", help="One or more instances.")
    ],
    *,
    objective: Annotated[list[str] | None, Option(metavar="E", help=_OBJECTIVES)] = None,
    method: Annotated[list[str] | None, Option(metavar="NAME", help=_METHODS)] = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds, counting up from --seed.")] = 3,
    optima: Annotated[
        Path | None, Option(metavar="FILE", help="Known optima: instance, optimum.")
    ] = None,
    target: Annotated[float, Option(metavar="SHARE", help=_TARGET)] = 0.01,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each run; 10 by default.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Runs side by side; 1 by default.")
    ] = None,
) -> Answer:
    """Methods by instances by seeds. With -o, a comparison goes on where it was stopped."""
    names = [path.resolve().name if path.is_dir() else path.stem for path in instances]
    problems = {
        name if names.count(name) == 1 else str(path): chainhedge.load(path)
        for name, path in zip(names, instances, strict=True)
    }
    prepare_output(call.output, *instances, optima)
    methods: dict[str, Any] = {"methods": _labelled(method)} if method else {}
    return chainhedge.compare(
        problems, objective or "mean", seeds=seeds, optima=optima, resume=call.output,
        target=target, **methods, **call.options,
    )  # fmt: skip


def _labelled(texts: list[str]) -> dict[str, str]:
    methods: dict[str, str] = {}
    for text in texts:
        label, equals, method = text.partition("=")
        label, method = (label.strip(), method) if equals and "(" not in label else (text, text)
        if methods.setdefault(label, method) != method:
            raise InputError(f"two methods are called {label}")
    return methods
