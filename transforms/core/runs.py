"""Rows on their way to being ordered: reduced to a time, a tie-breaker and a payload."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.metrics import Metrics
from numpy.typing import NDArray

from ...sketches.core._hashing import hash_objects
from ...sketches.core._rows import group_rows
from ...sketches.core.arrays import Integers
from ...sketches.core.event_time import row_times
from ...sketches.core.frame import Columns, Frame, parts
from ...sketches.core.layouts import is_table
from ...sketches.core.tables import POSITION, TableStream
from .fields import field
from .keys import pack_key, pack_pair
from .ordered_fn import OrderedFn, Progress, Report, Schedule

ONE_KEY = b"\xfe"  # no packed key


class Row(NamedTuple):
    """One element."""

    earliest: int
    payload: Any
    element: Any
    """Kept only in case it is late."""

    def split_late(self, done: int) -> tuple[list[Any], None]:
        return [self.element], None


class Run(NamedTuple):
    """Many rows of one key."""

    times: Integers
    ties: Integers
    payloads: NDArray[Any]

    @property
    def earliest(self) -> int:
        return int(self.times.min())

    def take(self, rows: Any) -> "Run":
        return Run(self.times[rows], self.ties[rows], self.payloads[rows])

    def split(self, time: int) -> tuple["Run", "Run"]:
        """The rows before ``time``, and the others."""
        before = self.times < time
        return self.take(before), self.take(~before)

    def split_late(self, done: int) -> tuple[list[Any], "Run | None"]:
        late, rest = self.split(done)
        return late.payloads.tolist(), rest if len(rest.times) else None


class Streamed(NamedTuple):
    """A key of a ``TableStream``, whose rows have all been applied."""

    progress: Progress
    reports: list[Report]


def sort_rows(items: list[Row | Run], fn: OrderedFn) -> Run:
    rows = [item for item in items if isinstance(item, Row)]
    payloads = np.fromiter((row.payload for row in rows), fn.dtype, len(rows))
    singles = Run(np.array([row.earliest for row in rows], np.int64), _ties(payloads), payloads)
    runs = [singles, *(item for item in items if isinstance(item, Run))]
    whole = Run(*(np.concatenate(arrays) for arrays in zip(*runs, strict=True)))
    return whole.take(np.lexsort((whole.ties, whole.times)))


def _ties(payloads: NDArray[Any]) -> Integers:
    if payloads.dtype.kind in "biu":
        return payloads.astype(np.int64)
    return hash_objects(payloads.tolist()).view(np.int64)


class ToRuns(beam.DoFn):
    """Gives ``(packed key, item)``: a ``Row`` an element, and a ``Run`` for each key of a table."""

    def __init__(
        self,
        fn: OrderedFn,
        schedule: Schedule,
        keyed: bool,
        by: Columns | None,
        time_column: str | None,
    ) -> None:
        super().__init__()
        self._fn, self._schedule, self._by, self._time_column = fn, schedule, by, time_column
        self._pairs = keyed and by is None
        self._nulls = Metrics.counter("beamsketch", "null_rows")

    def process(self, element: Any, timestamp: Any = beam.DoFn.TimestampParam) -> Iterator[Any]:
        key = ONE_KEY
        if self._pairs:
            key, element = pack_pair(element)
        if isinstance(element, TableStream):
            yield from self._stream(element, key).items()
        elif is_table(element):
            yield from self._runs(element, key, timestamp.micros)
        elif (payload := self._fn.payload(element)) is None:
            self._nulls.inc()
        else:
            key = key if self._by is None else pack_key(field(element, self._by))
            yield key, Row(timestamp.micros, payload, element)

    def _stream(self, stream: TableStream, only_key: Any) -> dict[Any, Streamed]:
        if self._time_column is not None:
            raise ValueError("a TableStream has an order of its own, so it takes no time_column")
        keys: dict[Any, Streamed] = {}
        for table in stream.tables():
            for key, run in self._runs(table, only_key, 0):
                if key not in keys:
                    keys[key] = Streamed(Progress(), [])
                progress, reports = keys[key]
                reports += progress.feed(self._fn, self._schedule, run.times, run.payloads)
        return keys

    def _runs(self, table: Any, only_key: Any, time: int) -> Iterator[tuple[Any, Run]]:
        for part in parts(table):
            frame = Frame([part])
            payloads, kept = self._fn.payloads(frame)
            payloads = payloads.astype(self._fn.dtype, copy=False)
            if self._time_column is None:
                times = np.full(frame.size, time, np.int64)
            else:
                times = row_times(part, self._time_column)
            run = Run(
                times, np.asarray(part[POSITION]) if POSITION in part else _ties(payloads), payloads
            )
            rows = np.arange(frame.size) if kept is None else np.flatnonzero(kept)
            self._nulls.inc(frame.size - len(rows))
            if not len(rows):
                continue
            if self._by is None:
                yield only_key, run if kept is None else run.take(rows)
                continue
            keys = frame.column(self._by)
            order, bounds = group_rows(keys.hashes[rows])
            rows, edges = rows[order], bounds.tolist()
            for group, key in enumerate(keys.encode_nullable(rows[bounds[:-1]])):
                yield key, run.take(rows[edges[group] : edges[group + 1]])
