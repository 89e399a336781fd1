"""Design supply chains that hold up under disruption.

    result = solve(load("my-instance"), Mean() + 10 * CVaR(tail=0.1), time_limit=30)

The names in `__all__` are the public surface. They load on first use, because this module runs
before every subpackage.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chainhedge.analyses import compare, reduce_scenarios, stress, sweep, validate, value
    from chainhedge.api import compare_fronts, evaluate, pareto, solve
    from chainhedge.core.errors import ChainhedgeError, InputError, OutputError
    from chainhedge.core.objective import (
        CVaR,
        Mean,
        Objective,
        RecourseCVaR,
        Service,
        UnweightedService,
        WCVaR,
        Worst,
    )
    from chainhedge.core.options import Progress
    from chainhedge.core.problem import Problem
    from chainhedge.exact.mip_front import mip_front
    from chainhedge.files.export import export_mps
    from chainhedge.files.instances import from_tables, load, sample_scenarios, save
    from chainhedge.problems.catalog import generate
    from chainhedge.problems.custom.problem import CustomProblem, Scenario
    from chainhedge.problems.custom.stage import Stage
    from chainhedge.reproduction import reproduce
    from chainhedge.results import Front, Result, Study, load_result

__version__ = "0.1.0"
__all__ = [
    "CVaR",
    "ChainhedgeError",
    "CustomProblem",
    "Front",
    "InputError",
    "Mean",
    "Objective",
    "OutputError",
    "Problem",
    "Progress",
    "RecourseCVaR",
    "Result",
    "Scenario",
    "Service",
    "Stage",
    "Study",
    "UnweightedService",
    "WCVaR",
    "Worst",
    "compare",
    "compare_fronts",
    "evaluate",
    "export_mps",
    "from_tables",
    "generate",
    "load",
    "load_result",
    "mip_front",
    "pareto",
    "reduce_scenarios",
    "reproduce",
    "sample_scenarios",
    "save",
    "solve",
    "stress",
    "sweep",
    "validate",
    "value",
]
_HOMES = {
    "analyses": "reduce_scenarios compare stress sweep validate value",
    "api": "evaluate solve compare_fronts pareto",
    "core.errors": "ChainhedgeError InputError OutputError",
    "core.objective": "CVaR Mean Objective RecourseCVaR Service UnweightedService WCVaR Worst",
    "core.options": "Progress",
    "core.problem": "Problem",
    "exact.mip_front": "mip_front",
    "files.export": "export_mps",
    "files.instances": "from_tables load save sample_scenarios",
    "problems.catalog": "generate",
    "problems.custom.problem": "CustomProblem Scenario",
    "problems.custom.stage": "Stage",
    "reproduction": "reproduce",
    "results": "Result Study load_result Front",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"chainhedge.{home}"), name)
    raise AttributeError(f"module 'chainhedge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
