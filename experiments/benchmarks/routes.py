"""The routers on CVRPLIB."""

from collections.abc import Iterator
from importlib.util import find_spec

from chainhedge.core.sheets import Row
from chainhedge.core.table import natural_order
from chainhedge.experiments.benchmarks.harness import Bench, above
from chainhedge.routing.deliveries import ROUTERS


def cvrp(bench: Bench) -> Iterator[Row]:
    """Each router for 10 seconds, against the best known cost."""
    from vrplib import read_solution

    folder = bench.data / "public/cvrplib"
    for name in natural_order(path.stem for path in folder.glob("*.vrp")):
        row = {"instance": name, "best_known": read_solution(folder / f"{name}.sol")["cost"]}
        for router in filter(find_spec, ROUTERS):
            found = bench.run("route", folder / f"{name}.vrp", router=router, time_limit=10)
            row[f"relative_{router}"] = above(found.get("cost"), row["best_known"])
        yield row
