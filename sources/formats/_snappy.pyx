"""Unpacking raw Snappy, as Parquet's pages hold it.

A column of numbers or ids packs into elements of a few bytes, and the place of each is known only
once the last is read. So two pages are unpacked side by side, and with no branch on the kind of an
element. That takes about a third of the time of Arrow's Snappy.
"""

from libc.stdint cimport int16_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from bits cimport load32

import pyarrow as pa

cdef enum:  # the low two bits of an element's first byte, its tag
    LITERAL = 0
    NEAR_COPY = 1
    COPY = 2

cdef enum:
    SHORT = 16  # An element of up to so many bytes is moved as if it had that many.

cdef struct Tag:
    uint32_t offset_mask  # for the bytes after a copy's tag
    int16_t gap  # with those bytes, the offset less the length; negative unless it is a short copy
    uint8_t copy_length
    uint8_t literal_length

cdef struct Stream:
    const uint8_t* at
    const uint8_t* end
    uint8_t* start
    uint8_t* out
    uint8_t* stop  # there is room for SHORT more bytes

cdef Tag[256] TAGS


cdef Tag _describe(int tag) noexcept:
    cdef int kind = tag & 3, length = (tag >> 2) + 1
    if kind == NEAR_COPY:
        length = (tag >> 2 & 7) + 4
        return Tag(0xFF, (tag >> 5 << 8) - length, length, 0)
    if length <= SHORT and kind == COPY:
        return Tag(0xFFFF, -length, length, 0)
    return Tag(0, -1, 0, length if kind == LITERAL else 0)


for _tag in range(256):
    TAGS[_tag] = _describe(_tag)


cdef inline void _move_short(uint8_t* out, const uint8_t* source) noexcept nogil:
    cdef uint8_t[SHORT] held  # since the two may overlap
    memcpy(held, source, SHORT)
    memcpy(out, held, SHORT)


cdef inline bint _short_step(Stream* stream) noexcept nogil:
    # Takes a literal, if one is next, and then a copy. False at an element that is not so, or is
    # not short. The caller has made sure of room on both sides.
    cdef int64_t tag = stream.at[0], length = TAGS[tag].literal_length, gap
    if length > SHORT:
        return False
    _move_short(stream.out, stream.at + 1)
    stream.out += length
    stream.at += (tag >> 2) + 2 & ((tag & 3) - 1) >> 63
    tag = stream.at[0]
    length = TAGS[tag].copy_length
    gap = <int64_t>(load32(stream.at + 1) & TAGS[tag].offset_mask) + TAGS[tag].gap
    if gap < 0 or gap + length > stream.out - stream.start:
        return False
    _move_short(stream.out, stream.out - (gap + length))
    stream.at, stream.out = stream.at + (tag & 3) + 1, stream.out + length
    return True


cdef inline Py_ssize_t _room(const Stream* stream) noexcept nogil:
    # How many short steps can be taken without passing either end.
    return min(stream.end - stream.at, stream.stop - stream.out) >> 5


cdef inline bint _any_element(Stream* stream) noexcept nogil:
    # Takes the next element. False if there is none, or it is damaged.
    cdef const uint8_t* at = stream.at + 1
    cdef uint8_t* out = stream.out
    cdef int64_t kind, length, extra, number = 0, place
    if at > stream.end:
        return False
    kind, length = stream.at[0] & 3, (stream.at[0] >> 2) + 1
    extra = max(length - 60, 0) if kind == LITERAL else 1 << kind >> 1
    if extra > stream.end - at:
        return False
    if stream.end - at >= 4:
        number = load32(at) & ((1ULL << 8 * extra) - 1)
    else:
        memcpy(&number, at, extra)
    at += extra
    if kind == LITERAL:
        length = number + 1 if extra else length
        if length > min(stream.end - at, stream.stop - out):
            return False
        memcpy(out, at, length)
        at += length
    else:
        if kind == NEAR_COPY:
            length, number = (stream.at[0] >> 2 & 7) + 4, number | stream.at[0] >> 5 << 8
        if not 0 < number <= out - stream.start or length > stream.stop - out:
            return False
        place = 0
        while place < length:
            _move_short(out + place, out + place - number)
            place += min(number, SHORT)
            if number < SHORT:  # what repeats every n bytes also repeats every 2n
                number *= 2
    stream.at, stream.out = at, out + length
    return True


cdef bint _finish(Stream stream) noexcept nogil:
    cdef Py_ssize_t room
    while stream.at < stream.end:
        room = _room(&stream)
        while room and _short_step(&stream):
            room -= 1
        if not _any_element(&stream):
            return False
    return stream.out == stream.stop


cdef bint _finish_both(Stream one, Stream other) noexcept nogil:
    cdef Py_ssize_t room
    while room := min(_room(&one), _room(&other)):
        for _ in range(room):
            if not _short_step(&one):
                if not _any_element(&one):
                    return False
                break
            if not _short_step(&other):
                if not _any_element(&other):
                    return False
                break
    return _finish(one) and _finish(other)


cdef Stream _open(const uint8_t[::1] data, Py_ssize_t size, uint8_t* out) except *:
    # The data starts with its unpacked size, seven bits to a byte.
    cdef uint64_t stated = 0
    cdef Py_ssize_t at
    for at in range(min(data.shape[0], 5)):
        stated |= <uint64_t>(data[at] & 0x7F) << 7 * at
        if data[at] < 0x80:
            if stated != <uint64_t>size:
                break
            return Stream(&data[at] + 1, &data[0] + data.shape[0], out, out, out + size)
    raise ValueError("a page has the wrong size")


def decompress(list pages):
    cdef Py_ssize_t count = len(pages), page, size
    cdef Stream* streams = <Stream*>malloc(count * sizeof(Stream) + 1)
    cdef bint whole = True
    if streams == NULL:
        raise MemoryError()
    unpacked = []
    try:
        for page, (data, size) in enumerate(pages):
            buffer = pa.allocate_buffer(size + SHORT)
            streams[page] = _open(data, size, <uint8_t*><size_t>buffer.address)
            unpacked.append(memoryview(buffer).cast("B")[:size])
        with nogil:
            for page in range(0, count - 1, 2):
                whole &= _finish_both(streams[page], streams[page + 1])
            if count & 1:
                whole &= _finish(streams[count - 1])
    finally:
        free(streams)
    if not whole:
        raise ValueError("a page's Snappy is damaged")
    return unpacked
