"""Windows over a topic that a streaming job reads. The workers send each window's sketches here.

After a fault a runner goes back to its last checkpoint and sends some things again. They are
known by their window or by their place in the topic, and are given once.
"""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np

from ...sketches import Sketch
from ...transforms.core import combine
from ...transforms.core.combine_fn import SketchFn
from ...transforms.core.keys import pack_key, unpack_key
from ..output.text import warn
from ..reading.faults import Log
from ..running.launcher import Launcher
from ..running.results import SendEach, receive_new
from .live import Closed, Live, Recent

_BETWEEN_LOOKS = 0.5  # seconds


class _SketchPerKey(combine.PerKey):
    def __init__(self, fn: SketchFn, by: Sequence[str]) -> None:
        beam.PTransform.__init__(self)
        self._fn, self._by, self._fanout = fn._giving_sketches(), tuple(by), 1


class ClusterWindows(Live):
    """``read`` gives ``TopicRows``."""

    def __init__(
        self,
        read: beam.PTransform,
        launcher: Launcher,
        log: Log,
        *,
        fn: SketchFn,
        keys: Sequence[str],
    ) -> None:
        super().__init__(fn, keys, log, Launcher([]))
        self._read, self._launcher = read, launcher
        self._windows, self._records = Recent(), Recent()
        self._failure: BaseException | None = None

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        launcher = self._launcher
        with (
            super().running(),
            launcher.scratch() as self._prefix,
            launcher.submitted(self._build, streaming=True) as job,
        ):
            threading.Thread(target=self._watch, args=(job,), daemon=True).start()
            yield
            warn("the job is cancelled; the windows that were still open are not given")

    def wait(self) -> list[Closed]:
        while True:
            self.ended, failure = self.interrupted, self._failure
            closed = self._receive()
            if closed or self.ended:
                return closed
            if failure is not None:
                raise failure
            time.sleep(_BETWEEN_LOOKS)

    def _build(self, pipeline: beam.Pipeline) -> None:
        rows, late, unreadable = pipeline | "Topic" >> self._read
        windows = rows | "Sketch" >> _SketchPerKey(self._fn, self._keys)
        for kind, found in (("window", windows), ("late", late), ("unreadable", unreadable)):
            found | f"Send {kind}" >> beam.ParDo(SendEach(f"{self._prefix}-{kind}"))

    def _watch(self, job: Any) -> None:
        try:
            self._failure = RuntimeError(f"the job ended in the state {job.wait_until_finish()}")
        except Exception as failure:
            self._failure = failure

    def _receive(self) -> list[Closed]:
        for record in receive_new(f"{self._prefix}-unreadable"):
            if self._records.is_new(record["place"]):
                self.log.reject(record["error"], record["row"])
        self.log.flush()
        closed: list[Closed] = []
        for keys, stored in receive_new(f"{self._prefix}-window"):
            sketch = Sketch.from_bytes(stored)
            before = self._windows.swap(pack_key(keys), sketch.rows)
            if before != sketch.rows:
                marks = {} if before is None else {"revised": True}
                closed.append((keys, self._fn.extract_output(sketch), marks))
        late: dict[bytes, Sketch] = {}
        tables = [
            table.filter(np.array([self._records.is_new(place) for place in places]))
            for table, places in receive_new(f"{self._prefix}-late")
        ]
        self._sketch([table for table in tables if len(table)], late)
        for packed, sketch in late.items():
            self._count_late(sketch)
            closed.append((unpack_key(packed), self._fn.extract_output(sketch), {"late": True}))
        return closed
