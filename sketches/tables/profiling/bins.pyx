"""Where a histogram's bins meet: at round numbers, with a long tail in one bin of its own."""

from libc.math cimport INFINITY, ceil, fabs, floor, log10, pow, sqrt
from libc.stdint cimport int64_t, uint8_t

import numpy as np

BULK = (0.01, 0.99)

cdef enum:
    MOST_BINS = 20
    MOST_EDGES = MOST_BINS + 4  # since the bins start and end at round numbers


cdef Py_ssize_t _edges(double count, double least, double low, double high, double most,
                       bint whole, double* out) noexcept nogil:
    cdef double tail = (high - low) / 2 if high > low else INFINITY
    low = low if low - least > tail else least
    high = high if most - high > tail else most
    cdef double width = (high - low) / min(ceil(sqrt(count)), <double>MOST_BINS)
    if whole and width < 1:
        width = 1
    if not (high > low and 1e-300 + 1e-13 * fabs(high) < width < 1e300):
        return 0
    cdef double exponent = floor(log10(width)), leading = width / pow(10, exponent) - 1e-9
    cdef double digit = 1 if leading <= 1 else 2 if leading <= 2 else 5 if leading <= 5 else 10
    cdef double step = digit * pow(10, exponent), first = floor(low / step), edge
    # Dividing gives 0.3 where multiplying would give 0.30000000000000004.
    cdef double up = pow(10, max(exponent, 0)), down = pow(10, max(-exponent, 0))
    cdef Py_ssize_t at, found = 0
    for at in range(min(<Py_ssize_t>(floor(high / step) - first) + 2, <Py_ssize_t>MOST_EDGES)):
        edge = (first + at) * digit * up / down
        if edge > least and (edge < most or (whole and step == 1 and edge == most)):
            out[found] = edge
            found += 1
    return found


def inner_edges(counts, marks, whole):
    cdef const double[:] count_of = np.asarray(counts, float)
    cdef const double[:, :] mark = np.asarray(marks, float)
    cdef const uint8_t[:] is_whole = whole.view(np.uint8)
    cdef Py_ssize_t at, histograms = count_of.shape[0], found = 0
    if not (mark.shape[0] == 4 and mark.shape[1] == is_whole.shape[0] == histograms):
        raise ValueError("there must be four marks and one flag a histogram")
    sizes, edges = np.empty(histograms, np.int64), np.empty(histograms * MOST_EDGES + 1)
    cdef int64_t[::1] size_of = sizes
    cdef double[::1] out = edges
    for at in range(histograms):
        size_of[at] = _edges(count_of[at], mark[0, at], mark[1, at], mark[2, at], mark[3, at],
                             is_whole[at], &out[found])
        found += size_of[at]
    return sizes, edges[:found]
