"""Counting doubles in buckets that grow by a factor, and adding them up without rounding."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, floor, ldexp
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from bits cimport WORTH_RELEASING_GIL, double_bits, leading_zeros, scramble

import os

import numpy as np

from ..core.log_boundaries import HIGHEST_SCALE, LOWEST_SCALE, mantissas

cdef enum:
    FIRST_BITS = 3
    MOST_UNSALTED_BITS = 14
    LIMBS = 68
    BLOCK = 32

cdef uint64_t FRACTION = (1ULL << 52) - 1, INFINITE = 0x7FFULL << 52
cdef uint64_t SALT = int.from_bytes(os.urandom(8), "little")

cdef struct Slot:
    int64_t key
    uint64_t count  # 0 if the slot is free

# For each scale: the boundaries' fractions, and the bucket in which each of twice as many even
# cells starts. A cell is narrower than a bucket, so it holds one boundary at most.
cdef const int64_t* _fractions[21]
cdef const int32_t* _starts[21]
cdef list _tables = []


cdef int _prepare(int scale) except -1:
    cdef const int64_t[::1] fractions
    cdef const int32_t[::1] starts
    if _starts[scale] == NULL:
        fractions = ends = mantissas(scale) - (int(1) << 52)
        cells = np.arange(2 << scale, dtype=np.int64) << (51 - scale)
        starts = (ends.searchsorted(cells, side="right") - 1).astype(np.int32)
        _tables.append((fractions, starts))
        _fractions[scale], _starts[scale] = &fractions[0], &starts[0]
    return 0


cdef inline int64_t _index(uint64_t magnitude, int scale) noexcept nogil:
    cdef int64_t exponent = -1023, fraction, bucket
    cdef int shift
    if magnitude <= FRACTION + 1:  # subnormal, or about to be
        shift = leading_zeros(magnitude) - 11
        magnitude, exponent = (magnitude << shift) + (1ULL << 52), -1024 - shift
    magnitude -= 1  # a bucket includes its upper end
    fraction = magnitude & FRACTION
    bucket = _starts[scale][fraction >> (51 - scale)]
    bucket += fraction >= _fractions[scale][bucket + 1]
    return (exponent + <int64_t>(magnitude >> 52)) * (1LL << scale) + bucket


cdef inline double _boundary(int64_t index, int scale) noexcept nogil:
    # One of ``log_boundaries.boundaries``.
    cdef int fine = max(scale, 0)
    index *= 1LL << (fine - scale)
    cdef int64_t fraction = _fractions[fine][index & ((1LL << fine) - 1)], exponent = index >> fine
    cdef uint64_t word = <uint64_t>(exponent + 1023) << 52 | fraction
    cdef double boundary
    if not -1022 <= exponent <= 1023:
        return min(ldexp(fraction + (1LL << 52), exponent - 52), DBL_MAX)
    memcpy(&boundary, &word, 8)
    return boundary


cdef inline Slot* _find(Slot* slots, int bits, int64_t key) noexcept nogil:
    # Fibonacci hashing spreads neighbouring keys evenly. In a large table, forged keys could
    # collide under it.
    cdef uint64_t at = key * 0x9E3779B97F4A7C15ULL
    if bits > MOST_UNSALTED_BITS:
        at = scramble(key ^ SALT)
    at >>= 64 - bits
    while slots[at].count and slots[at].key != key:
        at = (at + 1) & ((1ULL << bits) - 1)
    return slots + at


cdef inline int64_t _lowered(int64_t key, int steps) noexcept nogil:
    return (key >> (steps + 1)) * 2 + (key & 1)


cdef inline int64_t _key(double number, int scale) noexcept nogil:
    # Zero and the infinities have no bucket, and get keys that no bucket has.
    cdef uint64_t word = double_bits(number), magnitude = word << 1 >> 1
    if magnitude - 1 < INFINITE - 1:
        return 2 * _index(magnitude, scale) + <int64_t>(word >> 63)
    return <int64_t>word if magnitude else INT64_MAX


cdef bint _has_fraction(const double* numbers, Py_ssize_t size) noexcept nogil:
    # Adding 2**52 rounds a smaller magnitude to a whole number, with no call. NaN has no fraction.
    cdef double magnitude, whole = 4503599627370496.0
    cdef Py_ssize_t row
    for row in range(size):
        magnitude = fabs(numbers[row])
        if magnitude < whole and magnitude + whole - whole != magnitude:
            return True
    return False


cdef class Buckets:
    cdef Slot* _slots
    cdef int _bits
    cdef Py_ssize_t _most
    cdef readonly Py_ssize_t size
    cdef readonly int scale
    cdef public uint64_t below, zeros, above
    cdef public bint whole

    def __cinit__(self, int scale, Py_ssize_t most):
        if not LOWEST_SCALE <= scale <= HIGHEST_SCALE or most < 8:
            raise ValueError("the scale or the cap is out of range")
        self.scale, self._most, self.whole = scale, most, True
        self._rebuild(FIRST_BITS, 0)

    def __dealloc__(self):
        free(self._slots)

    cdef int _rebuild(self, int bits, int steps) except -1 nogil:
        cdef Slot* slots = <Slot*>calloc(1ULL << bits, sizeof(Slot))
        cdef Slot* slot
        cdef Py_ssize_t at
        cdef int64_t key
        if slots == NULL:
            raise MemoryError()
        self.size = 0
        for at in range((1LL << self._bits) if self._slots else 0):
            if self._slots[at].count:
                key = _lowered(self._slots[at].key, steps)
                slot = _find(slots, bits, key)
                self.size += slot.count == 0
                slot.key, slot.count = key, slot.count + self._slots[at].count
        free(self._slots)
        self._slots, self._bits, self.scale = slots, bits, self.scale - steps
        return 0

    cdef inline int _count(self, int64_t key, int scale, uint64_t count) except -1 nogil:
        key = _lowered(key, scale - self.scale)
        cdef Slot* slot = _find(self._slots, self._bits, key)
        if slot.count:
            slot.count += count
        elif count:
            slot.key, slot.count = key, count
            self.size += 1
            while self.size > self._most:
                self._rebuild(self._bits, 1)
            if 2 * self.size > 1LL << self._bits:
                self._rebuild(self._bits + 1, 0)
        return 0

    cdef int _add_block(self, const double* numbers, const int64_t* counts, Py_ssize_t size,
                        int scale) except -1 nogil:
        # All slots are found first: a store to one that is still being found stalls all loads.
        cdef Slot* slot_of[BLOCK]
        cdef int64_t[BLOCK] key_of
        cdef Py_ssize_t row, first_new = size
        cdef Slot* slots = self._slots
        cdef int bits = self._bits, steps = scale - self.scale
        cdef uint64_t word, magnitude, count
        for row in range(size):
            word, count = double_bits(numbers[row]), counts[row] if counts else 1
            magnitude, slot_of[row] = word << 1 >> 1, NULL
            if magnitude - 1 < INFINITE - 1:
                key_of[row] = 2 * _index(magnitude, scale) + <int64_t>(word >> 63)
                slot_of[row] = _find(slots, bits, _lowered(key_of[row], steps))
                if not slot_of[row].count:
                    first_new = min(first_new, row)
            elif magnitude == 0:
                self.zeros += count
            elif word == INFINITE:
                self.above += count
            elif magnitude == INFINITE:
                self.below += count
        for row in range(first_new):
            if slot_of[row]:
                slot_of[row].count += counts[row] if counts else 1
        for row in range(first_new, size):  # a new bucket may move the others
            if slot_of[row]:
                self._count(key_of[row], scale, counts[row] if counts else 1)
        return 0

    cdef int _add_all(self, const double* numbers, const int64_t* counts, Py_ssize_t size,
                      int scale) except -1 nogil:
        cdef Py_ssize_t row, block
        for block in range((size + BLOCK - 1) // BLOCK):
            row = block * BLOCK
            self._add_block(numbers + row, counts + row if counts else NULL,
                            min(size - row, <Py_ssize_t>BLOCK), scale)
        self.whole = self.whole and not _has_fraction(numbers, size)
        return 0

    def add(self, double number):
        _prepare(max(self.scale, 0))
        self._add_all(&number, NULL, 1, max(self.scale, 0))

    def update(self, const double[::1] numbers, const int64_t[::1] counts=None):
        cdef int scale = max(self.scale, 0)
        cdef const int64_t* each = NULL
        if counts is not None:
            if counts.shape[0] != numbers.shape[0]:
                raise ValueError("there must be one count a number")
            each = &counts[0]
        _prepare(scale)
        if numbers.shape[0] < WORTH_RELEASING_GIL:
            self._add_all(&numbers[0], each, numbers.shape[0], scale)
        else:
            with nogil:
                self._add_all(&numbers[0], each, numbers.shape[0], scale)

    def update_sorted(self, const double[::1] numbers):
        # A bucket's numbers lie together, so only its end is searched for, by growing steps.
        cdef int scale = max(self.scale, 0)
        cdef Py_ssize_t first = 0, last, step, size = numbers.shape[0]
        cdef int64_t key, count
        _prepare(scale)
        with nogil:
            while first < size:
                key, last, step = _key(numbers[first], scale), first, 1
                while last + step < size and _key(numbers[last + step], scale) == key:
                    last, step = last + step, 2 * step
                while step > 1:
                    step //= 2
                    if last + step < size and _key(numbers[last + step], scale) == key:
                        last += step
                count = last + 1 - first
                self._add_block(&numbers[first], &count, 1, scale)
                first += count
            self.whole = self.whole and not _has_fraction(&numbers[0], size)

    def merge(self, Buckets other not None):
        cdef Py_ssize_t at
        cdef int steps = max(self.scale - other.scale, 0) if other.size else 0
        if other is self:
            raise ValueError("a histogram cannot merge with itself")
        # Keys in the order of a larger table's slots would crowd one end of a smaller table.
        if steps or other._bits > self._bits:
            self._rebuild(max(self._bits, other._bits), steps)
        for at in range(1LL << other._bits):
            if other._slots[at].count:
                self._count(other._slots[at].key, other.scale, other._slots[at].count)
        self.below += other.below
        self.zeros += other.zeros
        self.above += other.above
        self.whole &= other.whole

    def absorb(self, const int64_t[::1] keys, const uint64_t[::1] counts, int scale):
        cdef Py_ssize_t at
        if keys.shape[0] != counts.shape[0] or not LOWEST_SCALE <= scale <= HIGHEST_SCALE:
            raise ValueError("there must be one count a key, at a scale in range")
        if scale < self.scale:
            self._rebuild(self._bits, self.scale - scale)
        for at in range(keys.shape[0]):
            if self.scale == LOWEST_SCALE and not -4 <= _lowered(keys[at], scale - self.scale) < 2:
                raise ValueError("a bucket is out of range")
            self._count(keys[at], scale, counts[at])

    def ranges(self, double zero_threshold):
        ends, counts = np.empty((2, self.size + 3)), np.empty(self.size + 3, np.uint64)
        cdef double[:, ::1] out = ends
        cdef uint64_t[::1] count_of = counts
        cdef Py_ssize_t at, found = 0
        cdef double inner, outer
        cdef int64_t key
        _prepare(max(self.scale, 0))
        for at in range(1LL << self._bits):
            if self._slots[at].count:
                key = self._slots[at].key
                inner = _boundary(key >> 1, self.scale)
                outer = _boundary((key >> 1) + 1, self.scale)
                if self.whole:
                    outer = floor(outer)
                    inner = min(floor(inner) + 1, outer)
                if key & 1:
                    inner, outer = -outer, -inner
                out[0, found], out[1, found], count_of[found] = inner, outer, self._slots[at].count
                found += 1
        for low, high, count in (
            (-INFINITY, -INFINITY, self.below),
            (-zero_threshold, zero_threshold, self.zeros),
            (INFINITY, INFINITY, self.above),
        ):
            out[0, found], out[1, found], count_of[found] = low, high, count
            found += count > 0
        return ends[0, :found], ends[1, :found], counts[:found]

    def filled(self):
        keys, counts = np.empty(self.size, np.int64), np.empty(self.size, np.uint64)
        cdef int64_t[::1] key_of = keys
        cdef uint64_t[::1] count_of = counts
        cdef Py_ssize_t at, found = 0
        for at in range(1LL << self._bits):
            if self._slots[at].count:
                key_of[found], count_of[found] = self._slots[at].key, self._slots[at].count
                found += 1
        order = keys.argsort()
        return keys[order], counts[order]


def exact_sum(const double[::1] numbers):
    # Each limb takes 32 bits of a number, so 2**31 of them cannot overflow it.
    cdef int64_t[LIMBS] limbs
    cdef Py_ssize_t row, limb
    cdef uint64_t word, digits, place, upper
    cdef int64_t sign
    for limb in range(LIMBS):
        limbs[limb] = 0
    with nogil:
        for row in range(numbers.shape[0]):
            word = double_bits(numbers[row])
            place, sign = word << 1 >> 53, 1 - 2 * <int64_t>(word >> 63)
            if place == 0x7FF:
                continue
            digits = word & FRACTION | <uint64_t>(place != 0) << 52
            place -= place != 0
            limb, upper = place >> 5, digits >> (32 - (place & 31))
            limbs[limb] += sign * <uint32_t>(digits << (place & 31))
            limbs[limb + 1] += sign * <uint32_t>upper
            limbs[limb + 2] += sign * <int64_t>(upper >> 32)
    total = 0
    for limb in range(LIMBS):
        if limbs[limb]:
            total += int(limbs[limb]) << int(32 * limb)
    return total
