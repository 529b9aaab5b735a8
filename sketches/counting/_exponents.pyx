"""Morris's coin flips. Each copy has an exponent, and a wait: the events until it next rises."""

from libc.math cimport exp, floor, log, log1p
from libc.stdint cimport uint64_t

from bits cimport WORTH_RELEASING_GIL, random_unit, scramble


cpdef uint64_t mix(uint64_t first, uint64_t second) noexcept nogil:
    return scramble(scramble(first + 0x9E3779B97F4A7C15ULL) + second)


cdef inline uint64_t _wait(uint64_t stream, uint64_t exponent, double log_base) noexcept nogil:
    # Geometric, and drawn from the exponent alone, so that batches of any size flip alike.
    cdef uint64_t coins = mix(stream, exponent)
    cdef double misses = floor(log(random_unit(&coins)) / log1p(-exp(-log_base * exponent)))
    return 1 + <uint64_t>min(misses, 1e19)


cdef void _advance(uint64_t[:, ::1] state, uint64_t events, double log_base,
                   uint64_t stream) noexcept nogil:
    cdef Py_ssize_t copy
    cdef uint64_t left
    for copy in range(state.shape[0]):
        left = events
        while left >= state[copy, 1]:
            left -= state[copy, 1]
            state[copy, 0] += 1
            state[copy, 1] = _wait(mix(stream, copy), state[copy, 0], log_base)
        state[copy, 1] -= left


def advance(uint64_t[:, ::1] state, uint64_t events, double log_base, uint64_t stream):
    if events < WORTH_RELEASING_GIL:
        _advance(state, events, log_base, stream)
        return
    with nogil:
        _advance(state, events, log_base, stream)


def merge(uint64_t[:, ::1] state, const uint64_t[:, ::1] other, double log_base, uint64_t stream,
          uint64_t coins):
    # The smaller counter's step from `level` stood for base**level events, so it raises the larger
    # with that many times one event's chance.
    cdef Py_ssize_t copy
    cdef uint64_t exponent, level
    if state.shape[0] != other.shape[0]:
        raise ValueError("the numbers of copies differ")
    for copy in range(state.shape[0]):
        exponent = max(state[copy, 0], other[copy, 0])
        for level in range(min(state[copy, 0], other[copy, 0])):
            exponent += random_unit(&coins) <= exp(-log_base * (exponent - level))
        if exponent != state[copy, 0]:
            state[copy, 0] = exponent
            state[copy, 1] = _wait(mix(stream, copy), exponent, log_base)
