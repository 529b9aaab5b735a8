"""`verify equal`."""

import functools
from typing import Any

import apache_beam as beam
import pyarrow as pa

from ...transforms import StreamsEqual
from ..errors import checking_parameters
from ..job import Job, job
from ..output.report import Report
from ..output.text import datum
from ..reading.dataset import Dataset
from ..reading.parquet import ParquetFile
from ..same_types import can_parse, comparable


@job
def equal(job: Job) -> Report:
    options = job.options
    with checking_parameters():
        compare = StreamsEqual(seed=options.seed)
    options.null = options.null or []  # NA may be Namibia
    options.exact_fields = options.exact_fields is not False  # a stray space is a change
    left, right = (job.open([name], options.type) for name in options.inputs)
    chosen = [right.resolve(left.resolve(name)) for name in options.column]
    reads = _read(job, left, right, chosen), _read(job, right, left, chosen)

    def build(pipeline: beam.Pipeline) -> beam.PCollection:
        return (pipeline | "Left" >> reads[0], pipeline | "Right" >> reads[1]) | compare

    size = None if left.size is None or right.size is None else left.size + right.size
    (found,) = job.launcher.collect(build, size)
    only_left, only_right = ([], []) if chosen else (_only(left, right), _only(right, left))
    unmatched = {*only_left, *only_right}
    ok = found.ok and not unmatched
    record = {
        **found._asdict(),
        "ok": ok,
        "error_probability": found.error_probability if ok else 0.0,
        "differing_columns": [name for name in found.differing_columns if name not in unmatched],
        "only_left": only_left,
        "only_right": only_right,
    }
    return Report([record], lambda: [[_for_people(record)]], int(not ok))


def _only(side: Dataset, other: Dataset) -> list[str]:
    """In JSON Lines a column may be absent for being null, so there its values decide."""
    return [] if other.open_ended else [name for name in side.columns if name not in other.columns]


def _read(job: Job, side: Dataset, other: Dataset, chosen: list[str]) -> beam.PTransform:
    """Reads one side as the types that the other is read as too."""
    declared = {side.resolve(name) for name, _ in job.options.type}
    files = [*side.files, *other.files]
    stored = {
        name: kind.value_type if pa.types.is_dictionary(kind) else kind
        for file in files
        if isinstance(file, ParquetFile)
        for name, kind in file.stored_types.items()
    }
    all_json = all(file.open_ended for file in files)
    types, kinds = {}, {}
    for name in {*side.columns, *other.columns} - declared:
        if name in stored and not _is_parquet(side):
            types[name] = "text"
            if can_parse(stored[name]):
                kinds[name] = stored[name]
        elif name in stored:
            if pa.types.is_nested(stored[name]) and not _is_parquet(other):
                types[name] = "text"
        elif not all_json:
            numbers = any(not file.untyped and file.types.get(name) == "number" for file in files)
            types[name] = "number" if numbers else "text"
    step = functools.partial(comparable, kinds, job.options.empty_is_null)
    return job.read(chosen or None, steps=[step], dataset=side, types=types)


def _is_parquet(side: Dataset) -> bool:
    return all(isinstance(file, ParquetFile) for file in side.files)


def _for_people(record: dict[str, Any]) -> dict[str, Any]:
    row = {
        "equal": "yes" if record["ok"] else "no",
        "error probability": f"{record['error_probability']:.2g}",
        "rows in A": record["left_rows"],
        "rows in B": record["right_rows"],
    }
    lists = {
        "columns only in A": record["only_left"],
        "columns only in B": record["only_right"],
        "columns that differ": record["differing_columns"],
    }
    if record["left_rows"] != record["right_rows"]:  # then they all do
        del lists["columns that differ"]
    elif not (record["ok"] or any(lists.values())):
        row["columns that differ"] = "none alone: values have moved between rows"
    return row | {heading: datum(names) for heading, names in lists.items() if names}
