"""An exact join that shuffles only the rows that may match (Mackert and Lohman, 1986).

The small side's keys go into a Bloom filter, and the large side is sifted by it where it is read.
A false positive costs a shuffled row, never a wrong result.
"""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.metrics import Metrics
from apache_beam.transforms.window import GlobalWindows, TimestampCombiner
from apache_beam.utils.windowed_value import WindowedValue

from ..columns.frame import Columns, frames
from ..columns.layouts import is_polars, is_table, read_stream
from ..columns.tables import keep_rows, take_rows
from ..runtime.one_place import combine_in_one_place
from ..runtime.windows import answers_at_the_end, fires_once
from ..sketches import BloomFilter
from ..sketches.core.sizing import DEFAULT_SEED
from ..sketches.membership.bloom import DEFAULT_RATE, JoinFilter
from .combining.projection import Projection
from .combining.two_sides import TakesTwo
from .inputs.dead_letters import InputCheck
from .inputs.fields import check_columns, field, names_in
from .inputs.first_step import checked_input
from .inputs.keys import key_bytes, pack_key, unpack_key
from .inputs.kind_guard import KindGuard
from .joins.bucket_join import MATCH, MOST_BUCKETS, BucketJoin, Keyed
from .joins.join_keys import has_null, hashable, identity
from .membership import BuildBloomFilter, BuildBloomFilterFn, in_any

_UNMATCHED = "unmatched"
_KEYS_A_BUCKET, _FEWEST_BUCKETS = 16_384, 32


class BloomJoin(TakesTwo):
    """``(large, small) | BloomJoin()`` gives ``(key, (large's value, small's value))`` a match.

    Each side holds ``(key, value)`` pairs; or, if its key's column is named, tables, Rows or dicts.
    The value is then the whole row, and a table's rows become dicts. Keys match by value, as in a
    sketch: 1 is 1.0, ``Decimal("0.5")`` is 0.5 and "a" is b"a". The key that comes out is the large
    side's. As in SQL, a null key matches nothing, and nor does a key with a null in any of its
    named columns. The counter ``shuffled_rows`` says how many large rows passed the filter.

    A key with a large share of either side is spread over the workers, and the counter ``hot_keys``
    says how many there were. None is spread in a streaming job, or under sessions, triggers or a
    timestamp combiner.

    Both sides have the same windows, unless the small side is a static table: bounded, and in the
    global window. Each row of a stream, or of any windows, then looks it up as a side input.

    Args:
        on: the key's column, or list of columns, on both sides.
        left_on: the same, for the large side alone.
        right_on: the same, for the small side alone.
        how: "inner", or "left" to give also ``(key, (large's value, None))`` for each large row
            with no match. Those that fail the filter are not shuffled, except in session windows.
        capacity: how many distinct keys the small side has in a window. Too few costs speed, and
            memory, as the join is cut into one part for every 16,000 of them.
        rate: the fraction of unmatched keys that may be shuffled all the same.
        seed: chooses the filter's hashes.
        check_types: stops the job if one side has numbers or dates that the other has only as text,
            since those would never match.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as p:
        ...     large = p | "Large" >> beam.Create([("ann", 5), ("bob", 7)])
        ...     small = p | "Small" >> beam.Create([("ann", "DE")])
        ...     found = (large, small) | BloomJoin(capacity=100)
        ...     _ = found | beam.Map(print)
        ('ann', (5, 'DE'))
    """

    def __init__(
        self,
        *,
        on: Iterable[str] | str | None = None,
        left_on: Iterable[str] | str | None = None,
        right_on: Iterable[str] | str | None = None,
        how: str = "inner",
        capacity: int = 1_000_000,
        rate: float = DEFAULT_RATE,
        seed: int = DEFAULT_SEED,
        check_types: bool = True,
    ) -> None:
        super().__init__()
        if on is not None and (left_on is not None or right_on is not None):
            raise ValueError("give on, or left_on and right_on, not both")
        if how not in ("inner", "left"):
            raise ValueError(f'how must be "inner" or "left", not {how!r}')
        both = check_columns("on", on)
        self._left = both or check_columns("left_on", left_on)
        self._right = both or check_columns("right_on", right_on)
        if self._left and self._right and _width(self._left) != _width(self._right):
            raise ValueError("left_on and right_on must both be names, or lists of one length")
        self._how, self._capacity, self._rate = how, capacity, rate
        self._check_types = check_types
        self._build = _BuildFilter(capacity=capacity, rate=rate, seed=seed)

    def display_data(self) -> dict[str, Any]:
        return {"how": self._how, "capacity": self._capacity, "rate": self._rate}

    def _input_check(self, side: int) -> InputCheck:
        on = self._right if side else self._left
        return InputCheck(functools.partial(_keyed, on=on), names_in(on))

    def expand(self, sides: Any) -> beam.PCollection:
        if not (isinstance(sides, (tuple, list)) and len(sides) == 2):
            raise TypeError("BloomJoin takes two PCollections: (large, small) | BloomJoin()")
        large, small = sides
        static = _is_static(small, large)
        endless = not small.is_bounded and small.windowing.is_default()
        if not static and (endless or large.windowing.windowfn != small.windowing.windowfn):
            raise ValueError(
                "the two sides of a BloomJoin must have the same windows, which for a stream must "
                "close, as FixedWindows do; or else the small side must be bounded, and in the "
                "global window"
            )
        large = checked_input(large, names_in(self._left), side="Large")
        small = checked_input(small, names_in(self._right), side="Small")
        small |= "KeySmall" >> beam.FlatMap(_joinable, self._right).with_output_types(object)
        keeps_all = self._how == "left"
        if keeps_all and large.windowing.windowfn.is_merging() and not static:
            # Only a shuffle finds the session of a row, whether or not it has a match.
            keyed = beam.FlatMap(_keyed, self._left).with_output_types(object)
            return self._join(large | "KeyLarge" >> keyed, small)
        keys = small | "Keys" >> beam.Map(_filter_keys, self._right).with_output_types(Any)
        build = combine_in_one_place(self._build.combine_fn.apply) if static else self._build
        filters = beam.pvalue.AsList(_complete(keys) | "Build" >> build)
        guard = KindGuard("BloomJoin", ("large side", "small side"), (self._left, self._right))
        sifter = _Sift(self._left, keeps_all, guard if self._check_types else None)
        sift = beam.ParDo(sifter, filters).with_output_types(object)
        if not keeps_all:
            return self._join(large | "Sift" >> sift, small)
        passed, failed = large | "Sift" >> sift.with_outputs(_UNMATCHED, main="passed")
        at_end = (
            not static and large.windowing.timestamp_combiner == TimestampCombiner.OUTPUT_AT_EOW
        )
        alone = failed | "Unmatched" >> beam.FlatMap(_unmatched, at_end).with_output_types(MATCH)
        return (self._join(passed, small), alone) | "All" >> beam.Flatten()

    def _join(self, large: beam.PCollection, small: beam.PCollection) -> beam.PCollection:
        otherwise = [None] if self._how == "left" else []
        if _is_static(small, large):
            table = small | "EachSmall" >> beam.FlatMap(_pairs).with_output_types(tuple[bytes, Any])
            look_up = beam.FlatMap(_looked_up, beam.pvalue.AsMultiMap(table), otherwise)
            return large | "LookUp" >> look_up.with_output_types(MATCH)
        if answers_at_the_end(large) and answers_at_the_end(small):
            buckets = min(max(self._capacity // _KEYS_A_BUCKET, _FEWEST_BUCKETS), MOST_BUCKETS)
            return (large, small) | "Join" >> BucketJoin(buckets, otherwise)
        pairs = [
            side | f"Each{name}" >> beam.FlatMap(_pairs).with_output_types(tuple[bytes, Any])
            for name, side in (("Large", large), ("Small", small))
        ]
        return (
            pairs
            | "Group" >> beam.CoGroupByKey()
            | "Pair" >> beam.FlatMap(_matches, otherwise).with_output_types(MATCH)
        )


class _FilterFn(BuildBloomFilterFn):
    _result_type = JoinFilter

    def _new_sketch(self) -> JoinFilter:
        return JoinFilter(capacity=self.capacity, rate=self.rate, seed=self.seed)

    def _projection(self) -> Projection:
        """Hashes alone would not show the keys' kinds."""
        return dataclasses.replace(super()._projection(), only_hashes=False)


class _BuildFilter(BuildBloomFilter.Globally):
    _fn_type = _FilterFn


class _Sift(beam.DoFn):
    """Gives the rows that may match, as ``Keyed``; if it ``keeps_all``, the others go aside.

    A key that has no hash, such as an enum, goes into a filter as a null, which the filter counts.
    So such keys pass if it has counted any.
    """

    def __init__(self, on: Columns | None, keeps_all: bool, guard: KindGuard | None) -> None:
        super().__init__()
        self._on, self._keeps_all, self._guard = on, keeps_all, guard
        self._shuffled = Metrics.counter("beamsketch", "shuffled_rows")

    def finish_bundle(self) -> None:
        if self._guard:
            self._guard.check()

    def process(self, element: Any, filters: Sequence[BloomFilter]) -> Iterable[Any]:
        on, guard = self._on, self._guard
        if on is None and type(element) is tuple and len(element) == 2:
            key, value = element
        elif on is not None and is_table(element):
            return self._sift_table(_as_rows(element), on, filters)
        else:
            key, value = _split(element, on)
        if guard and filters is not guard.agreed:
            guard.see(key, filters)
        for bloom in filters:
            try:
                passes = key in bloom
            except TypeError:
                passes = bloom.nulls > 0
            if passes:
                self._shuffled.inc()
                return (_one_row(key, value),)
        if self._keeps_all:
            return (beam.pvalue.TaggedOutput(_UNMATCHED, _one_row(key, value)),)
        return ()

    def _sift_table(self, table: Any, on: Columns, filters: Sequence[BloomFilter]) -> Iterable[Any]:
        found = [in_any(filters, frame.column(on), self._guard) for frame in frames(table)]
        passed = np.concatenate(found)
        kept = keep_rows(table, passed)
        self._shuffled.inc(len(kept))
        yield from _keyed(kept, on)
        if self._keeps_all:
            for keyed in _keyed(keep_rows(table, ~passed), on):
                yield beam.pvalue.TaggedOutput(_UNMATCHED, keyed)


def _is_static(small: beam.PCollection, large: beam.PCollection) -> bool:
    """Whether the small side is one table for all of the large side's time."""
    whole = [
        side.is_bounded and isinstance(side.windowing.windowfn, GlobalWindows)
        for side in (small, large)
    ]
    return whole == [True, False]


def _looked_up(keyed: Any, table: Any, otherwise: list[None]) -> Iterator[Any]:
    for key, left in _pairs(keyed):
        yield from _matches((key, ([left], table[key])), otherwise)


def _complete(keys: beam.PCollection) -> beam.PCollection:
    """The keys, windowed so that no filter is read before it has all of its window's."""
    if fires_once(keys):
        return keys
    if not keys.is_bounded:
        raise ValueError(
            "BloomJoin cannot be exact on an unbounded small side with sessions, triggers or late "
            "data, whose filter is never complete; use CoGroupByKey"
        )
    return keys | "OneWindow" >> beam.WindowInto(GlobalWindows())


def _width(on: Columns) -> int | None:
    return len(on) if isinstance(on, tuple) else None


def _split(element: Any, on: Columns | None) -> tuple[Any, Any]:
    if on is not None:
        return field(element, on), element
    if not (isinstance(element, (tuple, list)) and len(element) == 2):
        raise TypeError(
            f"BloomJoin takes (key, value) pairs, not a {type(element).__name__}; "
            "to join tables, Rows or dicts, name the key's column with on="
        )
    return element[0], element[1]


def _one_row(key: Any, value: Any) -> Keyed:
    return Keyed([key_bytes(pack_key(key))], [value])


def _keyed(element: Any, on: Columns | None) -> Iterator[Any]:
    if on is None or not is_table(element):
        yield _one_row(*_split(element, on))
        return
    element, start = _as_rows(element), 0
    for keys in (frame.column(on) for frame in frames(element)):
        if keys.size:
            rows = _rows(element, start, start + keys.size)
            yield Keyed(keys.encode_nullable(np.arange(keys.size)), rows)
        start += keys.size


def _joinable(element: Any, on: Columns | None) -> Iterator[Any]:
    """Gives the small side's rows, less those with null keys, which nothing can then match."""
    for keys, rows in _keyed(element, on):
        kept = [row for row, key in enumerate(keys) if not has_null(key, isinstance(on, tuple))]
        if len(kept) == len(keys):
            yield Keyed(keys, rows)
        elif kept:
            listed = isinstance(rows, list)
            some = [rows[row] for row in kept] if listed else take_rows(rows, np.array(kept))
            yield Keyed([keys[row] for row in kept], some)


def _each_row(keyed: Any) -> Iterable[Any]:
    keys, rows = keyed
    yield from zip(keys, rows if isinstance(rows, list) else rows.to_pylist(), strict=True)


def _pairs(keyed: Any) -> Iterable[Any]:
    return ((identity(key), (key, row)) for key, row in _each_row(keyed))


def _unmatched(keyed: Any, at_end: bool, window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
    """Stamped as shuffled rows are, so that nothing shows which were false positives."""
    end = window.max_timestamp()
    for key, row in _each_row(keyed):
        alone = unpack_key(key), (row, None)
        yield WindowedValue(alone, end, (window,)) if at_end else alone


def _as_rows(table: Any) -> Any:
    """A table that can be read twice, and that ``_rows`` takes."""
    return pa.table(table) if is_polars(table) else read_stream(table)


def _rows(table: Any, start: int, stop: int) -> Any:
    if isinstance(table, (pa.Table, pa.RecordBatch)):
        return pa.table(table[start:stop])
    return table.iloc[start:stop].to_dict("records")


def _filter_keys(keyed: Any, on: Columns | None) -> Any:
    if isinstance(keyed.rows, pa.Table) and on in keyed.rows.column_names:
        return keyed.rows[on]
    keys = list(map(hashable, keyed.keys))
    return keys[0] if len(keys) == 1 else np.fromiter(keys, object, len(keys))


def _matches(grouped: Any, otherwise: list[None]) -> Iterator[Any]:
    _, sides = grouped
    if small := [row for _, row in sides[1]] or otherwise:
        for packed, left in sides[0]:
            key = unpack_key(packed)
            for right in small:
                yield key, (left, right)
