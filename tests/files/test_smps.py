import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.linear_solver.python import model_builder
from support import MODELS, SHARED, cli, tiny

import chainhedge as ch

# Order X, a whole number up to 10, at 1 each. Then cover a demand of 4 with X and with Y, at 3.
CORE = """NAME          SHOP
ROWS
 N  COST
 L  ROOM
 G  NEED
COLUMNS
    M1        'MARKER'                 'INTORG'
    X         COST               1.0   ROOM               1.0
    X         NEED               1.0
    M2        'MARKER'                 'INTEND'
    Y         COST               3.0   NEED               1.0
RHS
    RHS       ROOM              10.0   NEED               4.0
BOUNDS
 UP BND       X                 20.0
ENDATA
"""
TIME = """TIME          SHOP
PERIODS
    X         ROOM                     ONE
    Y         NEED                     TWO
ENDATA
"""
INDEP = """STOCH         SHOP
INDEP         DISCRETE
    RHS       NEED               2.0   TWO                0.5
    RHS       NEED               6.5   TWO                0.5
ENDATA
"""
BLOCKS = """STOCH SHOP
BLOCKS DISCRETE
 BL B TWO 0.5
 RHS NEED 2
 Y COST 0.5
 BL B TWO 0.5
 RHS NEED 6.5
INDEP DISCRETE
 X NEED 1 0.5
 X NEED 0.5 0.5
ENDATA
"""
SCENARIOS = """STOCH SHOP
SCENARIOS DISCRETE
 SC A ROOT 0.75 TWO
 X NEED 2
 SC B A 0.25 TWO
 RHS NEED 8
 Y COST 1
ENDATA
"""


def written(folder, core=CORE, time=TIME, stoch=INDEP):
    for suffix, text in (("cor", core), ("tim", time), ("sto", stoch)):
        (folder / f"shop.{suffix}").write_text(text)
    return folder / "shop.cor"


@pytest.mark.parametrize("method", ["mip", "benders"])
@pytest.mark.parametrize(
    ("stoch", "scenarios", "optimum"),
    [(INDEP, 2, 6 + 0.5 * 3 * 0.5), (BLOCKS, 4, 0.5 * 4.25), (SCENARIOS, 2, 2 + 0.25 * 4)],
)
def test_each_section_by_hand(tmp_path, stoch, scenarios, optimum, method):
    problem = ch.load(written(tmp_path, stoch=stoch))
    assert problem.sizes()["scenarios"] == scenarios
    assert ch.solve(problem, method=method).objective == pytest.approx(optimum)


def test_a_range_gives_a_row_its_other_side(tmp_path):
    core = CORE.replace("BOUNDS", "RANGES\n    RNG       ROOM               2.0\nBOUNDS")
    assert ch.solve(ch.load(written(tmp_path, core))).objective == pytest.approx(8)


def test_the_fixed_layout_allows_spaces_in_names(tmp_path):
    texts = (text.replace("NEED", "N ED").replace("X   ", "X 1 ") for text in (CORE, TIME, INDEP))
    result = ch.solve(ch.load(written(tmp_path, *texts)))
    assert result.plan.rows("variables") == [{"variable": "X 1", "label": "", "value": 6}]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"time": TIME.replace("ENDATA", " Y NEED THREE\nENDATA")}, "3 stages"),
        ({"stoch": INDEP.replace("DISCRETE", "NORMAL")}, "NORMAL"),
        ({"stoch": INDEP.replace("INDEP", "CHANCE")}, "CHANCE"),
        ({"stoch": INDEP.replace("0.5", "0.4")}, "add up to 0.8"),
        ({"stoch": INDEP.replace("NEED", "ROOM")}, "first stage"),
        ({"core": CORE.replace("BOUNDS", "QUADOBJ")}, "QUADOBJ"),
        ({"core": CORE.replace(" UP", " SC")}, "bound type SC"),
        ({"core": CORE.replace("ENDATA", "")}, "cut short"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, change, named):
    with pytest.raises(ch.InputError, match=named):
        ch.load(written(tmp_path, **change))


@given(st.data())
def test_a_damaged_file_is_read_or_refused_cleanly(tmp_path_factory, data):
    texts = [CORE, TIME, data.draw(st.sampled_from([INDEP, BLOCKS, SCENARIOS]))]
    which = data.draw(st.integers(0, 2))
    words = texts[which].replace("\n", " \n").split(" ")
    place = data.draw(st.sampled_from([at for at, word in enumerate(words) if word]))
    words[place] = data.draw(
        st.sampled_from(["", "\n", "nan", "-1", "1e999", "RHS", "X", "Y", "COST", "ü"])
    )
    texts[which] = " ".join(words)
    try:
        problem = ch.load(written(tmp_path_factory.mktemp("smps"), *texts))
    except ch.InputError as error:
        assert "shop" in str(error)
    else:
        assert ch.solve(problem, generations=1).status in ("optimal", "infeasible", "unbounded")


def published():
    if not SHARED.is_dir():
        return []
    with (SHARED / "public/smps/optima.csv").open() as file:
        return [(row["file"], float(row["value"])) for row in csv.DictReader(file)]


@pytest.mark.parametrize(("name", "optimum"), published())
def test_published_optima(name, optimum):
    method = "mip" if name.startswith("sslp") else "benders"
    result = ch.solve(ch.load(SHARED / "public/smps" / name), method=method, time_limit=120)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


def test_too_many_scenarios_to_list_can_be_sampled(shared):
    refused = cli("solve", shared / "public/smps/20.cor")
    assert refused.returncode == 2
    assert "2^40" in refused.stderr
    assert "--sample N" in refused.stderr
    assert ch.load(shared / "public/smps/20.cor", sample=7).sizes()["scenarios"] == 7


@pytest.mark.parametrize("objective", ["mean + 2*cvar(tail=0.3)", "worst", "service"])
@pytest.mark.parametrize("model", MODELS)
def test_an_exported_model_has_the_same_optimum(tmp_path, model, objective):
    problem, read, solver = tiny(model, 1), model_builder.Model(), model_builder.Solver("scip")
    ch.export_mps(problem, tmp_path / "whole.mps", objective)
    assert read.import_from_mps_file(str(tmp_path / "whole.mps"))
    assert solver.solve(read) == model_builder.SolveStatus.OPTIMAL
    ours = ch.solve(problem, objective, gap=1e-6, workers=1).objective
    assert abs(solver.objective_value) == pytest.approx(ours, rel=1e-4)
