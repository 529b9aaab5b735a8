"""Counting the kinds of character in some encoded values."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from ....columns import values

cdef int TEXT = values.TEXT

cdef enum:
    HEAD = 48  # the bytes of a string that are looked at, besides its last
    SHAPES = 7
    SPACE = 1 << 4
    SPACE_AT_AN_END = 1 << 6


def count_masks(const int64_t[::1] offsets, const uint8_t[::1] data, const uint8_t[::1] bits_of,
                const double[::1] weights):
    cdef Py_ssize_t row, at, first, stop, rows = offsets.shape[0] - 1
    cdef double[1 << SHAPES] totals
    cdef int mask
    if bits_of.shape[0] != 256 or (weights is not None and weights.shape[0] != rows):
        raise ValueError("there must be bits for each byte, and one weight a value")
    memset(totals, 0, sizeof(totals))
    for row in range(rows):
        first, stop, mask = offsets[row] + 1, offsets[row + 1], 0
        if data[first - 1] != TEXT:
            continue
        for at in range(first, min(stop, first + HEAD)):
            mask |= bits_of[data[at]]
        if first < stop and (bits_of[data[first]] | bits_of[data[stop - 1]]) & SPACE:
            mask |= SPACE_AT_AN_END
        totals[mask % (1 << SHAPES)] += 1 if weights is None else weights[row]
    counts = np.zeros(1 + SHAPES, np.int64)
    cdef int64_t[::1] out = counts
    for mask in range(1 << SHAPES):
        for at in range(1 + SHAPES if totals[mask] else 0):
            out[at] += <int64_t>totals[mask] * ((2 * mask + 1) >> at & 1)
    return counts
