"""Windows for rows that travel in batches."""

import math
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms import window
from apache_beam.utils.timestamp import Timestamp

from ..sketches.core.event_time import runs_by_time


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
    for earliest, run in runs_by_time(table, name, step, offset):
        yield window.TimestampedValue(run, Timestamp(micros=earliest))
