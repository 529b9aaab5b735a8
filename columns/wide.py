"""Feeding the columns of a wide table, so that each costs what its values need.

A short column is smaller than its sketches, so its rows can wait, and be sketched a column at a
time. A sparse column is mostly runs of nulls, which are counted and never read.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import pyarrow as pa

from .batch import Batch
from .frame import Frame, Part
from .layouts import as_batch

FEWEST_COLUMNS = 64
_LONG_FRAME = 1 << 15
_MOST_BYTES_A_COLUMN = 128 << 10
"""About what one column's sketches take."""

Steps: TypeAlias = tuple["bytes | Steps", ...]
"""What a sketch was given, in order: tables in Arrow's IPC format, and the steps of merged ones."""

Tables: TypeAlias = list["Part | Tables"]
"""``Steps`` with each table opened."""


def runs_of(frame: Frame, name: str) -> Iterator[Batch | int]:
    """A column as batches, with each chunk of nulls as its length. No large frame keeps hashes."""
    column = _wide_part(frame).get(name)
    if not isinstance(column, pa.ChunkedArray):
        is_long = type(frame) is Frame and frame.size >= _LONG_FRAME
        yield frame.column_once(name) if is_long else frame.column(name)
    elif column.num_chunks > 1 and 2 * column.null_count > len(column):
        for chunk in column.chunks:
            yield len(chunk) if chunk.null_count == len(chunk) else as_batch(chunk)
    else:
        yield as_batch(column)


def pack(frame: Frame, names: Sequence[str]) -> bytes | None:
    """A copy of some columns, if they are many, short and dense Arrow columns of plain types."""
    part = _wide_part(frame)
    if len(names) < FEWEST_COLUMNS or not part:
        return None
    columns = [part.get(name) for name in names]
    if not all(isinstance(each, pa.ChunkedArray) and _is_plain(each.type) for each in columns):
        return None
    table = pa.table(columns, names=list(names))
    nulls = sum(column.null_count for column in table.columns)
    if 4 * nulls > 3 * len(table) * len(names) or table.nbytes > _MOST_BYTES_A_COLUMN * len(names):
        return None
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table.combine_chunks())
    return sink.getvalue().to_pybytes()


def can_wait(steps: Steps, columns: int) -> bool:
    """Whether the rows are still smaller than the sketches of that many columns."""
    return size_of(steps) <= _MOST_BYTES_A_COLUMN * columns


def unpack(steps: Steps) -> Tables:
    """Opens the tables without copying them, and joins neighbours that have one schema."""
    opened = [
        pa.ipc.open_stream(step).read_all() if isinstance(step, bytes) else unpack(step)
        for step in steps
    ]
    joined: Tables = []
    for schema, alike in itertools.groupby(opened, lambda each: getattr(each, "schema", None)):
        run = list(alike)
        joined += run if schema is None else [_columns_of(pa.concat_tables(run))]
    return joined


def batch_of(table: Part, name: str) -> Batch | None:
    """A column of an unpacked table, if it has that one."""
    column = table.get(name)
    if column is None:
        return None
    if column.num_chunks > 1 and not pa.types.is_dictionary(column.type):
        column = column.combine_chunks()
    return as_batch(column)


def _columns_of(table: pa.Table) -> Part:
    return dict(zip(table.schema.names, table.columns, strict=True))


def _wide_part(frame: Frame) -> Part:
    """The columns behind a frame that is one wide table; otherwise none."""
    whole = type(frame) is Frame and len(frame._parts) == 1
    return frame._parts[0] if whole and len(frame.names) >= FEWEST_COLUMNS else {}


def size_of(steps: Steps) -> int:
    return sum(len(step) if isinstance(step, bytes) else size_of(step) for step in steps)


def _is_plain(kind: pa.DataType) -> bool:
    """Whether every value of the type can be sketched, so that waiting hides no error."""
    types = pa.types
    if types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    if types.is_union(kind):
        return all(_is_plain(member.type) for member in kind)
    if types.is_primitive(kind):
        return not types.is_interval(kind)
    tests = types.is_string, types.is_large_string, types.is_decimal, types.is_null
    return any(test(kind) for test in tests)
