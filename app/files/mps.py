"""Writes a program in the MPS format."""

from collections.abc import Iterator

from chainhedge.core.arrays import INF
from chainhedge.core.formulation import Program


def mps_lines(program: Program, offset: float, plan_size: int, remarks: list[str]) -> Iterator[str]:
    """A program in free MPS, with every digit. The plan's columns are X1 and on."""
    lower, upper = program.row_lower.tolist(), program.row_upper.tolist()
    kinds = [
        "E" if low == high else "G" if low > -INF else "L" if high < INF else "N"
        for low, high in zip(lower, upper, strict=True)
    ]
    names = [f"X{c + 1}" if c < plan_size else f"Y{c + 1 - plan_size}" for c in range(program.size)]
    yield from (f"* {remark}" for remark in remarks)
    yield from (
        "NAME chainhedge",
        "ROWS",
        " N COST",
        *(f" {kind} R{row}" for row, kind in enumerate(kinds)),
        "COLUMNS",
    )
    matrix, in_integers = program.matrix.tocsc(), False
    starts, rows, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for column, (name, cost, whole) in enumerate(
        zip(names, program.cost.tolist(), program.integer.tolist(), strict=True)
    ):
        if whole != in_integers:
            in_integers = whole
            yield f" M{column} 'MARKER' '{'INTORG' if whole else 'INTEND'}'"
        if cost or starts[column] == starts[column + 1]:
            yield f" {name} COST {cost!r}"
        yield from (
            f" {name} R{rows[at]} {values[at]!r}"
            for at in range(starts[column], starts[column + 1])
        )
    yield from [" MEND 'MARKER' 'INTEND'"] * in_integers
    # Solvers disagree on the sign of a constant given as the objective's right-hand side.
    yield from [f" CONSTANT COST {offset!r}"] * bool(offset)
    yield "RHS"
    yield from (
        f" RHS R{r} {rhs!r}"
        for r, kind in enumerate(kinds)
        if kind != "N" and (rhs := upper[r] if kind == "L" else lower[r])
    )
    yield "RANGES"
    yield from (
        f" RANGE R{r} {upper[r] - lower[r]!r}"
        for r, kind in enumerate(kinds)
        if kind == "G" and upper[r] < INF
    )
    yield "BOUNDS"
    for name, low, high, whole in zip(
        names, program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True
    ):
        yield from [f" MI BOUND {name}" if low == -INF else f" LO BOUND {name} {low!r}"] * bool(low)
        yield from [f" PL BOUND {name}" if high == INF else f" UP BOUND {name} {high!r}"] * (
            high < INF or whole
        )
    yield from [" FX BOUND CONSTANT 1"] * bool(offset)
    yield "ENDATA"
