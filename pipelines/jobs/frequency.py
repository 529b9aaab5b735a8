"""`frequency`: how often given values occur in a column."""

import functools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ...sketches import CountMin, Estimate
from ...transforms import FrequenciesFn
from ...transforms.core import combine
from ..checks import check_weights
from ..job import Job, job
from ..output.report import Report
from ..output.text import datum
from ..reading.dataset import single_array
from .each_column import one_column
from .items import convert, kind_of, read_item

_VALUES = "<values>"
"""The column added to hold the values in the type that the items are read as."""


class _LookUpFn(FrequenciesFn):
    """Looks the items up on the workers, so that no group's sketch has to come back."""

    _result_type = Any

    def __init__(self, items: list[Any], **options: Any) -> None:
        super().__init__(**options)
        self._items = items

    def answer(self, sketch: CountMin) -> list[Estimate]:
        return [sketch.estimate(item) for item in self._items]


class _LookUp:
    class Globally(combine.Globally):
        _fn_type = _LookUpFn

    class PerKey(combine.PerKey):
        _fn_type = _LookUpFn


@job
def frequency(job: Job) -> Report:
    options = job.options
    weight = None if options.weight is None else job.dataset.resolve(options.weight)
    weights = [] if weight is None else [weight]
    column = one_column(job, weights)
    kind = kind_of(job, column)
    nulls = job.dataset.nulls
    items = [read_item(job, text, column, kind, nulls) for text in options.item or ()]
    accuracy = {name: getattr(options, name) for name in ("error", "confidence", "seed")}
    groups = job.summarise(
        _LookUp,
        {"items": items, "column": _VALUES, "weight": weight, **accuracy},
        [column, *weights],
        [
            functools.partial(_add_values, column, kind, nulls),
            *(functools.partial(check_weights, name) for name in weights),
        ],
        saved={"column": column, "items": items, "type": kind, "weight": weight},
    )
    records = [
        {**labels, "column": column, "item": item, "count": count}
        for labels, counts in groups
        for item, count in zip(items, counts, strict=True)
    ]
    return Report(records, lambda: [[{**row, "item": datum(row["item"])} for row in records]])


def _add_values(column: str, kind: str, nulls: Sequence[str], table: pa.Table) -> pa.Table:
    return table.append_column(_VALUES, convert(single_array(table[column]), column, kind, nulls))
