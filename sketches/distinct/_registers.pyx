"""The state of both LogLogs: a set of hashes while few, then one byte a register.

The set may keep only each hash's first bits, as BigQuery does. Or it may hold DataSketches'
coupons, whose low bits choose the register and whose bits past the 26th are the rank.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from bits cimport WORTH_RELEASING_GIL, leading_zeros, scramble
from hash_table cimport gather
from ranks cimport raise_register

import numpy as np

# For each rank, the greatest word that starts with so many zeros, and so has a higher rank.
cdef uint64_t[256] GREATEST_ABOVE
GREATEST_ABOVE[:] = [0xFFFFFFFFFFFFFFFFULL >> min(rank, 63) for rank in range(256)]


cdef inline void _raise_by_coupon(uint8_t* registers, int precision, uint64_t coupon) noexcept nogil:
    cdef uint8_t* register = registers + (coupon & ((1ULL << precision) - 1))
    register[0] = max(register[0], <uint8_t>(coupon >> 26))


cdef inline uint64_t _shorten(uint64_t hash, int precision, int dropped) noexcept nogil:
    # Of the dropped bits only the first 1 matters, and only if it decides the rank.
    cdef uint64_t rest = hash & ((1ULL << dropped) - 1), prefix = hash - rest
    if rest == 0 or prefix << precision:
        return prefix
    return prefix | (1ULL << (63 - leading_zeros(rest)))


cdef inline bint _insert(uint64_t* slots, uint64_t mask, uint64_t hash, int dropped) noexcept nogil:
    # Hashes that differ only in dropped bits are one entry; the least has the highest rank.
    cdef uint64_t key = hash >> dropped
    cdef uint64_t slot = (scramble(key) if dropped else key) & mask
    while slots[slot]:
        if slots[slot] >> dropped == key:
            if hash < slots[slot]:
                slots[slot] = hash
            return False
        slot = (slot + 1) & mask
    slots[slot] = hash
    return True


cdef inline bint _may_raise(const uint8_t* registers, int precision, uint64_t hash) noexcept nogil:
    # True of a null too. The hash is rotated, so that its register's number comes last.
    hash = hash << precision | hash >> (-precision & 63)
    return hash <= GREATEST_ABOVE[registers[hash & ((1ULL << precision) - 1)]]


cdef Py_ssize_t _raise_few(uint8_t* registers, int precision, const uint64_t* hashes,
                           Py_ssize_t size, Py_ssize_t* nulls) noexcept nogil:
    # Late in a long column few hashes raise a register, and testing one is quicker than ranking it.
    # Returns how many it took, which is not all if many are null or raise one.
    cdef Py_ssize_t row = 0, raised = 0, each
    while row + 4 <= size:
        if (
            _may_raise(registers, precision, hashes[row])
            or _may_raise(registers, precision, hashes[row + 1])
            or _may_raise(registers, precision, hashes[row + 2])
            or _may_raise(registers, precision, hashes[row + 3])
        ):
            raised += 1
            if 32 * raised > row + 256:
                break
            for each in range(row, row + 4):
                if hashes[each]:
                    raise_register(registers, precision, hashes[each])
                else:
                    nulls[0] += 1
        row += 4
    return row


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
    cdef int _precision, _limit, _capacity, _dropped
    cdef bint _coupons
    cdef readonly int held

    def __cinit__(self, int precision, int limit, int kept_bits=64, bint coupons=False):
        self._precision, self._limit = precision, limit
        self._dropped, self._coupons = 64 - kept_bits, coupons

    def __dealloc__(self):
        free(self._registers)
        free(self._slots)

    @property
    def dense(self):
        return self._registers != NULL

    cdef inline void _raise(self, uint8_t* registers, uint64_t hash) noexcept nogil:
        if self._coupons:
            _raise_by_coupon(registers, self._precision, hash)
        else:
            raise_register(registers, self._precision, hash)

    cdef int _resize(self, int capacity) except -1 nogil:
        # A capacity of 0 replaces the set by registers.
        cdef int slot
        cdef bint dense = capacity == 0
        cdef void* memory = calloc(1 << self._precision, 1) if dense else calloc(capacity, 8)
        if memory == NULL:
            raise MemoryError()
        for slot in range(self._capacity):
            if self._slots[slot] and dense:
                self._raise(<uint8_t*>memory, self._slots[slot])
            elif self._slots[slot]:
                _insert(<uint64_t*>memory, capacity - 1, self._slots[slot], self._dropped)
        free(self._slots)
        self._capacity = capacity
        if dense:
            self._registers, self._slots, self.held = <uint8_t*>memory, NULL, 0
        else:
            self._slots = <uint64_t*>memory
        return 0

    cdef Py_ssize_t _add_all(self, const uint64_t* hashes, Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t row = 0, nulls = 0
        cdef uint64_t hash
        cdef bint eager
        while row < size and self._registers == NULL:
            if not hashes[row]:
                nulls += 1
            else:
                if 3 * self.held >= 2 * self._capacity - 1:
                    # While nearly every value of a long batch is new, it skips some doublings.
                    eager = 2 * self.held > row and 8 * self.held <= min(size - row, self._limit)
                    self._resize(max(2, (8 if eager else 2) * self._capacity))
                hash = hashes[row]
                if self._dropped:
                    hash = _shorten(hash, self._precision, self._dropped)
                self.held += _insert(self._slots, self._capacity - 1, hash, self._dropped)
                if self.held > self._limit:
                    self._resize(0)
            row += 1
        cdef uint8_t* registers = self._registers
        cdef int precision = self._precision
        if self._coupons:
            for row in range(row, size):
                nulls += hashes[row] == 0
                _raise_by_coupon(registers, precision, hashes[row])
            return nulls
        if precision and size - row >= WORTH_RELEASING_GIL:
            row += _raise_few(registers, precision, hashes + row, size - row, &nulls)
        cdef uint64_t one, two, three, four
        while row + 4 <= size:  # all are loaded first, since a scattered store stalls later loads
            one, two, three, four = hashes[row], hashes[row + 1], hashes[row + 2], hashes[row + 3]
            if one:
                raise_register(registers, precision, one)
            if two:
                raise_register(registers, precision, two)
            if three:
                raise_register(registers, precision, three)
            if four:
                raise_register(registers, precision, four)
            nulls, row = nulls + (not one) + (not two) + (not three) + (not four), row + 4
        for row in range(row, size):
            if hashes[row]:
                raise_register(registers, precision, hashes[row])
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
            self._resize(0)
        cdef uint8_t* ours = self._registers
        for register in range(1 << self._precision):
            ours[register] = max(ours[register], theirs[register])
        return 0

    cdef int _fold_in(self, const uint8_t* theirs, int folded) except -1:
        # The bits that leave a register's number become the first of those that give its rank.
        cdef uint64_t register, low, target
        cdef uint8_t rank
        if self._registers == NULL:
            self._resize(0)
        for register in range(1ULL << (self._precision + folded)):
            rank = theirs[register]
            if not rank:
                continue
            if self._coupons:
                target = register & ((1ULL << self._precision) - 1)
            else:
                target, low = register >> folded, register & ((1ULL << folded) - 1)
                rank = leading_zeros(low << (64 - folded)) + 1 if low else rank + folded
            self._registers[target] = max(self._registers[target], rank)
        return 0

    cdef int _add_set(self, Registers other) except -1:
        cdef uint64_t[256] block
        cdef int slot, size = 0
        if self._registers == NULL and self._capacity < other._capacity and other.held <= self._limit:
            # Hashes in the order of their slots would cluster in a smaller table.
            self._resize(other._capacity)
        for slot in range(other._capacity):  # a branch on free slots would often be mispredicted
            block[size] = other._slots[slot]
            size += block[size] != 0
            if size == 256:
                self._add_all(block, size)
                size = 0
        self._add_all(block, size)
        return 0

    def merge(self, Registers other not None):
        if other._precision < self._precision or other._coupons != self._coupons:
            raise ValueError("the registers do not fold into these")
        if other._registers == NULL:
            self._add_set(other)
        elif other._precision == self._precision:
            self._raise_all(other._registers)
        else:
            self._fold_in(other._registers, other._precision - self._precision)

    def load(self, const uint8_t[::1] registers):
        if registers.shape[0] != 1 << self._precision:
            raise ValueError("it has the wrong number of registers")
        self._raise_all(&registers[0])

    def hashes(self):
        hashes = gather(self._slots, 8, 0, np.empty(self.held, np.uint64))
        hashes.sort()
        return hashes

    def histogram(self):
        # Four tables, so that a run of equal ranks does not wait on one counter.
        cdef int[4][256] counts
        cdef int register, rank, top = 0
        cdef const uint8_t* ranks = self._registers
        if ranks == NULL:
            raise ValueError("it has no registers yet")
        memset(counts, 0, sizeof(counts))
        for register in range(1 << self._precision):
            counts[register & 3][ranks[register]] += 1
        for rank in range(256):
            counts[0][rank] += counts[1][rank] + counts[2][rank] + counts[3][rank]
            if counts[0][rank]:
                top = rank
        return [counts[0][rank] for rank in range(top + 1)]

    def registers(self):
        registers = np.zeros(1 << self._precision, np.uint8)
        cdef uint8_t[::1] out = registers
        cdef int slot
        if self._registers != NULL:
            memcpy(&out[0], self._registers, out.shape[0])
        for slot in range(self._capacity):
            if self._slots[slot]:
                self._raise(&out[0], self._slots[slot])
        return registers


def update_each(list registers, const uint64_t[::1] hashes, const int64_t[::1] bounds):
    cdef Py_ssize_t run, runs = len(registers)
    nulls = np.empty(runs, np.int64)
    cdef int64_t[::1] nulls_of = nulls
    cdef size_t[::1] addresses = np.empty(runs, np.uintp)
    for run in range(runs):
        if bounds.shape[0] <= runs or not 0 <= bounds[run] <= bounds[run + 1] <= hashes.shape[0]:
            raise ValueError("the bounds must ascend within the hashes")
        addresses[run] = <size_t><void*><Registers?>registers[run]
    with nogil:
        for run in range(runs):
            nulls_of[run] = (<Registers><void*>addresses[run])._add_all(
                &hashes[0] + bounds[run], bounds[run + 1] - bounds[run]
            )
    return nulls
