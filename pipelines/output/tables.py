"""Results as tables."""

from collections.abc import Sequence
from decimal import Decimal
from typing import IO, Any, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...sketches import Estimate
from .text import Shaded, datum, estimate_text, figure, iso_time, printable, share_text, shortened

Rows = Sequence[dict[str, Any]]
"""A table: for each row, its cells by heading. Pass a value from the data through ``datum``."""

_MOST_ALIGNED_ROWS = 2_000
"""Folding cells to fit takes a millisecond a row, so longer tables are written with tabs."""
_LONGEST_CELL = 2_000
_GAP = "  "
_ABSENT = object()
_HEADINGS = {"bad_rows": "bad rows", "hit_rate": "hit rate"}
_SHARES = ("hit_rate", "fraction", "similarity")
"""These estimates are shown in percent. A count that a user has named so is a whole number."""


class Marked(str):
    """A cell that a page highlights."""

    __slots__ = ()


class Layout(NamedTuple):
    """A table as printable text."""

    headings: list[str]
    numeric: list[bool]
    cells: Sequence[Sequence[str]]


def lay_out(rows: Rows, by: Sequence[str]) -> Layout:
    names = list(dict.fromkeys(name for row in rows for name in row))
    if "partial" in names and "window" in names:  # whichever row is the first to have it
        names.remove("partial")
        names.insert(names.index("window") + 1, "partial")
    numbers = (int, float, Decimal, Estimate, Shaded)
    headings = _HEADINGS | ({"key": ", ".join(by)} if by else {})
    return Layout(
        [datum(headings.get(name, name)) if name else "" for name in names],
        [
            name != "key" and any(isinstance(row.get(name), numbers) for row in rows)
            for name in names
        ],
        list(zip(*(_column(name, rows) for name in names), strict=True)),
    )


def _column(name: str, rows: Rows) -> list[str]:
    cells = [row.get(name, _ABSENT) for row in rows]
    kinds = set(map(type, cells))
    if name not in ("key", "window") and kinds <= {int, float}:
        return list(map(figure, cells))
    if kinds == {Estimate} and name not in _SHARES:
        return list(map(estimate_text, cells))
    return ["" if cell is _ABSENT else _cell(name, cell) for cell in cells]


def bounds_note(tables: Sequence[Rows]) -> str:
    """What the ranges mean, if there are any."""
    cells = (cell for rows in tables for row in rows for cell in row.values())
    levels = [c.confidence for c in cells if isinstance(c, Estimate) and c.lower != c.upper]
    if not levels:
        return "" if any(tables) else "no data"
    if min(levels) == 1:
        return "Ranges in brackets are guaranteed."
    return f"Ranges in brackets are {100 * min(levels):.6g}% confidence intervals."


def write_tables(tables: Sequence[Rows], stream: IO[str], by: Sequence[str], caption: str) -> None:
    console = Console(file=stream, width=None if stream.isatty() else 10_000)
    for number, rows in enumerate(rows for rows in tables if rows):
        layout = lay_out(rows, by)
        stream.write("\n" if number else "")
        if len(rows) > _MOST_ALIGNED_ROWS:
            stream.writelines("\t".join(line) + "\n" for line in (layout.headings, *layout.cells))
        else:
            stream.writelines(line.rstrip() + "\n" for line in _aligned(layout, console))
    if notes := "\n".join(filter(None, (printable(caption), bounds_note(tables)))):
        stream.write(f"\n{notes}\n" if any(tables) else f"{notes}\n")


def _aligned(layout: Layout, console: Console) -> list[str]:
    """Rows that fit need only padding, so Rich draws just the heading above them."""
    columns = zip(layout.headings, *layout.cells, strict=True)
    widths = [max(map(cell_len, column)) for column in columns]
    if not all(widths) or sum(widths) + len(_GAP) * len(widths) > console.width:
        return _drawn(layout, console)
    widest = layout._replace(cells=[["x" * width for width in widths]])
    rows = [_GAP.join(map(_padded, line, widths, layout.numeric)) for line in layout.cells]
    return _drawn(widest, console)[:-1] + rows


def _padded(cell: str, width: int, right: bool) -> str:
    text = cell.rstrip()
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding


def _drawn(layout: Layout, console: Console) -> list[str]:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, right in zip(layout.headings, layout.numeric, strict=True):
        table.add_column(Text(heading), justify="right" if right else "left", overflow="fold")
    for line in layout.cells:
        table.add_row(*map(Text, line))
    with console.capture() as captured:
        console.print(table)
    return captured.get().splitlines()


def _cell(name: str, value: Any) -> str:
    if name == "window":
        return "(no time)" if value is None else iso_time(value["start"])
    if name == "key" or (name == "column" and value):
        return datum(value)
    if isinstance(value, Estimate):
        is_share = name in _SHARES and isinstance(value.value, float)
        return share_text(value) if is_share else estimate_text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, (int, float)):
        return figure(value)
    if isinstance(value, Decimal):
        return shortened(f"{value:,}", _LONGEST_CELL)
    if isinstance(value, Shaded):
        return value
    if isinstance(value, Marked):
        return Marked(printable(value))
    if isinstance(value, str):
        return printable(shortened(value, _LONGEST_CELL))
    return "no data" if value is None else datum(value)
