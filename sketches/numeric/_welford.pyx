"""Welford's update of a mean and a sum of squared deviations."""

from libc.stdint cimport int64_t

from bits cimport WORTH_RELEASING_GIL

cdef enum:
    BLOCK = 1024
    LANES = 8  # separate sums, which need not wait for one another


cdef inline double _sum(const double* lanes) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += lanes[lane]
    return total


cdef class Welford:
    cdef public double count, origin, mean, squares

    cdef void _add_all(self, const double* numbers, Py_ssize_t size) noexcept nogil:
        cdef double count = self.count, origin = self.origin
        cdef double mean = self.mean, squares = self.squares, number, deviation
        cdef Py_ssize_t row
        for row in range(size):
            number = numbers[row] + 0.0  # -0.0 becomes 0.0
            if number != number:
                continue
            if count == 0:
                origin = number
            count += 1
            number -= origin
            deviation = number - mean
            mean += deviation * (1 / count)  # the division need not wait for the previous row
            squares += deviation * (number - mean)
        self.count, self.origin, self.mean, self.squares = count, origin, mean, squares

    cdef void _join(self, double count, double origin, double mean, double squares) noexcept nogil:
        cdef double gap, fraction
        if self.count == 0:
            self.origin, self.mean, self.squares = origin, mean, squares
        elif count:
            gap = (origin - self.origin) + (mean - self.mean)
            fraction = count / (self.count + count)
            self.mean += gap * fraction
            self.squares += squares + gap * gap * self.count * fraction
        self.count += count

    cdef void _add_block(self, const double* numbers) noexcept nogil:
        # Two passes: for the block's mean, and then for the deviations from it.
        cdef double[LANES] sums, squares
        cdef double origin = numbers[0] + 0.0, mean, deviation
        cdef int row, lane
        for lane in range(LANES):
            sums[lane] = squares[lane] = 0
        for row in range(BLOCK // LANES):
            for lane in range(LANES):
                sums[lane] += numbers[LANES * row + lane] - origin
        mean = _sum(sums) / <double>BLOCK
        if mean - mean != 0:  # there is a NaN or an infinity
            self._add_all(numbers, BLOCK)
            return
        for row in range(BLOCK // LANES):
            for lane in range(LANES):
                deviation = numbers[LANES * row + lane] - origin - mean
                squares[lane] += deviation * deviation
        self._join(BLOCK, origin, mean, _sum(squares))

    def update_in_blocks(self, const double[::1] numbers):
        cdef Py_ssize_t block, blocks = numbers.shape[0] // BLOCK
        with nogil:
            for block in range(blocks):
                self._add_block(&numbers[block * BLOCK])
            self._add_all(&numbers[0] + blocks * BLOCK, numbers.shape[0] - blocks * BLOCK)

    def update_counted(self, const double[::1] numbers, const int64_t[::1] counts):
        cdef Py_ssize_t at, commonest = 0
        cdef double count = 0, mean = 0, squares = 0, origin, deviation
        if counts.shape[0] != numbers.shape[0] or not counts.shape[0]:
            raise ValueError("there must be numbers, and one count a number")
        for at in range(counts.shape[0]):
            commonest = at if counts[at] > counts[commonest] else commonest
        origin = numbers[commonest] + 0.0
        for at in range(counts.shape[0]):
            count += counts[at]
            mean += (numbers[at] - origin) * counts[at]
        mean /= count
        for at in range(counts.shape[0]):
            deviation = numbers[at] - origin - mean
            squares += deviation * deviation * counts[at]
        self._join(count, origin, mean, squares)

    def join(self, double count, double origin, double mean, double squares):
        self._join(count, origin, mean, squares)

    def add(self, double number):
        self._add_all(&number, 1)

    def update(self, const double[::1] numbers):
        if numbers.shape[0] < WORTH_RELEASING_GIL:
            self._add_all(&numbers[0], numbers.shape[0])
        else:
            with nogil:
                self._add_all(&numbers[0], numbers.shape[0])
