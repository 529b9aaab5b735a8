"""Each group's distinct values with their totals, and the heaviest of them."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memset

from bits cimport load64
from ranks cimport raise_register

import numpy as np

# The tags of `values`.
cdef enum:
    INT = 1
    LAST_WORD = 12
    TUPLE = 32

cdef enum:
    RANKS = 64


cdef inline uint64_t _mask_for(Py_ssize_t entries) noexcept nogil:
    cdef uint64_t mask = 3
    while mask < <uint64_t>entries * (4 if entries < 8192 else 2):
        mask = 2 * mask + 1
    return mask


def count_ranks(const uint64_t[::1] hashes, const int64_t[::1] bounds, const int64_t[::1] groups,
                int precision):
    cdef Py_ssize_t at, row, rank, nulls
    histograms = np.zeros((groups.shape[0], RANKS), np.int64)
    counts = np.empty(groups.shape[0], np.int64)
    cdef int64_t[:, ::1] histogram_of = histograms
    cdef int64_t[::1] count_of = counts
    cdef uint8_t[::1] memory = np.zeros(1 << precision, np.uint8)
    cdef uint8_t* registers = &memory[0]
    cdef uint8_t* register
    cdef int32_t[4][RANKS] lanes  # so that a run of equal ranks does not wait on one counter
    with nogil:
        for at in range(groups.shape[0]):
            memset(lanes, 0, sizeof(lanes))
            nulls = 0
            for row in range(bounds[groups[at]], bounds[groups[at] + 1]):
                nulls += hashes[row] == 0
                if hashes[row]:
                    raise_register(registers, precision, hashes[row])
            for row in range(bounds[groups[at]], bounds[groups[at] + 1]):
                register = registers + (hashes[row] >> (64 - precision))
                lanes[row & 3][register[0]] += 1
                register[0] = 0
            histogram_of[at, 0] = 1 << precision
            for rank in range(1, RANKS):
                histogram_of[at, rank] = lanes[0][rank] + lanes[1][rank] + lanes[2][rank] + lanes[3][rank]
                histogram_of[at, 0] -= histogram_of[at, rank]
            count_of[at] = bounds[groups[at] + 1] - bounds[groups[at]] - nulls
    return histograms, counts


def count_distinct(const uint64_t[::1] hashes, const int64_t[::1] bounds, Py_ssize_t most,
                   const uint8_t[::1] enough):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, row, found, nulls
    cdef Py_ssize_t largest = min(np.diff(bounds).max(initial=0), most)
    distinct, counts = np.empty(groups, np.int64), np.empty(groups, np.int64)
    cdef int64_t[::1] distinct_of = distinct, count_of = counts
    cdef uint64_t[::1] slots = np.empty(_mask_for(largest) + 1, np.uint64)
    cdef uint64_t hash, at, mask
    with nogil:
        for group in range(groups):
            if enough[group]:
                distinct_of[group] = most
                continue
            mask, found, nulls = _mask_for(min(bounds[group + 1] - bounds[group], most)), 0, 0
            memset(&slots[0], 0, (mask + 1) * sizeof(uint64_t))
            for row in range(bounds[group], bounds[group + 1]):
                hash = hashes[row]
                nulls += hash == 0
                if found < most and hash:
                    at = hash & mask
                    while min(slots[at], slots[at] ^ hash):  # one branch, whether new or not
                        at = (at + 1) & mask
                    found += slots[at] == 0
                    slots[at] = hash
            distinct_of[group], count_of[group] = found, bounds[group + 1] - bounds[group] - nulls
    return distinct, counts


def tally(const uint64_t[::1] hashes, const double[::1] weights, const int64_t[::1] bounds):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, row, size, entries = 0, first
    cdef Py_ssize_t largest = np.diff(bounds).max(initial=0)
    firsts, totals = np.empty(hashes.shape[0], np.int64), np.empty(hashes.shape[0])
    edges, counts = np.zeros(groups + 1, np.int64), np.zeros(groups, np.int64)
    cdef int64_t[::1] first_of = firsts, edge_of = edges, count_of = counts
    cdef double[::1] total_of = totals
    cdef uint64_t[::1] hash_of = np.empty(largest + 1, np.uint64)
    cdef int32_t[::1] slots = np.empty(8 * largest + 8, np.int32)  # an entry's number plus one
    cdef uint64_t hash, at, mask
    cdef double weight = 1
    cdef bint weighted = weights is not None
    with nogil:
        for group in range(groups):
            size, first = bounds[group + 1] - bounds[group], entries
            mask = _mask_for(size)
            memset(&slots[0], 0, (mask + 1) * sizeof(int32_t))
            for row in range(bounds[group], bounds[group + 1]):
                hash = hashes[row]
                if weighted:
                    weight = weights[row]
                if not hash or weight != weight:
                    size -= 1
                    continue
                at = hash & mask
                while slots[at] and hash_of[slots[at] - 1] != hash:
                    at = (at + 1) & mask
                if slots[at]:
                    total_of[first + slots[at] - 1] += weight
                elif weight:
                    hash_of[entries - first], first_of[entries], total_of[entries] = hash, row, weight
                    entries += 1
                    slots[at] = entries - first
            edge_of[group + 1], count_of[group] = entries, size
    return firsts[:entries], totals[:entries], edges, counts


cdef struct Entries:
    const double* totals
    const double* numbers  # NULL if none is a number
    const int64_t* offsets
    const uint8_t* data
    bint undecided


cdef inline bint _precedes(Entries* all, int64_t one, int64_t other) noexcept nogil:
    # The heavier first, and then as `values.sort_key` has it.
    if all.totals[one] != all.totals[other]:
        return all.totals[one] > all.totals[other]
    cdef const uint8_t* ours = all.data + all.offsets[one]
    cdef const uint8_t* theirs = all.data + all.offsets[other]
    cdef bint our_number, their_number
    if all.numbers != NULL:
        our_number = all.numbers[one] == all.numbers[one]
        their_number = all.numbers[other] == all.numbers[other]
        if our_number != their_number:
            return our_number
        if our_number and all.numbers[one] != all.numbers[other]:
            return all.numbers[one] < all.numbers[other]
        all.undecided |= our_number and not ours[0] == theirs[0] == INT
    if ours[0] != theirs[0]:
        return ours[0] < theirs[0]
    if ours[0] <= LAST_WORD:
        return <int64_t>load64(ours + 1) < <int64_t>load64(theirs + 1)
    all.undecided |= ours[0] >= TUPLE
    cdef int64_t our_size = all.offsets[one + 1] - all.offsets[one]
    cdef int64_t their_size = all.offsets[other + 1] - all.offsets[other]
    cdef int order = memcmp(ours, theirs, min(our_size, their_size))
    return order < 0 if order else our_size < their_size


cdef void _sift_down(Entries* all, int64_t* heap, Py_ssize_t size, Py_ssize_t at) noexcept nogil:
    # The entry that comes last is on top.
    cdef int64_t entry = heap[at]
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        child += child + 1 < size and _precedes(all, heap[child], heap[child + 1])
        if not _precedes(all, entry, heap[child]):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = entry


def heaviest(const double[::1] totals, const int64_t[::1] bounds, const double[::1] numbers,
             const int64_t[::1] offsets, const uint8_t[::1] data, Py_ssize_t k):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, entry, size, at
    edges = np.concatenate([[0], np.minimum(np.diff(bounds), k).cumsum()]).astype(np.int64)
    chosen, undecided = np.empty(edges[groups] + 1, np.int64), np.zeros(groups, np.uint8)
    cdef int64_t[::1] out = chosen, edge_of = edges
    cdef uint8_t[::1] undecided_of = undecided
    cdef Entries all = Entries(&totals[0], NULL, &offsets[0], &data[0], False)
    cdef int64_t* heap
    if numbers is not None:
        all.numbers = &numbers[0]
    with nogil:
        for group in range(groups):
            heap, size = &out[edge_of[group]], edge_of[group + 1] - edge_of[group]
            all.undecided = False
            for at in range(size):
                heap[at] = bounds[group] + at
            for at in range(size // 2 - 1, -1, -1):
                _sift_down(&all, heap, size, at)
            for entry in range(bounds[group] + size, bounds[group + 1]):
                if _precedes(&all, entry, heap[0]):
                    heap[0] = entry
                    _sift_down(&all, heap, size, 0)
            for at in range(size - 1, 0, -1):
                heap[0], heap[at] = heap[at], heap[0]
                _sift_down(&all, heap, at, 0)
            undecided_of[group] = all.undecided
    return chosen[:edges[groups]], edges, undecided.view(bool)
