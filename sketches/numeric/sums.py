"""The sum of a stream, with no rounding, so that every order of adding and merging agrees.

A float of up to 15 digits counts as the decimal that it prints as, since that is what a text file
had: 0.1 and 0.2 make 0.3. Any other float counts as its binary value, as in ``math.fsum``, and the
answer is then the float nearest to the sum. That includes a fraction from 10**13, which may have
lost its cents. Memory grows with the sum's digits.
"""

import decimal
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, Self

import numpy as np

from ...columns import values
from ...columns.arrays import Integers, string_buffers
from ...columns.batch import Batch
from ...columns.type_names import TYPE_CODES
from ..core.envelope import Reader, Writer, require
from ..core.errors import MergeError
from ..core.estimate import tidy
from ..core.sketch import Sketch, count_runs
from ._sums import add_up, total_of

Total = tuple[int, int, int]
"""A numerator, a denominator, and flags that say what went in."""
ROUNDED, PLUS_INFINITY, MINUS_INFINITY, DECIMALS = 1, 2, 4, 8
ZERO: Total = (0, 1, 0)
_LARGEST_EXPONENT = 4000
"""A decimal past it, whose digits could fill the memory, counts as its nearest float."""


class ExactSum(Sketch):
    """Keeps the sum of some numbers.

    Args:
        mean: whether ``answer`` divides the sum by the number of values.

    Example:
        >>> total = ExactSum()
        >>> total.update([0.1, 0.2, None])
        >>> total.answer()
        0.3
    """

    __slots__ = ("_total", "mean")
    _KIND = b"SUMS"
    _PARAMETERS = ("mean",)
    _ORDER_FREE = _COPIES_BY_MERGING = _TAKES_RUNS = True

    def __init__(self, *, mean: bool = False) -> None:
        super().__init__()
        self.mean, self._total = bool(mean), ZERO

    def add(self, value: Any) -> None:
        number = values.as_number(value)
        if number is None:
            raise _not_a_number(value)
        if number == number:
            self._total = plus(self._total, total_of_value(value))
        else:
            self.nulls += 1
        self.rows += 1

    def answer(self) -> Any:
        """Returns an int if the sum is whole, else a float or a ``Decimal``; None for no data."""
        if not (count := self.rows - self.nulls):
            return None
        return mean_of(self._total, count) if self.mean else sum_of(self._total)

    def _absorb(self, batch: Batch) -> None:
        self._absorb_runs([self], batch, np.array([0, batch.size], np.int64))

    def _absorb_runs(self, sketches: Sequence[Self], batch: Batch, bounds: Integers) -> None:
        if (row := batch.first_non_number()) is not None:
            raise _not_a_number(batch.value(row))
        for sketch, total in zip(sketches, totals_of(batch, bounds), strict=True):
            sketch._total = plus(sketch._total, total)
        count_runs(sketches, batch, bounds)

    def _check_same(self, parameter: str, other: Sketch) -> None:
        if self.mean != getattr(other, parameter):
            raise MergeError("cannot merge a mean with a sum")

    def _merge(self, other: Self) -> None:
        self._total = plus(self._total, other._total)

    def _version(self) -> int:
        return 3

    def _write(self, writer: Writer) -> None:
        write_total(writer, self._total)

    def _read(self, reader: Reader) -> None:
        self._total = read_total(reader)
        require(self.rows > self.nulls or self._total == ZERO, "it has a sum but no numbers")


def plus(ours: Total, theirs: Total) -> Total:
    common = math.lcm(ours[1], theirs[1])
    numerator = ours[0] * (common // ours[1]) + theirs[0] * (common // theirs[1])
    return numerator, common, ours[2] | theirs[2]


def total_of_value(value: Any) -> Total:
    """Returns the total of one number."""
    if isinstance(value, Decimal):
        if value.is_finite() and abs(value.adjusted()) < _LARGEST_EXPONENT:
            return *value.as_integer_ratio(), DECIMALS
        return plus(total_of(float(value)), (0, 1, DECIMALS))
    number: Any = value if isinstance(value, np.floating) else values.as_number(value)
    exact = isinstance(value, int) or type(number) is int
    return (int(number), 1, 0) if exact else total_of(number)


def totals_of(
    batch: Batch, bounds: Integers | None = None, counts: Integers | None = None
) -> list[Total]:
    """Returns the total of the numbers in each run of a batch. Other values are skipped.

    Args:
        batch: the values.
        bounds: where each run starts, and where the last one stops; by default there is one.
        counts: how many times each value is taken; by default, once.
    """
    bounds = np.array([0, batch.size], np.int64) if bounds is None else bounds
    numbers, (_, least, most) = batch.numbers, batch.span
    only = batch.only_type
    if only == "float" or (only == "integer" and max(-least, most) < 2**53):
        return add_up(numbers, bounds, counts)
    is_decimal = batch.each_type == TYPE_CODES["decimal"]
    long = (batch.each_type != TYPE_CODES["float"]) & (np.abs(numbers) >= 2**53)
    long |= is_decimal & (batch.has_long_decimals() | (np.abs(numbers) >= 1e13))
    totals = add_up(np.where(long, np.nan, numbers), bounds, counts)
    for run in np.flatnonzero(np.diff(np.flatnonzero(is_decimal).searchsorted(bounds))).tolist():
        totals[run] = plus(totals[run], (0, 1, DECIMALS))
    for run, total in _long_totals(batch, np.flatnonzero(long), bounds, counts):
        totals[run] = plus(totals[run], total)
    return totals


def _long_totals(
    batch: Batch, rows: Integers, bounds: Integers, counts: Integers | None
) -> Iterator[tuple[int, Total]]:
    """Gives runs and parts of their totals, for the rows whose doubles may have lost digits."""
    if not len(rows):
        return
    encodings = batch.encodings(rows)
    offsets, data = string_buffers(encodings)
    tags, counts = (
        data[offsets[:-1]],
        np.ones(len(rows), np.int64) if counts is None else counts[rows],
    )
    if tags.max() <= values.UINT:  # as 64-bit ids are, in two halves
        words = data[offsets[0] : offsets[-1]].view([("tag", "u1"), ("word", "<i8")])["word"]
        highs = (words >> 32) + (tags == values.UINT) * 2**32
        for half, shift in ((highs, 32), (words & 2**32 - 1, 0)):
            for run, total in enumerate(add_up(half * 1.0, rows.searchsorted(bounds), counts)):
                yield run, (total[0] << shift, 1, 0)
        return
    runs = bounds.searchsorted(rows, side="right") - 1
    found = zip(encodings.to_pylist(), batch.numbers[rows].tolist(), strict=True)
    for run, count, (encoded, double) in zip(runs.tolist(), counts.tolist(), found, strict=True):
        is_double = encoded[0] in (values.FLOAT, values.TEXT)  # text is a spelling, such as 1e20
        value = int(double) if is_double and math.isfinite(double) else double
        numerator, *rest = total_of_value(value if is_double else values.decode(encoded))
        yield run, (count * numerator, rest[0], rest[1])


def sum_of(total: Total) -> Any:
    """Returns a total as an int, a float or, where a float would lose an amount, a ``Decimal``."""
    numerator, denominator, flags = total
    if flags & ~DECIMALS:
        return tidy(mean_of(total, 1))
    if not numerator % denominator:
        return numerator // denominator
    # Floats with over nine places are no amounts, and a float spells 15 digits of cents.
    in_cents = not 100 * numerator % denominator and abs(numerator) < 10**13 * denominator
    if not flags and (in_cents or 10**9 * numerator % denominator):
        return mean_of(total, 1)
    digits = numerator.bit_length() + denominator.bit_length()
    exact = decimal.Context(prec=digits).divide(numerator, denominator)
    return exact if flags else values.as_exact_number(exact)


def plain_sum(total: Total) -> Any:
    """Returns ``sum_of``, with a float in place of a ``Decimal`` that has the same digits."""
    found = sum_of(total)
    return values.as_exact_number(found) if total[2] & DECIMALS else found


def mean_of(total: Total, count: int) -> float:
    """Returns the float nearest to a total over ``count``."""
    numerator, denominator, flags = total
    if flags & (PLUS_INFINITY | MINUS_INFINITY):
        return (flags & PLUS_INFINITY and math.inf) - (flags & MINUS_INFINITY and math.inf)
    try:
        return numerator / (denominator * count)
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def write_total(writer: Writer, total: Total) -> None:
    common = math.gcd(*total[:2])
    for whole in (total[0] // common, total[1] // common):
        writer.blob(whole.to_bytes(whole.bit_length() // 8 + 1, "little", signed=True))
    writer.uint(total[2])


def read_total(reader: Reader) -> Total:
    numerator, denominator = (int.from_bytes(reader.blob(), "little", signed=True) for _ in "nd")
    flags = reader.uint()
    require(denominator > 0 and flags < 2 * DECIMALS, "a sum is wrong")
    return numerator, denominator, flags


def _not_a_number(value: Any) -> TypeError:
    return TypeError(f"a sum needs numbers, not the {type(value).__name__} {value!r:.60}")
