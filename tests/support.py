"""Tiny random instances, and judges that share no code with the methods."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import chainhedge as ch
from chainhedge.experiments.benchmarks.scaling.enumeration import enumerated_optimum
from chainhedge.experiments.benchmarks.scaling.tiny_tables import rows, tiny_tables

__all__ = ["enumerated_optimum", "rows", "tiny_tables"]

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
LINEAR_MODELS = ("facility", "network", "portfolio", "resilience", "supply-chain")
MODELS = (*LINEAR_MODELS, "green-routing")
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
