"""Search with integer recourse: on its linear relaxation first, then on the best plans in full."""

from collections.abc import Callable

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.evaluation import evaluate
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.extensive import MOST_COLUMNS
from chainhedge.exact.mip import ExtensiveSolver, solve_amounts
from chainhedge.heuristics.evaluator import GenomeEvaluator, with_amounts_refitted
from chainhedge.solving.parameters import SHARES


def search_ranked(problem: TwoStage, run: Run, search: Callable[[Decomposition], None]) -> None:
    """The relaxation gives the bound and ranks the plans, which are evaluated best first."""
    integer = problem.integer_recourse
    assert integer is not None
    relaxed = run.on_relaxation(run.budget.with_rounds(SHARES.relaxation_rounds))
    ranking, failures = _Ranking(problem, run.goal), 0
    decomposition = Decomposition(linear_relaxation(problem), relaxed)
    decomposition.listeners.append(ranking.add)
    evaluator = GenomeEvaluator(decomposition)
    with relaxed.within(SHARES.relaxation):
        search(decomposition)
    decomposition.set_run(relaxed)
    while not run.closed and failures < SHARES.patience and (candidate := ranking.take(run.cutoff)):
        before, hint = run.value, run.incumbent and run.incumbent.detail
        if run.incumbent is not None:
            run.budget.check()
        run.count("plans evaluated with integer recourse")
        # A model's own solver shares out the time itself.
        budget = run.budget.portion(SHARES.scenario_mips if integer.is_general else 1.0)
        run.offer(outcome := integer.solve(candidate, budget, hint))
        run.count_integer_evaluation()
        if not run.closed and len(problem.choices) < len(outcome.plan):
            _improve_amounts(problem, run, outcome, is_best=run.value < before)
        failures = 0 if run.value < before or run.incumbent is None else failures + 1
        if not failures:
            _rank_neighbours(evaluator, outcome, run.cutoff)
    if run.incumbent is None and not run.closed and integer.columns <= MOST_COLUMNS:
        run.note("no plan from the relaxation had a whole recourse, so the MIP looked for one")
        return ExtensiveSolver(problem, run.goal.criteria, run.budget).solve(run)
    return run.finish("stalled" if run.budget.time_left() > 0 else "time_limit")


def _improve_amounts(problem: TwoStage, run: Run, outcome: Outcome, *, is_best: bool) -> None:
    """The amounts that suit the relaxation need not be the best for the same choices."""
    integer = problem.integer_recourse
    assert integer is not None
    if not integer.is_general:
        if is_best and (better := with_amounts_refitted(problem, outcome, run.goal, run.budget)):
            run.offer(evaluate(problem, better.plan, run.budget, hint=outcome.detail))
    elif integer.columns <= SHARES.mip_columns:
        amounts = Run(run.goal, run.budget.portion(SHARES.amounts))
        amounts.offer(outcome)
        solve_amounts(problem, outcome.plan[problem.choices] > 0.5, amounts)
        if amounts.incumbent is not None:
            run.offer(amounts.incumbent)


class _Ranking:
    """For each genome, its best plan under the relaxation, until that is taken."""

    def __init__(self, problem: TwoStage, goal: Goal) -> None:
        self._problem, self._goal = problem, goal
        self._waiting: dict[bytes, tuple[float, Outcome]] = {}
        self._taken: set[bytes] = set()

    def add(self, outcome: Outcome) -> None:
        key, value = self._problem.genome_key(outcome.plan), self._goal.value(outcome)
        if key not in self._taken and value < self._waiting.get(key, (INF,))[0]:
            self._waiting[key] = value, outcome

    def take(self, cutoff: float) -> Outcome | None:
        key = min(self._waiting, key=lambda key: self._waiting[key][0], default=None)
        if key is None or self._waiting[key][0] >= cutoff:
            return None
        self._taken.add(key)
        return self._waiting.pop(key)[1]


def _rank_neighbours(evaluator: GenomeEvaluator, outcome: Outcome, cutoff: float) -> None:
    """What the relaxation finds a little worse may be better once its recourse is whole."""
    genome, hints = evaluator.genome_of(outcome.plan), evaluator.problem.hints
    rng = evaluator.run.budget.rng
    flips = genome ^ np.eye(len(genome), dtype=np.bool_)[~evaluator.screen.fixed]
    for neighbour in (*flips, *hints.compound_moves(genome, rng)):
        evaluator.value(hints.repair(neighbour, rng), cutoff)
