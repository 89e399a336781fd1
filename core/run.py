"""The budget that a method works within, and the run that holds what it has found."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Goal, relative_gap
from chainhedge.core.parallel.executor import Executor, SerialExecutor
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.trace import Trace

# Values this close are a tie, and a tie goes to the lower mean cost.
TIE = 1e-9
# A bound may lie this far above a plan, relative to its costs, since the plan's rows may be missed
# by as much. The two are then the same number. Any further, and the bound is wrong.
AGREEMENT = 1e-6
REFUTED = "a bound lay above the cost of a known plan, so it was dropped and sought again"


def never() -> bool:
    """A condition that does not arise."""
    return False


@dataclass
class Pace:
    """How many evaluations there have been, and how many seconds the latest one took."""

    evaluations: int = 0
    evaluation: float = 0.0


@dataclass(frozen=True)
class Budget:
    """The time, work, randomness and processes that methods may use."""

    started: float = field(default_factory=time.monotonic)
    deadline: float = INF
    rounds: int | None = None
    # The work ends when the pace has counted this many.
    most_evaluations: float = INF
    # Whether the answer must be the same on every run, so that nothing may race or hurry.
    repeatable: bool = False
    gap: float = 1e-4
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    executor: Executor = field(default_factory=SerialExecutor)
    # How many threads of this process one evaluation may use.
    threads: int = 1
    pace: Pace = field(default_factory=Pace)
    cancelled: threading.Event = field(default_factory=threading.Event)
    # Says when further work has lost its purpose, such as when another process has a proof.
    should_stop: Callable[[], bool] = never
    # A portion may go on into its parent's time for as long as `unfinished` says so.
    parent: "Budget | None" = None
    unfinished: Callable[[], bool] = never

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self.started

    @property
    def against_clock(self) -> bool:
        """Whether time matters more than an answer that repeats, so that nothing is waited for."""
        return not self.repeatable and self.deadline < INF

    @property
    def ignores_clock(self) -> bool:
        """Whether only a limit on work ends the run, so that its answer must repeat exactly."""
        return self.repeatable and self.deadline == INF

    @property
    def allows_second_process(self) -> bool:
        """Whether a second local process may work on the same question."""
        return self.executor.size > 1 and not self.executor.remote and not self.repeatable

    @property
    def evaluations_left(self) -> float:
        """How many more times the recourse may be solved."""
        return self.most_evaluations - self.pace.evaluations

    def time_left(self) -> float:
        """Seconds until the deadline; none once cancelled, or out of evaluations."""
        if self.cancelled.is_set() or self.should_stop():
            return 0.0
        left = self.deadline - time.monotonic() if self.evaluations_left > 0 else 0.0
        return self.parent.time_left() if left <= 0 and self.parent and self.unfinished() else left

    def check(self) -> None:
        """Raise `StoppedError` when there is no time left."""
        if self.time_left() <= 0:
            raise StoppedError

    def portion(self, fraction: float) -> "Budget":
        """The same budget, with a fraction of the remaining time and evaluations."""
        return replace(
            self,
            deadline=time.monotonic() + fraction * max(self.time_left(), 0.0),
            most_evaluations=self.pace.evaluations + fraction * self.evaluations_left,
            parent=self.parent or self,
            unfinished=never,
        )

    def overdue(self) -> "Budget":
        """The same budget with no time left, except for work that is unfinished."""
        return replace(self, deadline=-INF, parent=self.parent or self, unfinished=never)

    def with_rounds(self, most: int) -> "Budget":
        """The same budget, with at most this many generations or rounds of the tree."""
        return replace(self, rounds=most if self.rounds is None else min(most, self.rounds))


@dataclass(frozen=True)
class Moment:
    """The best value and the bound at one time. Both are infinite until there is one."""

    seconds: float
    evaluations: int
    value: float
    bound: float


class Run:
    """Holds the incumbent and the best proven bound for one goal, and their history."""

    def __init__(self, goal: Goal, budget: Budget) -> None:
        self.goal = goal
        self.budget = budget
        self.incumbent: Outcome | None = None
        # A poor plan, kept apart so as not to steer the search, for when time allows no other.
        self.fallback: Outcome | None = None
        self.value = INF
        self.bound = -INF
        # A method without a proof reports no bound, though its LPs may give one.
        self.proves = True
        # Only plans below this are sought.
        self.ceiling = INF
        # Set when a plan has shown the bound to be wrong. No bound counts until it is cleared.
        self.refuted = False
        self.history: list[Moment] = []
        self.notes: list[str] = []
        self.stop_reason = "time_limit"
        self.counts: dict[str, float] = {}
        self.trace = Trace(lambda: (budget.elapsed, budget.pace.evaluations, self.value))
        # Called after every change of the best plan or the bound.
        self.watchers: list[Callable[[Run], object]] = []
        # Plans and bounds may also arrive from another process, on a thread of their own.
        self._lock = threading.RLock()
        self._owner: int | None = None

    @property
    def gap(self) -> float:
        """The relative distance between the best plan and the bound."""
        return relative_gap(self.value, self.bound)

    @property
    def closed(self) -> bool:
        """Whether the best plan is proven within the gap, or no plan is proven to exist."""
        return self.bound >= self.cutoff and not (self.incumbent and self.incumbent.unconfirmed)

    @property
    def cutoff(self) -> float:
        """Plans that cannot get below this value are not worth finding."""
        if self.incumbent is None:
            return self.ceiling
        room = max(self.budget.gap * (1 - 1e-6), TIE) * self.goal.gap_scale(self.value)
        return min(self.value - room, self.ceiling)

    def offer(self, outcome: Outcome) -> float:
        """Keep an evaluated plan if it is the best so far. Returns its value."""
        value = self.goal.value(outcome)
        if value == INF:
            return value
        with self._lock:
            margin, best = TIE * abs(value), self.incumbent
            cheaper = best is not None and outcome.mean < best.mean - TIE * abs(best.mean)
            tied = best is not None and value <= self.value + margin
            surer = tied and best is not None and outcome.proven and not best.proven
            better = value < self.value - margin or (tied and (cheaper or surer))
            if better and self._is_open:
                self.value, self.incumbent = value, outcome
                self._record()
        return value

    def freeze(self) -> None:
        """Take nothing more from other threads, such as work that was left behind."""
        with self._lock:
            self._owner = threading.get_ident()

    def replace_incumbent(self, outcome: Outcome) -> None:
        """Take a closer evaluation of the best plan in its place, even if that is worse."""
        with self._lock:
            if self._is_open:
                self.value, self.incumbent = self.goal.value(outcome), outcome
                self._record()

    def drop_incumbent(self) -> None:
        """Forget the best plan."""
        with self._lock:
            if self._is_open:
                self.value, self.incumbent = INF, None

    def prove(self, bound: float) -> None:
        """Raise the bound. An infinite bound proves that there is no plan."""
        with self._lock:
            counts = (self.proves or bound == INF) and not self.refuted
            if bound > self.bound and counts and self._is_open:
                self.bound = bound
                self._record()

    def drop_bound(self) -> None:
        """Forget the bound, in the history too."""
        with self._lock:
            self.bound = -INF
            self.history[:] = [replace(moment, bound=-INF) for moment in self.history]

    def refute(self) -> None:
        """Drop the bound, and take no other from the work that gave it."""
        self.refuted = True
        self.drop_bound()
        self.note(REFUTED)

    def rounds(self) -> Iterator[int]:
        """Count a method's main loop, until the gap is closed or the budget's rounds are used."""
        for done in count():
            if self.closed:
                return
            if done == self.budget.rounds:
                self.finish("generations")
                return
            yield done

    @contextmanager
    def within(self, share: float, *, until_plan: bool = True) -> Iterator[None]:
        """A step that ends after a share of the time left, or as soon after as there is a plan."""
        whole = self.budget
        if share < 1:
            self.budget = whole.portion(share)
        if share < 1 and until_plan:
            self.extend_until_plan()
        try:
            with suppress(StoppedError):
                yield
        finally:
            self.budget = whole

    def findings(self) -> list[Outcome | float]:
        """The incumbent and the bound, as far as there are any, for another process."""
        return [*filter(None, [self.incumbent]), *[self.bound] * (self.bound > -INF)]

    def adopt(self, finding: Outcome | float) -> None:
        """Take in one of another process's findings."""
        if isinstance(finding, Outcome):
            self.offer(finding)
        else:
            self.prove(finding)

    def note(self, remark: str) -> None:
        """Tell the reader of the result something, once."""
        if remark not in self.notes:
            self.notes.append(remark)

    def finish(self, reason: str) -> None:
        """Say why a method has stopped by itself."""
        self.stop_reason = reason

    def for_goal(self, goal: Goal) -> "Run":
        """A run for another goal on the same budget. Its counts go here."""
        other = Run(goal, self.budget)
        other.counts = self.counts
        return other

    def on_relaxation(self, budget: Budget) -> "Run":
        """A run on a relaxation of this one's problem. Its bounds, counts and notes go here."""

        def pass_on(other: Run) -> None:
            if other.refuted:
                self.refute()
            self.prove(other.bound)

        other = Run(self.goal, budget)
        other.counts, other.notes, other.trace = self.counts, self.notes, self.trace
        other.watchers.append(pass_on)
        return other

    def extend_until_plan(self) -> None:
        """Go on past this portion of the time until there is a plan."""
        self.budget = replace(self.budget, unfinished=lambda: self.incumbent is None)

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a count of the work done."""
        self.counts[name] = self.counts.get(name, 0) + amount

    def count_evaluation(self, amount: int = 1) -> None:
        """The recourse of a plan has been solved in every scenario."""
        self.count("evaluations", amount)
        self.budget.pace.evaluations += amount

    def count_integer_evaluation(self) -> None:
        """That completes the evaluation of its relaxation, so it never passes the limit."""
        self.count_evaluation(int(self.budget.evaluations_left > 0))

    def operator(self, name: str) -> AbstractContextManager[None]:
        """One try of a search's operator, for the trace."""
        return self.trace.operator(name, lambda: self.value)

    @property
    def _is_open(self) -> bool:
        return self._owner in (None, threading.get_ident())

    def _record(self) -> None:
        if self.incumbent is not None and self.bound > self.value:
            if self.bound > self.value + self.goal.tolerance_at(self.incumbent, AGREEMENT):
                self.refute()
            else:
                self.bound = self.value
        moment = Moment(self.budget.elapsed, self.budget.pace.evaluations, self.value, self.bound)
        history = self.history
        # Every plan is kept, but a bound that creeps up is thinned to a few steps a second.
        soon = moment.seconds - max(0.05, 0.02 * moment.seconds)
        if len(history) > 1 and history[-2].value == moment.value and history[-2].seconds > soon:
            history.pop()
        history.append(moment)
        for watcher in self.watchers:
            watcher(self)
