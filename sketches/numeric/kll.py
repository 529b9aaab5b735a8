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

import math
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Self

import numpy as np

from ...columns import values
from ...columns.arrays import Floats, Integers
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
from ..exchange.datasketches import kll as their_kll
from ._compactors import Compactors
from .base import Bulk
from .quantile_sketch import QuantileSketch, outward

# Capacities shrink by 2/3 a level as weights halve, so compactions give V <= 3 n w / k, where the
# top level's weight w is at most 2 n / k. The sampler adds at most (n / k)**2 / 2.
_WORST_VARIANCE = 6.5
_DEFAULT_K = 1024
_AT_99 = normal_deviations(0.99)
_SAMPLING_IS_QUICKER = 4
"""From this bottom level up, the sampler passes over numbers faster than they can be sorted."""


class KLL(QuantileSketch):
    """Estimates quantiles and ranks, of numbers or of dates, times or durations.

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

    __slots__ = ("_least_k", "_levels", "confidence", "k", "seed")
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
        self.k = choose_size("k", k, error, self._error_at, default=_DEFAULT_K, least=8, most=2**24)
        self._levels = Compactors(self.k, (self.k - 1).bit_length() + 2, self.seed)
        self._least_k = self.k
        """Smaller if a coarser sketch was imported into it."""

    @property
    def error(self) -> float:
        """The rank error that holds with probability ``confidence``, on any stream."""
        return self._error_at(self._least_k)

    def to_datasketches(self, *, item: str = "double") -> bytes:
        """The bytes of DataSketches' KLL sketch of the type "double", "float", "long" or "int"."""
        if self._unit:
            raise ValueError(f"DataSketches' KLL has numbers, not {self.holds()}")
        state = self._levels
        weight = int(state.sampled_weight)
        sampled = [np.full(weight >> level & 1, state.sampled) for level in range(state.bottom)]
        error = _AT_99 * self._deviation() / max(self.count, 1)
        least_k = min(self._least_k, their_kll.k_for(error))
        ends = map(values.as_double, (self._least, self._most))
        levels = [*sampled, *state.levels()]
        return their_kll.encode(their_kll.KllState(self.k, least_k, levels, *ends), item)

    @classmethod
    def from_datasketches(
        cls,
        data: bytes,
        *,
        item: str | None = None,
        k: int | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
    ) -> Self:
        """Reads DataSketches' compact KLL sketch of numbers. It keeps their error.

        Args:
            data: the bytes.
            item: "double", "float", "long" or "int". The bytes do not record it, so it is needed
                where they make sense both as floats and as integers.
            k: that of the sketches that it is to merge with; by default 1,024, or theirs if larger.
            confidence: how often each reported interval holds.

        Raises:
            SketchFormatError: if the bytes are not such a sketch, are damaged, or need ``item``.
        """
        found = their_kll.decode(data, item)
        sketch = cls(k=max(found.k, _DEFAULT_K) if k is None else k, confidence=confidence)
        sketch.rows, sketch._least, sketch._most = found.weight, found.least, found.most
        state = sketch._levels
        state.coins ^= zlib.crc32(data)
        if len(found.levels) > 1:
            sketch._least_k = min(found.least_k, sketch.k)
            state.variance = (their_kll.rank_error(found.least_k) * found.weight / _AT_99) ** 2
        for level in reversed(range(len(found.levels))):
            state.absorb(level, found.levels[level])
        return sketch

    def _at_ranks(self, ranks: list[int]) -> list[Estimate]:
        numbers, weights = self._ranked()
        count, slack, (least, most) = self.count, self._rank_slack(), self._ends()
        confidence = self.confidence if slack else 1.0
        # Python's own search is faster than NumPy's for one rank at a time.
        sorted_numbers, sorted_ranks, last = numbers.data, weights.data, len(weights) - 1

        def at(rank: int) -> float:
            if not 1 <= rank <= count:
                return least if rank < 1 else most
            return tidy(sorted_numbers[bisect_left(sorted_ranks, float(rank), 0, last)])

        def estimate(rank: int) -> Estimate:
            if rank in (1, count):
                return exactly(least if rank == 1 else most)
            lower, upper = outward(at(rank - slack), -1), outward(at(rank + slack), 1)
            return Estimate(at(rank), lower, upper, confidence)

        return list(map(estimate, ranks))

    def _ranks(self, numbers: Sequence[float]) -> list[Estimate]:
        (kept, ranks), slack = self._ranked(), self._rank_slack() / self.count
        confidence = self.confidence if slack else 1.0

        sorted_numbers, sorted_ranks, count = kept.data, ranks.data, self.count

        def rank(number: float) -> Estimate:
            if not self._least <= number < self._most:
                return exactly(float(number >= self._most))
            below = bisect_right(sorted_numbers, values.as_double(number))
            share = sorted_ranks[below - 1] / count if below else 0.0
            return Estimate(share, max(share - slack, 0.0), min(share + slack, 1.0), confidence)

        return list(map(rank, numbers))

    def _error_at(self, k: int) -> float:
        return math.sqrt(2 * _WORST_VARIANCE * math.log(2 / (1 - self.confidence))) / k

    def _deviation(self) -> float:
        return math.sqrt(self._levels.variance + self._levels.sampled_weight**2 / 4)

    def _rank_slack(self) -> int:
        slack = normal_deviations(self.confidence) * self._deviation()
        return math.ceil(min(slack, self.error * self.count))

    def _ranked(self) -> tuple[Floats, Floats]:
        """The kept numbers in order, and the weight at or below each."""
        return self._levels.ranked()

    def _add_number(self, number: float) -> None:
        self._levels.add(number)

    def _add_numbers(self, numbers: Floats) -> None:
        self._levels.update(numbers)

    def _add_bulk(self, bulk: Bulk) -> None:
        if self._levels.bottom >= _SAMPLING_IS_QUICKER:
            self._levels.update(bulk.batch.numbers)
        else:
            self._levels.update_sorted(bulk.sorted(), None)

    def _add_counted(self, numbers: Floats, counts: Integers) -> None:
        self._levels.update_sorted(numbers, counts.cumsum())

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        self._levels.merge(other._levels)
        self._least_k = min(self._least_k, other._least_k)

    def _version(self) -> int:
        return 2 if self._least_k < self.k else super()._version()

    def _write(self, writer: Writer) -> None:
        super()._write(writer)
        if writer.version > 1:
            writer.uint(self.k - self._least_k)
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
        if reader.version > 1:
            self._least_k = self.k - reader.uint()
            require(self._least_k >= 8, "its least k is out of range")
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
