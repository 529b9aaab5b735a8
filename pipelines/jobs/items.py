"""Reading an --item as the type of its column, so that 7 finds the number and 007 the text."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ...sketches.core.layouts import as_batch
from ..errors import InputError, RowError
from ..job import Job
from ..output.text import warn
from ..reading import column_types, times
from ..reading.delimited import DelimitedFile
from ..reading.parquet import ParquetFile


def kind_of(job: Job, column: str) -> str:
    """The column's type, telling apart two that only Parquet has and that print inexactly."""
    dataset = job.dataset
    declared = column in {dataset.resolve(name) for name, _ in job.options.type}
    for file in () if declared else dataset.files:
        if isinstance(file, ParquetFile) and column in file.columns:
            if pa.types.is_timestamp(file.stored_types[column]):
                return "time"
            if pa.types.is_float32(file.stored_types[column]):
                return "float32"
            break
    return dataset.type_of(column) or "number"


def convert(array: pa.Array, column: str, kind: str, nulls: Sequence[str]) -> pa.Array:
    if kind == "time":
        return times.to_times(array, column, nulls)
    if kind == "text":
        return column_types.to_text(array)
    if pa.types.is_string(array.type):
        array = column_types.to_numbers(array, nulls)
    if kind == "float32" and column_types.of_arrow(array.type) == "number":
        return array.cast(pa.float32(), safe=False)
    return array


def read_item(job: Job, text: str, column: str, kind: str, nulls: Sequence[str]) -> Any:
    try:
        item = as_batch(convert(column_types.from_json([text]), column, kind, nulls)).value(0)
    except RowError as fault:
        raise InputError(f"--item: {fault.cause}") from fault
    delimited = any(isinstance(file, DelimitedFile) for file in job.dataset.files)
    if item is None or (delimited and text in ("", *nulls)):
        warn(f'"{text}" is read as null, and nulls are not counted; --null says what means null')
    return item
