"""The tables of a comparison. A front is scored by its hypervolume, as a plan is by its value."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from chainhedge.core.goal import relative_gap
from chainhedge.core.indicators import hypervolumes, indicators, non_dominated
from chainhedge.core.result import Findings
from chainhedge.core.sheets import Row, Tables, from_rows
from chainhedge.core.wording import counted, percent
from chainhedge.experiments.comparison import curves
from chainhedge.experiments.comparison.contest import Contest
from chainhedge.experiments.comparison.curves import Curve, primal_gap
from chainhedge.experiments.comparison.significance import TOO_FEW, paired_tests, pairs_needed
from chainhedge.solving.named_methods import is_mip
from chainhedge.solving.session import Session

ALL_INSTANCES = "all instances"
_EFFORT = "seconds evaluations time_to_best primal_integral peak_memory_mb reason"
_TESTS = "instance indicator method other wins ties losses effect_size p_value p_holm verdict"
_TIMINGS = {
    "seconds": ("time_to_best", "primal_integral"),
    "evaluations": ("evaluations_to_best", "integral_by_evaluations"),
}
_NO_PLAN = 1e30
# The least time that a performance profile tells apart.
_RESOLUTION = {"seconds": 0.01, "evaluations": 1.0}


def findings(session: Session, contest: Contest, runs: list[Row], resumed: int) -> Findings:
    """The answer of a comparison, from its runs."""
    of_fronts = len(contest.objectives) > 1
    sign = -1 if of_fronts or contest.objectives[0].maximised else 1
    rows: list[Row] = []
    notes, progress = list[str](), list[Curve]()
    for name in contest.problems:
        own = [run for run in runs if run["instance"] == name]
        if of_fronts:
            score_fronts(own)
        reference, kind = _reference(own, contest.optima.get(name), sign, of_fronts=of_fronts)
        values = [run["objective"] for run in own if run.get("objective") is not None]
        best = sign * min((sign * value for value in values), default=np.inf)
        if kind == "known optimum":
            if sign * (reference - best) > 1e-6 * abs(reference):
                question = f"is that the optimum of {contest.expression}?"
                notes.append(f"a plan for {name} beats its known optimum; {question}")
            best = sign * min(sign * best, sign * reference)
        horizon = contest.limits.time_limit or max((r.get("seconds", 0) for r in own), default=0)
        for run in own:
            run.update(_timing(run, reference, "seconds", horizon))
            if contest.limits.evaluations and _is_timed(run, contest):
                run.update(_timing(run, reference, "evaluations", contest.limits.evaluations))
            run["loss"] = _loss(run, best, sign)
        progress += [_curve(run, best, contest.clock) for run in own if _is_timed(run, contest)]
        by_method = ([run for run in own if run["method"] == each] for each in contest.methods)
        rows += [_summed(same, reference, kind, sign, contest.clock) for same in by_method if same]
    tests = list(_tests(contest, runs))
    reasons = (f"{r['method']} on {r['instance']}: {r['reason']}" for r in runs if r.get("reason"))
    means = ", ".join(f"{method} {_mean_gap(rows, method)}" for method in contest.methods)
    earlier = f", {resumed} of them from before" if resumed else ""
    errors = sum(run.get("error", False) for run in runs)
    failed = f" {errors} ended in an error." if errors else ""
    problems = list(contest.problems.values())
    record = session.record(problems[0], "compare", "complete") | {
        "model": ", ".join(dict.fromkeys(problem.model for problem in problems)),
        "fingerprint": ", ".join(problem.fingerprint for problem in problems),
        "options": contest.limits.recorded(),
    }
    figures = {"expression": contest.expression, "resumed": resumed, "target": contest.target}
    return Findings(
        summary=f"{counted(len(runs), 'run')}{earlier}. Mean gap: {means}.{failed}",
        figures=figures | {"clock": contest.clock},
        tables=_tables(contest, runs, rows, tests, progress),
        notes=(*notes, *dict.fromkeys(reasons), *_advice(contest, tests)),
        **record,
    )


def _tables(
    contest: Contest, runs: list[Row], rows: list[Row], tests: list[Row], progress: list[Curve]
) -> Tables:
    clock, target, limits = contest.clock, contest.target, contest.limits
    longest = max(run.get("seconds", 0.0) for run in runs)
    budget = limits.evaluations or limits.time_limit or longest or 1.0
    scores = "objective bound" if len(contest.objectives) == 1 else "points hypervolume igd_plus"
    history = [
        {key: run[key] for key in ("instance", "method", "seed")} | step
        for run in runs
        for step in run.get("history", [])
    ]
    reached = curves.times_to_target(progress, clock, target)
    profiles = curves.profiles(progress, target, _RESOLUTION[clock])
    tables = {
        "methods": from_rows(rows),
        "tests": from_rows(tests, _TESTS.split()),
        "runs": from_rows(runs, f"instance method seed status {scores} {_EFFORT}".split()),
        "history": from_rows(history),
        "anytime": from_rows(curves.anytime(progress, clock, budget)),
        "time_to_target": from_rows(reached, ["instance", "method", clock, "share"]),
        "profiles": from_rows(profiles, ["method", "factor", "share"]),
    }
    return Tables(tables)


def score_fronts(runs: Sequence[Row]) -> None:
    """All fronts of one instance are scaled alike, by the best points of all of them."""
    finished = [run for run in runs if run.get("fronts")]
    if not finished:
        return
    finals = [np.array(run["fronts"][-1]["losses"]) for run in finished]
    best = non_dominated(finals)
    for run, figures in zip(finished, indicators(finals), strict=True):
        volumes = hypervolumes([np.array(each["losses"]) for each in run["fronts"]], best)
        history = [
            {"seconds": each["seconds"], "best": volume, "bound": None}
            | {"evaluations": each["evaluations"]}
            for each, volume in zip(run["fronts"], volumes, strict=True)
        ]
        run.update(figures, objective=figures["hypervolume"], history=history)


def _reference(
    runs: Sequence[Row], known: float | None, sign: int, *, of_fronts: bool
) -> tuple[Any, str]:
    if known is not None:
        return known, "known optimum"
    losses = [sign * run["objective"] for run in runs if run.get("objective") is not None]
    if not of_fronts and any(run["status"] == "optimal" for run in runs):
        return sign * min(losses), "proven optimum"
    if bounds := [sign * run["bound"] for run in runs if run.get("bound") is not None]:
        return sign * max(bounds), "best bound"
    found = "best hypervolume" if of_fronts else "best plan"
    return (sign * min(losses), found) if losses else (None, "nothing")


def _timing(run: Row, reference: float | None, clock: str, horizon: float) -> Row:
    """Berthold's (2013) primal integral: the gap, which is 1 without a plan, summed over time."""
    if "history" not in run:
        return {}
    plans = [(step[clock], step["best"]) for step in run["history"] if step["best"] is not None]
    reached = next((at for at, best in plans if relative_gap(best, plans[-1][1]) <= 1e-7), None)
    integral = None
    if reference is not None:
        gaps = [(0.0, 1.0)] + [(at, primal_gap(best, reference)) for at, best in plans]
        steps = pairwise([*gaps, (max(horizon, gaps[-1][0]), 0.0)])
        integral = sum(gap * (end - start) for (start, gap), (end, _) in steps)
    return dict(zip(_TIMINGS[clock], (reached, integral), strict=True))


def _loss(run: Row, best: float, sign: int) -> float:
    """How far a run is from the best value known, as a share of that."""
    value = run.get("objective")
    return _NO_PLAN if value is None else sign * (value - best) / (abs(best) or 1.0)


def _is_timed(run: Row, contest: Contest) -> bool:
    """A method that refused an instance took no part in it, and the MIP makes no evaluations."""
    unmeasured = contest.clock == "evaluations" and is_mip(contest.methods[run["method"]])
    return run["status"] != "refused" and not unmeasured


def _curve(run: Row, best: float, clock: str) -> Curve:
    steps = [step for step in run.get("history", []) if step["best"] is not None]
    times = np.array([step[clock] for step in steps], np.float64)
    gaps = np.array([primal_gap(step["best"], best) for step in steps])
    return Curve(run["instance"], run["method"], run["seed"], times, gaps)


def _tests(contest: Contest, runs: Sequence[Row]) -> Iterator[Row]:
    """A family for each instance, paired by seed, and one over the instances' means."""
    keys = {"hypervolume": "loss", "igd_plus": "igd_plus"}
    for measure, key in (keys if len(contest.objectives) > 1 else {"objective": "loss"}).items():
        families: dict[str, dict[str, dict[object, float]]] = {}
        for run in (run for run in runs if run["status"] != "refused"):
            by_seed = families.setdefault(run["instance"], {}).setdefault(run["method"], {})
            by_seed[run["seed"]] = run.get(key, _NO_PLAN)
        means: dict[str, dict[object, float]] = {}
        for instance, family in families.items():
            for method, by_seed in family.items():
                means.setdefault(method, {})[instance] = fmean(by_seed.values())
        overall = [(ALL_INSTANCES, means)] * (len(families) > 1)
        for instance, family in (*families.items(), *overall):
            for row in paired_tests(family, max(contest.limits.gap, 1e-9)):
                yield {"instance": instance, "indicator": measure} | row


def _advice(contest: Contest, tests: Sequence[Row]) -> list[str]:
    methods = len(contest.methods)
    needed = pairs_needed(max(methods * (methods - 1) // 2, 1))
    if contest.seeds >= needed or all(row["verdict"] != TOO_FEW for row in tests):
        return []
    return [f"a test among {methods} methods needs at least {needed} seeds to show a difference"]


def _mean_gap(rows: Sequence[Row], method: str) -> str:
    gaps = [row["gap"] for row in rows if row["method"] == method]
    return percent(float(np.mean(gaps))) if gaps and None not in gaps else "not measurable"


def _summed(runs: Sequence[Row], reference: float | None, kind: str, sign: int, clock: str) -> Row:
    def known(key: str) -> list[float]:
        return [run[key] for run in runs if run.get(key) is not None]

    def mean(key: str) -> float | None:
        return float(np.mean(known(key))) if known(key) else None

    values, average = known("objective"), mean("objective")
    of_fronts = any("fronts" in run for run in runs)
    return {
        "instance": runs[0]["instance"],
        "method": runs[0]["method"],
        "plans": f"{len(values)}/{len(runs)}"
        + (f" ({counted(errors, 'error')})" if (errors := int(sum(known("error")))) else ""),
        "best": sign * min(sign * value for value in values) if values else None,
        "mean": average,
        "spread": float(np.std(values)) if values else None,
        "gap": None if average is None or reference is None else relative_gap(average, reference),
        **{key: mean(key) for key in ("igd_plus", "points") if of_fronts},
        "against": kind,
        **{key: mean(key) for key in (*_TIMINGS["seconds"], *_TIMINGS[clock])},
        "peak_memory_mb": max(known("peak_memory_mb"), default=None),
    }
