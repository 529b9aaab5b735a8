"""What the reader of each format provides."""

import dataclasses
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from ...columns.arrays import Bytes, Integers, Mask
from ...columns.frame import Frame
from ...columns.numerals import PLAIN
from ...columns.wording import counted, is_or_are
from ..errors import InputError
from ..log import BadRow, Log
from ..storage.pipes import LivePipe, open_pipes
from ..storage.streams import HEAD_BYTES, Source, is_topic
from ..text._text import QUOTED
from ..text.blocks import Block, Syntax, blocks, newline_of
from ..text.encodings import WESTERN, CodePage, code_page_of, is_utf8
from ..text.skipped_records import bad_rows_of
from ..text.totals import Totals, possible_total_cause, quoted_row
from ..text.zeros import shortest_damage, zero_runs
from .pushdown import Pushdown

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
MOST_COLUMNS = 10_000

RECORD = "<record>"
"""A column that any file can be asked for: each row whole, as the file has it."""

INSTANT = "<instant>"
"""A log's "date" and "time" together. It stands in for "time" when that is read as a time."""

Split = tuple[int, int | None]
"""Where a unit of work starts and stops in its file, in the units of the format."""


class Ambiguity(NamedTuple):
    """Why a file cannot be read until an option decides. ``schema`` shows it all the same."""

    cause: str
    columns: Collection[str] | None = None
    """Those whose answers it can change; None for all."""


class Chunk(NamedTuple):
    """Some consecutive rows, which are parsed only when loaded."""

    load: Callable[[], pa.Table]
    """If the log is skipping, the table lacks the records that cannot be parsed."""
    bad_rows: Callable[[Mapping[int, str]], list[BadRow]]
    """Given the causes for some rows of that table: those rows and those records, in order."""

    def error(self, row: int, cause: str) -> InputError:
        """Returns the error for one row of the table, which starts with the row's place."""
        return InputError(self.bad_rows({row: cause})[0][0])


def table_chunk(table: pa.Table, source: Source, rows: int | Integers) -> Chunk:
    """``rows`` is the number in the file, from 0, of the table's first row, or of each."""

    def bad_rows(causes: Mapping[int, str]) -> list[BadRow]:
        if not (bad := sorted(causes)):
            return []
        shown = table.select([name for name in table.schema.names if name != RECORD])
        found = pa.concat_tables([shown[row : row + 1] for row in bad]).combine_chunks()
        records = Frame([dict(zip(found.schema.names, found.columns, strict=True))]).records()
        numbers = np.array(bad) + rows if isinstance(rows, int) else rows[bad]
        return [
            (f"{source.name}, row {number + 1}: {causes[row]}", record)
            for row, number, record in zip(bad, numbers.tolist(), records, strict=True)
        ]

    return Chunk(lambda: table, bad_rows)


def check_width(source: Source, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"{source.name}: it has more than {MOST_COLUMNS:,} columns")


class TableFile(ABC):
    """One file whose head has been read. It is pickled to the workers, so it holds no data."""

    format: str
    columns: list[str]
    types: dict[str, str]
    """The type, "number" or "text", of each column whose head shows which."""
    untyped = False
    """Whether every value arrives as text, to be converted to its column's type."""
    open_ended = False
    """Whether rows may have columns that the head does not."""
    ordered = True
    """Whether its splits follow one another, as a topic's partitions do not."""
    live = False
    """Whether it is a pipe that is still being written, and can be streamed."""
    stamped = False
    """Whether a topic's rows get the column ``RECORD_TIME``."""
    decimal = PLAIN
    """How its text writes numbers."""
    numerals: Collection[str] = ()
    booleans: Collection[str] = ()
    """The columns of a JSON file whose head has numbers only in quotes; and those of booleans."""
    encoding: str | None = None
    """What its head shows or the user says, if it is text."""
    table: Source | None = None
    """The Delta or Iceberg table that it is a file of."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.partitions: dict[str, str | None] = {}
        """Columns that its path gives, and their values."""
        self.ambiguous: dict[str, str] = {}
        """Columns whose numbers read two ways, each with an example."""
        self.nameless: set[str] = set()
        """Columns that have no heading."""
        self.stored_types: dict[str, pa.DataType] = {}
        """Each column's Arrow type, in a format that stores them."""
        self.warnings: list[str] = []
        self.ambiguities: list[Ambiguity] = []
        self.codes: set[str] = set()
        """Columns in which NA is a value."""
        self.layout: dict[str, Any] = {}
        """What was found or given, under the names of ``Layout``'s fields."""

    def rename(self, names: Mapping[str, str]) -> None:
        """Renames some columns. Only a CSV, which is read by position, gives rows the new names."""

        def new(name: str) -> str:
            return names.get(name, name)

        self.columns = list(map(new, self.columns))
        self.types = {new(name): kind for name, kind in self.types.items()}
        self.stored_types = {new(name): kind for name, kind in self.stored_types.items()}
        self.ambiguous = {new(name): value for name, value in self.ambiguous.items()}
        self.codes, self.numerals, self.booleans = (
            set(map(new, each)) for each in (self.codes, self.numerals, self.booleans)
        )
        self.ambiguities = [Ambiguity(why, of and [*map(new, of)]) for why, of in self.ambiguities]

    def note_totals(
        self, totals: Totals, text_of: Callable[[int], str], summed: Collection[str]
    ) -> None:
        """Warns of the totals that are left out, and leaves those that are uncertain to an option.

        ``text_of`` shows a row, and ``summed`` are the columns of numbers.
        """
        if count := len(totals.rows):
            self.warnings.append(
                f"{counted(count, 'total')} {is_or_are(count)} skipped, such as "
                f"{quoted_row(text_of(totals.rows[0]))}; `totals='keep'` reads totals as data"
            )
        if totals.uncertain:
            cause = possible_total_cause(text_of(totals.uncertain[0]))
            self.ambiguities.append(Ambiguity(cause, summed if totals.category else None))

    def refuse_ambiguities(self, columns: Collection[str] | None) -> None:
        """Raises an error for an ambiguity that bears on ``columns``, which are None for all."""
        for cause, affected in self.ambiguities:
            if affected is None or columns is None or not set(affected).isdisjoint(columns):
                raise InputError(f"{self.source.name}: {cause}")

    def refuse_ambiguous_commas(self, columns: Collection[str]) -> None:
        """Raises an error if the numbers of one of these columns read two ways."""
        for column, value in self.ambiguous.items():
            if column in columns:
                raise InputError(
                    f'{self.source.name}: the comma of {value} in column "{column}" may mark '
                    "decimals or thousands; pass `decimal='comma'` or `decimal='point'`"
                )

    @abstractmethod
    def splits(self, size: int) -> list[Split]:
        """Splits of about ``size`` stored bytes that together hold each row once."""

    @abstractmethod
    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        """Yields a split's rows, with those of ``columns`` that the file has; all if it is None."""

    @abstractmethod
    def table_of(self, records: pa.Array) -> pa.Table:
        """All the columns of some values of ``RECORD``."""

    def matching_splits(self, size: int, pushdown: Pushdown) -> tuple[list[Split], float]:
        """Returns ``splits`` less the parts that cannot match, and the share of the file left."""
        return self.splits(size), 1

    def read_matching(
        self, split: Split, columns: Sequence[str] | None, log: Log, pushdown: Pushdown
    ) -> Iterator[Chunk]:
        """Is ``read``, but may leave out rows that cannot match."""
        return self.read(split, columns, log)

    def may_have(self, column: str) -> bool:
        """Whether a column that the head lacks can still turn up."""
        return False

    def head_table(self, columns: Sequence[str]) -> pa.Table | None:
        """The rows that inferred its types, if there were any."""
        return None

    def padded_columns(self) -> set[str]:
        """Returns the columns of text whose spaces the reader removes, as far as the head shows."""
        return set()

    def keeping_spaces(self, columns: Iterable[str]) -> Self:
        """Returns a reader that leaves the spaces around these columns' fields."""
        return self

    def present(self, columns: Sequence[str] | None) -> list[str]:
        """The columns to read: never none, as the rows must still be counted."""
        if columns is None:
            return self.columns
        known = set(self.columns)
        return [name for name in columns if name in known] or self.columns[:1]


class TextFile(TableFile):
    """A file of records that end in newlines, which splits at any byte."""

    keeps_bytes = False
    """Whether bytes that no encoding explains stay as they are, and make no bad row."""

    def __init__(self, source: Source, head: bytes, delimiter: str | None = None) -> None:
        super().__init__(source)
        self.syntax = Syntax(newline_of(head), delimiter.encode() if delimiter else None)
        self.first_record = len(BYTE_ORDER_MARK) if head.startswith(BYTE_ORDER_MARK) else 0
        self.live = isinstance(open_pipes.get(source.path), LivePipe) and source.as_stored
        self.code_page = self._code_page_of(head)
        """None until some text is seen that is not UTF-8."""
        self.encoding = source.encoding or (self.code_page.name if self.code_page else "UTF-8")
        self.preamble = b""
        """What comes before the rows, and must before any copy of them: the header."""
        self.shortest_damage: int | None = shortest_damage(head)
        """How many zero bytes in a row are damage; None if the file is not text at all."""

    @abstractmethod
    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        """The block's rows, less those that it passes to ``block.refuse``."""

    def is_row(self, record: bytes) -> bool:
        return bool(record)

    def starts_a_row(self, first_bytes: Bytes) -> Mask:
        """Marks the records that are rows for certain; ``is_row`` is asked about the others."""
        return first_bytes > ord(" ")

    def splits(self, size: int) -> list[Split]:
        if not self.source.seekable:
            return [(0, None)]
        starts = range(0, self.source.size or 1, size)
        return list(itertools.zip_longest(starts, starts[1:]))

    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        count = len(columns or self.columns)
        for block in blocks(
            self.source, self.syntax, self.first_record, *split, log, columns=count
        ):
            yield self.chunk(block, columns, log)

    def chunk(self, block: Block, columns: Sequence[str] | None, log: Log) -> Chunk:
        unparsed: dict[int, str] = {}
        if log.skipping:
            block = dataclasses.replace(block, skipped=unparsed)
        load = functools.cache(lambda: self._load(block, columns, log))

        def bad_rows(refused: Mapping[int, str]) -> list[BadRow]:
            records = []
            if refused:
                rows = self.row_records(block, len(load()) + len(unparsed))
                rows = rows[~np.isin(rows, list(unparsed))]
                records = rows.take(list(refused), mode="clip").tolist()
            return bad_rows_of(block, dict(zip(records, refused.values(), strict=True)), log)

        return Chunk(load, bad_rows)

    def check_header(self, head: bytes) -> None:
        """Raises an error if zeros have replaced a part of what comes before the rows."""
        header = Block(head[: self.first_record], self.source, self.syntax, 0, 0)
        for position, cause in zero_runs(header.data, self.shortest_damage or len(head)).items():
            raise InputError(f"{header.locate(position)}: {cause}")

    def refuse_rows(self, block: Block, rows: int, causes: Mapping[int, str]) -> None:
        """Calls ``block.refuse`` for a parser that counts only rows, and has found ``rows``."""
        if causes:
            records = self.row_records(block, rows)[list(causes)].tolist()
            block.refuse(dict(zip(records, causes.values(), strict=True)))

    def row_records(self, block: Block, rows: int | None = None) -> Integers:
        """Returns the records that are rows. Knowing how many ``rows`` there are saves a look."""
        if rows == len(block.starts) - 1:
            return np.arange(len(block.starts) - 1)
        is_row = self.starts_a_row(np.frombuffer(block.data, np.uint8)[block.starts[:-1]])
        doubtful = np.flatnonzero(~is_row)
        is_row[doubtful] = [self.is_row(each.rstrip(b"\r")) for each in block.records(doubtful)]
        return np.flatnonzero(is_row)

    def sample(self, head: bytes, *, whole: bool, columns: Sequence[str] | None = None) -> pa.Table:
        """The rows of the head, less the bad ones, which the job will come to."""
        return self.chunk(self.head_block(head, whole=whole), columns, Log(skipping=True)).load()

    def head_table(self, columns: Sequence[str]) -> pa.Table | None:
        head = self.source.head(HEAD_BYTES + 1)
        return self.sample(head, whole=len(head) <= HEAD_BYTES, columns=columns)

    def decoded(self, block: Block, log: Log) -> Block:
        """The block in UTF-8, less the records that are damaged or in another encoding."""
        if self.shortest_damage and (runs := zero_runs(block.data, self.shortest_damage)):
            if log.stops_at_damage or block.skipped is None:
                hint = "; `on_bad_rows='salvage'` reads what is left" if log.stops_at_damage else ""
                raise InputError(f"{block.locate(min(runs))}: {runs[min(runs)]}{hint}")
            damaged = {block.record_at(position): cause for position, cause in runs.items()}
            block.refuse(damaged)
            block = block.without(damaged)
        if is_utf8(block.data) and (self.code_page is None or self.code_page.mixed):
            return block
        if self.keeps_bytes and is_topic(self.source.path):  # its records may be any bytes
            return block
        page = self.code_page = self.code_page or self._later_code_page(block)
        try:
            data = page.as_utf8(block.data, "surrogateescape" if self.keeps_bytes else "strict")
        except UnicodeDecodeError:
            cause = f"it is neither UTF-8 nor {page.name}; name its encoding with `encoding=`"
            block.refuse(foreign := dict.fromkeys(_undecodable(block, page), cause))
            return self.decoded(block.without(foreign), log)
        if data == block.data:
            return block
        log.warn(
            f"{self.source.name} is not UTF-8, and is read as {page.name}; if that is wrong, pass "
            "`encoding=`"
        )
        return dataclasses.replace(block, data=data)

    def _code_page_of(self, text: bytes) -> CodePage | None:
        return code_page_of(text, "UTF-8" if self.keeps_bytes else WESTERN)

    def _later_code_page(self, block: Block) -> CodePage:
        """Every worker judges the file's first text that is not UTF-8, and so they agree."""
        found: Iterable[Block] = [block]
        if self.source.size is not None:
            found = blocks(self.source, Syntax(self.syntax.newline), 0, 0, None, Log())
        texts, mixed = (each.data for each in found), False
        for text in texts:
            if not is_utf8(text) and (page := self._code_page_of(text + next(texts, b"") + b"\n")):
                return page._replace(mixed=page.mixed or mixed)
            mixed = mixed or not text.isascii()
        return CodePage(WESTERN, mixed=True)

    def _load(self, block: Block, columns: Sequence[str] | None, log: Log) -> pa.Table:
        named = None if columns is None else [name for name in columns if name != RECORD]
        # Rows that are only being copied are parsed all the same, so that a bad one is noticed.
        table = self.parse(self.decoded(block, log), self.columns[:1] if named == [] else named)
        if RECORD in (columns or ()):
            records = self.records_of(block)
            if len(records) != len(table):
                raise InputError(f"{block.locate(0)} or later: a line holds more than one row")
            table = table.append_column(RECORD, records)
        return table

    def join(self, records: pa.Array) -> bytes:
        """Values of ``RECORD`` as a file's text. The file's last may have lacked its newline."""
        newline = self.syntax.newline
        lines = records.to_pylist()
        return b"".join(line if line.endswith(newline) else line + newline for line in lines)

    def table_of(self, records: pa.Array) -> pa.Table:
        return self._load(Block(self.join(records), self.source, self.syntax, 0, 0), None, Log())

    def records_of(self, block: Block) -> pa.Array:
        buffers = [None, pa.py_buffer(block.starts), pa.py_buffer(block.data)]
        records = pa.Array.from_buffers(pa.binary(), len(block.starts) - 1, buffers)
        rows = self.row_records(block)
        rows = rows[~np.isin(rows, list(block.skipped))] if block.skipped else rows
        return records if len(rows) == len(records) else records.take(rows)

    def head_block(self, head: bytes, *, whole: bool) -> Block:
        """The whole records of the head; ``whole`` says that the file ends with it."""
        data = head[self.first_record :]
        lines_before = head.count(self.syntax.newline, 0, self.first_record)
        state, end = self.syntax.scan(data)
        if not whole or state == QUOTED:
            data = data[:end]
        return Block(data, self.source, self.syntax, self.first_record, lines_before)


def _undecodable(block: Block, page: CodePage) -> Iterator[int]:
    high = np.flatnonzero(np.frombuffer(block.data, np.uint8) > 127)
    suspects = np.unique(np.searchsorted(block.starts, high, "right") - 1).tolist()
    for number, record in zip(suspects, block.records(suspects), strict=True):
        try:
            page.as_utf8(record)
        except UnicodeDecodeError:
            yield number
