"""The Beam transform that reads a dataset's pieces on all workers."""

from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa

from .. import in_process
from .dataset import Reading
from .table_file import Range, TableFile

POSITION = "<position>"
"""A column that rises in input order: the piece's number, then the row's within it."""
ROW_BITS = 40


class ReadTables(beam.PTransform):
    """Gives Arrow tables of a few megabytes each; if ``numbered``, with a ``POSITION`` column."""

    def __init__(
        self,
        splits: Sequence[tuple[TableFile, Range]],
        reading: Reading,
        run_id: str,
        *,
        numbered: bool = False,
    ) -> None:
        super().__init__()
        self._splits, self._arguments = splits, (reading, run_id, numbered)

    def expand(self, begin: Any) -> beam.PCollection:
        # Numbered keys spread the pieces evenly and the same way each run; Reshuffle's are random.
        pieces = list(enumerate(self._splits))
        return (
            begin
            | beam.Impulse()
            | "Pieces" >> beam.FlatMap(lambda _: pieces).with_output_types(tuple[int, Any])
            | "Spread" >> beam.GroupByKey()
            | "Read" >> beam.FlatMap(_read, *self._arguments).with_output_types(Any)
        )


def _read(
    grouped: tuple[int, Any], reading: Reading, run_id: str, numbered: bool
) -> Iterator[pa.Table]:
    number, ((file, piece),) = grouped
    run, position = in_process.find(run_id), number << ROW_BITS

    def on_read(size: int) -> None:
        run.bytes_read += size

    try:
        for table in () if run.stopped else reading.tables(file, piece, on_read):
            if numbered:
                table = table.append_column(POSITION, [np.arange(position, position + len(table))])
                position += len(table)
            yield table
            if run.stopped:
                return
    except Exception:
        run.stopped = True
        raise
