"""Where a table starts among rows of text cells, and what its columns are called.

A CSV's rows and a sheet's are judged alike. Cells come stripped, and an empty row is kept in its
place, since a gap is evidence. ``footers`` judges where the table ends.
"""

import collections
import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...columns.wording import counted, is_or_are, loosely
from ..options import ReadOptions
from .cells import (
    filled,
    is_date,
    is_heading,
    is_missing,
    is_numeric,
    is_year,
    starts_a_table,
)

COMMENTS = ("#", "//", "%", "!")
ROWS_AFTER_A_GAP = 10
"""How many show whether another table starts there."""
_MOST_TITLE_ROWS, _MOST_HEADER_ROWS = 80, 8
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°$€£µ²³].*|\w{1,4}/\w{1,4}|[kmc]?[gml]|m?s|km|k?Wh?|[hk]?Pa|min|h|deg ?[CF]?"
    r"|USD|EUR|GBP|(?i:units?|years|days|count|percent|degrees.*|meters|metres|int|float)"
)
_STAND_IN = re.compile(
    r"[(\[]?([b-fnpruwxzDSX]|low)[)\]]?|[<>~]?=? ?\d.*|(?i:absent|pending|withheld|suppressed)"
)
"""For a number that is withheld, bounded or flagged."""
_TAG = re.compile(r"#[a-z].*|\d+[sdn]")
"""What a column holds, in HXL and RDB files."""
_RULE = re.compile(r"-{3,}(\+-{3,})+")
_NO_NAME = re.compile(r'\{".*|.*\d\d:\d\d:\d\d.*|https?://.*', re.DOTALL)
_HEADER_OR_DATA = "its first row may be a header or data; pass `header=True` or `header=False`"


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
    ambiguities: Sequence[str] = ()
    """Why it cannot be read until an option decides."""


def find_shape(
    rows: list[list[str]],
    options: ReadOptions,
    named: Sequence[str] = (),
    comments: Collection[int] = (),
) -> Shape:
    """The shape of a table from its first rows, less any that ``skip_rows`` names.

    ``named`` are columns that the user wants, and ``comments`` the rows that start like one.
    """
    return _Head(rows, options, named, comments).shape()


def first_table(rows: list[list[str]]) -> list[list[str]]:
    """The rows above any second table. A short or narrow list above a table is its preamble."""
    names: list[str] = []
    count = 0
    for number, row in enumerate(rows):
        if filled(row) > 1:
            names, count = (row, 0) if is_heading(row) and count < 2 else (names, count + 1)
        elif names and count > 1 and not any(row):
            rest = rows[number:]
            if starts_a_table(rest[:ROWS_AFTER_A_GAP], names):
                large = 4 * count > len(rest) and (filled(names) > 2 or count > 4)
                if large or filled(names) >= max(map(filled, rest[:ROWS_AFTER_A_GAP])):
                    return rows[:number]
                names, count = [], 0
    return rows


def count_titles(rows: list[list[str]]) -> int:
    return next(number for number, row in enumerate(rows) if filled(row) > 1)


def second_table_cause(above: int | None, below: int | None) -> str:
    """The hints count the lines ``above`` its header, and ``below`` the first table, if known."""
    return (
        f"a second table starts; pass `skip_footer={below or ''}` to read only the first, or "
        f"`skip_rows={above or ''}` for the second; `skip_footer=0` reads on"
    )


def column_names(fields: list[str]) -> list[str]:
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
        above
        if (above and uses[above] == 1) or f" {above}".endswith(f" {below}")
        else f"{above} {below}".strip()
        for above, below in zip(spread, lower, strict=True)
    ]


def _rises(cells: list[str]) -> set[int]:
    """The steps between three whole numbers or more; none unless all are upward."""
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return set()
    steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(cells)}
    return steps if min(steps) > 0 else set()


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _pattern(cell: str) -> str:
    """Returns a cell's kinds of character, such as "A9" for "BX104" and "Aa" for "North"."""
    kinds = (
        "9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in cell
    )
    return "".join(kind for kind, _ in itertools.groupby(kinds))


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
        last = next(
            (n for n in reversed(range(len(plain))) if any(map(is_numeric, plain[n][1:]))), 0
        )
        if last > 1 and all(filled(row) < filled(plain[last]) > 2 for row in plain[last + 1 :]):
            plain = plain[: last + 1]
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
        self.numbers = [cell for at in self.numeric for cell in values[at]]

    def shape(self) -> Shape:
        start, warnings, ambiguities = self._start(), [], []
        places = [n for n in range(start, len(self.rows)) if any(self.rows[n])]
        if not places:
            return Shape(start, 0, start, [], self.width, [], 0, [])
        rows = [self.rows[n] for n in places]
        header = self.options.header
        if header is None and self.options.header_rows:
            header = True
        elif header is None:
            header, unsure = self._is_header(rows, titled=bool(start or self.options.skip_rows))
            ambiguities += [_HEADER_OR_DATA] * unsure
        count = min(self.options.header_rows or self._header_rows(rows), len(rows)) if header else 0
        if count and (more := self._possible_headings(rows[1:])) >= count:
            dated = [_has_digit(row[0]) for row in rows[1:]]
            if more > 2 and not any(dated[:more]) and 10 * sum(dated) > 9 * len(dated[more:]):
                count = more + 1  # details of each series, above its dates
            else:
                ambiguities.append(
                    f"{counted(more + 1 - count, 'row')} of words below its header may be headings "
                    f"or data; pass `header_rows={more + 1}` or `header_rows={count}`"
                )
        if count > 1 and not self.options.header_rows:
            warnings.append(
                f"its header is taken to have {count} rows; `header_rows=1` reads the rest as data"
            )
        names = rows[0] if header else [""] * len(rows[0])
        for lower in rows[1:count]:
            names = _joined(names + [""] * (len(lower) - len(names)), lower)
        titles = sum(any(self.rows[n]) and n not in self.comments for n in range(start))
        if titles:
            warnings.insert(
                0,
                f"{counted(titles, 'row')} above the header {is_or_are(titles)} skipped; "
                "to choose how many, pass `skip_rows=`",
            )
        body = places[count - 1] + 1 if count else places[0]
        return Shape(
            places[0], count, body, names, self.width, self.numeric, titles, warnings, ambiguities
        )

    def _start(self) -> int:
        if self.options.skip_rows is not None or not any(map(any, self.rows)):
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
        sparse = not any(self._is_full(o) and not re.fullmatch(".*:|TOA5", o[0]) for o in above)
        if not self.numeric:
            # A lone word may head a column whose values hold the delimiter.
            phrases = all(
                filled(other) == 1 and (" " in other[0] or (other[0] and len(other) > 1))
                for other in above
            )
            return sparse and (after_gap or (phrases and not self.options.exact_fields))
        with_numbers = sum(map(self._has_numbers, above))
        unsure = not self._has_words(row) or self._is_units(row)
        if any(map(is_numeric, row)) and unsure:  # one year, which takes a title to be a heading
            return sparse and all(other[0] for other in above) and not with_numbers
        if unsure and not after_gap:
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
        count = next((n for n in range(1, most) if not self._continues(rows, n)), most)
        while count > 1 and rows[count - 1] == rows[0]:
            count -= 1  # a repeat is skipped wherever it is
        count = count if any(map(self._has_numbers, rows[count : count + 3])) else 1
        return count + (
            len(rows) > count + 2 and self._marks_columns(rows[count], rows[count + 1 :])
        )

    def _marks_columns(self, row: list[str], below: list[list[str]]) -> bool:
        """Whether a row below the header numbers the columns, or tags them."""
        cells = list(filter(None, row))
        numbers = [str(n) for n in range(1, len(cells) + 1)]
        if cells == numbers:
            columns = zip(*(other for other in below if len(other) == len(row)), strict=True)
            named = any(all(each) and not any(map(is_numeric, each)) for each in columns)
            return named and len(cells) > 2 < len(below)
        tagged = all(map(_TAG.fullmatch, cells)) and not any(map(_TAG.fullmatch, below[0]))
        return len(cells) > 1 and (tagged or cells == [f"({number})" for number in numbers])

    def _is_data(self, row: list[str]) -> bool:
        """Whether a row has a label, and mostly numbers or what stands for them."""
        cells = [cell for cell in self._numeric_cells(row) if not self._is_null(cell)]
        if (
            not cells
            or self._is_null(row[0])
            or _UNIT.fullmatch(row[0])
            or self._are_headings(cells)
        ):
            return False
        return all(map(_STAND_IN.fullmatch, cells)) or 2 * sum(map(is_numeric, cells)) >= len(cells)

    def _continues(self, rows: list[list[str]], number: int) -> bool:
        """Whether a row below the header holds units or more headings."""
        header, row = rows[0], rows[number]
        if not self.numeric or len(row) > max(len(header), self.width):
            return False
        if numbers := list(filter(is_numeric, row)):
            spans = len(set(header)) < len(header) or not row[0]
            return spans and len(numbers) > 1 and self._are_headings(numbers)
        words = {cell for cell in self._numeric_cells(row) if not self._is_null(cell)}
        if words and self._is_data(row):
            return False
        fills_gaps = any(b and not a for a, b in zip(header[1:], row[1:], strict=False))
        repeats = len(set(header)) < len(header) or not words.isdisjoint(header)
        if fills_gaps or len(words) > 1 or not words:
            return fills_gaps or bool(words)
        texts = [at for at in range(len(row)) if at not in self.numeric]
        below = [other for other in rows[number + 1 :] if len(other) == len(row)]
        unlike = sum(_pattern(row[at]) not in {_pattern(o[at]) for o in below} for at in texts)
        alone = not any(map(self._has_words, below))
        coded = not _has_digit(row[0]) and all(_has_digit(other[0]) for other in below)
        labels = unlike == len(texts) > 1 or (coded and " " in min(words))
        return repeats or not row[0] or self._is_units(row) or (alone and labels)

    def _possible_headings(self, body: list[list[str]]) -> int:
        """How many rows at the top, and there alone, have words where numbers belong."""
        if self.options.header_rows or self.options.exact_fields or len(body) < 3:
            return 0
        if not any(map(self._has_words, body[:2])):
            return 0
        wordy = [n for n, row in enumerate(body) if self._has_words(row) and not self._is_data(row)]
        dated = _has_digit(body[-1][0]) and not _has_digit(body[0][0])
        if wordy[:1] != [0] and not (dated and len(wordy) > 2):
            return 0
        later = enumerate(body[wordy[-1] + 1 :], wordy[-1] + 1)
        count = next((n for n, row in later if self._has_numbers(row) or self._is_data(row)), 0)
        if count == 1 and not any(" " in cell for cell in self._numeric_cells(body[0])):
            return 0  # a word such as "lost" stands for a number
        return count if 2 * len(wordy) >= count and (dated or 2 * count < len(body)) else 0

    def _is_units(self, row: list[str]) -> bool:
        words = [cell for cell in self._numeric_cells(row) if not self._is_null(cell)]
        return bool(words) and all(len(word) < 40 and _UNIT.fullmatch(word) for word in words)

    def _is_comment(self, number: int) -> bool:
        """A # row is a header or data, and no comment, if it is as wide as the table."""
        row = self.rows[number]
        below = next((n for n in range(number + 1, len(self.rows)) if any(self.rows[n])), None)
        if number not in self.comments or below is None:
            return False
        spaced = row[0].startswith(tuple(f"{mark} " for mark in COMMENTS))
        if self.width == 1 or row[0] in COMMENTS[2:]:
            return spaced or self.width > 1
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
        """Whether a row has words where the others have numbers. Years count as words."""
        cells = [cell for cell in self._numeric_cells(row) if not self._is_null(cell)]
        return not all(map(is_numeric, cells)) or self._are_headings(cells)

    def _are_headings(self, cells: list[str]) -> bool:
        """Dates above columns that have none, or several years above columns that have few."""
        if cells and all(map(is_date, cells)):
            return not any(map(is_date, self.numbers))
        return len(cells) > 1 and self._are_years(cells)

    def _are_years(self, cells: list[str]) -> bool:
        if not all(map(is_year, cells)):
            return False
        others = sum(is_year(cell) for cell in self.numbers if cell not in cells)
        return sum(not is_year(cell) for cell in self.numbers) > others

    def _is_a_recent_year(self, cells: list[str]) -> bool:
        """Whether the cells are a recent year, which may be a heading beside a column of names."""
        return 0 not in self.numeric and self._are_years(cells) and "1990" <= cells[0] <= "2050"

    def _is_heading(self, row: list[str]) -> bool:
        if not self._is_full(row) or any(cell in self.options.nulls for cell in row if cell):
            return False
        numbers = list(filter(is_numeric, row))
        return not numbers or self._are_headings(numbers) or self._is_a_recent_year(numbers)

    def _is_named(self, row: list[str], *, fitting: bool = False) -> bool:
        named = bool(self.wanted) and any(loosely(c.lstrip("# ")) in self.wanted for c in row)
        return named and (not fitting or len(row) >= self.width - 1)

    def _are_numbered(self, cells: list[str], body: list[list[str]]) -> tuple[bool, bool]:
        """Answers ``_is_header`` for hours, ages or ids as headings: they rise, unlike the data."""
        steps, others = _rises(cells), list(filter(None, map(_rises, body)))
        even = len(steps) == 1 and not any(len(other) == 1 for other in others)
        rare = steps and 10 * len(others) < len(body)
        if self.options.expect_edges or not (rare or (even and steps == {1})):
            return False, False
        fractions = sum(not all(map(str.isdecimal, filter(None, row))) for row in body)
        plain = (len(cells) > 3 and len(body) > 4) or 2 * fractions > len(body) > 4
        if plain and even:
            return True, False
        # Data that rises by chance lies among the rest of its columns.
        columns = [[int(c) for c in each if c.isdecimal()] for each in zip(*body, strict=False)]
        pairs = zip(map(int, cells), columns, strict=False)
        apart = all(not (each and min(each) <= 2 * n <= 4 * max(each)) for n, each in pairs)
        return False, apart and (len(body) > 4 or 0 not in self.numeric)

    def _is_header(self, rows: list[list[str]], *, titled: bool) -> tuple[bool, bool]:
        """Whether the first row is a header, and whether that is in doubt."""
        first, body = rows[0], [row for row in rows[1:] if row != rows[0]]
        if self._is_named(first):
            return True, False
        if not body:
            return not all(is_numeric(cell) for cell in first if cell), False
        if not first[0] and all(first[1:]) and _rises([row[0] for row in body]):
            return True, False  # R and pandas give their row numbers no name
        if self.numeric:
            cells = self._numeric_cells(first)
            if self._has_words(first):
                return True, False
            if not any(map(is_numeric, cells)):  # nothing but null marks, which can be names too
                if any(cells):
                    names = all(cell.isalpha() and cell not in self.options.nulls for cell in cells)
                    return names, False
                return not cells or (not self._is_full(first) and "" in first[:1]), False
            if not all(map(is_year, cells)):
                return self._are_numbered(cells, list(map(self._numeric_cells, body)))
            recent = self._is_a_recent_year(cells)
            if recent or not any(is_year(c) for row in body for c in self._numeric_cells(row)):
                sizes = {len(cell.partition(".")[0]) for cell in self.numbers} or {0}
                apart = len(cells) > 1 or max(sizes) < 4 or min(sizes - {0}, default=0) > 4
                apart = apart or (recent and titled)
                return apart, not apart
            return False, {float(b) - float(a) for a, b in itertools.pairwise(cells)} == {1}
        if self.options.expect_edges and {*first[:2]} & {end for row in body for end in row[:2]}:
            return False, False  # a name that is also a vertex is no heading
        recurring = sum(
            any(row[at : at + 1] == [cell] for row in body) for at, cell in enumerate(first) if cell
        )
        constant = len(body) > 1 and all(row[0] == first[0] for row in body)
        data = constant or any(map(_NO_NAME.fullmatch, first))
        data = data or 2 * recurring > len(first) - (len(first) > 2)
        return not data, False
