"""Which values are most common?"""

from collections.abc import Iterable
from typing import Any

from ..sketches import ColumnProfile, HeavyHitter, MisraGries
from ..sketches.core.frame import Frame
from ..sketches.frequency.misra_gries import sized_for_share, sized_for_top
from ..sketches.frequency.table_counters import TableCounters
from .core import combine
from .core.combine_fn import SketchFn
from .core.weighted_fn import WeightedFn


class HeavyHittersFn(WeightedFn):
    """Gives the most frequent, or heaviest, values as a list of ``HeavyHitter``, largest first.

    ``error`` and ``counters`` are those of ``MisraGries``; the other arguments are ``column``,
    ``key``, ``output`` and ``weight``.

    Args:
        k: how many values to give; 10 by default.
        threshold: in place of ``k``, gives the values above this share of the stream.
        guarantee: with ``threshold``, "no_false_negatives" (the default) or "no_false_positives".
    """

    _result_type = list[HeavyHitter]

    def __init__(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        guarantee: str | None = None,
        error: float | None = None,
        counters: int | None = None,
        **options: Any,
    ) -> None:
        self._threshold = threshold
        self._k = 10 if k is None else k
        self._guarantee = "no_false_negatives" if guarantee is None else guarantee
        if threshold is None:
            if guarantee is not None:
                raise ValueError("guarantee needs a threshold, such as 0.01 for 1% of the stream")
            empty = sized_for_top(self._k, error, counters)
        elif k is None:
            empty = sized_for_share(threshold, self._guarantee, error, counters)
        else:
            raise ValueError("give k or threshold, not both")
        super().__init__(empty, **options)

    def answer(self, sketch: MisraGries) -> list[HeavyHitter]:
        if self._threshold is None:
            return sketch.top(self._k)
        return sketch.above(self._threshold, guarantee=self._guarantee)

    def display_data(self) -> dict[str, Any]:
        if self._threshold is None:
            return {**super().display_data(), "k": self._k}
        asked = {"threshold": float(self._threshold), "guarantee": self._guarantee}
        return {**super().display_data(), **asked}


class HeavyHitters:
    """Which values are most common? The arguments are those of ``HeavyHittersFn``."""

    class Globally(combine.Globally):
        _fn_type = HeavyHittersFn

    class PerKey(combine.PerKey):
        _fn_type = HeavyHittersFn


class HeavyHittersByColumnFn(SketchFn):
    """Gives a ``ColumnProfile`` with ``rows``, ``nulls`` and ``top`` for each column."""

    _result_type = list[ColumnProfile]

    def __init__(
        self,
        columns: Iterable[str] | str | None = None,
        *,
        weight: str | None = None,
        output: str = "result",
        **question: Any,
    ) -> None:
        self._hitters = HeavyHittersFn(**question)
        columns = [columns] if isinstance(columns, str) else columns
        counters = self._hitters._empty._parameters()["counters"]
        empty = TableCounters(columns=columns, weight=weight, counters=counters)
        super().__init__(empty, output=output)

    def answer(self, sketch: TableCounters) -> list[ColumnProfile]:
        return [
            ColumnProfile(
                name,
                sketch.rows,
                sketch.rows - column.rows + column.nulls,
                top=self._hitters.answer(column),
            )
            for name, column in sketch.sketches.items()
        ]

    def _value(self, element: Any) -> Any:
        return element._asdict() if hasattr(element, "_asdict") else element

    def _values(self, frame: Frame) -> Frame:
        return frame


class HeavyHittersByColumn:
    """Which values are most common in each column? All are read in one pass."""

    class Globally(combine.Globally):
        _fn_type = HeavyHittersByColumnFn

    class PerKey(combine.PerKey):
        _fn_type = HeavyHittersByColumnFn
