"""Checks, decodes and orders encoded values. The common types are here; `values` has the rest."""

from cpython.bytes cimport PyBytes_AS_STRING
from cpython.unicode cimport PyUnicode_AsEncodedString, PyUnicode_DecodeUTF8
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from bits cimport load32, load64

from . import values

cdef int NULL_TAG = values.NULL_TAG, INT = values.INT, FLOAT = values.FLOAT, BOOL = values.BOOL
cdef int TEXT = values.TEXT, BYTES = values.BYTES, TUPLE = values.TUPLE
cdef int DATE = values.DATE, DATETIME = values.DATETIME, INSTANT = values.INSTANT
cdef tuple _NULL_KEY = values.sort_key(None)

cdef enum:
    DEEPEST = 8
    FIRST_DAY = -719_162  # of the years 1 to 9999, from 1970
    LAST_DAY = 2_932_896


cdef bint _is_plain(const uint8_t* data, size_t size, int depth) noexcept:
    cdef size_t length, at = 1
    if not size:
        return False
    if data[0] == NULL_TAG or data[0] == TEXT or data[0] == BYTES:
        return True
    if data[0] <= BOOL:
        return size == 9
    if size == 9 and data[0] == DATE:
        return FIRST_DAY <= <int64_t>load64(data + 1) <= LAST_DAY
    if size == 9 and (data[0] == DATETIME or data[0] == INSTANT):
        return FIRST_DAY < <int64_t>load64(data + 1) // 86_400_000_000LL < LAST_DAY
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


cpdef decode_value(bytes encoded):
    cdef const uint8_t* data = <const uint8_t*>PyBytes_AS_STRING(encoded)
    return _decode(data, len(encoded), 0)


cdef object _decode(const uint8_t* data, size_t size, int depth):
    cdef size_t length, at = 1
    cdef uint64_t word
    cdef double number
    if size == 9 and data[0] == INT:
        return <int64_t>load64(data + 1)
    if size == 9 and data[0] == FLOAT:
        word = load64(data + 1)
        memcpy(&number, &word, 8)
        if not 2.0 ** 63 <= fabs(number) <= 2.0 ** 128:  # those come back as integers
            return number
    elif size and data[0] == NULL_TAG:
        return None
    elif size and data[0] == TEXT:
        try:
            return PyUnicode_DecodeUTF8(<const char*>data + 1, size - 1, "surrogatepass")
        except UnicodeDecodeError:
            return (<const char*>data)[1:size]
    elif size and data[0] == TUPLE and _is_plain(data, size, depth):
        members = []
        while at < size:
            length = load32(data + at)
            members.append(_decode(data + at + 4, length, depth + 1))
            at += 4 + length
        return tuple(members)
    return values.decode((<const char*>data)[:size])


cpdef tuple sort_key(value):
    if type(value) is int or (type(value) is float and fabs(value) < 2.0 ** 53):
        return INT, value
    if type(value) is str:
        return TEXT, PyUnicode_AsEncodedString(value, "utf-8", "surrogatepass")
    if value is None:
        return _NULL_KEY
    return values.sort_key(value)


def flat_sort_key(first, tuple rest not None):
    cdef list key = list(sort_key(first))
    for value in rest:
        key.extend(sort_key(value))
    return tuple(key)


cdef double _rounded(const uint8_t* encoded) noexcept:
    # An integer or a float as a double. Anything else is NaN, which compares with nothing.
    cdef uint64_t word = load64(encoded + 1)
    cdef double number = NAN
    if encoded[0] == INT:
        return <int64_t>word
    if encoded[0] == FLOAT:
        memcpy(&number, &word, 8)
    return number


cdef bint _is_after(bytes encoded, bytes bar, tuple bar_key) except -1:
    # Whether a value sorts with or after the bar. Numbers and text are compared undecoded.
    cdef const uint8_t* ours = encoded
    cdef const uint8_t* theirs = bar
    cdef Py_ssize_t size = len(encoded), bar_size = len(bar)
    cdef int order
    if size == bar_size == 9 and ours[0] == theirs[0] == INT:
        return <int64_t>load64(ours + 1) >= <int64_t>load64(theirs + 1)
    if size == bar_size == 9 and _rounded(ours) > _rounded(theirs):
        return True
    if ours[0] == theirs[0] == TEXT and bar_key[0] == TEXT:
        order = memcmp(ours, theirs, min(size, bar_size))
        if order > 0 or (order == 0 and size >= bar_size):
            return True
    return sort_key(decode_value(encoded)) >= bar_key


def first_sorted(list encoded not None, const int64_t[::1] places, Py_ssize_t count):
    cdef list kept = []
    cdef bytes each, bar = None
    cdef tuple bar_key = None
    cdef Py_ssize_t at, last
    for at in range(places.shape[0]):
        if not 0 <= places[at] < len(encoded):
            raise IndexError("there is no such value")
        each = encoded[places[at]]
        if bar is not None and _is_after(each, bar, bar_key):
            continue
        kept.append((sort_key(decode_value(each)), at))
        if len(kept) == 2 * count:
            kept.sort()
            del kept[count:]
            bar_key, last = kept[count - 1]
            bar = encoded[places[last]]
    kept.sort()
    return [places[at] for _, at in kept[:count]]
