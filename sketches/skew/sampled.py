"""The frequency moments above the second, from the heavy values and a sample of the rest.

F_k is the sum of each value's count to the power k. A Misra-Gries table bounds the counts of the
heavy values, and puts a ceiling on all others. Those are sampled by hash, so a sampled value is
counted in full on every shard, and the sketch merges. Under the ceiling, Chernoff's bounds for the
sampling rate turn the sample's sum into an interval that holds on any stream. Memory is
O(``size``).

No small summary has a small relative error on every stream. Here the interval is narrow when heavy
values carry the moment, or when rows / ``size`` is near a typical count. On a long flat stream the
estimate and the lower bound stay close, but the upper bound allows for values too rare to be seen.
"""

import math
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ..core._hashing import hash_value
from ..core.arrays import Floats
from ..core.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly, tidy
from ..core.families import coefficients
from ..core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_integer,
    check_seed,
    choose_size,
    normal_deviations,
)
from ..core.sketch import Sketch
from ..frequency.misra_gries import MisraGries
from ._tally import Tally
from .totals import HIGHEST_ORDER, power_sum, read_counts, write_tally

_TILTS = 2 ** np.arange(-12, 5, 0.125)
"""The exponents at which Chernoff's bound is tried. Each gives a valid bound."""


class SampledMoment(Sketch):
    """Estimates F_k, the number of ordered k-tuples of rows with equal values.

    Args:
        order: k, from 2 to 200. For 2, ``AMS`` is smaller and keeps its error on every stream.
        error: the relative error of sampling a stream whose values are equally common; it chooses
            the size. The interval, not this, says how good an answer is.
        confidence: how often the interval holds.
        seed: chooses the sample. Sketches must share it to be merged.
        size: how many values to sample, and how many heavy ones to keep, in place of ``error``.
            Up to this many distinct values, 16,384 by default, the answer is exact.

    Example:
        >>> sketch = SampledMoment(order=3)
        >>> sketch.update(["a", "a", "b"])
        >>> sketch.estimate().value
        9
    """

    __slots__ = ("_heavy", "_sample", "confidence", "order", "seed", "size")
    _KIND = b"SMOM"
    _PARAMETERS = ("order", "size", "seed", "confidence")

    def __init__(
        self,
        order: int = 3,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
        size: int | None = None,
    ) -> None:
        super().__init__()
        self.order = check_integer("order", order, 2, HIGHEST_ORDER)
        self.confidence, self.seed = check_fraction("confidence", confidence), check_seed(seed)
        self.size = choose_size(
            "size", size, error, self._error_at, default=2**14, least=16, most=2**23
        )
        self._heavy = MisraGries(counters=self.size)
        self._sample = Tally(self.size, int(coefficients(self.seed, "moment", 1)[0]))

    def add(self, value: Any) -> None:
        self._heavy.add(value)
        self.nulls += self._sample.add(hash_value(value))
        self.rows += 1

    def estimate(self) -> Estimate:
        """F_k, in whole numbers of any size."""
        order, (sampled, counts) = self.order, self._sample.columns()
        if not self._sample.level:
            return exactly(power_sum(counts, order))
        hashes, most, seen = self._heavy._table.columns()
        # The split must not depend on the sample. A value known to within a factor 2 is heavy.
        heavy = most <= 2 * seen
        ceiling = int(most[~heavy].max(initial=self._heavy.max_error))
        known = power_sum(seen[heavy], order)
        if not ceiling:
            return exactly(known)
        light = counts[~np.isin(sampled, hashes[heavy])]
        rows = self.rows - self.nulls
        unclaimed = rows - int(seen[heavy].sum())

        least, greatest = self._light_bounds(light, ceiling)
        # A row that the table missed adds at least 1, whichever value it belongs to.
        lower = known + max(least, unclaimed)
        upper = power_sum(most[heavy], order) + min(greatest, unclaimed * ceiling ** (order - 1))
        upper = max(min(upper, rows**order), lower)
        value = known + (power_sum(light, order) << self._sample.level)
        return Estimate(min(max(value, lower), upper), lower, upper, self.confidence)

    def _light_bounds(self, counts: Floats, ceiling: int) -> tuple[int, int]:
        """Bounds on the moment of the values under ``ceiling``, from the counts of a sample."""
        order, level = self.order, self._sample.level
        # Each of two sides must hold at either of the two levels at which sampling may have ended.
        surprise = math.log(4 / (1 - self.confidence))
        total = power_sum(counts, order)
        hits = total / ceiling**order
        # Of all values under the ceiling, those at it make the sum's generating function greatest.
        falling, rising = (np.log1p(np.expm1(tilts) / 2**level) for tilts in (-_TILTS, _TILTS))
        most = ((_TILTS * hits + surprise) / -falling).min()

        # Cutting counts down to a cap only lowers the sum, and steadies it; the best cap is taken.
        caps = [2**bit for bit in range(ceiling.bit_length() + 1)]
        surprise += math.log(len(caps))
        least = total
        for cap in caps:
            hits = power_sum(np.minimum(counts, cap), order) / cap**order
            fewest = ((_TILTS * hits - surprise) / rising).max()
            least = max(least, math.floor(Fraction(fewest) * cap**order))
        return (least if total else 0), math.ceil(Fraction(most) * ceiling**order)

    def _error_at(self, size: int) -> float:
        # Halving the rate may leave the sample only half full.
        return normal_deviations(self.confidence) * math.sqrt(2 / size)

    def _absorb(self, batch: Batch) -> None:
        self._heavy._absorb(batch)
        self.nulls += self._sample.update(batch.hashes)
        self.rows += batch.size

    def _merge(self, other: Self) -> None:
        self._heavy.merge(other._heavy)
        self._sample.thin(other._sample.level)
        self._sample.update(*other._sample.columns())

    def _write(self, writer: Writer) -> None:
        writer.uint(self._sample.level)
        write_tally(writer, self._sample)
        self._heavy._write_state(writer)

    def _read(self, reader: Reader) -> None:
        self._sample.thin(reader.uint())
        self._sample.update(*read_counts(reader, self.size, self.rows - self.nulls))
        self._heavy._read_state(reader)
        same = (self._heavy.rows, self._heavy.nulls) == (self.rows, self.nulls)
        require(same, "its parts are of different streams")
        require(largest_count(self._heavy).upper <= self.rows, "a counter is out of range")


def largest_count(sketch: MisraGries) -> Estimate:
    """The moment of infinite order: the count of the most common value. The bounds always hold."""
    _, most, seen = sketch._table.columns()
    lower = tidy(float(seen.max(initial=0)))
    return Estimate(lower, lower, tidy(float(most.max(initial=sketch.max_error))), 1.0)
