"""AUGMECON2 (Mavrotas and Florios, 2013), over any solver of limited weighted sums.

The first objective is minimised while the others are held to the levels of a grid. Their slacks
earn a small reward, which is the same as a small weight on each. A solution also settles every
tighter cell that it still satisfies (the bypass), and an infeasible cell settles all tighter ones
(the early exit). A cell that ran out of time settles only itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from chainhedge.core.archive import SAME, spans
from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError

# The reward for slack over an objective's whole range, as a share of the first one's range.
SLACK_REWARD = 1e-3
MOST_CELLS = 200_000_000


@dataclass(frozen=True)
class Question:
    """Minimise weights·loss with loss ≤ limits. About `pending` questions are still to come."""

    weights: Floats
    limits: Floats
    pending: int = 1


@dataclass(frozen=True)
class Answer:
    """The losses of the best solution found; `proven` the best, or that there is none."""

    losses: Floats | None
    proven: bool


Solver: TypeAlias = Callable[[Sequence[Question]], Sequence[Answer]]


def payoff_table(solve: Solver, count: int, pending: int) -> Floats | None:
    """Each objective's best, then the best of the others in turn. None without a solution."""
    rows = []
    for first in range(count):
        limits, losses = np.full(count, INF), None
        for step, objective in enumerate(np.roll(np.arange(count), -first)):
            left = pending + count * (count - first) - step
            [answer] = solve([Question(np.eye(count)[objective], limits.copy(), left)])
            if (losses := losses if answer.losses is None else answer.losses) is None:
                return None
            limits[objective] = losses[objective]
        rows.append(losses)
    return np.array(rows)


def even_grid(payoff: Floats, points: int) -> tuple[list[Floats], Floats]:
    """Even levels for all objectives but the first, and the weights that reward their slack.

    The loosest level is no limit at all, since with three objectives the front may reach beyond
    the payoff table.
    """
    best, worst, span = payoff.min(axis=0), payoff.max(axis=0), spans(payoff)
    varies = worst - best > 10 * SAME * np.abs(worst)
    levels = [
        np.append(INF, np.linspace(worst[k], best[k], points if varies[k] else 1)[1:])
        for k in range(1, len(best))
    ]
    rewards = SLACK_REWARD * span[0] / span[1:] * 0.1 ** np.arange(len(levels))
    return levels, np.append(1.0, rewards)


def sweep_grid(solve: Solver, levels: Sequence[Floats], weights: Floats, at_once: int = 1) -> None:
    """Settle every cell, loosest first. Each objective's levels must descend."""
    if cell_count(levels) > MOST_CELLS:
        raise InputError(
            f"the grid has {cell_count(levels):,} cells, above the limit of {MOST_CELLS:,}; ask "
            "for fewer points"
        )
    # The second objective varies fastest, as in the paper.
    unsettled = np.ones([len(each) for each in levels[::-1]], np.bool_)
    while len(waiting := np.flatnonzero(unsettled)):
        # Cells far apart are unlikely to settle each other, so they can be solved side by side.
        chosen = np.unique(waiting[np.arange(at_once) * len(waiting) // at_once])
        cells = np.column_stack(np.unravel_index(chosen, unsettled.shape)[::-1])
        limits = [
            np.array([INF, *(each[i] for each, i in zip(levels, cell, strict=True))])
            for cell in cells
        ]
        answers = solve([Question(weights, each, len(waiting)) for each in limits])
        for cell, answer in zip(cells, answers, strict=True):
            ends = cell + 1
            if answer.losses is not None:
                met = answer.losses[1:] - SAME * np.abs(answer.losses[1:])
                ends = np.maximum(
                    ends, [(each >= loss).sum() for each, loss in zip(levels, met, strict=True)]
                )
            elif answer.proven:
                ends = np.array(unsettled.shape[::-1])
            unsettled[tuple(map(slice, cell[::-1], ends[::-1]))] = False


def cell_count(levels: Sequence[Floats]) -> int:
    """The number of solves that the plain epsilon-constraint method would make."""
    return int(np.prod([len(each) for each in levels], dtype=object))
