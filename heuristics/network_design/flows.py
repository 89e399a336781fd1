"""Keeps a flow in every scenario over the few open arcs, by augmenting paths. It ignores costs."""

from typing import NamedTuple

from chainhedge.core.arrays import NOISE, Floats, Ints
from chainhedge.core.simplex.jit import inner

# A node is reached from one with an excess, or can reach one with a deficit.
SUPPLIED, WANTING = 1, 2


class Arcs(NamedTuple):
    """The first `given` are always open. Bounds and weighted costs are by arc and scenario."""

    given: int
    tail: Ints
    head: Ints
    lower: Floats
    upper: Floats
    cost: Floats
    fixed_cost: Floats


class Design(NamedTuple):
    """`size[0]` open arcs; by scenario, the flow at each place in that list, and each excess."""

    size: Ints
    arcs: Ints
    flow: Floats
    excess: Floats


@inner
def _find_path(arcs: Arcs, design: Design, scenario: int, mark: Ints, via: Ints) -> int:
    """Spread the mark until it meets a node with a deficit, which is returned; or else -1."""
    flow, spreading = design.flow[scenario], True
    while spreading:
        spreading = False
        for place in range(design.size[0]):
            arc = design.arcs[place]
            tail, head = arcs.tail[arc], arcs.head[arc]
            if mark[tail] == mark[head]:
                continue
            forward = mark[tail] == SUPPLIED
            if _room(arcs, arc, scenario, flow[place], forward) > NOISE:
                node = head if forward else tail
                mark[node], via[node], spreading = SUPPLIED, place, True
                if design.excess[scenario, node] < -NOISE:
                    return int(node)
    return -1


@inner
def _room(arcs: Arcs, arc: int, scenario: int, flow: float, forward: bool) -> float:
    return float(arcs.upper[arc, scenario] - flow if forward else flow - arcs.lower[arc, scenario])


@inner
def route(arcs: Arcs, design: Design, scenario: int, mark: Ints, via: Ints) -> float:
    """Send all the excess that can go, and return what is left. `mark` shows how far that gets."""
    flow, excess = design.flow[scenario], design.excess[scenario]
    while True:
        left = 0.0
        for node in range(len(excess)):
            mark[node], via[node] = SUPPLIED * (excess[node] > NOISE), -1
            left += excess[node] * mark[node]
        end = _find_path(arcs, design, scenario, mark, via) if left else -1
        if end < 0:
            return left
        amount = -excess[end]
        for pushing in range(2):
            node = end
            while via[node] >= 0:
                place = via[node]
                arc = design.arcs[place]
                forward = arcs.head[arc] == node
                if pushing:
                    flow[place] += amount if forward else -amount
                else:
                    amount = min(amount, _room(arcs, arc, scenario, flow[place], forward))
                node = arcs.tail[arc] if forward else arcs.head[arc]
            amount = min(amount, excess[node])
        excess[node] -= amount
        excess[end] += amount


@inner
def mark_wanting(arcs: Arcs, design: Design, scenario: int, mark: Ints) -> None:
    """After `route` has left some excess, mark the nodes from which more could be sent on."""
    for node in range(len(mark)):
        if design.excess[scenario, node] < -NOISE:
            mark[node] = WANTING
    spreading = True
    while spreading:
        spreading = False
        for place in range(design.size[0]):
            arc = design.arcs[place]
            tail, head = arcs.tail[arc], arcs.head[arc]
            if mark[tail] + mark[head] == WANTING and mark[tail] != mark[head]:
                flow = design.flow[scenario, place]
                if _room(arcs, arc, scenario, flow, mark[head] == WANTING) > NOISE:
                    mark[tail] = mark[head] = WANTING
                    spreading = True


@inner
def move_to_end(design: Design, place: int) -> None:
    """Make an open arc the last in the list."""
    last, flow = design.size[0] - 1, design.flow
    design.arcs[place], design.arcs[last] = design.arcs[last], design.arcs[place]
    for scenario in range(len(flow)):
        flow[scenario, place], flow[scenario, last] = flow[scenario, last], flow[scenario, place]


@inner
def take_flow_off(arcs: Arcs, design: Design, scenario: int, place: int) -> None:
    """Leave an arc's flow as an excess and a deficit at its ends."""
    arc, amount = design.arcs[place], design.flow[scenario, place]
    design.excess[scenario, arcs.tail[arc]] += amount
    design.excess[scenario, arcs.head[arc]] -= amount
    design.flow[scenario, place] = 0.0


@inner
def copy_design(source: Design, target: Design) -> None:
    """Flows beyond the open arcs stay 0."""
    places = max(source.size[0], target.size[0])
    target.size[0] = source.size[0]
    for place in range(places):
        target.arcs[place] = source.arcs[place]
    for scenario in range(len(source.flow)):
        for place in range(places):
            target.flow[scenario, place] = source.flow[scenario, place]
        for node in range(source.excess.shape[1]):
            target.excess[scenario, node] = source.excess[scenario, node]
