"""Search with integer recourse: on its linear relaxation first, then pricing plans for real."""

from contextlib import suppress

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Goal
from chainhedge.core.pricing import price
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.core.variant import Relaxed, Restricted
from chainhedge.exact.decomposition import Decomposition
from chainhedge.heuristics.campaign import Campaign, Emphasis
from chainhedge.heuristics.fitness import Judge

RELAXED_SHARE, RELAXED_ROUNDS = 0.25, 15
# Pricing ends after this many plans in a row that were no better.
PATIENCE = 12


def search_integer_recourse(problem: Engine, run: Run, emphasis: Emphasis) -> None:
    """The relaxation gives the bound and ranks the plans, which are priced best first."""
    relaxed = run.stand_in(run.budget.portion(RELAXED_SHARE).with_rounds(RELAXED_ROUNDS))
    relaxed.insist()
    decomposition = Decomposition(Relaxed(problem), relaxed)
    campaign = Campaign(decomposition, emphasis)
    judge, ranking = campaign.search.judge, _Ranking(problem, run.goal)
    decomposition.listeners.append(ranking.add)
    with suppress(StoppedError):
        campaign.pursue()
    relaxed.budget = run.budget
    decomposition.aim(relaxed)
    failures = 0
    while not run.closed and failures < PATIENCE and (candidate := ranking.take(run.cutoff)):
        before, hint = run.value, run.best and problem.carry_over(run.best.detail)
        if run.best is not None:
            run.budget.check()
        run.count("plans priced with integer recourse")
        outcome = problem.realise(candidate, run.budget, hint)
        failures += run.offer(outcome) >= before and run.best is not None
        if run.value < before and not run.closed:
            failures = 0
            if better := refitted(problem, outcome, run.goal, run.budget):
                hint = problem.carry_over(outcome.detail)
                run.offer(price(problem, better.plan, run.budget, hint=hint))
        if run.value < before or run.best is None:
            _rank_neighbours(judge, outcome, run.cutoff)
    run.finish("stalled" if run.budget.time_left() > 0 else "time_limit")


def refitted(problem: Engine, outcome: Outcome, goal: Goal, budget: Budget) -> Outcome | None:
    """The plan with its amounts set anew for its own integer recourse, if that is any better.

    Its costs are for that fixed recourse, so it must be priced again before it is reported.
    """
    blocks = problem.restriction(outcome.detail)
    if blocks is None or len(problem.choices) == len(outcome.plan):
        return None
    run = Run(goal, budget)
    judge = Judge(Decomposition(Restricted(problem, blocks), run))
    value = goal.value(outcome)
    target = value - budget.gap * goal.size_of(value) if value < INF else INF
    judge.value(judge.genome_of(outcome.plan), target)
    return run.best if run.value < target else None


class _Ranking:
    """For each genome, its best plan under the relaxation, until that is taken."""

    def __init__(self, problem: Engine, goal: Goal) -> None:
        self._choices, self._goal = problem.choices, goal
        self._waiting: dict[bytes, tuple[float, Outcome]] = {}
        self._taken: set[bytes] = set()

    def add(self, outcome: Outcome) -> None:
        key, value = (outcome.plan[self._choices] > 0.5).tobytes(), self._goal.value(outcome)
        if key not in self._taken and value < self._waiting.get(key, (INF,))[0]:
            self._waiting[key] = value, outcome

    def take(self, cutoff: float) -> Outcome | None:
        key = min(self._waiting, key=lambda key: self._waiting[key][0], default=None)
        if key is None or self._waiting[key][0] >= cutoff:
            return None
        self._taken.add(key)
        return self._waiting.pop(key)[1]


def _rank_neighbours(judge: Judge, outcome: Outcome, cutoff: float) -> None:
    """What the relaxation finds a little worse may be better once its recourse is whole."""
    genome, problem, rng = judge.genome_of(outcome.plan), judge.problem, judge.run.budget.rng
    flips = genome ^ np.eye(len(genome), dtype=np.bool_)[~judge.screen.fixed]
    for neighbour in (*flips, *problem.leaps(genome, rng)):
        judge.value(problem.repair(neighbour, rng), cutoff)
