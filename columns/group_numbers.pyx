"""Numbering rows by their keys' hashes, and copying them into the order of their groups.

A numbered entry is one row, or with ``sizes`` a run of rows. Each copy is written where its group's
cursor stands, so the input is read once and in order.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from bits cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 16  # how many rows early a slot is fetched
    CACHED_GROUPS = 2048  # up to so many, fetching early costs more than it saves
    BLOCK = 64
    LANES = 4  # rows that are loaded before any is stored, since a scattered store stalls later loads
    SHORT = 16  # copying a fixed length needs no call

cdef struct Slot:
    uint64_t hash
    int64_t number  # -1 in an empty slot

cdef struct Pair:
    uint64_t low, high

ctypedef fused word_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    Pair

ctypedef fused offset_t:
    int32_t
    int64_t

ctypedef fused target_offset_t:
    int32_t
    int64_t


cdef inline Slot* _find(Slot* slots, uint64_t mask, uint64_t hash) noexcept nogil:
    cdef uint64_t at = hash & mask
    while slots[at].hash != hash and slots[at].number >= 0:
        at = (at + 1) & mask
    return slots + at


cdef int64_t _total(const int64_t[::1] sizes) noexcept:
    cdef Py_ssize_t at
    cdef int64_t total = 0
    for at in range(sizes.shape[0]):
        total += sizes[at]
    return total


cdef class GroupTable:
    cdef object _memory
    cdef Slot* _slots
    cdef uint64_t _mask
    cdef Py_ssize_t _room, _expected
    cdef readonly Py_ssize_t groups, rows

    def __init__(self, Py_ssize_t expected=0):
        self._expected = expected

    cdef int _grow(self) except -1:
        cdef uint64_t at, before = self._mask + 1 if self._mask else 0, mask = max(self._mask, 15)
        # A small table is kept emptier, which makes its branches predictable.
        mask = 4 * mask + 3 if mask < 1 << 18 else 2 * mask + 1
        while mask // 2 < self._expected:
            mask = 2 * mask + 1
        memory = np.empty((mask + 1) * sizeof(Slot), np.uint8)  # NumPy asks for huge pages
        cdef uint8_t[::1] view = memory
        cdef Slot* slots = <Slot*>&view[0]
        with nogil:
            memset(slots, 255, (mask + 1) * sizeof(Slot))
            for at in range(before):
                if self._slots[at].number >= 0:
                    _find(slots, mask, self._slots[at].hash)[0] = self._slots[at]
        self._memory, self._slots, self._mask = memory, slots, mask
        self._room = mask // 8 if mask < 1 << 17 else mask // 2
        return 0

    def number(self, const uint64_t[::1] hashes, const int64_t[::1] sizes=None):
        cdef Py_ssize_t at = 0, count = hashes.shape[0], known = self.groups, groups = known, room
        cdef bint runs = sizes is not None
        if runs and sizes.shape[0] != count:
            raise ValueError("there must be one size a hash")
        self.rows += _total(sizes) if runs else count
        if self.rows >= 2**31:
            raise ValueError("too many rows to group at once")
        numbers, firsts = np.empty(count, np.int32), np.empty(count, np.int64)
        cdef int32_t[::1] number_of = numbers
        cdef int64_t[::1] first_of = firsts
        cdef Slot* slot
        cdef Slot* slots
        cdef uint64_t mask
        while at < count:
            if groups >= self._room:
                self._grow()
            slots, mask, room = self._slots, self._mask, self._room
            with nogil:
                while at < count and groups < room:
                    if groups > CACHED_GROUPS and at + AHEAD < count:
                        prefetch(slots + (hashes[at + AHEAD] & mask))
                    slot = _find(slots, mask, hashes[at])
                    if slot.number < 0 and (not runs or sizes[at]):
                        slot.hash, slot.number, first_of[groups - known] = hashes[at], groups, at
                        groups += 1
                    number_of[at] = slot.number
                    at += 1
            self.groups = groups
        return numbers, firsts[:groups - known]


def count_rows(const int32_t[::1] numbers, const int64_t[::1] sizes, int64_t[::1] totals):
    cdef Py_ssize_t at, lane, count = numbers.shape[0], done = 0
    cdef int32_t[LANES] ahead
    with nogil:
        if sizes is None:
            while done + LANES <= count:
                for lane in range(LANES):
                    ahead[lane] = numbers[done + lane]
                for lane in range(LANES):
                    totals[ahead[lane]] += 1
                done += LANES
        for at in range(done, count):
            if numbers[at] >= 0:
                totals[numbers[at]] += 1 if sizes is None else sizes[at]


cdef void _scatter(const word_t* source, const int32_t* numbers, const int64_t* sizes,
                   Py_ssize_t count, int32_t* next_of, word_t* target) noexcept nogil:
    cdef Py_ssize_t at, lane, place, size, done = 0, block
    cdef int32_t[BLOCK] place_of
    cdef int32_t[LANES] ahead
    cdef word_t[LANES] words
    while sizes == NULL and done + BLOCK <= count:
        for block in range(BLOCK // LANES):
            at = block * LANES
            for lane in range(LANES):
                ahead[lane] = numbers[done + at + lane]
            for lane in range(LANES):
                place = next_of[ahead[lane]]
                place_of[at + lane], next_of[ahead[lane]] = place, place + 1
                prefetch(<const uint8_t*>(target + place) + 8)
        for block in range(BLOCK // LANES):
            at = block * LANES
            for lane in range(LANES):
                ahead[lane], words[lane] = place_of[at + lane], source[at + lane]
            for lane in range(LANES):
                target[ahead[lane]] = words[lane]
        done, source = done + BLOCK, source + BLOCK
    for at in range(done, count):
        place, size = next_of[numbers[at]], 1 if sizes == NULL else sizes[at]
        next_of[numbers[at]] = place + size
        if size == 1:
            target[place] = source[0]
        else:
            memcpy(target + place, source, size * sizeof(word_t))
        source += size


def scatter_words(const uint8_t[::1] source, int width, const int32_t[::1] numbers,
                  const int64_t[::1] sizes, int32_t[::1] cursors, uint8_t[::1] target):
    cdef const int64_t* runs = NULL
    cdef Py_ssize_t count = numbers.shape[0]
    cdef const void* words = &source[0]
    cdef void* out = &target[0]
    if source.shape[0] != width * (count if sizes is None else _total(sizes)):
        raise ValueError("the columns differ in length")
    if sizes is not None:
        runs = &sizes[0]
    with nogil:
        if width == 1:
            _scatter(<uint8_t*>words, &numbers[0], runs, count, &cursors[0], <uint8_t*>out)
        elif width == 2:
            _scatter(<uint16_t*>words, &numbers[0], runs, count, &cursors[0], <uint16_t*>out)
        elif width == 4:
            _scatter(<uint32_t*>words, &numbers[0], runs, count, &cursors[0], <uint32_t*>out)
        elif width == 8:
            _scatter(<uint64_t*>words, &numbers[0], runs, count, &cursors[0], <uint64_t*>out)
        else:
            _scatter(<Pair*>words, &numbers[0], runs, count, &cursors[0], <Pair*>out)


def count_bytes(const offset_t[::1] offsets, const int32_t[::1] numbers, const int64_t[::1] sizes,
                int64_t[::1] totals):
    cdef Py_ssize_t at, row = 0, size
    cdef bint runs = sizes is not None
    if offsets.shape[0] != 1 + (_total(sizes) if runs else numbers.shape[0]):
        raise ValueError("the columns differ in length")
    with nogil:
        for at in range(numbers.shape[0]):
            size = sizes[at] if runs else 1
            totals[numbers[at]] += offsets[row + size] - offsets[row]
            row += size


def scatter_strings(const offset_t[::1] offsets, const uint8_t[::1] data,
                    const int32_t[::1] numbers, const int64_t[::1] sizes, int64_t[:, ::1] cursors,
                    target_offset_t[::1] starts, uint8_t[::1] target):
    cdef Py_ssize_t at, row = 0, member, count = numbers.shape[0], block, first
    cdef int64_t start, length, place, byte, last = data.shape[0] - SHORT
    cdef int64_t* cursor
    cdef int64_t[BLOCK] places, bytes, rooms
    cdef uint8_t* out = &target[0]
    cdef const uint8_t* source = &data[0]
    with nogil:
        for at in range(0 if sizes is None else count):
            cursor, start = &cursors[numbers[at], 0], offsets[row]
            place, byte, length = cursor[0], cursor[1], offsets[row + sizes[at]] - start
            cursor[0], cursor[1] = place + sizes[at], byte + length
            for member in range(sizes[at]):
                starts[place + member] = byte + offsets[row + member] - start
            memcpy(out + byte, source + start, length)
            row += sizes[at]
        while sizes is None and row < count:
            first, block = row, min(count - row, <Py_ssize_t>BLOCK)
            for at in range(block):
                cursor, length = &cursors[numbers[row], 0], offsets[row + 1] - offsets[row]
                place, byte, row = cursor[0], cursor[1], row + 1
                places[at], bytes[at], rooms[at] = place, byte, cursor[2] - byte
                cursor[0], cursor[1] = place + 1, byte + length
                prefetch(&starts[0] + place)
                prefetch(out + byte + SHORT)
            for at in range(block):
                start, byte, place = offsets[first + at], bytes[at], places[at]
                length = offsets[first + at + 1] - start
                if length <= SHORT and rooms[at] >= SHORT and start <= last:
                    memcpy(out + byte, source + start, SHORT)
                else:
                    memcpy(out + byte, source + start, length)
                starts[place] = byte


def group_rows(hashes):
    table = GroupTable()
    numbers, _ = table.number(hashes)
    bounds = np.zeros(table.groups + 1, np.int64)
    count_rows(numbers, None, bounds[1:])
    bounds = bounds.cumsum()
    rows, order = np.arange(len(hashes), dtype=np.int64), np.empty(len(hashes), np.int64)
    scatter_words(rows.view(np.uint8), 8, numbers, None, bounds.astype(np.int32),
                  order.view(np.uint8))
    return order, bounds
