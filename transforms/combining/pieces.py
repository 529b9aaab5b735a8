"""Rows on their way to their groups."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...columns import values
from ...columns.arrays import Hashes, Integers
from ...columns.batch import Batch, Hashed, Repeats, Selection, Tuples
from ...columns.codes import count_codes
from ...columns.frame import AS_NUMBERS, HAS_NUMBERS, Columns, Frame, Part
from ...columns.hashing import hash_objects
from ...columns.layouts import as_array
from ...columns.paths import require_column
from ...columns.row_reader import size_of_objects
from ...columns.scattering import plain_type
from ...columns.tables import take_rows
from .projection import Projection

_MOST_DECODED_BYTES = 32 << 20
_ROWS_A_COMBINATION = 4
_WORDS = pa.float64(), pa.int64()


class Encoded(Batch):
    """Keys that are known by their canonical encodings."""

    __slots__ = ("_array",)

    def __init__(self, array: pa.Array) -> None:
        super().__init__(len(array))
        self._array = array

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoded, (self._array,)

    def _hash(self) -> Hashes:
        return hash_objects(list(map(values.decode, self._array.to_pylist())))

    def encode(self, rows: Integers) -> list[bytes]:
        return self.encodings(rows).to_pylist()

    def encodings(self, rows: Integers) -> pa.Array:
        return self._array.take(rows)


@dataclasses.dataclass
class Piece:
    """Some rows, and their keys as entries. An entry stands for a row, a run or a code."""

    hashes: Hashes
    """Of each entry. A key of one column has the hash of its value."""
    keys: list[Batch]
    """For each column of the key, each entry's value."""
    sizes: Integers | None
    """How many rows each entry has; None if each has one."""
    columns: Part
    layout: tuple[str, ...] | None = None
    """As ``Gatherer.layout``. Only pieces of one layout may be read as one frame."""
    codes: NDArray[np.int32] | None = None
    """Each row's entry; None if the rows of each lie together, as they do once they are sent."""

    @classmethod
    def of(
        cls,
        part: Part,
        by: Columns,
        names: Iterable[str] | None,
        projection: Projection,
        keeps_kinds: bool,
        layout: tuple[str, ...] | None = None,
    ) -> "Piece":
        """Returns a part's keys, and the named columns or all. A stored sketch needs the kinds."""
        frame = Frame([part])
        keys = [frame.column(name) for name in ([by] if isinstance(by, str) else by)]
        twins = [name for name in part if name.startswith(AS_NUMBERS)]
        columns: Part = {}
        for name in part if names is None else [*names, *twins]:
            if (projection.only_hashes or name in projection.hashed) and name != HAS_NUMBERS:
                batch = frame.column(name)
                columns[name] = Hashed(batch.hashes, batch.each_kind if keeps_kinds else None)
            else:
                columns[name] = as_array(require_column(part, name))
        keys, sizes, codes = _entries(keys) or (keys, None, None)
        hashes = (keys[0] if len(keys) == 1 else Tuples(keys)).hashes
        return cls(hashes, keys, sizes, columns, layout, codes)

    def schema(self) -> tuple[Any, ...]:
        """Pieces of one schema can have their columns joined."""
        return self.layout, *((name, _type_of(each)) for name, each in self.columns.items())

    def select(self, kept: Any) -> "Piece":
        """Returns the runs that a mask keeps, of a piece that was sent."""
        sizes = cast(Integers, self.sizes)
        runs, rows = np.flatnonzero(kept), np.flatnonzero(np.repeat(kept, sizes))
        keys: list[Batch] = [Encoded(key.encodings(runs)) for key in self.keys]
        columns = {name: take_rows(column, rows) for name, column in self.columns.items()}
        return Piece(self.hashes[runs], keys, sizes[runs], columns, self.layout)


def _entries(keys: list[Batch]) -> tuple[list[Batch], Any, NDArray[np.int32] | None] | None:
    """Returns the keys as a ``Piece``'s entries, sizes and codes, if those are much fewer."""
    found = cast(list[Repeats], list(itertools.takewhile(bool, (key.repeats() for key in keys))))
    if len(found) == len(keys) == 1:
        ((values, runs, codes),) = found
        return [values], runs if codes is None else count_codes(codes, values.size), codes
    shape = [one.values.size for one in found]
    if len(found) < len(keys) or _ROWS_A_COMBINATION * math.prod(shape) > keys[0].size:
        return None
    codes = np.zeros(keys[0].size, np.int32)
    for (_, runs, own), count in zip(found, shape, strict=True):
        codes *= count
        codes += np.arange(count, dtype=np.int32).repeat(cast(Any, runs)) if own is None else own
    places = np.indices(shape).reshape(len(shape), -1)
    entries: list[Batch] = [
        Selection(one.values, at) for one, at in zip(found, places, strict=True)
    ]
    return entries, count_codes(codes, math.prod(shape)), codes


def decodable_parts(part: Part) -> Iterator[Part]:
    """Yields a part in slices if its dictionaries stand for more bytes than a worker may hold."""
    coded = (
        each for each in part.values() if isinstance(getattr(each, "type", 0), pa.DictionaryType)
    )
    slices = sum(size_of(as_array(each)) for each in coded) // _MOST_DECODED_BYTES + 1
    if slices == 1:
        yield part
        return
    arrays, rows = {name: as_array(each) for name, each in part.items()}, Frame([part]).size
    for start in range(0, rows, step := math.ceil(rows / slices)):
        yield {name: array[start : start + step] for name, array in arrays.items()}


def _type_of(column: Any) -> str:
    if isinstance(column, pa.Array):
        return str(plain_type(column.type))
    return str(getattr(column, "dtype", "hashes"))


def size_of(column: Any) -> int:
    """About how many bytes it takes once it is decoded."""
    if isinstance(column, pa.DictionaryArray):
        return len(column) * (column.dictionary.nbytes // max(len(column.dictionary), 1) + 1)
    if getattr(column, "type", None) in _WORDS:
        return 8 * len(column)
    objects = isinstance(column, np.ndarray) and column.dtype == object
    return size_of_objects(column) if objects else column.nbytes


def part_of(column: Any, rows: slice) -> Any:
    """Returns some rows in a form that pickles without the others."""
    if isinstance(column, pa.Array):
        some = column[rows]
        if some.null_count or some.type not in _WORDS:
            return pa.concat_arrays([some])
        words = some.buffers()[1].slice(8 * some.offset, 8 * len(some))
        return pa.Array.from_buffers(some.type, len(some), [None, words], 0)
    return column.take(rows) if isinstance(column, Hashed) else column[rows]
