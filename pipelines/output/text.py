"""Values as people read them. Whatever the data holds, it reaches the terminal as inert text."""

import ast
import contextlib
import dataclasses
import datetime as dt
import logging
import re
import shlex
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ...sources import ReadOptions

if TYPE_CHECKING:
    from ...sketches import Estimate

_OPTIONS = [*(field.name for field in dataclasses.fields(ReadOptions)), "split_size", "on_bad_rows"]
_OPTIONS += ["columns", "ignore", "key", "rename", "round", "empty_is_null", "skip_expired"]
_OPTIONS += ["shingle", "unit", "seed", "max_documents", "against", "replaces"]
_HINT = re.compile(rf"`({'|'.join(_OPTIONS)})=([^`]*)`")
_LONGEST_VALUE, _LONGEST_MESSAGE = 200, 3_000
_FLAGS = {"types": "--type", "nulls": "--null", "columns": "--column"}


class Shaded(str):
    """A table's cell with a share, by which a page shades it. There, the count is below it."""

    __slots__ = ("count_text", "detail", "share", "share_text")
    share_text: str
    count_text: str
    share: float
    detail: str
    """What a page shows when the pointer is over the cell."""

    @classmethod
    def of(cls, share_text: str, count_text: str, share: float, detail: str) -> "Shaded":
        cell = cls(f"{count_text} ({share_text})" if count_text else share_text)
        cell.share_text, cell.count_text = share_text, count_text
        cell.share, cell.detail = share, detail
        return cell


def printable(text: str) -> str:
    """Control characters, and others that do not print as themselves, become escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def for_a_terminal(message: str) -> str:
    return printable(shortened(message, _LONGEST_MESSAGE))


def with_flags(message: str) -> str:
    """A message from the library, with the options that it names spelt as flags to paste."""
    return _HINT.sub(lambda hint: _as_flag(hint[1], hint[2]) or hint[0], message)


def _as_flag(option: str, written: str) -> str | None:
    """``written`` is the option's value as Python has it, or nothing."""
    flag = _FLAGS.get(option, f"--{option.replace('_', '-')}")
    try:
        value = ast.literal_eval(written) if written else True
    except (SyntaxError, ValueError):
        return None
    if isinstance(value, bool):
        return flag if value else "--month-first" if option == "day_first" else f"--no{flag[1:]}"
    if isinstance(value, dict):
        value = [f"{name}={kind}" for name, kind in value.items()]
    words = map(str, (value or [""]) if isinstance(value, list) else [value])
    return " ".join(f"{flag}{'=' if w.startswith('-') else ' '}{shlex.quote(w)}" for w in words)


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """Prints what ``warn`` logs, here or in the library."""
    logger, stream = logging.getLogger("beamsketch"), sys.stderr

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            message = for_a_terminal(with_flags(record.getMessage()))
            with contextlib.suppress(OSError):  # a lost warning does not spoil the answer
                print(f"beamsketch: warning: {message}", file=stream)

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


def estimate_text(estimate: "Estimate") -> str:
    if estimate.lower == estimate.upper:
        return _amount(estimate.value)
    return "{} [{} to {}]".format(*map(_amount, estimate[:3]))


def share_text(estimate: "Estimate") -> str:
    """Returns an estimate from 0 to 1 in percent. Only the whole is shown as 100%."""
    value, lower, upper = (
        f"{100 * (each if each == 1 else min(each, 0.999)):.3g}%" for each in estimate[:3]
    )
    return value if estimate.lower == estimate.upper else f"{value} [{lower} to {upper}]"


def _amount(value: Any) -> str:
    return figure(value) if isinstance(value, (int, float)) else datum(value)


def datum(value: Any, longest: int = _LONGEST_VALUE) -> str:
    """A value from the data, with all its digits and no separators, unless it is very long."""
    if value is None:
        return "(null)"
    if isinstance(value, bytes):
        from ...sketches.core.plain import escaped  # late, since --help loads no NumPy

        value = escaped(value)
    if isinstance(value, (tuple, list)):
        return shortened(", ".join(datum(each, longest) for each in value), 10 * longest)
    if isinstance(value, dt.datetime):
        return iso_time(value)
    return printable(shortened(str(value), longest)) or '""'


def shortened(text: str, longest: int) -> str:
    """Keeps both ends, where similar values differ and messages have their place and hint."""
    if len(text) <= longest:
        return text
    start, end = text[: longest * 2 // 3], text[-(longest // 3) :]
    return f"{start}...{end}" + (f" ({len(text):,} characters)" if len(text) > 1_000 else "")


def iso_time(time: dt.date | dt.time) -> str:
    return time.isoformat().replace("+00:00", "Z")
