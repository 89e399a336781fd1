"""What solving or evaluating gives back."""

import platform
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, TypeAlias

from chainhedge.core.sheets import Tables

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]


@cache
def versions() -> dict[str, str]:
    """The versions of the code that decides an answer."""
    from importlib import metadata

    found = {"python": platform.python_version()}
    for package in ("chainhedge", "ortools", "deap", "pymoo", "numpy", "scipy", "numba"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


@dataclass(frozen=True, kw_only=True)
class Record:
    """How an answer came about.

    Attributes:
        model: The name of the model.
        fingerprint: A hash of the instance.
        stop_reason: `gap`, `exhausted`, `stalled`, `generations`, `evaluations`, `time_limit`,
            `interrupted`, `error`, `complete`, `infeasible` or `unbounded`; `running` in a
            checkpoint.
        tables: Details, as data frames.
        warnings: Signs that the answer is not to the question that was meant.
        notes: What a reader should know, in words.
        counts: A tally of the work done.
    """

    model: str
    fingerprint: str
    method: str
    stop_reason: str
    seconds: float
    seed: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=lambda: dict(versions()))
    tables: Tables = field(default_factory=Tables)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    counts: dict[str, float] = field(default_factory=dict)

    @property
    def currency(self) -> str:
        """What the instance calls its money, if anything."""
        return str(self.options.get("currency", ""))


@dataclass(frozen=True, kw_only=True)
class Solution(Record):
    """A plan with its figures, which all come from evaluating it.

    Attributes:
        status: `optimal` only when `gap` is within the gap asked for.
        expression: The objective, as text.
        objective: Its value, or None without a plan.
        bound: No plan is better than this. None when nothing is proven.
        gap: |objective - bound| / |objective|.
        reason: Why there is no plan.
        decision: The plan in plain words.
        measures: The mean, VaR, CVaR, service and more.
        costs: The parts of the expected total cost.
        plan: The plan's tables.
    """

    status: Status
    expression: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    reason: str = ""
    decision: str = ""
    measures: dict[str, float] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    plan: Tables = field(default_factory=Tables)


@dataclass(frozen=True, kw_only=True)
class Findings(Record):
    """The answer of an analysis, such as a sweep or a stress test, which `method` names.

    Attributes:
        summary: What was found, in plain words.
        figures: The headline numbers. An infinite one is null in JSON.
    """

    summary: str
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Point:
    """One plan of a front.

    Attributes:
        objectives: Its values, in the order in which the objectives were asked for.
        proven_efficient: Whether no plan beats it on every objective, within the gap.
        knee: Whether it is the front's best compromise.
        change: How it differs from the point before it.
    """

    objectives: tuple[float, ...]
    plan: Tables
    measures: dict[str, float]
    proven_efficient: bool
    knee: bool
    change: str


@dataclass(frozen=True, kw_only=True)
class Frontier(Record):
    """Plans of which none beats another on every objective, in the order of the first objective.

    Attributes:
        status: `optimal` when every point is proven efficient.
        expressions: The objectives, as text.
    """

    status: Status
    expressions: tuple[str, ...]
    points: tuple[Point, ...]
    reason: str = ""
