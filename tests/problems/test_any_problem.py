"""Random two-stage programs with no structure at all, judged by SciPy's MIP."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import chainhedge as ch

KINDS = [
    (0, 1, True),
    (0, 1, True),
    (0, 6, True),
    (0, 9, False),
    (0, np.inf, False),
    (-np.inf, np.inf, False),
]


class Random(ch.CustomProblem):
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        plan = rng.integers(2, 6)
        own = rng.integers(3, 8)
        rows = rng.integers(1, 4)
        count = rng.integers(1, 5)

        def sparse(*shape):
            return rng.integers(-3, 5, shape) * (rng.random(shape) < 0.6)

        def by_scenario(draw):
            return [draw() for _ in range(count)] if rng.random() < 0.4 else [draw()] * count

        self.kinds = [KINDS[kind] for kind in rng.integers(len(KINDS), size=plan)]
        self.plan_cost, self.upper = rng.integers(-2, 9, plan), rng.choice([4, np.inf], own)
        self.equal, self.probability = rng.random(rows) < 0.3, rng.dirichlet([3] * count)
        self.costs = by_scenario(lambda: rng.integers(-1, 9, own))
        self.links = by_scenario(lambda: sparse(rows, plan))
        self.matrices = by_scenario(lambda: sparse(rows, own))
        self.needs = rng.integers(-3, 12, (count, rows))

    def list_scenarios(self):
        return [ch.Scenario(f"W{s}", p, s) for s, p in enumerate(self.probability)]

    def state_plan(self, stage):
        for column, (lower, upper, whole) in enumerate(self.kinds):
            stage.variables(
                f"x{column}", cost=self.plan_cost[column], lower=lower, upper=upper, integer=whole
            )

    def state_recourse(self, stage, s):
        y = stage.variables("y", len(self.upper), cost=self.costs[s], upper=self.upper)
        total = self.matrices[s] @ y + sum(
            column * stage[f"x{c}"] for c, column in enumerate(self.links[s].T)
        )
        for row, need in enumerate(self.needs[s]):
            stage.require(f"r{row}", total[row] == need if self.equal[row] else total[row] >= need)

    def optimum(self):
        """The least mean, or the status if there is none."""
        count = len(self.probability)
        lower, upper, whole = np.array(
            [*self.kinds, *[(0, most, 0) for most in self.upper] * count]
        ).T
        cost = np.concatenate([self.plan_cost, *(self.probability[:, None] * self.costs)])
        matrix = np.hstack([np.vstack(self.links), block_diag(*self.matrices)])
        rows = LinearConstraint(
            matrix, self.needs.ravel(), np.where(self.equal, self.needs, np.inf).ravel()
        )

        def within(reach):
            bounds = Bounds(np.maximum(lower, -reach), np.minimum(upper, reach))
            return milp(
                cost, constraints=rows, bounds=bounds, integrality=whole, options={"mip_rel_gap": 0}
            ).fun

        near, far = within(1e4), within(1e5)
        return "infeasible" if far is None else "unbounded" if far < near - 1 else far


@pytest.mark.parametrize("method", ["ga", "benders", "mip"])
@pytest.mark.parametrize("seed", range(40))
def test_every_method_finds_the_optimum_or_says_why_there_is_none(seed, method):
    problem = Random(seed)
    optimum, result = problem.optimum(), ch.solve(problem, method=method, gap=1e-7, generations=30)
    if isinstance(optimum, str):
        assert result.status == optimum
    else:
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        assert result.bound == pytest.approx(optimum, rel=1e-6, abs=1e-6)
