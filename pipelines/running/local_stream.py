"""Following a topic or a pipe in this process, as Beam's local runner cannot stream."""

import time
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...columns.spans import Windowing
from ...sources.streaming.feeds import Feed
from ...sources.streaming.watermarks import NEVER
from ...sources.text.times import WINDOW
from .bad_rows import BadRows
from .checkpoint import Checkpoint
from .stream import Closed, Stream
from .stream_saver import StreamSaver
from .stream_store import NO_TIME, StreamStore

_MOST_PENDING_BYTES = 32 << 20
MOST_GROUPS, _MOST_SKETCH_BYTES = 2_000, 16 << 20
"""A topic's windows that close together are given in batches of about this size."""
_BETWEEN_SAVES = 1  # seconds


class LocalStream(Stream):
    """What has arrived is sketched when there is much of it, a window is due, or a save is.

    Args:
        transform: the ``PerKey`` that sketches the rows.
        bad_rows: is told of the records that are not rows.
        feed: the input.
        windowing: the windows. This class gives their slices, which is all if none overlap.
        store: where the open windows are kept.
        checkpoint: what saves the store, if anything does.
        saver: what writes the closed slices to --save, if anything does.
        whole: whether no window may close before the input does.
    """

    def __init__(
        self,
        transform: Any,
        bad_rows: BadRows,
        *,
        feed: Feed,
        windowing: Windowing,
        store: StreamStore,
        checkpoint: Checkpoint | None = None,
        saver: StreamSaver | None = None,
        whole: bool = False,
    ) -> None:
        super().__init__(transform, bad_rows)
        self._feed, self._windowing, self._whole = feed, windowing, whole
        self._store, self._checkpoint, self._saver = store, checkpoint, saver
        saved = checkpoint.saved if checkpoint else {}
        self._last_closed = saved.get("last_closed", NEVER)
        bad_rows.count = saved.get("bad_rows", 0)
        self._open = store.starts()
        self._pending: list[pa.Table] = []
        self._next_save = 0.0

    def windows(self) -> Iterator[list[Closed]]:
        ended, pending_bytes = False, 0
        while not ended:
            tables, entries, watermark, ended = self._feed.read()
            self._bad_rows.add(entries)
            self._pending += tables
            pending_bytes += sum(table.nbytes for table in tables)
            for table in tables:
                slices = table[WINDOW].cast(pa.int64())
                self._open.update(pc.unique(slices).fill_null(NO_TIME).to_pylist())
            watermark = self._windowing.slice_of(watermark)[0]
            starts = sorted(start for start in self._open if start < watermark)
            due = not self._whole and (bool(starts) or self._has_windows_due(watermark))
            ended = ended or self.interrupted
            saving = due or ended or time.monotonic() >= self._next_save
            full = pending_bytes >= _MOST_PENDING_BYTES
            if due or ended or full or (saving and self._checkpoint):
                self._store.add(self._transform.sketch_tables(self._pending))
                self._pending, pending_bytes = [], 0
            if ended and not self._checkpoint:  # with one, the next run finishes the others
                yield from self._close(sorted(self._open), watermark, last=True)
            elif due:
                yield from self._close(starts, watermark, last=False)
            if saving:
                self._save()

    def _has_windows_due(self, watermark: int) -> bool:
        """Whether a window closes by then, although none of its slices is open."""
        return False

    def _close(self, starts: list[int], watermark: int, *, last: bool) -> Iterator[list[Closed]]:
        """Gives some windows' groups. Unless this is the ``last`` call, all are due."""
        closed: list[Closed] = []
        size, before = 0, self._last_closed
        for start in starts:
            if self._bad_rows.endless and (len(closed) > MOST_GROUPS or size > _MOST_SKETCH_BYTES):
                yield self._saved(closed, before)
                self._save()
                closed, size, before = [], 0, self._last_closed
            groups, taken = self._store.read(start)
            self._store.drop(start)
            self._open.remove(start)
            size += taken
            cut_short = self.interrupted and start >= watermark
            lacks_rows = start != NO_TIME and self._feed.lacks_rows(
                *self._windowing.slice_of(start)
            )
            partial = {"partial": True} if cut_short or lacks_rows else {}
            for key, sketch in groups:
                late = start <= self._last_closed
                closed.append((key, sketch, self._mark_late(sketch) if late else partial))
            self._last_closed = max(self._last_closed, start)
        yield self._saved(closed, before)

    def _saved(self, closed: list[Closed], before: int) -> list[Closed]:
        """Saves the groups that have closed since the slice that starts at ``before``."""
        if self._saver and closed:
            self._saver.add(closed, None if before == NEVER else before)
        return closed

    def _progress(self) -> dict[str, Any]:
        """Returns what a checkpoint keeps of it, besides the store."""
        return {"last_closed": self._last_closed, "bad_rows": self._bad_rows.count}

    def _save(self) -> None:
        """Makes what has been read safe, as far as it can be, and tells the feed so."""
        self._bad_rows.write_held()
        if self._checkpoint:
            self._checkpoint.save({"position": self._feed.position(), **self._progress()})
        self._feed.acknowledge(() if self._checkpoint else self._open)
        self._next_save = time.monotonic() + _BETWEEN_SAVES
