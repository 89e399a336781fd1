"""Solves a MIP in a child process, because neither HiGHS nor SCIP can be relied on to stop."""

import atexit
import contextlib
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from ortools.math_opt import parameters_pb2

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.formulation import Program
from chainhedge.core.parallel.worker import Channel, Worker
from chainhedge.core.solvers import mathopt
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.system import GrowingLog, after_fork

SOLVERS = {"highs": parameters_pb2.SOLVER_TYPE_HIGHS, "scip": parameters_pb2.SOLVER_TYPE_GSCIP}
# The solver is asked to stop this long before the deadline, at which it is ended.
_MARGIN_SECONDS, _MARGIN_SHARE = 0.5, 0.1
_HIGHS_BOUND = re.compile(r"^ . +\d+ +\d+ +\d+ +[\d.]+% +(-?[\d.]+(?:e[-+]\d+)?) ")
FEASIBILITY_TOLERANCE = 1e-7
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
after_fork(_idle.clear)


@dataclass(frozen=True)
class MipSolution:
    """The best solution known, and a proven bound."""

    verdict: Verdict = Verdict.LIMIT
    x: Floats | None = None
    bound: float = -INF


@dataclass(frozen=True)
class MipOptions:
    """How to solve. `hint` is a solution to start from; its continuous columns may be NaN."""

    gap: float = 1e-4
    solver: str = "highs"
    seed: int = 0
    hint: Floats | None = None


def run_solver(
    program: Program,
    options: MipOptions,
    time_left: Callable[[], float],
    on_progress: Callable[[MipSolution], None] | None = None,
) -> MipSolution:
    """What one solver says when it is done or out of time. One that dies is unsure."""
    best, seconds = MipSolution(), time_left()
    if seconds <= 0:
        return best
    stop_at = time.time() + seconds - min(_MARGIN_SECONDS, _MARGIN_SHARE * seconds)
    worker = _free_worker()
    with contextlib.ExitStack() as scratch, contextlib.ExitStack() as busy:
        busy.callback(worker.close)
        worker.start(_solve, program, options, stop_at, _log_in(scratch))
        reported = best
        while time_left() > 0:
            if (event := worker.next_event(0.02)) is None:
                if on_progress is not None and reported is not best:
                    on_progress(reported := best)
                continue
            if event.kind in ("died", "failed"):
                return replace(best, verdict=Verdict.UNSURE)
            news: MipSolution = event.value
            x = best.x if news.x is None else news.x
            best = MipSolution(news.verdict, x, max(best.bound, news.bound))
            if event.kind == "done":
                busy.pop_all()
                _idle.append(worker)
                break
    return best


def _free_worker() -> Worker:
    """A worker that waits for work, or a new one. Some may have ended since their last MIP."""
    with contextlib.suppress(IndexError):
        while not (worker := _idle.pop()).alive:
            worker.close()
        return worker
    return Worker()


def _log_in(scratch: contextlib.ExitStack) -> Path | None:
    """A file for improving solutions. Without one, a solver that has to be ended leaves none."""
    try:
        # On Windows, a file cannot go while a solver has it open.
        folder = tempfile.TemporaryDirectory(prefix="chainhedge-", ignore_cleanup_errors=True)
    except OSError:
        return None
    return Path(scratch.enter_context(folder)) / "solutions"


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


def _solve(
    channel: Channel, program: Program, options: MipOptions, stop_at: float, log: Path | None
) -> MipSolution:
    model = mathopt.to_model(program)
    parameters = mathopt.parameters_for(stop_at - time.time())
    parameters.relative_gap_tolerance, parameters.absolute_gap_tolerance = options.gap, 0
    parameters.random_seed = options.seed % 2**31
    parameters.highs.double_options["mip_feasibility_tolerance"] = FEASIBILITY_TOLERANCE
    parameters.gscip.real_params["numerics/feastol"] = FEASIBILITY_TOLERANCE
    # To complete the integer columns of a hint, HiGHS solves a sub-MIP, and logs its bounds as if
    # they were the whole problem's. So such a hint is not passed on.
    hint = None if options.hint is None else np.clip(options.hint, program.lower, program.upper)
    if hint is not None and (hint[program.step == 1] % 1 != 0).any():
        hint = None
    if program.size <= MOST_COLUMNS_FOR_PLAIN_SEARCH:
        for option in _HIGHS_EXTRAS:
            parameters.highs.bool_options[option] = False
        if options.solver == "scip":
            parameters.cuts = parameters.heuristics = parameters_pb2.EMPHASIS_OFF
    # HiGHS has no callbacks here, but it can write each improving solution to a file.
    if log:
        parameters.highs.bool_options["mip_improving_solution_save"] = True
        parameters.highs.bool_options["mip_improving_solution_report_sparse"] = True
        parameters.highs.string_options["mip_improving_solution_file"] = str(log)
    solutions = GrowingLog(log) if log else None

    def on_log(lines: list[str]) -> None:
        for x in _improving_solutions(solutions.new_text() if solutions else "", program.size):
            channel.send(MipSolution(x=x))
        for found in filter(None, map(_HIGHS_BOUND.match, lines)):
            # The log rounds to ten digits.
            channel.send(MipSolution(bound=float(found[1]) - 1e-9 * abs(float(found[1]))))

    watch = on_log if options.solver == "highs" else None
    result = mathopt.solve_once(model, SOLVERS[options.solver], parameters, hint=hint, on_log=watch)
    verdict = mathopt.verdict_of(result)
    if verdict not in (Verdict.OPTIMAL, Verdict.LIMIT):
        return MipSolution(verdict)
    found = [s.primal_solution for s in result.solutions if s.HasField("primal_solution")]
    x = mathopt.to_array(found[0].variable_values) if found and mathopt.has_plan(result) else None
    return MipSolution(verdict, x, result.termination.objective_bounds.dual_bound)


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
