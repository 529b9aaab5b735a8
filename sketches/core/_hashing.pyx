"""The one hash, of single values and of whole arrays. A null hashes to 0 and nothing else does.

Text, bytes and 64-bit integers hash as BigQuery hashes them. Other scalars have their tag mixed
in, and a container's hash is folded from its members', so columns can be joined without rehashing.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from bits cimport double_bits
from fingerprint cimport fingerprint, fingerprint_word, hash_pair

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


def hash_words(const int64_t[::1] words, int tag):
    hashes = np.empty(words.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef Py_ssize_t row
    with nogil:
        for row in range(words.shape[0]):
            out[row] = _word(tag, words[row])
    return hashes


def hash_floats(const double[::1] numbers):
    hashes = np.empty(numbers.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef Py_ssize_t row
    with nogil:
        for row in range(numbers.shape[0]):
            out[row] = _float(numbers[row])
    return hashes


def hash_strings(const offset_t[::1] offsets, const uint8_t[::1] data):
    hashes = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef const uint8_t* start = &data[0]
    cdef Py_ssize_t row
    with nogil:
        for row in range(out.shape[0]):
            out[row] = fingerprint(start + offsets[row], offsets[row + 1] - offsets[row])
    return hashes


def hash_tuples(list columns):
    hashes = np.full(len(columns[0]), hash_pair(TUPLE, len(columns)), np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef const uint64_t[::1] members
    cdef Py_ssize_t row
    for members in columns:
        if members.shape[0] != out.shape[0]:
            raise ValueError("the columns differ in length")
        with nogil:
            for row in range(out.shape[0]):
                out[row] = hash_pair(out[row], members[row])
    return hashes


cdef inline bytes _tagged(int tag, const void* payload, Py_ssize_t size):
    cdef bytes encoded = PyBytes_FromStringAndSize(NULL, size + 1)
    cdef char* target = PyBytes_AS_STRING(encoded)
    target[0] = tag
    memcpy(target + 1, payload, size)
    return encoded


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
    return values.encode(value)


def encode_words(const int64_t[::1] words, int tag):
    return [_tagged(tag, &words[row], 8) for row in range(words.shape[0])]


def encode_strings(const offset_t[::1] offsets, const uint8_t[::1] data, int tag,
                   const int64_t[::1] rows):
    cdef Py_ssize_t row
    return [_tagged(tag, &data[0] + offsets[row], offsets[row + 1] - offsets[row]) for row in rows]
