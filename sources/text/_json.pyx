"""How deeply a line of JSON is nested, which Python's parser must not find out by recursing."""

from libc.stdint cimport uint8_t

cdef enum:
    QUOTE = 34
    BACKSLASH = 92


def nesting_of(bytes line):
    cdef Py_ssize_t depth = 0, deepest = 0
    cdef bint in_string = False, escaped = False
    cdef uint8_t byte
    for byte in line:
        if in_string:
            in_string, escaped = escaped or byte != QUOTE, not escaped and byte == BACKSLASH
        elif byte == QUOTE:
            in_string = True
        elif byte in b"{[":
            depth += 1
            deepest = max(deepest, depth)
        elif byte in b"}]" and depth:
            depth -= 1
    return deepest
