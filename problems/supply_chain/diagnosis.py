"""Why required demand cannot be met."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.evaluation import cheapest_recourse
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.wording import counted, listed, percent
from chainhedge.problems.supply_chain.formulation import Chain, blocks_of, operations_of
from chainhedge.problems.supply_chain.years import NORMAL, States


class Shortfalls:
    """The recourse in which required demand may be lost, and nothing else has a cost."""

    def __init__(self, chain: Chain, states: States) -> None:
        self._chain, self._states = chain, states
        self._operations = operations_of(chain, states, lenient=True)
        self.blocks: list[Blocks] = []
        for operations, blocks in zip(self._operations, blocks_of(self._operations), strict=True):
            cost = np.zeros((1, blocks.width))
            cost[0, operations.lost] = chain.network.demand.required
            self.blocks.append(replace(blocks, cost=cost))

    def of(self, plan: Floats) -> str | None:
        """The product, customer and risk of a plan's worst shortfall, if it has any."""
        network, register, states = self._chain.network, self._chain.register, self._states
        pairs = zip(self._operations, cheapest_recourse(self.blocks, plan), strict=True)
        lost = (
            np.vstack([y[:, operations.lost] for operations, y in pairs]) * network.demand.required
        )
        demand = self._chain.demand_in(states)
        lost[~(lost > 1e-6 * demand)] = 0.0
        if not (failing := lost.sum(axis=1) > 0).any():
            return None
        # What fails on normal days fails during most risks too, and is the cause.
        state = (
            int(np.argmax(failing))
            if failing[states.risk == NORMAL].any()
            else int(np.argmax(lost.sum(axis=1)))
        )
        line, risk = int(np.argmax(lost[state])), states.risk[state]
        when = (
            "on normal days" if risk == NORMAL else f"during the risk {register.risks.names[risk]}"
        )
        if register.outlooks.names:
            when += f", under the outlook {register.outlooks.names[states.outlook[state]]}"
        others = [
            register.risks.names[each]
            for each in np.unique(states.risk[failing])
            if NORMAL != risk != each
        ]
        also = f"; demand also goes unmet during {listed(others, 3)}" if others else ""
        return (
            f"{when}, {network.places.names[network.demand.customer[line]]} lacks "
            f"{percent(lost[state, line] / demand[state, line])} of its "
            f"{network.products[network.demand.product[line]]}, which has no shortage_cost{also}"
        )


def why_infeasible(chain: Chain, first: Program, shortfalls: Shortfalls | None) -> str | None:
    """Limits that cannot be kept, or demand that even every commitment at once cannot meet."""
    network, layout, generous = chain.network, chain.layout, first.upper.copy()
    generous[layout.open] = allowed = network.any_option(~network.options.excluded)
    for group, sites, fewest, most in network.limits:
        if (count := int(allowed[sites].sum())) < fewest:
            return f"{group} needs {fewest:g} open sites, and has only {count} that may open"
        if (count := int(first.lower[layout.open[sites]].sum())) > most:
            return f"{group} has {counted(count, 'required site')}, and may have only {most:g} open"
    if shortfalls is not None and (shortfall := shortfalls.of(generous)):
        rules = {"max_share": network.max_share < 1, "max_distance": layout.waivers >= 0}
        binding = [name for name, applies in rules.items() if applies.any()]
        relax = (
            f"relax {listed(binding)}, " if binding and shortfall.startswith("on normal") else ""
        )
        return (
            f"even with every site, contract and stock in place, {shortfall}. Add a source, a "
            f"lane or stock, {relax}or give a shortage_cost"
        )
    return None
