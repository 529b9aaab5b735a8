"""All of a job's files as one table: its columns, their types, and its division into work."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence

import pyarrow as pa

from ...sketches.core.errors import suggestion
from ...sketches.core.layouts import as_batch
from ..errors import InputError
from ..output.text import warn
from . import column_types, date_text
from .dialect import loosely
from .faults import Log
from .partitions import add_partitions
from .reading import Prepare, Reading, single_array
from .table_file import RECORD, Hints, Range, TableFile

__all__ = ["Dataset", "Prepare", "Reading", "single_array"]

_SMALLEST_SPLIT, _LARGEST_SPLIT = 4 << 20, 64 << 20
_SERIAL_DATES = 29_221, 54_789  # 1980 to 2050, in days since 1900


class Dataset:
    def __init__(
        self, files: Sequence[TableFile], declared: Sequence[tuple[str, str]], hints: Hints
    ) -> None:
        self.files, self._hints = files, hints
        _spell_alike(files)
        self._settled = add_partitions(files, hints.nulls)
        names = (name for file in files for name in (*file.columns, *file.partitions))
        self.columns = list(dict.fromkeys(names))
        self.open_ended = any(file.open_ended for file in files)
        self._declared = {self.resolve(name): kind for name, kind in declared}
        # A file with types of its own speaks first; then the first head that shows a value.
        for file in sorted(files, key=lambda file: file.untyped):
            self._settled = file.types | self._settled

    @property
    def name(self) -> str:
        return self.files[0].source.name + (" or the other inputs" if len(self.files) > 1 else "")

    @property
    def nulls(self) -> tuple[str, ...]:
        """What means null in its text."""
        return self._hints.nulls

    @property
    def size(self) -> int | None:
        sizes = [file.source.size for file in self.files]
        return None if None in sizes else sum(size or 0 for size in sizes)

    def type_of(self, column: str) -> str | None:
        return self._declared.get(column) or self._settled.get(column)

    def resolve(self, column: str) -> str:
        """The column that the user gave by its position, or by its name in any letter case."""
        if column in self.columns or not self.columns:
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
            return column
        raise InputError(
            f'column "{column}" is not in {self.name}; {suggestion(column, self.columns)}'
        )

    def lacking(self, columns: Sequence[str]) -> Iterator[tuple[str, list[TableFile]]]:
        """Each of these columns that some files do not have, and those files."""
        closed = [file for file in self.files if file.columns and not file.open_ended]
        for column in (column for column in columns if column != RECORD):
            if files := [f for f in closed if column not in (*f.columns, *f.partitions)]:
                yield column, files

    def reading(
        self, columns: Sequence[str] | None, steps: Sequence[Prepare], types: dict[str, str] | None
    ) -> Reading:
        """Refuses a column whose numbers or dates read two ways."""
        wanted = None if columns is None else list(dict.fromkeys(columns))
        declared = self._declared | (types or {})
        for file in self.files:
            for column, value in file.ambiguous.items():
                if column in (wanted or self.columns) and declared.get(column) != "text":
                    raise InputError(
                        f'{file.source.name}: the comma of {value} in column "{column}" may mark '
                        "decimals or thousands; pass --decimal comma or --decimal point"
                    )
        day_first = {
            name: self._day_first(name) for name, kind in declared.items() if kind == "time"
        }
        for name in day_first:
            self._warn_of_serial_dates(name)
        return Reading(wanted, self._settled, declared, self._hints.nulls, day_first, steps)

    def splits(self, size: int | None, workers: int) -> list[tuple[TableFile, Range]]:
        """Pieces of work, in row order. A ``size`` of 0 leaves each file whole."""
        total = sum(file.source.size or 0 for file in self.files)
        if size is None:
            # The local runner deals pieces out in turn, so each worker should get as many.
            rounds = max(32, math.ceil(total / workers / _LARGEST_SPLIT))
            size = max(math.ceil(total / workers / rounds), _SMALLEST_SPLIT)
        return [(file, piece) for file in self.files for piece in file.split(size or 2**62)]

    def _warn_of_serial_dates(self, column: str) -> None:
        numeric = (file for file in self.files if file.types.get(column) == "number")
        heads = (
            (file, head) for file in numeric if (head := file.head_table([column])) is not None
        )
        for file, table in itertools.islice(heads, 1):
            head = column_types.to_text(single_array(table[column]))
            _, least, most = as_batch(column_types.to_numbers(head, (), file.decimal)).span
            if _SERIAL_DATES[0] <= least <= most <= _SERIAL_DATES[1]:
                warn(
                    f'column "{column}" is read as seconds since 1970; if it holds a '
                    "spreadsheet's serial dates, save them as text"
                )

    def _day_first(self, column: str) -> bool | None:
        """Reads on, while all the dates read both ways, until one does not."""
        if self._hints.day_first is not None or self._settled.get(column) == "number":
            return self._hints.day_first
        doubt = None
        for file in (file for file in self.files if column in file.columns):
            for table in _look_through(file, column):
                array = single_array(table[column])
                if pa.types.is_temporal(array.type):
                    break
                day_first, either_way = date_text.day_order(column_types.to_text(array))
                if day_first is not None:
                    return day_first
                doubt = doubt or (either_way and f"{file.source.name}: {either_way}")
                if not (doubt or date_text.has_slashes(column_types.to_text(array))):
                    break
        if doubt:
            raise InputError(
                f'{doubt} in column "{column}" reads two ways; {date_text.DAY_ORDER_FLAGS}'
            )
        return None


def _look_through(file: TableFile, column: str) -> Iterator[pa.Table]:
    """A file's head, and then, unless it is a pipe, all of it. Bad rows are left to the job."""
    if (head := file.head_table([column])) is not None:
        yield head
    for chunk in () if file.source.size is None else file.read((0, None), [column], Log()):
        with contextlib.suppress(InputError):
            yield chunk.load()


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
