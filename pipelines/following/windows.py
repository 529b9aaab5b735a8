"""Windows over live input that is read in this process.

Beam's local runner cannot stream. So what has arrived goes through a short pipeline whenever there
is much of it or a window is due, and the sketches that come out are merged.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from ...sketches import Sketch
from ...transforms.core.combine_fn import SketchFn
from ...transforms.core.keys import unpack_key
from ..reading.faults import Log
from ..reading.times import WINDOW
from ..running.launcher import Launcher
from .live import Closed, Live

_MOST_PENDING_BYTES = 32 << 20


class Round(NamedTuple):
    tables: list[pa.Table]
    """With the column ``WINDOW``."""
    watermark: int | None
    """Windows that end by this time may close."""
    ended: bool = False


class Feed(Protocol):
    log: Log

    def read(self) -> Round:
        """What arrives in a moment."""

    def close(self) -> None: ...


class LocalWindows(Live):
    """If ``to_the_end``, no window closes before the input does."""

    def __init__(
        self,
        feed: Feed,
        launcher: Launcher,
        *,
        fn: SketchFn,
        keys: Sequence[str],
        span: int,
        to_the_end: bool = False,
    ) -> None:
        super().__init__(fn, keys, feed.log, launcher)
        self._feed, self._span, self._to_the_end = feed, span, to_the_end
        self._pending: list[pa.Table] = []
        self._sketches: dict[bytes, Sketch] = {}
        self._starts: set[int] = set()
        self._last_closed = -(2**63)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with contextlib.closing(self._feed), super().running():
            yield

    def wait(self) -> list[Closed]:
        while True:
            tables, watermark, ended = self._feed.read()
            self.ended = ended or self.interrupted
            self._pending += tables
            for table in tables:
                self._starts.update(pc.unique(table[WINDOW]).drop_null().to_pylist())
            watermark = None if self._to_the_end else watermark
            due = {s for s in self._starts if watermark is not None and s + self._span <= watermark}
            if due or self.ended or sum(t.nbytes for t in self._pending) >= _MOST_PENDING_BYTES:
                self._sketch(self._pending, self._sketches)
                self._pending = []
            if due or self.ended:
                return self._close(due)

    def _close(self, due: set[int]) -> list[Closed]:
        closed = []
        for packed in list(self._sketches):
            keys = unpack_key(packed)
            start = keys[-1]
            if start in due or self.ended:
                sketch, marks = self._sketches.pop(packed), {}
                if start is not None and start <= self._last_closed:
                    marks["late"] = True
                    self._count_late(sketch)
                elif self.interrupted and start not in due:
                    marks["partial"] = True
                closed.append((keys, self._fn.extract_output(sketch), marks))
        self._starts -= due
        self._last_closed = max([self._last_closed, *due])
        return closed
