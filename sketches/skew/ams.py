"""The second frequency moment, and the size of a join (Alon, Matias and Szegedy, 1996).

F2 is the sum of the squares of the values' counts. Each value adds its weight, with a random sign,
to one of ``buckets`` counters, both chosen by a 4-wise independent hash. The counters' squares sum
to F2 on average, with a variance of at most 2 F2**2 / ``buckets``, and the median of ``groups``
such sums keeps the error with any confidence, on any stream. A counter takes 8 bytes.

That worst case chooses the size, and no interval is wider. Where there are buckets enough for the
confidence, the interval is cut to the collisions that the counters make likely: see ``collisions``.

Up to a quarter as many values as counters are tallied one by one, and the answer is exact. While
weights are whole and their magnitudes sum to under 2**53, any order of adding and merging gives the
same bytes; past that, counters round as doubles do.
"""

import math
from typing import Any, Self

import numpy as np

from ...columns.arrays import Floats
from ...columns.batch import Batch, Tally
from ...columns.hashing import hash_value
from ...columns.weights import check_weight, with_weights
from ..core.boosting import Boost, boosted_error, choose_boost, median_of_means
from ..core.envelope import Reader, Writer, every, require
from ..core.estimate import Estimate, exactly, tidy
from ..core.families import coefficients
from ..core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_integer,
    check_memory,
    check_seed,
)
from ..core.sketch import Sketch
from ._tally import SignedBuckets
from .collisions import collision_margin
from .totals import dot, read_tally, write_tally

DEFAULT_ERROR = 0.05

_RELATIVE_VARIANCE = 2
_HEAVIEST_WEIGHT = 1e100
"""Keeps every square finite, however long the stream."""


class AMS(Sketch):
    """Estimates F2, the number of ordered pairs of rows with equal values. Weights may be negative.

    Args:
        error: the relative error to stay within. The default, 0.05, takes 125 KiB at the default
            confidence, and is exact up to 4,000 distinct values.
        confidence: how often the error and the reported interval hold.
        seed: chooses the hashes. Sketches must share it to be merged or multiplied.
        buckets: the counters in each group, in place of ``error``.
        groups: with ``buckets``, an odd number of independent estimates to take the median of.

    Example:
        >>> sketch = AMS()
        >>> sketch.update(["a", "a", "a", "b"])
        >>> sketch.estimate().value
        10
    """

    __slots__ = ("_state", "buckets", "confidence", "groups", "seed")
    _KIND = b"AMS2"
    _HAS_TWINS = True
    _PARAMETERS = ("buckets", "groups", "seed", "confidence")
    _ORDER_FREE = True
    _COPIES_BY_MERGING = True

    def __init__(
        self,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
        buckets: int | None = None,
        groups: int | None = None,
    ) -> None:
        super().__init__()
        self.confidence, self.seed = check_fraction("confidence", confidence), check_seed(seed)
        self.groups, self.buckets = _shape(error, self.confidence, buckets, groups)
        cubics = coefficients(self.seed, "ams", 4 * self.groups)
        self._state = SignedBuckets(cubics, self.buckets, self._exact_limit)

    @property
    def error(self) -> float:
        """The relative error that holds with probability ``confidence``."""
        return self._error_at(self.confidence)

    def add(self, value: Any, weight: float = 1) -> None:
        """Takes in one value; a weight of -1 deletes it. A null weight makes the row a null."""
        if type(weight) is not int or weight != 1:
            weight = check_weight(weight, signed=True)
            _check_magnitude(abs(weight))
        self.nulls += self._state.add(hash_value(value), weight)
        self.rows += 1

    def update(self, batch: Any, weights: Any = None) -> None:
        """Takes in a batch of values and, if given, a batch of as many weights."""
        for part, part_weights in with_weights(batch, weights, signed=True):
            if part_weights is not None:
                _check_magnitude(np.fmax.reduce(np.abs(part_weights), initial=0))
            self._absorb(part, part_weights)

    def estimate(self) -> Estimate:
        """F2: the sum, over the distinct values, of the square of each one's total weight."""
        state = self._state
        if state.counters is None:
            return exactly(self._greatest_moment(self.confidence))
        moment, margin = self._product(state.counters, state.counters)
        return self._moment_within(moment, margin, self.confidence)

    def inner_product(self, other: Self) -> Estimate:
        """The sum of each value's weight here times its weight there: the size of their join.

        The error is a fraction of the root of the product of the two streams' F2, not of the
        answer, so the interval is wide for a join that is small beside them.
        """
        self._check_alike(other)
        ours, theirs = self._state, other._state
        if ours.counters is None and theirs.counters is None:
            (left, left_totals), (right, right_totals) = (
                state.tally.columns() for state in (ours, theirs)
            )
            _, here, there = np.intersect1d(left, right, assume_unique=True, return_indices=True)
            return exactly(dot(left_totals[here], right_totals[there]))
        if not (ours.mass and theirs.mass):
            return exactly(0)
        # The worst case rests on the two estimates of F2, so they get a fraction of the risk.
        risk = 1 - self.confidence
        norms = [math.sqrt(each._greatest_moment(1 - risk / 10)) for each in (self, other)]
        product, margin = self._product(self._counters(), other._counters())
        margin = min(margin, self._error_at(1 - 0.8 * risk) * math.prod(norms))
        weighted, most = ours.weighted or theirs.weighted, ours.mass * theirs.mass
        bounds = (product, product - margin, product + margin)
        return _within(bounds, -most if weighted else 0, most, self.confidence, whole=not weighted)

    @property
    def _exact_limit(self) -> int:
        """As many values as are stored in half the counters' bytes."""
        return max(self.groups * self.buckets // 4, 8)

    def _error_at(self, confidence: float) -> float:
        return boosted_error(_RELATIVE_VARIANCE, Boost(self.groups, self.buckets), confidence)

    def _greatest_moment(self, confidence: float) -> float:
        """The worst-case upper bound on F2, which is F2 itself while values are tallied."""
        state = self._state
        if state.counters is None:
            if not state.weighted and state.mass**2 < 2**53:  # so nothing is rounded
                return int(state.tally.sum_of_squares())
            _, totals = state.tally.columns()
            return dot(totals, totals)
        moment = median_of_means(np.square(state.counters).sum(axis=1), self.groups)
        return self._moment_within(moment, math.inf, confidence).upper

    def _moment_within(self, moment: float, margin: float, confidence: float) -> Estimate:
        """On each side, the nearer of ``margin`` and the worst case."""
        state, error = self._state, self._error_at(confidence)
        lower = max(moment - margin, moment / (1 + error))
        upper = min(moment + margin, moment / (1 - error) if error < 1 else math.inf)
        bounds = (moment, lower, upper)
        least = 0 if state.weighted else state.mass
        return _within(bounds, least, state.mass**2, confidence, whole=not state.weighted)

    def _product(self, ours: Floats, theirs: Floats) -> tuple[float, float]:
        """The median group's inner product, and the margin that its counters call for, if any."""
        products = (ours * theirs).sum(axis=1)
        median = products.argsort()[self.groups // 2]
        product, left = float(products[median]), ours[median]
        right = left if theirs is ours else theirs[median]
        # The median errs only if most groups err on the same side, each with this probability.
        one_side = boosted_error(1, Boost(self.groups, 1), (1 + self.confidence) / 2) ** -2
        share = collision_margin(left, right, 2 * one_side)
        if share >= 1:
            return product, math.inf
        # The norms come from the same counters, and may be low by the same share.
        if theirs is ours:
            return product, product * share / (1 - share)
        norms = math.sqrt(np.square(left).sum()) * math.sqrt(np.square(right).sum())
        return product, norms * share / (1 - share)

    def _counters(self) -> Floats:
        """The counters that this sketch has, or would have."""
        if self._state.counters is not None:
            return self._state.counters
        spread = self.copy()
        spread._state.spread()
        return spread._counters()

    def _absorb(self, batch: Batch, weights: Floats | None = None) -> None:
        self.nulls += self._state.update(batch.hashes, weights)
        self.rows += batch.size

    def _absorb_tally(self, tally: Tally, rows: int) -> None:
        self._state.absorb(tally.values.hashes, tally.counts.astype(float))
        values = int(tally.counts.sum())
        self._state.mass += values
        self.nulls += rows - values
        self.rows += rows

    def _merge(self, other: Self) -> None:
        ours, theirs = self._state, other._state
        if theirs.counters is None and not (ours.weighted or theirs.weighted):
            ours.absorb_tally(theirs.tally)
        elif theirs.counters is None:
            ours.absorb(*theirs.tally.columns())
        else:
            self._add_counters(theirs.counters)
        ours.mass += theirs.mass
        ours.weighted |= theirs.weighted

    def _add_counters(self, counters: Floats) -> None:
        self._state.spread()
        ours = self._counters()
        ours += counters.reshape(ours.shape)

    def _write(self, writer: Writer) -> None:
        state = self._state
        writer.double(state.mass)
        writer.uint(state.weighted)
        writer.uint(state.counters is not None)
        if state.counters is None:
            write_tally(writer, state.tally)
        else:
            writer.array(state.counters.ravel())

    def _read(self, reader: Reader) -> None:
        state, values = self._state, self.rows - self.nulls
        state.mass, state.weighted = reader.double(), bool(reader.uint())
        require(0 <= state.mass <= 2 * values * _HEAVIEST_WEIGHT, "its weight is out of range")
        if reader.uint():
            totals = reader.array(float)
            require(len(totals) == self.groups * self.buckets, "it has the wrong number of buckets")
            require(values > self._exact_limit, "it has buckets but too few values")
            hashes = None
        else:
            hashes, totals = read_tally(reader, min(self._exact_limit, values))
        # Twice the mass leaves room for rounding.
        require(every(np.abs(totals) <= 2 * state.mass), "a counter is out of range")
        if hashes is None:
            self._add_counters(totals)
        else:
            state.absorb(hashes, totals)


def _shape(
    error: float | None, confidence: float, buckets: int | None, groups: int | None
) -> Boost:
    if buckets is None:
        if groups is not None:
            raise ValueError(
                "groups needs buckets; give both, or give error and confidence instead"
            )
        error = DEFAULT_ERROR if error is None else check_fraction("error", error)
        cause = f"error={error:g}"
        check_memory(cause, 8 * _RELATIVE_VARIANCE / error / error)
        shape = choose_boost(_RELATIVE_VARIANCE, error, confidence)
    elif error is not None:
        raise ValueError("give error or buckets, not both")
    else:
        groups = 1 if groups is None else check_integer("groups", groups, 1, 255)
        if groups % 2 == 0:
            raise ValueError(f"groups must be odd, not {groups}")
        shape, cause = Boost(groups, check_integer("buckets", buckets, 1)), f"buckets={buckets}"
    check_memory(cause, 8 * shape.groups * shape.size)
    return shape


def _check_magnitude(magnitude: float) -> None:
    if magnitude > _HEAVIEST_WEIGHT:
        raise ValueError(f"a weight must be within ±{_HEAVIEST_WEIGHT:g}, not {magnitude:g}")


def _within(
    bounds: tuple[float, float, float], least: float, most: float, confidence: float, *, whole: bool
) -> Estimate:
    """An estimate, cut to the range that the truth is certainly in."""
    value, lower, upper = (min(max(bound, least), most) for bound in bounds)
    if whole:
        return Estimate(round(value), math.floor(lower), math.ceil(upper), confidence)
    return Estimate(tidy(value), tidy(lower), tidy(upper), confidence)
