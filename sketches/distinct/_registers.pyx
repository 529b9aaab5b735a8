"""The state of both LogLogs: a set of whole hashes while few, then one byte a register."""

from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from bits cimport WORTH_RELEASING_GIL, leading_zeros, scramble

import numpy as np


cdef inline void _raise_register(uint8_t* registers, int precision, uint64_t hash) noexcept nogil:
    # The top bits choose the register; the rank is where the first 1 stands among the rest.
    # Shifting in two steps keeps each shift defined at a precision of 0.
    cdef uint8_t rank = leading_zeros((hash << precision) | (1ULL << precision >> 1)) + 1
    cdef uint8_t* register = registers + (hash >> 1 >> (63 - precision))
    if rank > register[0]:
        register[0] = rank


cdef inline bint _insert(uint64_t* slots, uint64_t mask, uint64_t hash) noexcept nogil:
    cdef uint64_t slot = hash & mask
    while slots[slot]:
        if slots[slot] == hash:
            return False
        slot = (slot + 1) & mask
    slots[slot] = hash
    return True


cpdef uint64_t rehash(uint64_t hash, uint64_t salt) noexcept nogil:
    return scramble(hash * (salt | 1))


def rehash_all(const uint64_t[::1] hashes, uint64_t salt):
    rehashed = np.empty(hashes.shape[0], np.uint64)
    cdef uint64_t[::1] out = rehashed
    cdef Py_ssize_t row
    if hashes.shape[0] < WORTH_RELEASING_GIL:
        for row in range(hashes.shape[0]):
            out[row] = rehash(hashes[row], salt)
        return rehashed
    with nogil:
        for row in range(hashes.shape[0]):
            out[row] = rehash(hashes[row], salt)
    return rehashed


cdef class Registers:
    cdef uint8_t* _registers
    cdef uint64_t* _slots
    cdef int _precision, _limit, _capacity
    cdef readonly int held

    def __cinit__(self, int precision, int limit):
        self._precision, self._limit = precision, limit

    def __dealloc__(self):
        free(self._registers)
        free(self._slots)

    @property
    def dense(self):
        return self._registers != NULL

    cdef int _resize(self, bint dense) except -1 nogil:
        cdef int slot, capacity = 0 if dense else max(2, 2 * self._capacity)
        cdef void* memory = calloc(1 << self._precision, 1) if dense else calloc(capacity, 8)
        if memory == NULL:
            raise MemoryError()
        for slot in range(self._capacity):
            if self._slots[slot] and dense:
                _raise_register(<uint8_t*>memory, self._precision, self._slots[slot])
            elif self._slots[slot]:
                _insert(<uint64_t*>memory, capacity - 1, self._slots[slot])
        free(self._slots)
        self._capacity = capacity
        if dense:
            self._registers, self._slots, self.held = <uint8_t*>memory, NULL, 0
        else:
            self._slots = <uint64_t*>memory
        return 0

    cdef Py_ssize_t _add_all(self, const uint64_t* hashes, Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t row = 0, nulls = 0
        while row < size and self._registers == NULL:
            if not hashes[row]:
                nulls += 1
            else:
                if 3 * self.held >= 2 * self._capacity - 1:
                    self._resize(False)
                self.held += _insert(self._slots, self._capacity - 1, hashes[row])
                if self.held > self._limit:
                    self._resize(True)
            row += 1
        cdef uint8_t* registers = self._registers
        cdef int precision = self._precision
        for row in range(row, size):
            if hashes[row]:
                _raise_register(registers, precision, hashes[row])
            else:
                nulls += 1
        return nulls

    def add(self, uint64_t hash):
        return self._add_all(&hash, 1)

    def update(self, const uint64_t[::1] hashes):
        cdef Py_ssize_t nulls
        if hashes.shape[0] < WORTH_RELEASING_GIL:
            return self._add_all(&hashes[0], hashes.shape[0])
        with nogil:
            nulls = self._add_all(&hashes[0], hashes.shape[0])
        return nulls

    cdef int _raise_all(self, const uint8_t* theirs) except -1:
        cdef Py_ssize_t register
        if self._registers == NULL:
            self._resize(True)
        cdef uint8_t* ours = self._registers
        for register in range(1 << self._precision):
            ours[register] = max(ours[register], theirs[register])
        return 0

    def merge(self, Registers other not None):
        if other._precision != self._precision:
            raise ValueError("the precisions differ")
        if other._registers == NULL:
            self._add_all(other._slots, other._capacity)
        else:
            self._raise_all(other._registers)

    def load(self, const uint8_t[::1] registers):
        if registers.shape[0] != 1 << self._precision:
            raise ValueError("it has the wrong number of registers")
        self._raise_all(&registers[0])

    def hashes(self):
        hashes = np.empty(self.held, np.uint64)
        cdef uint64_t[::1] out = hashes
        cdef int slot, found = 0
        for slot in range(self._capacity):
            if self._slots[slot]:
                out[found] = self._slots[slot]
                found += 1
        hashes.sort()
        return hashes

    def registers(self):
        registers = np.zeros(1 << self._precision, np.uint8)
        cdef uint8_t[::1] out = registers
        cdef int slot
        if self._registers != NULL:
            memcpy(&out[0], self._registers, out.shape[0])
        for slot in range(self._capacity):
            if self._slots[slot]:
                _raise_register(&out[0], self._precision, self._slots[slot])
        return registers
