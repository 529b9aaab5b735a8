"""The stored sketches of many groups that are still rows, with no object for each group.

A small group's sketch is little more than its values, so each kind's payload is written straight
from the columns. The bytes are those of the sketch itself. A group that has outgrown the exact form
is marked as unanswered, and gets a sketch after all.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...columns.arrays import Integers, string_buffers
from ...columns.batch import Selection, slices_between
from ...columns.layouts import as_batch
from ...columns.type_names import TYPES
from ...columns.values import DURATION
from ..core import twins
from ..core.envelope import Writer
from ..core.sketch import Sketch
from ..distinct import packing
from ..distinct.hyperloglog import HyperLogLog
from ..distinct.register_sketch import RegisterSketch
from ..frequency.misra_gries import MisraGries
from ..numeric._welford import Welford
from ..numeric.extremes import Extreme, extremes_of
from ..numeric.kll import KLL
from ..numeric.sums import ExactSum, write_total
from ..skew.exact import ExactCount
from ..tables.measures import Measures
from ..tables.profile import TableProfile
from ..tables.profiling.column import HAS_NUMBERS, HAS_TRAITS
from ..tables.profiling.times import microseconds_in
from .exact import GroupedColumn, GroupedRows, only_hashes, reduce_runs, sum_runs

Stored = Mapping[str | None, list[bytes]]
"""Each group's bytes, by the column that they are of. That is None unless the summary has many."""
STORED_FIGURES = (("distinct",), ("stats",))
"""``store_profiles`` takes only the profiles that have these figures."""


def store_groups(
    like: Sketch,
    groups: GroupedRows,
    column_of: Callable[[GroupedRows], GroupedColumn],
    twinned: Sequence[str] = (),
) -> list[bytes]:
    """Returns the bytes of each group's sketch. Those of unanswered groups mean nothing.

    Args:
        like: an empty sketch.
        groups: the rows.
        column_of: picks the sketch's values from some rows.
        twinned: the columns whose numerals give a sketch a twin.
    """
    column = column_of(groups)
    stored = _store(like, column)
    if not (names := [name for name in groups.frame.with_numerals if name in twinned]):
        return stored
    numbers, differ = GroupedRows(groups.frame.as_numbers(), groups.bounds), False
    for name in names:
        as_text, as_numbers = groups.frame.column(name), numbers.frame.column(name)
        differ |= (as_text.hashes != as_numbers.hashes) | ~np.isnan(as_numbers.numbers)
    has_twin = sum_runs(differ, groups.bounds, np.int64) > 0
    stored_twins, twin_column = _store(like, column_of(numbers)), like._twin_column(names[0])
    if isinstance(like, RegisterSketch):  # whose larger twins are stored as their differences
        numbers.unanswered |= column.count_distinct() > like._most_plain
    groups.unanswered |= numbers.unanswered & has_twin
    for group in np.flatnonzero(has_twin).tolist():
        stored[group] = twins.seal(stored[group], {twin_column: stored_twins[group]})
    return stored


def store_profiles(like: TableProfile, groups: GroupedRows) -> Stored:
    """Returns the bytes of each column alone, as a saved file has them. See ``STORED_FIGURES``."""
    stored: dict[str | None, list[bytes]] = {}
    for name in like.columns or groups.frame.names:
        parameters: dict[str, Any] = {**like.parameters(), "columns": name}
        alone = like._empty_sketches().of_values.get("distinct") or TableProfile(**parameters)
        column_of = functools.partial(GroupedRows.column, name=name)
        stored[name] = store_groups(alone, groups, column_of, [name])
    return stored


def store_row_counts(like: Sketch, groups: GroupedRows) -> list[bytes]:
    """Returns the bytes of sketches that hold nothing but each group's number of rows."""
    return [writer.seal() for writer in _writers(like, groups.sizes, groups.sizes)]


def store_measures(like: Measures, sizes: Integers, stored: Sequence[list[bytes]]) -> list[bytes]:
    """Returns the bytes of each group's ``Measures``, from those of each measure in order."""
    labels, rows = [], []
    for name in like.sketches:
        like._write_label(label := Writer(like._KIND), name)
        labels.append(label.written())
    for writer, *sketches in zip(_writers(like, sizes, sizes), *stored, strict=True):
        writer.uint(len(labels))
        for fields, sketch in zip(labels, sketches, strict=True):
            writer.fields(fields)
            writer.blob(sketch)
        rows.append(writer.seal())
    return rows


def _store(like: Any, column: GroupedColumn) -> list[bytes]:
    if (write := _PAYLOADS.get(type(like))) and not getattr(like, "_hasher", None):
        return write(like, column)
    if only_hashes(like) and column._weights is None:
        return [
            _sketch_of(like, column, span).to_bytes()
            for span in slices_between(column.groups.bounds)
        ]
    column.groups.decline()
    return [b""] * len(column.groups.sizes)


def _sketch_of(like: Sketch, column: GroupedColumn, rows: slice) -> Sketch:
    sketch = like._empty()
    sketch._absorb(Selection(column.batch, rows))
    return sketch


def _writers(like: Sketch, sizes: Integers, counts: Integers) -> Iterator[Writer]:
    """Gives a writer for each group, which has all that comes before the payload."""
    start = like._start_writing()
    kind, version, parameters = like._KIND, start.version, start.written()
    for rows, nulls in zip(sizes.tolist(), (sizes - counts).tolist(), strict=True):
        writer = Writer(kind, version)
        writer.fields(parameters)
        writer.uint(rows)
        writer.uint(nulls)
        yield writer


def _writers_of(like: Sketch, column: GroupedColumn) -> Iterator[Writer]:
    return _writers(like, column.groups.sizes, column.count_values())


def _hyperloglogs(like: HyperLogLog, column: GroupedColumn) -> list[bytes]:
    rows, _, bounds, _ = column._tally
    hashes, stored, edges = column.batch.hashes.take(rows), [], column.groups.bounds
    kinds = reduce_runs(np.bitwise_or, column.batch.each_kind, edges).tolist()
    most = like._most_plain
    each = zip(
        _writers_of(like, column), kinds, slices_between(bounds), slices_between(edges), strict=True
    )
    for writer, kind, span, own_rows in each:
        if len(own := hashes[span]) > most:
            stored.append(_sketch_of(like, column, own_rows).to_bytes())
            continue
        own.sort()
        writer.uint(kind)
        writer.uint(packing.Form.HASHES)
        writer.array(own)
        stored.append(writer.seal())
    return stored


def _counters(like: MisraGries, column: GroupedColumn) -> list[bytes]:
    rows, totals, bounds, _ = column._tally
    column.groups.unanswered |= np.diff(bounds) > like.counters
    hashes, stored = column.batch.hashes.take(rows), []
    offsets, items = string_buffers(column.batch.encodings(rows))
    weights = sum_runs(totals, bounds).tolist()
    for writer, weight, span in zip(
        _writers_of(like, column), weights, slices_between(bounds), strict=True
    ):
        writer.double(0)
        writer.double(weight)
        writer.array(hashes[span])
        writer.array(counts := totals[span])
        writer.array(counts)
        writer.blobs_in(offsets[span.start : span.stop + 1], items)
        stored.append(writer.seal())
    return stored


def _counts(like: ExactCount, column: GroupedColumn) -> list[bytes]:
    return [writer.seal() for writer in _writers_of(like, column)]


def _sums(like: ExactSum, column: GroupedColumn) -> list[bytes]:
    stored = []
    for writer, total in zip(_writers_of(like, column), column.totals(), strict=True):
        write_total(writer, total)
        stored.append(writer.seal())
    return stored


def _extremes(like: Extreme, column: GroupedColumn) -> list[bytes]:
    stored, found = [], extremes_of(column.batch, column.groups.bounds, like.greatest).encodings
    for writer, encoded in zip(_writers_of(like, column), found.to_pylist(), strict=True):
        writer.blob(encoded)
        stored.append(writer.seal())
    return stored


class _Numbers:
    """Each group's numbers, while they are few enough for the lowest level of a KLL."""

    def __init__(self, like: KLL, column: GroupedColumn) -> None:
        found: Any = column.moments()
        numbers, bounds = column.numbers_by_group()
        column.groups.unanswered |= found.count >= like.k
        self.counts: list[int] = found.count.tolist()
        self._numbers = [numbers[span] for span in slices_between(bounds)]
        least, most = (
            as_batch(np.where(found.count, end.array, empty)).encode(np.arange(len(self.counts)))
            for end, empty in ((found.min, np.inf), (found.max, -np.inf))
        )
        self._extremes = list(map(list, zip(least, most, strict=True)))
        unstirred = Writer(like._KIND)
        unstirred.uint(like._levels.coins)
        unstirred.uint(like._levels.height)
        self._coins_and_height = unstirred.written()

    def write_counts(self, writer: Writer, group: int) -> None:
        """Writes the rows and nulls of a state that was given only the numbers."""
        writer.uint(self.counts[group])
        writer.uint(0)

    def write_moments(self, writer: Writer, group: int) -> None:
        writer.blobs(self._extremes[group])
        sums = Welford()
        sums.update(self._numbers[group])
        writer.double(sums.origin)
        writer.double(sums.mean)
        writer.double(sums.squares)

    def write_kll(self, writer: Writer, group: int, version: int) -> None:
        writer.blobs(self._extremes[group])
        if version > 1:  # it has no unit, and no coarser sketch was imported into it
            writer.fields(b"\0\0")
        writer.fields(self._coins_and_height)
        writer.array(self._numbers[group])


def _quantiles(like: KLL, column: GroupedColumn) -> list[bytes]:
    numbers, stored = _Numbers(like, column.only_numbers()), []
    for group, writer in enumerate(_writers_of(like, column)):
        numbers.write_kll(writer, group, writer.version)
        stored.append(writer.seal())
    return stored


def _statistics(like: TableProfile, column: GroupedColumn) -> list[bytes]:
    """For a profile with only the figure "stats", of one column."""
    groups, kll = column.groups, like._empty_sketches().of_numbers[1]
    numbers, totals, stored = _Numbers(kll, column), column.totals(), []
    traits, (name,) = _Traits(kll, column), like.columns or ()
    counts = column.count_values().tolist()
    for group, writer in enumerate(_writers(like, groups.sizes, groups.sizes)):
        has_numbers = numbers.counts[group] > 0
        writer.uint(1)
        writer.value(name)
        writer.uint(counts[group])
        writer.uint(has_numbers * HAS_NUMBERS | HAS_TRAITS | traits.flags[group] << 2)
        if has_numbers:
            numbers.write_counts(writer, group)
            numbers.write_moments(writer, group)
            numbers.write_counts(writer, group)
            numbers.write_kll(writer, group, 1)
        traits.write(writer, group)
        if has_numbers:
            writer.uint(1)
            write_total(writer, totals[group])
        stored.append(writer.seal())
    return stored


class _Traits:
    """Each group's ``Traits``."""

    def __init__(self, like: KLL, column: GroupedColumn) -> None:
        batch, groups, bounds = column.batch, column.groups, column.groups.bounds
        codes = np.flatnonzero(np.bincount(batch.each_type)[1:]).tolist()
        counts = [sum_runs(batch.each_type == code + 1, bounds, np.int64) for code in codes]
        flags = np.zeros(len(groups.sizes), np.int64)
        for code, count in zip(codes, counts, strict=True):
            flags |= (count > 0) * (2 << code)
        self._types = [count.tolist() for count in counts]
        self._strings = sum(2 << TYPES.index(kind) for kind in ("text", "binary"))
        self._lengths = [] if batch.lengths is None else _lengths(batch.lengths, bounds)
        self._times: dict[int, _Numbers] = {}
        for reading, times in sorted(microseconds_in(batch), key=lambda pair: pair[0]):
            self._times[reading] = _Numbers(like, GroupedColumn(groups, times))
            has_times = np.array(self._times[reading].counts) > 0
            flags |= has_times
            groups.unanswered |= has_times & (reading == DURATION)  # which have a histogram too
        self.flags: list[int] = flags.tolist()

    def write(self, writer: Writer, group: int) -> None:
        if len(self._types) > 1:  # the last type that a group has is left to be worked out
            for count in [counts[group] for counts in self._types if counts[group]][:-1]:
                writer.uint(count)
        if self.flags[group] & self._strings:
            for figures in self._lengths:
                writer.uint(figures[group])
        if self.flags[group] & 1:
            readings = [reading for reading, times in self._times.items() if times.counts[group]]
            writer.uint(len(readings))
            for reading in readings:
                writer.uint(reading)
                self._times[reading].write_counts(writer, group)
                self._times[reading].write_kll(writer, group, writer.version)


def _lengths(lengths: Any, bounds: Integers) -> list[list[int]]:
    """Returns each group's empty strings, and the total, least and greatest length."""
    return [
        sum_runs(lengths == 0, bounds, np.int64).tolist(),
        sum_runs(lengths.clip(0), bounds, np.int64).tolist(),
        reduce_runs(np.minimum, lengths.view(np.uint32), bounds).tolist(),
        reduce_runs(np.maximum, lengths, bounds).tolist(),
    ]


_PAYLOADS: dict[type, Callable[[Any, GroupedColumn], list[bytes]]] = {
    HyperLogLog: _hyperloglogs,
    MisraGries: _counters,
    ExactCount: _counts,
    ExactSum: _sums,
    Extreme: _extremes,
    KLL: _quantiles,
    TableProfile: _statistics,
}
