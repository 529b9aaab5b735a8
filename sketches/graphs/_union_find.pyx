"""Union-find with parities, which keeps the edges that joined its sets."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.stdlib cimport free, realloc

from bits cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 16


cdef inline uint32_t _root(uint32_t* links, uint32_t vertex) noexcept nogil:
    # Like a link: twice the root, plus the parity of the way there. It halves the path as it goes.
    cdef uint32_t link, parity = 0
    while True:
        link = links[vertex]
        if links[link >> 1] >> 1 == link >> 1:
            return link ^ parity
        link = links[vertex] = links[link >> 1] ^ (link & 1)
        parity ^= link & 1
        vertex = link >> 1


cdef void* _resized(void* memory, size_t size) except NULL:
    memory = realloc(memory, size)
    if memory == NULL:
        raise MemoryError()
    return memory


cdef class UnionFind:
    cdef uint32_t* _links  # twice the parent, plus 1 if the vertex is on the parent's other side
    cdef uint8_t* _ranks
    cdef int32_t* _ends
    cdef Py_ssize_t _size, _capacity
    cdef int32_t _odd_source, _odd_target
    cdef readonly Py_ssize_t joins

    def __cinit__(self):
        self._odd_source = -1

    def __dealloc__(self):
        free(self._links)
        free(self._ranks)
        free(self._ends)

    cdef int _grow(self, Py_ssize_t size) except -1:
        cdef size_t capacity = max(size, 2 * self._capacity)
        if size > self._capacity:
            self._links = <uint32_t*>_resized(self._links, capacity * sizeof(uint32_t))
            self._ranks = <uint8_t*>_resized(self._ranks, capacity)
            self._ends = <int32_t*>_resized(self._ends, 2 * capacity * sizeof(int32_t))
            self._capacity = capacity
        while self._size < size:
            self._links[self._size], self._ranks[self._size] = 2 * self._size, 0
            self._size += 1
        return 0

    cdef inline void _join(self, int32_t source, int32_t target) noexcept nogil:
        cdef uint32_t high = _root(self._links, source), low = _root(self._links, target)
        if high >> 1 != low >> 1:
            if self._ranks[high >> 1] < self._ranks[low >> 1]:
                high, low = low, high
            self._ranks[high >> 1] += self._ranks[high >> 1] == self._ranks[low >> 1]
            self._links[low >> 1] = high ^ (low & 1) ^ 1
            self._ends[2 * self.joins], self._ends[2 * self.joins + 1] = source, target
            self.joins += 1
        elif self._odd_source < 0 and high == low:
            self._odd_source, self._odd_target = source, target

    def add(self, const int32_t[:, ::1] ends, Py_ssize_t vertices):
        cdef Py_ssize_t row, rows = ends.shape[0]
        self._grow(vertices)
        with nogil:
            for row in range(rows):
                if row + AHEAD < rows and ends[row + AHEAD, 0] >= 0:
                    prefetch(self._links + ends[row + AHEAD, 0])
                    prefetch(self._links + ends[row + AHEAD, 1])
                if ends[row, 0] >= 0:
                    self._join(ends[row, 0], ends[row, 1])

    @property
    def has_odd_cycle(self):
        return self._odd_source >= 0

    def edges(self):
        edges = np.empty((self.joins + self.has_odd_cycle, 2), np.int32)
        cdef int32_t[:, ::1] out = edges
        cdef Py_ssize_t row
        for row in range(self.joins):
            out[row, 0], out[row, 1] = self._ends[2 * row], self._ends[2 * row + 1]
        if self.has_odd_cycle:
            out[self.joins, 0], out[self.joins, 1] = self._odd_source, self._odd_target
        return edges

    def roots(self):
        found = np.empty(self._size, np.uint32)
        cdef uint32_t[::1] out = found
        cdef Py_ssize_t vertex
        for vertex in range(self._size):
            out[vertex] = _root(self._links, vertex)
        return found >> 1, found & 1

    def odd_cycle(self):
        if not self.has_odd_cycle:
            return []
        # Plucking every leaf but the odd edge's ends leaves the path between them. The XOR of a
        # vertex's neighbours names a leaf's only one, so no adjacency lists are needed.
        cdef int32_t[::1] degrees = np.zeros(self._size, np.int32)
        cdef int32_t[::1] neighbours = np.zeros(self._size, np.int32)
        cdef int32_t leaf, stem, previous = 0, vertex = self._odd_source
        cdef Py_ssize_t at
        with nogil:
            for at in range(2 * self.joins):
                degrees[self._ends[at]] += 1
                neighbours[self._ends[at]] ^= self._ends[at ^ 1]
            for at in range(self._size):
                leaf = at
                while degrees[leaf] == 1 and leaf != self._odd_source and leaf != self._odd_target:
                    stem = neighbours[leaf]
                    degrees[leaf] = 0
                    degrees[stem] -= 1
                    neighbours[stem] ^= leaf
                    leaf = stem
        cycle = [vertex]
        while vertex != self._odd_target:
            previous, vertex = vertex, neighbours[vertex] ^ previous
            cycle.append(vertex)
        return cycle
