"""Ruin and recreate, for problems in which most plans are infeasible and choices only add room.

Where every choice is a switch that lets recourse columns be used, an infeasible block can be
repaired by solving it with all switches on, and the closed ones' fixed costs spread over their use
(slope scaling; Kim and Pardalos, 1999). No knowledge of the model is needed.
"""

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Sparse, sum_by
from chainhedge.core.formulation import EVERY_STATE, NO_SWITCH, Blocks, of_block
from chainhedge.core.recourse.oracle import BlockOracle
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.heuristics.screen import CutBuffer, Screen
from chainhedge.heuristics.tuning import RuinAndRecreateParameters

KEPT_CUTS = 600


class RuinAndRecreate:
    """Repairs genomes, prunes them, and anneals one by ruining and recreating it."""

    def __init__(
        self, problem: TwoStage, run: Run, screen: Screen, parameters: RuinAndRecreateParameters
    ) -> None:
        self._parameters = parameters
        self._problem, self._run, self._screen, self._rng = problem, run, screen, run.budget.rng
        self._fixed_cost = np.maximum(problem.first_stage.cost, 0.0)
        genes = len(self._fixed_cost)
        shape, timed = (
            (problem.blocks, genes, problem.scenarios.state_count),
            not run.budget.repeatable,
        )
        self._oracle, self._repairer = (BlockOracle(*shape, against_clock=timed) for _ in range(2))
        self._feasibility_cuts = CutBuffer(genes, KEPT_CUTS)
        self._current: tuple[Bools, float] | None = None
        self._steps = 0
        # Choices whose columns share a row are near each other.
        rows = [abs(blocks.matrix) @ _by_switch(blocks, genes) for blocks in problem.blocks[:1]]
        self._rows_of = rows[0].tocsc()

    @staticmethod
    def suits(problem: TwoStage) -> bool:
        """Whether the plan is only choices, which reach the recourse only as switches."""
        only_choices = len(problem.choices) == problem.first_stage.size
        return only_choices and all(
            not len(b.link.rows) and not b.switches_implied for b in problem.blocks
        )

    def recreated(self, genome: Bools, banned: Bools | None = None) -> tuple[Bools, float]:
        """A feasible genome near this one from which nothing can be dropped, with its value."""
        genome = self._screen.within_bounds(genome)
        cost = self._fixed_cost * self._rng.lognormal(0, self._parameters.noise, len(genome))
        allowed = self._screen.within_bounds(
            np.ones(len(genome), np.bool_) if banned is None else ~banned
        )
        while failing := self._oracle.failing_blocks(genome.astype(np.float64)):
            self._run.budget.check()
            self._run.count_evaluation()
            # One block's repair often serves others, so only some are repaired at a time.
            before = genome
            for family, block in self._rng.permutation(failing)[: 1 + len(failing) // 6].tolist():
                genome = genome | self._repair(family, block, genome, cost, allowed)
            if (genome == before).all():
                return genome, INF
        return self._pruned(genome)

    def anneal(self, best: Bools, value: float) -> Bools:
        """Go on with one chain, which cools and is heated again. Returns the best that it met."""
        parameters, usual, found = self._parameters, np.median(self._fixed_cost), (best, INF)
        for _ in range(parameters.steps_per_generation):
            phase, self._steps = self._steps / parameters.steps_per_cycle % 1, self._steps + 1
            if self._current is None or phase == 0:
                self._current = min((best, value), found, key=lambda each: each[1])
            genome, now = self._current
            ruined = self._ruin(genome)
            banned = ruined & (self._rng.random(len(genome)) < 0.6)
            candidate = self.recreated(genome & ~ruined, banned)
            heat = usual * parameters.hottest ** (1 - phase) * parameters.coolest**phase
            if candidate[1] < now + heat * self._rng.exponential():
                self._current = candidate
            found = min(found, candidate, key=lambda each: each[1])
        return found[0]

    def _ruin(self, genome: Bools) -> Bools:
        """A few choices that are near each other."""
        ruined, chosen = np.zeros(len(genome), np.bool_), np.flatnonzero(genome)
        rows = self._rows_of[:, chosen]
        touched = np.zeros(rows.shape[0])
        count = int(self._rng.integers(1, self._parameters.most_ruined + 1))
        for _ in range(min(count, len(chosen))):
            nearness = np.minimum(touched @ rows, 1) + 1.3 * self._rng.random(len(chosen))
            pick = int(np.argmax(nearness * ~ruined[chosen]))
            ruined[chosen[pick]] = True
            touched[rows.indices[rows.indptr[pick] : rows.indptr[pick + 1]]] = 1.0
        return ruined

    def _repair(
        self, family: int, block: int, genome: Bools, cost: Floats, allowed: Bools
    ) -> Bools:
        """The further choices that a cheap recourse of one block needs; none if it has none."""
        blocks = self._problem.blocks[family]
        closed = np.flatnonzero((blocks.switch != NO_SWITCH) & ~genome[blocks.switch])
        switch, own = blocks.switch[closed], of_block(blocks.cost, block)
        state, scenarios = blocks.state[block], self._problem.scenarios
        # What is built for one scenario serves others too, so its running cost counts for more.
        probability = scenarios.on_states(scenarios.probability)
        weight = 1.0 if state == EVERY_STATE else probability[state] ** 0.5
        room = sum_by(switch, blocks.full_upper(block)[closed], len(genome))
        use, least, best = room * self._rng.uniform(0.3, 1.0), INF, np.zeros(len(genome), np.bool_)
        for _ in range(self._parameters.scalings):
            prices = weight * own
            prices[closed] += cost[switch] / np.maximum(use[switch], 1e-9)
            plan = (allowed | genome).astype(np.float64)
            if (y := self._repairer.solution_at(family, block, plan, prices)) is None:
                break
            taken = sum_by(switch, y[closed], len(genome))
            used = taken > 1e-9 * room
            if (total := float(cost @ used + weight * own @ y)) >= least:
                break
            least, best, use = total, used, np.where(used, taken, use)
        return best

    def _pruned(self, genome: Bools) -> tuple[Bools, float]:
        """Drop choices, the dearest first, while that pays. Known cuts spare most tries."""
        value = self._value(genome)
        waiting = genome & ~self._screen.fixed
        order = self._fixed_cost * self._rng.lognormal(0, 0.2, len(genome))
        while value < INF:
            genes = np.flatnonzero(waiting)
            waiting[genes[self._feasibility_cuts.forbids_dropping(genome, genes)]] = False
            if not waiting.any():
                break
            trial, gene = genome.copy(), int(np.argmax(np.where(waiting, order, -1.0)))
            trial[gene] = waiting[gene] = False
            if (found := self._value(trial)) < value:
                genome, value = trial, found
        return genome, value

    def _value(self, genome: Bools) -> float:
        self._run.budget.check()
        self._run.count_evaluation()
        if not self._screen.meets_constraints(genome):
            return INF
        plan = genome.astype(np.float64)
        response = self._oracle.respond(plan)
        if response.feasible:
            return self._run.offer(self._problem.outcome(plan, response))
        misses = response.feasibility_cuts.at(plan)
        worst = int(np.argmax(misses))
        self._feasibility_cuts.add(
            response.feasibility_cuts.constant[worst] / misses[worst],
            response.feasibility_cuts.slope[worst] / misses[worst],
        )
        return INF


def _by_switch(blocks: Blocks, genes: int) -> Sparse:
    columns = np.flatnonzero(blocks.switch != NO_SWITCH)
    return csr_array(
        (np.ones(len(columns)), (columns, blocks.switch[columns])), shape=(blocks.width, genes)
    )
