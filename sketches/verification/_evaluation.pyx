"""Evaluating a stream's polynomial at one point, modulo the prime."""

from libc.stdint cimport int64_t, uint64_t

from families cimport PRIME, multiply_add, residue
from fingerprint cimport hash_pair
from vectors cimport vectorised

cdef enum:
    LANES = 4
    DIGITS = 7  # bytes in an exponent


def times_roots(uint64_t product, uint64_t point, const uint64_t[::1] hashes):
    """``product`` times (point - hash) for each hash."""
    cdef uint64_t[LANES] lanes = [product, 1, 1, 1]  # so that no multiplication waits for the last
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            lanes[row % LANES] = multiply_add(
                lanes[row % LANES], residue(point + PRIME - residue(hashes[row])), 0)
    return multiply_add(multiply_add(lanes[0], lanes[1], 0), multiply_add(lanes[2], lanes[3], 0), 0)


cpdef uint64_t field_hash(uint64_t name, uint64_t value) noexcept nogil:
    """A field's share of its record's hash. A null has none, so it is as good as absent."""
    return hash_pair(name, value) if value else 0


def add_fields(uint64_t[::1] records, uint64_t name, const uint64_t[::1] values):
    """Adds a column to its records' hashes, and returns the sum of what was added."""
    if records.shape[0] != values.shape[0]:
        raise ValueError("the columns differ in length")
    cdef uint64_t total = 0
    if values.shape[0]:
        with nogil:
            _add_shares(&records[0], name, &values[0], values.shape[0], &total)
    return total


cdef vectorised _add_shares(uint64_t* records, uint64_t name, const uint64_t* values,
                            Py_ssize_t size, uint64_t* total) noexcept nogil:
    cdef uint64_t share, shares = 0
    cdef Py_ssize_t row
    for row in range(size):
        share = hash_pair(name, values[row]) & -<uint64_t>(values[row] != 0)
        records[row] += share
        shares += share
    total[0] = shares


def sum_of_powers(uint64_t point, const int64_t[::1] exponents):
    """The sum of point ** exponent, for exponents from 0 to below 2 ** 56."""
    cdef uint64_t[DIGITS][256] powers
    cdef uint64_t base = point, total = 0, power, rest
    cdef Py_ssize_t row, digit, entry
    with nogil:
        for digit in range(DIGITS):
            powers[digit][0] = 1
            for entry in range(1, 256):
                powers[digit][entry] = multiply_add(powers[digit][entry - 1], base, 0)
            base = multiply_add(powers[digit][255], base, 0)
        for row in range(exponents.shape[0]):
            rest = exponents[row]
            power = powers[0][rest & 255]
            for digit in range(1, DIGITS):
                rest >>= 8
                if not rest:
                    break
                power = multiply_add(power, powers[digit][rest & 255], 0)
            total = residue(total + power)
    return total
