"""Evaluates a plan on scenarios that it was not built on, with confidence intervals.

The gap follows the multiple replications procedure of Mak, Morton and Wood (1999): in each batch
of scenarios, the plan's cost is set against a proven bound on that batch's own optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.errors import InputError
from chainhedge.core.extensions import Sampling, StatusQuo
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Objective
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Findings
from chainhedge.core.run import Run
from chainhedge.core.sheets import Columns, Row, from_rows
from chainhedge.core.wording import money, percent
from chainhedge.experiments.intervals import estimates
from chainhedge.solving.conclusion import plan_from
from chainhedge.solving.evaluation import evaluate_plan
from chainhedge.solving.session import Session
from chainhedge.solving.solve import best_plan, optimise

FEWEST_HELD_OUT = 2
# With fewer unseen scenarios, the intervals rest on a normality that nothing supports.
FEWEST_TO_TELL = 20
_FRESH = (
    "fresh scenarios follow the problem's own law, such as its disruption probabilities, whatever "
    "scenarios it lists; --holdout tests on the listed ones"
)
_HELD_OUT_SEEN = (
    "the given plan may have been built on the held-out scenarios, which would flatter it; "
    "leave the plan out, or give other scenarios with --scenarios"
)
# Makes a batch's problem when its turn comes, and gives its weight among the batches.
Batch = Callable[[], tuple[Problem, float]]


@dataclass(frozen=True)
class Design:
    """Where the unseen scenarios come from, and how they are batched."""

    # Another instance's scenarios; or else this share of the problem's own; or else fresh ones.
    other: Problem | None
    holdout: float | None
    fresh: int
    batches: int
    confidence: float


def validate(
    session: Session,
    problem: Problem,
    objective: Objective,
    plan: Floats | None,
    design: Design,
    method: str,
) -> Findings:
    """Without a plan, one is first found on the scenarios that are not held out."""
    if objective.maximised or any(term.name == "worst" for _, term in objective.terms):
        raise InputError(
            "only the mean and CVaRs have confidence intervals; service and worst do not"
        )
    goal, budget = Goal.of(objective), session.budget
    # A stream of its own, or the seed that drew the instance's scenarios would draw them again.
    seen, batches, source = _split(problem, design, plan is None, budget.rng.spawn(1)[0])
    rows: list[Row] = []
    outcomes: list[Outcome] = []
    state: dict[str, Any] = {}
    # Today's plan is not bound by the rules, which its tables do not say.
    in_place = problem.today() if isinstance(problem, StatusQuo) else None
    is_today = plan is not None and in_place is not None and np.array_equal(plan, in_place)

    def work() -> None:
        session.task = "the plan"
        if plan is None:
            own = best_plan(seen, Run(goal, budget.portion(0.3)), method)
        else:
            own = evaluate_plan(seen, plan, budget.portion(0.1))
        state.update(own=own, tables=seen.plan_tables(own.plan))
        for index, make in enumerate(batches):
            budget.check()
            session.task = f"batch {index + 1} of {len(batches)}"
            share = budget.portion(1 / (len(batches) - index))
            batch, weight = make()
            today = batch.today() if isinstance(batch, StatusQuo) and is_today else None
            carried = plan_from(batch, state["tables"]) if today is None else today
            outcome, run = evaluate_plan(batch, carried, share.portion(0.5)), Run(goal, share)
            if today is None:
                run.offer(outcome)
            optimise(batch, run, method)
            cost = goal.value(outcome)
            outcomes.append(replace(outcome, probability=outcome.probability * weight, detail=None))
            rows.append(
                {
                    "batch": index + 1,
                    "scenarios": len(batch.scenarios),
                    "plan": cost,
                    "bound": run.bound,
                    "excess": cost - run.bound if cost < INF else INF,
                }
            )

    session.supervise(work)
    done = rows[:]
    if not done:
        raise session.unfinished()
    figures = estimates(goal, state["own"], outcomes[: len(done)], done, design.confidence)
    figures["too_few"] = figures["scenarios"] < FEWEST_TO_TELL
    notes = [_HELD_OUT_SEEN] if plan is not None and source == "held-out" else []
    notes += [_FRESH] if source == "fresh" else []
    tables: dict[str, Columns] = {"batches": from_rows(done)}
    tables |= {f"plan_{name}": columns for name, columns in state["tables"].items()}
    answer = {
        "summary": _summary(figures, source, problem.currency),
        "figures": figures,
        "tables": tables,
    }
    return session.findings(
        problem, "validate", complete=len(done) == len(batches), notes=notes, **answer
    )


def _split(
    problem: Problem, design: Design, must_solve: bool, rng: np.random.Generator
) -> tuple[Problem, list[Batch], str]:
    """The problem that the plan belongs to, the batches of unseen scenarios, and their kind."""
    if design.other is not None:
        order = rng.permutation(len(design.other.scenarios))
        return problem, _batches_of(design.other, order, design), "other"
    if design.holdout is None and isinstance(problem, Sampling) and problem.sampled(1, rng):
        sampled = problem.sampled

        def fresh() -> tuple[Problem, float]:
            sample = sampled(max(1, design.fresh // design.batches), rng)
            assert sample is not None
            return sample, 1.0

        return problem, [fresh] * design.batches, "fresh"
    order = rng.permutation(len(problem.scenarios))
    held = round((design.holdout or 0.5) * len(order))
    if not FEWEST_HELD_OUT <= held < len(order):
        raise InputError(
            f"{len(order)} scenarios are too few to hold some out; give others with --scenarios"
        )
    return (
        _part(problem, order[held:])[0] if must_solve else problem,
        _batches_of(problem, order[:held], design),
        "held-out",
    )


def _batches_of(problem: Problem, scenarios: Ints, design: Design) -> list[Batch]:
    if len(scenarios) < FEWEST_HELD_OUT:
        raise InputError(f"an interval needs at least {FEWEST_HELD_OUT} scenarios")
    # Few large batches give a tighter gap than many small ones.
    count = int(np.clip(np.sqrt(len(scenarios)), 2, design.batches))
    return [partial(_part, problem, part) for part in np.array_split(scenarios, count)]


def _part(problem: Problem, scenarios: Ints) -> tuple[Problem, float]:
    kept = np.sort(scenarios)
    probability = problem.scenarios.probability[kept]
    return problem.restricted(kept, probability / probability.sum()), float(probability.sum())


def _summary(figures: dict[str, Any], source: str, currency: str) -> str:
    figure = partial(money, currency=currency)
    if figures["too_few"]:
        return (
            f"{figures['scenarios']} {source} scenarios are too few to tell whether the plan holds "
            f"up: an interval needs about {FEWEST_TO_TELL}. List more scenarios, or give others "
            "with --scenarios or --fresh."
            + " Even so, the plan is infeasible in some of them."
            * bool(figures["infeasible_rate"])
        )
    level = f"{figures['confidence']:.0%}"
    low, high = figures["cost_interval"]
    worst = figures["optimality_gap_interval"][1]
    text = f"On {figures['scenarios']:,} {source} scenarios, "
    if rate := figures["infeasible_rate"]:
        text += (
            f"the plan is infeasible in {percent(rate)}, so it needs more scenarios or a shortage "
            "cost. Where it works, it"
        )
    else:
        text += "the plan is never infeasible. It"
    text += (
        f" costs {figure(figures['cost'])} ({level} interval {figure(low)} to {figure(high)}), "
        f"against {figure(figures['in_sample'])} on its own scenarios."
    )
    if worst is not None and worst > abs(figures["cost"]):
        text += " The scenarios are too few to say how near the true optimum it is."
    elif worst is not None:
        share = percent(worst / abs(figures["cost"]) if figures["cost"] else None)
        text += (
            f" With {level} confidence it is within {figure(worst)} ({share}) of the true optimum."
        )
    return text
