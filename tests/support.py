"""Tiny random instances, and judges that share no code with the methods."""

import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import chainhedge as ch

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
MODELS = ("facility", "network", "portfolio", "resilience", "green-routing")
LINEAR_MODELS = MODELS[:4]
COMMAND = [sys.executable, "-P", "-m", "chainhedge"]


def cli(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        timeout=240,
        **options,
    )


def cli_json(*arguments, status=0):
    done = cli(*arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def known_optima(*prefixes):
    if not SHARED.is_dir():
        return []
    with (SHARED / "cases/optima.csv").open() as file:
        return [
            (r["case"], r["objective"], float(r["optimum"]))
            for r in csv.DictReader(file)
            if r["case"].startswith(prefixes)
        ]


def rows(headings, *lines):
    return [dict(zip(headings.split(), line, strict=True)) for line in lines]


def tiny(model, seed=0, **settings):
    return ch.from_tables(tiny_tables(model, seed, **settings))


def tiny_tables(model, seed=0, **settings):
    rng = np.random.default_rng(seed)
    tables = globals()[f"_{model.replace('-', '_')}"](
        rng, lambda low, high: round(rng.uniform(low, high), 2)
    )
    tables["settings"] = {"model": model} | tables["settings"] | settings
    return tables


def _scenarios(rng, count=3):
    return rows(
        "scenario probability", *((f"W{s}", p) for s, p in enumerate(rng.dirichlet([3] * count)))
    )


def _facility(rng, u):
    sites, customers = "ABCD", "wxyz"
    return {
        "settings": {"shortage_cost": u(8, 30)} if rng.random() < 0.5 else {},
        "scenarios": _scenarios(rng),
        "sites": rows("site fixed_cost capacity", *((s, u(20, 90), u(25, 45)) for s in sites)),
        "lanes": rows(
            "origin destination cost",
            *(
                (s, c, u(1, 9))
                for i, s in enumerate(sites)
                for j, c in enumerate(customers)
                if i != j
            ),
        ),
        "demand": rows(
            "scenario customer quantity",
            *((f"W{s}", c, u(3, 15)) for s in range(3) for c in customers),
        ),
        "outages": rows("scenario site available", ("W1", "A", 0), ("W2", "B", 0.5)),
    }


def _network(rng, u):
    lanes = [(p, c, "", u(1, 5)) for p in "PQ" for c in "ABC"] + [("P", "A", 2, u(1, 9))]
    lanes += [(c, r, "", u(1, 9)) for c in "ABC" for r in "xyz" if c + r not in ("Ax", "By")]
    return {
        "settings": {"operating_cost_factor": 2}
        | ({"shortage_cost": u(15, 40)} if rng.random() < 0.5 else {}),
        "scenarios": _scenarios(rng),
        "plants": rows(
            "plant fixed_cost capacity_cost max_capacity",
            *((p, u(50, 150), u(1, 3), u(25, 50)) for p in "PQ"),
        ),
        "centers": rows(
            "center fixed_cost capacity_cost max_capacity base_stock_factor holding_cost",
            *((c, u(30, 90), u(1, 2), u(35, 60), 2, u(0, 2)) for c in "ABC"),
        ),
        "lanes": rows("origin destination period cost", *lanes),
        "holding": rows("center period cost", ("B", 3, u(2, 4))),
        "demand": rows(
            "scenario period retailer quantity",
            *((f"W{s}", t, r, u(3, 13)) for s in range(3) for t in (1, 2, 3) for r in "xyz"),
        ),
    }


def _regions(u):
    return rows(
        "region fixed_cost disruption_probability",
        ("N", u(10, 60), u(0.01, 0.05)),
        ("S", u(10, 60), u(0.01, 0.05)),
    )


def _portfolio(rng, u):
    return {
        "settings": {},
        "regions": _regions(u),
        "suppliers": rows(
            "supplier region capacity fixed_cost disruption_probability",
            *(
                (s, r, u(30, 70), u(5, 40), u(0.02, 0.12))
                for s, r in zip("ABCD", "NNSS", strict=True)
            ),
        ),
        "products": rows(
            "product demand price shortage_cost reliability_discount",
            *((p, int(u(20, 45)), u(3, 8), u(15, 50), u(0, 40)) for p in "xy"),
        ),
    }


def _resilience(rng, u):
    return {
        "settings": {"demand": 50, "shortage_cost": u(25, 90), "demand_surge": u(0, 1)},
        "regions": _regions(u),
        "suppliers": rows(
            "supplier region price emergency_price transport_cost prime_capacity backup_capacity "
            "prime_fee backup_fee flexibility disruption_probability",
            *(
                (
                    s,
                    r,
                    u(3, 8),
                    u(8, 15),
                    u(1, 3),
                    u(25, 45),
                    u(15, 40),
                    u(5, 20),
                    u(5, 25),
                    u(0, 0.6),
                    u(0.02, 0.12),
                )
                for s, r in zip("ABC", "NNS", strict=True)
            ),
        ),
    }


def _green_routing(rng, u):
    places = ["D", "x", "y", "z", "junction"]
    return {
        "settings": {
            "depot": "D",
            "depot_capacity": 400,
            "carrier_fee": u(20, 200),
            "carbon_price": 0.5,
        },
        "scenarios": _scenarios(rng, 2),
        "suppliers": rows(
            "supplier fixed_cost capacity stock_capacity",
            *((s, u(20, 80), u(60, 150), u(20, 60)) for s in "AB"),
        ),
        "fortification": rows("supplier level cost", ("A", 1, u(5, 40)), ("B", 1, u(5, 40))),
        "parts": rows("part weight", ("bolt", 1.5), ("plank", 2)),
        "products": rows("product lost_sale_cost", ("chair", u(40, 90)), ("table", u(40, 90))),
        "recipes": rows(
            "product part quantity",
            ("chair", "bolt", 2),
            ("table", "bolt", 1),
            ("table", "plank", 2),
        ),
        "offers": rows(
            "supplier part unit_cost stock_cost stock_use_cost emissions",
            *((s, p, u(1, 4), u(1, 3), u(1, 4), u(0, 2)) for s in "AB" for p in ("bolt", "plank")),
        ),
        "demand": rows(
            "customer product quantity",
            *((c, p, u(2, 9)) for c in "xyz" for p in ("chair", "table")),
        ),
        "vehicles": rows(
            "vehicle capacity third_party cost_per_distance emissions_per_distance",
            ("V", u(50, 90), "no", 3, 1),
            ("T", u(50, 90), "yes", 5, 2),
        ),
        "roads": rows(
            "origin destination distance",
            *((a, b, u(1, 15)) for a, b in itertools.combinations(places, 2)),
        ),
        "road_costs": rows("vehicle origin destination cost", ("V", "y", "D", u(1, 9))),
        "outages": rows(
            "scenario supplier level available",
            ("W0", "A", 0, 0.1),
            ("W0", "A", 1, 0.5),
            ("W0", "B", "", 0.4),
        ),
        "closures": rows("scenario origin destination", ("W0", "x", "D"), ("W1", "y", "z")),
    }


def write_folder(tables, folder):
    ch.save(ch.from_tables(tables), folder)
    return folder


def enumerated_optimum(problem, weight=0.0, tail=1.0):
    """The least mean + weight * CVaR: every setting of the choices, each with one SciPy LP."""
    first, probability = problem.first_stage, problem.scenarios.probability
    count, size = len(probability), first.size
    blocks = [(family, block) for family in problem.blocks for block in range(len(family))]
    width = size + sum(family.width for family, _ in blocks) + 1 + count
    matrices = [_placed(first.matrix.toarray(), 0, width)]
    lower = [first.row_lower]
    upper = [first.row_upper]
    bounds = list(zip(first.lower, first.upper, strict=True))
    costs = _placed(np.tile(first.cost, (count, 1)), 0, width)
    start = size
    for family, block in blocks:
        program = family.program(block, np.zeros(size))
        matrices.append(
            _placed(family.matrix.toarray(), start, width)
            + _placed(_link_of(family, block, size), 0, width)
        )
        lower, upper = [*lower, program.row_lower], [*upper, program.row_upper]
        full = family.full_upper(block)
        for column in np.flatnonzero(family.switch >= 0):
            row = np.zeros((1, width))
            row[0, [start + column, family.switch[column]]] = 1, -full[column]
            matrices, lower, upper = [*matrices, row], [*lower, [-np.inf]], [*upper, [0]]
        bounds += zip(family.lower, full, strict=True)
        scenario = family.scenario[block]
        costs[slice(None) if scenario < 0 else scenario, start : start + family.width] = (
            program.cost
        )
        start += family.width
    excess = costs - _placed(np.column_stack([np.ones(count), np.eye(count)]), start, width)
    matrix = np.vstack([*matrices, excess])
    lower = np.concatenate([*lower, [-np.inf] * count])
    upper = np.concatenate([*upper, [0] * count])
    objective = probability @ costs
    objective[start:] = weight * np.append(1, probability / tail)
    sides, limits = np.vstack([matrix, -matrix]), np.concatenate([upper, -lower])
    best = np.inf
    for setting in itertools.product((0, 1), repeat=len(problem.choices)):
        for column, value in zip(problem.choices, setting, strict=True):
            bounds[column] = (value, value)
        found = linprog(
            objective,
            sides[np.isfinite(limits)],
            limits[np.isfinite(limits)],
            bounds=[*bounds, (None, None), *[(0, None)] * count],
        )
        best = min(best, found.fun) if found.status == 0 else best
    return best


def _link_of(family, block, size):
    link, matrix = family.link, np.zeros((family.matrix.shape[0], size))
    np.add.at(matrix, (link.rows, link.columns), link.values[block % len(link.values)])
    return matrix


def _placed(matrix, start, width):
    return np.pad(matrix, ((0, 0), (start, width - start - matrix.shape[1])))


def random_plan(problem, rng, *, whole=False):
    """Any point within the first stage's bounds; it need not keep the rules."""
    first = problem.first_stage
    plan = first.upper * rng.uniform(0.3, 1, first.size) * (rng.random(first.size) < 0.85)
    return np.where(first.integer, np.ceil(plan), plan) if whole else plan
