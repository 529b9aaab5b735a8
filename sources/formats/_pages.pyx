"""The byte loops of Parquet's pages. Each raises ValueError on bytes that it cannot follow.

One call reads a batch from all the pages that it spans, since winning the GIL back for each page
would stall on whatever Python another thread is running.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from bits cimport load32, load64
from vectors cimport vectorised

import numpy as np
import pyarrow as pa

ctypedef fused word_t:
    int32_t
    int64_t

cdef enum:  # the types of Thrift's compact protocol
    TRUE = 1
    FALSE = 2
    INT32 = 5
    INT64 = 6
    BINARY = 8
    STRUCT = 12

cdef enum:
    COPIED = 32  # bytes at once, whatever a string's length
    BLOCK = 2048  # codes, which are checked and looked up while they are in the cache
    MOST_BITS = 56  # that a word holds, wherever in a byte they start

cdef struct Cursor:
    const uint8_t* at
    const uint8_t* end

cdef struct Runs:  # Parquet's mixture of repeats and packed bits
    Cursor cursor  # at the next run
    int width
    int64_t left  # values in this run
    uint32_t value  # that it repeats, or 0
    const uint8_t* packed  # NULL if it repeats
    int64_t bit

cdef struct Place:  # how far a page has been read
    Py_ssize_t rows  # after this batch
    Py_ssize_t due  # values of this batch
    bint coded
    Runs levels
    Runs values  # only its cursor, unless they are coded
    Place* following


cdef inline Cursor _cursor(const uint8_t[::1] data) noexcept:
    return Cursor(&data[0], &data[0] + data.shape[0])


cdef inline int64_t _varint(Cursor* cursor) noexcept nogil:
    # -1 if it is cut short, or has more than 63 bits.
    cdef int64_t value = 0
    cdef int shift = 0
    while cursor.at < cursor.end and shift < 63:
        value |= <int64_t>(cursor.at[0] & 0x7F) << shift
        cursor.at, shift = cursor.at + 1, shift + 7
        if (cursor.at - 1)[0] < 0x80:
            return value
    return -1


cdef inline int64_t _signed(int64_t number) noexcept nogil:
    return (number >> 1) ^ -(number & 1)


cdef dict _struct(Cursor* cursor, int depth):
    cdef dict fields = {}
    cdef int64_t field = 0, number
    cdef int kind
    while cursor.at < cursor.end and depth:
        kind, number = cursor.at[0] & 15, cursor.at[0] >> 4
        cursor.at += 1
        if kind == 0:
            return fields
        if number == 0:
            break
        field += number
        if kind == TRUE or kind == FALSE:
            fields[field] = kind == TRUE
        elif kind == STRUCT:
            fields[field] = _struct(cursor, depth - 1)
        elif (number := _varint(cursor)) < 0:
            break
        elif kind == INT32 and not number >> 32:
            fields[field] = _signed(number)
        elif kind == INT64:
            pass
        elif kind == BINARY and number <= cursor.end - cursor.at:
            cursor.at += number
        else:
            break
    raise ValueError("a page's header is unusual or cut short")


cdef bint _has_numbers(dict fields, int count) except -1:
    cdef int field
    for field in range(1, count + 1):
        if type(fields.get(field)) is not int or fields[field] < 0:
            return False
    return True


# For each kind of page, the header's field for its details, and how many numbers those require.
cdef dict _DETAILS = {0: (5, 4), 2: (7, 2), 3: (8, 6)}


def read_header(const uint8_t[::1] data):
    cdef Cursor cursor = _cursor(data)
    header = _struct(&cursor, 4)
    field, required = _DETAILS[header[1]]
    cdef dict details = header[field]
    if not (_has_numbers(header, 3) and _has_numbers(details, required)):
        raise ValueError("a page's header lacks a number")
    return header, details, cursor.at - &data[0]


cdef inline uint64_t _word_at(const uint8_t* at, const uint8_t* end) noexcept nogil:
    # Eight bytes, of which any past the end are zero.
    cdef uint64_t word = 0
    if end - at >= 8:
        return load64(at)
    memcpy(&word, at, end - at)
    return word


cdef inline int _count_ones(uint64_t word) noexcept nogil:
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    return (word + (word >> 4) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef vectorised _unpack(const uint8_t* at, int width, Py_ssize_t groups,
                        uint32_t* out) noexcept nogil:
    # Eight values to a group, with eight more bytes after the last.
    cdef uint64_t mask = (1ULL << width) - 1
    cdef Py_ssize_t group
    cdef int place
    for group in range(groups):
        for place in range(8):
            out[place] = load64(at + (place * width >> 3)) >> (place * width & 7) & mask
        at, out = at + width, out + 8


cdef bint _has_run(Runs* runs) noexcept nogil:
    # Starts the next run if the last is used up. False if there is none.
    if runs.left:
        return True
    cdef Cursor* cursor = &runs.cursor
    cdef int64_t header = _varint(cursor), length = header >> 1
    cdef int64_t size = length * runs.width if header & 1 else (runs.width + 7) >> 3
    if not 0 < length <= 0x7FFFFFFF or size > cursor.end - cursor.at:
        return False
    runs.left = 8 * length if header & 1 else length
    runs.packed, runs.bit = (cursor.at if header & 1 and size else NULL), 0
    runs.value = 0 if header & 1 else _word_at(cursor.at, cursor.end) & ((1ULL << 8 * size) - 1)
    cursor.at += size
    return True


cdef inline uint64_t _next_bits(Runs* runs, int bits) noexcept nogil:
    # Up to MOST_BITS of a packed run.
    cdef uint64_t word = _word_at(runs.packed + (runs.bit >> 3), runs.cursor.end) >> (runs.bit & 7)
    runs.bit += bits
    return word & ((1ULL << bits) - 1)


cdef void _read_packed(Runs* runs, uint32_t* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t row = 0, groups
    cdef const uint8_t* at
    while row < count and runs.bit & 7:
        out[row], row = _next_bits(runs, runs.width), row + 1
    at, groups = runs.packed + (runs.bit >> 3), (count - row) >> 3
    if groups * runs.width + 8 > runs.cursor.end - at:
        groups = max(groups - 8, 0)
    _unpack(at, runs.width, groups, out + row)
    runs.bit += 8 * groups * runs.width
    for row in range(row + 8 * groups, count):
        out[row] = _next_bits(runs, runs.width)


cdef bint _read_codes(Runs* runs, uint32_t* out, Py_ssize_t count, uint32_t entries) noexcept nogil:
    # False unless there are so many, all of which are below `entries`.
    cdef Py_ssize_t done = 0, length, row
    cdef uint32_t value, outside = 0
    while done < count:
        if not _has_run(runs):
            return False
        length, value = min(runs.left, count - done), runs.value
        if runs.packed:
            _read_packed(runs, out + done, length)
        else:
            for row in range(done, done + length):
                out[row] = value
        runs.left, done = runs.left - length, done + length
    for row in range(count):
        outside |= out[row] | (entries - 1 - out[row])
    return not outside >> 31


cdef Py_ssize_t _read_levels(Runs* runs, uint8_t* valid, Py_ssize_t row,
                             Py_ssize_t stop) noexcept nogil:
    # Sets the bit of each row that has a value, and returns how many do, or -1.
    cdef Py_ssize_t values = 0, length
    cdef uint64_t bits, word
    while row < stop:
        if not _has_run(runs) or runs.value > 1:
            return -1
        length = min(runs.left, stop - row, MOST_BITS)
        bits = _next_bits(runs, length) if runs.packed else ((1ULL << length) - 1) * runs.value
        word = valid[row >> 3] & ((1 << (row & 7)) - 1) | bits << (row & 7)
        memcpy(valid + (row >> 3), &word, 8)
        runs.left, row, values = runs.left - length, row + length, values + _count_ones(bits)
    return values


cdef inline bint _overruns(const Runs* runs) noexcept nogil:
    # Only a packed run may go on past the last row of its page.
    return runs.left and not runs.packed and runs.width


cdef class DataPage:
    cdef Place place
    cdef const uint8_t[::1] _levels, _values

    def __init__(self, Py_ssize_t rows, levels, values, bint coded):
        cdef Place* place = &self.place
        self._values, place.rows, place.coded = values, rows, coded
        place.values.cursor = _cursor(self._values)
        if coded and self._values.shape[0]:
            place.values.width = self._values[0]
            place.values.cursor.at += 1
        if rows < 0 or place.values.width > 32:
            raise ValueError("a page's codes are damaged")
        place.levels.width = 1
        if levels is None:
            place.levels.left, place.levels.value = rows, 1
        else:
            self._levels = levels
            place.levels.cursor = _cursor(self._levels)

    @property
    def rows(self):
        return self.place.rows

    @property
    def coded(self):
        return self.place.coded


cdef Place* _linked(list pages) except? NULL:
    # Chains the pages, so that they can be read without the GIL.
    cdef Place* first = NULL
    cdef DataPage page
    for page in reversed(pages):
        page.place.following, first = first, &page.place
    return first


cdef Py_ssize_t _count_due(const Place* page) noexcept:
    cdef Py_ssize_t count = 0
    while page:
        count, page = count + page.due, page.following
    return count


cdef uint8_t* _address(buffer) except? NULL:
    return <uint8_t*><size_t>buffer.address


def read_validity(list pages, Py_ssize_t rows):
    cdef Place* first = _linked(pages)
    cdef Place* page = first
    cdef Py_ssize_t row = 0, length
    cdef bint full = True
    while page:
        page.due = min(page.rows, rows - row)
        if page.due and not (_has_run(&page.levels) and page.levels.value == 1):
            full = False
        full &= page.levels.left == page.rows
        row, page = row + page.due, page.following
    if row != rows:
        raise ValueError("its pages end early")
    page, row = first, 0
    if full:
        while page:
            page.rows = page.levels.left = page.rows - page.due
            page = page.following
        return None
    bitmap = pa.allocate_buffer(rows // 8 + 8)
    cdef uint8_t* valid = _address(bitmap)
    with nogil:
        while page:
            length = page.due
            page.due = _read_levels(&page.levels, valid, row, row + length)
            page.rows -= length
            if page.due < 0 or (not page.rows and _overruns(&page.levels)):
                page.due = 0
                raise ValueError("a page's levels are damaged")
            row, page = row + length, page.following
    return bitmap if _count_due(first) < rows else None


cdef int _take_codes(Place* page, uint32_t* out, Py_ssize_t count,
                     uint32_t entries) except -1 nogil:
    page.due -= count
    if not _read_codes(&page.values, out, count, entries) or (
        not (page.rows or page.due) and _overruns(&page.values)
    ):
        raise ValueError("a page's codes are damaged")
    return 0


def read_codes(list pages, int32_t entries):
    cdef Place* page = _linked(pages)
    cdef Py_ssize_t count
    codes = pa.allocate_buffer(4 * _count_due(page))
    cdef uint32_t* out = <uint32_t*>_address(codes)
    with nogil:
        while page:
            while count := min(page.due, BLOCK):
                _take_codes(page, out, count, entries)
                out += count
            page = page.following
    return codes


def read_words(list pages, const word_t[::1] entries):
    cdef Place* page = _linked(pages)
    cdef Py_ssize_t count, row
    cdef uint32_t[BLOCK] codes
    words = pa.allocate_buffer(sizeof(word_t) * _count_due(page))
    cdef word_t* out = <word_t*>_address(words)
    cdef Cursor* plain
    with nogil:
        while page:
            plain = &page.values.cursor
            while page.coded and (count := min(page.due, BLOCK)):
                _take_codes(page, codes, count, entries.shape[0])
                for row in range(count):
                    out[row] = entries[codes[row]]
                out += count
            count = page.due * sizeof(word_t)
            if count > plain.end - plain.at:
                raise ValueError("a page's values are cut short")
            memcpy(out, plain.at, count)
            out, plain.at = out + page.due, plain.at + count
            page.due, page = 0, page.following
    return words


cdef bint _strings(Cursor* cursor, Py_ssize_t count, int32_t* ends, uint8_t* out) noexcept nogil:
    # Appends them after `ends[0]`. False if they are cut short.
    cdef const uint8_t* at = cursor.at
    cdef const uint8_t* end = cursor.end
    cdef Py_ssize_t written = ends[0], row, length
    for row in range(1, count + 1):
        if end - at >= 4 + COPIED and (length := load32(at)) <= COPIED:
            memcpy(out + written, at + 4, COPIED)
        elif end - at >= 4 and (length := load32(at)) <= end - at - 4:
            memcpy(out + written, at + 4, length)
        else:
            return False
        at, written = at + 4 + length, written + length
        ends[row] = written
    cursor.at = at
    return True


def read_strings(list pages):
    cdef Place* first = _linked(pages)
    cdef Place* page = first
    cdef Py_ssize_t size = 0
    while page:
        size, page = size + (page.values.cursor.end - page.values.cursor.at), page.following
    if size >= 2**31:
        raise ValueError("its pages are too large")
    offsets, text = pa.allocate_buffer(4 * _count_due(first) + 4), pa.allocate_buffer(size + COPIED)
    cdef int32_t* ends = <int32_t*>_address(offsets)
    cdef uint8_t* out = _address(text)
    page, ends[0] = first, 0
    with nogil:
        while page:
            if not _strings(&page.values.cursor, page.due, ends, out):
                raise ValueError("a page's strings are cut short")
            ends += page.due
            page.due, page = 0, page.following
    return offsets, text[:ends[0]]


def spread(const word_t[::1] dense, const uint8_t[::1] valid, Py_ssize_t count, bint offsets):
    spaced = pa.allocate_buffer((count + offsets) * sizeof(word_t))
    cdef word_t* out = <word_t*>_address(spaced)
    cdef Py_ssize_t row, taken = 0, last = dense.shape[0] - 1
    with nogil:
        if last < 0:
            memset(out, 0, (count + offsets) * sizeof(word_t))
        else:
            for row in range(count):
                out[row] = dense[min(taken, last)]
                taken += valid[row >> 3] >> (row & 7) & 1
            if offsets:
                out[count] = dense[last]
    return spaced


def string_lengths(const uint8_t[::1] data, Py_ssize_t count):
    cdef Py_ssize_t size = data.shape[0], at = 0, row = 0
    lengths = np.empty(count, np.int64)
    cdef int64_t[::1] out = lengths
    with nogil:
        while row < count and at + 4 <= size:
            out[row] = load32(&data[at])
            at, row = at + 4 + out[row], row + 1
    if row < count or at > size:
        raise ValueError("a page's strings are cut short")
    return lengths


def read_deltas(const uint8_t[::1] data, Py_ssize_t count):
    cdef Cursor cursor = _cursor(data)
    cdef int64_t block = _varint(&cursor), parts = _varint(&cursor), stated = _varint(&cursor)
    cdef int64_t value = _signed(_varint(&cursor)), least, part, group
    cdef Py_ssize_t row = 1, place
    cdef const uint8_t* widths
    cdef uint8_t[40] padded
    cdef uint32_t[8] deltas
    if stated != count or not 0 < parts <= block <= 1 << 24 or block % (8 * parts):
        raise ValueError("a page's deltas are damaged")
    numbers = np.full(count + 8, value, np.int64)
    cdef int64_t[::1] out = numbers
    memset(padded, 0, 40)
    while row < count:
        least = _signed(_varint(&cursor))
        if parts > cursor.end - cursor.at:
            raise ValueError("a page's deltas are cut short")
        widths, cursor.at = cursor.at, cursor.at + parts
        for group in range(block // 8):
            if row >= count:
                break
            part = group // (block // parts // 8)
            if widths[part] > min(32, cursor.end - cursor.at):
                raise ValueError("a page's deltas are cut short")
            memcpy(padded, cursor.at, widths[part])
            _unpack(padded, widths[part], 1, deltas)
            cursor.at += widths[part]
            for place in range(8):
                value = <uint32_t>(<uint64_t>value + least + deltas[place])
                out[row], row = value, row + 1
    return numbers[:count]


def widen(const word_t[::1] words):
    wide = pa.allocate_buffer(16 * words.shape[0])
    cdef int64_t* out = <int64_t*><size_t>wide.address
    cdef Py_ssize_t row
    with nogil:
        for row in range(words.shape[0]):
            out[2 * row], out[2 * row + 1] = words[row], <int64_t>words[row] >> 63
    return wide
