"""Solves the root by cutting planes, with in-out stabilisation (Ben-Ameur and Neto, 2007).

Cuts are sought between an inner point and the master's solution, which spares most of the plain
method's zigzag.
"""

from typing import TYPE_CHECKING

from chainhedge.core.arrays import INF, NOISE, Floats
from chainhedge.core.evaluation import meets_constraints
from chainhedge.core.solvers.lp import denoised
from chainhedge.exact.master import MasterSolution

if TYPE_CHECKING:
    from chainhedge.exact.decomposition import Decomposition, Separation


def solve_relaxation(decomposition: "Decomposition", inner: Floats) -> MasterSolution:
    """The root of a tree. The inner point trails the master's (Fischetti, Ljubić and Sinnl, 2016).

    That is quick where the choices start from a generous plan, and it stops when it tails off.
    """
    run, first, parameters = decomposition.run, decomposition.first, decomposition.parameters
    step, stalled, best = parameters.trailing_step, 0, -INF
    tolerance = max(decomposition.tolerance, 1e-5)
    allowed = usual = run.budget.portion(parameters.root_share)
    longer = run.budget.portion(2 * parameters.root_share)
    while True:
        point = decomposition.solve_master(first.lower, first.upper)
        run.prove(point.bound)
        if point.bound >= run.cutoff or allowed.time_left() <= 0:
            return point
        room = tolerance * run.goal.gap_scale(point.bound)
        stalled = 0 if point.bound > best + room else stalled + 1
        best, inner = max(best, point.bound), (inner + point.plan) / 2
        if stalled >= 3 and step < 1:
            step, stalled = 1.0, 0
        found = decomposition.separate(step * point.plan + (1 - step) * inner, point)
        excess, size = found.relaxed_value - point.bound, run.goal.gap_scale(point.bound)
        allowed = longer if excess <= parameters.nearly_solved * size else usual
        tailing_off = stalled >= 5 and found.outcome.feasible
        if step < 1:
            step = step if found.new_cuts else 1.0
        elif tailing_off or not found.new_cuts or excess <= room < INF:
            return point


def tighten_root(decomposition: "Decomposition", point: MasterSolution) -> MasterSolution:
    """Add valid inequalities, with Benders' cuts between, until the bound tails off."""
    run, first, stalled = decomposition.run, decomposition.first, 0
    allowed = run.budget.portion(decomposition.parameters.root_share)
    while stalled < 5 and point.bound < run.cutoff and allowed.time_left() > 0:
        added = decomposition.add_valid_inequalities(point)
        added += decomposition.separate(point.plan, point).new_cuts
        before, point = point.bound, decomposition.solve_master(first.lower, first.upper)
        run.prove(point.bound)
        rose = point.bound - before > 1e-4 * run.goal.gap_scale(before)
        stalled = 0 if rose else stalled + (1 if added else 2)
    return point


def solve_linear(decomposition: "Decomposition") -> MasterSolution:
    """The whole problem, for a plan without integers. The inner point is the best plan so far.

    So each cut either removes the master's solution or comes with a better plan.
    """
    run, first, parameters = decomposition.run, decomposition.first, decomposition.parameters
    inner, value = (run.incumbent.plan, run.value) if run.incumbent else (None, INF)
    step = parameters.first_step
    while True:
        point = decomposition.solve_master(first.lower, first.upper)
        run.prove(point.bound)
        if point.bound >= run.cutoff or run.budget.time_left() <= 0:
            return point
        at_master = inner is None or step >= 1
        plan = point.plan if inner is None or at_master else inner + step * (point.plan - inner)
        plan = denoised(first, plan, 20 * NOISE)
        found = decomposition.separate(plan, point)
        _offer_if_allowed(decomposition, found, point)
        if found.relaxed_value < value and meets_constraints(first, plan):
            inner, value = plan, found.relaxed_value
            step = min(step * parameters.step_growth, 1.0)
        elif not found.new_cuts:
            step = 1.0
        elif inner is not None:
            step = max(step * parameters.step_shrinkage, parameters.least_step)
        room = decomposition.tolerance * run.goal.gap_scale(point.bound)
        if value - point.bound <= room or (at_master and not found.new_cuts):
            return point


def _offer_if_allowed(
    decomposition: "Decomposition", found: "Separation", point: MasterSolution
) -> None:
    """The run must have a plan at a time limit."""
    run, outcome = decomposition.run, found.outcome
    allowed = outcome.feasible and meets_constraints(decomposition.first, outcome.plan)
    closes = found.relaxed_value - point.bound <= run.budget.gap * run.goal.gap_scale(point.bound)
    # The master's own vertex is often exact, where a point on the way is only near.
    if (closes and (outcome.plan != point.plan).any()) or not (allowed or run.incumbent):
        decomposition.evaluate(point.plan, point)
    if allowed:
        run.offer(outcome)
