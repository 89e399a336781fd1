"""The plans that no other plan beats on every objective."""

import threading

import numpy as np

from chainhedge.core.arrays import Bools, Floats
from chainhedge.core.goal import Criteria
from chainhedge.core.recourse.outcome import Outcome

# Losses this near, relative to their size, are the same.
SAME = 1e-7


class Archive:
    """Non-dominated outcomes, none of them repeated."""

    def __init__(self, criteria: Criteria) -> None:
        self.criteria = criteria
        self.outcomes: list[Outcome] = []
        self.losses: Floats = np.zeros((0, len(criteria)))
        # Whether each is proven efficient, within the gap asked for.
        self.proven: Bools = np.zeros(0, np.bool_)
        self.additions = 0
        # Another thread may add members, or report them while the search is left behind.
        self.lock = threading.RLock()

    def __len__(self) -> int:
        return len(self.outcomes)

    def covers(self, losses: Floats) -> bool:
        """Whether some member is at least as good on every objective."""
        return bool(self._covering(losses).any())

    def add(self, outcome: Outcome, *, proven: bool = False) -> None:
        """Keep an admitted outcome if nothing covers it. One that covers a proven one is proven."""
        if not self.criteria.admits(outcome):
            return
        losses = self.criteria.losses(outcome)
        with self.lock:
            if (covering := self._covering(losses)).any():
                self.proven[covering] |= proven
                return
            kept = np.asarray((losses > self.losses + SAME * np.abs(self.losses)).any(axis=1))
            proven = proven or bool(self.proven[~kept].any())
            self.keep(kept)
            self.additions += 1
            self.outcomes.append(outcome)
            self.losses = np.vstack([self.losses, losses])
            self.proven = np.append(self.proven, proven)

    def findings(self) -> list[Outcome]:
        """The members, for another process."""
        return self.outcomes[:]

    def adopt(self, finding: Outcome) -> None:
        """Take in a member of another process's archive."""
        self.add(finding)

    def members(self) -> tuple[list[Outcome], Floats]:
        """The outcomes and their losses, as they stand at one moment."""
        with self.lock:
            return self.outcomes[:], self.losses

    def keep(self, kept: Bools) -> None:
        """Forget the members that are not marked."""
        if not kept.all():
            self.outcomes = [self.outcomes[index] for index in np.flatnonzero(kept)]
            self.losses, self.proven = self.losses[kept], self.proven[kept]

    def thin(self, count: int) -> None:
        """Keep so many members: the best on each objective, then always the farthest from those."""
        with self.lock:
            if len(self) <= count:
                return
            points = normalised(self.losses)
            extremes = points.argmin(axis=0).tolist()
            kept = np.zeros(len(self), np.bool_)
            distance = np.full(len(self), np.inf)
            while kept.sum() < count:
                chosen = extremes.pop(0) if extremes else int(np.argmax(distance))
                kept[chosen] = True
                distance = np.minimum(distance, np.abs(points - points[chosen]).sum(axis=1))
            self.keep(kept)

    def _covering(self, losses: Floats) -> Bools:
        return np.asarray((self.losses <= losses + SAME * np.abs(losses)).all(axis=1))


def spans(losses: Floats) -> Floats:
    """The range of each objective. One that does not vary gets a small span instead of none."""
    span = np.ptp(losses, axis=0)
    size = np.abs(losses).max(axis=0)
    return np.where(span > 10 * SAME * size, span, np.where(size > 0, 0.01 * size, 1.0))


def normalised(losses: Floats) -> Floats:
    """Losses from 0 at each objective's best to 1 at its worst."""
    return np.asarray((losses - losses.min(axis=0)) / spans(losses))
