"""Proven floors under the cost of tours with split deliveries, by column generation.

For any prices on the customers, a vehicle's tour costs at least the price of what it delivers, less
the most that any tour of that vehicle could earn. The best prices make that the bound of the set
partitioning relaxation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Program
from chainhedge.core.simplex.compiler import Kernel
from chainhedge.core.solvers.lp import WarmLp
from chainhedge.routing.problem import Vehicle

# Capacity is priced too, at each of these shares of a usual price for one unit of load.
CAPACITY_PRICES = (0.0, 0.45, 0.8)
# In one round a price moves by at most this share of the mean. The search ends within the second.
REACH, CLOSE_ENOUGH = 0.03, 0.003
MOST_ROUNDS = 16


@dataclass(frozen=True)
class TourFloors:
    """A vehicle's tour costs at least its `constant` plus the `prices` of its shares."""

    prices: Floats
    constant: Floats


def tour_floors(
    loads: Floats, worth: Floats, vehicles: Sequence[Vehicle], time_left: Callable[[], float]
) -> TourFloors:
    """The best floors found in time. No price is above its customer's `worth`.

    The costs must be symmetric, and keep the triangle inequality.
    """
    count, fleet = len(loads), len(vehicles)
    prices = np.minimum(_first_prices(loads, vehicles), worth)
    unit = float(prices.mean()) or 1.0
    lp = WarmLp(_prices_program(count + fleet))
    best, least = TourFloors(prices, np.zeros(fleet)), -INF
    for _ in range(MOST_ROUNDS):
        constant, rows, costs = zip(
            *(_priced(loads, prices, vehicle) for vehicle in vehicles), strict=True
        )
        if (bound := prices.sum() + sum(constant)) > least:
            best, least = TourFloors(prices, np.array(constant)), bound
        owner = np.repeat(np.eye(fleet), [len(each) for each in costs], axis=0)
        lp.add_rows(
            csr_array(np.hstack([np.vstack(rows), owner])),
            np.full(len(owner), -INF),
            np.concatenate(costs) / unit,
        )
        lower, upper = (
            np.clip(best.prices + move * unit, 0.0, worth) / unit for move in (-REACH, REACH)
        )
        lp.change(lower=np.append(lower, np.full(fleet, -INF)), upper=np.pad(upper, (0, fleet)))
        found = lp.solve()
        if time_left() <= 0 or -found.bound * unit - least <= CLOSE_ENOUGH * abs(least):
            break
        prices = np.maximum(found.x[:count], 0.0) * unit
    return best


def _prices_program(size: int) -> Program:
    """Maximise the sum of the prices and the constants. Walks become its rows."""
    assembly = Assembly()
    assembly.columns(size, cost=-1.0)
    return assembly.program()


def _first_prices(loads: Floats, vehicles: Sequence[Vehicle]) -> Floats:
    """About what each stop costs the dearest vehicle that is needed."""
    ranked = sorted(vehicles, key=lambda vehicle: vehicle.cost[0].sum())
    needed = np.searchsorted(np.cumsum([vehicle.capacity for vehicle in ranked]), loads.sum())
    last = ranked[min(int(needed), len(ranked) - 1)]
    nearest = np.sort(last.cost[1:], axis=1)[:, 1:4].mean(axis=1)
    return np.asarray(nearest + last.cost[0, 1:] * np.minimum(loads / last.capacity, 1.0))


def _priced(loads: Floats, prices: Floats, vehicle: Vehicle) -> tuple[float, Floats, Floats]:
    """The least that a tour costs beyond its prices; and some good walks, as shares and costs."""
    from chainhedge.routing.pricing import Labels, cheapest_walks

    # On the best tour, every stop but one gets its whole load.
    most = min(1 + int((np.cumsum(np.sort(loads)) < vehicle.capacity).sum()), len(loads))
    rates = np.array(CAPACITY_PRICES) * np.median(prices / loads)
    fill = np.minimum(vehicle.capacity / loads, 1.0)
    rewards = np.pad(np.maximum(prices - rates[:, None] * loads, 0.0) * fill, ((0, 0), (1, 0)))
    shape = most, len(loads) + 1, 2
    values, walks = np.zeros((len(rates), most)), np.zeros((len(rates), most, most), np.int64)
    cheapest_walks(
        np.require(vehicle.cost, np.float64, ["C", "W"]),
        rewards,
        Labels(np.zeros(shape), np.zeros(shape, np.int64)),
        values,
        walks,
    )
    by_count = (values - rates[:, None] * vehicle.capacity).max(axis=0)
    tried = walks[:, np.argsort(by_count)[:2]].reshape(-1, most)
    shares, costs = _columns(tried[tried[:, 0] > 0], loads, prices, vehicle)
    return min(float(by_count.min()), 0.0), shares, costs


def _columns(walks: Ints, loads: Floats, prices: Floats, vehicle: Vehicle) -> tuple[Floats, Floats]:
    """Each walk, padded with the depot, serves its best-paying stops first."""
    closed, rows = np.pad(walks, ((0, 0), (1, 1))), np.arange(len(walks))[:, None]
    weight, rate = np.append(0.0, loads), np.append(-1.0, prices / loads)
    ranked = walks[rows, np.argsort(-rate[walks], axis=1)]
    before = np.cumsum(weight[ranked], axis=1) - weight[ranked]
    dropped = np.zeros((len(walks), len(weight)))
    np.add.at(dropped, (rows, ranked), np.clip(vehicle.capacity - before, 0.0, weight[ranked]))
    return dropped[:, 1:] / loads, vehicle.cost[closed[:, :-1], closed[:, 1:]].sum(axis=1)


def _warm_up() -> None:
    tour_floors(np.ones(2), np.full(2, 9.0), [Vehicle(2.0, 1 - np.eye(3))], lambda: 1.0)


PRICING = Kernel("chainhedge.routing.pricing", "cheapest_walks", _warm_up)
