"""What the reader of each format provides."""

import dataclasses
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...sketches.core.arrays import Bytes, Mask
from ..errors import InputError
from ._text import QUOTED, record_offsets
from .records import Block, Syntax, blocks
from .streams import Source

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
NULL_SPELLINGS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N")

RECORD = "<record>"
"""A column that any file can be asked for: each row whole, as the file has it."""

Range = tuple[int, int | None]
"""A piece of a file, in the units of its format."""


@dataclasses.dataclass(frozen=True)
class Hints:
    """What the user has said about the files."""

    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    nulls: tuple[str, ...] = NULL_SPELLINGS
    edges: bool = False
    """Whether the command expects a graph's edges."""


class Chunk(NamedTuple):
    table: pa.Table
    place: Callable[[int], str]
    """Says where in the file a row of the table is. It may be slow."""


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

    def __init__(self, source: Source) -> None:
        self.source = source

    @abstractmethod
    def split(self, size: int) -> list[Range]:
        """Pieces of about ``size`` stored bytes that together hold each row once."""

    @abstractmethod
    def read(
        self, piece: Range, columns: Sequence[str] | None, on_read: Callable[[int], None]
    ) -> Iterator[Chunk]:
        """Those of ``columns`` that the file has, or all if that is None."""

    @abstractmethod
    def table_of(self, records: pa.Array) -> pa.Table:
        """All the columns of some values of ``RECORD``."""

    def may_have(self, column: str) -> bool:
        """Whether a column that the head lacks can still turn up."""
        return False

    def present(self, columns: Sequence[str] | None) -> list[str]:
        """The columns to read: never none, as the rows must still be counted."""
        if columns is None:
            return self.columns
        return [name for name in columns if name in self.columns] or self.columns[:1]


class TextFile(TableFile):
    """A file of records that end in newlines, which splits at any byte."""

    def __init__(self, source: Source, head: bytes, delimiter: str | None = None) -> None:
        super().__init__(source)
        newline = b"\r" if b"\r" in head and b"\n" not in head else b"\n"
        self.syntax = Syntax(newline, delimiter.encode() if delimiter else None)
        self.first_record = len(BYTE_ORDER_MARK) if head.startswith(BYTE_ORDER_MARK) else 0
        self.preamble = b""
        """What comes before the rows, and must before any copy of them: the header."""

    @abstractmethod
    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table: ...

    def is_row(self, record: bytes) -> bool:
        return bool(record)

    def starts_a_row(self, first_bytes: Bytes) -> Mask:
        """Which records are rows for certain; ``is_row`` is asked about the others."""
        return first_bytes > ord(" ")

    def split(self, size: int) -> list[Range]:
        if not self.source.seekable:
            return [(0, None)]
        starts = range(0, self.source.size or 1, size)
        return list(itertools.zip_longest(starts, starts[1:]))

    def read(
        self, piece: Range, columns: Sequence[str] | None, on_read: Callable[[int], None]
    ) -> Iterator[Chunk]:
        for block in blocks(self.source, self.syntax, self.first_record, *piece, on_read):
            yield self.chunk(block, columns)

    def chunk(self, block: Block, columns: Sequence[str] | None) -> Chunk:
        named = None if columns is None else [name for name in columns if name != RECORD]
        if named == []:  # the rows are only being copied, so they need not be parsed
            table = pa.table({RECORD: self._records(block, None)})
        else:
            table = self.parse(block, named)
            if RECORD in (columns or ()):
                table = table.append_column(RECORD, self._records(block, len(table)))
        return Chunk(table, functools.partial(block.place_of_row, is_row=self.is_row))

    def join(self, records: pa.Array) -> bytes:
        """Values of ``RECORD`` as a file's text. The file's last may have lacked its newline."""
        newline = self.syntax.newline
        lines = records.to_pylist()
        return b"".join(line if line.endswith(newline) else line + newline for line in lines)

    def table_of(self, records: pa.Array) -> pa.Table:
        return self.parse(Block(self.join(records), self.source, self.syntax, 0, 0), None)

    def _records(self, block: Block, expected: int | None) -> pa.Array:
        syntax = self.syntax
        offsets = record_offsets(block.data, (syntax.delimiter or b"\0")[0], syntax.newline[0])
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(block.data)]
        records = pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)
        is_row = self.starts_a_row(np.frombuffer(block.data, np.uint8)[offsets[:-1]])
        for record in np.flatnonzero(~is_row).tolist():
            is_row[record] = self.is_row(records[record].as_py().rstrip(b"\r\n"))
        records = records if is_row.all() else records.filter(is_row)
        if expected not in (None, len(records)):
            raise InputError(f"{block.place(0)} or later: a line holds more than one row")
        return records

    def head_block(self, head: bytes, *, whole: bool) -> Block:
        """The whole records of the head; ``whole`` says that the file ends with it."""
        data = head[self.first_record :]
        lines_before = head.count(self.syntax.newline, 0, self.first_record)
        state, end = self.syntax.scan(data)
        if not whole or state == QUOTED:
            data = data[:end]
        return Block(data, self.source, self.syntax, self.first_record, lines_before)
