"""The repair and the moves that the search uses on sites, contracts and assignments."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.formulation import Program
from chainhedge.problems.supply_chain.formulation import Chain

NONE = -1
MOST_NEIGHBOURS = 2000


class Moves:
    """Changes genomes so that they keep the first stage's rules."""

    def __init__(self, chain: Chain, first: Program) -> None:
        self._network, self._layout = network, layout = chain.network, chain.layout
        self._forced, self._allowed = (b[: layout.genes] > 0 for b in (first.lower, first.upper))
        self._may_open = network.any_option(~network.options.excluded)
        lanes = chain.lanes
        # What it costs to bring each single-source customer all that it wants from each site.
        freight = lanes.cost * network.demand.quantity[lanes.line]
        self._delivery = np.bincount(layout.normal_switch, freight, layout.genes)[
            layout.assignments
        ]
        # A pure supplier is of use through its contracts alone.
        self._pure = network.closing_cost == 0
        unsigned = network.sources.site[~network.sources.needs_signing]
        self._pure[
            np.concatenate([lanes.destination[lanes.line < 0], unsigned, network.stock.site])
        ] = False
        self._kind = np.unique(network.places.kind, return_inverse=True)[1][network.options.site]
        self._site_of = np.zeros(layout.genes, np.int64)
        for columns, sites in layout.by_site(network):
            self._site_of[columns] = sites
        # Genes with one subject are rivals.
        self._subject = np.full(layout.genes, NONE)
        self._subject[layout.options] = 3 * network.options.subject
        self._subject[layout.contracts] = 3 * network.sources.subject[layout.signed] + 1
        self._subject[layout.assignments] = 3 * layout.assigned_customer + 2

    def repaired(self, genome: Bools, rng: np.random.Generator) -> Bools:
        """What belongs to a site follows the site's own gene, but a pure supplier its contracts."""
        network, layout = self._network, self._layout
        genome = (genome & self._allowed) | self._forced
        is_open = np.where(self._pure, self._has_contract(genome), layout.is_open(genome))
        is_open = (is_open & self._may_open) | self._forced[layout.open]
        for _, sites, fewest, most in network.limits:
            free = sites[self._may_open[sites] & ~self._forced[layout.open[sites]]]
            count = int(is_open[sites].sum())
            change = int(np.clip(count, fewest, most)) - count
            is_open[rng.permutation(free[is_open[free] != (change > 0)])[: abs(change)]] = (
                change > 0
            )

        def choose(columns: Ints, subject: Ints, possible: Bools, score: Floats) -> None:
            score = score + 2 * genome[columns] + 4 * self._forced[columns]
            order = np.lexsort((-score, subject))
            order = order[(possible & self._allowed[columns])[order]]
            genome[columns] = False
            genome[columns[order[np.unique(subject[order], return_index=True)[1]]]] = True

        options, sources, signed = network.options, network.sources, layout.signed
        choose(layout.options, options.site, is_open[options.site], rng.random(len(options)))
        genome[layout.open] = is_open
        stays = is_open[sources.site[signed]] & genome[layout.contracts]
        choose(layout.contracts, sources.subject[signed], stays, rng.random(len(signed)))
        near = -self._delivery / (self._delivery.max(initial=0) or 1.0)
        choose(layout.assignments, layout.assigned_customer, is_open[layout.assigned_site], near)
        return genome

    def mutated(self, genome: Bools, rng: np.random.Generator) -> Bools | None:
        """One random change."""
        changes = list(self._changes(genome))
        return self._changed(genome, *changes[rng.integers(len(changes))]) if changes else None

    def neighbours(self, genome: Bools, rng: np.random.Generator) -> list[Bools]:
        """Every change, or a sample of them."""
        changes = list(self._changes(genome))
        found = (
            self._changed(genome, *changes[at])
            for at in rng.permutation(len(changes))[:MOST_NEIGHBOURS]
        )
        # Only assignments and limits need more than a change itself does.
        mends = len(self._layout.assignments) or self._network.limits
        return [self.repaired(each, rng) for each in found] if mends else list(found)

    def _changes(self, genome: Bools) -> Iterator[tuple[int, int]]:
        """A gene to drop and one to take, or NONE: sites of one kind, or sources of one product."""
        network, layout = self._network, self._layout
        for columns, group in (
            (layout.options, self._kind),
            (layout.contracts, network.sources.product[layout.signed]),
            (layout.assignments, layout.assigned_customer),
        ):
            free = self._allowed[columns] & ~self._forced[columns]
            if columns is layout.options:
                free &= ~self._pure[network.options.site] | network.options.has_rival
            for each in np.unique(group[free]):
                own = columns[free & (group == each)]
                made, others = (
                    [*own[genome[own] == state].tolist(), NONE] for state in (True, False)
                )
                yield from (pair for pair in product(made, others) if pair != (NONE, NONE))

    def _changed(self, genome: Bools, dropped: int, taken: int) -> Bools:
        network, layout, genome = self._network, self._layout, genome.copy()
        if dropped != NONE:
            site, genome[dropped] = self._site_of[dropped], False
            closes = dropped < len(layout.options) or (
                self._pure[site] and not self._has_contract(genome)[site]
            )
            if closes and (taken == NONE or self._site_of[taken] != site):
                genome[self._site_of == site] = False
        if taken != NONE:
            site = self._site_of[taken]
            options = layout.options[(network.options.site == site) & ~network.options.excluded]
            if not genome[options].any():
                genome[options[:1]] = True
            genome[self._subject == self._subject[taken]] = False
            genome[taken] = genome[layout.open[site]] = True
        return genome | self._forced

    def _has_contract(self, genome: Bools) -> Bools:
        sites = self._network.sources.site[self._layout.signed]
        return np.bincount(sites, genome[self._layout.contracts], len(self._pure)) > 0
