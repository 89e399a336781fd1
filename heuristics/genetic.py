"""The genetic search: a DEAP population over the yes-or-no choices."""

import numpy as np
from deap import tools

from chainhedge.core.arrays import INF, Bools
from chainhedge.core.errors import blamed_on
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.diving import dive_with, dives_from_root
from chainhedge.exact.tree import Tree
from chainhedge.heuristics.evaluator import GenomeEvaluator
from chainhedge.heuristics.local_search import local_search
from chainhedge.heuristics.network_design.search import DesignSearch
from chainhedge.heuristics.parameters import Genetic
from chainhedge.heuristics.population import Individual, Population, seeded_globally
from chainhedge.heuristics.repair import random_genome, repaired
from chainhedge.heuristics.ruin_recreate import RuinAndRecreate
from chainhedge.heuristics.tuning import LOCAL_SEARCH, RECOMBINATION, RUIN_AND_RECREATE
from chainhedge.heuristics.variation import CROSSOVERS, MUTATIONS, SELECTIONS, as_genome


class GeneticSearch:
    """Breeds one generation at a time. Every plan that it evaluates is offered to the run."""

    def __init__(self, decomposition: Decomposition, parameters: Genetic) -> None:
        self._decomposition, self.parameters = decomposition, parameters
        self._run, self._rng = decomposition.run, decomposition.run.budget.rng
        self._problem = problem = decomposition.problem
        self.evaluator = GenomeEvaluator(decomposition, screens=parameters.screening)
        self.population = Population(parameters.population)
        self._recreator = self._designer = None
        # It prunes by cost alone, which would undo what a limit asks for.
        unaware = decomposition.is_relaxation or self._run.goal.criteria.limits
        if RuinAndRecreate.suits(problem) and not unaware:
            screen = self.evaluator.screen
            self._recreator = RuinAndRecreate(problem, self._run, screen, RUIN_AND_RECREATE)
            self._designer = DesignSearch.of(problem, self._run)
        # Generations since the best value last fell by more than a tenth of the gap asked for.
        self.stalled, self._record = 0, INF
        # How many choices a recombination frees, beyond those in which the parents differ.
        self._extra_free = RECOMBINATION.extra_free

    def start(self) -> None:
        """Found the population, and improve its best member."""
        if self.parameters.seeding:
            with self._run.operator("seeding"):
                self._seed()
        else:
            self._fill_empty_places()
        self._end_generation()

    def next_generation(self) -> None:
        """Select, cross, mutate and repair; then recombine two members exactly, and improve one."""
        parameters, population, run = self.parameters, self.population, self._run
        run.count("generations")
        self._fill_empty_places()
        if population:
            with seeded_globally(self._rng):
                for born in range(0, parameters.children, 2):
                    self._breed(parameters.children - born)
                [mate] = tools.selRandom(population, 1)
            if parameters.recombination:
                with run.operator("recombination"):
                    self._recombine(population[0], mate)
        self._end_generation()

    def _seed(self) -> None:
        """The run's incumbent, and roundings of the relaxation."""
        if self._recreator is not None:
            self._admit_repaired(np.zeros(len(self._problem.choices), np.bool_), recreate=True)
        self.evaluator.add_bound(root := self._decomposition.root())
        self._adopt_incumbent()
        if self._recreator is not None and len(root.plan):
            self._admit_repaired(root.plan[self._problem.choices] > 0.3, recreate=True)
        else:
            for plan in dives_from_root(self._decomposition):
                self._admit(self.evaluator.genome_of(plan))

    def _breed(self, most: int) -> None:
        """Up to two children of one pair."""
        parameters, size = self.parameters, len(self._problem.choices)
        select, cross = parameters.selection, parameters.crossover
        with blamed_on("the selection"):
            parents = (select if callable(select) else SELECTIONS[select])(self.population, 2)
            one, other = parents[0], parents[-1]
        with blamed_on("the crossover"):
            cross = cross if callable(cross) else CROSSOVERS[cross]
            pair = cross(list(one), list(other)) if size > 1 else (one, other)
            children = [as_genome(child, size, "a child") for child in pair]
        for child in children[:most]:
            mutates = one == other or self._rng.random() < parameters.mutation_rate
            with self._run.operator("mutation" if mutates else "crossover"):
                self._admit_repaired(self._mutant(child) if mutates else child)

    def _mutant(self, genome: Bools) -> Bools:
        if not callable(mutate := self.parameters.mutation):
            return MUTATIONS[mutate](self._problem, genome, self._rng)
        with blamed_on("the mutation"), seeded_globally(self._rng):
            [mutant] = mutate(genome.tolist())
            return as_genome(mutant, len(genome), "a mutant")

    def _end_generation(self) -> None:
        run, population = self._run, self.population
        self._adopt_incumbent()
        size = run.goal.gap_scale(run.value)
        if self.parameters.local_search:
            with run.operator("local search"):
                self._improve(size)
        gained = run.value < self._record - 0.1 * run.budget.gap * size
        self.stalled, self._record = 0 if gained else self.stalled + 1, run.value
        run.trace.record([each.value for each in population], [each.genome for each in population])

    def _improve(self, size: float) -> None:
        """Run the local search from the best member that has not been searched this finely."""
        run, moves = self._run, LOCAL_SEARCH
        step = moves.coarsest_step * min(run.value - run.bound, size) / 3 ** min(self.stalled, 9)
        step = max(step, 0.02 * run.budget.gap * size, 1e-9 * size)
        for member in [each for each in self.population if each.gain_threshold > 2 * step][:1]:
            genome, value = local_search(self.evaluator, member.genome, member.value, step, moves)
            improved = Individual(genome, value)
            member.gain_threshold = improved.gain_threshold = step
            if improved != member:
                self.population.remove(member)
                self.population.admit(improved)

    def _fill_empty_places(self) -> None:
        self._adopt_incumbent()
        empty, seeding = self.population.size - len(self.population), self.parameters.seeding
        attempts = min(empty, (self.parameters.children + 1) // 2) if seeding else empty
        for attempt in range(attempts):
            with self._run.operator("immigration"):
                if seeding:
                    self._admit_near_relaxation(attempt, attempts)
                else:
                    self._admit_repaired(random_genome(len(self._problem.choices), self._rng))

    def _admit_near_relaxation(self, attempt: int, attempts: int) -> None:
        """A dive, a mutant of the best, or a random rounding of the relaxation."""
        population, rng, incumbent = self.population, self._rng, self._run.incumbent
        root, priority = self._decomposition.root().plan, self._problem.hints.priority_choices()
        if population and attempt:
            self._admit_repaired(self._mutant(population[0].genome))
        elif population and incumbent is not None and len(priority):
            order = np.argsort(-root[priority] - rng.normal(0, 0.15, len(priority)))
            chosen = priority[order[: int(incumbent.plan[priority].sum())]]
            for plan in dive_with(self._decomposition, chosen, INF):
                self._admit(self.evaluator.genome_of(plan))
        elif len(root):
            # Later attempts open more, in case roundings of the relaxation are infeasible.
            chance = root[self._problem.choices] + attempt / max(attempts - 1, 1)
            self._admit_repaired(rng.random(len(chance)) < chance)

    def _admit_repaired(self, genome: Bools, *, recreate: bool = False) -> None:
        genome = repaired(self._problem, self.evaluator.screen, genome, self._rng)
        if self._recreator is not None and (recreate or self.parameters.local_search):
            genome = self._recreator.recreated(genome)[0]
        self._admit(genome)

    def _admit(self, genome: Bools) -> None:
        genome, cutoff = self.evaluator.screen.within_bounds(genome), self.population.cutoff
        if (value := self.evaluator.value(genome, cutoff)) < cutoff:
            self.population.admit(Individual(genome, value))

    def _adopt_incumbent(self) -> None:
        """The incumbent may come from a start, from the tree or from another process."""
        run, population = self._run, self.population
        if run.incumbent is not None and not (population and population[0].value <= run.value):
            genome = self.evaluator.genome_of(run.incumbent.plan)
            population.admit(Individual(genome, min(run.value, self.evaluator.value(genome))))

    def _recombine(self, best: Individual, mate: Individual) -> None:
        """Search the choices in which two genomes differ, and those of least reduced cost."""
        if self._designer is not None and self._designer.is_useful():
            for genome in self._designer.genomes():
                self._admit(genome)
            return None
        if self._recreator is not None:
            return self._admit(self._recreator.anneal(best.genome, best.value))
        root, choices, value = self._decomposition.root(), self._problem.choices, self._run.value
        agrees = np.abs(root.plan[choices] - best.genome) <= 1e-6
        room = max(value - root.bound, 1e-9 * abs(value), 1e-300)
        fixing_score = agrees * np.abs(root.reduced_costs[choices]) / room
        fixing_score += RECOMBINATION.noise * self._rng.exponential(size=len(choices))
        free = best.genome != mate.genome
        free[np.argsort(fixing_score, kind="stable")[: int(self._extra_free)]] = True
        tree = Tree(self._decomposition, *self._decomposition.box(best.genome, free))
        tree.search(RECOMBINATION.nodes)
        self._extra_free *= RECOMBINATION.growth if tree.exhausted else RECOMBINATION.shrinkage
        self._extra_free = float(np.clip(self._extra_free, 4, len(choices) + 4))
        return None
