"""Results as strict JSON, one object a line."""

import datetime as dt
import json
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ...sketches import Estimate
from ...sketches.core.estimate import tidy
from .text import iso_time

Record = dict[str, Any]
"""One line of results."""

_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False)
_AS_THEY_ARE = frozenset({str, int, bool, type(None)})


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    return (_ENCODER.encode(plain(record)) + "\n" for record in records)


def plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no NaN, which becomes null, nor infinity: a string."""
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        if math.isfinite(value):
            return value
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, Estimate):
        best, lower, upper = (n if type(n) is int else plain(tidy(n)) for n in value[:3])
        return {"value": best, "lower": lower, "upper": upper, "confidence": value.confidence}
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {
            key if type(key) is str else str(plain(key)): (
                member if type(member) in _AS_THEY_ARE else plain(member)
            )
            for key, member in value.items()
        }
    if isinstance(value, (tuple, list)):
        return [plain(member) for member in value]
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, (dt.date, dt.time)):
        return iso_time(value)
    if isinstance(value, Decimal):
        return float(value) if Decimal(repr(float(value))) == value else str(value)
    return str(value)
