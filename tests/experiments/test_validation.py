import numpy as np
import pytest
from support import rows, tiny

import chainhedge as ch


class Newsvendor(ch.CustomProblem):
    """Demand is uniform on 0 to 100, so ordering q costs q + 0.02 (100 - q)², least at 75."""

    def list_scenarios(self):
        return [ch.Scenario("low", 0.5, 30.0), ch.Scenario("high", 0.5, 60.0)]

    def draw_scenario(self, rng):
        return rng.uniform(0, 100)

    def state_plan(self, stage):
        stage.variables("order", cost=1, upper=100)

    def state_recourse(self, stage, demand):
        stage.require("demand", stage["order"] + stage.variables("short", cost=4) >= demand)


@pytest.mark.slow
def test_the_intervals_cover_the_true_values_at_about_their_rate():
    plan = {"variables": [{"variable": "order", "value": 60}]}
    found = [
        ch.validate(
            Newsvendor(), plan, fresh=60, batches=4, confidence=0.8, seed=seed, generations=0
        ).figures
        for seed in range(30)
    ]
    cost, gap = 60 + 0.02 * 40**2, 0.02 * (40**2 - 25**2) - 15
    low, high = np.array([each["cost_interval"] for each in found]).T
    # Of 30 draws at 80%, between 19 and 28 hit in 98 cases of 100. The gap's is conservative.
    assert 19 <= ((low <= cost) & (cost <= high)).sum() <= 28
    assert sum(gap <= each["optimality_gap_interval"][1] for each in found) >= 21


def test_the_rate_of_failure_on_other_scenarios():
    def facility(*demands):
        return ch.from_tables(
            {
                "settings": {"model": "facility"},
                "sites": rows("site fixed_cost capacity", ("A", 1, 10), ("B", 5, 10)),
                "lanes": rows("origin destination cost", ("A", "x", 1), ("B", "x", 1)),
                "demand": rows("scenario customer quantity", *((f"W{d}", "x", d) for d in demands)),
            }
        )

    found = ch.validate(facility(5, 6), scenarios=facility(2, 4, 9, 15)).figures
    assert (found["infeasible_rate"], found["cost"]) == pytest.approx((0.25, 6))
    assert found["infeasible_rate_interval"][0] < 0.25 < found["infeasible_rate_interval"][1]


@pytest.mark.parametrize("model", ["portfolio", "resilience"])
def test_fresh_failures_are_drawn_where_the_model_has_their_probabilities(model):
    study = ch.validate(
        tiny(model), objective="cvar(tail=0.2)", fresh=200, batches=2, generations=1
    )
    low, high = study.figures["cost_interval"]
    assert "200 fresh scenarios" in study.summary
    assert low < study.figures["cost"] < high


def test_other_models_hold_scenarios_out():
    assert "5 held-out scenarios" in ch.validate(ch.generate("facility"), generations=1).summary
