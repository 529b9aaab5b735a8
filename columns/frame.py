"""Several columns of the same rows, and selections from them that copy nothing."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from .arrays import Integers
from .batch import Batch, Selection, Tuples
from .layouts import (
    TABLE_ROWS,
    Nulls,
    as_array,
    as_batch,
    concatenate,
    is_polars,
    is_stream_type,
    is_table,
)
from .paths import find_column, not_in_table
from .tables import take_rows

Columns: TypeAlias = str | tuple[str, ...]
"""A column's name, or several names, whose values are then taken together as tuples."""

Part: TypeAlias = dict[str, Any]
"""Columns of equal length by name, each of any type that ``as_batch`` takes."""

AS_NUMBERS = "<as numbers>"
"""Before a name, it is the part's column that has that one's text read as numbers."""
HAS_NUMBERS = AS_NUMBERS + "<already>"
"""A column of nulls, which says that the values to be sketched were read from a file as numbers."""


class Frame:
    """Rows held as columns. Each column is converted and hashed at most once."""

    __slots__ = (
        "_arrays",
        "_as_numbers",
        "_columns",
        "_objects",
        "_parts",
        "_twins",
        "names",
        "size",
    )

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._arrays: dict[str, Any] = {}
        self._objects: dict[str, list[Any]] = {}
        self._as_numbers: Frame | None = None
        self._columns: dict[Columns, Batch] = {}
        names = dict.fromkeys(name for part in parts for name in part)
        self._twins = [name for name in names if name.startswith(AS_NUMBERS)]
        self.names = (
            [name for name in names if name not in self._twins] if self._twins else [*names]
        )
        self.size = sum(map(_size, parts))

    def column(self, name: Columns) -> Batch:
        batch = self._columns.get(name)
        if batch is None:
            batch = self._columns[name] = self._convert(name)
        return batch

    def column_once(self, name: str) -> Batch:
        """``column``, for its last reader. The memory of its hashes then serves the next column."""
        return self._columns.get(name) or self._convert(name)

    def _find(self, name: str) -> list[Any]:
        """Returns each part's column, or None for a part that lacks it."""
        found = [find_column(part, name) for part in self._parts]
        if all(column is None for column in found):
            raise not_in_table(name, *self._parts)
        return found

    def _convert(self, name: Columns) -> Batch:
        if isinstance(name, tuple):
            return Tuples([self.column(member) for member in name])
        found = zip(self._parts, self._find(name), strict=True)
        return concatenate([Nulls(_size(p)) if c is None else as_batch(c) for p, c in found])

    def array(self, name: str) -> Any:
        """Returns a column with its values as they were given, where a ``Batch`` has 1 for 1.0."""
        if name not in self._arrays:
            self._arrays[name] = self._join(name)
        return self._arrays[name]

    def objects(self, name: str) -> list[Any]:
        """Returns the Python values of ``array``."""
        if name not in self._objects:
            self._objects[name] = _objects(self.array(name))
        return self._objects[name]

    def _join(self, name: str) -> Any:
        found = self._find(name)
        if len(found) == 1:
            return found[0]
        arrays = [
            pa.nulls(_size(part)) if column is None else as_array(column)
            for part, column in zip(self._parts, found, strict=True)
        ]
        if all(isinstance(each, pa.Array) and each.type == arrays[0].type for each in arrays):
            return pa.concat_arrays(arrays)
        return np.fromiter(itertools.chain.from_iterable(map(_objects, arrays)), object, self.size)

    @property
    def with_numerals(self) -> list[str]:
        """The text columns that ``as_numbers`` reads otherwise."""
        return [name.removeprefix(AS_NUMBERS) for name in self._twins if name != HAS_NUMBERS]

    @property
    def has_numbers(self) -> bool:
        return HAS_NUMBERS in self._twins

    def as_numbers(self) -> "Frame":
        """The same rows, with the numerals in their text read as numbers."""
        if not self._twins:
            return self
        if self._as_numbers is None:
            self._as_numbers = self._read_numerals()
        return self._as_numbers

    def _read_numerals(self) -> "Frame":
        names = set(self.names)
        return Frame(
            [
                {name: part.get(AS_NUMBERS + name, part[name]) for name in part if name in names}
                for part in self._parts
            ]
        )

    def select(self, rows: slice | Integers, *, of_long_columns: bool = False) -> "Frame":
        """Returns some rows. Their batches are told if they are ``of_long_columns``."""
        return _Selected(self, rows, of_long_columns)

    def view(self, names: Mapping[str, str], twinned: Collection[str]) -> "Frame":
        """Returns some columns, which share their conversions and hashes with these.

        Args:
            names: what each column is called here, by what the view calls it.
            twinned: those that keep their other reading.
        """
        return _View(self, names, twinned)

    def records(self, rows: Integers | None = None) -> list[dict[str, Any]]:
        """Rows as dicts of plain values: the slow way out, for the few that are needed whole."""
        columns = [self.column(name).decode(rows) for name in self.names]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]


class _Selected(Frame):
    __slots__ = ("_long", "_rows", "_source")

    def __init__(self, source: Frame, rows: slice | Integers, long: bool) -> None:
        self._long = long
        self._source, self._rows, self._columns, self.names = source, rows, {}, source.names
        self._twins, self._as_numbers = source._twins, None
        self._arrays, self._objects = {}, {}
        self.size = rows.stop - rows.start if isinstance(rows, slice) else len(rows)

    def objects(self, name: str) -> list[Any]:
        rows = self._rows
        return (
            self._source.objects(name)[rows] if isinstance(rows, slice) else super().objects(name)
        )

    def _read_numerals(self) -> Frame:
        return _Selected(self._source.as_numbers(), self._rows, self._long)

    def _convert(self, name: Columns) -> Batch:
        return Selection(self._source.column(name), self._rows, self._long)

    def _join(self, name: str) -> Any:
        array, rows = as_array(self._source.array(name)), self._rows
        return array[rows] if isinstance(rows, slice) else take_rows(array, rows)


class _View(Frame):
    __slots__ = ("_called", "_source", "_twinned")

    def __init__(self, source: Frame, names: Mapping[str, str], twinned: Collection[str]) -> None:
        self._source, self._called, self._twinned = source, names, twinned
        self._twins = [AS_NUMBERS + n for n in twinned if AS_NUMBERS + n in source._twins]
        self.names, self.size, self._as_numbers = [*names], source.size, None

    def column(self, name: Columns) -> Batch:
        return self._source.column(self._called.get(name, name))  # type: ignore[arg-type]

    def array(self, name: str) -> Any:
        return self._source.array(self._called.get(name, name))

    def objects(self, name: str) -> list[Any]:
        return self._source.objects(self._called.get(name, name))

    @property
    def has_numbers(self) -> bool:
        batches = [self.column(name) for name in self._twinned]
        return len(batches) == 1 and not batches[0].no_numbers and batches[0].span.numbers > 0

    def _read_numerals(self) -> Frame:
        return _View(self._source.as_numbers(), self._called, ())


def parts(table: Any) -> Iterator[Part]:
    """An Arrow table, batch or stream, or a DataFrame, in one or more parts of bounded size."""
    if not is_table(table):
        raise TypeError(f"expected an Arrow table or a DataFrame, not {type(table).__name__}")
    if is_stream_type(type(table)):
        yield from _parts_of_stream(table)
        return
    if is_polars(table):
        table = pa.table(table)
    arrow = isinstance(table, (pa.Table, pa.RecordBatch))
    names = table.schema.names if arrow else [str(name) for name in table.columns]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f'the table has two columns called "{repeated}"')
    for start in range(0, max(len(table), 1), TABLE_ROWS):
        if arrow:
            columns = table.slice(start, TABLE_ROWS).columns
        else:
            columns = [column for _, column in table.iloc[start : start + TABLE_ROWS].items()]
        yield dict(zip(names, columns, strict=True))


def frames(rows: Any) -> Iterable[Frame]:
    """Returns a frame alone, or one for each of a table's ``parts``."""
    return [rows] if isinstance(rows, Frame) else (Frame([part]) for part in parts(rows))


def _parts_of_stream(stream: Any) -> Iterator[Part]:
    reader = pa.RecordBatchReader.from_stream(stream)
    yield from parts(next(reader, None) or reader.schema.empty_table())
    for batch in reader:
        yield from parts(batch)


def _objects(column: Any) -> list[Any]:
    array = as_array(column)
    return array.to_pylist() if isinstance(array, pa.Array) else list(array)


def _size(part: Part) -> int:
    return len(next(iter(part.values()), ()))
