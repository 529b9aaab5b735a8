# Doubles as decimals. A sum takes one for a decimal of 15 digits, where that is exact.

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint64_t

from bits cimport double_bits

cdef extern from *:
    """
    static const double bsk_powers[] = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10,
        1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    #define bsk_power_of_ten(places) bsk_powers[places]
    #define BSK_WHOLE 9007199254740992.0
    #include <stdint.h>
    #include <string.h>
    static inline double bsk_double(uint64_t w) { double x; memcpy(&x, &w, 8); return x; }
    """
    double power_of_ten "bsk_power_of_ten" (int places) noexcept nogil
    double from_bits "bsk_double" (uint64_t bits) noexcept nogil
    const double WHOLE "BSK_WHOLE"  # 2**53

cdef enum:
    MOST_PLACES = 22  # a double holds no higher power of ten
    BLOCK = 256

cdef struct Decimals:
    int32_t[BLOCK] places
    double[BLOCK] scales  # ten to that power
    double[BLOCK] digits  # with their sign; 0 if the number is no such decimal, or is 1e13 or more


cdef inline double digits_at(double number, double scale) noexcept nogil:
    return number * scale + 6755399441055744.0 - 6755399441055744.0  # 1.5 * 2**52 rounds it


cdef inline int most_places(double number) noexcept nogil:
    # Those at which it has 15 digits, or perhaps 16. 78913 / 2**18 is log10(2), and 1e13 < 2**44.
    cdef int exponent = min(<int>(double_bits(number) << 1 >> 53) - 1023, 44)
    return min(14 - (exponent * 78913 >> 18), <int>MOST_PLACES)


cdef inline void find_scales(const double* numbers, Py_ssize_t size, Decimals* out) noexcept nogil:
    cdef Py_ssize_t row
    cdef int places
    for row in range(size):
        places = most_places(numbers[row])
        places -= fabs(numbers[row]) * power_of_ten(places) >= 1e15
        out.places[row], out.scales[row] = places, power_of_ten(places)


cdef inline double kept_if(double number, uint64_t condition) noexcept nogil:
    # Or else 0. It has no branch, so that a loop over it can be vectorised.
    return from_bits(double_bits(number) & -condition)


cdef inline double short_digits(double number, double scale) noexcept nogil:
    cdef double digits = digits_at(number, scale)
    return kept_if(digits, (digits / scale == number) & (fabs(number) < 1e13))


cdef inline uint64_t is_fraction(double number) noexcept nogil:
    cdef double magnitude = fabs(number)
    return (magnitude < WHOLE / 2) & (magnitude + WHOLE / 2 - WHOLE / 2 != magnitude)


cdef inline double _high_half(double number) noexcept nogil:
    cdef double scaled = 134217729.0 * number  # 2**27 + 1
    return scaled - (scaled - number)


cdef inline double less_product(double near, double one, double other) noexcept nogil:
    # `near - one * other` with one rounding, if the two are close (Dekker, 1971).
    cdef double product = one * other, high = _high_half(one), low = one - high
    cdef double top = _high_half(other), bottom = other - top
    return (near - product) - (((high * top - product) + high * bottom + low * top) + low * bottom)
