"""Published two-stage problems, beside other ways to solve them.

`two_stage_plans.csv` keeps the plans that beat a published best known value.
"""

import json
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.harness import Bench, above, rows_in

SECONDS, GAP, MOST_MEGABYTES = 60, 1e-3, 2000
# A rival that has not stopped this long after its limit is stopped.
GRACE_SECONDS = 5
# Our own count includes the imports, and SCIP's does not.
START_UP_SECONDS = 0.6
RIVALS = ("mip:highs", "mip:scip", "scip's benders")
# For files with integers, by the first part that is in the name: the seconds, how far above the
# best known value a plan may lie, and the widest gap.
TARGETS = {
    "sslp_5_25_100": (5, 1e-6, 1e-4),
    "sslp_10_50_500": (60, 1e-3, 0.01),
    "sslp": (60, 1e-6, 1e-4),
    "semi": (60, 0.01, 0.1),
    "": (60, 1e-3, 2e-3),
}
RISK_FILES = ("stormg2-1000", "4node-1024", "rand0-2000")
RISK_OBJECTIVES = ("cvar(tail=0.1)", "worst")


def two_stage(bench: Bench) -> Iterator[Row]:
    """Linear files for 60 s: `auto`, the MIP on HiGHS and on SCIP, and SCIP's own Benders."""
    for path, optimum in _files(bench, integer=False):
        rows = [
            _row(path, each, _run(bench, path, each, GAP), optimum) for each in ("auto", *RIVALS)
        ]
        own, *rivals = rows
        first = min((each["seconds"] for each in rivals if each["solved"]), default=SECONDS)
        own["holds"] = (
            own["solved"]
            and own["megabytes"] < MOST_MEGABYTES
            and own["seconds"] <= first + START_UP_SECONDS
        )
        yield from rows


def two_stage_integer(bench: Bench) -> Iterator[Row]:
    """The same for the files with integers, where each method seeks the default gap."""
    for path, known in _files(bench, integer=True):
        for method in ("auto", *RIVALS):
            yield integer_row(bench, path, known, method)


def integer_row(bench: Bench, path: Path, known: str, method: str) -> Row:
    """One method on one file. Only `auto` has a target."""
    found = _run(bench, path, method, 1e-4)
    row = _row(path, method, found, known) | {"objective": found.get("objective")}
    del row["solved"]
    if method == "auto":
        seconds, most_above, widest = next(v for part, v in TARGETS.items() if part in path.stem)
        off, gap, variables = (
            row["relative_to_optimum"],
            row["gap"],
            (found.get("plan") or {}).get("variables", []),
        )
        good = off is not None and off <= most_above and gap is not None and gap <= widest
        in_time = row["seconds"] <= seconds + (GRACE_SECONDS if seconds == SECONDS else 0)
        row["holds"] = good and in_time and row["megabytes"] < MOST_MEGABYTES
        row["plan"] = " ".join(f"{each['variable']}={each['value']!r}" for each in variables)
    return row


def two_stage_risk(bench: Bench) -> Iterator[Row]:
    """`auto` on three of those files, for CVaR and for the worst scenario."""
    for path, _ in _files(bench, integer=False):
        for objective in RISK_OBJECTIVES if path.stem in RISK_FILES else ():
            found = _run(bench, path, "auto", GAP, objective=objective)
            keys = ("expression", "status", "objective", "gap", "own_seconds", "megabytes")
            yield {"instance": path.stem} | {key: found.get(key) for key in keys}


def _files(bench: Bench, *, integer: bool) -> Iterator[tuple[Path, str]]:
    folder = bench.data / "public/two-stage"
    for known in rows_in(folder / "optima.csv"):
        if known["kind"] != "estimate":
            problem = bench.load(path := folder / known["file"])
            if bool(problem.integer_recourse or problem.first_stage.integer.any()) == integer:
                yield path, known["value"]


def _run(bench: Bench, path: Path, method: str, gap: float, **options: object) -> dict[str, Any]:
    if method == RIVALS[-1]:
        return _scip_benders(bench, path, gap)
    name, _, solver = method.partition(":")
    return bench.run(
        "solve", path, time_limit=SECONDS, gap=gap, method=name, solver=solver or "highs", **options
    )


def _scip_benders(bench: Bench, path: Path, gap: float) -> dict[str, Any]:
    if find_spec("pyscipopt") is None:
        return {"status": "not installed"}
    script = Path(__file__).with_name("scip_benders.py")
    printed, measured = bench.measure(
        [sys.executable, "-P", script, path, SECONDS, gap], SECONDS + GRACE_SECONDS
    )
    last = printed.rpartition(b"\n")[2]
    if last.startswith(b"{"):
        found = dict(json.loads(last))
        return found | measured | {"own_seconds": found["seconds"]}
    return {"status": "overran" if measured["seconds"] > SECONDS else "failed"} | measured


def _row(path: Path, method: str, found: dict[str, Any], optimum: str) -> Row:
    """`seconds` is the run's own count, which ends before the answer is printed."""
    off = above(found.get("objective"), optimum)
    return {
        "instance": path.stem,
        "method": method,
        "status": "refused" if found["status"] == "error" else found["status"],
        "relative_to_optimum": off,
        "gap": found.get("gap"),
        "seconds": found.get("own_seconds"),
        "wall_seconds": found.get("seconds"),
        "megabytes": found.get("megabytes"),
        "solved": found["status"] == "optimal" and off is not None and abs(off) <= GAP,
    }
