"""The values that a filter works on, and how one kind of value is read as another.

A value's meaning never depends on its neighbours. Text is read as a number or a time value by
value, so a reading is a list of arrays: each has some of the rows, and null in the others.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import kinds, numerals
from ..arrays import Mask
from ..number_fields import FRACTION, INTEGER, LONG_INTEGER, ZERO_PADDED
from ..numerals import NULL, SPELLED, Parsed, Style
from ..spelled import SpelledNumber
from ..spellings import FALSE_WORDS, TRUE_WORDS
from ..written_times import parse_times
from .tree import FilterError

TIME_HINT = "write a time as '2024-05-17' or '2024-05-17 09:30:00'"
_INFINITIES = {"-infinity": -(2**58), "infinity": 2**58}
"""PostgreSQL's, as microseconds beyond the years that a literal can have."""
_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())


class Notation(NamedTuple):
    """How a column writes its values.

    Attributes:
        untyped: whether its text may stand for numbers, as a CSV's does.
        style: how that text writes numbers.
        numeric: whether it is read as numbers, so that the style's nulls are null.
        day_first: whether 01/02/2024 is in February.
        number_times: reads its numbers as times, such as seconds since 1970.
    """

    untyped: bool = False
    style: Style = Style()
    numeric: bool = False
    day_first: bool | None = None
    number_times: Callable[[pa.Array], list[pa.Array]] | None = None


PLAIN_NOTATION = Notation()


class Operand:
    """An array of one plain type. That of a literal has one value, or those of a list."""

    def __init__(
        self,
        array: pa.Array,
        name: str,
        notation: Notation = PLAIN_NOTATION,
        *,
        literal: bool = False,
    ) -> None:
        self.array, self.name, self.notation, self.literal = array, name, notation, literal
        self.kind = kinds.kind_of(array.type)
        if self.kind == kinds.TEXT and notation.numeric:
            self.array = _without(array, self._parsed.kinds == NULL)

    def with_array(self, array: pa.Array) -> "Operand":
        """Returns what a function has made of this operand."""
        notation = self.notation._replace(numeric=False)
        return Operand(without_nan(array), self.name, notation, literal=self.literal)

    def numbers(self, *, padded: bool = True) -> list[pa.Array]:
        """``padded`` says whether 007 is the number 7."""
        if self.kind == kinds.NUMBER:
            return [self.array]
        if self.kind == kinds.BOOLEAN:
            return [self.array.cast(pa.int64())]
        self._require(kinds.TEXT, "a number")
        parsed = self._parsed
        if padded and ZERO_PADDED in parsed.kinds:
            bare = numerals.without_leading_zeros(parsed)
            parsed = numerals.parse(bare, self.notation.style)
        return list(_numbers_in(parsed))

    def times(self) -> list[pa.Array]:
        """Returns timestamps, with or without a zone. A date is its midnight."""
        if self.kind == kinds.DATE:
            return [self.array.cast(pa.timestamp("ms"))]
        if self.kind in kinds.MOMENTS:
            return [self.array]
        if self.kind == kinds.NUMBER and self.notation.number_times:
            return self.notation.number_times(self.array)
        if self.literal and self.kind != kinds.TEXT:
            raise FilterError(f"the filter has {self.name} where it needs a time; {TIME_HINT}")
        self._require(kinds.TEXT, "a time")
        return self._written_times

    def booleans(self) -> pa.Array:
        if self.kind == kinds.BOOLEAN:
            return self.array
        if self.kind == kinds.NUMBER:
            return pc.not_equal(self.array.cast(pa.float64(), safe=False), 0)
        self._require(kinds.TEXT, "true or false")
        words = pc.ascii_lower(pc.ascii_trim_whitespace(self.array))
        true, false = (pc.is_in(words, pa.array(each)) for each in (TRUE_WORDS, FALSE_WORDS))
        found = pc.if_else(pc.or_(true, false), true, None)
        if found.null_count == self.array.null_count:
            return found
        return pc.coalesce(found, *(self.with_array(each).booleans() for each in self.numbers()))

    def text(self) -> pa.Array:
        if self.kind == kinds.UUID:
            texts = [each and str(each) for each in self.array.to_pylist()]
            return pa.array(texts, pa.string())
        if self.kind == kinds.NESTED:
            self._require(kinds.TEXT, "text")
        return self.array if self.kind == kinds.TEXT else self.array.cast(pa.string())

    def _require(self, kind: str, wanted: str) -> None:
        if self.kind != kind:
            raise FilterError(
                f"the filter uses {self.name} as {wanted}, but it is {self.array.type}"
            )

    @functools.cached_property
    def _parsed(self) -> Parsed:
        return numerals.parse(self.array, self.notation.style)

    @functools.cached_property
    def _written_times(self) -> list[pa.Array]:
        written = parse_times(self.array, self.notation.day_first)
        unsettled = written.fitting(day_first=True) & written.fitting(day_first=False)
        if (unsettled := unsettled & ~written.parsed).any():
            raise FilterError(
                f"{self.array[int(unsettled.argmax())]} in {self.name} could be day-first or "
                "month-first; pass `day_first=True` or `day_first=False`"
            )
        local, zoned = written.parsed & ~written.zoned, written.parsed & written.zoned
        found = [
            pa.array(written.micros, pa.timestamp("us", zone), mask=~rows)
            for zone, rows in ((None, local), ("UTC", zoned))
            if rows.any()
        ]
        if np.count_nonzero(written.parsed) + self.array.null_count == len(self.array):
            return found
        if (ends := pc.index_in(self.array, pa.array([*_INFINITIES]))).null_count < len(ends):
            found.append(pa.array(_INFINITIES.values(), pa.timestamp("us")).take(ends))
        if self.notation.number_times:
            found += [each for n in self.numbers() for each in self.notation.number_times(n)]
        return found


def plain_arrays(column: Any) -> list[pa.Array]:
    """Returns a column as arrays of plain types: one for each member of a union, none if null."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    kind = array.type
    if pa.types.is_null(kind):
        return []
    if pa.types.is_dictionary(kind):
        return [each.take(array.indices) for each in plain_arrays(array.dictionary)]
    if pa.types.is_run_end_encoded(kind):
        return plain_arrays(pc.run_end_decode(array))
    if pa.types.is_union(kind):
        return list(_members(array))
    if isinstance(kind, SpelledNumber):
        return [array.storage.flatten()[0]]
    if isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid():
        return plain_arrays(array.storage)
    if kind in _BYTES or pa.types.is_fixed_size_binary(kind):
        return [array.cast(pa.binary()).view(pa.string())]
    if kind in (pa.large_string(), pa.string_view()):
        return [array.cast(pa.string())]
    return [without_nan(array.cast(pa.float32()) if kind == pa.float16() else array)]


def without_nan(array: pa.Array) -> pa.Array:
    """Returns the array with null for NaN, which every summary also takes for a missing value."""
    if pa.types.is_floating(array.type) and (nan := pc.is_nan(array)).true_count:
        return pc.if_else(nan, None, array)
    return array


def _members(union: pa.UnionArray) -> Iterator[pa.Array]:
    kind, rows = union.type, slice(union.offset, union.offset + len(union))
    if not len(union):
        return
    codes = np.frombuffer(union.buffers()[1], np.int8)[rows]
    places: Any = np.arange(len(union))
    if kind.mode == "dense":
        places = np.frombuffer(union.buffers()[2], np.int32, rows.stop)[rows]
    for number, code in enumerate(kind.type_codes):
        if code in codes:
            taken = pa.array(places, mask=codes != code)
            yield from (each.take(taken) for each in plain_arrays(union.field(number)))


def _numbers_in(parsed: Parsed) -> Iterator[pa.Array]:
    if (rows := parsed.kinds == INTEGER).any():
        yield pa.array(parsed.words, mask=~rows)
    if (rows := (parsed.kinds == FRACTION) | (parsed.kinds == SPELLED)).any():
        yield without_nan(pa.array(parsed.doubles, mask=~rows))
    if (rows := parsed.kinds == LONG_INTEGER).any():
        only = parsed._replace(kinds=np.where(rows, parsed.kinds, np.uint8(NULL)))
        yield from plain_arrays(numerals.as_array(only))


def _without(array: pa.Array, rows: Mask) -> pa.Array:
    return pc.if_else(rows, None, array) if np.count_nonzero(rows) > array.null_count else array
