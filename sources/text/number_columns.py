"""How a column of a text file is read as numbers, and when that could change an answer.

The heads of the first files decide. A later value that the decision would merge with another, such
as 3.10 beside 3.1 or 5% beside 5, stops the job, since the rows before it cannot be read again.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...columns.hashing import hash_floats
from ...columns.layouts import as_batch
from ...columns.number_fields import (
    FRACTION,
    HAS_POINT,
    INTEGER,
    LIKE_HEX,
    LIKE_PHONE,
    NEGATIVE,
    RESPELLED,
    SHOWS_COMMA,
    SHOWS_POINT,
    SPELLING,
    TWO_READINGS,
    UNIT,
    WORD,
    ZERO_PADDED,
    first_respelled,
)
from ...columns.numerals import PLAIN, UNKNOWN, Parsed, Style, are_all_null, parse, scan
from ...sketches.tables.readings.reading import (
    AMOUNTS,
    FRACTIONS,
    PLAIN_INTEGERS,
    POINT_ZERO,
    Reading,
    are_several_units,
)
from ..log import TopicWarning
from .column_types import style_among_numbers

_MOST_SLOTS, _FEWEST_SLOTS = 1 << 15, 16
_MOST_DECIMALS = 100
"""Versions are few. In a column with more fractions, 2.50 on one day is 2.5 on another."""
_MOST_MINOR = 49
"""Of a version, as the 10 of 3.10 is."""
_LONG_FRACTION = 0xC0
"""The bits of a ``SPELLING`` that has more digits than a double holds."""
_NOT_A_UNIT = re.compile(r"[\d\s.,'()+\-\u2212\u2019]")


class AmbiguousColumnError(Exception):
    """It stops the job even where bad rows are skipped, since no one row is at fault."""


class NumberColumn:
    """One column's numbers so far: those in the heads, and those that this worker has read."""

    def __init__(self, name: str, columns: int, nulls: Sequence[str]) -> None:
        self._name, self._nulls = name, nulls
        self._slots = max(_MOST_SLOTS >> (columns - 1).bit_length(), _FEWEST_SLOTS)
        self._seen = np.zeros(0, np.uint64)
        self._units: dict[str, str] = {}
        self._decimals: dict[int, int] = {}
        self._marks = self.forms = 0
        self._has_both = self._has_long = self._has_text = False
        self._formatted = self._points_judged = False

    def learn(self, strings: pa.Array, decimal: str, *, of_text: bool) -> None:
        """Takes in a head. ``of_text`` says that the head's own type for the column is text."""
        if of_text and not (scan(strings, decimal).kinds < ZERO_PADDED).any():
            self._formatted |= are_all_null(strings, style_among_numbers(decimal, self._nulls))
            return
        parsed = parse(strings, style_among_numbers(decimal, self._nulls))
        marks, numbers = parsed.any_marks, parsed.kinds < ZERO_PADDED
        if of_text:
            plain = scan(strings, PLAIN).kinds < ZERO_PADDED
            self._formatted |= bool((numbers & ~plain).any())
        self._has_text |= of_text
        self._marks |= marks
        fractions = parsed.doubles[parsed.kinds == FRACTION]
        self.forms |= PLAIN_INTEGERS if INTEGER in parsed.kinds else 0
        self.forms |= POINT_ZERO if (whole := fractions == np.floor(fractions)).any() else 0
        self.forms |= 0 if whole.all() else FRACTIONS
        self.forms |= AMOUNTS if _are_amounts(parsed) else 0
        self._see_units(parsed)
        if marks & SPELLING:
            rows = np.flatnonzero(parsed.marks & SPELLING)
            doubles, digits = parsed.doubles[rows], parsed.marks[rows] & SPELLING
            order = np.lexsort((digits, doubles))
            same = np.diff(doubles[order]) == 0
            self._has_both |= bool(np.diff(digits[order])[same].any())
            self._has_both |= self._first_respelled(parsed) is not None
            self._has_long |= bool(marks & _LONG_FRACTION)
            if len(doubles) - np.count_nonzero(same) <= _MOST_DECIMALS:
                hashes = hash_floats(doubles).view(np.int64) >> 32
                self._decimals |= dict(zip(hashes.tolist(), digits.tolist(), strict=True))

    def learn_of_text(self) -> None:
        """Takes in that a file stores the column as text."""
        self._has_text = True

    @property
    def _counts_padding(self) -> bool:
        """Whether 3.10 is a value of its own: beside 3.1 or beside text, but not among amounts."""
        if self.forms & AMOUNTS:
            return self._has_both and self._has_long
        return self._has_both or (self._has_text and bool(self._marks & RESPELLED))

    def style(self, decimal: str) -> Style:
        """Returns the style for a file that has the column as numbers."""
        apart = RESPELLED if self._counts_padding else 0
        if not self._marks & (NEGATIVE | HAS_POINT):
            apart |= LIKE_PHONE
        if not self._marks & HAS_POINT and (self.forms & PLAIN_INTEGERS or not self._marks):
            apart |= LIKE_HEX
        return style_among_numbers(decimal, self._nulls)._replace(apart=apart)

    def style_of_text(self, decimal: str) -> Style:
        """Returns the style for a file that has it as text: plain, unless it shows amounts."""
        codes = (
            self._counts_padding or are_several_units([*self._units]) or self._marks & LIKE_PHONE
        )
        formatted = self._formatted or (self.forms & AMOUNTS and self._marks & RESPELLED)
        return self.style(decimal) if formatted and not codes else Style()

    def reading(self, kind: str | None, style: Style) -> Reading:
        units = [*self._units] if style.decimal != PLAIN else []
        return Reading(
            kind, style, units, self._decimals, bool(self._marks & RESPELLED), self.forms
        )

    def check_units(self, parsed: Parsed) -> None:
        self._see_units(parsed)
        if are_several_units([*self._units]):
            first, *_, last = (
                text for unit, text in self._units.items() if unit or "%" in self._units
            )
            raise AmbiguousColumnError(
                f'column "{self._name}" has both {first} and {last}; pass {self._as("text")} to '
                f"keep their units apart, or {self._as('number')} to ignore them"
            )

    def check_spellings(self, parsed: Parsed) -> None:
        if self._counts_padding or (self.forms & AMOUNTS and not parsed.any_marks & _LONG_FRACTION):
            return
        if (row := self._first_respelled(parsed)) is not None:
            raise AmbiguousColumnError(
                f'column "{self._name}" has {parsed.text(row)} and another spelling of it; '
                f"pass {self._as('text')} if they are different values, as versions are, or "
                f"{self._as('number')} if they are one"
            )

    def check_marks(self, parsed: Parsed, delimiter: str, *, in_head: bool = False) -> None:
        """Refuses numbers such as 1,234 where no head shows the mark. The first point may decide.

        Between tabs, a column in which every number has three decimals is taken to have decimals.
        """
        marks = parsed.any_marks
        unread = (parsed.marks & TWO_READINGS != 0) & (parsed.kinds == WORD)
        if delimiter == ",":  # in a file of one column, 1,2 may be a row of two fields
            unread |= parsed.marks & SHOWS_COMMA != 0
        if marks & HAS_POINT and not self._points_judged:
            votes = scan(parsed.strings, UNKNOWN, voting=True)
            even = in_head and delimiter != ";" and not self.forms & PLAIN_INTEGERS
            self._points_judged = even or bool(votes.any_marks & SHOWS_POINT)
            if not self._points_judged:
                unread |= (votes.marks & TWO_READINGS != 0) & (votes.kinds == FRACTION)
        if unread.any():
            text = parsed.text(int(unread.argmax()))
            raise AmbiguousColumnError(
                f'the {"comma" if "," in text else "point"} of {text} in column "{self._name}" may '
                "mark decimals or thousands; pass `decimal='comma'` or `decimal='point'`"
            )

    def _first_respelled(self, parsed: Parsed) -> int | None:
        if not parsed.any_marks & SPELLING:
            return None
        if not len(self._seen):
            self._seen = np.zeros(self._slots, np.uint64)
        row = first_respelled(parsed.words, parsed.marks, self._seen)
        return row if row >= 0 else None

    def _see_units(self, parsed: Parsed) -> None:
        """Keeps an example of each. Zero is zero in any unit."""
        has_units = parsed.any_marks & UNIT
        if "" in self._units and not has_units:
            return
        rows = np.flatnonzero((parsed.kinds < ZERO_PADDED) & (parsed.words != 0))
        units = parsed.marks[rows] & UNIT
        for row in rows[np.unique(units, return_index=True)[1] if has_units else slice(1)]:
            text = parsed.text(row)
            unit = _NOT_A_UNIT.sub("", text) if parsed.marks[row] & UNIT else ""
            self._units.setdefault(unit, text)

    def _as(self, kind: str) -> str:
        return f"`types={ {self._name: kind}!r}`"


def words_among_numbers(name: str, union: pa.Array) -> list[TopicWarning]:
    """Warns of a word among numbers, which a result also counts as ``non_numeric``."""
    batch = as_batch(union)
    if 2 * batch.span.numbers <= batch.count_values() or (row := batch.first_non_number()) is None:
        return []
    message = (
        f'column "{name}" has values that are not numbers, such as "{batch.value(row)!s:.60}". '
        "They are left out of the mean and quantiles; to read the whole column as text, pass "
        f"`types={ {name: 'text'}!r}`"
    )
    return [(f"words {name}", message)]


def _are_amounts(parsed: Parsed) -> bool:
    """Whether a fraction is written as no version is (-3.1, 3.00, 3.05), or all are like 2.50."""
    fractions = (parsed.kinds == FRACTION) & (parsed.marks & _LONG_FRACTION == 0)
    fractions &= np.isfinite(parsed.doubles)
    if not fractions.any():
        return False
    if (parsed.marks[fractions] & (NEGATIVE | UNIT)).any():
        return True
    if pc.match_substring_regex(parsed.strings, r"^\d+[.,]0\d+$").true_count:
        return True
    places = parsed.marks[fractions] & SPELLING
    minors = parsed.doubles[fractions] % 1 * 10.0 ** places[0]
    return bool((places == places[0]).all() and minors.max() > _MOST_MINOR + 0.5)
