"""The master with its pool of cuts, and the recourse that yields them. All searches share it."""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.core.errors import SolverError, UnboundedError
from chainhedge.core.evaluation import meets_constraints, oracle_for, rounded_plan
from chainhedge.core.recourse.network import network_of
from chainhedge.core.recourse.outcome import Oracle, Outcome, Response
from chainhedge.core.run import Run
from chainhedge.core.simplex.compiler import DUAL_SIMPLEX, is_ready
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.in_out import solve_linear, solve_relaxation, tighten_root
from chainhedge.exact.master import Master, MasterSolution, made_fractional
from chainhedge.exact.network_cuts.separation import NetworkCuts
from chainhedge.exact.parameters import BendersParameters
from chainhedge.exact.pseudo_costs import PseudoCosts
from chainhedge.exact.service_limit import MostServing, misses_service, past_missed_service
from chainhedge.exact.trust_region import improve_amounts

INTEGRALITY = 1e-6
_LP_ACCURACY = 1e-11
# In scaled units, a bound beyond this says nothing about the size of a plan.
_AMPLE = 2.0**17
FEWEST_COLUMNS_TO_STEP = 20_000
# GLOP's effort on the master, counted in entries, of which a solve's fixed part is worth so many.
# An LP with more rows than usual takes more pivots too.
SOLVE_OVERHEAD, USUAL_ROWS, EFFORT_BEFORE_COMPILED = 3000, 250, 1_000_000
SOLVES_AHEAD = 10
# Cuts are sought in so many families that are networks, since each search takes some milliseconds.
MOST_NETWORKS = 5


@dataclass(frozen=True)
class Separation:
    """A plan's linear recourse, and what it taught the master."""

    outcome: Outcome
    response: Response
    # The goal's value if the recourse could choose least shortage and least cost apart.
    relaxed_value: float
    new_cuts: int


class Decomposition:
    """Benders' decomposition of a problem with linear recourse, in the service of one run."""

    # Whether the recourse has integers that its oracle leaves out, so that the run must not get
    # the oracle's outcomes.
    is_relaxation = False

    def __init__(
        self,
        problem: TwoStage,
        run: Run,
        parameters: BendersParameters | None = None,
        *,
        start: Floats | None = None,
    ) -> None:
        """`start` is a good plan, if one is known, around which the root is then sought."""
        self.problem, self.run = problem, run
        self.parameters = parameters or BendersParameters()
        self.first = first = problem.first_stage
        self.integers = np.flatnonzero(first.integer)
        # Called with every feasible, integral plan that is evaluated.
        self.listeners: list[Callable[[Outcome], object]] = []
        self._oracle = oracle_for(problem, run.budget)
        criteria = run.goal.criteria
        self._shortage = problem.oracle(of_shortage=True) if criteria.counts_shortage else None
        self._serving = MostServing(problem) if criteria.limits_service else None
        # A generous plan is the likeliest to have recourse, and so to give the first cuts.
        modest = np.clip(0.0, first.lower, first.upper)
        self._interior = np.where(np.abs(first.upper) < _AMPLE, first.upper, modest)
        self._interior = self._interior if start is None else start
        response = self._respond(self._interior)
        self.master = Master(problem, criteria, self.parameters, self._groups(response))
        networks = filter(None, (network_of(blocks, first.size) for blocks in problem.blocks))
        self._separators = [
            NetworkCuts(each, run.budget.rng) for each in islice(networks, MOST_NETWORKS)
        ]
        self._effort = 0.0
        # Whether the amounts for one set of choices have ever taken many rounds of cuts.
        self.zigzags = False
        self.set_run(run)
        generous = self._take_cuts(self._interior, response, None).outcome
        whole = not (self.is_relaxation or len(self.fractional(generous.plan)))
        if whole and meets_constraints(first, generous.plan):
            run.fallback = generous
            if start is not None:
                run.offer(generous)

    def _groups(self, response: Response) -> Ints | None:
        """The group of each state in the master. Like states are together, by their first costs."""
        slope, count, parameters = response.cuts.slope, len(response.cost), self.parameters
        small = not isinstance(slope, np.ndarray) or slope.size <= parameters.multi_cut_entries
        groups = min(parameters.groups, parameters.group_entries // (self.first.size or 1))
        if (
            small
            or self.problem.scenarios.mix is not None
            or (count <= groups and not len(self.integers))
        ):
            return np.arange(count) if count > 1 else None
        if len(self.integers) or groups < 2:
            return None
        return np.argsort(np.argsort(response.cost, kind="stable")) * groups // count

    def set_run(self, run: Run) -> None:
        """Serve another run, over the same criteria. All cuts carry over."""
        self.run = run
        # How nearly the master must agree with the recourse, relative to the goal's value.
        self.tolerance = max(run.budget.gap / 4, 1e-9, self.problem.accuracy)
        self.master.set_goal(run.goal, lambda: self.run.budget.time_left())  # noqa: PLW0108
        self.pseudo_costs = PseudoCosts(self.problem)
        self._root: MasterSolution | None = None
        # The whole parts of plans whose amounts have been raised to meet a limit on service.
        self.raised: set[bytes] = set()

    @property
    def uses_threads(self) -> bool:
        """Whether its evaluations keep the other cores busy."""
        return getattr(self._oracle, "threads", 1) > 1

    def box(self, genome: Bools, free: Bools | None = None) -> tuple[Floats, Floats]:
        """Bounds on the plan that fix its choices at a genome, except for those that are free."""
        fixed = np.ones(len(genome), np.bool_) if free is None else ~free
        lower, upper = self.first.lower.copy(), self.first.upper.copy()
        columns = self.problem.choices[fixed]
        lower[columns] = upper[columns] = np.clip(genome[fixed], lower[columns], upper[columns])
        return lower, upper

    def refined(self, problem: TwoStage, run: Run) -> "Decomposition":
        """The decomposition of a problem that this one's underestimates, on the same master."""
        other = copy.copy(self)
        other.problem, other.run, other.listeners = problem, run, []
        other._oracle = oracle_for(problem, run.budget)
        return other

    def fork(self, run: Run, oracle: Oracle | None = None) -> "Decomposition":
        """One that keeps its further cuts to itself, and may take them from another oracle."""
        other = copy.copy(self)
        other.run, other.master, other._oracle = run, self.master.copy(), oracle or self._oracle
        return other

    def fractional(self, plan: Floats) -> Ints:
        """The integer columns that are not whole."""
        step = self.first.step[self.integers]
        steps = plan[self.integers] / step
        # The steps of a scaled column can be nearly as fine as the LP's own accuracy.
        tolerance = np.clip(_LP_ACCURACY / step, INTEGRALITY, 0.01)
        return self.integers[np.abs(steps - np.round(steps)) > tolerance]

    def root(self) -> MasterSolution:
        """The solution of the LP relaxation, whose bound goes to the run. It is solved once."""
        if self._root is None:
            self.master.most_single_cuts = self.parameters.single_cuts_at_root
            try:
                self._root = self._solve_root()
            finally:
                self.master.most_single_cuts = self.parameters.single_cuts
        return self._root

    def _solve_root(self) -> MasterSolution:
        point = solve_relaxation(self, self._interior) if len(self.integers) else solve_linear(self)
        if self._separators:
            point = tighten_root(self, point)
            self._separators = [each for each in self._separators if each.has_found_any]
        if len(point.plan):
            self._interior = 0.8 * point.plan + 0.2 * self._interior
        return point

    def solve_node(
        self, lower: Floats, upper: Floats, cutoff: float, rounds: int, *, roughly: bool = False
    ) -> MasterSolution:
        """Raise the master's bound within a box, until it is exact or passes the cutoff.

        A fractional solution gets at most `rounds` rounds of cuts. An integral one is evaluated
        and offered to the run. `roughly` is content with good amounts, where exact ones are dear.
        """
        steps, last = 0, np.zeros(0)
        while True:
            point = self.solve_master(lower, upper)
            if point.bound >= cutoff:
                return point
            fractional = len(self.fractional(point.plan)) > 0
            if (rounds := rounds - fractional) < 0 and fractional:
                return point
            if self.add_valid_inequalities(point):
                continue
            if fractional:
                found = self.separate(point.plan, point)
            else:
                whole = np.round(point.plan[self.integers], 3)
                steps, last = steps + 1 if np.array_equal(whole, last) else 0, whole
                self.zigzags |= steps == self.parameters.plain_steps
                due = self.zigzags and (roughly or steps % self.parameters.plain_steps == 1)
                if due and improve_amounts(self, point, lower, upper, cutoff) and roughly:
                    return point
                found = self.evaluate(point.plan, point)
            if self._settled(point, found):
                if not fractional and misses_service(self.run.goal, found):
                    return past_missed_service(self, point, found.outcome, lower, upper)
                return self._marked_for_branching(point, found, lower, upper)

    def evaluate(
        self,
        plan: Floats,
        at: MasterSolution | None = None,
        *,
        to_master: bool = True,
        inward: bool = True,
    ) -> Separation:
        """Evaluate an integral plan that keeps the first stage's rules, and offer it to the run."""
        whole = rounded_plan(self.first, plan)
        if whole is None:
            return replace(self.separate(plan, at, to_master=to_master), relaxed_value=INF)
        plan = whole
        inward &= (at is not None or not to_master) and self.run.budget.evaluations_left > 1
        if inward and getattr(self._oracle, "keeps_bases", False):
            # Whole plans have many optimal duals. The bases left by a step inwards are the ones
            # whose cuts say most about the choices that the plan has not made.
            self._oracle.respond(plan + self.parameters.inward_step * (self._interior - plan))
            self.run.count_evaluation()
        found = self._completed(self.separate(plan, at, to_master=to_master), at, to_master)
        self.run.count("plans evaluated")
        for listener in self.listeners if found.outcome.feasible else ():
            listener(found.outcome)
        return found

    def _completed(
        self, found: Separation, at: MasterSolution | None, to_master: bool
    ) -> Separation:
        """Hand a whole plan to the run. An integer recourse has more to solve first."""
        self.run.offer(found.outcome)
        return found

    def add_valid_inequalities(self, point: MasterSolution) -> int:
        """Add those that a point violates, and return their number."""
        found = (each.violated_by(point.plan) for each in self._separators)
        return sum(map(self.master.add_valid_inequalities, found))

    def separate(
        self, plan: Floats, at: MasterSolution | None, *, to_master: bool = True
    ) -> Separation:
        """Solve the recourse for any plan, and with `to_master` add the cuts that `at` violates."""
        self.run.budget.check()
        response = self._respond(plan)
        self.run.count_evaluation()
        return self._take_cuts(plan, response, at, to_master=to_master)

    def _respond(self, plan: Floats) -> Response:
        started = time.monotonic()
        response = self._oracle.respond(plan)
        self.run.budget.pace.evaluation = time.monotonic() - started
        return response

    def _take_cuts(
        self, plan: Floats, response: Response, at: MasterSolution | None, *, to_master: bool = True
    ) -> Separation:
        outcome = self.problem.outcome(plan, response)
        if not response.feasible:
            violated = response.feasibility_cuts
            added = self.master.add_feasibility_cuts(violated, plan, at) if to_master else 0
            return Separation(outcome, response, INF, added)
        least = self._shortage.respond(plan) if self._shortage else None
        from_states = self.problem.scenarios.from_states
        relaxed = replace(outcome, shortage=from_states(least.cost)) if least else outcome
        value, cuts = self.run.goal.value(relaxed), 0
        if self._serving and value < INF and not self.run.goal.criteria.admits(outcome):
            outcome = self._serving.of(outcome, response)
        agreed = (
            at is not None
            and abs(value - at.bound) <= self.tolerance * self.run.goal.gap_scale(at.bound) < INF
        )
        if to_master and not agreed:
            cuts = self.master.add_cuts(response.cuts, outcome, at)
            cuts += self.master.add_cuts(least.cuts, relaxed, at, of_shortage=True) if least else 0
        return Separation(outcome, response, value, cuts)

    def _settled(self, point: MasterSolution, found: Separation) -> bool:
        size = self.run.goal.gap_scale(point.bound)
        return (
            not found.new_cuts or found.relaxed_value - point.bound <= self.tolerance * size < INF
        )

    def _marked_for_branching(
        self, point: MasterSolution, found: Separation, lower: Floats, upper: Floats
    ) -> MasterSolution:
        """A nearly whole point is fractional after all, if rounding it costs more than the gap."""
        size = self.run.goal.gap_scale(point.bound)
        if found.relaxed_value - point.bound <= 2 * self.tolerance * size:
            return point
        inexact = (self.first.rounded(point.plan) != point.plan) & (lower < upper)
        inexact[self.fractional(point.plan)] = False
        return replace(point, plan=made_fractional(point.plan, inexact, upper, self.first.step))

    def solve_master(self, lower: Floats, upper: Floats) -> MasterSolution:
        """The master's solution in a box. Raises `UnboundedError` on a ray that no cut removes."""
        while True:
            self.run.budget.check()
            self.run.count("master solves")
            self._speed_up_master()
            if not (point := self.master.solve(lower, upper)).is_ray:
                return point
            if self._cut_off_by_steps(point):
                continue
            rates = self.problem.block_oracle().respond_along(point.plan)
            outcome = self.problem.outcome(point.plan, rates)
            if rates.feasible:
                added = self.master.add_cuts(rates.cuts, outcome, point)
            else:
                added = self.master.add_feasibility_cuts(rates.feasibility_cuts, point.plan, point)
            if added:
                continue
            if rates.feasible and self._falls(outcome):
                raise UnboundedError
            raise SolverError("the master stayed unbounded, though the problem is not known to be")

    def _cut_off_by_steps(self, ray: MasterSolution) -> bool:
        """Plans far along a ray usually give a cut that removes it, sooner than its own LPs do."""
        if self.problem.recourse_columns < FEWEST_COLUMNS_TO_STEP or not ray.plan.any():
            return False
        step = ray.plan * max(np.abs(self._interior).max(), 1.0) / np.abs(ray.plan).max()
        return any(self.separate(self._interior + far * step, ray).new_cuts for far in (1, 16, 256))

    def _speed_up_master(self) -> None:
        """Change over to the compiled simplex once GLOP has taken as long as loading that does."""
        matrix = self.master.matrix
        effort = matrix.nnz * max(matrix.shape[0] / USUAL_ROWS, 1.0) + SOLVE_OVERHEAD
        self._effort += effort
        if self._effort + SOLVES_AHEAD * effort >= EFFORT_BEFORE_COMPILED and (
            not self.run.budget.against_clock or is_ready(DUAL_SIMPLEX)
        ):
            self._effort = -INF
            self.master.use_compiled_simplex()

    def _falls(self, rates: Outcome) -> bool:
        """Whether some objective falls for ever, at these rates of its costs."""
        criteria = self.run.goal.criteria
        return bool((criteria.losses(rates) < criteria.offsets).any())
