"""Writes a program in the MPS format."""

from collections.abc import Iterator

from chainhedge.core.arrays import INF
from chainhedge.core.formulation import Program


def mps_lines(program: Program, offset: float, plan_size: int, remarks: list[str]) -> Iterator[str]:
    """A program in free MPS, with every digit. The plan's columns are X1 and on."""
    rows = list(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    kinds = [_kind_of_row(low, high) for low, high in rows]
    names = [f"X{c + 1}" if c < plan_size else f"Y{c + 1 - plan_size}" for c in range(program.size)]
    yield from (f"* {remark}" for remark in remarks)
    yield "NAME chainhedge"
    yield "ROWS"
    yield " N COST"
    yield from (f" {kind} R{row}" for row, kind in enumerate(kinds))
    yield "COLUMNS"
    yield from _column_lines(program, names)
    if offset:
        # Solvers disagree on the sign of a constant given as the objective's right-hand side.
        yield f" CONSTANT COST {offset!r}"
    yield "RHS"
    for row, (low, high) in enumerate(rows):
        side = high if kinds[row] == "L" else low
        if side and kinds[row] != "N":
            yield f" RHS R{row} {side!r}"
    yield "RANGES"
    for row, (low, high) in enumerate(rows):
        if kinds[row] == "G" and high < INF:
            yield f" RANGE R{row} {high - low!r}"
    yield "BOUNDS"
    yield from _bound_lines(program, names)
    if offset:
        yield " FX BOUND CONSTANT 1"
    yield "ENDATA"


def _kind_of_row(low: float, high: float) -> str:
    if low == high:
        return "E"
    if low > -INF:
        return "G"
    return "L" if high < INF else "N"


def _column_lines(program: Program, names: list[str]) -> Iterator[str]:
    matrix = program.matrix.tocsc()
    starts, rows, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    columns = zip(names, program.cost.tolist(), program.integer.tolist(), strict=True)
    in_integers = False
    for column, (name, cost, whole) in enumerate(columns):
        if whole != in_integers:
            in_integers = whole
            yield f" M{column} 'MARKER' '{'INTORG' if whole else 'INTEND'}'"
        entries = range(starts[column], starts[column + 1])
        # A column exists only if it has a line.
        if cost or not entries:
            yield f" {name} COST {cost!r}"
        for at in entries:
            yield f" {name} R{rows[at]} {values[at]!r}"
    if in_integers:
        yield " MEND 'MARKER' 'INTEND'"


def _bound_lines(program: Program, names: list[str]) -> Iterator[str]:
    lower, upper, integer = program.lower.tolist(), program.upper.tolist(), program.integer.tolist()
    for name, low, high, whole in zip(names, lower, upper, integer, strict=True):
        if low == -INF:
            yield f" MI BOUND {name}"
        elif low:
            yield f" LO BOUND {name} {low!r}"
        if high < INF:
            yield f" UP BOUND {name} {high!r}"
        elif whole:
            # Some solvers take an integer column without an upper bound for a binary one.
            yield f" PL BOUND {name}"
