"""Fix-and-optimise on the extensive form: a small tree resets a few of a plan's integers."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import Bools
from chainhedge.core.evaluation import evaluate, oracle_for, rounded_plan
from chainhedge.core.run import Run
from chainhedge.core.simplex.branching import Rules
from chainhedge.core.simplex.mips import CompiledMips
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.extensive import ExtensiveForm

NODES = 60
# So many columns in use are freed at first, with their substitutes. That number is then kept about
# as large as the nodes can search.
FIRST_FREED, GROWTH = 8.0, 1.15
# Rows and recourse columns with more entries join too much to say what is a substitute.
LONGEST_ROW, LONGEST_COLUMN = 50, 4


class FixAndOptimise:
    """Each step starts from the run's best plan."""

    def __init__(self, problem: TwoStage, run: Run, form: ExtensiveForm) -> None:
        self._problem, self._run, self._epigraph = problem, run, form.epigraph
        self._program = program = form.program(run.goal)
        height, width = program.matrix.shape
        self._mips = CompiledMips(program, np.zeros(width, np.int64), np.zeros(height, np.int64))
        self._oracle, self._freed = oracle_for(problem, run.budget), FIRST_FREED
        size, matrix = problem.first_stage.size, abs(program.matrix)
        matrix = matrix[np.flatnonzero(np.diff(matrix.indptr) <= LONGEST_ROW)].tocsc()
        short = matrix[:, size + np.flatnonzero(np.diff(matrix.indptr)[size:] <= LONGEST_COLUMN)]
        reached = short @ (short.T @ matrix[:, :size])
        self._substitutes = reached.T @ reached

    def step(self) -> None:
        """Search one neighbourhood. The run must have a plan."""
        run, first, mips, program = self._run, self._problem.first_stage, self._mips, self._program
        assert run.incumbent is not None
        plan, (lower, upper) = run.incumbent.plan, (program.lower.copy(), program.upper.copy())
        fixed = np.flatnonzero(first.integer & ~self._free(plan > first.lower))
        lower[fixed] = upper[fixed] = plan[fixed]
        mips.load(replace(program, lower=lower, upper=upper))
        value = (run.value - self._epigraph.offset_of(run.goal)) / self._epigraph.scale_of(run.goal)
        mips.seek_below(np.array([value]), run.budget.gap / 10)
        mips.search(np.zeros(1, np.int64), Rules(NODES, run.budget.gap / 10), run.budget.time_left)
        self._freed = float(
            np.clip(self._freed * GROWTH ** (-1 if mips.paused[0] else 1), 2, first.size)
        )
        if (
            not np.isnan(x := mips.x[: first.size]).any()
            and (whole := rounded_plan(first, x)) is not None
        ):
            run.count_evaluation()
            run.offer(evaluate(self._problem, whole, run.budget, self._oracle))

    def _free(self, in_use: Bools) -> Bools:
        order = np.argsort(self._run.budget.rng.random(len(in_use)) - in_use)
        chosen = np.isin(np.arange(len(in_use)), order[: int(self._freed)])
        return np.asarray(chosen | (self._substitutes @ chosen > 0))
