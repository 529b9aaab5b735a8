"""The mean and variance of a stream (Welford, 1962; merged as in Chan, Golub and LeVeque, 1979).

Exact but for rounding, in constant memory. Deviations from the running mean are summed, never
squares of the numbers, whose difference cancels when the mean is large.
"""

import math
from typing import Any, NamedTuple, Self

from ...columns.arrays import Floats, Integers
from ..core.envelope import Reader, Writer
from ..core.plain import plain
from ._welford import Welford
from .base import Bulk, NumericSketch


class Moments(NamedTuple):
    """The figures of some numbers; None where there is no data.

    Attributes:
        count: how many numbers there were.
        nulls: how many nulls were skipped.
        mean: their mean.
        variance: the population variance, which divides by ``count``.
        min: the least number.
        max: the greatest.
    """

    count: int  # type: ignore[assignment]  # hides tuple.count
    nulls: int
    mean: float | None
    variance: float | None
    min: float | None
    max: float | None

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)


class RunningMoments(NumericSketch):
    """Keeps the count, mean, variance and extremes.

    Example:
        >>> moments = RunningMoments()
        >>> moments.update([1, 3, None])
        >>> moments.summary()
        Moments(count=2, nulls=1, mean=2.0, variance=1.0, min=1, max=3)
    """

    __slots__ = ("_sums",)
    _KIND = b"MOMS"
    _PARAMETERS = ()

    def __init__(self) -> None:
        super().__init__()
        self._sums = Welford()

    @property
    def mean(self) -> float | None:
        """None if there is no data; infinite or NaN if the data holds infinities."""
        if not self.count:
            return None
        infinities = [end for end in (self._least, self._most) if end in (-math.inf, math.inf)]
        return sum(infinities) if infinities else self._sums.origin + self._sums.mean

    @property
    def variance(self) -> float | None:
        """The population variance; None if there is no data."""
        return self._sums.squares / self.count if self.count else None

    @property
    def sample_variance(self) -> float | None:
        """The variance with Bessel's correction; None for fewer than two numbers."""
        return self._sums.squares / (self.count - 1) if self.count > 1 else None

    def answer(self) -> Moments:
        return self.summary()

    def summary(self) -> Moments:
        return Moments(self.count, self.nulls, self.mean, self.variance, self.min, self.max)

    def _add_number(self, number: float) -> None:
        self._sums.add(number)

    def _add_numbers(self, numbers: Floats) -> None:
        self._sums.update(numbers)

    def _add_bulk(self, bulk: Bulk) -> None:
        self._sums.update_in_blocks(bulk.batch.numbers)

    def _add_counted(self, numbers: Floats, counts: Integers) -> None:
        self._sums.update_counted(numbers, counts)

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        theirs = other._sums
        self._sums.join(theirs.count, theirs.origin, theirs.mean, theirs.squares)

    def _write(self, writer: Writer) -> None:
        super()._write(writer)
        for number in (self._sums.origin, self._sums.mean, self._sums.squares):
            writer.double(number if number == number else math.nan)  # NaNs differ in their bits

    def _read(self, reader: Reader) -> None:
        super()._read(reader)
        sums = self._sums
        sums.count = self.count
        sums.origin, sums.mean, sums.squares = reader.double(), reader.double(), reader.double()
