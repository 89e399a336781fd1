"""NSGA-II and its kin, from pymoo, over the first-stage choices and a preference."""

from contextlib import AbstractContextManager
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.config import Config
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination

from chainhedge.core.archive import spans
from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.directions import simplex_lattice
from chainhedge.core.goal import Goal
from chainhedge.core.trace import Trace
from chainhedge.core.two_stage import TwoStage
from chainhedge.heuristics.decoder import Decoder
from chainhedge.heuristics.parameters import Nsga2
from chainhedge.heuristics.tuning import FRONT
from chainhedge.heuristics.variation import mutated

# pymoo would otherwise print to standard output.
Config.warnings["not_compiled"] = False


class FrontSearch:
    """An individual is a genome followed by a preference. Every evaluated plan goes to the archive.

    In each generation, the decoder's single-objective search is aimed at new places on the front.
    What it finds joins the offspring by way of the archive.
    """

    def __init__(self, decoder: Decoder, parameters: Nsga2, trace: Trace) -> None:
        self._decoder, self._parameters, self._trace = decoder, parameters, trace
        self._budget, self._rng, self._archive = decoder.budget, decoder.budget.rng, decoder.archive
        self._choices, self._objectives = decoder.linear.choices, len(decoder.archive.criteria)
        self._searched: list[Floats] = []
        self.counts = decoder.counts

    def run(self) -> str:
        """Search until there is a reason to stop, and return it. Raises `StoppedError` on time."""
        parameters, archive = self._parameters, self._archive
        with self._operator("ends"):
            if not self._find_ends():
                return "infeasible"
        self._trace.record()
        algorithm, stalled = self._algorithm(), 0
        for generation in count():
            if generation == self._budget.rounds or stalled == parameters.patience:
                break
            self._budget.check()
            before = archive.additions
            self.counts["NSGA-II generations"] = generation + 1
            for turn in range(parameters.searches):
                with self._operator("search"):
                    self._search_somewhere(parameters.searches * generation + turn)
            self._trace.record(genomes=self._breed(algorithm) if parameters.breeding else ())
            stalled = stalled + 1 if before == archive.additions else 0
            if len(archive) > FRONT.largest_archive:
                archive.thin(FRONT.largest_archive * 4 // 5)
        return "stalled" if stalled == parameters.patience else "generations"

    def _algorithm(self) -> Any:
        parameters, decoder, genes = self._parameters, self._decoder, len(self._choices)
        name, size = parameters.algorithm, parameters.population
        directions = simplex_lattice(self._objectives, size)
        operators = {
            "sampling": self._from_archive(len(directions) if name == "moead" else size),
            "crossover": _Mating(genes, parameters.crossover_rate, self._rng),
            "mutation": _Variation(decoder.linear, parameters.mutation_rate, self._rng),
        }
        if name == "moead":
            algorithm = ParallelMOEAD(directions, n_offsprings=len(directions), **operators)
        else:
            kinds = {"nsga2": NSGA2, "nsga3": partial(NSGA3, directions), "sms-emoa": SMSEMOA}
            algorithm = kinds[name](pop_size=size, eliminate_duplicates=False, **operators)
        # The survivors are compared on one scale, which is that of the front's first ends.
        self._ideal, self._span = decoder.members()[1].min(axis=0), spans(decoder.members()[1])
        shape = PymooProblem(n_var=genes + self._objectives, n_obj=self._objectives)
        seed = int(self._rng.integers(2**31))
        return algorithm.setup(shape, termination=NoTermination(), seed=seed)

    def _breed(self, algorithm: Any) -> list[Bools]:
        """One generation: children, and archived genomes aimed at gaps. Returns the survivors."""
        bred = algorithm.ask()
        placed = Population.new(X=self._from_archive(len(bred)))
        self._evaluate(bred, "breeding")
        self._evaluate(placed, "gap filling")
        if self._parameters.algorithm == "moead":
            # It takes one child for each of its directions.
            offspring = bred
            offspring[::2] = placed[::2]
        else:
            offspring = Population.merge(bred, placed)
        algorithm.tell(infills=offspring)
        return list(algorithm.pop.get("X")[:, : len(self._choices)] > 0.5)

    def _operator(self, name: str) -> AbstractContextManager[None]:
        return self._trace.operator(name, lambda: -self._archive.additions)

    def _find_ends(self) -> bool:
        """Search each objective alone, then with a little of the others. False if infeasible."""
        decoder, axes = self._decoder, np.eye(self._objectives)
        for axis in axes:
            goal = Goal(self._archive.criteria, axis)
            run = decoder.search(goal, FRONT.ends_share / len(axes), 3)
            rounds = 3
            while run.incumbent is None and run.bound < INF:
                self._budget.check()
                run = decoder.search(goal, 0.5, rounds := 4 * rounds, needs_plan=True)
            if run.incumbent is None:
                return False
        for weights in (*axes, axes.mean(axis=0)):
            decoder.rescale()
            decoder.search(decoder.weighted(weights), FRONT.search_share, 1)
        return True

    def _search_somewhere(self, turn: int) -> None:
        decoder = self._decoder
        decoder.rescale()
        # Weights find the hull of the front quickly, and preferences what lies behind it.
        if turn % 3 == 2:
            goal = decoder.weighted(self._rng.dirichlet(np.full(self._objectives, 0.7)))
        else:
            goal = decoder.towards(self._unsearched_place())
        decoder.search(goal, FRONT.search_share, 1)

    def _unsearched_place(self) -> Floats:
        """A place on the front far from those searched before, since a wide gap may be real."""
        decoder = self._decoder
        losses = decoder.members()[1]
        drawn = losses[self._rng.integers(len(losses), size=30)]
        searched = np.vstack([*self._searched, losses[losses.argmin(axis=0)]])
        offsets = decoder.position_of(drawn)[:, None] - decoder.position_of(searched)
        self._searched.append(drawn[np.argmax(np.ptp(offsets, axis=2).min(axis=1))])
        return decoder.position_of(self._searched[-1])

    def _from_archive(self, size: int) -> Floats:
        """Archived genomes, each with a preference in a gap beside it. Wide gaps are likelier."""
        outcomes, losses = self._decoder.members()
        points, rng = self._decoder.position_of(losses), self._rng
        individuals = []
        for _ in range(size):
            # Of some random places near the front, take the one furthest from any member.
            one, other = rng.integers(len(points), size=(2, 12))
            places = points[one] + rng.random((12, 1)) ** 2 * (points[other] - points[one])
            offset = places[:, None] - points
            apart = np.ptp(offset, axis=2)
            best = int(np.argmax(apart.min(axis=1)))
            nearest = np.argsort(apart[best], kind="stable")[:3]
            donors = nearest if rng.random() > FRONT.far_genome_rate else len(outcomes)
            genome = outcomes[rng.choice(donors)].plan[self._choices]
            individuals.append(np.concatenate([genome, places[best]]))
        return np.array(individuals)

    def _evaluate(self, offspring: Any, origin: str) -> None:
        individuals, genes, decoder = offspring.get("X"), len(self._choices), self._decoder
        scores = np.full((len(individuals), self._objectives), FRONT.without_plan)
        # Neighbours in turn keep the LP warm.
        for row in np.argsort(individuals[:, genes] - individuals[:, genes + 1], kind="stable"):
            with self._operator(origin):
                losses = decoder.decode(individuals[row, :genes] > 0.5, individuals[row, genes:])
            if losses is not None:
                scores[row] = (losses - self._ideal) / self._span
                individuals[row, genes:] = decoder.position_of(losses)
        offspring.set(X=individuals, F=scores)


class _Mating(Crossover):  # type: ignore[misc]
    """Uniform crossover of the choices now and then, and always a blend of the preferences."""

    def __init__(self, genes: int, rate: float, rng: np.random.Generator) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self._genes, self._rate, self._rng = genes, rate, rng

    def _do(self, _problem: Any, parents: Floats, *_: Any, **__: Any) -> Floats:
        rng, (_two, matings, width) = self._rng, parents.shape
        swapped = (rng.random((matings, width)) < 0.5) & (rng.random((matings, 1)) < self._rate)
        blend = np.where(np.arange(width) < self._genes, swapped, rng.random((matings, 1)) ** 3)
        return parents + blend * (parents[::-1] - parents)


class _Variation(Mutation):  # type: ignore[misc]
    """The model's own moves and repair for the choices, and a random step for the preference."""

    def __init__(self, problem: TwoStage, rate: float, rng: np.random.Generator) -> None:
        super().__init__()
        self._problem, self._rate, self._rng = problem, rate, rng

    def _do(self, _problem: Any, children: Floats, *_: Any, **__: Any) -> Floats:
        problem, rng, genes = self._problem, self._rng, len(self._problem.choices)
        children = children.copy()
        for child in children:
            genome = child[:genes] > 0.5
            genome = mutated(problem, genome, rng) if rng.random() < self._rate else genome
            child[:genes] = problem.hints.repair(genome, rng)
            child[genes:] += rng.normal(0, 10 ** rng.uniform(-2.5, -0.7), len(child) - genes)
        return children
