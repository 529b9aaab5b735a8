"""Which edges of a stream a matcher keeps. An edge is a row of two vertex numbers."""

from libc.stdint cimport int32_t, uint8_t

import numpy as np

cdef enum:
    KEPT_PER_VERTEX = 4
    HUB = -1


def match_greedily(const int32_t[:, ::1] ends, uint8_t[::1] taken, int32_t[:, ::1] matched):
    cdef Py_ssize_t row, size = 0
    cdef int32_t source, target
    with nogil:
        for row in range(ends.shape[0]):
            source, target = ends[row, 0], ends[row, 1]
            if source != target and not (taken[source] | taken[target]):
                taken[source] = taken[target] = 1
                matched[size, 0], matched[size, 1] = source, target
                size += 1
    return size


def sift(const int32_t[:, ::1] ends, const int32_t[:, ::1] covers, uint8_t[::1] degrees):
    cdef Py_ssize_t row, cover
    cdef int32_t source, target, ours, theirs
    cdef bint missed
    all_misses, all_kept = np.zeros(ends.shape[0], np.int32), np.zeros(ends.shape[0], np.uint8)
    cdef int32_t[::1] misses = all_misses
    cdef uint8_t[::1] kept = all_kept
    with nogil:
        for row in range(ends.shape[0]):
            source, target = ends[row, 0], ends[row, 1]
            if source == target:
                continue
            missed = True
            for cover in range(covers.shape[1]):
                ours, theirs = covers[source, cover], covers[target, cover]
                missed = (ours != theirs) & (ours != HUB) & (theirs != HUB)
                misses[row] += missed
            if missed and (
                min(degrees[source], degrees[target]) == 0
                or max(degrees[source], degrees[target]) < KEPT_PER_VERTEX
            ):
                kept[row] = 1
                degrees[source] += degrees[source] < KEPT_PER_VERTEX
                degrees[target] += degrees[target] < KEPT_PER_VERTEX
    return all_misses, all_kept.view(np.bool_)
