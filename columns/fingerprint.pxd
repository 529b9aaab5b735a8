# Fingerprint2011, the 64-bit hash of ZetaSketch and BigQuery. It is never 0, which stands for null.

from libc.stdint cimport uint8_t, uint64_t

from bits cimport load32, load64

cdef extern from *:
    """
    #define BSK_K0 0xA5B85C5E198ED849ULL
    #define BSK_K1 0x8D58AC26AFE12E47ULL
    #define BSK_K2 0xC47B6E9E3A970ED3ULL
    #define BSK_K3 0xC6A4A7935BD1E995ULL
    """
    const uint64_t K0 "BSK_K0"
    const uint64_t K1 "BSK_K1"
    const uint64_t K2 "BSK_K2"
    const uint64_t K3 "BSK_K3"

cdef struct Lanes:
    uint64_t first
    uint64_t second


cdef inline uint64_t _rotate(uint64_t word, int places) noexcept nogil:
    return (word >> places) | (word << (64 - places))


cdef inline uint64_t _fold(uint64_t word) noexcept nogil:
    return word ^ (word >> 47)


cdef inline uint64_t _join(uint64_t high, uint64_t low) noexcept nogil:
    return _fold((high ^ _fold((low ^ high) * K3)) * K3) * K3


cdef inline uint64_t hash_pair(uint64_t high, uint64_t low) noexcept nogil:
    cdef uint64_t joined = _join(high, low)
    return joined - 2 if joined < 2 else joined


cdef inline uint64_t _murmur_start(uint64_t size) noexcept nogil:
    return K0 ^ K1 ^ K2 ^ (size * K3)


cdef inline uint64_t _murmur_step(uint64_t state, uint64_t word) noexcept nogil:
    return (state ^ (_fold(word * K3) * K3)) * K3


cdef inline uint64_t _murmur_end(uint64_t state) noexcept nogil:
    return _fold(_fold(state) * K3)


cdef inline uint64_t _up_to_32(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t state = _murmur_start(size), tail
    cdef size_t word, rest = size & 7
    for word in range(size >> 3):
        state = _murmur_step(state, load64(data + 8 * word))
    if rest:
        # Overlapping loads gather the last bytes without a loop and without reading past the end.
        if size > 8:
            tail = load64(data + size - 8) >> (64 - 8 * rest)
        elif size >= 4:
            tail = load32(data) | (load32(data + size - 4) << (8 * (size - 4)))
        else:
            tail = (data[0] | (<uint64_t>data[size >> 1] << (8 * (size >> 1)))
                    | (<uint64_t>data[size - 1] << (8 * (size - 1))))
        state = (state ^ tail) * K3
    return _murmur_end(state)


cdef inline Lanes _half(uint64_t start, const uint8_t* middle, uint64_t last) noexcept nogil:
    cdef uint64_t partial = start + load64(middle)
    cdef uint64_t whole = partial + load64(middle + 8)
    cdef Lanes lanes
    lanes.first = whole + last
    lanes.second = (_rotate(start + last, 52) + _rotate(whole, 31)
                    + _rotate(start, 37) + _rotate(partial, 7))
    return lanes


cdef inline uint64_t _up_to_64(const uint8_t* data, size_t size) noexcept nogil:
    cdef const uint8_t* end = data + size
    cdef Lanes front = _half(
        load64(data) + (size + load64(end - 16)) * K0, data + 8, load64(data + 24))
    cdef Lanes back = _half(load64(data + 16) + load64(end - 32), end - 24, load64(end - 8))
    cdef uint64_t mixed = _fold((front.first + back.second) * K2 + (back.first + front.second) * K0)
    return _fold(mixed * K0 + front.second) * K2


cdef inline Lanes _block(const uint8_t* data, uint64_t first, uint64_t second) noexcept nogil:
    cdef uint64_t start = first + load64(data), last = load64(data + 24)
    cdef uint64_t whole = start + load64(data + 8) + load64(data + 16)
    cdef Lanes lanes
    lanes.first = whole + last
    lanes.second = _rotate(second + start + last, 51) + _rotate(whole, 23) + start
    return lanes


cdef inline uint64_t _over_64(const uint8_t* data, size_t size) noexcept nogil:
    cdef const uint8_t* end = data + size
    cdef uint64_t y = load64(end - 16) ^ K1
    cdef Lanes v = _block(end - 64, size, y)
    cdef Lanes w = _block(end - 32, size * K1, K0)
    cdef uint64_t z = (load64(end - 56) ^ K0) + _fold(v.second) * K1
    cdef uint64_t x = _rotate(z + load64(data), 39) * K1
    y = _rotate(y, 33) * K1
    while end - data > 64:
        x = (_rotate(x + y + v.first + load64(data + 16), 37) * K1) ^ w.second
        y = (_rotate(y + v.second + load64(data + 48), 42) * K1) ^ v.first
        z = _rotate(z ^ w.first, 33)
        v = _block(data, v.second * K1, x + w.first)
        w = _block(data + 32, z + w.second, y)
        x, z = z, x
        data += 64
    return _join(_join(v.first, w.first) + _fold(y) * K1 + z, _join(v.second, w.second) + x)


cdef inline uint64_t _any_size(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t body = (
        _up_to_32(data, size) if size <= 32
        else _up_to_64(data, size) if size <= 64
        else _over_64(data, size))
    return hash_pair(
        body + (load64(data + size - 8) if size > 8 else K0), load64(data) if size >= 8 else K0)


cdef inline uint64_t fingerprint(const uint8_t* data, size_t size) noexcept nogil:
    # Ids and names are mostly 9 to 15 bytes: two loads, in few enough steps to be inlined.
    if not 8 < size < 16:
        return _any_size(data, size)
    cdef uint64_t first = load64(data), last = load64(data + size - 8)
    cdef uint64_t state = _murmur_step(_murmur_start(size), first) ^ (last >> (128 - 8 * size))
    return hash_pair(_murmur_end(state * K3) + last, first)


cdef inline uint64_t fingerprint_word(uint64_t word) noexcept nogil:
    # The fingerprint of the word's eight little-endian bytes.
    return hash_pair(_murmur_end(_murmur_step(_murmur_start(8), word)) + K0, word)


# The same hashes for a block of rows, with a loop for each multiplication. A whole hash is so long
# a chain that the processor cannot overlap several, and one loop over it takes twice as long.

cdef inline void hash_pairs(uint64_t* highs, const uint64_t* lows, size_t rows) noexcept nogil:
    # Replaces each of `highs` by `hash_pair` of it and its low.
    cdef size_t row
    cdef uint64_t joined
    for row in range(rows):
        highs[row] ^= _fold((lows[row] ^ highs[row]) * K3)
    for row in range(rows):
        highs[row] = _fold(highs[row] * K3)
    for row in range(rows):
        joined = highs[row] * K3
        highs[row] = joined - 2 if joined < 2 else joined


cdef inline void fingerprint_words(const uint64_t* words, uint64_t* out,
                                   size_t rows) noexcept nogil:
    cdef size_t row
    for row in range(rows):
        out[row] = _fold(words[row] * K3)
    for row in range(rows):
        out[row] = _murmur_start(8) ^ (out[row] * K3)
    for row in range(rows):
        out[row] = _fold(out[row] * K3)
    for row in range(rows):
        out[row] = _fold(out[row] * K3) + K0
    hash_pairs(out, words, rows)


cdef inline void fingerprint_ids(const uint64_t* firsts, const uint64_t* lasts,
                                 const uint64_t* sizes, uint64_t* out, size_t rows) noexcept nogil:
    # For texts of 9 to 15 bytes, from the 8 that start each and the 8 that end it.
    cdef size_t row
    for row in range(rows):
        out[row] = _fold(firsts[row] * K3)
    for row in range(rows):
        out[row] = _murmur_start(<uint8_t>sizes[row]) ^ (out[row] * K3)
    for row in range(rows):
        out[row] = (out[row] * K3) ^ (lasts[row] >> (-8 * sizes[row] & 63))
    for row in range(rows):
        out[row] = _fold(out[row] * K3)
    for row in range(rows):
        out[row] = _fold(out[row] * K3) + lasts[row]
    hash_pairs(out, firsts, rows)


cdef inline void fingerprint_shorts(uint64_t* firsts, const uint64_t* lasts, const uint64_t* sizes,
                                    uint64_t* out, size_t rows) noexcept nogil:
    # The same for any texts under 16 bytes. No loop has a branch, so each takes several texts at a
    # time. It overwrites `firsts`.
    cdef size_t row
    cdef uint64_t start, rest, tail
    for row in range(rows):
        out[row] = _fold(firsts[row] * K3)
    for row in range(rows):
        out[row] *= K3
    for row in range(rows):
        start = _murmur_start(sizes[row])
        out[row] = _pick(sizes[row] >> 3 & 1, (start ^ out[row]) * K3, start)
    for row in range(rows):
        rest = 8 * (sizes[row] & 7)
        tail = _pick(sizes[row] >> 3 & 1, lasts[row], firsts[row] << (63 - rest) << 1)
        tail = tail >> (63 - rest) >> 1
        out[row] = _fold(_pick((rest + 63) >> 6, (out[row] ^ tail) * K3, out[row]))
    for row in range(rows):
        out[row] = _fold(out[row] * K3) + _pick((8 - sizes[row]) >> 63, lasts[row], K0)
        firsts[row] = _pick(sizes[row] >> 3 & 1, firsts[row], K0)
    hash_pairs(out, firsts, rows)


cdef inline uint64_t _pick(uint64_t whether, uint64_t yes, uint64_t no) noexcept nogil:
    # `whether` is 1 or 0. A compiler would make a branch of `if`.
    return no ^ ((yes ^ no) & -whether)
