from itertools import product

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.network import network_of
from chainhedge.core.run import Budget, Run
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.network_cuts.partitions import _may_have_balanced_subset, terminals_of
from chainhedge.exact.network_cuts.separation import NetworkCuts
from chainhedge.heuristics.network_design import search
from chainhedge.problems.custom.problem import as_problem
from chainhedge.solving.prepare import prepare

KINDS = ("plain", "spare supply", "two-way", "free arc", "two markets")
NODES, CHOICES = 6, 11


class Design(ch.CustomProblem):
    """Nodes 0 and 1 supply, 2 to 4 want, and 5 only passes on."""

    def __init__(self, seed, kind):
        rng, self.kind = np.random.default_rng(seed), kind
        needed = [(0, 2), (1, 3), (1, 4), (0, 5), (5, 3), (1, 2)]
        others = [
            (i, j) for i, j in product(range(NODES), repeat=2) if i != j and (i, j) not in needed
        ]
        self.ends = np.vstack([needed, rng.permutation(others)[: CHOICES - len(needed)]])
        self.choice, self.fixed_cost = np.arange(CHOICES), rng.integers(60, 140, CHOICES)
        if kind == "two-way":
            self.ends, self.choice = (
                np.vstack([self.ends, self.ends[:, ::-1]]),
                np.tile(self.choice, 2),
            )
        self.data = []
        for _ in range(3):
            wanted = rng.integers(2, 7, 3)
            first = wanted[0] + (0 if kind == "two markets" else rng.integers(-1, 3))
            supply = np.array([first, wanted.sum() - first, *-wanted, 0])
            self.data.append(
                (supply, rng.integers(4, 12, len(self.ends)), rng.random(len(self.ends)))
            )

    def list_scenarios(self):
        return [ch.Scenario(f"W{s}", 1 / 3, data) for s, data in enumerate(self.data)]

    def state_plan(self, stage):
        stage.binaries("built", CHOICES, cost=self.fixed_cost)

    def state_recourse(self, stage, data):
        supply, capacity, cost = data
        flow = stage.variables("flow", len(self.ends), cost=cost)
        stage.require(
            "capacity", flow <= (capacity[:, None] * np.eye(CHOICES)[self.choice]) @ stage["built"]
        )
        sent = flow.sum_by(self.ends[:, 0], range(NODES)) - flow.sum_by(
            self.ends[:, 1], range(NODES)
        )
        if self.kind == "free arc":
            sent += np.array([[1], [0], [0], [0], [-1], [0]]) @ stage.variables("free", 1, upper=3)
        if self.kind == "spare supply":
            stage.require("supply", sent[:2] <= supply[:2] + 3)
            stage.require("demand", sent[2:] == supply[2:])
        else:
            stage.require("balance", sent == supply)


def enumerated(model):
    """The scaled problem, and every feasible plan with its cost."""
    problem = prepare(as_problem(model)).scaled
    oracle, plans = problem.oracle(), np.array(list(product((0.0, 1.0), repeat=CHOICES)))
    costs = np.array([problem.outcome(plan, oracle.respond(plan)).mean for plan in plans])
    return problem, plans[costs < np.inf], costs[costs < np.inf]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow(seed=[1])
def test_no_cut_removes_a_feasible_plan(seed, kind):
    problem, plans, costs = enumerated(Design(seed, kind))
    network, rng, found = network_of(problem.blocks[0], CHOICES), np.random.default_rng(seed), 0
    assert (terminals_of(network) is None) == (kind == "two markets") or kind == "free arc"
    separator = NetworkCuts(network, rng)
    for _ in range(25):
        point = rng.random(CHOICES) * (rng.random(CHOICES) < rng.uniform(0.4, 1))
        cuts = separator.violated_by(point)
        assert (cuts.at(point) > 0).all()
        assert (cuts.constant + plans @ cuts.slope.T <= 1e-9).all()
        found += len(cuts)
    assert found > 25
    run = Run(Goal.of(ch.Mean()), Budget(repeatable=True))
    assert Decomposition(problem, run).root().bound <= costs.min(initial=np.inf) + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_balanced_subsets_are_found_as_by_enumeration(seed):
    supply = np.random.default_rng(seed).integers(-5, 6, (7, 2)).astype(float)
    supply[-1] -= supply.sum(axis=0)
    subsets = np.array(list(product((0, 1), repeat=7)))[1:-1]
    assert _may_have_balanced_subset(supply, 1e-6) == (subsets @ supply == 0).all(axis=1).any()


@pytest.mark.parametrize("kind", ["plain", "spare supply", "free arc"])
def test_the_compiled_search_finds_the_best_design(kind, monkeypatch):
    monkeypatch.setattr(search, "FEWEST_ARCS", 0)
    monkeypatch.setattr(search, "STEPS", 500)
    problem, plans, costs = enumerated(Design(1, kind))
    run = Run(Goal.of(ch.Mean()), Budget(repeatable=True))
    run.offer(problem.outcome(plans[-1], problem.oracle().respond(plans[-1])))
    designer = search.DesignSearch.of(problem, run)
    assert designer.is_useful()
    *_, genome = designer.genomes()
    assert costs[(plans == genome).all(axis=1)] == pytest.approx([costs.min()], rel=0.01)
