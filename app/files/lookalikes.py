"""Knows some benchmark formats that are not read, so that they are refused by name."""

import re

from chainhedge.core.errors import Fault, InputError

_SOLOMON = re.compile(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY\s|CUST\s*NO\..*READY\s+TIME", re.I | re.M)
_CORDEAU = re.compile(r"\s*[0-7][ \t]+\d+[ \t]+(\d{1,9})[ \t]+(\d{1,9})[ \t\r]*\n")


def refuse_routing_formats(text: str, source: str) -> None:
    """Refuse a file in Solomon's or Cordeau's format."""
    if _SOLOMON.search(text[:2000]):
        cause = "a Solomon file, for routing with time windows"
    elif _is_cordeau(text):
        cause = "a Cordeau file, for routing with several depots, periods or time windows"
    else:
        return
    raise InputError(Fault(f"not supported: this is {cause}", source))


def _is_cordeau(text: str) -> bool:
    """The kind, vehicles, customers and depots; two limits for each depot; then numbered places."""
    if not (sizes := _CORDEAU.match(text)):
        return False
    customers, depots = map(int, sizes.groups())
    lines = [words for line in text[sizes.end() :].split("\n") if (words := line.split())]
    limits, places = lines[:depots], lines[depots:]
    return (
        all(len(line) == 2 for line in limits)
        and len(places) > customers
        and all(len(line) >= 5 for line in places)
        and places[0][0] in ("0", "1")
    )


def is_holmberg(line_starts: set[int], sites: int, customers: int) -> bool:
    """Whether lines break where Holmberg's cost matrix starts, and not at OR-Library's customers.

    Both formats have the sizes and the sites first, and as many numbers after them.
    """
    demands = 2 + 2 * sites
    by_customer = range(demands, demands + customers * (1 + sites), 1 + sites)
    breaks = {*range(2, demands + 1, 2), demands + customers}
    return breaks <= line_starts and not line_starts.issuperset(by_customer)
