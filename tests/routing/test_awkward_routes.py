"""Forbidden legs, and fleets with no room to spare."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import ROUTERS, cli_json

from chainhedge.files.vrp import read_vrp
from chainhedge.routing import RoadMap, RoutingProblem, Vehicle, packing, plan_routes
from chainhedge.routing.whole_numbers import whole_costs

SEEDS = st.integers(0, 2**32 - 1)


def plane(rng, places, unit=1.0):
    x, y = rng.uniform(0, 100 * unit, (2, places))
    return np.hypot(x[:, None] - x, y[:, None] - y)


def assert_serves_everyone(problem, routing):
    stops = sorted(stop for route in routing.routes for stop in route.stops)
    assert stops == list(range(1, len(problem.demand)))
    for route in routing.routes:
        room = problem.vehicles[route.vehicle].capacity
        assert problem.demand[list(route.stops)].sum() <= room * (1 + 1e-8)
    assert (routing.penalty, routing.infeasible) == (0, False)


@pytest.mark.parametrize("router", ROUTERS)
@settings(max_examples=15)
@given(SEEDS, st.sampled_from([999999999, 1e15, 1e300, np.inf]), st.sampled_from([1e-6, 1, 1e3]))
def test_forbidden_legs_leave_the_rest_exact(router, seed, huge, unit):
    rng = np.random.default_rng(seed)
    cost, forbidden = plane(rng, 7, unit), rng.random((7, 7)) < rng.uniform(0.02, 0.6)
    planted = [0, *rng.permutation(6) + 1, 0]
    forbidden[planted[:-1], planted[1:]] = False
    cost[forbidden] = huge
    vehicle = Vehicle(6, cost)
    routing = plan_routes(RoutingProblem([0] + [1] * 6, [vehicle]), router=router, iterations=300)
    best = min(map(vehicle.tour_cost, itertools.permutations(range(1, 7))))
    assert (routing.cost, routing.penalty) == (pytest.approx(best, rel=1e-5), 0)


@pytest.mark.parametrize("router", ROUTERS)
def test_one_huge_penalty_leaves_the_others_their_worth(router):
    cost = np.array([[0, 1.5, 2.5], [1.5, 0, 4], [2.5, 4, 0]])
    for worth, stops in ((4.9, {1}), (5.1, {1, 2})):
        problem = RoutingProblem([0, 1, 1], [Vehicle(2, cost)], np.array([0, 1e30, worth]))
        assert set(plan_routes(problem, router=router).routes[0].stops) == stops


@pytest.mark.parametrize("router", ROUTERS)
def test_a_penalty_is_paid_before_a_huge_cost_whatever_else_is_huger(router):
    cost = np.array([[0, 1, 10**9], [2, 0, 10**15], [1, 1, 0]])
    routing = plan_routes(RoutingProblem([0, 1, 1], [Vehicle(2, cost)], 1e4), router=router)
    assert (routing.cost, routing.penalty) == (3, 1e4)


@pytest.mark.parametrize("layout", ["towns", "free start", "out of reach"])
def test_a_huge_leg_changes_no_other_whole_cost(layout):
    rng, penalties = np.random.default_rng(0), np.full(12, np.inf)
    cost = plane(rng, 12)
    if layout == "towns":
        cost = cost / 500 + plane(rng, 4, 10).repeat(3, axis=0).repeat(3, axis=1)
    elif layout == "free start":
        cost[0] = 0
    else:
        cost[:, 5], penalties = np.inf, 10.0 ** rng.integers(4, 7, 12)
    cost[0, 5] = np.inf
    [plain], skipping = whole_costs([cost], penalties)
    [huge], beside = whole_costs([np.where(np.isinf(cost), 1e15, cost)], penalties)
    usual = np.isfinite(cost)
    assert (plain[usual] == huge[usual]).all() and 1e5 <= huge[usual].max() <= 1e6
    assert (skipping == beside).all() and huge[0, 5] > max(beside.max(), huge[usual].sum())


@pytest.mark.parametrize("router", ROUTERS)
def test_a_huge_cost_is_the_last_resort(router):
    cost = np.array([[0, 1, 3e12], [1, 0, 1e12], [2e12, 5e12, 0]])
    routing = plan_routes(RoutingProblem([0, 1, 1], [Vehicle(2, cost)]), router=router)
    assert routing.cost == 3e12 + 1


@pytest.mark.parametrize("router", ROUTERS)
@settings(max_examples=15)
@given(SEEDS, st.sampled_from([1, 0.1, 1 / 3, 1e9]), st.booleans())
def test_a_planted_packing_is_found(router, seed, unit, mixed):
    rng = np.random.default_rng(seed)
    rooms = rng.integers(30, 60, rng.integers(2, 8)) if mixed else [50] * rng.integers(2, 8)
    cuts = (np.sort(rng.choice(np.arange(1, room), rng.integers(1, 5), False)) for room in rooms)
    loads = [np.diff([0, *cut, room]) for cut, room in zip(cuts, rooms, strict=True)]
    demand = np.r_[0, rng.permutation(np.concatenate(loads))] * unit
    cost = plane(rng, len(demand))
    problem = RoutingProblem(demand, [Vehicle(room * unit, cost) for room in rooms])
    assert_serves_everyone(problem, plan_routes(problem, router=router, iterations=20))


def test_a_full_fleet_needs_no_construction_by_savings(monkeypatch):
    monkeypatch.setattr("chainhedge.routing.tight_fleet.search", lambda *_, **__: None)
    cost = plane(np.random.default_rng(0), 7)
    problem = RoutingProblem([0, 4, 4, 3, 3, 3, 3], [Vehicle(10, cost)] * 2)
    assert_serves_everyone(problem, plan_routes(problem, iterations=1))


@pytest.mark.parametrize("steps", [0, 50])
@settings(max_examples=25)
@given(st.lists(st.integers(3, 9), min_size=5, max_size=7), st.integers(0, 2))
def test_no_routes_is_proven_just_where_no_packing_exists(steps, loads, spare):
    room = -(-sum(loads) // 3) + spare
    owners = np.array(list(itertools.product(range(3), repeat=len(loads))))
    exists = (np.max([(owners == v) @ loads for v in range(3)], axis=0) <= room).any()
    cost = plane(np.random.default_rng(0), len(loads) + 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "FIRST_STEPS", steps)
        routing = plan_routes(RoutingProblem([0, *loads], [Vehicle(room, cost)] * 3), iterations=5)
    assert (routing.penalty == 0, routing.infeasible) == (exists, not exists)


def test_running_out_of_time_proves_nothing():
    problem = RoutingProblem([0, 6, 6, 6], [Vehicle(10, 1 - np.eye(4))] * 2)
    routing = plan_routes(problem, time_limit=0)
    assert (routing.penalty, routing.infeasible) == (np.inf, False)


def test_the_command_says_that_no_routes_is_proven(tmp_path):
    (file := tmp_path / "full.vrp").write_text(
        "DIMENSION : 4\nCAPACITY : 10\nVEHICLES : 2\nEDGE_WEIGHT_TYPE : EUC_2D\n"
        "NODE_COORD_SECTION\n1 0 0\n2 1 0\n3 2 0\n4 3 0\nDEMAND_SECTION\n1 0\n2 6\n3 6\n4 6\n"
    )
    answer = cli_json("route", file, status=3)
    assert (answer["status"], answer["reason"][:12]) == ("infeasible", "it is proven")


@pytest.mark.parametrize("router", ROUTERS)
@pytest.mark.parametrize(("name", "least"), [("forbidden-arc", 602), ("tight-fleet", 578)])
def test_known_faults(shared, router, name, least):
    problem = read_vrp(shared / f"faults/routes/{name}.vrp").problem
    assert plan_routes(problem, router=router, iterations=2000).cost == least


@pytest.mark.parametrize("costs", list(itertools.permutations([3.0, 8.0, np.inf])))
def test_the_cheapest_of_several_roads_holds(costs):
    ends = [("depot", "shop"), ("shop", "depot"), ("depot", "shop")]
    roads = RoadMap((*pair, cost) for pair, cost in zip(ends, costs, strict=True))
    assert roads.costs_between(["depot", "shop"]).tolist() == [[0, 3], [3, 0]]
