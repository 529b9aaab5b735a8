"""Decimal commas and thousands separators."""

import pyarrow as pa
import pyarrow.compute as pc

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


def infer(sample: pa.Table, delimiter: str, given: str | None) -> tuple[str, dict[str, str]]:
    """A file's decimal mark; and, if nothing shows it, a value like 1,234 from each such column."""
    if given:
        return given, {}
    votes, ambiguous = {POINT: 0, COMMA: 0}, {}
    for name in sample.schema.names:
        column = sample[name].combine_chunks().drop_null()
        if _count(column, _ANY_NUMBER) <= len(column) / 2 or not _count(column, "[.,]"):
            continue
        two_readings = _matches(column, _TWO_READINGS)
        clear = column.filter(pc.invert(two_readings))
        votes[COMMA] += _count(clear.filter(pc.match_substring(clear, ",")), _WITH_COMMA)
        grouped = clear.filter(_matches(clear, "[.,]"))
        votes[POINT] += _count(clear, _PLAIN_FRACTION) + _count(grouped, _WITH_POINT)
        unclear = column.filter(pc.and_(two_readings, pc.match_substring(column, ",")))
        if len(unclear):
            ambiguous[name] = unclear[0].as_py()
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark]), {}
    # Where the comma is the decimal mark, it is not also used between fields.
    return (POINT, {}) if delimiter == "," else (UNKNOWN, ambiguous)


def to_plain(strings: pa.Array, decimal: str) -> pa.Array:
    """Rewrites the numbers of that style as programs write them. Other strings are unchanged."""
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
