"""Plans without integers on many scenarios, judged by an extensive form that SciPy solves."""

import itertools
from dataclasses import fields

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import block_diag, csr_array, eye_array, hstack, kron, vstack

import chainhedge as ch
from chainhedge.core.formulation import Program
from chainhedge.problems.custom.stated import StatedProblem
from chainhedge.problems.custom.statement import Statement

PLAN, ROWS, OUTCOMES = 6, 3, 8


class Drawn:
    """Buy x, then meet three random needs with T x + W y, where y is dear and may be capped."""

    def __init__(self, seed, *, cap=None, random_yield=False):
        rng = np.random.default_rng(seed)
        self.price, self.dear = rng.integers(2, 6, PLAN), rng.integers(6, 15, ROWS)
        self.link = rng.integers(1, 4, (ROWS, PLAN)) * (rng.random((ROWS, PLAN)) < 0.6)
        self.link[range(ROWS), range(ROWS)] = 2
        self.own, self.cap = np.eye(ROWS) + 0.25 * np.roll(np.eye(ROWS), 1, axis=0), cap
        self.needs = rng.integers(5, 60, (ROWS, OUTCOMES))
        self.chances = rng.permuted(np.tile([1, 1, 1, 1, 2, 2, 4, 4], (ROWS, 1)), axis=1) / 16
        self.yields = [0.0, 3.0] if random_yield else [float(self.link[0, -1])]

    def written(self, folder):
        core = ["NAME", "ROWS", " N COST", " L ROOM", *(f" G N{i}" for i in range(ROWS)), "COLUMNS"]
        for name, costs, matrix in (("X", self.price, self.link), ("Y", self.dear, self.own)):
            for j, cost in enumerate(costs):
                core += [f" {name}{j} COST {cost}", *[f" X{j} ROOM 1"] * (name == "X")]
                core += [f" {name}{j} N{i} {v}" for i, v in enumerate(matrix[:, j]) if v]
        core += ["RHS", " RHS ROOM 500", "BOUNDS"]
        core += [f" UP BND Y{i} {self.cap}" for i in range(ROWS) if self.cap]
        stoch = ["STOCH", "INDEP DISCRETE"]
        for i, k in itertools.product(range(ROWS), range(OUTCOMES)):
            stoch.append(f" RHS N{i} {self.needs[i, k]} {self.chances[i, k]}")
        stoch += [f" X{PLAN - 1} N0 {value} {1 / len(self.yields)}" for value in self.yields]
        time = ["TIME", "PERIODS", " X0 ROOM ONE", " Y0 N0 TWO"]
        for suffix, lines in (("cor", core), ("tim", time), ("sto", stoch)):
            (folder / f"drawn.{suffix}").write_text("\n".join([*lines, "ENDATA\n"]))
        return folder / "drawn.cor"

    def optimum(self, tail):
        """The columns are x, a threshold, each scenario's y, and each scenario's excess."""
        links, needs, chance = [], [], []
        for *picks, value in itertools.product(*[range(OUTCOMES)] * ROWS, self.yields):
            links.append(self.link.astype(float))
            links[-1][0, -1] = value
            needs.append(self.needs[range(ROWS), picks])
            chance.append(self.chances[range(ROWS), picks].prod() / len(self.yields))
        n = len(chance)
        met = [np.vstack(links), (ROWS * n, 1), block_diag([self.own] * n), (ROWS * n, n)]
        excess = [(n, PLAN), -np.ones((n, 1)), kron(eye_array(n), self.dear[None]), -eye_array(n)]
        room = [np.ones((1, PLAN)), (1, 1 + ROWS * n + n)]
        met, excess, room = (hstack(list(map(csr_array, each))) for each in (met, excess, room))
        return linprog(
            np.r_[self.price, 1, np.zeros(ROWS * n), np.array(chance) / tail],
            vstack([-met, excess, room]),
            np.r_[-np.concatenate(needs), np.zeros(n), 500],
            bounds=[(0, None)] * (PLAN + 1) + [(0, self.cap)] * (ROWS * n) + [(0, None)] * n,
        ).fun


@pytest.mark.parametrize(
    ("objective", "tail"), [("mean", 1), ("cvar(tail=0.2)", 0.2), ("worst", 1e-5)]
)
@pytest.mark.parametrize("kind", [{}, {"cap": 4}, {"random_yield": True}], ids=str)
def test_samples_and_groups_lead_to_the_optimum_of_all_scenarios(tmp_path, kind, objective, tail):
    drawn = Drawn(len(objective), **kind)
    result = ch.solve(ch.load(drawn.written(tmp_path)), objective, gap=1e-6, workers=1)
    optimum = drawn.optimum(tail)
    assert result.counts["evaluations on samples"] > 0
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-6)
    assert result.bound <= optimum * (1 + 1e-9)
    assert any("auto chose Benders" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_of_variations_is_the_same_problem_as_a_program_for_each_scenario(tmp_path, seed):
    varied = ch.load(Drawn(seed, cap=30, random_yield=True).written(tmp_path), sample=30, seed=seed)
    first, scenarios, recourse = (getattr(varied.statement, f.name) for f in fields(Statement))
    plain = StatedProblem("smps", Statement(first, scenarios, list(recourse)))
    assert varied.fingerprint == plain.fingerprint
    plan = ch.solve(varied, workers=1)
    assert plan.objective == pytest.approx(ch.evaluate(plain, plan).objective)
    means = [each.averaged().statement.recourse[0].program for each in (varied, plain)]
    for name in {each.name for each in fields(Program)} - {"matrix"}:
        assert getattr(means[0], name) == pytest.approx(getattr(means[1], name))
    assert means[0].matrix.toarray() == pytest.approx(means[1].matrix.toarray())


def test_a_sample_sets_its_proof_apart_and_its_intervals_hold_the_true_values(tmp_path):
    drawn = Drawn(0)
    path = drawn.written(tmp_path)
    sample = ch.load(path, sample=20)
    result = ch.solve(sample, workers=1)
    assert any("drawn from 2^9" in note and "sample alone" in note for note in result.notes)
    found = ch.validate(sample, result, fresh=600, batches=6, confidence=0.99, workers=1).figures
    true_cost = ch.evaluate(ch.load(path), result).objective
    assert found["cost_interval"][0] < true_cost < found["cost_interval"][1]
    assert true_cost - drawn.optimum(1) <= found["optimality_gap_interval"][1]
