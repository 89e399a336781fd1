"""Objectives: sums of risk terms with non-negative weights, or a service level. And limits."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from chainhedge.core.errors import InputError
from chainhedge.core.schema import LARGEST_NUMBER


@dataclass(frozen=True, order=True)
class Measure:
    """A convex function of the scenarios' outcomes. Every objective is linear in measures.

    It is the CVaR of the recourse cost (the mean at tail 1, the worst case at 0), or the share
    of demand that is lost.
    """

    of_shortage: bool = False
    tail: float = 1.0
    weighted: bool = True


MEAN = Measure()


@dataclass(frozen=True)
class Term:
    """One named part of an objective."""

    name: str
    tails: tuple[float, ...] = ()

    @property
    def is_service(self) -> bool:
        """Whether the term is a service level."""
        return self.name.endswith("service")

    @property
    def counts_plan_cost(self) -> bool:
        """Whether the first-stage cost is part of the term."""
        return not self.is_service and self.name != "recourse_cvar"

    def measures(self) -> list[tuple[Measure, float]]:
        """The measures in the term, with their weights."""
        if self.is_service:
            return [(Measure(of_shortage=True, weighted=self.name == "service"), 1.0)]
        if self.name == "first_stage":
            return []
        if not self.tails:
            return [(Measure(tail=0.0) if self.name == "worst" else MEAN, 1.0)]
        padded = (0.0, *self.tails, self.tails[-1])
        return [
            (Measure(tail=tail), tail * (after - before) / self.tails[-1] ** 2)
            for before, tail, after in zip(padded, self.tails, padded[2:], strict=False)
        ]

    def __str__(self) -> str:
        tails = "/".join(_plain(tail) for tail in self.tails)
        return f"{self.name}(tail={tails})" if tails else self.name


class Objective:
    """What to optimise. Combine objectives with `+` and `*`; `str()` gives the text form."""

    def __init__(self, terms: Iterable[tuple[float, Term]]) -> None:
        merged: dict[Term, float] = {}
        for weight, term in terms:
            if not (math.isfinite(weight) and weight >= 0):
                raise InputError(f"the weight of {term} must be finite and not negative")
            merged[term] = merged.get(term, 0.0) + weight
        self._terms = tuple((weight, term) for term, weight in merged.items())
        if self.maximised and [weight for weight, _ in self._terms] != [1.0]:
            raise InputError(
                "service is maximised, so it stands alone and has no weight; "
                "to trade it against cost, make it one objective of `pareto`"
            )

    @property
    def terms(self) -> tuple[tuple[float, Term], ...]:
        """The weights and their terms."""
        return self._terms

    @property
    def maximised(self) -> bool:
        """True for a service level. Costs are minimised."""
        return any(term.is_service for _, term in self._terms)

    def __add__(self, other: "Objective") -> "Objective":
        if not isinstance(other, Objective):
            return NotImplemented
        return Objective(self._terms + other._terms)

    def __mul__(self, factor: float) -> "Objective":
        if not isinstance(factor, Real):
            return NotImplemented
        return Objective((float(factor) * weight, term) for weight, term in self._terms)

    __rmul__ = __mul__

    def __le__(self, most: float) -> "Limit":
        return Limit.of(self, "<=", most)

    def __ge__(self, least: float) -> "Limit":
        return Limit.of(self, ">=", least)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Objective) and set(self._terms) == set(other._terms)

    def __hash__(self) -> int:
        return hash(frozenset(self._terms))

    def __str__(self) -> str:
        return " + ".join(
            str(term) if weight == 1 else f"{_plain(weight)}*{term}" for weight, term in self._terms
        )

    def __repr__(self) -> str:
        return f"<Objective {self}>"


class Mean(Objective):
    """The expected total cost."""

    def __init__(self) -> None:
        super().__init__([(1.0, Term("mean"))])


class CVaR(Objective):
    """The mean total cost of the worst `tail` of probability; `confidence` is 1 - tail."""

    def __init__(self, *, tail: float | None = None, confidence: float | None = None) -> None:
        super().__init__([(1.0, Term("cvar", (_one_tail(tail, confidence),)))])


class RecourseCVaR(Objective):
    """The CVaR of the recourse cost alone."""

    def __init__(self, *, tail: float | None = None, confidence: float | None = None) -> None:
        super().__init__([(1.0, Term("recourse_cvar", (_one_tail(tail, confidence),)))])


class WCVaR(Objective):
    """A weighted sum of CVaRs at several tails, with weights that follow from the tails."""

    def __init__(self, *, tails: Iterable[float]) -> None:
        ordered = tuple(sorted({_one_tail(tail, None) for tail in tails}))
        if not ordered:
            raise InputError("wcvar needs at least one tail")
        super().__init__([(1.0, Term("wcvar", ordered))])


class Worst(Objective):
    """The largest total cost of any scenario."""

    def __init__(self) -> None:
        super().__init__([(1.0, Term("worst"))])


class Service(Objective):
    """1 - expected shortage / expected demand. Maximised; ties go to the lower mean."""

    def __init__(self) -> None:
        super().__init__([(1.0, Term("service"))])


class UnweightedService(Objective):
    """Service with plain sums over the scenarios, whatever their probabilities."""

    def __init__(self) -> None:
        super().__init__([(1.0, Term("unweighted_service"))])


# Only limits use it: as an objective, it would commit to nothing.
FIRST_STAGE = Objective([(1.0, Term("first_stage"))])


@dataclass(frozen=True)
class Limit:
    """The most that a cost may be, or the least service."""

    objective: Objective
    level: float

    @classmethod
    def of(cls, objective: Objective, relation: str, level: float) -> "Limit":
        """A limit from its three parts, if they make sense."""
        if not isinstance(level, Real):
            raise InputError(f"a limit's level is a number, not {level!r:.60}")
        if objective.maximised and relation != ">=":
            raise InputError(f"more service is better, so write {objective} >= 98%")
        if not objective.maximised and relation != "<=":
            raise InputError(f"a lower cost is better, so write {objective} <= {level:.15g}")
        if objective.maximised and not 0 <= level <= 1:
            hint = f"; write {level:g}%" if 1 < level <= 100 else ""
            raise InputError(f"service is a share from 0 to 1, not {level:g}{hint}")
        if not abs(level) <= LARGEST_NUMBER:
            raise InputError(f"a limit must be a number of at most {LARGEST_NUMBER:g}")
        return cls(objective, float(level))

    def __str__(self) -> str:
        if self.objective.maximised:
            return f"{self.objective} >= {100 * self.level:.12g}%"
        return f"{self.objective} <= {self.level:,.15g}"


def tail_of(confidence: float) -> float:
    """The tail beyond a confidence level, rounded so that 0.9 gives exactly 0.1."""
    if not 0 <= confidence < 1:
        raise InputError(f"confidence must be at least 0 and below 1, not {confidence:g}")
    return round(1 - confidence, 15)


def _one_tail(tail: float | None, confidence: float | None) -> float:
    if confidence is not None and tail is None:
        tail = tail_of(confidence)
    elif tail is None or confidence is not None:
        raise InputError("give either tail or confidence, such as tail=0.1 or confidence=0.9")
    if not 1e-12 <= tail <= 1:
        raise InputError(f"tail must be above 0 and at most 1, not {tail:g}")
    return float(tail)


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")
