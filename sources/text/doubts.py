"""Warnings for where giving a column its type may have lost what tells its values apart."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.batch import Batch
from ._numbers import (
    FRACTION,
    HAS_POINT,
    LIKE_HEX,
    LIKE_PHONE,
    PER_CENT,
    SHOWS_POINT,
    SPELLING,
    UNIT,
    WORD,
    first_respelled,
)
from .column_types import like_phones
from .number_styles import UNKNOWN, Reading, doubt_about_a_point, read, with_a_doubtful_point

Doubt = tuple[str, str]
"""What a warning is about, which is said only once, and its message."""

_MOST_SLOTS, _FEWEST_SLOTS = 1 << 15, 16
_PROBED = 64
_MOST_SEARCHES = 8
_CODE = re.compile(rb"[A-Z]{2,5}")
_ANSWERS = {b"YES", b"NO", b"TRUE", b"FALSE"}


class ColumnWatch:
    """How one column has been written so far: in the heads, and in what this worker has read."""

    def __init__(self, name: str, columns: int) -> None:
        self._name = name
        self._slots = max(_MOST_SLOTS >> (columns - 1).bit_length(), _FEWEST_SLOTS)
        self._seen = np.zeros(0, np.uint64)
        self._units: dict[int, str] = {}
        self._marks = 0
        self._searches = 0
        self._points_judged = False

    def of_numbers(self, reading: Reading, *, declared: bool) -> list[Doubt]:
        """One who has declared the column to be numbers is not asked whether they are ids."""
        marks = reading.any_marks()
        self._marks |= marks
        found = list(self._of_units(reading))
        if not declared and (cause := self._why_ids(reading, marks)):
            message = f"is read as numbers, so {cause}; if they are ids or versions, pass"
            found.append(self._doubt("ids", f"{message} {self._as_text()}"))
        return found

    def of_commas(self, reading: Reading) -> list[Doubt]:
        """For a file that has commas between its fields, and is guessed to have decimal ones."""
        row = pc.index(pc.match_substring(reading.strings, ","), True).as_py()
        if row < 0 or reading.kinds[row] >= WORD:
            return []
        message = (
            f'has "{reading.text(row)}", whose comma is read as a decimal mark; to confirm that, '
            f"pass `decimal='comma'`, and if it is a list, {self._as_text()}"
        )
        return [self._doubt("commas", message)]

    def of_points(self, reading: Reading) -> list[Doubt]:
        """For a file whose head had no decimal mark. The first rows with a point decide."""
        if self._points_judged or not reading.any_marks() & HAS_POINT:
            return []
        cells = read(reading.strings, UNKNOWN, voting=True)
        self._points_judged = bool(cells.any_marks() & SHOWS_POINT)
        if self._points_judged or not (value := with_a_doubtful_point(cells)):
            return []
        return [("points", doubt_about_a_point(value))]

    def of_words(self, batch: Batch) -> list[Doubt]:
        """For a column that is meant to be numbers."""
        if (row := batch.first_non_number()) is None:
            return []
        message = (
            f'has values that are not numbers, such as "{batch.value(row)!s:.60}", which means '
            f"and quantiles leave out; to read it all as text, pass {self._as_text()}"
        )
        return [self._doubt("words", message)]

    def of_nulls(self, strings: pa.Array, as_written: Callable[[], pa.Array | None]) -> list[Doubt]:
        """Among codes in capitals, NA may be North America or Namibia."""
        if not strings.null_count or self._searches >= _MOST_SEARCHES:
            return []
        codes = set(strings[: 16 * _PROBED].drop_null()[:_PROBED].view(pa.binary()).to_pylist())
        if codes <= _ANSWERS or not all(map(_CODE.fullmatch, codes)):
            return []
        if (written := as_written()) is None:
            return []
        if not pc.and_(pc.equal(written, "NA"), strings.is_null()).true_count:
            self._searches += 1  # each parses the rows again
            return []
        other = min(codes).decode()
        message = f"has NA, which is read as null; if it is a code like {other}, pass `nulls=[]`"
        return [self._doubt("nulls", message)]

    def _why_ids(self, reading: Reading, marks: int) -> str | None:
        if marks & SPELLING:
            if not len(self._seen):
                self._seen = np.zeros(self._slots, np.uint64)
            if (row := first_respelled(reading.words, reading.marks, self._seen)) >= 0:
                same = (reading.words == reading.words[row]) & (reading.kinds == FRACTION)
                others = np.flatnonzero(
                    same & ((reading.marks ^ reading.marks[row]) & SPELLING > 0)
                )
                other = reading.text(others[0]) if len(others) else "another spelling of it"
                return f"{reading.text(row)} and {other} are one value"
        if marks & LIKE_HEX and not self._marks & HAS_POINT:
            row = int(np.argmax(reading.marks & LIKE_HEX))
            return f"{reading.text(row)} is {reading.words.view(np.float64)[row]:g}"
        if marks & LIKE_PHONE and like_phones(self._marks):
            return f"{reading.text(int(np.argmax(reading.marks & LIKE_PHONE)))} loses its plus"
        return None

    def _of_units(self, reading: Reading) -> Iterator[Doubt]:
        """A bare amount among dollars is dollars, but among percentages it may be a fraction."""
        counted = (reading.kinds < WORD) & (reading.words != 0)
        if self._marks & UNIT:
            rows = np.flatnonzero(counted)
            units, firsts = np.unique(
                (reading.marks[rows] >> 8).astype(np.uint8), return_index=True
            )
            for unit, row in zip(units.tolist(), rows[firsts], strict=True):
                self._units.setdefault(unit << 8, reading.text(row))
        elif not self._units and counted.any():
            self._units[0] = reading.text(int(counted.argmax()))
        shown = [text for unit, text in self._units.items() if unit or PER_CENT in self._units]
        if len(shown) > 1:
            message = f"has both {shown[0]} and {shown[1]}, which are read as numbers of one unit"
            yield self._doubt("units", f"{message}; to keep them apart, pass {self._as_text()}")

    def _as_text(self) -> str:
        return f"`types={ {self._name: 'text'}!r}`"

    def _doubt(self, topic: str, message: str) -> Doubt:
        return f"{topic} {self._name}", f'column "{self._name}" {message}'
