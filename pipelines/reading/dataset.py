"""All of a job's files as one table: its columns, their types, and its division into work."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import pyarrow as pa

from ...sketches.core.errors import suggestion
from ..errors import InputError, RowError
from . import column_types, times
from .table_file import RECORD, Chunk, Range, TableFile

_SMALLEST_SPLIT, _LARGEST_SPLIT = 4 << 20, 64 << 20

Prepare = Callable[[pa.Table], pa.Table]
"""Checks or extends each table as it is read. A ``RowError`` is reported with the row's place."""


@dataclasses.dataclass(frozen=True)
class Reading:
    """What to make of every file, decided once so that all workers agree."""

    columns: list[str] | None
    """None for all, with any that turn up later."""
    settled: dict[str, str]
    """The types for columns that arrive as text. One that no head shows is read as numbers."""
    declared: dict[str, str]
    """The types that the user gave, which apply to every format."""
    nulls: Sequence[str]
    steps: Sequence[Prepare] = ()

    def tables(
        self, file: TableFile, piece: Range, on_read: Callable[[int], None]
    ) -> Iterator[pa.Table]:
        return self.prepared(file, file.read(piece, self.columns, on_read))

    def prepared(self, file: TableFile, chunks: Iterable[Chunk]) -> Iterator[pa.Table]:
        for table, place in chunks:
            if not len(table):
                continue
            try:
                table = self.typed(file, table)
                for step in self.steps:
                    table = step(table)
            except RowError as fault:
                raise InputError(f"{place(fault.row)}: {fault.cause}") from fault
            yield table

    def typed(self, file: TableFile, table: pa.Table) -> pa.Table:
        names = table.schema.names if self.columns is None else self.columns
        return pa.table({n: self._column(table, n, file.untyped and n != RECORD) for n in names})

    def _column(self, table: pa.Table, name: str, untyped: bool) -> pa.Array:
        if name not in table.schema.names:
            array = pa.nulls(len(table))
        else:
            array = single_array(table[name])
        kind = self.declared.get(name) or (self.settled.get(name, "number") if untyped else None)
        if kind == "time":
            return times.to_times(array, name, self.nulls)
        if kind == "text":
            return column_types.to_text(array)
        if kind == "number" and column_types.of_arrow(array.type) != "number":
            return column_types.to_numbers(column_types.to_text(array), self.nulls)
        return array


class Dataset:
    def __init__(
        self, files: Sequence[TableFile], declared: Sequence[tuple[str, str]], nulls: Sequence[str]
    ) -> None:
        self.files, self._nulls = files, nulls
        self.columns = list(dict.fromkeys(name for file in files for name in file.columns))
        self.open_ended = any(file.open_ended for file in files)
        self._declared = {self.resolve(name): kind for name, kind in declared}
        # A file with types of its own speaks first; then the first head that shows a value.
        self._settled: dict[str, str] = {}
        for file in sorted(files, key=lambda file: file.untyped):
            self._settled = file.types | self._settled

    @property
    def name(self) -> str:
        return self.files[0].source.name + (" or the other inputs" if len(self.files) > 1 else "")

    @property
    def size(self) -> int | None:
        sizes = [file.source.size for file in self.files]
        return None if None in sizes else sum(size or 0 for size in sizes)

    def type_of(self, column: str) -> str | None:
        return self._declared.get(column) or self._settled.get(column)

    def resolve(self, column: str) -> str:
        """The name of the column that the user gave by its name or its position."""
        if column in self.columns or not self.columns:
            return column
        if column.isascii() and column.isdigit():
            if not 1 <= int(column) <= len(self.columns):
                raise InputError(
                    f"there is no column {column} in {self.name}: "
                    f"positions go from 1 to {len(self.columns)}"
                )
            return self.columns[int(column) - 1]
        if any(file.may_have(column) for file in self.files):
            return column
        raise InputError(
            f'column "{column}" is not in {self.name}; {suggestion(column, self.columns)}'
        )

    def lacking(self, columns: Sequence[str]) -> Iterator[tuple[str, list[TableFile]]]:
        """Each of these columns that some files do not have, and those files."""
        for column in (column for column in columns if column != RECORD):
            files = [
                f for f in self.files if f.columns and not f.open_ended and column not in f.columns
            ]
            if files:
                yield column, files

    def reading(
        self, columns: Sequence[str] | None, steps: Sequence[Prepare], types: dict[str, str] | None
    ) -> Reading:
        wanted = None if columns is None else list(dict.fromkeys(columns))
        return Reading(wanted, self._settled, self._declared | (types or {}), self._nulls, steps)

    def splits(self, size: int | None, workers: int) -> list[tuple[TableFile, Range]]:
        """Pieces of work, in row order. A ``size`` of 0 leaves each file whole."""
        total = sum(file.source.size or 0 for file in self.files)
        if size is None:
            # The local runner deals pieces out in turn, so each worker should get as many.
            rounds = max(8, math.ceil(total / workers / _LARGEST_SPLIT))
            size = max(math.ceil(total / workers / rounds), _SMALLEST_SPLIT)
        return [(file, piece) for file in self.files for piece in file.split(size or 2**62)]


def single_array(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
