"""Tiny models of a user's own, with the big Ms and idle limits that such models have."""

from typing import Any

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.experiments.benchmarks.scaling.disguises import Disguise
from chainhedge.problems.custom.expressions import Constraint, Expression
from chainhedge.problems.custom.problem import CustomProblem, Scenario
from chainhedge.problems.custom.stage import Stage


class Disguised(CustomProblem):
    """A random model, whose numbers depend on the seed alone and are then put in a disguise."""

    def __init__(self, seed: int, disguise: Disguise) -> None:
        self.seed, self.disguise = seed, disguise
        self.unit, self.money = disguise.unit, disguise.currency
        self.price, self.no_limit = self.money / self.unit, disguise.no_limit
        self.big_m = disguise.big_m * self.unit

    def list_scenarios(self) -> list[Scenario]:
        probability = np.random.default_rng(self.seed).dirichlet([3] * 3)
        return [Scenario(f"W{s}", p, s) for s, p in enumerate(probability)]

    def draw(self, key: int, low: float, high: float, count: int = 1) -> Any:
        """The same numbers whenever the key is the same."""
        return np.random.default_rng([self.seed, key]).uniform(low, high, count).round(2)

    def require(self, stage: Stage, *constraints: Constraint) -> None:
        """Add constraints in the disguise's order."""
        for row in np.random.default_rng(self.disguise.shuffle or 0).permutation(len(constraints)):
            stage.require(f"row {row}", constraints[row])


class Warehouses(Disguised):
    """An M in the plan, one in the link, and one that lifts a limit where there is no rebate."""

    def state_plan(self, stage: Stage) -> None:
        opened = stage.binaries("open", 3, cost=self.money * self.draw(0, 40, 150, 3))
        stage.binaries("rebate", cost=-self.money * self.draw(1, 5, 60))
        cost = self.price * self.draw(2, 1, 4, 3)
        stock = stage.variables("stock", 3, cost=cost, upper=self.no_limit)
        self.require(stage, stock <= self.big_m * opened, stock.sum() <= self.no_limit)

    def state_recourse(self, stage: Stage, data: int) -> None:
        ship = stage.variables("ship", 6, cost=self.price * self.draw(3, 1, 9, 6))
        rush = stage.variables("rush", 2, cost=self.price * self.draw(4, 9, 25, 2))
        from_site = ship.sum_by([0, 0, 1, 1, 2, 2], range(3))
        self.require(
            stage,
            from_site <= stage["stock"],
            ship <= self.no_limit,
            ship.sum_by([0, 1] * 3, range(2)) + rush >= self.unit * self.draw(5 + data, 5, 30, 2),
            from_site[0] <= self.big_m * stage["open"][0],
            rush.sum() <= 4 * self.unit + self.big_m * (1 - stage["rebate"]),
        )


class Arcs(Disguised):
    """Fixed charges in a network with cycles, where no row says how large a flow can be."""

    _TAIL, _HEAD = (0, 0, 1, 2, 1, 2, 3), (1, 2, 2, 1, 3, 3, 1)

    def state_plan(self, stage: Stage) -> None:
        stage.binaries("built", 7, cost=self.money * self.draw(0, 10, 80, 7))

    def state_recourse(self, stage: Stage, data: int) -> None:
        cost = self.price * self.draw(1, 1, 6, 7)
        flow = stage.variables("flow", 7, cost=cost, upper=self.no_limit)
        wanted = self.unit * self.draw(2 + data, 1, 12, 3)
        arriving = flow.sum_by(self._HEAD, range(4)) - flow.sum_by(self._TAIL, range(4))
        self.require(stage, arriving[1:] == wanted, flow <= self.big_m * stage["built"])


class LotSizes(Disguised):
    """Setups in the recourse, with an M on what is made and stock that is carried over."""

    def state_plan(self, stage: Stage) -> None:
        stage.variables("start", cost=self.price * self.draw(0, 4, 9), upper=self.no_limit)
        line = stage.binaries("line", cost=self.money * self.draw(1, 10, 90))
        size = stage.variables("size", cost=self.price * self.draw(2, 0.2, 1))
        self.require(stage, size <= self.big_m * line)

    def state_recourse(self, stage: Stage, data: int) -> None:
        setup = stage.binaries("setup", 3, cost=self.money * self.draw(3, 10, 50, 3))
        make = stage.variables("make", 3, cost=self.price * self.draw(4, 1, 3, 3))
        left = stage.variables("left", 3, cost=self.price * self.draw(5, 0.5, 2, 3))
        before = np.eye(3, k=-1) @ left + np.eye(3)[0] * stage["start"]
        self.require(
            stage,
            before + make - left == self.unit * self.draw(6 + data, 2, 15, 3),
            make <= self.big_m * setup,
            make <= stage["size"],
        )


class Lines(Disguised):
    """Setups in the recourse, on production lines that enter it only as choices, through an M."""

    def state_plan(self, stage: Stage) -> None:
        stage.binaries("line", 3, cost=self.money * self.draw(0, 10, 90, 3))

    def state_recourse(self, stage: Stage, data: int) -> None:
        setup = stage.binaries("setup", 6, cost=self.money * self.draw(1, 5, 40, 6))
        make = stage.variables("make", 6, cost=self.price * self.draw(2, 1, 6, 6))
        on_line = make.sum_by([0, 0, 1, 1, 2, 2], range(3))
        self.require(
            stage,
            make.sum_by([0, 1] * 3, range(2)) >= self.unit * self.draw(4 + data, 2, 15, 2),
            make <= self.big_m * setup,
            on_line <= self.big_m * stage["line"],
            on_line <= self.unit * self.draw(3, 9, 25, 3),
        )


class Trader(Disguised):
    """Profit from sales and resale, beside whole trucks, and labels that cost next to nothing."""

    def state_plan(self, stage: Stage) -> None:
        order = stage.variables("order", 2, cost=self.price * self.draw(0, 2, 4, 2))
        cost = self.money * self.draw(1, 3, 12)
        trucks = stage.variables("trucks", cost=cost, upper=self.draw(2, 2, 9), integer=True)
        self.require(stage, order.sum() <= 10 * self.unit * trucks, order <= self.no_limit)

    def state_recourse(self, stage: Stage, data: int) -> None:
        price = self.price * self.draw(3, 6, 9, 2)
        sold = stage.variables("sold", 2, cost=-price, upper=self.no_limit)
        bought = stage.variables("bought", 2, cost=1.2 * price)
        returned = stage.variables("returned", 2, cost=-0.1 * price, upper=self.no_limit)
        labels = stage.variables("labels", 2, cost=1e-6 * self.price)
        self.require(
            stage,
            sold + returned == stage["order"] + bought,
            sold <= self.unit * self.draw(4 + data, 5, 30, 2),
            labels >= sold,
        )


class Unstructured(Disguised):
    """Any matrix, with a unit of its own for each row and column. Some have no optimum."""

    _KINDS = ((0, 1, 1), (0, 1, 1), (0, 6, 1), (0, 9, 0), (0, INF, 0), (-INF, INF, 0))

    def state_plan(self, stage: Stage) -> None:
        for column, kind in enumerate(self.draw(0, 0, 5.99, 3).astype(int)):
            lower, upper, whole = self._KINDS[kind]
            unit = 1.0 if whole else self._units(column, 1)
            stage.variables(
                f"x{column}",
                cost=self.money * self.draw(1 + column, -2, 9).round() / unit,
                lower=lower * unit,
                upper=upper * unit,
                integer=bool(whole),
            )

    def state_recourse(self, stage: Stage, data: int) -> None:
        def numbers(key: int, low: float, high: float, count: int) -> Any:
            varies = self.draw(key, 0, 1)[0] < 0.4
            return self.draw(100 * key + data * varies, low, high, count).round()

        def sparse(key: int, width: int) -> Any:
            kept = self.draw(key + 1, 0, 1, 3 * width) < 0.6
            return (numbers(key, -3, 5, 3 * width) * kept).reshape(3, width)

        units, whole = self._units(4, 5), self.draw(0, 0, 5.99, 3) < 3
        upper = np.where(self.draw(5, 0, 1, 5) < 0.5, 4 * units, INF)
        y = stage.variables("y", 5, cost=self.money * numbers(6, -1, 9, 5) / units, upper=upper)
        total: Expression = (sparse(7, 5) / units) @ y
        for column, link in enumerate(sparse(9, 3).T):
            total += link / (1.0 if whole[column] else self._units(column, 1)) * stage[f"x{column}"]
        missing = (total - self.draw(20 + data, -3, 12, 3).round()) * self._units(5, 3)
        equal = self.draw(11, 0, 1, 3) < 0.3
        self.require(stage, *(missing[r] == 0 if equal[r] else missing[r] >= 0 for r in range(3)))

    def _units(self, key: int, count: int) -> Any:
        return self.unit ** self.draw(30 + key, 0, 1, count)


OWN_MODELS = (Warehouses, Arcs, LotSizes, Lines, Trader, Unstructured)
