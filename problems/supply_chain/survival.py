"""Time to survive (Simchi-Levi et al., 2015): how long each site can be out before a sale is lost.

A shorter outage stretches the stock, and leaves standbys fewer days. Both are linear in the ratio
of the horizon to the outage, so an LP finds the least ratio. A standby counts only once the chain
has survived its ramp, so the LP is solved again for as long as that brings in more standbys.
"""

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints, sum_by, typical_size
from chainhedge.core.assembly import Assembly
from chainhedge.core.evaluation import cheapest_recourse
from chainhedge.core.formulation import Program
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.problems.common.flows import pick
from chainhedge.problems.supply_chain.activity import Conduct
from chainhedge.problems.supply_chain.formulation import Chain, Operations
from chainhedge.problems.supply_chain.years import NORMAL, States

# An outage of less than this share of the horizon counts as none.
SHORTEST = 1e-5
# All flows together cost at most this, where the ratio costs 1.
TIE_BREAK = 0.1


def survival_table(chain: Chain, plan: Floats, conduct: Conduct) -> Columns:
    """Each open site's time to survive, beside the longest risk that cuts its capacity."""
    network, layout, risks = chain.network, chain.layout, chain.register.risks
    sites, signed = np.flatnonzero(layout.is_open(plan)), plan[layout.sources] > 0.5
    cut = risks.sites < 1
    for risk, source in zip(*np.nonzero((risks.sources < 1) & signed), strict=True):
        cut[risk, network.sources.site[source]] = True
    days = cut[:, sites] * chain.register.days[:, None]
    survives, recovers = _Outages(chain, plan, conduct).survived(sites), days.max(axis=0)
    order = np.lexsort((survives, survives - recovers))
    longest = pick(risks.names, days.argmax(axis=0)[order]) if risks.names else [""] * len(order)
    hit = (recovers > 0)[order].tolist()
    return columns_of(
        site=pick(network.places.sites, sites[order]),
        time_to_survive=survives[order],
        time_to_recover=[
            d if any_ else None for d, any_ in zip(recovers[order].tolist(), hit, strict=True)
        ],
        longest_risk=[name if any_ else None for name, any_ in zip(longest, hit, strict=True)],
    )


class _Outages:
    """A state with no effect, in which no more is lost than on normal days."""

    def __init__(self, chain: Chain, plan: Floats, conduct: Conduct) -> None:
        self._network = network = chain.network
        sources, normal = network.sources, conduct.normal_under(conduct.likeliest)
        state = States(np.array([conduct.likeliest]), np.array([NORMAL]))
        operations = Operations(chain, state, disrupted=True)
        program = operations.blocks(0).program(0, plan)
        program.upper[operations.lost] = normal.lost[operations.priced] * (1 + 1e-9)
        signed, count = plan[chain.layout.sources] > 0.5, len(network.places.sites)
        has_sources = np.bincount(sources.site, signed, count) > 0
        # The site whose outage stops each column, or -1.
        self._owner = np.full(program.size, -1)
        self._owner[operations.flows] = np.where(
            has_sources[chain.lanes.origin], -1, chain.lanes.origin
        )
        self._owner[operations.sourced] = sources.site
        shipped = sum_by(chain.lanes.origin, normal.flows, count)
        self._in_use = (
            np.where(has_sources, sum_by(sources.site, normal.sourced, count), shipped) > 0
        )

        self._standby = np.flatnonzero(signed & sources.standby & (sources.ramp_days > 0))
        self._standby_columns = operations.sourced[self._standby]
        available = chain.register.outlooks.sources[conduct.likeliest, self._standby]
        self._standby_rate = sources.capacity[self._standby] * available
        self._held, self._stock_rows = plan[chain.layout.stock], operations.stock_rows
        program.row_upper[self._stock_rows] = 0.0
        self._program: Program = program
        # With no cost on the flows every pivot is a tie, and the simplex wanders.
        cost = np.minimum(program.cost, 100 * typical_size(program.cost))
        self._tie_break = TIE_BREAK * cost / (cost @ program.upper or 1.0)

    def survived(self, sites: Ints) -> Floats:
        """The days, for some sites."""
        network = self._network
        days = np.where(self._in_use[sites], 0.0, network.days)
        ramp, waiting = network.sources.ramp_days[self._standby], np.flatnonzero(days == 0)
        while len(waiting):
            running = ramp <= days[waiting, None] * (1 + 1e-9)
            days[waiting] = np.maximum(days[waiting], self._longest(sites[waiting], running))
            more = ((ramp <= days[waiting, None] * (1 + 1e-9)) & ~running).any(axis=1)
            waiting = waiting[more & (days[waiting] < network.days)]
        return days.round(5)

    def _longest(self, sites: Ints, running: Bools) -> Floats:
        program, horizon, sources = self._program, self._network.days, self._network.sources
        kept, running = (
            np.flatnonzero(program.upper),
            running & (sources.site[self._standby] != sites[:, None]),
        )
        # The first block has no outage. The others start from its basis.
        running = np.vstack([running.all(axis=0), running])
        upper = program.upper * (self._owner != np.append(-2, sites)[:, None])
        upper[:, self._standby_columns] *= running
        lp, column = Assembly(), np.full(program.size, -1)
        column[kept] = lp.columns(len(kept), cost=self._tie_break[kept], upper=upper[:, kept])
        ratio = lp.columns(1, cost=1.0, lower=1.0, upper=1 / SHORTEST)
        rows = lp.rows(len(program.row_lower), lower=program.row_lower, upper=program.row_upper)
        lp.put_matrix(rows, column[kept], csr_array(program.matrix[:, kept]))
        lp.put(self._stock_rows, ratio, -self._held)
        rate, usable = self._standby_rate, column[self._standby_columns] >= 0
        ramps = lp.rows(len(rate), upper=np.where(running & usable, rate, INF))
        lp.put(ramps[usable], column[self._standby_columns[usable]])
        lp.put(ramps, ratio, rate * sources.ramp_days[self._standby] / horizon)
        blocks = lp.blocks(np.arange(len(upper)))
        [solutions] = cheapest_recourse([blocks], np.zeros(0))
        return np.nan_to_num(horizon / solutions[1:, ratio[0]])
