"""MurmurHash3 x64 128 (Appleby, 2011) with DataSketches' seed, over canonical encodings."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from bits cimport leading_zeros, load64

import numpy as np

from ..core import values

cdef int NULL_TAG = values.NULL_TAG, INT = values.INT, TEXT = values.TEXT, BYTES = values.BYTES
cdef uint64_t SEED = 9001, C1 = 0x87C37B91114253D5ULL, C2 = 0x4CF5AD432745937FULL

cdef struct Halves:
    uint64_t first
    uint64_t second


cdef inline uint64_t _rotate(uint64_t word, int places) noexcept nogil:
    return (word << places) | (word >> (64 - places))


cdef inline uint64_t _finish(uint64_t word) noexcept nogil:
    word = (word ^ (word >> 33)) * 0xFF51AFD7ED558CCDULL
    word = (word ^ (word >> 33)) * 0xC4CEB9FE1A85EC53ULL
    return word ^ (word >> 33)


cdef inline Halves _murmur(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t first = SEED, second = SEED
    cdef uint64_t[2] tail = [0, 0]
    cdef size_t block
    for block in range(size >> 4):
        first ^= _rotate(load64(data) * C1, 31) * C2
        first = (_rotate(first, 27) + second) * 5 + 0x52DCE729ULL
        second ^= _rotate(load64(data + 8) * C2, 33) * C1
        second = (_rotate(second, 31) + first) * 5 + 0x38495AB5ULL
        data += 16
    memcpy(tail, data, size & 15)  # the zeros that pad it mix to nothing
    first ^= (_rotate(tail[0] * C1, 31) * C2) ^ size
    second ^= (_rotate(tail[1] * C2, 33) * C1) ^ size
    first += second
    second = _finish(second + first)
    first = _finish(first) + second
    return Halves(first, first + second)


cdef inline Halves _hash(bytes encoded) except *:
    cdef const uint8_t* data = <const uint8_t*>PyBytes_AS_STRING(encoded)
    cdef Py_ssize_t size = PyBytes_GET_SIZE(encoded) - 1
    if data[0] not in (INT, TEXT, BYTES, NULL_TAG):
        _refuse(values.decode(encoded))
    return _murmur(data + 1, size) if size > 0 else Halves(0, 0)


cdef _refuse(value):
    raise TypeError(
        'hash="datasketches" takes text, bytes and whole numbers that fit 64 signed bits, not the '
        f"{type(value).__name__} {value!r:.40}; turn it into one of those, as the other system does"
    )


cdef inline uint32_t _coupon(uint64_t first, uint64_t second) noexcept nogil:
    if not (first | second):
        return 0
    return (<uint32_t>(leading_zeros(second | 2) + 1) << 26) | <uint32_t>(first & 0x3FFFFFF)


def hash_one(bytes encoded not None):
    cdef Halves halves = _hash(encoded)
    return halves.first, halves.second


def coupon_one(bytes encoded not None):
    cdef Halves halves = _hash(encoded)
    return _coupon(halves.first, halves.second)


def hash_all(list encodings not None):
    hashes = np.empty((2, len(encodings)), np.uint64)
    cdef uint64_t[:, ::1] out = hashes
    cdef Py_ssize_t row
    cdef Halves halves
    for row in range(out.shape[1]):
        halves = _hash(<bytes?>encodings[row])
        out[0, row], out[1, row] = halves.first, halves.second
    return hashes


def to_coupons(const uint64_t[:, ::1] hashes):
    coupons = np.empty(hashes.shape[1], np.uint32)
    cdef uint32_t[::1] out = coupons
    cdef Py_ssize_t row
    with nogil:
        for row in range(out.shape[0]):
            out[row] = _coupon(hashes[0, row], hashes[1, row])
    return coupons
