"""The state of a HyperLogLog for each of very many keys, with no Python object for any.

A key's hashes are appended to a list, which is cheaper than finding their places in a set, and
repeats are removed when the list is full. Past the limit the list becomes registers.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from bits cimport load64, prefetch
from ranks cimport raise_register

import numpy as np

cdef struct Header:
    uint64_t key
    int64_t rows, nulls
    int32_t size   # how many hashes; DENSE for registers
    int32_t name   # the length of the key's encoding, in packed bytes only

cdef struct Group:
    Header header
    uint64_t* hashes
    int32_t room

cdef enum:
    DENSE = -1
    BLOCK = 256       # rows whose groups are found, and fetched, before any is changed
    FIRST_SWEEP = 128  # a shorter list grows without a look for repeats


cdef int _out_of_memory() except -1 with gil:
    raise MemoryError()


cdef inline void* _checked(void* memory) except NULL nogil:
    if memory == NULL:
        _out_of_memory()
    return memory


cdef class KeyedRegisters:
    cdef Group* _groups
    cdef uint64_t* _slots  # the top half of a key's hash, then its group's number plus one
    cdef uint64_t* _seen
    cdef Py_ssize_t _size, _room, _seen_room
    cdef int _precision, _limit
    cdef list _names
    cdef readonly Py_ssize_t nbytes

    def __cinit__(self, int precision, int limit):
        self._precision, self._limit, self._names = precision, limit, []
        self._grow()

    def __dealloc__(self):
        cdef Py_ssize_t group
        for group in range(self._size):
            free(self._groups[group].hashes)
        free(self._groups)
        free(self._slots)
        free(self._seen)

    cdef inline uint64_t* _slot(self, uint64_t key) noexcept nogil:
        cdef uint64_t mask = 2 * self._room - 1, at = key & mask, slot = self._slots[at]
        while slot and ((slot ^ key) >> 32 or self._groups[<uint32_t>slot - 1].header.key != key):
            at = (at + 1) & mask
            slot = self._slots[at]
        return self._slots + at

    cdef int _grow(self) except -1 nogil:
        cdef Py_ssize_t group, room = max(16, 2 * self._room)
        cdef uint64_t key
        self._groups = <Group*>_checked(realloc(self._groups, room * sizeof(Group)))
        cdef uint64_t* slots = <uint64_t*>_checked(calloc(2 * room, 8))
        free(self._slots)
        self.nbytes += (room - self._room) * (sizeof(Group) + 16)
        self._slots, self._room = slots, room
        for group in range(self._size):
            key = self._groups[group].header.key
            self._slot(key)[0] = key >> 32 << 32 | (group + 1)
        return 0

    cdef inline Py_ssize_t _find(self, uint64_t key) except -1 nogil:
        cdef uint64_t* slot = self._slot(key)
        if slot[0]:
            return <uint32_t>slot[0] - 1
        if self._size == self._room:
            self._grow()
            slot = self._slot(key)
        memset(self._groups + self._size, 0, sizeof(Group))
        self._groups[self._size].header.key = key
        self._size += 1
        slot[0] = key >> 32 << 32 | self._size
        return self._size - 1

    cdef int _make_dense(self, Group* group) except -1 nogil:
        cdef uint8_t* registers = <uint8_t*>_checked(calloc(1 << self._precision, 1))
        cdef Py_ssize_t at
        for at in range(group.header.size):
            raise_register(registers, self._precision, group.hashes[at])
        free(group.hashes)
        self.nbytes += (1 << self._precision) - 8 * <Py_ssize_t>group.room
        group.hashes, group.header.size, group.room = <uint64_t*>registers, DENSE, 0
        return 0

    cdef int _sweep(self, Group* group) except -1 nogil:
        cdef Py_ssize_t at, kept = 0, room = 16
        cdef uint64_t hash, place
        if group.header.size < 2:
            return 0
        while room < 8 * <Py_ssize_t>group.header.size:
            room *= 2
        if room > self._seen_room:
            self._seen, self._seen_room = <uint64_t*>_checked(realloc(self._seen, 4 * room)), room
        cdef uint32_t* seen = <uint32_t*>self._seen
        cdef uint64_t* hashes = group.hashes
        memset(seen, 0, 4 * room)
        for at in range(group.header.size):
            hash = hashes[at]
            place = hash & (room - 1)
            while seen[place] and hashes[seen[place] - 1] != hash:
                place = (place + 1) & (room - 1)
            if not seen[place]:
                hashes[kept] = hash
                kept += 1
                seen[place] = kept
        group.header.size = kept
        return self._make_dense(group) if kept > self._limit else 0

    cdef int _make_room(self, Group* group, Py_ssize_t more) except -1 nogil:
        if group.header.size >= FIRST_SWEEP and more == 1 or group.header.size > self._limit:
            self._sweep(group)
        cdef Py_ssize_t size = group.header.size
        cdef Py_ssize_t room = max(min(8 * size, <Py_ssize_t>FIRST_SWEEP), 2 * size, size + more, 2)
        if group.header.size != DENSE and room > group.room:
            group.hashes = <uint64_t*>_checked(realloc(group.hashes, 8 * room))
            self.nbytes += 8 * (room - group.room)
            group.room = room
        return 0

    cdef inline int _add(self, Group* group, uint64_t hash) except -1 nogil:
        if group.header.size == group.room:
            self._make_room(group, 1)
        if group.header.size == DENSE:
            raise_register(<uint8_t*>group.hashes, self._precision, hash)
        else:
            group.hashes[group.header.size] = hash
            group.header.size += 1
        return 0

    def update(self, const uint64_t[::1] keys, const uint64_t[::1] hashes, encode_rows):
        cdef Py_ssize_t start = 0, row, stop, before = self._size, known
        cdef Py_ssize_t[BLOCK] found
        cdef Group* group
        if keys.shape[0] != hashes.shape[0]:
            raise ValueError("there must be one key a value")
        firsts = np.empty(keys.shape[0], np.int64)
        cdef int64_t[::1] first_rows = firsts
        with nogil:
            while start < keys.shape[0]:
                stop = min(start + BLOCK, keys.shape[0])
                for row in range(start, stop):
                    prefetch(self._slots + (keys[row] & (2 * self._room - 1)))
                for row in range(start, stop):
                    known = <uint32_t>self._slots[keys[row] & (2 * self._room - 1)]
                    prefetch(self._groups + max(known - 1, 0))
                for row in range(start, stop):
                    known = self._size
                    found[row - start] = self._find(keys[row])
                    if self._size > known:
                        first_rows[known - before] = row
                    group = self._groups + found[row - start]
                    if group.header.size > 0:
                        prefetch(group.hashes + group.header.size)
                for row in range(start, stop):
                    group = self._groups + found[row - start]
                    group.header.rows += 1
                    if hashes[row]:
                        self._add(group, hashes[row])
                    else:
                        group.header.nulls += 1
                start = stop
        if self._size > before:
            self._names += encode_rows(firsts[:self._size - before])

    cdef inline Py_ssize_t _payload(self, int32_t size) noexcept nogil:
        return 1 << self._precision if size == DENSE else 8 * <Py_ssize_t>size

    cdef int _sweep_all(self) except -1:
        cdef Py_ssize_t number
        with nogil:
            for number in range(self._size):
                self._sweep(self._groups + number)
        return 0

    def packed(self, int part_bits):
        cdef Py_ssize_t number, part, parts = 1 << part_bits
        cdef Group* group
        cdef bytes name
        cdef char* place
        cdef int64_t[::1] sizes = np.zeros(parts, np.int64)
        self._sweep_all()
        for number, name in enumerate(self._names):
            group = self._groups + number
            group.header.name = len(name)
            part = group.header.key >> (64 - part_bits)
            sizes[part] += sizeof(Header) + len(name) + self._payload(group.header.size)
        packs = [PyBytes_FromStringAndSize(NULL, size) for size in sizes]
        sizes[:] = 0
        for number, name in enumerate(self._names):
            group = self._groups + number
            part = group.header.key >> (64 - part_bits)
            place = PyBytes_AS_STRING(packs[part]) + sizes[part]
            memcpy(place, &group.header, sizeof(Header))
            memcpy(place + sizeof(Header), PyBytes_AS_STRING(name), len(name))
            if group.header.size:
                memcpy(place + sizeof(Header) + len(name), group.hashes,
                       self._payload(group.header.size))
            sizes[part] += sizeof(Header) + len(name) + self._payload(group.header.size)
        return packs

    def absorb(self, bytes pack):
        cdef const uint8_t* data = pack
        cdef Py_ssize_t at = 0, entry, number
        cdef Header header
        cdef Group* group
        cdef uint8_t* registers
        while at < len(pack):
            if len(pack) - at < <Py_ssize_t>sizeof(Header):
                raise ValueError("the packed keys are cut short")
            memcpy(&header, data + at, sizeof(Header))
            at += sizeof(Header)
            if (header.name < 0 or header.size < DENSE
                    or len(pack) - at < header.name + self._payload(header.size)):
                raise ValueError("the packed keys are cut short")
            number = self._find(header.key)
            if number == len(self._names):
                self._names.append(pack[at:at + header.name])
            at += header.name
            group = self._groups + number
            group.header.rows += header.rows
            group.header.nulls += header.nulls
            if header.size == DENSE:
                if group.header.size != DENSE:
                    self._make_dense(group)
                registers = <uint8_t*>group.hashes
                for entry in range(1 << self._precision):
                    registers[entry] = max(registers[entry], data[at + entry])
            else:
                if group.header.size != DENSE and group.header.size + header.size > group.room:
                    self._make_room(group, header.size)
                for entry in range(header.size):
                    self._add(group, load64(data + at + 8 * entry))
            at += self._payload(header.size)

    def counts(self):
        cdef Py_ssize_t number
        cdef Group* group
        self._sweep_all()
        counts = []
        for number, name in enumerate(self._names):
            group = self._groups + number
            if group.header.size == DENSE:
                held = (<char*>group.hashes)[:1 << self._precision]
            else:
                held = group.header.size
            counts.append((name, group.header.rows, group.header.nulls, held))
        return counts
