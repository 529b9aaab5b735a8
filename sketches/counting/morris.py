"""How many, in about log log n bits (Morris, 1978).

An event raises the exponent X with probability base**-X, and (base**X - 1) / (base - 1) is unbiased
with variance (base - 1) n (n - 1) / 2, however the stream was split and merged. Chebyshev's
inequality and the median of means choose the size, and no interval is wider than theirs. Where a
group's mean has a standard deviation of at most 15% it is close to log-normal, which gives a
narrower one. Up to 255 the answer is exact.

This pays only with very many counters, of which nothing but the exponents is kept. A sketch is
larger than an integer, and has the exact ``rows`` as every sketch does.
"""

import math
import numbers
from typing import Any, Self

import numpy as np

from ...columns.arrays import Hashes
from ...columns.batch import Batch
from ...columns.hashing import hash_value
from ..core.boosting import Boost, boosted_error, choose_boost, median_of_means
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly
from ..core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_integer,
    check_memory,
    check_seed,
    normal_deviations,
)
from ..core.sketch import Sketch
from . import _exponents
from .shards import PROCESS_SHARDS

_DEFAULT_ERROR = 0.1
_LEAST_BASE = 1 + 1e-9
_EXACT_LIMIT = 255
_BYTES_A_COPY = 16
_MOST_LOG_NORMAL_DEVIATION = 0.15


class MorrisCounter(Sketch):
    """Counts the values that are not null.

    Args:
        error: the relative error to stay within; 0.1 unless ``base`` is given. It chooses the
            base, or, if that is given, the copies and groups.
        confidence: how often the error and the reported interval hold.
        base: above 1 and at most 2, the classic. Nearer 1 is more accurate and takes more bits.
        copies: how many counters each group averages.
        groups: an odd number of groups, of whose means the median is taken.
        seed: for the coin flips.
        shard: pins the flips, which are equal for equal seeds and shards. By default each new
            counter gets the next shard, so counters are independent and a program still repeats.

    Example:
        >>> counter = MorrisCounter(error=0.1, shard=0)
        >>> counter.update(range(10_000))
        >>> 9_000 < counter.estimate().value < 11_000
        True
    """

    __slots__ = ("_state", "_stream", "base", "confidence", "copies", "groups", "seed", "shard")
    _KIND = b"MORR"
    _PARAMETERS = ("base", "copies", "groups", "confidence", "seed", "shard")
    _FREE_PARAMETERS = ("confidence", "seed", "shard")

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        base: float | None = None,
        copies: int | None = None,
        groups: int | None = None,
        seed: int = DEFAULT_SEED,
        shard: int | None = None,
    ) -> None:
        super().__init__()
        self.confidence = check_fraction("confidence", confidence)
        self.base, (self.groups, self.copies) = _size(error, self.confidence, base, copies, groups)
        self.seed = check_seed(seed)
        self.shard = (
            PROCESS_SHARDS.draw() if shard is None else check_integer("shard", shard, 0, 2**64 - 1)
        )
        self._stream = _exponents.mix(self.seed, self.shard)
        self._state: Hashes | None = None

    @property
    def error(self) -> float:
        """The relative error that holds with probability ``confidence``."""
        return self._error_with(self.confidence)

    @property
    def exponents(self) -> list[int]:
        """Each copy's X, which is all that the estimate needs; empty while the count is exact."""
        return [] if self._state is None else self._state[:, 0].tolist()

    def add(self, value: Any) -> None:
        self._count(1, nulls=int(not hash_value(value)))

    def estimate(self) -> Estimate:
        """The number of values that are not null."""
        if self._state is None:
            return exactly(self._events)
        counts = np.expm1(self._state[:, 0] * math.log(self.base)) / (self.base - 1)
        count, error = median_of_means(counts, self.groups), self.error
        if error < 1:
            upper = count / (1 - error)
        else:
            # Chebyshev then sets no upper bound. Markov does, on the wait for the next exponent.
            risk = (1 - self.confidence) / 2
            error, upper = self._error_with(1 - risk), (self.base * counts.max() + 1) / risk
        least, most = self._log_normal_bounds(count)
        lower, upper = max(count / (1 + error), least), min(upper, most)
        return Estimate(round(count), math.floor(lower), math.ceil(upper), self.confidence)

    def _log_normal_bounds(self, count: float) -> tuple[float, float]:
        deviation = math.sqrt((self.base - 1) / 2 / self.copies)
        if deviation > _MOST_LOG_NORMAL_DEVIATION:
            return 0, math.inf
        # A fifth of the risk is kept back for the approximation. The median errs only if most
        # groups err on the same side, each with this probability.
        risk = 0.8 * (1 - self.confidence)
        one_side = boosted_error(1, Boost(self.groups, 1), 1 - risk / 2) ** -2
        deviations = normal_deviations(1 - 2 * one_side)
        # The second term is one step of a lone exponent.
        factor = math.exp(deviations * deviation + 2 * deviation**2)
        # While nearly every event raises the exponent, the few that do not have a Poisson tail.
        return count / factor, count * factor + deviations**2 / 4

    @property
    def _events(self) -> int:
        return self.rows - self.nulls

    def _error_with(self, confidence: float) -> float:
        return boosted_error((self.base - 1) / 2, Boost(self.groups, self.copies), confidence)

    def _absorb(self, batch: Batch) -> None:
        self._count(batch.size, nulls=batch.size - batch.count_values())

    def _count(self, rows: int, *, nulls: int = 0) -> None:
        self._advance(rows - nulls)
        self.rows += rows
        self.nulls += nulls

    def _advance(self, events: int) -> None:
        if self._state is not None or self._events + events > _EXACT_LIMIT:
            _exponents.advance(self._started(), events, math.log(self.base), self._stream)

    def _started(self) -> Hashes:
        """The state, once the events that were counted exactly have had their flips."""
        if self._state is None:
            self._state = np.tile(np.array([0, 1], np.uint64), (self.groups * self.copies, 1))
            _exponents.advance(self._state, self._events, math.log(self.base), self._stream)
        return self._state

    def _merge(self, other: Self) -> None:
        if other._state is None:
            self._advance(other._events)
            return
        coins = _exponents.mix(_exponents.mix(self._stream, other._stream), self.rows % 2**64)
        _exponents.merge(self._started(), other._state, math.log(self.base), self._stream, coins)

    def _merge_saved(self, other: Self) -> None:
        """Runs with one seed err alike, so the other's events are given fresh flips."""
        self._check_mergeable(other)
        if other.seed == self.seed:
            self._count(other.rows, nulls=other.nulls)
        else:
            self.merge(other)

    def _write(self, writer: Writer) -> None:
        if self._state is not None:
            writer.array(self._state.ravel())

    def _read(self, reader: Reader) -> None:
        if self._events > _EXACT_LIMIT:
            state = reader.array(np.uint64)
            require(len(state) == 2 * self.groups * self.copies, "it has the wrong size")
            require(state.all(), "an exponent or a wait is zero")
            most = min(self._events, 128 / math.log2(self.base))
            require(int(state[::2].max()) <= most, "an exponent is out of range")
            self._state = state.reshape(-1, 2)


def _size(
    error: float | None, confidence: float, base: Any, copies: int | None, groups: int | None
) -> tuple[float, Boost]:
    """The base and the copies: those given, and what else it takes to meet ``error``."""
    boost = Boost(
        1 if groups is None else check_integer("groups", groups, 1, 999),
        1 if copies is None else check_integer("copies", copies, 1),
    )
    if boost.groups % 2 == 0:
        raise ValueError(f"groups must be odd, so that there is a median, not {groups}")
    cause = f"copies={boost.size:,} in groups={boost.groups}"
    if base is None:
        error = _DEFAULT_ERROR if error is None else check_fraction("error", error)
        # Rounded down, so that the error is met to the last digit.
        base = min(math.nextafter(1 + 2 * (error / boosted_error(1, boost, confidence)) ** 2, 1), 2)
        if base < _LEAST_BASE:
            raise ValueError(
                f"error={error:g} is out of reach at confidence={confidence}; allow a larger error"
            )
    elif isinstance(base, bool) or not isinstance(base, numbers.Real):
        raise TypeError(f"base must be a number, not {base!r}")
    elif not _LEAST_BASE <= float(base) <= 2:
        raise ValueError(f"base must be from {_LEAST_BASE} to 2, not {base}")
    elif error is not None:
        if copies is not None or groups is not None:
            raise ValueError("with a base, give error or copies and groups, not both")
        boost = choose_boost((float(base) - 1) / 2, error, confidence)
        cause = f"error={error:g} with base={base}"
    check_memory(cause, _BYTES_A_COPY * boost.groups * boost.size)
    return float(base), boost
