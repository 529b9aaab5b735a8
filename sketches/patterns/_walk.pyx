"""Running a table of transitions. State 0 is dead: nothing leaves it."""

from libc.stdint cimport int32_t, uint64_t

import numpy as np


def look_up(const uint64_t[:] hashes, const uint64_t[::1] slots, const int32_t[::1] symbols):
    """Each hash's symbol, by linear probing. There are 2**k slots, and an empty one holds 0."""
    result = np.empty(hashes.shape[0], np.int32)
    cdef int32_t[::1] found = result
    cdef uint64_t mask = slots.shape[0] - 1, slot
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            slot = hashes[row] & mask
            while slots[slot] != hashes[row] and slots[slot] != 0:
                slot = (slot + 1) & mask
            found[row] = symbols[slot]
    return result


def walk(const int32_t[:, ::1] table, int32_t state, const int32_t[:] symbols):
    """The state after the symbols, and how many were read: it stops at one that is fatal."""
    cdef Py_ssize_t read = 0
    with nogil:
        while state and read < symbols.shape[0]:
            state = table[state, symbols[read]]
            read += 1
    return state, read
