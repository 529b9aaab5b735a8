"""Whether a value is in a set (Bloom, 1970).

A value that was added is always found. With m values, n bits and k hashes, any other is found with
probability about (1 - exp(-k m / n))**k, which is least at k = (n / m) ln 2: 9.6 bits a value for
1%, and 4.8 more for each further factor of ten. Up to n / 512 values the hashes themselves are
kept, and the answer is exact. Any order of adding and merging gives the same bytes.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ...columns.arrays import Mask
from ...columns.batch import Batch
from ...columns.hashing import hash_value
from ...columns.layouts import batches
from ..core.envelope import Reader, Writer, require
from ..core.families import coefficients
from ..core.sizing import DEFAULT_SEED, check_fraction, check_integer, check_memory, check_seed
from ..core.sketch import Sketch
from ..core.with_key_kinds import WithKeyKinds
from ._bit_array import BitArray

DEFAULT_RATE = 0.01
LEAST_RATE = 1e-18
"""Values are told apart by 64-bit hashes, so no number of bits does much better."""
MOST_HASHES = 64
_WORD = 64


def expected_rate(values: int, bits: int, hashes: int) -> float:
    """The false-positive rate with this many distinct values.

    It is exact for a partitioned filter. A plain one does a little better, and the usual
    (1 - exp(-k m / n))**k, which flatters tiny filters of both kinds, is its limit.
    """
    span = bits // hashes
    if span <= 1:
        return float(values > 0)
    return (-math.expm1(values * math.log1p(-1 / span))) ** hashes


def best_hashes(capacity: int, bits: int) -> int:
    """The number of hashes that gives ``capacity`` values in ``bits`` the lowest rate."""
    choices = range(1, min(bits, MOST_HASHES) + 1)
    return min(choices, key=lambda hashes: expected_rate(capacity, bits, hashes))


def bits_needed(capacity: int, rate: float) -> int:
    """The fewest bits, in whole words, that hold ``capacity`` values at ``rate``."""

    def with_hashes(hashes: int) -> int:
        share_set = rate ** (1 / hashes)
        return hashes * math.ceil(-1 / math.expm1(math.log1p(-share_set) / capacity))

    most = min(math.ceil(-math.log2(rate)), MOST_HASHES)
    return -(-min(map(with_hashes, range(1, most + 1))) // _WORD) * _WORD


def size_for(capacity: int, rate: float) -> tuple[int, int]:
    """``(bits, hashes)``: the fewest bits that reach ``rate``, then the fewest hashes that do."""
    bits = bits_needed(capacity, rate)
    best = best_hashes(capacity, bits)
    enough = (k for k in range(1, best) if expected_rate(capacity, bits, k) <= rate)
    return bits, next(enough, best)


class BloomFilter(Sketch):
    """A set that may claim a value it was never given. Null is never in it.

    Args:
        capacity: how many distinct values it is to hold.
        rate: the fraction of other values that it may claim when it holds that many; by default,
            0.01.
        bits: its size, in place of ``capacity`` and ``rate``.
        hashes: how many bits stand for each value; it goes with ``bits``.
        partitioned: gives each hash a slice of the bits to itself.
        seed: chooses the hashes. Filters with different seeds err on different values.

    Adding or merging gives a ``RuntimeWarning``, once, soon after it becomes ``overfull``.

    Example:
        >>> seen = BloomFilter(capacity=1000)
        >>> seen.update(["ann", "bob"])
        >>> "ann" in seen, "cat" in seen
        (True, False)
    """

    __slots__ = ("_array", "_look_at", "bits", "capacity", "hashes", "partitioned", "rate", "seed")
    _KIND = b"BLOM"
    _PARAMETERS = ("bits", "hashes", "partitioned", "seed")
    _ORDER_FREE = True
    _COPIES_BY_MERGING = True

    def __init__(
        self,
        *,
        capacity: int | None = None,
        rate: float | None = None,
        bits: int | None = None,
        hashes: int | None = None,
        partitioned: bool = False,
        seed: int = DEFAULT_SEED,
    ) -> None:
        super().__init__()
        if capacity is not None and bits is None and hashes is None:
            capacity, rate = _check_promise(capacity, DEFAULT_RATE if rate is None else rate)
            bits, hashes = size_for(capacity, rate)
            check_memory(f"capacity={capacity:,} at rate={rate:g}", bits / 8)
        elif bits is None or hashes is None or capacity is not None or rate is not None:
            raise ValueError("give either capacity (and rate), or both bits and hashes")
        if not isinstance(partitioned, bool):
            raise TypeError(f"partitioned must be True or False, not {partitioned!r}")
        self.bits = check_integer("bits", bits, 1, 2**64)
        check_memory(f"bits={self.bits:,}", self.bits / 8)
        self.hashes = check_integer("hashes", hashes, 1, min(self.bits, MOST_HASHES))
        self.partitioned, self.seed = partitioned, check_seed(seed)
        key = int(coefficients(self.seed, "bloom", 1)[0])
        self._array = BitArray(self.bits, self.hashes, partitioned, key, self._exact_limit)
        self._promise(capacity, rate)

    def add(self, value: Any) -> None:
        self.test_and_add(value)

    def __contains__(self, value: Any) -> bool:
        return self._array.test(hash_value(value))

    def contains(self, batch: Any) -> Mask:
        """``value in self`` for each value of an array or an iterable, as NumPy booleans."""
        return _for_each(batch, lambda part: self._array.test_each(part.hashes))

    def test_and_add(self, value: Any) -> bool:
        """Adds a value and says whether it was in the filter before, as one step."""
        hashed = hash_value(value)
        seen = self._array.add(hashed)
        self._count(1, not hashed)
        return seen

    def test_and_update(self, batch: Any) -> Mask:
        """``test_and_add`` for each value in turn, so a repeat within the batch is found too."""

        def absorb(part: Batch) -> Mask:
            seen = self._array.add_each(part.hashes)
            self._count(part.size, part.size - int(np.count_nonzero(part.hashes)))
            return seen

        return _for_each(batch, absorb)

    def false_positive_rate(self) -> float:
        """The chance that a value never added is found, from the bits that are set now."""
        if self._array.words is None:
            return self._array.held / 2**64
        if not self.partitioned:
            return (self._array.ones(0, self.bits) / self.bits) ** self.hashes
        span = self.bits // self.hashes
        starts = range(0, span * self.hashes, span)
        return math.prod(self._array.ones(start, start + span) / span for start in starts)

    @property
    def overfull(self) -> bool:
        """Whether it is past ``capacity`` and twice ``rate``; if sized by bits, past one half."""
        tolerated = 0.5 if self.rate is None else min(2 * self.rate, (1 + self.rate) / 2)
        crowded = self.rows - self.nulls > (self.capacity or 0)
        return crowded and self.false_positive_rate() > tolerated

    def merge(self, other: Self) -> None:
        super().merge(other)
        self._count(0, 0)

    @property
    def _exact_limit(self) -> int:
        """Few enough that their hash table, at a quarter full, takes half the bits' bytes."""
        return self.bits // (8 * _WORD)

    def _promise(self, capacity: int | None, rate: float | None) -> None:
        self.capacity, self.rate = capacity, rate
        self._look_at: float = capacity or self.bits // (2 * self.hashes)

    def _count(self, rows: int, nulls: int) -> None:
        self.rows += rows
        self.nulls += nulls
        if self.rows <= self._look_at:
            return
        # A look reads every word, so there is one for as many rows.
        self._look_at = self.rows + self.bits // _WORD
        if self.overfull:
            self._look_at = math.inf
            warnings.warn(self._complaint(), RuntimeWarning, stacklevel=4)

    def _complaint(self) -> str:
        found = f"the Bloom filter is overfull, with a rate of {self.false_positive_rate():.3g}"
        if self.capacity is None:
            return f"{found}; give it more than bits={self.bits:,}"
        return f"{found} in place of {self.rate:g}; give it more than capacity={self.capacity:,}"

    def _empty(self) -> Self:
        empty = super()._empty()
        empty._promise(self.capacity, self.rate)
        return empty

    def _absorb(self, batch: Batch) -> None:
        self._count(batch.size, self._array.update(batch.hashes))

    def _merge(self, other: Self) -> None:
        self._array.merge(other._array)

    def _write(self, writer: Writer) -> None:
        writer.value(self.capacity)
        writer.value(self.rate)
        words = self._array.words
        writer.uint(words is not None)
        writer.array(self._array.hashes() if words is None else words)

    def _read(self, reader: Reader) -> None:
        capacity, rate = reader.value(), reader.value()
        if capacity is not None or rate is not None:
            self._promise(*_check_promise(capacity, rate))
        values, dense, words = self.rows - self.nulls, reader.uint(), reader.array(np.uint64)
        if dense:
            require(values > self._exact_limit, "it has bits but too few values")
            self._array.load(words)
        else:
            require(len(words) <= min(self._exact_limit, values), "it has too many hashes")
            self._array.update(words)


class JoinFilter(WithKeyKinds, BloomFilter):
    """The filter of a join's small side, with the kinds of its keys."""

    _THOROUGH = True


def _check_promise(capacity: Any, rate: Any) -> tuple[int, float]:
    rate = check_fraction("rate", rate)
    if rate < LEAST_RATE:
        raise ValueError(f"rate must be at least {LEAST_RATE:g}, not {rate:g}")
    return check_integer("capacity", capacity, 1, 2**64), rate


def _for_each(batch: Any, ask: Callable[[Batch], Mask]) -> Mask:
    answers = [ask(part) for part in batches(batch)]
    return answers[0] if len(answers) == 1 else np.concatenate([np.zeros(0, bool), *answers])
