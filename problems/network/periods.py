"""Finds gaps between periods, which the model would pass over as if there were none."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from chainhedge.core.wording import listed

_IN_YEAR = {"": 12, "M": 12, "Q": 4, "H": 2, "W": 52, "KW": 52, "CW": 52}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_PART_OF_YEAR = re.compile(r"((?:19|20)\d\d)(?:-([A-Z]*))?(\d\d?)")
_NUMBERED = re.compile(r"\D*?((?:^-)?\d{1,15})\D*")


def period_warnings(periods: Sequence[str], source: str) -> Iterator[str]:
    """A warning if some steps are much longer than the shortest."""
    steps = [later - earlier for earlier, later in pairwise(_positions(periods))]
    usual = min(filter(None, steps), default=0)
    if gaps := [
        f"from {periods[at]} to {periods[at + 1]}" for at, n in enumerate(steps) if n > 1.5 * usual
    ]:
        yield (
            f"{source}: the periods jump {listed(gaps, 3)}, but are taken as {len(periods)} in a "
            "row, so nothing is held or paid in between. For each period that is missing, add a "
            "row, if only with a quantity of 0"
        )


def _positions(periods: Sequence[str]) -> list[float]:
    """Where each period lies in time; nothing if that cannot be told."""
    if all(map(_DATE.fullmatch, periods)):
        return [(date.fromisoformat(each) - date.min) / timedelta(days=1) for each in periods]
    parts = [found.groups("") for found in map(_PART_OF_YEAR.fullmatch, periods) if found]
    if len(parts) == len(periods) and all(unit in _IN_YEAR for _, unit, _ in parts):
        count = max(_IN_YEAR[parts[0][1]], 52 * any(int(part) > 12 for _, _, part in parts))
        return [int(year) * count + int(part) for year, _, part in parts]
    numbers = [int(found[1]) for found in map(_NUMBERED.fullmatch, periods) if found]
    return [*numbers] if len(numbers) == len(periods) else []
