"""Results as JSON documents, which carry their format version."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from chainhedge.core.errors import Fault, InputError
from chainhedge.core.result import Findings, Frontier, Point, Record, Solution
from chainhedge.core.schema import FORMAT
from chainhedge.core.sheets import Tables, from_rows, to_rows
from chainhedge.files.reader import refuse_newer
from chainhedge.files.text import read_text

RESULT_FILE = "result.json"
_KINDS: dict[type[Record], str] = {Solution: "solution", Frontier: "front", Findings: "study"}


def to_document(record: Record) -> dict[str, Any]:
    """A record as plain JSON values."""
    kind = next(name for cls, name in _KINDS.items() if isinstance(record, cls))
    figures = plain(record.figures) if isinstance(record, Findings) else {}
    # The answer comes before the record of how it came about, and the bulky tables come last.
    common = [field.name for field in fields(Record) if field.name != "tables"]
    own = [field.name for field in fields(record) if field.name not in (*common, "tables")]
    body = _object_of(record, [*own, *common, "tables"])
    return {"format": FORMAT, "kind": kind} | figures | body


def dumps(document: dict[str, Any]) -> str:
    """JSON with one top-level key on each line."""
    lines = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_document(path: Path) -> dict[str, Any]:
    """The JSON object in a file, or in a folder's `result.json`."""
    path = path / RESULT_FILE if path.is_dir() else path
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"not JSON: {error.msg}", path.name, error.lineno)) from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(Fault("not JSON that can be read", path.name)) from error
    if not isinstance(document, dict):
        raise InputError(Fault("expected a JSON object", path.name))
    if "format" in document:
        refuse_newer(document["format"], path.name)
    return document


def read_record(path: Path) -> Record:
    """A saved result of any kind."""
    try:
        return _record_of(read_document(path))
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(Fault("not a whole result of chainhedge", str(path))) from error


def _object_of(value: Record | Point, names: Sequence[str]) -> dict[str, Any]:
    """Tables become lists of rows. `columns` keeps their headings, for those with no rows.

    `infinite` has the field, table, column, row and sign of each null that stands for infinity.
    """
    document, headings = {}, {}
    infinite: list[list[Any]] = []
    for name in names:
        part = getattr(value, name)
        if isinstance(part, Tables):
            headings[name] = {table: list(columns) for table, columns in part.columns.items()}
            document[name] = {
                table: to_rows({k: plain(v) for k, v in columns.items()})
                for table, columns in part.columns.items()
            }
            infinite += [
                [name, table, label, row, int(math.copysign(1, cell))]
                for table, columns in part.columns.items()
                for label, cells in columns.items()
                if math.inf in cells or -math.inf in cells
                for row, cell in enumerate(cells)
                if cell in (math.inf, -math.inf)
            ]
        else:
            document[name] = plain(part)
    return document | {"columns": headings} | ({"infinite": infinite} if infinite else {})


def plain(value: Any) -> Any:
    """JSON has no infinity, so that is written as null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [each if type(each) is str else plain(each) for each in value]
    if isinstance(value, Point):
        return _object_of(value, [field.name for field in fields(value)])
    return value


def _record_of(document: dict[str, Any]) -> Record:
    cls = {name: cls for cls, name in _KINDS.items()}[document["kind"]]
    values = _fields_in(document, cls)
    if cls is Frontier:
        values["points"] = tuple(Point(**_fields_in(point, Point)) for point in values["points"])
    if cls is Findings:
        values["figures"] = {k: math.inf if v is None else v for k, v in values["figures"].items()}
    return cls(**values)


def _fields_in(document: dict[str, Any], cls: type[Record | Point]) -> dict[str, Any]:
    # Early results of format 1 have no list of warnings.
    document = {"warnings": []} | document
    values = {field.name: document[field.name] for field in fields(cls)}
    for name, headings in document["columns"].items():
        values[name] = Tables(
            {table: from_rows(rows, headings[table]) for table, rows in values[name].items()}
        )
    for name, table, label, row, sign in document.get("infinite", ()):
        values[name].columns[table][label][row] = sign * math.inf
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in values.items()
    }
