"""What the first rows of a file show of its ids and its times, for a saved file to record."""

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...columns.kinds import NUMBER, TEXT
from ...columns.layouts import as_batch
from ...columns.written_times import parse_times
from ...sketches.tables.readings.reading import Reading
from ..formats.table_file import TableFile
from ..storage.streams import is_url
from ..text.column_types import of_arrow, single_array, to_text
from .dataset import Dataset

_MOST_FILES, _MOST_ROWS = 4, 1000


def first_rows(
    file: TableFile, columns: Sequence[str] | None, most: int = _MOST_ROWS
) -> pa.Table | None:
    """Returns the first rows of those columns that a file has, if they are cheap to read."""
    known = set(file.columns)
    if columns is not None and not (columns := [name for name in columns if name in known]):
        return None
    if file.format != "parquet":
        head = file.head_table(columns or file.columns)
        return None if head is None else head.slice(0, most)
    if is_url(file.source.path):
        return None
    import pyarrow.parquet as pq

    unreadable = pa.ArrowException, OSError, ValueError  # in rows or columns that no job read
    with contextlib.suppress(*unreadable), file.source.open_for_arrow() as stream:
        parquet = pq.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
        for batch in parquet.iter_batches(most, columns=columns, use_threads=False):
            return pa.table(batch)
    return None


def instants_in(file: TableFile, column: str) -> list[float]:
    """Returns the different times of the first rows, in order. Numbers stay in their own unit."""
    head = first_rows(file, [column])
    if head is None or column not in head.schema.names:
        return []
    if pa.types.is_timestamp((times := single_array(head[column])).type):
        found = times.cast(pa.timestamp("us"), safe=False).cast(pa.int64()).drop_null().to_numpy()
    else:
        written = parse_times(texts := to_text(times))
        found = written.micros[written.parsed]
        if not len(found):
            found = as_batch(_matching(texts, r"^\d+(\.\d+)?$").cast(pa.float64())).numbers
    return np.unique(found).tolist()


def with_digits(readings: Mapping[str, Reading], dataset: Dataset) -> dict[str, Reading]:
    """Returns the readings, each with the widths of the whole numbers in the first rows.

    A declared type settles what 007 is: a number is 7, and in a mixed column it is another value.
    """
    declared = dataset.declared_types
    found = {
        name: how._replace(digits=0) if declared.get(name) == "mixed" else how
        for name, how in readings.items()
    }
    files = dataset.files[:_MOST_FILES]
    is_typed = not any(file.untyped or file.numerals for file in files)  # its numbers have no zeros
    kinds = (TEXT,) if is_typed else (NUMBER, TEXT)
    names = [name for name, how in found.items() if how.kind in kinds and name not in declared]
    heads = [_by_name(head) for file in files if (head := first_rows(file, names))]
    for name in names:
        columns = [single_array(head[name]) for head in heads if name in head]
        texts = [to_text(each) for each in columns if of_arrow(each.type) in (NUMBER, TEXT)]
        if texts:
            digits, zero_padded = _digits_of(pa.concat_arrays(texts).drop_null().unique())
            found[name] = found[name]._replace(digits=digits, zero_padded=zero_padded)
    return found


def _by_name(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    return dict(zip(table.schema.names, table.columns, strict=True))


def _digits_of(values: pa.Array) -> tuple[int, bool]:
    """Returns a ``Reading``'s ``digits`` and ``zero_padded``. A lone 0 is often a placeholder."""
    numerals = _matching(values, r"^0*[1-9][0-9]*(\.0)?$")
    if 2 * len(numerals) <= len(values):
        return 0, False
    widths = pc.binary_length(pc.replace_substring(numerals, ".0", "")).to_numpy()
    padded = widths[pc.starts_with(numerals, "0").to_numpy(zero_copy_only=False)]
    if (padded != widths.min()).any():  # 007 beside 7 is a code of its own
        return 0, False
    return int(widths.min()), bool(len(padded))


def _matching(texts: pa.Array, pattern: str) -> pa.Array:
    return texts.filter(pc.match_substring_regex(texts, pattern))
