"""The keys and windows of results, and their order."""

import datetime as dt
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...columns.arrays import Integers, fixed_width, null_mask
from ...columns.codes import code_range
from ...columns.layouts import tagged_words
from ...columns.spans import Interval, Windowing
from ...columns.value_column import Values
from ...columns.values import INSTANT
from ...columns.zones import EARLIEST, LATEST, local_datetime
from ...sketches.core import result_columns as columns
from ...sources.datasets.plan import single_array
from ...sources.text import times
from ...transforms import ResultBatch
from ..output.json_lines import Record
from ..output.ranked import RANKS, ranks_of

Key = tuple[Any, ...]
"""A value for each column of --by, and then, with --window, the window's start."""


def labels_of(
    key: Key, parts: int, windowing: Windowing | None, covered: Interval | None = None
) -> Record:
    """A window that reaches outside the time ``covered`` by the rows is marked as partial."""
    labels: Record = {}
    if parts:
        labels["key"] = key[0] if parts == 1 else list(key[:parts])
    if windowing:
        labels["window"] = _window(windowing, start := key[-1])
        labels |= {"partial": True} if _is_partial(windowing, covered, start) else {}
    return labels


def _is_partial(windowing: Windowing, covered: Interval | None, start: int | None) -> bool:
    if covered is None or start is None:
        return False
    return start < covered[0] or _edges(windowing, start)[2] > covered[1]


def _by_wholeness(
    parts: Iterable[Any], starts: Values, windowing: Windowing | None, covered: Interval | None
) -> Iterator[tuple[Integers, Any, Record]]:
    """Yields groups, their results and their marks, with the partial windows apart."""
    if not (windowing and covered):
        yield from ((groups, results, {}) for groups, results in parts)
        return
    partial = np.array([_is_partial(windowing, covered, each) for each in starts.to_list()], bool)
    for groups, results in parts:
        for mask, marks in ((partial, {"partial": True}), (~partial, {})):
            if len(chosen := np.flatnonzero(mask[groups])):
                yield groups[chosen], columns.take(results, chosen), marks


def _window(windowing: Windowing, start: int | None) -> Record | None:
    """None for the rows that have no time."""
    if start is None:
        return None
    first, after, _ = _edges(windowing, start)
    return {"start": first, "end": after}


def _windows(windowing: Windowing, starts: Values) -> Any:
    """Returns ``_window`` of each start, as two columns if a fixed length in UTC gives the ends."""
    plain, span = starts.plain(), windowing.span
    if plain is not None and not (plain.null_count or windowing.zone or span.unit == "mo"):
        first = plain.to_numpy()
        if first.min() >= EARLIEST and int(first.max()) + span.length < LATEST:
            edges = {"start": first, "end": first + span.length}
            return {name: Values(tagged_words(INSTANT, each)) for name, each in edges.items()}
    return Values(starts.encodings, functools.partial(_window, windowing))


@functools.lru_cache(4096)
def _edges(windowing: Windowing, start: int) -> tuple[dt.datetime, dt.datetime, int]:
    """Returns a window's start and end as they are shown, and its end as an instant."""
    end = windowing.end_of(start)
    return local_datetime(start, windowing.zone), local_datetime(end, windowing.zone), end


def add_window(time_column: str, windowing: Windowing, table: pa.Table) -> pa.Table:
    """A slice is one more key, which is cheaper than cutting tables and gives the same answer."""
    column, slices = single_array(table[time_column]), windowing.slices
    instants, nulls = fixed_width(column, np.int64), null_mask(column)
    if nulls is not None:
        instants = np.where(nulls, 0 if nulls.all() else instants[nulls.argmin()], instants)
    numbers = slices.last_numbers(instants)
    if coded := code_range(numbers):
        starts = pa.DictionaryArray.from_arrays(
            pa.array(coded[1], mask=nulls), slices.starts(coded[0]), safe=False
        )
    else:
        starts = pa.array(slices.starts(numbers), mask=nulls)
    return table.append_column(times.WINDOW, starts)


def ranked_records(
    batches: Sequence[ResultBatch],
    records: Callable[[Any], Iterable[Record]],
    windowing: Windowing | None = None,
    position: Callable[[Record], Any] | None = None,
    covered: Interval | None = None,
) -> list[Record]:
    """Returns the records of all groups, ranked by window and then by key.

    Groups whose results are columns of one shape share their records. The others come in order.
    ``records`` and ``position`` are as in a ``Query``, and ``covered`` as for ``labels_of``.
    """
    if not batches:
        return []
    pairs, parts = [pair for batch in batches for pair in batch.pairs], len(batches[0].by)
    batches, in_columns, size = [batch for batch in batches if batch.parts], [], len(pairs)
    keys = [
        Values.joined([Values.of(key[n] for key, _ in pairs), *(each.keys[n] for each in batches)])
        for n in range(parts)
    ]
    for batch in batches:
        in_columns += [(groups + size, results) for groups, results in batch.parts]
        size += len(batch.keys[0].encodings)
    parts -= bool(windowing)
    ranks = ranks_of(keys[parts:] + keys[:parts], size)
    found = [
        (labels_of(key, parts, windowing, covered), result, rank)
        for rank, (key, result) in sorted(zip(ranks[: len(pairs)].tolist(), pairs, strict=True))
    ]
    joined = columns.join_alike(in_columns)
    for groups, results, marks in joined and _by_wholeness(joined, keys[-1], windowing, covered):
        key = tuple(each.take(groups) for each in keys)
        labels = labels_of(key, parts, None)
        if windowing:
            labels["window"] = _windows(windowing, key[-1])
        found.append((labels | marks, results, ranks[groups]))
    placed = [
        (labels, record, rank, position(record) if position else index)
        for labels, result, rank in found
        for index, record in enumerate(records(result))
    ]
    numbers = {at: n for n, at in enumerate(sorted({at for *_, at in placed}))}
    return [
        {**labels, **record, RANKS: rank * len(numbers) + numbers[at]}
        for labels, record, rank, at in placed
    ]
