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

from ...sketches.core.arrays import Bytes, Integers, null_mask, string_buffers
from ...sketches.core.nested import to_plain_objects
from ._text import FRACTION, INTEGER, LONG_INTEGER, WORD, ZERO_PADDED, classify_numbers
from .number_styles import COMMA, PLAIN, to_plain

_NULL_AMONG_NUMBERS = ["None", "none", "nil", "NAN", "-", "?", "."]
"""Nulls among numbers, along with the usual spellings; among words they are words."""
_MOSTLY = 0.9
_NULL = 255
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
    """Numbers, if nine values in ten are and none is padded like 007. All null decides nothing."""
    types = {}
    for name, chunks in zip(sample.schema.names, sample.columns, strict=True):
        column = single_array(chunks)
        _, kinds, _ = _classify(column, nulls, decimal)
        kinds = kinds[kinds != _NULL]
        if not len(kinds) and pc.is_in(column, pa.array(_NULL_AMONG_NUMBERS)).true_count:
            types[name] = "text"
        elif len(kinds):
            fraction = np.count_nonzero(kinds != WORD) / len(kinds)
            numbers = fraction >= _MOSTLY and ZERO_PADDED not in kinds
            types[name] = "number" if numbers else "text"
    return types


def all_numbers(strings: pa.Array) -> bool:
    return WORD not in classify_numbers(*string_buffers(strings))[0]


def to_numbers(strings: pa.Array, nulls: Sequence[str], decimal: str = PLAIN) -> pa.Array:
    """Integers or doubles if they hold every value exactly, and otherwise a union."""
    strings, kinds, integers = _classify(strings, nulls, decimal)
    counts = np.bincount(kinds, minlength=_NULL + 1)
    null_rows = kinds == _NULL if counts[_NULL] else None
    if counts[INTEGER] + counts[_NULL] == len(kinds):
        return pa.array(integers, mask=null_rows)
    if (
        counts[INTEGER] + counts[FRACTION] + counts[_NULL] == len(kinds)
        and np.abs(integers).max() <= 2**53
    ):
        if counts[_NULL] > strings.null_count:
            strings = pc.if_else(null_rows, None, strings)
        return strings.cast(pa.float64())
    kinds[kinds == ZERO_PADDED] = WORD
    members = {
        INTEGER: pa.array(integers[kinds == INTEGER]),
        FRACTION: strings.filter(kinds == FRACTION).cast(pa.float64()),
        LONG_INTEGER: strings.filter(kinds == LONG_INTEGER).cast(_WIDE_INTEGER),
        WORD: strings.filter(kinds == WORD),
        _NULL: pa.nulls(counts[_NULL]),
    }
    return interleaved(kinds, members)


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


def _classify(
    strings: pa.Array, nulls: Sequence[str], decimal: str
) -> tuple[pa.Array, Bytes, Integers]:
    """The strings with their numbers written plainly, the kind of each, and the integers."""
    kinds, integers = classify_numbers(*string_buffers(strings))
    if (null_rows := null_mask(strings)) is not None:
        kinds[null_rows] = _NULL
    words = np.flatnonzero(kinds == WORD)
    if decimal == COMMA or (decimal != PLAIN and len(words)):
        return _classify(to_plain(strings, decimal), nulls, PLAIN)
    if len(words):  # among numbers, even a quoted NA is a null
        spellings = ["", *nulls, *(_NULL_AMONG_NUMBERS if "NA" in nulls else ())]
        spelt_null = pc.is_in(strings.take(words), pa.array(spellings, strings.type))
        kinds[words[spelt_null.to_numpy(zero_copy_only=False)]] = _NULL
    return strings, kinds, integers


def interleaved(kinds: Bytes, members: dict[int, pa.Array]) -> pa.Array:
    """Interleaves the members: each row is the next value of the member that its kind names."""
    codes, offsets = np.zeros(len(kinds), np.int8), np.zeros(len(kinds), np.int32)
    for code, (kind, member) in enumerate(members.items()):
        rows = kinds == kind
        codes[rows], offsets[rows] = code, np.arange(len(member))
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(offsets), list(members.values()))
