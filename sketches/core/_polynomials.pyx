"""A polynomial hash of a whole array."""

from libc.stdint cimport uint64_t

from families cimport polynomial, residue

import numpy as np


def evaluate(const uint64_t[::1] coefficients, const uint64_t[::1] words):
    values = np.empty(words.shape[0], np.uint64)
    cdef uint64_t[::1] out = values
    cdef Py_ssize_t row
    with nogil:
        for row in range(words.shape[0]):
            out[row] = polynomial(&coefficients[0], coefficients.shape[0], residue(words[row]))
    return values
