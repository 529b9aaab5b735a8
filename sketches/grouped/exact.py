"""Answers for many groups that are still rows, with no Python for each group.

Quantiles and top values are exact. A figure whose sketch gives one answer in any order, such as a
distinct count, is the sketch's own, so that it never depends on whether a group stayed as rows.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..core._hashing import hash_value
from ..core.arrays import Floats, Integers, Mask, string_buffers
from ..core.batch import Batch, Selection
from ..core.estimate import Estimate
from ..core.frame import Columns, Frame
from ..core.weights import with_weights
from ..distinct.hyperloglog import HyperLogLog
from ..distinct.loglog import LogLog
from ..distinct.minhash import MinHash
from ..frequency.count_min import CountMin
from ..frequency.misra_gries import HeavyHitter
from ..membership.bloom import BloomFilter
from ..numeric.moments import Moments
from ..profile import ColumnProfile, TableProfile
from ..skew.ams import AMS
from ..skew.exact import RowCount, ValueCounts
from . import _ranks, _tallies
from .columns import Lists, Numbers, bounds_of
from .values import Values

Answers = list[tuple[Mask | None, Any]]
"""Results as columns, each with the groups that it is for, or None for all.

A group that is in several has lists as its results, and they are joined.
"""


def only_hashes(sketch: Any) -> bool:
    """Whether a sketch reads nothing of its values but their usual hashes and their kinds."""
    hashing = (HyperLogLog, LogLog, MinHash, CountMin, AMS, BloomFilter, RowCount, ValueCounts)
    return isinstance(sketch, hashing) and getattr(sketch, "hash", None) != "datasketches"


class GroupedRows:
    """A frame whose rows are in the order of their groups, which lie between ``bounds``."""

    def __init__(self, frame: Frame, bounds: Integers) -> None:
        self.frame, self.bounds, self.sizes = frame, bounds, np.diff(bounds)
        self.unanswered = np.zeros(len(self.sizes), bool)
        """The groups that columns cannot hold exactly, and that need a sketch after all."""
        self.main: GroupedColumn | None = None

    def count_nulls(self) -> Integers:
        """As a sketch of the ``main`` column counts them; a sketch of a table counts none."""
        return self.sizes - (self.sizes if self.main is None else self.main.count_values())

    def column(self, name: Columns, weight: str | None = None) -> "GroupedColumn":
        weights = None if weight is None else self.frame.column(weight)
        ((batch, numbers),) = with_weights(self.frame.column(name), weights)
        return GroupedColumn(self, batch, numbers)

    def profile(self, like: TableProfile) -> Answers:
        sketches = like._empty_sketches().of_values
        answers: Answers = []
        for name in like.columns or self.frame.names:
            column = self.column(name)
            figures: dict[str, Any] = {}
            if "distinct" in sketches:
                figures["distinct"] = column.distinct(sketches["distinct"])
            if "top" in sketches:
                figures["top"] = column.top(like.k)
            if "repeat_rate" in sketches:
                figures["repeat_rate"] = column.second_moment(sketches["repeat_rate"])
            present = column.count_values()
            profile = ColumnProfile(name, self.sizes, self.sizes - present, **figures)  # type: ignore[arg-type]
            if "stats" not in like.figures:
                answers.append((None, [profile]))
                continue
            others: Any = present
            if not column.batch.no_numbers:
                found = column.moments()
                others = present - found.count
                numeric: dict[str, Any] = dict(zip(Moments._fields[2:], found[2:], strict=True))
                numeric |= {"quantiles": column.quantiles(like.quantiles), "non_numeric": others}
                answers.append((others < present, [profile._replace(**numeric)]))
            answers.append((others == present, [profile._replace(non_numeric=others)]))
        return answers


class _Tally(NamedTuple):
    rows: Integers
    totals: Floats
    bounds: Integers
    counts: Integers


class GroupedColumn:
    def __init__(self, groups: GroupedRows, batch: Batch, weights: Floats | None) -> None:
        self._groups, self.batch, self._weights = groups, batch, weights

    @functools.cached_property
    def _tally(self) -> _Tally:
        return _Tally(*_tallies.tally(self.batch.hashes, self._weights, self._groups.bounds))

    @functools.cached_property
    def _numbers(self) -> tuple[Floats, Integers, Floats]:
        return _ranks.moments(self.batch.numbers, self._groups.bounds)

    def count_values(self) -> Integers:
        """How many of each group's rows are not null."""
        if "_tally" in vars(self):
            return self._tally.counts
        if self.batch.all_numbers:
            return np.diff(self._numbers[1])
        return _sums(self.batch.hashes != 0, self._groups.bounds, np.int64)

    def only_numbers(self) -> "GroupedColumn":
        """Leaves every group to a sketch if a value is no number, for the sketch to refuse it."""
        self._groups.unanswered |= self.batch.first_non_number() is not None
        return self

    def distinct(self, like: Any) -> Estimate:
        limit = like.k if isinstance(like, MinHash) else like._exact_limit
        return self._or_estimated(np.diff(self._tally.bounds), like, limit)

    def second_moment(self, like: Any) -> Estimate:
        counts = self._tally.totals.astype(np.int64)
        return self._or_estimated(_sums(counts**2, self._tally.bounds), like, like._exact_limit)

    def moment(self, order: float, most_distinct: float = math.inf) -> Estimate:
        """Of any order from 1, for the groups with at most so many distinct values."""
        _, totals, bounds, _ = self._tally
        if order == math.inf:
            moments = _reduce(np.maximum, totals, bounds)
        else:
            with np.errstate(over="ignore"):
                moments = _sums(totals**order, bounds)
        self._groups.unanswered |= np.diff(bounds) > most_distinct
        return _exactly(self._exact_numbers(moments))

    def frequencies(self, items: Sequence[Any], most_distinct: int) -> list[HeavyHitter]:
        rows, totals, bounds, _ = self._tally
        self._groups.unanswered |= np.diff(bounds) > most_distinct
        hashes, hitters = self.batch.hashes.take(rows), []
        for item in items:
            entries, counts = np.flatnonzero(hashes == hash_value(item)), np.zeros(len(bounds) - 1)
            counts[bounds.searchsorted(entries, side="right") - 1] = totals[entries]
            hitters.append(HeavyHitter(item, _exactly(self._exact_numbers(counts))))
        return hitters

    def top(self, k: int) -> Lists:
        return self._heaviest(*self._tally[:3], k)

    def above(self, threshold: float) -> Lists:
        rows, totals, bounds, _ = self._tally
        kept = totals / np.repeat(_sums(totals, bounds), np.diff(bounds)) > threshold
        return self._heaviest(rows[kept], totals[kept], bounds_of(kept)[bounds], len(rows))

    def moments(self) -> Moments:
        """Of the numbers. The figures of a group that has none mean nothing."""
        _, bounds, (mean, variance, least, most) = self._numbers
        counts = np.diff(bounds)
        self._groups.unanswered |= self.batch.has_long_decimals()
        extremes = (self._exact_numbers(np.where(counts, end, 0)) for end in (least, most))
        figures: Any = counts, self._groups.sizes - counts, mean, variance, *extremes
        return Moments(*figures)

    def quantiles(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        self.moments()  # leaves to sketches the groups whose numbers may be rounded
        numbers, bounds, _ = self._numbers
        ascending = sorted(set(quantiles))
        counts, which = np.unique(np.diff(bounds), return_inverse=True)
        # As a double, 0.07 * 100 passes 7.
        ratios = [Fraction(str(q)).as_integer_ratio() for q in ascending]
        ranks = [
            [max((n * top - 1) // bottom, 0) for top, bottom in ratios] for n in counts.tolist()
        ]
        found = _ranks.select(numbers, bounds, np.array(ranks, np.int64)[which])
        return {q: _exactly(Numbers(found[ascending.index(q)])) for q in quantiles}

    def _heaviest(self, rows: Integers, totals: Floats, bounds: Integers, k: int) -> Lists:
        self._exact_numbers(_reduce(np.maximum, totals, bounds))
        items = self.batch.encodings(rows)
        numbers = None if self.batch.no_numbers else self.batch.numbers.take(rows)
        offsets, data = string_buffers(items)
        chosen, edges, tied = _tallies.heaviest(totals, bounds, numbers, offsets, data, k)  # type: ignore[arg-type]
        self._groups.unanswered |= tied
        counts = _exactly(Numbers(totals.take(chosen)))
        return Lists(edges, HeavyHitter(Values(items.take(chosen)), counts))

    def _exact_numbers(self, numbers: Floats) -> Numbers:
        self._groups.unanswered |= ~(np.abs(numbers) < 2**53)
        return Numbers(numbers)

    def _or_estimated(self, exact: Integers, like: Any, limit: int) -> Estimate:
        """Past ``limit`` distinct values, a group gets the estimate of a sketch ``like`` this."""
        large = np.flatnonzero(np.diff(self._tally.bounds) > limit).tolist()
        confidence = np.ones(len(exact))
        figures: list[Any] = [exact.copy() if large else exact for _ in range(3)]
        for group in large:
            sketch, rows = like._empty(), self._groups.bounds[group : group + 2].tolist()
            sketch._absorb(Selection(self.batch, slice(*rows)))
            for column, figure in zip((*figures, confidence), sketch.estimate(), strict=True):
                column[group] = figure
        return Estimate._make([*figures, confidence])


def _exactly(column: Any) -> Estimate:
    return Estimate(column, column, column, 1.0)


def _sums(numbers: Any, bounds: Integers, dtype: Any = None) -> Any:
    return _reduce(np.add, numbers, bounds, dtype)


def _reduce(operation: np.ufunc, numbers: Any, bounds: Integers, dtype: Any = None) -> Any:
    """Over each run of the numbers; 0 for an empty one, which ``reduceat`` gets wrong."""
    filled, reduced = np.diff(bounds) > 0, np.zeros(len(bounds) - 1, dtype or numbers.dtype)
    if filled.any():
        reduced[filled] = operation.reduceat(numbers, bounds[:-1][filled], dtype=dtype)
    return reduced
