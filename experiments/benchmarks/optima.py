"""Small instances with proven optima."""

from collections.abc import Iterator
from pathlib import Path

from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.harness import Bench, above, rows_in

TOLERANCE = 1e-4


def cases(bench: Bench) -> Iterator[Row]:
    """Every method on the small cases of the built-in models; `ga` has 8 seconds."""
    for known in rows_in(bench.data / "cases/optima.csv"):
        path = bench.data / "cases" / known["case"]
        for method in ("ga", "mip", "benders"):
            seconds = 8 if method == "ga" else 120
            yield _row(
                bench,
                path,
                known["optimum"],
                method,
                time_limit=seconds,
                objective=known["objective"],
            )


def orlib(bench: Bench) -> Iterator[Row]:
    """`ga` on OR-Library's small facility files, with 5 seconds each."""
    for known in rows_in(bench.data / "public/orlib/optima.csv"):
        path = bench.data / "public/orlib" / f"{known['instance']}.txt"
        if path.exists():
            yield _row(bench, path, known["value"], "ga", time_limit=5, gap=1e-7)


def facility(bench: Bench) -> Iterator[Row]:
    """`ga` on the large public facility files: `capa` has 30 seconds, and the `i300` files 25."""
    for known in rows_in(bench.data / "public/orlib/optima.csv"):
        name, _, capacity = known["instance"].partition("_")
        if capacity:
            path = bench.data / "public/orlib" / f"{name}.txt"
            yield _row(bench, path, known["value"], "ga", time_limit=30, capacity=capacity) | {
                "instance": known["instance"]
            }
    for known in rows_in(bench.data / "public/avella-boccia/optima.csv"):
        path = bench.data / "public/avella-boccia" / f"{known['instance']}.plc"
        if path.exists():
            yield _row(bench, path, known["value"], "ga", time_limit=25)


def smps(bench: Bench) -> Iterator[Row]:
    """The exact methods on standard SMPS problems."""
    for known in rows_in(bench.data / "public/smps/optima.csv"):
        path = bench.data / "public/smps" / known["file"]
        for method in ("mip", "benders"):
            yield _row(bench, path, known["value"], method, time_limit=120)


def _row(bench: Bench, path: Path, optimum: str, method: str, **options: object) -> Row:
    found = bench.run("solve", path, method=method, **options)
    off = above(found.get("objective"), optimum)
    return {
        "instance": path.stem,
        "objective": found.get("expression"),
        "method": method,
        "status": found["status"],
        "relative_to_optimum": off,
        "gap": found.get("gap"),
        "seconds": found["seconds"],
        "holds": off is not None and abs(off) <= TOLERANCE,
    }
