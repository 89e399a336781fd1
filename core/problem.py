"""What every model gives. `extensions.py` has what it may add."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.core.errors import InputError
from chainhedge.core.extensions import IntegerRecourse
from chainhedge.core.formulation import Blocks, Program, Scenarios
from chainhedge.core.objective import Limit, Objective
from chainhedge.core.objective_text import as_limit, as_objective
from chainhedge.core.recourse.integer import BlockMips
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.schema import TableSchema
from chainhedge.core.sheets import Columns
from chainhedge.core.table import Table
from chainhedge.core.wording import counts

if TYPE_CHECKING:
    import chainhedge

Objectives = Objective | str | Sequence[Objective | str]
Limits = Limit | str | Sequence[Limit | str]


@dataclass(frozen=True)
class Description:
    """An evaluated plan in a model's own terms."""

    # What to commit to, in plain words.
    decision: str
    # The parts of the expected total cost.
    costs: dict[str, float]
    figures: dict[str, float] = field(default_factory=dict)
    tables: dict[str, Columns] = field(default_factory=dict)
    # What happens in each scenario.
    causes: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Problem(ABC):
    """An immutable two-stage problem. A plan is a vector over its first stage's columns."""

    @property
    @abstractmethod
    def model(self) -> str:
        """The name of the model."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A hash of the problem's content."""

    @property
    @abstractmethod
    def first_stage(self) -> Program:
        """The plan's columns, costs and constraints, with any valid inequalities."""

    @property
    @abstractmethod
    def scenarios(self) -> Scenarios:
        """The scenarios, each with a positive probability."""

    @property
    @abstractmethod
    def blocks(self) -> Sequence[Blocks]:
        """The recourse, as families of programs that share a matrix."""

    @property
    @abstractmethod
    def plan_schema(self) -> Sequence[TableSchema]:
        """The tables of a plan."""

    @abstractmethod
    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        """A plan as tables."""

    @abstractmethod
    def read_plan(self, tables: Mapping[str, Table]) -> Floats:
        """A plan from its tables. Raises `InputError` with each rule that it breaks."""

    @abstractmethod
    def describe(self, outcome: Outcome) -> Description:
        """The costs and figures of a feasible plan, whose recourse is in the outcome's detail."""

    @abstractmethod
    def restricted(self, kept: Ints, probability: Floats) -> "Problem":
        """The problem on some of its scenarios, given in ascending order. Plans carry over."""

    @abstractmethod
    def averaged(self) -> "Problem":
        """The problem on the mean scenario alone. Plans carry over."""

    @property
    def demand(self) -> Floats:
        """The units wanted in each scenario; zeros when service has no meaning."""
        return np.zeros(len(self.scenarios))

    @cached_property
    def integer_recourse(self) -> IntegerRecourse | None:
        """None for a linear recourse. By default, one MIP for each block."""
        return BlockMips(self.blocks) if any(b.integer.any() for b in self.blocks) else None

    @property
    def notes(self) -> Sequence[str]:
        """Remarks from reading the instance, such as columns that were passed over."""
        return ()

    @property
    def warnings(self) -> Sequence[str]:
        """Signs that the instance does not say what was meant, each with what to change."""
        return ()

    @property
    def currency(self) -> str:
        """What money is called, if anything. It changes no figure."""
        return ""

    def sizes(self) -> dict[str, int]:
        """How many of each thing there are."""
        return {"scenarios": len(self.scenarios)}

    def all_choices(self) -> list[str]:
        """A name for each yes-or-no column, in their order."""
        return [f"choice {column}" for column in self.first_stage.choices]

    def search_space(self, objective: Objectives = "mean") -> "chainhedge.SearchSpace":
        """The yes-or-no choices, for a search of your own. Several objectives ask for a front."""
        # This is the one place where a problem calls on the layers above it.
        spaces = import_module("chainhedge.solving.spaces")
        space: chainhedge.SearchSpace = spaces.standalone_space(self, objective)
        return space

    def choice_names(self, plan: Floats) -> list[str]:
        """What a plan commits to, in words such as "region R4", the weightiest kind first."""
        return []

    def choice_labels(self) -> list[tuple[str, ...]]:
        """For each choice, the names by which a what-if opens or closes it; none if it follows."""
        return [(name,) for name in self.all_choices()]

    def includes(self, asset: str, other: str) -> bool:
        """Whether losing one asset loses the other with it."""
        return False

    def without_idle(self, outcome: Outcome) -> Floats:
        """A checked outcome's plan, without the sites that cost nothing and do nothing."""
        return outcome.plan

    def why_infeasible(self) -> str | None:
        """Why no plan can exist, when that is plain from the data."""
        return None

    def __repr__(self) -> str:
        return f"<{self.model} problem: {counts(self.sizes())}>"

    def __getstate__(self) -> dict[str, Any]:
        # Cached arrays are cheaper to build again than to send to a worker.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }


def objective_for(problem: Problem, objective: Objective | str) -> Objective:
    """An objective that has a meaning for the problem."""
    wanted = as_objective(objective)
    if wanted.maximised and not problem.demand.any():
        raise InputError(f"{wanted} has no meaning here, because the problem has no demand")
    return wanted


def limits_for(problem: Problem, given: Limits) -> tuple[Limit, ...]:
    """Limits that have a meaning for the problem, none of them twice."""
    several = isinstance(given, Sequence) and not isinstance(given, str)
    limits = tuple(dict.fromkeys(map(as_limit, given if several else [given])))  # type: ignore[arg-type]
    for limit in limits:
        objective_for(problem, limit.objective)
    return limits


def objectives_for(problem: Problem, objectives: object) -> list[Objective]:
    """The objectives of a front."""
    listed = objectives if isinstance(objectives, list | tuple) else []
    wanted = [objective_for(problem, each) for each in listed]
    if not 2 <= len(set(wanted)) == len(wanted) <= 4:
        raise InputError("a front needs a list of two to four different objectives")
    return wanted


def one_or_several(problem: Problem, given: Objectives) -> list[Objective]:
    """One objective, which may stand in a list, or those of a front."""
    listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if len(listed) == 1:
        return [objective_for(problem, listed[0])]
    return objectives_for(problem, listed)
