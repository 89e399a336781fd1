import itertools

import numpy as np
import pytest
from support import ROUTERS, cli, cli_json

import chainhedge as ch
from chainhedge.files.vrp import read_vrp
from chainhedge.routing import RoadMap, RoutingProblem, Vehicle, plan_routes, roads
from chainhedge.routing.subsets import SubsetTours


def distances(rng, places=5):
    matrix = np.triu(rng.uniform(0.1, 0.9, (places, places)), 1)
    return matrix + matrix.T


def brute_force(problem):
    best, customers = np.inf, range(1, len(problem.demand))
    for owners in itertools.product(range(-1, len(problem.vehicles)), repeat=len(customers)):
        total = sum(
            problem.penalties[c] * problem.demand[c] for c in customers if owners[c - 1] < 0
        )
        for index, vehicle in enumerate(problem.vehicles):
            own = [c for c in customers if owners[c - 1] == index]
            fits = problem.demand[own].sum() <= vehicle.capacity
            total += min(map(vehicle.tour_cost, itertools.permutations(own))) if fits else np.inf
        best = min(best, total)
    return best


@pytest.mark.parametrize("router", ROUTERS)
@pytest.mark.parametrize("penalty", [np.inf, 1.3])
@pytest.mark.parametrize("seed", range(5))
def test_fractional_distances_and_weights_match_brute_force(router, penalty, seed):
    rng = np.random.default_rng(seed)
    cost = distances(rng)
    problem = RoutingProblem(
        np.r_[0, rng.uniform(0.2, 0.6, 4)], [Vehicle(1.1, cost), Vehicle(1.35, 1.4 * cost)], penalty
    )
    routing = plan_routes(problem, router=router)
    assert routing.cost + routing.penalty == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("limit", [{"iterations": 50}, {"time_limit": 0}])
@pytest.mark.parametrize("router", ROUTERS)
def test_split_deliveries_fill_the_fleet_exactly(router, limit):
    cost = distances(np.random.default_rng(0), 4)
    problem = RoutingProblem(
        [0, 7.3, 0.4, 2.2],
        [Vehicle(3.1, cost), Vehicle(2.6, cost), Vehicle(1.7, cost)],
        100,
        split=True,
    )
    routing = plan_routes(problem, router=router, **limit)
    assert [sum(route.drops) for route in routing.routes] == pytest.approx([3.1, 2.6, 1.7])
    assert routing.undelivered.sum() == pytest.approx(9.9 - 7.4)


def test_loads_that_fit_exactly_are_not_rounded_out():
    cost = distances(np.random.default_rng(0), 4)
    assert plan_routes(RoutingProblem([0, 0.1, 0.1, 0.1], [Vehicle(0.3, cost)])).penalty == 0


def test_what_cannot_be_delivered_is_reported():
    cost = distances(np.random.default_rng(0), 3)
    cost[2, :2] = cost[:2, 2] = np.inf
    routing = plan_routes(RoutingProblem([0, 1, 1], [Vehicle(5, cost)]))
    assert (routing.undelivered.tolist(), routing.penalty) == ([0, 0, 1], np.inf)
    assert plan_routes(RoutingProblem([0, 1, 1], [], 3)).penalty == 6


@pytest.mark.parametrize("most", [0, 200])
def test_cheapest_paths(most, monkeypatch):
    monkeypatch.setattr(roads, "MOST_PLACES_FOR_FLOYD", most)
    road_map = RoadMap([("a", "j", 1), ("j", "b", 0), ("a", "b", 5)])
    assert road_map.costs_between(["b", "a", "island"])[0].tolist() == [0, 1, np.inf]
    assert road_map.path_through(["a", "b", "a"]) == ["a", "j", "b", "j", "a"]


def test_subset_tours_match_every_order():
    vehicle = Vehicle(1, distances(np.random.default_rng(1), 6))
    tours = SubsetTours(vehicle.cost)
    for subset, members in enumerate(tours.members):
        best = min(map(vehicle.tour_cost, itertools.permutations(np.flatnonzero(members) + 1)))
        assert (
            tours.costs[subset]
            == pytest.approx(best)
            == vehicle.tour_cost([c + 1 for c in tours.order(subset)])
        )


HEAD = "NAME : tiny\nTYPE : CVRP\nDIMENSION : 4\nCAPACITY : 10\n"
TAIL = "DEMAND_SECTION\n1 0\n2 6\n4 3\n3 6\nDEPOT_SECTION\n1\n-1\nEOF\n"
COORDINATES = (
    HEAD + "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 2.5\n3 4 0\n4 4 1\n" + TAIL
)


def vrp_file(tmp_path, text):
    (tmp_path / "tiny.vrp").write_text(text)
    return tmp_path / "tiny.vrp"


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 3 4 4 3 0\n5 4 4 5 0 1 4 4 1 0"),
        ("LOWER_ROW", "3 4 5 4 4 1"),
        ("UPPER_ROW", "3 4 4\n5 4\n1"),
        ("LOWER_DIAG_ROW", "0 3 0 4 5 0 4 4 1 0"),
    ],
)
def test_explicit_matrices_equal_rounded_coordinates(tmp_path, layout, weights):
    expected = read_vrp(vrp_file(tmp_path, COORDINATES)).problem
    text = (
        f"{HEAD}EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : "
        f"{layout}\nEDGE_WEIGHT_SECTION\n{weights}\n{TAIL}"
    )
    assert (
        read_vrp(vrp_file(tmp_path, text)).problem.vehicles[0].cost == expected.vehicles[0].cost
    ).all()
    assert expected.demand.tolist() == [0, 6, 6, 3]


@pytest.mark.parametrize(
    ("old", "new", "feature"),
    [
        ("CAPACITY", "DISTANCE : 9\nCAPACITY", "DISTANCE"),
        ("CAPACITY", "SERVICE_TIME : 9\nCAPACITY", "SERVICE_TIME"),
        (
            "DEPOT_SECTION",
            "TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 0 9\n4 0 9\nDEPOT_SECTION",
            "TIME_WINDOW",
        ),
        ("EUC_2D", "EUC_3D", "EUC_3D"),
        ("1\n-1", "1\n2\n-1", "more than one depot"),
        ("TYPE : CVRP", "TYPE : OVRP", "OVRP"),
    ],
)
def test_unsupported_features_are_refused_by_name(tmp_path, old, new, feature):
    with pytest.raises(ch.InputError, match=f"not supported.*{feature}"):
        read_vrp(vrp_file(tmp_path, COORDINATES.replace(old, new)))


def test_the_command_writes_a_solution_file(tmp_path):
    answer = cli_json("route", vrp_file(tmp_path, COORDINATES), "--generations", 20, "-o", tmp_path)
    assert (answer["cost"], sorted(map(sorted, answer["routes"]))) == (15, [[1], [2, 3]])
    assert (tmp_path / "tiny.sol").read_text().endswith("Cost 15\n")
    assert cli("route", vrp_file(tmp_path, COORDINATES.replace("2 6", "2 11"))).returncode == 3
