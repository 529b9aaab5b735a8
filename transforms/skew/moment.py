"""How skewed? The sum of each value's count to some power."""

import math
from typing import Any

import apache_beam as beam

from ...sketches import AMS, Estimate, HyperLogLog, MisraGries, SampledMoment, Sketch
from ...sketches.core.estimate import exactly
from ...sketches.core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_integer,
    check_seed,
)
from ...sketches.skew.exact import RowCount, ValueCounts
from ...sketches.skew.sampled import largest_count
from ...sketches.skew.totals import HIGHEST_ORDER
from ..core import combine
from ..core.weighted_fn import WeightedFn
from ..core.windows import fires_once
from .shuffle import MomentsByShuffle


class FrequencyMomentFn(WeightedFn):
    """Gives the sum of each distinct value's count to the power ``order``, as an ``Estimate``.

    Args:
        order: 0 counts distinct values (``HyperLogLog``), 1 counts values, 2 uses ``AMS``, up to
            200 uses ``SampledMoment``, and ``math.inf`` is the largest count (``MisraGries``).
        error, confidence, seed: those of the order's sketch.
        exact: count every value, with memory for each. The transforms spread that over workers.

    The other arguments are ``column``, ``key``, ``output`` and ``weight``. Weights go with the
    estimates of order 2, where they may be negative, and of infinite order.
    """

    _result_type = Estimate

    def __init__(
        self,
        order: float = 2,
        *,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
        exact: bool = False,
        **options: Any,
    ) -> None:
        if order != math.inf:
            order = check_integer("order", order, 0, HIGHEST_ORDER)
        if error is not None:
            check_fraction("error", error)
        if exact and error is not None:
            raise ValueError("give error or exact, not both")
        confidence, seed = check_fraction("confidence", confidence), check_seed(seed)
        super().__init__(_sketch_for(order, error, confidence, seed, exact), **options)
        self._order, self._counts_all = order, isinstance(self._empty, ValueCounts)
        weighted = self._pairs or self._weight is not None
        if weighted and not isinstance(self._empty, (AMS, MisraGries)):
            raise ValueError("a weight needs order=2 or order=math.inf, without exact")
        if exact and self._output != "result":
            raise ValueError(f'exact makes no sketch, so output cannot be "{self._output}"')

    def answer(self, sketch: Any) -> Estimate:
        if isinstance(sketch, ValueCounts):
            return exactly(sketch.moment(self._order))
        if isinstance(sketch, RowCount):
            return exactly(sketch.rows - sketch.nulls)
        return largest_count(sketch) if isinstance(sketch, MisraGries) else sketch.estimate()

    def display_data(self) -> dict[str, Any]:
        return {**super().display_data(), "order": str(self._order)}


class FrequencyMoment:
    """How skewed? The arguments are those of ``FrequencyMomentFn``."""

    class Globally(combine.Globally):
        _fn_type = FrequencyMomentFn
        _fn: FrequencyMomentFn

        def expand(self, elements: beam.PCollection) -> beam.PCollection:
            fn = self._fn
            if not (fn._counts_all and fires_once(elements)):
                return super().expand(elements)
            return elements | MomentsByShuffle(fn, fn._order, keyed=False)

    class PerKey(combine.PerKey):
        _fn_type = FrequencyMomentFn
        _fn: FrequencyMomentFn

        def expand(self, elements: beam.PCollection) -> beam.PCollection:
            fn = self._fn
            if not (fn._counts_all and fires_once(elements)):
                return super().expand(elements)
            return elements | MomentsByShuffle(fn, fn._order, keyed=True, by=self._by)


def _sketch_for(
    order: float, error: float | None, confidence: float, seed: int, exact: bool
) -> Sketch:
    if order == 1:
        return RowCount()
    if exact:
        return ValueCounts()
    if order == 0:
        return HyperLogLog(error=error, confidence=confidence)
    if order == 2:
        return AMS(error=error, confidence=confidence, seed=seed)
    if order == math.inf:
        return MisraGries(error=error)
    return SampledMoment(int(order), error=error, confidence=confidence, seed=seed)
