"""Results as a flat table, in CSV or Parquet."""

import contextlib
import csv
import io
import json
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...sketches import to_plain
from .json_lines import Record

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def csv_bytes(records: Sequence[Record], delimiter: str) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    names, rows = _flat(records)
    text = io.StringIO()
    lines: list[list[Any]] = (
        [names, *([row.get(name) for name in names] for row in rows)] if names else []
    )
    csv.writer(text, delimiter=delimiter).writerows(map(_inert, line) for line in lines)
    return text.getvalue().encode("utf-8", "backslashreplace")


def parquet_bytes(records: Sequence[Record]) -> bytes:
    names, rows = _flat(records)
    table = pa.table({name: _array([row.get(name) for row in rows]) for name in names})
    pq.write_table(table, sink := io.BytesIO())
    return sink.getvalue()


def _flat(records: Sequence[Record]) -> tuple[list[str], list[Record]]:
    """Nested fields are named by their dotted path, and other lists become JSON text."""
    rows = [dict(_cells(row, "")) for record in records for row in _rows(to_plain(record))]
    names = list(dict.fromkeys(name for row in rows for name in row))
    parents = {name.rpartition(".")[0] for name in names}
    empty = {name for name in parents if all(row.get(name) is None for row in rows)}
    return [name for name in names if name not in empty], rows


def _rows(record: Record) -> list[Record]:
    """A row for each top value, where those are the whole answer."""
    if "top" not in record or "distinct" in record:
        return [record]
    rest = {name: value for name, value in record.items() if name != "top"}
    return [rest | hitter for hitter in record["top"]] or [rest]


def _cells(fields: Record, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict) and name not in ("item", "key"):
            yield from _cells(value, f"{prefix}{name}.")
        else:
            nested = isinstance(value, (list, dict))
            yield prefix + name, json.dumps(value, ensure_ascii=False) if nested else value


def _inert(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA)
    return f"'{cell}" if formula else cell


def _array(cells: list[Any]) -> pa.Array:
    """Text, if no one type holds all the cells exactly."""
    kinds = {float if type(cell) is int else type(cell) for cell in cells if cell is not None}
    if len(kinds) < 2:
        with contextlib.suppress(pa.ArrowException, OverflowError, UnicodeError):
            return pa.array(cells)
    texts = (cell if cell is None or isinstance(cell, str) else json.dumps(cell) for cell in cells)
    return pa.array(
        [text and text.encode("utf-8", "backslashreplace") for text in texts], pa.string()
    )
