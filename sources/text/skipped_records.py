"""Reporting the records of a block that were skipped."""

from collections.abc import Mapping

from ..log import BadRow, Log
from .blocks import Block
from .zeros import SHORTEST_RUN


def bad_rows_of(block: Block, refused: Mapping[int, str], log: Log) -> list[BadRow]:
    """Returns the records that the parser skipped and those ``refused`` later, in their order."""
    unparsed = block.skipped or {}
    causes = {**unparsed, **refused}
    if not (numbers := sorted(causes)):
        return []
    found, newline = [], block.syntax.newline[0]
    unended = None if block.data[-1] == newline else len(block.starts) - 2
    each = zip(numbers, block.places(numbers), block.records(numbers), strict=True)
    for number, place, record in each:
        found.append((f"{place}: {causes[number]}", record.decode("utf-8", "backslashreplace")))
        if number in unparsed and (0 in record or newline in record or number == unended):
            _warn_of_lost_rows(place, record, newline, log, is_last=number == unended)
    return found


def _warn_of_lost_rows(place: str, record: bytes, newline: int, log: Log, *, is_last: bool) -> None:
    """Warns of a bad record that stands for many rows, which the count of bad rows would hide."""
    if bytes(SHORTEST_RUN) in record:
        log.warn(f"{place}: any rows that the zeros replaced are lost, and count as one bad row")
    elif newline in record:
        lines = f"a quote joins {record.count(newline) + 1:,} lines into one bad row"
        log.warn(f"{place}: {lines}, so any rows among them are skipped too", "joined lines")
    elif is_last:
        log.warn(f"{place}: the last row is unfinished, so the file may be cut short")
