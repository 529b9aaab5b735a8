"""Everything about each column."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, cast

from ..columns.frame import Frame
from ..sketches import ColumnProfile, DetailedProfile, TableProfile
from ..sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ..sketches.distinct.methods import METHODS
from ..sketches.grouped.accumulator import GroupsAccumulator
from ..sketches.grouped.exact import Answers, GroupedRows
from ..sketches.grouped.profiles import add_distinct, profiles
from ..sketches.grouped.stored import STORED_FIGURES, Stored, store_profiles
from ..sketches.numeric.quantile_sketch import DEFAULT_QUANTILES
from ..sketches.tables.profile import FIGURES, UNNAMED
from .arguments.declaring import freeze_iterators, named_arguments
from .arguments.shared import ValueOptions
from .combining import combine
from .combining.combine_fn import SketchFn
from .combining.projection import Projection
from .inputs.fields import names_in
from .inputs.hints import list_of


@named_arguments
class _Options(ValueOptions):
    """The arguments of a profile.

    Takes tables, Rows and dicts; single values and arrays are one column called "value".

    Args:
        columns: the columns to profile, by name or dotted path; by default, all that appear.
        column: another spelling of ``columns``.
        key: a function that turns each element into the row to profile.
        figures: any of "distinct", "top", "stats" (mean, variance, extremes and quantiles) and
            "repeat_rate".
        method: how to count distinct values: "hyperloglog", "minhash" or "loglog".
        k: how many top values to report.
        quantiles: which quantiles to report.
        error: the error of every sketch, each in its own sense; by default, each one's default.
        confidence: how often each interval holds.
        seed: for the coin flips and the seeded hashes.
        details: gives ``DetailedProfile``s, which add each column's type, times, lengths,
            histogram and notes. It needs the figure "stats".
        day_first: for those times, whether 01/02/2024 is in February. By default the other dates
            decide.
    """

    columns: Iterable[str] | str | None = dataclasses.field(default=None, kw_only=False)
    figures: Iterable[str] | str = FIGURES
    method: str = METHODS[0]
    k: int = 10
    quantiles: Iterable[float] = DEFAULT_QUANTILES
    error: float | None = None
    confidence: float = DEFAULT_CONFIDENCE
    seed: int = DEFAULT_SEED
    details: bool = False
    day_first: bool | None = None


@named_arguments
class ProfileFn(SketchFn, _Options, GroupsAccumulator):
    """Gives a list with a ``ColumnProfile`` for each column.

    Example:
        >>> rows = [{"user": "ann", "spent": 5}, {"user": "bob"}]
        >>> [(c.column, c.nulls, c.distinct.value) for c in ProfileFn().apply(rows)]
        [('user', 0, 2), ('spent', 1, 1)]
    """

    _result_type = list_of(ColumnProfile, weighted=False)

    def __post_init__(self) -> None:
        freeze_iterators(self)
        if self.columns is not None and self.column is not None:
            raise ValueError("give column or columns, not both")
        empty = TableProfile(
            columns=self.column if self.columns is None else self.columns,
            figures=self.figures,
            method=self.method,
            k=self.k,
            quantiles=self.quantiles,
            error=self.error,
            confidence=self.confidence,
            seed=self.seed,
        )
        if self.details:
            if "stats" not in empty.figures:
                raise ValueError('details=True needs "stats" among the figures')
            self._result_type = list[DetailedProfile]
        SketchFn.__init__(self, empty, key=self.key, output=self.output)
        # With a function, the columns are those of the rows that it gives.
        self._columns = names_in(empty.columns) if self.key is None else []

    def answer(self, sketch: TableProfile) -> list[ColumnProfile] | list[DetailedProfile]:
        return sketch.answer(details=self.details, day_first=self.day_first)

    def _named_columns(self) -> list[str]:
        return self._columns

    def _projection(self) -> Projection:
        if self._key is not None:
            return Projection()
        hashes = set(cast(TableProfile, self._empty).figures) <= {"distinct", "repeat_rate"}
        if self._columns:
            return Projection(self._columns, only_hashes=hashes)
        return Projection(None, {UNNAMED: None}, hashes, any_fields=True)

    def answer_groups(self, groups: GroupedRows) -> Answers:
        like = cast(TableProfile, self._empty)
        if self._key is not None or (self._saves and like.figures not in STORED_FIGURES):
            return groups.decline()
        return profiles(groups, like, details=self.details, day_first=self.day_first)

    def _add_groups(self, sketches: Sequence[Any], groups: GroupedRows, *, in_bulk: bool) -> None:
        only_distinct = cast(TableProfile, self._empty).figures == ("distinct",)
        if only_distinct and self._columns and not self._makes_twins():
            add_distinct(sketches, groups)
        else:
            super()._add_groups(sketches, groups, in_bulk=in_bulk)

    def _store_groups(self, groups: GroupedRows) -> Stored:
        return store_profiles(cast(TableProfile, self._empty), groups)

    def _values(self, frame: Frame) -> Any:
        return frame if self._key is None else super()._values(frame)


class Profile:
    """Everything about each column."""

    @named_arguments
    class Globally(combine.Globally, _Options):
        """Gives a list with a ``ColumnProfile`` for each column.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     data = [{"site": "web", "spent": 5}, {"site": "web", "spent": 7}]
            ...     rows = p | beam.Create(data)
            ...     found = rows | Profile.Globally(["spent"])
            ...     _ = found | beam.Map(lambda columns: print(columns[0].mean))
            6.0
        """

        _fn_type = ProfileFn

    @named_arguments
    class PerKey(combine.PerKey, _Options):
        """Gives, for each key, a list with a ``ColumnProfile`` for each column.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     data = [{"site": "web", "spent": 5}, {"site": "web", "spent": 7}]
            ...     rows = p | beam.Create(data)
            ...     found = rows | Profile.PerKey(["spent"], by="site")
            ...     _ = found | beam.MapTuple(lambda key, columns: print(key, columns[0].mean))
            web 6.0
        """

        _fn_type = ProfileFn
