"""How a delimited file is laid out: its delimiter, where its table starts, and its header."""

import collections
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..options import ReadOptions
from ._tidy import tidy_fields
from .blocks import LONGEST_RECORD, Syntax

# Where two fit equally well the earlier wins: a comma may be a decimal's, and a space a name's.
DELIMITERS = ("\t", ";", "::", "|", ",", " ")
UNIT_SEPARATOR = "\x1f"
_SNIFFED_ROWS, _MOST_TITLE_ROWS = 100, 30
_NUMERIC = re.compile(
    r"[-+]?[.,]?\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?|\d{1,4}([-/.])\d\d?\2\d{2,4}([ T].*)?"
)
_SEP_LINE = re.compile(rb'"?sep=(.)"?[,;\t]*\r?$', re.IGNORECASE)


class Row(NamedTuple):
    start: int
    end: int
    cells: list[str]
    comment: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Dialect(NamedTuple):
    delimiter: str
    rows: list[Row]
    """The first rows of the table itself, header included and empty rows left out."""
    header: bool
    evenness: float
    """The fraction of the rows that have the usual number of fields, if that is more than one."""
    warnings: list[str]


def loosely(name: str) -> str:
    """A column's name without what people vary: letter case, spacing, the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def separator_of(delimiter: str) -> str:
    """The single character that stands for a delimiter once the text is tidied."""
    return UNIT_SEPARATOR if delimiter in (" ", "::") else delimiter


def split_fields(record: bytes, delimiter: str, *, trim: bool = True) -> list[list[str]]:
    """A record's fields; several rows' if it has a bare carriage return."""
    separator = separator_of(delimiter)
    tidy = tidy_fields(record, delimiter.encode(), ord(separator), trim or delimiter == " ", False)
    try:
        text = tidy.decode()
    except UnicodeDecodeError:
        text = tidy.decode("cp1252", "backslashreplace")
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_RECORD))
    return list(filter(None, csv.reader(io.StringIO(text, newline=""), delimiter=separator)))


def sniff(
    data: bytes, newline: bytes, whole: bool, options: ReadOptions, named: Sequence[str]
) -> Dialect:
    """The likeliest dialect of a file's head. ``named`` are the columns that the user wants."""
    declared = _SEP_LINE.match(data[:40].split(newline)[0])
    given = options.delimiter or (declared and declared[1].decode("latin-1"))
    start = data.find(newline) + 1 if declared else 0
    if options.skip_rows:
        start = sum(map(len, data.splitlines(keepends=True)[: options.skip_rows]))
    wanted = {loosely(name) for name in named if not name.isdigit()}
    by_position = any(name.isdigit() and name != "1" for name in named)

    def dialect(delimiter: str) -> Dialect:
        rows = _first_rows(data, start, Syntax(newline, delimiter[0].encode()), delimiter, whole)
        return _Table(rows, wanted, options).dialect(
            delimiter, trust_spaces=by_position or bool(given)
        )

    if given:
        return dialect(given)
    found = [dialect(each) for each in DELIMITERS if each.encode() in data[start:]]
    best = max(found, key=lambda each: each.evenness, default=None)
    return best if best and best.evenness else dialect(UNIT_SEPARATOR)


def _first_rows(data: bytes, start: int, syntax: Syntax, delimiter: str, whole: bool) -> list[Row]:
    rows: list[Row] = []
    while start < len(data) and len(rows) < _SNIFFED_ROWS:
        comment = data.startswith((b"#", b"//"), start)
        end = syntax.scan(data, start=start, first=True)[1]
        if not (end or whole):
            break
        end = end or len(data)
        cells = next(iter(split_fields(data[start:end], delimiter)), [])
        rows.append(Row(start, end, [cell.strip() for cell in cells], comment))
        start = end
    return rows


class _Table:
    """The first rows under one delimiter, and the judgements made from them."""

    def __init__(self, rows: list[Row], wanted: set[str], options: ReadOptions) -> None:
        self.rows, self.wanted, self.options = rows, wanted, options
        filled = [row for row in rows if row.filled]
        plain = [row for row in filled if not row.comment] or filled
        body = plain[len(plain) // 2 :] if len(plain) > 1 else []
        widths = collections.Counter(len(row.cells) for row in body or plain)
        self.width = widths.most_common(1)[0][0] if widths else 0
        columns = [
            [cell for cell in column if cell and cell not in options.nulls]
            for column in zip(*(r.cells for r in body if len(r.cells) == self.width), strict=True)
        ]
        self.used = sum(map(bool, columns))
        self.numeric_columns = [
            index
            for index, cells in enumerate(columns)
            if cells and sum(map(_is_numeric, cells)) > len(cells) / 2
        ]

    def dialect(self, delimiter: str, *, trust_spaces: bool) -> Dialect:
        start, warnings = self._start(), []
        rows = [row for row in self.rows[start:] if row.filled]
        if not rows:
            return Dialect(delimiter, [], False, 0, [])
        titles = [row for row in self.rows[:start] if row.filled and not row.comment]
        if titles:
            warnings.append(
                f"{len(titles)} row(s) above the header are skipped; `skip_rows=` says how many"
            )
        header = self.options.header
        if header is None:
            header, doubt = self._is_header(rows)
            if doubt:
                warnings.append("its first row is taken as data; `header=True` makes it the header")
        even = sum(len(row.cells) == self.width for row in rows) + self._lacks_last(rows[0])
        evenness = 0.0
        if len(rows[0].cells) > 1:
            # Titles count against it as they do against every delimiter that fails to explain them.
            evenness = even / (len(rows) + len(titles)) if self.width > 1 else 0.01
        if delimiter == " " and not (trust_spaces or self._names(rows[0])):
            all_numeric = len(self.numeric_columns) == self.width
            if not (self.numeric_columns and (header or all_numeric) and evenness > 0.9):
                evenness = 0
        return Dialect(delimiter, rows, header, evenness, warnings)

    def _start(self) -> int:
        """Which row the table starts at."""
        if self.options.skip_rows is not None:
            return 0
        early = list(enumerate(self.rows[:_MOST_TITLE_ROWS]))
        first = next(
            (n for n, row in enumerate(self.rows) if row.filled and not self._is_comment(n)), 0
        )
        if (
            self.options.header is False
            or not self.rows
            or self._names(self.rows[first], fitting=True)
        ):
            return first
        for number, row in early[first + 1 :]:
            above = [other for other in self.rows[first:number] if other.filled]
            after_gap = not self.rows[number - 1].filled
            sparse = not any(map(self._is_full, above))
            if not self._is_heading(row) or row.cells == above[0].cells:
                continue
            mostly_words = sum(map(self._has_numbers, above)) * 2 < len(above) or len(above) == 1
            if self._names(row) or (
                self.numeric_columns and (sparse or (after_gap and mostly_words))
            ):
                return number
            if sparse and after_gap:
                return number
        return first

    def _is_comment(self, number: int) -> bool:
        """A # row is a header or data, and no comment, if it is as wide as the table."""
        row = self.rows[number]
        below = next((other for other in self.rows[number + 1 :] if other.filled), None)
        if not row.comment or below is None:
            return False
        if self.width == 1:
            return row.cells[0].startswith(("# ", "// "))
        return (
            len(row.cells) != self.width
            or not self._is_full(row)
            or (
                row.cells[0].startswith(("# ", "// "))
                and (below.comment or self._is_heading(below))
            )
        )

    def _lacks_last(self, row: Row) -> bool:
        """Whether only the rows below it end in a delimiter."""
        return len(row.cells) == self.width - 1 >= self.used > 0

    def _is_full(self, row: Row) -> bool:
        fits = len(row.cells) == self.width or self._lacks_last(row)
        nameless_index = self.width > 2 and row.cells[:1] == [""] and self.used - row.filled == 1
        return fits and (row.filled >= self.used or nameless_index)

    def _has_numbers(self, row: Row) -> bool:
        return any(_is_numeric(row.cells[at]) for at in self.numeric_columns if at < len(row.cells))

    def _is_heading(self, row: Row) -> bool:
        words = [cell for cell in row.cells if cell not in ("", *self.options.nulls)]
        return self._is_full(row) and len(words) == row.filled and not any(map(_is_numeric, words))

    def _names(self, row: Row, *, fitting: bool = False) -> bool:
        named = bool(self.wanted & {loosely(cell.lstrip("# ")) for cell in row.cells})
        return named and (not fitting or len(row.cells) >= self.width - 1)

    def _is_header(self, rows: list[Row]) -> tuple[bool, bool]:
        """Whether the first row is a header, and if not, whether that is in doubt."""
        first, body = rows[0].cells, [row.cells for row in rows[1:] if row.cells != rows[0].cells]
        if self._names(rows[0]):
            return True, False
        if not body:
            return not all(_is_numeric(cell) for cell in first if cell), False
        if self.numeric_columns:
            cells = [first[at] for at in self.numeric_columns if at < len(first)]
            if any(
                cell not in ("", *self.options.nulls) and not _is_numeric(cell) for cell in cells
            ):
                return True, False
            if not any(cells):
                return rows[0].filled > 0 and not self._is_full(rows[0]) and "" in first[:1], False
            years = [int(cell) for cell in cells if re.fullmatch(r"(19|20)\d\d", cell)]
            steps = {later - earlier for earlier, later in itertools.pairwise(years)}
            if len(years) < len(cells) or any(
                re.fullmatch(r"(19|20)\d\d", body[0][at])
                for at in self.numeric_columns
                if at < len(body[0])
            ):
                return False, False
            return len(steps) == 1, len(steps) != 1
        if self.options.expect_edges and {*first[:2]} & {
            end for cells in body for end in cells[:2]
        }:
            return False, False  # a name that is also a vertex is no heading
        recurring = sum(
            any(cells[at : at + 1] == [cell] for cells in body)
            for at, cell in enumerate(first)
            if cell
        )
        return (True, False) if 2 * recurring <= len(first) - (len(first) > 2) else (False, True)


def _is_numeric(cell: str) -> bool:
    """A number or a date, in any common spelling."""
    return _NUMERIC.fullmatch(cell) is not None
