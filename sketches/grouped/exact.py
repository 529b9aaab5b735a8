"""Answers for many groups that are still rows, with no Python for each group.

Quantiles and top values are exact. A figure whose sketch gives one answer in any order, such as a
distinct count, is the sketch's own, so that it never depends on whether a group stayed as rows.
"""

import copy
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ...columns.arrays import Floats, Integers, Mask, string_buffers
from ...columns.batch import Batch, Selection, slices_between
from ...columns.frame import Columns, Frame
from ...columns.hashing import hash_value
from ...columns.layouts import as_batch
from ...columns.ticks import coarse
from ...columns.time_batch import times_in
from ...columns.value_column import Values
from ...columns.weights import with_weights
from ..core.estimate import Estimate
from ..core.result_columns import Lists, Numbers, bounds_of
from ..distinct.hyperloglog import HyperLogLog
from ..distinct.loglog import LogLog
from ..distinct.minhash import MinHash
from ..frequency.count_min import CountMin
from ..frequency.misra_gries import HeavyHitter
from ..membership.bloom import BloomFilter
from ..numeric.moments import Moments
from ..numeric.quantile_sketch import rank_of
from ..numeric.sums import MINUS_INFINITY, PLUS_INFINITY, Total, mean_of, totals_of
from ..skew.ams import AMS
from ..skew.exact import RowCount, ValueCounts
from . import _ranks, _tallies
from ._rounded_sums import nearest_sums

_FEW_NUMBERS = 1024
"""In groups of more, the big integers of an exact total cost less than the numbers do."""
_FEW_ITEMS = 16
"""Looking for so many among the rows costs about as much as tallying those first."""
Answers = list[tuple[Mask | None, Any]]
"""Results as columns, each with the groups that it is for, or None for all.

A group that is in several has lists as its results, and they are joined.
"""


def only_hashes(sketch: Any) -> bool:
    """Whether a sketch reads nothing of its values but their usual hashes and their kinds."""
    hashing = (HyperLogLog, LogLog, MinHash, CountMin, AMS, BloomFilter, RowCount, ValueCounts)
    return isinstance(sketch, hashing) and not getattr(sketch, "_hasher", None)


class GroupedRows:
    """A frame whose rows are in the order of their groups, which lie between ``bounds``."""

    def __init__(self, frame: Frame, bounds: Integers) -> None:
        self.frame, self.bounds, self.sizes = frame, bounds, np.diff(bounds)
        self.unanswered = np.zeros(len(self.sizes), bool)
        """The groups that columns cannot hold exactly, and that need a sketch after all."""
        self._values: GroupedColumn | None = None

    def decline(self) -> Answers:
        """Leaves every group to a sketch, and returns the answers, which are none."""
        self.unanswered[:] = True
        return []

    def count_nulls(self) -> Integers:
        """Returns each group's nulls among its ``values``. A sketch of a table counts none."""
        return self.sizes - (self.sizes if self._values is None else self._values.count_values())

    def values(self, values: Any, weights: Any = None) -> "GroupedColumn":
        """Returns the one column that a summary of values reads, given an entry for each row."""
        # A copy shares the marks. A circle would hold the rows until garbage is next collected.
        self._values = GroupedColumn(copy.copy(self), values, weights)
        return self._values

    def column(self, name: Columns, weight: str | None = None) -> "GroupedColumn":
        weights = None if weight is None else self.frame.column(weight)
        return GroupedColumn(self, self.frame.column(name), weights)


class _Tally(NamedTuple):
    rows: Integers
    totals: Floats
    bounds: Integers
    counts: Integers


class GroupedColumn:
    def __init__(self, groups: GroupedRows, values: Any, weights: Any = None) -> None:
        self.groups = groups
        self._counts: Integers | None = None
        ((self.batch, self._weights),) = with_weights(as_batch(values), weights)

    @functools.cached_property
    def _tally(self) -> _Tally:
        tally = _Tally(*_tallies.tally(self.batch.hashes, self._weights, self.groups.bounds))
        self._counts = tally.counts
        return tally

    @functools.cached_property
    def _numbers(self) -> tuple[Floats, Integers, Floats]:
        return _ranks.moments(self.batch.numbers, self.groups.bounds)

    @functools.cached_property
    def _present(self) -> tuple[Floats, Integers]:
        numbers = self.batch.numbers
        if (present := numbers == numbers).all():
            return numbers, self.groups.bounds
        return numbers[present], bounds_of(sum_runs(present, self.groups.bounds, np.int64))

    def count_values(self) -> Integers:
        """How many of each group's rows are not null."""
        if self._counts is not None:
            return self._counts
        if self.batch.all_numbers:
            return np.diff(self._present[1])
        return sum_runs(self.batch.hashes != 0, self.groups.bounds, np.int64)

    def only_numbers(self) -> "GroupedColumn":
        """Leaves every group to a sketch if a value is no number, for the sketch to refuse it."""
        self.groups.unanswered |= self.batch.first_non_number() is not None
        return self

    def distinct(self, like: Any) -> Estimate:
        hashes, bounds = self.batch.hashes, self.groups.bounds
        enough = np.zeros(len(bounds) - 1, np.uint8)
        if not isinstance(like, HyperLogLog):
            limit = like.k if isinstance(like, MinHash) else like._exact_limit
            found, self._counts = _tallies.count_distinct(hashes, bounds, limit + 1, enough)
            return self._or_estimated(found, like, found > limit)
        limit = like._exact_limit
        large = np.flatnonzero(self.groups.sizes > limit)
        histograms, counts = _tallies.count_ranks(hashes, bounds, large, like.precision)
        enough[large] = 2**like.precision - histograms[:, 0] > limit
        found, self._counts = _tallies.count_distinct(hashes, bounds, limit + 1, enough)
        self._counts[large], many = counts, found[large] > limit
        ranks = histograms[many, : like._top_rank() + 1].tolist()
        return _or_else(found, large[many], map(like._estimate_from, ranks, counts[many].tolist()))

    def second_moment(self, like: Any) -> Estimate:
        counts = self._tally.totals.astype(np.int64)
        large = self.count_distinct() > like._exact_limit
        return self._or_estimated(sum_runs(counts**2, self._tally.bounds), like, large)

    def moment(self, order: float, most_distinct: float = math.inf) -> Estimate:
        """Of any order from 1, for the groups with at most so many distinct values."""
        _, totals, bounds, _ = self._tally
        if order == math.inf:
            moments = reduce_runs(np.maximum, totals, bounds)
        elif order % 1:  # rounded once, as a sketch's is
            powers = (totals**order).tolist()
            moments = np.array([math.fsum(powers[rows]) for rows in slices_between(bounds)])
        else:
            with np.errstate(over="ignore"):
                moments = sum_runs(totals**order, bounds)
        self.groups.unanswered |= np.diff(bounds) > most_distinct
        return exactly_each(self._exact_numbers(moments))

    def frequencies(self, items: Sequence[Any], like: CountMin) -> list[HeavyHitter]:
        small = self.groups.sizes.max() <= like._cells.limit
        if small and self._weights is None and len(items) <= _FEW_ITEMS:
            hashes, bounds, totals = self.batch.hashes, self.groups.bounds, None
        else:
            rows, totals, bounds, _ = self._tally
            self.groups.unanswered |= np.diff(bounds) > like._cells.limit
            hashes = self.batch.hashes.take(rows)
        hitters = []
        for item in items:
            entries = np.flatnonzero(hashes == hash) if (hash := hash_value(item)) else bounds[:0]
            groups = bounds.searchsorted(entries, side="right") - 1
            weights = None if totals is None else totals[entries]
            counts = np.bincount(groups, weights, len(bounds) - 1).astype(float)
            hitters.append(HeavyHitter(item, exactly_each(self._exact_numbers(counts))))
        return hitters

    def top(self, k: int) -> Lists:
        return self._heaviest(*self._tally[:3], k)

    def above(self, threshold: float) -> Lists:
        rows, totals, bounds, _ = self._tally
        kept = totals / np.repeat(sum_runs(totals, bounds), np.diff(bounds)) > threshold
        return self._heaviest(rows[kept], totals[kept], bounds_of(kept)[bounds], len(rows))

    def moments(self) -> Moments:
        """Of the numbers. The figures of a group that has none mean nothing."""
        _, bounds, (mean, variance, least, most) = self._numbers
        counts = np.diff(bounds)
        self.groups.unanswered |= self.batch.has_long_decimals()
        extremes = (self._exact_numbers(np.where(counts, end, 0)) for end in (least, most))
        figures: Any = counts, self.groups.sizes - counts, mean, variance, *extremes
        return Moments(*figures)

    def totals(self) -> list[Total]:
        """Returns the exact total of each group's numbers."""
        return self._totals(self.batch, slice(None))

    def sums(self, of_total: Callable[[Total], Any]) -> Numbers | Values:
        """Returns each group's sum. ``of_total`` spells those that may not be doubles."""
        sums, doubtful, totals = self._nearest_sums(mean=False)
        exact = list(map(of_total, totals))
        if all(type(each) is not Decimal and abs(each) < 2**53 for each in exact):
            sums[doubtful] = exact
            return Numbers(sums)
        objects = sums.astype(object)
        objects[doubtful] = exact
        return Values.of(objects)

    def means(self) -> Floats:
        """Returns the double nearest to each group's exact mean."""
        means, doubtful, totals = self._nearest_sums(mean=True)
        counts = np.diff(self._present[1])[doubtful]
        means[doubtful] = list(map(mean_of, totals, counts.clip(1).tolist()))
        return means

    def _nearest_sums(self, *, mean: bool) -> tuple[Floats, Integers, list[Total]]:
        """Returns them, the groups that doubles leave in doubt, and the totals of those."""
        sizes, sums = self.groups.sizes, np.full(len(self.groups.sizes), np.nan)
        if self.batch.only_type in ("float", "integer") and sizes.mean() < _FEW_NUMBERS:
            sums = nearest_sums(*self._present, mean)
        doubtful = np.flatnonzero(mask := np.isnan(sums))
        if mask.all():
            return sums, doubtful, self.totals()
        rows = Selection(self.batch, np.flatnonzero(np.repeat(mask, sizes)))
        return sums, doubtful, self._totals(rows, doubtful) if len(doubtful) else []

    def _totals(self, batch: Batch, groups: Integers | slice) -> list[Total]:
        found = totals_of(batch, bounds_of(self.groups.sizes[groups]))
        infinite = PLUS_INFINITY | MINUS_INFINITY  # their sum is NaN, which a column takes for null
        self.groups.unanswered[groups] |= [total[2] & infinite == infinite for total in found]
        return found

    def quantiles(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        self.moments()  # leaves to sketches the groups whose numbers may be rounded
        return {q: exactly_each(Numbers(found)) for q, found in self.select(quantiles).items()}

    def quantiles_of_any(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        """Of numbers, or of one kind of time."""
        times = times_in(self.batch)
        if len(times) != 1 or times[0].span.numbers != self.batch.count_values():
            return self.only_numbers().quantiles(quantiles)
        ticks, unit = GroupedColumn(self.groups, times[0], None), times[0].unit
        ticks.only_whole_ticks()
        found = ticks.select(quantiles)
        return {q: exactly_each(Values.of_ticks(coarse(unit), each)) for q, each in found.items()}

    def only_whole_ticks(self) -> None:
        """Leaves to sketches the groups with times that their ticks may have rounded."""
        self.moments()
        self.groups.unanswered |= sum_runs(self.batch.numbers % 1 > 0, self.groups.bounds) > 0

    def numbers_by_group(self) -> tuple[Floats, Integers]:
        """Without the other values, and with each group's bounds."""
        numbers, bounds, _ = self._numbers
        return numbers[: bounds[-1]], bounds

    def count_distinct(self) -> Integers:
        return np.diff(self._tally.bounds)

    def select(self, quantiles: Sequence[float]) -> dict[float, Floats]:
        """Each group's number at each quantile; 0 if it has none."""
        numbers, bounds, _ = self._numbers
        ascending = sorted(set(quantiles))
        counts, which = np.unique(np.diff(bounds), return_inverse=True)
        ranks = [[rank_of(q, count) - 1 for q in ascending] for count in counts.tolist()]
        found = _ranks.select(numbers, bounds, np.array(ranks, np.int64)[which])
        return {q: found[ascending.index(q)] for q in quantiles}

    def _heaviest(self, rows: Integers, totals: Floats, bounds: Integers, k: int) -> Lists:
        self._exact_numbers(reduce_runs(np.maximum, totals, bounds))
        items = self.batch.encodings(rows)
        numbers = None if self.batch.no_numbers else self.batch.numbers.take(rows)
        offsets, data = string_buffers(items)
        chosen, edges, tied = _tallies.heaviest(totals, bounds, numbers, offsets, data, k)  # type: ignore[arg-type]
        self.groups.unanswered |= tied
        counts = exactly_each(Numbers(totals.take(chosen)))
        return Lists(edges, HeavyHitter(Values(items.take(chosen)), counts))

    def _exact_numbers(self, numbers: Floats) -> Numbers:
        self.groups.unanswered |= ~(np.abs(numbers) < 2**53)
        return Numbers(numbers)

    def _or_estimated(self, exact: Integers, like: Any, too_many: Mask) -> Estimate:
        """A group with too many distinct values gets the estimate of a sketch ``like`` this."""

        def estimate(group: int) -> Estimate:
            sketch, rows = like._empty(), self.groups.bounds[group : group + 2].tolist()
            sketch._absorb(Selection(self.batch, slice(*rows)))
            return sketch.estimate()

        large = np.flatnonzero(too_many)
        return _or_else(exact, large, map(estimate, large.tolist()))


def _or_else(exact: Integers, groups: Integers, estimates: Iterable[Estimate]) -> Estimate:
    """Returns exact figures as one estimate of columns, in which some groups have their own."""
    figures: list[Any] = [exact.copy() if len(groups) else exact for _ in range(3)]
    figures.append(np.ones(len(exact)))
    for column, own in zip(figures, zip(*estimates, strict=True), strict=False):
        column[groups] = own
    return Estimate._make(figures)


def exactly_each(column: Any) -> Estimate:
    return Estimate(column, column, column, 1.0)


def sum_runs(numbers: Any, bounds: Integers, dtype: Any = None) -> Any:
    return reduce_runs(np.add, numbers, bounds, dtype)


def reduce_runs(operation: np.ufunc, numbers: Any, bounds: Integers, dtype: Any = None) -> Any:
    """Over each run of the numbers; 0 for an empty one, which ``reduceat`` gets wrong."""
    filled, reduced = np.diff(bounds) > 0, np.zeros(len(bounds) - 1, dtype or numbers.dtype)
    if filled.any():
        reduced[filled] = operation.reduceat(numbers, bounds[:-1][filled], dtype=dtype)
    return reduced
