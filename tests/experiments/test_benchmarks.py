import pytest
from scipy.optimize import LinearConstraint, milp
from support import cli, cli_json, enumerated_optimum, tiny, tiny_tables, write_folder

import chainhedge as ch
from chainhedge.experiments.benchmarks.harness import rows_in
from chainhedge.experiments.benchmarks.netdes import KEPT_PLANS
from chainhedge.files.plans import read_start


@pytest.mark.slow
def test_a_suite_says_which_targets_are_met_and_which_are_not(tmp_path):
    write_folder(tiny_tables("portfolio"), tmp_path / "cases/tiny")
    optimum = enumerated_optimum(tiny("portfolio"))
    (tmp_path / "cases/optima.csv").write_text(
        f"case,objective,optimum\ntiny,mean,{optimum}\ntiny,worst,1\n"
    )
    rows = cli_json("benchmark", tmp_path, "--suite", "cases")["tables"]["cases"]
    assert [row["holds"] for row in rows] == [True] * 3 + [False] * 3


def test_missing_data_is_named(tmp_path):
    done = cli("benchmark", tmp_path, "--suite", "smps")
    assert done.returncode == 2
    assert "optima.csv" in done.stderr


@pytest.mark.slow
def test_the_kept_capacity_plan_costs_what_is_listed_by_scipy(shared):
    folder = shared / "public/two-stage"
    [kept] = rows_in(KEPT_PLANS.with_name("two_stage_plans.csv"))
    problem, pairs = (
        ch.load(folder / kept["file"]),
        (each.split("=") for each in kept["plan"].split()),
    )
    plan = read_start(
        problem, {"variables": [{"variable": name, "value": float(value)} for name, value in pairs]}
    ).plan
    cost = problem.first_stage.cost @ plan
    for blocks in problem.blocks:
        own = blocks.program(0, plan)
        rows = LinearConstraint(own.matrix, own.row_lower, own.row_upper)
        found = milp(
            own.cost,
            constraints=rows,
            integrality=own.step,
            bounds=(own.lower, own.upper),
            options={"mip_rel_gap": 0},
        )
        assert len(blocks) == 1
        cost += problem.scenarios.probability[blocks.state[0]] * found.fun
    assert cost == pytest.approx(float(kept["cost"]), abs=1e-4)
    assert cost < next(
        float(row["value"]) for row in rows_in(folder / "optima.csv") if row["file"] == kept["file"]
    )
