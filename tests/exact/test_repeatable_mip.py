"""A MIP solver runs in another process, so which of its solutions are seen depends on the clock."""

from dataclasses import replace

from support import tiny

import chainhedge as ch
from chainhedge.core.solvers.mip import solve_mip


def test_a_repeatable_run_is_the_same_whichever_solutions_are_seen_on_the_way(monkeypatch):
    def with_all(program, options, time_left, on_progress):
        on_progress(solve_mip(program, replace(options, gap=1.0), time_left))
        return solve_mip(program, options, time_left)

    def with_none(program, options, time_left, _on_progress):
        return solve_mip(program, options, time_left)

    answers = []
    for solver in (with_all, with_none):
        monkeypatch.setattr("chainhedge.exact.mip.solve_mip", solver)
        result = ch.solve(tiny("portfolio", 1), "worst", method="mip", seed=1, generations=20)
        values = {row["best"] for row in result.tables.rows("history")} - {None}
        answers.append((result.plan, result.measures, values))
    assert answers[0] == answers[1]
