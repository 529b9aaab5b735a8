"""The one CombineFn that carries every mergeable sketch."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

import apache_beam as beam
from apache_beam.metrics import Metrics

from ...columns.batch import slices_between
from ...columns.frame import Frame, Part
from ...columns.layouts import as_batch, is_array, is_table, read_stream
from ...columns.tables import TableStream
from ...columns.text_columns import parts_to_sketch
from ...columns.wording import suggestion
from ...runtime.element_size import check_fits
from ...sketches import Sketch
from ...sketches.core.sketch import (
    absorb_runs,
    empty_like,
    is_order_free,
    reads_numerals,
    takes_runs,
    unpacked_bytes,
)
from ...sketches.core.twins import add_to_twins, tells_types
from ...sketches.distinct.methods import DistinctSketch
from ...sketches.formats import WRITERS
from ...sketches.grouped.exact import GroupedColumn, GroupedRows, only_hashes
from ...sketches.grouped.stored import Stored, store_groups
from ...sketches.tables.saved import Sealed, entries_of
from ..arguments.declaring import freeze_iterators
from ..arguments.shared import ValueOptions
from ..inputs.fields import check_columns, field, names_in, only_column
from .coders import AccumulatorCoder
from .projection import VALUE, WEIGHT, Projection

_OUTPUTS = ("result", *WRITERS)
_SCALARS = frozenset({str, int, float, bytes, type(None)})
_MERGED_AT_ONCE = 256
_SMALLEST_BATCH = 32  # fewer objects are added faster one by one
_ROWS, _NULLS = (Metrics.counter("beamsketch", name) for name in ("rows", "null_rows"))


def count_rows(rows: int, nulls: int) -> None:
    """Adds the input of some answers to the metrics."""
    _ROWS.inc(rows)
    _NULLS.inc(nulls)


def in_stable_order(sketches: Iterable[Sketch]) -> Iterator[Sketch]:
    """Shards arrive in whatever order they finished; sorting them makes a run repeatable."""
    remaining = iter(sketches)
    while group := list(itertools.islice(remaining, _MERGED_AT_ONCE)):
        if len({sketch.rows for sketch in group}) == len(group):
            yield from sorted(group, key=lambda sketch: -sketch.rows)
        else:
            yield from sorted(group, key=lambda sketch: (-sketch.rows, unpacked_bytes(sketch)))


class SketchFn(beam.CombineFn):
    """Combines values, rows or batches into a sketch, and asks it one question.

    A subclass passes up an empty sketch, and may ask it another question in ``answer``. One that
    is also a ``GroupsAccumulator`` answers small groups without a sketch.

    Args:
        empty: a sketch with the wanted parameters.
        column: the column to read from Arrow tables, DataFrames, Rows or dicts. Several names give
            tuples.
        key: a function that turns each element, or each value of ``column``, into what is counted.
        output: "result" for the answer; "sketch" for the sketch's bytes; "bigquery" or
            "datasketches" for those tools' bytes.
    """

    _result_type: Any = Any
    _row_within: tuple[int, ...] = ()
    """The indices that lead from an element to its row, if elements are pairs."""
    _kinds: Any = None
    """The ``kinds`` of an ``InputCheck``, if good elements can clash."""
    _saves = False
    """Whether it gives each answer together with its sketch, as ``--save`` needs them."""
    _takes_objects = True
    """Whether its sketch needs gathered values as they were given, and not as a ``Batch``."""

    def __init__(
        self,
        empty: Sketch,
        *,
        column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        output: str = "result",
    ) -> None:
        super().__init__()
        if output not in _OUTPUTS:
            raise ValueError(f'output cannot be "{output}"; {suggestion(str(output), _OUTPUTS)}')
        if key is not None and not callable(key):
            raise TypeError(f"key must be a function, not {key!r}; a name goes in column=")
        check_fits(empty)
        if output != "result":
            try:
                WRITERS[output](empty)
            except ValueError as refusal:
                raise ValueError(f'output cannot be "{output}": {refusal}') from None
        self._empty, self._key, self._output = empty, key, output
        self._order_free = is_order_free(empty)
        self._column = check_columns("column", column)
        # The types of element that go straight to the sketch.
        self._direct = _SCALARS if column is None and key is None else frozenset()
        self.with_input_types(Any).with_output_types(self._output_type())

    def answer(self, sketch: Any) -> Any:
        """The result that a finished sketch stands for. It must not share state with the sketch."""
        return sketch.answer()

    def create_accumulator(self) -> Sketch:
        return empty_like(self._empty)

    def add_input(self, sketch: Sketch, element: Any) -> Sketch:
        if type(element) in self._direct:
            sketch.add(element)
        elif type(element) is dict:
            self._add_element(sketch, element)
        elif isinstance(element, Sketch):
            sketch.merge(element)
        elif isinstance(element, Frame):
            self._add_rows(sketch, element)
        elif is_table(element):
            self._add_table(sketch, read_stream(element))
        elif is_array(element):
            self._add_array(sketch, element)
        elif isinstance(element, TableStream):
            for table in element.tables():
                self._add_table(sketch, table)
        else:
            self._add_element(sketch, element)
        return sketch

    def merge_accumulators(self, accumulators: Iterable[Sketch]) -> Sketch:
        remaining = iter(accumulators)
        if self._order_free:
            merged = next(remaining, None) or self.create_accumulator()
            for sketch in remaining:
                merged.merge(sketch)
            return merged
        ordered = in_stable_order(remaining)
        first, second = next(ordered, None), next(ordered, None)
        if first is None or second is None:
            return first or self.create_accumulator()
        merged = self.create_accumulator()
        for sketch in itertools.chain((first, second), ordered):
            merged.merge(sketch)
        return merged

    def extract_output(self, sketch: Sketch) -> Any:
        count_rows(sketch.rows, sketch.nulls)
        if self._saves:
            entries = entries_of((), None, sketch, None, ())
            sealed = [Sealed(e.column, e.sketch.rows, e.sketch.to_bytes()) for e in entries]
            return self.answer(sketch), sealed
        return self.answer(sketch) if self._output == "result" else WRITERS[self._output](sketch)

    def get_accumulator_coder(self) -> AccumulatorCoder:
        return AccumulatorCoder(type(self._empty))

    def display_data(self) -> dict[str, Any]:
        shown: dict[str, Any] = {"sketch": type(self._empty).__name__, "output": self._output}
        shown |= {"column": self._column, **self._empty.parameters()}
        return {
            name: value if isinstance(value, (str, float)) else str(value)
            for name, value in shown.items()
            if value is not None
        }

    def _attempt(self, element: Any) -> None:
        """Raises if the element would be refused, or could not be written in ``output``."""
        sketch = self.add_input(self.create_accumulator(), element)
        if self._output not in ("result", "sketch"):
            WRITERS[self._output](sketch)

    def _output_type(self) -> Any:
        if self._saves:
            return Any
        return self._result_type if self._output == "result" else bytes

    def _answers_from(self, sketch: Sketch) -> bool:
        """Whether ``answer`` takes a stored sketch of this kind."""
        kinds = type(self._empty), type(sketch)
        return issubclass(*kinds[::-1]) or all(issubclass(kind, DistinctSketch) for kind in kinds)

    def _named_columns(self) -> list[str]:
        """The columns that it reads from each row."""
        return names_in(self._column)

    def _projection(self) -> Projection:
        if self._column is not None and self._key is None:
            return Projection(self._named_columns())
        columns = None if self._column is None else self._named_columns()
        return Projection(columns, {VALUE: None if self._direct else self._value})

    def _without_weight(self, columns: Iterable[str]) -> list[str]:
        """Returns those of some columns whose values it sketches."""
        return [name for name in columns if name != getattr(self, "weight", None)]

    def _keeps_sketches(self) -> bool:
        return self._output != "result"

    def _giving_sketches(self) -> Self:
        twin = copy.copy(self)
        twin._output = "sketch"
        return twin.with_output_types(bytes)

    def _saving(self) -> Self:
        twin = self._giving_sketches()
        twin._saves = True
        return twin.with_output_types(Any)

    def _store_groups(self, groups: GroupedRows) -> Stored:
        """Returns the sketches of groups that are still rows, and marks those that it cannot."""
        groups.decline()
        return {}

    def _value(self, element: Any) -> Any:
        value = element if self._column is None else field(element, self._column)
        return value if self._key is None else self._key(value)

    def _values(self, frame: Frame) -> Any:
        """A frame's values as ``Sketch.update`` takes them, one for each row."""
        if self._column is not None:
            return self._keyed(frame.column(self._column))
        if self._key is not None:
            return [self._key(row) for row in frame.records()]
        return frame.column(only_column(frame))

    def _keyed(self, column: Any) -> Any:
        if self._key is None:
            return column
        return [self._key(value) for value in as_batch(column).decode()]

    def _add_element(self, sketch: Any, element: Any) -> None:
        sketch.add(self._value(element))

    def _add_table(self, sketch: Any, table: Any) -> None:
        if is_array(table):  # a stream that turned out to have no columns
            self._add_array(sketch, table)
            return
        for part in self._parts(table):
            self._add_rows(sketch, Frame([part]))

    def _parts(self, table: Any, keys: Sequence[str] = ()) -> Iterator[Part]:
        """A table's parts, with its text read as numbers where other files have numbers."""
        if not self._reads_numerals():
            return parts_to_sketch(table, keys)
        read = self._projection().columns
        twinned = (read and self._without_weight(read)) if self._makes_twins() else ()
        return parts_to_sketch(table, read and [*read, *keys], twinned)

    def _reads_numerals(self) -> bool:
        """A user's function, or another system's hash, takes each value as it is."""
        return self._key is None and reads_numerals(self._empty)

    def _makes_twins(self) -> bool:
        return self._output == "sketch" and self._reads_numerals()

    def _add_rows(self, sketch: Sketch, frame: Frame) -> None:
        if VALUE not in frame.names:
            if self._makes_twins():
                add_to_twins(sketch, frame, self._add_to_twin)
            self._add_frame(sketch, frame)
        elif self._takes_objects and frame.size < _SMALLEST_BATCH:
            for arguments in zip(*self._computed(frame), strict=True):
                sketch.add(*arguments)
        else:
            sketch.update(*self._computed(frame))

    def _add_groups(self, sketches: Sequence[Any], groups: GroupedRows, *, in_bulk: bool) -> None:
        """Gives each group's rows to its sketch. ``in_bulk`` is as ``Batch.of_long_column``."""
        for sketch, rows in zip(sketches, slices_between(groups.bounds), strict=True):
            self._add_rows(sketch, groups.frame.select(rows, of_long_columns=in_bulk))

    def _computed(self, frame: Frame) -> list[Any]:
        """The values that were gathered from single elements, and their weights if any."""
        read = frame.objects if self._takes_objects else frame.column
        return [read(name) for name in (VALUE, WEIGHT) if name in frame.names]

    def _add_frame(self, sketch: Any, frame: Frame) -> None:
        sketch.update(self._values(frame))

    def _add_to_twin(self, twin: Any, frame: Frame) -> None:
        self._add_frame(twin, frame)

    def _add_array(self, sketch: Any, array: Any) -> None:
        if self._column is not None:
            raise TypeError(f'cannot read column "{self._column}" from an array, which has none')
        sketch.update(self._keyed(array))


class ValueFn(SketchFn, ValueOptions):
    """A ``SketchFn`` with named arguments. A subclass defines ``_new_sketch`` and ``answer``."""

    _takes_objects = False

    def __post_init__(self) -> None:
        freeze_iterators(self)
        empty = self._new_sketch()
        SketchFn.__init__(self, empty, column=self.column, key=self.key, output=self.output)

    def _new_sketch(self) -> Sketch:
        """An empty sketch, once the arguments are checked."""
        raise NotImplementedError

    def _projection(self) -> Projection:
        hashes = self._key is None and only_hashes(self._empty)
        return dataclasses.replace(super()._projection(), only_hashes=hashes)

    def _arguments(self, frame: Frame) -> list[Any]:
        """What the sketch's ``update`` takes for a table's rows."""
        return [self._values(frame)]

    def _add_frame(self, sketch: Any, frame: Frame) -> None:
        sketch.update(*self._arguments(frame))

    def _add_groups(self, sketches: Sequence[Any], groups: GroupedRows, *, in_bulk: bool) -> None:
        plain = self._column and not (self._key or VALUE in groups.frame.names)
        if plain and takes_runs(self._empty) and not self._makes_twins():
            absorb_runs(sketches, self._values(groups.frame), groups.bounds)
        else:
            super()._add_groups(sketches, groups, in_bulk=in_bulk)

    def _grouped_column(self, groups: GroupedRows) -> GroupedColumn:
        read = self._computed if VALUE in groups.frame.names else self._arguments
        return groups.values(*read(groups.frame))

    def _store_groups(self, groups: GroupedRows) -> Stored:
        if not self._makes_twins():
            return {None: store_groups(self._empty, groups, self._grouped_column)}
        if not tells_types(self._empty):
            return super()._store_groups(groups)
        twinned = groups.frame.with_numerals
        return {None: store_groups(self._empty, groups, self._grouped_column, twinned)}
