import csv
import textwrap

import pytest
from hypothesis import given, strategies as st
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


def test_the_fixed_layout_keeps_a_number_that_overruns_its_field(tmp_path):
    core = CORE.replace("4.0", "4.0e1")
    texts = (text.replace("Y   ", "Y 1 ") for text in (core, TIME, "STOCH\nENDATA"))
    assert ch.solve(ch.load(written(tmp_path, *texts))).objective == pytest.approx(10 + 3 * 30)


@pytest.mark.parametrize(("stoch", "optimum"), [(INDEP, 6.75), (BLOCKS, 2.125), (SCENARIOS, 3)])
def test_section_names_may_be_indented(tmp_path, stoch, optimum):
    core = "* A remark\n" + CORE.replace("RHS\n", "RHS RHS\n")
    texts = (textwrap.indent(text, "  ") for text in (core, TIME, stoch))
    assert ch.solve(ch.load(written(tmp_path, *texts))).objective == pytest.approx(optimum)


@pytest.mark.parametrize("name", ["NAME", "RHS", "ROWS", "TIME", "PERIODS", "INDEP", "NODES"])
def test_a_column_may_be_named_like_a_section(tmp_path, name):
    texts = (text.replace(" RHS ", " B ") for text in (CORE, TIME, SCENARIOS))
    core, time, stoch = (text.replace(" Y ", f" {name} ") for text in texts)
    assert ch.solve(ch.load(written(tmp_path, core, time, stoch))).objective == pytest.approx(3)


TWO_SETS = CORE.replace(
    "BOUNDS\n UP BND       X                 20.0\n",
    " B2 ROOM 1\nRANGES\n R1 ROOM 9\n R2 ROOM 0\nBOUNDS\n UP BND X 5\n UP BND2 X 9\n BV BND3 Y\n",
)


def test_only_the_first_set_of_each_section_counts(tmp_path):
    result = ch.solve(ch.load(written(tmp_path, TWO_SETS)))
    assert result.objective == pytest.approx(5 + 0.5 * 3 * 1.5)
    assert list(result.notes)[-3:] == [
        "shop.cor: only the first RHS set counts, which is RHS; ignored: B2",
        "shop.cor: only the first RANGES set counts, which is R1; ignored: R2",
        "shop.cor: only the first BOUNDS set counts, which is BND; ignored: BND2 and BND3",
    ]


@pytest.mark.parametrize(
    ("entry", "named"),
    [
        ("B2 NEED", "RHS set B2 is ignored"),
        ("UP BND2 Y", "BOUNDS set BND2 is ignored"),
        ("R2 NEED", "random RANGES"),
    ],
)
def test_randomness_in_an_ignored_set_is_refused(tmp_path, entry, named):
    stoch = INDEP.replace("RHS       NEED", entry)
    with pytest.raises(ch.InputError, match=f"shop.sto, row 3.*{named}"):
        ch.load(written(tmp_path, TWO_SETS, stoch=stoch))


@pytest.mark.parametrize(
    ("bound", "optimum", "noted"),
    [("", 1 + 3 * 3.25, True), (" PL BND X\n", 6.75, False), (" LO BND X 1\n", 6.75, False)],
)
def test_an_integer_column_with_no_bounds_is_binary(tmp_path, bound, optimum, noted):
    problem = ch.load(
        written(tmp_path, CORE.replace(" UP BND       X                 20.0\n", bound))
    )
    assert ch.solve(problem).objective == pytest.approx(optimum)
    assert ["binary" in note and "'PL BND X'" in note for note in problem.notes] == [True] * noted


def test_rounded_probabilities_are_rescaled_and_keep_the_mean_as_written(tmp_path):
    core = CORE.replace("BOUNDS", " RHS COST -100\nBOUNDS")
    problem = ch.load(written(tmp_path, core, stoch=INDEP.replace("0.5", "0.49")))
    assert problem.scenarios.probability.tolist() == [0.5, 0.5]
    assert ch.solve(problem).objective == pytest.approx(100 + 6 + 0.49 * 3 * 0.5)
    [note] = problem.notes
    assert "row 3 on adds up to 0.98." in note


def test_a_random_entry_may_be_absent_from_the_core_or_become_zero(tmp_path):
    core = CORE.replace("    X         NEED               1.0\n", "")
    stoch = "STOCH\nINDEP DISCRETE\n X NEED 2 0.5\n X NEED 0 0.5\nENDATA\n"
    assert ch.solve(ch.load(written(tmp_path, core, stoch=stoch))).objective == pytest.approx(2 + 6)


def test_bounds_that_cross_in_a_scenario_are_left_to_the_solver(tmp_path):
    core = CORE.replace("ENDATA", " LO BND Y 3\nENDATA")
    problem = ch.load(written(tmp_path, core, stoch=INDEP.replace("RHS       NEED", "UP BND Y")))
    [blocks] = problem.blocks
    assert (blocks.lower.tolist(), blocks.upper.tolist()) == ([3], [[2], [6.5]])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"time": TIME.replace("ENDATA", " Y NEED THREE\nENDATA")}, "3 stages"),
        ({"stoch": INDEP.replace("DISCRETE", "NORMAL")}, "NORMAL"),
        ({"stoch": INDEP.replace("INDEP", "CHANCE")}, "CHANCE"),
        ({"stoch": INDEP.replace("0.5", "0.489")}, "row 3.*add up to 0.978"),
        ({"stoch": INDEP.replace("INDEP", " CHANCE")}, "section CHANCE"),
        ({"core": CORE.replace("ROWS", "OBJSENSE\n BEST\nROWS")}, "MIN or MAX"),
        ({"core": CORE.replace("BOUNDS", " RHS NEED\nBOUNDS")}, "row 14.*number is missing"),
        ({"core": CORE.replace("4.0", "1e30")}, "row 13.*infinite right-hand side"),
        ({"time": "TIME\nPERIODS\n A\n B\nCOLUMNS\n Y B\n Z B\nENDATA"}, "row 7.*from the core"),
        ({"stoch": INDEP.replace("NEED", "ROOM")}, "first stage"),
        ({"core": CORE.replace("BOUNDS", "QUADOBJ")}, "QUADOBJ"),
        ({"core": CORE.replace(" UP", " SC")}, "bound type SC"),
        ({"core": CORE.replace("ENDATA", "")}, "cut short"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, change, named):
    with pytest.raises(ch.InputError, match=named):
        ch.load(written(tmp_path, **change))


def test_a_profit_is_unbounded_as_a_cost_until_the_file_says_to_maximise(tmp_path):
    core = CORE.replace("COST               ", "COST              -")
    core = core.replace("BOUNDS", " RHS COST 7\nBOUNDS")
    stoch = BLOCKS.replace("COST 0.5", "COST -0.5")
    result = ch.solve(ch.load(written(tmp_path, core, stoch=stoch)))
    assert result.status == "unbounded"
    assert "OBJSENSE MAX" in result.reason
    core = core.replace("ROWS", "OBJSENSE\n MAX\nROWS")
    result = ch.solve(ch.load(written(tmp_path, core, stoch=stoch)))
    assert result.objective == pytest.approx(7 + 0.5 * 4.25)
    assert any("every cost here is its negative" in note for note in result.notes)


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
        optima = {row["file"]: float(row["value"]) for row in csv.DictReader(file)}
    # The slowest is left to the benchmark.
    return [each for each in optima.items() if each[0] != "sslp_5_25_50.smps"]


@pytest.mark.parametrize(("name", "optimum"), published())
def test_published_optima(name, optimum):
    method = "mip" if name.startswith("sslp") else "benders"
    result = ch.solve(ch.load(SHARED / "public/smps" / name), method=method, time_limit=120)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


def test_the_published_two_stage_files_load(shared):
    with (shared / "public/two-stage/optima.csv").open() as file:
        known = list(csv.DictReader(file))
    assert known
    for row in known:
        count = float(row["scenarios"])
        sample = 5 if count > 2000 else None
        problem = ch.load(shared / "public/two-stage" / row["file"], sample=sample)
        assert len(problem.scenarios) == (sample or count)


@pytest.mark.parametrize(
    ("name", "optimum"), [("airlift/randgen.smps", 250262), ("stocfor/stocfor1.smps", -41132)]
)
def test_published_files_that_bend_the_format(shared, name, optimum):
    result = ch.solve(ch.load(shared / "public/two-stage" / name), method="mip")
    assert result.objective == pytest.approx(optimum, rel=1e-5)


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
