"""Compiled ruin and recreate on the open arcs. Each new arc serves many scenarios at once."""

from typing import NamedTuple

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.simplex.jit import draw, inner, kernel, reseed
from chainhedge.heuristics.network_design.flows import (
    SUPPLIED,
    WANTING,
    Arcs,
    Design,
    copy_design,
    mark_wanting,
    move_to_end,
    route,
    take_flow_off,
)

MOST_RUINED = 5
# An arc is chosen for up to this many failing scenarios, each one bit in a node's masks.
MOST_FAILING = 30
# An arc that leads on, but not to a deficit, counts for this share. Gains vary by the second.
PART_WAY, NOISE_SHARE = 0.3, 0.3


class Chain(NamedTuple):
    """The current design, a trial and the best; `values` are those of the first and the last."""

    current: Design
    trial: Design
    best: Design
    values: Floats


class Scratch(NamedTuple):
    """Working arrays: by node, by arc, and by failing scenario."""

    mark: Ints
    via: Ints
    supplied: Ints
    wanting: Ints
    # The step at which each arc was last open or banned.
    taken: Ints
    failing: Ints
    left: Floats


@inner
def _ruin(arcs: Arcs, design: Design, scratch: Scratch, step: int) -> None:
    """Close a few arcs that are near each other. The first, and some others, may not reopen."""
    near = scratch.mark
    for node in range(len(near)):
        near[node] = 0
    for turn in range(min(design.size[0] - arcs.given, 1 + int(MOST_RUINED * draw()))):
        chosen, most = 0, -1.0
        for place in range(arcs.given, design.size[0]):
            arc = design.arcs[place]
            score = 1.3 * draw() + (near[arcs.tail[arc]] | near[arcs.head[arc]])
            if score > most:
                chosen, most = place, score
        arc = design.arcs[chosen]
        near[arcs.tail[arc]] = near[arcs.head[arc]] = 1
        if turn == 0 or draw() < 0.5:
            scratch.taken[arc] = step
        move_to_end(design, chosen)
        design.size[0] -= 1
        for scenario in range(len(design.flow)):
            take_flow_off(arcs, design, scenario, design.size[0])


@inner
def _find_failing(arcs: Arcs, design: Design, scratch: Scratch) -> int:
    count, mark = 0, scratch.mark
    for node in range(len(mark)):
        scratch.supplied[node] = scratch.wanting[node] = 0
    for scenario in range(len(design.flow)):
        left = route(arcs, design, scenario, mark, scratch.via) if count < MOST_FAILING else 0.0
        if left > 0:
            mark_wanting(arcs, design, scenario, mark)
            for node in range(len(mark)):
                scratch.supplied[node] |= int(mark[node] == SUPPLIED) << count
                scratch.wanting[node] |= int(mark[node] == WANTING) << count
            scratch.failing[count], scratch.left[count] = scenario, left
            count += 1
    return count


@inner
def _best_arc(arcs: Arcs, scratch: Scratch, failing: int, step: int) -> int:
    """The closed arc that carries most of what is left, for its fixed cost; or -1."""
    best, most = -1, 0.0
    for arc in range(arcs.given, len(arcs.tail)):
        leaves = scratch.supplied[arcs.tail[arc]] & ~scratch.supplied[arcs.head[arc]]
        if leaves == 0 or scratch.taken[arc] == step:
            continue
        arrives, gain = scratch.wanting[arcs.head[arc]], 0.0
        for bit in range(failing):
            if leaves >> bit & 1:
                amount = min(arcs.upper[arc, scratch.failing[bit]], scratch.left[bit])
                gain += amount if arrives >> bit & 1 else PART_WAY * amount
        gain /= arcs.fixed_cost[arc]
        if gain * (1 + NOISE_SHARE) > most:
            gain *= 1 + NOISE_SHARE * draw()
            if gain > most:
                best, most = arc, gain
    return best


@inner
def _recreate(arcs: Arcs, design: Design, scratch: Scratch, step: int, limit: float) -> bool:
    """Open arcs until every scenario has a flow. False if the fixed costs pass a limit first."""
    spent = 0.0
    for place in range(design.size[0]):
        spent += arcs.fixed_cost[design.arcs[place]]
        scratch.taken[design.arcs[place]] = step
    while True:
        failing = _find_failing(arcs, design, scratch)
        if not failing:
            return True
        arc = _best_arc(arcs, scratch, failing, step) if spent <= limit else -1
        if arc < 0:
            return False
        design.arcs[design.size[0]], scratch.taken[arc] = arc, step
        design.size[0] += 1
        spent += arcs.fixed_cost[arc]


@inner
def _prune(arcs: Arcs, design: Design, scratch: Scratch) -> None:
    """Close every arc that no scenario needs."""
    for place in range(design.size[0] - 1, arcs.given - 1, -1):
        move_to_end(design, place)
        design.size[0] -= 1
        for scenario in range(len(design.flow)):
            if design.flow[scenario, design.size[0]] > 0:
                take_flow_off(arcs, design, scenario, design.size[0])
                if route(arcs, design, scenario, scratch.mark, scratch.via) > 0:
                    design.size[0] += 1
                    route(arcs, design, scenario, scratch.mark, scratch.via)
                    break


@inner
def _value(arcs: Arcs, design: Design) -> float:
    value = 0.0
    for place in range(design.size[0]):
        arc = design.arcs[place]
        value += arcs.fixed_cost[arc]
        for scenario in range(len(design.flow)):
            value += arcs.cost[arc, scenario] * design.flow[scenario, place]
    return value


@kernel
def anneal(arcs: Arcs, chain: Chain, scratch: Scratch, heats: Floats, seed: int) -> None:
    """One step at each temperature."""
    reseed(seed)
    for arc in range(len(scratch.taken)):
        scratch.taken[arc] = -1
    chain.values[1] = INF
    for step in range(len(heats)):
        limit = chain.values[0] - heats[step] * np.log(1 - draw())
        copy_design(chain.current, chain.trial)
        _ruin(arcs, chain.trial, scratch, step)
        if not _recreate(arcs, chain.trial, scratch, step, limit):
            continue
        _prune(arcs, chain.trial, scratch)
        value = _value(arcs, chain.trial)
        if value < limit:
            chain.values[0] = value
            copy_design(chain.trial, chain.current)
            if value < chain.values[1]:
                chain.values[1] = value
                copy_design(chain.trial, chain.best)
