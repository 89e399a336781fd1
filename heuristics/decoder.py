"""Turns a genome and a preference into a plan on the front."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from chainhedge.core.archive import Archive, spans
from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import StoppedError
from chainhedge.core.evaluation import evaluate
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.diving import round_amounts
from chainhedge.heuristics.evaluator import with_amounts_refitted
from chainhedge.heuristics.tuning import FRONT

# The weight of the plain sum beside the largest distance, which rules out weakly efficient plans.
AUGMENTATION = 1e-3


class Decoder:
    """Along a front the amounts change while the choices stay, so the master LP sets them.

    A preference is a point in the archive's normalised space. The LP finds the amounts that go
    furthest beyond that point on all objectives at once.
    """

    def __init__(
        self,
        problem: TwoStage,
        archive: Archive,
        budget: Budget,
        search: Callable[[Decomposition], None],
    ) -> None:
        self._search = search
        self._problem, self.archive, self.budget = problem, archive, budget
        self.counts: dict[str, float] = {}
        integer = problem.integer_recourse
        self.linear = linear_relaxation(problem) if integer else problem
        # With integer recourse, the relaxation's own front guides until there is a real one.
        self._linear_archive = Archive(archive.criteria) if integer else archive
        self._recourse_of: dict[bytes, tuple[Outcome, Floats]] = {}
        self._ideal, self._span = np.zeros(len(archive.criteria)), np.ones(len(archive.criteria))
        run = self._run(Goal(archive.criteria, self._span), budget)
        self._decomposition = Decomposition(self.linear, run)
        self._decomposition.listeners.append(self._linear_archive.add)

    def rescale(self) -> None:
        """Fit the normalised space to the archive as it now stands."""
        _, losses = self.members()
        self._ideal, self._span = losses.min(axis=0), spans(losses)

    def position_of(self, losses: Floats) -> Floats:
        """Where some losses lie in the normalised space."""
        return (losses - self._ideal) / self._span

    def members(self) -> tuple[list[Outcome], Floats]:
        """The non-dominated plans that genomes can be taken from, with their losses."""
        archive = self.archive if len(self.archive) else self._linear_archive
        return archive.members()

    def towards(self, preference: Floats) -> Goal:
        """The goal of a preference."""
        weights, target = 1 / self._span, self._ideal + preference * self._span
        return Goal(self.archive.criteria, AUGMENTATION * weights, None, weights, target)

    def weighted(self, weights: Floats) -> Goal:
        """The goal of some weights on the normalised objectives."""
        return Goal(self.archive.criteria, (weights + AUGMENTATION * 0.1) / self._span)

    def search(self, goal: Goal, share: float, rounds: int, *, needs_plan: bool = False) -> Run:
        """Search all genomes for one goal, from the archive's best plan for it."""
        budget = self.budget.portion(share)
        budget = replace(budget, rounds=rounds) if needs_plan else budget.with_rounds(rounds)
        run = self._run(goal, budget)
        listeners = self._decomposition.listeners[:]
        outcomes, losses = self.members()
        if outcomes:
            run.offer(outcomes[int(np.argmin([goal.value_of(each) for each in losses]))])
        self._decomposition.set_run(run)
        with suppress(StoppedError):
            self._search(self._decomposition)
        self._decomposition.listeners = listeners
        if run.incumbent is not None and self.linear is self._problem:
            self.archive.add(run.incumbent, proven=run.closed and bool(goal.weights.all()))
        elif run.incumbent is not None:
            self._with_integer_recourse(run.incumbent, goal)
        return run

    def decode(self, genome: Bools, preference: Floats) -> Floats | None:
        """The losses of a genome's plan for a preference; None if it has none.

        A plan whose bounds on all objectives the archive already covers is not evaluated, and
        those bounds stand in for its losses.
        """
        decomposition = self._decomposition
        goal = self.towards(preference)
        run = self._run(goal, self.budget)
        run.count("genomes screened")
        decomposition.set_run(run)
        (lower, upper), losses = decomposition.box(genome), None
        for _ in range(FRONT.rounds_of_cuts):
            point = decomposition.solve_master(lower, upper)
            if point.bound == INF:
                break
            if self.archive.covers(losses := decomposition.master.losses_at(point)):
                break
            if len(decomposition.fractional(point.plan)):
                round_amounts(decomposition, point, lower, upper)
                break
            if not decomposition.evaluate(point.plan, point).new_cuts:
                break
        if run.incumbent is None:
            return None if point.bound == INF else losses
        losses = goal.criteria.losses(run.incumbent)
        if self.linear is self._problem or not self._is_promising(run.incumbent):
            return losses
        return self._with_integer_recourse(run.incumbent, goal)

    def _is_promising(self, estimate: Outcome) -> bool:
        """Whether a plan may join the front, and is not just next to one with its own genome."""
        archive, choices = self.archive, self._problem.choices
        losses = archive.criteria.losses(estimate)
        outcomes, known = archive.members()
        margin = self._span * FRONT.least_spacing / (len(archive) + 10)
        near = np.flatnonzero((np.abs(known - losses) <= margin).all(axis=1))
        return not archive.covers(losses) and not any(
            (outcomes[member].plan[choices] == estimate.plan[choices]).all() for member in near
        )

    def _with_integer_recourse(self, relaxed: Outcome, goal: Goal) -> Floats | None:
        """The losses with integer recourse, for the best amounts that it allows.

        That is dear. A genome that has been evaluated keeps that recourse, unless its relaxed
        plan promises more even with the excess over the relaxation that it had then.
        """
        problem, archive = self._problem, self.archive
        assert problem.integer_recourse is not None
        budget = replace(self.budget.portion(0.25 if archive.outcomes else 0.6), gap=1e-6)
        key = problem.genome_key(relaxed.plan)
        known, excess = self._recourse_of.get(key, (None, np.zeros(0)))
        best = known and (with_amounts_refitted(problem, known, goal, budget) or known)
        guess = relaxed if known is None else replace(relaxed, cost=relaxed.cost + excess)
        if best is None or (goal.value(guess) < goal.value(best) and self._is_promising(guess)):
            nearest = min(archive.outcomes, key=goal.value, default=None)
            known = problem.integer_recourse.solve(relaxed, budget, nearest and nearest.detail)
            if not known.feasible:
                return None
            archive.add(known)
            best = with_amounts_refitted(problem, known, goal, budget) or known
            excess = known.cost - relaxed.cost
        assert known is not None
        if best is not known and self._is_promising(best):
            best = known = evaluate(problem, best.plan, budget, hint=known.detail)
            archive.add(known)
        self._recourse_of[key] = known, excess
        return goal.criteria.losses(best)

    def _run(self, goal: Goal, budget: Budget) -> Run:
        run = Run(goal, budget)
        run.counts = self.counts
        return run
