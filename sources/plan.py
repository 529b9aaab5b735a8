"""How a dataset is read: decided once from its heads, and then applied by every worker."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from ..sketches.core.layouts import as_batch
from .dataset import Dataset
from .errors import InputError, RowError, warn
from .formats.table_file import RECORD, Chunk, TableFile
from .log import Log
from .text import column_types, date_text, times
from .text.column_types import single_array as single_array

Check = Callable[[pa.Table], pa.Table]
"""Checks or extends each table as it is read. A ``RowError`` is reported with the row's line."""
_SERIAL_DATES = 29_221, 54_789  # 1980 to 2050, in days since 1900


@dataclasses.dataclass(frozen=True)
class ReadPlan:
    """Turns a file's chunks into typed and checked tables."""

    columns: list[str] | None
    """None for all, with any that turn up later."""
    inferred: dict[str, str]
    """The types for columns that arrive as text. One that no head shows is read as numbers."""
    declared: dict[str, str]
    """The types that the user gave, which apply to every format."""
    nulls: Sequence[str]
    day_first: dict[str, bool | None]
    """For each column of times, whether 01/02 is in February."""
    checks: Sequence[Check] = ()

    def prepared(self, file: TableFile, chunks: Iterable[Chunk], log: Log) -> Iterator[pa.Table]:
        """When bad rows are skipped, a chunk that fails is halved until they stand alone."""
        for chunk in chunks:
            try:
                table = self._prepare(file, chunk)
            except InputError as error:
                if not log.skipping:
                    raise
                if halves := chunk.halves():
                    yield from self.prepared(file, halves, log)
                else:
                    log.reject(error.message, chunk.row())
            else:
                if len(table):
                    yield table

    def typed(self, file: TableFile, table: pa.Table) -> pa.Table:
        names = [*table.schema.names, *file.partitions] if self.columns is None else self.columns
        found = dict(zip(table.schema.names, table.columns, strict=True))
        columns = {name: self._column(file, name, found.get(name), len(table)) for name in names}
        return pa.table(columns)

    def _prepare(self, file: TableFile, chunk: Chunk) -> pa.Table:
        table = chunk.load()
        if not len(table):
            return table
        try:
            table = self.typed(file, table)
            for check in self.checks:
                table = check(table)
        except RowError as error:
            raise InputError(f"{chunk.locate(error.row)}: {error.cause}") from error
        return table

    def _column(self, file: TableFile, name: str, array: Any, rows: int) -> Any:
        """``array`` is None if the file lacks the column. Unconverted, it keeps its chunks."""
        untyped = file.untyped and name != RECORD
        if array is None and name in file.partitions:
            array = pa.repeat(pa.scalar(file.partitions[name], pa.string()), rows)
            untyped = True
        elif array is None:
            array = pa.nulls(rows)
        kind = self.declared.get(name) or (self.inferred.get(name, "number") if untyped else None)
        if kind is None:
            return array
        array = single_array(array)
        if kind == "time":
            return times.to_times(array, name, self.nulls, self.day_first.get(name))
        if kind == "text":
            return column_types.to_text(array)
        if kind == "number" and column_types.of_arrow(array.type) != "number":
            return column_types.to_numbers(column_types.to_text(array), self.nulls, file.decimal)
        return array


def make_plan(
    dataset: Dataset,
    columns: Sequence[str] | None,
    checks: Sequence[Check] = (),
    types: Mapping[str, str] | None = None,
) -> ReadPlan:
    """Refuses a column whose numbers or dates read two ways."""
    wanted = None if columns is None else list(dict.fromkeys(columns))
    declared = {**dataset.declared_types, **(types or {})}
    read = set(wanted or dataset.columns)
    dataset.warn_of_mixed_types(sorted(read - declared.keys()))
    for file in dataset.files:
        for column, value in file.ambiguous.items():
            if column in read and declared.get(column) != "text":
                raise InputError(
                    f'{file.source.name}: the comma of {value} in column "{column}" may mark '
                    "decimals or thousands; pass `decimal='comma'` or `decimal='point'`"
                )
    timed = [name for name, kind in declared.items() if kind == "time"]
    day_first = {name: _day_first(dataset, name) for name in timed}
    for name in timed:
        _warn_of_serial_dates(dataset, name)
    nulls = dataset.options.nulls
    return ReadPlan(wanted, dataset.inferred_types, declared, nulls, day_first, checks)


def _warn_of_serial_dates(dataset: Dataset, column: str) -> None:
    for file in dataset.files:
        if file.types.get(column) == "number" and (head := file.head_table([column])) is not None:
            texts = column_types.to_text(single_array(head[column]))
            _, least, most = as_batch(column_types.to_numbers(texts, (), file.decimal)).span
            if _SERIAL_DATES[0] <= least <= most <= _SERIAL_DATES[1]:
                warn(
                    f'column "{column}" is read as seconds since 1970; if it holds a '
                    "spreadsheet's serial dates, save them as text"
                )
            return


def _day_first(dataset: Dataset, column: str) -> bool | None:
    """Reads on, while all the dates read both ways, until one does not."""
    if dataset.options.day_first is not None or dataset.inferred_types.get(column) == "number":
        return dataset.options.day_first
    ambiguous = None
    for file in (file for file in dataset.files if column in file.columns):
        if pa.types.is_temporal(file.stored_types.get(column, pa.null())):
            continue
        for table in _look_through(file, column):
            array = single_array(table[column])
            if pa.types.is_temporal(array.type):
                break
            day_first, example = date_text.day_order(column_types.to_text(array))
            if day_first is not None:
                return day_first
            if example and not ambiguous:
                ambiguous = f'{file.source.name}: {example} in column "{column}"'
            if not (ambiguous or date_text.has_slashes(column_types.to_text(array))):
                break
    if ambiguous:
        raise InputError(f"{ambiguous} reads two ways; {date_text.DAY_ORDER_HINT}")
    return None


def _look_through(file: TableFile, column: str) -> Iterator[pa.Table]:
    """A file's head, and then, unless it is a pipe, all of it. Bad rows are left to the job."""
    if (head := file.head_table([column])) is not None:
        yield head
    if file.source.size is None:
        return
    for chunk in file.read((0, None), [column], Log()):
        with contextlib.suppress(InputError):
            yield chunk.load()
