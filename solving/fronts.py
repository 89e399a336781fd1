"""Finds a Pareto front."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chainhedge.core.archive import Archive, spans
from chainhedge.core.arrays import INF, Floats
from chainhedge.core.directions import simplex_lattice
from chainhedge.core.errors import MethodError, SolverError, UnboundedError
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.parallel.executor import Executor, SerialExecutor, Shared
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.core.sheets import Row
from chainhedge.core.trace import Trace
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact import augmecon
from chainhedge.exact.augmecon import Answer, Question
from chainhedge.heuristics.decoder import Decoder
from chainhedge.heuristics.parameters import Nsga2
from chainhedge.solving.cost_caps import CostCap, TrueCosts, enough_cap
from chainhedge.solving.feasibility import is_feasible
from chainhedge.solving.limits import LimitedSearch
from chainhedge.solving.methods import Method, Solver, auto, fallback_method, hybrid_for_front
from chainhedge.solving.named_methods import Named, SpaceSearch
from chainhedge.solving.prepare import Prepared, prepare, with_costs_capped
from chainhedge.solving.second_process import second_process
from chainhedge.solving.session import Session
from chainhedge.solving.solve import optimise
from chainhedge.solving.spaces import note_failure, run_search, space_on

if TYPE_CHECKING:
    from chainhedge.heuristics.nsga2 import FrontSearch

# Levels of each limited objective, or weight vectors, by the number of objectives.
USUAL_LEVELS = {2: 20, 3: 10, 4: 6}
USUAL_WEIGHTS = {2: 20, 3: 45, 4: 56}
TCHEBYCHEFF_AUGMENTATION = 0.01
# Most solves are quick, so each may take this many times its even share of the time.
GENEROSITY = 3.0
# Workers take a second to start, so by default they are used only for work longer than this.
SECONDS_WORTH_SPREADING = 4.0


@dataclass(frozen=True)
class _Task:
    goal: Goal
    share: float
    seconds: float
    gap: float
    rounds: int | None
    seed: int


class _Solved(NamedTuple):
    """The best plan found for a goal, and whether it, or that there is none, is proven."""

    outcome: Outcome | None
    proven: bool
    notes: list[str]


class FrontRun:
    """The search for one front. What it has found so far is always in `archive`."""

    def __init__(self, session: Session, problem: Problem, criteria: Criteria) -> None:
        self._session, self._given, self._budget = session, problem, session.budget
        self._criteria = criteria
        self._executor: Executor = SerialExecutor()
        self.archive = Archive(criteria)
        self.counts: dict[str, float] = {}
        self.notes: list[str] = []
        budget, archive = session.budget, self.archive
        self.trace = Trace(lambda: (budget.elapsed, budget.pace.evaluations, archive.losses))
        self.payoff: Floats | None = None
        # One row for each weight vector of a scalarisation.
        self.solves: list[Row] = []
        self.stop_reason = "time_limit"
        within = Run(Goal.of(criteria.objectives[0], criteria.limits), budget)
        self.limited = LimitedSearch(within, partial(optimise, problem), problem.currency)

    def find(self, method: Named, points: int | None, weights: Floats | None) -> None:
        """Raises `StoppedError` when time runs out."""
        if self._given.why_infeasible():
            self.stop_reason = "infeasible"
            return
        prepared = prepare(self._given)
        try:
            self._find(prepared, method, points, weights)
        except MethodError as error:
            if not len(self.archive):
                raise
            note_failure(error, self.notes.append)
            self.stop_reason = "error"
        except UnboundedError:
            if feasible := is_feasible(prepared.scaled, self._budget):
                raise
            self.stop_reason = "time_limit" if feasible is None else "infeasible"
        except SolverError as error:
            if not len(self.archive):
                raise
            self.notes.append(f"the search ended early, because {error}")
            self.stop_reason = "stalled"

    def restored(self, outcome: Outcome) -> Outcome:
        """One of the plans found, in the user's units and at the true costs."""
        losses = self._criteria.losses(outcome)
        weights = 1 / np.where(losses == 0, 1.0, np.abs(losses))
        goal = Goal(self._criteria, 1e-3 * weights, None, weights, losses)
        return self._true_costs.of(outcome, goal)

    def _find(
        self, prepared: Prepared, method: Named, points: int | None, weights: Floats | None
    ) -> None:
        if self._criteria.limits:
            within = self.limited.meet()
            if within.bound == INF:
                self.stop_reason = "infeasible"
                return
            # A search may never come upon a plan that meets tight limits.
            if within.incumbent is not None and not isinstance(method, str):
                self.archive.add(
                    replace(within.incumbent, plan=within.incumbent.plan / prepared.plan_scale)
                )
        level = enough_cap(prepared, self._criteria, self._budget)
        self._problem = with_costs_capped(prepared, level.unit, level.cap)
        self._true_costs = TrueCosts(prepared, level, Budget())
        self._solver = Shared(_GoalSolver(self._problem))
        if isinstance(method, str):
            self._solve_goals(method, points, weights)
        elif isinstance(method, SpaceSearch):
            self._search(method, prepared, level)
        elif isinstance(method, Nsga2):
            self._breed(method)

    def _solve_goals(self, method: str, points: int | None, weights: Floats | None) -> None:
        count = len(self._criteria)
        if method == "augmecon2":
            self._augmecon2(points or USUAL_LEVELS[count])
        else:
            self._scalarise(method, simplex_lattice(count, points or USUAL_WEIGHTS[count]), weights)

    def _search(self, method: SpaceSearch, prepared: Prepared, level: CostCap) -> None:
        run = Run(Goal(self._criteria, np.ones(len(self._criteria))), self._budget)
        run.counts, run.trace = self.counts, self.trace
        run_search(method, space_on(prepared, run, self.archive, level), run)
        self.stop_reason = run.stop_reason

    def _breed(self, parameters: Nsga2) -> None:
        task = partial(_island, self._problem, self._criteria, parameters)
        with second_process(self.archive, task, self._budget, self.notes.append):
            search = _evolution(self._problem, self.archive, self._budget, parameters, self.trace)
            self.counts = search.counts
            self.stop_reason = search.run()

    def _augmecon2(self, points: int) -> None:
        payoff = self._payoff(points ** (len(self._criteria) - 1))
        if payoff is None:
            return
        levels, weights = augmecon.even_grid(payoff, points)
        self.counts["grid cells"] = cells = augmecon.cell_count(levels)
        augmecon.sweep_grid(self._answer, levels, weights, self._executor.size)
        made = self.counts["solves"] - self.counts["payoff solves"]
        self.counts["solves saved"] = cells - made
        self.stop_reason = "complete"

    def _scalarise(self, method: str, lattice: Floats, given: Floats | None) -> None:
        """Given weights apply to the objectives as they are; the lattice to normalised ones."""
        weights, ideal = given, None
        if given is None or method == "tchebycheff":
            pending = len(lattice if given is None else given)
            payoff = self._payoff(pending, ends_only=given is not None)
            if payoff is None:
                return
            if given is None:
                # The payoff table has the lattice's corners already.
                inner = lattice[lattice.max(axis=1) < 1]
                weights = (inner + 1e-5) / spans(payoff)
            ideal = payoff.min(axis=0)
        assert weights is not None
        goals = [
            Goal(self._criteria, row)
            if method == "weighted"
            else Goal(self._criteria, TCHEBYCHEFF_AUGMENTATION * row, None, row, ideal)
            for row in weights
        ]
        if given is not None:
            self.archive.keep(np.zeros(len(self.archive), np.bool_))
        step = self._executor.size
        for start in range(0, len(goals), step):
            solved = self._solve(goals[start : start + step], len(goals) - start)
            for row, (outcome, proven, _) in zip(weights[start:], solved, strict=False):
                if outcome is not None:
                    shares = row / row.sum()
                    self.solves.append({"weights": shares, "outcome": outcome, "proven": proven})
                elif proven:
                    self.stop_reason = "infeasible"
                    return
        self.stop_reason = "complete"

    def _payoff(self, pending: int, *, ends_only: bool = False) -> Floats | None:
        started = time.monotonic()
        count = len(self._criteria)
        proofs: list[bool] = []

        def answer(questions: Sequence[Question]) -> list[Answer]:
            # The ends set the scale of everything else, so each gets the time of several cells.
            favoured = [replace(q, pending=count**2 + q.pending // 8) for q in questions]
            answers = self._answer(favoured)
            proofs.extend(each.proven for each in answers)
            return answers

        if ends_only:
            ends = [Question(axis, np.full(count, INF), pending) for axis in np.eye(count)]
            found = [each.losses for each in answer(ends)]
            self.payoff = None if any(each is None for each in found) else np.array(found)
        else:
            self.payoff = augmecon.payoff_table(answer, count, pending)
        if self.payoff is None:
            self.stop_reason = "infeasible" if proofs[0] else "time_limit"
            return None
        self.counts["payoff solves"] = len(proofs)
        if not ends_only:
            rows_proven = np.reshape(proofs, (count, -1)).all(axis=1)
            for row in self.payoff[rows_proven]:
                self.archive.proven[(self.archive.losses <= row).all(axis=1)] = True
        options = self._session.options
        slow = (time.monotonic() - started) / len(proofs) * pending > SECONDS_WORTH_SPREADING
        # Evaluations are counted in this process alone.
        if (options.workers or options.cluster or slow) and not options.evaluations:
            self._executor = self._budget.executor
        return self.payoff

    def _answer(self, questions: Sequence[Question]) -> list[Answer]:
        goals = [
            Goal(self._criteria, q.weights, q.limits if (q.limits < INF).any() else None)
            for q in questions
        ]
        return [
            Answer(None if outcome is None else self._criteria.losses(outcome), proven)
            for outcome, proven, _ in self._solve(goals, questions[0].pending)
        ]

    def _solve(self, goals: Sequence[Goal], pending: int) -> list[_Solved]:
        budget = self._budget
        budget.check()
        # Until there is one plan, nothing else is worth saving time for.
        turns = max(pending / self._executor.size, 1.0)
        share = GENEROSITY / (turns + GENEROSITY - 1) if len(self.archive) else 0.3
        seeds = budget.rng.integers(2**62, size=len(goals)).tolist()
        tasks = [
            _Task(goal, share, share * budget.time_left(), budget.gap, budget.rounds, seed)
            for goal, seed in zip(goals, seeds, strict=True)
        ]
        if self._executor is budget.executor and self._executor.size > 1:
            done = dict(self._executor.map(_solve_task, self._solver, tasks))
        else:
            done = dict(enumerate(_solve_task(self._solver.state, task, budget) for task in tasks))
        for index, (outcome, proven, notes) in sorted(done.items()):
            self.notes += notes
            self.counts["solves"] = self.counts.get("solves", 0) + 1
            if outcome is not None:
                self.archive.add(outcome, proven=proven and bool(goals[index].weights.all()))
        self.trace.record()
        self._session.task = f"{self.counts['solves']:.0f} solves, {len(self.archive)} points"
        return [done[index] for index in range(len(goals))]


def _evolution(
    problem: TwoStage, archive: Archive, budget: Budget, parameters: Nsga2, trace: Trace
) -> "FrontSearch":
    from chainhedge.heuristics.nsga2 import FrontSearch

    return FrontSearch(Decoder(problem, archive, budget, hybrid_for_front), parameters, trace)


def _island(
    problem: TwoStage, criteria: Criteria, parameters: Nsga2, budget: Budget
) -> tuple[Archive, Callable[[], str]]:
    """A second population, for a second process."""
    archive, unread = Archive(criteria), Trace(lambda: (0.0, 0, INF))
    return archive, _evolution(problem, archive, budget, parameters, unread).run


class _GoalSolver:
    """Solves one goal after another, each from the plans of those before it."""

    def __init__(self, problem: TwoStage) -> None:
        self._solver, self._known = Solver(problem), list[Outcome]()
        method = auto(problem, "highs", lambda _: None)
        # The cores go to the front's points, and an earlier plan is start enough for a MIP.
        self._method = Method(None if method.mip_solver else method.search, method.mip_solver)

    def solve(self, goal: Goal, budget: Budget) -> _Solved:
        run = Run(goal, budget)
        if not self._known:
            run.extend_until_plan()
        for outcome in self._known:
            run.offer(outcome)
        for method in (self._method, fallback_method(self._solver.problem, self._method)):
            run.refuted = False
            try:
                self._solver.solve(run, method)
            except SolverError as error:
                run.note(f"a solve was cut short, because {error}")
                run.refuted = True
            if not run.refuted:
                break
        best = run.incumbent or run.fallback
        best = best if best and goal.criteria.admits(best) else None
        if best is not None and all(best is not each for each in self._known[-1:]):
            self._known = [*self._known[-300:], best]
        return _Solved(best, run.closed, run.notes)


def _solve_task(solver: "_GoalSolver", task: _Task, outer: Budget | None = None) -> _Solved:
    alone = Budget(gap=task.gap, rounds=task.rounds, repeatable=task.rounds is not None)
    limits = alone if outer is None else outer.portion(task.share)
    deadline, rng = time.monotonic() + task.seconds, np.random.default_rng(task.seed)
    return solver.solve(task.goal, replace(limits, deadline=deadline, parent=outer, rng=rng))
