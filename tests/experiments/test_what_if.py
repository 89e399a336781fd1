"""Named cases, against solves of the same data edited by hand."""

import pytest
from support import rows, tiny, tiny_tables

import chainhedge as ch
from chainhedge.files.templates import example_of

ONE = {"workers": 1, "gap": 1e-7}


def cases(*lines):
    return rows("case action column where value", *lines)


def by_case(study):
    return {row["case"]: row for row in study.tables.rows("cases")}


@pytest.fixture(scope="module")
def chain():
    problem, listed = example_of("supply-chain")
    return problem, ch.solve(problem, **ONE), by_case(ch.what_if(problem, listed, **ONE))


def test_an_edit_of_the_data_is_that_edit_by_hand(chain):
    problem, base, found = chain
    tables = dict(problem.tables)
    tables["sources"].loc[tables["sources"]["site"] == "Monterrey", "unit_cost"] *= 1.25
    taxed, row = ch.from_tables(tables), found["tariff 25%"]
    best, kept = ch.solve(taxed, **ONE).objective, ch.evaluate(taxed, base).objective
    assert row["objective"] == pytest.approx(best)
    assert row["against_base"] == pytest.approx(best - base.objective)
    assert (row["base_plan"], row["base_plan_objective"]) == ("as it is", pytest.approx(kept))
    assert row["gain_from_replanning"] == pytest.approx(kept - best, rel=1e-4)
    assert row["change"] == "adds site Dayton and source Motor from Dayton"


def test_closing_and_opening_are_the_statuses_excluded_and_required(chain):
    problem, base, found = chain
    tables = dict(problem.tables)
    tables["sources"].loc[tables["sources"]["site"] == "Dayton", "status"] = "required"
    assert found["second source"]["objective"] == pytest.approx(
        ch.solve(ch.from_tables(tables), **ONE).objective
    )
    tables = dict(problem.tables)
    tables["sites"].loc[tables["sites"]["site"] == "Reno", "capacity"] = 0
    assert found["close Reno"]["objective"] == pytest.approx(
        ch.solve(ch.from_tables(tables), **ONE).objective
    )
    plan = dict(base.plan)
    plan["sites"] = plan["sites"].query("site != 'Reno'")
    assert found["close Reno"]["base_plan_objective"] == pytest.approx(
        ch.evaluate(problem, plan).objective
    )


def test_a_base_plan_that_breaks_a_rule_keeps_its_suppliers():
    tables = tiny_tables("portfolio")
    edits = cases(
        ("less", "cut", "products.demand", "", "10%"), ("far more", "multiply", "demand", "", 50)
    )
    study = ch.what_if(ch.from_tables(tables), edits, **ONE)
    used = {row["supplier"] for row in study.tables.rows("plan_orders") if row["case"] == "base"}
    tables["suppliers"] = [row for row in tables["suppliers"] if row["supplier"] in used]
    for row in tables["products"]:
        row["demand"] *= 0.9
    less, more = (by_case(study)[name] for name in ("less", "far more"))
    assert less["base_plan"] == "adapted"
    assert less["base_plan_objective"] == pytest.approx(
        ch.solve(ch.from_tables(tables), **ONE).objective
    )
    assert (more["status"], more["base_plan"]) == ("infeasible", "does not work")
    assert "capacity is only" in study.summary


def test_limits_hold_in_every_case():
    problem, listed = example_of("facility")
    found = by_case(ch.what_if(problem, listed, limits="service >= 98%", **ONE))
    assert all(row["service"] >= 0.98 for row in found.values())
    assert found["base"]["objective"] == pytest.approx(
        ch.solve(problem, limits="service >= 98%", **ONE).objective
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (("a", "raise", "products.price", "", 25), "write 25%"),
        (("a", "raise", "products.prise", "", 0.1), "did you mean 'products.price'"),
        (("a", "raise", "fixed_cost", "", 0.1), "write regions.fixed_cost or suppliers.fixed_cost"),
        (("a", "raise", "products.price", "zz", 0.1), "no row of products has this name"),
        (("a", "set", "products.price", "", None), "needed to set"),
        (("a", "add", "products.price", "", -99), "after its edits.*must not be negative"),
        (("a", "raise", "offers.price", "", 0.1), "has no rows"),
        (("a", "close", "", "", None), "name what to close"),
        (("a", "open", "", "A", None), "only if it gets an order"),
        (("up 25%", "multiply", "products.price", "", 0.25), "leave only 25%"),
        (("a", "shut", "", "A", None), "unknown name"),
        (("Base", "close", "", "A", None), "choose another"),
    ],
)
def test_an_unclear_edit_is_refused(line, cause):
    with pytest.raises(ch.InputError, match=cause):
        ch.what_if(tiny("portfolio"), cases(line), **ONE)


def test_a_shift_of_supply_under_the_same_commitments_is_named():
    tables = dict(example_of("supply-chain")[0].tables)
    tables["sources"].loc[tables["sources"]["site"] == "Dayton", "status"] = "required"
    tariff = cases(("tariff", "raise", "sources.unit_cost", "Mexico", 0.25))
    study = ch.what_if(ch.from_tables(tables), tariff, **ONE)
    assert "still the best. The share of Motor from Dayton goes from 0% to 60.0%." in study.summary


def test_a_site_that_a_case_opens_stays_open_though_it_is_idle():
    tables = tiny_tables("facility")
    tables["sites"].append({"site": "Spare", "fixed_cost": 0, "capacity": 1})
    study = ch.what_if(ch.from_tables(tables), cases(("a", "open", "", "Spare", None)), **ONE)
    assert by_case(study)["a"]["change"] == "adds site Spare"


def test_a_case_that_runs_out_of_time_is_not_called_impossible():
    closing = cases(*((site, "close", "", site, None) for site in "ABC"))
    study = ch.what_if(tiny("facility", 1, shortage_cost=20), closing, evaluations=3)
    assert "does not work" not in study.tables.columns["cases"]["base_plan"]
    assert "infeasible" not in study.tables.columns["cases"]["status"]
