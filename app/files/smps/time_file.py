"""The time file, which splits the core into its stages."""

from dataclasses import dataclass
from pathlib import Path

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.smps.core_file import Core
from chainhedge.files.smps.lines import lines_of

_HEADERS = ("TIME", "NAME", "PERIODS")
_EXPLICIT = ("ROWS", "COLUMNS")


@dataclass(frozen=True)
class Stages:
    """The columns and the constraints of each stage, in the core's order."""

    plan: list[str]
    plan_rows: list[str]
    recourse: list[str]
    recourse_rows: list[str]


def read_stages(path: Path, core: Core, *, fixed: bool) -> Stages:
    """Two stages, of which the first does not depend on the second."""
    later_columns, later_rows = _later_stage(path, core, fixed=fixed)
    rows = [row for row, kind in core.rows.items() if kind != "N"]
    stages = Stages(
        [column for column in core.columns if column not in later_columns],
        [row for row in rows if row not in later_rows],
        [column for column in core.columns if column in later_columns],
        [row for row in rows if row in later_rows],
    )
    if not (stages.plan and stages.recourse):
        raise InputError(Fault("each stage needs at least one column", path.name))
    earlier = set(stages.plan_rows)
    for column in stages.recourse:
        if shared := earlier.intersection(core.columns[column]):
            cause = f"the first-stage row {min(shared)} has the second-stage column {column}"
            raise InputError(Fault(cause, path.name))
    return stages


def _later_stage(path: Path, core: Core, *, fixed: bool) -> tuple[set[str], set[str]]:
    starts: list[list[str]] = []
    period_of: dict[str, dict[str, str]] = {section: {} for section in _EXPLICIT}
    section = ""
    for line in lines_of(path, fixed=fixed, headers=_HEADERS):
        words = line.words
        if line.is_header:
            if (section := words[0]) not in _HEADERS + _EXPLICIT:
                raise line.error(f"the section {section} is not supported")
        elif section in _EXPLICIT and len(words) == 2:
            period_of[section][words[0]] = words[1]
        elif len(words) == 1 or (
            len(words) == 3 and words[0] in core.columns and words[1] in core.rows
        ):
            starts.append(words)
        else:
            raise line.error("expected a known column, a known row and a period")
    if len(starts) != 2:
        raise InputError(Fault(f"{len(starts)} stages are not supported, only two", path.name))
    if len(starts[1]) == 1:
        later_rows, later_columns = (
            {name for name, period in period_of[section].items() if period == starts[1][0]}
            for section in _EXPLICIT
        )
        return later_columns, later_rows
    columns, rows = list(core.columns), list(core.rows)
    return set(columns[columns.index(starts[1][0]) :]), set(rows[rows.index(starts[1][1]) :])
