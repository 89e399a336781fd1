"""Solves under the user's limits, and says what each costs, or how near a plan can come."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.goal import LIMIT_TOLERANCE, Criteria, Goal
from chainhedge.core.objective import Limit, Objective
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Solution
from chainhedge.core.run import AGREEMENT, TIE, Run
from chainhedge.core.sheets import Row, Tables, from_rows
from chainhedge.core.wording import listed, money, percent
from chainhedge.solving.parameters import SHARES


def recorded(limits: Sequence[Limit]) -> dict[str, list[str]]:
    """Limits, as a result's options keep them."""
    return {"limits": list(map(str, limits))} if limits else {}


class LimitedSearch:
    """Side runs, by the same method, whose plans go to the run if they meet its limits."""

    def __init__(self, run: Run, optimise: Callable[[Run], None], currency: str) -> None:
        self._money = partial(money, currency=currency)
        self._run, self._optimise, self._criteria = run, optimise, run.goal.criteria
        self._limits = self._criteria.limits
        self._plans: list[Outcome] = []
        # For each limit, the run under all the others.
        self._without: dict[Limit, Run] = {}
        # The first limit that no plan is known to meet beside those before it, and the attempt.
        self._nearest: tuple[Limit, Run] | None = None

    def solve(self, *, priced: bool = True) -> None:
        """First without the limits, which gives a bound, and may be answer enough."""
        run, limits, [objective] = self._run, self._limits, self._criteria.objectives
        free = self._side_run(objective, (), SHARES.without_limits)
        free.extend_until_plan()
        self._work_on(free)
        run.prove(free.bound)
        others = {limit: [each for each in limits if each != limit] for limit in limits}
        for limit, rest in others.items():
            if free.incumbent and Criteria([], rest).admits(free.incumbent):
                self._without[limit] = free
        pending = [limit for limit in limits if priced and limit not in self._without]
        if not (run.closed or self.meet().closed):
            run.fallback = run.incumbent
            with run.within(SHARES.within_limits if pending else 1.0):
                self._optimise(run)
        for done, limit in enumerate(pending if run.incumbent else ()):
            side = self._side_run(objective, others[limit], 1 / (len(pending) - done))
            self._without[limit] = side
            self._work_on(side)

    def meet(self) -> Run:
        """Seek a plan within the limits: optimise each, under those before it, until it is met."""
        run = self._run
        for index, limit in enumerate(self._limits):
            if run.incumbent is not None:
                break
            ceiling = float(self._criteria.ceilings[index])
            side = self._side_run(limit.objective, self._limits[:index], SHARES.meeting_limits)
            is_met = _reaches(side, ceiling + LIMIT_TOLERANCE * abs(ceiling))
            side.budget = replace(side.budget, should_stop=is_met)
            side.extend_until_plan()
            self._nearest = limit, side
            if not is_met():
                self._work_on(side)
            if not is_met():
                run.prove(INF if side.bound > ceiling + AGREEMENT * abs(ceiling) else -INF)
                break
            self._nearest = None
        return run

    def why_no_plan(self) -> str:
        """How near the best plan came to a limit; nothing if the limits are not to blame."""
        if self._run.incumbent or not self._nearest or not self._nearest[1].incumbent:
            return ""
        limit, side = self._nearest
        row, shown = (
            self._nearest_row(limit, side),
            percent if limit.objective.maximised else self._money,
        )
        earlier = [str(each) for each in side.goal.criteria.limits]
        asked = str(limit) + f" together with {listed(earlier)}" * bool(earlier)
        lead = (
            f"no plan meets {asked}"
            if self._run.bound == INF
            else f"no plan was found that meets {asked}, but one may exist"
        )
        if side.closed:
            return f"{lead}: the nearest that any plan comes is {shown(row['nearest'])}"
        # A bound that leaves the limit within reach says nothing.
        says_more = side.bound > float(side.goal.criteria.signs[0]) * limit.level
        beyond = f", and none can do better than {shown(row['bound'])}" * says_more
        return f"{lead}: the nearest plan found has {shown(row['nearest'])}{beyond}"

    def with_findings(self, solution: Solution) -> Solution:
        """The solution with the table `limits`."""
        if (best := self._run.incumbent) is not None:
            rows = [self._price_row(limit, best) for limit in self._limits]
        elif (reason := self.why_no_plan()) and self._nearest:
            rows, solution = [self._nearest_row(*self._nearest)], replace(solution, reason=reason)
        else:
            return solution
        return replace(
            solution, tables=Tables({"limits": from_rows(rows)} | solution.tables.columns)
        )

    def _side_run(self, objective: Objective, limits: Sequence[Limit], share: float) -> Run:
        run = self._run
        side = Run(Goal.of(objective, limits), run.budget.portion(share))
        side.counts = run.counts
        for plan in filter(None, [*self._plans, run.incumbent]):
            side.offer(plan)
        side.watchers.append(lambda _: side.incumbent and run.offer(side.incumbent))
        return side

    def _work_on(self, side: Run) -> None:
        # What is unbounded without a limit need not be so with it.
        try:
            with suppress(StoppedError):
                self._optimise(side)
        except UnboundedError:
            side.drop_bound()
        self._plans += filter(None, [side.incumbent])

    def _price_row(self, limit: Limit, best: Outcome) -> Row:
        run, side, sign = self._run, self._without.get(limit), float(self._criteria.signs[0])
        row: Row = {
            "limit": str(limit),
            "value": float(Criteria([limit.objective]).values(best)[0]),
        }
        if side is None or side.incumbent is None:
            return row | {"objective_without": None, "cost": None, "proven": False}
        cost = run.value - side.value if run.value - side.value > TIE * abs(run.value) else 0.0
        proven = run.closed and side.closed
        return row | {
            "objective_without": sign * (run.value - cost),
            "cost": cost,
            "proven": proven,
        }

    @staticmethod
    def _nearest_row(limit: Limit, side: Run) -> Row:
        sign = float(side.goal.criteria.signs[0])
        bound = sign * side.bound if side.bound > -INF else None
        return {"limit": str(limit), "nearest": sign * side.value, "bound": bound}


def _reaches(run: Run, value: float) -> Callable[[], bool]:
    should_stop = run.budget.should_stop
    return lambda: run.value <= value or should_stop()
