"""`filter`: count the keys, build a Bloom filter of that capacity, and sift the input by it."""

import argparse
import copy
import math

import apache_beam as beam
import pyarrow as pa

from ...sketches import BloomFilter
from ...transforms import BuildBloomFilter, CountDistinct, FilterByBloom
from ..errors import InputError, checking_parameters
from ..job import Job, job
from ..output.report import Report
from ..output.text import warn
from ..reading.dataset import Dataset
from ..reading.parquet import ParquetFile
from ..reading.table_file import RECORD
from ..rows import write_rows


@job
def filter_rows(job: Job) -> Report:
    options = job.options
    if not options.keys:
        raise InputError("filter needs --keys FILE, with the keys to look for")
    if "-" in options.keys and "-" in options.inputs:
        raise InputError("the input and --keys cannot both be standard input")
    with checking_parameters():
        BloomFilter(capacity=1, rate=options.rate, seed=options.seed)
    keys = _open_keys(job)
    columns = _input_columns(job, keys)
    key_columns = _key_columns(job, keys, columns)
    types = [_shared_type(job, keys, *pair) for pair in zip(columns, key_columns, strict=True)]
    read_keys = job.read(key_columns, dataset=keys, types=_by_name(key_columns, types))
    read_input = job.read([*columns, RECORD], types=_by_name(columns, types), numbered=True)

    count = CountDistinct.Globally(column=_one_or_all(key_columns), confidence=0.9999)
    first_read = copy.copy(read_keys)  # a transform belongs to one pipeline
    (distinct,) = job.launcher.collect(lambda pipeline: pipeline | first_read | count, keys.size)
    if not distinct.upper:
        warn(f"there are no keys in {keys.name}")
    with checking_parameters():
        build_filter = BuildBloomFilter.Globally(
            column=_one_or_all(key_columns),
            capacity=max(math.ceil(distinct.upper), 1),
            rate=options.rate,
            seed=options.seed,
        )

    def build(pipeline: beam.Pipeline) -> beam.PCollection:
        bloom = pipeline | "ReadKeys" >> read_keys | build_filter
        sift = FilterByBloom(bloom, column=_one_or_all(columns), invert=options.invert)
        return pipeline | "ReadInput" >> read_input | sift

    return write_rows(job, build)


def _open_keys(job: Job) -> Dataset:
    """The keys have a format of their own, whatever the flags say of the input's."""
    options, reader = job.options, copy.copy(job)
    own = {"format": options.keys_format, "header": options.keys_header, "delimiter": None}
    own["column"] = options.keys_column or options.column
    reader.options = argparse.Namespace(**vars(options) | own)
    return reader.open(options.keys, once=False)


def _input_columns(job: Job, keys: Dataset) -> list[str]:
    available = job.dataset.columns
    if job.options.column:
        return job.resolve(job.options.column)
    if len(available) == 1:
        return available
    named = [keys.resolve(name) for name in job.options.keys_column] or keys.columns
    if not available or (named and set(named) <= set(available)):
        return named or ["line"]
    raise InputError(f"say which column of {job.dataset.name} to look up, with --column")


def _key_columns(job: Job, keys: Dataset, columns: list[str]) -> list[str]:
    options = job.options
    if options.keys_column:
        chosen = list(dict.fromkeys(map(keys.resolve, options.keys_column)))
        if len(chosen) != len(columns):
            raise InputError(
                f"--keys-column names {len(chosen)} and --column {len(columns)}; they go in pairs"
            )
        return chosen
    if not keys.columns or set(columns) <= set(keys.columns):
        return columns
    if len(keys.columns) != len(columns):
        hint = ", or that each line is a key, with --keys-format lines" * (len(columns) == 1)
        raise InputError(f"say which column of {keys.name} has the keys, with --keys-column{hint}")
    first = keys.files[0]
    if options.keys_header is None and first.format == "csv" and not keys.columns[0].isdigit():
        warn(
            f'the first row of {first.source.name}, "{",".join(first.columns)}", is taken as a '
            "header and not as a key; say which it is with --keys-header or --no-keys-header"
        )
    return keys.columns


def _shared_type(job: Job, keys: Dataset, column: str, key_column: str) -> str:
    """The input decides. Among numbers 7.0 is 7 and 007 stays text; among text they all differ."""
    declared = column in job.resolve([name for name, _ in job.options.type])
    if not declared and (_holds_times(job.dataset, column) or _holds_times(keys, key_column)):
        return "time"
    return job.dataset.type_of(column) or keys.type_of(key_column) or "text"


def _holds_times(dataset: Dataset, column: str) -> bool:
    stored = (
        file.stored_types[column]
        for file in dataset.files
        if isinstance(file, ParquetFile) and column in file.columns
    )
    return any(pa.types.is_timestamp(kind) or pa.types.is_date(kind) for kind in stored)


def _by_name(columns: list[str], types: list[str]) -> dict[str, str]:
    return dict(zip(columns, types, strict=True))


def _one_or_all(columns: list[str]) -> str | list[str]:
    return columns[0] if len(columns) == 1 else columns
