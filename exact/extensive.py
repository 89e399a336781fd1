"""The extensive form: the plan and every scenario's recourse in one program."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError
from chainhedge.core.formulation import EVERY_SCENARIO, Program
from chainhedge.core.goal import Criteria, Goal, shortage_weights
from chainhedge.core.problem import Engine
from chainhedge.core.wording import figure
from chainhedge.exact.embedding import embed, switch_rows
from chainhedge.exact.frame import Frame

MOST_COLUMNS = 2_000_000
# Beyond this many, rows that only tighten the relaxation slow a solver more than they help it.
MOST_TIGHTENING_ROWS = 100_000


class ExtensiveForm:
    """Built once for some criteria, and then given for any goal over them."""

    def __init__(self, problem: Engine, criteria: Criteria) -> None:
        if problem.recourse_columns > MOST_COLUMNS:
            others = (
                "`auto` or `ga`" if problem.has_integer_recourse else "`auto`, `ga` or `benders`"
            )
            raise InputError(
                f"the extensive form would have {figure(problem.recourse_columns)} columns and "
                "will not "
                f"fit: the limit is {MOST_COLUMNS:,}. Use the method {others} (for a front, "
                "`nsga2`), which never build it, or fewer scenarios: `chainhedge scenarios "
                "--reduce`"
            )
        count = len(problem.scenarios)
        self.frame = frame = Frame(problem, criteria, np.full(count, -INF), per_scenario=True)
        assembly = frame.assembly
        self._columns = [embed(assembly, frame.plan, blocks) for blocks in problem.blocks]
        for blocks, columns in zip(problem.blocks, self._columns, strict=True):
            if problem.recourse_columns <= MOST_TIGHTENING_ROWS or not blocks.switches_implied:
                switches = switch_rows(frame.plan, blocks, columns, assembly.width)
                assembly.put_matrix(
                    assembly.rows(switches.shape[0], lower=0.0), np.arange(assembly.width), switches
                )

        assert frame.estimates is not None
        priced = assembly.rows(count, lower=0.0, upper=0.0)
        assembly.put(priced, frame.estimates, -1.0)
        for blocks, columns in zip(problem.blocks, self._columns, strict=True):
            common = blocks.scenario == EVERY_SCENARIO
            cost = np.broadcast_to(blocks.cost / frame.unit, columns.shape)
            assembly.put(priced[blocks.scenario[~common], None], columns[~common], cost[~common])
            assembly.put(priced[:, None], columns[common].ravel(), cost[common].ravel())

        for measure, column, unit in zip(
            criteria.measures, frame.measures, frame.units, strict=True
        ):
            if measure.of_shortage:
                weights = shortage_weights(measure, problem.scenarios.probability, problem.demand)
                row = assembly.rows(1, lower=0.0, upper=0.0)
                assembly.put(row, column, -1.0)
                for blocks, columns in zip(problem.blocks, self._columns, strict=True):
                    assembly.put(
                        row,
                        columns,
                        np.outer(weights @ blocks.membership(count), blocks.shortage) / unit,
                    )
        self._program = assembly.program()

    def program(self, goal: Goal) -> Program:
        """The program of a goal. `frame.scale_of` turns its value into the goal's."""
        rows, upper = self.frame.rows_of(goal)
        program = replace(self._program, cost=self.frame.cost_of(goal))
        return program.with_rows(rows, np.full(len(upper), -INF), upper)

    def recourse_in(self, solution: Floats) -> list[Floats]:
        """For each family of blocks, the recourse in a solution."""
        return [solution[columns] for columns in self._columns]
