import pytest
from support import MODELS

import chainhedge as ch


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow(model=["supply-chain", "facility"])
def test_reduction_keeps_the_worst_scenario_and_reports_the_true_change(model):
    problem, objective = ch.generate(model), "0.5*mean + 0.5*cvar(tail=0.1)"
    count = len(problem.scenarios) // 2 + 1
    reduced, study = ch.reduce_scenarios(problem, count, generations=2)
    assert len(reduced.scenarios) == count
    assert reduced.scenarios.probability.sum() == pytest.approx(1)
    plan = ch.solve(problem, objective, method="ga", generations=2)
    few = ch.evaluate(reduced, plan, objective)
    assert few.measures["worst"] == pytest.approx(plan.measures["worst"], rel=0.01)
    assert few.measures["mean"] / plan.measures["mean"] - 1 == pytest.approx(
        study.figures["change"]["mean"], abs=0.01
    )


def test_only_models_with_disruption_probabilities_can_be_sampled():
    with pytest.raises(ch.InputError, match="only be reduced"):
        ch.sample_scenarios(ch.generate("facility"), 10)
