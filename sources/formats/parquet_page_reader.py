"""Finding, checking and unpacking the pages of one column of a Parquet row group.

Arrow shows no pages. ``parquet_sizes`` and ``parquet_pages`` need them to bound memory.
"""

import zlib
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from . import _pages, _snappy

ReadAt = Callable[[int, int], bytes]
"""Gives so many bytes from an offset of the file."""
PAGE_ERRORS = (ValueError, LookupError, TypeError, pa.ArrowException)
"""What an unusual or a damaged page raises."""

_DATA_PAGE, _DICTIONARY_PAGE, _DATA_PAGE_V2 = 0, 2, 3
_CODECS = {"UNCOMPRESSED": None, "LZ4": "lz4_raw"}
_STREAMED = ("zstd", "gzip", "brotli")
_LONGEST_HEADER = 16 << 10
_LARGEST_PAGE, _MOST_PAGE_ROWS = 128 << 20, 16 << 20
_LONG_PAGE, _LONG_VALUE = 8 << 20, 2 << 10
_EMPTY = memoryview(b"")


class Encoding:
    PLAIN, PLAIN_DICTIONARY, RLE, DELTA_BYTE_ARRAY, RLE_DICTIONARY = 0, 2, 3, 7, 8
    CODES = (PLAIN_DICTIONARY, RLE_DICTIONARY)
    SHORTENING = (*CODES, DELTA_BYTE_ARRAY)
    """Those in which a value can take less room than its own length."""


class PageReader:
    """``chunk`` and ``column`` are the file's metadata."""

    def __init__(self, read_at: ReadAt, chunk: Any, column: Any, read_size: int) -> None:
        self.chunk, self.column = chunk, column
        self._nesting = column.max_repetition_level, column.max_definition_level
        self._codec: str | None = _CODECS.get(chunk.compression, chunk.compression.lower())
        self._start, self._stop = byte_range(chunk)
        self._bytes = _ChunkBytes(read_at, read_size, self._stop)
        self._first: Page | None = None

    def first_page(self) -> "Page":
        """Returns the first page, and keeps it for ``pages`` so that it is unpacked once."""
        self._first = self._first or self._page_at(self._start)
        return self._first

    def pages(self) -> Iterator["Page"]:
        page, self._first = self.first_page(), None
        yield page
        while page.end < self._stop:
            yield (page := self._page_at(page.end))

    def _page_at(self, offset: int) -> "Page":
        return Page(self._bytes, offset, self._codec, self._nesting)


class _ChunkBytes:
    """A column's stored bytes, of which ``read_size`` are read ahead."""

    def __init__(self, read_at: ReadAt, read_size: int, stop: int) -> None:
        self._read_at, self._read_size, self._stop = read_at, read_size, stop
        self._held, self._held_from = _EMPTY, 0

    def read(self, offset: int, size: int) -> memoryview:
        """Returns so many bytes, or as many as the column has."""
        size = max(min(size, self._stop - offset), 0)
        if not self._held_from <= offset <= self._held_from + len(self._held) - size:
            ahead = min(max(size + _LONGEST_HEADER, self._read_size), self._stop - offset)
            self._held, self._held_from = memoryview(self._read_at(ahead, offset)), offset
        return self._held[offset - self._held_from :][:size]


class Page:
    """Only its header is read until its values are asked for.

    ``nesting`` has its column's greatest levels of repetition and of definition. A page does not
    refer to its reader, since a cycle would keep their buffers until the next garbage collection.
    """

    def __init__(
        self, chunk: _ChunkBytes, offset: int, codec: str | None, nesting: tuple[int, int]
    ) -> None:
        self._codec, (self._most_repeats, self._most_levels) = codec, nesting
        header, self._about, length = _pages.read_header(chunk.read(offset, _LONGEST_HEADER))
        self._kind, self.size, self._stored = header[1], header[2], header[3]
        self._chunk, self._start, self._checksum = chunk, offset + length, header.get(4)
        self.rows: int = self._about[1]
        """How many values and nulls it has."""
        self.encoding: int = self._about[4 if self._kind == _DATA_PAGE_V2 else 2]
        self.end: int = self._start + self._stored
        self.is_dictionary: bool = self._kind == _DICTIONARY_PAGE
        self.is_long: bool = self.size > max(_LONG_PAGE, _LONG_VALUE * self.rows)
        """Whether its values are worth unpacking one at a time."""
        self._levels: Any = None
        if min(self.size, self._stored) < 0 or not 0 <= self.rows <= _MOST_PAGE_ROWS:
            raise ValueError("it is too large")

    def fetch(self) -> None:
        """Reads its bytes for ``whole``, while they are the reader's next."""
        if max(self.size, self._stored) > _LARGEST_PAGE:
            raise ValueError("it is too large")
        if self._levels is None:
            _, self._levels, self._data, self._packed_by = self._sections()

    def whole(self) -> tuple[memoryview, memoryview]:
        """The definition levels and the values of a flat column."""
        if self._levels is None or self._packed_by:
            self.fetch()
            unpack([self])
        levels, data = self._levels, self._data
        if self._has_levels(self._most_levels, 3):
            if (start := 4 + int.from_bytes(data[:4], "little")) > len(data):
                raise ValueError("it is cut short")
            levels, data = data[4:start], data[start:]
        return levels, data

    def opened(self) -> tuple[bytes, bytes, Any]:
        """The repetition levels, the definition levels, and a stream of the values."""
        repeats, levels, data, codec = self._sections()
        if codec in _STREAMED:
            stream = pa.CompressedInputStream(pa.BufferReader(data), codec)
        else:
            size = self.size - len(repeats) - len(levels)
            stream = pa.BufferReader(_decompress([(data, size)], codec)[0] if codec else data)
        stream = _Checked(stream, self.size)
        return (
            stream.sized() if self._has_levels(self._most_repeats, 4) else bytes(repeats),
            stream.sized() if self._has_levels(self._most_levels, 3) else bytes(levels),
            stream,
        )

    def strings(self) -> Iterator[bytes]:
        """The entries of a dictionary."""
        stream = self.opened()[2]
        return (stream.sized() for _ in range(self.rows))

    def _has_levels(self, most: int, field: int) -> bool:
        """Whether levels come before the values, packed with them."""
        if self._kind != _DATA_PAGE or not most:
            return False
        if self._about[field] != Encoding.RLE:
            raise ValueError("its levels are unusual")
        return True

    def _sections(self) -> tuple[memoryview, memoryview, memoryview, str | None]:
        """Any levels that are stored apart, the rest, and its codec."""
        data, about = self._chunk.read(self._start, self._stored), self._about
        checked = self._checksum is None or zlib.crc32(data) == self._checksum & 0xFFFFFFFF
        if len(data) < self._stored or not checked:
            raise ValueError("it is damaged")
        codec = self._codec
        if self._kind != _DATA_PAGE_V2:
            return _EMPTY, _EMPTY, data, codec if self.size or self._stored else None
        if not 0 <= about[6] <= (end := about[6] + about[5]) <= min(self.size, self._stored):
            raise ValueError("its levels are unusual")
        packed = about.get(7, True) and end < max(self.size, self._stored)
        return data[: about[6]], data[about[6] : end], data[end:], codec if packed else None


class _Checked:
    """A page's unpacked bytes. Damage raises ``ValueError``, and not Arrow's ``OSError``."""

    def __init__(self, stream: Any, size: int) -> None:
        self._stream, self._size = stream, size

    def read(self, size: int | None = None) -> bytes:
        try:
            return self._stream.read(self._size if size is None else min(size, self._size))
        except OSError as error:
            raise ValueError(error) from error

    def sized(self) -> bytes:
        """The next bytes, which follow their length."""
        mark = self.read(4)
        if len(data := self.read(size := int.from_bytes(mark, "little"))) + len(mark) < size + 4:
            raise ValueError("it is cut short")
        return data


def byte_range(chunk: Any) -> tuple[int, int]:
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    return start, start + chunk.total_compressed_size


def unpack(pages: list[Page]) -> None:
    """Unpacks some of a column's fetched pages at once, which is faster than one by one."""
    if packed := [page for page in pages if page._packed_by]:
        parts = [(page._data, page.size - len(page._levels)) for page in packed]
        for page, data in zip(packed, _decompress(parts, packed[0]._codec), strict=True):
            page._data, page._packed_by = data, None


def _decompress(parts: list[tuple[memoryview, int]], codec: str | None) -> list[memoryview]:
    if codec == "snappy":
        return _snappy.decompress(parts)
    decompress = pa.Codec(codec).decompress
    try:
        return [memoryview(decompress(data, size)).cast("B") for data, size in parts]
    except OSError as error:
        raise ValueError(error) from error
