"""Which column of a plan is which."""

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.problems.supply_chain.lanes import Lanes
from chainhedge.problems.supply_chain.network import Network


class Layout:
    """The yes-or-no columns come first, so a genome is the start of a plan.

    Today's plan is not bound by the rules of normal days. Its `waivers` are 1 where its site is
    open, and so are its assignments; the search has the waivers fixed at 0.

    Attributes:
        options: The column of each row of `sites`. A site with a single row has no other.
        open: The column that says whether a site is open.
        sources: The column that says whether a source is there: its contract's, or its site's.
        signed: The sources that have a column of their own.
        assigned_site, assigned_customer: The pairs of the columns `assignments`.
        waived_site: The sites of the columns `waivers`, which have lanes that are too long.
        normal_switch: The column without which a lane carries nothing on normal days.
        closed_site: The sites of the columns `closed`, which pay for closing.
        share_waiver: No column or one, which lifts every `max_share`.
    """

    def __init__(self, network: Network, lanes: Lanes) -> None:
        options, sources, self.size = network.options, network.sources, 0
        self.options = self._next(len(options))
        self.open = np.zeros(len(network.places.sites), np.int64)
        self.open[options.site] = self.options
        self.with_options = np.unique(options.site[options.has_rival])
        self.open[self.with_options] = self._next(len(self.with_options))
        self.signed, self.sources = np.flatnonzero(sources.needs_signing), self.open[sources.site]
        self.sources[self.signed] = self.contracts = self._next(len(self.signed))

        self.normal_switch = self.open[lanes.origin]
        far: Bools = lanes.distance > network.max_distance[lanes.destination] * (1 + 1e-12)
        single = network.single_source[lanes.destination] & ~far
        ends = np.column_stack([lanes.destination, lanes.origin])[single]
        pairs, pair = np.unique(ends, axis=0, return_inverse=True)
        self.assigned_customer, self.assigned_site = pairs.T
        self.assignments = self._next(len(pairs))
        self.normal_switch[single] = self.assignments[pair.ravel()]
        self.waived_site, site = np.unique(lanes.origin[far], return_inverse=True)
        self.waivers = self._next(len(self.waived_site))
        self.normal_switch[far] = self.waivers[site]
        self.genes = self.size

        self.stock = self._next(len(network.stock.site))
        self.closed_site = np.flatnonzero(network.closing_cost)
        self.closed = self._next(len(self.closed_site))
        self.share_waiver = self._next(int((network.max_share < 1).any()))

    def is_open(self, plan: Floats | Bools) -> Bools:
        """For each site."""
        return np.asarray(plan[self.open] > 0.5)

    def by_site(self, network: Network) -> list[tuple[Ints, Ints]]:
        """The yes-or-no columns in groups, each with the site that it belongs to."""
        return [
            (self.options, network.options.site),
            (self.open, np.arange(len(self.open))),
            (self.sources, network.sources.site),
            (self.assignments, self.assigned_site),
            (self.waivers, self.waived_site),
        ]

    def _next(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)
