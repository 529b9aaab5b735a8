"""`frequency`: how often given values occur in a column."""

import functools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ...sketches import CountMin, Estimate
from ...sketches.core.errors import suggestion
from ...sketches.core.layouts import as_batch
from ...transforms import FrequenciesFn
from ...transforms.core import combine
from ..checks import check_weights
from ..errors import InputError, RowError
from ..job import Job, job
from ..output.report import Report
from ..output.text import datum, warn
from ..reading import column_types, times
from ..reading.dataset import single_array
from ..reading.delimited import DelimitedFile
from ..reading.parquet import ParquetFile
from ..reading.table_file import NULL_SPELLINGS

_VALUES = "<values>"
"""The column added to hold the values in the type that the items are read as."""


class _LookUpFn(FrequenciesFn):
    """Looks the items up on the workers, so that no group's sketch has to come back."""

    result_type = Any

    def __init__(self, items: list[Any], **options: Any) -> None:
        super().__init__(**options)
        self._items = items

    def answer(self, sketch: CountMin) -> list[Estimate]:
        return [sketch.estimate(item) for item in self._items]


class _LookUp:
    class Globally(combine.Globally):
        fn_type = _LookUpFn

    class PerKey(combine.PerKey):
        fn_type = _LookUpFn


@job
def frequency(job: Job) -> Report:
    options = job.options
    if not options.item:
        raise InputError("frequency needs --item, a value to count; `top` finds the common ones")
    weight = None if options.weight is None else job.dataset.resolve(options.weight)
    weights = [] if weight is None else [weight]
    column = _column(job, {*job.by, *weights})
    kind = _kind(job, column)
    nulls = NULL_SPELLINGS if options.null is None else options.null
    items = [_item(job, text, column, kind, nulls) for text in options.item]
    accuracy = {name: getattr(options, name) for name in ("error", "confidence", "seed")}
    groups = job.summarise(
        _LookUp,
        {"items": items, "column": _VALUES, "weight": weight, **accuracy},
        [column, *weights],
        [
            functools.partial(_add_values, column, kind, nulls),
            *(functools.partial(check_weights, name) for name in weights),
        ],
    )
    records = [
        {**labels, "column": column, "item": item, "count": count}
        for labels, counts in groups
        for item, count in zip(items, counts, strict=True)
    ]
    return Report(records, lambda: [[{**row, "item": datum(row["item"])} for row in records]])


def _column(job: Job, used: set[str]) -> str:
    dataset = job.dataset
    named = job.resolve(job.options.column)
    if len(named) > 1:
        raise InputError(f"frequency reads one --column, not {len(named)}")
    columns = named or [name for name in dataset.columns if name not in used] or dataset.columns
    if len(columns) > 1:
        raise InputError(f"say which column to read with --column; {suggestion('', columns)}")
    if not columns:
        warn(f"{dataset.name} is empty")
    return columns[0] if columns else "line"


def _kind(job: Job, column: str) -> str:
    """The column's type, telling apart two that only Parquet has and that print inexactly."""
    dataset = job.dataset
    declared = column in {dataset.resolve(name) for name, _ in job.options.type}
    for file in () if declared else dataset.files:
        if isinstance(file, ParquetFile) and column in file.columns:
            chunks = (
                chunk
                for piece in file.split(1)
                for chunk in file.read(piece, [column], lambda _: None)
            )
            if first := next(chunks, None):
                stored = first.table[column].type
                if pa.types.is_timestamp(stored):
                    return "time"
                if pa.types.is_float32(stored):
                    return "float32"
                break
    return dataset.type_of(column) or "number"


def _convert(array: pa.Array, column: str, kind: str, nulls: Sequence[str]) -> pa.Array:
    if kind == "time":
        return times.to_times(array, column, nulls)
    if kind == "text":
        return column_types.to_text(array)
    if pa.types.is_string(array.type):
        array = column_types.to_numbers(array, nulls)
    if kind == "float32" and column_types.of_arrow(array.type) == "number":
        return array.cast(pa.float32(), safe=False)
    return array


def _add_values(column: str, kind: str, nulls: Sequence[str], table: pa.Table) -> pa.Table:
    return table.append_column(_VALUES, _convert(single_array(table[column]), column, kind, nulls))


def _item(job: Job, text: str, column: str, kind: str, nulls: Sequence[str]) -> Any:
    try:
        item = as_batch(_convert(column_types.from_json([text]), column, kind, nulls)).value(0)
    except RowError as fault:
        raise InputError(f"--item: {fault.cause}") from fault
    delimited = any(isinstance(file, DelimitedFile) for file in job.dataset.files)
    if item is None or (delimited and text in ("", *nulls)):
        warn(f'"{text}" is read as null, and nulls are not counted; --null says what means null')
    return item
