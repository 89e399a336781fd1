"""A problem that is given by a statement, and described in its own variables' names."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from chainhedge.core.arrays import RULE_TOLERANCE, Bools, Floats, Ints, exceeds
from chainhedge.core.checks import table_faults
from chainhedge.core.errors import Fault, ModelError, did_you_mean, raise_if_any
from chainhedge.core.extensions import SearchHints
from chainhedge.core.formulation import Blocks, Program, Scenarios
from chainhedge.core.numerics.presolve import normalised
from chainhedge.core.problem import Description, Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.schema import LARGEST_NUMBER, Column, Kind, TableSchema, name
from chainhedge.core.sheets import Columns, from_rows
from chainhedge.core.table import Table
from chainhedge.core.wording import figure, listed
from chainhedge.problems.custom.statement import Statement

VARIABLES = TableSchema(
    "variables",
    "The plan's variables; one that is not listed is 0.",
    (
        name("variable", "Its name."),
        name("label", "Which of the variables of that name.").optional(),
        Column("value", Kind.NUMBER, "Its value.", low=-LARGEST_NUMBER),
    ),
    key=("variable", "label"),
    may_be_empty=True,
)
MOST_COST_PARTS = 12
_NOT_PROVEN = "the recourse is feasible, but not proven cheapest in the time allowed"


Draw: TypeAlias = Callable[[int, np.random.Generator], Statement]
Repair: TypeAlias = Callable[[dict[str, Bools], np.random.Generator], Mapping[str, Any] | None]


class StatedProblem(Problem, SearchHints):
    """A statement, perhaps with a way to draw fresh scenarios and one to repair choices."""

    def __init__(
        self,
        model: str,
        statement: Statement,
        draw: Draw | None = None,
        repair: Repair | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.statement = statement
        self._model = model
        self._draw = draw
        self._repair = repair
        self._notes = tuple(notes)

    @property
    def notes(self) -> Sequence[str]:
        return self._notes

    @property
    def model(self) -> str:
        return self._model

    @property
    def first_stage(self) -> Program:
        return self.statement.first.program

    @property
    def scenarios(self) -> Scenarios:
        return self.statement.scenarios

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return self.statement.families()

    def keeps_mean_scenario(self) -> bool:
        return True

    @cached_property
    def demand(self) -> Floats:
        return self.statement.demand

    @cached_property
    def fingerprint(self) -> str:
        return self.statement.fingerprint()

    @property
    def plan_schema(self) -> Sequence[TableSchema]:
        return (VARIABLES,)

    def sizes(self) -> dict[str, int]:
        recourse = len(self.statement.columns_in(0))
        return {
            "plan variables": self.first_stage.size,
            "recourse variables": recourse,
        } | super().sizes()

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        labelled = zip(self.statement.first.columns, plan.tolist(), strict=True)
        rows = (
            {"variable": v, "label": label, "value": x} for (v, label), x in labelled if abs(x) > 0
        )
        return {VARIABLES.name: from_rows(rows, ["variable", "label", "value"])}

    def read_plan(self, tables: Mapping[str, Table]) -> Floats:
        table, columns = tables[VARIABLES.name], self.statement.first.columns
        position = {label: column for column, label in enumerate(columns)}
        plan = np.zeros(len(columns))
        faults = table_faults(table, {})
        for row, key in enumerate(zip(table["variable"], table["label"], strict=True)):
            column = position.get(key)
            if column is None and not key[1]:
                # A variable that was stated without labels is numbered 0.
                column = position.get((key[0], "0"))
            if column is None:
                hint = did_you_mean(_spelled(key), map(_spelled, columns))
                cause = f"the plan has no {_spelled(key)}{hint}"
                faults.append(table.fault(row, "variable", cause))
            else:
                plan[column] = table["value"][row]
        raise_if_any(faults or [Fault(rule, table.source) for rule in self._broken_rules(plan)])
        return plan

    def _broken_rules(self, plan: Floats, known: Bools | None = None) -> list[str]:
        """The bounds and constraints that a plan breaks, among those on its known columns alone."""
        first, program = self.statement.first, self.first_stage
        known = np.ones(len(plan), np.bool_) if known is None else known
        wrong = (
            exceeds(plan, program.upper)
            | exceeds(-plan, -program.lower)
            | (program.integer & (plan % 1 != 0))
        )
        rules = []
        for column in np.flatnonzero(wrong & known).tolist():
            kind = "a whole number " if program.integer[column] else ""
            rules.append(
                f"{_spelled(first.columns[column])} is {figure(plan[column])}, "
                f"but must be {kind}from {program.lower[column]:g} to {program.upper[column]:g}"
            )
        activity, sizes = program.matrix @ plan, abs(program.matrix)
        miss = np.maximum(program.row_lower - activity, activity - program.row_upper)
        # A typist rounds coefficients too, such as three thirds that should make a whole.
        broken = program.broken_rows(plan, RULE_TOLERANCE) & (sizes @ ~known == 0)
        broken &= miss > RULE_TOLERANCE * np.minimum(sizes @ np.abs(plan), 1.0)
        return rules + [
            f"the constraint {first.rows[row]} is broken by {figure(miss[row])}"
            for row in np.flatnonzero(broken).tolist()
        ]

    def describe(self, outcome: Outcome) -> Description:
        columns, plan = self.statement.first.columns, outcome.plan
        costs: dict[str, float] = defaultdict(float)
        for (variable, _), cost in zip(columns, self.first_stage.cost * plan, strict=True):
            costs[variable] += float(cost)
        assert isinstance(outcome.detail, list)
        table: Columns = {"scenario": [], "variable": [], "label": [], "value": []}
        for blocks, solutions in zip(self.blocks, outcome.detail, strict=True):
            block, column = np.nonzero(solutions)
            scenario, values = blocks.state[block], solutions[block, column]
            own = list(map(self.statement.columns_in, blocks.state.tolist()))
            labels = [own[b][c] for b, c in zip(block.tolist(), column.tolist(), strict=True)]
            variables = [variable for variable, _ in labels]
            spent = (
                outcome.probability[scenario]
                * blocks.cost[block % len(blocks.cost), column]
                * values
            )
            for variable, cost in zip(variables, spent.tolist(), strict=True):
                costs[variable] += cost
            table["scenario"] += map(self.scenarios.names.__getitem__, scenario.tolist())
            table["variable"] += variables
            table["label"] += [label for _, label in labels]
            table["value"] += values.tolist()
        if len(costs) > MOST_COST_PARTS:
            costs = {"plan": outcome.plan_cost, "recourse": outcome.mean - outcome.plan_cost}
        chosen = [
            f"{_spelled(columns[column])} = {figure(plan[column])}"
            for column in np.flatnonzero(np.abs(plan) > 0).tolist()
        ]
        return Description(
            f"Set {listed(chosen, 6)}." if chosen else "Set every variable of the plan to 0.",
            dict(costs),
            tables={"recourse": table},
            notes=[] if outcome.proven else [_NOT_PROVEN],
        )

    def why_infeasible(self) -> str | None:
        stages = [("", self.statement.first)]
        if any(normalised(blocks).has_crossed_bounds for blocks in self.blocks):
            names = (f"in scenario {name}, " for name in self.scenarios.names)
            stages += zip(names, self.statement.recourse, strict=True)
        for where, stage in stages:
            program = stage.program
            bounds = normalised(Blocks.of(program))
            own = program.size - len(stage.columns)
            for column in np.flatnonzero(bounds.lower > bounds.full_upper(0)).tolist():
                kind = "whole number" if program.integer[column] else "value"
                return (
                    f"{where}{_spelled(stage.columns[column - own])} can have no {kind} from "
                    f"{program.lower[column]:g} to {program.upper[column]:g}"
                )
        return None

    def all_choices(self) -> list[str]:
        return [_spelled(self.statement.first.columns[each]) for each in self.first_stage.choices]

    def choice_names(self, plan: Floats) -> list[str]:
        return [
            _spelled(self.statement.first.columns[column])
            for column in self.first_stage.choices[plan[self.first_stage.choices] > 0.5]
        ]

    assets = choice_names

    def without(self, assets: Sequence[str], plan: Floats) -> tuple[Self, Floats]:
        lost = [_spelled(label) in assets for label in self.statement.first.columns]
        return self, np.where(lost, 0.0, plan)

    def restricted(self, kept: Ints, probability: Floats) -> Problem:
        return self._restated(self.statement.restricted(kept, probability))

    def averaged(self) -> Problem:
        return self._restated(self.statement.averaged())

    def sampled(self, count: int, rng: np.random.Generator) -> Self | None:
        return None if self._draw is None else self._restated(self._draw(count, rng))

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        if self._repair is None:
            return genome
        names = np.array(
            [self.statement.first.columns[c][0] for c in self.first_stage.choices.tolist()]
        )
        given = {name: genome[names == name] for name in dict.fromkeys(names.tolist())}
        repaired = genome.copy()
        for variable, values in (self._repair(given, rng) or given).items():
            if variable not in given or np.shape(values) != ((names == variable).sum(),):
                raise ModelError(
                    f"repair_choices returned {variable!r} with an unknown name or a wrong shape"
                )
            repaired[names == variable] = values
        plan = np.zeros(self.first_stage.size)
        plan[self.first_stage.choices] = repaired
        known = np.zeros(self.first_stage.size, np.bool_)
        known[self.first_stage.choices] = True
        if rules := self._broken_rules(plan, known):
            raise ModelError(f"repair_choices returned choices for which {rules[0]}")
        return repaired

    def _restated(self, statement: Statement) -> Self:
        return type(self)(self._model, statement, self._draw, self._repair, self._notes)


def _spelled(label: tuple[str, str]) -> str:
    return f"{label[0]}[{label[1]}]" if label[1] else label[0]
