"""Arguments and options that several commands share, spelled once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Instance = Annotated[
    Path,
    Argument(
        metavar="INSTANCE",
        help="A folder of CSV tables, an .xlsx workbook, or a .txt, .plc, .smps or .cor file.",
    ),
]
Plan = Annotated[Path, Argument(metavar="PLAN", help="A saved result, or the plan's tables.")]
Objective = Annotated[
    str, Option(metavar="E", help="What to optimise, such as '0.5*mean + 0.5*cvar(tail=0.1)'.")
]
Limit = Annotated[
    list[str] | None,
    Option(
        metavar="L",
        help="What a plan must meet, in quotes: 'service >= 98%', 'cvar(tail=0.1) <= 1200000', or "
        "'budget <= 50000' for the plan's own cost. Repeat it for more.",
    ),
]
Method = Annotated[str, Option(metavar="NAME", help="auto, ga, mip or benders.")]
Gap = Annotated[float, Option(metavar="G", help="Stop within this fraction of the bound.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="For everything, reading the instance too.")
]
Generations = Annotated[
    int | None, Option(metavar="N", help="Limit the work instead; the answer is then repeatable.")
]
Evaluations = Annotated[
    int | None, Option(metavar="N", help="Limit how often the recourse is solved; repeatable too.")
]
Seed = Annotated[int, Option(metavar="N", help="Seeds all randomness.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local processes. By default one a core, up to four.")
]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of local processes.")
]
Capacity = Annotated[
    float | None, Option(metavar="C", help="Every site's capacity, for .txt and .plc files.")
]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="DIR", help="Save in this folder.")
]
Target = Annotated[
    Path,
    Option("--output", "-o", metavar="PATH", help="A folder for CSV tables, or an .xlsx file."),
]
Force = Annotated[bool, Option("--force", help="Overwrite an instance that is already there.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Sample = Annotated[
    int | None, Option(metavar="N", help="Draw N scenarios, in which failures may coincide.")
]
# Each option that a command may ask for by name, with its default.
SHARED = {
    "objective": (Objective, "mean"),
    "limit": (Limit, None),
    "method": (Method, "auto"),
    "gap": (Gap, 1e-4),
    "time_limit": (TimeLimit, None),
    "generations": (Generations, None),
    "evaluations": (Evaluations, None),
    "seed": (Seed, 0),
    "workers": (Workers, None),
    "cluster": (Cluster, None),
    "capacity": (Capacity, None),
    "sample": (Sample, None),
    "output": (Output, None),
    "json": (Json, False),
}
