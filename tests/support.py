"""Tiny random instances, and judges that share no code with the methods."""

import csv
import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.experiments.benchmarks.scaling.enumeration import enumerated_optimum
from chainhedge.experiments.benchmarks.scaling.tiny_tables import rows, tiny_tables

__all__ = ["enumerated_optimum", "rows", "tiny_tables"]

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
LINEAR_MODELS = ("facility", "network", "portfolio", "resilience", "supply-chain")
MODELS = (*LINEAR_MODELS, "green-routing")
ROUTERS = [
    "ortools",
    pytest.param("pyvrp", marks=pytest.mark.skipif(not find_spec("pyvrp"), reason="an extra")),
]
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


def tiny(model, seed=0, **settings):
    return ch.from_tables(tiny_tables(model, seed, **settings))


def write_folder(tables, folder):
    ch.save(ch.from_tables(tables), folder)
    return folder


def random_plan(problem, rng, *, whole=False):
    """Any point within the first stage's bounds; it need not keep the rules."""
    first = problem.first_stage
    plan = first.upper * rng.uniform(0.3, 1, first.size) * (rng.random(first.size) < 0.85)
    return np.where(first.integer, np.ceil(plan), plan) if whole else plan


def assert_same_as_glop(solver, glop, plans):
    """A compiled solver gives GLOP's costs by its own means, with valid cuts."""
    responses = [solver.respond(plan) for plan in plans]
    assert "_fallback" not in vars(solver)
    for plan, response in zip(plans, responses, strict=True):
        assert response.cost == pytest.approx(glop.respond(plan).cost, abs=1e-6)
    assert_valid_cuts(responses, plans)
    return responses


def assert_valid_cuts(responses, plans):
    """Each cut is tight at its own plan, and no plan undercuts it or is wrongly barred."""
    for response, own in zip(responses, plans, strict=True):
        priced = np.isfinite(response.cost)
        assert response.cuts.at(own)[priced] == pytest.approx(
            response.cost[priced], rel=1e-6, abs=1e-6
        )
        assert (response.feasibility_cuts.at(own) > 0).all()
        assert bool(len(response.feasibility_cuts)) != response.feasible
        for other, plan in zip(responses, plans, strict=True):
            assert (response.cuts.at(plan) <= other.cost + 1e-5)[priced].all()
            assert not other.feasible or (response.feasibility_cuts.at(plan) <= 1e-6).all()
