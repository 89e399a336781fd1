"""Shares whole loads among vehicles that have little room to spare, or proves that none can."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import count

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats, Ints, sum_by
from chainhedge.routing.job import Limit

# A fleet is tight if first-fit decreasing takes vehicles with more than this share of its room.
TIGHT_SHARE = 0.92
# One step of mending tries every way to share this many loads between two vehicles.
LOADS_AT_ONCE = 13
# The first round's steps of mending, and its deterministic seconds of CP-SAT. Both then double.
FIRST_STEPS, FIRST_EFFORT = 2000, 0.5
# Under a limit on iterations, the second round takes this many, and each later one twice that.
ITERATIONS_FOR_A_ROUND = 100
# So many steps of mending disturb the tours as little as they can.
CAREFUL_STEPS = 200
MOST_PAIRS_FOR_PROOF = 50_000
_SLACK, _WHOLE = 1e-9, 1e8


@dataclass(frozen=True)
class Packing:
    """The vehicle of each load. Without that, `impossible` says whether it is proven to be so."""

    owners: Ints | None = None
    impossible: bool = False


def first_fit(loads: Floats, capacities: Floats) -> Ints:
    """The vehicle of each load, by first-fit decreasing; -1 where none has room."""
    room, owners = capacities * (1 + _SLACK), np.full(len(loads), -1)
    for item in np.argsort(-loads, kind="stable"):
        if room[vehicle := np.argmax(room >= loads[item])] >= loads[item]:
            owners[item] = vehicle
            room[vehicle] -= loads[item]
    return owners


def is_tight(loads: Floats, capacities: Floats) -> bool:
    """Whether a router that looks only at distances may fail to place every load."""
    if loads.sum() <= capacities.min():
        return False
    capacities = np.sort(capacities)[::-1]
    owners = first_fit(loads, capacities)
    return bool(
        owners.min() < 0 or capacities[: owners.max() + 1].sum() > TIGHT_SHARE * capacities.sum()
    )


def fits(owners: Ints, loads: Floats, capacities: Floats) -> bool:
    """Whether no vehicle is overloaded."""
    return bool((sum_by(owners, loads, len(capacities)) <= capacities * (1 + _SLACK)).all())


def pack(
    owners: Ints, loads: Floats, capacities: Floats, apart: Floats, limit: Limit, *, prove: bool
) -> Packing:
    """A packing like that of `owners`, which may overload. `apart` is the cost between loads.

    Without `prove`, it gives up after one short try.
    """
    rng, owners = np.random.default_rng(limit.seed % 2**32), owners.copy()
    for turn in count():
        _mend(owners, loads, capacities, apart, FIRST_STEPS * 2**turn, rng, limit)
        if fits(owners, loads, capacities):
            return Packing(owners)
        if (plain := first_fit(loads, capacities)).min() >= 0:
            return Packing(plain)
        if not prove:
            break
        exact = _exactly(loads, capacities, FIRST_EFFORT * 2**turn, limit)
        if exact.impossible or exact.owners is not None:
            return exact
        spent = limit.iterations is not None and limit.iterations < ITERATIONS_FOR_A_ROUND * 2**turn
        if spent or limit.seconds_left() <= 0:
            break
    return Packing()


def _mend(
    owners: Ints,
    loads: Floats,
    capacities: Floats,
    apart: Floats,
    steps: int,
    rng: np.random.Generator,
    limit: Limit,
) -> None:
    """Share the loads of two vehicles anew, again and again, so that the overload never grows."""
    for step in range(steps):
        room = capacities * (1 + _SLACK) - sum_by(owners, loads, len(capacities))
        if room.min() >= 0 or limit.seconds_left() <= 0:
            return
        # Stirring the others now and then gives the overloaded ones new loads to trade for.
        stirring = step > CAREFUL_STEPS and step % 2
        one = rng.choice(len(room) if stirring else np.flatnonzero(room < 0))
        # Nearness guides the choices at first, and chance does more and more.
        chance = step / CAREFUL_STEPS
        other = _partner(one, owners, room, apart, 0.5 + min(chance, 9.0), rng)
        items = rng.permutation(np.flatnonzero((owners == one) | (owners == other)))[:LOADS_AT_ONCE]
        own = owners[items] == one
        moved = _subset_sums(loads[items]) - loads[items][own].sum()
        over = np.maximum(moved - room[one], 0.0) + np.maximum(-moved - room[other], 0.0)
        pull = _nearness(apart, items, owners == one) - _nearness(apart, items, owners == other)
        usual = float(np.abs(pull).sum()) / max(len(items), 1) + 1.0
        pull += usual * (np.where(own, -1.0, 1.0) + rng.normal(0.0, chance, len(items)))
        least = over <= over.min() + _SLACK * loads.max() / 10
        subset = int(np.argmin(np.where(least, _subset_sums(pull), INF)))
        owners[items] = np.where(subset >> np.arange(len(items)) & 1, one, other)


def _partner(
    one: int, owners: Ints, room: Floats, apart: Floats, noise: float, rng: np.random.Generator
) -> int:
    """Another vehicle, by preference a near one with room."""
    away = np.zeros(len(room))
    away[owners] = INF
    np.minimum.at(away, owners, apart[owners == one].min(axis=0, initial=apart[0].max()))
    appeal = np.log((np.maximum(room, 0.0) + np.abs(room).mean() / 20) / (away + 1.0))
    appeal[one] = -INF
    return int(np.argmax(appeal + rng.gumbel(0.0, noise, len(room))))


def _nearness(apart: Floats, items: Ints, members: Bools) -> Floats:
    """The mean cost from each item to the three nearest of a vehicle's loads."""
    nearest = np.sort(apart[np.ix_(items, members)], axis=1)[:, :3]
    return np.asarray(nearest.sum(axis=1) / max(nearest.shape[1], 1))


def _subset_sums(values: Floats) -> Floats:
    """Subset number s holds value i if bit i of s is set."""
    sums = np.zeros(2 ** len(values))
    for bit, value in enumerate(values.tolist()):
        sums[2**bit : 2 ** (bit + 1)] = sums[: 2**bit] + value
    return sums


def _exactly(loads: Floats, capacities: Floats, effort: float, limit: Limit) -> Packing:
    """CP-SAT, with loads rounded down and capacities up, so that its proof holds in floats."""
    if len(loads) * len(capacities) > MOST_PAIRS_FOR_PROOF or limit.seconds_left() <= 0:
        return Packing()
    from ortools.sat.python import cp_model

    scale = 10.0 ** np.floor(np.log10(_WHOLE / capacities.max()))
    order = np.argsort(-loads, kind="stable")
    sizes = np.floor(loads[order] * scale + 1e-6).astype(np.int64)
    rooms = np.ceil(capacities * scale * (1 + 2 * _SLACK)).astype(np.int64)
    divisor = max(int(np.gcd.reduce(sizes)), 1)
    sizes, rooms = sizes // divisor, rooms // divisor
    model = cp_model.CpModel()
    rides = [[model.new_bool_var("") for _ in rooms] for _ in sizes]
    for choices in rides:
        model.add_exactly_one(choices)
    spare = int(rooms.sum() - sizes.sum())
    for vehicle, room in enumerate(rooms.tolist()):
        aboard = [choices[vehicle] for choices in rides]
        carried = cp_model.LinearExpr.weighted_sum(aboard, sizes.tolist())
        model.add_linear_constraint(carried, room - spare, room)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, effort
    solver.parameters.catch_sigint_signal = False
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        while wait([solving], timeout=0.05).not_done:
            if limit.seconds_left() <= 0:
                solver.stop_search()
    if solving.result() not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Packing(impossible=solving.result() == cp_model.INFEASIBLE)
    owners = np.argmax([[solver.value(each) for each in choices] for choices in rides], axis=1)
    owners = owners[np.argsort(order)]
    return Packing(owners if fits(owners, loads, capacities) else None)
