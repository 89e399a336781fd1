"""Lanes, and the flows on them as result tables."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats, Ints, share
from chainhedge.core.errors import Fault
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.core.table import UNKNOWN, Table
from chainhedge.core.wording import percent


def unserved_faults(demand: Table, label: str, reached: Sequence[str]) -> list[Fault]:
    """A fault for each customer who wants something and is not among those that lanes reach."""
    stranded = (demand.codes(label, reached) == UNKNOWN) & (demand.numbers("quantity") > 0)
    first_rows = {demand[label][row]: row for row in np.flatnonzero(stranded)[::-1].tolist()}
    cause = f"no lane leads to this {label}; add a lane, or remove its demand"
    return [demand.fault(row, label, cause) for row in first_rows.values()]


def flow_table(
    scenarios: Sequence[str], origins: Sequence[str], destinations: Sequence[str], flow: Floats
) -> Columns:
    """The positive entries of a scenario-by-lane array."""
    scenario, lane = np.nonzero(flow > 0)
    return columns_of(
        scenario=pick(scenarios, scenario),
        origin=pick(origins, lane),
        destination=pick(destinations, lane),
        quantity=flow[scenario, lane],
    )


def dependency_table(label: str, names: Sequence[str], expected: Floats, demand: float) -> Columns:
    """The share of expected demand that each source delivers."""
    used = np.flatnonzero(expected > 0)
    return columns_of(**{label: pick(names, used)}, dependency=share(expected[used], demand))


def capacity_table(names: Sequence[str], used: Floats, capacity: Floats, chosen: Bools) -> Columns:
    """How much of its capacity each chosen site uses, if it has a limit."""
    rows = np.flatnonzero(chosen & (capacity > 0) & (capacity < INF))
    used, capacity = used[rows], capacity[rows]
    return columns_of(
        site=pick(names, rows), used=used, capacity=capacity, share_used=used / capacity
    )


def demand_remark(demand: float, mean: float) -> str:
    """How a scenario's demand stands to the mean."""
    change = float(share(demand, mean)) - 1 if mean > 0 else 0.0
    if abs(change) < 5e-4:
        return "average demand"
    return f"demand {percent(abs(change))} {'above' if change > 0 else 'below'} average"


def outage_remarks(names: Sequence[str], available: Floats) -> list[str]:
    """Who has lost capacity, and how much."""
    return [
        f"{names[i]} down" if available[i] == 0 else f"{names[i]} at {available[i]:.0%}"
        for i in np.flatnonzero(available < 1).tolist()
    ]


def roughly(quantity: float) -> str:
    """A quantity in a sentence, where the fractions of many units are only noise."""
    return f"{quantity:,.0f}" if quantity >= 100 else f"{quantity:.3g}"


def pick(names: Sequence[str], indices: Ints) -> list[str]:
    """The names at some positions."""
    return [names[index] for index in indices.tolist()]
