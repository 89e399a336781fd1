"""The class that users subclass for a problem of their own."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chainhedge.core.arrays import Bools
from chainhedge.core.errors import ModelError
from chainhedge.core.formulation import Scenarios
from chainhedge.core.problem import Problem
from chainhedge.problems.common.tables import PROBABILITY_TOLERANCE
from chainhedge.problems.custom.stage import Stage
from chainhedge.problems.custom.stated import GivenProblem, StatedProblem
from chainhedge.problems.custom.statement import Labelled, Statement


@dataclass(frozen=True)
class Scenario:
    """One future. `data` is whatever `state_recourse` needs to know about it."""

    name: str
    probability: float
    data: Any = None


class CustomProblem(StatedProblem):
    """A two-stage problem of your own: define the first three methods below.

    They are called once, when the problem is first used, so do not change its data after that.
    """

    @abstractmethod
    def list_scenarios(self) -> Iterable[Scenario]:
        """The scenarios, whose probabilities add up to 1."""

    @abstractmethod
    def state_plan(self, stage: Stage) -> None:
        """Add the variables and constraints that are fixed before the scenario is known."""

    @abstractmethod
    def state_recourse(self, stage: Stage, data: Any) -> None:
        """Add one scenario's variables and constraints. `stage["name"]` gives the plan's too."""

    def draw_scenario(self, rng: np.random.Generator) -> Any:
        """Optional: the data of a fresh random scenario, for `validate` and for sampling."""
        return None

    def repair_choices(
        self, choices: dict[str, Bools], rng: np.random.Generator
    ) -> Mapping[str, Any] | None:
        """Optional: mend the plan's yes-or-no variables, given by name, to keep the rules."""
        return None

    @property
    def model(self) -> str:
        return type(self).__name__

    @cached_property
    def statement(self) -> Statement:
        return self._statement_of(list(self.list_scenarios()))

    def sampled(self, count: int, rng: np.random.Generator) -> Problem | None:
        drawn = [Scenario(f"W{n}", 1 / count, self.draw_scenario(rng)) for n in range(1, count + 1)]
        return (
            None if drawn[0].data is None else GivenProblem(self.model, self._statement_of(drawn))
        )

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        if type(self).repair_choices is CustomProblem.repair_choices:
            return genome
        names = np.array([self.statement.first.columns[column][0] for column in self.choices])
        given = {name: genome[names == name] for name in dict.fromkeys(names.tolist())}
        repaired = genome.copy()
        for name, values in (self.repair_choices(given, rng) or given).items():
            if name not in given or np.shape(values) != ((names == name).sum(),):
                raise ModelError(
                    f"repair_choices returned {name!r} with an unknown name or a wrong shape"
                )
            repaired[names == name] = values
        plan, known = np.zeros(self.first_stage.size), np.zeros(self.first_stage.size, np.bool_)
        plan[self.choices], known[self.choices] = repaired, True
        if rules := self.broken_rules(plan, known):
            raise ModelError(f"repair_choices returned choices for which {rules[0]}")
        return repaired

    def _statement_of(self, scenarios: list[Scenario]) -> Statement:
        if not scenarios or not all(isinstance(each, Scenario) for each in scenarios):
            raise ModelError(
                "list_scenarios must give at least one Scenario(name, probability, data)"
            )
        probability = np.array([each.probability for each in scenarios], dtype=np.float64)
        if not ((probability >= 0).all() and abs(probability.sum() - 1) <= PROBABILITY_TOLERANCE):
            raise ModelError(
                f"the probabilities add up to {probability.sum():.9g}; they must add up to 1, and "
                "none be negative"
            )
        scenarios = [each for each in scenarios if each.probability > 0]
        names = tuple(str(each.name) for each in scenarios)
        if len(set(names)) < len(names):
            raise ModelError("two scenarios have the same name")
        plan = Stage()
        first = _filled(plan, "the plan", self.state_plan)
        recourse = [
            _filled(Stage(plan), f"scenario {each.name}", self.state_recourse, each.data)
            for each in scenarios
        ]
        return Statement(
            first, Scenarios(names, probability[probability > 0] / probability.sum()), recourse
        )


def _filled(stage: Stage, where: str, state: Any, *data: Any) -> Labelled:
    try:
        state(stage, *data)
    except ModelError as error:
        raise ModelError(f"in {where}, {error}") from error
    stated = stage._stated()
    if not stated.columns:
        raise ModelError(f"{where} has no variables of its own")
    return stated
