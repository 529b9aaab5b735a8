"""Results as tables."""

from collections.abc import Sequence
from typing import IO, Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...sketches import Estimate
from .text import datum, figure, iso_time, printable

Rows = Sequence[dict[str, Any]]
"""A table: for each row, its cells by heading. Pass a value from the data through ``datum``."""

_MOST_ALIGNED_ROWS = 2_000
"""Aligning takes a millisecond a row, so longer tables are written with tabs."""


class Layout(NamedTuple):
    """A table as printable text."""

    headings: list[str]
    numeric: list[bool]
    cells: list[list[str]]


def lay_out(rows: Rows, key_heading: str) -> Layout:
    names = list(dict.fromkeys(name for row in rows for name in row))
    numbers = (int, float, Estimate)
    return Layout(
        [printable(key_heading if name == "key" else name) for name in names],
        [
            name != "key" and any(isinstance(row.get(name), numbers) for row in rows)
            for name in names
        ],
        [[_cell(name, row[name]) if name in row else "" for name in names] for row in rows],
    )


def bounds_note(tables: Sequence[Rows]) -> str:
    """What the ranges mean, if there are any."""
    cells = (cell for rows in tables for row in rows for cell in row.values())
    levels = [c.confidence for c in cells if isinstance(c, Estimate) and c.lower != c.upper]
    if not levels:
        return "" if any(tables) else "no data"
    how_surely = "always" if min(levels) == 1 else f"with {100 * min(levels):.6g}% confidence"
    return f"The truth is in each [range] {how_surely}."


def write_tables(tables: Sequence[Rows], stream: IO[str], key_heading: str) -> None:
    console = Console(file=stream, width=None if stream.isatty() else 10_000)
    for number, rows in enumerate(rows for rows in tables if rows):
        headings, numeric, cells = lay_out(rows, key_heading)
        stream.write("\n" if number else "")
        if len(rows) > _MOST_ALIGNED_ROWS:
            stream.writelines("\t".join(line) + "\n" for line in (headings, *cells))
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for heading, right in zip(headings, numeric, strict=True):
            table.add_column(Text(heading), justify="right" if right else "left", overflow="fold")
        for line in cells:
            table.add_row(*map(Text, line))
        with console.capture() as captured:
            console.print(table)
        stream.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())
    if note := bounds_note(tables):
        stream.write(f"\n{note}\n" if any(tables) else f"{note}\n")


def estimate_text(estimate: Estimate) -> str:
    value, lower, upper = map(figure, estimate[:3])
    return value if estimate.lower == estimate.upper else f"{value} [{lower} to {upper}]"


def _cell(name: str, value: Any) -> str:
    if name == "window":
        return "(no time)" if value is None else iso_time(value["start"])
    if name == "key":
        return datum(value)
    if isinstance(value, Estimate):
        return estimate_text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, (int, float)):
        return figure(value)
    return (
        "no data" if value is None else printable(value) if isinstance(value, str) else datum(value)
    )
