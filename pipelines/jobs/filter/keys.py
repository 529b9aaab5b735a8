"""The keys of `filter`: which columns the flags name, and whether their first row is a header."""

import dataclasses
from typing import Any

import pyarrow as pa

from ....columns.layouts import as_batch
from ....columns.numerals import Style, with_numerals_read
from ....columns.wording import loosely
from ....sources import Dataset, InputError
from ....sources.aligning import keys as aligning
from ....sources.datasets.dataset import dataset_of
from ....sources.storage.streams import Source
from ...commands.filter import Filter
from ...output.json_lines import Record
from ...running.driver import Driver
from ...running.query import Input
from ...running.reading_flags import Opened


def open_keys(options: Filter, driver: Driver, sources: list[Source]) -> Dataset:
    """The keys have a format of their own, whatever the flags say of the input's."""
    own: Record = {"format": options.keys_format, "header": options.keys_header}
    own |= {"delimiter": None, "skip_rows": None} | ({"types": {}} if options.inputs else {})
    reading = dataclasses.replace(driver.sides.options_for(sources, "keys"), **own)
    keys = dataset_of(sources, reading, options.keys_column or options.column)
    driver.sides.opened.append(Opened(keys.files, withheld=tuple(own)))
    return keys


def key_types(options: Filter, driver: Driver, keys: Dataset) -> dict[str, str]:
    """Returns the keys' columns, each with the type that it and the input's are read as."""
    if options.inputs:
        ours = input_columns(options, driver.input, named_key_columns(options, keys))
        columns = _key_columns(options, keys, ours)
        types = aligning.key_types(driver.input.dataset, ours, keys, columns)
    else:
        named = options.keys_column or options.column
        if not named and len(keys.columns) > 1:
            raise InputError(f"say which column of {keys.name} has the keys, with --keys-column")
        columns = [keys.resolve(name) for name in named] or keys.columns or ["line"]
        types = aligning.types_alone(keys, columns)
    return dict(zip(columns, types, strict=True))


def input_columns(options: Filter, table: Input, key_columns: list[str]) -> list[str]:
    available = table.dataset.columns
    if options.column or len(available) == 1:
        return table.resolve(options.column) or available
    if not available or (key_columns and set(key_columns) <= set(available)):
        return key_columns or ["line"]
    raise InputError(f"say which column of {table.dataset.name} to look up, with --column")


def named_key_columns(options: Filter, keys: Dataset) -> list[str]:
    return [keys.resolve(name) for name in options.keys_column] or keys.columns


def guessed_headers(options: Filter, keys: Dataset, types: dict[str, str]) -> list[tuple[str, ...]]:
    """Returns the keys' header, if it was only guessed to be one and so may be the first key."""
    named = set(map(loosely, [*options.keys_column, *options.column]))
    for name, kind in types.items():
        unlike_its_keys = kind in ("time", "boolean") or keys.type_of(name) == "number"
        if options.keys_header is not None or loosely(name) in named or unlike_its_keys:
            return []
    headed = (file for file in keys.files if file.format in ("csv", "excel"))
    return [tuple(types)] if any(file.layout.get("header_row") for file in headed) else []


def as_key(header: tuple[str, ...], types: list[str]) -> Any:
    values = as_batch(with_numerals_read(pa.array(header), Style()))
    parts = [header[n] if kind == "text" else values.value(n) for n, kind in enumerate(types)]
    return tuple(parts) if parts[1:] else parts[0]


def _key_columns(options: Filter, keys: Dataset, columns: list[str]) -> list[str]:
    if options.keys_column:
        chosen = list(dict.fromkeys(map(keys.resolve, options.keys_column)))
        if len(chosen) != len(columns):
            raise InputError(
                "--keys-column and --column must name the same number of columns, "
                f"not {len(chosen)} and {len(columns)}"
            )
        return chosen
    if not keys.columns or set(columns) <= set(keys.columns):
        return columns
    if len(keys.columns) != len(columns):
        hint = "" if columns[1:] else ", or that each line is a key, with --keys-format lines"
        raise InputError(f"say which column of {keys.name} has the keys, with --keys-column{hint}")
    return keys.columns
