"""Cheapest paths over two-way roads."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, TypeVar

import networkx as nx
import numpy as np

from chainhedge.core.arrays import INF, Floats

Place = TypeVar("Place", bound=Hashable)
# Up to this many places, all pairs at once in NumPy beat Dijkstra from each stop.
MOST_PLACES_FOR_FLOYD = 200


class RoadMap(Generic[Place]):
    """The roads that are open, each with the cost of driving it once.

    An infinite cost closes a road. Of two roads between the same places, the cheaper one holds.
    """

    def __init__(self, roads: Iterable[tuple[Place, Place, float]]) -> None:
        self._graph = nx.Graph()
        for one, other, cost in roads:
            self._graph.add_nodes_from((one, other))
            if cost < self._graph.get_edge_data(one, other, {"weight": INF})["weight"]:
                self._graph.add_edge(one, other, weight=cost)

    def costs_between(self, stops: Sequence[Place]) -> Floats:
        """The cost of the cheapest path between each pair; infinite where there is none."""
        graph = self._graph
        graph.add_nodes_from(stops)
        if len(graph) <= MOST_PLACES_FOR_FLOYD:
            position = {place: index for index, place in enumerate(graph)}
            rows = [position[stop] for stop in stops]
            return np.asarray(nx.floyd_warshall_numpy(graph)[np.ix_(rows, rows)])
        reached = [nx.single_source_dijkstra_path_length(graph, stop) for stop in stops]
        return np.array([[costs.get(stop, INF) for stop in stops] for costs in reached], np.float64)

    def path_through(self, stops: Sequence[Place]) -> list[Place]:
        """Every place on the cheapest way through the stops, in order."""
        path = list(stops[:1])
        for stop in stops[1:]:
            path += nx.bidirectional_dijkstra(self._graph, path[-1], stop)[1][1:]
        return path
