"""The steps of a search: signing the documents where they are read, and clustering in one place."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.metrics import Metrics
from apache_beam.utils.windowed_value import WindowedValue

from ...columns.arrays import Hashes, Integers, Mask, sorted_distinct
from ...columns.batch import Batch
from ...columns.frame import Columns, Frame
from ...columns.hashing import hash_value
from ...columns.layouts import as_batch, is_table, read_stream
from ...columns.tables import POSITION, keep_rows
from ...columns.text_columns import parts_to_sketch
from ...runtime.file_locks import taking_turns
from ...runtime.signature_files import check_nothing_is_lost, read_files, write_file
from ...sketches import Signatures
from ...sketches.core import result_columns
from ...sketches.duplicates.documents import (
    DocumentsError,
    Signed,
    as_utf8,
    checked_ids,
    written_id,
    written_ids,
)
from ...sketches.duplicates.nights import add_run
from ...sketches.duplicates.runs import Run, gather
from ...sketches.duplicates.signatures import sign
from ...sketches.membership.hash_set import HashSet
from ..combining.parcels import Parcel, discard, pack, unpack
from ..inputs.fields import field, names_in

_MOST_HELD_BYTES, _ROW_BYTES = 4 << 20, 256
_COPIES_A_BATCH = 1 << 18


@dataclasses.dataclass(frozen=True)
class Search:
    """What the steps share. ``like`` is an empty sketch, which has the settings."""

    column: str | None
    id: Columns | None
    like: Signatures
    max_documents: int
    run_name: str | None
    replaces: str | None

    @property
    def columns(self) -> tuple[str, ...]:
        """The text's column and then the id's. Pairs have none."""
        return () if self.column is None else (self.column, *names_in(self.id))

    def id_and_text(self, row: Any) -> tuple[Any, Any]:
        if self.column is not None and self.id is not None:
            return field(row, self.id), field(row, self.column)
        if not (isinstance(row, (tuple, list)) and len(row) == 2):
            raise TypeError(
                f"expected (id, text) pairs, not a {type(row).__name__}; for tables, Rows or "
                "dicts, name the text's column with column= and the id's with id="
            )
        return row[0], row[1]

    def frames(self, table: Any) -> Iterator[Frame]:
        return (Frame([part]) for part in parts_to_sketch(table, names_in(self.id)))

    def sign_table(self, table: Any) -> Iterator[Signed]:
        assert self.column is not None
        assert self.id is not None
        for frame in self.frames(table):
            texts = frame.array(self.column)
            yield sign(self.like, frame.column(self.id), texts, _positions(frame))

    def takes_as_table(self, element: Any) -> bool:
        return self.id is not None and is_table(element)

    def attempt(self, element: Any) -> None:
        """Raises if the element would be refused."""
        if self.takes_as_table(element):
            list(self.sign_table(element))
            return
        id, text = self.id_and_text(element)
        as_utf8(text)
        if not hash_value(id):
            checked_ids(as_batch([id]))

    def check_count(self, count: int) -> None:
        if count > self.max_documents:
            raise DocumentsError(
                f"there are more than {self.max_documents:,} documents, saved ones included, and "
                "one worker must hold up to 1.5 KB for each; if it has the memory, pass "
                f"`max_documents={max(count, 2 * self.max_documents)}` or more"
            )


class Sign(beam.DoFn):
    """Gives ``(0, parcel of Signed)``. Single rows wait for a batch, but not past their bundle."""

    def __init__(self, search: Search, spill_folder: str | None) -> None:
        super().__init__()
        self._search, self._folder = search, spill_folder

    def start_bundle(self) -> None:
        self._held: dict[Any, tuple[list[Any], list[bytes]]] = {}
        self._held_bytes = 0
        self._counts: dict[Any, int] = {}

    def process(self, element: Any, window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
        if self._search.takes_as_table(element):
            for batch in self._search.sign_table(element):
                yield self._output(batch, window)
            return
        id, text = self._search.id_and_text(element)
        ids, texts = self._held.setdefault(window, ([], []))
        ids.append(id)
        texts.append(as_utf8(text))
        self._held_bytes += _ROW_BYTES + len(texts[-1])
        if self._held_bytes >= _MOST_HELD_BYTES:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        held, self._held, self._held_bytes = self._held, {}, 0
        for window, (ids, texts) in held.items():
            yield self._output(sign(self._search.like, as_batch(ids), texts), window)

    def _output(self, batch: Signed, window: Any) -> WindowedValue:
        self._counts[window] = self._counts.get(window, 0) + len(batch)
        self._search.check_count(self._counts[window])
        return WindowedValue((0, pack(batch, self._folder)), window.max_timestamp(), (window,))


class Cluster(beam.DoFn):
    """Gives a window's summary, and its near copies or, ``to_drop``, its duplicates' ids."""

    def __init__(
        self, search: Search, against: Sequence[str], save: str | None, *, to_drop: bool
    ) -> None:
        super().__init__()
        self._search, self._against, self._save, self._to_drop = search, against, save, to_drop

    def process(self, group: Any) -> Iterator[Any]:
        run = gather(list(self._unpacked(group[1])))
        repeats = _rows_to_drop(run) if self._to_drop else None
        search = self._search
        with taking_turns(self._save) if self._save else contextlib.nullcontext():
            store = read_files(self._against, search.like)
            found = add_run(store, run, search.run_name, search.replaces, search.columns)
            search.check_count(store.rows - store.nulls)
            if self._save:
                check_nothing_is_lost(self._save, self._against, lambda: store)
                write_file(self._save, store)
        Metrics.counter("beamsketch", "empty_documents").inc(found.summary.empty)
        Metrics.counter("beamsketch", "duplicate_documents").inc(found.summary.duplicates)
        yield found.summary
        if self._to_drop:
            yield _Dropped(HashSet(sorted_distinct([found.duplicates])), repeats)
            return
        for start in range(0, found.size, _COPIES_A_BATCH):
            rows = np.arange(start, min(start + _COPIES_A_BATCH, found.size))
            yield start, result_columns.take(found.copies, rows)

    def _unpacked(self, parcels: Iterable[Parcel | None]) -> Iterator[Signed]:
        count = 0
        for parcel in filter(None, parcels):
            (batch,) = unpack([parcel])
            discard([parcel])
            self._search.check_count(count := count + len(batch))
            yield batch


class _Dropped(NamedTuple):
    ids: HashSet
    rows: HashSet | None
    """The ``_marks`` of the rows that repeat an earlier row's id and text."""

    def has(self, frame: Frame, id: Columns) -> Mask:
        ids = written_ids(checked_ids(frame.column(id)))
        dropped = self.ids.contains(ids)
        if self.rows is not None and (positions := _positions(frame)) is not None:
            dropped |= self.rows.contains(_marks(ids.hashes, positions))
        return dropped


def without_duplicates(element: Any, search: Search, duplicates: list[_Dropped]) -> Iterator[Any]:
    """Gives a row unless it is a duplicate, and a table without those rows."""
    (dropped,) = duplicates
    if not search.takes_as_table(element):
        if written_id(search.id_and_text(element)[0]) not in dropped.ids:
            yield element
        return
    assert search.id is not None
    table = read_stream(element)
    kept = ~np.concatenate([dropped.has(frame, search.id) for frame in search.frames(table)])
    if kept.any():
        yield table if kept.all() else keep_rows(table, kept)


def _rows_to_drop(run: Run) -> HashSet | None:
    if not len(run.repeats):
        return None
    if run.repeat_positions is None:
        raise DocumentsError(
            f"the document {run.repeats.ids.to_list()[0]!r:.80} comes more than once, and nothing "
            "tells its rows apart; first keep one row for each id, by keying the rows with their "
            "ids and applying beam.combiners.Latest.PerKey() and beam.Values(), or read tables "
            "with ReadTables(numbered=True)"
        )
    return HashSet(sorted_distinct([_marks(run.repeats.keys, run.repeat_positions).hashes]))


def _marks(keys: Hashes, positions: Integers) -> Batch:
    """Returns a number for each row. Its position alone may also be a row's of another input."""
    return as_batch(keys.view(np.int64) ^ positions)


def _positions(frame: Frame) -> Integers | None:
    return np.asarray(frame.array(POSITION), np.int64) if POSITION in frame.names else None
