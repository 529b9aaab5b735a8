"""Values as people read them. Whatever the data holds, it reaches the terminal as inert text."""

import contextlib
import datetime as dt
import logging
import re
import sys
from collections.abc import Iterator
from typing import Any


def printable(text: str) -> str:
    """Control characters, and others that do not print as themselves, become escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def with_flags(message: str) -> str:
    """A message from the library, with the options that it names spelt as flags."""
    message = message.replace("`day_first=False`", "--month-first")
    message = message.replace("`types=`", "--type").replace("`snapshot=`", "--snapshot")
    hint = r"`(format|header|encoding|skip_rows|decimal|day_first|split_size)=(?:True|'?(\w*)'?)`"
    return re.sub(hint, lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".strip(), message)


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """Prints what ``warn`` logs, here or in the library."""
    logger, stream = logging.getLogger("beamsketch"), sys.stderr

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            print(f"beamsketch: warning: {printable(with_flags(record.getMessage()))}", file=stream)

    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [Printer()], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before


def figure(number: float) -> str:
    """A computed number: with separators, and to about five digits unless it is whole."""
    size = abs(number)
    if isinstance(number, int) or (number.is_integer() and size < 1e15):
        return f"{int(number):,}"
    return f"{number:,.0f}" if 1e4 <= size < 1e15 else f"{number:,.5g}"


def datum(value: Any) -> str:
    """A value from the data, with all its digits and no separators."""
    if value is None:
        return "(null)"
    if isinstance(value, bytes):
        return printable(value.decode("utf-8", "backslashreplace")) or '""'
    if isinstance(value, (tuple, list)):
        return ", ".join(map(datum, value))
    if isinstance(value, dt.datetime):
        return iso_time(value)
    return printable(str(value)) or '""'


def iso_time(time: dt.date | dt.time) -> str:
    return time.isoformat().replace("+00:00", "Z")
