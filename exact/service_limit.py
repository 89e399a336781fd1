"""For a plan that could meet a limit on service, but whose cheapest recourse does not.

The master counts the least shortage that any recourse has, which is convex. The cheapest recourse
drops what costs more to deliver than to lose, and its shortage is not convex. So no cut is valid:
whole columns are branched on, and amounts are raised by cuts that hold only nearby.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, Ints
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Cuts, Oracle, Outcome, Response
from chainhedge.core.recourse.ties import is_tied, premium_for
from chainhedge.core.relaxations import with_blocks
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.master import NO_SOLUTION, MasterSolution, made_fractional

if TYPE_CHECKING:
    from chainhedge.exact.decomposition import Decomposition, Separation

# Slopes are measured for so many amounts, over this share of each, at most so many times.
MOST_AMOUNTS, NUDGE, MOST_SLOPES = 60, 1e-3, 8
MOST_SOLVES = 60


class MostServing:
    """Breaks ties between a plan's cheapest recourses in favour of service."""

    def __init__(self, problem: TwoStage) -> None:
        self._problem, self._premium = problem, premium_for(problem.blocks)

    def of(self, outcome: Outcome, response: Response) -> Outcome:
        """A feasible outcome, with the shortage of that recourse."""
        other = self._oracle.respond(outcome.plan)
        tied = is_tied(other.cost - self._premium * other.shortage, response.cost)
        shortage = np.where(tied, other.shortage, response.shortage)
        return replace(outcome, shortage=self._problem.scenarios.from_states(shortage))

    @cached_property
    def _oracle(self) -> Oracle:
        dearer = [blocks.with_shortage_dearer(self._premium) for blocks in self._problem.blocks]
        return with_blocks(self._problem, dearer).oracle()


def misses_service(goal: Goal, found: "Separation") -> bool:
    """Whether a plan is of that kind."""
    limited = goal.criteria.limits_service and found.relaxed_value < INF
    return limited and not goal.criteria.admits(found.outcome)


def past_missed_service(
    decomposition: "Decomposition",
    point: MasterSolution,
    outcome: Outcome,
    lower: Floats,
    upper: Floats,
) -> MasterSolution:
    """The point with a column to branch on; or no solution, if the box holds no other plan."""
    first, free = decomposition.first, lower < upper
    amounts = np.flatnonzero(free & ~first.integer)
    if len(amounts) and (key := outcome.plan[first.integer].tobytes()) not in decomposition.raised:
        decomposition.raised.add(key)
        cheapest = amounts[np.argsort(np.abs(point.reduced_costs[amounts]), kind="stable")]
        box = (np.where(first.integer, outcome.plan, bound) for bound in (lower, upper))
        _raise_amounts(decomposition.fork(decomposition.run), cheapest[:MOST_AMOUNTS], *box)
    if not (free & first.integer).any():
        return point if free.any() or not decomposition.problem.has_true_recourse else NO_SOLUTION
    whole = np.flatnonzero(free & first.integer)
    # More of something is the likeliest to serve more.
    order = np.lexsort((point.reduced_costs[whole], outcome.plan[whole] >= upper[whole]))
    marked = np.arange(first.size) == whole[order[0]]
    plan = np.where(first.integer, outcome.plan, point.plan)
    return replace(point, plan=made_fractional(plan, marked, upper, first.step))


def _raise_amounts(own: "Decomposition", amounts: Ints, lower: Floats, upper: Floats) -> None:
    """Benders' method with measured slopes. Its plans go to the run, and its bounds nowhere."""
    run, slopes = own.run, 0
    for _ in range(MOST_SOLVES):
        if (point := own.solve_master(lower, upper)).bound >= run.cutoff:
            return
        if (found := own.evaluate(point.plan, point, inward=False)).new_cuts:
            continue
        if (slopes := slopes + 1) > MOST_SLOPES or not misses_service(run.goal, found):
            return
        if not own.master.add_valid_inequalities(_tangents(own, found.outcome, amounts, upper)):
            return


def _tangents(own: "Decomposition", outcome: Outcome, amounts: Ints, upper: Floats) -> Cuts:
    """Of the limits that a plan misses, and that some amount brings nearer."""
    criteria, plan = own.run.goal.criteria, outcome.plan
    excess, slope = criteria.excess(outcome), np.zeros((len(criteria.limits), len(plan)))
    for column in amounts.tolist():
        nudge, moved = NUDGE * (1 + abs(plan[column])), plan.copy()
        nudge *= 1 if plan[column] + nudge <= upper[column] else -1
        moved[column] += nudge
        if (other := own.separate(moved, None, to_master=False).outcome).feasible:
            slope[:, column] = (criteria.excess(other) - excess) / nudge
    size = np.abs(slope).max(axis=1)
    rows = criteria.missed(outcome) & (size > NOISE)
    return Cuts((excess - slope @ plan)[rows] / size[rows], slope[rows] / size[rows, None])
