"""What is saved and printed, short of a browser."""

import csv
import json
import math
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from support import MODELS, ROOT, tiny, tiny_tables
from typer.testing import CliRunner

import chainhedge as ch
from chainhedge import summary
from chainhedge.cli import solving, terminal
from chainhedge.cli.main import app
from chainhedge.core.schema import FORMAT
from chainhedge.core.sheets import Tables
from chainhedge.report.placement import fitted, interpolated

RISK = "0.5*mean + 0.5*cvar(tail=0.2)"
QUICK = {"generations": 2, "workers": 1}
NAMES = ["<b>A&B</b></script>", "[red]x", "=1+1", "007"]


@pytest.fixture(scope="module")
def solved():
    return {model: ch.solve(tiny(model), RISK, method="ga", **QUICK) for model in MODELS}


def sheets(folder):
    book = openpyxl.load_workbook(folder / "result.xlsx")
    return {sheet.title: list(sheet.values) for sheet in book}


def study(tables, **figures):
    return ch.Study(
        model="portfolio",
        fingerprint="",
        method="reproduce",
        stop_reason="complete",
        seconds=1,
        summary="What was found.",
        tables=Tables(tables),
        figures=figures,
    )


def places(result, names):
    spread = np.linspace(0, 9, len(names))
    located = {"location": names, "latitude": [*(40 + spread % 4)], "longitude": [*spread]}
    return replace(result, tables=Tables(result.tables.columns | {"locations": located}))


@pytest.mark.parametrize("model", MODELS)
def test_the_workbook_is_a_plan(model, solved, tmp_path):
    result = solved[model]
    result.save(tmp_path)
    book = sheets(tmp_path)
    assert list(book) == ["summary", *result.plan, *result.tables]
    facts = dict(book["summary"])
    assert (facts["Format"], facts["Objective"]) == (FORMAT, result.objective)
    again = ch.evaluate(tiny(model), tmp_path / "result.xlsx", RISK, workers=1)
    assert again.plan == result.plan


def test_the_plots_of_a_supply_chain_show_today_and_the_proposal(solved):
    result = solved["supply-chain"]
    plots, risks = result.plots(), result.tables["exposure"]
    before, after = plots["exposure"].data
    assert (sorted(before.x), sorted(after.x)) == (
        sorted(risks["exposure_today"]),
        sorted(risks["exposure"]),
    )
    for curve, table in zip(
        plots["exceedance"].data, ("today_scenarios", "scenarios"), strict=True
    ):
        years = result.tables[table]
        chances = [years["probability"][years["total_cost"] >= cost].sum() for cost in curve.x]
        assert list(curve.y) == pytest.approx(chances)
        assert curve.y[0] == pytest.approx(1)
    assert {"survival", "flows", "capacity", "cost to serve"} <= set(plots)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "supply-chain"])
def test_the_plots_show_the_results_own_figures(model, solved):
    result = solved[model]
    plots = result.plots()
    assert sum(plots["costs"].data[0].x) == pytest.approx(result.measures["mean"])
    below, beyond, _, *lines = plots["distribution"].data
    assert sum(below.y) + sum(beyond.y) == pytest.approx(1)
    assert sum(beyond.y) <= 0.2
    assert [line.x[0] for line in lines] == [result.measures[k] for k in ("mean", "var", "cvar")]
    assert plots["progress"].data[0].y[-1] == pytest.approx(result.objective)
    assert ("routes" if model == "green-routing" else "flows") in plots
    assert any(name.endswith("_dependency") for name in plots)


@pytest.mark.parametrize("model", ["facility", "network", "portfolio"])
def test_the_diagram_accounts_for_all_demand(model, solved):
    [diagram] = solved[model].plots()["flows"].data
    link = diagram.link
    arrived = sum(
        q for end, q in zip(link.target, link.value, strict=True) if end not in link.source
    )
    scenarios = solved[model].tables.rows("scenarios")
    opening = max(scenarios, key=lambda row: (row["probability"] > 0.5, row["total_cost"]))
    assert arrived == pytest.approx(opening["demand"], rel=1e-5)


def test_coordinates_give_a_map_and_the_diagram_stays_while_some_are_missing(solved):
    whole = places(solved["facility"], [*"ABCDwxyz"]).plots()
    assert "flows" not in whole
    [customers] = (trace for trace in whole["map"].data if trace.name == "Customers")
    assert dict(zip(customers.text, customers.x, strict=True))["z"] == 9
    assert {"map", "flows"} <= set(places(solved["facility"], [*"wxyz"]).plots())


@pytest.mark.parametrize("model", ["portfolio", "resilience"])
def test_suppliers_with_coordinates_are_on_a_map(model):
    located = [{"location": n, "latitude": i, "longitude": i} for i, n in enumerate("ABCD")]
    tables = tiny_tables(model)
    problem = ch.from_tables(tables | {"locations": located[: len(tables["suppliers"])]})
    assert "map" in ch.solve(problem, RISK, method="ga", **QUICK).plots()


def test_a_layout_without_coordinates_keeps_road_distances():
    corners = {"a": (0, 0), "b": (4, 0), "c": (4, 3), "d": (0, 3)}
    roads = {(a, b): math.dist(corners[a], corners[b]) for a in corners for b in corners if a < b}
    drawn = fitted(list(corners), roads)
    for (a, b), length in roads.items():
        assert math.dist(drawn[a], drawn[b]) == pytest.approx(length / 5, abs=0.01)


def test_a_junction_without_coordinates_lies_amid_its_neighbours():
    known = {"a": (0.0, 0.0), "b": (4.0, 2.0)}
    assert interpolated([*"abj"], known, [("a", "j"), ("j", "b")]) == known | {"j": (2, 1)}
    assert interpolated([*"abj"], known, [("a", "j")]) is None


def test_a_long_table_is_left_to_its_csv_and_the_summary_says_so(tmp_path):
    study({"long": {"n": list(range(50_000))}, "Summary": {"n": [1]}}).save(tmp_path)
    book = sheets(tmp_path)
    assert list(book) == ["summary", "Summary 2"]
    assert ("Left out", "long has 50,000 rows; see long.csv") in book["summary"]
    assert "The first 500 of 50,000 rows" in (tmp_path / "report.html").read_text("utf-8")


def test_a_result_without_a_plan_says_why(tmp_path):
    tables = tiny_tables("facility") | {"settings": {"model": "facility"}}
    result = ch.evaluate(ch.from_tables(tables), {"sites": [{"site": "A"}]}, workers=1)
    result.save(tmp_path)
    assert result.reason in (tmp_path / "report.html").read_text("utf-8")
    assert result.plots() == {}


def test_a_study_lays_out_its_own_sections(tmp_path):
    tables = {
        "claims": {"claim": ["rises", "falls"], "holds": [True, False]},
        "curve": {"tail": [0.5, 0.1, 0.1], "draw": ["p", "p", "q"], "cost": [1.0, 2.0, 4.0]},
        "hidden": {"secret": ["unlisted"]},
    }
    line = {"title": "L", "table": "curve", "x": "tail", "y": ["cost"], "by": "draw", "log_x": True}
    charts = [line | {"kind": "line"}, line | {"title": "B", "kind": "bar", "by": None}]
    found = study(
        tables,
        sections=[
            {"title": "Second", "text": "Words.", "tables": ["claims"], "charts": []},
            {"title": "First", "text": "", "tables": [], "charts": charts},
        ],
    )
    found.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == ["Second", "First"]
    assert re.findall(r'<td>(\w+)<td><b class="(\w+)"', page) == [
        ("rises", "holds"),
        ("falls", "fails"),
    ]
    assert "unlisted" not in page
    plots = found.plots()
    assert [(t.name, t.x, t.y) for t in plots["L"].data] == [
        ("p", (0.1, 0.5), (2, 1)),
        ("q", (0.1,), (4,)),
    ]
    assert plots["L"].layout.xaxis.type == "log"
    assert plots["B"].data[0].y == (1, 3)


def test_users_text_stays_text(tmp_path, capsys):
    tables = tiny_tables("portfolio")
    for row, name in zip(tables["suppliers"], NAMES, strict=True):
        row.update(supplier=name, capacity=sum(p["demand"] for p in tables["products"]) / 3.5)
    problem = ch.from_tables(tables)
    result = ch.solve(problem, method="ga", **QUICK)
    result.save(tmp_path)

    terminal.show_solution(result)
    printed = capsys.readouterr().out
    assert all(f"\n{name} " in printed for name in NAMES)
    cells = openpyxl.load_workbook(tmp_path / "result.xlsx")["orders"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NAMES}
    for path in tmp_path.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]
    for saved in ("orders.csv", "result.xlsx", "result.json"):
        assert ch.evaluate(problem, tmp_path / saved, workers=1).plan == result.plan
    assert "<td>&lt;b&gt;A&amp;B&lt;/b&gt;&lt;/script&gt;<td" in result._repr_html_()


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1234.5, 7.25, None], ["1,234.50", "7.25", "-"]),
        ([3.0, 12.0], ["3", "12"]),
        ([250_000.4, 0.0312, math.inf], ["250,000", "0.0312", "infinite"]),
        ([-1e-12, 5.5], ["0.0", "5.5"]),
    ],
)
def test_a_column_shares_its_decimals_and_hides_no_small_number(values, texts):
    assert summary.aligned(values) == texts


def test_a_wide_table_fits_the_terminal_with_its_numbers_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    columns = {"name": ["first"]} | {f"measure_{n}": [1_234_567 + n] for n in range(12)}
    terminal.show_table("Wide", columns | {"remark": ["many words " * 20]})
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert all(f"{1_234_567 + n:,}" in printed for n in range(12))
    assert printed.count("many") == 20


def test_a_problem_of_your_own_has_a_report(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    from farmer import Farmer

    result = ch.solve(Farmer(), gap=1e-7, workers=1)
    result.save(tmp_path)
    assert "brings back 217,290" in (tmp_path / "report.html").read_text("utf-8")
    assert ("acres", "beets", pytest.approx(250)) in sheets(tmp_path)["variables"]


def test_the_demo_leaves_a_report_with_a_tail_and_says_where(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(solving.DEMO_SECONDS, "mip", 0.5)
    done = CliRunner().invoke(app, ["demo"], env={"COLUMNS": "80"})
    assert done.exit_code == 0, done.output
    assert f"chainhedge-demo{os.sep}report.html" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    folder = tmp_path / "chainhedge-demo"
    measures = json.loads((folder / "result.json").read_text("utf-8"))["measures"]
    assert measures["cvar"] > 1.05 * measures["mean"]
    assert [row[0] for row in sheets(folder)["methods"]] == ["method", "ga", "mip"]


def test_the_demo_turns_to_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "chainhedge-demo").write_text("a file is in the way")
    folder = solving.demo_folder()
    assert folder.is_dir()
    assert folder.parent == tmp_path


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-P", "-m", "chainhedge", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "chainhedge.summary" in imports
    assert not re.findall(r"\| +(plotly|pandas|ortools|scipy|xlsxwriter|pymoo|deap)\b", imports)
