"""The years that a plan must face, and each year as a weighted sum of operating states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Bools, Floats, Ints, Sparse
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.wording import listed
from chainhedge.problems.common.tables import numbered, scenarios_of
from chainhedge.problems.supply_chain.register import Register

MOST_COMBINATIONS = 4096
# A sample has about this many years, and each risk strikes in so many of each outlook's.
SAMPLED_YEARS, FEWEST_STRIKES = 10_000, 8
_RAKING_ROUNDS = 200
NORMAL, NORMAL_DAYS = -1, "normal days"


@dataclass(frozen=True)
class States:
    """Each is an outlook, alone or with one risk. The normal ones come first."""

    outlook: Ints
    risk: Ints

    def __len__(self) -> int:
        return len(self.risk)

    def where(self, kept: Bools) -> "States":
        """Some of the states."""
        return States(self.outlook[kept], self.risk[kept])

    def names(self, register: Register) -> list[str]:
        """Such as "Flood", or "normal days (growth)"."""
        outlooks = [f" ({name})" for name in register.outlooks.names] or [""]
        risks = [*register.risks.names, NORMAL_DAYS]
        return [risks[r] + outlooks[o] for o, r in zip(self.outlook, self.risk, strict=True)]


@dataclass(frozen=True)
class Years:
    """`struck` is by year and risk."""

    register: Register
    names: tuple[str, ...]
    probability: Floats
    outlook: Ints
    struck: Sparse

    @property
    def disrupted_days(self) -> Floats:
        """The sum of each year's risks' days."""
        return np.asarray(self.struck @ self.register.days[:-1])

    @property
    def outlook_probability(self) -> Floats:
        """That of each outlook."""
        return np.bincount(self.outlook, self.probability).astype(np.float64)

    @property
    def states(self) -> States:
        """The states that some year has."""
        return self._mixed[0]

    @cached_property
    def scenarios(self) -> Scenarios:
        """A state is solved as if it lasted all year, so its weight is its share of a year."""
        states, mix = self._mixed
        return Scenarios(self.names, self.probability, mix, tuple(states.names(self.register)))

    def events(self) -> list[str]:
        """What happens in each year."""
        risks, outlooks = self.register.risks.names, self.register.outlooks.names
        struck = np.split(self.struck.indices, self.struck.indptr[1:-1])
        return [
            (f"{outlooks[outlook]}: " if outlooks else "")
            + (listed([risks[risk] for risk in own.tolist()]) if len(own) else "no risk strikes")
            for outlook, own in zip(self.outlook.tolist(), struck, strict=True)
        ]

    @cached_property
    def _mixed(self) -> tuple[States, Sparse]:
        days, struck, total = self.register.days, self.struck.tocoo(), self.disrupted_days
        calm, length = np.flatnonzero(total < days[NORMAL]), np.maximum(total, days[NORMAL])
        year = np.append(calm, struck.row)
        risk = np.append(np.full(len(calm), NORMAL), struck.col)
        weight = np.append(days[NORMAL] - total[calm], days[struck.col]) / length[year]
        # Neighbours share an outlook, so that one's basis suits the next.
        key = ((risk != NORMAL) * (self.outlook.max() + 1) + self.outlook[year]) * len(days) + risk
        _, first, state = np.unique(key, return_index=True, return_inverse=True)
        mix = csr_array((weight, (year, state)), (len(total), len(first)))
        return States(self.outlook[year[first]], risk[first]), mix


def years_of(instance: Instance, register: Register) -> Years:
    """The listed years; or else all combinations, if they are few; or else a sample."""
    if len(instance["scenarios"]):
        return _listed(instance, register)
    chance, outlooks = register.risks.probability, _outlook_probability(register)
    uncertain, possible = np.flatnonzero((chance > 0) & (chance < 1)), np.flatnonzero(outlooks)
    if len(possible) * 2 ** len(uncertain) <= MOST_COMBINATIONS:
        struck = np.tile(chance == 1, (2 ** len(uncertain), 1))
        struck[:, uncertain] = np.arange(len(struck))[:, None] >> np.arange(len(uncertain)) & 1
        parts = [(struck, np.where(struck, chance, 1 - chance).prod(axis=1))] * len(possible)
    else:
        rng = np.random.default_rng(0)
        sizes = np.maximum(np.ceil(SAMPLED_YEARS * outlooks[possible]), 25 * FEWEST_STRIKES)
        parts = [_stratified(chance, int(size), rng) for size in sizes]
    outlook = np.repeat(possible, [len(weights) for _, weights in parts])
    struck, weights = map(np.concatenate, zip(*parts, strict=True))
    return _numbered(register, outlook, struck, weights * outlooks[outlook])


def drawn_years(register: Register, count: int, rng: np.random.Generator) -> Years:
    """Independent years, which are equally likely."""
    chance, outlooks = register.risks.probability, _outlook_probability(register)
    outlook = rng.choice(len(outlooks), count, p=outlooks)
    return _numbered(register, outlook, rng.random((count, len(chance))) < chance, np.ones(count))


def with_years(instance: Instance, years: Years) -> Instance:
    """An instance that lists some years."""
    names, struck, register = np.array(years.names, object), years.struck.tocoo(), years.register
    outlooks = np.array(register.outlooks.names or [""], object)[years.outlook]
    risks = np.array(register.risks.names, object)
    return instance.with_columns(
        scenarios={"scenario": names, "probability": years.probability, "outlook": outlooks},
        strikes={"scenario": names[struck.row], "risk": risks[struck.col]},
    )


def _outlook_probability(register: Register) -> Floats:
    given = register.outlooks.probability
    return given / given.sum() if len(given) else np.ones(1)


def _listed(instance: Instance, register: Register) -> Years:
    scenarios, strikes = scenarios_of(instance), instance["strikes"]
    at = strikes.codes("scenario", scenarios.names), strikes.codes("risk", register.risks.names)
    struck = csr_array((np.ones(len(strikes)), at), (len(scenarios), len(register.risks.names)))
    outlook = instance["scenarios"].codes("outlook", register.outlooks.names).clip(0)
    return Years(register, scenarios.names, scenarios.probability, outlook, struck)


def _numbered(register: Register, outlook: Ints, struck: Bools, weights: Floats) -> Years:
    kept = weights > 0
    names, probability = tuple(numbered("Year ", int(kept.sum()))), weights[kept] / weights.sum()
    return Years(register, names, probability, outlook[kept], csr_array(struck[kept] * 1.0))


def _stratified(chance: Floats, size: int, rng: np.random.Generator) -> tuple[Bools, Floats]:
    """Distinct years with weights, under which each risk has exactly its own probability.

    A risk strikes in its share of the years, and a rare one more often. Importance weights make up
    for that, and raking (Deming and Stephan, 1940) removes the error that is left.
    """
    uncertain = np.flatnonzero((chance > 0) & (chance < 1))
    # However many risks are rare, most years must stay free of their extra strikes.
    fewest = int(np.clip(size // (4 * len(uncertain) or 1), 1, FEWEST_STRIKES))
    struck, weights = np.tile(chance == 1, (size, 1)), np.ones(size)
    for risk in uncertain:
        strikes = np.clip(round(chance[risk] * size), fewest, size - fewest)
        struck[rng.choice(size, strikes, replace=False), risk] = True
    hits = [(chance[risk], np.flatnonzero(struck[:, risk])) for risk in uncertain]
    for _ in range(_RAKING_ROUNDS):
        error = 0.0
        for wanted, years in hits:
            share = weights[years].sum() / weights.sum()
            weights[years] *= wanted * (1 - share) / (share * (1 - wanted))
            error = max(error, abs(share / wanted - 1))
        if error < 1e-10:
            break
    _, first, same = np.unique(
        np.packbits(struck, axis=1), return_index=True, return_inverse=True, axis=0
    )
    return struck[first], np.bincount(same.ravel(), weights) / weights.sum()
