"""The kinds of character in each of some encoded values."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef enum:
    HEAD = 48  # the bytes of a string that are looked at, besides its last


def kinds_in(const int64_t[::1] offsets, const uint8_t[::1] data, const uint8_t[::1] kind_of):
    cdef Py_ssize_t row, at, first, stop, rows = offsets.shape[0] - 1
    cdef uint8_t joined
    found = np.zeros((3, rows), np.uint8)
    cdef uint8_t[:, ::1] out = found
    for row in range(rows):
        first, stop, joined = offsets[row] + 1, offsets[row + 1], 0
        out[0, row] = data[first - 1]
        if first < stop:
            for at in range(first, min(stop, first + HEAD)):
                joined |= kind_of[data[at]]
            out[1, row], out[2, row] = joined, kind_of[data[first]] | kind_of[data[stop - 1]]
    return found
