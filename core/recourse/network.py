"""A family of blocks as a circulation, some of whose arcs must be opened."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats, Ints, Sparse
from chainhedge.core.formulation import NO_SWITCH, Blocks
from chainhedge.core.recourse.flows import graph_of

# A need below this share of the largest flow is left to the recourse's tolerances.
SLIGHT = 1e-6
# Stands for no limit in sums.
_ENDLESS = 1e30
# The cuts are sought with dense arrays over the nodes, and over the blocks and arcs.
MOST_NODES, MOST_CAPACITIES = 200, 2_000_000


@dataclass(frozen=True)
class Arcs:
    """Their ends, and their bounds by block and arc."""

    tail: Ints
    head: Ints
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Network:
    """`switches` takes a value for each switched arc to the plan's columns."""

    nodes: int
    switched: Arcs
    given: Arcs
    switches: Sparse
    tolerance: float


def network_of(blocks: Blocks, plan_size: int) -> Network | None:
    """None unless the blocks are a small network that the plan enters only by opening arcs."""
    height, opened = blocks.matrix.shape[0], blocks.switch != NO_SWITCH
    small = height < MOST_NODES and len(blocks) * blocks.width <= MOST_CAPACITIES
    if len(blocks.link.rows) or not (small and opened.any()) or blocks.lower[opened].any():
        return None
    if (graph := graph_of(blocks)) is None:
        return None
    sides = (
        (blocks.lower[None], blocks.row_lower),
        (blocks.upper[:, blocks.upper_index], blocks.row_upper),
    )
    lower, upper = (
        np.hstack([np.broadcast_to(each, (len(blocks), each.shape[1])) for each in pair])
        for pair in sides
    )
    flows = np.abs(np.minimum(np.maximum(lower, 0.0), upper))
    lower, upper = np.clip([lower, upper], -_ENDLESS, _ENDLESS)
    own = np.pad(opened, (0, height))
    switched, given = (
        Arcs(graph.tail[k], graph.head[k], lower[:, k], upper[:, k]) for k in (own, ~own)
    )
    count = int(opened.sum())
    switches = csr_array(
        (np.ones(count), (np.arange(count), blocks.switch[opened])), (count, plan_size)
    )
    return Network(height + 1, switched, given, switches, SLIGHT * max(float(flows.max()), 1.0))
