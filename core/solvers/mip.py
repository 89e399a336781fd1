"""Solves a MIP in a child process, because neither HiGHS nor SCIP can be relied on to stop."""

import atexit
import contextlib
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from ortools.math_opt import parameters_pb2

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import SolverError
from chainhedge.core.formulation import Program
from chainhedge.core.parallel.worker import Line, Worker
from chainhedge.core.solvers import mathopt
from chainhedge.core.solvers.mathopt import Verdict

SOLVERS = {"highs": parameters_pb2.SOLVER_TYPE_HIGHS, "scip": parameters_pb2.SOLVER_TYPE_GSCIP}
# The solver is asked to stop this long before the deadline, at which it is ended.
_MARGIN_SECONDS, _MARGIN_SHARE = 0.5, 0.1
_HIGHS_BOUND = re.compile(r"^ . +\d+ +\d+ +\d+ +[\d.]+% +(-?[\d.]+(?:e[-+]\d+)?) ")
# A MIP this small is solved five times sooner without sub-MIP heuristics and restarts.
MOST_COLUMNS_FOR_PLAIN_SEARCH = 1000
_HIGHS_EXTRAS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
)
_idle: list[Worker] = []


@dataclass(frozen=True)
class MipSolution:
    """The best solution known, and a proven bound."""

    verdict: Verdict = Verdict.LIMIT
    x: Floats | None = None
    bound: float = -INF


@dataclass(frozen=True)
class MipOptions:
    """How to solve. NaN entries of `hint` are left for the solver to complete."""

    gap: float = 1e-4
    solver: str = "highs"
    seed: int = 0
    hint: Floats | None = None


def solve_mip(
    program: Program,
    options: MipOptions,
    time_left: Callable[[], float],
    on_progress: Callable[[MipSolution], None] | None = None,
) -> MipSolution:
    """Solve until done or out of time. A solver that dies or is unsure gives way to the other."""
    best = MipSolution()
    for solver in (options.solver, *(name for name in SOLVERS if name != options.solver)):
        best = _attempt(program, replace(options, solver=solver), time_left, on_progress, best)
        if best.verdict is not Verdict.UNSURE:
            return best
    # Both may say only "infeasible or unbounded". Without costs, the first can be told apart.
    if not program.cost.any():
        raise SolverError("neither HiGHS nor SCIP could solve a mixed-integer program")
    free = solve_mip(replace(program, cost=np.zeros(program.size)), options, time_left)
    if free.verdict is Verdict.OPTIMAL:
        return replace(
            free, verdict=Verdict.UNBOUNDED if _has_ray(program) else Verdict.LIMIT, bound=-INF
        )
    return replace(free, bound=INF if free.verdict is Verdict.INFEASIBLE else -INF)


def _has_ray(program: Program) -> bool:
    from chainhedge.core.solvers.lp import WarmLp

    return WarmLp(program).solve().verdict is Verdict.UNBOUNDED


def _attempt(
    program: Program,
    options: MipOptions,
    time_left: Callable[[], float],
    on_progress: Callable[[MipSolution], None] | None,
    best: MipSolution,
) -> MipSolution:
    best, seconds = replace(best, verdict=Verdict.LIMIT), time_left()
    if seconds <= 0:
        return best
    stop_at = time.time() + seconds - min(_MARGIN_SECONDS, _MARGIN_SHARE * seconds)
    worker = _idle.pop() if _idle else Worker()
    with (
        tempfile.TemporaryDirectory(prefix="chainhedge-") as scratch,
        contextlib.ExitStack() as busy,
    ):
        busy.callback(worker.close)
        worker.start(_solve, program, options, stop_at, Path(scratch) / "solutions")
        reported = best
        while time_left() > 0:
            if (event := worker.next_event(0.02)) is None:
                if on_progress is not None and reported is not best:
                    on_progress(reported := best)
                continue
            if event.kind in ("died", "failed"):
                return replace(best, verdict=Verdict.UNSURE)
            news: MipSolution = event.value
            best = MipSolution(
                news.verdict, best.x if news.x is None else news.x, max(best.bound, news.bound)
            )
            if event.kind == "done":
                busy.pop_all()
                _idle.append(worker)
                break
    return best


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


def _solve(
    line: Line, program: Program, options: MipOptions, stop_at: float, log: Path
) -> MipSolution:
    model = mathopt.to_model(program)
    parameters = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=options.gap,
        absolute_gap_tolerance=0,
        random_seed=options.seed % 2**31,
    )
    if stop_at < time.time() + 1e9:
        parameters.time_limit.FromTimedelta(timedelta(seconds=max(stop_at - time.time(), 0.01)))
    if program.size <= MOST_COLUMNS_FOR_PLAIN_SEARCH:
        for option in _HIGHS_EXTRAS:
            parameters.highs.bool_options[option] = False
        if options.solver == "scip":
            parameters.cuts = parameters.heuristics = parameters_pb2.EMPHASIS_OFF
    # HiGHS has no callbacks here, but it can write each improving solution to a file.
    parameters.highs.bool_options["mip_improving_solution_save"] = True
    parameters.highs.bool_options["mip_improving_solution_report_sparse"] = True
    parameters.highs.string_options["mip_improving_solution_file"] = str(log)
    read_so_far = 0

    def on_log(lines: list[str]) -> None:
        nonlocal read_so_far
        if log.exists() and log.stat().st_size > read_so_far:
            with log.open() as file:
                file.seek(read_so_far)
                text = file.read()
            read_so_far += len(text)
            for x in _improving_solutions(text, program.size):
                line.send(MipSolution(x=x))
        for found in filter(None, map(_HIGHS_BOUND.match, lines)):
            # The log rounds to ten digits.
            line.send(MipSolution(bound=float(found[1]) - 1e-9 * abs(float(found[1]))))

    watch = on_log if options.solver == "highs" else None
    result = mathopt.solve_once(
        model, SOLVERS[options.solver], parameters, hint=options.hint, on_log=watch
    )
    verdict = mathopt.verdict_of(result)
    if verdict is Verdict.UNSURE:
        return MipSolution(verdict)
    found = [s.primal_solution for s in result.solutions if s.HasField("primal_solution")]
    x = mathopt.to_array(found[0].variable_values) if found and mathopt.has_plan(result) else None
    bound = INF if verdict is Verdict.INFEASIBLE else result.termination.objective_bounds.dual_bound
    return MipSolution(verdict, x, bound)


def _improving_solutions(text: str, size: int) -> Iterator[Floats]:
    """The last solution in HiGHS's sparse format, if it is complete."""
    header, *entries = text.rpartition("# Columns ")[2].split("\n")[:-1] or [""]
    with contextlib.suppress(ValueError, IndexError):
        if len(entries) == -int(header):
            x = np.zeros(size)
            for entry in entries:
                *_, value, column = entry.split()
                x[int(column)] = float(value)
            yield x
