"""Numbers as people write them: decimal commas, thousands marks, signs and units."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...sketches.core.arrays import Bytes, Integers, null_mask, string_buffers
from . import _numbers
from ._numbers import SHOWS_COMMA, SHOWS_POINT, TWO_READINGS, WORD

POINT, COMMA = ".", ","
UNKNOWN = "either"
"""Nothing has shown which mark is the decimal one, so only what has one reading is a number."""
PLAIN = "plain"
"""Numbers are as programs write them, and anything else is text."""
NULL = 255
"""One more kind, beside the kernel's."""

_STYLES = {
    PLAIN: _numbers.PLAIN_STYLE,
    POINT: _numbers.POINT_STYLE,
    COMMA: _numbers.COMMA_STYLE,
    UNKNOWN: _numbers.EITHER_STYLE,
}
_MAYBE_A_NUMBER = "^-?\\d[\\d., \u00a0\u202f'\u2019]*$"
_GROUPED_BY_POINTS = r"^-?(0|[1-9]\d{0,2}(\.\d{3})*)$"


class Reading(NamedTuple):
    """Some strings, and what ``read_numbers`` makes of each."""

    strings: pa.Array
    kinds: Bytes
    words: Integers
    marks: NDArray[np.uint32]

    def any_marks(self) -> int:
        """The bits that some mark has."""
        return int(np.bitwise_or.reduce(self.marks))

    def text(self, row: int) -> str:
        """Short enough for a message."""
        return self.strings[int(row)].as_buffer().to_pybytes()[:60].decode(errors="replace")


def read(strings: pa.Array, decimal: str, *, voting: bool = False) -> Reading:
    found = _numbers.read_numbers(*string_buffers(strings), _STYLES[decimal], voting)
    reading = Reading(strings, *found)
    if (nulls := null_mask(strings)) is not None:
        set_null(reading, nulls)
    return reading


def set_null(reading: Reading, rows: NDArray[np.bool_] | Integers) -> None:
    reading.kinds[rows], reading.words[rows], reading.marks[rows] = NULL, 0, 0


def lenient(decimal: str) -> str:
    """The style for a column that the user, or its use as a weight, says is numbers."""
    return UNKNOWN if decimal == PLAIN else decimal


def infer(sample: pa.Table, delimiter: str, given: str | None) -> tuple[str, dict[str, str]]:
    """A file's decimal mark; and, if nothing shows it, a value like 1,234 from each such column."""
    if given:
        return given, {}
    # All columns are read at once, since a call costs more than a short column.
    chunks = [chunk for column in sample.columns for chunk in column.chunks]
    cells = read(pa.chunked_array(chunks, pa.string()).combine_chunks(), UNKNOWN, voting=True)
    shape = sample.num_columns, len(sample)
    like_numbers = pc.match_substring_regex(cells.strings, _MAYBE_A_NUMBER).fill_null(False)
    numbers = (cells.kinds < WORD) | like_numbers.to_numpy(zero_copy_only=False)
    values = (cells.kinds != NULL).reshape(shape).sum(axis=1)
    numeric = 2 * numbers.reshape(shape).sum(axis=1) > values
    marks = cells.marks.reshape(shape) * numeric[:, None]
    points, commas = (np.count_nonzero(marks & bit, axis=1) for bit in (SHOWS_POINT, SHOWS_COMMA))
    if delimiter == ",":  # a decimal comma is rare here, and the odd "2,2" is more likely a list
        return COMMA if commas.sum() > points.sum() and (4 * commas > values).any() else POINT, {}
    if points.any() or commas.any():
        return COMMA if commas.sum() > points.sum() else POINT, {}
    millions = pc.match_substring_regex(cells.strings, r"\.\d{3}\.").true_count
    if millions and any(map(_has_millions, sample.columns)):
        return COMMA, {}
    unclear = np.flatnonzero((marks.ravel() & TWO_READINGS != 0) & (cells.kinds == WORD))
    columns, firsts = np.unique(unclear // max(len(sample), 1), return_index=True)
    names, examples = sample.schema.names, map(cells.text, unclear[firsts])
    return UNKNOWN, {names[at]: example for at, example in zip(columns, examples, strict=True)}


def _has_millions(column: pa.ChunkedArray) -> bool:
    """Whether points group it, as 1.200.000 beside 950. An address always has as many points."""
    if pc.match_substring_regex(column, _GROUPED_BY_POINTS).combine_chunks().false_count:
        return False
    fewest, most = pc.min_max(pc.count_substring(column, ".")).as_py().values()
    return most is not None and most > max(fewest, 1)


def doubt_about_a_point(value: str) -> str:
    return (
        f"the point of {value} is read as a decimal mark; if it marks thousands, pass "
        "`decimal='comma'`"
    )


def with_a_doubtful_point(cells: Reading) -> str | None:
    """A value like 2.310, whose point may mark thousands, among cells read to vote on a style."""
    rows = np.flatnonzero((cells.marks & TWO_READINGS != 0) & (cells.kinds < WORD))
    return cells.text(rows[0]) if len(rows) else None
