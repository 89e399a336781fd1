"""The best plan that has given choices, for one objective or for a preference among several."""

from typing import NamedTuple

import numpy as np

from chainhedge.core.archive import spans
from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.diving import dive
from chainhedge.exact.mip import solve_amounts
from chainhedge.exact.tree import Tree
from chainhedge.heuristics.decoder import AUGMENTATION
from chainhedge.heuristics.evaluator import GenomeEvaluator

# A tree over whole amounts stops after so many nodes, once it has a plan.
NODES_FOR_AMOUNTS = 20
# Rounds of cuts at the root of a small tree.
ROOT_ROUNDS = 5
# One genome's integer recourse may take this share of the time left.
INTEGER_SHARE = 0.2


class Question(NamedTuple):
    """A genome, and with several objectives the weights that set its amounts."""

    genome: Bools
    preference: Floats | None = None

    @property
    def key(self) -> bytes:
        """The genome's bytes, and then the preference's."""
        key = self.genome.tobytes()
        return key if self.preference is None else key + self.preference.tobytes()


class GenomeSolver:
    """One decomposition for all genomes, whose evaluations count against a run's budget."""

    def __init__(self, problem: TwoStage, run: Run) -> None:
        self.problem, self.run, self._criteria = problem, run, run.goal.criteria
        # Its plans are scaled and may be relaxed, so the decomposition has runs of its own.
        self._own = self.run.for_goal(run.goal)
        linear = linear_relaxation(problem) if problem.integer_recourse else problem
        self._decomposition = Decomposition(linear, self._own)
        self._evaluator = GenomeEvaluator(self._decomposition)
        self._decomposition.listeners.clear()
        self.screen = self._evaluator.screen
        self._has_amounts = len(problem.choices) < problem.first_stage.size
        # For each genome, the least loss on each objective that its amounts allow, and the range.
        self._ranges: dict[bytes, tuple[Floats, Floats] | None] = {}
        self._hint: object = None

    def set_budget(self, budget: Budget) -> None:
        """Work within another budget from now on."""
        self.run.budget = self._own.budget = budget

    def best_plan(self, question: Question) -> Outcome | None:
        """None if no plan has these choices. With integer recourse, the relaxation sets amounts."""
        self.run.budget.check()
        goal = self.goal_of(question) if self.screen.admits(question.genome) else None
        if goal is None or (outcome := self._relaxed_plan(question.genome, goal)) is None:
            return None
        if (integer := self.problem.integer_recourse) is None:
            return outcome
        outcome = integer.solve(outcome, self.run.budget.portion(INTEGER_SHARE), self._hint)
        self.run.count_integer_evaluation()
        if outcome.feasible:
            self._hint = outcome.detail
            return outcome
        return self._with_other_amounts(question.genome, goal) if self._has_amounts else None

    def unfinished_plan(self) -> Outcome | None:
        """The best plan of the latest work, for when the budget has ended in the middle of it."""
        return None if self.problem.integer_recourse else self._decomposition.run.incumbent

    def goal_of(self, question: Question) -> Goal | None:
        """A preference weighs the distances from the genome's own best on each objective."""
        if question.preference is None or not self._has_amounts:
            return self.run.goal
        if (key := question.genome.tobytes()) not in self._ranges:
            self._ranges[key] = self._range_of(question.genome)
        if (found := self._ranges[key]) is None:
            return None
        ideal, span = found
        return Goal(self._criteria, AUGMENTATION / span, None, question.preference / span, ideal)

    def lower_bounds(self, genome: Bools) -> Floats:
        """For each objective, the master's bound on any plan with these choices."""
        decomposition, axes = self._decomposition, np.eye(len(self._criteria))
        if not self.screen.admits(genome):
            return np.full(len(axes), INF)
        lower, upper = decomposition.box(genome)
        if (optional := self.problem.hints.optional_choices(genome)) is not None:
            lower[self.problem.choices[optional]] = 0.0
        bounds = []
        for axis in axes:
            decomposition.set_run(self.run.for_goal(Goal(self._criteria, axis)))
            bounds.append(decomposition.solve_master(lower, upper).bound)
        return np.array(bounds)

    def completed(self, genome: Bools, free: Bools, below: float, nodes: int) -> Bools | None:
        """The best genome that a small tree finds below a value, by changing only free choices."""
        decomposition, run = self._decomposition, self.run.for_goal(self.run.goal)
        run.ceiling = below
        decomposition.set_run(run)
        lower, upper = decomposition.box(genome, free)
        self._evaluator.add_bound(decomposition.solve_node(lower, upper, below, ROOT_ROUNDS))
        dive(decomposition, lower, upper, cutoff=below)
        Tree(decomposition, lower, upper).search(nodes)
        found = run.incumbent if run.value < below else None
        return None if found is None else self._evaluator.genome_of(found.plan)

    def _relaxed_plan(self, genome: Bools, goal: Goal) -> Outcome | None:
        decomposition, is_single = self._decomposition, len(self._criteria) == 1
        if is_single and not self._has_amounts:
            if decomposition.run is not self._own:
                decomposition.set_run(self._own)
            outcome = self._evaluator.evaluate_alone(genome, inward=False)
            return outcome if outcome.feasible else None
        decomposition.set_run(run := self.run.for_goal(goal))
        lower, upper = decomposition.box(genome)
        point = decomposition.solve_node(lower, upper, INF, ROOT_ROUNDS)
        if is_single:
            self._evaluator.add_bound(point)
        if point.bound < INF and len(decomposition.fractional(point.plan)):
            dive(decomposition, lower, upper)
            tree = Tree(decomposition, lower, upper)
            tree.search(NODES_FOR_AMOUNTS)
            while run.incumbent is None and not tree.exhausted:
                tree.advance()
        return run.incumbent

    def _with_other_amounts(self, genome: Bools, goal: Goal) -> Outcome | None:
        """The relaxation's amounts may leave no whole recourse, where others do."""
        run = self.run.for_goal(goal)
        run.budget = run.budget.portion(INTEGER_SHARE)
        run.extend_until_plan()
        solve_amounts(self.problem, genome, run)
        if run.incumbent is None and not run.closed:
            raise StoppedError
        return run.incumbent

    def _range_of(self, genome: Bools) -> tuple[Floats, Floats] | None:
        axes, ends = np.eye(len(self._criteria)), []
        if (first := self._relaxed_plan(genome, Goal(self._criteria, axes[0]))) is None:
            return None
        size = np.abs(self._criteria.losses(first))
        for axis in axes:
            # A little of the other objectives keeps each end efficient.
            weights = (axis + AUGMENTATION / 10) / np.where(size > 0, size, 1.0)
            end = self._relaxed_plan(genome, Goal(self._criteria, weights))
            ends.append(self._criteria.losses(end or first))
        return np.min(ends, axis=0), spans(np.array(ends))
