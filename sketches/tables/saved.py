"""What the command line saves: a sketch for each key, window and column."""

import collections
import functools
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self, cast

from ...columns.batch import Batch
from ...columns.encodings import flat_sort_key
from ...columns.hashing import encode_value
from ...columns.kinds import NUMBER, TEXT, VERBATIM
from ...columns.spans import Span, Windowing
from ...columns.zones import check_zone
from ..core.envelope import Reader, Writer, require
from ..core.errors import MergeError
from ..core.plain import plain
from ..core.sizing import check_integer
from ..core.sketch import Sketch
from ..core.twins import twins_of
from ..windows.sliding_hyperloglog import SlidingHyperLogLog
from .measures import Measures
from .profile import TableProfile
from .provenance.changed_filters import check_filters
from .provenance.ledger import may_overlap
from .provenance.origin import Origin
from .provenance.record import Provenance
from .readings.aligning import align_readings
from .readings.reading import READ_AS, Reading

_WITH_PROVENANCE = 3
"""The first version of the format that records a file's inputs."""


class SavedSketch(NamedTuple):
    """One entry of ``SavedSketches``.

    Attributes:
        key: a value for each column of ``by``.
        window_start: in microseconds since 1970; None for rows with no time, or without windows.
        column: the column that was sketched, if the sketch is of one.
        sketch: the sketch itself.
    """

    key: tuple[Any, ...]
    window_start: int | None
    column: str | None
    sketch: Sketch

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)


class Sealed(NamedTuple):
    """A sketch that is already bytes, for an entry of a file that will only be written.

    Attributes:
        column: the column that it is of, if its summary has several.
        rows: how many rows it was given.
        data: what its ``to_bytes`` gives.
    """

    column: str | None
    rows: int
    data: bytes

    def _stored(self, packs: bool) -> bytes:
        return self.data


class SavedSketches(Sketch):
    """The contents of a file written by ``--save``. Merging joins the sketches of each group.

    Args:
        by: the columns that the rows were grouped by.
        window: the windows' length in microseconds, or 0; or a tuple of their span, how often one
            starts and their zone, such as ``("28d", "1d", "Europe/Berlin")`` or
            ``("1w", None, None)``. If they overlap, the entries are the slices that make them.
        question: the command and the options that shape its answer, such as ``k``.

    Attributes:
        provenance: which inputs it was made of; None if it does not record them.

    Example:
        >>> visitors = HyperLogLog()
        >>> visitors.add("ann")
        >>> saved = SavedSketches(by=("country",))
        >>> saved.add_columns(("DE",), None, visitors, column="user")
        >>> [(entry.key, entry.column) for entry in saved.entries]
        [(('DE',), 'user')]
    """

    __slots__ = ("_entries", "_in_order", "by", "provenance", "question", "window")
    _KIND = b"SAVE"
    _PARAMETERS = ("by", "window", "question")
    _FREE_PARAMETERS = ("by", "question")

    def __init__(
        self,
        *,
        by: tuple[str, ...] = (),
        window: int | tuple[str, str | None, str | None] | Windowing = 0,
        question: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        if not all(isinstance(name, str) for name in by) or not isinstance(question or {}, dict):
            raise TypeError("by must be names of columns, and question a dict")
        self.by, self.question = tuple(by), dict(question or {})
        self.window = _stored_window(window)
        self.provenance: Provenance | None = None
        self._entries: dict[bytes, SavedSketch] = {}
        self._in_order = True

    @classmethod
    def holding(cls, entries: Iterable[SavedSketch], **parameters: Any) -> Self:
        """Returns a file of the entries' own sketches, which ``add`` would copy. None is changed.

        Args:
            entries: those of one group are merged.
            **parameters: ``by``, ``window`` and ``question``.
        """
        saved = cls(**parameters)
        for entry in entries:
            if (held := saved._entries.get(group := _group(entry))) is not None:
                saved._entries[group] = held._replace(sketch=held.sketch.copy())
            saved._put(group, entry, owned=True)
            saved.rows += 1
        return saved

    @classmethod
    def header_of(cls, data: bytes) -> Self | None:
        """Returns a stored file without its entries, if it records its inputs. That is quick."""
        reader = Reader(data)
        if reader.kind != cls._KIND or reader.version < _WITH_PROVENANCE:
            return None
        header = Writer(cls._KIND, reader.version)
        header.uint(reader.uint())
        header.blobs(reader.blobs(len(cls._PARAMETERS) + 1))
        for count in (0, 0, 0):  # of rows, nulls and entries
            header.uint(count)
        found = cls.from_bytes(header.seal())
        return None if found.provenance is None else found

    @property
    def windowing(self) -> Windowing | None:
        """Its windows, if it has any."""
        return _windowing(self.window)

    @property
    def columns(self) -> set[str | None]:
        """The columns that its entries are of."""
        return {entry.column for entry in self._entries.values()}

    @property
    def entries(self) -> list[SavedSketch]:
        """In order of window and key; a group's columns are in the order they were added."""
        return list(self._ordered().values())

    def add(self, value: SavedSketch) -> None:
        """Takes in a copy of an entry, merging it into the one of its group if there is one."""
        self._put(_group(value), value, owned=False)
        self.rows += 1
        self.provenance = None

    def add_columns(
        self,
        key: tuple[Any, ...],
        window_start: int | None,
        sketch: Sketch,
        column: str | None = None,
        skip: Container[str | None] = (),
    ) -> None:
        """Adds an entry for each column of a table's sketch, so that different tables merge.

        Args:
            key: a value for each column of ``by``.
            window_start: in microseconds since 1970, or None.
            sketch: a ``TableProfile`` or other sketch of a table, or the sketch of one column.
            column: the name under which the sketch of one column is added.
            skip: the names of the columns to leave out.
        """
        for entry in entries_of(key, window_start, sketch, column, skip):
            self.add(entry)

    def record(self, readings: Mapping[str, Reading]) -> None:
        """Keeps how the columns were read, so that a merge never counts one value twice.

        Args:
            readings: from ``ReadTables.readings``, for the keys and for the columns that were
                sketched. Call it once the entries are added.
        """
        entries = list(self._by_measure(self._opened()))
        sketches = [entry.sketch for entry in entries]
        twinned = bool(self._measures()) or all(each._HAS_TWINS for each in sketches)
        counted = twinned or any(isinstance(each, SlidingHyperLogLog) for each in sketches)
        filled = {entry.column for entry in entries if _has_values(entry)}
        empty = {entry.column for entry in entries} - filled - set(self.by)
        recorded = self.question[READ_AS] = {}
        for name, how in readings.items():
            if name in empty and how.kind != NUMBER:  # a column of nulls is at odds with none
                recorded[name] = Reading.of(None)
            elif name in self.by or (counted and sketches):
                is_verbatim = how.kind == TEXT and not twinned
                recorded[name] = how._replace(kind=VERBATIM) if is_verbatim else how

    def record_origins(self, origins: Iterable[Origin], time_column: str | None = None) -> None:
        """Keeps which inputs were read, so that a ``Rollup`` never counts one twice.

        Args:
            origins: from ``origins_of``. Call it once the entries are added.
            time_column: the column that put the rows in their windows.
        """
        measured = (column for _, column in self._measures().values())
        columns, windowing = tuple(sorted(filter(None, {*self.columns, *measured}))), self.windowing
        clock = f"{time_column or ''} {windowing.zone or 'UTC'}" if windowing else ""
        placed = (each._replace(columns=columns, clock=clock) for each in origins)
        self.provenance = Provenance.of_run(placed, windowing, self.rows_by_slice())

    def rows_by_slice(self) -> dict[int | None, int]:
        """Returns the rows of the entries that have each ``window_start``, added up."""
        rows = collections.Counter[int | None]()
        for entry in self._entries.values():
            rows[entry.window_start] += entry.sketch.rows
        return rows

    def _measures(self) -> dict[str, tuple[str, str]]:
        """Returns the kind and the column of each measure, if `aggregate` saved this."""
        return self.question.get("measures", {})

    def _opened(self) -> Iterator[SavedSketch]:
        """Gives the entries, but of a column's sealed ones only enough to show if it has values."""
        unfilled: dict[str | None, set[str | None]] = {}
        opened: set[Sealed] = set()
        for entry in self._entries.values():
            sealed: Any = entry.sketch
            if type(sealed) is not Sealed:
                yield entry
            elif unfilled.get(entry.column, True) and sealed not in opened:
                opened.add(sealed)
                yield (whole := entry._replace(sketch=Sketch.from_bytes(sealed.data)))
                empty = {each.column for each in self._by_measure([whole]) if not _has_values(each)}
                unfilled[entry.column] = unfilled.get(entry.column, empty) & empty

    def _by_measure(self, entries: Iterable[SavedSketch] | None = None) -> Iterator[SavedSketch]:
        """Gives the entries, with one for each measure and its column in place of ``Measures``."""
        measures = self._measures()
        for entry in self._entries.values() if entries is None else entries:
            if measures and isinstance(entry.sketch, Measures):
                for name, (_, column) in measures.items():
                    yield entry._replace(column=column, sketch=entry.sketch.sketches[name])
            else:
                yield entry

    def _adopt(self, entries: Iterable[SavedSketch]) -> None:
        """``add`` without the copies: the sketches become this one's own, and may be changed."""
        for entry in entries:
            self._put(_group(entry), entry, owned=True)
            self.rows += 1

    def _adopt_all(self, other: Self) -> None:
        """``merge`` without the copies; ``other`` must not be used again."""
        self._check_mergeable(other)
        align_readings([self, other])
        for group, entry in other._entries.items():
            self._put(group, entry, owned=True)
        self.rows += other.rows
        self.nulls += other.nulls

    def _remove(self, entries: Iterable[SavedSketch]) -> None:
        for entry in entries:
            del self._entries[_group(entry)]
            self.rows -= 1

    def _replace_keys(self, keys: Iterable[tuple[Any, ...]]) -> None:
        """Gives each entry a new key. Those that then share a group merge."""
        entries, self._entries = self._entries.values(), {}
        for entry, key in zip(entries, keys, strict=True):
            self._put(_group(moved := entry._replace(key=key)), moved, owned=True)

    def _ordered(self) -> dict[bytes, SavedSketch]:
        if not self._in_order:
            self._entries = dict(sorted(self._entries.items(), key=_order))
            self._in_order = True
        return self._entries

    def _put(self, group: bytes, entry: SavedSketch, *, owned: bool) -> None:
        if len(entry.key) != len(self.by):
            raise MergeError(f"cannot merge a key of {len(entry.key)} parts into {self.by}")
        if (held := self._entries.get(group)) is not None:
            held.sketch._merge_saved(entry.sketch)
        else:
            self._entries[group] = entry if owned else SavedSketch(*entry[:3], entry.sketch.copy())
            self._in_order = False

    def _absorb(self, batch: Batch) -> None:
        raise TypeError("SavedSketches takes SavedSketch entries, one at a time, with add()")

    def _merge(self, other: Self) -> None:
        records = [each.provenance for each in (self, other) if each._entries or each.provenance]
        known = [each for each in records if each is not None]
        if len(known) == 2 and may_overlap(known[0].origins, known[1].origins):
            raise MergeError("the saved files may share rows; a Rollup counts those once")
        check_filters(list(zip(("one", "the other"), known, strict=False)), complete=False)
        other = other.copy()
        align_readings([self, other])
        for group, entry in other._entries.items():
            self._put(group, entry, owned=True)
        self.provenance = Provenance.joined(known) if known and known == records else None

    def _version(self) -> int:
        return 1 if self.provenance is None and isinstance(self.window, int) else _WITH_PROVENANCE

    def _write_state(self, writer: Writer) -> None:
        if writer.version >= _WITH_PROVENANCE:
            writer.blob(b"" if self.provenance is None else self.provenance.to_bytes())
        super()._write_state(writer)

    def _read_state(self, reader: Reader) -> None:
        if reader.version >= _WITH_PROVENANCE and (record := reader.blob()):
            self.provenance = Provenance.from_bytes(record)
        super()._read_state(reader)

    def _write(self, writer: Writer) -> None:
        writer.uint(len(self._entries))
        for group, entry in self._ordered().items():
            writer.blob(group)
            writer.blob(entry.sketch._stored(writer.packs))

    def _read(self, reader: Reader) -> None:
        for _ in range(reader.uint()):
            key, window, column = reader.value()
            require(isinstance(key, tuple), "a key is not a tuple")
            require(window is None or type(window) is int, "a window's start is not a number")
            require(column is None or isinstance(column, str), "a column's name is not text")
            stored = self._next_member(reader)
            require(stored[4:8] != self._KIND, "it holds another set of sketches")
            entry = SavedSketch(key, window, column, self._member(column, stored))
            self._put(_group(entry), entry, owned=True)

    def _next_member(self, reader: Reader) -> Any:
        return reader.blob()

    def _member(self, column: str | None, stored: bytes) -> Sketch:
        return Sketch.from_bytes(stored)


def entries_of(
    key: tuple[Any, ...],
    window_start: int | None,
    sketch: Sketch | Sealed,
    column: str | None,
    skip: Container[str | None],
) -> list[SavedSketch]:
    """An entry for each column of a table's sketch, or one for any other sketch."""
    if type(sketch) is Sealed:
        name = column if sketch.column is None else sketch.column
        return [] if name in skip else [SavedSketch(key, window_start, name, cast(Sketch, sketch))]
    assert isinstance(sketch, Sketch)
    columns = sketch._by_column()
    for name, twin in twins_of(sketch).items() if columns else ():
        if name and twin and columns and name in columns:
            alone = columns[name]
            alone._twins = {alone._twin_column(name): (twin._by_column() or {})[name]}
    parts = [(column, sketch)] if columns is None else columns.items()
    return [SavedSketch(key, window_start, name, part) for name, part in parts if name not in skip]


def _stored_window(window: Any) -> int | tuple[str, str | None, str | None]:
    """Returns one spelling of each windowing: its length, if that says all."""
    if not isinstance(window, (tuple, Windowing)):
        return check_integer("window", window, 0, 2**55)
    windowing = _windowing(window) if isinstance(window, tuple) else window
    assert windowing is not None
    zone = None if windowing.zone == "UTC" else windowing.zone
    if not (zone or windowing.slides or windowing.period.origin):
        return windowing.span.length
    is_own = windowing.slides or windowing.period.origin != windowing.span.origin
    return str(windowing.span), str(windowing.period) if is_own else None, zone


@functools.lru_cache(64)
def _windowing(window: int | tuple[str, str | None, str | None]) -> Windowing | None:
    if isinstance(window, int):
        return Windowing(Span(window)) if window else None
    span, every, zone = window
    return Windowing(
        Span.parse(span), Span.parse(every) if every else None, zone and check_zone(zone)
    )


def _has_values(entry: SavedSketch) -> bool:
    if isinstance(entry.sketch, TableProfile):
        return any(column.values for _, column in entry.sketch._each_column())
    return entry.sketch.rows > entry.sketch.nulls


def _group(entry: SavedSketch) -> bytes:
    return encode_value(entry[:3])


def _order(pair: tuple[bytes, SavedSketch]) -> tuple[Any, ...]:
    _, entry = pair
    return flat_sort_key(entry.window_start, tuple(entry.key))
