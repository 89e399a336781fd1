"""What a model may offer beyond `Problem`. Each protocol is optional, and stands on its own."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, Self, runtime_checkable

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, Sparse
from chainhedge.core.formulation import Blocks
from chainhedge.core.recourse.outcome import FastOracle, Outcome
from chainhedge.core.result import Solution
from chainhedge.core.run import Budget
from chainhedge.core.sheets import Columns

if TYPE_CHECKING:
    from chainhedge.core.problem import Problem

# What a user calls the plan in force, and the first word of an asset that is a risk.
TODAY, RISK = "today", "risk"


@runtime_checkable
class SearchHints(Protocol):
    """Knowledge that speeds up the methods. Inherit it, and override what the model knows.

    A genome is a boolean array over the first stage's yes-or-no columns.
    """

    def priority_choices(self) -> Ints:
        """Yes-or-no columns that govern many others, such as regions. They are decided first."""
        return np.zeros(0, np.int64)

    def cardinality_variables(self) -> Ints:
        """Integer columns that count choices. Among like choices, only a count moves the bound."""
        return np.zeros(0, np.int64)

    def keeps_mean_scenario(self) -> bool:
        """Whether the master should hold the recourse of the mean scenario, if that is small."""
        return False

    def drops_slight_choices(self) -> bool:
        """Whether a dive should round small fractions down. That pays if each choice is dear."""
        return False

    def guards(self) -> "Sparse | None":
        """By scenario and plan column, choices. With none of them made, it costs nothing."""
        return None

    def optional_choices(self, genome: Bools) -> Bools | None:
        """The choices made that a plan's tables leave out, and do not pay for, if they are idle."""
        return None

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        """A nearby genome that is more likely to be feasible."""
        return genome

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools | None:
        """A random move that knows the model, or None to leave it to the general moves."""
        return None

    def compound_moves(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        """Neighbours for the local search that no single flip or swap can reach."""
        return ()


class NoHints(SearchHints):
    """The hints of a model that gives none."""


@runtime_checkable
class FastRecourse(Protocol):
    """A recourse that the model solves faster than an LP does, with the same answers."""

    def oracle(self, *, of_shortage: bool = False) -> FastOracle:
        """A new solver, for least cost or for least shortage."""


class IntegerRecourse(Protocol):
    """A recourse with integer decisions. The problem's `blocks` are then a relaxation of it.

    A hint is the `detail` of an earlier outcome, or comes from one of the methods below.
    """

    @property
    def blocks(self) -> Sequence[Blocks]:
        """The exact recourse, which only the extensive form needs."""

    @property
    def columns(self) -> int:
        """How many columns those blocks have in all."""

    def solve(self, relaxed: Outcome, budget: Budget, hint: object = None) -> Outcome:
        """The cheapest recourse found for a plan whose relaxation is solved."""

    def hint_from(self, solution: Sequence[Floats]) -> object:
        """A hint from a solution of the exact blocks: for each family, by block and column."""

    def hint_in(self, tables: Mapping[str, Columns]) -> object:
        """A hint from the tables of a saved result."""

    def restriction(self, detail: object) -> Sequence[Blocks] | None:
        """Linear blocks in which an outcome's integer decisions are fixed, if there are any."""

    def violations(self, outcome: Outcome) -> list[str] | None:
        """What is wrong with an outcome's recourse; None if the general check can tell."""


@runtime_checkable
class Refinable(Protocol):
    """A model's own integer recourse, whose gap further work can narrow from both sides."""

    def improved(self, outcome: Outcome, budget: Budget) -> Outcome:
        """The same plan, with a recourse that is no dearer."""

    def tighter_blocks(self, budget: Budget) -> Sequence[Blocks]:
        """A linear relaxation that is closer than the problem's `blocks`, and dearer to find."""


@runtime_checkable
class Sampling(Protocol):
    """A problem that may hold the law from which its scenarios come."""

    def sampled(self, count: int, rng: np.random.Generator) -> Self | None:
        """The problem on fresh scenarios, or None if there is nothing to draw."""


@runtime_checkable
class StatusQuo(Protocol):
    """A problem whose tables may say what is in place today."""

    def today(self, *, within_rules: bool = False) -> Floats | None:
        """That plan, if any. It may break rules, but one `within_rules` is changed to keep them."""

    def beside_today(self, new: Solution, today: Solution) -> Solution:
        """A new plan's solution, which then says in the model's own words what changes."""


@runtime_checkable
class Diagnosis(Protocol):
    """A problem that can say what is missing where there is no recourse."""

    def elastic_blocks(self) -> Sequence[Blocks]:
        """A recourse that every plan has, and whose cost is what the real one would miss."""

    def why_no_recourse(self, plan: Floats) -> str | None:
        """What a plan misses, and when."""


@runtime_checkable
class StressTesting(Protocol):
    """A problem whose plans have parts that can be knocked out."""

    def assets(self, plan: Floats) -> list[str]:
        """The names of those parts, each after a word for its kind. A `RISK` strikes instead."""

    def without(self, assets: Sequence[str], plan: Floats) -> "tuple[Problem, Floats]":
        """The problem and plan whose recourse has lost some assets in every scenario."""
