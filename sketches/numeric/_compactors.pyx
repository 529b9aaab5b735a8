"""KLL's levels. A number on level h stands for 2**h of the stream's.

A full level is sorted, and every second number moves up. Only the top `depth` levels are kept; a
sampler stands in for those below, and picks one number from each block of 2**bottom.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy, memset

from bits cimport (
    WORTH_RELEASING_GIL, double_bits, leading_zeros, random_unit, random_word, scramble
)

import numpy as np

cdef enum:
    SHORT_RUN = 16

cdef struct Level:
    double* numbers
    Py_ssize_t size, room, capacity


cdef inline double _weight(int level) noexcept nogil:
    # 2**level, without a call; a level can pass 63 only in a forged sketch.
    return <double>(1ULL << (level >> 1 & 63)) * <double>(1ULL << ((level + 1) >> 1 & 63))


cdef int _compare(const void* one, const void* other) noexcept nogil:
    cdef double ours = (<const double*>one)[0], theirs = (<const double*>other)[0]
    return (ours > theirs) - (ours < theirs)


cdef inline void _insertion_sort(double* numbers, Py_ssize_t size) noexcept nogil:
    # Each number sinks all the way down: more steps than stopping early, but none is a branch.
    cdef Py_ssize_t at, place
    cdef double number, below
    for at in range(1, size):
        number = numbers[at]
        for place in range(at, 0, -1):
            below = numbers[place - 1]
            numbers[place] = below if below > number else number
            number = number if number < below else below
        numbers[0] = number


cdef inline Py_ssize_t _partition(double* numbers, Py_ssize_t size, double pivot,
                                  bint inclusive) noexcept nogil:
    # Moves the numbers below the pivot to the front, without a branch, and counts them.
    cdef Py_ssize_t at, front = 0
    cdef double number
    for at in range(size):
        number = numbers[at]
        numbers[at] = numbers[front]
        numbers[front] = number
        front += number <= pivot if inclusive else number < pivot
    return front


cdef void _quicksort(double* numbers, Py_ssize_t size, int depth) noexcept nogil:
    cdef Py_ssize_t front
    cdef double first, second, pivot
    while size > SHORT_RUN:
        if depth == 0:  # the pivots have been poor
            qsort(numbers, size, sizeof(double), _compare)
            return
        depth -= 1
        first, second = numbers[size // 4], numbers[size // 2]
        pivot = max(min(first, second), min(max(first, second), numbers[size - size // 4]))
        front = _partition(numbers, size, pivot, False)
        if front:
            _quicksort(numbers, front, depth)
        else:  # the pivot is the least, so its copies are in place once they are at the front
            front = _partition(numbers, size, pivot, True)
        numbers += front
        size -= front
    _insertion_sort(numbers, size)


cdef void _sort(double* numbers, Py_ssize_t size) noexcept nogil:
    # Levels above the bottom are usually sorted already.
    cdef Py_ssize_t at = 1
    while at < size and numbers[at - 1] <= numbers[at]:
        at += 1
    if at < size:
        _quicksort(numbers, size, 2 * (64 - leading_zeros(size)))


cdef uint64_t _digest(const double* numbers, Py_ssize_t size) noexcept nogil:
    cdef uint64_t digest = size
    cdef Py_ssize_t at
    for at in range(size):
        digest = (digest ^ (digest >> 32)) * 0x9E3779B97F4A7C15ULL + double_bits(numbers[at])
    return scramble(digest)


cdef int _reserve(Level* level, Py_ssize_t more) except -1 nogil:
    cdef Py_ssize_t room = (level.size + more) * 3 // 2
    cdef void* numbers
    if level.size + more > level.room:
        numbers = realloc(level.numbers, room * sizeof(double))
        if numbers == NULL:
            raise MemoryError()
        level.numbers, level.room = <double*>numbers, room
    return 0


cdef class Compactors:
    cdef Level* _levels
    cdef Py_ssize_t _k, _size, _capacity
    cdef int _depth
    cdef readonly int height, bottom
    cdef public uint64_t coins
    cdef public double variance, sampled, sampled_weight, next_pick

    def __cinit__(self, Py_ssize_t k, int depth, uint64_t seed):
        self._k, self._depth, self.coins = k, depth, scramble(seed)
        self._add_level()

    def __dealloc__(self):
        cdef int level
        for level in range(self.height):
            free(self._levels[level].numbers)
        free(self._levels)

    cdef int _add_level(self) except -1 nogil:
        cdef void* levels = realloc(self._levels, (self.height + 1) * sizeof(Level))
        cdef Py_ssize_t capacity = self._k
        cdef int level
        if levels == NULL:
            raise MemoryError()
        self._levels = <Level*>levels
        memset(self._levels + self.height, 0, sizeof(Level))
        self.height += 1
        self._capacity = 0
        for level in range(self.height - 1, max(0, self.height - self._depth) - 1, -1):
            self._levels[level].capacity = capacity + (capacity & 1)
            self._capacity += self._levels[level].capacity
            capacity = (2 * capacity + 2) // 3
        return 0

    cdef inline int _push(self, int level, double number) except -1 nogil:
        cdef Level* target = self._levels + level
        _reserve(target, 1)
        target.numbers[target.size] = number
        target.size += 1
        self._size += 1
        return 0

    cdef int _compact(self, int level) except -1 nogil:
        if level + 1 == self.height:
            self._add_level()
        cdef Level* source = self._levels + level
        cdef Level* target = source + 1
        cdef Py_ssize_t odd = source.size & 1, pairs = source.size // 2, pair, place, moved
        cdef double ours, theirs
        _reserve(target, pairs)
        # Stirring the data into the coins keeps shards independent though they share a seed. Shards
        # full of ties may differ only in their order, so this comes before the sort.
        if level == self.bottom:
            self.coins ^= _digest(source.numbers, source.size)
        _sort(source.numbers, source.size)
        cdef double* chosen = source.numbers + odd + (random_word(&self.coins) & 1)
        # Merges from the back, which keeps a sorted level sorted.
        place, pair = target.size, pairs
        while place and pair:
            ours, theirs = target.numbers[place - 1], chosen[2 * pair - 2]
            target.numbers[place + pair - 1] = ours if ours > theirs else theirs
            moved = ours > theirs
            place -= moved
            pair -= 1 - moved
        for place in range(pair):
            target.numbers[place] = chosen[2 * place]
        target.size += pairs
        source.size = odd
        self._size -= pairs
        self.variance += _weight(level) * _weight(level)
        return 0

    cdef int _sample(self, double number, double weight) except -1 nogil:
        # Keeps each number of the current block with a chance in proportion to its weight.
        cdef double part, block = _weight(self.bottom)
        while weight:
            part = min(weight, block - self.sampled_weight)
            weight -= part
            self.sampled_weight += part
            if random_unit(&self.coins) * self.sampled_weight <= part:
                self.sampled = number
            if self.sampled_weight == block:
                self._end_block()
        self._draw_next_pick()
        return 0

    cdef inline void _draw_next_pick(self) noexcept nogil:
        # The block's j-th number replaces the pick with chance 1 / j; this skips to the next one.
        cdef double skipped = self.sampled_weight / random_unit(&self.coins)
        self.next_pick = (<double><int64_t>skipped if skipped < 2.0 ** 53 else skipped) + 1

    cdef inline int _end_block(self) except -1 nogil:
        self._push(self.bottom, self.sampled)
        self.variance += self.sampled_weight * self.sampled_weight / 4
        self.sampled_weight, self.next_pick = 0, 1
        return 0

    cdef int _settle(self) except -1 nogil:
        cdef int level
        cdef Py_ssize_t at
        cdef Level dropped
        while True:
            if self.height - self.bottom > self._depth:
                dropped = self._levels[self.bottom]
                memset(self._levels + self.bottom, 0, sizeof(Level))
                self._size -= dropped.size
                self.bottom += 1
                self.next_pick = max(self.next_pick, 1)
                for at in range(dropped.size):
                    self._sample(dropped.numbers[at], _weight(self.bottom - 1))
                free(dropped.numbers)
            elif self._size >= self._capacity:
                level = self.bottom
                while self._levels[level].size < self._levels[level].capacity:
                    level += 1
                self._compact(level)
            else:
                return 0

    cdef int _add_all(self, const double* numbers, Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t row
        cdef double number, block = _weight(self.bottom)
        for row in range(size):
            number = numbers[row] + 0.0  # -0.0 becomes 0.0
            if number != number:
                continue
            if self.bottom == 0:
                self._push(0, number)
            else:
                self.sampled_weight += 1
                if self.sampled_weight >= self.next_pick:
                    self.sampled = number
                    self._draw_next_pick()
                if self.sampled_weight < block:
                    continue
                self._end_block()
            if self._size >= self._capacity:
                self._settle()
                block = _weight(self.bottom)
        return 0

    cdef inline uint32_t _mark(self) noexcept nogil:
        # The low half of the coins tells shards apart, once any have been flipped.
        return <uint32_t>self.coins if self.variance else 0

    def add(self, double number):
        self._add_all(&number, 1)

    def update(self, const double[::1] numbers):
        if numbers.shape[0] < WORTH_RELEASING_GIL:
            self._add_all(&numbers[0], numbers.shape[0])
        else:
            with nogil:
                self._add_all(&numbers[0], numbers.shape[0])

    cdef inline int _put(self, int level, double number) except -1 nogil:
        if level < self.bottom:
            return self._sample(number + 0.0, _weight(level))
        return self._push(level, number + 0.0)

    def update_sorted(self, const double[::1] numbers, const int64_t[::1] ends):
        # Sorted numbers are one large level. Compacting it again and again only doubles the stride
        # through them, and stops while there are still k, as compactions one by one would.
        cdef Py_ssize_t size = numbers.shape[0], run = 0
        if not size:
            return
        if ends is not None and ends.shape[0] != size:
            raise ValueError("there must be one end a number")
        cdef int64_t left = size if ends is None else ends[size - 1], place = 0, stride = 1
        cdef int level = 0
        self.reach(max(1, int(left // self._k).bit_length()))
        self.coins ^= _digest(&numbers[size // 2], min(size - size // 2, 256)) + left
        while left:
            if left & 1 or left < 2 * self._k:
                while ends is not None and ends[run] <= place:
                    run += 1
                self._put(level, numbers[place if ends is None else run])
                place, left = place + stride, left - 1
            else:
                place += stride * <int64_t>(random_word(&self.coins) & 1)
                self.variance += _weight(level) * _weight(level)
                stride, left, level = 2 * stride, left // 2, level + 1
        self._settle()

    def merge(self, Compactors other not None):
        cdef int level
        cdef Py_ssize_t at
        # Copies of one shard flip the same coins, so their errors add up and do not cancel. The
        # greatest mark is kept, so one shard's copies are noticed, and stand for those of the rest.
        cdef uint32_t mark = max(self._mark(), other._mark())
        if self._mark() == other._mark():
            self.variance += 2 * sqrt(self.variance * other.variance)
        self.coins = scramble(self.coins) + other.coins
        self.variance += other.variance + other.sampled_weight * other.sampled_weight / 4
        self.reach(other.height)
        for level in range(other.bottom, other.height):
            for at in range(other._levels[level].size):
                self._put(level, other._levels[level].numbers[at])
        if other.sampled_weight:
            self._sample(other.sampled, other.sampled_weight)
        self._settle()
        if mark:
            self.coins = self.coins >> 32 << 32 | mark

    def absorb(self, int level, const double[::1] numbers):
        cdef Py_ssize_t at
        self.reach(level + 1)
        for at in range(numbers.shape[0]):
            self._put(level, numbers[at])
        self._settle()

    def reach(self, int height):
        while self.height < height:
            self._add_level()
            self._settle()

    def load(self, int level, const double[::1] numbers):
        cdef Py_ssize_t at
        if not self.bottom <= level < self.height:
            raise ValueError("it has numbers on a level that is not kept")
        if self._size + numbers.shape[0] >= self._capacity:
            raise ValueError("it has too many numbers")
        _reserve(self._levels + level, numbers.shape[0])
        for at in range(numbers.shape[0]):
            if numbers[at] != numbers[at]:
                raise ValueError("it holds a NaN")
            self._push(level, numbers[at])

    def ranked(self):
        # Each level is sorted and merged from the back into those below it, which are shorter.
        cdef Py_ssize_t done = self.sampled_weight > 0, place, left, size = self._size + done
        numbers, ranks = np.empty(size), np.empty(size)
        if not size:
            return numbers, ranks
        cdef double[::1] out = numbers, weights = ranks, scratch = np.empty(size)
        cdef double weight, ours, theirs
        cdef bint moved
        cdef int level
        out[0], weights[0] = self.sampled, self.sampled_weight
        for level in range(self.bottom, self.height):
            place, left, weight = done, self._levels[level].size, _weight(level)
            if left:
                memcpy(&scratch[0], self._levels[level].numbers, left * sizeof(double))
                _sort(&scratch[0], left)
            done += left
            while place and left:
                ours, theirs = out[place - 1], scratch[left - 1]
                moved = ours > theirs
                out[place + left - 1] = ours if moved else theirs
                weights[place + left - 1] = weights[place - 1] if moved else weight
                place, left = place - moved, left - 1 + moved
            for place in range(left):
                out[place], weights[place] = scratch[place], weight
        for place in range(1, size):
            weights[place] += weights[place - 1]
        return numbers, ranks

    def levels(self):
        cdef double[::1] out
        levels = []
        for level in range(self.bottom, self.height):
            levels.append(np.empty(self._levels[level].size))
            if self._levels[level].size:
                out = levels[len(levels) - 1]
                memcpy(&out[0], self._levels[level].numbers, out.shape[0] * sizeof(double))
        return levels
