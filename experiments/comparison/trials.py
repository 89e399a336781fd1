"""One measured run in a process of its own."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError
from chainhedge.core.goal import Criteria
from chainhedge.core.objective import Objective
from chainhedge.core.options import Options
from chainhedge.core.parallel.worker import Channel, Event, Worker
from chainhedge.core.problem import Problem
from chainhedge.core.result import Frontier, Solution
from chainhedge.core.sheets import Row
from chainhedge.experiments.memory import PeakMemory
from chainhedge.solving.front_report import pareto
from chainhedge.solving.report import seconds_to_report
from chainhedge.solving.session import Session, open_session
from chainhedge.solving.solve import solve
from chainhedge.solving.trace_tables import front_history

# The fronts on the way to a run's last are kept with at most this many points each.
MOST_POINTS_ON_THE_WAY = 150


@dataclass(frozen=True)
class Trial:
    """What to run. The method is pickled, and one such as `mip:scip` also names the MIP solver."""

    instance: str
    label: str
    method: bytes
    objectives: Sequence[Objective]
    options: Options


def run_trial(problems: dict[str, Problem], trial: Trial) -> Row:
    """A fresh process keeps one run's warm solvers and memory out of the next one's figures."""
    event = _attempt(problems[trial.instance], trial)
    if event.kind == "died":
        event = _attempt(problems[trial.instance], trial)
    if event.kind == "done":
        return dict(event.value)
    if isinstance(event.value, InputError):
        return {"status": "refused", "reason": str(event.value)}
    reason = str(event.value or "the process died twice")
    return {"status": "failed", "error": True, "reason": reason}


def _attempt(problem: Problem, trial: Trial) -> Event:
    worker = Worker()
    try:
        worker.start(_measure, problem, trial)
        return worker.events.get()
    finally:
        worker.close()


def _measure(_: Channel, problem: Problem, trial: Trial) -> Row:
    with (
        PeakMemory() as memory,
        open_session(trial.options, reserve=seconds_to_report(problem)) as session,
    ):
        found, row = (_plan if len(trial.objectives) == 1 else _front)(session, problem, trial)
    errors = [note for note in found.notes if note.startswith("the search ended early")]
    return row | {
        "status": found.status,
        "seconds": found.seconds,
        "evaluations": session.budget.pace.evaluations,
        "error": bool(errors),
        "reason": found.reason or "; ".join(errors),
        "peak_memory_mb": memory.megabytes,
    }


def _plan(session: Session, problem: Problem, trial: Trial) -> tuple[Solution, Row]:
    method, solver = pickle.loads(trial.method), ""
    if isinstance(method, str):
        method, _, solver = method.partition(":")
    found = solve(session, problem, trial.objectives[0], method, solver=solver or "highs")
    assert session.run is not None
    sign = -1 if trial.objectives[0].maximised else 1
    history = [
        {
            "seconds": moment.seconds,
            "best": sign * moment.value if moment.value < INF else None,
            "bound": sign * moment.bound if abs(moment.bound) < INF else None,
            "evaluations": moment.evaluations,
        }
        for moment in session.run.history
    ]
    return found, {"objective": found.objective, "bound": found.bound, "history": history}


def _front(session: Session, problem: Problem, trial: Trial) -> tuple[Frontier, Row]:
    """Its `fronts` are losses, and the last of them is the one reported."""
    found = pareto(
        session, problem, Criteria(trial.objectives), pickle.loads(trial.method), None, None
    )
    assert session.trace is not None
    fronts = [
        {"seconds": each.seconds, "evaluations": each.evaluations, "losses": _some(each.best)}
        for each in front_history(session.trace)
    ]
    if found.points:
        points = Criteria(trial.objectives).signs * [point.objectives for point in found.points]
        fronts[-1]["losses"] = points.tolist()
    return found, {"fronts": fronts if found.points else []}


def _some(losses: Floats | float) -> list[list[float]]:
    ordered = sorted(np.asarray(losses).tolist())
    return [*ordered[: -1 : 1 + len(ordered) // MOST_POINTS_ON_THE_WAY], ordered[-1]]
