import os
import time
from functools import partial

import pytest
from support import enumerated_optimum, tiny

import chainhedge as ch
from chainhedge.core.archive import Archive
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.parallel.local import LocalExecutor
from chainhedge.core.run import Budget, Run
from chainhedge.solving.fronts import _island
from chainhedge.solving.prepare import prepare
from chainhedge.solving.provers import _task, by_tree
from chainhedge.solving.second_process import second_process


def wait_beside(own, task, done):
    budget, notes = Budget(deadline=time.monotonic() + 60, executor=LocalExecutor(2)), []
    with second_process(own, task, budget, notes.append):
        while not done(notes):
            budget.check()
            time.sleep(0.02)
    return notes


def started_run():
    run = Run(Goal.of(ch.Mean()), Budget())
    run.prove(0.0)
    return run


def test_its_plans_and_bounds_close_a_run():
    problem, run = tiny("facility", 1), started_run()
    wait_beside(
        run, partial(_task, by_tree, prepare(problem).scaled, run.goal), lambda _: run.closed
    )
    assert run.value == pytest.approx(enumerated_optimum(problem), rel=1e-4)


def test_its_front_has_plans_that_are_evaluated_right():
    problem, archive = tiny("facility", 1), Archive(Criteria([ch.Mean(), ch.Worst()]))
    scaled = prepare(problem).scaled
    everything = scaled.first_stage.upper
    archive.add(poor := scaled.outcome(everything, scaled.oracle().respond(everything)))
    wait_beside(
        archive,
        partial(_island, scaled, archive.criteria, ch.Nsga2()),
        lambda _: archive.outcomes[-1] is not poor,
    )
    for outcome in archive.outcomes:
        assert outcome.mean == pytest.approx(
            ch.evaluate(problem, problem.plan_tables(outcome.plan)).objective
        )


@pytest.mark.parametrize(
    ("task", "cause"), [(lambda _: os._exit(1), "abruptly"), (lambda _: 1 / 0, "ZeroDivisionError")]
)
def test_a_crash_is_reported(task, cause):
    notes = wait_beside(started_run(), task, lambda notes: len(notes) == 2)
    assert "failed" in notes[1]
    assert cause in notes[1]
