"""Values as people read them. Whatever the data holds, it reaches the terminal as inert text."""

import contextlib
import datetime as dt
import io
import logging
import math
import sys
import threading
from collections.abc import Iterator
from typing import Any


def printable(text: str) -> str:
    """Control characters, and others that do not print as themselves, become escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(message: str) -> None:
    print(f"beamsketch: warning: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def without_workers_tracebacks() -> Iterator[None]:
    """Beam's threads print tracebacks as a job ends. They are hidden whenever its logs are."""
    shown, thread = sys.stderr, threading.current_thread()

    class OneThread(io.TextIOBase):
        def write(self, text: str) -> int:
            return shown.write(text) if threading.current_thread() is thread else len(text)

    hidden: Any = OneThread()
    with contextlib.redirect_stderr(hidden if logging.root.manager.disable else shown):
        yield


def figure(number: float) -> str:
    """A computed number: with separators, and to about five digits unless it is whole."""
    if isinstance(number, int) or (number.is_integer() and abs(number) < 1e15):
        return f"{int(number):,}"
    if math.isfinite(number) and 1e4 <= abs(number) < 1e15:
        return f"{number:,.0f}"
    return f"{number:,.5g}"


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
