"""Supply chains and plans that must be refused, and odd ones that must not."""

import re

import pytest
from support import rows

import chainhedge as ch


def tables(*edits):
    """A sound instance, after some edits: (table, row number as in a file, cells)."""
    made = {
        "settings": {"model": "supply-chain", "days": 100},
        "products": rows("product shortage_cost", ("bike", 90), ("wheel", None)),
        "recipes": rows("product part quantity", ("bike", "wheel", 2)),
        "sites": rows(
            "site option kind status fixed_cost",
            ("Osaka", "", "supplier", "existing", 10),
            ("Leeds", "small", "plant", "existing", 20),
            ("Leeds", "large", "", "", 30),
            ("Porto", "", "supplier", "", 40),
        ),
        "sources": rows(
            "site product contract status unit_cost",
            ("Osaka", "wheel", "list", "existing", 5),
            ("Osaka", "wheel", "volume", "", 6),
            ("Leeds", "bike", "", "", 10),
            ("Porto", "wheel", "", "", 7),
        ),
        "customers": rows("customer region", ("Paris", "France")),
        "demand": rows("customer product quantity", ("Paris", "bike", 100)),
        "lanes": rows(
            "origin destination mode cost",
            ("supplier", "plant", "ocean", 1),
            ("plant", "customer", "", 2),
        ),
        "stock": rows("site product holding_cost unit_cost", ("Leeds", "wheel", 9, 6)),
        "risks": rows("risk probability days target available", ("quake", 0.1, 10, "Osaka", 0)),
    }
    for name, number, cells in edits:
        table = made.setdefault(name, [])
        if number - 2 == len(table):
            table.append({})
        table[number - 2] |= cells
    return made


def lane(origin, destination, **more):
    return {"origin": origin, "destination": destination} | more


YEAR = ("scenarios", 2, {"scenario": "wet", "probability": 1})
BOOM = ("outlooks", 2, {"outlook": "boom", "probability": 1})
ALSO = {"risk": "quake", "target": "Porto", "available": 0}

# The table, row and cells of the last edit; the column at fault; words; and earlier edits.
FAULTS = [
    ("recipes", 3, {"product": "wheel", "part": "bike", "quantity": 1}, "part", "cycle.*wheel"),
    ("recipes", 2, {"part": "bike"}, "part", "bike needs bike"),
    ("recipes", 2, {"part": "weel"}, "part", "did you mean.*wheel"),
    ("recipes", 2, {"quantity": -2}, "quantity", "negative|more than 0"),
    ("products", 2, {"max_share": 1.5}, "max_share", "1"),
    ("products", 4, {"product": "bike"}, "product", "row 2"),
    ("demand", 3, {"customer": "Leeds", "product": "bike", "quantity": 1}, "customer", "a site"),
    ("demand", 2, {"quantity": None}, "quantity", "blank|empty|needed|missing"),
    ("demand", 3, {"customer": "Paris", "product": "bell", "quantity": 1}, "product",
     "bell has no row in sources", ("products", 4, {"product": "bell"})),
    ("customers", 2, {"customer": "Pariss"}, "customer", "did you mean.*Paris"),
    ("customers", 2, {"region": "plant"}, "region", "already the name of a kind"),
    ("customers", 2, {"longitude": 2}, "latitude", "needed"),
    ("sites", 5, {"kind": "Osaka"}, "kind", "already the name of a site"),
    ("sites", 5, {"kind": "customer"}, "kind", "already the name"),
    ("sites", 4, {"kind": "depot"}, "kind", "earlier row.*plant"),
    ("sites", 4, {"closing_cost": 2}, "closing_cost", "alike", ("sites", 3, {"closing_cost": 1})),
    ("sites", 3, {}, "status", "row 4", ("sites", 4, {"status": "existing"})),
    ("sites", 2, {"status": "exsting"}, "status", "existing"),
    ("sites", 2, {"protection": 0.5}, "protection", "needs a capacity"),
    ("sites", 2, {"latitude": 91, "longitude": 0}, "latitude", "90"),
    ("sources", 2, {"site": "Osaca"}, "site", "did you mean.*Osaka"),
    ("sources", 3, {"ramp_days": 0}, "capacity", "standby needs a capacity"),
    ("sources", 3, {"ramp_days": 5, "capacity": 9, "minimum": 1}, "minimum", "no minimum"),
    ("sources", 3, {"status": "existing"}, "status", "row 2"),
    ("sources", 5, {"status": "existing"}, "status", "not open today"),
    ("sources", 5, {"status": "required"}, "status", "excluded",
     ("sites", 5, {"status": "excluded"})),
    ("sources", 2, {"bought": "perhaps"}, "bought", "yes"),
    ("stock", 2, {"site": "Porto", "current": 5}, "current", "not open today"),
    ("lanes", 2, {"origin": "suplier"}, "origin", "did you mean.*supplier"),
    ("lanes", 3, {"destination": "Frence"}, "destination", "did you mean.*France"),
    ("lanes", 4, lane("Paris", "Leeds"), "origin", "a site"),
    ("lanes", 4, lane("Leeds", "Leeds"), "destination", "another place"),
    ("lanes", 3, {"mode": "France"}, "mode", "already the name of a region"),
    ("lanes", 5, lane("plant", "Paris"), "destination", "row 4.*neither names more",
     ("lanes", 4, lane("Leeds", "customer"))),
    ("lanes", 4, lane("plant", "France"), "destination", "row 3.*neither names more"),
    ("lanes", 3, {"cost_per_km": 1}, "distance", "Leeds and Paris"),
    ("lanes", 3, {"emissions_per_km": 1}, "distance", "Leeds and Paris"),
    ("lanes", 3, {}, "distance", "needed", ("customers", 2, {"max_distance": 500})),
    ("demand", 2, {}, "product", "no lane takes wheel from Osaka and Porto to Leeds",
     ("lanes", 2, {"product": "bike"}), ("stock", 2, {"site": "Osaka"})),
    ("demand", 2, {}, "product", "no lane takes bike from Leeds to Paris",
     ("lanes", 3, {"product": "wheel"})),
    ("limits", 2, {"group": "plants", "max_open": 1}, "group", "did you mean.*plant"),
    ("limits", 2, {"group": "plant", "min_open": 2, "max_open": 1}, "min_open", "max_open"),
    ("risks", 2, {"target": "ocaen"}, "target", "did you mean.*ocean"),
    ("risks", 2, {"target": "Paris"}, "available", "targets nothing"),
    ("risks", 2, {"product": "bike"}, "available", "Osaka has no source of bike"),
    ("risks", 2, {"target": "ocean", "product": "wheel"}, "available", "takes no product"),
    ("risks", 2, {"demand_factor": 2}, "demand_factor", "Osaka has no demand"),
    ("risks", 2, {"days": None}, "days", "blank on every row of quake"),
    ("risks", 2, {"days": 0}, "days", "more than 0"),
    ("risks", 2, {"probability": None}, "probability", "blank on every row"),
    ("risks", 2, {"probability": 10}, "probability", "1"),
    ("risks", 3, ALSO | {"days": 11}, "days", "has 10.*alike"),
    ("risks", 3, ALSO | {"probability": 0.2}, "probability", "has 0.1.*alike"),
    ("outlooks", 3, {"outlook": "boom", "probability": 0.5}, "probability", "alike", BOOM),
    ("outlooks", 2, {"target": "France", "cost_factor": 2}, "cost_factor", "no source", BOOM),
    ("scenarios", 2, {}, "outlook", "needs an outlook", YEAR, BOOM),
    ("scenarios", 2, {"outlook": "bloom"}, "outlook", "did you mean.*boom", YEAR, BOOM),
    ("strikes", 2, {"scenario": "wet", "risk": "quack"}, "risk", "did you mean.*quake", YEAR),
    ("strikes", 2, {"scenario": "wet", "risk": "quake"}, "scenario", "scenarios"),
]  # fmt: skip


@pytest.mark.parametrize("case", FAULTS, ids=lambda case: f"{case[0]}-{case[3]}-{case[4]}")
def test_a_fault_names_its_table_row_and_column(case):
    table, row, cells, column, words, *earlier = case
    with pytest.raises(ch.InputError) as error:
        ch.from_tables(tables(*earlier, (table, row, cells)))
    here = [f for f in error.value.faults if (f.source, f.row, f.column) == (table, row, column)]
    assert here, str(error.value)
    assert re.search(words, here[0].cause, re.IGNORECASE)


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        (("risks", 3, {"risk": "Total", "probability": 0.1, "days": 10, "available": 0}), "Total"),
        (("risks", 3, ALSO | {"risk": "QUAKE", "probability": 0.1, "days": 10}), "QUAKE"),
        (("sites", 5, {"kind": "Supplier"}), "Supplier"),
    ],
    ids=["row of totals", "risk in capitals", "kind in capitals"],
)
def test_a_likely_slip_is_refused_or_pointed_out(edit, name):
    try:
        problem = ch.from_tables(tables(edit))
        said = " ".join([*problem.warnings, *problem.notes])
    except ch.InputError as error:
        said = str(error)
    assert name in said


def test_outlooks_must_add_up_to_one():
    with pytest.raises(ch.InputError, match=r"outlooks, column probability.*0\.9, not 1"):
        ch.from_tables(tables(BOOM, ("outlooks", 2, {"probability": 0.9})))


OPEN = rows("site option", ("Osaka", ""), ("Leeds", "small"))
SINGLE = ("customers", 2, {"single_source": True})


def held(site, product, quantity):
    return {"stock": rows("site product quantity", (site, product, quantity))}


def assigned(*sites):
    return {"assignments": [{"customer": "Paris", "site": site} for site in sites]}


@pytest.mark.parametrize(
    ("plan", "edits", "words"),
    [
        ({"sites": [{"site": "Leds"}]}, [], "sites, row 2, column site.*Leeds"),
        ({"sites": [{"site": "Leeds"}]}, [], "row 2, column option.*large and small"),
        ({"sites": [{"site": "Leeds", "option": "larg"}]}, [], "row 2, column option.*large"),
        ({"sites": [*OPEN, {"site": "Leeds", "option": "large"}]}, [], "sites, row 4"),
        ({"sources": rows("site product", ("Osaka", "wheel"))}, [], "contract.*list and volume"),
        ({"sources": rows("site product", ("Osaka", "bike"))}, [], "row 2.*no such source"),
        ({"sources": rows("site product", ("Porto", "wheel"))}, [], "sources, row 2.*not open"),
        (held("Osaka", "wheel", 1), [], "stock, row 2.*no such row"),
        (held("Leeds", "wheel", -1), [], "stock, row 2, column quantity"),
        (held("Leeds", "wheel", 6), [("stock", 2, {"max_quantity": 5})], "max_quantity of 5"),
        (held("Porto", "wheel", 1), [("stock", 2, {"site": "Porto"})], "stock, row 2.*not open"),
        (assigned("Leeds"), [], "row 2, column customer.*single_source"),
        (assigned("Osaka"), [SINGLE], "row 2, column site.*no lane"),
        (assigned("Leeds", "Osaka"), [SINGLE], "assignments, row 3"),
        (
            assigned("Leeds"),
            [SINGLE, ("customers", 2, {"max_distance": 5}), ("lanes", 3, {"distance": 6})],
            "row 2, column site.*max_distance",
        ),
        ({}, [("sites", 5, {"status": "required"})], "Porto is required"),
        ({}, [("sites", 3, {"status": "excluded"})], r"Leeds \(small\) is excluded"),
        ({}, [("sources", 3, {"status": "required"})], r"Osaka \(volume\) is required"),
        ({}, [("limits", 2, {"group": "supplier", "min_open": 2})], "supplier.*at least 2"),
        ({}, [("limits", 2, {"group": "plant", "max_open": 0})], "plant.*at most 0"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_refused(plan, edits, words):
    problem = ch.from_tables(tables(*edits))
    with pytest.raises(ch.InputError, match=words):
        ch.evaluate(problem, {"sites": OPEN} | plan, workers=1)


def test_today_needs_an_open_site():
    edits = [
        (name, row, {"status": ""}) for name, row in [("sites", 2), ("sites", 3), ("sources", 2)]
    ]
    with pytest.raises(ch.InputError, match="existing"):
        ch.evaluate(ch.from_tables(tables(*edits)), "today", workers=1)


def wide(sites=1, customers=1, products=1, risks=0):
    return {
        "settings": {"model": "supply-chain"},
        "products": [{"product": f"p{i}", "shortage_cost": 9} for i in range(products)],
        "sites": [{"site": f"s{i}", "kind": "plant"} for i in range(sites)],
        "sources": [{"site": f"s{i}", "product": "p0", "unit_cost": 1} for i in range(sites)],
        "demand": [{"customer": f"c{i}", "product": "p0", "quantity": 1} for i in range(customers)],
        "lanes": [lane("plant", "customer")],
        "risks": rows(
            "risk probability days available", *((f"r{i}", 0.001, 1, 0) for i in range(risks))
        ),
    }


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({"sites": 1500, "customers": 1500}, "lanes, row 2.*2,250,000.*2,000,000"),
        ({"customers": 5000, "products": 4001}, "20,000,000"),
        ({"risks": 5000}, "5,001 states.*5,000"),
        ({"sites": 100, "customers": 100, "risks": 3000}, "30,000,000 columns"),
    ],
)
def test_an_instance_beyond_the_limits_is_refused(sizes, words):
    with pytest.raises(ch.InputError, match=words):
        ch.from_tables(wide(**sizes))


OPTIONAL = ("recipes", "customers", "stock", "limits", "risks", "outlooks", "scenarios", "strikes")


# A bike lands for 2 * (5 + 1) + 10 + 2 = 24. The quake loses 10 of them, at 90 - 24 each.
@pytest.mark.parametrize(
    ("odd", "today", "best"),
    [
        (tables(), 2496, 2474),  # Porto stands in for 40, at 4 a bike more.
        (tables() | {name: [] for name in OPTIONAL}, 1230, 1220),
        (tables(("demand", 2, {"quantity": 0})), 30, 0),
        (tables(("risks", 2, {"probability": 0})), 2430, 2430),
        (tables(("risks", 2, {"probability": 1})), 3090, 2510),
        (tables(("risks", 2, {"days": 250})), 3090, 2510),
        (tables(("risks", 2, {"risk": "normal days"})), 2496, 2474),
        (tables(("products", 2, {"shortage_cost": 0})), 30, 0),
        (tables(("sources", 4, {"capacity": 0})), 9030, 9000),
        (tables(("sites", 2, {"capacity": float("inf")})), 2496, 2474),
        (tables(YEAR), 2430, 2430),
        (tables(BOOM, ("outlooks", 2, {"demand_factor": 0})), 30, 0),
        (wide() | {"sites": [{"site": "s0", "kind": "plant", "status": "required"}]}, 1, 1),
    ],
)
def test_odd_instances_are_solved(odd, today, best):
    problem = ch.from_tables(odd)
    assert ch.evaluate(problem, "today", workers=1).objective == pytest.approx(today)
    assert ch.solve(problem, workers=1).objective == pytest.approx(best)


@pytest.mark.parametrize("name", [name for name in tables() if name != "settings"])
def test_any_blank_cell_is_refused_or_evaluated(name):
    for number, row in enumerate(tables()[name], 2):
        for column in (column for column, cell in row.items() if cell):
            try:
                problem = ch.from_tables(tables((name, number, {column: None})))
            except ch.InputError as error:
                assert all(fault.source for fault in error.faults)
            else:
                result = ch.evaluate(problem, "today", workers=1)
                assert result.status in {"feasible", "infeasible"}
