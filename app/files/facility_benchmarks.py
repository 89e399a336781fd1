"""Readers for the OR-Library and Avella-Boccia files of capacitated facility location."""

from pathlib import Path

import numpy as np

from chainhedge.core.arrays import Floats, share
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.instance import Instance
from chainhedge.files.text import read_text
from chainhedge.problems.common.tables import long_form, numbered
from chainhedge.problems.facility.problem import Facility


def read_orlib(path: Path, capacity: float | None = None) -> Facility:
    """Each site's capacity and fixed cost; each customer's demand and costs of serving it whole."""
    text = read_text(path)
    if "capacity" in text:
        if capacity is None:
            cause = "this file leaves the capacity open; give it with --capacity"
            raise InputError(Fault(cause, path.name))
        text = text.replace("capacity", "0")
    sites, customers, numbers = _numbers(path, text, "an OR-Library")
    limit, fixed_cost = numbers[: 2 * sites].reshape(sites, 2).T
    by_customer = numbers[2 * sites :].reshape(customers, 1 + sites)
    demand, whole_cost = by_customer[:, 0], by_customer[:, 1:].T
    with np.errstate(over="ignore"):  # the checks refuse a cost that is too large
        return _facility(limit, fixed_cost, demand, share(whole_cost, demand), capacity)


def read_avella_boccia(path: Path, capacity: float | None = None) -> Facility:
    """Demands, capacities, fixed costs, and a site-by-customer matrix of costs per unit."""
    sites, customers, numbers = _numbers(
        path, read_text(path), "an Avella-Boccia", sites_first=False
    )
    demand, limit, fixed_cost, cost = np.split(numbers, np.cumsum([customers, sites, sites]))
    return _facility(limit, fixed_cost, demand, cost.reshape(sites, customers), capacity)


def _numbers(
    path: Path, text: str, kind: str, *, sites_first: bool = True
) -> tuple[int, int, Floats]:
    numbers: list[float] = []
    for line, words in enumerate(map(str.split, text.split("\n")), start=1):
        for word in words:
            try:
                number = float(word.replace("_", "?"))  # Python alone reads 1_0 as ten
            except ValueError:
                number = -1.0
            if not 0 <= number < np.inf:
                cause = f"{kind} file holds only numbers that are not negative"
                raise InputError(Fault(cause, path.name, line, value=word))
            numbers.append(number)
    if len(numbers) < 2 or not all(size >= 1 and size.is_integer() for size in numbers[:2]):
        raise InputError(Fault(f"{kind} file starts with its two sizes", path.name))
    one, other = int(numbers[0]), int(numbers[1])
    # Copies of the Avella-Boccia files differ in which size comes first; the length tells.
    orders = [(one, other)] if sites_first else [(other, one), (one, other)]
    for sites, customers in orders:
        if len(numbers) - 2 == 2 * sites + customers + sites * customers:
            return sites, customers, np.array(numbers[2:])
    cause = (
        f"the sizes {one:.6g} and {other:.6g} do not fit the {len(numbers) - 2:,} numbers that "
        "follow"
    )
    raise InputError(Fault(f"{cause}; the file is cut short, or is not {kind} file", path.name))


def _facility(
    limit: Floats, fixed_cost: Floats, demand: Floats, cost: Floats, capacity: float | None
) -> Facility:
    sites, customers = numbered("F", len(limit)), numbered("C", len(demand))
    site_columns = {"fixed_cost": fixed_cost, "capacity": limit if capacity is None else capacity}
    return Facility(
        Instance.of(
            Facility.schema,
            {},
            sites={"site": sites, **site_columns},
            lanes=long_form({"origin": sites, "destination": customers}, cost=cost),
            demand={"customer": customers, "quantity": demand},
        )
    )
