"""For commands whose output is some of their input's rows."""

import itertools
import uuid
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.io.filesystems import FileSystems

from ..transforms.core.runs import POSITION
from .job import Job
from .output.report import Report
from .output.row_writers import row_writer
from .output.text import warn
from .reading.dataset import Prepare, single_array
from .reading.table_file import RECORD
from .reading.transform import ROW_BITS
from .running.launcher import Build

__all__ = ["POSITION", "read_rows", "write_rows"]


def read_rows(job: Job, columns: Sequence[str], steps: Sequence[Prepare] = ()) -> beam.PTransform:
    """Reads Arrow tables with these typed columns, and two more that ``write_rows`` needs.

    ``RECORD`` is each row as the file has it. ``POSITION`` is a unique int64 that rises in input
    order. Tables may differ in their schemas, so do not concatenate them.
    """
    return job.read([*columns, RECORD], steps, numbered=True)


def write_rows(job: Job, build: Build) -> Report:
    """Runs a pipeline that gives any rows of ``read_rows``' tables, and writes them in input order.

    Workers leave the rows in temporary files, so their number does not matter. A string among the
    tables is a warning, which a worker could not show.
    """
    options = job.options
    writing = row_writer(job.dataset, options.output, as_json=options.json)
    files = [file for file, _ in job.splits()]
    with job.launcher.scratch() as prefix:
        parts = job.collect(
            lambda pipeline: (
                build(pipeline) | "Park" >> beam.FlatMap(_park, prefix).with_output_types(object)
            )
        )
        for message in (part for part in parts if isinstance(part, str)):
            warn(message)
        with writing as write:
            for first, rows in _in_order([part for part in parts if isinstance(part, _Part)]):
                write(files[first >> ROW_BITS], single_array(rows[RECORD]))
    return Report(None)


class _Part(NamedTuple):
    first: int
    last: int
    path: str


def _park(table: Any, prefix: str) -> Iterator[_Part | str]:
    """Writes the rows of each piece of input to a file of their own."""
    if isinstance(table, str):
        yield table
        return
    table = table.select([POSITION, RECORD])
    positions = table[POSITION].to_numpy()
    if (np.diff(positions) < 0).any():
        table, positions = table.sort_by(POSITION), np.sort(positions)
    edges = np.flatnonzero(np.diff(positions >> ROW_BITS, prepend=-1, append=-1)).tolist()
    for start, stop in itertools.pairwise(edges):
        path = f"{prefix}-{uuid.uuid4().hex}"
        with FileSystems.create(path) as file, pa.ipc.new_stream(file, table.schema) as stream:
            stream.write(table[start:stop])
        yield _Part(int(positions[start]), int(positions[stop - 1]), path)


def _in_order(parts: list[_Part]) -> Iterator[tuple[int, pa.Table]]:
    runs: list[list[_Part]] = []  # parts whose rows interleave
    last = -1
    for part in sorted(parts):
        if part.first > last:
            runs.append([])
        runs[-1].append(part)
        last = max(last, part.last)
    for run in runs:
        tables = [_load(part.path) for part in run]
        yield (
            run[0].first,
            tables[0] if len(run) == 1 else pa.concat_tables(tables).sort_by(POSITION),
        )


def _load(path: str) -> pa.Table:
    with FileSystems.open(path) as file:
        return pa.ipc.open_stream(file.read()).read_all()
