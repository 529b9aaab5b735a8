"""Welford's update of a mean and a sum of squared deviations."""

from bits cimport WORTH_RELEASING_GIL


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

    def add(self, double number):
        self._add_all(&number, 1)

    def update(self, const double[::1] numbers):
        if numbers.shape[0] < WORTH_RELEASING_GIL:
            self._add_all(&numbers[0], numbers.shape[0])
        else:
            with nogil:
                self._add_all(&numbers[0], numbers.shape[0])
