"""Following a topic with a streaming job on a runner."""

import collections
import contextlib
import math
import threading
import time
from collections.abc import Hashable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.utils.timestamp import Timestamp

from ...columns.spans import Windowing
from ...columns.values import encode
from ...runtime.placement import is_a
from ...sketches import Sketch
from ...sketches.tables.provenance.intervals import Intervals, hull, intersection, union
from ...sources import InputError, ReadKafka
from ...sources.errors import warn
from .bad_rows import BadRows
from .launcher import Launcher
from .results import SendEach, receive_new
from .sliding_job import MergeSlices
from .stream import Closed, Stream

_BETWEEN_LOOKS = 0.5  # seconds
_MOST_GAPS = 100
"""Older gaps are joined into one, so a window that is sent again is never wrongly called whole."""
_FREE_FLAGS = ("--output", "--json")


class ClusterStream(Stream):
    """A streaming job reads the topic, and its workers send each window's sketches here.

    After a failure a runner goes back to its last checkpoint and sends some things again. They are
    known by their window or by their offset in the topic, and are given once.
    """

    def __init__(
        self,
        transform: Any,
        bad_rows: BadRows,
        launcher: Launcher,
        read: Any,
        flags: dict[str, Any],
        windowing: Windowing,
    ) -> None:
        """``flags`` decide the answer, so a savepoint that was made with others is refused."""
        kafka = isinstance(read, ReadKafka)
        able = ("PortableRunner" if kafka else "BundleBasedDirectRunner", "DataflowRunner")
        if not any(is_a(launcher.runner, name) for name in able):
            raise InputError(
                f"{type(launcher.runner).__name__} cannot follow {read.display_data()['topic']}; "
                f"use {'Flink, Prism or Dataflow' if kafka else 'Dataflow'}, or no --runner"
            )
        super().__init__(transform.with_sketches(), bad_rows)
        fixed = {name: flags[name] for name in flags if name not in _FREE_FLAGS}
        self._read, self._launcher = read.tied_to(fixed) if kafka else read, launcher
        self._windows, self._records = _Recent(), _Recent()
        self._gaps: Intervals = ()
        self._windowing, self._first_slice = windowing, math.inf if windowing.slides else -math.inf
        self._failure: BaseException | None = None
        self._stopped = False

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with (
            super().running(),
            self._launcher.scratch() as self._prefix,
            self._launcher.submitted(self._build, streaming=True) as job,
        ):
            threading.Thread(target=self._watch, args=(job,), daemon=True).start()
            yield
            ending = "was stopped" if self._stopped else "is cancelled"
            warn(f"the job {ending}; the windows that were still open are not given")

    def windows(self) -> Iterator[list[Closed]]:
        ended = False
        while not ended:
            ended, failure = self.interrupted or self._stopped, self._failure
            if (closed := list(self._receive())) or ended:
                yield closed
            elif failure is not None:
                raise failure
            else:
                time.sleep(_BETWEEN_LOOKS)

    def _build(self, pipeline: beam.Pipeline) -> None:
        topic = pipeline | "Topic" >> self._read
        outputs = {
            "window": topic.rows | "Sketch" >> self._transform,
            "late": topic.late,
            "unreadable": topic.unreadable,
            "gap": topic.gaps,
            "warning": topic.warnings,
        }
        if self._windowing.slides:
            merge = MergeSlices(self._transform.combine_fn, self._windowing)
            outputs["window"], outputs["first"] = outputs["window"] | "Slide" >> merge
        for kind, found in outputs.items():
            found | f"Send {kind}" >> beam.ParDo(SendEach(f"{self._prefix}-{kind}"))

    def _watch(self, job: Any) -> None:
        try:
            state = job.wait_until_finish()
        except Exception as failure:
            self._failure = failure
            return
        if state in ("DONE", "DRAINED"):  # as when Flink stops it with a savepoint
            self._stopped = True
        else:
            self._failure = RuntimeError(f"the job ended in the state {state}")

    def _receive(self) -> Iterator[Closed]:
        is_new, unreadable = self._records.is_new, receive_new(f"{self._prefix}-unreadable")
        self._bad_rows.add(record for record in unreadable if is_new(record["place"]))
        self._bad_rows.add(receive_new(f"{self._prefix}-warning"))
        windows = receive_new(f"{self._prefix}-window")
        self._receive_gaps()  # each is sent before its windows close, so none is missed
        self._first_slice = min([self._first_slice, *receive_new(f"{self._prefix}-first")])
        for key, stored in windows:
            sketch = Sketch.from_bytes(stored)
            if (before := self._windows.swap(encode(key), sketch.rows)) != sketch.rows:
                marks = {"partial": self._lacks_rows(key[-1]), "revised": before is not None}
                yield key, sketch, {name: True for name in marks if marks[name]}
        sent = receive_new(f"{self._prefix}-late")
        late = [rows.filter(np.array(list(map(is_new, at)))) for rows, at in sent]
        for key, sketch in self._transform.sketch_tables(late):
            marks = self._mark_late(sketch)
            for start, _ in self._windowing.windows_of(key[-1]):
                yield (*key[:-1], start), sketch, marks

    def _lacks_rows(self, start: int) -> bool:
        window = (start, self._windowing.end_of(start))
        return start < self._first_slice or bool(intersection(self._gaps, (window,)))

    def _receive_gaps(self) -> None:
        for gap in receive_new(f"{self._prefix}-gap"):
            start, end = (Timestamp.from_utc_datetime(gap[edge]) for edge in ("start", "end"))
            gaps = union([*self._gaps, (start.micros, max(end.micros, start.micros + 1))])
            self._gaps = (*hull(gaps[:-_MOST_GAPS]), *gaps[-_MOST_GAPS:])


class _Recent:
    """What has lately been delivered, so that a second delivery is known."""

    _MOST = 500_000

    def __init__(self) -> None:
        self._values: collections.OrderedDict[Hashable, int] = collections.OrderedDict()

    def swap(self, name: Hashable, value: int = 0) -> int | None:
        """Notes a value, and gives the one before it."""
        before, self._values[name] = self._values.get(name), value
        if len(self._values) > self._MOST:
            self._values.popitem(last=False)
        return before

    def is_new(self, name: Hashable) -> bool:
        return self.swap(name) is None
