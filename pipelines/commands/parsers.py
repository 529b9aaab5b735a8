"""Readers of the values that flags take. Each refuses a bad one with an example of a good one."""

import codecs
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from decimal import Decimal

COLUMN_TYPES = ("number", "text", "time")
_TYPE_ALIASES = {"int": "number", "integer": "number", "float": "number", "string": "text"}
_TYPE_ALIASES |= {"str": "text", "timestamp": "time"}
_MICROSECONDS = {"ms": 10**3, "s": 10**6, "m": 60 * 10**6, "h": 3600 * 10**6}
_MICROSECONDS |= {"min": _MICROSECONDS["m"], "d": 86400 * 10**6, "w": 7 * 86400 * 10**6}
_BYTES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def share(text: str) -> float:
    if not 0 < _number(text) < 1:
        raise ArgumentTypeError(f"must be a number above 0 and below 1, not {text}")
    return float(text)


def quantiles(text: str) -> list[float]:
    if not all(0 <= _number(part) <= 1 for part in text.split(",")):
        raise ArgumentTypeError(f"must be from 0 to 1, such as 0.5 for the median, not {text}")
    return [float(part) for part in text.split(",")]


def whole_number(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not re.fullmatch(r"\d+(_\d+)*(e\d\d?)?", text) or Decimal(text) < least:
            raise ArgumentTypeError(f"must be a whole number of at least {least}, not {text}")
        return int(Decimal(text))

    return read


def duration(text: str) -> int:
    """In microseconds."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]+)", text)
    microseconds = int(Decimal(match[1]) * _MICROSECONDS.get(match[2], 0)) if match else 0
    if not 0 < microseconds < 2**55:
        raise ArgumentTypeError(f"must be a length of time such as 30s, 15m, 1h or 7d, not {text}")
    return microseconds


def duration_or_none(text: str) -> int:
    return 0 if re.fullmatch(r"0+ ?(ms|[smhdw])?", text) else duration(text)


def byte_size(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?", text.lower())
    if not match:
        raise ArgumentTypeError(f"must be a size such as 4096, 64KB or 2GB, not {text}")
    return int(Decimal(match[1]) * _BYTES[match[2] or ""])


def column_type(text: str) -> tuple[str, str]:
    column, _, kind = text.rpartition("=")
    kind = _TYPE_ALIASES.get(kind, kind)
    if not column or kind not in COLUMN_TYPES:
        raise ArgumentTypeError(f"must be COLUMN={'|'.join(COLUMN_TYPES)}, not {text}")
    return column, kind


def setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ArgumentTypeError("must be NAME=VALUE")
    return name, value


def delimiter(text: str) -> str:
    text = {"tab": "\t", r"\t": "\t", "space": " ", "spaces": " "}.get(text, text)
    if text != "::" and (len(text.encode()) != 1 or text in '"\r\n'):
        raise ArgumentTypeError(f"must be one ASCII character, ::, tab or spaces, not {text}")
    return text


def decimal_mark(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise ArgumentTypeError(f"must be point or comma, not {text}")
    return mark


def encoding(text: str) -> str:
    try:
        "".encode(text)
        codecs.getincrementaldecoder(text)
    except LookupError:
        raise ArgumentTypeError(f"must be an encoding such as cp1252, not {text}") from None
    return text
