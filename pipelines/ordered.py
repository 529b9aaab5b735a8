"""For commands that need their rows in order: the order of the files, or that of --time-column."""

from collections.abc import Callable, Sequence
from typing import Any

import apache_beam as beam

from .errors import InputError, checking_parameters
from .job import Group, Job
from .output.text import warn
from .reading.dataset import Prepare
from .reading.times import refusing_untimed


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
    if not time_column and not all(file.ordered for file in job.dataset.files):
        warn("partitions have no order between them, so rows go by their records' timestamps")
        if not (time_column := job.record_times()):
            raise InputError("a topic and files have no order between them; pass --time-column")
    with checking_parameters():
        ask = make(by=job.by or None, time_column=time_column)
    if time_column:
        steps = [refusing_untimed(time_column), *steps]
        read = job.read(
            [*columns, *job.by, time_column], steps, types={time_column: "time"}, numbered=True
        )
    else:
        read = job.read([*columns, *job.by], steps).in_order()
    results: list[Any] = job.collect(lambda pipeline: pipeline | read | ask)
    return job.groups(results, keyed=bool(job.by))
