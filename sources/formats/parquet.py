"""Parquet files, split between row groups."""

import contextlib
import io
import itertools
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...columns.arrays import Mask
from ...columns.filters.ranges import Bounds
from ..errors import InputError
from ..log import Log
from ..storage.ranges import RangedFile
from ..storage.stores import is_bucket
from ..storage.streams import Source, read_up_to
from .batch_sizes import BATCH_BYTES, bounded, is_plain, joined
from .columnar import ColumnarFile, PlacedBatch, is_storage_error
from .parquet_page_reader import PageReader, byte_range
from .parquet_pages import ColumnDecoder, UnusualPageError, can_decode, without_views
from .parquet_sizes import batch_lengths
from .parquet_statistics import column_bounds
from .parquet_times import int96_unit, leaf_types, with_zones
from .pushdown import Pushdown
from .table_file import Split

_READ_BYTES = 1 << 20
_FEWEST_PAGED_ROWS = 8192
"""Arrow starts on a column sooner than ``ColumnDecoder``, so it has the shorter row groups."""
_FEWEST_LONE_ROWS = 32_768
"""Row groups that are shorter on average are joined, as each later step has a cost per batch."""
_THIS_THREAD = threading.local()
"""Holds the footer of the last file that a thread read, for as long as that file's object lives."""
_LONG_COLUMN = 4 * BATCH_BYTES
_MOST_HELD = 64 << 20
"""Of a row group in a bucket, this much is fetched at once; more is fetched as it is decoded."""


class ParquetFile(ColumnarFile):
    format, title = "parquet", "Parquet"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with self._open(Log(), peeking=True) as stream:
            file = pq.ParquetFile(stream, coerce_int96_timestamp_unit="us")
            self._encrypted = _has_encrypted_columns(stream, file.metadata)
            self._unit = int96_unit(file.metadata)
            if self._unit == "ns":
                file = pq.ParquetFile(stream, metadata=file.metadata)
            self._set_schema(with_zones(file.schema_arrow, file.metadata))
        self._group_rows = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]
        if (found := sum(self._group_rows)) < (stated := file.metadata.num_rows):
            cause = f"its row groups have {found:,} of its {stated:,} rows; it is damaged"
            raise InputError(f"{source.name}: {cause}")

    def splits(self, size: int) -> list[Split]:
        splits: list[Split] = []
        start, rows_a_split = 0, sum(self._group_rows) * size / (self.source.size or 1)
        # Each cut makes up for the rounding of those before, so that workers finish together.
        for group, rows in enumerate(itertools.accumulate(self._group_rows), 1):
            if rows >= rows_a_split * (len(splits) + 1) or group == len(self._group_rows):
                splits.append((start, group))
                start = group
        return splits

    def matching_splits(self, size: int, pushdown: Pushdown) -> tuple[list[Split], float]:
        groups = range(len(self._group_rows))
        kept = pushdown.may_match(len(groups), self.bounds(pushdown.columns, groups), {})
        splits: list[Split] = [run for split in self.splits(size) for run in runs_of(kept, *split)]
        return splits, sum(itertools.compress(self._group_rows, kept)) / (
            sum(self._group_rows) or 1
        )

    def bounds(self, columns: Sequence[str], groups: Sequence[int]) -> dict[str, Bounds]:
        """Returns what the statistics of some row groups say of those columns that have any."""
        wanted = set(columns).intersection(self._owners)
        if self._encrypted or not (wanted and groups):
            return {}
        with self._open(Log(), peeking=True) as stream:
            metadata = pq.read_metadata(stream)
            leaves = {column.path: leaf for leaf, column in enumerate(metadata.schema)}
            found = {
                name: column_bounds(metadata, groups, leaves[name], self.stored_types[name])
                for name in wanted.intersection(leaves)
            }
        return {name: each for name, each in found.items() if each}

    def _read_batches(
        self, split: Split, fields: list[int], log: Log, *, as_stored: bool
    ) -> Iterator[PlacedBatch]:
        stored = [self.schema.field(at).name for at in fields]
        groups = range(len(self._group_rows))[slice(*split)]
        row = sum(self._group_rows[: groups.start])
        bytes_a_row = (self.source.size or 0) / max(sum(self._group_rows), 1)
        with self._open(log) as stream:
            batches = self._read_row_groups(stream, groups, stored, as_stored=as_stored)
            short = sum(self._group_rows[slice(*split)]) < _FEWEST_LONE_ROWS * len(groups)
            kinds = (self.schema.field(at).type for at in fields)
            if short and len(groups) > 1 and all(map(is_plain, kinds)):
                batches = _joined(batches)
            for batch in batches:
                yield self.source, row, batch
                row += len(batch)
                if log.on_read:
                    log.on_read(round(len(batch) * bytes_a_row))

    def _footer(self, stream: Any) -> Any:
        """Returns the metadata. A long one takes more time to parse than a column of a split."""
        last = vars(_THIS_THREAD).setdefault("footer", weakref.WeakKeyDictionary())
        if self not in last:
            last.clear()
            last[self] = pq.read_metadata(stream)
        return last[self]

    def _read_row_groups(
        self, stream: Any, groups: range, columns: list[str], *, as_stored: bool
    ) -> Iterator[pa.RecordBatch]:
        metadata, wanted = self._footer(stream), set(columns)
        if self._encrypted and groups:
            self._refuse_encrypted(stream, groups[0], columns)
        owners = (field.name for field in self.schema for _ in leaf_types(field.type))
        leaves = [leaf for leaf, name in enumerate(owners) if name in wanted]
        for group in groups:
            rows = 0
            for batch in self._read_group(stream, metadata, group, columns, leaves, as_stored):
                rows += len(batch)
                yield batch
            if rows != self._group_rows[group]:
                found = f"has {rows:,} of its {self._group_rows[group]:,} rows"
                raise InputError(
                    f"{self.source.name}: row group {group + 1} {found}; it is damaged"
                )

    def _read_group(
        self,
        stream: Any,
        metadata: Any,
        group: int,
        columns: list[str],
        leaves: list[int],
        as_stored: bool,
    ) -> Iterator[Any]:
        """``leaves`` has the numbers of the stored columns that make up ``columns``."""
        row_group, wanted = metadata.row_group(group), set(columns)
        chunks = list(map(row_group.column, leaves))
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
        if isinstance(stream, RangedFile):
            few = sum(chunk.total_compressed_size for chunk in chunks) <= _MOST_HELD
            stream.hold(list(map(byte_range, chunks)) if few else [])
        coded = [] if as_stored else dictionaries
        zoned = any(chunk.physical_type == "INT96" for chunk in chunks)
        readers = _page_readers(stream, metadata, dict(zip(leaves, chunks, strict=True)))
        lengths = list(batch_lengths(row_group.num_rows, readers))

        def by_arrow(names: list[str]) -> Iterator[pa.RecordBatch]:
            file = pq.ParquetFile(
                stream,
                metadata=metadata,
                read_dictionary=coded,
                buffer_size=_READ_BYTES,
                pre_buffer=False,
                coerce_int96_timestamp_unit=self._unit,
                page_checksum_verification=True,
            )
            for batch in self._naming_damage(file, lengths, group, names):
                batch = batch.select(names)
                batch = self._with_zones(batch) if zoned else batch
                yield batch if as_stored else without_views(batch)

        done = 0
        if row_group.num_rows < _FEWEST_PAGED_ROWS or as_stored:
            # Arrow would unpack each page whole, however long its values.
            long = (each for each in readers if each.chunk.total_uncompressed_size > _LONG_COLUMN)
            readers = [each for each in long if each.chunk.physical_type == "BYTE_ARRAY"]
        if decoders := self._decoders(readers, coded, as_stored=as_stored):
            others = [name for name in columns if name not in decoders]
            batches = by_arrow(others) if others else None
            with contextlib.suppress(UnusualPageError):
                for rows in lengths:
                    batch = self._next_batch(columns, decoders, batches, rows)
                    done += len(batch)
                    yield batch
            if done == row_group.num_rows:
                return
        for batch in by_arrow(columns):
            if done < len(batch):
                yield batch[done:]
            done = max(done - len(batch), 0)

    def _naming_damage(
        self, file: pq.ParquetFile, lengths: list[int], group: int, columns: list[str]
    ) -> Iterator[pa.RecordBatch]:
        """Arrow's batches. It does not say which column it failed on, so each is tried alone."""
        try:
            yield from _batches(file, lengths, group, columns)
        except (OSError, pa.ArrowInvalid) as error:
            if is_storage_error(error):
                raise
            place = f"row group {group + 1}"
            for name in columns:
                try:
                    if sum(map(len, _batches(file, lengths, group, [name]))) != sum(lengths):
                        raise OSError
                except (OSError, pa.ArrowInvalid):
                    place = f'column "{name}" of {place}'
                    break
            cause = " ".join(str(error).split())
            message = f"{self.source.name}: {place} is not readable Parquet: {cause}"
            raise InputError(message) from error

    def _decoders(
        self, readers: list[PageReader], coded: list[str], *, as_stored: bool
    ) -> dict[str, ColumnDecoder]:
        """Returns a decoder for each of a row group's columns that needs no help from Arrow."""
        decoders = {}
        for reader in readers:
            name = reader.chunk.path_in_schema
            if name != reader.column.name or (index := self.schema.get_field_index(name)) < 0:
                continue
            kind = self.schema.field(index).type
            changed = as_stored and kind in (pa.string_view(), pa.binary_view())
            if can_decode(reader.chunk, reader.column, kind) and not changed:
                decoders[name] = ColumnDecoder(reader, kind, coded=name in coded)
        return decoders

    def _next_batch(
        self,
        columns: list[str],
        decoders: dict[str, ColumnDecoder],
        others: Iterator[pa.RecordBatch] | None,
        rows: int,
    ) -> pa.RecordBatch:
        """``others`` has the columns that have no decoder."""
        rest: Any = None if others is None else next(others, None)
        if others is not None and (rest is None or len(rest) != rows):
            raise UnusualPageError("some columns end early")
        arrays = [decoders[name].take(rows) if name in decoders else rest[name] for name in columns]
        fields = (self.schema.field(name) for name in columns)
        schema = pa.schema(
            field.with_type(array.type) for field, array in zip(fields, arrays, strict=True)
        )
        return pa.RecordBatch.from_arrays(arrays, schema=schema)

    def _with_zones(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        fields = [
            field if pa.types.is_dictionary(field.type) else self.schema.field(field.name)
            for field in batch.schema
        ]
        return batch.cast(pa.schema(fields))

    def _refuse_encrypted(self, stream: Any, group: int, columns: list[str]) -> None:
        """Asking Arrow for such a column's metadata ends the process; reading it only fails."""
        file = pq.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
        for column in columns:
            try:
                next(file.iter_batches(1, [group], [column], use_threads=False), None)
            except OSError as error:
                if "decrypt" not in str(error).lower():
                    raise
                cause = f'column "{column}" is encrypted; name only the columns that are not'
                raise InputError(f"{self.source.name}: {cause}") from error

    def _stream(self, log: Log, *, peeking: bool) -> contextlib.AbstractContextManager[Any]:
        if is_bucket(self.source.path):
            return self.source.open_ranges(peeking=peeking, exact=True)
        return self.source.open_for_arrow()


def runs_of(kept: Mask, start: int, stop: int | None) -> list[tuple[int, int]]:
    """Returns where each run of kept row groups starts and stops, between two of them."""
    edges = np.flatnonzero(np.diff(kept[start:stop], prepend=False, append=False)) + start
    return [(first, last) for first, last in edges.reshape(-1, 2).tolist()]


def _joined(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Joins short batches. A column may be a dictionary in some row groups and not in others."""
    for _, alike in itertools.groupby(batches, lambda batch: batch.schema):
        for batch in joined(alike, BATCH_BYTES // 4):
            yield from bounded(batch)


def _page_readers(stream: Any, metadata: Any, chunks: dict[int, Any]) -> list[PageReader]:
    def read_at(size: int, offset: int) -> bytes:
        stream.seek(offset)
        return read_up_to(stream, size)

    local = isinstance(stream, pa.OSFile)
    share = min(max(BATCH_BYTES // 2 // (len(chunks) or 1), _READ_BYTES // 8), _READ_BYTES)
    read, size = (stream.read_at, share) if local else (read_at, _READ_BYTES)
    schema = metadata.schema
    return [PageReader(read, chunk, schema.column(leaf), size) for leaf, chunk in chunks.items()]


def _batches(
    file: pq.ParquetFile, lengths: list[int], group: int, columns: list[str]
) -> Iterator[pa.RecordBatch]:
    """Arrow's batches of a row group, each with as many rows as ``lengths`` says."""
    coming = iter(lengths)
    for batch in file.iter_batches(next(coming, 1), [group], columns, use_threads=False):
        yield batch
        file.reader.set_batch_size(next(coming, lengths[-1]))


def _has_encrypted_columns(stream: Any, metadata: Any) -> bool:
    """A file with encrypted columns has a signature after the metadata in its footer."""
    stream.seek(-8, io.SEEK_END)
    return int.from_bytes(stream.read(4), "little") != metadata.serialized_size
