"""Turns a genome and a preference into a plan on the front."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chainhedge.core.archive import Archive, spans
from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Goal
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.core.variant import Relaxed
from chainhedge.exact.decomposition import Decomposition
from chainhedge.heuristics.campaign import Campaign, Emphasis
from chainhedge.heuristics.dive import round_amounts
from chainhedge.heuristics.realisation import polished

# The weight of the plain sum beside the largest distance, which rules out weakly efficient plans.
AUGMENTATION = 1e-3
ROUNDS_OF_CUTS = 6


class Completion:
    """Along a front the amounts change while the choices stay, so the master LP sets them.

    A preference is a point in the archive's normalised space. The LP finds the amounts that go
    furthest beyond that point on all objectives at once.
    """

    def __init__(self, problem: Engine, archive: Archive, budget: Budget) -> None:
        self._problem, self.archive, self._budget = problem, archive, budget
        self.counts: dict[str, float] = {}
        integer = problem.has_integer_recourse
        self.linear = Relaxed(problem) if integer else problem
        # With integer recourse, the LP works on the relaxation's own front.
        self._linear_archive = Archive(archive.criteria) if integer else archive
        self._ideal, self._span = np.zeros(len(archive.criteria)), np.ones(len(archive.criteria))
        self._decomposition = Decomposition(
            self.linear, self._run(Goal(archive.criteria, self._span), budget)
        )
        self._decomposition.listeners.append(self._linear_archive.add)

    def rescale(self) -> None:
        """Fit the normalised space to the archive as it now stands."""
        losses = self._linear_archive.losses
        self._ideal, self._span = losses.min(axis=0), spans(losses)

    def position_of(self, losses: Floats) -> Floats:
        """Where some losses lie in the normalised space."""
        return (losses - self._ideal) / self._span

    def members(self) -> tuple[list[Outcome], Floats]:
        """The non-dominated plans that genomes can be taken from, with their losses."""
        return self._linear_archive.outcomes, self._linear_archive.losses

    def towards(self, preference: Floats) -> Goal:
        """The goal of a preference."""
        reach = 1 / self._span
        return Goal(
            self.archive.criteria,
            AUGMENTATION * reach,
            None,
            reach,
            self._ideal + preference * self._span,
        )

    def weighted(self, weights: Floats) -> Goal:
        """The goal of some weights on the normalised objectives."""
        return Goal(self.archive.criteria, (weights + AUGMENTATION * 0.1) / self._span)

    def search(self, goal: Goal, share: float, rounds: int) -> Run:
        """Search all genomes for one goal, from the archive's best plan for it."""
        run = self._run(goal, self._budget.portion(share).with_rounds(rounds))
        listeners = self._decomposition.listeners[:]
        outcomes, losses = self.members()
        if outcomes:
            run.offer(outcomes[int(np.argmin([goal.value_of(each) for each in losses]))])
        self._decomposition.aim(run)
        with suppress(StoppedError):
            Campaign(self._decomposition, Emphasis.BOTH).pursue()
        self._decomposition.listeners = listeners
        if run.best is not None and self.linear is self._problem:
            self.archive.add(run.best, proven=run.closed and bool(goal.weights.all()))
        elif run.best is not None:
            self._realise(run.best, goal)
        return run

    def complete(self, genome: Bools, preference: Floats) -> Floats | None:
        """The losses of a genome's plan for a preference; None if it has none.

        A plan whose bounds on all objectives the archive already covers is not priced, and
        those bounds stand in for its losses.
        """
        decomposition = self._decomposition
        first = self.linear.first_stage
        goal = self.towards(preference)
        run = self._run(goal, self._budget)
        run.count("genomes screened")
        decomposition.aim(run)
        lower, upper, choices = first.lower.copy(), first.upper.copy(), self.linear.choices
        lower[choices] = upper[choices] = np.clip(genome, lower[choices], upper[choices])
        losses = None
        for _ in range(ROUNDS_OF_CUTS):
            point = decomposition.solve_master(lower, upper)
            if point.bound == INF:
                break
            if self._linear_archive.covers(losses := decomposition.master.losses_at(point)):
                break
            if len(decomposition.fractional(point.plan)):
                round_amounts(decomposition, point, lower, upper)
                break
            if not decomposition.price(point.plan, point).new_cuts:
                break
        if run.best is None:
            return None if point.bound == INF else losses
        if self.linear is not self._problem and not self.archive.covers(
            goal.criteria.losses(run.best)
        ):
            self._realise(run.best, goal)
        return goal.criteria.losses(run.best)

    def _realise(self, relaxed: Outcome, goal: Goal) -> None:
        problem, archive, hint = self._problem, self.archive, None
        if archive.outcomes:
            nearest = np.argmin([goal.value_of(losses) for losses in archive.losses])
            hint = problem.carry_over(archive.outcomes[nearest].detail)
        budget = self._budget.portion(0.25 if archive.outcomes else 0.6)
        if (outcome := problem.realise(relaxed, budget, hint)).feasible:
            archive.add(outcome)
            for better in polished(problem, outcome, goal, replace(budget, gap=1e-5)):
                archive.add(better)

    def _run(self, goal: Goal, budget: Budget) -> Run:
        run = Run(goal, budget)
        run.counts = self.counts
        return run
