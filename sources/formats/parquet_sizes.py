"""Where to cut a Parquet row group into batches, so that each has a bounded size once decoded.

The metadata gives only the encoded size. A dictionary or shared prefixes can store a long value in
a few bits, and long values may lie close together. Where either may be so, the pages are measured.
Arrow's own batches have a number of rows, and so no bound in bytes.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...columns.arrays import Integers
from ...columns.layouts import TABLE_ROWS
from . import _pages
from .batch_sizes import BATCH_BYTES
from .parquet_page_reader import PAGE_ERRORS, Encoding, Page, PageReader

_FEWEST_ROWS = 8192
"""It costs less to read batches of this many rows than to measure the pages."""
_LARGEST_UNMEASURED = 4 * BATCH_BYTES
_KNOT_BYTES = BATCH_BYTES // 64
_SLOT_BYTES = 8
_OVERRUN = 0.25
"""A row group's batches may together pass their size by this share of one, to save a batch."""
Curve = tuple[Any, Any]
"""Numbers of rows, and the bytes that a column's first so many rows take."""


def batch_lengths(rows: int, columns: Sequence[PageReader]) -> Iterator[int]:
    """The rows of each batch of a row group."""
    curves = [_curve(rows, column) for column in columns]
    total = sum(sizes[-1] for _, sizes in curves) + rows
    count = max(math.ceil(total / BATCH_BYTES - _OVERRUN), math.ceil(rows / TABLE_ROWS), 1)
    if count == 1 or all(places == [0, rows] for places, _ in curves):
        count = min(count, rows)
        yield from ((rows + batch) // count for batch in range(count))
        return
    knots = np.unique(np.concatenate([[0, rows], *(places for places, _ in curves)]))
    sizes = sum((np.interp(knots, *curve) for curve in curves), knots.astype(float))
    start = 0
    while start < rows:
        stop = np.interp(np.interp(start, knots, sizes) + BATCH_BYTES, sizes, knots)
        length = min(max(int(stop) - start, 1), TABLE_ROWS, rows - start)
        yield length
        start += length


def _curve(rows: int, reader: PageReader) -> Curve:
    chunk = reader.chunk
    stored, values = chunk.total_uncompressed_size, chunk.num_values
    slot = max(_SLOT_BYTES, reader.column.length or 0)
    size, doubtful = max(stored, slot * values), False
    with contextlib.suppress(*PAGE_ERRORS):  # Arrow will say what is wrong with the pages
        if chunk.physical_type == "BYTE_ARRAY" and stored * values > _LARGEST_UNMEASURED:
            doubtful = stored > _LARGEST_UNMEASURED or "DELTA_BYTE_ARRAY" in chunk.encodings
            if chunk.has_dictionary_page and not doubtful and reader.peek().is_dictionary:
                longest = int(_plain_lengths(reader.peek()).max(initial=0))
                size = max(size, longest * values)
                doubtful = size * min(rows, _FEWEST_ROWS) > BATCH_BYTES * rows
        if doubtful or (values > rows and size > _LARGEST_UNMEASURED + 64 * stored):
            return _measured(reader, slot)
    return [0, rows], [0, size]


def _measured(reader: PageReader, slot: int) -> Curve:
    places, sizes, entries = [0], [0], None
    for page in reader.all_pages():
        if page.is_dictionary:
            entries = _plain_lengths(page) if reader.chunk.physical_type == "BYTE_ARRAY" else None
        elif page.rows:
            rows, ends = _page_curve(reader.column, page, entries, slot)
            places += [places[-1] + row for row in rows]
            sizes += [sizes[-1] + end for end in ends]
    return places, sizes


def _page_curve(column: Any, page: Page, entries: Integers | None, slot: int) -> Curve:
    flat, deepest = not column.max_repetition_level, column.max_definition_level
    if flat and page.encoding not in Encoding.SHORTENING:
        return [page.rows], [page.size + slot * page.rows]
    repeats, levels, stream = page.opened()
    present = _levels(levels, deepest, page.rows) == deepest
    values = _value_lengths(page, stream, int(np.count_nonzero(present)), entries)
    if flat and (size := int(values.sum()) + slot * page.rows) <= BATCH_BYTES // 4:
        return [page.rows], [size]
    lengths = np.full(page.rows, slot)
    lengths[present] += values
    rows = np.cumsum(_levels(repeats, column.max_repetition_level, page.rows) == 0)
    ends = np.cumsum(lengths)
    knots = [*np.flatnonzero(np.diff(ends // _KNOT_BYTES, prepend=0)), page.rows - 1]
    return rows[knots].tolist(), ends[knots].tolist()


def _value_lengths(page: Page, stream: Any, count: int, entries: Integers | None) -> Integers:
    """Returns each value's length. Those that a page holds in full share its size evenly."""
    if page.encoding in Encoding.CODES and entries is not None:
        return entries[_codes(stream.read(), count, len(entries))]
    share = page.size // max(count, 1)
    if page.encoding == Encoding.DELTA_BYTE_ARRAY:
        return _pages.read_deltas(memoryview(stream.read(1024 + 5 * count)), count) + share
    return np.full(count, share)


def _levels(data: bytes, most: int, count: int) -> NDArray[np.int32]:
    if not most:
        return np.zeros(count, np.int32)
    return _codes(bytes([most.bit_length()]) + data, count, most + 1)


def _codes(data: bytes, count: int, entries: int) -> NDArray[np.int32]:
    pages = [_pages.DataPage(count, None, data, True)]
    _pages.read_validity(pages, count)
    return np.frombuffer(_pages.read_codes(pages, entries), np.int32)


def _plain_lengths(page: Page) -> Integers:
    if page.is_long:
        stream = page.opened()[2]
        return np.fromiter((len(stream.sized()) for _ in range(page.rows)), np.int64)
    return _pages.string_lengths(page.whole(), page.rows)
