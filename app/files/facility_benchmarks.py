"""Readers for the OR-Library and Avella-Boccia files of capacitated facility location."""

from bisect import bisect_right
from pathlib import Path

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, share
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.instance import Instance
from chainhedge.core.schema import LARGEST_NUMBER
from chainhedge.files.lookalikes import is_holmberg, refuse_routing_formats
from chainhedge.files.text import read_text
from chainhedge.problems.common.tables import long_form, numbered
from chainhedge.problems.facility.problem import Facility


def read_orlib(path: Path, capacity: float | None = None) -> Facility:
    """Each site's capacity and fixed cost; each customer's demand and costs of serving it whole."""
    file = _Numbers(path, "an OR-Library", open_word="capacity")
    sites, customers = file.sizes(either_order=False)
    if is_holmberg(set(file.line_starts), sites, customers):
        cause = (
            "not supported: this is a Holmberg file, with all the demands before the costs; in "
            "OR-Library's format, each customer starts a line with its demand"
        )
        raise file.error(2 + 2 * sites, cause)
    places = np.arange(2, len(file.values))
    limit, fixed_cost = places[: 2 * sites].reshape(sites, 2).T
    by_customer = places[2 * sites :].reshape(customers, 1 + sites)
    demand, whole_cost = file.amounts(by_customer[:, 0]), by_customer[:, 1:].T
    with np.errstate(over="ignore"):
        cost = share(file.amounts(whole_cost, np.inf), demand)
    file.refuse(
        whole_cost, cost > LARGEST_NUMBER, f"the cost of a unit is above {LARGEST_NUMBER:g}"
    )
    return _facility(file.capacities(limit, capacity), file.amounts(fixed_cost), demand, cost)


def read_avella_boccia(path: Path, capacity: float | None = None) -> Facility:
    """Demands, capacities, fixed costs, and a site-by-customer matrix of costs per unit."""
    file = _Numbers(path, "an Avella-Boccia")
    # Copies of these files differ in which size comes first; the length tells.
    sites, customers = file.sizes(either_order=True)
    places = np.arange(2, len(file.values))
    demand, limit, fixed_cost, cost = np.split(places, np.cumsum([customers, sites, sites]))
    return _facility(
        file.capacities(limit, capacity),
        file.amounts(fixed_cost),
        file.amounts(demand),
        file.amounts(cost).reshape(sites, customers),
    )


class _Numbers:
    """A file's numbers, by their places in it. A word for a value left open is NaN."""

    def __init__(self, path: Path, kind: str, open_word: str = "") -> None:
        self._source, self._kind = path.name, kind
        self.line_starts: list[int] = []
        text = read_text(path)
        refuse_routing_formats(text, path.name)
        numbers: list[float] = []
        for line, words in enumerate(map(str.split, text.split("\n")), start=1):
            self.line_starts.append(len(numbers))
            for word in words:
                try:
                    number = float(word.replace("_", "?"))  # Python alone reads 1_0 as ten
                except ValueError:
                    number = np.nan
                if not (0 <= number < np.inf or word == open_word):
                    cause = f"{kind} file holds only numbers that are not negative"
                    raise InputError(Fault(cause, path.name, line, value=word))
                numbers.append(number)
        self.values = np.array(numbers)

    def sizes(self, *, either_order: bool) -> tuple[int, int]:
        """The numbers of sites and of customers."""
        sizes = self.values[:2].tolist()
        if len(sizes) < 2 or not all(size >= 1 and size.is_integer() for size in sizes):
            raise self.error(0, f"{self._kind} file starts with its two sizes")
        one, other, rest = int(sizes[0]), int(sizes[1]), len(self.values) - 2
        for sites, customers in [(other, one), (one, other)] if either_order else [(one, other)]:
            if rest == 2 * sites + customers + sites * customers:
                return sites, customers
        raise self.error(
            0,
            f"the sizes {one:.6g} and {other:.6g} do not fit the {rest:,} numbers that follow; "
            f"the file is cut short, or is not {self._kind} file",
        )

    def amounts(self, places: Ints, most: float = LARGEST_NUMBER) -> Floats:
        """The costs or demands at some places."""
        values = self.values[places]
        self.refuse(places, np.isnan(values), "only a capacity may be left open")
        self.refuse(places, values > most, f"a cost or demand must be at most {most:g}")
        return values

    def capacities(self, places: Ints, given: float | None) -> Floats:
        """The capacities at some places, unless one is given for all."""
        if given is not None:
            return np.full(len(places), given, np.float64)
        cause = "this file leaves the capacity open; give it with --capacity"
        self.refuse(places, np.isnan(self.values[places]), cause)
        return self.values[places]

    def refuse(self, places: Ints, wrong: Bools, cause: str) -> None:
        """Refuse the first of the places that is wrong, if any is."""
        if wrong.any():
            raise self.error(int(places[wrong].min()), cause)

    def error(self, place: int, cause: str) -> InputError:
        """A refusal that names the line of a place."""
        return InputError(Fault(cause, self._source, bisect_right(self.line_starts, place)))


def _facility(limit: Floats, fixed_cost: Floats, demand: Floats, cost: Floats) -> Facility:
    sites, customers = numbered("F", len(limit)), numbered("C", len(demand))
    site_columns = {"fixed_cost": fixed_cost, "capacity": limit}
    return Facility(
        Instance.of(
            Facility.schema,
            {},
            sites={"site": sites, **site_columns},
            lanes=long_form({"origin": sites, "destination": customers}, cost=cost),
            demand={"customer": customers, "quantity": demand},
        )
    )
