"""Loops over a batch's rows that no one sketch owns: scanning and encoding them."""

from libc.math cimport INFINITY, NAN, llround
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from bits cimport WORTH_RELEASING_GIL
from vectors cimport vectorised

import numpy as np


cdef Py_ssize_t _scan(const double[::1] numbers, double* least, double* most) noexcept nogil:
    cdef Py_ssize_t row, count = 0
    cdef double number, low = INFINITY, high = -INFINITY
    for row in range(numbers.shape[0]):
        number = numbers[row]
        count += number == number
        low = number if number < low else low
        high = number if number > high else high
    least[0], most[0] = low, high
    return count


def scan_numbers(const double[::1] numbers):
    cdef double least, most
    cdef Py_ssize_t count
    if numbers.shape[0] < WORTH_RELEASING_GIL:
        count = _scan(numbers, &least, &most)
    else:
        with nogil:
            count = _scan(numbers, &least, &most)
    return count, least, most


cdef inline bint _is_long(int64_t low, int64_t high) noexcept nogil:
    cdef int64_t limit = 1_000_000_000_000_000
    return (high != low >> 63) | (low <= -limit) | (low >= limit)


cdef vectorised _divide(const int64_t* halves, double divisor, double* out, Py_ssize_t rows,
                        int64_t* long_rows) noexcept nogil:
    # AVX2 cannot convert 64-bit integers, so each is added to the bits of 1.5 * 2**52.
    cdef Py_ssize_t row
    cdef int64_t bits, found = 0
    cdef double number
    for row in range(rows):
        found += _is_long(halves[2 * row], halves[2 * row + 1])
        bits = halves[2 * row] + 0x4338000000000000LL
        memcpy(&number, &bits, 8)
        out[row] = (number - 6755399441055744.0) / divisor
    long_rows[0] = found


def short_decimals(const int64_t[::1] halves, const uint8_t[::1] nulls, double divisor):
    cdef Py_ssize_t row, rows = halves.shape[0] // 2
    numbers = np.empty(rows)
    cdef double[::1] out = numbers
    cdef int64_t long_rows
    with nogil:
        _divide(&halves[0], divisor, &out[0], rows, &long_rows)
        for row in range(0 if nulls is None else rows):
            if nulls[row]:
                out[row] = NAN
                long_rows -= _is_long(halves[2 * row], halves[2 * row + 1])
    return None if long_rows else numbers


cdef char* _print_before(char* end, long long number) noexcept:
    # Returns where the number starts. snprintf takes several times as long.
    cdef unsigned long long left = -number if number < 0 else number
    while True:
        end -= 1
        end[0], left = c'0' + left % 10, left // 10
        if not left:
            break
    if number < 0:
        end -= 1
        end[0] = c'-'
    return end


def encode_decimals(const double[::1] numbers, int scale, uint8_t whole_tag, uint8_t decimal_tag):
    cdef char[40] text
    cdef double number, power = float(int(10) ** <object>scale)
    cdef long long digits
    cdef int exponent
    cdef char* end = &text[0] + sizeof(text)
    cdef char* start
    encoded = []
    for number in numbers:
        digits, exponent = llround(number * power), -scale
        while exponent and digits % 10 == 0:
            digits, exponent = digits // 10, exponent + 1
        if exponent:
            start = _print_before(end, exponent) - 1
            start[0] = c'e'
            start = _print_before(start, digits) - 1
            start[0] = decimal_tag
        else:
            start = end - 9
            start[0] = whole_tag
            memcpy(start + 1, &digits, 8)
        encoded.append(start[:end - start])
    return encoded


ctypedef fused offset_t:
    int32_t
    int64_t


def tag_strings(const offset_t[::1] offsets, const uint8_t[::1] data, uint8_t tag,
                const int64_t[::1] rows):
    cdef Py_ssize_t at, count = rows.shape[0], size
    ends = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] end_of = ends
    with nogil:
        for at in range(count):
            end_of[at + 1] = end_of[at] + 1 + offsets[rows[at] + 1] - offsets[rows[at]]
    tagged = np.empty(end_of[count], np.uint8)
    cdef uint8_t[::1] out = tagged
    with nogil:
        for at in range(count):
            size = end_of[at + 1] - end_of[at] - 1
            out[end_of[at]] = tag
            memcpy(&out[0] + end_of[at] + 1, &data[0] + offsets[rows[at]], size)
    return ends, tagged


def count_characters(const offset_t[::1] offsets, const uint8_t[::1] data, bint utf8):
    cdef Py_ssize_t row, at, rows = offsets.shape[0] - 1
    cdef const uint8_t* text = &data[0]
    cdef const offset_t* ends = &offsets[0]
    cdef uint8_t bits = 0
    cdef int32_t length
    lengths = np.empty(rows + 1, np.int32)
    cdef int32_t[::1] view = lengths
    cdef int32_t* out = &view[0]
    with nogil:
        for at in range(ends[0], ends[rows] if utf8 else 0):
            bits |= text[at]
        for row in range(rows):
            out[row] = ends[row + 1] - ends[row]
        for row in range(rows if bits & 0x80 else 0):
            length = 0
            for at in range(ends[row], ends[row + 1]):
                length += text[at] & 0xC0 != 0x80
            out[row] = length
    return lengths[:rows]


def scan_lengths(const int32_t[::1] lengths):
    cdef Py_ssize_t row, rows = lengths.shape[0]
    cdef const int32_t* each = &lengths[0]
    cdef int32_t most = -1, empty = 0, absent = 0
    cdef uint32_t least = -1  # unsigned, so that an absent length is the greatest
    cdef int64_t total = 0
    with nogil:
        for row in range(rows):
            least, most = min(least, <uint32_t>each[row]), max(most, each[row])
            empty += each[row] == 0
            absent += each[row] < 0
            total += each[row]
    return empty, least, most, total + absent
