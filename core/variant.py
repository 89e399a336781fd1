"""Stand-ins for a problem: the same first stage, with a simpler recourse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.formulation import EVERY_SCENARIO, Blocks, Program, Scenarios
from chainhedge.core.goal import Criteria
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.outcome import Oracle

# A coarse family has this many blocks, from the lightest loads to the heaviest.
COARSE_BLOCKS = 4
# From this many recourse columns on, a search starts on the coarse problem.
FEWEST_COLUMNS_TO_COARSEN = 2_000_000
MOST_MEAN_COLUMNS = 60_000
AVERAGING_ERROR = 6e-4


class Relaxed(Engine):
    """The problem with its linear blocks as the recourse."""

    def __init__(self, problem: Engine) -> None:
        self._problem = problem

    @property
    def first_stage(self) -> Program:
        return self._problem.first_stage

    @property
    def scenarios(self) -> Scenarios:
        return self._problem.scenarios

    @property
    def blocks(self) -> Sequence[Blocks]:
        return self._problem.linear_blocks

    @property
    def demand(self) -> Floats:
        return self._problem.demand

    @property
    def has_integer_recourse(self) -> bool:
        return False

    @property
    def choices(self) -> Ints:
        return self._problem.choices

    @property
    def leaders(self) -> Ints:
        return self._problem.leaders

    @property
    def tallies(self) -> Ints:
        return self._problem.tallies

    def oracle(self, *, of_shortage: bool = False) -> Oracle:
        return self._problem.oracle(of_shortage=of_shortage)

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        return self._problem.repair(genome, rng)

    def obstacle(self) -> str | None:
        return self._problem.obstacle()

    def leaps(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        return self._problem.leaps(genome, rng)

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools | None:
        return self._problem.mutate(genome, rng)


class Restricted(Relaxed):
    """The problem with other linear blocks as the recourse."""

    def __init__(self, problem: Engine, blocks: Sequence[Blocks]) -> None:
        super().__init__(problem)
        self._blocks = blocks

    @property
    def blocks(self) -> Sequence[Blocks]:
        return self._blocks

    def oracle(self, *, of_shortage: bool = False) -> Oracle:
        return Engine.oracle(self, of_shortage=of_shortage)


class Capped(Restricted):
    """The problem with no recourse cost above a cap, which is never dearer for any plan."""

    def __init__(self, problem: Engine, cap: float) -> None:
        super().__init__(
            problem,
            [
                replace(b, cost=np.where(b.lower >= 0, np.minimum(b.cost, cap), b.cost))
                for b in problem.linear_blocks
            ],
        )


class Rescaled(Relaxed):
    """The problem, shown to solvers in another unit of cost."""

    def __init__(self, problem: Engine, cost_unit: float) -> None:
        super().__init__(problem)
        self._unit = cost_unit

    @property
    def cost_unit(self) -> float:
        return self._unit


class Coarse(Restricted):
    """One scenario, whose few blocks are averages of the problem's.

    Where blocks differ only in their bounds, their cost is convex in those bounds. By Jensen's
    inequality the coarse cost is then at most the mean, and so at most any CVaR.
    """

    def __init__(self, problem: Engine) -> None:
        probability = problem.scenarios.probability
        grouped = [_grouped(blocks, probability, COARSE_BLOCKS) for blocks in problem.linear_blocks]
        super().__init__(problem, grouped)
        self._mean = mean_blocks_of(problem, MOST_MEAN_COLUMNS)

    @staticmethod
    def pays_for(problem: Engine, criteria: Criteria) -> bool:
        """Whether averaging is valid, keeps the problem's character, and saves much work."""
        if problem.recourse_columns < FEWEST_COLUMNS_TO_COARSEN or criteria.counts_shortage:
            return False
        families = problem.linear_blocks
        alike = all(len(b.cost) == 1 and len(b.link.values) == 1 for b in families)
        return alike and sum(map(len, families)) >= 5 * COARSE_BLOCKS * len(families)

    @property
    def mean_blocks(self) -> Sequence[Blocks]:
        return self._mean

    @property
    def accuracy(self) -> float:
        return AVERAGING_ERROR

    @property
    def scenarios(self) -> Scenarios:
        return Scenarios(("mean",), np.ones(1))

    @property
    def demand(self) -> Floats:
        return np.atleast_1d(self._problem.scenarios.probability @ self._problem.demand)

    @property
    def cost_unit(self) -> float:
        return self._problem.cost_unit


def mean_blocks_of(problem: Engine, most_columns: int) -> Sequence[Blocks]:
    """The mean of each family, if those are few enough and cost no more than the mean recourse."""
    families = problem.linear_blocks
    if sum(b.width for b in families) > most_columns or any(len(b.cost) > 1 for b in families):
        return ()
    return [_grouped(blocks, problem.scenarios.probability, 1) for blocks in families]


def _grouped(blocks: Blocks, probability: Floats, most: int) -> Blocks:
    weight = np.where(blocks.scenario == EVERY_SCENARIO, 1.0, probability[blocks.scenario])
    load = np.nan_to_num(blocks.row_lower, neginf=0.0).sum(axis=1) + np.zeros(len(blocks))
    order = np.argsort(load, kind="stable")
    count = min(most, len(blocks))
    # Groups of equal weight can share one cost vector; a block on a border is split between two.
    passed = np.concatenate([[0.0], np.cumsum(weight[order])]) * count / weight.sum()
    mix = np.zeros((count, len(blocks)))
    mix[:, order] = np.diff(np.clip(passed - np.arange(count)[:, None], 0.0, 1.0), axis=1)
    averaged = blocks.averaged(csr_array(mix), np.zeros(count, np.int64))
    return replace(averaged, cost=blocks.cost * weight.sum() / count)
