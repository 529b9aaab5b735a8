"""The Beam transform that reads a dataset's pieces on all workers."""

import functools
import itertools
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.metrics import Metrics

from ...sketches.core.tables import POSITION, TableStream
from ..running import in_process
from .dataset import Reading
from .faults import Faults
from .table_file import Range, TableFile

ROW_BITS = 40
"""A row's ``POSITION`` is its piece's number, then this many bits of its number in the piece."""
_REJECTED = Metrics.counter("beamsketch", "rejected_rows")


class _Table(pa.Table):
    """A type hint that chooses the coder below, for our tables and nobody else's."""


class _TableCoder(beam.coders.Coder):
    """Beam measures a sample of all elements, and left to itself would pickle them to do it."""

    def encode(self, value: pa.Table) -> bytes:
        return pickle.dumps(value)

    def decode(self, encoded: bytes) -> pa.Table:
        return pickle.loads(encoded)

    def estimate_size(self, value: pa.Table) -> int:
        return value.get_total_buffer_size()


beam.coders.registry.register_coder(_Table, _TableCoder)


class ReadTables(beam.PTransform):
    """Gives Arrow tables of a few megabytes each; if ``numbered``, with a ``POSITION`` column."""

    def __init__(
        self,
        splits: Sequence[tuple[TableFile, Range]],
        reading: Reading,
        run_id: str,
        faults: Faults,
        *,
        numbered: bool = False,
    ) -> None:
        super().__init__()
        self._splits, self._arguments = splits, (reading, run_id, faults, numbered)

    def in_order(self) -> beam.PTransform:
        """Gives one ``TableStream`` of the same tables, in the order of the rows."""
        stream = TableStream(functools.partial(_read_all, self._splits, *self._arguments))
        return "Stream" >> (beam.Impulse() | beam.Map(lambda _: stream).with_output_types(object))

    def expand(self, begin: Any) -> beam.PCollection:
        # Numbered keys spread the pieces evenly and the same way each run; Reshuffle's are random.
        count = len(self._splits)
        numbers = beam.FlatMap(lambda _: ((number, b"") for number in range(count)))
        read = functools.partial(_read_numbered, self._splits, self._arguments)
        return (
            begin
            | beam.Impulse()
            | "Pieces" >> numbers.with_output_types(tuple[int, bytes])
            | "Spread" >> beam.GroupByKey()
            | "Read" >> beam.FlatMap(read).with_output_types(_Table)
        )


def _read_all(splits: Sequence[tuple[TableFile, Range]], *arguments: Any) -> Iterator[pa.Table]:
    """Decodes each table on another thread while the one before it is in use."""
    rejected: list[int] = []  # Beam hears of metrics only on its own thread
    pieces = (
        _read(number, *split, rejected.append, *arguments) for number, split in enumerate(splits)
    )
    tables = itertools.chain.from_iterable(pieces)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, tables, None)
        while (table := coming.result()) is not None:
            coming = reader.submit(next, tables, None)
            yield table
    _REJECTED.inc(sum(rejected))


def _read_numbered(splits: Any, arguments: Any, grouped: Any) -> Iterator[pa.Table]:
    file, piece = splits[grouped[0]]
    return _read(grouped[0], file, piece, _REJECTED.inc, *arguments)


def _read(
    number: int,
    file: TableFile,
    piece: Range,
    on_rejected: Callable[[int], None],
    *arguments: Any,
) -> Iterator[pa.Table]:
    reading, run_id, faults, numbered = arguments
    run, position = in_process.find(run_id), number << ROW_BITS

    def on_read(size: int) -> None:
        run.bytes_read += size

    log = faults.log(number, on_read)
    try:
        for table in () if run.stopped else reading.tables(file, piece, log):
            if numbered:
                table = table.append_column(POSITION, [np.arange(position, position + len(table))])
                position += len(table)
            yield table
            if run.stopped:
                return
    except Exception:
        run.stopped = True
        raise
    finally:
        log.close()
        on_rejected(log.rejected)
