"""What every method needs to know about a problem, and what a model may add to help."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, typical_size
from chainhedge.core.errors import InputError
from chainhedge.core.formulation import Blocks, Program, Scenarios
from chainhedge.core.objective import Objective
from chainhedge.core.objective_text import as_objective
from chainhedge.core.recourse.oracle import BlockOracle, column_count
from chainhedge.core.recourse.outcome import Oracle, Outcome, Response
from chainhedge.core.schema import TableSchema
from chainhedge.core.sheets import Columns
from chainhedge.core.table import Table

if TYPE_CHECKING:
    from chainhedge.core.run import Budget


@dataclass(frozen=True)
class Description:
    """A priced plan in a model's own terms."""

    # What to commit to, in plain words.
    decision: str
    # The parts of the expected total cost.
    costs: dict[str, float]
    figures: dict[str, float] = field(default_factory=dict)
    tables: dict[str, Columns] = field(default_factory=dict)
    # What happens in each scenario.
    causes: Sequence[str] = ()
    notes: Sequence[str] = ()


class Engine(ABC):
    """The mathematics of a two-stage problem: all that the methods see.

    A plan is a vector over the first stage's columns. A genome is a plan's `choices` alone.
    """

    @property
    @abstractmethod
    def first_stage(self) -> Program:
        """The plan's columns, costs and rules, with any valid inequalities."""

    @property
    @abstractmethod
    def scenarios(self) -> Scenarios:
        """The scenarios, each with a positive probability."""

    @property
    @abstractmethod
    def blocks(self) -> Sequence[Blocks]:
        """The recourse."""

    @property
    def demand(self) -> Floats:
        """The units wanted in each scenario; zeros when service has no meaning."""
        return np.zeros(len(self.scenarios))

    @property
    def has_integer_recourse(self) -> bool:
        """Whether the recourse is more than a linear program."""
        return any(blocks.integer.any() for blocks in self.blocks)

    @property
    def linear_blocks(self) -> Sequence[Blocks]:
        """Blocks whose relaxation never costs more than the recourse. They give the cuts."""
        return self.blocks

    @property
    def mean_blocks(self) -> Sequence[Blocks]:
        """Blocks to keep inside the master, whose total cost is at most the mean recourse cost."""
        return ()

    @property
    def accuracy(self) -> float:
        """For a stand-in, about how far its costs are off; no answer to it need be finer."""
        return 0.0

    @property
    def recourse_columns(self) -> int:
        """The number of recourse columns in the extensive form."""
        return column_count(self.blocks)

    @cached_property
    def recourse_floors(self) -> Floats:
        """For each scenario, a recourse cost that no plan undercuts; it may be minus infinity."""
        count = len(self.scenarios)
        floors = [blocks.membership(count) @ blocks.floors() for blocks in self.linear_blocks]
        return np.asarray(np.sum([np.zeros(count), *floors], axis=0))

    @property
    def choices(self) -> Ints:
        """The yes-or-no columns of the plan."""
        first = self.first_stage
        return np.flatnonzero(first.integer & (first.lower >= 0) & (first.upper <= 1))

    @property
    def leaders(self) -> Ints:
        """The columns of choices that govern many others, such as regions. They are tried first."""
        return np.zeros(0, np.int64)

    @property
    def tallies(self) -> Ints:
        """Integer columns that count choices. Among like choices, only a count moves the bound."""
        return np.zeros(0, np.int64)

    @property
    def cost_unit(self) -> float:
        """Solvers see costs in this unit, so that the currency makes no difference."""
        return self._cost_unit

    @property
    def dearest_cost(self) -> float:
        """The largest cost of one unit of any recourse column."""
        return max((float(b.cost.max(initial=0)) for b in self.linear_blocks), default=0.0)

    @cached_property
    def _cost_unit(self) -> float:
        costs = [self.first_stage.cost]
        costs.append(np.concatenate([[0.0], *(b.cost[0] for b in self.linear_blocks)]))
        sizes = [typical_size(cost) for cost in costs if cost.any()] or [1.0]
        return float(np.exp(np.mean(np.log(sizes))))

    def oracle(self, *, of_shortage: bool = False) -> Oracle:
        """A new solver of the linear recourse, for least cost or for least shortage.

        A model may return a faster one that gives the same costs and valid cuts.
        """
        families = [b.priced_by_shortage() if of_shortage else b for b in self.linear_blocks]
        return BlockOracle(families, self.first_stage.size, len(self.scenarios))

    def outcome(self, plan: Floats, relaxed: Response) -> Outcome:
        """A plan priced by its linear recourse."""
        return Outcome(
            plan,
            float(self.first_stage.cost @ plan),
            relaxed.cost,
            relaxed.cost,
            relaxed.shortage,
            self.scenarios.probability,
            self.demand,
        )

    def realise(self, relaxed: Outcome, budget: "Budget", hint: object = None) -> Outcome:
        """A plan priced by its integer recourse. `hint` comes from one of the methods below."""
        from chainhedge.core.recourse.integer import price_integer_blocks

        known = hint if isinstance(hint, list) else None
        return price_integer_blocks(self.blocks, relaxed, budget, self.cost_unit, known)

    def hint_from(self, solution: Sequence[Floats]) -> object:
        """A hint for `realise` from a feasible recourse: one array (block by column) a family."""
        return list(solution)

    def carry_over(self, detail: object) -> object:
        """A hint for `realise` from the detail of another plan's outcome."""
        return None

    def restriction(self, detail: object) -> Sequence[Blocks] | None:
        """Linear blocks in which the integer recourse of an outcome is fixed, if there are any."""
        return None

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        """A nearby genome that is more likely to be feasible."""
        return genome

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools | None:
        """A random move that knows the model, or None to leave it to the general moves."""
        return None

    def leaps(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        """Neighbours for the local search that no flip or swap can reach."""
        return ()

    def obstacle(self) -> str | None:
        """Why no plan can exist, when that is plain from the data."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        # Cached arrays are cheaper to build again than to send to a worker.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }


class Problem(Engine):
    """An immutable two-stage problem, with the names that people know its parts by."""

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
        """A feasible plan's costs and figures."""

    @abstractmethod
    def restricted(self, kept: Ints, probability: Floats) -> "Problem":
        """The problem on some of its scenarios, given in ascending order. Plans carry over."""

    @abstractmethod
    def averaged(self) -> "Problem":
        """The problem on the mean scenario alone. Plans carry over."""

    @property
    def notes(self) -> Sequence[str]:
        """Remarks from reading the instance, such as columns that were passed over."""
        return ()

    def sizes(self) -> dict[str, int]:
        """How many of each thing there are."""
        return {"scenarios": len(self.scenarios)}

    def choice_names(self, plan: Floats) -> list[str]:
        """What a plan commits to, in words such as "region R4", the weightiest kind first."""
        return []

    def hint_in(self, tables: Mapping[str, Columns]) -> object:
        """A hint for `realise` from the tables of a saved result."""
        return None

    def sampled(self, count: int, rng: np.random.Generator) -> "Problem | None":
        """The problem on fresh scenarios, if it holds the law to draw them from."""
        return None

    def assets(self, plan: Floats) -> list[str]:
        """The parts of a plan that a stress test can knock out."""
        return []

    def without(self, assets: Sequence[str], plan: Floats) -> tuple["Problem", Floats]:
        """The problem and plan whose recourse has lost these assets in every scenario."""
        raise InputError(f"a {self.model} problem has nothing to knock out")

    def best_service(self, plan: Floats) -> float | None:
        """How much of the demand a plan could meet, where meeting less is not allowed."""
        return None

    def __repr__(self) -> str:
        sizes = ", ".join(f"{count:,} {name}" for name, count in self.sizes().items())
        return f"<{self.model} problem: {sizes}>"


def objective_for(problem: Problem, objective: Objective | str) -> Objective:
    """An objective that has a meaning for the problem."""
    wanted = as_objective(objective)
    if wanted.maximised and not problem.demand.any():
        raise InputError(f"{wanted} has no meaning here, because the problem has no demand")
    return wanted
