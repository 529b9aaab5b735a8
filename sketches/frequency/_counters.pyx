"""Misra-Gries counters in a hash table that is purged in bulk, for constant time a value.

Where the textbook lowers every counter, this raises one floor: a counter is ``most - floor``.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memset

from bits cimport WORTH_RELEASING_GIL

import numpy as np

cdef struct Entry:
    uint64_t hash
    double most    # the value has weighed no more than this
    double seen    # and no less than this, the weight met since the entry was made
    int64_t item   # its place in `_items`, or ~row until the batch that brought it is done

cdef enum:
    SLOTS_PER_ENTRY = 4
    CELLS_PER_COUNTER = 16
    FULL_CELL = 255


cdef double _select(double* numbers, Py_ssize_t size, Py_ssize_t rank) noexcept nogil:
    # Hoare's selection of the rank-th smallest; it splits runs of equal numbers evenly.
    cdef Py_ssize_t low = 0, high = size - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = numbers[rank], low, high
        while left <= right:
            while numbers[left] < pivot:
                left += 1
            while numbers[right] > pivot:
                right -= 1
            if left <= right:
                numbers[left], numbers[right] = numbers[right], numbers[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return numbers[rank]


cdef class Counters:
    cdef Entry* _entries
    cdef int32_t* _slots  # an entry's number plus one
    cdef Py_ssize_t _counters, _size, _capacity
    cdef list _items
    cdef readonly double floor, total

    def __cinit__(self, Py_ssize_t counters):
        self._counters, self._items = counters, []
        self._grow(1)

    def __dealloc__(self):
        free(self._entries)
        free(self._slots)

    cdef inline int32_t* _slot(self, uint64_t hash) noexcept nogil:
        cdef uint64_t mask = SLOTS_PER_ENTRY * self._capacity - 1, slot = hash & mask
        while self._slots[slot] and self._entries[self._slots[slot] - 1].hash != hash:
            slot = (slot + 1) & mask
        return self._slots + slot

    cdef void _index(self) noexcept nogil:
        cdef Py_ssize_t entry
        memset(self._slots, 0, SLOTS_PER_ENTRY * self._capacity * sizeof(int32_t))
        for entry in range(self._size):
            self._slot(self._entries[entry].hash)[0] = entry + 1

    cdef int _grow(self, Py_ssize_t least) except -1 nogil:
        cdef Py_ssize_t capacity = 1
        while capacity < least:
            capacity *= 2
        cdef void* entries = realloc(self._entries, capacity * sizeof(Entry))
        if entries == NULL:
            raise MemoryError()
        self._entries = <Entry*>entries
        cdef void* slots = realloc(self._slots, SLOTS_PER_ENTRY * capacity * sizeof(int32_t))
        if slots == NULL:
            raise MemoryError()
        self._slots, self._capacity = <int32_t*>slots, capacity
        self._index()
        return 0

    cdef void _purge(self) noexcept nogil:
        # Raises the floor to the (counters + 1)-th largest entry, so that at most `counters` stay.
        cdef double* scratch = <double*>self._slots
        cdef Py_ssize_t entry, kept = 0, above = 0
        cdef double lowest = self._entries[0].most
        for entry in range(self._size):
            lowest = min(lowest, self._entries[entry].most)
        for entry in range(self._size):  # in a long tail most entries tie for last: skip them
            scratch[above] = self._entries[entry].most
            above += self._entries[entry].most > lowest
        if above > self._counters:
            lowest = _select(scratch, above, above - self._counters - 1)
        self.floor = lowest
        for entry in range(self._size):
            self._entries[kept] = self._entries[entry]
            kept += self._entries[entry].most > lowest
        self._size = kept
        self._index()

    cdef inline int _append(self, int32_t* slot, Entry entry) except -1 nogil:
        if self._size == self._capacity:
            self._grow(self._size + 1)
            slot = self._slot(entry.hash)
        self._entries[self._size] = entry
        self._size += 1
        slot[0] = self._size
        return 0

    cdef inline int _add(self, uint64_t hash, double weight, int64_t item) except -1 nogil:
        # Returns whether the value got a new entry.
        cdef int32_t* slot = self._slot(hash)
        if slot[0]:
            self._entries[slot[0] - 1].most += weight
            self._entries[slot[0] - 1].seen += weight
            return False
        if weight == 0:
            return False
        if self._size >= 2 * self._counters:
            self._purge()
            slot = self._slot(hash)
        self._append(slot, Entry(hash, self.floor + weight, weight, item))
        return True

    cdef Py_ssize_t _add_all(self, const uint64_t* hashes, const double* weights,
                             Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t row, nulls = 0
        cdef double weight, total = self.total
        for row in range(size):
            weight = 1 if weights == NULL else weights[row]
            if hashes[row] and weight == weight:
                total += weight
                self._add(hashes[row], weight, ~row)
            else:
                nulls += 1
        self.total = total
        return nulls

    cdef int _forget_purged_items(self) except -1:
        cdef Py_ssize_t entry
        if len(self._items) > 2 * self._capacity:
            self._items = self.items()
            for entry in range(self._size):
                self._entries[entry].item = entry
        return 0

    def add(self, uint64_t hash, double weight, value, encode):
        if not hash or weight != weight:
            return 1
        if not self._slot(hash)[0]:
            self._items.append(encode(value))
        self.total += weight
        self._add(hash, weight, len(self._items) - 1)
        self._forget_purged_items()
        return 0

    def update(self, const uint64_t[::1] hashes, const double[::1] weights, encode_rows):
        cdef Py_ssize_t nulls, size = hashes.shape[0], entry, first
        if weights is not None and weights.shape[0] != size:
            raise ValueError("there must be one weight a value")
        cdef const double* weighing = NULL
        if weights is not None:
            weighing = &weights[0]
        if size < WORTH_RELEASING_GIL:
            nulls = self._add_all(&hashes[0], weighing, size)
        else:
            with nogil:
                nulls = self._add_all(&hashes[0], weighing, size)

        # Only the newcomers that outlived the batch need their values. They are the last entries.
        first = self._size
        while first and self._entries[first - 1].item < 0:
            first -= 1
        if first == self._size:
            return nulls
        rows = np.empty(self._size - first, np.int64)
        cdef int64_t[::1] out = rows
        for entry in range(first, self._size):
            out[entry - first] = ~self._entries[entry].item
        try:
            items = encode_rows(rows)
        except BaseException:
            self._size = first
            self._index()
            raise
        for entry in range(first, self._size):
            self._entries[entry].item = len(self._items) + entry - first
        self._items += items
        self._forget_purged_items()
        return nulls

    def sift(self, const uint64_t[::1] hashes):
        # Rows are counted in cells by their hashes. No value in a light cell weighs more than its
        # cell, so skipping them all costs the floor only the heaviest such cell.
        cdef Py_ssize_t row, cell, rows = hashes.shape[0], kept = 0, weight = 0, skipped = 0
        if rows < 8 * self._counters:
            return None
        cdef uint64_t mask = (1 << int(CELLS_PER_COUNTER * self._counters - 1).bit_length()) - 1
        cdef uint8_t[::1] cells = np.zeros(mask + 1, np.uint8)
        cdef int64_t[FULL_CELL + 1] cells_with
        cdef int count, most = 0
        cdef uint8_t* counter
        kept_rows = np.empty(rows + 1, np.int64)
        cdef int64_t[::1] out = kept_rows
        with nogil:
            for row in range(self._size):
                cells[self._entries[row].hash >> 32 & mask] = FULL_CELL
            for row in range(rows):
                counter = &cells[hashes[row] >> 32 & mask]
                counter[0] += (counter[0] != FULL_CELL) & (hashes[row] != 0)
            memset(cells_with, 0, sizeof(cells_with))
            for cell in range(mask + 1):
                cells_with[cells[cell]] += 1
            # The guarantee needs counters + 1 rows for each step of the floor; a purge has up to
            # twice that, and so must this.
            for count in range(1, FULL_CELL):
                weight += count * cells_with[count]
                if cells_with[count] and weight >= 2 * (self._counters + 1) * count:
                    most, skipped = count, weight
            for row in range(rows if most else 0):
                out[kept] = row
                kept += (cells[hashes[row] >> 32 & mask] > most) & (hashes[row] != 0)
        return (kept_rows[:kept], skipped, most) if most else None

    def skip(self, double weight, double most):
        cdef Py_ssize_t entry
        self.total += weight
        self.floor += most
        for entry in range(self._size):
            self._entries[entry].most = max(self._entries[entry].most, self.floor)

    cdef int _absorb(self, const Entry* theirs, Py_ssize_t size, list items, double floor,
                     double total) except -1:
        cdef Py_ssize_t entry, ours = self._size
        cdef int32_t* slot
        cdef bytearray flags = bytearray(ours)
        cdef char* shared = flags
        if self._capacity < size:
            self._grow(size)
        for entry in range(size):
            slot = self._slot(theirs[entry].hash)
            if not slot[0]:
                self._items.append(items[theirs[entry].item])
                self._append(slot, Entry(theirs[entry].hash, self.floor + theirs[entry].most,
                                         theirs[entry].seen, len(self._items) - 1))
            elif slot[0] <= ours:
                shared[slot[0] - 1] = True
                self._entries[slot[0] - 1].most += theirs[entry].most
                self._entries[slot[0] - 1].seen += theirs[entry].seen
        for entry in range(ours):
            if not shared[entry]:
                self._entries[entry].most += floor
        self.floor += floor
        self.total += total
        if self._size > 2 * self._counters:
            self._purge()
        return self._forget_purged_items()

    def merge(self, Counters other not None):
        if other is self:
            raise ValueError("a table cannot merge with itself")
        self._absorb(other._entries, other._size, other._items, other.floor, other.total)

    def absorb(self, const uint64_t[::1] hashes, const double[::1] most, const double[::1] seen,
               list items, double floor, double total):
        cdef Py_ssize_t entry, size = len(items)
        if not hashes.shape[0] == most.shape[0] == seen.shape[0] == size:
            raise ValueError("its counters and its items differ in number")
        cdef Entry* entries = <Entry*>malloc((size + 1) * sizeof(Entry))
        if entries == NULL:
            raise MemoryError()
        for entry in range(size):
            entries[entry] = Entry(hashes[entry], most[entry], seen[entry], entry)
        try:
            self._absorb(entries, size, items, floor, total)
        finally:
            free(entries)

    def bounds(self, uint64_t hash):
        cdef int32_t entry = self._slot(hash)[0]
        if not entry:
            return 0.0, self.floor
        return self._entries[entry - 1].seen, self._entries[entry - 1].most

    def items(self):
        return [self._items[self._entries[entry].item] for entry in range(self._size)]

    def items_of(self, const int64_t[:] entries):
        cdef Py_ssize_t at
        for at in range(entries.shape[0]):
            if not 0 <= entries[at] < self._size:
                raise IndexError("there is no such entry")
        return [self._items[self._entries[entries[at]].item] for at in range(entries.shape[0])]

    def columns(self):
        cdef Py_ssize_t entry
        hashes = np.empty(self._size, np.uint64)
        most, seen = np.empty(self._size), np.empty(self._size)
        cdef uint64_t[::1] out_hashes = hashes
        cdef double[::1] out_most = most, out_seen = seen
        for entry in range(self._size):
            out_hashes[entry] = self._entries[entry].hash
            out_most[entry], out_seen[entry] = self._entries[entry].most, self._entries[entry].seen
        return hashes, most, seen
