"""The last check of an answer: plain arithmetic on the problem as given, in the user's units.

It shares no code with the methods, the presolve or the solvers, so their faults cannot hide here.
"""

from collections.abc import Iterator

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome

# How far a bound, row or cost may be missed, relative to the size of its own terms. Whole terms
# are exact but for floating point, so that a big M among them excuses nothing.
TOLERANCE, WHOLE_SHARE = 1e-6, 1e-7


def violations(problem: Problem, outcome: Outcome, *, found_by_search: bool = True) -> list[str]:
    """What cannot be confirmed of a plan, the recourse in its detail, and their costs.

    A plan that a user gives was held to the rules when it was read. It may pass the first stage's
    further limits, which only spare a search what is of no use.
    """
    first = problem.first_stage
    plan = np.where(first.step > 0, np.round(outcome.plan), outcome.plan)
    found = list(_of_plan(first, plan, outcome.plan_cost, found_by_search))
    own = problem.integer_recourse.violations(outcome) if problem.integer_recourse else None
    return found + (list(_of_recourse(problem, plan, outcome)) if own is None else own)


def _of_plan(first: Program, plan: Floats, claimed: float, with_rules: bool) -> Iterator[str]:
    if abs(first.cost @ plan - claimed) > TOLERANCE * (np.abs(first.cost) @ np.abs(plan)):
        yield f"the plan costs {first.cost @ plan:.10g}, not {claimed:.10g}"
    if not with_rules:
        return
    if (miss := _miss(plan, np.abs(plan), first.lower, first.upper).max(initial=0)) > 0:
        yield f"the plan misses one of its bounds by {miss:.3g}"
    sizes = abs(first.matrix) @ _sizes(plan, first.step)
    if (
        miss := _miss(first.matrix @ plan, sizes, first.row_lower, first.row_upper).max(initial=0)
    ) > 0:
        yield f"the plan misses one of its constraints by {miss:.3g}"


def _of_recourse(problem: Problem, plan: Floats, outcome: Outcome) -> Iterator[str]:
    assert isinstance(outcome.detail, list)
    names = (*problem.scenarios.state_names, "every scenario")
    plan_sizes = _sizes(plan, problem.first_stage.step)
    # The last column gathers the blocks that all states share.
    totals = np.zeros((3, len(names)))
    for blocks, solutions in zip(problem.blocks, outcome.detail, strict=True):
        # Few columns are in use, and only their bounds or a bound that excludes 0 can be broken.
        lowest = blocks.upper.min(axis=0)[blocks.upper_index]
        used = np.flatnonzero(solutions.any(axis=0) | (blocks.lower > 0) | (lowest < 0))
        y = np.where(blocks.step[used] > 0, np.round(solutions[:, used]), solutions[:, used])
        upper = (
            blocks.upper[:, blocks.upper_index[used]] * np.append(plan, 1.0)[blocks.switch[used]]
        )
        misses = [
            _miss(y, np.abs(y), blocks.lower[used], upper),
            _row_misses(blocks, plan, plan_sizes, used, y),
        ]
        if (worst := np.hstack(misses).max(axis=1, initial=0)).any():
            name = names[blocks.state[np.argmax(worst)]]
            yield f"the recourse in {name} misses a constraint by {worst.max():.3g}"
        terms = blocks.cost[:, used] * y
        figures = terms.sum(axis=1), np.abs(terms).sum(axis=1), y @ blocks.shortage[used]
        for total, values in zip(totals, figures, strict=True):
            np.add.at(total, blocks.state, values)
    cost, size, shortage = map(problem.scenarios.from_states, totals[:, :-1] + totals[:, -1:])
    names = problem.scenarios.names
    for label, found, claimed, scale in (
        ("costs", cost, outcome.cost, size + abs(outcome.plan_cost)),
        ("loses", shortage, outcome.shortage, outcome.demand + np.abs(shortage)),
    ):
        for s in np.flatnonzero(~(np.abs(found - claimed) <= TOLERANCE * scale))[:1]:
            yield f"the recourse in {names[s]} {label} {found[s]:.10g}, not {claimed[s]:.10g}"


def _row_misses(blocks: Blocks, plan: Floats, plan_sizes: Floats, used: Ints, y: Floats) -> Floats:
    link, matrix = blocks.link, blocks.matrix
    matrix = matrix if len(used) == blocks.width else matrix[:, used]
    activity, sizes = matrix @ y.T, abs(matrix) @ _sizes(y, blocks.step[used]).T
    values = np.broadcast_to(link.values, (len(y), len(link.rows)))
    np.add.at(activity, link.rows, (values * plan[link.columns]).T)
    np.add.at(sizes, link.rows, (np.abs(values) * plan_sizes[link.columns]).T)
    return _miss(activity.T, sizes.T, blocks.row_lower, blocks.row_upper)


def _sizes(values: Floats, step: Floats) -> Floats:
    return np.abs(values) * np.where(step > 0, WHOLE_SHARE, 1.0)


def _miss(values: Floats, sizes: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value lies outside its bounds; 0 where that is within the tolerance."""
    miss = np.maximum(lower - values, values - upper)
    return np.where(miss > TOLERANCE * sizes, miss, 0.0)
