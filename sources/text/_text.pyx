"""Byte loops over text files: where records end, and which fields are numbers."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr

import numpy as np

ctypedef fused offset_t:
    int32_t
    int64_t

cpdef enum:
    FIELD_START, UNQUOTED, QUOTED, AFTER_QUOTE

cpdef enum:
    INTEGER, FRACTION, LONG_INTEGER, ZERO_PADDED, WORD

cdef enum:
    QUOTE = 34
    LONGEST_INTEGER = 76  # digits, which is all that Arrow's widest decimal holds


cdef inline Py_ssize_t _find(const uint8_t* data, Py_ssize_t start, Py_ssize_t stop,
                             uint8_t byte) noexcept nogil:
    cdef const uint8_t* found = <const uint8_t*>memchr(data + start, byte, stop - start)
    return stop if found == NULL else found - data


cdef Py_ssize_t _scan(const uint8_t* data, Py_ssize_t size, int* state_at, uint8_t delimiter,
                      uint8_t newline, bint first_only) noexcept nogil:
    cdef Py_ssize_t at = 0, quote, end, record_end = 0, limit = 0 if first_only else size
    cdef int state = state_at[0]
    while at < size:
        if at >= limit:
            limit = min(_find(data, at, size, newline) + 1, size)
        quote = _find(data, at, size if state == QUOTED else limit, QUOTE)
        if state == QUOTED:
            state = AFTER_QUOTE if quote < size else QUOTED
        else:
            end = quote
            while end > at and data[end - 1] != newline:
                end -= 1
            if end > at:
                record_end = end
                if first_only:
                    state = FIELD_START
                    break
            if quote > at:
                state = FIELD_START if data[quote - 1] in (delimiter, 10, 13) else UNQUOTED
            # Inside an unquoted field, as in 5" nails, a quote is an ordinary character.
            if quote < size and state != UNQUOTED:
                state = QUOTED
        at = quote + 1
    state_at[0] = state
    return record_end


def scan_quotes(const uint8_t[::1] text, int state, uint8_t delimiter, uint8_t newline,
                bint first_only):
    cdef Py_ssize_t record_end
    with nogil:
        record_end = _scan(&text[0], text.shape[0], &state, delimiter, newline, first_only)
    return state, record_end


def record_offsets(bytes text, uint8_t delimiter, uint8_t newline):
    offsets = np.zeros(text.count(newline) + 2, np.int32)
    cdef int32_t[::1] out = offsets
    cdef const uint8_t* data = text
    cdef Py_ssize_t size = len(text), at = 0, records = 0, length
    cdef int state = FIELD_START
    with nogil:
        while at < size:
            if delimiter:
                length = _scan(data + at, size - at, &state, delimiter, newline, True)
            else:
                length = _find(data, at, size, newline) + 1 - at
            at = min(at + length, size) if length else size
            records += 1
            out[records] = at
    return offsets[:records + 1]


def squeeze_blanks(bytes text, uint8_t newline, bint only_tabs):
    squeezed = bytearray(len(text) + 1)
    cdef uint8_t* out = squeezed
    cdef const uint8_t* data = text
    cdef Py_ssize_t size = len(text), at = 0, end, stop, written = 0
    cdef bint gap
    with nogil:
        while at < size:
            stop = end = _find(data, at, size, newline)
            while at < end and data[at] in b" \t\r":
                at += 1
            while at < end and data[end - 1] in b" \t\r":
                end -= 1
            if at < end and data[at] not in b"#%":
                gap = False
                for at in range(at, end):
                    if data[at] == 9 or (data[at] == 32 and not only_tabs):
                        out[written] = 9
                        written += not gap
                        gap = True
                    else:
                        out[written] = data[at]
                        written += 1
                        gap = False
                out[written] = 10
                written += 1
            at = stop + 1
    return out[:written]


cdef inline const uint8_t* _skip_digits(const uint8_t* at, const uint8_t* end) noexcept nogil:
    while at < end and 48 <= at[0] <= 57:
        at += 1
    return at


cdef inline bint _is_infinity(const uint8_t* at, const uint8_t* end) noexcept nogil:
    cdef const char* word = b"infinity"
    cdef Py_ssize_t letter
    if end - at != 3 and end - at != 8:
        return False
    for letter in range(end - at):
        if at[letter] | 32 != word[letter]:
            return False
    return True


cdef inline uint8_t _classify(const uint8_t* at, const uint8_t* end, int64_t* value) noexcept nogil:
    cdef bint negative = at < end and at[0] == b"-"
    cdef const uint8_t* first = at + negative
    cdef const uint8_t* mark
    cdef uint64_t magnitude = 0
    at = first
    while at < end and 48 <= at[0] <= 57:
        magnitude = 10 * magnitude + (at[0] - 48)
        at += 1
    cdef Py_ssize_t digits = at - first
    cdef bint padded = digits > 1 and first[0] == b"0"
    if at == end and digits:
        if padded:
            return ZERO_PADDED
        if digits > 19 or magnitude >> 63:
            return LONG_INTEGER if digits <= LONGEST_INTEGER else WORD
        value[0] = -<int64_t>magnitude if negative else <int64_t>magnitude
        return INTEGER
    if at < end and at[0] == b".":
        mark, at = at + 1, _skip_digits(at + 1, end)
        digits += at - mark
    if not digits:
        return FRACTION if _is_infinity(first, end) else WORD
    if at < end and at[0] | 32 == b"e":
        mark = at + 1 + (at + 1 < end and at[1] in b"+-")
        at = _skip_digits(mark, end)
        if at == mark:
            return WORD
    return WORD if at < end else ZERO_PADDED if padded else FRACTION


def classify_numbers(const offset_t[::1] offsets, const uint8_t[::1] text):
    cdef Py_ssize_t row, rows = offsets.shape[0] - 1
    kinds, integers = np.empty(rows, np.uint8), np.zeros(rows, np.int64)
    cdef uint8_t[::1] out_kinds = kinds
    cdef int64_t[::1] out = integers
    cdef const uint8_t* data = &text[0]
    with nogil:
        for row in range(rows):
            out_kinds[row] = _classify(data + offsets[row], data + offsets[row + 1], &out[row])
    return kinds, integers
