"""The farmer of Birge and Louveaux: how many acres of each crop, before the yields are known?"""

import numpy as np

import chainhedge as ch

CROPS = ["wheat", "corn", "beets"]
USUAL_YIELD = np.array([2.5, 3.0, 20.0])


class Farmer(ch.CustomProblem):
    """Costs are positive, so the profit is the objective's negative."""

    def list_scenarios(self) -> list[ch.Scenario]:
        weather = {"bad": 0.8, "usual": 1.0, "good": 1.2}
        return [ch.Scenario(name, 1 / 3, factor * USUAL_YIELD) for name, factor in weather.items()]

    def state_plan(self, stage: ch.Stage) -> None:
        acres = stage.variables("acres", CROPS, cost=[150, 230, 260])
        stage.require("land", acres.sum() <= 500)

    def state_recourse(self, stage: ch.Stage, tons_per_acre: np.ndarray) -> None:
        bought = stage.variables("bought", CROPS, cost=[238, 210, 0], upper=[np.inf, np.inf, 0])
        sold = stage.variables("sold", CROPS, cost=[-170, -150, -36], upper=[np.inf, np.inf, 6000])
        dumped = stage.variables("sold over quota", CROPS, cost=[0, 0, -10])
        kept = tons_per_acre * stage["acres"] + bought - sold - dumped
        stage.require("cattle feed", kept >= [200, 240, 0])


if __name__ == "__main__":
    result = ch.solve(Farmer(), gap=1e-7)
    print(result.decision, f"The expected profit is {-result.measures['mean']:,.0f}.")
    print(ch.value(Farmer()).summary)
