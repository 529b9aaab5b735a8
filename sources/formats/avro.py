"""Avro container files. Each is read by one worker; nested fields go by their dotted path."""

import contextlib
import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import fastavro
import pyarrow as pa

from ..errors import InputError
from ..log import Log
from ..storage.streams import Source
from ..text import column_types
from .table_file import RECORD, Chunk, Split, TableFile, check_width, table_chunk

_BATCH_ROWS = 1 << 14


class AvroFile(TableFile):
    format = "avro"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with self._reader(Log()) as reader:
            self.schema = reader.writer_schema
            first = list(itertools.islice(reader, 1_000))
        self._paths = {".".join(path): path for path in _leaves(self.schema, ())}
        self.columns = list(self._paths)
        check_width(source, len(self.columns))
        sample = self._table(first, self.columns)
        self.types = {
            field.name: column_types.of_arrow(field.type)
            for field in sample.schema
            if not pa.types.is_null(field.type)
        }

    def splits(self, size: int) -> list[Split]:
        return [(0, None)]

    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        with self._reader(log) as reader:
            for first_row in itertools.count(0, _BATCH_ROWS):
                rows = list(itertools.islice(reader, _BATCH_ROWS))
                if not rows:
                    return
                table = self._table(rows, self.present(columns))
                if RECORD in (columns or ()):
                    table = table.append_column(
                        RECORD, pa.array(map(self._encode, rows), pa.binary())
                    )
                yield table_chunk(table, self.source, first_row)

    def table_of(self, records: pa.Array) -> pa.Table:
        return self._table(self.rows_of(records), self.columns)

    def rows_of(self, records: pa.Array) -> list[Any]:
        encoded = map(io.BytesIO, records.to_pylist())
        return [fastavro.schemaless_reader(row, self.schema) for row in encoded]

    def _encode(self, row: Any) -> bytes:
        fastavro.schemaless_writer(encoded := io.BytesIO(), self.schema, row)
        return encoded.getvalue()

    def _table(self, rows: list[Any], columns: list[str]) -> pa.Table:
        return pa.table({name: _column(rows, self._paths[name]) for name in columns})

    @contextlib.contextmanager
    def _reader(self, log: Log) -> Iterator[Any]:
        with self.source.open(log.on_read) as stream:
            try:
                yield fastavro.reader(stream)
            except (EOFError, IndexError, KeyError, MemoryError, ValueError) as error:
                cause = f"not a readable Avro file, or cut short ({error or type(error).__name__})"
                raise InputError(f"{self.source.name}: {cause}") from error


def _leaves(schema: Any, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    kinds = [kind for kind in (schema if isinstance(schema, list) else [schema]) if kind != "null"]
    if len(kinds) == 1 and isinstance(kinds[0], dict) and kinds[0].get("type") == "record":
        for field in kinds[0]["fields"]:
            yield from _leaves(field["type"], (*path, field["name"]))
    else:
        yield path or ("value",)


def _column(rows: list[Any], path: tuple[str, ...]) -> pa.Array:
    for key in path:
        rows = [row.get(key) if isinstance(row, dict) else row for row in rows]
    if {type(value) for value in rows} <= {str, int, float, bool, list, dict, type(None)}:
        return column_types.from_json(rows)
    try:
        return pa.array(rows)
    except pa.ArrowException:  # a union of unlike types
        return column_types.from_json(rows)
