# Arithmetic modulo the prime 2**61 - 1, and the polynomial hash families built on it.

from libc.stdint cimport uint64_t

from bits cimport multiply_high

cdef extern from *:
    """
    #define BSK_PRIME 0x1FFFFFFFFFFFFFFFULL
    """
    const uint64_t PRIME "BSK_PRIME"


cdef inline uint64_t residue(uint64_t word) noexcept nogil:
    word = (word & PRIME) + (word >> 61)
    return word - PRIME if word >= PRIME else word


cdef inline uint64_t multiply_add(uint64_t a, uint64_t x, uint64_t b) noexcept nogil:
    # (a x + b) mod PRIME, for residues a, x and b.
    cdef uint64_t low = a * x
    return residue((low & PRIME) + ((multiply_high(a, x) << 3) | (low >> 61)) + b)


cdef inline uint64_t polynomial(const uint64_t* coefficients, Py_ssize_t count,
                                uint64_t x) noexcept nogil:
    # Highest power first. With `count` uniform coefficients, values are count-wise independent.
    cdef uint64_t value = coefficients[0]
    cdef Py_ssize_t term
    for term in range(1, count):
        value = multiply_add(value, x, coefficients[term])
    return value


cdef inline uint64_t bucket_of(uint64_t value, uint64_t buckets) noexcept nogil:
    # Scales a residue down to 0 .. buckets - 1 by its top bits, with no division.
    return multiply_high(value << 3, buckets)
