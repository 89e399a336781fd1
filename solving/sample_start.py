"""A plan without integers is first sought on growing samples, as a start for all the scenarios."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.relaxations import sampled
from chainhedge.core.run import Pace, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.solving.parameters import SHARES

# A sample's own error is larger than this gap.
ROUGH_GAP = 2e-3


def sampling_pays(problem: TwoStage) -> bool:
    """Whether the plan has no integers, and the scenarios are many and each solved on its own."""
    general = problem.scenarios.mix is None and problem.fast_oracle is None
    many = len(problem.scenarios) >= SHARES.sample_growth * SHARES.least_sample
    return general and many and not problem.first_stage.integer.any()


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
