"""Reading text as numbers without losing a value. A numeral is a text that spells a number.

A column that also has words becomes an Arrow union, so that a word is counted as text while the
numbers stay numbers, whichever batch or worker each lands in.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from . import number_fields
from .arrays import Bytes, Floats, Integers, Mask, null_mask, string_buffers
from .number_fields import (
    FRACTION,
    INTEGER,
    LIKE_HEX,
    LIKE_PHONE,
    LONG_INTEGER,
    NEGATIVE,
    RESPELLED,
    UNFINISHED,
    WORD,
    ZERO_PADDED,
)
from .spelled import spelled_numbers

POINT, COMMA = ".", ","
UNKNOWN = "either"
"""Nothing has shown which mark is the decimal one, so only what has one reading is a number."""
PLAIN = "plain"
"""Numbers are as programs write them, and anything else is text."""
NULL, SPELLED = 255, 254
"""Two more kinds, beside the kernel's. The second is a number that is counted as its text."""
WIDE_INTEGER = pa.decimal256(76, 0)

_DECIMALS = {
    PLAIN: number_fields.PLAIN_STYLE,
    POINT: number_fields.POINT_STYLE,
    COMMA: number_fields.COMMA_STYLE,
    UNKNOWN: number_fields.EITHER_STYLE,
}
_FOOTNOTE = r"( [bcdefnprsuz]{1,3}| ?\*{1,3}| ?[†‡]| ?\([a-z]\)| ?\[[a-z0-9]\])$"
"""The letters are the flags of European statistics, such as e for estimated."""
_PLACEHOLDER = (
    "^ *([*.:?_#/…\u2010-\u2015-]+"
    r"|: [a-z]{1,3}|(?i:n\.[ad]\.?)|\[[a-z]\]|\([A-Z]{1,2}\)"
    r"|#(DIV/0!|VALUE!|NUM!|REF!)) *$"
)


class Style(NamedTuple):
    """How a column writes its numbers. By default, only a number's plain spelling is that number.

    Attributes:
        decimal: ``POINT``, ``COMMA``, ``UNKNOWN`` or ``PLAIN``.
        nulls: the words that mean null among them.
        published: whether a placeholder such as ``***`` is null, and ``20 e`` is a footnoted 20.
        apart: the marks of the numerals that are values of their own, as 3.10 is beside 3.1.
    """

    decimal: str = PLAIN
    nulls: tuple[str, ...] = ()
    published: bool = False
    apart: int = RESPELLED | LIKE_HEX | LIKE_PHONE

    @property
    def counts_padding(self) -> bool:
        """Whether 3.10 is another value than 3.1."""
        return bool(self.apart & RESPELLED)


class Parsed(NamedTuple):
    """Some strings, and each one's kind, value and marks, as ``read_numbers`` has them."""

    strings: pa.Array
    kinds: Bytes
    words: Integers
    marks: NDArray[np.uint32]
    any_marks: int
    """The bits that some mark had when they were scanned."""

    @property
    def doubles(self) -> Floats:
        return self.words.view(np.float64)

    def text(self, row: int) -> str:
        """Returns a row's string, cut short enough for a message."""
        return self.strings[int(row)].as_buffer().to_pybytes()[:60].decode(errors="replace")

    def set_kind(self, rows: Mask | Integers, kind: int) -> None:
        self.kinds[rows], self.words[rows], self.marks[rows] = kind, 0, 0


def scan(strings: pa.Array, decimal: str, *, voting: bool = False) -> Parsed:
    """Reads strings as numbers with the kernel alone, which ``parse`` completes."""
    kinds, words, marks = number_fields.read_numbers(
        *string_buffers(strings), _DECIMALS[decimal], voting
    )
    if (nulls := null_mask(strings)) is not None:
        rows = np.flatnonzero(nulls)
        kinds[rows], words[rows], marks[rows] = NULL, 0, 0
    return Parsed(strings, kinds, words, marks, int(np.bitwise_or.reduce(marks)))


def parse(strings: pa.Array, style: Style) -> Parsed:
    """Reads strings as numbers, with the spellings of null and every fraction's double."""
    parsed = scan(strings, style.decimal)
    if parsed.any_marks & UNFINISHED:
        rows = np.flatnonzero(parsed.marks & UNFINISHED)
        parsed.doubles[rows] = strings.take(rows).cast(pa.float64()).to_numpy()
    if (style.nulls or style.published) and len(rows := np.flatnonzero(parsed.kinds == WORD)):
        words = strings.take(rows)
        parsed.set_kind(rows[_mask(pc.is_in(words, pa.array(style.nulls, words.type)))], NULL)
        if style.published:
            parsed.set_kind(rows[_mask(pc.match_substring_regex(words, _PLACEHOLDER))], NULL)
            _read_footnoted(parsed, rows[_mask(pc.match_substring_regex(words, _FOOTNOTE))], style)
    return parsed


def are_all_null(strings: pa.Array, style: Style) -> bool:
    """Returns whether ``parse`` finds only nulls. The first string nearly always says no."""
    if len(strings) and strings[0].is_valid:
        first = strings[0].as_buffer().to_pybytes().decode(errors="surrogateescape")
        if first not in style.nulls and not re.match(_PLACEHOLDER, first):
            return False
    return bool((parse(strings, style).kinds == NULL).all())


def _read_footnoted(parsed: Parsed, rows: Integers, style: Style) -> None:
    if len(rows):
        bare = pc.replace_substring_regex(parsed.strings.take(rows), _FOOTNOTE, "")
        found = parse(bare, Style(style.decimal))
        numeric = found.kinds <= FRACTION
        parsed.kinds[rows[numeric]] = SPELLED
        parsed.doubles[rows[numeric]] = _values(found, numeric)


def without_leading_zeros(parsed: Parsed) -> pa.Array:
    """Returns the strings, with each padded numeral such as 007 written as its number is."""
    bare = pc.replace_substring_regex(parsed.strings, r"^(\s*[-+]?)0+(\d)", r"\1\2")
    return pc.if_else(pa.array(parsed.kinds == ZERO_PADDED), bare, parsed.strings)


def to_numbers(strings: pa.Array, style: Style) -> pa.Array:
    return as_array(parse(strings, style), style.apart)


def as_array(parsed: Parsed, apart: int = 0) -> pa.Array:
    """Integers or doubles if they hold every value exactly, and otherwise a union."""
    strings, kinds, words, marks, _ = parsed
    if apart and parsed.any_marks & apart:
        rows = (marks & apart != 0) & (kinds <= FRACTION)
        parsed.doubles[rows] = _values(parsed, rows)
        kinds = np.where(rows, np.uint8(SPELLED), kinds)
    if not np.count_nonzero(kinds):  # all are integers
        return pa.array(words)
    whole, fractions, nulls = kinds == INTEGER, kinds == FRACTION, kinds == NULL
    null_rows = nulls if nulls.any() else None
    if (whole | nulls).all():
        return pa.array(words, mask=null_rows)
    if (whole | fractions | nulls).all():
        integers = words[places := np.flatnonzero(whole)]
        if np.abs(integers).max(initial=0) <= 2**53:
            doubles = parsed.doubles.copy() if len(places) else parsed.doubles
            doubles[places] = integers
            return pa.array(doubles, mask=null_rows)
    kinds = np.where(kinds == ZERO_PADDED, np.uint8(WORD), kinds)
    long, spelled = kinds == LONG_INTEGER, kinds == SPELLED
    digits = pc.replace_substring_regex(strings.filter(long), r"\D", "").cast(pa.string())
    signs = pa.array(np.where(marks[long] & NEGATIVE, "-", ""), pa.string())
    members = {
        INTEGER: pa.array(words[whole]),
        FRACTION: pa.array(parsed.doubles[fractions]),
        LONG_INTEGER: pc.binary_join_element_wise(signs, digits, "").cast(WIDE_INTEGER),
        WORD: strings.filter(kinds == WORD),
        NULL: pa.nulls(np.count_nonzero(nulls)),
    }
    if spelled.any():
        members[SPELLED] = spelled_numbers(
            strings.filter(spelled), pa.array(parsed.doubles[spelled])
        )
    return interleaved(kinds, members)


def with_numerals_read(column: pa.Array, style: Style) -> pa.Array:
    """A column of any type with its text read as numbers; the same object if none is a numeral."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        entries = with_numerals_read(dictionary := column.dictionary, style)
        if entries is dictionary:
            return column
        if pa.types.is_union(entries.type):
            return pa.DictionaryArray.from_arrays(column.indices, entries)
        return entries.take(column.indices)
    if pa.types.is_union(kind):
        before = [column.field(n) for n in range(kind.num_fields)]
        after = [with_numerals_read(member, style) for member in before]
        if all(old is new for old, new in zip(before, after, strict=True)):
            return column
        return _with_members(column, after)
    if not is_text(kind):
        return column
    parsed = parse(column.cast(pa.large_string()) if kind == pa.string_view() else column, style)
    words = np.count_nonzero((parsed.kinds == WORD) | (parsed.kinds == ZERO_PADDED))
    return column if words + column.null_count == len(column) else as_array(parsed, style.apart)


def has_numerals(values: Iterable[Any]) -> bool:
    """Whether some of them are text that spells a number, in any style."""
    return bool((scan(_texts(values), UNKNOWN).kinds < ZERO_PADDED).any())


def read_numerals(values: list[Any], style: Style) -> list[Any]:
    """``with_numerals_read``, for plain values."""
    numbers = iter(to_numbers(_texts(values), style).to_pylist())
    return [next(numbers) if _is_printable(value) else value for value in values]


def _texts(values: Iterable[Any]) -> pa.Array:
    return pa.array(filter(_is_printable, values), pa.string())


def _is_printable(value: Any) -> bool:
    return isinstance(value, str) and value.isprintable()


def is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_text(kind.value_type)
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def interleaved(kinds: Bytes, members: dict[int, pa.Array]) -> pa.Array:
    """Interleaves the members: each row is the next value of the member that its kind names."""
    codes, offsets = np.zeros(len(kinds), np.int8), np.zeros(len(kinds), np.int32)
    for code, (kind, member) in enumerate(members.items()):
        rows = kinds == kind
        codes[rows], offsets[rows] = code, np.arange(len(member))
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(offsets), list(members.values()))


def _with_members(union: pa.UnionArray, members: list[pa.Array]) -> pa.Array:
    kind, rows = union.type, slice(union.offset, union.offset + len(union))
    codes = pa.array(np.frombuffer(union.buffers()[1], np.int8)[rows])
    if kind.mode == "sparse":
        return pa.UnionArray.from_sparse(codes, members, type_codes=kind.type_codes)
    offsets = pa.array(np.frombuffer(union.buffers()[2], np.int32, rows.stop)[rows])
    return pa.UnionArray.from_dense(codes, offsets, members, type_codes=kind.type_codes)


def _values(parsed: Parsed, rows: Mask) -> Floats:
    """Returns the doubles of some rows that are integers or fractions."""
    return np.where(parsed.kinds[rows] == INTEGER, parsed.words[rows], parsed.doubles[rows])


def _mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)
