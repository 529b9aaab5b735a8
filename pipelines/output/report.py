"""A command's results, and where they go."""

import io
import sys
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

from ..reading.formats import format_of_name
from .files import output_stream
from .json_lines import json_lines


class Report(NamedTuple):
    records: Sequence[dict[str, Any]] | None
    """What --json prints, in a stable order; None if the command has written its own output."""
    tables: Callable[[], Sequence[Sequence[dict[str, Any]]]] | None = None
    """Lays the records out for people; by default they are the rows of one table."""
    exit_code: int = 0


def deliver(report: Report, path: str | None, *, as_json: bool, key_heading: str) -> None:
    if report.records is None:
        return
    if path is None or path == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        _write(report, sys.stdout, as_json, key_heading)
        sys.stdout.flush()
        return
    text = io.StringIO()
    _write(report, text, as_json or format_of_name(path) == "jsonl", key_heading)
    with output_stream(path) as file:
        file.write(text.getvalue().encode())


def _write(report: Report, stream: IO[str], as_json: bool, key_heading: str) -> None:
    records = report.records or []
    if as_json:
        stream.writelines(json_lines(records))
        return
    from .tables import write_tables  # rich takes 50 ms to import

    write_tables(report.tables() if report.tables else [records], stream, key_heading)
