"""The most that one vehicle can earn on a tour, at given prices, by dynamic programming.

Tours are relaxed to walks that never go straight back (Christofides, Mingozzi and Toth, 1981).
"""

from typing import NamedTuple

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.simplex.jit import kernel


class Labels(NamedTuple):
    """By number of stops and last stop, the two cheapest walks that come from different stops."""

    value: Floats
    before: Ints


@kernel
def cheapest_walks(
    costs: Floats, rewards: Floats, labels: Labels, values: Floats, walks: Ints
) -> None:
    """For each row of rewards and each number of stops, the least cost less rewards, and its walk.

    Stop 0 is the depot, and costs are the same in both directions.
    """
    value, before, stops = labels.value, labels.before, len(costs)
    for row in range(len(rewards)):
        for count in range(values.shape[1]):
            for stop in range(1, stops):
                best, second, via, other = costs[stop, 0] if count == 0 else INF, INF, 0, 0
                for last in range(1, stops if count else 0):
                    cost = (
                        value[count - 1, last, int(before[count - 1, last, 0] == stop)]
                        + costs[stop, last]
                    )
                    if cost < second and last != stop:
                        if cost < best:
                            best, second, via, other = cost, best, last, via
                        else:
                            second, other = cost, last
                value[count, stop, 0], before[count, stop, 0] = best - rewards[row, stop], via
                value[count, stop, 1], before[count, stop, 1] = second - rewards[row, stop], other
            end, after, values[row, count] = 0, -1, INF
            for stop in range(1, stops):
                if value[count, stop, 0] + costs[stop, 0] < values[row, count]:
                    end, values[row, count] = stop, value[count, stop, 0] + costs[stop, 0]
            for place in range(count, -1, -1):
                walks[row, count, place] = end
                end, after = before[place, end, int(before[place, end, 0] == after)], end
