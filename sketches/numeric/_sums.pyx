"""Adding doubles up with no rounding, in a bin for each power of two and of ten."""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from bits cimport WORTH_RELEASING_GIL, double_bits
from decimals cimport (
    BLOCK, MOST_PLACES, WHOLE, Decimals, digits_at, find_scales, from_bits, is_fraction, kept_if,
    most_places, power_of_ten, short_digits,
)
from vectors cimport vectorised

cdef enum:
    EXPONENTS = 2047
    UNIT = 1075  # the exponent at which a mantissa's last bit is 1
    LOW_BITS = 26
    SLICE_BITS = 50

cdef enum:  # as in sums.py
    ROUNDED = 1
    PLUS_INFINITY = 2
    MINUS_INFINITY = 4

cdef struct Bin:  # in two halves, which 2**36 numbers cannot overflow
    int64_t high, low

cdef struct Slices:  # of a block's fractions that are no decimals
    int64_t high, low
    int exponent  # that of the bin of `high`
    int64_t[BLOCK] taken

cdef struct Bins:
    Bin[MOST_PLACES + 1] tens
    Bin[EXPONENTS] twos
    int least, most, flags

cdef list POWERS = [int("1" + "0" * place) for place in range(MOST_PLACES + 1)]
cdef Bins ONE_NUMBER  # kept, as clearing the bins takes longer than adding a number
ONE_NUMBER.least = EXPONENTS


cdef inline void _put(Bin* bin, int64_t digits, int64_t count) noexcept nogil:
    bin.high += (digits >> LOW_BITS) * count
    bin.low += (digits & ((1 << LOW_BITS) - 1)) * count


cdef vectorised _find_digits(const double* numbers, Py_ssize_t size, Decimals* out) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(size):
        out.digits[row] = short_digits(numbers[row], out.scales[row])


cdef inline double _rounder(int exponent) noexcept nogil:
    # Added to a smaller number, it rounds that to this bin's unit, and its low bits count the units.
    return from_bits(<uint64_t>(2 * exponent + 1) << 51)


cdef vectorised _slice(const double* numbers, Py_ssize_t size, Slices* out) noexcept nogil:
    # Cuts each number into two integers, whose units the whole block shares (Rump, Ogita and
    # Oishi, 2008). One that is too small to be cut exactly is not taken.
    cdef double[BLOCK] scales, binary
    cdef Py_ssize_t row
    cdef int64_t largest = 0, high = 0, low = 0, taken
    cdef double number
    for row in range(size):
        scales[row] = power_of_ten(most_places(numbers[row]))
    for row in range(size):
        number = numbers[row]
        binary[row] = kept_if(number, is_fraction(number) & (short_digits(number, scales[row]) == 0))
        largest = max(largest, <int64_t>double_bits(fabs(binary[row])))
    out.exponent = max((largest >> 52) + 53 - SLICE_BITS, SLICE_BITS + 1)
    cdef double coarse = _rounder(out.exponent), fine = _rounder(out.exponent - SLICE_BITS)
    cdef double upper, rest, lower
    for row in range(size):
        upper = binary[row] + coarse
        rest = binary[row] - (upper - coarse)
        lower = rest + fine
        taken = (lower - fine == rest) & (binary[row] != 0)
        high += (double_bits(upper) - double_bits(coarse)) & -taken
        low += (double_bits(lower) - double_bits(fine)) & -taken
        out.taken[row] = taken
    out.high, out.low = high, low


cdef bint _add_measured(Bins* bins, const double* numbers, Py_ssize_t size) noexcept nogil:
    # Nine in ten measured numbers are no decimals. Those are added several at a time. Returns
    # whether most were.
    cdef Slices slices
    cdef double[BLOCK] others
    cdef Py_ssize_t row, left = 0
    _slice(numbers, size, &slices)
    for row in range(size):
        others[left] = numbers[row]
        left += 1 - slices.taken[row]
    if left < size:
        _put(&bins.twos[slices.exponent], slices.high, 1)
        _put(&bins.twos[slices.exponent - SLICE_BITS], slices.low, 1)
        bins.least = min(bins.least, slices.exponent - <int>SLICE_BITS)
        bins.most = max(bins.most, slices.exponent)
    _add(bins, others, NULL, left)
    return 2 * left < size


cdef void _add(Bins* bins, const double* numbers, const int64_t* counts,
               Py_ssize_t size) noexcept nogil:
    # Up to a block, a step at a time: a store to a bin that is still being found stalls all loads.
    cdef Decimals decimals
    cdef Bin* bin_of[BLOCK]
    cdef int64_t[BLOCK] digits_of
    cdef Py_ssize_t row
    cdef double number
    cdef int64_t mantissa, is_short
    cdef int exponent, least = bins.least, most = bins.most
    find_scales(numbers, size, &decimals)
    _find_digits(numbers, size, &decimals)
    for row in range(size):
        number = numbers[row]
        exponent = double_bits(number) << 1 >> 53
        if exponent == EXPONENTS:
            bins.flags |= PLUS_INFINITY if number > 0 else MINUS_INFINITY if number < 0 else 0
            number = 0
        if fabs(number) < WHOLE and number == <double><int64_t>number:
            bin_of[row], digits_of[row] = &bins.tens[0], <int64_t>number
            continue
        mantissa = double_bits(number) & ((<uint64_t>1 << 52) - 1) | <int64_t>(exponent > 0) << 52
        mantissa *= 1 + 2 * (<int64_t>double_bits(number) >> 63)
        # A tenth of measured numbers happen to be short, so a branch would be mispredicted.
        exponent, is_short = max(exponent, 1), -<int64_t>(double_bits(decimals.digits[row]) != 0)
        bin_of[row] = <Bin*>(<size_t>&bins.tens[decimals.places[row]] & is_short
                             | <size_t>&bins.twos[exponent] & ~is_short)
        digits_of[row] = <int64_t>decimals.digits[row] | mantissa & ~is_short
        least = min(least, <int>(exponent | EXPONENTS & is_short))
        most = max(most, <int>(exponent & ~is_short))
    bins.least, bins.most = least, most
    for row in range(size):
        _put(bin_of[row], digits_of[row], 1 if counts == NULL else counts[row])


cdef object _take(Bin* bin):
    total = (<object>bin.high << LOW_BITS) + bin.low
    bin.high = bin.low = 0
    return total


cdef tuple _drain(Bins* bins):
    cdef int at, places = 0, flags = bins.flags
    numerator, denominator = 0, 1
    for at in range(MOST_PLACES + 1):
        if bins.tens[at].high or bins.tens[at].low:
            numerator = numerator * POWERS[at - places] + _take(&bins.tens[at])
            places, denominator = at, POWERS[at]
    if bins.most:
        flags |= ROUNDED
        shift, binary = <object>max(UNIT - bins.least, 0), 0
        for at in range(bins.least, bins.most + 1):
            if bins.twos[at].high or bins.twos[at].low:
                binary += _take(&bins.twos[at]) << (at - UNIT + shift)
        numerator, denominator = (numerator << shift) + binary * denominator, denominator << shift
    bins.least, bins.most, bins.flags = EXPONENTS, 0, 0
    return numerator, denominator, flags


def total_of(double number):
    _add(&ONE_NUMBER, &number, NULL, 1)
    return _drain(&ONE_NUMBER)


def add_up(const double[::1] numbers, const int64_t[::1] bounds, const int64_t[::1] counts):
    cdef Bins bins
    cdef Py_ssize_t run, size = numbers.shape[0]
    cdef bint counted = counts is not None
    cdef list totals = []
    if counted and counts.shape[0] != size:
        raise ValueError("there must be one count a number")
    memset(&bins, 0, sizeof(Bins))
    bins.least = EXPONENTS
    for run in range(bounds.shape[0] - 1):
        if not 0 <= bounds[run] <= bounds[run + 1] <= size:
            raise ValueError("the bounds must ascend within the numbers")
        if bounds[run + 1] - bounds[run] < WORTH_RELEASING_GIL:
            _add_run(&bins, numbers, counts, counted, bounds[run], bounds[run + 1])
        else:
            with nogil:
                _add_run(&bins, numbers, counts, counted, bounds[run], bounds[run + 1])
        totals.append(_drain(&bins))
    return totals


cdef void _add_run(
    Bins* bins,
    const double[::1] numbers,
    const int64_t[::1] counts,
    bint counted,
    Py_ssize_t start,
    Py_ssize_t stop,
) noexcept nogil:
    cdef Py_ssize_t size
    cdef bint measured = True
    while start < stop:
        size = min(stop - start, <Py_ssize_t>BLOCK)
        if counted:
            _add(bins, &numbers[start], &counts[start], size)
        elif _add_block(bins, &numbers[start], size):
            pass
        elif measured:
            measured = _add_measured(bins, &numbers[start], size)
        else:
            _add(bins, &numbers[start], NULL, size)
        start += size


cdef bint _add_block(Bins* bins, const double* numbers, Py_ssize_t size) noexcept nogil:
    # Adds them if all have as few places as the first ones, as counts and prices do.
    cdef Py_ssize_t row
    cdef int places = 0
    cdef int64_t total = 0
    cdef double number, digits, scale = 1
    for row in range(min(size, 8)):
        while fabs(numbers[row] - digits_at(numbers[row], scale) / scale) > 0:
            places, scale = places + 2, 100 * scale
            if places > 6:
                return False
    for row in range(size):
        number = numbers[row] if numbers[row] == numbers[row] else 0
        digits = digits_at(number, scale)
        if not fabs(digits) < 1e14 or (digits / scale if places else digits) != number:
            return False
        total += <int64_t>digits
    _put(&bins.tens[places], total, 1)
    return True
