"""What orders rows: their times, as microseconds since 1970, and their sequence numbers."""

import contextlib
import datetime as dt
import numbers
import zoneinfo
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam.utils.timestamp import Timestamp

from ...columns.arrays import Integers
from ...columns.event_time import row_times
from ...columns.frame import Part
from ...columns.paths import Missing, find_value, paths_in_row, require_column
from ...columns.wording import suggestion
from ...columns.zones import Clock
from .fields import field

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MICROSECOND = dt.timedelta(microseconds=1)
_MOST_SECONDS = 253_402_300_800
"""The year 10,000. Larger numbers are usually milliseconds."""


def time_in_row(row: Any, name: str, zone: str | None = None) -> int:
    """Returns the time in a column of a dict, a Row or a named tuple; by default in ``zone``."""
    value = field(row, name)
    if value is None and find_value(row, name) is Missing.ABSENT:
        raise ValueError(
            f'column "{name}" is not in the row, so the row has no time; '
            + suggestion(name, paths_in_row(row))
        )
    return _microseconds(value, name, zone)


def times_in_table(part: Part, name: str, zone: str | None = None) -> Integers:
    """Returns the times in a table's column, which may be of any type that a row's may.

    Those that have no zone are in ``zone``, or else in UTC.
    """
    column = require_column(part, name)
    if getattr(column, "dtype", None) == np.dtype(object):
        return np.array([_microseconds(value, name, zone) for value in column], np.int64)
    column = column if isinstance(column, (pa.Array, pa.ChunkedArray)) else pa.array(column)
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        times = row_times({name: column}, name)
        if (np.abs(times) < _MOST_SECONDS * 10**6).all():
            is_local = getattr(column.type, "tz", None) is None
            return Clock.around(zone, times).instants_of(times) if zone and is_local else times
        raise ValueError(f'column "{name}" has a time outside the years 1 to 9999')
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        seconds = column.to_numpy(zero_copy_only=False).astype(float)
        if (np.abs(seconds) < _MOST_SECONDS).all():
            return np.rint(seconds * 1e6).astype(np.int64)
    return np.array([_microseconds(value, name, zone) for value in column.to_pylist()], np.int64)


def sequence_number(value: Any, name: str) -> int:
    """Returns a value of the column ``name``, if it is a whole number that fits in 64 bits."""
    fits = isinstance(value, (int, float, np.integer)) and -(2**63) <= value < 2**63
    if not fits or value % 1:
        raise ValueError(f'{value!r:.60} in column "{name}" is not a whole number to break ties by')
    return int(value)


def sequence_numbers(part: Part, name: str) -> Integers:
    """Returns ``sequence_number`` of each value of a table's column."""
    column = require_column(part, name)
    if (array := np.asarray(column)).dtype.kind == "i":
        return array.astype(np.int64, copy=False)
    values = column.to_pylist() if hasattr(column, "to_pylist") else array.tolist()
    return np.array([sequence_number(value, name) for value in values], np.int64)


def _microseconds(value: Any, name: str, zone: str | None = None) -> int:
    if value is None or value != value:
        raise ValueError(f'column "{name}" has a null time; every row needs a time')
    time = value
    if isinstance(time, str):
        with contextlib.suppress(ValueError):
            time = dt.datetime.fromisoformat(time)
    elif isinstance(time, np.datetime64):
        time = time.astype("M8[us]").item()
    if isinstance(time, Timestamp):
        return time.micros
    if isinstance(time, dt.date):
        time = time if isinstance(time, dt.datetime) else dt.datetime.combine(time, dt.time())
        usual = zoneinfo.ZoneInfo(zone) if zone else dt.UTC
        return (time.replace(tzinfo=time.tzinfo or usual) - _EPOCH) // _MICROSECOND
    is_number = isinstance(time, (numbers.Real, Decimal)) and not isinstance(time, bool)
    if is_number and abs(time) < _MOST_SECONDS:
        return round(float(time) * 1e6)
    raise ValueError(
        f'{value!r:.60} in column "{name}" is not a time; expected a timestamp, a date, '
        "ISO 8601 text, or seconds since 1970"
    )
