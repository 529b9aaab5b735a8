"""Which of a table's last rows are no part of it: totals, and notes."""

import math
import re
from typing import NamedTuple

from ..options import ReadOptions
from .cells import amount, filled, is_missing, is_numeric
from .table_shape import Shape

LAST_ROWS = 200
"""How many rows are enough to judge by."""
TOTAL = re.compile(
    r"\W*((grand|sub|overall)[- ]?)?(totals?|totale[ns]?|totaal|totaux|totalt|sum|summe|summa|suma"
    r"|somme|gesamt(summe)?|insgesamt|razem|итого|всего|合计|合計|总计)\b",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(average|avg|mean|median|count|min|max|all):?", re.IGNORECASE)
_AVERAGE = re.compile(r"(average|avg|mean|median):?", re.IGNORECASE)
_ALL = re.compile(r"(all|overall|world|national)\b", re.IGNORECASE)
_NOTE = re.compile(
    r"(data )?(sources?|notes?|footnotes?|quelle|fuente|total \w+|(last )?updated)\s*:|©|copyright "
    r"|(report )?(generated|exported|printed|downloaded|created|extracted)( on| at| by| from|:| \d)"
    r"|\W*end of (file|report|data|export)|\(?\d+ (rows?|records?)\b"
    r"|(\*+|#+|//|-{2,}) \w|[-=`]{3,}$",
    re.IGNORECASE,
)


class Footer(NamedTuple):
    rows: int
    """How many of the last rows to leave out, empty ones included."""
    doubt: int = 0
    """How many to leave out if a row that is called a total, but does not add up, is one too."""


def find_footer(
    rows: list[list[str]], shape: Shape, options: ReadOptions, *, whole: bool
) -> Footer:
    """``rows`` are the last below the header, and ``whole`` says that they are all of them.

    ``skip_footer`` counts from the last row that has a value. With ``exact_fields`` nothing is
    inferred, since a row that is wrongly left out would hide a difference.
    """
    places = [n for n, row in enumerate(rows) if any(row)]
    if options.skip_footer and places:
        return Footer(min(options.skip_footer + len(rows) - 1 - places[-1], len(rows)))
    if options.skip_footer is not None or options.exact_fields or shape.width < 2 or not places:
        return Footer(0)
    tail = _Tail(rows, shape, whole)
    last_data = next((n for n in reversed(places) if tail.is_plainly_data(n)), places[0])
    below = [n for n in places if n > last_data]
    for number in below:
        rest = (n for n in below if n > number)
        if tail.starts_a_footer(number) and all(map(tail.continues_a_footer, rest)):
            return Footer(len(rows) - number)
    doubted = next((n for n in below if TOTAL.fullmatch(_label(rows[n]).rstrip(": "))), None)
    if doubted is None and tail.may_sum_up(places[-1]):
        doubted = places[-1]
    return Footer(0, 0 if doubted is None else places[-1] + 1 - doubted)


def footer_warning(skipped: int, doubt: int, first: str, unit: str = "line") -> str | None:
    """``first`` is the text of the first row that was skipped or is in doubt."""
    shown = quoted_row(first)
    if skipped:
        return (
            f"{skipped} {unit}(s) below the table are skipped, from {shown}; "
            "`skip_footer=0` reads them as data"
        )
    if doubt:
        return f"{shown} is read as data; if it is a total, pass `skip_footer={doubt}`"
    return None


def quoted_row(text: str) -> str:
    return f'"{text}"' if len(text) <= 40 else f'"{text[:40]}…"'


def _label(row: list[str]) -> str:
    return next(filter(None, row), "")


class _Tail:
    def __init__(self, rows: list[list[str]], shape: Shape, whole: bool) -> None:
        self.rows, self.whole = rows, whole
        self.width, self.numeric = max(shape.width, len(shape.names)), shape.numeric_columns
        self.usual_widths = shape.width, self.width

    def is_plainly_data(self, number: int) -> bool:
        row = self.rows[number]
        if len(row) not in self.usual_widths or filled(row) < 2 or not row[0]:
            return False
        return not (TOTAL.match(row[0]) or _SUMMARY.fullmatch(row[0]) or _NOTE.match(row[0]))

    def starts_a_footer(self, number: int) -> bool:
        return self._is_total(number) or self._is_note(number)

    def may_sum_up(self, number: int) -> bool:
        """Under another name than a total: an average, or "All regions" with the sums."""
        row, above = self.rows[number], list(filter(any, self.rows[:number]))
        label = _label(row)
        if len(above) < 3 or any(_label(other) == label for other in above):
            return False
        sums = self._sums(row, above) if _ALL.match(label) else []
        return bool(_AVERAGE.fullmatch(label) or (sums and all(sums)))

    def continues_a_footer(self, number: int) -> bool:
        row = self.rows[number]
        label = _label(row)
        if TOTAL.match(label) or _SUMMARY.fullmatch(label) or _NOTE.match(label):
            return True
        return not is_numeric(label) and (filled(row) == 1 or len(row) not in self.usual_widths)

    def _is_note(self, number: int) -> bool:
        row, above = self.rows[number], self.rows[:number]
        label, fits = _label(row), len(row) in self.usual_widths
        if is_numeric(label) or not row[0]:
            return False
        if fits and any(is_numeric(row[at]) for at in self.numeric if 0 < at < len(row)):
            return False
        if _NOTE.match(label) and not any(_NOTE.match(_label(other)) for other in above):
            return not fits or filled(row) == 1 or 0 in self.numeric
        last = max(n for n, other in enumerate(above) if any(other))
        words = len(label.split())
        if last < number - 1 and all(map(any, above[max(last - 5, 0) : last])):  # after a gap
            return not fits or (filled(row) == 1 and (words > 2 or 0 in self.numeric))
        longest = max(len(other[0].split()) for other in above if any(other))
        prose = words > longest + 2 or (words > 2 and 0 in self.numeric)
        return filled(row) == 1 and prose and (not fits or 0 in self.numeric)

    def _is_total(self, number: int) -> bool:
        row, above = self.rows[number], list(filter(any, self.rows[:number]))
        words = [at for at, cell in enumerate(row) if not (is_numeric(cell) or is_missing(cell))]
        if not words:
            blank = not row[0] and all(other[0] for other in above)
            return blank and self.whole and len(above) > 2 and all(self._sums(row, above) or [0])
        at, label = words[0], row[words[0]]
        if not TOTAL.match(label) or any(other[at : at + 1] == [label] for other in above):
            return False
        bare = TOTAL.fullmatch(label.rstrip(": *")) is not None
        if bare and (at in self.numeric or not any(self.rows[number - 1])):
            return True
        return (bare or len(words) == 1) and len(above) > 1 and any(self._sums(row, above))

    def _sums(self, row: list[str], above: list[list[str]]) -> list[bool]:
        """For each of a row's numbers, whether it can be the sum of its column."""
        return [
            any(self._adds_up(row[at], [r[at] for r in above if at < len(r)], m) for m in ".,")
            for at in self.numeric
            if at < len(row) and is_numeric(row[at])
        ]

    def _adds_up(self, cell: str, column: list[str], mark: str) -> bool:
        total = amount(cell, mark)
        values = [value for each in column if (value := amount(each, mark))]
        if not total or len(values) < 2 or not math.isfinite(sum(values)):
            return False
        if not self.whole:  # the rows not seen add to it, so it dwarfs those that are
            sizes = sorted(map(abs, values))
            return abs(total) > max(sizes[-1], sum(sizes) / 2 if min(values) > 0 else 2 * sizes[-1])
        return math.isclose(total, sum(values), rel_tol=1e-3)
