"""Windows for rows that travel in batches."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms import window
from apache_beam.utils.timestamp import Timestamp

from ..sketches.core.arrays import Integers
from ..sketches.core.errors import suggestion
from .core.tables import take_rows


class WindowBatches(beam.PTransform):
    """``beam.WindowInto`` for Arrow tables whose rows carry their own times.

    An element has one timestamp, so each table is cut into the runs of rows that share their
    windows, and each run is stamped with its earliest time. Fixed and sliding windows cut a table
    once for each window; any other kind, once for each distinct time.

    Args:
        time_column: an Arrow timestamp or date column. A time without a zone is taken as UTC; a
            null is an error, as its row could be in no window.
        windowfn: the windows.
        **options: the trigger, accumulation mode and so on, as for ``beam.WindowInto``.
    """

    def __init__(self, time_column: str, windowfn: window.WindowFn, **options: Any) -> None:
        super().__init__()
        self._time_column = time_column
        self._window_into = beam.WindowInto(windowfn, **options)
        self._step, self._offset = 1, 0
        if isinstance(windowfn, (window.FixedWindows, window.SlidingWindows)):
            period = getattr(windowfn, "period", windowfn.size)
            self._step = math.gcd(windowfn.size.micros, period.micros)
            self._offset = windowfn.offset.micros

    def expand(self, tables: beam.PCollection) -> beam.PCollection:
        runs = beam.FlatMap(_runs, self._time_column, self._step, self._offset)
        return tables | "Cut" >> runs.with_output_types(Any) | self._window_into


def row_times(columns: Mapping[str, Any], name: str) -> Integers:
    """A column of times, as microseconds since 1970."""
    if name not in columns:
        raise ValueError(f'column "{name}" is not in the table; {suggestion(name, columns)}')
    times = columns[name]
    times = times if isinstance(times, (pa.Array, pa.ChunkedArray)) else pa.array(times)
    if not (pa.types.is_timestamp(times.type) or pa.types.is_date(times.type)):
        raise TypeError(f'column "{name}" must hold timestamps or dates, not {times.type}')
    if times.null_count:
        raise ValueError(f'column "{name}" has a null time, so its row has no place in time')
    return times.to_numpy(zero_copy_only=False).astype("M8[us]").view(np.int64)


def _runs(table: Any, name: str, step: int, offset: int) -> Iterator[window.TimestampedValue]:
    micros = row_times(dict(zip(table.schema.names, table.columns, strict=True)), name)
    steps = (micros - offset) // step
    order = steps.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1) if len(steps) else ():
        earliest = Timestamp(micros=int(micros[rows].min()))
        run = table if len(rows) == len(table) else take_rows(table, rows)
        yield window.TimestampedValue(run, earliest)
