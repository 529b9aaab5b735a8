"""Which of a table's last rows are no part of it: totals, and notes."""

import math
import re
import statistics
from typing import NamedTuple

from ...columns.wording import counted, is_or_are
from ..options import ReadOptions
from .cells import amount, filled, is_missing, is_numeric
from .table_shape import Shape
from .totals import FEW_ROWS, LABEL, TOTAL, quoted_row

LAST_ROWS = 200
"""How many rows are enough to judge by."""
_STARTS_TOTAL = re.compile(rf"{TOTAL.pattern}(\b|$)")
_SUMMARY = re.compile(r"(average|avg|mean|median|count|min|max|all):?", re.IGNORECASE)
_AVERAGE = re.compile(r"(average|avg|mean|median):?", re.IGNORECASE)
_CAPTION = re.compile(r"[^\W\d][\w ]{0,24}(: |:$|\uff1a)")
_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?|stand|total \w+|(last )?updated|quellen?|fuente|fonte|bron"
    r"|kilde|källa|lähde|źródło|zdroj|forrás|kaynak|источник|notas?|注|資料|出典|.{0,2}来源|자료)"
    r"\s*[:\uff1a]|copyright "
    r"|[©※¹²³†\x1a]|(\(?\d\)|\[\w\]|\(\w\)) "
    r"|(report )?(generated|exported|printed|downloaded|created|extracted)( on| at| by| from|:| \d)"
    r"|\W*end of (file|report|data|export)|\(?\d+ (rows?|records?)\b"
    r"|(\*+|#+|//|-{2,}) \w",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=`_~]{3,}")


class Footer(NamedTuple):
    rows: int
    """How many of the last rows to leave out, empty ones included."""
    with_possible_total: int = 0
    """How many to leave out if a row that may be a total, but does not add up, is one."""


def find_footer(
    rows: list[list[str]], shape: Shape, options: ReadOptions, *, whole: bool
) -> Footer:
    """``rows`` are the last below the header, and ``whole`` says that they are all of them.

    With ``exact_fields`` nothing is inferred, since a row that is wrongly left out would hide a
    difference. Totals that are known only by their sums are left to ``judge_totals``.
    """
    places = [n for n, row in enumerate(rows) if any(row)]
    if options.skip_footer is not None or options.exact_fields or not places:
        return Footer(0)
    if shape.width < 2:
        return Footer(len(rows) - places[-1] if rows[places[-1]] == ["\x1a"] else 0)
    tail = _Tail(rows, shape, whole, options.totals != "keep")
    last_data = next((n for n in reversed(places) if tail.is_plainly_data(n)), places[0])
    below = [n for n in places if n > last_data]
    end = len(rows)
    for number in below:
        rest = (n for n in below if n > number)
        if tail.starts_a_footer(number) and all(map(tail.continues_a_footer, rest)):
            end = number
            break
    last = max(n for n in places if n < end)
    if not tail.may_be_a_total(last):
        return Footer(len(rows) - end)
    return Footer(len(rows) - last) if options.totals else Footer(len(rows) - end, len(rows) - last)


def footer_warning(skipped: int, first: str, unit: str = "line") -> str:
    return (
        f"{counted(skipped, unit)} below the table {is_or_are(skipped)} skipped, "
        f"from {quoted_row(first)}; `skip_footer=0` reads the footer as data"
    )


def _label(row: list[str]) -> str:
    return next(filter(None, row), "")


class _Tail:
    def __init__(self, rows: list[list[str]], shape: Shape, whole: bool, totals: bool) -> None:
        self.rows, self.whole, self.totals = rows, whole, totals
        self.width, self.numeric = max(shape.width, len(shape.names)), shape.numeric_columns
        self.usual_widths = shape.width, self.width

    def is_plainly_data(self, number: int) -> bool:
        row = self.rows[number]
        if len(row) not in self.usual_widths or filled(row) < 2 or not row[0]:
            return False
        if self.numeric and not self._has_numbers(row):
            return False
        return not (
            _STARTS_TOTAL.match(row[0]) or _SUMMARY.fullmatch(row[0]) or _NOTE.match(row[0])
        )

    def starts_a_footer(self, number: int) -> bool:
        return (self.totals and self._is_total(number)) or self._is_note(number)

    def may_be_a_total(self, number: int) -> bool:
        """Whether a row is called a total and exceeds each other; or dwarfs a long table's."""
        row, above = self.rows[number], list(filter(any, self.rows[:number]))
        label = _label(row)
        if not (self.totals and self._has_numbers(row)) or label in map(_label, above):
            return False
        if TOTAL.fullmatch(label):
            largest = any(total > max(values) for total, values in self._amounts(row, above))
            return len(above) > FEW_ROWS and largest
        if self.whole or re.search(r"\d", row[0]):
            return False
        sizes = [
            (total, sum(values)) for total, values in self._amounts(row, above) if min(values) > 0
        ]
        large = sum(total > 4 * seen for total, seen in sizes)
        return len(above) > 50 and 2 * large > len(sizes)

    def continues_a_footer(self, number: int) -> bool:
        row = self.rows[number]
        label = _label(row)
        if _STARTS_TOTAL.match(label) or _SUMMARY.fullmatch(label) or _NOTE.match(label):
            return True
        if not is_numeric(label) and (filled(row) == 1 or len(row) not in self.usual_widths):
            return True
        # A legend, or a numbered footnote.
        worded = not all(map(is_missing, row[1:])) and not any(map(is_numeric, row[1:]))
        return any(self.numeric) and worded

    def _has_numbers(self, row: list[str]) -> bool:
        return any(is_numeric(row[at]) for at in self.numeric if at < len(row))

    def _is_note(self, number: int) -> bool:
        row, above = self.rows[number], self.rows[:number]
        label, fits = _label(row), len(row) in self.usual_widths
        if is_numeric(label) or not row[0]:
            return False
        if all(map(_RULE.fullmatch, filter(None, row))):
            return True
        if fits and any(is_numeric(row[at]) for at in self.numeric if 0 < at < len(row)):
            return False
        if _NOTE.match(label) and not any(_NOTE.match(_label(other)) for other in above):
            return not fits or filled(row) == 1 or 0 in self.numeric
        last = max(n for n, other in enumerate(above) if any(other))
        words = max(len(label.split()), len(label.encode()) // 12)  # some scripts have no spaces
        if last < number - 1 and all(map(any, above[max(last - 5, 0) : last])):  # after a gap
            prose = words > 2 or 0 in self.numeric or _CAPTION.match(label) is not None
            heading = words > 1 and any(filled(other) > 1 for other in self.rows[number:])
            return not fits or (filled(row) == 1 and (prose or heading))
        longest = max(len(other[0].split()) for other in above if any(other))
        prose = words > longest + 2 or (words > 2 and 0 in self.numeric)
        sentence = bool(self.numeric) and words > 2 * longest + 4
        captioned = _CAPTION.match(label) is not None
        noted = any(_NOTE.match(_label(other)) for other in self.rows[number + 1 :])
        unfit = not fits or 0 in self.numeric or (captioned and (noted or label.endswith(".")))
        return filled(row) == 1 and (sentence or ((prose or captioned) and unfit))

    def _is_total(self, number: int) -> bool:
        row, above = self.rows[number], list(filter(any, self.rows[:number]))
        words = [at for at, cell in enumerate(row) if not (is_numeric(cell) or is_missing(cell))]
        if not words or any(other[words[0] :][:1] == [row[words[0]]] for other in above):
            return False
        label = row[words[0]]
        if not (_AVERAGE.fullmatch(label) or _STARTS_TOTAL.match(label)):
            return False
        amounts = self._amounts(row, above)
        if _AVERAGE.fullmatch(label):
            return len(above) > 2 and any(
                math.isclose(found, middle(values), rel_tol=0.005) or not self.whole
                for found, values in amounts
                for middle in (statistics.fmean, statistics.median)
            )
        if TOTAL.fullmatch(label):
            apart = words[0] in self.numeric or not any(self.rows[number - 1])
            most = math.inf if len(above) > FEW_ROWS else 1.5
            covers = any(min(each) > 0 and 0.97 <= t / sum(each) <= most for t, each in amounts)
            if apart or "=" in row or covers:  # "=" is a formula that was never computed
                return True
        named = len(words) == 1 or TOTAL.fullmatch(label) is not None
        return named and any(self._adds_up(*each) for each in amounts)

    def _amounts(self, row: list[str], above: list[list[str]]) -> list[tuple[float, list[float]]]:
        """Returns each of a row's numbers with those of its column, under each decimal mark."""
        above = [other for other in above if not any(map(LABEL.search, other))]
        found = [
            (
                amount(row[at], mark),
                [v for r in above if at < len(r) and (v := amount(r[at], mark))],
            )
            for at in self.numeric
            if at < len(row)
            for mark in ".,"
        ]
        return [(t, v) for t, v in found if t and len(v) > 1 and math.isfinite(sum(map(abs, v)))]

    def _adds_up(self, total: float, values: list[float]) -> bool:
        if not self.whole:  # the rows not seen add to it, so it dwarfs those that are
            sizes = sorted(map(abs, values))
            return abs(total) > max(sizes[-1], sum(sizes) / 2 if min(values) > 0 else 2 * sizes[-1])
        times = (1, 2) if len(values) > 5 else (1,)  # subtotals count each row again
        return any(math.isclose(n * total, sum(values), rel_tol=1e-3) for n in times)
