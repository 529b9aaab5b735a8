"""What a worker makes of a file's chunks: typed tables, and the handling of bad rows."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence

import pyarrow as pa

from ..errors import InputError, RowError
from . import column_types, times
from .faults import Log
from .table_file import RECORD, Chunk, Range, TableFile

Prepare = Callable[[pa.Table], pa.Table]
"""Checks or extends each table as it is read. A ``RowError`` is reported with the row's place."""


@dataclasses.dataclass(frozen=True)
class Reading:
    """Decided once, so that all workers agree."""

    columns: list[str] | None
    """None for all, with any that turn up later."""
    settled: dict[str, str]
    """The types for columns that arrive as text. One that no head shows is read as numbers."""
    declared: dict[str, str]
    """The types that the user gave, which apply to every format."""
    nulls: Sequence[str]
    day_first: dict[str, bool | None]
    """For each column of times, whether 01/02 is in February."""
    steps: Sequence[Prepare] = ()

    def tables(self, file: TableFile, piece: Range, log: Log) -> Iterator[pa.Table]:
        return self.prepared(file, file.read(piece, self.columns, log), log)

    def prepared(self, file: TableFile, chunks: Iterable[Chunk], log: Log) -> Iterator[pa.Table]:
        """When bad rows are skipped, a chunk that fails is halved until they stand alone."""
        for chunk in chunks:
            try:
                table = self._prepare(file, chunk)
            except InputError as fault:
                if not log.skipping:
                    raise
                if halves := chunk.halves():
                    yield from self.prepared(file, halves, log)
                else:
                    log.reject(fault.message, chunk.row())
            else:
                if len(table):
                    yield table

    def typed(self, file: TableFile, table: pa.Table) -> pa.Table:
        names = [*table.schema.names, *file.partitions] if self.columns is None else self.columns
        return pa.table({name: self._column(file, table, name) for name in names})

    def _prepare(self, file: TableFile, chunk: Chunk) -> pa.Table:
        table = chunk.load()
        try:
            for step in (lambda raw: self.typed(file, raw), *self.steps) if len(table) else ():
                table = step(table)
        except RowError as fault:
            raise InputError(f"{chunk.place(fault.row)}: {fault.cause}") from fault
        return table

    def _column(self, file: TableFile, table: pa.Table, name: str) -> pa.Array:
        untyped = file.untyped and name != RECORD
        if name in table.schema.names:
            array = single_array(table[name])
        elif name in file.partitions:
            array, untyped = (
                pa.repeat(pa.scalar(file.partitions[name], pa.string()), len(table)),
                True,
            )
        else:
            array = pa.nulls(len(table))
        kind = self.declared.get(name) or (self.settled.get(name, "number") if untyped else None)
        if kind == "time":
            return times.to_times(array, name, self.nulls, self.day_first.get(name))
        if kind == "text":
            return column_types.to_text(array)
        if kind == "number" and column_types.of_arrow(array.type) != "number":
            return column_types.to_numbers(column_types.to_text(array), self.nulls, file.decimal)
        return array


def single_array(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
