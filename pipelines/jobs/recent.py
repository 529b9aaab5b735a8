"""`recent`: a count or a sum over the last rows, or over the last span of time."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches import DGIM
from ...sketches.core.layouts import as_batch
from ...sketches.windows._buckets import first_non_amount
from ...sketches.windows.amounts import EXPECTED, as_numbers
from ...transforms.core.ordering import InOrder
from ...transforms.sliding import WindowFn
from ..errors import RowError, checking_parameters
from ..job import Group, Job, job
from ..ordered import in_order
from ..output.report import Report
from ..output.text import datum
from ..reading.dataset import Prepare, single_array
from .each_column import ordered_column
from .items import convert, kind_of, read_item

_AMOUNTS = "<amounts>"
"""The column added to hold what each row adds to the count."""


class _SketchFn(WindowFn):
    """Hands the sketch back, since where a span ends is known only when every key is done."""

    _result_type = Any

    def answer(self, state: DGIM, time: int) -> DGIM:
        return state


@job
def recent(job: Job) -> Report:
    options = job.options
    timed = "seconds" in options.last
    with checking_parameters():
        empty = DGIM(**options.last, error=options.error, method=options.method)
    counts_rows = timed and options.item is None and not options.column
    column = None if counts_rows else ordered_column(job)
    make = functools.partial(InOrder, _SketchFn(empty, _AMOUNTS), keyed=bool(job.by))
    groups = in_order(job, make, [] if column is None else [column], [_step(job, column)])
    if not groups and not job.by:
        groups = [Group({}, empty)]
    end = max((sketch._now for _, sketch in groups), default=0)
    return Report(
        [
            {**labels, "count": sketch._sum(end) if timed else sketch.estimate()}
            for labels, sketch in groups
        ]
    )


def _step(job: Job, column: str | None) -> Prepare:
    options = job.options
    nulls = job.dataset.nulls
    if column is None:
        return _add_ones
    if options.item is None:
        return functools.partial(_add_amounts, column, nulls)
    kind = kind_of(job, column)
    item = read_item(job, options.item, column, kind, nulls)
    return functools.partial(_add_matches, column, kind, nulls, item)


def _add_ones(table: pa.Table) -> pa.Table:
    return table.append_column(_AMOUNTS, [np.ones(len(table))])


def _add_matches(
    column: str, kind: str, nulls: Sequence[str], item: Any, table: pa.Table
) -> pa.Table:
    hashes = as_batch(convert(single_array(table[column]), column, kind, nulls)).hashes
    matches = (hashes == as_batch([item]).hashes[0]) & (item is not None)
    return table.append_column(_AMOUNTS, [matches.astype(float)])


def _add_amounts(column: str, nulls: Sequence[str], table: pa.Table) -> pa.Table:
    array = single_array(table[column])
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_string(array.type):
        for word, bit in (("true", "1"), ("false", "0")):
            array = pc.if_else(pc.equal(pc.ascii_lower(array), word), bit, array)
    batch = as_batch(convert(array, column, "number", nulls))
    numbers = as_numbers(batch)
    if (row := first_non_amount(numbers)) >= 0:
        raise RowError(
            row,
            f'column "{column}" has {datum(batch.value(row))}, which is not {EXPECTED}; '
            "to count the rows that have some value, pass --item",
        )
    return table.append_column(_AMOUNTS, [np.fmax(numbers, 0)])  # a null becomes 0
