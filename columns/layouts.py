"""From whatever holds a column (Arrow, NumPy, pandas, Polars, an iterable) to a ``Batch``."""

import collections
import contextlib
import enum
import functools
import itertools
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from . import hashing, ticks, value_kinds, values
from ._tally import tally_words
from .arrays import (
    Bytes,
    Floats,
    Hashes,
    Integers,
    Lengths,
    Mask,
    binary_array,
    fixed_width,
    null_mask,
    string_buffers,
)
from .batch import Batch, Coded, Concatenation, Repeats, Selection, Tally, starts_of_runs
from .codes import code_range
from .nested import to_objects
from .row_loops import count_characters, encode_decimals, short_decimals, tag_strings
from .spelled import SpelledNumber
from .type_names import TYPE_CODES, type_of, type_of_tag
from .written_times import readings_in, readings_of

BATCH_ROWS = 1 << 18
"""Longer inputs are cut to this many rows, so that their hashes stay in the cache."""
TABLE_ROWS = 2 * BATCH_ROWS
"""Tables may be longer, as each passes through a millisecond or two of Python."""

_DOUBLE, _WORD, _CODE = pa.float64(), pa.int64(), pa.int32()
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def batches(column: Any) -> Iterator[Batch]:
    """A column of any length, in batches of bounded size."""
    column = read_stream(column)
    if isinstance(column, Batch):
        yield column
    elif is_array(column):
        column = arrow_or_objects(column)
        for start in range(0, len(column), BATCH_ROWS):
            yield as_batch(column[start : start + BATCH_ROWS])
    else:
        remaining = iterate(column)
        while objects := list(itertools.islice(remaining, BATCH_ROWS)):
            yield Objects(objects)


def as_batch(column: Any) -> Batch:
    """A whole column as one batch."""
    if isinstance(column, Batch):
        return column
    column = read_stream(column)
    if not is_array(column):
        return Objects(list(iterate(column)))
    column = arrow_or_objects(column)
    if isinstance(column, pa.ChunkedArray):
        return concatenate([_from_arrow(chunk) for chunk in column.chunks])
    return _from_arrow(column) if isinstance(column, pa.Array) else Objects(list(column))


def as_array(column: Any) -> Any:
    """A column as one Arrow array where that loses nothing, and otherwise as a NumPy array."""
    column = arrow_or_objects(column)
    if isinstance(column, pa.ChunkedArray):
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column


def concatenate(parts: list[Batch]) -> Batch:
    return parts[0] if len(parts) == 1 else Concatenation(parts or [Nulls(0)])


class _Shape(enum.Enum):
    VALUE = enum.auto()
    ARRAY = enum.auto()
    TABLE = enum.auto()
    STREAM = enum.auto()


_ARRAY, _TABLE, _STREAM = _Shape.ARRAY, _Shape.TABLE, _Shape.STREAM


@functools.lru_cache(maxsize=256)
def _shape(kind: type) -> _Shape:
    arrays: list[type] = [pa.Array, pa.ChunkedArray, np.ndarray]
    tables: list[type] = [pa.RecordBatch, pa.Table]
    if pandas := sys.modules.get("pandas"):
        arrays += [pandas.Series, pandas.Index, pandas.api.extensions.ExtensionArray]
        tables.append(pandas.DataFrame)
    if polars := sys.modules.get("polars"):
        arrays.append(polars.Series)
        tables.append(polars.DataFrame)
    if issubclass(kind, tuple(arrays)):
        return _ARRAY
    if issubclass(kind, tuple(tables)):
        return _TABLE
    return _STREAM if hasattr(kind, "__arrow_c_stream__") else _Shape.VALUE


def is_array(value: Any) -> bool:
    kind: type = type(value)
    return _shape(kind) is _ARRAY


def is_table(value: Any) -> bool:
    """True of streams too, whose type cannot be seen without using them up."""
    kind: type = type(value)
    return _shape(kind) in (_TABLE, _STREAM)


def is_stream_type(kind: Any) -> bool:
    """Whether a class offers its rows only through ``__arrow_c_stream__``, and perhaps once."""
    return isinstance(kind, type) and _shape(kind) is _STREAM


def is_polars(value: Any) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, (polars.DataFrame, polars.Series))


def read_stream(value: Any) -> Any:
    """A stream as an Arrow table, or as an array if it has no columns; anything else as it is."""
    if not is_stream_type(type(value)):
        return value
    chunks = pa.chunked_array(value)
    if not pa.types.is_struct(chunks.type):
        return chunks
    return pa.Table.from_arrays(chunks.flatten(), schema=pa.schema(list(chunks.type)))


class Nulls(Batch):
    __slots__ = ()
    all_numbers = no_numbers = True

    def _hash(self) -> Hashes:
        return np.zeros(self.size, np.uint64)

    def encode(self, rows: Integers) -> list[bytes]:
        return [values.encode(None)] * len(rows)


class Objects(Batch):
    """Python objects of any types."""

    __slots__ = ("objects",)

    def __init__(self, objects: list[Any]) -> None:
        super().__init__(len(objects))
        self.objects = objects

    def has_long_decimals(self) -> bool:
        return self._once("decimals", lambda: Decimal in set(map(type, self.objects)))

    def _hash(self) -> Hashes:
        return hashing.hash_objects(self.objects)

    def _find_kinds(self) -> int:
        return value_kinds.of_objects(self.objects)

    def _find_each_kind(self) -> Bytes:
        return value_kinds.of_each_object(self.objects)

    def _to_numbers(self) -> Floats:
        numbers = (None if type(item) is str else values.as_number(item) for item in self.objects)
        return np.array([math.nan if n is None else values.as_double(n) for n in numbers], float)

    def _to_ticks(self) -> dict[int, Floats]:
        found: dict[int, Floats] = collections.defaultdict(lambda: np.full(self.size, math.nan))
        for row, item in enumerate(self.objects):
            if isinstance(item, str):
                for reading, micros in readings_of(item):
                    found[reading][row] = micros
            elif type(item) not in (int, float) and (tick := ticks.tick_of(item)):
                found[tick[0]][row] = tick[1]
        return dict(found)

    def _measure(self) -> Lengths | None:
        lengths = np.full(self.size, -1, np.int32)
        for kind, spelled in (("text", str), ("binary", bytes)):
            rows = np.flatnonzero(self.each_type == TYPE_CODES[kind])
            lengths[rows] = [len(spelled(self.objects[row])) for row in rows.tolist()]
        return lengths

    def _find_each_type(self) -> Bytes:
        pairs = zip(self.objects, self.hashes.tolist(), strict=True)
        return np.array([hash and TYPE_CODES[type_of(item)] for item, hash in pairs], np.uint8)

    def encode(self, rows: Integers) -> list[bytes]:
        return [hashing.encode_value(self.objects[row]) for row in rows.tolist()]


class _Tagged(Batch):
    """Values whose encodings all have one tag, with a mask of the null rows if there are any."""

    __slots__ = ("_nulls", "_tag")
    _nulls: Mask | None
    _tag: int

    @property
    def only_type(self) -> str:
        return type_of_tag(self._tag)

    def count_values(self) -> int:
        return self.size - (0 if self._nulls is None else int(np.count_nonzero(self._nulls)))

    def _only_kind(self) -> int:
        return value_kinds.kind_of_tag(self._tag)

    def _has_values(self) -> bool:
        return self.count_values() > 0


class _Words(_Tagged):
    """Integers, booleans, dates and times: 64-bit words under one tag."""

    __slots__ = ("_words", "all_numbers", "no_numbers")

    def __init__(self, tag: int, words: NDArray[Any], nulls: Mask | None) -> None:
        super().__init__(len(words))
        self._tag, self._words, self._nulls = tag, words.astype(np.int64, copy=False), nulls
        self.all_numbers = tag in (values.INT, values.UINT)
        self.no_numbers = not self.all_numbers

    def _hash(self) -> Hashes:
        return _blank(hashing.hash_words(self._words, self._tag), self._nulls, 0)

    def tally(self) -> Tally | None:
        return self._tally_by(self._words, self._nulls)

    def repeats(self) -> Repeats | None:
        words, nulls = self._words, self._nulls
        if (starts := starts_of_runs(words, nulls)) is not None:
            return Repeats(self.take(starts), np.diff(starts, append=self.size))
        if nulls is not None:
            words = np.where(nulls, words[nulls.argmin()], words)
        if coded := code_range(words):
            entries, codes = coded
        elif few := tally_words(words, None, codes := np.empty(self.size, np.int32)):
            entries = words[few[0]]
        else:
            return None
        if nulls is None:
            return Repeats(_Words(self._tag, entries, None), codes=codes)
        np.putmask(codes, nulls, len(entries))
        last = np.arange(len(entries) + 1) == len(entries)
        return Repeats(_Words(self._tag, np.append(entries, 0), last), codes=codes)

    def take(self, rows: Integers) -> Batch:
        return _Words(
            self._tag, self._words[rows], None if self._nulls is None else self._nulls[rows]
        )

    def _to_numbers(self) -> Floats:
        if self.no_numbers:
            return super()._to_numbers()
        words = self._words.view(np.uint64) if self._tag == values.UINT else self._words
        return _blank(words.astype(np.float64), self._nulls, math.nan)

    def _to_ticks(self) -> dict[int, Floats]:
        if not ticks.is_unit(self._tag):
            return {}
        return {
            self._tag: _blank(ticks.ticks_of_words(self._tag, self._words), self._nulls, math.nan)
        }

    def encode(self, rows: Integers) -> list[bytes]:
        return hashing.encode_words(self._words[rows], self._tag)

    def encodings(self, rows: Integers) -> pa.Array:
        return _with_nulls(tagged_words(self._tag, self._words[rows]), self._nulls, rows)


class _Floats(Batch):
    """Doubles. If they stand for short decimals, ``scale`` is their digits after the point."""

    __slots__ = ("_scale",)
    all_numbers = True

    def __init__(self, numbers: Floats, scale: int | None = None) -> None:
        super().__init__(len(numbers))
        self._numbers, self._scale = numbers, scale

    def _hash(self) -> Hashes:
        return hashing.hash_floats(self.numbers)

    @property
    def only_type(self) -> str:
        return "float" if self._scale is None else "decimal"

    def tally(self) -> Tally | None:
        return self._tally_by(self.numbers.view(np.int64), None)

    def take(self, rows: Integers) -> Batch:
        return _Floats(self.numbers[rows], self._scale)

    def _find_kinds(self) -> int:
        return value_kinds.of_floats(self.numbers)

    def _find_each_kind(self) -> Bytes:
        return value_kinds.of_each_float(self.numbers)

    def encode(self, rows: Integers) -> list[bytes]:
        if self._scale is not None:
            return encode_decimals(self.numbers[rows], self._scale, values.INT, values.DECIMAL)
        return list(map(hashing.encode_value, self.numbers[rows].tolist()))

    def encodings(self, rows: Integers) -> pa.Array:
        numbers = self.numbers[rows]
        whole = np.isfinite(numbers) & (numbers == np.floor(numbers))
        if self._scale is not None or (np.abs(numbers[whole]) >= 2**63).any():
            return super().encodings(rows)
        words = np.where(
            whole, np.where(whole, numbers, 0).astype(np.int64), numbers.view(np.int64)
        )
        tagged = tagged_words(np.where(whole, values.INT, values.FLOAT), words)
        return _with_nulls(tagged, np.isnan(numbers), slice(None))


class _Strings(_Tagged):
    __slots__ = ("_buffers",)
    no_numbers = True

    def __init__(self, tag: int, array: pa.Array) -> None:
        super().__init__(len(array))
        self._tag, self._buffers, self._nulls = tag, string_buffers(array), null_mask(array)

    def _hash(self) -> Hashes:
        return _blank(hashing.hash_strings(*self._buffers), self._nulls, 0)

    def _measure(self) -> Lengths:
        return _blank(count_characters(*self._buffers, self._tag == values.TEXT), self._nulls, -1)

    def _to_ticks(self) -> dict[int, Floats]:
        return readings_in(*self._buffers, self._nulls) if self._tag == values.TEXT else {}

    def encode(self, rows: Integers) -> list[bytes]:
        return hashing.encode_strings(*self._buffers, self._tag, rows)

    def encodings(self, rows: Integers) -> pa.Array:
        tagged = binary_array(*tag_strings(*self._buffers, self._tag, rows))
        return _with_nulls(tagged, self._nulls, rows)


class _SpelledNumbers(_Strings):
    """Text that stands for numbers, in a union, and so never null."""

    __slots__ = ()
    all_numbers, no_numbers = True, False

    def __init__(self, array: pa.ExtensionArray) -> None:
        text, numbers = array.storage.flatten()
        super().__init__(values.TEXT, text)
        self._numbers = numbers.to_numpy(zero_copy_only=False)

    @property
    def only_type(self) -> str:
        return "float" if (self.numbers % 1).any() else "integer"

    def _measure(self) -> Lengths:
        return np.full(self.size, -1, np.int32)

    def _to_ticks(self) -> dict[int, Floats]:
        return {}


def tagged_words(tags: Any, words: Integers) -> pa.Array:
    tagged = np.empty(len(words), [("tag", "u1"), ("word", "<i8")])
    tagged["tag"], tagged["word"] = tags, words
    return binary_array(np.arange(len(words) + 1) * tagged.itemsize, tagged.view(np.uint8))


def _with_nulls(encodings: pa.Array, nulls: Mask | None, rows: Integers | slice) -> pa.Array:
    if nulls is None or not nulls[rows].any():
        return encodings
    return pc.if_else(nulls[rows], pa.scalar(values.encode(None), encodings.type), encodings)


def _blank(array: NDArray[Any], nulls: Mask | None, blank: float) -> NDArray[Any]:
    if nulls is not None:
        np.putmask(array, nulls, blank)
    return array


def iterate(column: Any) -> Iterator[Any]:
    if is_table(column):
        raise TypeError('expected one column, not a table; pass table["name"]')
    if isinstance(column, (str, bytes, bytearray, dict)) or not hasattr(column, "__iter__"):
        raise TypeError(
            f"expected a batch of values, not one {type(column).__name__}; use add() for one value"
        )
    return iter(column)


def arrow_or_objects(column: Any) -> Any:
    """An Arrow array where that loses nothing, and otherwise a NumPy array of objects."""
    if isinstance(column, (pa.Array, pa.ChunkedArray)):
        return column
    if is_polars(column):
        return pa.chunked_array(column)
    if not isinstance(column, np.ndarray):  # pandas
        return np.asarray(column) if column.dtype == object else pa.array(column, from_pandas=True)
    if column.ndim != 1:
        raise TypeError(f"expected a 1-dimensional array, not one of shape {column.shape}")
    kind = column.dtype.kind
    if kind in "mM":
        exact = np.datetime_data(column.dtype) in [(unit, 1) for unit in _NANOSECONDS]
        return pa.array(column, from_pandas=True) if exact else column
    if kind in "biuf" and column.dtype.itemsize <= 8:
        return pa.array(column.astype(column.dtype.newbyteorder("="), copy=False))
    return np.ma.filled(column.astype(object), None) if kind != "O" else column


def _from_arrow(array: pa.Array) -> Batch:
    kind, types = array.type, pa.types
    if types.is_string(kind) or types.is_large_string(kind):
        return _Strings(values.TEXT, array)
    if types.is_binary(kind) or types.is_large_binary(kind):
        return _Strings(values.BYTES, array)
    if types.is_string_view(kind):
        return _from_arrow(array.cast(pa.large_string()))
    if types.is_binary_view(kind) or types.is_fixed_size_binary(kind):
        return _from_arrow(array.cast(pa.large_binary()))
    if types.is_floating(kind):
        return _Floats(_cast(array, _DOUBLE).to_numpy(zero_copy_only=False))
    if types.is_uint64(kind):
        words = fixed_width(array, np.int64)
        return _either(words < 0, (values.UINT, words), (values.INT, words), null_mask(array))
    if types.is_integer(kind):
        return _Words(values.INT, fixed_width(_cast(array, _WORD), np.int64), null_mask(array))
    if types.is_boolean(kind):
        return _Words(values.BOOL, fixed_width(array.cast(pa.int8()), np.int8), null_mask(array))
    if types.is_temporal(kind) and not types.is_interval(kind):
        return _from_times(array)
    if types.is_decimal128(kind):
        return _from_decimals(array)
    if types.is_dictionary(kind):
        return _from_dictionary(array)
    if types.is_union(kind) and len(array):
        return _from_union(array)
    if isinstance(kind, SpelledNumber):
        return _SpelledNumbers(array)
    if types.is_null(kind):
        return Nulls(len(array))
    return Objects(to_objects(array))


def _cast(array: pa.Array, kind: pa.DataType) -> pa.Array:
    """Arrow takes microseconds, and releases the GIL, even to find that there is nothing to do."""
    return array if array.type.id == kind.id else array.cast(kind)


def _either(
    rare_rows: Mask, rare: tuple[int, Integers], usual: tuple[int, Integers], nulls: Mask | None
) -> Batch:
    """Words that take one of two ``(tag, words)`` forms, row by row."""
    if not rare_rows.any():
        return _Words(*usual, nulls)
    both = Concatenation([_Words(*usual, nulls), _Words(*rare, nulls)])
    return Selection(both, np.arange(len(rare_rows)) + rare_rows * len(rare_rows))


def _from_times(array: pa.Array) -> Batch:
    kind, nulls = array.type, null_mask(array)
    words = fixed_width(array, np.int32 if kind.bit_width == 32 else np.int64)
    words = words.astype(np.int64, copy=False)
    if pa.types.is_date(kind):
        return _Words(values.DATE, words if kind.bit_width == 32 else words // 86_400_000, nulls)
    if pa.types.is_time(kind):
        return _Words(values.TIME, words * _NANOSECONDS[kind.unit], nulls)
    if pa.types.is_duration(kind):
        tag = values.DURATION
    else:
        tag = values.INSTANT if kind.tz else values.DATETIME
    if kind.unit == "us":
        return _Words(tag, words, nulls)
    if kind.unit != "ns":
        return _Words(tag, words * (_NANOSECONDS[kind.unit] // 1000), nulls)
    microseconds = words // 1000
    return _either(
        microseconds * 1000 != words, (tag + values.NANOS, words), (tag, microseconds), nulls
    )


def _from_decimals(array: pa.Array) -> Batch:
    # Up to 15 digits, a decimal prints as its nearest double does, and one division finds that.
    halves = fixed_width(array, np.dtype([("low", np.int64), ("high", np.int64)])).view(np.int64)
    nulls, scale = null_mask(array), array.type.scale
    flags = None if nulls is None else nulls.view(np.uint8)
    numbers = short_decimals(halves, flags, 10.0**scale) if 0 <= scale <= 22 else None
    if numbers is not None:
        return _Floats(numbers, scale)
    # Spark and BigQuery store amounts with 18 or 9 places, most of which are zeros.
    largest = max(
        (end.copy_abs() for end in pc.min_max(array).as_py().values() if end), default=None
    )
    fewer = min(14 - largest.adjusted(), 22) if largest else 0
    if 0 <= fewer < scale:
        with contextlib.suppress(pa.ArrowInvalid):  # which says that a digit would be lost
            return _from_decimals(array.cast(pa.decimal128(38, fewer)))
    return Objects(array.to_pylist())


def _from_dictionary(array: pa.DictionaryArray) -> Batch:
    dictionary = array.dictionary
    if len(dictionary) > 2 * len(array) and not pa.types.is_string_view(dictionary.type):
        return _from_arrow(array.dictionary_decode())
    entries, indices = _from_arrow(dictionary), _cast(array.indices, _CODE)
    if indices.null_count:
        entries, indices = Concatenation([entries, Nulls(1)]), indices.fill_null(len(dictionary))
    return Coded(entries, fixed_width(indices, np.int32))


def _from_union(array: pa.UnionArray) -> Batch:
    children = Concatenation([_from_arrow(array.field(n)) for n in range(array.type.num_fields)])
    start_of_code = np.zeros(128, np.int64)
    start_of_code[array.type.type_codes] = children.starts[:-1]
    if array.type.mode == "sparse":
        within: NDArray[Any] = np.arange(len(array))
    else:
        within = np.frombuffer(array.buffers()[2], np.int32, len(array), 4 * array.offset)
    return Selection(children, start_of_code[fixed_width(array, np.int8)] + within)
