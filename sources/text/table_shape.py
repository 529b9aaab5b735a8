"""Where a table starts among rows of text cells, and what its columns are called.

A CSV's rows and a sheet's are judged alike. Cells come stripped, and an empty row is kept in its
place, since a gap is evidence. ``footers`` judges where the table ends.
"""

import collections
import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..options import ReadOptions
from .cells import filled, is_date, is_missing, is_numeric, is_year, loosely

_MOST_TITLE_ROWS, _MOST_HEADER_ROWS = 80, 4
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°$€£µ²³].*|\w{1,4}/\w{1,4}|[kmc]?[gml]|m?s|km|k?Wh?|[hk]?Pa|min|h|deg ?[CF]?"
    r"|USD|EUR|GBP|(?i:units?|years|days|count|percent|degrees.*|meters|metres|int|float)"
)
_RULE = re.compile(r"-{3,}(\+-{3,})+")
_NO_NAME = re.compile(r'\{".*|.*\d\d:\d\d:\d\d.*|https?://.*', re.DOTALL)
_DOUBTS = {
    False: "its first row is taken as data; `header=True` makes it the header",
    True: "its first row of numbers is taken as the header; `header=False` reads it as data",
}


class Shape(NamedTuple):
    start: int
    """The index of the table's first row, header included."""
    header_rows: int
    """0 if it has no header."""
    body: int
    """The index after the header."""
    names: list[str]
    """For each cell of the first row; empty where a column has no heading."""
    width: int
    """The usual number of cells in a row."""
    numeric_columns: list[int]
    titles: int
    """How many rows above the table are neither empty nor comments."""
    warnings: list[str]


def find_shape(
    rows: list[list[str]],
    options: ReadOptions,
    named: Sequence[str] = (),
    comments: Collection[int] = (),
) -> Shape:
    """The shape of a table from its first rows, less any that ``skip_rows`` names.

    ``named`` are columns that the user wants, and ``comments`` the rows that start with # or //.
    """
    return _Head(rows, options, named, comments).shape()


def unique_names(fields: list[str]) -> list[str]:
    """A nameless column is called by its position, and a second "id" is called "id_2"."""
    names: dict[str, None] = {}
    uses: collections.Counter[str] = collections.Counter()
    for position, field in enumerate(fields, 1):
        name = base = field or str(position)
        while name in names:
            uses[base] += 1
            name = f"{base}_{uses[base] + 1}"
        names[name] = None
    return list(names)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A heading that spans several columns is told apart by the row below. Others stand alone."""
    lower = (lower + [""] * len(upper))[: len(upper)]
    spread = list(upper)
    for at in range(1, len(upper)):
        spread[at] = upper[at] or (spread[at - 1] if lower[at] else "")
    uses = collections.Counter(spread)
    return [
        above if above and uses[above] == 1 else f"{above} {below}".strip()
        for above, below in zip(spread, lower, strict=True)
    ]


def _rises(cells: list[str]) -> set[int]:
    """The steps between three whole numbers or more; none unless all are upward."""
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return set()
    steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(cells)}
    return steps if min(steps) > 0 else set()


def _is_a_rule(row: list[str], header: list[str]) -> bool:
    """A line of dashes below a header, as psql and sqlcmd draw it. Short ones may be nulls."""
    if _RULE.fullmatch("".join(row)):
        return True
    dashes = len(row) == len(header) and all(set(cell) == {"-"} for cell in row)
    fitting = all(len(cell) >= len(name) for cell, name in zip(row, header, strict=False))
    return dashes and fitting and max(map(len, row)) > 2


class _Head:
    def __init__(
        self,
        rows: list[list[str]],
        options: ReadOptions,
        named: Sequence[str],
        comments: Collection[int],
    ) -> None:
        self.rows, self.options, self.comments = rows, options, comments
        self.wanted = {loosely(name) for name in named if not name.isdigit()}
        plain = [row for n, row in enumerate(rows) if any(row) and n not in comments]
        plain = plain or list(filter(any, rows))
        # Notes at the end, like titles at the start, say nothing of the table.
        wide = [n for n, row in enumerate(plain) if filled(row) > 1]
        if len(wide) > 2 and len(plain) - wide[-1] <= 3 * len(wide):
            plain = plain[: wide[-1] + 1]
        body = plain[len(plain) // 2 :] if len(plain) > 1 else []
        widths = collections.Counter(map(len, body or plain))
        self.width = max(widths, key=lambda width: widths[width] * min(width, 4), default=0)
        columns = list(zip(*(row for row in body if len(row) == self.width), strict=True))
        self.used = sum(any(c and c not in options.nulls for c in column) for column in columns)
        values = [[cell for cell in column if not self._is_null(cell)] for column in columns]
        self.numeric = [
            at for at, cells in enumerate(values) if sum(map(is_numeric, cells)) > len(cells) / 2
        ]

    def shape(self) -> Shape:
        start, warnings = self._start(), []
        places = [n for n in range(start, len(self.rows)) if any(self.rows[n])]
        if not places:
            return Shape(start, 0, start, [], self.width, [], 0, [])
        rows = [self.rows[n] for n in places]
        header = self.options.header
        if header is None and self.options.header_rows:
            header = True
        elif header is None:
            header, doubt = self._is_header(rows)
            if doubt:
                warnings.append(_DOUBTS[header])
        count = min(self.options.header_rows or self._header_rows(rows), len(rows)) if header else 0
        if count > 1 and not self.options.header_rows:
            warnings.append(
                f"its header is taken to have {count} rows; `header_rows=1` reads the rest as data"
            )
        if count and (more := self._possible_headings(rows[1:])) >= count:
            warnings.append(
                f"{more + 1 - count} row(s) of words below its header are taken as data; "
                f"`header_rows={more + 1}` makes them headings"
            )
        names = rows[0] if header else [""] * len(rows[0])
        for lower in rows[1:count]:
            names = _joined(names + [""] * (len(lower) - len(names)), lower)
        titles = sum(any(self.rows[n]) and n not in self.comments for n in range(start))
        if titles:
            warnings.insert(
                0, f"{titles} row(s) above the header are skipped; `skip_rows=` says how many"
            )
        body = places[count - 1] + 1 if count else places[0]
        return Shape(places[0], count, body, names, self.width, self.numeric, titles, warnings)

    def _start(self) -> int:
        if self.options.skip_rows is not None or not self.rows:
            return 0
        rows = self.rows
        first = next((n for n, row in enumerate(rows) if any(row) and not self._is_comment(n)), 0)
        if self.options.header is False or self._is_named(rows[first], fitting=True):
            return first
        if self.options.exact_fields and len(rows[first]) == self.width == filled(rows[first]):
            return first  # what may be data is not skipped
        for number in range(first + 1, min(len(rows), first + _MOST_TITLE_ROWS)):
            if self._is_heading(rows[number]) and self._are_titles(first, number):
                return number - self._is_under_headings(number)
        return first

    def _are_titles(self, first: int, number: int) -> bool:
        """Whether the rows from ``first`` stand above a table that starts at ``number``."""
        row, above = self.rows[number], list(filter(any, self.rows[first:number]))
        after_gap = not any(self.rows[number - 1])
        if row == above[0]:
            return False
        if self._is_named(row):
            return True
        sparse = not any(self._is_full(other) and not other[0].endswith(":") for other in above)
        if not self.numeric:
            # A lone word may head a column whose values hold the delimiter.
            phrases = all(
                filled(other) == 1 and (" " in other[0] or (other[0] and len(other) > 1))
                for other in above
            )
            return sparse and (after_gap or (phrases and not self.options.exact_fields))
        with_numbers = sum(map(self._has_numbers, above))
        if not after_gap and (not self._has_words(row) or self._is_units(row)):
            return sparse and filled(above[-1]) == 1 and not with_numbers
        return sparse or (after_gap and (with_numbers * 2 < len(above) or len(above) == 1))

    def _is_under_headings(self, number: int) -> bool:
        """Whether the row above a heading is part of the header, and no title."""
        row, upper = self.rows[number], self.rows[number - 1]
        if filled(upper) < 2 or len(upper) != len(row):
            return False
        if (self.options.header_rows or 1) > 1:
            return any(map(self._has_numbers, self.rows[number + 1 : number + 2]))
        names = list(filter(None, row))
        return len(set(names)) < len(names) or not row[0]

    def _header_rows(self, rows: list[list[str]]) -> int:
        if len(rows) > 2 and _is_a_rule(rows[1], rows[0]):
            return 2
        if self.options.exact_fields:
            return 1
        most = min(len(rows) - 1, _MOST_HEADER_ROWS)
        count = next((n for n in range(1, most) if not self._continues(rows[0], rows[n])), most)
        return count if count > 1 and self._has_numbers(rows[count]) else 1

    def _continues(self, header: list[str], row: list[str]) -> bool:
        """Whether a row below the header holds units or more headings."""
        if not self.numeric or row == header or len(row) > max(len(header), self.width):
            return False
        if any(map(is_numeric, row)):
            return False
        words = {cell for cell in self._numeric_cells(row) if not self._is_null(cell)}
        if any(re.match(r"[<>~]?=? ?\d", word) for word in words):
            return False
        fills_gaps = any(b and not a for a, b in zip(header[1:], row[1:], strict=False))
        repeats = len(set(header)) < len(header)
        return fills_gaps or len(words) > 1 or (bool(words) and (repeats or self._is_units(row)))

    def _possible_headings(self, body: list[list[str]]) -> int:
        """How many rows at the top, and there alone, have words where numbers belong."""
        if self.options.header_rows or self.options.exact_fields or len(body) < 3:
            return 0
        if not self._has_words(body[0]) or any(map(is_numeric, body[0])):
            return 0
        wordy = [n for n, row in enumerate(body) if self._has_words(row)]
        count = next((n for n in range(wordy[-1] + 1, len(body)) if self._has_numbers(body[n])), 0)
        return count if 2 * len(wordy) >= count and 2 * count < len(body) else 0

    def _is_units(self, row: list[str]) -> bool:
        words = [cell for cell in self._numeric_cells(row) if not self._is_null(cell)]
        return bool(words) and all(len(word) < 40 and _UNIT.fullmatch(word) for word in words)

    def _is_comment(self, number: int) -> bool:
        """A # row is a header or data, and no comment, if it is as wide as the table."""
        row = self.rows[number]
        below = next((n for n in range(number + 1, len(self.rows)) if any(self.rows[n])), None)
        if number not in self.comments or below is None:
            return False
        spaced = row[0].startswith(("# ", "// "))
        if self.width == 1:
            return spaced
        if len(row) < self.width or not self._is_full(row):
            return True
        return spaced and (below in self.comments or self._is_heading(self.rows[below]))

    def _is_null(self, cell: str) -> bool:
        return cell in self.options.nulls or is_missing(cell)

    def _is_full(self, row: list[str]) -> bool:
        """The other rows may end in a delimiter, or lack their last fields."""
        fits = len(row) == self.width or len(row) == self.width - 1 >= self.used > 0
        if len(row) > self.width and self.numeric:
            fits = any(len(other) == len(row) and self._has_numbers(other) for other in self.rows)
            fits = fits and not self._has_numbers(row)
        nameless_index = self.width > 2 and row[:1] == [""] and self.used - filled(row) == 1
        return fits and (filled(row) >= self.used or nameless_index)

    def _numeric_cells(self, row: list[str]) -> list[str]:
        return [row[at] for at in self.numeric if at < len(row)]

    def _has_numbers(self, row: list[str]) -> bool:
        return any(map(is_numeric, self._numeric_cells(row)))

    def _has_words(self, row: list[str]) -> bool:
        """Where the other rows have numbers. Years in steps count as words."""
        cells = [cell for cell in self._numeric_cells(row) if not self._is_null(cell)]
        return not all(map(is_numeric, cells)) or self._are_years(cells) or self._are_days(cells)

    def _are_days(self, cells: list[str]) -> bool:
        """Several dates, above columns that have none."""
        below = self._numeric_cells(self._last_with_numbers())
        return len(cells) > 1 and all(map(is_date, cells)) and not any(map(is_date, below))

    def _last_with_numbers(self) -> list[str]:
        return next((row for row in reversed(self.rows) if self._has_numbers(row)), [])

    def _are_years(self, cells: list[str]) -> bool:
        if not all(map(is_year, cells)):
            return False
        steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(cells)}
        like_data = all(map(is_year, filter(None, self._numeric_cells(self._last_with_numbers()))))
        return bool(steps) and (min(steps) > 0 or max(steps) < 0) and not like_data

    def _is_heading(self, row: list[str]) -> bool:
        if not self._is_full(row) or any(cell in self.options.nulls for cell in row if cell):
            return False
        numbers = list(filter(is_numeric, row))
        return not numbers or self._are_years(numbers)

    def _is_named(self, row: list[str], *, fitting: bool = False) -> bool:
        named = bool(self.wanted) and any(loosely(c.lstrip("# ")) in self.wanted for c in row)
        return named and (not fitting or len(row) >= self.width - 1)

    def _are_numbered(self, cells: list[str], body: list[list[str]]) -> tuple[bool, bool]:
        """As ``_is_header``, for hours, ages or ids as headings: they rise, unlike the data."""
        steps, others = _rises(cells), list(filter(None, map(_rises, body)))
        even = len(steps) == 1 and not any(len(other) == 1 for other in others)
        rare = steps and 10 * len(others) < len(body)
        if self.options.expect_edges or not (rare or (even and steps == {1})):
            return False, False
        fractions = sum(not all(map(str.isdecimal, filter(None, row))) for row in body)
        plain = (len(cells) > 3 and len(body) > 4) or 2 * fractions > len(body) > 4
        return plain and even, True

    def _is_header(self, rows: list[list[str]]) -> tuple[bool, bool]:
        """Whether the first row is a header, and whether that is in doubt."""
        first, body = rows[0], [row for row in rows[1:] if row != rows[0]]
        if self._is_named(first):
            return True, False
        if not body:
            return not all(is_numeric(cell) for cell in first if cell), False
        if self.numeric:
            cells = self._numeric_cells(first)
            if self._has_words(first):
                return True, False
            if not any(map(is_numeric, cells)):  # nothing but null marks, which can be names too
                if any(cells):
                    names = all(cell.isalpha() and cell not in self.options.nulls for cell in cells)
                    return names, not names
                return not self._is_full(first) and "" in first[:1], not cells
            if not all(map(is_year, cells)):
                return self._are_numbered(cells, list(map(self._numeric_cells, body)))
            in_steps = {int(b) - int(a) for a, b in itertools.pairwise(cells)} == {1}
            return False, in_steps or not any(map(is_year, self._numeric_cells(body[0])))
        if self.options.expect_edges and {*first[:2]} & {end for row in body for end in row[:2]}:
            return False, False  # a name that is also a vertex is no heading
        recurring = sum(
            any(row[at : at + 1] == [cell] for row in body) for at, cell in enumerate(first) if cell
        )
        constant = len(body) > 1 and all(row[0] == first[0] for row in body)
        data = constant or any(map(_NO_NAME.fullmatch, first))
        data = data or 2 * recurring > len(first) - (len(first) > 2)
        return not data, data
