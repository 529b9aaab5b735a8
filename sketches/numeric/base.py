"""What the sketches of numbers share: their input, their count and their exact extremes."""

import math
from abc import abstractmethod
from decimal import Decimal
from typing import Any, Self

import numpy as np

from ...columns import values
from ...columns.arrays import Floats, Integers
from ...columns.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import tidy
from ..core.sketch import Sketch

_NUMBERS = {int, float, Decimal}


class Bulk:
    """The numbers of a large batch, or of a tally's values. They are sorted once, if at all."""

    def __init__(self, batch: Batch, counts: Integers | None = None) -> None:
        self.batch, self.counts = batch, counts
        self.count = batch.span.numbers if counts is None else 0
        self._sorted: Floats | None = None
        if counts is not None:
            order = batch.numbers.argsort()[: batch.span.numbers]  # NaN sorts last
            self._sorted, self.counts = batch.numbers[order], counts[order]
            self.count = int(self.counts.sum())

    @property
    def is_sorted(self) -> bool:
        """Whether ``sorted`` costs nothing more."""
        return self._sorted is not None

    def sorted(self) -> Floats:
        """Returns the numbers in order, without NaN. Any ``counts`` are in the same order."""
        if self._sorted is None:
            batch, (count, least, most) = self.batch, self.batch.span
            short = count == batch.size and -(2**31) <= least <= most < 2**31
            if short and batch.only_type == "integer":  # half the bytes sort in half the time
                self._sorted = np.sort(batch.numbers.astype(np.int32)).astype(float)
            else:
                self._sorted = np.sort(batch.numbers)[:count]
        return self._sorted


class NumericSketch(Sketch):
    """A summary of numbers. They are held as doubles; only the extremes keep every digit."""

    __slots__ = ("_least", "_most")

    def __init__(self) -> None:
        super().__init__()
        self._least: float = math.inf
        self._most: float = -math.inf

    @abstractmethod
    def _add_number(self, number: float) -> None: ...

    @abstractmethod
    def _add_numbers(self, numbers: Floats) -> None:
        """Takes in all that are not NaN."""

    @abstractmethod
    def _add_counted(self, numbers: Floats, counts: Integers) -> None:
        """Takes in each so many times. They are in order, and none is NaN."""

    def _add_bulk(self, bulk: Bulk) -> None:
        """As ``_add_numbers``, but leaving any state that has the same bounds."""
        self._add_numbers(bulk.batch.numbers)

    @property
    def count(self) -> int:
        """How many numbers it has seen."""
        return self.rows - self.nulls

    @property
    def min(self) -> float | None:
        """The smallest number, or None if there is no data. A long ``Decimal`` stays one."""
        return tidy(self._least) if self.count else None

    @property
    def max(self) -> float | None:
        """The largest number, or None if there is no data."""
        return tidy(self._most) if self.count else None

    def add(self, value: Any) -> None:
        number = values.as_exact_number(value)
        if number is None:
            raise self._not_a_number(value)
        if number == number:
            self._add_number(values.as_double(number))
            self._widen(number, number)
        else:
            self.nulls += 1
        self.rows += 1

    def _absorb(self, batch: Batch) -> None:
        if (row := batch.first_non_number()) is not None:
            raise self._not_a_number(batch.value(row))
        self._absorb_numbers(batch)
        self.nulls += batch.size - batch.span.numbers
        self.rows += batch.size - batch.span.numbers

    def _absorb_numbers(self, batch: Batch) -> None:
        """Takes in the batch's numbers as if its other rows were not there."""
        count, least, most = batch.span
        if count and batch.of_long_column:
            self._absorb_bulk_numbers(Bulk(batch))
        elif count:
            self._add_numbers(batch.numbers)
            self._widen(least, most)
            self.rows += count

    def _absorb_bulk_numbers(self, bulk: Bulk) -> None:
        """The same for a large batch, or for a tally's values and their counts."""
        if bulk.counts is None:
            self._add_bulk(bulk)
        else:
            self._add_counted(bulk.sorted(), bulk.counts)
        self._widen(*bulk.batch.span[1:])
        self.rows += bulk.count

    def _widen(self, least: float, most: float) -> None:
        if least < self._least:
            self._least = least
        if most > self._most:
            self._most = most

    def _not_a_number(self, value: Any) -> TypeError:
        return TypeError(
            f"{type(self).__name__} needs numbers, not the {type(value).__name__} {value!r:.60}"
        )

    def _merge(self, other: Self) -> None:
        self._widen(other._least, other._most)

    def _write(self, writer: Writer) -> None:
        writer.value(self._least)
        writer.value(self._most)

    def _read(self, reader: Reader) -> None:
        self._least, self._most = reader.value(), reader.value()
        require({type(self._least), type(self._most)} <= _NUMBERS, "an extreme is not a number")
        if self.count:
            require(self._least <= self._most, "its extremes are out of order")
        else:
            require(self._least == -self._most == math.inf, "it has extremes but no numbers")
