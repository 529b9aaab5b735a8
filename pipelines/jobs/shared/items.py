"""Reading an --item as the type of its column, so that 7 finds the number and 007 the text."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ....columns.layouts import as_batch
from ....columns.numerals import UNKNOWN, scan, to_numbers, without_leading_zeros
from ....sketches.tables.readings.reading import Reading
from ....sources import Dataset, InputError, RowError
from ....sources.datasets.plan import make_plan
from ....sources.text import booleans, column_types
from ....sources.text.time_parser import TimeParser


def kind_of(dataset: Dataset, column: str) -> str:
    """The column's type, telling apart two stored ones that print inexactly."""
    stored = None if column in dataset.declared_types else dataset.stored_type(column)
    if stored is not None and pa.types.is_timestamp(stored):
        return "time"
    return "float32" if stored == pa.float32() else dataset.type_of(column) or "number"


def convert(
    array: pa.Array, column: str, kind: str, nulls: Sequence[str], zone: str = "UTC"
) -> pa.Array:
    if kind == "time":
        return TimeParser(column, nulls, zone=zone).parse(array)
    if kind == "boolean":
        return booleans.to_booleans(array, column, nulls)
    if kind == "text":
        return column_types.to_text(array)
    if pa.types.is_string(array.type):
        array = column_types.to_numbers(array, nulls, UNKNOWN)
    if kind == "float32" and column_types.of_arrow(array.type) == "number":
        return array.cast(pa.float32(), safe=False)
    return array


def parse_item(
    text: str, column: str, kind: str, nulls: Sequence[str], reading: Reading, zone: str = "UTC"
) -> Any:
    """``reading`` says which numerals the column counts as values of their own, such as 3.10."""
    style = column_types.style_among_numbers(UNKNOWN, nulls)
    try:
        if kind == "number":
            style = style._replace(apart=reading.style.apart)
            return as_batch(to_numbers(column_types.from_json([text]), style)).value(0)
        return as_batch(convert(column_types.from_json([text]), column, kind, nulls, zone)).value(0)
    except RowError as error:
        raise InputError(f"--item: {error.cause}") from error


def read_item(dataset: Dataset, text: str, column: str) -> Any:
    nulls = dataset.options.nulls
    reading = make_plan(dataset, [column]).readings(dataset)[column]
    zone = dataset.options.time_zone if dataset.declared_types.get(column) == "time" else None
    if dataset.declared_types.get(column) == "number":
        text = without_leading_zeros(scan(column_types.from_json([text]), UNKNOWN))[0].as_py()
    item = parse_item(text, column, kind_of(dataset, column), nulls, reading, zone or "UTC")
    delimited = [file for file in dataset.files if file.format in ("csv", "excel")]
    is_code = text == "NA" and any(column in file.codes for file in delimited)
    if item is None or (delimited and text in ("", *nulls) and not is_code):
        remedy = "to count it as a value, pass `nulls=[]`" if text else "`distinct` counts those"
        raise InputError(
            f'--item "{text}" is read as null, and nulls are not counted as items; {remedy}'
        )
    return item
