# The public surface. lazy_loader reads this file, and takes only relative imports.
from .analyses import (
    compare as compare,
    reduce_scenarios as reduce_scenarios,
    stress as stress,
    sweep as sweep,
    validate as validate,
    value as value,
    what_if as what_if,
)
from .api import (
    compare_fronts as compare_fronts,
    evaluate as evaluate,
    pareto as pareto,
    solve as solve,
)
from .core.errors import (
    ChainhedgeError as ChainhedgeError,
    InputError as InputError,
    OutputError as OutputError,
)
from .core.objective import (
    CVaR as CVaR,
    Mean as Mean,
    Objective as Objective,
    RecourseCVaR as RecourseCVaR,
    Service as Service,
    UnweightedService as UnweightedService,
    WCVaR as WCVaR,
    Worst as Worst,
)
from .core.options import Progress as Progress
from .core.problem import Problem as Problem
from .exact.mip_front import mip_front as mip_front
from .files.export import export_mps as export_mps
from .files.instances import (
    from_tables as from_tables,
    load as load,
    sample_scenarios as sample_scenarios,
    save as save,
)
from .heuristics.parameters import Genetic as Genetic, Nsga2 as Nsga2
from .heuristics.searches.annealing import Annealing as Annealing
from .heuristics.searches.large_neighbourhood import LargeNeighbourhood as LargeNeighbourhood
from .heuristics.searches.tabu import Tabu as Tabu
from .heuristics.space import SearchSpace as SearchSpace
from .problems.catalog import generate as generate
from .problems.custom.problem import CustomProblem as CustomProblem, Scenario as Scenario
from .problems.custom.stage import Stage as Stage
from .reproduction import reproduce as reproduce
from .results import Front as Front, Result as Result, Study as Study, load_result as load_result

__version__: str
