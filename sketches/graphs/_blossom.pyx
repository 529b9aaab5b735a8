"""A maximum matching in a general graph (Edmonds, 1965), with the labels of Gabow (1976).

A search grows alternating trees from all the free vertices at once. Two trees that meet give an
augmenting path, and rest until the next search. A search that finds no path leaves the
Gallai-Edmonds decomposition: odd vertices are hubs, each blossom is a group, and the vertices never
reached are one more group.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef enum:
    NONE = -1
    HUB = -1
    UNREACHED_GROUP = -2

cdef enum:
    UNREACHED
    EVEN
    ODD

cdef struct Vertex:
    int32_t root
    int32_t base  # towards the base of its blossom, as in union-find
    int32_t parent  # of a vertex first reached as odd: the even one that reached it
    int32_t bridge  # of an odd vertex made even: the edge that closed its blossom
    int32_t visit
    uint8_t parity
    uint8_t resting  # of a root


cdef class _Forest:
    cdef const int32_t[:, ::1] edges
    cdef int32_t[::1] mates, queue
    cdef int32_t[:, ::1] links, pending
    cdef int64_t[::1] starts
    cdef uint8_t[::1] used, storage
    cdef Vertex* at
    cdef Py_ssize_t size, queued
    cdef int32_t visits

    def __init__(self, const int32_t[:, ::1] edges, int32_t[::1] mates):
        self.edges, self.mates, self.size = edges, mates, mates.shape[0]
        self.queue = np.empty(self.size, np.int32)
        self.pending = np.empty((2 * self.size + 2, 2), np.int32)
        self.used = np.zeros(edges.shape[0], np.uint8)
        self.storage = np.empty((self.size + 1) * sizeof(Vertex), np.uint8)
        self.at = <Vertex*>&self.storage[0]
        self.starts = np.zeros(self.size + 1, np.int64)
        self.links = np.empty((2 * edges.shape[0], 2), np.int32)
        with nogil:
            self.link()

    cdef void link(self) noexcept nogil:
        """Lists each vertex's (neighbour, edge) pairs together."""
        cdef Py_ssize_t edge, side, vertex, slot
        for edge in range(self.edges.shape[0]):
            for side in range(2):
                self.starts[self.edges[edge, side]] += 1
        for vertex in range(self.size):
            self.starts[vertex + 1] += self.starts[vertex]
        for edge in range(self.edges.shape[0]):
            for side in range(2):
                vertex = self.edges[edge, side]
                self.starts[vertex] -= 1
                slot = self.starts[vertex]
                self.links[slot, 0], self.links[slot, 1] = self.edges[edge, 1 - side], edge

    cdef bint search(self) noexcept nogil:
        """Whether the matching grew."""
        cdef Vertex* at = self.at
        cdef Py_ssize_t slot, done = 0
        cdef int32_t vertex, other, edge
        cdef bint grew = False
        self.queued = self.visits = 0
        self.used[:] = 0
        for vertex in range(self.size):
            at[vertex] = Vertex(vertex, vertex, NONE, NONE, 0, UNREACHED, False)
            if self.mates[vertex] == NONE:
                self.make_even(vertex)
        while done < self.queued:
            vertex = self.queue[done]
            done += 1
            for slot in range(self.starts[vertex], self.starts[vertex + 1]):
                if at[at[vertex].root].resting:
                    break
                other, edge = self.links[slot, 0], self.links[slot, 1]
                if at[other].parity == UNREACHED:
                    at[other].parity, at[other].parent = ODD, vertex
                    at[other].root = at[self.mates[other]].root = at[vertex].root
                    self.make_even(self.mates[other])
                    self.used[edge] = True
                elif at[other].parity == ODD or at[at[other].root].resting:
                    continue
                elif at[other].root != at[vertex].root:
                    self.rematch(vertex, other)
                    self.rematch(other, vertex)
                    at[at[vertex].root].resting = at[at[other].root].resting = grew = True
                elif self.base(vertex) != self.base(other):
                    self.shrink(edge)
                    self.used[edge] = True
        return grew

    cdef inline void make_even(self, int32_t vertex) noexcept nogil:
        self.at[vertex].parity = EVEN
        self.queue[self.queued] = vertex
        self.queued += 1

    cdef inline int32_t base(self, int32_t vertex) noexcept nogil:
        cdef Vertex* at = self.at
        while at[vertex].base != vertex:
            at[vertex].base = at[at[vertex].base].base
            vertex = at[vertex].base
        return vertex

    cdef inline int32_t above(self, int32_t base) noexcept nogil:
        """The base of the next blossom towards the root."""
        return NONE if self.mates[base] == NONE else self.base(self.at[self.mates[base]].parent)

    cdef int32_t common_base(self, int32_t one, int32_t other) noexcept nogil:
        # Climbing by turns keeps the cost in proportion to the blossom, not to the tree's depth.
        self.visits += 1
        while True:
            if one != NONE:
                if self.at[one].visit == self.visits:
                    return one
                self.at[one].visit = self.visits
                one = self.above(one)
            one, other = other, one

    cdef void shrink(self, int32_t edge) noexcept nogil:
        cdef int32_t side, base, odd
        cdef int32_t top = self.common_base(
            self.base(self.edges[edge, 0]), self.base(self.edges[edge, 1])
        )
        for side in range(2):
            base = self.base(self.edges[edge, side])
            while base != top:
                odd = self.mates[base]
                self.at[odd].bridge = edge
                self.make_even(odd)
                self.at[base].base = self.at[odd].base = top
                base = self.above(base)

    cdef void rematch(self, int32_t vertex, int32_t mate) noexcept nogil:
        """Gives an even vertex a new mate, and flips the path from it to its root."""
        cdef Py_ssize_t waiting = 0
        cdef int32_t former, bridge
        while True:
            former = self.mates[vertex]
            self.mates[vertex] = mate
            bridge = self.at[vertex].bridge
            if former == NONE or self.mates[former] != vertex:
                if not waiting:
                    return
                waiting -= 1
                vertex, mate = self.pending[waiting, 0], self.pending[waiting, 1]
            elif bridge == NONE:
                vertex, mate = self.at[former].parent, former
                self.mates[former] = vertex
            else:
                vertex, mate = self.edges[bridge, 0], self.edges[bridge, 1]
                self.pending[waiting, 0], self.pending[waiting, 1] = mate, vertex
                waiting += 1


def maximise(const int32_t[:, ::1] edges, int32_t[::1] mates):
    cdef _Forest forest = _Forest(edges, mates)
    matched, cover = np.zeros(edges.shape[0], np.uint8), np.empty(forest.size, np.int32)
    cdef uint8_t[::1] chosen = matched, listed = np.zeros(forest.size, np.uint8)
    cdef int32_t[::1] labels = cover
    cdef int32_t vertex, other
    cdef Py_ssize_t edge
    cdef bint grew = True
    while grew:
        with nogil:
            grew = forest.search()
        PyErr_CheckSignals()
    with nogil:
        for edge in range(edges.shape[0]):
            vertex, other = edges[edge, 0], edges[edge, 1]
            if mates[vertex] == other and not listed[vertex]:  # an edge may be repeated
                chosen[edge] = forest.used[edge] = listed[vertex] = listed[other] = True
        for vertex in range(forest.size):
            if forest.at[vertex].parity == EVEN:
                labels[vertex] = forest.base(vertex)
            else:
                labels[vertex] = HUB if forest.at[vertex].parity == ODD else UNREACHED_GROUP
    return matched.view(np.bool_), np.asarray(forest.used).view(np.bool_), cover
