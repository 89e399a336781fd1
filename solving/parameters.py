"""How the time is shared among the methods. The values were set on the large instances."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Turns:
    """How many nodes the tree gets between two generations of the genetic search.

    The longer a plan has stood, the likelier it is that the gap is the bound's.
    """

    # The rounds of the tree grow with the square of the stalled generations, up to this many.
    most_stalled: int
    # Whether the search goes on however long it has stalled, and lets a MIP solver take the master.
    seeks_proof: bool
    # Otherwise it ends after this many generations without a better plan. Without a tree it goes
    # on, unless this many bring no new genome.
    patience: int = 30
    most_idle: int = 1000
    # A gap that is still this wide after a round will not close, so the search keeps the time.
    hopeless_gap: float = 0.05
    # Only within this gap does a stalled search give its time up to the MIP solver.
    narrow_gap: float = 0.01
    # Whether the tree first branches on CVaR's threshold, which a short search cannot afford.
    splits_threshold: bool = True


FOR_PLAN = Turns(most_stalled=1, seeks_proof=False)
FOR_PROOF = Turns(most_stalled=4, seeks_proof=True)
FOR_FRONT = replace(FOR_PROOF, splits_threshold=False)


@dataclass(frozen=True)
class Shares:
    """The share of the time left that a step may take, and the most rounds where it has any."""

    # Evaluating the plan to start from.
    start: float = 0.3
    # Under limits: the solve without them; the search for a first plan that meets them; and, with
    # several, the solve itself, after which each is left out in turn.
    without_limits: float = 0.25
    meeting_limits: float = 0.5
    within_limits: float = 0.7
    # The best service, before the cheapest plan that gives it.
    service: float = 0.6
    # The search on averaged scenarios, which is many times quicker than the real one.
    coarse: float = 0.88
    coarse_rounds: int = 12
    # From so many recourse columns on, the search starts there; from fewer, the second process.
    coarse_columns: int = 2_000_000
    coarse_proof_columns: int = 300_000
    # A cap on costs, once its best plan pays it.
    paid_cap: float = 0.3
    # With integer recourse: the search before the MIP; within it, the relaxation; then, for each
    # plan, its scenario MIPs and the MIP for its amounts.
    search_before_mip: float = 0.4
    relaxation: float = 0.25
    relaxation_rounds: int = 15
    scenario_mips: float = 0.3
    amounts: float = 0.15
    # That search ends after this many plans in a row that were no better.
    patience: int = 12
    # Before dual decomposition, the relaxation only gives a first plan.
    relaxation_before_dual: float = 0.05
    # Each node of dual decomposition is followed by so many moves of the best plan's amounts, or by
    # one once so many in a row have failed. Where the MIP is small, it follows after so many nodes.
    moves_per_node: int = 8
    move_patience: int = 60
    nodes_before_mip: int = 12
    # Up to this many recourse columns, the MIP is likely to finish; and up to the second number
    # it may still beat dual decomposition.
    mip_columns: int = 20_000
    small_mip_columns: int = 6000
    # Before a small MIP races dual decomposition, it gets so many seconds alone, which most need.
    quick_mip: float = 3.0
    # With a model's own recourse: the search, before the best plan's recourse is refined; and
    # within the work on a closer bound, its floors.
    search_before_bound: float = 0.5
    tighter_blocks: float = 0.6
    # This share is kept for the best plan's scenario MIPs, which a search leaves unfinished.
    polish: float = 0.1
    # Up to this many, a second process solves the extensive form of a plan without integers.
    raced_columns: int = 100_000
    # With whole amounts, Benders' method gets this share, and more if its gap is then this narrow.
    # Otherwise so many steps of slope scaling come before fix-and-optimise.
    benders_trial: float = 0.05
    promising_gap: float = 0.05
    scaling_steps: int = 55
    # A plan without integers is first sought on samples, each this many times the one before. The
    # smallest has at least so many scenarios, and each takes at most this share of the time.
    sample_growth: int = 12
    least_sample: int = 40
    sample: float = 0.15
    # Most small problems are solved before a second process could start, so it waits (in seconds).
    head_start: float = 0.3


SHARES = Shares()
