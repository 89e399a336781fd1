"""Relaxations of a problem: the same first stage, with a simpler recourse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats
from chainhedge.core.formulation import EVERY_STATE, Blocks, Scenarios
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.risk import tail_weights
from chainhedge.core.two_stage import TwoStage

# A coarse family has this many blocks, from the lightest loads to the heaviest.
COARSE_BLOCKS = 4
MOST_COARSE_MEAN_COLUMNS = 60_000
AVERAGING_ERROR = 6e-4


def linear_relaxation(problem: TwoStage) -> TwoStage:
    """The problem with its linear blocks as the recourse."""
    return (
        replace(problem, integer_recourse=None, has_true_recourse=False)
        if problem.integer_recourse
        else problem
    )


def with_blocks(problem: TwoStage, blocks: Sequence[Blocks]) -> TwoStage:
    """The problem with other linear blocks as the recourse."""
    return replace(
        problem,
        blocks=blocks,
        integer_recourse=None,
        fast_oracle=None,
        mean_blocks=(),
        has_true_recourse=False,
    )


def coarsened(problem: TwoStage, goal: Goal) -> TwoStage:
    """One scenario, whose few blocks are averages of the problem's.

    Where blocks differ only in their bounds, their cost is convex in those bounds. By Jensen's
    inequality the coarse cost is then at most a weighted mean. The weights are those that the
    goal's tails would give if the heaviest loads cost most, and no tail is below such a mean.
    """
    scenarios, criteria = problem.scenarios, goal.criteria
    loads = np.sum([b.by_state(_loads(b), scenarios.state_count) for b in problem.blocks], axis=0)
    blend = goal.total_weights @ criteria.measure_weights
    blend /= blend.sum()
    tails = [
        tail_weights(scenarios.from_states(loads), scenarios.probability, m.tail)
        for m in criteria.measures
    ]
    weighted = replace(problem, scenarios=replace(scenarios, probability=blend @ tails))
    return replace(
        with_blocks(
            problem, [_grouped(b, weighted.scenarios, COARSE_BLOCKS) for b in problem.blocks]
        ),
        scenarios=Scenarios(("mean",), np.ones(1)),
        demand=np.atleast_1d(scenarios.probability @ problem.demand),
        mean_blocks=mean_blocks_of(weighted, MOST_COARSE_MEAN_COLUMNS),
        accuracy=AVERAGING_ERROR,
        blend=blend,
    )


def coarsening_pays(problem: TwoStage, criteria: Criteria, fewest_columns: int) -> bool:
    """Whether averaging is valid, keeps the problem's character, and saves much work."""
    if problem.recourse_columns < fewest_columns or criteria.counts_shortage:
        return False
    # The one scenario bounds the goal's own blend of measures, and no other.
    if not criteria.measure_weights.any() or (
        criteria.limited and criteria.limited.measure_weights.any()
    ):
        return False
    families = problem.blocks
    alike = all(len(b.cost) == 1 and len(b.link.values) == 1 for b in families)
    return alike and sum(map(len, families)) >= 5 * COARSE_BLOCKS * len(families)


def mean_blocks_of(problem: TwoStage, most_columns: int) -> Sequence[Blocks]:
    """The mean of each family, if those are few enough and cost no more than the mean recourse."""
    families = problem.blocks
    if sum(b.width for b in families) > most_columns or any(len(b.cost) > 1 for b in families):
        return ()
    return [_grouped(blocks, problem.scenarios, 1) for blocks in families]


def _loads(blocks: Blocks) -> Floats:
    return np.asarray(
        np.nan_to_num(blocks.row_lower, neginf=0.0).sum(axis=1) + np.zeros(len(blocks))
    )


def _grouped(blocks: Blocks, scenarios: Scenarios, most: int) -> Blocks:
    probability = scenarios.on_states(scenarios.probability)
    weight = np.where(blocks.state == EVERY_STATE, 1.0, probability[blocks.state])
    order = np.argsort(_loads(blocks), kind="stable")
    count = min(most, len(blocks))
    # Groups of equal weight can share one cost vector; a block on a border is split between two.
    passed = np.concatenate([[0.0], np.cumsum(weight[order])]) * count / weight.sum()
    mix = np.zeros((count, len(blocks)))
    mix[:, order] = np.diff(np.clip(passed - np.arange(count)[:, None], 0.0, 1.0), axis=1)
    averaged = blocks.averaged(csr_array(mix), np.zeros(count, np.int64))
    return replace(averaged, cost=blocks.cost * weight.sum() / count)
