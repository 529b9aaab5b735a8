"""The sketches of one column of a profile."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ....columns import values
from ....columns.arrays import Integers
from ....columns.batch import Batch, Coded
from ....columns.kinds import kind_of_name
from ...core.envelope import Reader, Writer, require
from ...core.sketch import Sketch
from ...distinct.methods import distinct_sketch
from ...frequency.misra_gries import sized_for_top
from ...numeric import sums
from ...numeric.base import Bulk
from ...numeric.distribution import Distribution
from ...numeric.exponential import ExponentialHistogram
from ...numeric.kll import KLL
from ...numeric.moments import RunningMoments
from ...skew import ams
from .shapes import Shapes
from .traits import Traits

_LARGE_BATCH, _LONG_COLUMN = 2048, 65_536
HAS_NUMBERS, HAS_TRAITS = 1, 2
_DOUBLINGS, _MOST_BUCKETS = 256, 2**17
"""A column's histogram keeps its scale while its numbers fill up to so many."""
_FINEST_ERROR = 1e-4


class Empties(NamedTuple):
    """An empty sketch of each kind that a column gets."""

    of_values: dict[str, Sketch]
    of_numbers: tuple[Any, ...]

    @property
    def watched(self) -> bool:
        """Whether the profile also keeps what only a comparison reads: shapes and whole rows."""
        return bool(self.of_numbers) and "distinct" in self.of_values and "top" in self.of_values


@functools.lru_cache(maxsize=64)
def empties(
    figures: tuple[str, ...], method: str, k: int, error: float | None, confidence: float, seed: int
) -> Empties:
    of_values: dict[str, Sketch] = {}
    if "distinct" in figures:
        of_values["distinct"] = distinct_sketch(
            method, error=error, confidence=confidence, seed=seed
        )
    if "top" in figures:
        of_values["top"] = sized_for_top(k, error, None)
    if "repeat_rate" in figures:
        coarse = max(error or 0, ams.DEFAULT_ERROR)
        of_values["repeat_rate"] = ams.AMS(error=coarse, confidence=confidence, seed=seed)
    if "stats" not in figures:
        return Empties(of_values, ())
    kll = KLL(error=error, confidence=confidence, seed=seed)
    scale = ExponentialHistogram(error=error and max(error, _FINEST_ERROR)).scale
    most = min(_DOUBLINGS << max(scale, 0), _MOST_BUCKETS)
    histogram = ExponentialHistogram(scale=scale, max_buckets=most)
    return Empties(of_values, (RunningMoments(), kll, histogram))


@contextlib.contextmanager
def _as_version_1(stream: Reader | Writer) -> Iterator[None]:
    """For the sketches that a profile had then, which need none of the later fields."""
    version, stream.version = stream.version, 1
    yield
    stream.version = version


def _merged_into_empty(kll: KLL) -> KLL:
    merged = kll._empty()
    merged.merge(kll)
    return merged


class ColumnSketches:
    """Those of numbers are made when the first number comes.

    Format version 1 had neither the histogram nor the traits. A column that has any of its values
    from such a sketch goes without both. Likewise, it has no ``total`` if any of its numbers are
    from before version 3, or if it has other figures, whose pass a sum would slow. It has no
    ``shapes`` if any of its values are from before version 3.
    """

    __slots__ = (
        "_empty_of_numbers",
        "of_numbers",
        "of_values",
        "shapes",
        "total",
        "traits",
        "values",
    )

    def __init__(self, like: Empties) -> None:
        self.values = 0
        self.of_values: dict[str, Any] = {
            figure: sketch._empty() for figure, sketch in like.of_values.items()
        }
        self.of_numbers: list[Any] = []
        self._empty_of_numbers = like.of_numbers
        self.total: sums.Total | None = None if like.of_values else sums.ZERO
        self.traits = Traits(Distribution(*like.of_numbers[1:])) if like.of_numbers else None
        self.shapes = Shapes() if like.watched else None

    @property
    def numbers(self) -> int:
        """How many of its values are known to be numbers."""
        return self.of_numbers[0].count if self.of_numbers else 0

    def distribution(self) -> Distribution:
        """Of its numbers, if it has any."""
        return Distribution(self.of_numbers[1], self.of_numbers[2] if self.traits else None)

    def value_types(self) -> set[str]:
        """As ``Sketch._value_types`` has them, from whichever of its sketches can tell."""
        known = {"number"} if self.numbers else set()
        if self.traits:  # which do not say whether a timestamp has a zone
            types = {kind_of_name(kind) for kind, count in self.traits.types.items() if count}
            return known | {"other" if kind == "timestamp" else kind for kind in types}
        if self._empty_of_numbers and not self.of_values and self.values > self.numbers:
            return known | {"text"}
        return known.union(*(each._value_types(None) or () for each in self.of_values.values()))

    def add(self, value: Any) -> None:
        number = None if type(value) is str else values.as_number(value)
        for sketch in self.of_values.values():
            sketch.add(value)
        if number == number:
            self.values += 1
            if self.traits:
                self.traits.add(value)
            if self.shapes:
                self.shapes.add(value)
            for sketch in () if number is None else self._numeric():
                sketch.add(number)
            if self.total and number is not None:
                self.total = sums.plus(self.total, sums.total_of_value(value))

    def _absorb(self, batch: Batch) -> None:
        is_long = batch.of_long_column or self.values + batch.size > _LONG_COLUMN
        if is_long and batch.size >= _LARGE_BATCH:
            self._absorb_bulk(batch)
            return
        for sketch in self.of_values.values():
            sketch._absorb(batch)
        for sketch in self._sketches_of_numbers(batch):
            sketch._absorb_numbers(batch)
        self._add_up(batch, None)
        self.values += (present := batch.count_values())
        if self.traits:
            self.traits.count_types(batch, present)
            self.traits.absorb(batch, None, bulk=False)
        if self.shapes:
            self.shapes.absorb(batch, None)

    def _absorb_bulk(self, batch: Batch) -> None:
        """Few values are counted first, and each sketch then meets each of them once."""
        only_distinct = self.of_values.keys() == {"distinct"} and not self._empty_of_numbers
        tally = None if only_distinct and not isinstance(batch, Coded) else batch.tally()
        for sketch in self.of_values.values():
            if tally:
                sketch._absorb_tally(tally, batch.size)
            else:
                sketch._absorb_bulk(batch)
        values, counts = tally or (batch, None)
        if numeric := self._sketches_of_numbers(values):
            bulk = Bulk(values, counts)
            for sketch in numeric:
                sketch._absorb_bulk_numbers(bulk)
        self._add_up(values, counts)
        self.values += (present := batch.count_values() if counts is None else int(counts.sum()))
        if self.traits:
            self.traits.count_types(batch, present)
            self.traits.absorb(values, counts, bulk=True)
        if self.shapes:
            self.shapes.absorb(values, counts)

    def _add_up(self, batch: Batch, counts: Integers | None) -> None:
        if self.total and self._sketches_of_numbers(batch):
            self.total = sums.plus(self.total, *sums.totals_of(batch, None, counts))

    def _sketches_of_numbers(self, batch: Batch) -> list[Any]:
        has_numbers = self._empty_of_numbers and not batch.no_numbers and batch.span.numbers
        return self._numeric() if has_numbers else []

    def merge(self, other: "ColumnSketches") -> None:
        self.values += other.values
        for figure, sketch in self.of_values.items():
            sketch.merge(other.of_values[figure])
        self._merge_stats(other)
        if self.shapes and other.shapes:
            self.shapes.merge(other.shapes)
        elif other.values:
            self.shapes = None

    def become_merged(self) -> None:
        """Takes the state of a new column that merged this one. Only a KLL's differs, by coins."""
        if self.of_numbers:
            self.of_numbers[1] = _merged_into_empty(self.of_numbers[1])
        if self.traits:
            self.traits.times = {n: _merged_into_empty(kll) for n, kll in self.traits.times.items()}

    def _merge_stats(self, other: "ColumnSketches") -> None:
        if self.traits and other.traits:
            self.traits.merge(other.traits)
        elif other.values:
            self._lose_traits()
        if other.of_numbers:
            self.total = self.total and other.total and sums.plus(self.total, other.total)
            for ours, theirs in zip(self._numeric(), other.of_numbers, strict=False):
                ours.merge(theirs)

    def write(self, writer: Writer) -> None:
        writer.uint(self.values)
        of_traits = HAS_TRAITS | self.traits.flags() << 2 if self.traits else 0
        writer.uint(bool(self.of_numbers) * HAS_NUMBERS | of_traits)
        with _as_version_1(writer):
            for sketch in (*self.of_values.values(), *self.of_numbers[:2]):
                sketch._write_state(writer)
        if not self._keeps_every_number():
            for histogram in self.of_numbers[2:]:
                histogram._write_state(writer)
        if self.traits:
            self.traits.write(writer)
        if self.of_numbers and writer.version > 2 and not self.of_values:
            writer.uint(self.total is not None)
            if self.total:
                sums.write_total(writer, self.total)
        if self._stores_shapes(writer):
            writer.uint(self.shapes is not None)
            if self.shapes:
                self.shapes.write(writer)

    def read(self, reader: Reader) -> None:
        self.values, flags = reader.uint(), reader.uint()
        has_traits = reader.version > 1 and flags & HAS_TRAITS
        require(bool(has_traits) or flags < 2, "a column's flags are wrong")
        if not has_traits:
            self._lose_traits()
        numeric = self._numeric() if flags & HAS_NUMBERS else []
        with _as_version_1(reader):
            for sketch in (*self.of_values.values(), *numeric[:2]):
                sketch._read_state(reader)
        for histogram in numeric[2:]:
            if self._keeps_every_number():
                kll = numeric[1]
                histogram._add_numbers(kll._levels.levels()[0])
                histogram._widen(kll._least, kll._most)
                histogram.rows = kll.count
            else:
                histogram._read_state(reader)
        for sketch in numeric:
            fits = 0 < sketch.count == self.numbers <= self.values
            require(fits and not getattr(sketch, "_unit", 0), "a column's numbers do not add up")
        if self.traits:
            self.traits.read(reader, flags >> 2, self.values)
        if numeric:
            known = reader.version > 2 and not self.of_values and reader.uint()
            self.total = sums.read_total(reader) if known else None
        if self._stores_shapes(reader) and reader.uint():
            self.shapes = Shapes()
            self.shapes.read(reader, self.values)
        elif self.traits is None or self.traits.strings:
            self.shapes = None

    def _stores_shapes(self, stream: Reader | Writer) -> bool:
        has_strings = bool(self.traits and self.traits.strings)
        watched = Empties(self.of_values, self._empty_of_numbers).watched
        return stream.version > 2 and has_strings and watched

    def _keeps_every_number(self) -> bool:
        """Whether the KLL does, so that the histogram need not be stored."""
        return bool(self.of_numbers) and self.of_numbers[1]._levels.height == 1

    def _lose_traits(self) -> None:
        self.traits, self._empty_of_numbers = None, self._empty_of_numbers[:2]
        del self.of_numbers[2:]

    def _numeric(self) -> list[Any]:
        if not self.of_numbers:
            self.of_numbers = [sketch._empty() for sketch in self._empty_of_numbers]
            for histogram in self.of_numbers[2:]:
                histogram._sum = None  # the moments have it
        return self.of_numbers
