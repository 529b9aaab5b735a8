"""Which type a column of text has, and its conversion to that type without losing a value.

A column of numbers may hold a word. It then becomes an Arrow union, so that the word is counted as
text while the numbers stay numbers, whichever batch or worker each lands in.
"""

import json
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.arrays import Bytes, Floats, null_mask
from ...sketches.core.nested import to_plain_objects
from . import number_styles, time_spellings
from ._numbers import (
    FRACTION,
    HAS_POINT,
    INTEGER,
    LIKE_PHONE,
    LONG_INTEGER,
    NEGATIVE,
    UNFINISHED,
    UNIT,
    WORD,
    ZERO_PADDED,
)
from .number_styles import NULL, PLAIN, Reading

_NULL_AMONG_NUMBERS = ["None", "none", "nil", "NAN", "-", "?", "."]
"""Nulls among numbers, along with the usual spellings; among words they are words."""
_MOSTLY = 0.9
_WIDE_INTEGER = pa.decimal256(76, 0)


def single_array(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(column, pa.Array):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def of_arrow(kind: pa.DataType) -> str:
    types = pa.types
    number = types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)
    return "number" if number else "text"


def infer(sample: pa.Table, nulls: Sequence[str], decimal: str = PLAIN) -> dict[str, str]:
    """Numbers, if nine values in ten are and they are not codes. All null decides nothing."""
    types = {}
    for name, chunks in zip(sample.schema.names, sample.columns, strict=True):
        column = single_array(chunks)
        reading = read_numbers(column, nulls, decimal)
        kinds = reading.kinds[reading.kinds != NULL]
        if not len(kinds) and pc.is_in(column, pa.array(_NULL_AMONG_NUMBERS)).true_count:
            types[name] = "text"
        elif len(kinds):
            mostly = np.count_nonzero(kinds != WORD) / len(kinds) >= _MOSTLY
            types[name] = "number" if mostly and not _are_codes(reading) else "text"
    return types


def _are_codes(reading: Reading) -> bool:
    """Whether numbers would lose what tells them apart: padding, a phone's plus, or currencies."""
    marks = reading.any_marks()
    if ZERO_PADDED in reading.kinds or like_phones(marks):
        return True
    return bool(marks & UNIT and np.count_nonzero(np.unique(reading.marks & UNIT)) > 1)


def like_phones(marks: int) -> bool:
    """Beside a minus or a fraction, a plus before many digits is only a sign."""
    return bool(marks & LIKE_PHONE) and not marks & (NEGATIVE | HAS_POINT)


def all_numbers(strings: pa.Array) -> bool:
    return WORD not in number_styles.read(strings, PLAIN).kinds


def read_numbers(strings: pa.Array, nulls: Sequence[str], decimal: str = PLAIN) -> Reading:
    """With the spellings of null found, and every fraction's double worked out."""
    reading = number_styles.read(strings, decimal)
    if len(words := np.flatnonzero(reading.kinds == WORD)):  # here even a quoted NA is a null
        spellings = ["", *nulls, *(_NULL_AMONG_NUMBERS if "NA" in nulls else ())]
        spelt_null = pc.is_in(strings.take(words), pa.array(spellings, strings.type))
        number_styles.set_null(reading, words[spelt_null.to_numpy(zero_copy_only=False)])
    if reading.any_marks() & UNFINISHED:
        rows = np.flatnonzero((reading.marks & UNFINISHED).astype(bool))
        _doubles(reading)[rows] = strings.take(rows).cast(pa.float64()).to_numpy()
    return reading


def without_units(reading: Reading) -> Reading:
    """With amounts of a currency, percentages and phone numbers as words."""
    rows = reading.marks & (UNIT | LIKE_PHONE) > 0
    reading.kinds[rows], reading.words[rows], reading.marks[rows] = WORD, 0, 0
    return reading


def to_numbers(strings: pa.Array, nulls: Sequence[str], decimal: str = PLAIN) -> pa.Array:
    return as_array(read_numbers(strings, nulls, decimal))


def as_array(reading: Reading) -> pa.Array:
    """Integers or doubles if they hold every value exactly, and otherwise a union."""
    strings, kinds, words, marks = reading
    whole, fractions, nulls = kinds == INTEGER, kinds == FRACTION, kinds == NULL
    null_rows = nulls if nulls.any() else None
    if (whole | nulls).all():
        return pa.array(words, mask=null_rows)
    if (whole | fractions | nulls).all():
        integers = words[rows := np.flatnonzero(whole)]
        if np.abs(integers).max(initial=0) <= 2**53:
            doubles = _doubles(reading).copy() if len(rows) else _doubles(reading)
            doubles[rows] = integers
            return pa.array(doubles, mask=null_rows)
    kinds = np.where(kinds == ZERO_PADDED, np.uint8(WORD), kinds)
    long = kinds == LONG_INTEGER
    digits = pc.replace_substring_regex(strings.filter(long), r"\D", "").cast(pa.string())
    signs = pa.array(np.where(marks[long] & NEGATIVE, "-", ""), pa.string())
    members = {
        INTEGER: pa.array(words[whole]),
        FRACTION: pa.array(_doubles(reading)[fractions]),
        LONG_INTEGER: pc.binary_join_element_wise(signs, digits, "").cast(_WIDE_INTEGER),
        WORD: strings.filter(kinds == WORD),
        NULL: pa.nulls(np.count_nonzero(nulls)),
    }
    return interleaved(kinds, members)


def _doubles(reading: Reading) -> Floats:
    return reading.words.view(np.float64)


def to_text(array: pa.Array) -> pa.Array:
    """Any column as plain strings."""
    if pa.types.is_string(array.type):
        return array
    if isinstance(array.type, pa.BaseExtensionType):
        return _strings(array.to_pylist()) if array.type == pa.uuid() else to_text(array.storage)
    if pa.types.is_nested(array.type):  # unions too
        return _strings(to_plain_objects(array))
    if pa.types.is_dictionary(array.type):
        return to_text(array.dictionary_decode())
    if pa.types.is_timestamp(array.type) and array.type.tz:
        return time_spellings.of_instants(array)
    if pa.types.is_float16(array.type):  # Arrow would give all the digits of the wider float
        halves = array.to_numpy(zero_copy_only=False).astype(str)
        return pa.array(halves, pa.string(), mask=null_mask(array))
    return array.cast(options=pc.CastOptions(pa.string(), allow_invalid_utf8=True))


def from_json(values: list[Any]) -> pa.Array:
    """Parsed JSON values, exactly. A list is taken as its JSON text."""
    makers = (_strings, pa.array, pa.array, pa.array, _wide_integers, lambda v: pa.nulls(len(v)))
    codes = {str: 0, int: 1, float: 2, bool: 3, type(None): 5}
    members: list[list[Any]] = [[] for _ in makers]
    kinds = bytearray()
    for value in values:
        kind = codes.get(type(value), 0)
        if kind == 1 and not -(2**63) <= value < 2**63:
            kind = 4 if abs(value) < 10**76 else 0
        kinds.append(kind)
        members[kind].append(value)
    used = [kind for kind in range(5) if members[kind]]
    if len(used) <= 1:
        return makers[used[0] if used else 5](values)
    arrays = {kind: makers[kind](member) for kind, member in enumerate(members) if member}
    return interleaved(np.frombuffer(kinds, np.uint8), arrays)


def _json(value: Any) -> str:
    if isinstance(value, (Decimal, date, UUID)):
        return str(value)
    return json.dumps(value, ensure_ascii=False, sort_keys=True, separators=(",", ":"), default=str)


def _strings(values: list[Any]) -> pa.Array:
    texts = (v if v is None or isinstance(v, str) else _json(v) for v in values)
    return pa.array([None if t is None else _utf8(t) for t in texts], pa.binary()).view(pa.string())


def _utf8(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")  # gives back bytes that were not UTF-8
    except UnicodeEncodeError:
        return text.encode("utf-8", "surrogatepass")


def _wide_integers(values: list[int | None]) -> pa.Array:
    return pa.array([None if value is None else Decimal(value) for value in values], _WIDE_INTEGER)


def interleaved(kinds: Bytes, members: dict[int, pa.Array]) -> pa.Array:
    """Interleaves the members: each row is the next value of the member that its kind names."""
    codes, offsets = np.zeros(len(kinds), np.int8), np.zeros(len(kinds), np.int32)
    for code, (kind, member) in enumerate(members.items()):
        rows = kinds == kind
        codes[rows], offsets[rows] = code, np.arange(len(member))
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(offsets), list(members.values()))
