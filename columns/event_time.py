"""Spans of time, and the times that a table's rows carry, in microseconds."""

import datetime as dt
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from .arrays import Integers
from .frame import parts
from .layouts import read_stream
from .paths import require_column
from .tables import take_rows


def microseconds(name: str, span: Any) -> int:
    """A span of time given in seconds, as a timedelta or as a Beam Duration."""
    if isinstance(span, dt.timedelta):
        span = span.total_seconds()
    elif type(span).__name__ == "Duration":
        span = float(span)
    if isinstance(span, bool) or not isinstance(span, numbers.Real):
        raise TypeError(f"{name} must be a number of seconds or a timedelta, not {span!r}")
    if not 0.001 <= float(span) < 2**35:
        raise ValueError(f"{name} must be from a millisecond to a thousand years, not {span} s")
    return round(float(span) * 1000) * 1000  # runners keep time in milliseconds


def row_times(columns: Mapping[str, Any], name: str) -> Integers:
    """A column of times, as microseconds since 1970."""
    times = require_column(columns, name)
    times = times if isinstance(times, (pa.Array, pa.ChunkedArray)) else pa.array(times)
    if not (pa.types.is_timestamp(times.type) or pa.types.is_date(times.type)):
        hint = f'ReadTables parses text with types={{"{name}": "time"}}'
        raise TypeError(f'column "{name}" must hold timestamps or dates, not {times.type}; {hint}')
    if times.null_count:
        raise ValueError(f'column "{name}" has a null time; every row needs a time')
    return times.to_numpy(zero_copy_only=False).astype("M8[us]").view(np.int64)


def runs_by_time(
    table: Any,
    name: str,
    slices: Callable[[Integers], Integers],
    read: Callable[[Any, str], Integers] = row_times,
) -> Iterator[tuple[int, Any]]:
    """The rows whose times ``slices`` maps to one number, with the earliest of those times."""
    table = read_stream(table)
    micros = np.concatenate([read(part, name) for part in parts(table)])
    if not len(micros):
        return
    steps = slices(micros)
    order = steps.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1):
        yield int(micros[rows].min()), table if len(rows) == len(table) else take_rows(table, rows)
