import math

import pytest
from support import MODELS, rows, tiny

import chainhedge as ch


def two_sites(**settings):
    return ch.from_tables(
        {
            "settings": {"model": "facility"} | settings,
            "sites": rows("site fixed_cost capacity", ("near", 10, 10), ("far", 6, 10)),
            "lanes": rows("origin destination cost", ("near", "x", 1), ("far", "x", 3)),
            "demand": rows("scenario customer quantity", ("calm", "x", 4), ("rush", "x", 12)),
        }
    )


def sites(*names):
    return {"sites": [{"site": name} for name in names]}


@pytest.mark.parametrize(("seed", "objective"), [(0, "mean"), (1, "cvar(tail=0.3)")])
@pytest.mark.parametrize("model", MODELS)
def test_foresight_never_costs_and_the_mean_plan_never_saves(model, seed, objective):
    problem = tiny(model, seed)
    found = ch.value(problem, objective, workers=1).figures
    assert found["exact"]
    assert found["ws"] <= found["sp"] * (1 + 1e-6) <= found["eev"] * (1 + 2e-6)
    assert found["sp"] == pytest.approx(ch.solve(problem, objective, method="mip").objective, 1e-4)


def test_the_measures_by_hand():
    found = ch.value(two_sites(shortage_cost=20)).figures
    # Known in advance: near alone when calm (14), both in the rush (32). Near alone loses 2 there.
    expected = {"ws": 23, "sp": 26, "eev": 37, "evpi": 3, "vss": 11}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_mean_plan_that_fails_has_no_finite_value():
    document = ch.value(two_sites()).to_dict()
    assert (document["eev"], document["vss"], document["failure_probability"]) == (None, None, 0.5)


def test_a_heuristic_value_comes_as_an_interval_around_the_true_one():
    problem = ch.generate("facility", seed=1)
    true, rough = (ch.value(problem, gap=gap, workers=1).figures for gap in (1e-7, 0.2))
    for key in ("ws", "sp", "evpi"):
        low, high = rough["intervals"][key]
        assert low - 1e-6 <= true[key] <= high + 1e-6
    assert rough["intervals"]["evpi"][1] > rough["intervals"]["evpi"][0]
    assert not rough["exact"]


def test_a_sweep_shows_where_the_plan_changes():
    study = ch.sweep(two_sites(shortage_cost=5), "shortage_cost", [5, 8, 10, 20])
    assert study.tables["sweep"]["objective"].tolist() == pytest.approx([22, 25, 26, 26])
    assert study.figures["changes_at"] == [10]
    assert "adds site far" in study.tables["sweep"]["change"][2]


@pytest.mark.parametrize(
    ("parameter", "value", "objective"),
    [("tail", 0.5, 32), ("confidence", 0, 26), ("weight", 2, 90), ("lanes.cost", 2, 36)],
)
def test_each_kind_of_parameter(parameter, value, objective):
    assert ch.sweep(two_sites(), parameter, [value]).tables["sweep"]["objective"][
        0
    ] == pytest.approx(objective)


def test_a_sweep_goes_on_past_an_infeasible_value():
    table = ch.sweep(two_sites(), "sites.capacity", [1, 0.1, 2]).tables["sweep"]
    assert table["status"].tolist() == ["optimal", "infeasible", "optimal"]


def test_a_mistyped_parameter_is_named():
    with pytest.raises(ch.InputError, match=r"did you mean 'sites\.fixed_cost'"):
        ch.sweep(two_sites(), "fixed_cost", [1])


def test_stress_by_hand():
    study = ch.stress(two_sites(shortage_cost=20), sites("near", "far"))
    damage = {
        row["knocked_out"]: row["damage"]
        for name in study.tables
        for row in study.tables.rows(name)
    }
    assert damage == pytest.approx({"site near": 31, "site far": 17, "site near + site far": 150})


@pytest.mark.parametrize("model", MODELS)
def test_losing_two_assets_does_at_least_the_damage_of_either(model):
    problem = tiny(model, 1, **({"shortage_cost": 40} if model in ("facility", "network") else {}))
    # A lost center need not be filled either, which can save money but never serves more.
    objective = "service" if model == "network" else "mean"
    study = ch.stress(problem, ch.solve(problem, "worst", generations=2), objective)
    alone = {row["knocked_out"]: row["damage"] for row in study.tables.rows("alone")}
    assert list(alone.values()) == sorted(alone.values(), reverse=True)
    assert max(alone.values()) > 0
    for row in study.tables.rows("pairs"):
        names = row["knocked_out"].split(" + ")
        # Stock is rebuilt around a risk, so beside a lost site it is there to be drawn twice.
        if sum(name.startswith("risk ") for name in names) != 1:
            assert row["damage"] >= max(map(alone.get, names)) - 1e-6


def test_stress_says_how_much_could_still_be_served():
    [worst, _] = ch.stress(two_sites(), sites("near", "far")).tables.rows("alone")
    assert (worst["damage"], worst["failure_probability"]) == (math.inf, 0.5)
    assert worst["service"] == pytest.approx(14 / 16)


def test_a_plan_against_today_s():
    result = ch.evaluate(two_sites(shortage_cost=20), sites("near", "far"), against=sites("near"))
    assert result.measures["savings"] == pytest.approx(11)
    assert [(row["item"], row["new"]) for row in result.tables.rows("changes")] == [("far", True)]


def test_a_comparison_measures_against_the_optimum_and_resumes(tmp_path):
    problems = {"two": two_sites(), "trucks": ch.generate("green-routing", size="large")}
    options = {"methods": ["mip"], "seeds": 1, "optima": {"two": 25}, "resume": tmp_path}
    first = ch.compare(problems, **options)
    [two, trucks] = first.tables.rows("methods")
    assert (two["best"], two["against"], two["gap"]) == pytest.approx((26, "known optimum", 1 / 26))
    assert min(two["peak_memory_mb"], two["primal_integral"], two["time_to_best"]) > 0
    assert trucks["plans"] == "0/1"
    assert any("will not fit" in note for note in first.notes)
    again = ch.compare(problems, **options)
    assert again.figures["resumed"] == 2
    assert again.tables.rows("runs") == first.tables.rows("runs")


def test_infinite_damage_survives_saving(tmp_path):
    study = ch.stress(two_sites(), sites("near", "far"))
    study.save(tmp_path)
    assert ch.load_result(tmp_path).tables == study.tables
