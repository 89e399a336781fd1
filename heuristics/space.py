"""The yes-or-no choices of a problem, as any search sees them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import InputError, StoppedError
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Run
from chainhedge.heuristics.genome_solver import GenomeSolver, Question
from chainhedge.heuristics.repair import random_genome, repaired
from chainhedge.heuristics.variation import as_genome, mutated
from chainhedge.heuristics.workers import GenomeWorkers

if TYPE_CHECKING:
    from deap.base import Toolbox
    from pymoo.core.problem import Problem as PymooProblem

    import chainhedge

# So many calls of `evaluate` count as a generation, as does one of `evaluate_many`. One call of
# `complete` counts as several.
GENERATION, COMPLETION = 50, 5
# Without a deadline, a search is ended once it has idled this long with no recourse solved. A call
# counts for 1, but for more if it asks again about one genome, or if it is dear.
MOST_IDLE, REPEAT, FRUITLESS_COMPLETION = 200_000, 40, 2000


class LimitReached(BaseException):
    """Ends a search. It is no `Exception`, so that a search that catches those still ends."""


class Host(Protocol):
    """Knows the problem in the user's units, and keeps the best that a search has found."""

    names: list[str]

    def keep(self, outcome: Outcome, question: Question) -> tuple[Floats, object]:
        """The losses of a scaled plan as it would be reported, and a token for `result`."""

    def progress(self) -> float:
        """A number that falls whenever something better is kept."""

    def best(self) -> Bools | None:
        """The genome of the best plan, or of the best compromise."""

    def result(self, token: object) -> "chainhedge.Result":
        """The report of a plan that was kept, or with None, of there being no plan."""


class SearchSpace:
    """A genome is a boolean array over a problem's yes-or-no choices.

    Get one from `problem.search_space(objective)`, or as the argument of your method's `search`.
    Every value is to be minimised, so that of a service level is negative. With several objectives,
    a value is an array, and a preference sets the amounts: a weight for each objective.

    Attributes:
        size: The number of choices.
        names: The choices, in the model's words.
    """

    def __init__(self, solver: GenomeSolver, run: Run, host: Host) -> None:
        self._solver, self._run, self._host, self._problem = solver, run, host, solver.problem
        self.size, self.names = len(solver.problem.choices), host.names
        self._workers = GenomeWorkers(solver)
        self._objectives = len(run.goal.criteria)
        self._no_plan = INF if self._objectives == 1 else np.full(self._objectives, INF)
        self._known: dict[bytes, tuple[Any, object]] = {}
        self._values: list[float] = []
        self._genomes: list[Bools] = []
        self._calls, self._in_operator = 0, False
        # Since the evaluation of this number: how long it has idled, and on which genomes.
        self._evaluations, self._idle, self._asked = 0, 0, set[int]()

    def __repr__(self) -> str:
        objectives = " against ".join(map(str, self._run.goal.criteria.objectives))
        return f"<SearchSpace of {self.size:,} choices: {objectives}>"

    @property
    def best(self) -> Bools | None:
        """The best genome so far, which may be that of a starting plan. None until there is one."""
        return self._host.best()

    def random(self, rng: np.random.Generator) -> Bools:
        """A random genome, repaired."""
        return self.repair(random_genome(self.size, _generator(rng)), rng)

    def repair(self, genome: ArrayLike, rng: np.random.Generator) -> Bools:
        """A nearby genome that meets the constraints on the choices, if one is found."""
        screen = self._solver.screen
        return repaired(self._problem, screen, self._checked(genome), _generator(rng))

    def mutate(self, genome: ArrayLike, rng: np.random.Generator) -> Bools:
        """A random neighbour, repaired. It may be the genome itself."""
        genome = self._checked(genome)
        return self.repair(mutated(self._problem, genome, _generator(rng)), rng)

    def evaluate(self, genome: ArrayLike, preference: ArrayLike | None = None) -> Any:
        """The value of the best plan with these choices, or `inf` if there is none; cached."""
        question = self._question(genome, preference)
        if (key := question.key) not in self._known:
            self._solve([question])
        value = self._met(key)
        self._count_towards_generation(1)
        return value

    def evaluate_many(
        self, genomes: Iterable[ArrayLike], preferences: Iterable[ArrayLike] | None = None
    ) -> Floats:
        """The values of several genomes, which the run's workers share if that pays."""
        genomes = list(genomes)
        wishes: Sequence[Any] = [None] * len(genomes) if preferences is None else list(preferences)
        if len(wishes) != len(genomes):
            raise InputError(f"{len(genomes)} genomes need as many preferences, not {len(wishes)}")
        questions = list(map(self._question, genomes, wishes))
        self._solve([*{q.key: q for q in questions if q.key not in self._known}.values()])
        values = np.array([self._met(question.key) for question in questions], np.float64)
        self._count_towards_generation(GENERATION if questions else 0)
        return values

    def lower_bound(self, genome: ArrayLike) -> Any:
        """A value that the genome cannot beat, by the cuts so far. No recourse is solved."""
        genome = self._asked_about(genome)
        if self._objectives == 1:
            return self._solver.screen.bound(genome, self._problem.hints.optional_choices(genome))
        with self._ending_the_search():
            return self._solver.lower_bounds(genome)

    def complete(
        self, genome: ArrayLike, free: ArrayLike, *, below: float = INF, nodes: int = 30
    ) -> Bools | None:
        """The best genome that a small exact search finds by changing only the `free` choices.

        None if it finds none with a value below `below`. It needs a single objective.
        """
        if self._objectives > 1:
            raise InputError("complete needs a search space with one objective")
        genome, free = self._checked(genome), as_genome(free, self.size, "free")
        self._idle += FRUITLESS_COMPLETION
        with self._ending_the_search():
            found = self._solver.completed(genome, free, below, nodes)
        if found is not None:
            self.evaluate(found)
        self._count_towards_generation(COMPLETION)
        return found

    def result(self, genome: ArrayLike, preference: ArrayLike | None = None) -> "chainhedge.Result":
        """The full result of a genome's plan, with the status `infeasible` if it has none."""
        self.evaluate(genome, preference)
        return self._host.result(self._known[self._question(genome, preference).key][1])

    @contextmanager
    def operator(self, name: str) -> Iterator[None]:
        """Count the work inside as one try of an operator, for the table `operators`."""
        outer, self._in_operator = self._in_operator, True
        try:
            with self._run.trace.operator(name, self._host.progress):
                yield
        finally:
            self._in_operator = outer

    def as_pymoo(self) -> "PymooProblem":
        """A problem for pymoo's algorithms. A variable above 0.5 is a choice that is made.

        With several objectives, the last variables are the preference. Individuals are repaired
        in place as they are evaluated, and one without a plan gets the value 1e30.
        """
        from chainhedge.heuristics.adapters import SpaceProblem

        return SpaceProblem(self, self._objectives)

    def as_deap(self) -> "Toolbox":
        """A toolbox with `individual`, `population`, `evaluate`, `mate`, `mutate` and `select`.

        An individual is a list of the choices, and then of any preference. `evaluate` repairs it
        in place. Random numbers come from the module `random`, as is usual with DEAP.
        """
        from chainhedge.heuristics.adapters import toolbox_of

        return toolbox_of(self, self._objectives)

    def _checked(self, genome: ArrayLike) -> Bools:
        """Every call passes here, so this is where a search ends."""
        budget = self._run.budget
        if budget.pace.evaluations > self._evaluations:
            self._evaluations, self._idle, self._asked = budget.pace.evaluations, 0, set()
        self._idle += 1
        if budget.time_left() <= 0:
            raise LimitReached
        if budget.rounds is not None and self._run.trace.count > budget.rounds:
            self._run.finish("generations")
            raise LimitReached
        if self._idle > MOST_IDLE and budget.ignores_clock:
            self._run.finish("stalled")
            raise LimitReached
        return as_genome(genome, self.size)

    def _asked_about(self, genome: ArrayLike) -> Bools:
        genome = self._checked(genome)
        if self._run.budget.repeatable:
            self._idle += REPEAT * ((mark := hash(genome.tobytes())) in self._asked)
            self._asked.add(mark)
        return genome

    def _question(self, genome: ArrayLike, preference: ArrayLike | None) -> Question:
        genome = self._asked_about(genome)
        if self._objectives == 1:
            if preference is not None:
                raise InputError("a preference is for a search space with several objectives")
            return Question(genome)
        weights = _weights(preference, self._objectives)
        has_amounts = self.size < self._problem.first_stage.size
        return Question(genome, weights if has_amounts else _weights(None, self._objectives))

    def _solve(self, questions: Sequence[Question]) -> None:
        with self._ending_the_search(), self._unless_in_operator() if questions else nullcontext():
            for question, outcome in self._workers.best_plans(questions):
                self._known[question.key] = self._no_plan, None
                if outcome is not None:
                    losses, token = self._host.keep(outcome, question)
                    value = float(losses[0]) if self._objectives == 1 else losses
                    self._known[question.key] = value, token

    @contextmanager
    def _ending_the_search(self) -> Iterator[None]:
        try:
            yield
        except StoppedError:
            # Amounts that are not yet the best still make a plan, which may be the only one.
            for outcome in filter(
                None, [self._solver.unfinished_plan(), *self._workers.unfinished]
            ):
                self._host.keep(outcome, Question(outcome.plan[self._problem.choices] > 0.5))
            raise LimitReached from None

    def _unless_in_operator(self) -> AbstractContextManager[None]:
        return nullcontext() if self._in_operator else self.operator("evaluate")

    def _met(self, key: bytes) -> Any:
        value = self._known[key][0]
        self._genomes.append(np.frombuffer(key, np.bool_, self.size))
        self._values.append(value if self._objectives == 1 else INF)
        return value if self._objectives == 1 else value.copy()

    def _count_towards_generation(self, calls: int) -> None:
        self._calls += calls
        if self._calls >= GENERATION:
            self._run.trace.record(self._values, self._genomes)
            self._values, self._genomes, self._calls = [], [], 0


def _generator(rng: object) -> np.random.Generator:
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must come from numpy.random.default_rng(), not be {rng!r:.60}")
    return rng


def _weights(preference: ArrayLike | None, count: int) -> Floats:
    try:
        weights = np.ones(count) if preference is None else np.asarray(preference, np.float64)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (count,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(
            f"a preference needs {count} weights, none negative, not {preference!r:.60}"
        )
    return weights / weights.sum() if weights.any() else np.full(count, 1 / count)
