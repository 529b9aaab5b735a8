"""What following an input comes to, wherever it is read."""

import collections
import contextlib
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import apache_beam as beam
import pyarrow as pa

from ...sketches import Sketch
from ...transforms.core.combine_fn import SketchFn
from ...transforms.core.grouping import SketchByKey
from ..output.text import warn
from ..reading.faults import Log
from ..running import in_process
from ..running.launcher import Launcher

Closed = tuple[tuple[Any, ...], Any, dict[str, bool]]
"""A group's keys, its result, and whether it is "late", "partial" or "revised"."""


class Live(ABC):
    def __init__(self, fn: SketchFn, keys: Sequence[str], log: Log, local: Launcher) -> None:
        self._fn, self._keys, self._local = fn, tuple(keys), local
        self.log = log
        self.ended = self.interrupted = False
        self.late_rows = 0

    @abstractmethod
    def wait(self) -> list[Closed]:
        """Waits for some windows to close, and gives their groups."""

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM ends the input, so that nothing already read is lost."""

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, handler)

        def interrupt(*_: Any) -> None:
            restore()
            self.interrupted = True

        on_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
        before = {number: signal.signal(number, interrupt) for number in numbers}
        try:
            yield
        finally:
            restore()
            self.log.close()
            if self.log.endless and self.log.rejected:
                warn(f"bad rows in all: {self.log.rejected:,}")
            if self.late_rows:
                warn(f"late rows in all: {self.late_rows:,}")

    def _sketch(self, tables: list[pa.Table], sketches: dict[bytes, Sketch]) -> None:
        """Adds tables to the sketches of their groups, by a short pipeline in this process."""
        by_key = beam.ParDo(SketchByKey(self._fn, self._keys)).with_output_types(object)
        given = beam.FlatMap(_given, self._local.run_id).with_output_types(object)
        found = tables and self._local.collect(
            lambda pipeline: pipeline | beam.Impulse() | given | by_key, given=tables
        )
        for key, part in found:
            if sketches.setdefault(key, part) is not part:
                sketches[key].merge(part)

    def _count_late(self, sketch: Sketch) -> None:
        if not self.late_rows:
            warn('some rows came after their window closed and are marked "late"; see --lateness')
        self.late_rows += sketch.rows


def _given(_: bytes, run_id: str) -> list[pa.Table]:
    return in_process.find(run_id).given


class Recent:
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
