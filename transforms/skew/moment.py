"""How skewed? The sum of each value's count to some power."""

import dataclasses
import math
from typing import Any, cast

import apache_beam as beam

from ...runtime.windows import fires_once
from ...sketches import AMS, Estimate, HyperLogLog, MisraGries, SampledMoment, Sketch
from ...sketches.core.estimate import exactly
from ...sketches.core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_seed,
)
from ...sketches.distinct.methods import distinct_sketch_for
from ...sketches.grouped.accumulator import GroupsAccumulator
from ...sketches.grouped.exact import Answers, GroupedRows
from ...sketches.skew.exact import RowCount, ValueCounts
from ...sketches.skew.sampled import largest_count
from ...sketches.skew.totals import check_order
from ..arguments.declaring import named_arguments
from ..arguments.shared import WeightOptions
from ..combining import combine
from ..combining.parcels import runs_locally
from ..combining.steps import row_within
from ..combining.weighted_fn import WeightedFn
from ..inputs.fields import names_in
from ..inputs.first_step import checked_input
from .shuffle import MomentsByShuffle, result_type


@named_arguments
class _Options(WeightOptions):
    """The arguments of a frequency moment.

    The result is an ``Estimate``. Weights go with the estimates of order 2, where they may be
    negative, and of infinite order.

    Args:
        order: 0 counts distinct values (``HyperLogLog``), 1 counts values, 2 uses ``AMS``, up to
            200 uses ``SampledMoment``, and ``math.inf`` is the largest count (``MisraGries``).
            Between 2 and 15 it may be a fraction.
        error: the error to stay within, in the sense of the order's sketch.
        confidence: how often the error and the reported interval hold.
        seed: chooses the hashes.
        exact: count every value, with memory for each. The transforms spread that over workers.
    """

    order: float = dataclasses.field(default=2, kw_only=False)
    error: float | None = None
    confidence: float = DEFAULT_CONFIDENCE
    seed: int = DEFAULT_SEED
    exact: bool = False


@named_arguments
class FrequencyMomentFn(WeightedFn, _Options, GroupsAccumulator):
    """Gives the sum of each value's count to the power ``order``.

    Example:
        >>> FrequencyMomentFn(2).apply(["ann", "bob", "ann"]).value
        5
    """

    def __post_init__(self) -> None:
        order = self.order
        self._order = order if order == math.inf else check_order(order, 0)
        has_weights = self.weighted or self.weight is not None
        self._result_type = result_type(self._order, weighted=has_weights)
        if self.error is not None:
            check_fraction("error", self.error)
        if self.exact and self.error is not None:
            raise ValueError("give error or exact, not both")
        if self.exact and self.output != "result":
            raise ValueError(f'exact=True makes no sketch, so output cannot be "{self.output}"')
        if order != 0 and self.output in ("bigquery", "datasketches"):
            raise ValueError(f'output="{self.output}" cannot go with order={order}; use order=0')
        super().__post_init__()
        self._counts_all = isinstance(self._empty, ValueCounts)
        if self._weighs and not isinstance(self._empty, (AMS, MisraGries)):
            raise ValueError("a weight needs order=2 or order=math.inf, without exact")

    def _new_sketch(self) -> Sketch:
        order, error = self._order, self.error
        confidence, seed = check_fraction("confidence", self.confidence), check_seed(self.seed)
        if order == 1:
            return RowCount()
        if self.exact:
            return ValueCounts()
        if order == 0:
            return distinct_sketch_for(
                self.output, "hyperloglog", error=error, confidence=confidence
            )
        if order == 2:
            return AMS(error=error, confidence=confidence, seed=seed)
        if order == math.inf:
            return MisraGries(error=error)
        return SampledMoment(order, error=error, confidence=confidence, seed=seed)

    def answer(self, sketch: Any) -> Estimate:
        if isinstance(sketch, ValueCounts):
            return exactly(sketch.moment(self._order))
        return largest_count(sketch) if isinstance(sketch, MisraGries) else sketch.answer()

    def answer_groups(self, groups: GroupedRows) -> Answers:
        if self._weighs:
            return groups.decline()
        column, like = self._grouped_column(groups), self._empty
        if isinstance(like, HyperLogLog):
            return [(None, column.distinct(like))]
        if isinstance(like, AMS):
            return [(None, column.second_moment(like))]
        most_distinct = like.size if isinstance(like, SampledMoment) else math.inf
        return [(None, column.moment(self._order, most_distinct))]

    def display_data(self) -> dict[str, Any]:
        return {**super().display_data(), "order": str(self._order)}


class FrequencyMoment:
    """How skewed?"""

    @named_arguments
    class Globally(combine.Globally, _Options):
        """Gives the sum of each value's count to the power ``order``.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create(["ann", "bob", "ann"])
            ...     found = rows | FrequencyMoment.Globally(2)
            ...     _ = found | beam.Map(lambda moment: print(moment.value))
            5
        """

        _fn_type = FrequencyMomentFn

        def expand(self, elements: beam.PCollection) -> beam.PCollection:
            fn = cast(FrequencyMomentFn, self._fn)
            if not (fn._counts_all and fn._output == "result" and fires_once(elements)):
                return super().expand(elements)
            elements = checked_input(elements, fn._named_columns())
            return elements | MomentsByShuffle(fn, fn._order, keyed=False)

    @named_arguments
    class PerKey(combine.PerKey, _Options):
        """Gives, for each key, the sum of each value's count to the power ``order``.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([("web", "ann"), ("web", "bob"), ("web", "ann")])
            ...     found = rows | FrequencyMoment.PerKey(2)
            ...     _ = found | beam.MapTuple(lambda key, moment: print(key, moment.value))
            web 5
        """

        _fn_type = FrequencyMomentFn

        def expand(self, elements: beam.PCollection) -> beam.PCollection:
            fn = cast(FrequencyMomentFn, self._fn)
            spread = fn._counts_all and fn._output == "result" and fires_once(elements)
            # On one machine, spreading a key's values over workers would save no memory.
            if not spread or (self._by is not None and runs_locally(elements.pipeline)):
                return super().expand(elements)
            columns = names_in(self._by, *fn._named_columns())
            elements = checked_input(elements, columns, within=row_within(fn, self._grouping()))
            return self._shaped(elements | MomentsByShuffle(fn, fn._order, keyed=True, by=self._by))
