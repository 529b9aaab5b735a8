"""The median and other quantiles of a stream (Karnin, Lang and Liberty, 2016).

About ``3 * k`` numbers are kept, and up to ``k`` the answers are exact. Each random choice moves a
rank by a bounded amount with mean zero, so by the Azuma-Hoeffding inequality a rank is off by more
than sqrt(2 V ln(2 / delta)) with probability at most delta, where V sums the squares of those
amounts. V never passes 6.5 (n / k)**2, however the stream was split and merged, which sizes the
sketch. The minimum and maximum are exact.

An interval is that of a normal error whose variance is the V actually incurred. A given rank's
variance is usually about V / 2, since a compaction moves it only if an odd number lie below it. But
nearly all of V can fall on one rank while compactions are few, and the spare half also covers
such a sum's departure from the normal. Copies of one shard flip the same coins; merging notices
them and widens the interval, though never past the worst case.
"""

import functools
import math
from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ..core import values
from ..core.arrays import Floats
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly, tidy
from ..core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_seed,
    choose_size,
    normal_deviations,
)
from ._compactors import Compactors
from .base import NumericSketch

DEFAULT_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

# Capacities shrink by 2/3 a level as weights halve, so compactions give V <= 3 n w / k, where the
# top level's weight w is at most 2 n / k. The sampler adds at most (n / k)**2 / 2.
_WORST_VARIANCE = 6.5


class KLL(NumericSketch):
    """Estimates quantiles and ranks.

    Args:
        error: how far a rank may be off, as a fraction of the numbers; it chooses ``k``.
        confidence: how often the error and each reported interval hold.
        k: the top level's size, in place of ``error``. The default, 1,024, errs by under 0.7%.
        seed: for the coin flips, which also depend on the data and so differ between shards.

    Example:
        >>> sketch = KLL()
        >>> sketch.update(range(1, 102))
        >>> sketch.quantile(0.5).value
        51
    """

    __slots__ = ("_levels", "confidence", "k", "seed")
    _KIND = b"KLLQ"
    _PARAMETERS = ("k", "confidence", "seed")
    _FREE_PARAMETERS = ("confidence", "seed")

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        k: int | None = None,
        seed: int = DEFAULT_SEED,
    ) -> None:
        super().__init__()
        self.confidence = check_fraction("confidence", confidence)
        self.seed = check_seed(seed)
        self.k = choose_size("k", k, error, self._error_at, default=1024, least=8, most=2**24)
        self._levels = Compactors(self.k, (self.k - 1).bit_length() + 2, self.seed)

    @property
    def error(self) -> float:
        """The rank error that holds with probability ``confidence``, on any stream."""
        return self._error_at(self.k)

    def quantile(self, q: float) -> Estimate | None:
        """The smallest number with a fraction ``q`` of them at or below it; None if no data."""
        return next(iter(self.quantiles([q]).values()), None)

    def quantiles(self, quantiles: Iterable[float] = DEFAULT_QUANTILES) -> dict[float, Estimate]:
        """Several quantiles for the price of one; empty if there is no data."""
        qs = check_quantiles(quantiles, allow_none=True)
        if not self.count:
            return {}
        numbers, ranks = self._ranked()
        count, slack = self.count, self._rank_slack()
        confidence = self.confidence if slack else 1.0
        ends = self._least, self._most
        least, most = (tidy(float(end) if isinstance(end, Decimal) else end) for end in ends)
        # Python's own search is faster than NumPy's for one rank at a time.
        sorted_numbers, sorted_ranks, last = numbers.data, ranks.data, len(ranks) - 1

        def at(rank: int) -> float:
            if not 1 <= rank <= count:
                return least if rank < 1 else most
            return tidy(sorted_numbers[bisect_left(sorted_ranks, float(rank), 0, last)])

        def quantile(q: float) -> Estimate:
            numerator, denominator = _as_written(q)
            rank = -(-numerator * count // denominator)
            if rank <= 1 or rank == count:
                return exactly(least if rank <= 1 else most)
            lower, upper = _outward(at(rank - slack), -1), _outward(at(rank + slack), 1)
            return Estimate(at(rank), lower, upper, confidence)

        return {q: quantile(q) for q in qs}

    def rank(self, value: Any) -> Estimate | None:
        """The fraction of the numbers at or below ``value``; None if there is no data."""
        number = values.as_number(value)
        if number is None or number != number:
            raise self._not_a_number(value)
        if not self.count:
            return None
        if not self._least <= number < self._most:
            return exactly(float(number >= self._most))
        numbers, ranks = self._ranked()
        below = int(numbers.searchsorted(values.as_double(number), side="right"))
        share = float(ranks[below - 1]) / self.count if below else 0.0
        slack = self._rank_slack() / self.count
        confidence = self.confidence if slack else 1.0
        return Estimate(share, max(share - slack, 0.0), min(share + slack, 1.0), confidence)

    def _error_at(self, k: int) -> float:
        return math.sqrt(2 * _WORST_VARIANCE * math.log(2 / (1 - self.confidence))) / k

    def _rank_slack(self) -> int:
        levels = self._levels
        deviation = math.sqrt(levels.variance + levels.sampled_weight**2 / 4)
        slack = normal_deviations(self.confidence) * deviation
        return math.ceil(min(slack, self.error * self.count))

    def _ranked(self) -> tuple[Floats, Floats]:
        """The kept numbers in order, and the weight at or below each."""
        state = self._levels
        levels = state.levels()
        weights = [2.0**level for level in range(state.bottom, state.height)]
        if state.sampled_weight:
            levels.append(np.array([state.sampled]))
            weights.append(state.sampled_weight)
        numbers = np.concatenate(levels)
        order = numbers.argsort()
        each_weight = np.array(weights).repeat([len(kept) for kept in levels])
        return numbers[order], each_weight[order].cumsum()

    def _add_number(self, number: float) -> None:
        self._levels.add(number)

    def _add_numbers(self, numbers: Floats) -> None:
        self._levels.update(numbers)

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        self._levels.merge(other._levels)

    def _write(self, writer: Writer) -> None:
        super()._write(writer)
        state = self._levels
        writer.uint(state.coins)
        writer.uint(state.height)
        for numbers in state.levels():
            writer.array(numbers)
        if state.height > 1:
            for number in (state.variance, state.sampled, state.sampled_weight, state.next_pick):
                writer.double(number)

    def _read(self, reader: Reader) -> None:
        super()._read(reader)
        state = self._levels
        coins, height = reader.uint(), reader.uint()
        require(1 <= height <= 64, "it has too many levels")
        state.reach(height)
        state.coins, weight = coins, 0
        for level in range(state.bottom, height):
            numbers = reader.array(float)
            state.load(level, numbers)
            weight += len(numbers) << level
        if height > 1:
            state.variance, state.sampled = reader.double(), reader.double()
            state.sampled_weight, state.next_pick = reader.double(), reader.double()
        require(0 <= state.variance < 2**256, "its error is out of range")
        require(state.sampled == state.sampled, "it holds a NaN")
        require(0 <= state.sampled_weight < 2**state.bottom, "its sampler is out of range")
        require(self.count - weight == state.sampled_weight, "its weights do not add up")


def check_quantiles(qs: Iterable[float], *, allow_none: bool = False) -> tuple[float, ...]:
    if not isinstance(qs, Iterable):
        raise TypeError(f"quantiles must be a list of shares, such as [0.5, 0.99], not {qs!r}")
    checked = tuple(check_fraction("a quantile", q, inclusive=True) for q in qs)
    if not (checked or allow_none):
        raise ValueError("quantiles must name at least one share, such as 0.5")
    return checked


@functools.lru_cache(maxsize=1024)
def _as_written(q: float) -> tuple[int, int]:
    """The ratio that ``q`` prints as. As a double, 0.07 * 100 passes 7."""
    return Fraction(str(q)).as_integer_ratio()


def _outward(bound: float, direction: int) -> float:
    """Widens a bound that is so large that it may be a rounded integer."""
    if 2**53 <= abs(bound) < 2**1023:
        return math.nextafter(bound, direction * math.inf)
    return bound
