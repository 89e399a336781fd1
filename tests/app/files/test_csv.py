import csv
import io
import random

import pandas as pd
import pytest
from hypothesis import given, strategies as st
from support import MODELS, rows, tiny, tiny_tables, write_folder

import chainhedge as ch
from chainhedge.files import grids, limits

SITES = "site,fixed_cost,capacity\n"
CLEAN = {
    "settings.csv": "setting,value\nmodel,facility\n",
    "sites.csv": SITES + "007,1200.5,40\nNA,900,30\nMüller & Söhne,2500,inf\n",
    "lanes.csv": "origin,destination,cost\n007,x,1.5\nNA,x,2\nMüller & Söhne,y,3\n",
    "demand.csv": "scenario,customer,quantity\ncalm,x,10\nrush,x,20\n,y,5\n",
}


def load(folder, encoding="utf-8", **changes):
    for name, text in (CLEAN | {f"{k}.csv": v for k, v in changes.items()}).items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return ch.load(folder)


def refusal(folder, **changes):
    with pytest.raises(ch.InputError) as caught:
        load(folder, **changes)
    return caught.value


def test_names_stay_text(tmp_path):
    assert load(tmp_path).tables.rows("sites") == rows(
        "site fixed_cost capacity",
        ("007", 1200.5, 40),
        ("NA", 900, 30),
        ("Müller & Söhne", 2500, float("inf")),
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert load(tmp_path, encoding).fingerprint == load(tmp_path).fingerprint


SAME_SITES = {
    "german": "Süd 2025;;;\r\n;;;\r\nSite;Fixed Cost;CAPACITY;\r\n007;1.200,50 €;40;\r\n;;;\r\n"
    "NA;900,- €;30;\r\nMüller & Söhne;2.500 €;1E+30;\r\n",
    "french": "sep=;\nsite;fixed-cost;capacity\n007;1\u202f200,5;40\nNA;900;30\n"
    "Müller & Söhne;2\xa0500;1e308",
    "american": 'capacity, site, FixedCost\n40, 007, "$1,200.50"\n30, NA, $900\n'
    'unlimited, Müller & Söhne, "$2,500"\n',
    "tabs, remarks": 'site\tfixed cost\tcapacity\tremark\nNA\t900\t30\t"two\nlines"\n'
    '007\t1200.5\t40\t12" pipe\n Mu\u0308ller\xa0& So\u0308hne\u200b\t2500\tinf\n',
    "pandas index": f",{SITES}0,007,1200.5,40\n1,NA,900,30\n2,Müller & Söhne,2500,inf\n",
    "totals on top": "Total,4600.5,70\n" + CLEAN["sites.csv"],
}


@pytest.mark.parametrize("style", SAME_SITES)
def test_a_table_as_people_save_it(tmp_path, style):
    assert load(tmp_path, sites=SAME_SITES[style]).fingerprint == load(tmp_path).fingerprint


@pytest.mark.parametrize("model", MODELS)
def test_a_whole_instance_from_a_german_spreadsheet(tmp_path, model):
    def cell(value):
        return repr(float(value)).replace(".", ",") if isinstance(value, float) else value

    tables = tiny_tables(model)
    tables["settings"] = rows("setting value", *tables["settings"].items())
    for name, table in tables.items():
        random.Random(0).shuffle(table)
        header = [label.replace("_", " ").title() for label in table[0]]
        lines = [["Planung Süd; Stand 01.02.2025"], [], [*header, "Bemerkung", ""]]
        lines += [[*map(cell, row.values()), "geprüft", ""] for row in table]
        with (tmp_path / f"{name.upper()}.CSV").open("w", encoding="cp1252", newline="") as file:
            csv.writer(file, delimiter=";").writerows(lines)
    assert ch.load(tmp_path).fingerprint == tiny(model).fingerprint


def test_a_mark_taken_from_other_tables_is_remarked_on(tmp_path):
    problem = load(
        tmp_path,
        sites="site;fixed_cost;capacity\nA;1.200;40\n",
        lanes="origin;destination;cost\nA;x;1,5\nA;y;2\n",
    )
    assert problem.tables.rows("sites")[0]["fixed_cost"] == 1200
    assert problem.notes == (
        "sites.csv: 1.200 is read as 1200, since other tables have decimal commas",
    )


def test_a_file_from_another_program_does_not_lend_its_mark(tmp_path):
    lanes = "origin;destination;cost\nA;x;1,5\nA;y;2\n"
    problem = load(tmp_path, sites=SITES + "A,1.200,40\n", lanes=lanes)
    assert problem.tables.rows("sites")[0]["fixed_cost"] == 1.2


WITH_REMARKS = "site,fixed_cost,capacity,remark\n"


@pytest.mark.parametrize(
    ("sites", "row", "cause"),
    [
        ("site;fixed_cost;capacity\n007;1,234;40\n", 2, "ambiguous"),
        ("site;fixed_cost;capacity\n007;1.234;4,5\nNA;2.5;3\n", 2, "ambiguous"),
        (SITES + "007,12,5,40\n", 2, "more cells than the header"),
        (WITH_REMARKS + "007,12,5,40,new\n", 2, "more cells than the header"),
        (WITH_REMARKS + "NA,9,30,\n007,12,5,40,\n", 3, "more cells than the header"),
        (WITH_REMARKS + '007,1,40,"old\nNA,9,30,new\n', 2, "never closed"),
        (WITH_REMARKS + '007,1,40,"\nNA,9,30,"\n', 2, "never closed"),
        ("007,1,40\n" + SITES + "NA,9,30\n", 1, "data above the header"),
        (SITES + "007,1,40\nNA,9,30\nGesamtergebnis,10,70\n", 4, "row of totals"),
        (SITES + "007,,40\n", 2, "a value is needed"),
        (SITES + "007,inf,40\n", 2, "must be at most"),
        ("site,fixed_cost,capacity,Capacity\n007,1,40,50\n", 1, "appears twice"),
        ("site,fixed_cots,capacity\n007,1,40\n", 1, "did you mean 'fixed_cots'"),
        (f"{SITES}Köln,1,2\n".encode() + "Müller,1,2\n".encode("cp1252"), 2, "not UTF-8"),
        (f"{SITES}Москва,1,2\n".encode("cp1251"), 2, "not UTF-8"),
        (b"PK\3\4\0\0", None, "not text"),
        ("", None, "no header row"),
    ],
)
def test_what_could_be_misread_is_refused_at_its_row(tmp_path, sites, row, cause):
    faults = refusal(tmp_path, sites=sites).faults
    assert ("sites.csv", row) in [(f.source, f.row) for f in faults if cause in f.cause]


@pytest.mark.parametrize(
    ("changes", "meant"),
    [
        ({"outage": "site,available\nNA,0\n"}, "outages"),
        ({"Outages (1)": "site,available\nNA,0\n"}, "outages"),
        ({"outages.old": "site,available\nNA,0\n"}, "outages"),
        ({"outages": "Szenario,site,available\nrush,NA,0\n"}, "scenario"),
        ({"outages": "scenario,site,available\nRush,NA,0\n"}, "rush"),
        ({"outages": "site,available\nMuller & Sohne,0\n"}, "Müller & Söhne"),
        ({"settings": CLEAN["settings.csv"] + "shortage_costs,9\n"}, "shortage_cost"),
        ({"settings": "setting,value\nmodel,facilty\n"}, "facility"),
    ],
)
def test_a_mistyped_name_gets_a_suggestion(tmp_path, changes, meant):
    assert f"did you mean {meant!r}" in str(refusal(tmp_path, **changes))


def test_whatever_goes_unused_is_remarked_on(tmp_path):
    outages = "scenario,site,available,owner,\nflood,NA,50%,Ann,see mail\n"
    demand = "scenario,customer,quantity\ncalm,x,10\ncalm,y,5\n"
    problem = load(tmp_path, outages=outages, demand=demand, budget="a,b\n")
    assert [warning.partition(",")[0] for warning in problem.warnings] == [
        "budget.csv is not used",
        "outages.csv: the column 'owner' is not used",
    ]
    assert problem.notes == (
        "outages.csv: column 5 has no heading, and is not used",
        "no row of demand names the scenario flood, so it has none",
    )


def test_all_faults_come_at_once_and_none_merely_follows_from_another(tmp_path):
    error = refusal(
        tmp_path,
        sites=SITES + "A,NaN,40\nB,9,-30\nA,1,1\n",
        lanes="origin,destination,cost\nA,x,1\nZ,x,2\n",
        scenarios="scenario,probability\ncalm,0.5\nrush,40%\n",
    )
    assert [(f.source, f.row, f.column, f.value) for f in error.faults] == [
        ("demand.csv", 4, "customer", "y"),
        ("lanes.csv", 3, "origin", "Z"),
        ("scenarios.csv", None, "probability", None),
        ("sites.csv", 2, "fixed_cost", "NaN"),
        ("sites.csv", 3, "capacity", "-30"),
        ("sites.csv", 4, "site", "A"),
    ]


def test_a_table_that_cannot_be_read_is_not_also_called_missing(tmp_path):
    [fault] = refusal(tmp_path, lanes="origin,destination\nNA,x\n").faults
    assert (fault.source, fault.column) == ("lanes.csv", "cost")


def test_closing_a_road_that_does_not_exist_is_a_fault():
    tables = tiny_tables("green-routing")
    tables["roads"] = [r for r in tables["roads"] if (r["origin"], r["destination"]) != ("y", "z")]
    with pytest.raises(ch.InputError, match=r"closures, row 3.*no road joins"):
        ch.from_tables(tables)


@pytest.mark.parametrize(
    ("word", "hired"),
    [("Yes", 1), ("TRUE", 1), (1, 1), (True, 1), ("oui", 1), ("FALSCH", 0), ("0,0", 0)],
)
def test_yes_and_no(word, hired):
    assert tiny("portfolio", whole_units=word).instance.number("whole_units") == hired


def test_the_order_of_rows_without_a_key_does_not_change_the_fingerprint(tmp_path):
    one, other = (f"site,available\nNA,{a}\nNA,{b}\n" for a, b in ((0, 0.5), (0.5, 0)))
    assert load(tmp_path, outages=one).fingerprint == load(tmp_path, outages=other).fingerprint


def test_data_frames_and_their_records_with_nan_for_blank(tmp_path):
    problem = load(tmp_path)
    frames = dict(problem.tables) | {"demand": pd.read_csv(tmp_path / "demand.csv")}
    records = {name: frame.to_dict("records") for name, frame in frames.items()}
    frames["sites"] = frames["sites"].set_index("site")
    assert ch.from_tables(frames).fingerprint == problem.fingerprint
    assert ch.from_tables(records).fingerprint == problem.fingerprint


@pytest.mark.parametrize("cell", [True, [1], {"a": 1}, float("nan"), "__import__('os').getpid()"])
def test_an_object_that_is_no_number_is_refused(cell):
    tables = tiny_tables("facility")
    tables["sites"][0]["capacity"], tables["sites"][1]["capacity"] = 1, cell
    with pytest.raises(ch.InputError, match="sites, row 3, column capacity"):
        ch.from_tables(tables)


def test_a_newer_format_is_refused(tmp_path):
    error = refusal(tmp_path, settings="setting,value\nmodel,unheard-of\nformat,2\n")
    assert "format 2 is newer" in str(error)


def test_limits_on_size_and_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MOST_ROWS", 5)
    assert "more rows than the limit" in str(refusal(tmp_path, sites=SITES + "A,1,1\n" * 9))
    with (tmp_path / "outages.csv").open("wb") as sparse:
        sparse.truncate(limits.LARGEST_FILE + 1)
    assert "above the limit of 500 MB" in str(refusal(tmp_path))


DEBRIS = st.sampled_from(
    [
        *',;\t"\n\r .-%(\0\ufeff\u200bé',
        "",
        "nan",
        "inf",
        "1e999",
        "-1",
        "1,234",
        "Total",
        "31/02/2025",
        "sep=;\n",
    ]
)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return [write_folder(tiny_tables(m), tmp_path_factory.mktemp(m)) for m in MODELS]


@given(data=st.data())
def test_a_damaged_table_is_refused_or_makes_a_whole_problem(folders, data):
    file = data.draw(st.sampled_from([f for folder in folders for f in sorted(folder.iterdir())]))
    text = original = file.read_text()
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(DEBRIS) + text[start + data.draw(st.integers(0, 6)) :]
    file.write_text(text, encoding="utf-8")
    try:
        problem = ch.load(file.parent)
        assert problem.first_stage.size and problem.blocks
    except ch.InputError as error:
        assert error.faults
        assert all(fault.cause for fault in error.faults)
    finally:
        file.write_text(original)


@given(
    costs=st.lists(st.integers(0, 10**7), min_size=1, max_size=3),
    decimals=st.integers(0, 4),
    marks=st.sampled_from([".", ".,", ",", ",.", ", "]),
    delimiter=st.sampled_from(";\t"),
)
def test_a_table_in_any_locale_is_read_right_or_called_ambiguous(
    tmp_path_factory, costs, decimals, marks, delimiter
):
    local, text = str.maketrans({".": marks[0], ",": marks[1:]}), io.StringIO()
    costs = [cost / 10**decimals for cost in costs]
    lines = [(f"S{n}", f"{c:,.{decimals}f}".translate(local), 99) for n, c in enumerate(costs)]
    csv.writer(text, delimiter=delimiter).writerows([SITES.strip().split(","), *lines])
    lanes = "origin,destination,cost\nS0,x,1\nS0,y,1\n"
    try:
        problem = load(tmp_path_factory.mktemp("locale"), sites=text.getvalue(), lanes=lanes)
    except ch.InputError as error:
        assert all("ambiguous" in fault.cause for fault in error.faults)
        assert decimals in (0, 3)
    else:
        assert problem.tables.columns["sites"]["fixed_cost"] == costs
