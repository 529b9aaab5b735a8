"""Each hash's total weight, and the signed buckets that stand in for totals once they are many."""

from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from bits cimport WORTH_RELEASING_GIL, multiply_high, scramble
from families cimport bucket_of, residue
from hash_table cimport find, gather

import numpy as np


cdef enum:
    BLOCK = 256  # rows

cdef struct Entry:
    uint64_t hash
    double total


cdef inline Entry* _find(Entry* entries, uint64_t mask, uint64_t hash) noexcept nogil:
    return <Entry*>find(entries, sizeof(Entry), mask + 1, hash)


cdef const double* _first(const double[::1] weights, Py_ssize_t size) except? NULL:
    if weights is None:
        return NULL
    if weights.shape[0] != size:
        raise ValueError("it has unequal numbers of values and weights")
    return &weights[0]


cdef class Tally:
    cdef Entry* _entries
    cdef Py_ssize_t _capacity, _limit
    cdef uint64_t _salt
    cdef readonly Py_ssize_t held
    cdef readonly int level

    def __cinit__(self, Py_ssize_t limit=0, uint64_t salt=0):
        self._limit, self._salt = limit, salt

    def __dealloc__(self):
        free(self._entries)

    cdef inline bint _chosen(self, uint64_t hash) noexcept nogil:
        return self.level == 0 or scramble(hash ^ self._salt) >> (64 - self.level) == 0

    cdef int _rebuild(self, Py_ssize_t capacity, int level) except -1 nogil:
        cdef Entry* entries = <Entry*>calloc(capacity, sizeof(Entry))
        cdef Py_ssize_t slot
        if entries == NULL:
            raise MemoryError()
        self.held, self.level = 0, level
        for slot in range(self._capacity):
            if self._entries[slot].hash and self._chosen(self._entries[slot].hash):
                _find(entries, capacity - 1, self._entries[slot].hash)[0] = self._entries[slot]
                self.held += 1
        free(self._entries)
        self._entries, self._capacity = entries, capacity
        return 0

    cdef inline int _add(self, uint64_t hash, double weight) except -1 nogil:
        if 3 * self.held >= 2 * self._capacity - 1:
            self._rebuild(max(2, 2 * self._capacity), self.level)
        cdef Entry* entry = _find(self._entries, self._capacity - 1, hash)
        entry.total += weight
        if not entry.hash:
            entry.hash = hash
            self.held += 1
        return 0

    cdef Py_ssize_t _add_all(self, const uint64_t* hashes, const double* weights,
                             Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t row, nulls = 0
        for row in range(size):
            if not hashes[row]:
                nulls += 1
            elif self._chosen(hashes[row]):
                self._add(hashes[row], weights[row] if weights else 1.0)
                while 0 < self._limit < self.held and self.level < 63:
                    self._rebuild(self._capacity, self.level + 1)
        return nulls

    def add(self, uint64_t hash):
        return self._add_all(&hash, NULL, 1)

    def update(self, const uint64_t[::1] hashes, const double[::1] weights=None):
        cdef Py_ssize_t nulls, size = hashes.shape[0]
        cdef const double* first = _first(weights, size)
        if size < WORTH_RELEASING_GIL:
            return self._add_all(&hashes[0], first, size)
        with nogil:
            nulls = self._add_all(&hashes[0], first, size)
        return nulls

    def thin(self, int level):
        if level > 63:
            raise ValueError("its sampling level is out of range")
        if level > self.level:
            self._rebuild(max(2, self._capacity), level)

    def sum_of_squares(self):
        cdef double total = 0
        cdef Py_ssize_t slot
        for slot in range(self._capacity):
            total += self._entries[slot].total * self._entries[slot].total
        return total

    cdef tuple _unordered(self):
        hashes, totals = np.empty(self.held, np.uint64), np.empty(self.held, np.uint64)
        gather(self._entries, sizeof(Entry), 0, hashes)
        return hashes, gather(self._entries, sizeof(Entry), 8, totals).view(float)

    def columns(self):
        hashes, totals = self._unordered()
        order = hashes.argsort()
        return hashes[order], totals[order]


cdef inline uint64_t _step(uint64_t a, uint64_t x, uint64_t b) noexcept nogil:
    # a x + b, where 2**61 is 1. For residues x and b it is under a + 2**62, so three steps from a
    # residue need no reduction between them.
    return multiply_high(a, x << 3) + (a * (x << 3) >> 3) + b


cdef void _mix(
    const uint64_t* cubic, const uint64_t* hashes, uint64_t* mixed, Py_ssize_t size
) noexcept nogil:
    cdef uint64_t x, a = cubic[0], b = cubic[1], c = cubic[2], d = cubic[3]
    cdef Py_ssize_t row
    for row in range(size):
        x = residue(hashes[row])
        mixed[row] = residue(_step(_step(_step(a, x, b), x, c), x, d))


cdef class SignedBuckets:
    cdef readonly Tally tally
    cdef readonly object counters
    cdef public double mass
    cdef public bint weighted
    cdef const uint64_t[::1] _cubics
    cdef double* _counters
    cdef Py_ssize_t _groups, _width, _limit

    def __cinit__(self, const uint64_t[::1] cubics, Py_ssize_t width, Py_ssize_t limit):
        self._cubics, self._groups = cubics, cubics.shape[0] // 4
        self._width, self._limit = width, limit
        self.tally = Tally()

    def spread(self):
        if self._counters != NULL:
            return
        hashes, totals = self.tally.columns()
        counters = np.zeros((self._groups, self._width))
        cdef double[:, ::1] view = counters
        self.counters, self._counters, self.tally = counters, &view[0, 0], Tally()
        self.absorb(hashes, totals)

    cdef inline int _make_room(self, Py_ssize_t more) except -1 nogil:
        # Collisions are most of the cost, so the table is kept emptier while it fits a cache, once
        # it has as many rows as slots to clear and to read back.
        cdef Py_ssize_t capacity = self.tally._capacity
        if 8 * self.tally.held > capacity and capacity < min(1 << 14, (self.mass + more) / 4):
            self.tally._rebuild(min(4 * capacity, 1 << 14), 0)
        return 0

    cdef Py_ssize_t _tally(self, const uint64_t* hashes, const double* weights,
                           Py_ssize_t size) except -1 nogil:
        # Returns how many rows it took: it stops once the tally is over its limit.
        cdef Py_ssize_t row
        cdef Entry* entry
        cdef double weight
        self._make_room(size)
        cdef Entry* entries = self.tally._entries
        cdef uint64_t hash, mask = self.tally._capacity - 1
        for row in range(size):
            hash, weight = hashes[row], weights[row] if weights else 1.0
            if not hash or weight != weight:
                continue
            if entries:
                entry = _find(entries, mask, hash)
                if entry.hash:
                    entry.total += weight
                    continue
            self.tally._add(hash, weight)
            if self.tally.held > self._limit:
                return row + 1
            self._make_room(size)
            entries, mask = self.tally._entries, self.tally._capacity - 1
        return size

    cdef void _scatter_all(self, const uint64_t* hashes, const double* weights,
                           Py_ssize_t size) noexcept nogil:
        # One 4-wise independent value gives the bucket by its top bits and the sign by its lowest.
        cdef Py_ssize_t group, row, start = 0, count, width = self._width
        cdef uint64_t[BLOCK] mixed
        cdef double* counters
        cdef double weight
        while start < size:
            count = min(<Py_ssize_t>BLOCK, size - start)
            for group in range(self._groups):
                _mix(&self._cubics[4 * group], hashes + start, mixed, count)
                counters = self._counters + group * width
                for row in range(count):
                    weight = weights[start + row] if weights else 1.0
                    if hashes[start + row] and weight == weight:
                        weight *= <int>(mixed[row] & 1) * 2 - 1
                        counters[bucket_of(mixed[row], width)] += weight
            start += count

    cdef int _take(self, const uint64_t* hashes, const double* weights, Py_ssize_t size) except -1:
        cdef Py_ssize_t done = 0
        if self._counters == NULL:
            if size < WORTH_RELEASING_GIL:
                done = self._tally(hashes, weights, size)
            else:
                with nogil:
                    done = self._tally(hashes, weights, size)
            if self.tally.held <= self._limit:
                return 0
            self.spread()
        if weights:
            weights += done
        if size - done < WORTH_RELEASING_GIL:
            self._scatter_all(hashes + done, weights, size - done)
        else:
            with nogil:
                self._scatter_all(hashes + done, weights, size - done)
        return 0

    cdef Py_ssize_t _weigh(self, const uint64_t* hashes, const double* weights,
                           Py_ssize_t size) noexcept:
        cdef Py_ssize_t row, nulls = 0
        for row in range(size):
            if hashes[row] and weights[row] == weights[row]:
                self.mass += fabs(weights[row])
                self.weighted |= weights[row] != 1
            else:
                nulls += 1
        return nulls

    def add(self, uint64_t hash, double weight):
        self._take(&hash, &weight, 1)
        return self._weigh(&hash, &weight, 1)

    def update(self, const uint64_t[::1] hashes, const double[::1] weights):
        cdef Py_ssize_t size = hashes.shape[0]
        cdef const double* first = _first(weights, size)
        self._take(&hashes[0], first, size)
        if weights is not None:
            return self._weigh(&hashes[0], first, size)
        present = int(np.count_nonzero(hashes))
        self.mass += present
        return size - present

    def absorb_tally(self, Tally other not None):
        # A table takes hashes in the order of another's slots evenly only if it need not grow.
        cdef Py_ssize_t capacity = max(2, self.tally._capacity)
        if self._counters == NULL:
            while 3 * (self.tally.held + other.held) >= 2 * capacity - 1:
                capacity *= 2
            if capacity > self.tally._capacity:
                self.tally._rebuild(capacity, 0)
        self.absorb(*other._unordered())

    def absorb(self, const uint64_t[::1] hashes, const double[::1] totals not None):
        self._take(&hashes[0], _first(totals, hashes.shape[0]), hashes.shape[0])
