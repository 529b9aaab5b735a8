"""Passes over the encoded values that are sure to decode, so that only the rest need be tried."""

from libc.stdint cimport uint8_t

from bits cimport load32

from . import values

cdef int NULL_TAG = values.NULL_TAG, BOOL = values.BOOL, TEXT = values.TEXT, BYTES = values.BYTES
cdef int TUPLE = values.TUPLE

cdef enum:
    DEEPEST = 8


cdef bint _is_plain(const uint8_t* data, size_t size, int depth) noexcept:
    cdef size_t length, at = 1
    if not size:
        return False
    if data[0] == NULL_TAG or data[0] == TEXT or data[0] == BYTES:
        return True
    if data[0] <= BOOL:
        return size == 9
    if data[0] != TUPLE or depth == DEEPEST:
        return False
    while size - at >= 4:
        length = load32(data + at)
        at += 4
        if length > size - at or not _is_plain(data + at, length, depth + 1):
            return False
        at += length
    return at == size


def doubtful(list encoded not None):
    cdef bytes each
    return [each for each in encoded if not _is_plain(each, len(each), 0)]
