"""Writes the extensive form for other solvers."""

import os
from dataclasses import replace
from pathlib import Path

from chainhedge.core.errors import OutputError
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Objective
from chainhedge.core.problem import Problem, objective_for
from chainhedge.core.schema import FORMAT
from chainhedge.exact.extensive import ExtensiveForm
from chainhedge.files.mps import mps_lines
from chainhedge.files.writing import staged
from chainhedge.problems.custom.problem import CustomProblem, as_problem


def export_mps(
    problem: Problem | CustomProblem,
    path: str | os.PathLike[str],
    objective: Objective | str = "mean",
    *,
    overwrite: bool = False,
) -> None:
    """Write the extensive form as a free MPS file, to be minimised. Service is written negated."""
    path, problem = Path(path), as_problem(problem)
    wanted = objective_for(problem, objective)
    if os.path.exists(path) and not overwrite:  # noqa: PTH110 - never raises
        raise OutputError(
            f"{path} exists already; choose another path, or overwrite it with --force"
        )
    goal = Goal.of(wanted)
    form = ExtensiveForm(problem, goal.criteria)
    program = form.program(goal)
    program = replace(program, cost=program.cost * form.frame.scale_of(goal))
    remarks = [
        f"chainhedge format {FORMAT}: the extensive form of instance {problem.fingerprint}",
        f"Minimise {'the negative of ' * wanted.maximised}{wanted}. The X columns are the plan.",
    ]
    lines = mps_lines(program, form.frame.offset_of(goal), problem.first_stage.size, remarks)
    with staged(path.parent) as stage, (stage / path.name).open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in lines)
