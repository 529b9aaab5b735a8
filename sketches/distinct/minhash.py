"""How many different values, and how many two streams share (Bar-Yossef et al., 2002).

Values are hashed by (a x + b) mod p. If the k-th smallest hash is a share u of p, there are about
(k - 1) / u values, with a standard error of 1 / sqrt(k), in 8 k bytes. With k = 1 the answer is the
classic p / min h(x). The k smallest of two streams are a uniform sample of their union, which
answers the set questions (Beyer et al., 2007). Up to k values the answers are exact. Any order of
adding and merging gives the same bytes.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ..core._hashing import hash_value
from ..core.arrays import Hashes, Mask
from ..core.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly
from ..core.families import PRIME, coefficients
from ..core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED, check_fraction, check_seed, choose_size
from ..core.sketch import Sketch
from ._minima import Minima
from .tails import gamma_bounds, share_bounds


class MinHash(Sketch):
    """Counts distinct values, and compares sets. Two sketches need one ``k`` and one ``seed``.

    Args:
        error: the relative error of a count or a union; it chooses ``k``.
        confidence: how often the error and each reported interval hold.
        k: how many of the smallest hashes to use, in place of ``error``. The default, 4,096,
            stores 32 KiB and errs by 3.1%.
        seed: chooses the hash function, which is ``UniversalHash(seed=seed)``.
    """

    __slots__ = ("_minima", "confidence", "k", "seed")
    _KIND = b"MINH"
    _PARAMETERS = ("k", "confidence", "seed")
    _ORDER_FREE = True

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
        self.k = choose_size("k", k, error, self._error_at, default=4096, least=1, most=2**26)
        # One point more than k tells a set of exactly k from a larger one.
        self._minima = Minima(self.k + 1, *coefficients(self.seed, "family", 2).tolist())

    @property
    def error(self) -> float:
        """The relative error that holds with probability ``confidence``."""
        return self._error_at(self.k)

    def add(self, value: Any) -> None:
        self.nulls += self._minima.add(hash_value(value))
        self.rows += 1

    def estimate(self) -> Estimate:
        """The number of distinct values, never more than the number of values."""
        points = self._minima.points()
        if len(points) <= self.k:
            return exactly(len(points))
        return self._scale_up(points, self.k, len(points), self._values)

    def union(self, other: Self) -> Estimate:
        """How many values are in either stream. To get the union's sketch, ``merge``."""
        return self._count(other, np.logical_or, lambda ours, theirs: ours + theirs)

    def intersection(self, other: Self) -> Estimate:
        """How many values are in both. The smaller their share of the union, the less precise."""
        return self._count(other, np.logical_and, min)

    def difference(self, other: Self) -> Estimate:
        """How many values are in this stream and not in the other."""
        return self._count(other, np.greater, lambda ours, theirs: ours)

    def jaccard(self, other: Self) -> Estimate:
        """The intersection as a share of the union; 1 if both streams are empty."""
        points, ours, theirs, whole = self._overlay(other)
        if whole or not (self._values and other._values):
            return exactly(float((ours & theirs).mean()) if len(points) else 1.0)
        shared = int((ours & theirs)[: self.k].sum())
        lower, upper = share_bounds(shared, self.k, self.confidence)
        return Estimate(shared / self.k, lower, upper, self.confidence)

    @property
    def _values(self) -> int:
        return self.rows - self.nulls

    def _overlay(self, other: Self) -> tuple[Hashes, Mask, Mask, bool]:
        """The union's smallest points, which of them each side has, and whether that is all."""
        self._check_alike(other)
        ours, theirs = self._minima.points(), other._minima.points()
        whole = max(len(ours), len(theirs)) <= self.k
        points = np.union1d(ours, theirs)[: None if whole else self.k + 1]
        return points, np.isin(points, ours), np.isin(points, theirs), whole

    def _count(
        self, other: Self, select: Callable[[Mask, Mask], Mask], most: Callable[[int, int], int]
    ) -> Estimate:
        points, ours, theirs, whole = self._overlay(other)
        chosen = select(ours, theirs)
        seen = int(chosen.sum())
        if whole:
            return exactly(seen)
        hits = int(chosen[: self.k].sum())
        return self._scale_up(points, hits, seen, most(self._values, other._values))

    def _scale_up(self, points: Hashes, hits: int, least: int, most: int) -> Estimate:
        """The size of a set that has ``hits`` of the k smallest points."""
        if least == most:
            return exactly(least)
        scale = PRIME / int(points[self.k - 1])
        # A set's points fall like Poisson arrivals. Unless it has them all, its next is unseen.
        lower = gamma_bounds(hits, self.confidence)[0] * scale
        upper = gamma_bounds(min(hits + 1, self.k), self.confidence)[1] * scale
        count = min(max(round(hits / self.k * _numerator(self.k) * scale), least), most)
        return Estimate(
            count,
            min(max(math.floor(lower), least), count, most - 1),
            max(min(math.ceil(upper), most), count, least + 1),
            self.confidence,
        )

    def _error_at(self, k: int) -> float:
        low, high = gamma_bounds(k, self.confidence)
        return max(_numerator(k) / low - 1, 1 - _numerator(k) / high)

    def _absorb(self, batch: Batch) -> None:
        self.nulls += self._minima.update(batch.hashes)
        self.rows += batch.size

    def _merge(self, other: Self) -> None:
        self._minima.load(other._minima.points())

    def _write(self, writer: Writer) -> None:
        writer.array(self._minima.points())

    def _read(self, reader: Reader) -> None:
        points = reader.array(np.uint64)
        require(len(points) <= min(self.k + 1, self._values), "it has too many hashes")
        require(((points > 0) & (points <= PRIME)).all(), "a hash is out of range")
        require((points[1:] > points[:-1]).all(), "its hashes are out of order")
        self._minima.load(points)


def _numerator(k: int) -> int:
    """k - 1 makes the count unbiased; with one minimum nothing can."""
    return max(k - 1, 1)
