"""Cutting Arrow batches so that each part has a bounded size once its values are written out.

A dictionary, a run or a view stores a repeated value once. Most work on a batch copies it for
every row.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...columns.layouts import TABLE_ROWS

BATCH_BYTES = 16 << 20
_STRINGS = (pa.string(), pa.binary(), pa.large_string(), pa.large_binary())


def bounded(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Slices of at most ``TABLE_ROWS`` rows and, unless they have one row, ``BATCH_BYTES``."""
    for first in range(0, len(batch), TABLE_ROWS):
        part = batch.slice(first, TABLE_ROWS)
        if sum(map(_most_bytes, part.columns)) <= BATCH_BYTES:
            yield part
            continue
        ends, start = np.cumsum(sum(map(_row_bytes, part.columns))), 0
        while start < len(part):
            limit = BATCH_BYTES + (ends[start - 1] if start else 0)
            stop = max(int(np.searchsorted(ends, limit, "right")), start + 1)
            yield part[start:stop]
            start = stop


def joined(batches: Iterable[pa.RecordBatch], most_bytes: int) -> Iterator[pa.RecordBatch]:
    """Joins short batches, for a reader that must choose their rows before it sees their size."""
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in batches:
        held.append(batch)
        rows, size = rows + len(batch), size + batch.get_total_buffer_size()
        if rows >= TABLE_ROWS // 4 or size >= most_bytes:
            yield held[0] if len(held) == 1 else pa.concat_batches(held)
            held, rows, size = [], 0, 0
    if rows:
        yield pa.concat_batches(held)


def is_plain(kind: pa.DataType) -> bool:
    """Whether each row of a type stores its own value, and has no members."""
    return pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or kind in _STRINGS


def _most_bytes(array: pa.Array) -> float:
    """A bound on the sum of ``_row_bytes``, which is quick to find for the usual types."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return len(array) * np.max(_row_bytes(array.dictionary), initial=0)
    return array.nbytes if is_plain(kind) else _row_bytes(array).sum()


def _row_bytes(array: pa.Array) -> Any:
    kind, types = array.type, pa.types
    if not len(array):
        return np.zeros(0, np.int64)
    if isinstance(kind, pa.BaseExtensionType):
        return _row_bytes(array.storage)
    if kind in _STRINGS:
        return _integers(pc.binary_length(array)) + 4
    if types.is_string_view(kind) or types.is_binary_view(kind):
        lengths = np.frombuffer(array.buffers()[1], np.uint32, 4 * (array.offset + len(array)))
        return lengths[4 * array.offset :: 4].astype(np.int64) + 4
    if types.is_dictionary(kind):
        return np.append(_row_bytes(array.dictionary), 0)[_integers(array.indices, null=-1)]
    if types.is_run_end_encoded(kind):
        rows = np.arange(array.offset, array.offset + len(array))
        runs = np.searchsorted(array.run_ends.to_numpy(), rows, "right")
        return _row_bytes(array.values[runs[0] : runs[-1] + 1])[runs - runs[0]]
    if types.is_struct(kind) and kind.num_fields:
        return sum(_row_bytes(array.field(n)) for n in range(kind.num_fields))
    if types.is_fixed_size_list(kind):
        items = array.values.slice(array.offset * kind.list_size, len(array) * kind.list_size)
        return _row_bytes(items).reshape(len(array), kind.list_size).sum(axis=1)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_map(kind):
        offsets = array.offsets.to_numpy()
        ends = np.cumsum(_row_bytes(array.values[offsets[0] : offsets[-1]]))
        return np.diff(np.append(0, ends)[offsets - offsets[0]]) + 4
    return np.full(len(array), array.nbytes // len(array))


def _integers(array: pa.Array, null: int = 0) -> Any:
    return array.cast(pa.int64()).fill_null(null).to_numpy()
