"""Each group's moments, extremes and order statistics."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from bits cimport multiply_high, random_word

import numpy as np


def moments(const double[::1] numbers, const int64_t[::1] bounds):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, row, kept = 0
    figures, edges = np.zeros((4, groups)), np.zeros(groups + 1, np.int64)
    present = np.empty(numbers.shape[0] + 1)
    cdef double[:, ::1] out = figures
    cdef double[::1] copy = present
    cdef int64_t[::1] edge_of = edges
    cdef double number, count, origin, mean, squares, deviation, least, most
    with nogil:
        for group in range(groups):
            count = origin = mean = squares = 0
            least, most = INFINITY, -INFINITY
            for row in range(bounds[group], bounds[group + 1]):
                number = numbers[row] + 0.0  # -0.0 becomes 0.0
                if number != number:
                    continue
                copy[kept] = number
                kept += 1
                least, most = min(least, number), max(most, number)
                # The steps of `Welford`, so that the two round alike.
                if count == 0:
                    origin = number
                count += 1
                number -= origin
                deviation = number - mean
                mean += deviation * (1 / count)
                squares += deviation * (number - mean)
            out[0, group], out[1, group] = origin + mean, squares / count
            out[2, group], out[3, group], edge_of[group + 1] = least, most, kept
    return present, edges, figures


cdef inline Py_ssize_t _partition(double* numbers, Py_ssize_t low, Py_ssize_t high, double pivot,
                                  bint or_equal) noexcept nogil:
    # Lomuto's, without a branch on the comparison, which would be mispredicted half the time.
    cdef Py_ssize_t at, below = low
    cdef double number
    for at in range(low, high):
        number = numbers[at]
        numbers[at] = numbers[below]
        numbers[below] = number
        below += number <= pivot if or_equal else number < pivot
    return below


cdef void _select(double* numbers, Py_ssize_t low, Py_ssize_t high, const int64_t* ranks,
                  Py_ssize_t count, uint64_t* coins) noexcept nogil:
    # Quickselect for several ascending ranks at once.
    cdef Py_ssize_t at, to, cut, left
    cdef double pivot, one, other
    while count and high - low > 6:
        pivot = numbers[low + multiply_high(random_word(coins), high - low)]
        one, other = numbers[low], numbers[high - 1]
        pivot = max(min(one, other), min(max(one, other), pivot))
        cut, left = _partition(numbers, low, high, pivot, False), 0
        at = cut
        if cut == low:  # the pivot is the least, and its copies are done with
            cut = _partition(numbers, low, high, pivot, True)
        while left < count and ranks[left] < cut:
            left += 1
        if at > low:
            _select(numbers, low, cut, ranks, left, coins)
        low, ranks, count = cut, ranks + left, count - left
    if count:
        for at in range(low + 1, high):
            one, to = numbers[at], at
            while to > low and numbers[to - 1] > one:
                numbers[to] = numbers[to - 1]
                to -= 1
            numbers[to] = one


def select(double[::1] numbers, const int64_t[::1] bounds, const int64_t[:, ::1] ranks):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, at, count = ranks.shape[1], size
    found = np.zeros((count, groups))
    cdef double[:, ::1] out = found
    cdef uint64_t coins = 0
    with nogil:
        for group in range(groups):
            size = bounds[group + 1] - bounds[group]
            if size:
                _select(&numbers[bounds[group]], 0, size, &ranks[group, 0], count, &coins)
                for at in range(count):
                    out[at, group] = numbers[bounds[group] + ranks[group, at]]
    return found


def count_bins(const double[::1] numbers, const int64_t[::1] bounds, const double[::1] edges,
               const int64_t[::1] starts):
    cdef Py_ssize_t group, groups = bounds.shape[0] - 1, row, edge, place
    counts = np.zeros(edges.shape[0] + groups, np.int64)
    cdef int64_t[::1] out = counts
    with nogil:
        for group in range(groups):
            for row in range(bounds[group], bounds[group + 1]):
                place = starts[group] + group
                for edge in range(starts[group], starts[group + 1]):
                    place += numbers[row] >= edges[edge]
                out[place] += 1
    return counts
