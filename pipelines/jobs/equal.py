"""`verify equal`."""

import functools
from typing import Any

import pyarrow as pa

from ...sources import Dataset
from ...sources.databases.reading import drivers_of
from ...sources.formats.parquet import ParquetFile
from ...sources.plan import Check
from ...transforms import StreamsEqual
from ..commands.equal import Equal
from ..errors import checking_parameters
from ..output.json_lines import Record
from ..output.report import Report
from ..output.text import datum
from ..running.driver import Driver
from .database_types import like_a_database
from .same_types import can_parse, comparable


def equal(options: Equal, driver: Driver) -> Report:
    with checking_parameters():
        compare = StreamsEqual(seed=options.seed)
    given = zip(options.inputs, options.sides, strict=True)
    left, right = (driver.open([name], side) for name, side in given)
    alike = like_a_database if drivers_of(left) or drivers_of(right) else _alike
    chosen = [right.resolve(left.resolve(name)) for name in options.column]
    reads = [
        name >> driver.read(side, chosen or None, *alike(side, other, options.empty_is_null))
        for name, side, other in (("Left", left, right), ("Right", right, left))
    ]
    (found,) = driver.collect(lambda pipeline: [pipeline | read for read in reads] | compare)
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
    return Report([record], lambda _: [[_for_people(record)]], int(not ok))


def _only(side: Dataset, other: Dataset) -> list[str]:
    """In JSON Lines a column may be absent for being null, so there its values decide."""
    theirs = set(other.columns)
    return [] if other.open_ended else [name for name in side.columns if name not in theirs]


def _alike(side: Dataset, other: Dataset, empty_is_null: bool) -> tuple[list[Check], Record]:
    """The checks and types that read one side as the other is read too."""
    files = sorted([*side.files, *other.files], key=lambda file: file.format == "parquet")
    stored = {
        name: kind.value_type if pa.types.is_dictionary(kind) else kind
        for file in files
        for name, kind in file.stored_types.items()
    }
    all_json = all(file.open_ended for file in files)
    side_is_parquet, other_is_parquet = _is_parquet(side), _is_parquet(other)
    types, kinds = {}, {}
    for name in {*side.columns, *other.columns} - set(side.declared_types):
        if name in stored and not side_is_parquet:
            types[name] = "text"
            if can_parse(stored[name]):
                kinds[name] = stored[name]
        elif name in stored:
            as_text = pa.types.is_nested(stored[name]) or stored[name] == pa.uuid()
            if as_text and not other_is_parquet:
                types[name] = "text"
        elif not all_json:
            numbers = any(not file.untyped and file.types.get(name) == "number" for file in files)
            types[name] = "number" if numbers else "text"
    return [functools.partial(comparable, kinds, empty_is_null)], types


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
