"""Inputs that are right by the model, but not what a planner meant; and sentences about results."""

import json

import numpy as np
import openpyxl
import pytest
from support import MODELS, cli, rows, tiny, tiny_tables, write_folder

import chainhedge as ch
from chainhedge.problems.network.periods import period_warnings
from chainhedge.sentences import verdict_of

ONE = {"workers": 1}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("negative-price.xlsx", "from 12.16 to -25.4538"),
        ("surge.xlsx", "demand is 31,000"),
        ("ignored-minimum", "'moq', 'max_share' and 'capacity' are not used"),
        ("likely-failures", "together in 22.7%"),
        ("skipped-periods", "from 2 to 10"),
    ],
)
def test_each_known_fault_gets_one_warning(shared, name, words):
    [warning] = ch.load(shared / "faults" / name).warnings
    assert words in warning


@pytest.mark.parametrize("model", MODELS)
def test_a_clean_instance_gets_none(model):
    assert ch.generate(model).warnings == ()


def edited(model, table, **cells):
    tables = tiny_tables(model)
    tables[table][0].update(cells)
    return tables


def without_discounts(tables):
    return tables | {"products": [row | {"reliability_discount": 0} for row in tables["products"]]}


def test_a_price_that_the_discount_wipes_out():
    [warning] = ch.from_tables(edited("portfolio", "products", reliability_discount=900)).warnings
    assert "reliability_discount takes" in warning


def test_a_surge_that_a_rare_failure_blows_up():
    tables = edited("resilience", "suppliers", disruption_probability=1e-4)
    tables["settings"]["demand_surge"] = 1
    [warning] = ch.from_tables(tables).warnings
    assert "demand is 10,050" in warning


def test_failures_that_would_often_coincide():
    tables = without_discounts(tiny_tables("portfolio"))
    for row in tables["suppliers"] + tables["regions"]:
        row["disruption_probability"] = 0.1
    problem = ch.from_tables(tables)
    assert f"{100 * (1 - 0.9**6 - 6 * 0.1 * 0.9**5):.1f}%" in problem.warnings[0]
    assert ch.sample_scenarios(problem, 50).warnings == ()


@pytest.mark.parametrize(
    ("periods", "gap"),
    [
        ("1 2 10", "2 to 10"),
        ("2020 2025 2030", None),
        ("W9 W10 W12", "W10 to W12"),
        ("2025-Q3 2025-Q4 2026-Q1", None),
        ("2025-Q3 2025-Q4 2026-Q2", "2025-Q4 to 2026-Q2"),
        ("202511 202512 202601", None),
        ("2026-W52 2026-W53 2027-W1", None),
        ("2025-01-01 2025-02-01 2025-03-01", None),
        ("2025-01-01 2025-02-01 2025-04-01", "2025-02-01 to 2025-04-01"),
    ],
)
def test_periods_that_are_skipped(periods, gap):
    found = list(period_warnings(periods.split(), "demand"))
    assert [gap in each for each in found] == [True] * bool(gap)


def test_what_is_ignored_stands_above_the_decision_everywhere(tmp_path):
    folder = write_folder(
        without_discounts(edited("portfolio", "suppliers", moq=5, comment="x")), tmp_path / "in"
    )
    for name in ("tariffs.csv", "#scratch.csv", "README.md"):
        (folder / name).write_text("a,b\n1,2\n")
    sheet, column = warnings = ch.load(folder, sample=5).warnings
    assert sheet.startswith("tariffs.csv is not used")
    assert "the column 'moq' is not used" in column
    assert cli("check", folder).stdout.startswith("Warning: tariffs.csv")
    assert cli("solve", folder, "-o", tmp_path / "out").stdout.startswith("Warning: tariffs.csv")
    saved = json.loads((tmp_path / "out/result.json").read_text())
    assert saved["warnings"] == list(warnings)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert page.index("Warning: tariffs.csv") < page.index("<h1")
    summary = openpyxl.load_workbook(tmp_path / "out/result.xlsx").worksheets[0]
    assert [cell.value for cell in summary["B"][1:4]] == [*warnings, saved["decision"]]


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("model", ["facility", "network", "supply-chain"])
def test_a_site_with_nothing_in_it_is_not_opened_for_free(model, method):
    tables, (table, key) = (
        tiny_tables(model),
        ("centers", "center") if model == "network" else ("sites", "site"),
    )
    free = {key: "Spare", "fixed_cost": 0} | (
        {"capacity": 9} if table == "sites" else {"capacity_cost": 0}
    )
    tables[table].append((tables[table][0] if model == "network" else {}) | free)
    result = ch.solve(ch.from_tables(tables), method=method, **ONE)
    assert "Spare" not in result.plan.columns[table][key]
    assert result.objective == pytest.approx(ch.solve(tiny(model), **ONE).objective, rel=2e-4)
    problem = ch.from_tables(tables)
    plan = {name: result.plan.rows(name) for name in result.plan}
    plan[table].append(
        {key: "Spare"} | ({"capacity": 0, "base_stock": 0} if model == "network" else {})
    )
    assert (
        "Spare" not in ch.solve(problem, start=plan, method=method, **ONE).plan.columns[table][key]
    )
    assert "Spare" in ch.evaluate(problem, plan, **ONE).plan.columns[table][key]


def two_sites(**settings):
    return {
        "settings": {"model": "facility", "shortage_cost": 10} | settings,
        "sites": rows("site fixed_cost capacity", ("A", 100, 18), ("B", 200, 100)),
        "lanes": rows("origin destination cost", ("A", "x", 1), ("B", "x", 1)),
        "demand": rows("customer quantity", ("x", 100)),
    }


def test_a_saving_names_its_measure_its_baseline_and_its_currency():
    problem, (a, b) = (
        ch.from_tables(two_sites(currency="€")),
        ({"sites": {"site": [s]}} for s in "AB"),
    )
    assert problem.fingerprint == ch.from_tables(two_sites()).fingerprint
    assert ch.evaluate(problem, b, against=a, **ONE).decision.endswith(
        "it saves €638 (68.0%) on the mean cost, which is €938 under today's plan. "
        "Service goes from 18.0% to 100%."
    )
    assert verdict_of(ch.evaluate(problem, a, **ONE)).startswith("This plan meets 18.0% of demand.")


def test_a_sweep_says_that_its_values_multiply():
    study = ch.sweep(ch.from_tables(two_sites()), "demand.quantity", [0.15, 1], **ONE)
    assert "demand.quantity multiplied by 0.15 and 1" in study.summary
    assert "change at a factor of 1" in study.summary


def test_a_validation_on_few_scenarios_says_that_they_are_too_few():
    study = ch.validate(ch.reduce_scenarios(ch.generate("facility"), 4, **ONE)[0], **ONE)
    assert study.summary.startswith("2 held-out scenarios are too few")
    assert "%" not in study.summary


def test_stress_does_not_pair_a_region_with_its_own_supplier():
    problem = tiny("portfolio", 1)
    study = ch.stress(problem, ch.solve(problem, "worst", **ONE), **ONE)
    home = {
        f"supplier {r['supplier']}": f"region {r['region']}"
        for r in problem.tables.rows("suppliers")
    }
    pairs = [row["knocked_out"].split(" + ") for row in study.tables.rows("pairs")]
    assert any(
        one in home and other not in home for pair in pairs for one, other in (pair, pair[::-1])
    )
    assert not any(home.get(one) == other or home.get(other) == one for one, other in pairs)
    assert study.stop_reason == "complete"


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("demand", {"customer": "Total", "quantity": 100}),
        ("lanes", {"origin": "Grand total", "cost": 2}),
        ("sites", {"fixed_cost": 300, "capacity": 118}),
    ],
)
def test_a_row_of_totals_is_named_as_such(table, row):
    tables = two_sites()
    tables[table].append(row)
    with pytest.raises(ch.InputError) as caught:
        ch.from_tables(tables)
    assert [("totals" in fault.cause, fault.source) for fault in caught.value.faults] == [
        (True, table)
    ]


@pytest.mark.parametrize(
    "start", [b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF-1.7", b"\x89PNG\r\n", b"\0\0", b""]
)
def test_a_binary_file_is_named_as_such(tmp_path, start):
    write_folder(two_sites(), tmp_path)
    (tmp_path / "sites.csv").write_bytes(start + np.random.default_rng(0).bytes(3000))
    with pytest.raises(ch.InputError, match=r"sites\.csv: a binary file"):
        ch.load(tmp_path)


def test_money_in_two_currencies_gets_a_warning():
    tables = two_sites(currency="EUR")
    tables["sites"][0]["fixed_cost"] = "€100"
    assert ch.from_tables(tables).warnings == ()
    tables["lanes"][0]["cost"] = "$1"
    [warning] = ch.from_tables(tables).warnings
    assert "$ (lanes, column cost)" in warning


def test_a_total_that_would_pass_as_a_site_gets_a_warning():
    tables = tiny_tables("supply-chain")
    total = sum(row.get("fixed_cost") or 0 for row in tables["sites"])
    tables["sites"].append({"site": "Total", "fixed_cost": total})
    assert "row of totals" in ch.from_tables(tables).warnings[0]
