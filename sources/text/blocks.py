"""Cutting any byte range of a text file into blocks of whole records."""

import contextlib
import dataclasses
import functools
import itertools
import weakref
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np

from ...columns.arrays import Integers, Offsets
from ..errors import InputError
from ..log import Log
from ..storage.streams import Source, is_url, read_up_to
from . import _text
from ._fields import count_lines
from .zeros import zero_runs

BLOCK_BYTES = 4 << 20
LONGEST_RECORD = 64 << 20
END_OF_FILE = b"\x1a"
"""Ctrl-Z, which DOS programs write after the text."""
_LOOKBACK = _WORTH_A_THREAD = _COUNTED_PIECE = 1 << 20
_GLANCE = 16 << 10
_MANY_COLUMNS, _MOST_JOINED, _ENOUGH_LINES = 256, 4, 2000
_FURTHEST_COUNTED = 256 << 20
_UNCOUNTED = -(2**62)
"""In place of the lines before a split that starts so far in that counting them would be slow."""
_lines_before_piece: weakref.WeakKeyDictionary[Source, dict[int, int]] = weakref.WeakKeyDictionary()


def newline_of(head: bytes) -> bytes:
    return b"\r" if b"\r" in head and b"\n" not in head else b"\n"


@dataclasses.dataclass(frozen=True)
class Syntax:
    """Where records end: at a newline, which in a delimited file must be outside quotes."""

    newline: bytes = b"\n"
    delimiter: bytes | None = None
    """None if every newline ends a record."""
    quotes: bool = True
    escapes: bool = False
    quote: bytes = b'"'

    def scan(
        self, data: bytes, state: int = _text.FIELD_START, *, start: int = 0, first: bool = False
    ) -> tuple[int, int]:
        """The state of quoting reached, and where the last (or first) record ends; 0 if none."""
        if self.delimiter is None:
            return state, (data.find if first else data.rfind)(self.newline, start) + 1
        text, marks = memoryview(data)[start:], (self.delimiter[0], self.newline[0])
        quote = self.quote[0] if self.quotes else 0
        state, end = _text.scan_quotes(text, state, *marks, first, quote, self.escapes)
        return state, end and start + end

    def offsets(self, data: bytes) -> Offsets:
        """Returns where each record starts, and where the last ends."""
        delimiter, quote = (self.delimiter or b"\0")[0], self.quote[0] if self.quotes else 0
        return _text.record_offsets(data, delimiter, self.newline[0], quote, self.escapes)

    def records(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Yields each record's offset, and its text without the line ending."""
        for start, end in itertools.pairwise(self.offsets(data).tolist()):
            yield start, data[start:end].removesuffix(b"\n").removesuffix(b"\r")


@dataclasses.dataclass(frozen=True)
class Block:
    """Whole records, and what is needed to say where in the file one of them is."""

    data: bytes
    source: Source
    syntax: Syntax
    offset: int
    lines_before: int | None
    """Known only in a file that is read from its start; otherwise counted when asked for."""
    skipped: dict[int, str] | None = None
    """Where bad records are noted, by number, with their causes. If None, they are errors."""
    numbers: Integers | None = None
    """If some records were taken out, the numbers that the others had."""

    @functools.cached_property
    def starts(self) -> Offsets:
        """Where each record starts, and the last ends."""
        return self.syntax.offsets(self.data)

    def records(self, numbers: Collection[int]) -> list[bytes]:
        """Returns some records, without their line endings."""
        wanted, data = np.fromiter(numbers, np.int64), self.data
        spans = zip(self.starts[wanted].tolist(), self.starts[wanted + 1].tolist(), strict=True)
        return [data[start:end].removesuffix(b"\n").removesuffix(b"\r") for start, end in spans]

    def record_at(self, position: int) -> int:
        return int(np.searchsorted(self.starts, position, "right")) - 1

    def refuse(self, causes: Mapping[int, str]) -> None:
        """Raises an error for the first of some records, or notes them for the parser to skip."""
        if causes and self.skipped is None:
            raise InputError(f"{self.places([first := min(causes)])[0]}: {causes[first]}")
        if causes and self.skipped is not None:
            numbers = causes if self.numbers is None else self.numbers[list(causes)].tolist()
            self.skipped.update(zip(numbers, causes.values(), strict=True))

    def without(self, records: Collection[int]) -> "Block":
        if not records:
            return self
        gone, view = np.array(sorted(records)), memoryview(self.data)
        starts, ends = [0, *self.starts[gone + 1].tolist()], [*self.starts[gone].tolist(), None]
        data = b"".join([view[start:end] for start, end in zip(starts, ends, strict=True)])
        numbers = np.arange(len(self.starts) - 1) if self.numbers is None else self.numbers
        return dataclasses.replace(self, data=data, numbers=np.delete(numbers, gone))

    def locate(self, position: int) -> str:
        return self._named([position], [self.data.count(self.syntax.newline, 0, position)])[0]

    def places(self, records: Sequence[int]) -> list[str]:
        """Returns where in the file some records are, for messages."""
        positions, newline = self.starts[np.array(records, int)], self.syntax.newline
        lines = records
        if count_lines(self.data, newline[0]) + (self.data[-1:] != newline) >= len(self.starts):
            ends = np.flatnonzero(np.frombuffer(self.data, np.uint8) == newline[0])
            lines = np.searchsorted(ends, positions).tolist()
        return self._named(positions.tolist(), lines)

    def _named(self, positions: Sequence[int], lines: Sequence[int]) -> list[str]:
        name, before = self.source.name, self.lines_before
        if before is None:
            before = _count_lines(self.source, self.syntax, self.offset)
        if before < 0:
            return [f"{name}, byte {self.offset + position + 1}" for position in positions]
        unit = "object" if self.source.json_objects else "line"
        return [f"{name}, {unit} {before + line + 1}" for line in lines]


class Cutter:
    """Turns bytes, in chunks of any size, into blocks. The first ``skip`` bytes hold no records."""

    def __init__(
        self, source: Source, syntax: Syntax, offset: int, lines: int | None, *, skip: int = 0
    ) -> None:
        self._rest, self._skip = Block(b"", source, syntax, offset, lines), skip

    def feed(self, chunk: bytes) -> Iterator[Block]:
        if self._skip:
            skipped, chunk = chunk[: self._skip], chunk[self._skip :]
            self._skip -= len(skipped)
            self._cut(skipped, b"")
        syntax, rest = self._rest.syntax, self._rest.data
        _, end = syntax.scan(chunk, syntax.scan(rest)[0])
        if end and end == len(chunk) and not rest:
            yield self._cut(chunk, b"")
        elif end:
            yield self._cut(b"".join((rest, memoryview(chunk)[:end])), chunk[end:])
        else:
            self._rest = dataclasses.replace(self._rest, data=rest + chunk)
        if len(self._rest.data) > LONGEST_RECORD:
            self._refuse_zeros()
            self._refuse_an_open_quote("")
            cause = f"the line is longer than {LONGEST_RECORD >> 20} MB"
            raise InputError(f"{self._rest.locate(0)}: {cause}")

    def finish(self, hint: str = "") -> Iterator[Block]:
        """The last record, if it has no newline."""
        self._refuse_an_open_quote(hint)
        if data := self._rest.data.rstrip(END_OF_FILE):
            yield dataclasses.replace(self._rest, data=data)

    def _cut(self, records: bytes, rest: bytes) -> Block:
        start, lines = self._rest, self._rest.lines_before
        lines = None if lines is None else lines + count_lines(records, start.syntax.newline[0])
        self._rest = Block(rest, start.source, start.syntax, start.offset + len(records), lines)
        return dataclasses.replace(start, data=records)

    def _refuse_zeros(self) -> None:
        """Zeros are the cause of a record that never ends, if it has them."""
        for position, cause in zero_runs(self._rest.data).items():
            raise InputError(f"{self._rest.locate(position)}: {cause}")

    def _refuse_an_open_quote(self, hint: str) -> None:
        syntax, data = self._rest.syntax, self._rest.data
        if syntax.scan(data)[0] in (_text.QUOTED, _text.ESCAPED_IN_QUOTES):
            self._refuse_zeros()
            if b'\\"' in data[: data.find(syntax.newline)] and not syntax.escapes:
                hint += "; if a backslash escapes, pass `escapes=True`"
            else:
                hint += "; if quotes are ordinary characters, pass `quotes=False`"
            raise InputError(f"{self._rest.locate(0)}: a quote in this row is never closed{hint}")


def blocks(
    source: Source,
    syntax: Syntax,
    first_record: int,
    start: int,
    stop: int | None,
    log: Log,
    *,
    columns: int = 1,
) -> Iterator[Block]:
    """The records that begin from ``start`` up to ``stop``, or to the end if that is None.

    Blocks are larger if many ``columns`` are read, since each column of a block has a fixed cost.
    """
    cutter = Cutter(source, syntax, 0, 0, skip=first_record)
    if source.seekable:
        with source.open() as stream:
            start = _next_record(stream, syntax, first_record, start)
            stop = stop and _next_record(stream, syntax, first_record, stop)
        far = log.skipping and start > _FURTHEST_COUNTED  # every split may have lines to name
        cutter = Cutter(source, syntax, start, _UNCOUNTED if far else None)
    with source.open(log.on_read) as stream:
        if source.seekable:
            stream.seek(start)
        on_disk = source.seekable and not is_url(source.path)
        size = None if stop is None else stop - start
        chunks = _chunks(stream, size, syntax.newline if on_disk else None)
        large = source.compression and (source.size or 0) > _WORTH_A_THREAD
        with contextlib.closing(_ahead(chunks) if large else chunks) as chunks:
            for chunk in chunks if columns < _MANY_COLUMNS else _joined(chunks, syntax.newline):
                yield from cutter.feed(chunk)
    hint = "; if the field is really this long, pass `split_size=0`"
    yield from cutter.finish("" if stop is None else hint)


def _count_lines(source: Source, syntax: Syntax, size: int) -> int:
    """The lines in a file's first bytes. Counts are kept, so that a process reads a piece once."""
    known = _lines_before_piece.setdefault(source, {0: 0})
    pieces, rest = divmod(size, _COUNTED_PIECE)
    first = min(pieces, len(known) - 1)
    with source.open() as stream:
        stream.seek(first * _COUNTED_PIECE)
        for piece in range(first, pieces):
            data = read_up_to(stream, _COUNTED_PIECE)
            known[piece + 1] = known[piece] + count_lines(data, syntax.newline[0])
        return known[pieces] + count_lines(read_up_to(stream, rest), syntax.newline[0])


def _ahead(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
    """A thread unpacks each chunk while the one before is used."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, chunks, b"")
        while chunk := coming.result():
            coming = thread.submit(next, chunks, b"")
            yield chunk


def _joined(chunks: Iterator[bytes], newline: bytes) -> Iterator[bytes]:
    """Joins neighbours that have few lines between them."""
    held: list[bytes] = []
    lines = 0
    for chunk in chunks:
        lines += (more := count_lines(chunk, newline[0]))
        if held and (lines > _ENOUGH_LINES or len(held) == _MOST_JOINED):
            yield _taken(held)
            lines = more
        held.append(chunk)
    if held:
        yield _taken(held)


def _taken(held: list[bytes]) -> bytes:
    """Empties the list, so that its chunks are freed while their copy is parsed."""
    joined = b"".join(held)
    held.clear()
    return joined


def _chunks(
    stream: IO[bytes], size: int | None, newline: bytes | None = None
) -> Generator[bytes, None, None]:
    """Given the ``newline``, most chunks end in one, and so become blocks without a copy."""
    while True:
        wanted = BLOCK_BYTES if size is None else min(size, BLOCK_BYTES)
        if newline and wanted == BLOCK_BYTES:
            start, glance = stream.tell(), min(_GLANCE, wanted)
            stream.seek(start + wanted - glance)
            wanted -= glance - (stream.read(glance).rfind(newline) + 1 or glance)
            stream.seek(start)
        if not (chunk := read_up_to(stream, wanted)):
            return
        size = None if size is None else size - len(chunk)
        yield chunk


def _next_record(stream: IO[bytes], syntax: Syntax, first_record: int, offset: int) -> int:
    """Returns where the first record from ``offset`` on begins. Neighbouring splits both ask."""
    if offset <= first_record:
        return first_record
    position = offset - 1
    state = _state_at(stream, syntax, first_record, position)
    stream.seek(position)
    while data := stream.read(1 << 16):
        state, end = syntax.scan(data, state, first=True)
        if end:
            return position + end
        position += len(data)
    return position


def _state_at(stream: IO[bytes], syntax: Syntax, first_record: int, position: int) -> int:
    """The state of quoting at ``position``, found without reading from the start if it can be.

    Whatever the state was a megabyte earlier, the quotes since then nearly always lead to one
    state; where there are none, the text is taken to be unquoted. That guess is checked: the split
    before this one follows the true state, and fails if it ends inside quotes.
    """
    if syntax.delimiter is None:
        return _text.FIELD_START
    for lookback in (_GLANCE, _LOOKBACK):
        if position - lookback <= first_record:
            break
        stream.seek(position - lookback)
        data = read_up_to(stream, lookback)
        starts = [_text.FIELD_START, _text.UNQUOTED]
        starts += [_text.ESCAPED] * syntax.escapes
        if syntax.quotes and (lookback == _GLANCE or _has_a_lone_quote(data, syntax.quote)):
            starts += [_text.QUOTED] + [_text.ESCAPED_IN_QUOTES] * syntax.escapes
        states = {syntax.scan(data, start)[0] for start in starts}
        if len(states) == 1:
            return states.pop()
    stream.seek(first_record)
    state = _text.FIELD_START
    for chunk in _chunks(stream, position - first_record):
        state, _ = syntax.scan(chunk, state)
    return state


def _has_a_lone_quote(data: bytes, quote: bytes) -> bool:
    return quote in data and quote in data.replace(2 * quote, b"")
