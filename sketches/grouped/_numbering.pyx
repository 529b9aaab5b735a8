"""Numbering rows by their keys' hashes, and putting them in the order of their groups."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from bits cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 16  # how many rows early a slot is fetched

cdef struct Slot:
    uint64_t hash
    int32_t number
    int32_t size  # 0 in an empty slot


cdef inline Slot* _find(Slot* slots, uint64_t mask, uint64_t hash) noexcept nogil:
    cdef uint64_t at = hash & mask
    while slots[at].size and slots[at].hash != hash:
        at = (at + 1) & mask
    return slots + at


cdef Slot* _grown(Slot* slots, uint64_t mask, uint64_t wider) noexcept nogil:
    cdef Slot* more = <Slot*>calloc(wider + 1, sizeof(Slot))
    cdef uint64_t at
    if more != NULL:
        for at in range(mask + 1):
            if slots[at].size:
                _find(more, wider, slots[at].hash)[0] = slots[at]
    free(slots)
    return more


def number_groups(const uint64_t[::1] hashes):
    cdef Py_ssize_t row, rows = hashes.shape[0], groups = 0
    if rows >= 2**31:
        raise ValueError("too many rows to group at once")
    numbers, firsts = np.empty(rows, np.int32), np.empty(rows, np.int64)
    cdef int32_t[::1] number_of = numbers
    cdef int64_t[::1] first_of = firsts, size_of
    cdef uint64_t at, mask = 1023
    cdef Slot* slots = <Slot*>calloc(mask + 1, sizeof(Slot))
    cdef Slot* slot
    with nogil:
        for row in range(rows):
            # A small table is kept emptier, which makes its branches predictable.
            if slots != NULL and <uint64_t>groups * (8 if mask < 32768 else 2) > mask:
                slots, mask = _grown(slots, mask, 4 * mask + 3), 4 * mask + 3
            if slots == NULL:
                break
            if row + AHEAD < rows:
                prefetch(slots + (hashes[row + AHEAD] & mask))
            slot = _find(slots, mask, hashes[row])
            if not slot.size:
                slot.hash, slot.number, first_of[groups] = hashes[row], groups, row
                groups += 1
            slot.size += 1
            number_of[row] = slot.number
    if slots == NULL:
        raise MemoryError()
    try:
        sizes = size_of = np.empty(groups + 1, np.int64)
        with nogil:
            for at in range(mask + 1):
                size_of[slots[at].number if slots[at].size else groups] = slots[at].size
    finally:
        free(slots)
    return numbers, firsts[:groups].copy(), np.asarray(sizes)[:groups]


def order_rows(const int32_t[::1] numbers, const int64_t[::1] starts):
    cdef Py_ssize_t row, rows = numbers.shape[0]
    order = np.empty(rows, np.int64)
    cdef int64_t[::1] ordered = order
    cdef int32_t[::1] next_of = np.asarray(starts).astype(np.int32)
    with nogil:
        for row in range(rows):
            if row + 2 * AHEAD < rows:
                prefetch(&next_of[numbers[row + 2 * AHEAD]])
                prefetch(&ordered[0] + next_of[numbers[row + AHEAD]])
            ordered[next_of[numbers[row]]] = row
            next_of[numbers[row]] += 1
    return order
