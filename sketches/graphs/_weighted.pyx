"""The loops of the weighted matchers. Each gives the rows of the edges that it chose."""

from libc.math cimport floor, log2
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np


def raise_potentials(
    const int32_t[:, ::1] ends, const double[:] weights, double[::1] potentials, double slack
):
    cdef Py_ssize_t row, count = 0
    cdef int32_t source, target
    cdef double paid, gain
    chosen = np.empty(ends.shape[0], np.int64)
    cdef int64_t[::1] out = chosen
    with nogil:
        for row in range(ends.shape[0]):
            source, target = ends[row, 0], ends[row, 1]
            if source == target:
                continue
            paid = potentials[source] + potentials[target]
            gain = weights[row] - paid
            # A quotient keeps its precision among subnormal weights, where a product would not.
            if gain > 0 and (paid == 0 or gain / paid > slack):
                potentials[source] += gain
                potentials[target] += gain
                out[count] = row
                count += 1
    return chosen[:count]


def top_class(const int32_t[:, ::1] ends, const double[:] weights, double octaves, double offset):
    cdef Py_ssize_t row
    cdef double heaviest = 0
    with nogil:
        for row in range(ends.shape[0]):
            if weights[row] > heaviest and ends[row, 0] != ends[row, 1]:
                heaviest = weights[row]
    return <int64_t>floor(log2(heaviest) / octaves - offset) if heaviest else None


def match_in_classes(
    const int32_t[:, ::1] ends,
    const double[:] weights,
    uint64_t[:, ::1] taken,
    double octaves,
    const double[::1] offsets,
    int64_t lowest,
):
    cdef Py_ssize_t row, grid, count = 0
    cdef int32_t source, target
    cdef int64_t place
    cdef uint64_t bit, matched
    cdef double level
    chosen = np.empty(ends.shape[0], np.int64)
    cdef int64_t[::1] out = chosen
    with nogil:
        for row in range(ends.shape[0]):
            source, target = ends[row, 0], ends[row, 1]
            if source == target:
                continue
            level, matched = log2(weights[row]) / octaves, 0
            for grid in range(offsets.shape[0]):
                place = <int64_t>floor(level - offsets[grid]) - lowest
                if 0 <= place < 64:
                    bit = (<uint64_t>1 << place) & ~(taken[source, grid] | taken[target, grid])
                    taken[source, grid] |= bit
                    taken[target, grid] |= bit
                    matched |= bit
            out[count] = row
            count += matched != 0
    return chosen[:count]


def take_in_order(const int32_t[:, ::1] ends, const int64_t[:] order, Py_ssize_t vertices):
    cdef Py_ssize_t turn, row, count = 0
    cdef uint8_t[::1] taken = np.zeros(vertices, np.uint8)
    chosen = np.empty(order.shape[0], np.int64)
    cdef int64_t[::1] out = chosen
    with nogil:
        for turn in range(order.shape[0]):
            row = order[turn]
            if not (taken[ends[row, 0]] or taken[ends[row, 1]]):
                taken[ends[row, 0]] = taken[ends[row, 1]] = 1
                out[count] = row
                count += 1
    return chosen[:count]
