"""The report of named cases, side by side."""

from chainhedge import summary
from chainhedge.core.result import Findings
from chainhedge.core.wording import measure_in_words
from chainhedge.report.drawing import BLUE, FAINT, paired_bars
from chainhedge.report.parts import Chart, Chooser, Option, Section, Table, grouped

_SUPPLY = "The shares that differ between the cases, each under its own plan."
_BASE_PLAN = (
    "The base plan is the best for the base case. Where a case rules it out, it is adapted: it "
    "keeps every other commitment, and its quantities are set anew."
)


def what_if_sections(study: Findings) -> list[Section]:
    """What each case costs with its own plan and with the base plan, and the plans."""
    tables, rows = study.tables.columns, study.tables.rows("cases")
    cases, base = tables["cases"], study.figures["base"]
    series = {
        name: [None if value is None else value - base for value in cases[key][1:]]
        for name, key in (("The base plan", "base_plan_objective"), ("Its own plan", "objective"))
    }
    title = f"Change in {measure_in_words(study.figures['expression'])} from the base case"
    chart = Chart("cases", "", paired_bars(cases["case"][1:], series, [FAINT, BLUE], title))
    plans = {
        summary.label_of(name.removeprefix("plan_")): grouped(columns, "case")
        for name, columns in tables.items()
        if name.startswith("plan_")
    }
    options = [
        Option(case, [Table(k, own[case]) for k, own in plans.items() if case in own], [])
        for case in (row["case"] for row in rows if row["objective"] is not None)
    ]
    return [
        Section("Side by side", [_BASE_PLAN, chart, Table("", summary.briefly("cases", cases))]),
        Section("What each plan commits to", [Table("", tables["commitments"])]),
        *(
            Section("Who supplies", [_SUPPLY, Table("", tables[k])])
            for k in ("supply",)
            if k in tables
        ),
        Section("The cases", [Table("", {k: cases[k] for k in ("case", "edits", "change")})]),
        Section("The plans in full", [Chooser("Case", [], options, beside=False)]),
    ]
