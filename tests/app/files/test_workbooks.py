import random
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings, strategies as st
from support import MODELS, rows, tiny, tiny_tables

import chainhedge as ch
from chainhedge.files import workbook
from chainhedge.files.text import clean_name

SHEETS = {
    "Settings": [("Setting", "Value"), ("Model", "Facility")],
    "SITES": [("Site", "Fixed Cost", "Capacity"), (7, 1200.5, 40), ("007", 900, 1e30)],
    "lanes ": [("origin", "destination", "cost"), (7, "x", 1.5), ("007", "y", 2)],
    "demand": [("scenario", "customer", "quantity"), ("calm", "x", 10), ("calm", "y", 5)],
}


def load(folder, change=lambda sheets: None):
    """The workbook has a title on each sheet, so that a table's first cell of data is B4."""
    with xlsxwriter.Workbook(folder / "book.xlsx", {"default_date_format": "dd.mm."}) as book:
        book.add_worksheet("Lies mich").write("A1", "Stand: Februar")
        for name, lines in SHEETS.items():
            sheet = book.add_worksheet(name)
            sheet.merge_range("A1:D1", "Planung Süd")
            for row, line in enumerate(lines, start=2):
                sheet.write_row(row, 1, line)
        change(book.sheetnames)
    return ch.load(folder / "book.xlsx")


def test_a_workbook_with_titles_and_margins(tmp_path):
    problem = load(tmp_path)
    assert problem.tables.rows("sites") == rows(
        "site fixed_cost capacity", ("7", 1200.5, 40), ("007", 900, float("inf"))
    )
    assert problem.warnings[0].startswith("book.xlsx, sheet Lies mich is not used")


@pytest.mark.parametrize(
    "change",
    [
        lambda sheets: sheets["SITES"].write_formula("C4", "=2401/2", value=1200.5),
        lambda sheets: sheets["demand"].write_formula("C4", '=LOWER("X")', value="x"),
        lambda sheets: sheets["SITES"].write("C4", "1.200,50 €"),
        lambda sheets: sheets["demand"].merge_range("B4:B5", "calm"),
    ],
    ids=["formula", "text formula", "number as text", "merged scenario"],
)
def test_cells_that_mean_the_same(tmp_path, change):
    assert load(tmp_path, change).fingerprint == load(tmp_path).fingerprint


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda sheet: sheet.write_formula("C4", "=1/0", value="#DIV/0!"), "the error #DIV/0!"),
        (lambda sheet: sheet.write_formula("C4", "=600*2"), "no stored value"),
        (lambda sheet: sheet.write("C4", date(2025, 5, 1)), "a date, not a number"),
        (lambda sheet: sheet.write("C4", True), "not a number"),
        (lambda sheet: sheet.write("C4", "1.200"), "ambiguous"),
    ],
)
def test_a_cell_without_a_sure_value_is_refused(tmp_path, write, cause):
    with pytest.raises(ch.InputError, match=f"sheet SITES, row 4, column fixed_cost.*{cause}"):
        load(tmp_path, lambda sheets: write(sheets["SITES"]))


def test_an_uncalculated_formula_does_not_pass_for_a_blank(tmp_path):
    ch.save(tiny("facility"), path := tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(path)
    book["outages"]["A2"] = "=scenarios!A3"
    book.save(path)
    with pytest.raises(ch.InputError, match=r"outages, row 2, column scenario.*no stored value"):
        ch.load(path)


def test_dates_as_periods(tmp_path):
    days = {1: date(2024, 12, 9), 2: date(2024, 12, 10), 3: date(2025, 1, 2)}
    ch.save(problem := tiny("network"), path := tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(path)
    for name, column in (("lanes", "C"), ("holding", "B"), ("demand", "B")):
        for cell in book[name][column][1:]:
            cell.value = cell.value and days[int(cell.value)]
    book.save(path)
    plan = ch.solve(problem, method="benders")
    assert ch.evaluate(ch.load(path), plan).objective == pytest.approx(plan.objective)


@pytest.mark.parametrize("model", MODELS)
def test_converting_both_ways_loses_nothing(tmp_path, model):
    problem = ch.generate(model)
    ch.save(problem, tmp_path / "first")
    ch.save(ch.load(tmp_path / "first"), tmp_path / "book.xlsx")
    ch.save(back := ch.load(tmp_path / "book.xlsx"), tmp_path / "second")
    first, second = (
        {file.name: file.read_bytes() for file in (tmp_path / name).iterdir()}
        for name in ("first", "second")
    )
    assert first == second
    assert back.fingerprint == problem.fingerprint


NAMES = st.sampled_from(
    ["007", "NA", "1e5", "=1+1", "'=A1", "-x", 'a,"b";c', "_x0041_", "TRUE"]
) | (st.text(st.characters(exclude_categories=("C", "Z")), min_size=1, max_size=6).map(clean_name))


@settings(max_examples=30)
@given(name=NAMES, cost=st.floats(0, 1e15), remark=NAMES)
def test_any_name_number_and_remark_survives_both_formats(tmp_path_factory, name, cost, remark):
    sites = rows("site fixed_cost capacity remark", (name, cost, 1.234, remark))
    problem = ch.from_tables(
        {
            "settings": {"model": "facility"},
            "sites": sites,
            "lanes": rows("origin destination cost", (name, name, cost)),
            "demand": rows("customer quantity", (name, 1)),
        }
    )
    for target in ("folder", "book.xlsx"):
        ch.save(problem, path := tmp_path_factory.mktemp("trip") / target)
        problem = ch.load(path)
        assert problem.tables.rows("sites") == sites


def test_names_are_never_written_as_formulas(tmp_path):
    tables = tiny_tables("portfolio")
    tables["products"][0]["product"] = "=1+1"
    for target in ("folder", "book.xlsx"):
        ch.save(ch.from_tables(tables), tmp_path / target)
    assert "\n'=1+1," in (tmp_path / "folder/products.csv").read_text()
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["products"]["A2"].data_type == "s"


@pytest.mark.parametrize("model", MODELS)
def test_a_template_has_a_note_on_each_column(tmp_path, model):
    ch.save(ch.generate(model), tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert all(cell.comment.text for sheet in book for cell in sheet[1])


def test_overwriting_leaves_no_table_of_the_old_instance(tmp_path):
    ch.save(tiny("facility"), tmp_path)
    (tmp_path / "outages.csv").rename(tmp_path / "Outages.tsv")
    (tmp_path / "readme.txt").write_text("mine")
    with pytest.raises(ch.OutputError, match="exists already"):
        ch.save(tiny("portfolio"), tmp_path)
    ch.save(tiny("portfolio"), tmp_path, overwrite=True)
    assert ch.load(tmp_path).fingerprint == tiny("portfolio").fingerprint
    assert (tmp_path / "readme.txt").exists()


def test_limits_on_unpacked_size_and_sprawl(tmp_path, monkeypatch):
    with pytest.raises(ch.InputError, match="stray cells"):
        load(tmp_path, lambda sheets: sheets["SITES"].write("XFD1000000", "."))
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED_WORKBOOK", 1000)
    with pytest.raises(ch.InputError, match="unpacks to"):
        load(tmp_path)


def test_a_damaged_workbook_is_refused_or_read(tmp_path):
    ch.save(tiny("facility"), path := tmp_path / "book.xlsx")
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read = [name for name in parts if "sheet" in name or "workbook" in name or "Strings" in name]
    for _ in range(150):
        name = rng.choice(read)
        start = rng.randrange(len(parts[name]))
        debris = rng.choice([b"", b"9", b"<", b'"', b"\xff"])
        damaged = parts[name][:start] + debris + parts[name][start + rng.randrange(9) :]
        with zipfile.ZipFile(path, "w") as archive:
            for each, content in (parts | {name: damaged}).items():
                archive.writestr(each, content)
        try:
            ch.load(path)
        except ch.InputError:
            refused += 1
    assert refused
    path.write_bytes(whole[:-100])
    with pytest.raises(ch.InputError, match="damaged"):
        ch.load(path)


def repacked(path, rename, rewrite):
    with zipfile.ZipFile(path) as book:
        parts = {rename(name): rewrite(book.read(name)) for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, data in parts.items():
            book.writestr(name, data)
    return path


EXPORTS = {
    "backslashes": (lambda name: name.replace("/", "\\"), bytes),
    "no xl": (lambda name: name.removeprefix("xl/"), lambda xml: xml.replace(b"xl/", b"")),
    "capitals": (lambda name: name.replace("sheet", "Sheet"), bytes),
    "absolute": (str, lambda xml: xml.replace(b'Target="worksheets', b'Target="/xl/worksheets')),
    "single quotes": (str, lambda xml: xml.replace(b'"', b"'")),
    "blank line": (str, lambda xml: b"\r\n" + xml),
    "wrong encoding": (str, lambda xml: xml.replace(b'"UTF-8"', b'"utf-16"')),
    "trailing nul": (str, lambda xml: xml + b"\0"),
    "value first": (str, lambda xml: re.sub(rb"(<f>.*?</f>)(<v>.*?</v>)", rb"\2\1", xml)),
    "unnumbered": (str, lambda xml: re.sub(rb' r="[C-Z]\d+"', b"", xml)),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_other_programs_exports_open_with_the_checks_in_force(tmp_path, export):
    plain = load(tmp_path)
    assert ch.load(repacked(tmp_path / "book.xlsx", *EXPORTS[export])).tables.rows(
        "sites"
    ) == plain.tables.rows("sites")
    with pytest.raises(ch.InputError):
        load(tmp_path, lambda sheets: sheets["SITES"].write_formula("D4", "=1/0", value="#DIV/0!"))
    with pytest.raises(ch.InputError, match=r"row 4.*capacity.*#DIV/0!"):
        ch.load(repacked(tmp_path / "book.xlsx", *EXPORTS[export]))


@pytest.mark.parametrize("name", ["backslashes", "no-xl-folder"])
def test_known_exports(shared, name):
    problem = ch.load(shared / f"faults/exports/{name}.xlsx")
    assert ch.solve(problem, method="mip").objective == pytest.approx(120_932.84)
