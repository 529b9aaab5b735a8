"""Rows within a table that may be no part of it: totals, and the header of a second table.

Skipping them could lose data, and only the head is seen here, so they get a warning.
"""

import math
from collections.abc import Iterator

from ..options import ReadOptions
from .cells import amount, filled, is_missing, is_numeric
from .footers import TOTAL, quoted_row
from .table_shape import Shape

_Row = list[str]


def doubted_rows(rows: list[_Row], shape: Shape, options: ReadOptions) -> Iterator[str]:
    """``rows`` are the first below the header, with the empty ones and without a footer."""
    if options.exact_fields or not shape.numeric_columns:
        return
    if row := _second_header(rows, shape):
        yield (
            f"{quoted_row(' '.join(row))} is read as data; if it heads a second table, choose one "
            "with `skip_rows=` or `skip_footer=`"
        )
    if row := _inner_total(list(filter(any, rows)), shape.numeric_columns):
        yield (
            f"{quoted_row(' '.join(filter(None, row)))} is read as data, but looks like a total of "
            "other rows; if so, they count twice"
        )


def _second_header(rows: list[_Row], shape: Shape) -> _Row | None:
    """The only row with words where numbers belong, if it follows a gap."""

    def has_words(row: _Row) -> bool:
        cells = (row[at] for at in shape.numeric_columns if at < len(row))
        return row != shape.names and not all(is_numeric(c) or is_missing(c) for c in cells)

    first = next((n for n, row in enumerate(rows) if has_words(row)), 0)
    if not 1 < first < len(rows) - 1 or any(rows[first - 1]):
        return None
    row, below = rows[first], rows[first + 1]
    headed = filled(row) > 1 and not any(map(is_numeric, row)) and any(map(is_numeric, below))
    return row if headed else None


def _inner_total(rows: list[_Row], numeric: list[int]) -> _Row | None:
    """One that is called a total, and sums the rows above it or covers those below."""
    called = [n for n, row in enumerate(rows) if any(map(_says_total, row))]
    for place, number in enumerate(called):
        above = rows[called[place - 1] + 1 if place else 0 : number]
        below = rows[number + 1 : (called[place + 1 :] or [len(rows)])[0]]
        for at in (at for at in numeric if at < len(rows[number])):
            for mark in ".,":
                total = amount(rows[number][at], mark)
                if total and (
                    math.isclose(total, _sum(above, at, mark), rel_tol=1e-3)
                    or (not above and total >= 0.999 * _sum(below, at, mark) > 0)
                ):
                    return rows[number]
    return None


def _says_total(cell: str) -> bool:
    """As in "Total", "Subtotal:" or "North Total"."""
    return any(TOTAL.fullmatch(word.rstrip(":")) for word in cell.split()[-1:])


def _sum(rows: list[_Row], at: int, mark: str) -> float:
    """NaN unless there are several amounts."""
    amounts = [found for row in rows if at < len(row) and (found := amount(row[at], mark))]
    return sum(amounts) if len(amounts) > 1 else math.nan
