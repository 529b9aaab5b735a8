"""The one hash, of single values and of whole arrays. A null hashes to 0 and nothing else does.

Text, bytes and 64-bit integers hash as BigQuery hashes them. Other scalars have their tag mixed
in, and a container's hash is folded from its members', so columns can be joined without rehashing.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from bits cimport double_bits, load64
from fingerprint cimport (
    fingerprint, fingerprint_ids, fingerprint_shorts, fingerprint_word, fingerprint_words,
    hash_pair, hash_pairs,
)
from vectors cimport has_vectors, vectorised

import numpy as np

from . import values

cdef extern from "Python.h":
    bint PyUnicode_IS_COMPACT_ASCII(object text)
    void* PyUnicode_DATA(object text)
    Py_ssize_t PyUnicode_GET_LENGTH(object text)
    int Py_EnterRecursiveCall(const char* where) except -1
    void Py_LeaveRecursiveCall()

ctypedef fused offset_t:
    int32_t
    int64_t

cdef int NULL_TAG = values.NULL_TAG, INT = values.INT, UINT = values.UINT, FLOAT = values.FLOAT
cdef int LAST_WORD = values.LAST_WORD, TEXT = values.TEXT, BYTES = values.BYTES
cdef int TUPLE = values.TUPLE, DICT = values.DICT
cdef double TWO_TO_63 = 2.0 ** 63

cdef enum:
    BLOCK = 256  # rows


cdef inline uint64_t _word(int tag, uint64_t word) noexcept nogil:
    return fingerprint_word(word) if tag == INT else hash_pair(fingerprint_word(word), tag)


cdef inline uint64_t _float(double number) noexcept nogil:
    if number != number:
        return 0
    if -TWO_TO_63 <= number < TWO_TO_63:
        if number == <double><int64_t>number:
            return fingerprint_word(<int64_t>number)
    elif 0 < number < 2 * TWO_TO_63:
        return _word(UINT, <uint64_t>number)
    return _word(FLOAT, double_bits(number))


cdef inline uint64_t _bytes(bytes data) noexcept:
    return fingerprint(<const uint8_t*>PyBytes_AS_STRING(data), PyBytes_GET_SIZE(data))


cdef uint64_t _container(int tag, members) except? 0:
    cdef uint64_t folded = hash_pair(tag, len(members)), unordered = 0
    Py_EnterRecursiveCall(" while hashing a nested value")
    try:
        for member in members:
            if tag == DICT:
                unordered += hash_value(member)
            else:
                folded = hash_pair(folded, hash_value(member))
    finally:
        Py_LeaveRecursiveCall()
    return hash_pair(folded, unordered) if tag == DICT else folded


cpdef uint64_t hash_value(value) except? 0:
    cdef int tag, overflow = 0
    cdef int64_t word
    if type(value) is str:
        if PyUnicode_IS_COMPACT_ASCII(value):
            return fingerprint(<const uint8_t*>PyUnicode_DATA(value), PyUnicode_GET_LENGTH(value))
        return _bytes((<str>value).encode("utf-8", "surrogatepass"))
    if type(value) is int:
        word = PyLong_AsLongLongAndOverflow(value, &overflow)
        if not overflow:
            return fingerprint_word(word)
    elif type(value) is float:
        return _float(value)
    elif type(value) is bytes:
        return _bytes(value)
    elif type(value) is tuple:
        return _container(TUPLE, value)
    elif value is None:
        return 0

    tag, payload = values.identity(value)
    if tag == NULL_TAG:
        return 0
    if tag <= LAST_WORD:
        return _word(tag, <int64_t>payload)
    if tag >= TUPLE:
        return _container(tag, payload)
    return _bytes(payload) if tag == TEXT or tag == BYTES else hash_pair(_bytes(payload), tag)


def hash_objects(list objects):
    hashes = np.empty(len(objects), np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef Py_ssize_t row
    for row, value in enumerate(objects[:out.shape[0]]):
        out[row] = hash_value(value)
    return hashes


cdef vectorised _hash_words(
    const int64_t* words, int tag, uint64_t* out, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t row, start = 0, rows
    cdef uint64_t[BLOCK] tags
    for row in range(min(size, BLOCK)):
        tags[row] = tag
    while rows := min(size - start, BLOCK):
        fingerprint_words(<const uint64_t*>words + start, out + start, rows)
        if tag != INT:
            hash_pairs(out + start, tags, rows)
        start += rows


def hash_words(const int64_t[::1] words, int tag):
    hashes = np.empty(words.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    with nogil:
        _hash_words(&words[0], tag, &out[0], out.shape[0])
    return hashes


cdef inline bint _is_fraction(double number) noexcept nogil:
    # Adding 2**52 rounds a smaller magnitude to a whole number. It is false of NaN.
    cdef double magnitude = fabs(number), whole = 4503599627370496.0
    return (magnitude < whole) & (magnitude + whole - whole != magnitude)


def hash_floats(const double[::1] numbers):
    hashes = np.empty(numbers.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef Py_ssize_t row, start = 0, stop
    cdef bint fractions
    with nogil:
        while start < out.shape[0]:
            stop, fractions = min(start + BLOCK, out.shape[0]), _is_fraction(numbers[start])
            if fractions:  # then most of the block will be
                _hash_words(<const int64_t*>&numbers[start], FLOAT, &out[start], stop - start)
            for row in range(start, stop):
                if not (fractions and _is_fraction(numbers[row])):
                    out[row] = _float(numbers[row])
            start = stop
    return hashes


cdef vectorised _hash_short(
    uint64_t* firsts, const uint64_t* lasts, const uint64_t* sizes, uint64_t* out, bint* all_short
) noexcept nogil:
    cdef uint64_t joined = 0, past_eight = 0
    cdef Py_ssize_t row
    for row in range(BLOCK):
        joined, past_eight = joined | sizes[row], past_eight | (sizes[row] - 9)
    all_short[0] = joined < 16
    if past_eight >> 63:
        fingerprint_shorts(firsts, lasts, sizes, out, BLOCK)
    else:
        fingerprint_ids(firsts, lasts, sizes, out, BLOCK)


cdef bint _hash_block(const offset_t* offsets, const uint8_t* data, uint64_t* out) noexcept nogil:
    # Hashes the texts as if all were short, and says whether they were.
    cdef uint64_t[BLOCK] firsts, lasts, sizes
    cdef Py_ssize_t row, start, stop = offsets[0]
    cdef bint all_short
    for row in range(BLOCK):
        start, stop = stop, offsets[row + 1]
        sizes[row] = stop - start
        firsts[row], lasts[row] = load64(data + start), load64(data + stop - 8)
    _hash_short(firsts, lasts, sizes, out, &all_short)
    return all_short


def hash_strings(const offset_t[::1] offsets, const uint8_t[::1] data):
    hashes = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef const uint8_t* text = &data[0]
    cdef Py_ssize_t row, start = 0, stop, size
    cdef bint brief
    with nogil:
        while start < out.shape[0]:
            stop = min(start + BLOCK, out.shape[0])
            # Eight bytes are loaded at each end of a text, so the outer rows go one by one.
            # Without vectors all do, since a block's branch-free hash then takes twice as long.
            brief = (has_vectors() and stop - start == BLOCK and offsets[stop] <= data.shape[0] - 8
                     and offsets[start] >= 8 and offsets[stop] - offsets[start] < 16 * BLOCK)
            if not (brief and _hash_block(&offsets[start], text, &out[start])):
                for row in range(start, stop):
                    size = offsets[row + 1] - offsets[row]
                    if size >= 16 or not brief:
                        out[row] = fingerprint(text + offsets[row], size)
            start = stop
    return hashes


cdef vectorised _fold_in(uint64_t* hashes, const uint64_t* members, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t start = 0, rows
    while rows := min(size - start, BLOCK):
        hash_pairs(hashes + start, members + start, rows)
        start += rows


def hash_tuples(list columns):
    hashes = np.full(len(columns[0]), hash_pair(TUPLE, len(columns)), np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef const uint64_t[::1] members
    for members in columns:
        if members.shape[0] != out.shape[0]:
            raise ValueError("the columns differ in length")
        with nogil:
            _fold_in(&out[0], &members[0], out.shape[0])
    return hashes


cdef inline bytes _tagged(int tag, const void* payload, Py_ssize_t size):
    cdef bytes encoded = PyBytes_FromStringAndSize(NULL, size + 1)
    cdef char* target = PyBytes_AS_STRING(encoded)
    target[0] = tag
    memcpy(target + 1, payload, size)
    return encoded


cdef bytes _ENCODED_NULL = values.encode(None)
cdef bytes _ENCODED_FALSE = values.encode(False), _ENCODED_TRUE = values.encode(True)


cpdef bytes encode_value(value):
    cdef int overflow = 0
    cdef int64_t word
    if type(value) is str and PyUnicode_IS_COMPACT_ASCII(value):
        return _tagged(TEXT, PyUnicode_DATA(value), PyUnicode_GET_LENGTH(value))
    if type(value) is int:
        word = PyLong_AsLongLongAndOverflow(value, &overflow)
        if not overflow:
            return _tagged(INT, &word, 8)
    elif type(value) is float and -TWO_TO_63 < <double>value < TWO_TO_63:
        word = <int64_t><double>value
        if word == <double>value:
            return _tagged(INT, &word, 8)
        word = double_bits(value)
        return _tagged(FLOAT, &word, 8)
    elif value is None:
        return _ENCODED_NULL
    elif type(value) is bool:
        return _ENCODED_TRUE if value else _ENCODED_FALSE
    elif type(value) is tuple:
        return _encode_tuple(value)
    return values.encode(value)


cdef bytes _encode_tuple(tuple members):
    cdef bytes member
    cdef Py_ssize_t size = 1
    cdef uint32_t length
    Py_EnterRecursiveCall(" while encoding a value")
    try:
        encoded_members = [encode_value(each) for each in members]
    finally:
        Py_LeaveRecursiveCall()
    for member in encoded_members:
        size += 4 + len(member)
    if size >> 32:  # a member's length may not fit in its four bytes
        return values.encode_container(TUPLE, encoded_members)
    cdef bytes encoded = PyBytes_FromStringAndSize(NULL, size)
    cdef char* target = PyBytes_AS_STRING(encoded)
    target[0] = TUPLE
    target += 1
    for member in encoded_members:
        length = len(member)
        memcpy(target, &length, 4)
        memcpy(target + 4, PyBytes_AS_STRING(member), length)
        target += 4 + <Py_ssize_t>length
    return encoded


def encode_words(const int64_t[::1] words, int tag):
    return [_tagged(tag, &words[row], 8) for row in range(words.shape[0])]


def encode_strings(const offset_t[::1] offsets, const uint8_t[::1] data, int tag,
                   const int64_t[::1] rows):
    cdef Py_ssize_t row
    return [_tagged(tag, &data[0] + offsets[row], offsets[row + 1] - offsets[row]) for row in rows]
