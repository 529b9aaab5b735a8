"""Everything about each column of a table, from one pass and one hash of each value."""

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any, Self

from ...columns.batch import Batch
from ...columns.frame import Frame, frames
from ...columns.hashing import hash_value
from ...columns.layouts import is_array, is_table, iterate
from ...columns.paths import value_or_null
from ...columns.wording import suggestion
from ..core.by_column import SketchByColumn
from ..core.envelope import Reader, Writer, require
from ..core.sizing import (
    DEFAULT_CONFIDENCE,
    DEFAULT_SEED,
    check_fraction,
    check_integer,
    check_seed,
)
from ..core.sketch import Sketch
from ..core.twins import twins_of
from ..distinct.hyperloglog import HyperLogLog
from ..distinct.methods import METHODS
from ..distinct.register_sketch import RegisterSketch
from ..numeric.quantile_sketch import DEFAULT_QUANTILES, check_quantiles
from ..numeric.sums import plain_sum
from .profiling import whole_rows
from .profiling.column import ColumnSketches, Empties, empties
from .profiling.details import Column
from .profiling.results import ColumnProfile, DetailedProfile

__all__ = ["FIGURES", "ColumnProfile", "TableProfile"]  # pickles look for them here

FIGURES = ("distinct", "top", "stats", "repeat_rate")
UNNAMED = "value"
"""The column that single values and bare arrays are taken to be."""


class TableProfile(SketchByColumn[ColumnSketches]):
    """Profiles tables, dicts, Rows or named tuples. A column missing from a row is null there.

    Args:
        columns: the columns to profile; by default, all that appear.
        figures: any of "distinct", "top", "stats" (mean, variance, extremes and quantiles) and
            "repeat_rate".
        method: how to count distinct values: "hyperloglog", "minhash" or "loglog".
        k: how many top values to report.
        quantiles: which quantiles to report.
        error: the error of every sketch, each in its own sense; by default, each one's default.
            The repeat rate's stops at 0.05, below which it would dwarf the other sketches.
        confidence: how often each interval holds.
        seed: for the coin flips and the seeded hashes.

    Example:
        >>> profile = TableProfile()
        >>> profile.update([{"user": "ann", "spent": 2}, {"user": "bob"}])
        >>> [(found.column, found.nulls, found.mean) for found in profile.summary()]
        [('user', 0, None), ('spent', 1, 2.0)]
    """

    _KIND = b"PROF"
    _PARAMETERS = ("columns", "figures", "method", "k", "quantiles", "error", "confidence", "seed")
    __slots__ = (*_PARAMETERS, "_whole_rows")
    _FREE_PARAMETERS = ("columns", "quantiles")

    def __init__(
        self,
        *,
        columns: Iterable[str] | str | None = None,
        figures: Iterable[str] | str = FIGURES,
        method: str = METHODS[0],
        k: int = 10,
        quantiles: Iterable[float] = DEFAULT_QUANTILES,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
    ) -> None:
        self.columns = None if columns is None else _names("columns", columns)
        super().__init__(self.columns or ())
        self.figures = _names("figures", figures)
        for figure in set(self.figures) - set(FIGURES):
            raise ValueError(f'"{figure}" is not a figure; {suggestion(figure, FIGURES)}')
        self.method = method
        self.k = check_integer("k", k, 1)
        self.quantiles = check_quantiles(quantiles)
        self.error = None if error is None else check_fraction("error", error)
        self.confidence = check_fraction("confidence", confidence)
        self.seed = check_seed(seed)
        self._empty_sketches()  # refuses impossible sizes now, not at the first row
        self._whole_rows: HyperLogLog | None = None

    def add(self, value: Any) -> None:
        """Takes in one row. A value that has no fields is a row of one column, "value"."""
        value = as_row(value)
        if self.columns:
            cells = [(name, value_or_null(value, name)) for name in self.columns]
        else:
            cells = list(value.items())
        # A cell of a refused type must not leave half a row behind, so all are hashed first.
        hashes = [(str(name), hash_value(cell)) for name, cell in cells]
        for name, cell in cells:
            self._column(str(name)).add(cell)
        if counter := self._counter_for(1, len(cells) > 1):
            counter.add(whole_rows.number_of_row(hashes))
        self.rows += 1

    def update(self, batch: Any) -> None:
        """Takes in an Arrow table or batch, a DataFrame, an array, or an iterable of rows."""
        if isinstance(batch, Frame) or is_table(batch):
            for frame in frames(batch):
                self._absorb_columns(frame, names := self.columns or frame.names)
                if counter := self._counter_for(frame.size, len(names) > 1):
                    counter.update(whole_rows.numbers_of_rows(frame, names))
                self.rows += frame.size
        elif is_array(batch):
            super().update(batch)
        else:
            for row in iterate(batch):
                self.add(row)

    def answer(
        self,
        k: int | None = None,
        quantiles: Iterable[float] | None = None,
        *,
        details: bool = False,
        day_first: bool | None = None,
    ) -> list[ColumnProfile] | list[DetailedProfile]:
        """Returns the ``summary`` or the ``details``, perhaps for another k or other quantiles."""
        asked = self
        if k not in (None, self.k) or quantiles is not None:
            asked = object.__new__(type(self))  # shares the columns' sketches, and only reads them
            asked._take_state(self)
            asked.k = self.k if k is None else check_integer("k", k, 1)
            asked.quantiles = self.quantiles if quantiles is None else tuple(quantiles)
        return asked.details(day_first=day_first) if details else asked.summary()

    def summary(self) -> list[ColumnProfile]:
        """The figures of each column, in the order the columns were named or first seen."""
        return [self._summarise(name, column) for name, column in self._each_column()]

    def details(self, *, day_first: bool | None = None) -> list[DetailedProfile]:
        """The same, with each column's type, times, lengths, histogram and notes.

        Args:
            day_first: whether 01/02/2024 is in February. By default the other dates decide.
        """
        return [column.details(self.quantiles) for column in self._described(day_first)]

    def _described(
        self, day_first: bool | None, only: Container[str] | None = None
    ) -> Iterator[Column]:
        for name, sketches in self._each_column():
            if only is None or name in only:
                yield Column(sketches, self._summarise(name, sketches), day_first)

    @property
    def column_names(self) -> list[str]:
        """The columns that it holds, in order."""
        return list(self._columns)

    def null_counts(self) -> list[ColumnProfile]:
        """Only the rows and nulls of each column, which is far quicker than ``summary``."""
        return [ColumnProfile(n, self.rows, self.rows - c.values) for n, c in self._each_column()]

    def keep_columns(self, names: Iterable[str]) -> None:
        """Drops all but these columns, and puts them in this order. One that it lacked is null."""
        self._columns = {name: self._column(name) for name in names}
        self._twins = {name: twin for name, twin in twins_of(self).items() if name in self._columns}

    def _distinct_rows(self) -> HyperLogLog | None:
        """The count of different whole rows, if the profile has kept one for all its rows."""
        counter = getattr(self, "_whole_rows", None)
        return counter if counter and counter.rows == self.rows > 0 else None

    def _counter_for(self, more: int, wanted: bool) -> HyperLogLog | None:
        """The counter that is to take in more whole rows, or None if they are not counted.

        A profile's first rows start one if it is ``wanted``. A lone column needs none.
        """
        fits = self.rows + more <= whole_rows.MOST_ROWS
        if not fits or len(self._columns) > whole_rows.MOST_COLUMNS:
            self._whole_rows = None
        elif self.rows:
            self._whole_rows = self._distinct_rows()
        else:
            self._whole_rows = HyperLogLog() if wanted and self._empty_sketches().watched else None
        return self._whole_rows

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        theirs = other._distinct_rows()
        if (counter := self._counter_for(other.rows, bool(theirs))) and theirs:
            counter.merge(theirs)

    def _rename(self, old: str, new: str) -> None:
        """For a profile of one column."""
        self._columns, self.columns = {new: self._column(old)}, (new,)
        if isinstance(twin := twins_of(self).get(old), TableProfile):
            twin._rename(old, new)
            self._twins = {new: twin}

    def _value_types(self, column: str | None) -> set[str]:
        sketches = self._sketch_of(column)
        return sketches.value_types() if sketches else set()

    def _may_hold_numerals(self, column: str | None) -> bool:
        top = (sketches := self._sketch_of(column)) and sketches.of_values.get("top")
        return not top or top._may_hold_numerals(None)

    def _version(self) -> int:
        distinct = self._empty_sketches().of_values.get("distinct")
        if isinstance(distinct, RegisterSketch) and self.rows > distinct._most_plain:
            return 3
        if self.figures == ("stats",) or self._empty_sketches().watched:
            return 3
        return 2 if "stats" in self.figures else 1

    def _for_other_tools(self) -> Sketch:
        """The KLL of a profile that has nothing but the figures of one column's numbers."""
        if self.figures == ("stats",) and len(self._columns) == 1:
            ((_, column),) = self._each_column()
            if column.numbers:
                return column.distribution().kll
        return self

    def _by_column(self) -> dict[str, Sketch]:
        """A copy of each column alone: its bare sketch if the one figure is the distinct count."""
        alone: dict[str, Sketch] = {}
        last = max(self._columns, default=None)  # this one also carries the count of whole rows
        for name, column in self._each_column():
            if self.figures == ("distinct",):
                sketch = alone[name] = column.of_values["distinct"].copy()
                sketch.rows, sketch.nulls = self.rows, sketch.nulls + self.rows - sketch.rows
            else:
                parameters: dict[str, Any] = {**self.parameters(), "columns": name}
                profile = alone[name] = TableProfile(**parameters)
                profile._column(name).merge(column)
                profile.rows = self.rows
                if name == last and (counter := self._distinct_rows()):
                    profile._whole_rows = counter.copy()
        return alone

    def _summarise(self, name: str, column: ColumnSketches) -> ColumnProfile:
        figures: dict[str, Any] = {}
        sketches = column.of_values
        for figure in sketches.keys() & {"distinct", "repeat_rate"}:
            figures[figure] = sketches[figure].estimate()
        if "top" in sketches:
            figures["top"] = sketches["top"].top(self.k)
        if "stats" in self.figures:
            figures["non_numeric"] = column.values
        if column.of_numbers:
            moments = column.of_numbers[0]
            figures.update(
                mean=moments.mean,
                variance=moments.variance,
                min=moments.min,
                max=moments.max,
                quantiles=column.distribution().quantiles(self.quantiles),
                non_numeric=column.values - moments.count,
                sum=column.total and plain_sum(column.total),
            )
        return ColumnProfile(name, self.rows, self.rows - column.values, **figures)

    def _empty_sketches(self) -> Empties:
        return empties(self.figures, self.method, self.k, self.error, self.confidence, self.seed)

    def _new_column(self) -> ColumnSketches:
        return ColumnSketches(self._empty_sketches())

    def _add_nulls(self, column: ColumnSketches, count: int) -> None:
        for sketch in column.of_values.values():
            sketch.rows += count
            sketch.nulls += count

    def _merged_into_empty(self, column: ColumnSketches) -> ColumnSketches:
        column.become_merged()
        return column

    def _absorb(self, batch: Batch) -> None:
        self._column(UNNAMED)._absorb(batch)
        self.rows += batch.size

    def _write(self, writer: Writer) -> None:
        counter, count = self._distinct_rows(), len(self._columns)
        writer.uint(2 * count + bool(counter) if self._marks_whole_rows(writer) else count)
        for name, column in self._each_column():
            writer.value(name)
            column.write(writer)
        if counter:
            counter._write_state(writer)

    def _marks_whole_rows(self, stream: Reader | Writer) -> bool:
        return stream.version > 2 and self._empty_sketches().watched

    def _read(self, reader: Reader) -> None:
        count, has_whole_rows = divmod(reader.uint(), 2 if self._marks_whole_rows(reader) else 1)
        for _ in range(count):
            name = reader.value()
            require(isinstance(name, str), "a column's name is not text")
            column = self._columns[name] = self._new_column()
            column.read(reader)
            require(column.values <= self.rows, "a column has more values than rows")
        if has_whole_rows:
            self._whole_rows = HyperLogLog()
            self._whole_rows._read_state(reader)
            require(self._whole_rows.rows == self.rows > 0, "its whole rows do not add up")


def as_row(value: Any) -> Mapping[Any, Any]:
    """A record's fields. A value that has none is a row of one column."""
    if hasattr(value, "_asdict"):
        return value._asdict()
    return value if isinstance(value, Mapping) else {UNNAMED: value}


def _names(parameter: str, names: Iterable[str] | str) -> tuple[str, ...]:
    names = (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"{parameter} must be one or more names, not {names!r}")
    return names
