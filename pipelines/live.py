"""Windows over a pipe that is still being written, each given as soon as it closes.

Beam's local runner cannot stream from a pipe. So what has arrived goes through a short pipeline
whenever there is much of it or a window is due, and the sketches that come out are merged.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..sketches import Sketch
from ..transforms import SketchFn
from ..transforms.core.grouping import SketchByKey
from ..transforms.core.keys import unpack_key
from . import in_process
from .launch import Launcher
from .output.text import warn
from .reading.dataset import Reading
from .reading.faults import Log
from .reading.pipes import LivePipe, now
from .reading.records import BLOCK_BYTES, Cutter
from .reading.table_file import TextFile
from .reading.times import WINDOW

_MOST_PENDING_BYTES = 32 << 20
_ROUND = 0.25
"""Seconds between looks at the clock. A pipe that fills a block sooner is a backlog, not live."""
_NEARLY_NOW, _IN_FLIGHT = 60 * 10**6, 2 * 10**6

Closed = tuple[tuple[Any, ...], Any, dict[str, bool]]
"""A group's keys, its result, and whether it is "late" or "partial"."""


class LiveWindows:
    """Rows take their times from ``time_column``, or else from when they arrive."""

    def __init__(
        self,
        pipe: LivePipe,
        file: TextFile,
        reading: Reading,
        launcher: Launcher,
        log: Log,
        *,
        fn: SketchFn,
        keys: Sequence[str],
        span: int,
        time_column: str | None,
        lateness: int,
    ) -> None:
        self._pipe, self._file, self._reading, self._launcher = pipe, file, reading, launcher
        self.log = log
        self._fn, self._keys, self._span = fn, tuple(keys), span
        self._time_column, self._lateness = time_column, lateness
        self._cutter = Cutter(file.source, file.syntax, 0, 0, skip=file.first_record)
        self._pending: list[pa.Table] = []
        self._sketches: dict[bytes, Sketch] = {}
        self._starts: set[int] = set()
        self._latest_row: int | None = None
        self._clock = now()
        self._last_closed = -(2**63)
        self.ended = self.interrupted = self._warned = False

    @contextlib.contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Makes the first Ctrl-C end the input, so that the open windows are still given."""

        def interrupt(*_: Any) -> None:
            signal.signal(signal.SIGINT, before)
            self.interrupted = True

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)

    def wait(self, *, to_the_end: bool) -> list[Closed]:
        """Waits for some windows to close, and gives their groups."""
        while True:
            caught_up = self._read_round()
            watermark = self._watermark() if caught_up and not to_the_end else None
            due = {s for s in self._starts if watermark is not None and s + self._span <= watermark}
            if due or self.ended or sum(t.nbytes for t in self._pending) >= _MOST_PENDING_BYTES:
                self._summarise_pending()
            if due or self.ended:
                return self._close(due)

    def _read_round(self) -> bool:
        """Takes in what arrives for a moment; False if more is waiting."""
        deadline, size, start = time.monotonic() + _ROUND, 0, None
        pieces: list[bytes] = []
        while size < BLOCK_BYTES and not self.ended:
            self._clock = now()
            with self._file.source.reporting_faults():
                arrival = self._pipe.arrival(max(deadline - time.monotonic(), 0))
            if arrival is None:
                self.ended = self.interrupted
                break
            window = None if self._time_column else arrival.time // self._span * self._span
            if window != start:
                self._take_in(b"".join(pieces), start)
                pieces, start = [], window
            pieces.append(arrival.data)
            size, self._clock = size + len(arrival.data), arrival.time
            self.ended = not arrival.data
        self._take_in(b"".join(pieces), start, last=self.ended and not self.interrupted)
        self.ended |= self.interrupted
        return size < BLOCK_BYTES or not self._time_column

    def _take_in(self, data: bytes, start: int | None, *, last: bool = False) -> None:
        for block in [*self._cutter.feed(data), *(self._cutter.finish() if last else ())]:
            chunk = self._file.chunk(block, self._reading.columns, self.log)
            for table in self._reading.prepared(self._file, [chunk], self.log):
                if self._time_column:
                    latest = pc.max(table[self._time_column].cast(pa.int64())).as_py()
                    known = [time for time in (latest, self._latest_row) if time is not None]
                    self._latest_row = max(known, default=None)
                else:
                    table = table.append_column(WINDOW, [np.full(len(table), start)])
                self._starts.update(pc.unique(table[WINDOW]).drop_null().to_pylist())
                self._pending.append(table)

    def _watermark(self) -> int | None:
        if not self._time_column:
            return self._clock
        latest = self._latest_row
        if latest is None:
            return None
        # While rows tell the present time, the clock closes a window that no later row does.
        if 0 <= self._clock - latest < self._span + self._lateness + _NEARLY_NOW:
            latest = max(latest, self._clock - _IN_FLIGHT)
        return latest - self._lateness

    def _summarise_pending(self) -> None:
        tables, self._pending = self._pending, []
        sketch = beam.ParDo(SketchByKey(self._fn, self._keys)).with_output_types(object)
        given = beam.FlatMap(_given, self._launcher.run_id).with_output_types(object)
        found = tables and self._launcher.collect(
            lambda pipeline: pipeline | beam.Impulse() | given | sketch, given=tables
        )
        for key, part in found:
            if self._sketches.setdefault(key, part) is not part:
                self._sketches[key].merge(part)

    def _close(self, due: set[int]) -> list[Closed]:
        closed = []
        for packed in list(self._sketches):
            keys = unpack_key(packed)
            start = keys[-1]
            if start in due or self.ended:
                marks = {}
                if start is not None and start <= self._last_closed:
                    marks["late"] = True
                    self._warn_of_late_rows()
                elif self.interrupted and start not in due:
                    marks["partial"] = True
                closed.append((keys, self._fn.extract_output(self._sketches.pop(packed)), marks))
        self._starts -= due
        self._last_closed = max([self._last_closed, *due])
        return closed

    def _warn_of_late_rows(self) -> None:
        if not self._warned:
            warn('some rows came after their window closed and are marked "late"; see --lateness')
        self._warned = True


def _given(_: bytes, run_id: str) -> list[pa.Table]:
    return in_process.find(run_id).given
