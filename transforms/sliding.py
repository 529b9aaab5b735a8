"""How many lately? A ``DGIM`` for each stream, fed in order of event time."""

import dataclasses
import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.utils.timestamp import MIN_TIMESTAMP
from numpy.typing import NDArray

from ..sketches import DGIM, Estimate
from ..sketches.core import values
from ..sketches.core._hashing import encode_value
from ..sketches.core.arrays import Integers, Mask
from ..sketches.core.frame import Frame
from ..sketches.windows.amounts import amounts_of, check_amount
from ..sketches.windows.dgim import DEFAULT_ERROR
from .core.fields import field, only_column
from .core.ordered_fn import OrderedFn
from .core.ordering import InOrder, WithLateRows

Span = float | dt.timedelta
_NULL = values.encode(None)


class WindowFn(OrderedFn):
    """Keeps a sketch like ``empty`` of the values in ``column``."""

    _result_type: Any = Estimate

    def __init__(self, empty: DGIM, column: str | None) -> None:
        if not (column is None or isinstance(column, str)):
            raise TypeError(f"column must be one column's name, not {column!r}")
        self._empty, self._column, self._timed = empty, column, empty.last is None
        self.horizon = round((empty.seconds or 0) * 1e6)

    def payload(self, element: Any) -> Any:
        return check_amount(self._value(element))

    def payloads(self, frame: Frame) -> tuple[NDArray[Any], Mask | None]:
        return amounts_of(frame.column(self._name(frame)))

    def create(self) -> Any:
        return self._empty._empty()

    def apply(self, state: Any, payloads: NDArray[Any], times: Integers) -> None:
        _require_times(times)
        state._extend(payloads, times if self._timed else None)

    def answer(self, state: Any, time: int) -> Any:
        return state._sum(time) if self._timed else state.estimate()

    def _value(self, element: Any) -> Any:
        return element if self._column is None else field(element, self._column)

    def _name(self, frame: Frame) -> str:
        return self._column or only_column(frame)


class _StoredFn(WindowFn):
    _result_type = bytes

    def answer(self, state: Any, time: int) -> bytes:
        return state.to_bytes()


@dataclasses.dataclass
class _Items:
    sketches: dict[bytes, DGIM] = dataclasses.field(default_factory=dict)
    now: int = 0
    sweep_at: int = 0


class _ItemsFn(WindowFn):
    """A sketch is told only the places of its item's transactions; the zeros are the gaps."""

    dtype = object
    _result_type = Any

    def payload(self, element: Any) -> Any:
        return _distinct_items(self._value(element))

    def payloads(self, frame: Frame) -> tuple[NDArray[Any], Mask | None]:
        rows = [_distinct_items(row) for row in frame.column(self._name(frame)).decode()]
        kept = np.array([row is not None for row in rows], bool)
        return np.fromiter(rows, object, len(rows)), kept

    def create(self) -> _Items:
        return _Items()

    def apply(self, state: _Items, payloads: NDArray[Any], times: Integers) -> None:
        _require_times(times)
        stamps = times.tolist() if self._timed else range(state.now + 1, state.now + len(times) + 1)
        places = defaultdict(list)
        for stamp, items in zip(stamps, payloads, strict=True):
            for item in items:
                places[item].append(stamp)
        for item, seen in places.items():
            if item not in state.sketches:
                state.sketches[item] = super().create()
            state.sketches[item]._extend(np.ones(len(seen), np.int64), np.array(seen, np.int64))
        state.now = stamps[-1]
        if len(state.sketches) > state.sweep_at:  # at each doubling, so the cost is spread
            start = state.now - (self._empty.last or self.horizon)
            state.sketches = {item: s for item, s in state.sketches.items() if s._now > start}
            state.sweep_at = 2 * len(state.sketches)

    def answer(self, state: _Items, time: int) -> list[tuple[Any, Estimate]]:
        now = time if self._timed else state.now
        counts = ((item, sketch._sum(now)) for item, sketch in state.sketches.items())
        return [(values.decode(item), count) for item, count in counts if count.upper]


def _distinct_items(items: Any) -> tuple[bytes, ...] | None:
    if items is None:
        return None
    if isinstance(items, (str, bytes, Mapping)) or not isinstance(items, Iterable):
        raise TypeError(f"a transaction must be a list of items, not {items!r:.60}")
    return tuple(sorted(set(map(encode_value, items)) - {_NULL}))


def _require_times(times: Integers) -> None:
    if times[0] <= MIN_TIMESTAMP.micros:
        raise ValueError(
            "SlidingCount needs to know which rows are the latest, but these have no timestamps; "
            "use TimestampedValue, or time_column= for tables"
        )


class _Sliding(InOrder):
    _KEYED = False
    _FN = WindowFn

    def __init__(
        self,
        last: int | None = None,
        *,
        seconds: Span | None = None,
        error: float = DEFAULT_ERROR,
        method: str = "dgim",
        column: str | None = None,
        output: str = "result",
        by: Iterable[str] | str | None = None,
        time_column: str | None = None,
        every: Span | None = None,
        expiry: Span | None = None,
    ) -> None:
        if by is not None and not self._KEYED:
            raise TypeError("only SlidingCount.PerKey takes by")
        empty = DGIM(last, seconds=seconds, error=error, method=method)
        if expiry is None and every is not None and empty.seconds:
            expiry = empty.seconds + 0.001  # by then the count is 0, so nothing is lost
        super().__init__(
            (_StoredFn if output == "sketch" else self._FN)(empty, column),
            keyed=self._KEYED,
            by=by,
            time_column=time_column,
            every=every,
            expiry=expiry,
        )


class SlidingCount:
    """How many ones, or what sum, in the last so many rows or seconds? Gives an ``Estimate``.

    Rows are taken in order of event time, and those with one time in order of value.
    ``with_late_rows()`` adds an output for the rows that came too late to count.

    Args:
        last, seconds, error, method: those of ``DGIM``.
        column: where Rows, dicts and tables have their values.
        by: the key's column or columns; without it, ``PerKey`` takes ``(key, element)`` pairs.
        time_column: where the rows of tables have their times. Other elements, and tables without
            it, have their Beam timestamps.
        every: the period of reports. The report stamped T covers the rows before T, and comes only
            if the answer may have changed. By default there is one, as of the stream's last row.
        expiry: how long a key may be idle before its state is cleared. With ``seconds`` and
            ``every``, the default is as soon as its count is 0; otherwise it is never.
    """

    class Globally(_Sliding):
        """For the whole stream."""

    class PerKey(_Sliding):
        """Gives ``(key, Estimate)``, over each key's own rows."""

        _KEYED = True

    class PerItem(_Sliding):
        """Of the latest transactions, each a list of items, how many held each item?

        A report is an ``(item, Estimate)`` for each item in the window. A transaction costs only
        as much as the items it lists. One worker numbers the transactions and keeps the sketches.
        """

        _FN = _ItemsFn

        def expand(self, elements: beam.PCollection) -> Any:
            reports = super().expand(elements)
            each = "Items" >> beam.FlatMap(_each).with_output_types(tuple[Any, Estimate])
            if isinstance(reports, WithLateRows):
                return WithLateRows(reports.results | each, reports.late)
            return reports | each


def _each(report: Any) -> Any:
    return report
