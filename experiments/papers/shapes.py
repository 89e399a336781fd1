"""The shapes that a trend may claim for a series of figures."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

Shape: TypeAlias = Callable[[Sequence[float]], bool]

# Figures this near each other are level, since solves stop at gaps of about this size.
LEVEL = 1e-3


def above(one: float, other: float) -> bool:
    """Whether one figure is clearly the larger."""
    return one - other > LEVEL * max(abs(one), abs(other))


def ends_higher(values: Sequence[float]) -> bool:
    """The last is above the first."""
    return above(values[-1], values[0])


def rises(values: Sequence[float]) -> bool:
    """No step goes down, and the last is above the first."""
    return ends_higher(values) and not any(above(*step) for step in pairwise(values))


def falls(values: Sequence[float]) -> bool:
    """No step goes up, and the last is below the first."""
    return rises(values[::-1])


def stays_level(values: Sequence[float]) -> bool:
    """All are the same."""
    return not above(max(values), min(values))


def all_positive(values: Sequence[float]) -> bool:
    """Each is above 0."""
    return min(values) > 0
