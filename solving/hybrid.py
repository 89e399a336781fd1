"""The hybrid: the genetic search and Benders' tree take turns, on one pool of cuts."""

from chainhedge.core.arrays import INF
from chainhedge.core.run import Run
from chainhedge.exact.benders import Benders
from chainhedge.exact.decomposition import Decomposition
from chainhedge.heuristics.genetic import GeneticSearch
from chainhedge.heuristics.parameters import Genetic
from chainhedge.solving.parameters import Turns


def take_turns(decomposition: Decomposition, genetic: Genetic, turns: Turns) -> None:
    """Go on until there is a reason to stop. Raises `StoppedError` if that reason is time."""
    run = decomposition.run
    run.proves = genetic.proof
    search = GeneticSearch(decomposition, genetic)
    benders = Benders(decomposition, splits_threshold=turns.splits_threshold)
    patience = genetic.patience or (turns.patience if genetic.proof else INF)
    while turns.seeks_proof and benders.is_plunging:
        benders.branch(1)
    search.start()
    idle = 0
    for _ in run.rounds():
        evaluations = run.budget.pace.evaluations
        if genetic.proof:
            with run.operator("tree"):
                benders.branch(_nodes_due(run, search.stalled, benders, turns))
            if benders.tree.exhausted:
                return run.finish("exhausted")
        if turns.seeks_proof:
            spare = run.gap <= turns.narrow_gap and search.stalled > 0
            benders.review(may_hand_over=spare or not len(decomposition.problem.choices))
        if not run.closed:
            search.next_generation()
        run.budget.check()
        # A limit on evaluations is never reached by a search that meets no new genomes.
        idle = idle + 1 if evaluations == run.budget.pace.evaluations and not genetic.proof else 0
        patient = turns.seeks_proof or search.stalled < patience or run.incumbent is None
        if not patient or idle == turns.most_idle:
            return run.finish("stalled")
    return None


def _nodes_due(run: Run, stalled: int, benders: Benders, turns: Turns) -> int:
    one_round = benders.parameters.nodes_per_round
    if run.incumbent is None:
        return one_round
    if run.gap > turns.hopeless_gap and benders.nodes > one_round:
        return min(2 + 2 * stalled, one_round)
    return one_round * min(stalled, turns.most_stalled) ** 2 or one_round // 10
