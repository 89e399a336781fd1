"""The settings that users do not see. Each was set on the large instances and on network design."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LocalSearchParameters:
    """How far a local search looks."""

    # Each kind of move is given up after this many evaluations in a row without a gain. The
    # screen ranks the moves well, so later ones seldom pay.
    patience: int = 20
    # Moves of priority choices change much, and are dearer to evaluate.
    patience_with_priority: int = 8
    # Bounding moves is cheap but not free: so many swaps are bounded, and so many moves ranked.
    most_swaps: int = 200_000
    most_moves: int = 4000
    # A search first takes only steps that close this share of the gap, and finer ones as it stalls.
    coarsest_step: float = 0.005


@dataclass(frozen=True)
class RuinAndRecreateParameters:
    """The annealing that serves where most plans are infeasible."""

    steps_per_generation: int = 250
    most_ruined: int = 5
    # Slope scaling seldom gains after this many rounds.
    scalings: int = 3
    # The spread of the random factors on fixed costs, which make each recreation a different one.
    noise: float = 0.25
    # A step that costs this share of a usual fixed cost is accepted about one time in three. The
    # share falls from the first to the second over a cycle of so many steps.
    hottest: float = 0.25
    coolest: float = 0.03
    steps_per_cycle: int = 1500


@dataclass(frozen=True)
class RecombinationParameters:
    """The exact search between two parents."""

    nodes: int = 40
    # So many choices are free at first, beyond those in which the parents differ. That number is
    # then kept about as large as the nodes can search.
    extra_free: float = 12.0
    growth: float = 1.3
    shrinkage: float = 0.85
    # Beside the reduced costs, as shares of the gap; it makes each neighbourhood a different one.
    noise: float = 0.3


@dataclass(frozen=True)
class FrontParameters:
    """The search for a front."""

    # A gap is this often tried with a genome from anywhere on the front, which may be better there.
    far_genome_rate: float = 0.3
    # The ends of the front divide this share of the time left: all later plans derive from
    # theirs, and from their cuts. Each later search may take the second share.
    ends_share: float = 0.8
    search_share: float = 0.06
    # The score of a genome without a plan, where the front's ends are at 0 and 1.
    without_plan: float = 1e6
    # A larger archive slows every comparison.
    largest_archive: int = 5000
    # Rounds of cuts that refine the amounts of one individual.
    rounds_of_cuts: int = 6
    # Integer recourse is dear, so plans of one genome keep this share of an even spacing apart.
    least_spacing: float = 0.4


LOCAL_SEARCH, RUIN_AND_RECREATE = LocalSearchParameters(), RuinAndRecreateParameters()
RECOMBINATION, FRONT = RecombinationParameters(), FrontParameters()
