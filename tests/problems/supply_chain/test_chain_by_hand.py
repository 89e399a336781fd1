"""Supply chains that are small enough to work out by hand."""

import re

import pytest
from pytest import approx
from support import rows

import chainhedge as ch

S = {"site": "S", "kind": "supplier", "status": "existing", "fixed_cost": 100}
W = {"site": "W", "kind": "center", "status": "existing", "fixed_cost": 50}
T = {"site": "T", "kind": "supplier", "status": "existing"}
SOURCE = {"site": "S", "product": "nut", "unit_cost": 2}
SECOND = {"site": "T", "product": "nut", "unit_cost": 3}
STOCK = {"site": "W", "product": "nut", "holding_cost": 0.5, "unit_cost": 3, "current": 50}
FIRE = {"risk": "fire", "probability": 0.1, "days": 20, "target": "S", "available": 0}
NUT = {"product": "nut", "shortage_cost": 20}
LANES = rows("origin destination cost distance", ("supplier", "W", 1, 10), ("W", "customer", 1, 90))


def chain(**changes):
    """10 nuts a day go from S through W to x. One lands for 2 + 1 + 1, and is worth 20."""
    tables = {
        "settings": {"model": "supply-chain", "days": 100},
        "products": [NUT],
        "sites": [S, W],
        "sources": [SOURCE],
        "demand": rows("customer product quantity", ("x", "nut", 1000)),
        "lanes": LANES,
        "risks": [FIRE],
    }
    return ch.from_tables(tables | changes)


def today(**changes):
    return ch.evaluate(chain(**changes), "today", workers=1)


def column(result, table, name):
    return {next(iter(row.values())): row[name] for row in result.tables.rows(table)}


def with_standby(ramp_days, capacity=1000):
    standby = SECOND | {"ramp_days": ramp_days, "capacity": capacity}
    return {"sites": [S, W, T], "sources": [SOURCE, standby]}


@pytest.mark.parametrize(
    ("changes", "exposure", "lost"),
    [
        # 20 days lose 200 nuts, at 20 - 4 each.
        ({}, 3200, 200),
        # 50 come from stock, at the usual 3 + 1.
        ({"stock": [STOCK]}, 150 * 16, 150),
        # Stock is trapped at S, unless the effect names the product. Then it lands for 3 + 2.
        ({"stock": [STOCK | {"site": "S"}]}, 3200, 200),
        ({"stock": [STOCK | {"site": "S"}], "risks": [FIRE | {"product": "nut"}]}, 2450, 150),
        # The standby supplies the 15 days after its ramp, at 1 more.
        (with_standby(5), 150 + 50 * 16, 50),
        (with_standby(25), 3200, 200),
        # Protection keeps 30% of 20 nuts a day.
        ({"sites": [S | {"capacity": 2000, "protection": 0.3}, W]}, 80 * 16, 80),
        # The 200 nuts cost 3 in place of 2.
        ({"risks": [FIRE | {"available": None, "cost_factor": 1.5}]}, 200, 0),
    ],
)
def test_exposure_and_lost_units(changes, exposure, lost):
    result = today(**changes)
    assert column(result, "exposure", "exposure") == approx({"fire": exposure})
    assert column(result, "exposure", "lost_units") == approx({"fire": lost})
    assert result.measures["mean"] == approx(result.measures["normal_cost"] + 0.1 * exposure)
    assert result.measures["service"] == approx(1 - 0.1 * lost / 1000)


@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ({}, {"S": 0, "W": 0}),
        # 50 nuts last 5 days, but cannot leave W when W is out.
        ({"stock": [STOCK]}, {"S": 5, "W": 0}),
        # An outage of S stops only its source, so its stock still ships.
        ({"stock": [STOCK | {"site": "S"}]}, {"S": 5, "W": 0}),
        ({"stock": [STOCK | {"current": 5000}]}, {"S": 100, "W": 0}),
        # Stock covers a ramp of 4 days, and not one of 6, though that standby could catch up.
        ({"stock": [STOCK], **with_standby(4)}, {"S": 100, "W": 0, "T": 100}),
        ({"stock": [STOCK], **with_standby(6, 9000)}, {"S": 5, "W": 0, "T": 100}),
        # At 5 a day from day 4: 10 t = 50 + 5 (t - 4).
        ({"stock": [STOCK], **with_standby(4, 500)}, {"S": 6, "W": 0, "T": 100}),
        # The likeliest outlook wants 20 a day.
        (
            {
                "stock": [STOCK],
                "outlooks": rows("outlook probability demand_factor", ("a", 0.4, 1), ("b", 0.6, 2)),
            },
            {"S": 2.5, "W": 0},
        ),
    ],
)
def test_time_to_survive(changes, days):
    assert column(today(**changes), "survival", "time_to_survive") == approx(days)


def test_cost_to_serve_traces_parts_and_shares_fixed_costs_by_weight():
    result = today(
        products=[NUT, {"product": "kit", "weight": 3, "shortage_cost": 90}],
        recipes=rows("product part quantity", ("kit", "nut", 2)),
        sites=[S, W | {"handling_cost": 0.5}],
        sources=[SOURCE, {"site": "W", "product": "kit", "unit_cost": 5}],
        demand=rows("customer product quantity", ("x", "nut", 200), ("y", "kit", 100)),
    )
    # A nut costs 3 at W, and a kit 2 * 3 + 5. Each unit of weight then pays 0.5 + 1.
    assert column(result, "cost_to_serve", "variable_cost") == approx({"x": 900, "y": 1550})
    # Each takes half of the nuts from S, and they take 200 and 300 of the weight from W.
    assert column(result, "cost_to_serve", "fixed_cost") == approx({"x": 50 + 20, "y": 50 + 30})
    assert column(result, "cost_to_serve", "cost_per_unit") == approx({"x": 4.85, "y": 16.3})


@pytest.mark.parametrize(
    ("effect", "exposure"),
    [
        # Nothing is owed to a source that is out: 200 * 20, less a fifth of 5,000.
        ({}, 3000),
        # 300 nuts are paid for in 20 days, at 2 more.
        ({"available": None, "cost_factor": 2}, 600),
        # When W is out, they are still paid for: 4,000 + 600 - 1,000.
        ({"target": "W"}, 3600),
    ],
)
def test_take_or_pay(effect, exposure):
    result = today(
        sources=[SOURCE | {"status": "existing", "minimum": 1500}], risks=[FIRE | effect]
    )
    assert result.measures["normal_cost"] == approx(150 + 1500 * 2 + 1000 * 2)
    assert column(result, "exposure", "exposure") == approx({"fire": exposure})


def test_emissions_are_averaged_over_the_years_and_priced():
    result = today(
        settings={"model": "supply-chain", "days": 100, "carbon_price": 0.5},
        sources=[SOURCE | {"emissions": 3}],
        lanes=[lane | {"emissions_per_km": 0.01} for lane in LANES],
    )
    # A nut emits 3 + 100 km * 0.01, and the mean year sells 980.
    assert result.measures["emissions"] == approx(4 * 980)
    assert result.costs["carbon"] == approx(2 * 980)


def movable():
    """T is 1 a nut cheaper than S, for the same fixed cost. Closing S costs 30."""
    return chain(
        sites=[S | {"closing_cost": 30}, W, T | {"status": "candidate", "fixed_cost": 100}],
        sources=[SOURCE, SECOND | {"unit_cost": 1}],
    )


def test_solve_leads_with_the_changes_from_today():
    result = ch.solve(movable(), workers=1)
    # Today costs 4,150 in a normal year, 320 more on average, and 3,200 more with a fire.
    assert (result.objective, result.measures["savings"]) == approx((3180, 1290))
    assert result.decision.startswith("Open T. Close S.")
    for words in ("970 (23.4%) less", "1,290 (28.9%) less", "4,170 (56.7%) less", "98.00% to 100%"):
        assert words in result.decision
    assert column(result, "exposure", "exposure_today") == approx({"fire": 3200})
    assert column(result, "exposure", "lost_units_today") == approx({"fire": 200})
    assert column(result, "exposure", "lost_units") == {"fire": 0}


def test_stock_is_bought_for_the_whole_risk_when_it_pays():
    # A nut in stock costs 0.5, and saves 0.1 * 16.
    result = ch.solve(chain(stock=[STOCK]), workers=1)
    assert result.objective == approx(4150 + 200 * 0.5)
    assert "Hold 200 units of stock, against 50 today" in result.decision


def test_a_typed_plan_is_set_against_today():
    plan = {"sites": rows("site", "S", "T", "W")}
    result = ch.evaluate(movable(), plan, against="today", workers=1)
    assert (result.objective, result.measures["savings"]) == approx((3250, 4470 - 3250))
    assert [row["item"] for row in result.tables.rows("changes")] == ["T"]


BOTH = {"sites": [S, W, T], "sources": [SOURCE, SECOND]}
SPLIT = {
    "sites": [S, W | {"capacity": 600}],
    "lanes": [*LANES, {"origin": "S", "destination": "x", "cost": 2.5}],
    "customers": [{"customer": "x", "single_source": True}],
}


@pytest.mark.parametrize(
    ("changes", "cost", "words", "ruled"),
    [
        # Only S stays open, or only T at 1 a nut more and no fixed cost.
        (
            BOTH | {"limits": [{"group": "supplier", "max_open": 1}]},
            4150,
            "supplier has 2 open sites, and the limit is at most 1",
            4150,
        ),
        (
            {"sites": [S, W, T | {"status": "", "fixed_cost": 7}]}
            | {"limits": [{"group": "supplier", "min_open": 2}]},
            4150,
            "supplier has 1 open site, and the limit is at least 2",
            4157,
        ),
        # 400 nuts must come from T.
        (BOTH | {"products": [NUT | {"max_share": 0.6}]}, 4150, "100% of nut.*max_share", 4550),
        # Nothing is near enough, so all closes.
        (
            {"customers": [{"customer": "x", "max_distance": 50}]},
            4150,
            "x is served from beyond its max_distance",
            20_000,
        ),
        # 400 nuts go direct at 0.5 more; under the rule all do, and W closes.
        (SPLIT, 4350, "x is single_source", 4600),
        ({"stock": [STOCK | {"max_quantity": 10}]}, 4175, "above its max_quantity of 10", 4150),
    ],
)
def test_today_may_break_a_rule_that_binds_a_search_from_it(changes, cost, words, ruled):
    problem = chain(risks=[], **changes)
    result = ch.evaluate(problem, "today", workers=1)
    assert (result.status, result.objective) == ("feasible", approx(cost))
    assert re.search(words, " ".join([*result.notes, *result.warnings]))
    for method in ("auto", "mip", "ga"):
        best = ch.solve(problem, method=method, start="today", generations=5, workers=1)
        assert best.objective == approx(ruled), method
        assert best.measures["savings"] == approx(cost - ruled, abs=1e-6), method


def test_stress_of_today():
    study = ch.stress(chain(), "today", workers=1)
    # Today's mean is 4,150 + 320. Without either site, all 1,000 nuts are lost.
    right = {"site W": 150 + 20_000, "site S": 150 + 20_000, "risk fire": 4150 + 3200}
    assert column(study, "alone", "mean") == approx(right)
    assert column(study, "alone", "damage") == approx({k: v - 4470 for k, v in right.items()})


def test_stress_draws_stock_while_a_site_is_out():
    study = ch.stress(chain(stock=[STOCK], risks=[]), "today", workers=1)
    right = {"site W": 175 + 20_000, "site S": 175 + 50 * 4 + 950 * 20}
    assert column(study, "alone", "mean") == approx(right)


def test_validate_does_not_bind_today_by_the_rules():
    products = rows("product shortage_cost max_share", ("nut", 20, 0.6))
    problem = chain(products=products, **BOTH)
    study = ch.validate(problem, "today", fresh=400, batches=2, workers=1)
    assert study.figures["cost"] == approx(ch.evaluate(problem, "today").objective, rel=0.05)


def test_stress_overlaps_two_risks_for_as_long_as_the_longer_lasts():
    flood = FIRE | {"risk": "flood", "target": "T", "days": 30}
    study = ch.stress(chain(risks=[FIRE, flood], **BOTH), "today", workers=1)
    pairs = {frozenset(k.split(" + ")): v for k, v in column(study, "pairs", "mean").items()}
    assert pairs[frozenset(["risk fire", "risk flood"])] == approx(4150 + 300 * 16)


def test_a_clean_instance_has_no_warning():
    problem = chain(stock=[STOCK], **with_standby(5))
    assert not problem.warnings
    assert not ch.evaluate(problem, "today", workers=1).warnings
    assert not ch.solve(problem, workers=1).warnings


LONG = [FIRE | {"days": 60, "probability": 0.2}, FIRE | {"risk": "flood", "days": 60}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        # Both strike in 0.2 * 0.1 of the years.
        ({"risks": LONG}, "in 2.00% of years the risks last longer than the horizon"),
        ({"risks": [FIRE | {"available": 0.5}]}, "risks, row 2, column available.*cuts nothing"),
        ({"risks": [FIRE | {"available": None}]}, "risks, row 2.*no effect"),
        (
            {"sites": [S | {"protection": 0.5}, W], "sources": [SOURCE | {"capacity": 2000}]},
            "sites, row 2, column protection.*Give a capacity",
        ),
    ],
)
def test_warnings_about_the_tables(changes, words):
    problem = chain(**changes)
    [warning] = problem.warnings
    assert re.search(words, warning)
    assert warning in ch.evaluate(problem, "today", workers=1).warnings


def test_overfull_years_below_one_percent_give_no_warning():
    assert not chain(risks=[LONG[0] | {"probability": 0.09}, LONG[1]]).warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"products": [NUT | {"shortage_cost": 3}]}, "100% of demand.*nut for x.*landed cost"),
        ({"products": [NUT | {"max_share": 0.6}]}, "100% of demand.*nut to keep its max_share"),
        # 200 nuts from stock land for 1 + 1, in place of 4.
        ({"stock": [STOCK | {"unit_cost": 1}]}, r"negative for fire \(.400\)"),
        # Free of the rule, 80 nuts come from S in place of T.
        (
            BOTH | {"products": [NUT | {"max_share": 0.6}], "risks": [FIRE | {"target": "T"}]},
            r"negative for fire \(.80\)",
        ),
    ],
)
def test_warnings_about_a_plan(changes, words):
    plan = {"sites": [{"site": row["site"]} for row in changes.get("sites", [S, W])]}
    if "stock" in changes:
        plan["stock"] = rows("site product quantity", ("W", "nut", 200))
    warnings = ch.evaluate(chain(**changes), plan, workers=1).warnings
    assert any(re.search(words, warning) for warning in warnings), warnings


REQUIRED = {"products": [{"product": "nut"}]}


@pytest.mark.parametrize("method", ["auto", "mip", "benders", None])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "during the risk fire, x lacks 100% of its nut"),
        (
            {"stock": [STOCK | {"max_quantity": 50}]},
            "during the risk fire, x lacks 75.0% of its nut",
        ),
        ({"sources": [SOURCE | {"capacity": 900}]}, "on normal days, x lacks 10.0% of its nut"),
    ],
)
def test_required_demand_that_cannot_be_met_is_named(changes, words, method):
    if method:
        result = ch.solve(chain(**REQUIRED, **changes), method=method, workers=1)
    else:
        result = today(**REQUIRED, **changes)
    assert result.status == "infeasible"
    assert words in " ".join([result.reason or "", *result.notes])


def test_solve_mends_a_today_that_cannot_meet_required_demand():
    result = ch.solve(chain(stock=[STOCK], **REQUIRED), workers=1)
    assert (result.status, result.objective) == ("optimal", approx(4150 + 200 * 0.5))
