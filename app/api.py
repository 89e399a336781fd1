"""The public functions that solve and evaluate."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import InputError
from chainhedge.core.extensions import StatusQuo
from chainhedge.core.goal import Criteria
from chainhedge.core.indicators import indicators, losses_of
from chainhedge.core.objective import Objective
from chainhedge.core.options import OptionArguments, Options, require_one_of, require_whole
from chainhedge.core.problem import Limits, Problem, limits_for, objective_for, objectives_for
from chainhedge.core.sheets import Tables, from_rows
from chainhedge.core.solvers.mip_process import SOLVERS
from chainhedge.files.plans import PlanLike, read_start
from chainhedge.problems.custom.problem import CustomProblem, as_problem
from chainhedge.results import Front, Result, checkpoint_writer
from chainhedge.solving import front_report, given_plans, solve as solving
from chainhedge.solving.given_plans import Start
from chainhedge.solving.named_methods import FOR_FRONTS, FOR_PLANS, named
from chainhedge.solving.plan_changes import compared_with
from chainhedge.solving.report import seconds_to_report
from chainhedge.solving.session import open_session

if TYPE_CHECKING:
    from pandas import DataFrame

# Whoever asks for checkpoints will also save the report, within the same time limit.
SECONDS_TO_SAVE = 0.4


def solve(
    problem: Problem | CustomProblem,
    objective: Objective | str = "mean",
    *,
    limits: Limits = (),
    method: object = "auto",
    start: PlanLike | None = None,
    solver: str = "highs",
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Unpack[OptionArguments],
) -> Result:
    """Find the best plan, with a proof of how near the best it is.

    Ctrl-C returns the best plan so far. An infeasible problem gives a result with that status.
    If the tables say what is in place today, the result is set against that plan, `"today"`.

    Args:
        problem: From `load`, `from_tables` or `generate`, or a problem of your own.
        objective: An objective, or its text.
        limits: What the plan must meet, such as `"service >= 98%"`, `"cvar(tail=0.1) <= 1.2e6"`
            or `"budget <= 50000"`. The table `limits` then says what each costs.
        method: `auto`, `ga`, `mip`, `benders`, `plain-ga`, `annealing`, `tabu` or `lns`, with any
            settings as in `ga(population=50)`; a parameter object such as `Genetic`; a pymoo
            algorithm; or an object with `search(space, rng)`.
        start: A plan to start from: a result, the path of one, or the plan's tables.
        solver: The MIP solver, `highs` or `scip`.
        checkpoint: A folder whose `result.json` gets the best plan whenever it improves.
        **options: `time_limit`, `generations`, `evaluations`, `gap`, `seed`, `workers`, `cluster`,
            `progress`.
    """
    chosen = named(method, FOR_PLANS)
    require_one_of("solver", solver, tuple(SOLVERS))
    given, problem = _from_now(options), as_problem(problem)
    wanted, limits = objective_for(problem, objective), limits_for(problem, limits)
    seconds = solving.default_seconds(chosen, limits)
    reserve = seconds_to_report(problem) + (0.0 if checkpoint is None else SECONDS_TO_SAVE)
    with open_session(given, default_seconds=seconds, reserve=reserve) as session:
        first = None if start is None else read_start(problem, start, to_search=True)
        today = None
        if isinstance(problem, StatusQuo) and (in_place := problem.today()) is not None:
            today = given_plans.evaluate(session, problem, wanted, Start(in_place))
            if (
                chosen == "auto"
                and not first
                and (kept := problem.today(within_rules=True)) is not None
            ):
                first = Start(kept, asked_for=False)
        solution = solving.solve(
            session,
            problem,
            wanted,
            chosen,
            limits=limits,
            solver=solver,
            start=first,
            checkpoint=None if checkpoint is None else checkpoint_writer(checkpoint),
        )
    return Result.of(compared_with(problem, solution, today) if today and today.plan else solution)


def evaluate(
    problem: Problem | CustomProblem,
    plan: PlanLike,
    objective: Objective | str = "mean",
    *,
    against: PlanLike | None = None,
    **options: Unpack[OptionArguments],
) -> Result:
    """Evaluate a given plan under the cheapest recourse in every scenario.

    A plan that breaks a rule raises `InputError`. One that cannot serve some scenario gives a
    result with the status `infeasible`.

    Args:
        problem: The problem.
        plan: A result, the path of one, or the plan's tables as files or in memory.
        objective: An objective, or its text.
        against: Today's plan. The result then has the changes and the savings.
        **options: As for `solve`.
    """
    given, problem = _from_now(options), as_problem(problem)
    wanted = objective_for(problem, objective)
    with open_session(given) as session:
        plans = [read_start(problem, each) for each in (plan, against) if each is not None]
        new, *today = (given_plans.evaluate(session, problem, wanted, each) for each in plans)
    return Result.of(compared_with(problem, new, *today) if today and today[0].plan else new)


def pareto(
    problem: Problem | CustomProblem,
    objectives: Sequence[Objective | str],
    *,
    limits: Limits = (),
    method: object = "nsga2",
    points: int | None = None,
    weights: Sequence[Sequence[float]] | None = None,
    **options: Unpack[OptionArguments],
) -> Front:
    """Find the plans that no other beats on every objective.

    A time limit or Ctrl-C gives the front so far.

    Args:
        problem: The problem.
        objectives: Two to four objectives, or their texts.
        limits: What every plan must meet, as for `solve`.
        method: A search: `nsga2`, `nsga3`, `moead`, `sms-emoa`, an `Nsga2`, a pymoo algorithm, or
            an object with `search(space, rng)`. Or `augmecon2`, `weighted` or `tchebycheff`.
        points: How many points a search keeps, how many levels `augmecon2` gives each limit, or
            how many weight vectors the other two try.
        weights: For `weighted` and `tchebycheff`: vectors that weigh the objectives as they are,
            in place of an even spread over normalised objectives.
        **options: As for `solve`. The time limit is 30 seconds for a search, and 300 for the rest.
    """
    chosen = named(method, FOR_FRONTS)
    given, problem = _from_now(options), as_problem(problem)
    wanted = Criteria(objectives_for(problem, objectives), limits_for(problem, limits))
    if points is not None:
        require_whole("points", points, 2, 100_000)
    vectors = None if weights is None else _weight_vectors(weights, len(wanted), chosen)
    seconds = 300.0 if isinstance(chosen, str) else 30.0
    with open_session(given, default_seconds=seconds, reserve=SECONDS_TO_SAVE) as session:
        return Front.of(front_report.pareto(session, problem, wanted, chosen, points, vectors))


def compare_fronts(*compared: Front) -> "DataFrame":
    """The hypervolume and IGD+ of some fronts over the same objectives.

    Objectives are scaled from 0 to 1 over the non-dominated points of all the fronts together.
    Those points are IGD+'s target, and the hypervolume's reference point is 1.1 on every axis.
    """
    alike = len({front.expressions for front in compared}) == 1
    if not (alike and all(front.points for front in compared)):
        raise InputError("fronts to compare need points, and the same objectives in the same order")
    losses = [losses_of(f.expressions, [point.objectives for point in f.points]) for f in compared]
    rows = ({"method": f.method} | row for f, row in zip(compared, indicators(losses), strict=True))
    return Tables({"indicators": from_rows(rows)})["indicators"]


def _from_now(options: OptionArguments) -> Options:
    """Stating a problem and building its arrays count towards the time limit too."""
    given = Options(**options)
    return replace(given, started=time.monotonic()) if given.started is None else given


def _weight_vectors(weights: Sequence[Sequence[float]], count: int, method: object) -> Floats:
    if method not in ("weighted", "tchebycheff"):
        raise InputError("weights are for the methods weighted and tchebycheff")
    with suppress(TypeError, ValueError):
        vectors = np.array(weights, dtype=np.float64, ndmin=2)
        valid = vectors.shape[1:] == (count,) and (np.isfinite(vectors) & (vectors >= 0)).all()
        if valid and vectors.any(axis=1).all():
            return vectors
    raise InputError(f"each weight vector needs {count} numbers, none negative and not all 0")
