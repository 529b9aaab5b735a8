"""Making a dictionary's codes, counting them, and looking them up faster than ``take`` does."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from vectors cimport vectorised

import numpy as np
import pyarrow as pa

ctypedef fused word_t:
    int32_t
    int64_t
    uint64_t

cdef enum:
    LANES = 4
    ROWS_AN_ENTRY = 4
    SHORT = 32  # copying a fixed length needs no call


cdef vectorised _find_most(const int32_t* codes, Py_ssize_t rows, uint32_t* out) noexcept nogil:
    cdef Py_ssize_t row
    cdef uint32_t most = 0  # unsigned, so that a negative code is the greatest
    for row in range(rows):
        most = max(most, <uint32_t>codes[row])
    out[0] = most


cdef int _check(const int32_t[::1] codes, Py_ssize_t entries) except -1 nogil:
    cdef uint32_t most
    _find_most(&codes[0], codes.shape[0], &most)
    if codes.shape[0] and most >= min(entries, 1LL << 31):
        raise IndexError("a code is not in its dictionary")
    return 0


cdef vectorised _find_ends(const int64_t* words, Py_ssize_t rows, int64_t* ends) noexcept nogil:
    cdef Py_ssize_t row
    cdef int64_t least = words[0], most = words[0]
    for row in range(rows):
        least, most = min(least, words[row]), max(most, words[row])
    ends[0], ends[1] = least, most


cdef vectorised _subtract(const int64_t* words, Py_ssize_t rows, int64_t least,
                          int32_t* codes) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(rows):
        codes[row] = words[row] - least


def code_range(const int64_t[::1] words):
    cdef Py_ssize_t rows = words.shape[0]
    cdef int64_t[2] ends
    if not rows:
        return None
    codes = np.empty(rows, np.int32)
    cdef int32_t[::1] out = codes
    cdef bint narrow
    with nogil:
        _find_ends(&words[0], rows, ends)
        narrow = <uint64_t>ends[1] - <uint64_t>ends[0] < <uint64_t>(min(rows, 1LL << 31) // ROWS_AN_ENTRY)
        if narrow:
            _subtract(&words[0], rows, ends[0], &out[0])
    return (np.arange(ends[1] - ends[0] + 1, dtype=np.int64) + ends[0], codes) if narrow else None


def count_codes(const int32_t[::1] codes, Py_ssize_t entries):
    # Several counters a code, so that a run of one code does not wait on one counter.
    lanes = np.zeros((entries, LANES), np.int32)
    cdef int32_t[:, ::1] count_of = lanes
    cdef int32_t[LANES] ahead
    cdef Py_ssize_t row = 0, lane
    with nogil:
        _check(codes, entries)
        while row + LANES <= codes.shape[0]:
            for lane in range(LANES):
                ahead[lane] = codes[row + lane]
            for lane in range(LANES):
                count_of[ahead[lane], lane] += 1
            row += LANES
        for row in range(row, codes.shape[0]):
            count_of[codes[row], 0] += 1
    return lanes[:, 0].astype(np.int64) + lanes[:, 1] + lanes[:, 2] + lanes[:, 3]


def look_up(const word_t[::1] entries, const int32_t[::1] codes):
    found = np.empty(codes.shape[0], np.asarray(entries).dtype)
    cdef word_t[::1] out = found
    cdef Py_ssize_t row
    with nogil:
        _check(codes, entries.shape[0])
        for row in range(codes.shape[0]):
            out[row] = entries[codes[row]]
    return found


def look_up_strings(const int32_t[::1] offsets, const uint8_t[::1] data, const int32_t[::1] codes):
    cdef Py_ssize_t row, rows = codes.shape[0], last = data.shape[0] - SHORT
    cdef int32_t[::1] starts = np.empty(rows + 1, np.int32)
    cdef int64_t total = 0, start, length
    ends = pa.allocate_buffer(4 * rows + 4)
    cdef int32_t* end_of = <int32_t*><size_t>ends.address
    with nogil:
        _check(codes, offsets.shape[0] - 1)
        end_of[0] = 0
        for row in range(rows):
            start = offsets[codes[row]]
            total += offsets[codes[row] + 1] - start
            starts[row], end_of[row + 1] = start, total
    if total >= 2**31:
        return None
    text = pa.allocate_buffer(total + SHORT)
    cdef uint8_t* out = <uint8_t*><size_t>text.address
    cdef const uint8_t* source = &data[0]
    with nogil:
        for row in range(rows):
            start, length = starts[row], end_of[row + 1] - end_of[row]
            if length <= SHORT and start <= last:
                memcpy(out, source + start, SHORT)
            else:
                memcpy(out, source + start, length)
            out += length
    return ends, text
