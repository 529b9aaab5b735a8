"""Several measures of the same rows, from one read and one shuffle."""

import copy
import dataclasses
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import apache_beam as beam
import numpy as np

from ..columns.batch import slices_between
from ..columns.frame import Frame, Part
from ..columns.text_columns import parts_to_sketch
from ..columns.wording import loosely
from ..runtime.element_size import check_fits_runner
from ..sketches import CustomSketch, Measures, Sketch
from ..sketches.formats import WRITERS
from ..sketches.grouped.accumulator import GroupsAccumulator
from ..sketches.grouped.exact import Answers, GroupedRows
from ..sketches.grouped.side_by_side import side_by_side
from ..sketches.grouped.stored import Stored, store_measures
from .arguments.declaring import named_arguments
from .arguments.shared import OutputOption
from .combining import combine
from .combining.beam_measure import Accumulators, BeamMeasure
from .combining.combine_fn import SketchFn, ValueFn
from .combining.projection import Projection
from .custom import CombineSketchFn
from .frequencies import FrequenciesFn
from .heavy_hitters import HeavyHittersFn
from .inputs.fields import field, names_in
from .inputs.hints import column_type
from .numeric import QuantilesFn
from .results.measured import Measure, Measured
from .totals import CountFn, MaxFn, MinFn, OfNumbersFn, SumFn, with_numbers

_BUILT_IN = ((sum, SumFn), (min, MinFn), (max, MaxFn), (len, CountFn))
_ELEMENT = "<element>"
_WEIGHTED = " weighted by "


@named_arguments
class _Options(OutputOption):
    """The arguments of several measures.

    Args:
        measures: by name, any of our CombineFns; or a pair of a column and what to give its
            values: a ``CustomSketch`` class, a Beam CombineFn, or a function such as ``sum``.
        output: "result" for the answers, or "sketch" for the bytes of all the measures as one.
    """

    measures: Mapping[str, Any] = dataclasses.field(kw_only=False)


class _InTransit(Measures):
    """Measures with a Beam accumulator among them, which are pickled as they are."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            type(self),
            (self.sketches, self.questions, self.columns),
            (None, {"rows": self.rows}),
        )


@named_arguments
class AggregateFn(SketchFn, _Options, GroupsAccumulator):
    """Gives a dict with each measure's result by its name.

    Example:
        >>> measures = {"visits": CountFn(), "revenue": SumFn(column="paid")}
        >>> AggregateFn(measures).apply([{"paid": 5}, {"paid": 7}])
        {'visits': 2, 'revenue': 12}
    """

    def __post_init__(self) -> None:
        if not (isinstance(self.measures, Mapping) and self.measures):
            example = '{"users": CountDistinctFn(column="user")}'
            raise TypeError(f"measures must be a dict such as {example}, not {self.measures!r:.60}")
        self._asked = {name: _as_measure(name, each) for name, each in self.measures.items()}
        self._fed = self._asked
        """The same measures, told to make twins if the row is to be stored."""
        self._questions = {name: _question(fn) for name, fn in self._asked.items()}
        self._sources = {n: source for n, fn in self._asked.items() if (source := _source(fn))}
        if clashing := {name: fn._kinds for name, fn in self._asked.items() if fn._kinds}:
            self._kinds = functools.partial(_kinds_of_each, clashing)
        self._beams = {n: fn for n, fn in self._asked.items() if isinstance(fn, BeamMeasure)}
        if self.output == "sketch":
            self._fed = self._for_storing()
        self._result_type = self._hint(Any)
        SketchFn.__init__(self, self.create_accumulator(), output=self.output)
        self._direct = frozenset()
        self._order_free = all(fn._order_free for fn in self._asked.values())
        self._row_within = max(fn._row_within for fn in self._asked.values())
        self._projections = {name: fn._projection() for name, fn in self._asked.items()}

    def create_accumulator(self) -> Measures:
        sketches = {name: fn.create_accumulator() for name, fn in self._fed.items()}
        return (_InTransit if self._beams else Measures)(sketches, self._questions, self._sources)

    def merge_accumulators(self, accumulators: Iterable[Sketch]) -> Sketch:
        merged: Any = super().merge_accumulators(accumulators)
        for name, fn in self._beams.items():
            held: Accumulators = merged.sketches[name]
            held.growing, held.encoded = [fn.merged(held)], []
        return merged

    def get_accumulator_coder(self) -> Any:
        return beam.coders.PickleCoder() if self._beams else super().get_accumulator_coder()

    def answer(self, sketch: Measures) -> dict[str, Any]:
        answers = {}
        for name, fn in self._asked.items():
            if name not in sketch.sketches or not fn._answers_from(sketch.sketches[name]):
                raise ValueError(f'the stored row has no {type(fn).__name__} called "{name}"')
            _check_source(name, self._sources.get(name), sketch.columns.get(name))
            try:
                answers[name] = _result(fn, sketch.sketches[name])
            except ValueError as refusal:
                _name_measure(name, refusal)
                raise
        return answers

    def answer_groups(self, groups: GroupedRows) -> Answers:
        found = {}
        for name, fn in self._asked.items():
            own = GroupedRows(self._view(name, groups.frame), groups.bounds)
            answers: Answers = []
            try:
                if isinstance(fn, GroupsAccumulator) and not fn._keeps_sketches():
                    answers = fn.answer_groups(own)
                found[name] = answers or [(None, _group_by_group(fn, own))]
            except TypeError as refusal:
                _name_measure(name, refusal)
                raise
            if answers:
                groups.unanswered |= own.unanswered
        return side_by_side(found, groups)

    def _store_groups(self, groups: GroupedRows) -> Stored:
        stored = []
        for name, fn in self._fed.items():
            own = GroupedRows(self._view(name, groups.frame), groups.bounds)
            if not isinstance(fn, ValueFn) or not (found := fn._store_groups(own)):
                return super()._store_groups(groups)
            stored.append(found[None])
            groups.unanswered |= own.unanswered
        return {None: store_measures(self.create_accumulator(), groups.sizes, stored)}

    def _hint(self, rows: Any) -> Measured:
        """Returns the results' type hint, for rows with this one."""
        return Measured({name: _described(fn, rows) for name, fn in self._asked.items()})

    def _for_storing(self) -> dict[str, SketchFn]:
        for name in self._beams:
            raise ValueError(
                f'the measure "{name}" cannot be stored, since a Beam CombineFn has no bytes that '
                "a later job can read; use one of ours, such as SumFn or MeanFn, or a CustomSketch"
            )
        return {name: fn._giving_sketches() for name, fn in self._asked.items()}

    def _giving_sketches(self) -> Self:
        twin = super()._giving_sketches()
        twin._fed = self._for_storing()
        return twin

    def _named_columns(self) -> list[str]:
        return names_in(*(name for fn in self._asked.values() for name in fn._named_columns()))

    def _projection(self) -> Projection:
        each = self._projections.values()
        whole_rows = any(own.columns is None for own in each)
        columns = [] if whole_rows else names_in(*(n for own in each for n in own.columns or ()))
        computed: dict[str, Any] = {}
        gathers = all(own.computed or own.columns is not None for own in each)
        if gathers and any(own.computed for own in each):
            for name, own in self._projections.items():
                plain = {
                    column: functools.partial(field, name=column) for column in own.columns or ()
                }
                names = self._computed_names(name)
                computed |= {names[cell]: get for cell, get in own.computed.items()} or plain
        stores = self._keeps_sketches() or any(fn._keeps_sketches() for fn in self._asked.values())
        hashes = all(own.only_hashes for own in each) and not stores
        hashed = set() if whole_rows or computed or stores else set(columns)
        hashed -= {name for own in each if not own.only_hashes for name in own.columns or ()}
        return Projection(columns or None, computed, hashes, hashed)

    def _computed_names(self, name: str) -> dict[str, str]:
        """Returns what a measure's computed columns are called among those of all."""
        computed = self._projections[name].computed
        return {cell: f"<{name}>{cell}" if get else _ELEMENT for cell, get in computed.items()}

    def _view(self, name: str, frame: Frame) -> Frame:
        """Returns the columns that a measure would have had by itself."""
        names, columns = self._computed_names(name), self._projections[name].columns
        if not (names and all(each in frame.names for each in names.values())):
            names = {each: each for each in (frame.names if columns is None else columns)}
        return frame.view(names, self._fed[name]._without_weight(names))

    def _makes_twins(self) -> bool:
        return any(fn._makes_twins() for fn in self._fed.values())

    def _parts(self, table: Any, keys: Sequence[str] = ()) -> Iterator[Part]:
        numeric = (fn for fn in self._fed.values() if isinstance(fn, OfNumbersFn) and not fn._key)
        named = [name for fn in numeric for name in fn._named_columns() if name not in keys]
        table = with_numbers(table, named)
        counting = {name: fn for name, fn in self._fed.items() if fn._reads_numerals()}
        read = [self._projections[name].columns for name in counting]
        columns = None if None in read else [name for each in read for name in each or ()]
        twinned = columns if self._makes_twins() else ()
        return parts_to_sketch(table, None if columns is None else [*columns, *keys], twinned)

    def _add_rows(self, sketch: Any, frame: Frame) -> None:
        for name, fn in self._fed.items():
            try:
                fn._add_rows(sketch.sketches[name], self._view(name, frame))
            except TypeError as refusal:
                _name_measure(name, refusal)
                raise
        sketch.rows += frame.size

    def _add_groups(self, sketches: Sequence[Any], groups: GroupedRows, *, in_bulk: bool) -> None:
        if self._makes_twins():  # which depend on the values of each group
            super()._add_groups(sketches, groups, in_bulk=in_bulk)
            return
        for name, fn in self._fed.items():
            own = GroupedRows(self._view(name, groups.frame), groups.bounds)
            try:
                fn._add_groups([each.sketches[name] for each in sketches], own, in_bulk=in_bulk)
            except TypeError as refusal:
                _name_measure(name, refusal)
                raise
        for sketch, size in zip(sketches, groups.sizes.tolist(), strict=True):
            sketch.rows += size

    def _add_element(self, sketch: Measures, element: Any) -> None:
        for name, fn in self._fed.items():
            try:
                fn._add_element(sketch.sketches[name], element)
            except TypeError as refusal:
                _name_measure(name, refusal)
                raise
        sketch.rows += 1

    def _add_array(self, sketch: Measures, array: Any) -> None:
        for name, fn in self._fed.items():
            try:
                fn._add_array(sketch.sketches[name], array)
            except TypeError as refusal:
                _name_measure(name, refusal)
                raise
        sketch.rows += len(array)


def _as_measure(name: str, given: Any) -> SketchFn:
    if not (isinstance(name, str) and name):
        raise TypeError(f"a measure's name must be text, not {name!r}")
    column, fn = given if isinstance(given, tuple) and len(given) == 2 else (None, given)
    if isinstance(fn, AggregateFn):
        raise TypeError(
            f'the measure "{name}" is an AggregateFn; name its measures beside the rest'
        )
    if isinstance(fn, SketchFn):
        if column is not None:
            example = f"{type(fn).__name__}(column={column!r})"
            raise TypeError(f'the measure "{name}" takes its column as an argument: {example}')
        return fn
    if isinstance(fn, type) and issubclass(fn, (CustomSketch, Sketch)):
        return CombineSketchFn(fn, column=column)
    if type(fn) is beam.combiners.CountCombineFn:
        return CountFn(column=column)
    for ours in (ours for function, ours in _BUILT_IN if fn is function):
        return ours(column=column)
    if isinstance(fn, type) or not (isinstance(fn, beam.CombineFn) or callable(fn)):
        raise TypeError(
            f'the measure "{name}" must be a CombineFn, such as SumFn(column="price"), '
            f"or a pair of a column and a CombineFn; not {fn!r:.60}"
        )
    return BeamMeasure(beam.CombineFn.maybe_from_callable(fn, has_side_inputs=False), column)


def _question(fn: SketchFn) -> dict[str, Any]:
    """Returns the arguments with which a stored sketch answers as this measure does."""
    match fn:
        case QuantilesFn():
            return {"quantiles": tuple(fn._quantiles)}
        case HeavyHittersFn():
            return {"k": fn._k, "threshold": fn.threshold, "guarantee": fn._guarantee}
        case FrequenciesFn() if fn._items is not None:
            return {"items": tuple(fn._items)}
    return {}


def _source(fn: SketchFn) -> str | None:
    """Returns what a stored measure was made of, if that has a name. "*" stands for the rows."""
    if isinstance(fn, CountFn) and fn._counts_rows:
        return "*"
    columns, weight = ", ".join(names_in(fn._column)), getattr(fn, "weight", None)
    return f"{columns}{_WEIGHTED}{weight}" if columns and isinstance(weight, str) else columns


def _check_source(name: str, asked: str | None, stored: str | None) -> None:
    """Refuses to answer for one column with another's measure. A question may omit the weight."""
    if asked == stored or not (asked and stored):
        return
    if loosely(asked) not in (loosely(stored), loosely(stored.partition(_WEIGHTED)[0])):
        raise ValueError(
            f'the stored measure "{name}" is of "{stored}", not of "{asked}"; ask it with '
            "the measure that stored it"
        )


def _kinds_of_each(kinds: Mapping[str, Any], element: Any) -> Iterator[tuple[bytes, str, int]]:
    """Gives the kinds of an element's values, under a key for each measure."""
    for name, kinds_in in kinds.items():
        for _, kind, rows in kinds_in(element):
            yield f"{name}\0".encode(), kind, rows


def _name_measure(name: str, refusal: Exception) -> None:
    """Puts the measure in an error's message. The error keeps its type and its traceback."""
    refusal.args = (f'in the measure "{name}", {refusal}',)


def _described(fn: SketchFn, rows: Any) -> Measure:
    values = column_type(rows, fn._column) if isinstance(fn._column, str) else Any
    values = Any if fn._key or fn._keeps_sketches() else values
    follows_values = isinstance(fn, (SumFn, MinFn)) and not fn._keeps_sketches()
    quantiles = () if fn._keeps_sketches() else _question(fn).get("quantiles", ())
    return Measure(None if follows_values else fn._output_type(), values, quantiles)


def _result(fn: SketchFn, sketch: Sketch) -> Any:
    return WRITERS[fn._output](sketch) if fn._keeps_sketches() else fn.answer(sketch)


def _group_by_group(fn: SketchFn, groups: GroupedRows) -> Any:
    """Returns the results of a measure that needs a sketch for each group, as a column."""
    results = np.empty(len(groups.sizes), object)
    for group, rows in enumerate(slices_between(groups.bounds)):
        fn._add_rows(sketch := fn.create_accumulator(), groups.frame.select(rows))
        results[group] = _result(fn, sketch)
    return results


class _Typed:
    """Gives the results a hint with the types of the input's columns, for ``ToRows``."""

    _fn: Any

    def expand(self, elements: beam.PCollection) -> beam.PCollection:
        fn, rows = copy.copy(self._fn), elements.element_type
        for sketch in fn.create_accumulator().sketches.values():
            check_fits_runner(sketch, elements)
        fn._result_type = fn._hint(getattr(rows, "tuple_types", [rows])[-1])
        self._fn = fn.with_output_types(fn._output_type())
        return super().expand(elements)  # type: ignore[misc]


class Aggregate:
    """What are several figures of the same rows?"""

    @named_arguments
    class Globally(_Typed, combine.Globally, _Options):
        """Gives a dict with each measure's result by its name.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([{"paid": 5}, {"paid": 7}])
            ...     found = rows | Aggregate.Globally({"most": MaxFn(column="paid")})
            ...     _ = found | beam.Map(print)
            {'most': 7}
        """

        _fn_type = AggregateFn

    @named_arguments
    class PerKey(_Typed, combine.PerKey, _Options):
        """Gives, for each key, a dict with each measure's result by its name.

        Example:
            >>> with beam.Pipeline("FnApiRunner") as p:
            ...     rows = p | beam.Create([{"shop": "a", "paid": 5}, {"shop": "a", "paid": 7}])
            ...     measures = {"visits": CountFn(), "revenue": SumFn(column="paid")}
            ...     _ = rows | Aggregate.PerKey(measures, by="shop") | beam.Map(print)
            ('a', {'visits': 2, 'revenue': 12})
        """

        _fn_type = AggregateFn
