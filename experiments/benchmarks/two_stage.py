"""Published linear problems with many scenarios, beside other ways to solve them."""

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
RISK_FILES = ("stormg2-1000", "4node-1024", "rand0-2000")
RISK_OBJECTIVES = ("cvar(tail=0.1)", "worst")


def two_stage(bench: Bench) -> Iterator[Row]:
    """60 seconds each: `auto`, the extensive form on HiGHS and on SCIP, and SCIP's own Benders."""
    for path, optimum in _linear_files(bench):
        found = {"auto": _solve(bench, path)}
        for solver in ("highs", "scip"):
            found[f"mip:{solver}"] = _solve(bench, path, method="mip", solver=solver)
        found["scip's benders"] = _scip_benders(bench, path)
        rows = [_row(path, method, each, optimum) for method, each in found.items()]
        own, *rivals = rows
        first = min((each["seconds"] for each in rivals if each["solved"]), default=SECONDS)
        own["holds"] = (
            own["solved"]
            and own["megabytes"] < MOST_MEGABYTES
            and own["seconds"] <= first + START_UP_SECONDS
        )
        yield from rows


def two_stage_risk(bench: Bench) -> Iterator[Row]:
    """`auto` on three of those files, for CVaR and for the worst scenario."""
    for path, _ in _linear_files(bench):
        for objective in RISK_OBJECTIVES if path.stem in RISK_FILES else ():
            found = _solve(bench, path, objective=objective)
            keys = ("expression", "status", "objective", "gap", "own_seconds", "megabytes")
            yield {"instance": path.stem} | {key: found.get(key) for key in keys}


def _linear_files(bench: Bench) -> Iterator[tuple[Path, str]]:
    folder = bench.data / "public/two-stage"
    for known in rows_in(folder / "optima.csv"):
        if known["kind"] == "optimum":
            problem = bench.load(path := folder / known["file"])
            if not (problem.integer_recourse or problem.first_stage.integer.any()):
                yield path, known["value"]


def _solve(bench: Bench, path: Path, **options: object) -> dict[str, Any]:
    return bench.run("solve", path, time_limit=SECONDS, gap=GAP, **options)


def _scip_benders(bench: Bench, path: Path) -> dict[str, Any]:
    if find_spec("pyscipopt") is None:
        return {"status": "not installed"}
    script = Path(__file__).with_name("scip_benders.py")
    printed, measured = bench.measure(
        [sys.executable, "-P", script, path, SECONDS, GAP], SECONDS + GRACE_SECONDS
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
