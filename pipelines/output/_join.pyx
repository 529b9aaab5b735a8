"""Joining columns of text, row by row."""

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

cdef enum:
    SHORT = 32  # copying a fixed length needs no call

cdef struct Column:
    const int64_t* starts
    const int64_t* stops
    const uint8_t* data
    int64_t size
    Py_ssize_t step  # 0 if every row has the same text


def join_rows(list columns, Py_ssize_t rows):
    cdef Py_ssize_t row, at, count = len(columns)
    cdef const int64_t[::1] starts, stops
    cdef const uint8_t[::1] data
    cdef int64_t start, size, end = 0, total = 0
    cdef Column* column
    cdef int64_t[::1] end_of
    cdef uint8_t[::1] out
    cdef Column* all = <Column*>malloc(count * sizeof(Column) + 1)
    if all == NULL:
        raise MemoryError()
    try:
        for at in range(count):
            starts, stops, data = columns[at]
            all[at] = Column(&starts[0], &stops[0], &data[0], data.shape[0], len(starts) == rows)
        with nogil:
            for at in range(count):
                column = all + at
                for row in range(rows if column.step else 1):
                    total += (column.stops[row] - column.starts[row]) * (1 if column.step else rows)
        ends, joined = np.zeros(rows + 1, np.int64), np.empty(total + SHORT, np.uint8)
        end_of, out = ends, joined
        with nogil:
            for row in range(rows):
                for at in range(count):
                    column = all + at
                    start = column.starts[row * column.step]
                    size = column.stops[row * column.step] - start
                    if size <= SHORT and start + SHORT <= column.size:
                        memcpy(&out[end], column.data + start, SHORT)
                    else:
                        memcpy(&out[end], column.data + start, size)
                    end += size
                end_of[row + 1] = end
    finally:
        free(all)
    return ends, joined
