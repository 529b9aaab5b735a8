"""Decoding a flat Parquet column straight from its pages, in about half of Arrow's time.

Only the usual types, encodings and codecs are taken. Anything else, and any damage, raises
``UnusualPageError``; Arrow then reads the row group, so the rows and the errors are Arrow's own.
"""

import functools
import itertools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.arrays import fixed_width
from . import _pages

ReadAt = Callable[[int, int], bytes]
"""Gives so many bytes from an offset of the file."""

_DATA_PAGE, _DICTIONARY_PAGE, _DATA_PAGE_V2 = 0, 2, 3
_PLAIN, _PLAIN_DICTIONARY, _RLE, _RLE_DICTIONARY = 0, 2, 3, 8
_ENCODINGS = {"PLAIN", "PLAIN_DICTIONARY", "RLE", "RLE_DICTIONARY", "BIT_PACKED"}
_CODECS = {"UNCOMPRESSED": None, "SNAPPY": "snappy", "ZSTD": "zstd"}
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
_WORDS = {32: np.int32, 64: np.int64}
_LONGEST_HEADER = 16 << 10
_LARGEST_PAGE, _MOST_PAGE_ROWS = 128 << 20, 16 << 20


class UnusualPageError(Exception):
    pass


class _Page(NamedTuple):
    kind: int
    rows: int
    encoding: int
    levels: memoryview
    values: memoryview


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
    return types.is_primitive(kind) and kind.bit_width == physical.bit_width


def without_views(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Arrow's batch in the types that ``ColumnDecoder`` gives."""
    fields = [each.with_type(_SHORT_OFFSETS.get(each.type, each.type)) for each in batch.schema]
    return batch if list(batch.schema) == fields else batch.cast(pa.schema(fields))


class ColumnDecoder:
    """One column of one row group. If ``coded``, its dictionary is kept as one while it lasts."""

    def __init__(
        self,
        read_at: ReadAt,
        span: tuple[int, int],
        chunk: Any,
        column: Any,
        kind: pa.DataType,
        *,
        coded: bool,
        read_size: int,
    ) -> None:
        self._read_at, (self._offset, self._stop), self._read_size = read_at, span, read_size
        self._physical, self._kind, self._coded = _PHYSICAL[chunk.physical_type], kind, coded
        self._optional = column.max_definition_level == 1
        self._codec = _CODECS[chunk.compression]
        self._held = memoryview(b"")
        self._dictionary: pa.Array | None = None
        self._rest: tuple[pa.Array, bool] | None = None

    def take(self, rows: int) -> pa.Array:
        """The next rows."""
        try:
            parts = self._parts(rows)
            if self._coded and all(are_codes for _, are_codes in parts):
                codes = pa.concat_arrays([codes for codes, _ in parts])
                return pa.DictionaryArray.from_arrays(
                    codes, self._typed(self._dictionary), safe=False
                )
            values = []
            for are_codes, run in itertools.groupby(parts, key=lambda part: part[1]):
                joined = pa.concat_arrays([array for array, _ in run])  # aligned, as pages are not
                values.append(self._looked_up(joined) if are_codes else joined)
            return self._typed(values[0] if len(values) == 1 else pa.concat_arrays(values))
        except (ValueError, LookupError, TypeError, pa.ArrowException) as error:
            raise UnusualPageError(error) from error

    def _parts(self, rows: int) -> list[tuple[pa.Array, bool]]:
        parts = []
        while rows:
            array, are_codes = self._rest or self._next_array()
            self._rest = (array[rows:], are_codes) if len(array) > rows else None
            parts.append((array[:rows] if self._rest else array, are_codes))
            rows -= min(rows, len(array))
        return parts

    def _looked_up(self, codes: pa.Array) -> pa.Array:
        return pc.take(self._dictionary, codes, boundscheck=False)

    def _typed(self, array: pa.Array) -> pa.Array:
        kind = self._kind
        if pa.types.is_decimal128(kind):
            wide = _pages.widen(fixed_width(array, _WORDS[array.type.bit_width]))
            return pa.Array.from_buffers(kind, len(array), [array.buffers()[0], wide])
        if kind in _LONG_OFFSETS:
            array = array.cast(pa.large_binary())
        return array.view(_SHORT_OFFSETS.get(kind, kind))

    def _next_array(self) -> tuple[pa.Array, bool]:
        """The next page's values, or its codes; and which."""
        while self._offset < self._stop:
            page = self._next_page()
            plain = page.encoding == _PLAIN
            if page.kind == _DICTIONARY_PAGE:
                if self._dictionary is not None or page.encoding not in (_PLAIN, _PLAIN_DICTIONARY):
                    raise ValueError("its dictionary is unusual")
                entries = self._array(page, self._physical, None, page.rows)
                self._dictionary = pa.concat_arrays([entries])
            elif plain or page.encoding in (_PLAIN_DICTIONARY, _RLE_DICTIONARY):
                valid, values = (
                    _pages.read_validity(page.levels, page.rows)
                    if self._optional
                    else (None, page.rows)
                )
                kind = self._physical if plain else None
                return self._array(page, kind, valid, values), not plain
            else:
                raise ValueError("its encoding is unusual")
        raise ValueError("its pages end early")

    def _array(
        self, page: _Page, kind: pa.DataType | None, valid: pa.Buffer | None, values: int
    ) -> pa.Array:
        """``kind`` is None for codes."""
        strings = kind == self._physical == _PHYSICAL["BYTE_ARRAY"]
        if kind is None:
            entries = len(self._dictionary)  # type: ignore[arg-type]
            kind, buffers = pa.int32(), [_pages.read_codes(page.values, values, entries)]
        elif strings:
            buffers = list(_pages.read_strings(page.values, values))
        elif len(page.values) < values * kind.byte_width:
            raise ValueError("its values are cut short")
        else:
            buffers = [pa.py_buffer(page.values)]
        if valid is not None:
            word = _WORDS[32 if strings else kind.bit_width]
            dense = np.frombuffer(buffers[0], word, values + strings)
            buffers[0] = _pages.spread(dense, _bytes(valid), page.rows, strings)
        return pa.Array.from_buffers(kind, page.rows, [valid, *buffers], page.rows - values)

    def _next_page(self) -> _Page:
        header, length = _pages.read_header(self._peek(_LONGEST_HEADER))
        kind, size, stored = header[1], header[2], header[3]
        about = header[{_DATA_PAGE: 5, _DICTIONARY_PAGE: 7, _DATA_PAGE_V2: 8}[kind]]
        rows = about[1]
        if not (0 <= size <= _LARGEST_PAGE >= stored >= 0 and 0 <= rows <= _MOST_PAGE_ROWS):
            raise ValueError("it is too large")
        data = self._peek(length + stored)[length : length + stored]
        self._held, self._offset = self._held[length + stored :], self._offset + length + stored
        if len(data) < stored or (4 in header and zlib.crc32(data) != header[4] & 0xFFFFFFFF):
            raise ValueError("it is damaged")
        if kind == _DATA_PAGE_V2:  # its levels are never compressed
            if about[6] or not 0 <= about[5] <= min(size, stored):
                raise ValueError("its levels are unusual")
            levels, values = data[: about[5]], data[about[5] :]
            values = self._unpacked(values, size - about[5]) if about.get(7, True) else values
            return _Page(kind, rows, about[4], levels, values)
        data, start = self._unpacked(data, size), 0
        if kind == _DATA_PAGE and self._optional:
            if about[3] != _RLE:
                raise ValueError("its levels are unusual")
            start = 4 + int.from_bytes(data[:4], "little")
        if start > len(data):
            raise ValueError("it is cut short")
        return _Page(kind, rows, about[2], data[4:start], data[start:])

    def _peek(self, size: int) -> memoryview:
        """At least so many bytes, if the chunk has them."""
        left = self._stop - self._offset
        if len(self._held) < min(size, left):
            size = min(max(size + _LONGEST_HEADER, self._read_size), left)
            self._held = memoryview(self._read_at(size, self._offset))
        return self._held

    def _unpacked(self, data: memoryview, size: int) -> memoryview:
        if self._codec is None or not (size or len(data)):
            return data
        unpack, failure = _decompressor(self._codec)
        try:
            return unpack(data, size)
        except failure as error:
            raise ValueError(error) from error


@functools.cache
def _decompressor(codec: str) -> tuple[Callable[[memoryview, int], memoryview], type[Exception]]:
    """With the error that it raises. Where cramjam is installed, its Snappy is twice Arrow's."""
    try:
        import cramjam
    except ImportError:
        cramjam = None  # type: ignore[assignment]
    if codec == "snappy" and cramjam is not None:

        def unsnappy(data: memoryview, size: int) -> memoryview:
            unpacked = _bytes(pa.allocate_buffer(size))
            if cramjam.snappy.decompress_raw_into(data, unpacked) != size:
                raise ValueError("it has the wrong size")
            return unpacked

        return unsnappy, cramjam.DecompressionError
    arrows = pa.Codec(codec)

    def unpack(data: memoryview, size: int) -> memoryview:
        if codec == "snappy" and _snappy_size(data) != size:  # Arrow would leave the rest unset
            raise ValueError("it has the wrong size")
        return _bytes(arrows.decompress(data, size))

    return unpack, OSError


def _snappy_size(data: memoryview) -> int:
    length = next(at for at, byte in enumerate(data) if byte < 0x80) + 1
    return sum((byte & 0x7F) << 7 * at for at, byte in enumerate(data[:length]))


def _bytes(buffer: pa.Buffer) -> memoryview:
    return memoryview(buffer).cast("B")
