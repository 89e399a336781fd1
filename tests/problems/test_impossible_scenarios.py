"""A scenario of probability 0 is checked and saved, and changes nothing."""

import pytest
from support import MODELS, rows, tiny_tables

import chainhedge as ch

SOURCING = {"outages": rows("scenario region available", ("never", "N", 0))}
ODD_ROWS = {
    "facility": {
        "demand": rows(
            "scenario customer quantity",
            ("never", "w", 1e9),
            ("never", "new", 5),
            ("never", "out of reach", 5),
        ),
        "lanes": rows("origin destination cost", ("A", "new", 1)),
        "outages": rows("scenario site available", ("never", "A", 0)),
    },
    "network": {
        "demand": rows(
            "scenario period retailer quantity",
            ("never", 0, "x", 1e9),
            ("never", 4, "new", 5),
            ("never", "", "out of reach", 5),
        ),
        "lanes": rows("origin destination period cost", ("A", "new", "", 1), ("P", "A", 4, 1)),
        "holding": rows("center period cost", ("A", 0, 7)),
    },
    "supply-chain": {"strikes": rows("scenario risk", ("never", "flood"))},
    "portfolio": SOURCING,
    "resilience": SOURCING,
    "green-routing": {"outages": rows("scenario supplier available", ("never", "A", 0))},
}


def plain_tables(model, seed=0):
    tables = tiny_tables(model, seed)
    if "scenarios" not in tables:
        tables["scenarios"] = rows("scenario probability", ("calm", 0.8), ("storm", 0.2))
        if model == "supply-chain":
            return tables | {"strikes": rows("scenario risk", ("storm", "fire"))}
        tables["outages"] = rows("scenario region available", ("storm", "S", 0.5))
    return tables


def with_never(tables, more):
    more = {"scenarios": rows("scenario probability", ("never", 0))} | more
    return tables | {name: added + tables.get(name, []) for name, added in more.items()}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", MODELS)
def test_it_changes_no_answer(model, seed):
    tables = plain_tables(model, seed)
    plain, odd = ch.from_tables(tables), ch.from_tables(with_never(tables, ODD_ROWS[model]))
    assert (odd.sizes(), odd.notes) == (plain.sizes(), plain.notes)
    right, found = (
        ch.solve(each, method="mip", seed=seed, generations=20) for each in (plain, odd)
    )
    assert right.status == "optimal"
    for part in ("objective", "measures", "costs", "plan"):
        assert getattr(found, part) == getattr(right, part)
    untimed = {"history": None}
    assert found.tables.columns | untimed == right.tables.columns | untimed
    for derive in (lambda p: p.averaged(), lambda p: p.restricted([0], [1.0])):
        assert derive(odd).fingerprint == derive(plain).fingerprint


@pytest.mark.parametrize("model", MODELS)
def test_it_is_saved(model, tmp_path):
    tables = with_never(plain_tables(model), ODD_ROWS[model])
    ch.save(ch.from_tables(tables), tmp_path)
    saved = ch.load(tmp_path).tables
    assert all(
        len(saved.rows(name)) == len(tables[name]) for name in ["scenarios", *ODD_ROWS[model]]
    )


def test_its_customers_need_no_location():
    tables = {
        "settings": {"model": "facility", "cost_per_km": 1},
        "scenarios": rows("scenario probability", ("sure", 1)),
        "sites": rows("site fixed_cost capacity", ("S", 7, 9)),
        "demand": rows("scenario customer quantity", ("", "S", 1)),
        "locations": rows("location latitude longitude", ("S", 0, 0)),
    }
    lost = {"demand": rows("scenario customer quantity", ("never", "Atlantis", 1))}
    assert ch.solve(ch.from_tables(with_never(tables, lost))).objective == pytest.approx(7)


@pytest.mark.parametrize(
    ("model", "table", "row", "message"),
    [
        ("facility", "demand", {"customer": "w", "quantity": -1}, "row 2.*must not be negative"),
        ("facility", "outages", {"site": "Z", "available": 0}, "row 2.*not listed in sites"),
        ("portfolio", "outages", {"available": 0}, "row 2.*either a supplier or a region"),
        ("green-routing", "closures", {"origin": "?", "destination": "!"}, "row 2.*not a place"),
    ],
)
def test_faults_in_its_rows_are_reported(model, table, row, message):
    with pytest.raises(ch.InputError, match=message):
        ch.from_tables(with_never(plain_tables(model), {table: [row | {"scenario": "never"}]}))


def test_it_cannot_hold_all_the_demand():
    tables = with_never(plain_tables("facility"), {})
    tables["demand"] = [row | {"scenario": "never"} for row in tables["demand"][:4]]
    with pytest.raises(ch.InputError, match="every row is for a scenario of probability 0"):
        ch.from_tables(tables)
