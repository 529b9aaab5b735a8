"""Decoding a flat Parquet column straight from its pages.

Arrow unpacks a page whole, and writers put a thousand values in one however long they are. This
reads such a page in parts, which bounds memory. It also takes less than half of Arrow's time
(``make bench ONLY=decoders``).

Only the usual types, encodings and codecs are taken. Anything else, and any damage, raises
``UnusualPageError``; Arrow then reads the row group, so the rows and the errors are Arrow's own.
"""

import itertools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...columns.arrays import fixed_width
from ...columns.tables import take_entries
from . import _pages
from ._pages import DataPage
from .parquet_page_reader import PAGE_ERRORS, Encoding, Page, PageReader

_ENCODINGS = {"PLAIN", "PLAIN_DICTIONARY", "RLE", "RLE_DICTIONARY", "BIT_PACKED"}
_CODECS = ("UNCOMPRESSED", "SNAPPY", "ZSTD", "GZIP", "BROTLI")
_PHYSICAL = {
    "INT32": pa.int32(),
    "INT64": pa.int64(),
    "FLOAT": pa.float32(),
    "DOUBLE": pa.float64(),
    "BYTE_ARRAY": pa.binary(),
}
_SHORT_OFFSETS = {
    pa.string(): pa.string(),
    pa.binary(): pa.binary(),
    pa.string_view(): pa.string(),
    pa.binary_view(): pa.binary(),
}
_LONG_OFFSETS = (pa.large_string(), pa.large_binary())
_NARROW = frozenset([pa.int8(), pa.uint8(), pa.int16(), pa.uint16()])
_WORDS = {32: np.int32, 64: np.int64}
_ROWS, _CODED = operator.attrgetter("rows"), operator.attrgetter("coded")
_ONE_NULL = b"\x02\x00"
"""The definition levels of a page that has one row, which is null."""


class UnusualPageError(Exception):
    pass


def can_decode(chunk: Any, column: Any, kind: pa.DataType) -> bool:
    """``chunk`` and ``column`` are the file's metadata, and ``kind`` the type that Arrow gives."""
    physical = _PHYSICAL.get(chunk.physical_type)
    flat = column.max_repetition_level == 0 and column.max_definition_level <= 1
    if not (
        flat and physical and chunk.compression in _CODECS and {*chunk.encodings} <= _ENCODINGS
    ):
        return False
    types = pa.types
    if physical == pa.binary():
        return kind in _SHORT_OFFSETS or kind in _LONG_OFFSETS
    if types.is_decimal128(kind):
        return True
    if kind in _NARROW:
        return physical == pa.int32()
    return types.is_primitive(kind) and kind.bit_width == physical.bit_width


def without_views(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Arrow's batch in the types that ``ColumnDecoder`` gives."""
    fields = [each.with_type(_SHORT_OFFSETS.get(each.type, each.type)) for each in batch.schema]
    return batch if list(batch.schema) == fields else batch.cast(pa.schema(fields))


class ColumnDecoder:
    """One column of one row group. If ``coded``, its dictionary is kept as one while it lasts."""

    def __init__(self, reader: PageReader, kind: pa.DataType, *, coded: bool) -> None:
        self._physical, self._kind, self._coded = _PHYSICAL[reader.chunk.physical_type], kind, coded
        self._strings = self._physical == pa.binary()
        self._reader, self._long_page = reader, iter(list[DataPage]())
        self._dictionary: pa.Array | None = None
        self._begun: list[DataPage] = []
        self._rows_left: int = reader.chunk.num_values

    def take(self, rows: int) -> pa.Array:
        """The next rows."""
        try:
            pages = self._next_pages(rows)
            valid = _pages.read_validity(pages, rows)
            self._begun = [page for page in pages[-1:] if page.rows]
            if self._coded and all(map(_CODED, pages)):
                codes = _with_nulls(self._codes(pages), valid, rows)
                entries = self._typed(self._dictionary)
                return pa.DictionaryArray.from_arrays(codes, entries, safe=False)
            return self._typed(_with_nulls(self._values(pages), valid, rows))
        except PAGE_ERRORS as error:
            raise UnusualPageError(error) from error

    def _next_pages(self, rows: int) -> list[DataPage]:
        """Returns the pages that hold the next rows."""
        pages, self._rows_left = list(self._begun), self._rows_left - rows
        rows -= sum(map(_ROWS, pages))
        while rows > 0:
            row = next(self._long_page, None)
            found = [row] if row else self._reader.pop_rows(rows)
            if self._dictionary is None and any(map(_CODED, found)):
                raise ValueError("it has codes and no dictionary")
            if not found:
                self._start(self._reader.pop())
            pages += found
            rows -= sum(map(_ROWS, found))
        if -rows > self._rows_left:
            raise ValueError("its pages have too many rows")
        return pages

    def _start(self, page: Page) -> None:
        """Reads the dictionary, or starts on a page of long strings."""
        if not page.is_dictionary:
            self._long_page = _long_strings(page, self._reader.column.max_definition_level)
        elif self._dictionary is None and page.encoding in (Encoding.PLAIN, *Encoding.CODES):
            entries = [DataPage(page.rows, None, page.whole(), False)]
            _pages.read_validity(entries, page.rows)
            self._dictionary = self._values(entries)
        else:
            raise ValueError("its dictionary is unusual")

    def _codes(self, pages: list[DataPage]) -> pa.Array:
        codes = _pages.read_codes(pages, len(self._dictionary))  # type: ignore[arg-type]
        return pa.Array.from_buffers(pa.int32(), codes.size // 4, [None, codes], 0)

    def _values(self, pages: list[DataPage]) -> pa.Array:
        """Returns the values of the batch that the pages have begun, without its nulls."""
        kind, dictionary = self._physical, self._dictionary
        if not self._strings:
            word = _WORDS[kind.bit_width]
            entries = fixed_width(dictionary, word) if dictionary else np.empty(0, word)
            words = _pages.read_words(pages, entries)
            return pa.Array.from_buffers(kind, words.size // kind.byte_width, [None, words], 0)
        parts = []
        for coded, run in itertools.groupby(pages, _CODED):
            if coded:
                parts.append(take_entries(dictionary, self._codes(list(run))))
            else:
                offsets, text = _pages.read_strings(list(run))
                count = offsets.size // 4 - 1
                parts.append(pa.Array.from_buffers(kind, count, [None, offsets, text], 0))
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)

    def _typed(self, array: pa.Array) -> pa.Array:
        kind = self._kind
        if pa.types.is_decimal128(kind):
            wide = _pages.widen(fixed_width(array, _WORDS[array.type.bit_width]))
            return pa.Array.from_buffers(kind, len(array), [array.buffers()[0], wide])
        if kind in _NARROW:
            return array.cast(kind, safe=False)
        if kind in _LONG_OFFSETS:
            array = array.cast(pa.large_binary())
        return array.view(_SHORT_OFFSETS.get(kind, kind))


def _long_strings(page: Page, most_level: int) -> Iterator[DataPage]:
    """Writers put a thousand values in a page however long they are, so each is read alone."""
    _, levels, stream = page.opened()
    rows = DataPage(page.rows, levels if most_level else None, b"", False)
    while rows.rows:
        if _pages.read_validity([rows], 1) is None:
            value = stream.sized()
            row = DataPage(1, None, len(value).to_bytes(4, "little") + value, False)
        else:
            row = DataPage(1, _ONE_NULL, b"", False)
        if not rows.rows:
            stream.read()  # a codec's checksum is at its end
        yield row


def _with_nulls(values: pa.Array, valid: pa.Buffer | None, rows: int) -> pa.Array:
    """Returns so many rows, of which those that are ``valid`` have the values in turn."""
    if valid is None:
        return values
    kind, (_, words, *text) = values.type, values.buffers()
    dense = np.frombuffer(words, _WORDS[32 if text else kind.bit_width], len(values) + len(text))
    spaced = _pages.spread(dense, memoryview(valid).cast("B"), rows, bool(text))
    return pa.Array.from_buffers(kind, rows, [valid, spaced, *text], rows - len(values))
