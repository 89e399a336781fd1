"""Improves tours with split deliveries, by removing strings of stops and putting the loads back.

It follows Christiaens and Vanden Berghe (2020), and is compiled.
"""

from typing import NamedTuple

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, Ints
from chainhedge.core.simplex.jit import draw, inner, kernel, reseed

# Strings are taken from up to so many tours, and are at most so long.
MOST_TOURS, LONGEST_STRING = 3, 8
# The chance that a position is overlooked, which varies the insertions.
BLINK = 0.02


class Fleet(NamedTuple):
    """`cost` is by vehicle and two places. `nearest` lists all customers, for each one."""

    cost: Floats
    capacity: Floats
    penalty: Floats
    nearest: Ints


class Schedule(NamedTuple):
    """By vehicle: how many stops it makes, where, and with what. Each tour ends with the depot."""

    length: Ints
    stops: Ints
    drops: Floats
    room: Floats
    lacking: Floats


@inner
def _copy(source: Schedule, target: Schedule) -> None:
    for vehicle in range(len(source.length)):
        target.length[vehicle], target.room[vehicle] = source.length[vehicle], source.room[vehicle]
        for position in range(source.length[vehicle] + 1):
            target.stops[vehicle, position] = source.stops[vehicle, position]
            target.drops[vehicle, position] = source.drops[vehicle, position]
    for place in range(len(source.lacking)):
        target.lacking[place] = source.lacking[place]


@inner
def _cost(fleet: Fleet, schedule: Schedule) -> float:
    total = 0.0
    for vehicle in range(len(schedule.length)):
        before = 0
        for position in range(schedule.length[vehicle] + 1):
            total += fleet.cost[vehicle, before, schedule.stops[vehicle, position]]
            before = schedule.stops[vehicle, position]
    for place in range(len(schedule.lacking)):
        total += fleet.penalty[place] * schedule.lacking[place]
    return total


@inner
def _remove_string(schedule: Schedule, vehicle: int, through: int) -> None:
    stops, drops, length = (
        schedule.stops[vehicle],
        schedule.drops[vehicle],
        schedule.length[vehicle],
    )
    count = 1 + int(draw() * min(length, LONGEST_STRING))
    first = min(max(through - int(draw() * count), 0), length - count)
    for position in range(first, first + count):
        schedule.lacking[stops[position]] += drops[position]
        schedule.room[vehicle] += drops[position]
    for position in range(first, length - count + 1):
        stops[position], drops[position] = stops[position + count], drops[position + count]
    schedule.length[vehicle] -= count


@inner
def _ruin(fleet: Fleet, schedule: Schedule) -> None:
    left = 1 + int(draw() * MOST_TOURS)
    for place in fleet.nearest[int(draw() * len(fleet.nearest))]:
        for vehicle in range(len(schedule.length) if schedule.lacking[place] == 0 else 0):
            for position in range(schedule.length[vehicle]):
                if schedule.stops[vehicle, position] == place:
                    _remove_string(schedule, vehicle, position)
                    left -= 1
                    break
        if left <= 0:
            return


@inner
def _insert(fleet: Fleet, schedule: Schedule, place: int, rate: float) -> bool:
    """Make the best drop at a place, if any pays. What it leaves is taken to cost a rate."""
    lacking, least, chosen, where = schedule.lacking[place], INF, -1, 0
    for vehicle in range(len(schedule.length)):
        amount, before, cost = min(schedule.room[vehicle], lacking), 0, fleet.cost[vehicle]
        for position in range(schedule.length[vehicle] + 1 if amount > NOISE else 0):
            after = schedule.stops[vehicle, position]
            detour = cost[before, place] + cost[place, after] - cost[before, after]
            score, before = detour + rate * (lacking - amount), after
            if score < least and detour < fleet.penalty[place] * amount and draw() > BLINK:
                least, chosen, where = score, vehicle, position
    if chosen < 0:
        return False
    stops, drops, amount = (
        schedule.stops[chosen],
        schedule.drops[chosen],
        min(schedule.room[chosen], lacking),
    )
    known = -1
    for position in range(schedule.length[chosen]):
        known = position if stops[position] == place else known
    if known < 0:
        schedule.length[chosen] += 1
        for position in range(schedule.length[chosen], where, -1):
            stops[position], drops[position] = stops[position - 1], drops[position - 1]
        stops[where], drops[where], known = place, 0.0, where
    drops[known] += amount
    schedule.room[chosen] -= amount
    schedule.lacking[place] -= amount
    return True


@kernel
def anneal(
    fleet: Fleet,
    current: Schedule,
    trial: Schedule,
    best: Schedule,
    heats: Floats,
    rate: float,
    seed: int,
) -> None:
    """One step at each temperature. `rate` is the usual cost of carrying one unit."""
    reseed(seed)
    value, least = _cost(fleet, current), _cost(fleet, best)
    for heat in heats:
        _copy(current, trial)
        _ruin(fleet, trial)
        remainder = rate * 2 ** (4 * draw() - 1)
        for place in fleet.nearest[int(draw() * len(fleet.nearest))]:
            while trial.lacking[place] > NOISE and _insert(fleet, trial, place, remainder):
                pass
        found = _cost(fleet, trial)
        if found < value - heat * np.log(1 - draw()):
            value = found
            _copy(trial, current)
            if found < least:
                least = found
                _copy(trial, best)
