"""The value of a genome: that of its best plan, with as little work as the question needs."""

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import with_blocks
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition, Separation
from chainhedge.exact.diving import round_amounts
from chainhedge.exact.master import MasterSolution
from chainhedge.exact.trust_region import improve_amounts
from chainhedge.heuristics.screen import Screen

MOST_FEASIBILITY_CUTS = 10


class GenomeEvaluator:
    """Screens a genome on pooled cuts, lets the master set its amounts, then evaluates it."""

    def __init__(self, decomposition: Decomposition, *, screens: bool = True) -> None:
        self.decomposition, self._screens = decomposition, screens
        self.run, self.problem = decomposition.run, decomposition.problem
        self.screen = Screen(self.problem)
        self.choices = self.problem.choices
        goal = self.run.goal
        self._without_amounts = len(self.choices) == decomposition.first.size and (
            goal.is_linear and not goal.criteria.counts_shortage
        )
        # The best value of any evaluated plan with each genome, and the genomes that are done with.
        self.values: dict[bytes, float] = {}
        self._floors: dict[bytes, float] = {}
        decomposition.listeners.append(self._remember)

    def genome_of(self, plan: Floats) -> Bools:
        """The choices of a plan."""
        return plan[self.choices] > 0.5

    def value(self, genome: Bools, cutoff: float = INF) -> float:
        """The genome's value if that is below the cutoff; else something at or above the cutoff."""
        self.run.budget.check()
        key, cutoff = genome.tobytes(), cutoff if self._screens else INF
        if self._floors.get(key, -INF) < cutoff:
            self.run.count("genomes screened")
            if (floor := self._bound(genome)) >= cutoff:
                return min(floor, self.values.get(key, INF))
            if self._without_amounts:
                self.evaluate_alone(genome, inward=self._screens)
            self._floors[key] = INF if self._without_amounts else self._complete(genome, cutoff)
        return self.values.get(key, INF)

    def add_bound(self, point: MasterSolution) -> None:
        """Keep the bound that a solution of the master gives for every genome."""
        if abs(point.bound) < INF:
            slope = point.reduced_costs[self.choices]
            self.screen.cuts.add(point.bound - float(slope @ point.plan[self.choices]), slope)

    def _bound(self, genome: Bools) -> float:
        if self._screens:
            return self.screen.bound(genome)
        return -INF if self.screen.meets_constraints(genome) else INF

    def _complete(self, genome: Bools, cutoff: float) -> float:
        """Returns the cutoff below which the genome need not be looked at again."""
        lower, upper = self.decomposition.box(genome)
        # Only a genome that could beat the best has its amounts refined to the end.
        refined_below = min(cutoff, self.run.value) if self._screens else INF
        point = self.decomposition.solve_node(lower, upper, refined_below, 20, roughly=True)
        self.add_bound(point)
        if point.bound >= cutoff:
            return point.bound
        if len(self.decomposition.fractional(point.plan)):
            round_amounts(self.decomposition, point, lower, upper)
        elif point.bound >= refined_below:
            own = self.decomposition
            if not (own.zigzags and improve_amounts(own, point, lower, upper, refined_below)):
                own.evaluate(point.plan, point)
        return INF

    def evaluate_alone(self, genome: Bools, *, inward: bool) -> Outcome:
        """Evaluate a plan that has no amounts. Its cuts go to the screen."""
        plan = genome.astype(np.float64)
        found = self.decomposition.evaluate(plan, to_master=False, inward=inward)
        if found.outcome.feasible:
            if self._without_amounts:
                self._add_cut(found)
        else:
            cuts = found.response.feasibility_cuts
            misses = cuts.at(found.outcome.plan)
            for row in np.argsort(-misses, kind="stable")[:MOST_FEASIBILITY_CUTS]:
                constant, slope = cuts.constant[row], np.asarray(cuts.slope)[row]
                self.screen.feasibility_cuts.add(constant / misses[row], slope / misses[row])
        return found.outcome

    def _add_cut(self, found: Separation) -> None:
        goal = self.run.goal
        weights = self.problem.scenarios.on_states(goal.scenario_weights(found.outcome))
        own = goal.plan_weight * self.decomposition.first.cost
        cuts = found.response.cuts
        self.screen.cuts.add(float(weights @ cuts.constant), own + weights @ cuts.slope)

    def _remember(self, outcome: Outcome) -> None:
        key = self.problem.genome_key(outcome.plan)
        self.values[key] = min(self.values.get(key, INF), self.run.goal.value(outcome))


def with_amounts_refitted(
    problem: TwoStage, outcome: Outcome, goal: Goal, budget: Budget
) -> Outcome | None:
    """The plan with its amounts set anew for its own integer recourse, if that is any better.

    Its costs are for that fixed recourse, so it must be evaluated again before it is reported.
    """
    integer = problem.integer_recourse
    blocks = integer.restriction(outcome.detail) if integer else None
    if blocks is None or len(problem.choices) == len(outcome.plan):
        return None
    run, value = Run(goal, budget), goal.value(outcome)
    evaluator = GenomeEvaluator(Decomposition(with_blocks(problem, blocks), run))
    target = value - budget.gap * goal.gap_scale(value) if value < INF else INF
    evaluator.value(evaluator.genome_of(outcome.plan), target)
    return run.incumbent if run.value < target else None
