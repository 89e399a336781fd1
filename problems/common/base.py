"""A problem that is given by tables."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.core.checks import range_faults, table_faults
from chainhedge.core.errors import Fault, raise_if_any
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description, Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.schema import Schema, TableSchema
from chainhedge.core.sheets import Tables, columns_of
from chainhedge.core.table import UNKNOWN, Table
from chainhedge.core.wording import listed
from chainhedge.problems.common.geography import coordinate_faults, location_table
from chainhedge.problems.common.tables import (
    probability_faults,
    scenario_tables,
    scenarios_of,
    without_impossible,
)
from chainhedge.problems.common.unused import unused_warnings

MEAN_SCENARIO = "mean"


class TableProblem(Problem):
    """A built-in model on one instance, which is checked when the problem is made.

    `given` is the whole instance. `instance`, which every answer comes from, is its effective part.
    """

    schema: ClassVar[Schema]
    given: Instance
    instance: Instance
    _notes: tuple[str, ...]
    _warnings: tuple[str, ...]

    def __init__(
        self, instance: Instance, notes: Sequence[str] = (), warnings: Sequence[str] = ()
    ) -> None:
        raise_if_any(self.faults(instance))
        vars(self).update(given=instance, instance=self.effective(instance))
        vars(self).update(_notes=tuple(notes), _warnings=tuple(warnings))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a problem is immutable; change its tables and make a new one")

    @classmethod
    def faults(cls, instance: Instance) -> list[Fault]:
        """Everything wrong with an instance, whose unreadable cells may be blank."""
        filled = {name: t for name, t in instance.tables.items() if len(t) or t.schema.required}
        faults = [
            Fault(cause, "settings", column=setting.name, value=f"{value:g}")
            for setting in cls.schema.settings
            if not isinstance(value := instance.settings.get(setting.name, ""), str)
            for _, cause in range_faults(setting, np.array([value]))
        ]
        for table in filled.values():
            faults += table_faults(table, filled)
        faults += probability_faults(instance) + _scenarios_spelled_twice(instance)
        faults += coordinate_faults(instance)
        if all(table.name in instance.tables for table in cls.schema.tables if table.required):
            faults += cls.cross_faults(instance)
        return faults + [
            Fault("every row is for a scenario of probability 0", table.source)
            for name, table in without_impossible(instance).tables.items()
            if len(instance[name]) and not (len(table) or table.schema.may_be_empty)
        ]

    @staticmethod
    def effective(instance: Instance) -> Instance:
        """An instance without all that only its scenarios of probability 0 bring."""
        return without_impossible(instance)

    @classmethod
    @abstractmethod
    def cross_faults(cls, instance: Instance) -> list[Fault]:
        """The faults that only the model can see."""

    def explicit(self) -> Instance:
        """The same instance, with nothing left that depends on which scenarios are listed."""
        return self.with_listed_scenarios()

    @abstractmethod
    def mean_instance(self) -> Instance:
        """The instance of the mean scenario."""

    @abstractmethod
    def description(self, outcome: Outcome) -> Description:
        """A plan's costs and figures, to which `describe` adds the places for the map."""

    @abstractmethod
    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        """A plan from tables whose names are all known. Raises `InputError` on broken rules."""

    @property
    def model(self) -> str:
        """The name of the model."""
        return self.schema.model

    @property
    def notes(self) -> Sequence[str]:
        """Remarks from reading the instance."""
        return (*self._notes, *_scenarios_without_demand(self.instance))

    @cached_property
    def warnings(self) -> Sequence[str]:
        """What was passed over in the instance, and the model's own `cautions`."""
        return (*self._warnings, *unused_warnings(self.given), *self.cautions())

    def cautions(self) -> Iterable[str]:
        """Signs that the tables do not say what was meant."""
        return ()

    @property
    def currency(self) -> str:
        return str(self.given.settings.get("currency", ""))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the tables."""
        return self.given.fingerprint()

    @cached_property
    def scenarios(self) -> Scenarios:
        """The scenarios."""
        return scenarios_of(self.instance)

    @property
    def plan_schema(self) -> Sequence[TableSchema]:
        """The tables of a plan."""
        return self.schema.plan

    @property
    def tables(self) -> Tables:
        """The instance's tables and settings, in the order in which they were given."""
        settings = {"model": self.model, **self.given.settings}
        columns = {"settings": columns_of(setting=settings, value=settings.values())}
        for name, table in self.given.tables.items():
            order = np.argsort(table.lines, kind="stable")
            labels = table.given or [column.name for column in table.schema.columns]
            columns[name] = columns_of(**{label: table[label][order] for label in labels})
        return Tables(columns)

    def read_plan(self, tables: Mapping[str, Table]) -> Floats:
        """A plan from its tables."""
        raise_if_any([f for t in tables.values() for f in table_faults(t, self.instance.tables)])
        return self.plan_vector(tables)

    def describe(self, outcome: Outcome) -> Description:
        description = self.description(outcome)
        return replace(description, tables=description.tables | location_table(self.instance))

    def restricted(self, kept: Ints, probability: Floats) -> Self:
        """The problem on some of its scenarios."""
        instance, names = self._explicit, [self.scenarios.names[index] for index in kept]
        tables = scenario_tables(instance) | {"scenarios": instance["scenarios"]}
        tables = {k: t.where(t.codes("scenario", names) != UNKNOWN) for k, t in tables.items()}
        tables["scenarios"] = tables["scenarios"].assign(probability=probability)
        return type(self)(instance.with_tables(**tables))

    def averaged(self) -> Self:
        """The problem on the mean scenario."""
        return type(self)(self.mean_instance())

    def with_listed_scenarios(self) -> Instance:
        """The instance, with a `scenarios` table even if it had none."""
        names, probability = self.scenarios.names, self.scenarios.probability
        if not len(self.instance["scenarios"]):
            columns: dict[str, Any] = {"scenario": names, "probability": probability}
            return self.instance.with_columns(scenarios=columns)
        return self.instance

    def with_mean_scenario(self) -> Instance:
        """The instance with one scenario, and without the tables that name scenarios."""
        emptied = self.instance.with_tables(**dict.fromkeys(scenario_tables(self.instance)))
        return emptied.with_columns(scenarios={"scenario": [MEAN_SCENARIO], "probability": [1.0]})

    @cached_property
    def _explicit(self) -> Instance:
        return self.explicit()


def _scenarios_spelled_twice(instance: Instance) -> list[Fault]:
    """With no list of scenarios to check against, a slip of case or spacing would add one."""
    if len(instance["scenarios"]):
        return []
    first: dict[str, str] = {}
    faults = []
    for table in scenario_tables(instance).values():
        for name in table.names("scenario"):
            if (other := first.setdefault("".join(name.casefold().split()), name)) != name:
                cause = f"spelled in two ways; did you mean {other!r}? If not, list the scenarios"
                faults += table.faults(table["scenario"] == name, "scenario", cause)[:1]
    return faults


def _scenarios_without_demand(instance: Instance) -> list[str]:
    demand = scenario_tables(instance).get("demand")
    named = {""} if demand is None else set(demand["scenario"].tolist())
    idle = [] if "" in named else [n for n in scenarios_of(instance).names if n not in named]
    return [f"no row of demand names the scenario {listed(idle)}, so it has none"] if idle else []
