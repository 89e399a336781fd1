"""Turns costs into whole numbers, so that a huge one does not coarsen the others."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints

# The largest ordinary cost and the largest load are scaled to about this.
RESOLUTION = 1e6
# A cost is huge if it lies above so many doublings without any cost, or so many in all above the
# dearest leg that cannot be avoided.
GAP_BELOW_HUGE, SPAN_OF_ORDINARY = 5, 14
# Huge costs keep their proportions up to this multiple of what any ordinary solution costs.
SPAN_OF_HUGE = 1e4


def scale_for(values: Floats) -> float:
    """A power of ten, which keeps decimal numbers exact. Whole numbers are left as they are."""
    largest = values.max(initial=0.0)
    if largest <= 10 * RESOLUTION and (values == np.round(values)).all():
        return 1.0
    return float(10.0 ** np.floor(np.log10(RESOLUTION / largest)))


def whole_costs(matrices: Sequence[Floats], penalties: Floats) -> tuple[list[Ints], Ints]:
    """The matrices, where a forbidden leg is dearest; and the penalties, -1 where infinite."""
    legs = np.concatenate([matrix[np.isfinite(matrix)] for matrix in matrices])
    ordinary = _ordinary(legs, _unavoidable(np.min(matrices, axis=0), penalties))
    scale = scale_for(ordinary)
    prohibitive = 4 * len(penalties) * max(1 / scale, float(ordinary.max()))
    huge = (each[(each > prohibitive) & (each < INF)] for each in (legs, penalties))
    steps = np.unique(np.concatenate([[prohibitive], *huge]))
    closer = prohibitive * _closed_up(steps)

    def whole(costs: Floats, infinite: float) -> Ints:
        tamed = np.where(costs > prohibitive, np.interp(costs, steps, closer), costs)
        return np.where(np.isfinite(costs), np.round(tamed * scale), infinite).astype(np.int64)

    forbidden = 2 * SPAN_OF_HUGE * prohibitive * scale
    return [whole(matrix, forbidden) for matrix in matrices], whole(penalties, -1)


def _unavoidable(cost: Floats, penalties: Floats) -> float:
    """The dearest leg that is needed to reach, and return from, the visits that are worth it."""
    needs = np.maximum(_bottlenecks(cost), _bottlenecks(cost.T))
    order = np.argsort(-needs, kind="stable")[np.isinf(needs).sum() :]
    worthwhile = needs[order] <= np.cumsum(penalties[order])
    return float(needs[order][worthwhile].max(initial=0.0))


def _bottlenecks(cost: Floats) -> Floats:
    """For each place, the least that the dearest leg on a way from place 0 can cost."""
    needs, waiting = cost[0].copy(), np.arange(1, len(cost))
    while len(waiting):
        nearest = waiting[np.argmin(needs[waiting])]
        waiting = waiting[waiting != nearest]
        needs = np.minimum(needs, np.maximum(needs[nearest], cost[nearest]))
    return np.asarray(needs)


def _ordinary(legs: Floats, unavoidable: float) -> Floats:
    """All but the huge costs, which people type to forbid a leg."""
    if not legs.any():
        return legs
    base = np.frexp(unavoidable or legs[legs > 0].min())[1]
    doublings = np.where(legs > 0, np.frexp(legs)[1] - base, 0).clip(0)
    held = np.flatnonzero(np.bincount(doublings)[: SPAN_OF_ORDINARY + 1])
    last = held[np.argmax(np.diff(held, append=INF) > GAP_BELOW_HUGE)]
    return np.asarray(legs[doublings <= last])


def _closed_up(steps: Floats) -> Floats:
    """Rising values as multiples of the first, with the widest gaps narrowed to fit the span."""
    gaps = np.diff(np.log(steps))
    rising = np.sort(gaps)
    # For each gap, the width that it and all wider ones could have if the narrower ones stay.
    shares = (np.log(SPAN_OF_HUGE) - np.cumsum(rising) + rising) / np.arange(len(gaps), 0, -1)
    widest = next(iter(shares[shares < rising]), INF)
    return np.asarray(np.exp(np.append(0.0, np.cumsum(np.minimum(gaps, widest)))))
