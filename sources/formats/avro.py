"""Avro container files. Each is read by one worker; nested fields go by their dotted path."""

import contextlib
import datetime as dt
import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import fastavro
import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..log import Log
from ..storage.streams import Source
from ..text import column_types
from .nested_names import Names
from .table_file import RECORD, Chunk, Split, TableFile, check_width, table_chunk

_BATCH_ROWS = 1 << 14
_NESTING = ("type", "fields", "items", "values")


class AvroFile(TableFile):
    format = "avro"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with self._reader(Log(), fastavro.reader) as reader:
            self.schema = reader.writer_schema
            first = self._next(reader, 1_000, 0)
        records = dict(_records(self.schema))
        names = Names(paths := list(_leaves(self.schema, (), records)))
        self._paths = {names[path]: path for path in paths}
        self.columns = list(self._paths)
        check_width(source, len(self.columns))
        sample = self._table(first, self.columns)
        self.types = {
            field.name: column_types.of_arrow(field.type)
            for field in sample.schema
            if not pa.types.is_null(field.type)
        }
        for name, kind in zip(sample.schema.names, sample.schema.types, strict=True):
            if pa.types.is_decimal(kind):  # later rows may have more digits
                self.stored_types[name] = pa.decimal256(76, kind.scale)
            elif pa.types.is_temporal(kind):
                self.stored_types[name] = kind

    def splits(self, size: int) -> list[Split]:
        return [(0, None)]

    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        whole = RECORD in (columns or ())
        with self._reader(log, fastavro.block_reader if whole else fastavro.reader) as reader:
            found = self._with_bytes(reader) if whole else reader
            for first_row in itertools.count(0, _BATCH_ROWS):
                rows = self._next(found, _BATCH_ROWS, first_row)
                if not rows:
                    return
                rows, encoded = zip(*rows, strict=True) if whole else (rows, ())
                table = self._table(rows, self.present(columns))
                if whole:
                    table = table.append_column(RECORD, pa.array(encoded, pa.binary()))
                yield table_chunk(table, self.source, first_row)

    def table_of(self, records: pa.Array) -> pa.Table:
        return self._table(_decoded(records, self.schema), self.columns)

    def rows_of(self, records: pa.Array) -> list[Any]:
        """To be written again. Times stay numbers, or a union could take a time for its date."""
        return _decoded(records, _without_logical_types(self.schema))

    def _with_bytes(self, blocks: Any) -> Iterator[tuple[Any, bytes]]:
        schema = fastavro.parse_schema(self.schema)
        for block in blocks:
            stream = io.BytesIO(data := block.bytes_.getvalue())
            for _ in range(block.num_records):
                start, row = stream.tell(), fastavro.schemaless_reader(stream, schema)
                yield row, data[start : stream.tell()]

    def _next(self, rows: Iterator[Any], most: int, first_row: int) -> Any:
        taken: list[Any] = []
        try:
            taken.extend(itertools.islice(rows, most))
        except (OverflowError, ValueError) as error:
            if not (isinstance(error, OverflowError) or str(error).startswith(("year", "ordinal"))):
                raise
            place = f"{self.source.name}, row {first_row + len(taken) + 1}"
            raise InputError(f"{place}: a date or time is outside the years 1 to 9999") from error
        return taken

    def _table(self, rows: Sequence[Any], columns: list[str]) -> pa.Table:
        return pa.table({name: _column(rows, self._paths[name]) for name in columns})

    @contextlib.contextmanager
    def _reader(self, log: Log, kind: Any) -> Iterator[Any]:
        with self.source.open(log.on_read) as stream:
            try:
                yield kind(stream)
            except InputError:
                raise
            except (EOFError, IndexError, KeyError, MemoryError, ValueError) as error:
                cause = f"not a readable Avro file, or cut short ({error or type(error).__name__})"
                raise InputError(f"{self.source.name}: {cause}") from error


def _decoded(records: pa.Array, schema: Any) -> list[Any]:
    parsed = fastavro.parse_schema(schema)
    return [fastavro.schemaless_reader(io.BytesIO(row), parsed) for row in records.to_pylist()]


def _without_logical_types(schema: Any) -> Any:
    if isinstance(schema, list):
        return list(map(_without_logical_types, schema))
    if not isinstance(schema, dict):
        return schema
    inner = {name: _without_logical_types(schema[name]) for name in _NESTING if name in schema}
    return {name: part for name, part in schema.items() if name != "logicalType"} | inner


def _records(schema: Any) -> Iterator[tuple[str, Any]]:
    """Each record that is defined anywhere in a schema, by the name that later fields use."""
    if isinstance(schema, dict):
        if schema.get("type") == "record":
            yield schema["name"], schema
        schema = [schema[name] for name in _NESTING if name in schema]
    for member in schema if isinstance(schema, list) else ():
        yield from _records(member)


def _leaves(
    schema: Any, path: tuple[str, ...], records: dict[str, Any]
) -> Iterator[tuple[str, ...]]:
    """A record inside itself is one value."""
    kinds = [kind for kind in (schema if isinstance(schema, list) else [schema]) if kind != "null"]
    kind = records.get(kinds[0]) if kinds and isinstance(kinds[0], str) else next(iter(kinds), None)
    if len(kinds) == 1 and kind and kind.get("type") == "record":
        others = {name: record for name, record in records.items() if name != kind["name"]}
        for field in kind["fields"]:
            yield from _leaves(field["type"], (*path, field["name"]), others)
    else:
        yield path or ("value",)


def _column(rows: Sequence[Any], path: tuple[str, ...]) -> pa.Array:
    values = list(rows)
    for key in path:
        values = [row.get(key) if isinstance(row, dict) else row for row in values]
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str, int, float, bool, list, dict}:
        return column_types.from_json(values)
    if len(kinds) == 1 and dt.datetime not in kinds:
        return _of_one_type(values)
    # Arrow would make one type of a union's members, and so cut a time to its date.
    members: dict[Any, list[Any]] = {}
    each = [(type(value), getattr(value, "tzinfo", None)) for value in values]
    for kind, value in zip(each, values, strict=True):
        members.setdefault(kind, []).append(value)
    if len(members.keys() - {(type(None), None)}) == 1:
        return _of_one_type(values)
    codes = {kind: code for code, kind in enumerate(members)}
    arrays = dict(enumerate(_column(member, ()) for member in members.values()))
    return column_types.interleaved(np.array([codes[kind] for kind in each], np.uint8), arrays)


def _of_one_type(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except pa.ArrowException:  # such as decimals of more digits than Arrow has
        return column_types.from_json(values)
