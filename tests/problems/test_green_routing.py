import copy
import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import rows, tiny, tiny_tables

import chainhedge as ch
from chainhedge.core.evaluation import cheapest_recourse
from chainhedge.core.run import Budget
from chainhedge.files.plans import read_start
from chainhedge.problems.green_routing import generator, recourse
from chainhedge.problems.green_routing.checker import violations
from chainhedge.problems.green_routing.dispatch import dispatch_on


@pytest.mark.parametrize("seed", range(3))
def test_exact_tours_match_every_tour_tried(seed):
    problem = tiny("green-routing", seed, carrier_fee=0)
    result = ch.solve(problem, method="mip")
    plan = read_start(problem, result).plan
    orders = [
        list(order)
        for size in range(4)
        for order in itertools.permutations(range(3), size)
        if order[:1] <= order[-1:]
    ]
    best = min(
        dispatch_on(problem.data, 0, problem.integer_recourse.networks[0], plan, {0: a, 1: b}).cost
        for a in orders
        for b in orders
    )
    assert result.tables["scenarios"]["recourse_cost"][0] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_the_router_comes_near_and_the_bound_stays_below(seed, monkeypatch):
    problem = tiny("green-routing", seed)
    exact = ch.solve(problem, "mean + cvar(tail=0.5)", method="mip")
    monkeypatch.setattr(recourse, "MOST_TOURS_FOR_MIP", 0)
    routed = ch.solve(problem, "mean + cvar(tail=0.5)", method="ga", generations=5)
    assert (
        routed.bound - 1e-6
        <= exact.objective
        <= routed.objective * (1 + 1e-4)
        <= 1.1 * exact.objective
    )
    assert any("not proven shortest" in note for note in routed.notes)
    assert ch.evaluate(problem, routed, "mean + cvar(tail=0.5)").objective == pytest.approx(
        routed.objective
    )


def test_the_bound_counts_routing():
    tables = tiny_tables("green-routing", 1, carbon_price=0)
    free = tables | {
        "roads": [road | {"distance": 0} for road in tables["roads"]],
        "road_costs": [],
    }
    assert (
        ch.solve(ch.from_tables(tables), method="ga").bound
        > 1.02 * ch.solve(ch.from_tables(free), method="mip").objective
    )


def causes_with(method, **changes):
    result = ch.solve(ch.from_tables(tiny_tables("green-routing", 1) | changes), method=method)
    lost = result.tables["lost_sales"]
    return result, lost[lost["scenario"] == "W1"]


@pytest.mark.parametrize("method", ["ga", "mip"])
def test_a_customer_who_is_cut_off(method):
    _, lost = causes_with(
        method,
        closures=rows(
            "scenario origin destination",
            *(("W1", "z", end) for end in ("D", "x", "y", "junction")),
        ),
    )
    assert set(lost[lost["customer"] == "z"]["cause"]) == {"cut off: no open road"}


@pytest.mark.parametrize("method", ["ga", "mip"])
def test_a_fleet_with_no_working_vehicle(method):
    result, lost = causes_with(
        method, breakdowns=rows("scenario vehicle", ("W1", "V"), ("W1", "T"))
    )
    assert set(lost["cause"]) == {"no working vehicle"}
    assert lost["quantity"].sum() == pytest.approx(result.tables["scenarios"]["demand"][1])


@pytest.mark.parametrize("tours_for_mip", [0, 300])
def test_an_order_larger_than_any_truck_is_split(tours_for_mip, monkeypatch):
    monkeypatch.setattr(recourse, "MOST_TOURS_FOR_MIP", tours_for_mip)
    result, lost = causes_with("ga", demand=rows("customer product quantity", ("x", "chair", 1000)))
    drops = result.tables["drops"]
    assert set(drops[drops["scenario"] == "W1"]["vehicle"]) == {"V", "T"}
    assert set(lost["cause"]) == {"the vehicles are full"}


@pytest.fixture(scope="module")
def solved():
    problem = tiny("green-routing", 1, carrier_fee=0)
    return problem, ch.solve(problem, method="mip")


def tampered(table, column, change):
    def tamper(problem, plan, tables):
        cells = (plan if table in plan else tables)[table][column]
        cells[:] = map(change, cells)
        return problem

    return tamper


def changed(**tables):
    return lambda *_: ch.from_tables(tiny_tables("green-routing", 1, carrier_fee=0) | tables)


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (tampered("drops", "quantity", lambda q: 3 * q), "more than its capacity"),
        (tampered("drops", "quantity", lambda q: 3 * q), "than it wants"),
        (tampered("drops", "quantity", lambda q: 0.99 * q), "the recourse costs"),
        (tampered("purchases", "quantity", lambda q: q / 2), "need more"),
        (tampered("purchases", "quantity", lambda q: q * 9), "than it can supply"),
        (tampered("carrier", "hired", lambda _: "no"), "not hired"),
        (
            tampered("legs", "destination", lambda p: "junction" if p == "x" else p),
            "without going there",
        ),
        (tampered("legs", "origin", lambda _: "y"), "not one tour"),
        (changed(breakdowns=rows("scenario vehicle", ("", "V"))), "broken down"),
        (
            changed(
                closures=rows(
                    "origin destination", *(("D", end) for end in ("x", "y", "z", "junction"))
                )
            ),
            "no road is open",
        ),
    ],
)
def test_the_checker_catches_what_is_wrong(solved, tamper, message):
    problem, result = solved
    plan, tables = copy.deepcopy((result.plan.columns, result.tables.columns))
    claimed = dict(
        zip(tables["scenarios"]["scenario"], tables["scenarios"]["recourse_cost"], strict=True)
    )
    assert not violations(problem.instance, plan, tables, claimed)
    assert message in " ".join(
        violations(tamper(problem, plan, tables).instance, plan, tables, claimed)
    )


def test_emissions_are_reported_and_priced(solved):
    _, result = solved
    expected = np.dot(
        result.tables["emissions"]["total"], result.tables["scenarios"]["probability"]
    )
    assert result.costs["carbon"] == pytest.approx(0.5 * expected) != 0
    assert sum(result.costs.values()) == pytest.approx(result.objective)


def test_the_closer_relaxation_lies_between_the_plain_one_and_the_exact_cost():
    problem = ch.generate("green-routing")
    exact = ch.solve(problem, method="mip")
    plan, tighter = (
        read_start(problem, exact).plan,
        problem.integer_recourse.tighter_blocks(Budget()),
    )
    plain, closer = (
        np.array(
            [b.costs_of(y)[0] for b, y in zip(each, cheapest_recourse(each, plan), strict=True)]
        )
        for each in (problem.blocks, tighter)
    )
    assert (plain <= closer * (1 + 1e-9)).all()
    assert plain.sum() < closer.sum()
    assert (closer <= np.array(exact.tables["scenarios"]["recourse_cost"]) * (1 + 1e-9)).all()


def test_auto_refines_routes_and_bound_until_its_limit(monkeypatch):
    monkeypatch.setitem(
        generator.SIZES,
        "small",
        replace(generator.SIZES["large"], suppliers=4, customers=14, scenarios=2),
    )
    problem = ch.generate("green-routing", size="small")
    searched, refined = (
        ch.solve(problem, method=method, generations=2) for method in ("ga", "auto")
    )
    assert refined.stop_reason == "generations"
    assert searched.bound < refined.bound <= refined.objective <= searched.objective * (1 + 1e-3)


@pytest.mark.parametrize("huge", [1e9, 1e15, np.inf])
@pytest.mark.parametrize(("method", "everywhere"), [("mip", False), ("ga", False), ("auto", True)])
def test_a_huge_cost_forbids_a_road(method, everywhere, huge, monkeypatch):
    tables = tiny_tables("green-routing", 1) | {"road_costs": [], "closures": []}
    leg = ch.solve(ch.from_tables(tables), method="mip").tables.rows("legs")[0]
    ends = {end: leg[end] for end in ("origin", "destination")}
    banned = (
        [{end: road[end] for end in ends} for road in tables["roads"]] if everywhere else [ends]
    )
    closures = [{"scenario": "", **road} for road in banned]
    costs = [
        {"vehicle": v["vehicle"], **road, "cost": huge}
        for v in tables["vehicles"]
        for road in banned
    ]
    if method == "ga":
        monkeypatch.setattr(recourse, "MOST_TOURS_FOR_MIP", 0)
    limit = {"generations": 5} if method == "ga" else {}
    found, closed = (
        ch.solve(ch.from_tables(tables | change), method=method, **limit)
        for change in ({"road_costs": costs}, {"closures": closures})
    )
    assert found.objective == pytest.approx(closed.objective, rel=1e-4)
    assert found.bound == pytest.approx(closed.bound, rel=1e-3)
    if everywhere:
        assert found.tables["lost_sales"]["cause"].str.startswith("cut off").all()
