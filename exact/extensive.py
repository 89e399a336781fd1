"""The extensive form: the plan and every state's recourse in one program."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError
from chainhedge.core.formulation import EVERY_STATE, Program
from chainhedge.core.goal import Criteria, Goal, shortage_weights
from chainhedge.core.two_stage import TwoStage
from chainhedge.core.wording import figure
from chainhedge.exact.embedding import embed, switch_rows
from chainhedge.exact.epigraph import Epigraph

MOST_COLUMNS = 2_000_000
# Beyond this many, rows that only tighten the relaxation slow a solver more than they help it.
MOST_TIGHTENING_ROWS = 100_000


def require_fit(columns: int, *, integer: bool) -> None:
    """Refuse an extensive form with too many recourse columns, before any is built."""
    if columns > MOST_COLUMNS:
        others = "`auto` or `ga`" if integer else "`auto`, `ga` or `benders`"
        raise InputError(
            f"the extensive form would have {figure(columns)} columns and will not fit: the limit "
            f"is {MOST_COLUMNS:,}. Use the method {others} (for a front, `nsga2`), which never "
            "build it, or fewer scenarios: `chainhedge scenarios --reduce`"
        )


class ExtensiveForm:
    """Built once for some criteria, and then given for any goal over them."""

    def __init__(self, problem: TwoStage, criteria: Criteria) -> None:
        require_fit(problem.recourse_columns, integer=problem.integer_recourse is not None)
        count = problem.scenarios.state_count
        self.epigraph = epigraph = Epigraph(problem, criteria, np.arange(count))
        families = (problem.integer_recourse or problem).blocks
        assembly = epigraph.assembly
        self._columns = [embed(assembly, epigraph.plan, blocks) for blocks in families]
        for blocks, columns in zip(families, self._columns, strict=True):
            if problem.recourse_columns <= MOST_TIGHTENING_ROWS or not blocks.switches_implied:
                switches = switch_rows(epigraph.plan, blocks, columns, assembly.width)
                assembly.put_matrix(
                    assembly.rows(switches.shape[0], lower=0.0), np.arange(assembly.width), switches
                )

        assert epigraph.estimates is not None
        totals = assembly.rows(count, lower=0.0, upper=0.0)
        assembly.put(totals, epigraph.estimates, -1.0)
        for blocks, columns in zip(families, self._columns, strict=True):
            common = blocks.state == EVERY_STATE
            cost = np.broadcast_to(blocks.cost / epigraph.unit, columns.shape)
            assembly.put(totals[blocks.state[~common], None], columns[~common], cost[~common])
            assembly.put(totals[:, None], columns[common].ravel(), cost[common].ravel())

        for measure, column, unit in zip(
            criteria.measures, epigraph.measures, epigraph.units, strict=True
        ):
            if measure.of_shortage:
                weights = shortage_weights(measure, problem.scenarios.probability, problem.demand)
                weights = problem.scenarios.on_states(weights)
                row = assembly.rows(1, lower=0.0, upper=0.0)
                assembly.put(row, column, -1.0)
                for blocks, columns in zip(families, self._columns, strict=True):
                    assembly.put(
                        row,
                        columns,
                        np.outer(weights @ blocks.membership(count), blocks.shortage) / unit,
                    )
        self._program = assembly.program()

    def program(self, goal: Goal) -> Program:
        """The program of a goal. `epigraph.scale_of` turns its value into the goal's."""
        rows, upper = self.epigraph.rows_of(goal)
        program = replace(self._program, cost=self.epigraph.cost_of(goal))
        return program.with_rows(rows, np.full(len(upper), -INF), upper)

    def start_from(self, plan: Floats, recourse: Sequence[Floats] | None) -> Floats:
        """A solution as far as a plan and its recourse give it, and NaN elsewhere."""
        start = np.full(self._program.size, np.nan)
        start[self.epigraph.plan] = plan
        for columns, solutions in zip(self._columns, recourse or (), strict=False):
            start[columns] = solutions
        return start

    def recourse_in(self, solution: Floats) -> list[Floats]:
        """For each family of blocks, the recourse in a solution."""
        return [solution[columns] for columns in self._columns]
