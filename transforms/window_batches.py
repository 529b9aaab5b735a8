"""Windows for rows that travel in batches."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms import window
from apache_beam.utils.timestamp import Timestamp

from ..sketches.core.errors import suggestion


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


def _runs(table: Any, name: str, step: int, offset: int) -> Iterator[window.TimestampedValue]:
    if name not in table.schema.names:
        raise ValueError(
            f'column "{name}" is not in the table; {suggestion(name, table.schema.names)}'
        )
    times = table[name]
    if not (pa.types.is_timestamp(times.type) or pa.types.is_date(times.type)):
        raise TypeError(f'column "{name}" must hold timestamps or dates, not {times.type}')
    if times.null_count:
        raise ValueError(f'column "{name}" has a null time, which is in no window')
    micros = times.to_numpy(zero_copy_only=False).astype("M8[us]").view(np.int64)
    steps = (micros - offset) // step
    if (steps[1:] < steps[:-1]).any():
        order = steps.argsort(kind="stable")
        table, micros, steps = table.take(order), micros[order], steps[order]
    bounds = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
    for start, stop in itertools.pairwise(bounds) if len(steps) else ():
        earliest = Timestamp(micros=int(micros[start:stop].min()))
        yield window.TimestampedValue(table.slice(start, stop - start), earliest)
