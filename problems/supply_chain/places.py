"""Sites, customers, groups and modes, which share one set of names."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.errors import Fault
from chainhedge.core.instance import Instance
from chainhedge.core.table import Table
from chainhedge.problems.supply_chain.schema import EVERY_CUSTOMER


class Places:
    """Sites are numbered first, and then customers.

    Attributes:
        kind: That of each place. A customer's is `customer`.
        members: The places that each name of a place or a group stands for.
        modes: The modes of the lanes, and last the blank one.
    """

    def __init__(self, instance: Instance) -> None:
        sites, customers = instance["sites"], instance["customers"]
        self.sites, self.customers = sites.names("site"), instance["demand"].names("customer")
        self.names = self.sites + self.customers
        self.modes = [*instance["lanes"].names("mode"), ""]

        def of_places(label: str) -> NDArray[Any]:
            own = given_once(sites, "site", self.sites, label)
            return np.append(own, given_once(customers, "customer", self.customers, label))

        self.latitude: Floats = of_places("latitude")
        self.longitude: Floats = of_places("longitude")
        self.region: list[str] = of_places("region").tolist()
        self.kind: list[str] = given_once(sites, "site", self.sites, "kind").tolist()
        self.kind += [EVERY_CUSTOMER] * len(self.customers)
        members = defaultdict(list)
        for place, labels in enumerate(zip(self.names, self.kind, self.region, strict=True)):
            for label in set(labels) - {""}:
                members[label].append(place)
        self.members: dict[str, Ints] = {name: np.array(each) for name, each in members.items()}

    def sites_in(self, name: str) -> Ints:
        """The sites that a name stands for."""
        members = self.members.get(name, np.zeros(0, np.int64))
        return members[members < len(self.sites)]


def is_given(values: NDArray[Any]) -> Bools:
    """Which cells of a column are not blank."""
    return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))


def given_once(table: Table, key: str, names: Sequence[str], label: str) -> NDArray[Any]:
    """For each name, the value on the first of its rows that has one; else a blank."""
    values, codes = table[label], table.codes(key, names)
    found = np.full(len(names), "" if values.dtype == object else np.nan, values.dtype)
    rows = np.flatnonzero(is_given(values) & (codes >= 0))
    rows = rows[np.argsort(-table.lines[rows])]
    found[codes[rows]] = values[rows]
    return found


def unlike_faults(table: Table, key: str, *labels: str) -> list[Fault]:
    """A fault for each cell that differs from an earlier one with the same name."""
    names = [*table.names(key), ""]
    codes, faults = table.codes(key, names), []
    for label in labels:
        first = given_once(table, key, names, label)[codes]
        for row in np.flatnonzero(is_given(table[label]) & (table[label] != first)).tolist():
            other = repr(first[row]) if isinstance(first[row], str) else f"{first[row]:.12g}"
            cause = f"an earlier row of this {key} has {other}; give it once, or alike"
            faults.append(table.fault(row, label, cause))
    return faults


def clash_faults(instance: Instance) -> list[Fault]:
    """A fault for each name that stands for two things."""
    meaning, faults = {EVERY_CUSTOMER: "the group of all customers"}, []
    for name, label in (
        ("sites", "site"),
        ("demand", "customer"),
        ("sites", "kind"),
        ("sites", "region"),
        ("customers", "region"),
        ("lanes", "mode"),
    ):
        table = instance[name]
        for row, cell in first_rows(table, label):
            if (other := meaning.setdefault(cell, f"a {label}")) != f"a {label}":
                cause = (
                    f"this is already the name of {other}. Sites, customers, kinds, regions and "
                    "modes share one set of names, so rename one of the two"
                )
                faults.append(table.fault(row, label, cause))
    return faults


def first_rows(table: Table, label: str) -> list[tuple[int, str]]:
    """Each name of a column, with the first row of the file that has it."""
    order = np.argsort(-table.lines)
    rows = dict(zip(table[label][order].tolist(), order.tolist(), strict=True))
    return [(row, cell) for cell, row in rows.items() if cell]
