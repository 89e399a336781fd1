"""The first stage and the objective in epigraph form, for the master and the extensive form."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from chainhedge.core.arrays import INF, Floats, Ints, Sparse, sum_by
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Scenarios
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.objective import MEAN, Measure
from chainhedge.core.two_stage import TwoStage

# Lost demand is counted in this share of all demand.
SHORTAGE_UNIT = 2.0**-8


class Tail(NamedTuple):
    """A CVaR's position among the measures, and the columns of its threshold and excesses."""

    measure: int
    threshold: int
    excess: Ints


class Epigraph:
    """The plan's columns, then one for each measure, with costs in the problem's cost unit.

    `groups` puts the states in groups, each of which gets an estimate of its mean recourse cost.
    The cost measures are tied to those, but for the `loose` ones. Whoever uses the epigraph bounds
    the estimates and the loose measures from below.
    """

    def __init__(
        self, problem: TwoStage, criteria: Criteria, groups: Ints | None, *, ties_tails: bool = True
    ) -> None:
        self.criteria = criteria
        self.unit = problem.cost_unit
        self.assembly = assembly = Assembly()
        self.plan = assembly.include(problem.first_stage)
        self._plan_cost = problem.first_stage.cost
        probability, floors = problem.scenarios.probability, problem.recourse_floors
        self.units = np.array(
            [SHORTAGE_UNIT if m.of_shortage else self.unit for m in criteria.measures]
        )
        floor = float(probability @ floors) / self.unit
        self.measures = assembly.columns(
            len(self.units), lower=[0.0 if m.of_shortage else floor for m in criteria.measures]
        )
        self._distance = assembly.columns(1, lower=-INF)
        # The column that the problem's mean recourse cost is a bound on.
        self.mean = self.measures[[criteria.measures.index(MEAN)]]
        if problem.blend is not None:
            self.mean = assembly.columns(1, lower=floor)
            blended = assembly.rows(1, lower=0.0)
            assembly.put(
                blended, np.append(self.measures, self.mean), np.append(problem.blend, -1.0)
            )
        self.estimates: Ints | None = None
        self.tails: list[Tail] = []
        costs = [i for i, measure in enumerate(criteria.measures) if not measure.of_shortage]
        self.loose = costs
        if groups is not None:
            # A state that no scenario holds still has an estimate.
            chance = np.maximum(problem.scenarios.on_states(probability), 1e-100)
            self._chances = sum_by(groups, chance, 0)
            # The mean of each group, from a value for each state.
            self.means = csr_array(
                (chance / self._chances[groups], (groups, np.arange(len(groups))))
            )
            floors = self.means @ problem.state_floors / self.unit
            self.estimates = assembly.columns(len(floors), lower=floors)
            self.loose = [i for i in costs if not ties_tails and criteria.measures[i].tail < 1]
            for i in sorted(set(costs) - set(self.loose)):
                self._tie(criteria.measures[i], self.measures[i], self.estimates, problem.scenarios)
        if self.loose:
            # Measures are sorted by tail, and a thinner tail never costs less.
            assembly.at_most(self.measures[costs[1:]], 1.0, self.measures[costs[:-1]])

    def scale_of(self, goal: Goal) -> float:
        """The goal's value is this times the program's value, plus `offset_of`."""
        weights = goal.total_weights
        return float(weights @ self._loss_units(self.criteria)) or 1.0

    def offset_of(self, goal: Goal) -> float:
        """See `scale_of`."""
        return float(goal.weights @ self.criteria.offsets)

    def cost_of(self, goal: Goal) -> Floats:
        """The objective coefficients of a goal."""
        cost = goal.weights @ self._loss_rows(self.criteria) / self.scale_of(goal)
        cost[self._distance] = goal.distance_weights is not None
        return np.asarray(cost)

    def rows_of(self, goal: Goal) -> tuple[Sparse, Floats]:
        """The rows that a goal adds, and their upper bounds."""
        losses, offsets = self._loss_rows(self.criteria), self.criteria.offsets
        rows, upper = [np.zeros((0, self.assembly.width))], [np.zeros(0)]
        if (asked := goal.criteria.limited) is not None:
            units = self._loss_units(asked)
            rows.append(self._loss_rows(asked) / units[:, None])
            upper.append((goal.criteria.ceilings - asked.offsets) / units)
        if goal.limits is not None:
            limited, units = np.isfinite(goal.limits), self._loss_units(self.criteria)
            rows.append((losses / units[:, None])[limited])
            upper.append(((goal.limits - offsets) / units)[limited])
        if goal.distance_weights is not None and goal.reference is not None:
            distance_weights = goal.distance_weights / self.scale_of(goal)
            distances = losses * distance_weights[:, None]
            distances[:, self._distance] = -1.0
            rows.append(distances[distance_weights > 0])
            upper.append((distance_weights * (goal.reference - offsets))[distance_weights > 0])
        return csr_array(np.vstack(rows)), np.concatenate(upper)

    def losses_at(self, columns: Floats) -> Floats:
        """The loss on each objective that a solution's columns stand for."""
        plan_cost = self._plan_cost @ columns[self.plan]
        measures = columns[self.measures] * self.units
        criteria = self.criteria
        return np.asarray(
            criteria.plan_weights * plan_cost
            + criteria.measure_weights @ measures
            + criteria.offsets
        )

    def _loss_rows(self, criteria: Criteria) -> Floats:
        rows, own = np.zeros((len(criteria), self.assembly.width)), self._places_of(criteria)
        rows[:, self.plan] = np.outer(criteria.plan_weights, self._plan_cost)
        rows[:, self.measures[own]] = criteria.measure_weights * self.units[own]
        return rows

    def _loss_units(self, criteria: Criteria) -> Floats:
        units = criteria.measure_weights @ self.units[self._places_of(criteria)]
        return np.where(units > 0, units, self.unit)

    def _places_of(self, criteria: Criteria) -> list[int]:
        return [self.criteria.measures.index(measure) for measure in criteria.measures]

    def _tie(self, measure: Measure, column: int, estimates: Ints, scenarios: Scenarios) -> None:
        assembly, count, probability = self.assembly, len(scenarios), scenarios.probability

        def above_each_scenario() -> Ints:
            rows = assembly.rows(count, lower=0.0)
            mix = eye_array(count, format="csr") if scenarios.mix is None else scenarios.mix
            assembly.put_matrix(rows, estimates, -csr_array(mix))
            return rows

        if measure.tail <= probability.min():
            assembly.put(above_each_scenario(), column)
            return
        row = assembly.rows(1, lower=0.0)
        weights = self._chances if measure.tail >= 1 else probability
        # Solvers drop tiny entries, so the row of a very rare scenario is scaled up.
        scale = float(np.clip(1e-6 / weights.min(), 1.0, 1e6))
        assembly.put(row, column, scale)
        if measure.tail >= 1:
            assembly.put(row, estimates, -scale * weights)
            return
        # Rockafellar and Uryasev: CVaR = min over v of v + E[max(cost - v, 0)] / tail.
        threshold, excess = assembly.columns(1, lower=-INF), assembly.columns(count)
        self.tails.append(Tail(self.criteria.measures.index(measure), int(threshold[0]), excess))
        assembly.put(row, threshold, -scale)
        assembly.put(row, excess, -scale * weights / measure.tail)
        over = above_each_scenario()
        assembly.put(over, excess)
        assembly.put(over, threshold)
