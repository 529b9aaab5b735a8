"""Parquet files, split between row groups."""

import collections
import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...sketches.core.layouts import BATCH_ROWS
from ..errors import InputError
from ..log import Log
from ..storage.streams import Source, is_url
from ..text import column_types
from .table_file import RECORD, Chunk, Split, TableFile, check_width, table_chunk

_BATCH_BYTES = 16 << 20


class ParquetFile(TableFile):
    format = "parquet"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with self._open() as stream:
            file = pq.ParquetFile(stream)
        self.schema = file.schema_arrow
        below = [(field.name, _leaves(field)) for field in self.schema]
        leaves = pa.schema([leaf for _, fields in below for leaf in fields])
        self.columns = leaves.names
        self.stored_types = dict(zip(leaves.names, leaves.types, strict=True))
        check_width(source, len(self.columns))
        for name, uses in collections.Counter(self.columns).most_common(1):
            if uses > 1:
                raise InputError(f'{source.name}: two columns are called "{name}"')
        self.types = {field.name: column_types.of_arrow(field.type) for field in leaves}
        self._parents = {leaf.name: parent for parent, fields in below for leaf in fields}
        self._group_rows = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]

    def splits(self, size: int) -> list[Split]:
        splits: list[Split] = []
        start, rows_a_split = 0, sum(self._group_rows) * size / (self.source.size or 1)
        # Each cut makes up for the rounding of those before, so that workers finish together.
        for group, rows in enumerate(itertools.accumulate(self._group_rows), 1):
            if rows >= rows_a_split * (len(splits) + 1) or group == len(self._group_rows):
                splits.append((start, group))
                start = group
        return splits

    def read(self, split: Split, columns: Sequence[str] | None, log: Log) -> Iterator[Chunk]:
        whole = RECORD in (columns or ())
        stored = list(dict.fromkeys(map(self._parents.__getitem__, self.present(columns))))
        stored = self.schema.names if whole else stored
        groups = range(len(self._group_rows))[slice(*split)]
        row = sum(self._group_rows[: groups.start])
        bytes_a_row = (self.source.size or 0) / max(sum(self._group_rows), 1)
        with self._open() as stream:
            metadata = pq.read_metadata(stream)
            for group in groups:
                for batch in _read_group(stream, metadata, group, stored, as_stored=whole):
                    table = _flattened(pa.Table.from_batches([batch]))
                    if whole:
                        table = table.append_column(RECORD, batch.to_struct_array())
                    yield table_chunk(table, self.source, row)
                    row += len(batch)
                    if log.on_read:
                        log.on_read(round(len(batch) * bytes_a_row))

    def table_of(self, records: pa.Array) -> pa.Table:
        return _flattened(pa.Table.from_struct_array(records))

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        path = self.source.path
        try:
            # Arrow reads a file that it opened itself without the GIL.
            with (
                self.source.reporting_errors(),
                self.source.open() if is_url(path) else pa.OSFile(path) as stream,
            ):
                yield stream
        except pa.ArrowException as error:
            raise InputError(f"{self.source.name}: not a readable Parquet file: {error}") from error


def _leaves(field: pa.Field) -> list[pa.Field]:
    """The columns that ``_flattened`` makes of a field."""
    if not pa.types.is_struct(field.type):
        return [field]
    return [leaf for child in field.flatten() for leaf in _leaves(child)]


def _flattened(table: pa.Table) -> pa.Table:
    """Each field of a struct becomes a column, named by its dotted path."""
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _read_group(
    stream: Any, metadata: Any, group: int, columns: list[str], *, as_stored: bool
) -> Iterator[Any]:
    row_group = metadata.row_group(group)
    chunks = [row_group.column(n) for n in range(row_group.num_columns)]
    wanted = set(columns)
    chunks = [c for c in chunks if c.path_in_schema in wanted or "." in c.path_in_schema]
    # Under four bytes a value, strings can only be stored as a dictionary. Left as one, each
    # entry is hashed once and nothing is copied.
    dictionaries = [
        chunk.path_in_schema
        for chunk in chunks
        if chunk.physical_type == "BYTE_ARRAY"
        and chunk.path_in_schema in wanted
        and chunk.has_dictionary_page
        and chunk.total_uncompressed_size < 4 * chunk.num_values
    ]
    size = sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)
    rows = max(1, min(BATCH_ROWS, _BATCH_BYTES * row_group.num_rows // max(size, 1)))
    file = pq.ParquetFile(
        stream,
        metadata=metadata,
        read_dictionary=None if as_stored else dictionaries,
        buffer_size=1 << 20,
        pre_buffer=False,
        page_checksum_verification=True,
    )
    for batch in file.iter_batches(rows, [group], columns, use_threads=False):
        yield batch.select(columns)
