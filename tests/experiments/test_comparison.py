"""Comparisons: the statistics against hand-worked figures, and whole runs."""

import numpy as np
import pytest
from support import cli, tiny

import chainhedge as ch
from chainhedge.experiments.comparison.curves import Curve, anytime, profiles, times_to_target
from chainhedge.experiments.comparison.significance import paired_tests


def by_seed(**methods):
    return {name: dict(enumerate(losses)) for name, losses in methods.items()}


def test_holms_correction_and_the_effect_size():
    steps = np.arange(1.0, 9)
    mixed = steps * [-1, 1, 1, 1, 1, 1, 1, 1] / 2
    ab, ac, bc = paired_tests(by_seed(a=0 * steps, b=steps, c=mixed), 1e-9)
    # Of the 2^8 sign patterns, 2 are as extreme as eight wins, and 4 as one loss of rank 1.
    assert [row["p_value"] for row in (ab, ac, bc)] == pytest.approx([2 / 256, 4 / 256, 2 / 256])
    assert [row["p_holm"] for row in (ab, ac, bc)] == pytest.approx([6 / 256] * 3)
    assert [row["effect_size"] for row in (ab, ac, bc)] == pytest.approx([1, 34 / 36, -1])
    assert (ab["verdict"], bc["verdict"]) == ("a is better", "c is better")


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ([1, 2, 3, 4, 5], "too few runs to tell"),
        ([1, 2, 3, 4, 5, 6], "a is better"),
        ([1, -2, 3, -4, 5, -6], "no difference shown"),
        ([1, 2, 0, 0, 0, 0], "too few runs to tell"),
        ([1e-6] * 6, "the same results"),
    ],
)
def test_a_verdict_claims_no_more_than_the_runs_can_show(other, verdict):
    [row] = paired_tests(by_seed(a=[0] * len(other), b=other), 1e-4)
    assert row["verdict"] == verdict


def test_curves_of_two_methods_on_two_seeds():
    def curve(method, seed, times, gaps):
        return Curve("one", method, seed, np.array(times, float), np.array(gaps, float))

    curves = [
        curve("quick", 0, [1, 10], [0.5, 0]),
        curve("quick", 1, [20], [0.005]),
        curve("slow", 0, [40], [0]),
        curve("slow", 1, [], []),
    ]
    reached = [tuple(row.values())[1:] for row in times_to_target(curves, "evaluations", 0.01)]
    assert reached == [("quick", 10, 0.5), ("quick", 20, 1.0), ("slow", 40, 0.5)]
    factors = [tuple(row.values()) for row in profiles(curves, 0.01, 1)]
    assert factors == [("quick", 1, 1.0), ("slow", 4, 0.5)]
    first, *_, last = (
        row for row in anytime(curves, "evaluations", 100) if row["method"] == "quick"
    )
    assert (first["lower_quartile_gap"], first["upper_quartile_gap"]) == (0.5, 1)
    assert (last["evaluations"], last["upper_quartile_gap"]) == (100, 0.005)


class OpensAll:
    def search(self, space, rng):
        space.evaluate(np.ones(space.size, bool))


class Breaks(OpensAll):
    def search(self, space, rng):
        super().search(space, rng)
        raise ZeroDivisionError


def test_own_methods_and_configurations_are_compared_saved_and_resumed(tmp_path):
    problems = {"a_&_b": ch.generate("facility")}
    methods = {"ours|50%": ch.Genetic(population=6), "naive": Breaks()}
    given = {"methods": methods, "seeds": 2, "evaluations": 60, "workers": 2, "resume": tmp_path}
    study = ch.compare(problems, **given)
    [test] = study.tables.rows("tests")
    assert (test["wins"], test["verdict"]) == (2, "too few runs to tell")
    ours, naive = study.tables.rows("methods")
    bound = study.tables["runs"]["bound"].max()
    assert naive["gap"] == pytest.approx(1 - bound / naive["mean"], rel=1e-3)
    assert (ours["plans"], naive["plans"]) == ("2/2", "2/2 (2 errors)")
    assert naive["integral_by_evaluations"] == pytest.approx(
        60 * naive["gap"] + naive["evaluations_to_best"] * (1 - naive["gap"])
    )
    assert max(study.tables["runs"]["evaluations"]) <= 60
    study.save(tmp_path)
    assert r"a\_\&\_b" in (tmp_path / "methods.tex").read_text()
    assert r"ours\|50%" in (tmp_path / "tests.md").read_text()
    assert {"anytime a_&_b", "time to target a_&_b", "profile"} <= set(
        ch.load_result(tmp_path).plots()
    )
    changed = given | {"methods": methods | {"ours|50%": "ga(population=7)"}, "seeds": 1}
    assert ch.compare(problems, **changed).figures["resumed"] == 1


@pytest.mark.slow
def test_fronts_are_compared_by_hypervolume_and_igd_plus(tmp_path):
    ch.save(ch.generate("portfolio", seed=1), tmp_path / "buying")
    done = cli(
        "compare", tmp_path / "buying", "--objective", "mean", "--objective", "cvar(tail=0.05)",
        "--method", "bred=nsga2(population=20)", "--method", "weighted", "--seeds", 1,
        "--generations", 1, "-o", tmp_path / "out",
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    study = ch.load_result(tmp_path / "out")
    bred, weighted = study.tables.rows("runs")
    assert bred["method"] == "bred"
    assert bred["hypervolume"] > weighted["hypervolume"] > 0
    assert bred["igd_plus"] < weighted["igd_plus"]
    assert set(study.tables["tests"]["indicator"]) == {"hypervolume", "igd_plus"}
    assert set(study.tables["tests"]["verdict"]) == {"too few runs to tell"}


def test_the_mip_is_not_left_without_a_limit():
    with pytest.raises(ch.InputError, match="mip:scip makes no evaluations"):
        ch.compare({"one": tiny("facility")}, methods=["ga", "mip:scip"], evaluations=10)


def test_two_methods_cannot_share_a_name():
    with pytest.raises(ch.InputError, match="two methods are called OpensAll"):
        ch.compare({"one": tiny("facility")}, methods=[OpensAll(), OpensAll()])
