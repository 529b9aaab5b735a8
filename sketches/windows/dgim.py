"""How many ones came lately (Datar, Gionis, Indyk and Motwani, 2002).

The sum of the last k values, for any k up to the window's size N, is always within ``error`` of
the truth. The state is O(log(N) / error) stamps, and a bit takes constant time on average. The
answer depends on the stream's order, so two sketches cannot merge.
"""

import datetime as dt
import numbers
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Integers
from ..core.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly
from ..core.layouts import as_batch
from ..core.sizing import check_fraction, check_integer
from ..core.sketch import Sketch
from .amounts import amounts_of, check_amount, plain_amounts
from .methods import METHODS

DEFAULT_ERROR = 0.01
_LONGEST = 2**60
"""Bounds spans and stamps, so that their differences fit in 64 bits."""
_CACHED_ROWS = 2**14
_MICROSECOND = dt.timedelta(microseconds=1)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


class DGIM(Sketch):
    """Counts the ones, or adds up the whole numbers, in a sliding window. Nulls take no place.

    Args:
        last: the window, as a number of values.
        seconds: the window as a span of time, in place of ``last``. Each value then needs a time,
            as a datetime or in seconds since 1970, and times must never fall.
        error: the relative error that is never exceeded.
        method: ``"dgim"``, or a baseline that ignores ``error``: ``"rate"`` scales the whole
            stream's total, and ``"blocks"`` takes the oldest of some doubling blocks pro rata.

    Example:
        >>> sketch = DGIM(last=3)
        >>> sketch.update([1, 1, 0, 1, 1])
        >>> sketch.estimate().value
        2
    """

    __slots__ = ("_first", "_method", "_now", "error", "last", "method", "seconds")
    _KIND = b"DGIM"
    _PARAMETERS = ("last", "seconds", "error", "method")

    def __init__(
        self,
        last: int | None = None,
        *,
        seconds: float | dt.timedelta | None = None,
        error: float = DEFAULT_ERROR,
        method: str = "dgim",
    ) -> None:
        super().__init__()
        if (last is None) == (seconds is None):
            raise ValueError("give the window as either last, a number of values, or seconds")
        if method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        span = _span(last, seconds, _LONGEST)
        self.last: int | None = None if last is None else span
        self.seconds: float | None = span / 1e6 if last is None else None
        self.error, self.method = check_fraction("error", error), method
        self._method = METHODS[method](_span(self.last, self.seconds, _LONGEST), self.error)
        self._first = self._now = 0

    @property
    def latest(self) -> dt.datetime | None:
        """The latest value's time, in UTC. None if there is no value, or the window is a count."""
        if self.last is not None or self.rows == self.nulls:
            return None
        return _EPOCH + self._now * _MICROSECOND

    def add(self, value: Any, time: Any = None) -> None:
        self._check_timed(time)
        if (amount := check_amount(value)) is None:
            self.rows, self.nulls = self.rows + 1, self.nulls + 1
        else:
            stamps = None if time is None else np.array([_stamp(time)], np.int64)
            self._extend(np.array([amount], np.int64), stamps)

    def update(self, batch: Any, times: Any = None) -> None:
        """Takes in a column of values, with a column of their times if the window is a span."""
        self._check_timed(times)
        if times is not None:
            self._absorb(as_batch(batch), _stamps(times))
        elif (amounts := plain_amounts(batch)) is None:
            super().update(batch)
        else:
            for start in range(0, len(amounts), _CACHED_ROWS):
                self._extend(amounts[start : start + _CACHED_ROWS].astype(np.int64), None)

    def estimate(
        self,
        last: int | None = None,
        *,
        seconds: float | dt.timedelta | None = None,
        now: Any = None,
    ) -> Estimate:
        """The sum over the window, or over only the ``last`` values or ``seconds`` of it.

        A span ends at ``now``, by default the latest value's time, and leaves out its own start.
        """
        if self.last is None and last is not None:
            raise ValueError("this window is a span of time, so ask with seconds, not last")
        if self.last is not None and (seconds is not None or now is not None):
            raise ValueError("this window is a number of values, so it takes no seconds or now")
        span = None if last is None and seconds is None else _span(last, seconds, self._method.span)
        return self._sum(self._now if now is None else _stamp(now), span)

    def _sum(self, now: int, span: int | None = None) -> Estimate:
        if self.rows == self.nulls:
            return exactly(0)
        if now < self._now:
            raise ValueError("now must not be before the latest value's time")
        cutoff = now - (span or self._method.span)
        if cutoff >= self._now:
            return exactly(0)
        return self._method.after(cutoff, self._first, self._now)

    def _check_timed(self, times: Any) -> None:
        if times is None and self.last is None:
            raise ValueError("this window is a span of time, so each value needs a time")
        if times is not None and self.last is not None:
            raise ValueError("this window is a number of values, so it takes no times")

    def _absorb(self, batch: Batch, stamps: Integers | None = None) -> None:
        if stamps is not None and len(stamps) != batch.size:
            raise ValueError(f"there are {batch.size:,} values but {len(stamps):,} times")
        amounts, kept = amounts_of(batch)
        if kept is not None:
            amounts, stamps = amounts[kept], None if stamps is None else stamps[kept]
        self._extend(amounts, stamps)
        self.rows += batch.size - len(amounts)
        self.nulls += batch.size - len(amounts)

    def _extend(self, amounts: Integers, stamps: Integers | None) -> None:
        """Takes in checked amounts. Stamps are microseconds, or places that skip over zeros."""
        if not len(amounts):
            return
        empty = self.rows == self.nulls
        if stamps is None:
            first, now = self._now + 1, self._now + len(amounts)
        else:
            stamps, first, now = np.ascontiguousarray(stamps), int(stamps[0]), int(stamps[-1])
            if (first < self._now and not empty) or (stamps[1:] < stamps[:-1]).any():
                raise ValueError("times must never fall; sort the values, or use SlidingCount")
        if max(-first, now) > _LONGEST:
            raise ValueError("a time must be within 36,000 years of 1970")
        self._method.extend(np.ascontiguousarray(amounts), stamps, now)
        self._first, self._now = first if empty else self._first, now
        self.rows += len(amounts)

    def _write(self, writer: Writer) -> None:
        if self.rows > self.nulls:
            writer.uint(self._now + _LONGEST)
            writer.uint(self._now - self._first)
            self._method.write(writer, self._now)

    def _read(self, reader: Reader) -> None:
        if self.rows > self.nulls:
            self._now = reader.uint() - _LONGEST
            self._first = self._now - reader.uint()
            require(max(-self._first, self._now) <= _LONGEST, "its times are out of range")
            self._method.read(reader, self._now)


def _span(last: Any, seconds: Any, most: int) -> int:
    if last is not None:
        return check_integer("last", last, 1, most)
    if isinstance(seconds, dt.timedelta):
        seconds = seconds.total_seconds()
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real):
        raise TypeError(f"seconds must be a number or a timedelta, not {seconds!r}")
    if not 1e-6 <= float(seconds) <= most / 1e6:
        raise ValueError(f"seconds must be from a microsecond to {most / 1e6:g}, not {seconds}")
    return min(round(float(seconds) * 1e6), most)


def _stamp(time: Any) -> int:
    if isinstance(time, np.datetime64):
        time = time.astype("M8[us]").item()
    if isinstance(time, dt.datetime):
        return (time.replace(tzinfo=time.tzinfo or dt.UTC) - _EPOCH) // _MICROSECOND
    if not isinstance(time, numbers.Real) or not abs(float(time)) <= _LONGEST / 1e6:
        raise ValueError(f"a time must be a datetime or seconds since 1970, not {time!r:.60}")
    return round(float(time) * 1e6)


def _stamps(times: Any) -> Integers:
    column = times if isinstance(times, (pa.Array, pa.ChunkedArray)) else pa.array(times)
    if column.null_count:
        raise ValueError("a time is null, so its value has no place in the window")
    array = column.to_numpy(zero_copy_only=False)
    if array.dtype.kind == "M":
        return array.astype("M8[us]").view(np.int64)
    if array.dtype.kind in "iuf" and (np.abs(array) <= _LONGEST / 1e6).all():
        return np.rint(array.astype(float) * 1e6).astype(np.int64)
    return np.array([_stamp(time) for time in column.to_pylist()], np.int64)
