"""The public functions that study a problem, its scenarios, or a plan."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Unpack

from chainhedge.core.errors import InputError
from chainhedge.core.objective import Objective
from chainhedge.core.options import (
    MOST_SAMPLES,
    OptionArguments,
    Options,
    require_one_of,
    require_whole,
)
from chainhedge.core.problem import (
    Limits,
    Objectives,
    Problem,
    limits_for,
    objective_for,
    one_or_several,
)
from chainhedge.core.solvers.mip_process import SOLVERS
from chainhedge.experiments import (
    information,
    reduction,
    stress as stress_test,
    sweeps,
    validation,
)
from chainhedge.experiments.comparison.contest import Contest, run_contest
from chainhedge.experiments.comparison.findings import findings
from chainhedge.experiments.edits import BASE, Case, cases_of
from chainhedge.experiments.validation import Design
from chainhedge.experiments.what_if import solve_cases
from chainhedge.files.cases import read_cases
from chainhedge.files.journal import Journal
from chainhedge.files.optima import read_optima
from chainhedge.files.plans import PlanLike, read_start
from chainhedge.problems.custom.problem import CustomProblem, as_problem
from chainhedge.results import Study
from chainhedge.solving.methods import METHODS
from chainhedge.solving.named_methods import FOR_FRONTS, FOR_PLANS, Named, is_mip, label_of, named
from chainhedge.solving.session import Session, open_session

COMPARE_SECONDS = 10.0
USUAL_METHODS = ("ga", "benders", "mip")
VALUE_GAP = 1e-6
DEFAULT_SECONDS = 60.0


def reduce_scenarios(
    problem: Problem | CustomProblem,
    count: int,
    objective: Objective | str = "0.5*mean + 0.5*cvar(tail=0.1)",
    **options: Unpack[OptionArguments],
) -> tuple[Problem, Study]:
    """The problem on `count` of its scenarios, the costly tail among them, and the effect."""
    require_whole("the number of scenarios", count, 1)
    with _session_on(problem, objective, options) as (session, stated, wanted):
        reduced, findings = reduction.reduce(session, stated, count, wanted)
    return reduced, Study.of(findings)


def value(
    problem: Problem | CustomProblem,
    objective: Objective | str = "mean",
    *,
    method: str = "auto",
    **options: Unpack[OptionArguments],
) -> Study:
    """What a perfect forecast is worth (EVPI), and what planning for uncertainty saves (VSS).

    `figures` has `sp`, `ws`, `eev`, `evpi` and `vss`, and `intervals` that hold their true values.
    The gap is 1e-6 unless given, because the last two are small differences of large numbers.
    """
    require_one_of("method", method, METHODS)
    options.setdefault("gap", VALUE_GAP)
    with _session_on(problem, objective, options) as (session, stated, wanted):
        return Study.of(information.value(session, stated, wanted, method))


def sweep(
    problem: Problem | CustomProblem,
    parameter: str,
    values: Sequence[float],
    objective: Objective | str = "mean",
    *,
    method: str = "auto",
    **options: Unpack[OptionArguments],
) -> Study:
    """Solve for each value of one parameter, and show where the plan changes.

    Args:
        problem: The problem.
        parameter: `tail` or `confidence`, for the objective's risk level; `weight`, for the
            weight of its terms other than the mean; a setting, which takes each value; or
            `table.column`, which is multiplied by each value.
        values: The values, in the order in which to solve them.
        objective: An objective, or its text. The plain mean gains a CVaR if that is varied.
        method: As for `solve`.
        **options: As for `solve`. The time limit is for all values together.
    """
    require_one_of("method", method, METHODS)
    numbers = [float(each) for each in values if isinstance(each, Real) and math.isfinite(each)]
    if not numbers or len(numbers) < len(values):
        raise InputError("a sweep needs one or more values, each a finite number")
    with _session_on(problem, objective, options) as (session, stated, wanted):
        return Study.of(sweeps.sweep(session, stated, wanted, parameter, numbers, method))


def what_if(
    problem: Problem | CustomProblem,
    cases: object,
    objective: Objective | str = "mean",
    *,
    limits: Limits = (),
    method: str = "auto",
    **options: Unpack[OptionArguments],
) -> Study:
    """Solve named cases, and say what changes in the plan, and what keeping the base plan costs.

    Args:
        problem: The base case.
        cases: A table with the columns case, action, column, where and value; or the path of one,
            or of an instance that has it as `what_if`.
        objective: An objective, or its text.
        limits: What every case's plan must meet, as for `solve`.
        method: `auto`, `ga`, `mip` or `benders`.
        **options: As for `solve`. The time limit is for all cases together.
    """
    require_one_of("method", method, METHODS)
    with _session_on(problem, objective, options) as (session, stated, wanted):
        every = [Case(BASE, stated), *cases_of(stated, read_cases(cases))]
        return Study.of(solve_cases(session, every, wanted, limits_for(stated, limits), method))


def stress(
    problem: Problem | CustomProblem,
    plan: PlanLike,
    objective: Objective | str = "mean",
    **options: Unpack[OptionArguments],
) -> Study:
    """Knock out each supplier, region, site or vehicle of a plan, alone and in pairs."""
    with _session_on(problem, objective, options) as (session, stated, wanted):
        return Study.of(stress_test.stress(session, stated, wanted, read_start(stated, plan)))


def validate(
    problem: Problem | CustomProblem,
    plan: PlanLike | None = None,
    objective: Objective | str = "mean",
    *,
    scenarios: Problem | CustomProblem | None = None,
    holdout: float | None = None,
    fresh: int = 2000,
    batches: int = 10,
    confidence: float = 0.95,
    method: str = "auto",
    **options: Unpack[OptionArguments],
) -> Study:
    """Evaluate a plan on unseen scenarios, with intervals for its cost and its optimality gap.

    Args:
        problem: The problem that the plan was built on.
        plan: Without one, the best plan for the scenarios that are not held out.
        objective: The mean and CVaRs, in any mix.
        scenarios: The same problem on other scenarios.
        holdout: The share of the problem's own scenarios to hold out. With neither this nor
            `scenarios`, fresh ones are drawn if the model can, and else half are held out.
        fresh: How many fresh scenarios to draw.
        batches: The most batches to solve for the gap.
        confidence: The level of the intervals.
        method: As for `solve`.
        **options: As for `solve`.
    """
    require_one_of("method", method, METHODS)
    require_whole("fresh", fresh, 2, MOST_SAMPLES)
    require_whole("batches", batches, 2, fresh)
    if not (0.5 <= confidence < 1 and (holdout is None or 0 < holdout < 1)):
        raise InputError(
            "confidence is from 0.5 to below 1, and holdout is a share between 0 and 1"
        )
    with _session_on(problem, objective, options) as (session, stated, wanted):
        other = None if scenarios is None else as_problem(scenarios)
        if other is not None and (other.model != stated.model or holdout is not None):
            raise InputError(
                "other scenarios must be of the same model, and leave nothing to hold out"
            )
        design = Design(other, holdout, fresh, batches, confidence)
        vector = None if plan is None else read_start(stated, plan).plan
        return Study.of(validation.validate(session, stated, wanted, vector, design, method))


def compare(
    problems: Mapping[str, Problem | CustomProblem],
    objective: Objectives = "mean",
    *,
    methods: Sequence[object] | Mapping[str, object] = USUAL_METHODS,
    seeds: int = 3,
    optima: Mapping[str, float] | str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    target: float = 0.01,
    **options: Unpack[OptionArguments],
) -> Study:
    """Run each method on each problem with several seeds, and test which is better.

    Args:
        problems: The problems, by name.
        objective: An objective, or its text. With a list of them, fronts are compared.
        methods: Whatever `solve` or `pareto` takes, in a list or by names of your own; `mip:scip`
            is the MIP on SCIP. By default `ga`, `benders` and `mip`; or `nsga2` and `augmecon2`.
        seeds: How many seeds, counting up from `seed`.
        optima: Known optima by name, or a CSV file with the columns instance and optimum.
        resume: A folder that keeps each finished run, so that none is made twice.
        target: For times to target, the share by which a run may miss the best value known.
        **options: As for `solve`, for each run, which has one core and by default 10 seconds.
            `workers` runs are made side by side; by default one, which times them best.
    """
    if not (isinstance(problems, Mapping) and problems and methods):
        raise InputError("a comparison needs a dict of problems by name, and at least one method")
    require_whole("seeds", seeds, 1, 10_000)
    if not (isinstance(target, Real) and 0 <= target < 1):
        raise InputError(f"the target is a fraction from 0 to below 1, not {target!r}")
    stated = {name: as_problem(problem) for name, problem in problems.items()}
    [wanted] = {tuple(one_or_several(problem, objective)) for problem in stated.values()}
    if optima is not None and len(wanted) > 1:
        raise InputError("known optima are for a comparison on one objective")
    if isinstance(optima, str | os.PathLike):
        optima = read_optima(Path(optima), wanted[0])
    given = Options(**options)
    seconds = given.time_limit or (None if given.limits_work else COMPARE_SECONDS)
    limits = replace(
        given, time_limit=seconds, workers=1, cluster=None, progress=None, started=None
    )
    labelled = _labelled(methods, of_fronts=len(wanted) > 1)
    mips = [label for label, each in labelled.items() if is_mip(each)]
    if mips and given.evaluations and not seconds:
        if methods is not USUAL_METHODS:
            raise InputError(f"{mips[0]} makes no evaluations, so it needs a time limit too")
        del labelled["mip"]
    contest = Contest(stated, wanted, labelled, seeds, limits, optima or {}, target)
    journal = Journal(None if resume is None else Path(resume))
    whole = replace(given, time_limit=None, evaluations=None, workers=given.workers or 1)
    with open_session(whole) as session:
        runs, resumed = run_contest(session, contest, journal.steps, journal.keep)
        return Study.of(findings(session, contest, runs, resumed))


def _labelled(
    methods: Sequence[object] | Mapping[str, object], *, of_fronts: bool
) -> dict[str, Named]:
    known = FOR_FRONTS if of_fronts else FOR_PLANS | {f"mip:{s}": f"mip:{s}" for s in SOLVERS}
    if of_fronts and methods is USUAL_METHODS:
        methods = ("nsga2", "augmecon2")
    if isinstance(methods, Mapping):
        return {str(label): named(method, known) for label, method in methods.items()}
    if not isinstance(methods, Iterable) or isinstance(methods, str):
        methods = [methods]
    labelled: dict[str, Named] = {}
    for method in (named(each, known) for each in methods):
        if labelled.setdefault(label := label_of(method), method) != method:
            raise InputError(f"two methods are called {label}; give them as a dict, by name")
    return labelled


@contextmanager
def _session_on(
    problem: Problem | CustomProblem, objective: Objective | str, options: OptionArguments
) -> Iterator[tuple[Session, Problem, Objective]]:
    with open_session(Options(**options), default_seconds=DEFAULT_SECONDS) as session:
        stated = as_problem(problem)
        yield session, stated, objective_for(stated, objective)
