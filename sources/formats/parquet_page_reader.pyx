"""Finding, checking and unpacking the pages of one column of a Parquet row group.

Arrow shows no pages. ``parquet_sizes`` and ``parquet_pages`` need them to bound memory. This is
compiled because many writers end a page every 20,000 rows, and finding one holds the GIL.
"""

from libc.stdint cimport int64_t, uint8_t

import functools
import importlib.util
import zlib

import pyarrow as pa

from ._pages import DataPage, read_header

PAGE_ERRORS = (ValueError, LookupError, TypeError, pa.ArrowException)

cdef enum:
    DATA_PAGE = 0
    DICTIONARY_PAGE = 2
    DATA_PAGE_V2 = 3

cdef int64_t LONGEST_HEADER = 16 << 10, LARGEST_PAGE = 128 << 20, MOST_PAGE_ROWS = 16 << 20
_LONG_PAGE, _LONG_VALUE = 8 << 20, 2 << 10
_CODECS = {"UNCOMPRESSED": None, "LZ4": "lz4_raw"}
_STREAMED = ("zstd", "gzip", "brotli")
_EMPTY = memoryview(b"")


class Encoding:
    PLAIN, PLAIN_DICTIONARY, RLE, DELTA_BYTE_ARRAY, RLE_DICTIONARY = 0, 2, 3, 7, 8
    CODES = (PLAIN_DICTIONARY, RLE_DICTIONARY)
    SHORTENING = (*CODES, DELTA_BYTE_ARRAY)


def byte_range(chunk):
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    return start, start + chunk.total_compressed_size


cdef class _Chunk:
    # What a column's pages share. They do not refer to their reader, since a cycle would keep their
    # buffers until the next garbage collection.
    cdef object read_at, held, codec
    cdef int64_t start, stop, read_size, held_from, held_size
    cdef bint has_repeats, has_levels, has_strings

    def __init__(self, read_at, chunk, column, read_size):
        self.read_at, self.read_size, self.held = read_at, read_size, _EMPTY
        start, stop = byte_range(chunk)
        self.start, self.stop = [min(max(each, -(2**61)), 2**61) for each in (start, stop)]
        self.codec = _CODECS.get(chunk.compression, chunk.compression.lower())
        self.has_repeats, self.has_levels = column.max_repetition_level, column.max_definition_level
        self.has_strings = chunk.physical_type == "BYTE_ARRAY"

    cdef read(self, int64_t offset, int64_t size):
        # Returns so many bytes, or as many as the column has.
        size = max(min(size, self.stop - offset), 0)
        if not self.held_from <= offset <= self.held_from + self.held_size - size:
            ahead = min(max(size + LONGEST_HEADER, self.read_size), self.stop - offset)
            self.held = memoryview(self.read_at(ahead, offset))
            self.held_from, self.held_size = offset, len(self.held)
        return self.held[offset - self.held_from : offset - self.held_from + size]


cdef class Page:
    cdef readonly int64_t rows, size
    cdef readonly int encoding
    cdef readonly bint is_dictionary, is_long
    cdef _Chunk chunk
    cdef int kind
    cdef int64_t start, stored
    cdef dict details
    cdef object checksum
    cdef object levels, data, packed_by  # once it is fetched; the last is None once it is unpacked

    def __init__(self, _Chunk chunk not None, int64_t offset):
        header, self.details, length = read_header(chunk.read(offset, LONGEST_HEADER))
        self.kind, self.size, self.stored = header[1], header[2], header[3]
        self.chunk, self.start, self.checksum = chunk, offset + length, header.get(4)
        self.rows = self.details[1]
        self.encoding = self.details[4 if self.kind == DATA_PAGE_V2 else 2]
        self.is_dictionary = self.kind == DICTIONARY_PAGE
        self.is_long = chunk.has_strings and self.size > max(_LONG_PAGE, _LONG_VALUE * self.rows)
        if self.rows > MOST_PAGE_ROWS:
            raise ValueError("it is too large")

    def whole(self):
        self._fetch()
        _unpack([self])
        return self.data

    def opened(self):
        repeats, levels, data, codec = self._sections()
        if codec in _STREAMED:
            stream = pa.CompressedInputStream(pa.BufferReader(data), codec)
        else:
            size = self.size - len(repeats) - len(levels)
            stream = pa.BufferReader(_decompress(data, size, codec) if codec else data)
        stream = _Checked(stream, self.size)
        return (
            stream.sized() if self._packs_levels(self.chunk.has_repeats, 4) else bytes(repeats),
            stream.sized() if self._packs_levels(self.chunk.has_levels, 3) else bytes(levels),
            stream,
        )

    cdef _fetch(self):
        if max(self.size, self.stored) > LARGEST_PAGE:
            raise ValueError("it is too large")
        if self.data is None:
            _, self.levels, self.data, self.packed_by = self._sections()

    cdef _to_decode(self):
        # Returns the DataPage of a flat column's unpacked page.
        levels, data = self.levels if self.chunk.has_levels else None, self.data
        if self._packs_levels(self.chunk.has_levels, 3):
            if (start := 4 + int.from_bytes(data[:4], "little")) > len(data):
                raise ValueError("it is cut short")
            levels, data = data[4:start], data[start:]
        if self.encoding != Encoding.PLAIN and self.encoding not in Encoding.CODES:
            raise ValueError("its encoding is unusual")
        return DataPage(self.rows, levels, data, self.encoding != Encoding.PLAIN)

    cdef bint _packs_levels(self, bint has_any, int field) except -1:
        # Whether levels come before the values, packed with them.
        if self.kind != DATA_PAGE or not has_any:
            return False
        if self.details[field] != Encoding.RLE:
            raise ValueError("its levels are unusual")
        return True

    cdef tuple _sections(self):
        # Any levels that are stored apart, the rest, and its codec.
        data, codec = self.chunk.read(self.start, self.stored), self.chunk.codec
        checked = self.checksum is None or zlib.crc32(data) == self.checksum & 0xFFFFFFFF
        if len(data) < self.stored or not checked:
            raise ValueError("it is damaged")
        if self.kind != DATA_PAGE_V2:
            return _EMPTY, _EMPTY, data, codec if self.size or self.stored else None
        middle, end = self.details[6], self.details[6] + self.details[5]
        if not 0 <= middle <= end <= min(self.size, self.stored):
            raise ValueError("its levels are unusual")
        packed = self.details.get(7, True) and end < max(self.size, self.stored)
        return data[:middle], data[middle:end], data[end:], codec if packed else None


cdef class PageReader:
    cdef readonly object chunk, column
    cdef _Chunk _chunk
    cdef Page _next
    cdef int64_t _offset

    def __init__(self, read_at, chunk, column, read_size):
        self.chunk, self.column = chunk, column
        self._chunk = _Chunk(read_at, chunk, column, read_size)
        self._offset = self._chunk.start

    cpdef Page peek(self):
        if self._next is None:
            if self._offset >= self._chunk.stop:
                raise ValueError("its pages end early")
            self._next = Page(self._chunk, self._offset)
        return self._next

    cpdef Page pop(self):
        cdef Page page = self.peek()
        self._next, self._offset = None, page.start + page.stored
        return page

    def pop_rows(self, int64_t rows):
        cdef Page page
        cdef list pages = []
        while rows > 0:
            page = self.peek()
            if page.is_dictionary or (page.is_long and page.encoding == Encoding.PLAIN):
                break
            self.pop()._fetch()
            pages.append(page)
            rows -= page.rows
        _unpack(pages)
        return [page._to_decode() for page in pages]

    def all_pages(self):
        cdef Page page
        offset = self._chunk.start
        while offset < self._chunk.stop:
            page = Page(self._chunk, offset)
            yield page
            offset = page.start + page.stored


class _Checked:
    """A page's unpacked bytes. Damage raises ``ValueError``, and not Arrow's ``OSError``."""

    def __init__(self, stream, size):
        self._stream, self._size = stream, size

    def read(self, size=None):
        try:
            return self._stream.read(self._size if size is None else min(size, self._size))
        except OSError as error:
            raise ValueError(error) from error

    def sized(self):
        """The next bytes, which follow their length."""
        mark = self.read(4)
        if len(data := self.read(size := int.from_bytes(mark, "little"))) + len(mark) < size + 4:
            raise ValueError("it is cut short")
        return data


cdef _unpack(list pages):
    cdef Page page
    for page in pages:
        if page.packed_by:
            page.data = _decompress(page.data, page.size - len(page.levels), page.packed_by)
            page.packed_by = None


cdef _decompress(data, size, codec):
    decompress, damaged = _decompressor(codec)
    try:
        return decompress(data, size)
    except damaged as error:
        raise ValueError(error) from error


@functools.cache
def _decompressor(codec):
    """Returns a codec's function and its error. cramjam's Snappy is twice as fast as Arrow's."""
    if codec == "snappy" and importlib.util.find_spec("cramjam"):  # a cluster's worker may lack it
        import cramjam

        def unsnappy(data, size):
            unpacked = memoryview(pa.allocate_buffer(size)).cast("B")
            if cramjam.snappy.decompress_raw_into(data, unpacked) != size:
                raise ValueError("a page has the wrong size")
            return unpacked

        return unsnappy, cramjam.DecompressionError
    arrows = pa.Codec(codec)

    def unpack(data, size):
        if codec == "snappy" and _snappy_size(data) != size:  # Arrow would leave the rest unset
            raise ValueError("a page has the wrong size")
        return memoryview(arrows.decompress(data, size)).cast("B")

    return unpack, OSError


cdef int64_t _snappy_size(const uint8_t[::1] data):
    cdef int64_t size = 0, at
    for at in range(min(data.shape[0], 5)):
        size |= <int64_t>(data[at] & 0x7F) << 7 * at
        if data[at] < 0x80:
            return size
    return -1
