"""Results as tables."""

from collections.abc import Sequence
from typing import IO, Any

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


def write_tables(tables: Sequence[Rows], stream: IO[str], key_heading: str) -> None:
    console = Console(file=stream, width=None if stream.isatty() else 10_000)
    for number, rows in enumerate(rows for rows in tables if rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        headings = [printable(key_heading if name == "key" else name) for name in names]
        cells = [[_cell(name, row[name]) if name in row else "" for name in names] for row in rows]
        stream.write("\n" if number else "")
        if len(rows) > _MOST_ALIGNED_ROWS:
            stream.writelines("\t".join(line) + "\n" for line in (headings, *cells))
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, heading in zip(names, headings, strict=True):
            numeric = name != "key" and any(
                isinstance(r.get(name), (int, float, Estimate)) for r in rows
            )
            table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
        for line in cells:
            table.add_row(*map(Text, line))
        with console.capture() as captured:
            console.print(table)
        stream.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())

    estimates = [
        cell
        for rows in tables
        for row in rows
        for cell in row.values()
        if isinstance(cell, Estimate)
    ]
    levels = [each.confidence for each in estimates if each.lower != each.upper]
    if levels:
        how_surely = "always" if min(levels) == 1 else f"with {100 * min(levels):.6g}% confidence"
        stream.write(f"\nThe truth is in each [range] {how_surely}.\n")
    elif not any(tables):
        stream.write("no data\n")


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
