"""Counting a batch's few distinct values, so that each is then hashed and sketched once."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

import numpy as np

cdef enum:
    SLOT_BITS = 16
    MOST_VALUES = 1 << 14  # so that most slots stay empty, and a search is one step
    PROBED_ROWS = 4096
    BLOCK = 256
    MOST_PROBED_VALUES = 3700  # about what so many rows show of MOST_VALUES even ones
    FEW_VALUES = 256
    LANES = 4


cdef inline uint16_t _first_slot(uint64_t word) noexcept nogil:
    return (word ^ word >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)


cdef bint _all_known(const int64_t* words, const uint16_t* slots, const int64_t* word_of,
                     uint16_t* value_of) noexcept nogil:
    # Whether each of a block's words is in its first slot. It has no branch.
    cdef Py_ssize_t row
    cdef int64_t differences = 0
    for row in range(BLOCK):
        value_of[row] = slots[_first_slot(words[row])]
        differences |= word_of[value_of[row]] ^ words[row]
    return differences == 0


cdef Py_ssize_t _count_records(const int64_t* words, Py_ssize_t rows) noexcept nogil:
    # The words that pass all before them. They all differ, and in sorted rows there are no others.
    cdef Py_ssize_t row, records = 1
    cdef int64_t most = words[0]
    for row in range(rows):
        records += words[row] > most
        most = max(most, words[row])
    return records


def tally_words(const int64_t[::1] words, const uint8_t[::1] nulls, int32_t[::1] codes=None):
    cdef Py_ssize_t row, rows = words.shape[0], found = 0, start = 0, stop
    cdef Py_ssize_t most = min(rows // 2, <Py_ssize_t>MOST_VALUES)
    firsts, counts = np.empty(most + 1, np.int64), np.empty(most + 1, np.int64)
    cdef int64_t[::1] first_of = firsts, count_of = counts
    cdef int64_t[::1] word_of = np.empty(most + 1, np.int64)
    cdef uint16_t[::1] slots = np.zeros(1 << SLOT_BITS, np.uint16)  # a value's number, from 1
    cdef const uint8_t* is_null = NULL
    cdef uint16_t slot, value
    cdef uint16_t[BLOCK] value_of
    cdef int64_t[FEW_VALUES * LANES] lanes  # so that a value's rows do not wait on one counter
    cdef int64_t word
    cdef bint many = False, known = False, searches
    if codes is not None and codes.shape[0] != rows:
        raise ValueError("there must be one code a row")
    if nulls is not None:
        if nulls.shape[0] != rows:
            raise ValueError("there must be one flag a row")
        is_null = &nulls[0]
    with nogil:
        memset(lanes, 0, sizeof(lanes))
        word_of[0] = words[0] if rows else 0  # a word that has an empty slot differs from this
        if not is_null and rows > PROBED_ROWS and _count_records(&words[0], BLOCK) > BLOCK // 16:
            many = _count_records(&words[0], rows) > most
        while start < rows and not many:
            stop = min(start + BLOCK, rows)
            # It is tried only after a block in which it would have served.
            known = known and stop - start == BLOCK and _all_known(
                &words[start], &slots[0], &word_of[0], value_of)
            searches = not known
            known = not is_null
            for row in range(start, stop if searches else start):
                if is_null and is_null[row]:
                    value_of[row - start] = 0
                    continue
                word = words[row]
                slot = _first_slot(word)
                value = slots[slot]
                while value and word_of[value] != word:
                    slot, known = slot + 1, False
                    value = slots[slot]
                if not value:
                    many = found == most or (found == MOST_PROBED_VALUES and row < PROBED_ROWS)
                    if many:
                        break
                    found, known = found + 1, False
                    value = slots[slot] = found
                    word_of[value], first_of[value], count_of[value] = word, row, 0
                value_of[row - start] = value
            # Counted apart, since a store to a counter that is still being found stalls all loads.
            if found < FEW_VALUES and not many:
                for row in range(stop - start):
                    lanes[LANES * value_of[row] + (row & LANES - 1)] += 1
            elif not many:
                for row in range(stop - start):
                    count_of[value_of[row]] += 1
            for row in range(0 if many or codes is None else stop - start):
                codes[start + row] = value_of[row] - 1
            start = stop
        for row in range(LANES, LANES * min(found + 1, <Py_ssize_t>FEW_VALUES)):
            count_of[row // LANES] += lanes[row]
    return None if many else (firsts[1:found + 1], counts[1:found + 1])
