"""Runs the compiled annealing on a problem that is one flow network with arcs to open."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.formulation import EVERY_STATE, NO_SWITCH
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.network import Network, network_of
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import Kernel, may_use
from chainhedge.core.two_stage import TwoStage

if TYPE_CHECKING:
    from chainhedge.heuristics.network_design.flows import Arcs

# One cooling has so many steps, from the first share of a usual fixed cost to the second.
STEPS, HOTTEST, COOLEST = 12_000, 0.4, 0.08
# The clock is read after about this many steps times arcs times scenarios.
WORK_AT_ONCE = 15_000_000
# Its flows are not the cheapest, so it serves only where fixed charges are this share of the cost.
LEAST_FIXED_SHARE = 0.7
# Fewer arcs are soon settled by the tree.
FEWEST_ARCS = 100


class DesignSearch:
    """Each cooling starts from nothing, so that it does not return to where the last one ended."""

    def __init__(self, problem: TwoStage, run: Run, network: Network) -> None:
        self._problem, self._run, self._network = problem, run, network

    @classmethod
    def of(cls, problem: TwoStage, run: Run) -> "DesignSearch | None":
        """None unless each choice is free, has a cost and opens one arc; other arcs cost 0."""
        first, blocks = problem.first_stage, problem.blocks[0]
        free = (
            not len(first.row_lower)
            and (first.lower < first.upper).all()
            and (first.cost > 0).all()
        )
        opened = blocks.switch != NO_SWITCH
        one_each = np.array_equal(np.sort(blocks.switch[opened]), np.arange(first.size))
        if len(problem.blocks) > 1 or not (free and one_each) or blocks.cost[:, ~opened].any():
            return None
        network = network_of(blocks, first.size) if first.size >= FEWEST_ARCS else None
        return None if network is None else cls(problem, run, network)

    def is_useful(self) -> bool:
        """Whether it suits the costs of the best plan, and is compiled or worth waiting for."""
        run, best = self._run, self._run.incumbent
        if best is None or not run.goal.is_linear or run.goal.criteria.counts_shortage:
            return False
        fixed = run.goal.plan_weight * best.plan_cost
        mostly_fixed = fixed >= LEAST_FIXED_SHARE * abs(run.value) > 0
        return mostly_fixed and may_use(ANNEALING, run.budget)

    def genomes(self) -> Iterator[Bools]:
        """The best genome of each stretch of one cooling."""
        run, network = self._run, self._network
        assert run.incumbent is not None
        arcs, supply = _arcs_of(
            network, self._problem, self._block_weights(run.goal, run.incumbent)
        )
        heats = np.geomspace(HOTTEST, COOLEST, STEPS) * np.median(self._problem.first_stage.cost)
        stretches = np.array_split(heats, min(1 + STEPS * arcs.upper.size // WORK_AT_ONCE, STEPS))
        for opened in _cooling(arcs, supply, stretches, run.budget.rng):
            run.budget.check()
            yield opened[arcs.given :] @ network.switches > 0

    def _block_weights(self, goal: Goal, best: Outcome) -> Floats:
        """What each block's cost counts for in the best plan's value, beside the plan's own."""
        state = self._problem.blocks[0].state
        weights = self._problem.scenarios.on_states(goal.scenario_weights(best)) / goal.plan_weight
        return np.where(state == EVERY_STATE, weights.sum(), weights[state])


def _arcs_of(network: Network, problem: TwoStage, weights: Floats) -> "tuple[Arcs, Floats]":
    """Given arcs start at the flow nearest 0, which leaves a supply by block and node."""
    from chainhedge.heuristics.network_design.flows import Arcs

    given, own, blocks = network.given, network.switched, problem.blocks[0]
    start, nodes = np.clip(0.0, given.lower, given.upper), np.eye(network.nodes)
    free = (given.lower < given.upper).any(axis=0)
    lower, upper, cost = (
        np.ascontiguousarray(np.hstack([each[:, free], rest]).T)
        for each, rest in (
            (given.lower - start, own.lower),
            (given.upper - start, own.upper),
            (0 * start, weights[:, None] * blocks.cost[:, blocks.switch != NO_SWITCH]),
        )
    )
    tail, head = np.append(given.tail[free], own.tail), np.append(given.head[free], own.head)
    fixed_cost = np.pad(network.switches @ problem.first_stage.cost, (free.sum(), 0))
    return Arcs(int(free.sum()), tail, head, lower, upper, cost, fixed_cost), start @ (
        nodes[given.head] - nodes[given.tail]
    )


def _cooling(
    arcs: "Arcs", supply: Floats, stretches: list[Floats], rng: np.random.Generator
) -> Iterator[Bools]:
    """After each stretch of temperatures, the open arcs of the best design so far."""
    from chainhedge.heuristics.network_design.annealing import MOST_FAILING, Chain, Scratch, anneal
    from chainhedge.heuristics.network_design.flows import Design

    (blocks, nodes), count = supply.shape, len(arcs.tail)
    current, trial, best = (
        Design(np.array([arcs.given]), np.arange(count), np.zeros((blocks, count)), supply.copy())
        for _ in range(3)
    )
    chain = Chain(current, trial, best, np.full(2, INF))
    mark, via, supplied, wanting = np.zeros((4, nodes), np.int64)
    failing, left = np.zeros(MOST_FAILING, np.int64), np.zeros(MOST_FAILING)
    scratch = Scratch(mark, via, supplied, wanting, np.zeros(count, np.int64), failing, left)
    for heats in stretches:
        anneal(arcs, chain, scratch, heats, int(rng.integers(2**31)))
        yield np.isin(np.arange(count), chain.best.arcs[: chain.best.size[0]])


def _warm_up() -> None:
    from chainhedge.heuristics.network_design.flows import Arcs

    end, bound = np.zeros(1, np.int64), np.zeros((1, 1))
    arcs = Arcs(0, end, end, bound, bound, bound, np.ones(1))
    next(_cooling(arcs, bound, [np.ones(1)], np.random.default_rng(0)))


ANNEALING = Kernel("chainhedge.heuristics.network_design.annealing", "anneal", _warm_up)
