"""A plan without integers is first sought on growing samples, as a start for all the scenarios."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.formulation import EVERY_STATE, Scenarios
from chainhedge.core.relaxations import with_blocks
from chainhedge.core.run import Pace, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.prepare import with_mean_blocks

# A sample's own error is larger than this gap.
ROUGH_GAP = 2e-3


def sampling_pays(problem: TwoStage) -> bool:
    """Whether the plan has no integers, and the scenarios are many and each solved on its own."""
    general = problem.scenarios.mix is None and problem.fast_oracle is None
    many = len(problem.scenarios) >= SHARES.sample_growth * SHARES.least_sample
    return general and many and not problem.first_stage.integer.any()


def sampled(problem: TwoStage, count: int, rng: np.random.Generator) -> TwoStage:
    """The problem on about so many of its scenarios."""
    probability = problem.scenarios.probability
    # Evenly spaced draws along a shuffled order give each scenario its share, as nearly as can be.
    order, marks = rng.permutation(len(probability)), (np.arange(count) + 0.5) / count
    drawn = order[np.searchsorted(np.cumsum(probability[order]), marks).clip(max=len(order) - 1)]
    kept, times = np.unique(drawn, return_counts=True)
    families = []
    for blocks in problem.blocks:
        common = blocks.state == EVERY_STATE
        if len(own := np.flatnonzero(common | np.isin(blocks.state, kept))):
            state = np.where(common, EVERY_STATE, np.searchsorted(kept, blocks.state))
            families.append(replace(blocks, state=state).select(own))
    scenarios = Scenarios(tuple(problem.scenarios.names[index] for index in kept), times / count)
    few = replace(with_blocks(problem, families), scenarios=scenarios, demand=problem.demand[kept])
    return with_mean_blocks(few)


def after_samples(
    problem: TwoStage, run: Run, search: Callable[[Decomposition], None]
) -> Decomposition:
    """A decomposition that has evaluated the samples' best plan. Their bounds prove nothing."""
    sizes, start = [len(problem.scenarios) // SHARES.sample_growth], None
    while sizes[0] >= SHARES.sample_growth * SHARES.least_sample:
        sizes.insert(0, sizes[0] // SHARES.sample_growth)
    for size in sizes:
        budget = run.budget.portion(SHARES.sample)
        rough = Run(
            run.goal,
            replace(budget, gap=max(budget.gap, ROUGH_GAP), pace=Pace(), most_evaluations=INF),
        )
        with suppress(StoppedError, UnboundedError):
            search(Decomposition(sampled(problem, size, budget.rng), rough, start=start))
        start = start if rough.incumbent is None else rough.incumbent.plan
        run.count("evaluations on samples", rough.counts.get("evaluations", 0))
    return Decomposition(problem, run, start=start)
