"""Some inputs as one table, whose columns and types are inferred from the head of each file."""

import atexit
import contextlib
import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa

from ..sketches.core.errors import suggestion
from .errors import InputError, warn
from .formats.detection import open_table
from .formats.table_file import RECORD, TableFile
from .inputs.finding import Paths, as_paths, find_sources
from .inputs.partitions import add_partitions
from .options import ReadOptions
from .storage.streams import Source, is_topic, is_url
from .text.dialect import loosely
from .text.times import RECORD_TIME

_OPENED_AT_ONCE, _MOST_WARNINGS = 32, 3


class Dataset:
    """What ``open_dataset`` gives, and ``ReadTables`` takes in place of the inputs' names.

    Attributes:
        columns: the names in the heads of the files, and those of their partitions.
        open_ended: whether rows may have further columns, as in JSON.
        name: what messages call it.
        size: its bytes as stored; None if it has a pipe or a topic.
    """

    def __init__(self, files: Sequence[TableFile], options: ReadOptions) -> None:
        self.files, self.options = files, options
        self.name = files[0].source.name + (" or the other inputs" if len(files) > 1 else "")
        sizes = [file.source.size for file in files]
        self.size = None if None in sizes else sum(filter(None, sizes))
        _spell_alike(files)
        self.inferred_types = add_partitions(files, options.nulls)
        names = (name for file in files for name in (*file.columns, *file.partitions))
        self.columns = list(dict.fromkeys(names))
        self._known = {RECORD, RECORD_TIME, *self.columns}
        self.open_ended = any(file.open_ended for file in files)
        self.declared_types = {self.resolve(name): kind for name, kind in options.types.items()}
        # A file with types of its own decides; then the first head that shows a value.
        for file in sorted(files, key=lambda file: file.untyped):
            self.inferred_types = file.types | self.inferred_types

    def type_of(self, column: str) -> str | None:
        """A column's type, which is "number", "text" or "time"; None if no head has a value."""
        return self.declared_types.get(column) or self.inferred_types.get(column)

    def stored_type(self, column: str) -> pa.DataType | None:
        """A column's Arrow type in the first file that stores one, as Parquet does."""
        return next((f.stored_types[column] for f in self.files if column in f.stored_types), None)

    def add_record_times(self) -> str | None:
        """If every input is a topic, adds a column of their records' timestamps, and names it."""
        if not all(is_topic(file.source.path) for file in self.files):
            return None
        for file in self.files:
            file.stamped = True
        return RECORD_TIME

    def resolve(self, column: str) -> str:
        """The column that the user gave by its position, or by its name in any letter case."""
        if column in self._known or not self.columns:
            return column
        alike = [name for name in self.columns if loosely(name) == loosely(column)]
        if len(alike) == 1:
            return alike[0]
        if column.isascii() and column.isdigit():
            if not 1 <= int(column) <= len(self.columns):
                raise InputError(
                    f"there is no column {column} in {self.name}: "
                    f"positions go from 1 to {len(self.columns)}"
                )
            return self.columns[int(column) - 1]
        if any(file.may_have(column) for file in self.files):
            self._known.add(column)
            return column
        raise InputError(
            f'column "{column}" is not in {self.name}; {suggestion(column, self.columns)}'
        )


def open_dataset(inputs: Paths, options: ReadOptions | None = None) -> Dataset:
    """Reads the heads of some inputs, for a job that depends on which columns they have.

    Args:
        inputs: files, folders, globs or URLs. A pipe is copied to a file that lasts until exit.
        options: how to read the files.
    """
    atexit.register((copies := contextlib.ExitStack()).close)
    return dataset_of(find_sources(as_paths(inputs), copies), options or ReadOptions())


def dataset_of(sources: list[Source], options: ReadOptions, named: Sequence[str] = ()) -> Dataset:
    """``named`` are columns that the user has named, which help to find a header."""
    opening = functools.partial(open_table, options=options, named_columns=named)
    if len(sources) > 1 and all(is_url(source.path) for source in sources):
        with ThreadPoolExecutor(_OPENED_AT_ONCE) as threads:  # a bucket is slow to answer
            files = list(threads.map(opening, sources))
    else:
        files = list(map(opening, sources))
    messages = [f"{file.source.name}: {warning}" for file in files for warning in file.warnings]
    for message in messages[:_MOST_WARNINGS]:
        warn(message)
    return Dataset(files, options)


def _spell_alike(files: Sequence[TableFile]) -> None:
    """Gives a column that several headers spell differently its first spelling."""
    first: dict[str, str] = {}
    for file in sorted(files, key=lambda file: file.format == "csv"):
        keys = list(map(loosely, file.columns))
        if len(set(keys)) == len(keys):
            names = [
                first.setdefault(key, name) for key, name in zip(keys, file.columns, strict=True)
            ]
            if file.format == "csv":
                file.rename(dict(zip(file.columns, names, strict=True)))
