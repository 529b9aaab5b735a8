"""The double nearest to each group's exact sum or mean, without the big integers of ``sums.py``.

A sum is carried in two doubles, with a bound on what those have lost (Ogita, Rump and Oishi, 2005).
Where that could change the rounding the answer is NaN, and the caller adds the group exactly.
"""

from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t

from decimals cimport (
    BLOCK, WHOLE, Decimals, digits_at, find_scales, is_fraction, kept_if, less_product,
    short_digits,
)
from vectors cimport vectorised

import numpy as np

cdef double EPSILON = 2.0 ** -50, TINY = 2.0 ** -800

cdef enum:  # what a number is, or any of a group's
    FRACTION = 1
    UNDER_A_CENT = 2
    BINARY = 4  # no short decimal
    LONG = 8


cdef inline double _lost_in_sum(double one, double other, double total) noexcept nogil:
    # Knuth's.
    cdef double part = total - one
    return (one - (total - part)) + (other - part)


cdef inline double _if_certain(double high, double low, double doubt) noexcept nogil:
    if doubt:
        doubt = 2 * doubt + EPSILON * fabs(low)
        if high + (low + doubt) != high + (low - doubt):
            return NAN
    return high + low


cdef vectorised _read(const double* numbers, Py_ssize_t size, const double* scales,
                      double* excesses, int64_t* kinds) noexcept nogil:
    # A short decimal counts as itself, which exceeds its double by a little.
    cdef Py_ssize_t row
    cdef double number, magnitude, scale, digits
    cdef int64_t fraction
    for row in range(size):
        number, magnitude, scale = numbers[row], fabs(numbers[row]), scales[row]
        digits = short_digits(number, scale)
        fraction = is_fraction(number)
        excesses[row] = less_product(digits, kept_if(number, digits != 0), scale) / scale
        kinds[row] = (FRACTION * fraction | UNDER_A_CENT * (digits_at(number, 100) / 100 != number)
                      | BINARY * (fraction & (digits == 0)) | LONG * (magnitude >= WHOLE))


def nearest_sums(const double[::1] numbers, const int64_t[::1] bounds, bint mean):
    cdef Py_ssize_t group, row, groups = bounds.shape[0] - 1, start = 0, stop = 0, count
    found = np.empty(groups)
    cdef double[::1] out = found
    cdef Decimals decimals
    cdef double[BLOCK] excesses
    cdef int64_t[BLOCK] kinds
    cdef double high, low, doubt, excess, excess_size, total, lost, limit
    cdef int64_t kind
    with nogil:
        for group in range(groups):
            high = low = doubt = excess = excess_size = 0
            kind, count = 0, max(bounds[group + 1] - bounds[group], 1)
            for row in range(bounds[group], bounds[group + 1]):
                if row >= stop:
                    start, stop = row, min(row + BLOCK, numbers.shape[0])
                    find_scales(&numbers[start], stop - start, &decimals)
                    _read(&numbers[start], stop - start, decimals.scales, excesses, kinds)
                total = high + numbers[row]
                lost, high = _lost_in_sum(high, numbers[row], total), total
                total = low + lost
                doubt, low = doubt + fabs(_lost_in_sum(low, lost, total)), total
                excess += excesses[row - start]
                excess_size += fabs(excesses[row - start])
                kind |= kinds[row - start]
            total = low + excess
            doubt += fabs(_lost_in_sum(low, excess, total)) + EPSILON * count * excess_size
            low = total
            if kind & LONG or 0 < fabs(high + low) < TINY:
                out[group] = NAN
            elif mean:
                total = high / count
                lost = less_product(high, total, count)
                if count & (count - 1):  # dividing by a power of two loses nothing
                    doubt += EPSILON * (fabs(lost) + fabs(low))
                out[group] = _if_certain(total, (lost + low) / count, doubt / count)
            else:
                # Past the limit, `sum_of` may answer with an int or a Decimal that no double is.
                total, limit = _if_certain(high, low, doubt), 1e6 if kind & UNDER_A_CENT else 1e13
                if kind & BINARY or not kind & FRACTION:
                    limit = WHOLE
                out[group] = total if fabs(total) < limit else NAN
    return found
