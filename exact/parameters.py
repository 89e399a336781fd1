"""The tuning of Benders' method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BendersParameters:
    """Each value was set on the large benchmark instances."""

    # The root gives way after this share of the time, so that there is some left for plans.
    # Within this gap it gets twice that, since dives from an unfinished root go astray.
    root_share: float = 0.3
    nearly_solved: float = 0.005
    # Up to this many entries in a round of cuts, each scenario has a cost estimate of its own.
    # That needs fewer rounds, but beyond it the larger LP costs more than they save.
    multi_cut_entries: int = 1500
    # A master without integers is solved only at the root, so it can afford this many groups of
    # scenarios, as long as a round of their cuts has at most so many entries.
    groups: int = 50
    group_entries: int = 20_000
    # The cuts of a tree's root are sought this far from the inner point towards the master's.
    trailing_step: float = 0.2
    # The same for a plan without integers, at first. That step grows with each gain and shrinks
    # with each failure, down to the least.
    first_step: float = 0.3
    least_step: float = 0.05
    step_growth: float = 1.2
    step_shrinkage: float = 0.8
    # Of one round, this many states get a cut of their own, since more rows slow every later node.
    # The root has few solves and dear evaluations, so it takes more.
    single_cuts: int = 12
    single_cuts_at_root: int = 150
    # Amounts that take more steps than this get a trust region. That ends after so many steps, or
    # when it promises less than this share of the run's gap.
    plain_steps: int = 8
    region_steps: int = 40
    region_gain: float = 0.02
    # A whole plan has many optimal duals. Those of a point this far inwards give stronger cuts.
    inward_step: float = 1e-4
    # A small LP is quick: it takes this many feasibility cuts at once, returns a cut to the pool
    # once it has been slack for so many solves, and the pool keeps so many entries.
    feasibility_cuts: int = 30
    idle_solves: int = 12
    pool_entries: int = 600_000
    # Going on with a child keeps the LP warm. That pays in this lowest part of the gap.
    plunge: float = 0.3
    # One step of a dive rounds up the fractions within this much of the largest, but at most this
    # share of them, since each step costs a solve.
    dive_band: float = 0.12
    dive_stride: float = 0.3
    # Once all fractions are below this, the smallest are rounded down, if the model asks for that.
    dive_slight: float = 0.6
    # Between two dives, the tree gets this many nodes for each solve of the last one.
    nodes_per_dive_solve: float = 3.0
    # One round of the tree, which `generations` counts.
    nodes_per_round: int = 60
    # The tree is reviewed after this many nodes, and whenever they double. If this share of the
    # gap is still there, a MIP solver's cutting planes get a multiple of the time so far.
    first_review: int = 300
    stuck_share: float = 0.75
    mip_time_factor: float = 4.0
    # That solver starts from nothing each time, which pays only on a master this small.
    mip_columns: int = 1000
    mip_entries: int = 50_000
