"""`filter`: count the keys, build a Bloom filter of that capacity, and sift the input by it."""

import argparse
import copy
import math

import apache_beam as beam
import pyarrow as pa

from ...sketches import BloomFilter, Estimate
from ...sketches.core.envelope import MAGIC
from ...transforms import BuildBloomFilter, CountDistinct, FilterByBloom
from ..errors import InputError, checking_parameters
from ..job import Job, job
from ..output.report import Report
from ..output.text import warn
from ..reading.dataset import Dataset
from ..reading.formats import EmptyFile
from ..reading.parquet import ParquetFile
from ..reading.streams import is_topic
from ..reading.table_file import RECORD, Hints
from ..rows import write_rows
from ..saving import Stored, load, save
from .each_column import one_or_all

_SAVED = tuple(MAGIC + bytes([version]) for version in range(1, 9))  # a key may start with BSK


@job
def filter_rows(job: Job) -> Report:
    options = job.options
    with checking_parameters():
        BloomFilter(capacity=1, rate=options.rate, seed=options.seed)
    keys, stored = _open_keys(job)
    if stored:
        bloom, types = _stored_filter(stored)
        make = beam.Create([bloom.to_bytes()])
    else:
        make, key_columns, types = _filter_of_keys(job, keys)
    if job.saves:
        (bloom,) = job.launcher.collect(lambda pipeline: pipeline | make, keys.size)
        save(options, [], [((), bloom)], column=key_columns, key_types=types)
        make = beam.Create([bloom.to_bytes()])
    if not options.inputs:
        rate = bloom.false_positive_rate()
        return Report([{"rows": bloom.rows, "bits": bloom.bits, "false_positive_rate": rate}])
    columns = _input_columns(job, keys)
    if types and len(types) != len(columns):
        raise InputError(
            f"the filter's keys have {len(types)} part(s), but --column names {len(columns)}"
        )
    by_name = _by_name(columns, types) if types else {}
    read = job.read([*columns, RECORD], types=by_name, numbered=True)

    def build(pipeline: beam.Pipeline) -> beam.PCollection:
        shared = pipeline | "Filter" >> make
        sift = FilterByBloom(shared, column=one_or_all(columns), invert=options.invert)
        return pipeline | read | sift

    return write_rows(job, build)


def _filter_of_keys(job: Job, keys: Dataset) -> tuple[beam.PTransform, list[str], list[str]]:
    """The transform that builds the filter, its columns, and the types that they are read as."""
    options = job.options
    if options.inputs:
        columns = _input_columns(job, keys)
        key_columns = _key_columns(job, keys, columns)
        types = [_shared_type(job, keys, *pair) for pair in zip(columns, key_columns, strict=True)]
    else:
        named = options.keys_column or options.column
        if not named and len(keys.columns) > 1:
            raise InputError(f"say which column of {keys.name} has the keys, with --keys-column")
        key_columns = [keys.resolve(name) for name in named] or keys.columns or ["line"]
        types = [
            "time" if _holds_times(keys, name) else keys.type_of(name) or "text"
            for name in key_columns
        ]
    column = one_or_all(key_columns)

    def read() -> beam.PTransform:
        return job.read(key_columns, dataset=keys, types=_by_name(key_columns, types))

    count = read() | CountDistinct.Globally(column=column, confidence=0.9999)
    one = [Estimate(1, 1, 1, 1.0)]
    most = job.launcher.collect(lambda start: start | count, keys.size, in_a_dry_run=one)[0].upper
    if not most:
        warn(f"there are no keys in {keys.name}")
    with checking_parameters():
        build = BuildBloomFilter.Globally(
            column=column, capacity=max(math.ceil(most), 1), rate=options.rate, seed=options.seed
        )
    return read() | build, key_columns, types


def _stored_filter(stored: Stored) -> tuple[BloomFilter, list[str]]:
    sketches = [entry.sketch for entry in stored.saved.entries]
    if len(sketches) != 1 or not isinstance(sketches[0], BloomFilter):
        raise InputError(f"{stored.name}: it holds saved sketches, but not one Bloom filter")
    return sketches[0], list(stored.saved.question.get("key_types", ()))


def _open_keys(job: Job) -> tuple[Dataset, Stored | None]:
    """The keys have a format of their own, whatever the flags say of the input's.

    If they are a saved filter, the dataset is empty.
    """
    options, reader = job.options, copy.copy(job)
    own = {"format": options.keys_format, "header": options.keys_header, "delimiter": None}
    own |= {"column": options.keys_column or options.column, "skip_rows": None}
    reader.options = argparse.Namespace(**vars(options) | own)
    sources = job.sources(options.keys, once=False)
    files = (source for source in sources if not is_topic(source.path))
    if not any(source.head(4).startswith(_SAVED) for source in files):
        return reader.dataset_of(sources), None
    if len(sources) > 1 or job.saves:
        raise InputError("a saved filter must be the only --keys, without --save; see `merge`")
    return Dataset([EmptyFile(sources[0])], (), Hints()), load(sources[0])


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
