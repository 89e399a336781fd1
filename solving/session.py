"""Enforces time limits and Ctrl-C: work runs in a thread, while the caller watches the clock."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError
from chainhedge.core.options import Options, Progress
from chainhedge.core.parallel.executor import Executor, SerialExecutor
from chainhedge.core.parallel.interrupts import interrupts_deferred
from chainhedge.core.parallel.local import LocalExecutor
from chainhedge.core.problem import Problem
from chainhedge.core.result import Findings
from chainhedge.core.run import Budget, Run
from chainhedge.core.sheets import Tables
from chainhedge.core.system import usable_cores
from chainhedge.core.trace import Trace

Answer = TypeVar("Answer")

DEFAULT_WORKERS = 4
# How long work may take to wind up after its deadline or a Ctrl-C, before it is left behind.
GRACE_SECONDS = 1.0
TICK_SECONDS = 0.1
EXIT_SECONDS = 30.0


class Session:
    """One call of a public function: its budget, its progress, and whether it was interrupted."""

    def __init__(self, options: Options, budget: Budget) -> None:
        self.options, self.budget = options, budget
        self.interrupted = False
        # Whether the work was left behind inside a step that could not be cut short.
        self.overran = False
        self.task = "starting"
        self.run: Run | None = None
        self.trace: Trace | None = None
        # What a result records of the method, beside the options.
        self.settings: dict[str, Any] = {}
        self.tickers: list[Callable[[], None]] = []
        self._until_closed = ExitStack()
        self._cancelling = False

    def supervise(self, work: Callable[[], object]) -> None:
        """Run work until it ends or time is up."""
        errors: list[BaseException] = []
        done = threading.Event()

        def guarded() -> None:
            try:
                work()
            except StoppedError:
                pass
            except BaseException as error:  # raised again in the caller's thread
                errors.append(error)
            done.set()

        # From here on there may be a plan to lose, also while it is written up.
        self._until_closed.enter_context(interrupts_deferred(self._interrupt))
        give_up = self.budget.deadline + GRACE_SECONDS
        thread = threading.Thread(target=guarded, name="chainhedge", daemon=True)
        thread.start()
        while not done.is_set() and time.monotonic() < give_up:
            try:
                if not done.wait(TICK_SECONDS):
                    self._tick()
            except KeyboardInterrupt:
                self._interrupt()
            if self.interrupted:
                give_up = min(give_up, time.monotonic() + GRACE_SECONDS)
        self.overran = not done.is_set()
        if self.overran:
            # A thread that is inside a solver would abort the interpreter as it shuts down.
            atexit.register(thread.join, EXIT_SECONDS)
        if errors and not self.interrupted:
            raise errors[0]

    def answer(self, work: Callable[[], Answer]) -> Answer | None:
        """What supervised work returns, if it finishes."""
        answers: list[Answer] = []
        self.supervise(lambda: answers.append(work()))
        return answers[0] if answers else None

    def require(self, work: Callable[[], Answer]) -> Answer:
        """The same, for work without which there is nothing to report."""
        if (answer := self.answer(work)) is None:
            raise self.unfinished()
        return answer

    def unfinished(self) -> BaseException:
        """What to raise when there is not even part of an answer."""
        if self.interrupted:
            return KeyboardInterrupt()
        return StoppedError("no answer was found in time; allow more time")

    def why_no_plan(self) -> str:
        """The reason to give when the work was stopped too early."""
        if self.interrupted:
            return "the run was interrupted before it had a plan"
        more = "evaluations" if self.budget.evaluations_left <= 0 else "time"
        return f"no plan was found before the run stopped; allow more {more}"

    def record(self, problem: Problem, method: str, stop_reason: str) -> dict[str, Any]:
        """The fields that every result has."""
        if stop_reason == "time_limit" and self.budget.evaluations_left <= 0:
            stop_reason = "evaluations"
        currency = {"currency": problem.currency} if problem.currency else {}
        return {
            "model": problem.model,
            "fingerprint": problem.fingerprint,
            "method": method,
            "stop_reason": "interrupted" if self.interrupted else stop_reason,
            "seconds": self.budget.elapsed,
            "seed": self.options.seed,
            "options": self.options.recorded() | self.settings | currency,
            "warnings": tuple(problem.warnings),
        }

    def findings(self, problem: Problem, study: str, *, complete: bool, **fields: Any) -> Findings:
        """The answer of a study, from its `summary`, `figures`, `tables` and any `notes`."""
        fields |= {"tables": Tables(fields["tables"]), "notes": tuple(fields.get("notes", ()))}
        record = self.record(problem, study, "complete" if complete else "time_limit")
        return Findings(**fields, **record)

    def close(self) -> None:
        """Stop any work that was left behind, end the workers, and hand Ctrl-C back."""
        with self._until_closed:
            self._cancel()
            self.budget.executor.close()

    def _interrupt(self) -> None:
        self.interrupted = True
        self._cancel()

    def _cancel(self) -> None:
        # A signal may arrive inside `set`, whose lock cannot be taken twice.
        if not self._cancelling:
            self._cancelling = True
            self.budget.cancelled.set()

    def _tick(self) -> None:
        for ticker in self.tickers:
            ticker()
        if self.options.progress is None:
            return
        left = max(self.budget.time_left(), 0.0)
        progress = Progress(self.task, self.budget.elapsed, left if left < INF else None)
        if (run := self.run) is not None:
            sign = float(run.goal.criteria.signs[0])
            best, bound = (sign * v if abs(v) < INF else None for v in (run.value, run.bound))
            gap = run.gap if run.gap < INF else None
            progress = replace(progress, best=best, bound=bound, gap=gap)
        self.options.progress(progress)


@contextmanager
def open_session(
    options: Options, *, default_seconds: float = INF, reserve: float = 0.0
) -> Iterator[Session]:
    """A session whose workers end with it. `reserve` seconds are kept for writing up."""
    started = time.monotonic() if options.started is None else options.started
    limit = options.time_limit or (INF if options.limits_work else default_seconds)
    budget = Budget(
        started=started,
        deadline=started + limit - min(reserve, 0.2 * limit),
        rounds=options.generations,
        most_evaluations=options.evaluations or INF,
        repeatable=options.limits_work,
        gap=options.gap,
        rng=np.random.default_rng(options.seed),
    )
    executor = _executor(options, budget)
    threads = 1 if executor.remote else executor.size
    session = Session(options, replace(budget, executor=executor, threads=threads))
    try:
        yield session
    finally:
        session.close()


def _executor(options: Options, budget: Budget) -> Executor:
    def check_cancelled() -> None:
        if budget.cancelled.is_set():
            raise StoppedError

    if options.cluster is not None:
        from chainhedge.core.parallel.cluster import ClusterExecutor

        return ClusterExecutor(options.cluster, check_cancelled)
    # The machine's size must not decide a repeatable answer.
    workers = options.workers or (1 if budget.repeatable else min(usable_cores(), DEFAULT_WORKERS))
    return LocalExecutor(workers, check_cancelled) if workers > 1 else SerialExecutor()
