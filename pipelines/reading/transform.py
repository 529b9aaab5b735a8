"""The Beam transform that reads a dataset's pieces on all workers."""

from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam
import pyarrow as pa

from .. import in_process
from .dataset import Reading
from .table_file import Range, TableFile


class ReadTables(beam.PTransform):
    """Gives Arrow tables of a few megabytes each."""

    def __init__(
        self, splits: Sequence[tuple[TableFile, Range]], reading: Reading, run_id: str
    ) -> None:
        super().__init__()
        self._splits, self._reading, self._run_id = splits, reading, run_id

    def expand(self, begin: Any) -> beam.PCollection:
        # Numbered keys spread the pieces evenly and the same way each run; Reshuffle's are random.
        numbered = list(enumerate(self._splits))
        return (
            begin
            | beam.Impulse()
            | "Pieces" >> beam.FlatMap(lambda _: numbered).with_output_types(tuple[int, Any])
            | "Spread" >> beam.GroupByKey()
            | "Read" >> beam.FlatMap(_read, self._reading, self._run_id).with_output_types(Any)
        )


def _read(numbered: tuple[int, Any], reading: Reading, run_id: str) -> Iterator[pa.Table]:
    run = in_process.find(run_id)

    def on_read(size: int) -> None:
        run.bytes_read += size

    for file, piece in numbered[1]:
        try:
            for table in () if run.stopped else reading.tables(file, piece, on_read):
                yield table
                if run.stopped:
                    return
        except Exception:
            run.stopped = True
            raise
