"""An exact inner join that shuffles only the rows that may match (Mackert and Lohman, 1986).

The small side's keys go into a Bloom filter, and the large side is sifted by it where it is read.
A false positive costs a shuffled row, never a wrong result.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.metrics import Metrics
from apache_beam.transforms.window import GlobalWindows

from ..sketches import BloomFilter
from ..sketches.core._hashing import hash_value
from ..sketches.core.frame import Columns, Frame, parts
from ..sketches.core.layouts import is_polars, is_table, read_stream
from ..sketches.core.sizing import DEFAULT_SEED
from ..sketches.core.tables import keep_rows
from ..sketches.membership.bloom import DEFAULT_RATE
from .core.fields import check_columns, field, names_in
from .core.inputs import checked_input
from .core.keys import pack_key, unpack_key
from .core.two_sides import TakesTwo
from .core.windows import fires_once
from .membership import BuildBloomFilter, in_any

_PAIR = tuple[Any, Any]


class BloomJoin(TakesTwo):
    """``(large, small) | BloomJoin()`` gives ``(key, (large's value, small's value))`` a match.

    Each side holds ``(key, value)`` pairs; or, if its key's column is named, tables, Rows or dicts.
    The value is then the whole row, and a table's rows become dicts. Keys match by value, so 1 is
    1.0; as in ``CoGroupByKey``, null matches null. The counter ``shuffled_rows`` says how many of
    the large side's rows passed the filter.

    Args:
        on: the key's column, or list of columns, on both sides.
        left_on: the same, for the large side alone.
        right_on: the same, for the small side alone.
        capacity: how many distinct keys the small side has in a window. Too few only costs speed.
        rate: the fraction of unmatched keys that may be shuffled all the same.
        seed: chooses the filter's hashes.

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
        capacity: int = 1_000_000,
        rate: float = DEFAULT_RATE,
        seed: int = DEFAULT_SEED,
    ) -> None:
        super().__init__()
        if on is not None and (left_on is not None or right_on is not None):
            raise ValueError("give on, or left_on and right_on, not both")
        both = check_columns("on", on)
        self._left = both or check_columns("left_on", left_on)
        self._right = both or check_columns("right_on", right_on)
        if self._left and self._right and _width(self._left) != _width(self._right):
            raise ValueError("left_on and right_on must both be names, or lists of one length")
        self._capacity, self._rate = capacity, rate
        self._build = BuildBloomFilter.Globally(capacity=capacity, rate=rate, seed=seed)

    def display_data(self) -> dict[str, Any]:
        return {"capacity": self._capacity, "rate": self._rate}

    def expand(self, sides: Any) -> beam.PCollection:
        if not (isinstance(sides, (tuple, list)) and len(sides) == 2):
            raise TypeError("BloomJoin takes two PCollections: (large, small) | BloomJoin()")
        large, small = sides
        if large.windowing.windowfn != small.windowing.windowfn:
            raise ValueError("the two sides of a BloomJoin must have the same windows")
        large = checked_input(large, names_in(self._left), side="Large")
        small = checked_input(small, names_in(self._right), side="Small")
        small = small | "KeySmall" >> beam.FlatMap(_keyed, self._right).with_output_types(_PAIR)
        keys = small | "Keys" >> beam.Map(_filter_key).with_output_types(Any)
        filters = beam.pvalue.AsList(_complete(keys) | "Build" >> self._build)
        large = large | "Sift" >> beam.ParDo(_Sift(self._left), filters).with_output_types(_PAIR)
        return (
            (large, small)
            | "Group" >> beam.CoGroupByKey()
            | "Pair" >> beam.FlatMapTuple(_matches).with_output_types(_PAIR)
        )


class _Sift(beam.DoFn):
    """Gives ``(packed key, value)`` for the rows that may match.

    A filter holds no null but counts them, so null keys pass if it has counted any. Keys that have
    no hash, such as enums, count as null on both sides.
    """

    def __init__(self, on: Columns | None) -> None:
        super().__init__()
        self._on = on
        self._shuffled = Metrics.counter("beamsketch", "shuffled_rows")

    def process(self, element: Any, filters: Sequence[BloomFilter]) -> Iterable[Any]:
        on = self._on
        if on is None and type(element) is tuple and len(element) == 2:
            key, value = element
        elif on is not None and is_table(element):
            return self._sift_table(_as_rows(element), on, filters)
        else:
            key, value = _split(element, on)
        try:
            hashed = hash_value(key)
        except TypeError:
            hashed = 0
        for bloom in filters:
            if bloom._array.test(hashed) if hashed else bloom.nulls:
                self._shuffled.inc()
                return ((pack_key(key), value),)
        return ()

    def _sift_table(self, table: Any, on: Columns, filters: Sequence[BloomFilter]) -> Iterable[Any]:
        masks = []
        for part in parts(table):
            keys = Frame([part]).column(on)
            masks.append(in_any(filters, keys))
            if any(bloom.nulls for bloom in filters):
                masks[-1] |= keys.hashes == 0
        kept = keep_rows(table, np.concatenate(masks))
        self._shuffled.inc(len(kept))
        return _keyed(kept, on)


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


def _keyed(element: Any, on: Columns | None) -> Iterator[tuple[Any, Any]]:
    if on is None or not is_table(element):
        key, value = _split(element, on)
        yield pack_key(key), value
        return
    element, start = _as_rows(element), 0
    for part in parts(element):
        keys = Frame([part]).column(on)
        rows = _records(element, start, start + keys.size)
        yield from zip(keys.encode_nullable(np.arange(keys.size)), rows, strict=True)
        start += keys.size


def _as_rows(table: Any) -> Any:
    """A table that can be read twice, and that ``_records`` takes."""
    return pa.table(table) if is_polars(table) else read_stream(table)


def _records(table: Any, start: int, stop: int) -> list[dict[str, Any]]:
    if isinstance(table, (pa.Table, pa.RecordBatch)):
        return table[start:stop].to_pylist()
    return table.iloc[start:stop].to_dict("records")


def _filter_key(pair: Any) -> Any:
    key = unpack_key(pair[0])
    try:
        hash_value(key)
    except TypeError:
        return None
    return key


def _matches(packed: Any, sides: Any) -> Iterator[Any]:
    large, small = sides[0], list(sides[1])
    if small:
        key = unpack_key(packed)
        for left in large:
            for right in small:
                yield key, (left, right)
