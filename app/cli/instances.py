"""The commands that make and check instances."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import chainhedge
from chainhedge.cli import options, terminal
from chainhedge.cli.running import (
    INTERRUPTED,
    NO_SOLUTION,
    live_options,
    print_json,
    refuse_overwriting,
    reported_errors,
)
from chainhedge.core.errors import InputError
from chainhedge.core.wording import counted, counts

if TYPE_CHECKING:
    from chainhedge.core.problem import Problem


Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="supply-chain, network, facility, portfolio, resilience or green-routing.",
    ),
]


def generate(
    model: Model,
    *,
    output: options.Target,
    size: Annotated[
        str, typer.Option(metavar="NAME", help="small, medium (or paper) or large.")
    ] = "small",
    geographic: Annotated[
        bool, typer.Option("--geographic", help="Put the places on a map.")
    ] = False,
    seed: options.Seed = 0,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write a random instance, to try methods on. For your own data, start from `template`."""
    from chainhedge.files.templates import save_template

    with reported_errors(json):
        problem = chainhedge.generate(model, size=size, seed=seed, geographic=geographic)
        is_workbook = output.suffix.lower() == ".xlsx"
        (save_template if is_workbook else chainhedge.save)(problem, output, overwrite=force)
    _report_written(problem, output, json)


def template(
    model: Model = "supply-chain",
    *,
    output: options.Target,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write a small example to put your own rows in, with every sheet and column explained."""
    from chainhedge.files.templates import example_of, save_template

    with reported_errors(json):
        problem, cases = example_of(model)
        save_template(problem, output, cases, overwrite=force)
    _report_written(problem, output, json)


def check(
    instance: options.Instance,
    *,
    capacity: options.Capacity = None,
    sample: options.Sample = None,
    json: options.Json = False,
) -> None:
    """List everything that is wrong with an instance."""
    from chainhedge.files.cases import case_warnings

    with reported_errors(json):
        problem = chainhedge.load(instance, capacity=capacity, sample=sample)
        problem.sizes()
        reason = problem.why_infeasible()
        warnings = [*problem.warnings, *case_warnings(problem, instance)]
    if json:
        remarks = {"warnings": warnings, "notes": list(problem.notes)}
        status = {"status": "infeasible", "reason": reason} if reason else {"status": "ok"}
        print_json(status | _about(problem) | {"faults": []} | remarks)
    else:
        terminal.show_warnings(warnings)
        but = f", but {counted(len(warnings), 'warning')}" * bool(warnings)
        terminal.say(f"No faults{but} in this {_described(problem)}.", "" if but else "green")
        if reason:
            terminal.say(f"But it is infeasible: {reason}.", "bold red")
        terminal.show_notes(problem.notes)
    raise typer.Exit(NO_SOLUTION if reason else 0)


def scenarios(
    instance: options.Instance,
    *,
    output: options.Target,
    sample: options.Sample = None,
    reduce: Annotated[
        int | None, typer.Option(metavar="N", help="Keep N scenarios, the costly tail among them.")
    ] = None,
    objective: options.Objective = "0.5*mean + 0.5*cvar(tail=0.1)",
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write a new instance with sampled or fewer scenarios. With both, sampling comes first."""
    from chainhedge.files.instances import check_target

    study = None
    with (
        reported_errors(json),
        live_options(
            time_limit=time_limit, generations=generations, seed=seed, workers=workers
        ) as given,
    ):
        if sample is None and reduce is None:
            raise InputError("give --sample N or --reduce N")
        problem = chainhedge.load(instance, sample=sample, seed=seed)
        refuse_overwriting(output, instance)
        check_target(output, overwrite=force)
        if reduce is not None:
            problem, study = chainhedge.reduce_scenarios(problem, reduce, objective, **given)
        chainhedge.save(problem, output, overwrite=force)
    if study is not None and not json:
        terminal.show_findings(study)
    _report_written(problem, output, json, study.to_dict() if study else {})
    if study is not None and study.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def convert(
    instance: options.Instance,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="TARGET", help="A folder for CSV tables, an .xlsx file, or an .mps file."
        ),
    ],
    *,
    objective: options.Objective = "mean",
    capacity: options.Capacity = None,
    sample: options.Sample = None,
    seed: options.Seed = 0,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write an instance as CSV tables or a workbook, or its extensive form as MPS."""
    from chainhedge.files.instances import left_out

    with reported_errors(json):
        problem = chainhedge.load(instance, capacity=capacity, sample=sample, seed=seed)
        refuse_overwriting(target, instance)
        if target.suffix.lower() == ".mps":
            chainhedge.export_mps(problem, target, objective, overwrite=force)
        else:
            chainhedge.save(problem, target, overwrite=force)
    _report_written(problem, target, json)
    if not json:
        terminal.show_notes([*problem.notes, *left_out(instance, problem)])


def _report_written(
    problem: "Problem", path: Path, as_json: bool, more: dict[str, object] | None = None
) -> None:
    if as_json:
        print_json((more or {}) | {"path": str(path)} | _about(problem))
    else:
        terminal.say(f"Wrote {path}, a {_described(problem)}.")


def _about(problem: "Problem") -> dict[str, object]:
    return {"model": problem.model, "fingerprint": problem.fingerprint, "sizes": problem.sizes()}


def _described(problem: "Problem") -> str:
    return f"{problem.model} instance: {counts(problem.sizes())}"
