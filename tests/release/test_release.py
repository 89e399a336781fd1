"""A program written for release 0.1.0 still sees what it saw then.

`expected.json` holds what `program.py` printed on commit 7a17d40. It is never recorded from a later
version: a failure here means that a promise of docs/reference.md was broken.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def differences(expected, found, place=""):
    """Where something recorded is gone or has changed. A mapping may have gained keys."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, each in expected.items():
            if key in found:
                yield from differences(each, found[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        for index, pair in enumerate(zip(expected, found, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif not is_same(expected, found):
        yield f"{place} was {expected!r}, and is {found!r}"


def is_same(expected, found):
    if {type(expected), type(found)} <= {int, float}:
        return math.isclose(expected, found, rel_tol=1e-4, abs_tol=1e-4)
    return expected == "anything" or (type(expected) is type(found) and expected == found)


def test_a_program_for_the_first_release_keeps_working(tmp_path):
    done = subprocess.run(
        [sys.executable, "-P", HERE / "program.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    expected = json.loads((HERE / "expected.json").read_text(encoding="utf-8"))
    # Which example the demo shows is no part of the interface.
    expected["command demo"]["model"] = "anything"
    # A corrected result: a region is no longer paired with its own supplier.
    expected["stress's tables"]["pairs"] = dict.fromkeys(
        expected["stress's tables"]["pairs"], "anything"
    )
    broken = list(differences(expected, json.loads(done.stdout)))
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("found", "count"),
    [
        ({"a": [1.0, True], "b": 7}, 0),
        ({"a": [1.000001, True], "b": None, "new": 1}, 0),
        ({"a": [1.0, True]}, 1),
        ({"a": [1.01, True], "b": 7}, 1),
        ({"a": [1.0, 1], "b": 7}, 1),
        ({"a": [1.0], "b": 7}, 1),
        ({"a": None, "b": 7}, 1),
    ],
)
def test_only_additions_are_allowed(found, count):
    assert len(list(differences({"a": [1, True], "b": "anything"}, found))) == count
