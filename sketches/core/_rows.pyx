"""Loops over a batch's rows that no one sketch owns: grouping, scanning and encoding them."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from bits cimport WORTH_RELEASING_GIL

import numpy as np


def group_rows(const uint64_t[::1] hashes):
    cdef Py_ssize_t row, rows = hashes.shape[0], groups = 0
    cdef uint64_t slot, mask = (1 << int(2 * rows).bit_length()) - 1
    # A slot holds a group's number plus one. Pages that no group touches cost no memory.
    cdef int32_t[::1] slots = np.zeros(mask + 1, np.int32)
    cdef uint64_t[::1] hash_of = np.empty(rows, np.uint64)
    cdef int32_t[::1] group_of = np.empty(rows, np.int32)
    order, bounds = np.empty(rows, np.int64), np.zeros(rows + 2, np.int64)
    cdef int64_t[::1] ordered = order, next_place = bounds
    cdef int32_t group
    with nogil:
        for row in range(rows):
            slot = hashes[row] & mask
            while slots[slot] and hash_of[slots[slot] - 1] != hashes[row]:
                slot = (slot + 1) & mask
            if not slots[slot]:
                hash_of[groups] = hashes[row]
                groups += 1
                slots[slot] = groups
            group_of[row] = slots[slot]
            next_place[slots[slot] + 1] += 1
        for group in range(1, groups + 1):
            next_place[group + 1] += next_place[group]
        for row in range(rows):
            group = group_of[row]
            ordered[next_place[group]] = row
            next_place[group] += 1
    return order, bounds[:groups + 1]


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
