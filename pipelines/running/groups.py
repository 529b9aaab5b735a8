"""The keys and windows of results."""

from collections.abc import Iterable
from typing import Any, TypeVar

import pyarrow as pa

from ...sketches.core.values import sort_key
from ...sources.plan import single_array
from ...sources.text import times
from ..output.json_lines import Record

Key = tuple[Any, ...]
"""A value for each column of --by, and then, with --window, the window's start."""
Keyed = TypeVar("Keyed", bound=tuple[Any, ...])


def in_order(results: Iterable[Keyed], parts: int) -> list[Keyed]:
    """Tuples that start with a key of ``parts`` values of --by, by window and then by key."""

    def order(result: Keyed) -> Key:  # flat, since nested tuples are several times slower
        return sum(map(sort_key, result[0][parts:] + result[0][:parts]), ())

    return sorted(results, key=order)


def labels_of(key: Key, parts: int, window: int) -> Record:
    labels: Record = {}
    if parts:
        labels["key"] = key[0] if parts == 1 else list(key[:parts])
    if window and key[-1] is None:
        labels["window"] = None  # the rows that have no time
    elif window:
        start, end = times.as_datetime(key[-1]), times.as_datetime(key[-1] + window)
        labels["window"] = {"start": start, "end": end}
    return labels


def add_window(time_column: str, span: int, table: pa.Table) -> pa.Table:
    """A window is one more key, which is cheaper than cutting tables and gives the same answer."""
    starts = times.floor_times(single_array(table[time_column]), span)
    return table.append_column(times.WINDOW, starts)
