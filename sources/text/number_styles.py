"""Decimal commas and thousands separators."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.arrays import Integers, Mask

POINT, COMMA = ".", ","
UNKNOWN = "either"
"""Nothing has shown which mark is the decimal one, so only what has one reading is a number."""
PLAIN = "plain"
"""Numbers are as programs write them, and anything else is text."""

_GAP = "[ \u00a0\u202f'\u2019]"
_WITH_POINT = rf"^-?[1-9]\d{{0,2}}((,\d{{3}})+|({_GAP}\d{{3}})+)(\.\d+)?$"
_WITH_COMMA = rf"^-?([1-9]\d{{0,2}}((\.\d{{3}})+|({_GAP}\d{{3}})+)(,\d+)?|\d+,\d+([eE][-+]?\d+)?)$"
_TWO_READINGS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_PLAIN_FRACTION = r"^-?\d*\.\d+$"
_ANY_NUMBER = rf"^-?\d(\d|[.,]|{_GAP})*$"
_MAYBE_A_NUMBER = rf"^ *-?\d(\d|[.,]|{_GAP})*([eE][-+]?\d+)? *$"


def infer(sample: pa.Table, delimiter: str, given: str | None) -> tuple[str, dict[str, str]]:
    """A file's decimal mark; and, if nothing shows it, a value like 1,234 from each such column."""
    if given:
        return given, {}
    cells, owners = _marked_cells(sample)
    two_readings = _matches(cells, _TWO_READINGS)
    clear = cells.filter(pc.invert(two_readings))
    votes = {
        POINT: _count(clear, _PLAIN_FRACTION) + _count(clear, _WITH_POINT),
        COMMA: _count(clear.filter(pc.match_substring(clear, ",")), _WITH_COMMA),
    }
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark]), {}
    # Where the comma is the decimal mark, it is not also used between fields.
    if delimiter == ",":
        return POINT, {}
    unclear = np.flatnonzero(_mask(pc.and_(two_readings, pc.match_substring(cells, ","))))
    columns, firsts = np.unique(owners[unclear], return_index=True)
    names, examples = sample.schema.names, cells.take(unclear[firsts]).to_pylist()
    return UNKNOWN, {names[at]: example for at, example in zip(columns, examples, strict=True)}


def _marked_cells(sample: pa.Table) -> tuple[pa.Array, Integers]:
    """The cells with a point or a comma in columns that are mostly numbers, and each one's column.

    All columns are matched at once, since compiling a pattern costs more than a short column.
    """
    chunks = [chunk for column in sample.columns for chunk in column.chunks]
    cells = pa.chunked_array(chunks, pa.string()).combine_chunks()
    shape = sample.num_columns, len(sample)
    numbers = _mask(_matches(cells, _ANY_NUMBER)).reshape(shape).sum(axis=1)
    numeric = 2 * numbers > _mask(cells.is_valid()).reshape(shape).sum(axis=1)
    marked = _mask(_matches(cells, "[.,]")).reshape(shape) & numeric[:, None]
    return cells.filter(marked.ravel()), np.nonzero(marked)[0]


def _mask(flags: pa.Array) -> Mask:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def to_plain(strings: pa.Array, decimal: str) -> pa.Array:
    """Rewrites the numbers of that style as programs write them. Other strings are unchanged."""
    if not _count(strings, _MAYBE_A_NUMBER):
        return strings
    bare = pc.ascii_trim(strings, " ")
    with_point, with_comma = _matches(bare, _WITH_POINT), _matches(bare, _WITH_COMMA)
    if decimal != COMMA:
        has_comma, two_readings = pc.match_substring(bare, ","), _matches(bare, _TWO_READINGS)
        with_comma = pc.and_not(
            pc.and_not(pc.and_(with_comma, has_comma), two_readings), with_point
        )
        with_point = with_point if decimal == POINT else pc.and_not(with_point, two_readings)
    plain = pc.if_else(_matches(bare, r"^-?\d+(\.\d+)?$"), bare, strings)
    if decimal != COMMA:
        plain = pc.if_else(with_point, pc.replace_substring_regex(bare, f",|{_GAP}", ""), plain)
    if decimal != POINT:
        ungrouped = pc.replace_substring_regex(bare, rf"\.|{_GAP}", "")
        plain = pc.if_else(with_comma, pc.replace_substring(ungrouped, ",", "."), plain)
    return plain


def _matches(strings: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(strings, pattern)


def _count(strings: pa.Array, pattern: str) -> int:
    return _matches(strings, pattern).true_count
