"""For commands that need their rows in order: the order of the files, or that of --time-column."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.compute as pc

from .errors import RowError, checking_parameters
from .job import Group, Job
from .reading.dataset import Prepare


def in_order(
    job: Job,
    make: Callable[..., beam.PTransform],
    columns: Sequence[str],
    steps: Sequence[Prepare] = (),
) -> list[Group]:
    """Puts an ``InOrder`` question to each group of --by.

    ``make(by=, time_column=)`` builds the transform; either may be None. Row order is read by one
    worker in flat memory. Time order is read by all, and each row's payload is shuffled and sorted.
    """
    name = getattr(job.options, "time_column", None)
    time_column = name and job.dataset.resolve(name)
    with checking_parameters():
        ask = make(by=job.by or None, time_column=time_column)
    if time_column:
        steps = [functools.partial(_refuse_untimed, time_column), *steps]
        read = job.read(
            [*columns, *job.by, time_column], steps, types={time_column: "time"}, numbered=True
        )
    else:
        read = job.read([*columns, *job.by], steps).in_order()
    results: list[Any] = job.collect(lambda pipeline: pipeline | read | ask)
    return job.groups(results, keyed=bool(job.by))


def _refuse_untimed(time_column: str, table: pa.Table) -> pa.Table:
    if table[time_column].null_count:
        row = pc.index(table[time_column].is_null(), True).as_py()
        raise RowError(
            row, f'column "{time_column}" has no time, so the row has no place in the order'
        )
    return table
