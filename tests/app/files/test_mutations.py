"""A damaged input ends in a sound problem, or in a refusal that names the place.

The environment variable MUTANTS sets how many are made of each sample.
"""

import os
import random
import re
import time
import tracemalloc

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.core.objective_text import as_objective
from chainhedge.files.vrp import read_vrp

pytestmark = pytest.mark.filterwarnings("error")
MUTANTS = int(os.environ.get("MUTANTS", "300"))

CORE = """NAME          MILL
OBJSENSE
    MIN
ROWS
 N  COST
 L  ROOM
 L  GATE
 G  NEED
 E  KEEP
COLUMNS
    M1        'MARKER'                 'INTORG'
    OPEN      COST               5.0   ROOM               1.0
    OPEN      GATE              -8.0
    M2        'MARKER'                 'INTEND'
    SEND      COST               1.0   GATE               1.0
    SEND      NEED               1.0   KEEP               1.0
    LOST      COST               9.0   NEED               1.0
    LEFT      KEEP               1.0
RHS
    RHS       ROOM               1.0   NEED               4.0
    RHS       KEEP               8.0   COST               2.0
    RHS2      NEED               5.0
RANGES
    RNG       NEED               3.0   KEEP              -1.0
BOUNDS
 UP BND       OPEN               1.0
 LO BND       LOST               0.5
 FR BND       LEFT
ENDATA
"""
IMPLICIT = "TIME MILL\nPERIODS\n OPEN ROOM ONE\n SEND GATE TWO\nENDATA\n"
EXPLICIT = (
    "TIME MILL\nPERIODS EXPLICIT\n ONE\n TWO\nROWS\n ROOM ONE\n GATE TWO\n NEED TWO\n KEEP TWO\n"
    "COLUMNS\n OPEN ONE\n SEND TWO\n LOST TWO\n LEFT TWO\nENDATA\n"
)
INDEPENDENT = """STOCH MILL
INDEP DISCRETE
 RHS NEED 2 TWO 0.5
 RHS NEED 6 TWO 0.5
 UP BND LOST 9 TWO 1
BLOCKS DISCRETE MULTIPLY
 BL B TWO 0.25
 OPEN GATE 0.5
 SEND GATE 2 COST 3
 UP BND SEND 2
 BL B TWO 0.75
 OPEN GATE 1
ENDATA
"""
SCENARIOS = """STOCH MILL
SCENARIOS DISCRETE ADD
 SC A ROOT 0.5 TWO
 RHS NEED 1 COST 1
 FX BND LOST 2
 SC B A 0.5 TWO
 LEFT NEED 1
ENDATA
"""
SMPS = {"a.smps": "a.cor\na.tim\na.sto\n", "a.cor": CORE, "a.tim": IMPLICIT, "a.sto": INDEPENDENT}
VRP = (
    "NAME : a\nTYPE : CVRP\nDIMENSION : 3\nCAPACITY : 10\n{}\n"
    "DEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\nEOF\n"
)
COORDINATES = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n3 6 8\n2 0 2.5"
MATRIX = (
    "VEHICLES : 2\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : LOWER_ROW\n"
    "EDGE_WEIGHT_SECTION\n1\n2 3"
)
# The file to damage, its text, and the files beside it. The first of those is opened, if any.
SAMPLES = {
    **{name: (name, text, SMPS) for name, text in SMPS.items()},
    "explicit periods": ("a.tim", EXPLICIT, SMPS),
    "scenarios": ("a.sto", SCENARIOS, SMPS),
    "coordinates": ("a.vrp", VRP.format(COORDINATES), {}),
    "matrix": ("a.vrp", VRP.format(MATRIX), {}),
    "or-library": ("a.txt", "2 3\n50 75.\n60 80.\n10\n15 40\n12\n24 60\n5\n15 30\n", {}),
    "avella-boccia": ("a.plc", "3 2\n10 12 5\n50 60\n75 80\n1.5 2 3\n4 5 6\n", {}),
}
OBJECTIVES = [
    "0.5*mean + 0.5*cvar(tail=0.1) + mean*2",
    "wcvar(tail=0.01/0.1) + worst + 2*recourse_cvar(confidence=0.9)",
    "service",
]
NUMBERS = [
    "0", "-1", "-0", "2.5", "nan", "inf", "-inf", "1e15", "-1e15", "9e19", "1e30", "-1e30", "1e308",
    "1e999", "1e-99", "1e-320", "5000", "1000000000", "9" * 30, "9" * 5000, "1_0", "1,5", "0x10",
]  # fmt: skip
ODD = [*" \t\n\r\f\0\x1a\x85\xa0\u2028\ufeff'\"*#:()+-./\\=%{ßİ²٣€", "EOF", "ENDATA", "capacity"]
_TOKEN = re.compile(r"([\w.']+)")


def rearranged(pieces, places, rng):
    """The pieces, with one of them deleted, doubled, swapped or overwritten by another."""
    one, other = rng.choice(places), rng.choice(places)
    match rng.randrange(4):
        case 0:
            pieces[one] = ""
        case 1:
            pieces[one] += pieces[one] if "\n" in pieces[one] else f" {pieces[one]}"
        case 2:
            pieces[one], pieces[other] = pieces[other], pieces[one]
        case 3:
            pieces[one] = pieces[other]
    return "".join(pieces)


def mutated(text, rng):
    lines, pieces, at = text.splitlines(True), _TOKEN.split(text), rng.randint(0, len(text))
    tokens = range(1, len(pieces), 2)
    numbers = [place for place in tokens if pieces[place][0].isdigit()]
    match rng.choices(range(6), [3, 3, 6, 2, 1, 1])[0]:
        case 0 if lines:
            return rearranged(lines, range(len(lines)), rng)
        case 1 if tokens:
            return rearranged(pieces, tokens, rng)
        case 2 if tokens:
            pieces[rng.choice(numbers or tokens)] = rng.choice(NUMBERS)
            return "".join(pieces)
        case 3:
            return text[:at] + rng.choice(ODD) + text[at + rng.randrange(2) :]
        case 4:
            return text[:at]
    return text[:at] + rng.choice(ODD) * 3000 + text[at:]


def mutants(text):
    for seed in range(MUTANTS):
        rng, mutant = random.Random(seed), text
        for _ in range(rng.choice([1, 1, 2, 3])):
            mutant = mutated(mutant, rng)
        yield mutant


def open_and_check(path):
    if path.suffix == ".vrp":
        problem = read_vrp(path).problem
        assert (problem.vehicles[0].cost >= 0).all()
        return
    problem = ch.load(path)
    assert problem.scenarios.probability.min() > 0
    assert problem.scenarios.probability.sum() == pytest.approx(1)
    for part in (problem.first_stage, *problem.blocks):
        assert np.isfinite(part.cost).all() and np.isfinite(part.matrix.data).all()
        assert (part.lower < np.inf).all() and (part.row_lower < np.inf).all()
        assert (part.upper > -np.inf).all() and (part.row_upper > -np.inf).all()


def is_placed(fault, names):
    """Only what is absent from a file, or wrong with all of it, has no line."""
    is_everywhere = fault.cause.endswith(" is missing") or fault.cause.startswith("not text")
    return fault.source in names and (fault.row or is_everywhere)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_damaged_file_is_sound_or_refused_at_its_line(tmp_path, sample):
    name, text, beside = SAMPLES[sample]
    files = beside | {name: text}
    for each, content in files.items():
        (tmp_path / each).write_text(content)
    opened, refused = tmp_path / next(iter(files)), 0
    open_and_check(opened)
    for mutant in mutants(text):
        (tmp_path / name).write_bytes(mutant.encode())
        start = time.process_time()
        try:
            open_and_check(opened)
        except ch.InputError as error:
            assert all(is_placed(fault, files) for fault in error.faults), mutant
            refused += 1
        assert time.process_time() - start < 2, mutant
    assert 0 < refused < MUTANTS


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "100000 100000 1 2 3"),
        ("a.vrp", VRP.format(COORDINATES).replace(": 3", ": 5000")),
        (
            "a.vrp",
            VRP.format(MATRIX)
            .replace(": 3", ": 5000")
            .replace("3 5\n", "".join(f"{node} 1\n" for node in range(3, 5001))),
        ),
    ],
    ids=["or-library", "coordinates", "matrix"],
)
def test_a_huge_count_is_refused_before_memory_is_taken_for_it(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(ch.InputError, match=f"{name}, row"):
            open_and_check(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("text", OBJECTIVES)
def test_a_damaged_objective_is_sound_or_refused_at_its_character(text):
    for mutant in mutants(text):
        try:
            objective = as_objective(mutant)
        except ch.InputError as error:
            assert 1 <= int(re.search(r"from character (\d+)", str(error))[1]) <= len(mutant) + 1
        else:
            assert all(0 <= weight <= 1e15 for weight, _ in objective.terms), mutant
            assert as_objective(str(objective)) == objective


def test_a_refused_objective_points_to_the_term_at_fault():
    with pytest.raises(ch.InputError, match="from character 15: tail must"):
        as_objective("mean + worst +cvar(tail=2)")
