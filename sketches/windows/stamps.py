"""Stamps and spans: places in a stream, or microseconds since 1970."""

import datetime as dt
import numbers
from typing import Any

import numpy as np
import pyarrow as pa

from ...columns.arrays import Integers
from ..core.sizing import check_integer

LONGEST = 2**60
"""Bounds spans and stamps, so that their differences fit in 64 bits."""
_MICROSECOND = dt.timedelta(microseconds=1)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def span_of(last: Any, seconds: Any, most: int) -> int:
    if last is not None:
        return check_integer("last", last, 1, most)
    if isinstance(seconds, dt.timedelta):
        seconds = seconds.total_seconds()
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real):
        raise TypeError(f"seconds must be a number or a timedelta, not {seconds!r}")
    if not 1e-6 <= float(seconds) <= most / 1e6:
        raise ValueError(f"seconds must be from a microsecond to {most / 1e6:g}, not {seconds}")
    return min(round(float(seconds) * 1e6), most)


def stamp_of(time: Any) -> int:
    if isinstance(time, np.datetime64):
        time = time.astype("M8[us]").item()
    if isinstance(time, dt.datetime):
        return (time.replace(tzinfo=time.tzinfo or dt.UTC) - _EPOCH) // _MICROSECOND
    if not isinstance(time, numbers.Real) or not abs(float(time)) <= LONGEST / 1e6:
        raise ValueError(f"a time must be a datetime or seconds since 1970, not {time!r:.60}")
    return round(float(time) * 1e6)


def stamps_of(times: Any) -> Integers:
    column = times if isinstance(times, (pa.Array, pa.ChunkedArray)) else pa.array(times)
    if column.null_count:
        raise ValueError("a time is null; every value needs a time")
    array = column.to_numpy(zero_copy_only=False)
    if array.dtype.kind == "M":
        return array.astype("M8[us]").view(np.int64)
    if array.dtype.kind in "iuf" and (np.abs(array) <= LONGEST / 1e6).all():
        return np.rint(array.astype(float) * 1e6).astype(np.int64)
    return np.array([stamp_of(time) for time in column.to_pylist()], np.int64)


def time_of(stamp: int) -> dt.datetime:
    return _EPOCH + stamp * _MICROSECOND


def check_range(earliest: int, latest: int) -> None:
    if max(-earliest, latest) > LONGEST:
        raise ValueError("a time must be within 36,000 years of 1970")
