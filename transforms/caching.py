"""How big must a cache be?"""

import datetime as dt
from collections.abc import Iterable
from typing import Any, ClassVar

import apache_beam as beam
from apache_beam.utils.timestamp import MIN_TIMESTAMP

from ..sketches import HitCurve, LRUStack
from ..sketches.core._hashing import hash_value
from ..sketches.core.arrays import Hashes, Integers, Mask
from ..sketches.core.frame import Columns, Frame, parts
from ..sketches.core.layouts import is_table
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ..sketches.core.tables import POSITION, TableStream
from .core.fields import check_columns, field, only_column
from .core.ordered_fn import OrderedFn
from .core.ordering import InOrder


class _Requests(OrderedFn):
    dtype = "uint64"
    _result_type = HitCurve

    def __init__(self, empty: LRUStack, column: Columns | None) -> None:
        self._empty, self._column = empty, column

    def payload(self, element: Any) -> int | None:
        return hash_value(element if self._column is None else field(element, self._column)) or None

    def payloads(self, frame: Frame) -> tuple[Hashes, Mask | None]:
        hashes = frame.column(self._column or only_column(frame)).hashes
        return hashes, None if hashes.all() else hashes != 0

    def create(self) -> LRUStack:
        return self._empty._empty()

    def apply(self, state: LRUStack, payloads: Hashes, times: Integers) -> None:
        state._add_hashes(payloads)

    def answer(self, state: LRUStack, time: int) -> HitCurve:
        return state.curve()


class _ReuseDistance(InOrder):
    _KEYED: ClassVar[bool]

    def __init__(
        self,
        *,
        column: Iterable[str] | str | None = None,
        by: Iterable[str] | str | None = None,
        time_column: str | None = None,
        capacity: int | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
        every: float | dt.timedelta | None = None,
        expiry: float | dt.timedelta | None = None,
    ) -> None:
        if by is not None and not self._KEYED:
            raise TypeError("by= needs ReuseDistance.PerKey")
        empty = LRUStack(capacity=capacity, confidence=confidence, seed=seed)
        fn = _Requests(empty, check_columns("column", column))
        super().__init__(
            fn, keyed=self._KEYED, by=by, time_column=time_column, every=every, expiry=expiry
        )
        self._check = _RefuseUnordered(self._KEYED and by is None, time_column is not None)

    def expand(self, elements: beam.PCollection) -> Any:
        return super().expand(elements | "Check" >> beam.ParDo(self._check).with_output_types(Any))


class _RefuseUnordered(beam.DoFn):
    """Rows of one time are sorted by key, so without times every repeat would look like a hit."""

    def __init__(self, pairs: bool, has_time_column: bool) -> None:
        super().__init__()
        self._pairs, self._has_time_column = pairs, has_time_column

    def process(self, element: Any, timestamp: Any = beam.DoFn.TimestampParam) -> list[Any]:
        rows = element
        if self._pairs:
            if not (isinstance(element, (tuple, list)) and len(element) == 2):
                return [element]  # the next step says what is wrong with it
            rows = element[1]
        if is_table(rows):
            if not self._has_time_column and POSITION not in next(parts(rows)):
                raise ValueError("ReuseDistance needs time_column= to order the rows of tables")
        elif not isinstance(rows, TableStream) and timestamp.micros < MIN_TIMESTAMP.micros + 10**6:
            raise ValueError(
                "ReuseDistance needs the order of the requests, but an element has no timestamp; "
                "give each one with beam.window.TimestampedValue"
            )
        return [element]


class ReuseDistance:
    """What would an LRU cache's hit rate be, at every size? Gives a ``HitCurve``.

    Requests are taken in order of event time. Those of one instant have no order, and equal keys
    among them are taken together, which flatters small caches: give times fine enough to differ.

    Args:
        column: where Rows, dicts and tables have the requested key; several are taken together.
        by: for ``PerKey``, the columns that name a cache; without it, elements are pairs.
        time_column: where the rows of tables have their times.
        capacity, confidence, seed: those of ``LRUStack``.
        every: the period of reports, in seconds. By default there is one, when the window ends.
        expiry: how long a cache may be idle before it is reported and forgotten.
    """

    class Globally(_ReuseDistance):
        """One cache for all the requests. No requests give no result."""

        _KEYED = False

    class PerKey(_ReuseDistance):
        """A cache for each key; gives ``(key, HitCurve)``."""

        _KEYED = True
