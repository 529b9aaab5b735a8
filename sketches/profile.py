"""Everything about each column of a table, from one pass and one hash of each value."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .by_column import SketchByColumn
from .core import values
from .core._hashing import hash_value
from .core.batch import Batch
from .core.envelope import Reader, Writer, require
from .core.errors import suggestion
from .core.estimate import Estimate
from .core.frame import Frame, parts
from .core.layouts import is_array, is_table, iterate
from .core.paths import value_or_null
from .core.plain import plain
from .core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED, check_fraction, check_integer, check_seed
from .core.sketch import Sketch
from .distinct.methods import METHODS, distinct_sketch
from .frequency.misra_gries import HeavyHitter, sized_for_top
from .numeric.base import NumericSketch
from .numeric.kll import DEFAULT_QUANTILES, KLL, check_quantiles
from .numeric.moments import RunningMoments
from .skew import ams

FIGURES = ("distinct", "top", "stats", "repeat_rate")
UNNAMED = "value"
"""The column that single values and bare arrays are taken to be."""


class ColumnProfile(NamedTuple):
    """One column's figures. Those not asked for, or of numbers where there are none, are None.

    Attributes:
        column: the column's name.
        rows: how many rows the table has.
        nulls: how many of them are null in this column, or lack it.
        distinct: how many different values it has.
        top: its most frequent values, the commonest first.
        mean: the mean of its numbers.
        variance: their population variance.
        min: the least number.
        max: the greatest.
        quantiles: the number at each quantile.
        non_numeric: how many values the numeric figures leave out because they are not numbers.
        repeat_rate: F2, the number of ordered pairs of rows with equal values.
    """

    column: str
    rows: int
    nulls: int
    distinct: Estimate | None = None
    top: list[HeavyHitter] | None = None
    mean: float | None = None
    variance: float | None = None
    min: float | None = None
    max: float | None = None
    quantiles: dict[float, Estimate] | None = None
    non_numeric: int | None = None
    repeat_rate: Estimate | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)


class TableProfile(SketchByColumn["_Column"]):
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

    __slots__ = (
        "columns",
        "confidence",
        "error",
        "figures",
        "k",
        "method",
        "quantiles",
        "seed",
    )
    _KIND = b"PROF"
    _PARAMETERS = ("columns", "figures", "method", "k", "quantiles", "error", "confidence", "seed")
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

    def add(self, value: Any) -> None:
        """Takes in one row. A value that has no fields is a row of one column, "value"."""
        if hasattr(value, "_asdict"):
            value = value._asdict()
        elif not isinstance(value, Mapping):
            value = {UNNAMED: value}
        if self.columns:
            cells = [(name, value_or_null(value, name)) for name in self.columns]
        else:
            cells = list(value.items())
        for _, cell in cells:
            hash_value(cell)  # a cell of a refused type must not leave half a row behind
        for name, cell in cells:
            self._column(str(name)).add(cell)
        self.rows += 1

    def update(self, batch: Any) -> None:
        """Takes in an Arrow table or batch, a DataFrame, an array, or an iterable of rows."""
        if isinstance(batch, Frame):
            self._absorb_frame(batch)
        elif is_table(batch):
            for part in parts(batch):
                self._absorb_frame(Frame([part]))
        elif is_array(batch):
            super().update(batch)
        else:
            for row in iterate(batch):
                self.add(row)

    def summary(self) -> list[ColumnProfile]:
        """The figures of each column, in the order the columns were named or first seen."""
        return [self._summarise(name, column) for name, column in self._each_column()]

    def _by_column(self) -> dict[str, Sketch]:
        """A copy of each column alone: its bare sketch if the one figure is the distinct count."""
        alone: dict[str, Sketch] = {}
        for name, column in self._each_column():
            if self.figures == ("distinct",):
                sketch = alone[name] = column.of_values["distinct"].copy()
                sketch.rows, sketch.nulls = self.rows, sketch.nulls + self.rows - sketch.rows
            else:
                parameters: dict[str, Any] = {**self.parameters(), "columns": name}
                profile = alone[name] = TableProfile(**parameters)
                profile._column(name).merge(column)
                profile.rows = self.rows
        return alone

    def _summarise(self, name: str, column: "_Column") -> ColumnProfile:
        figures: dict[str, Any] = {}
        sketches = column.of_values
        for figure in sketches.keys() & {"distinct", "repeat_rate"}:
            figures[figure] = sketches[figure].estimate()
        if "top" in sketches:
            figures["top"] = sketches["top"].top(self.k)
        if "stats" in self.figures:
            figures["non_numeric"] = column.values
        if column.of_numbers:
            moments, kll = column.of_numbers
            figures.update(
                mean=moments.mean,
                variance=moments.variance,
                min=moments.min,
                max=moments.max,
                quantiles=kll.quantiles(self.quantiles),
                non_numeric=column.values - moments.count,
            )
        return ColumnProfile(name, self.rows, self.rows - column.values, **figures)

    def _empty_sketches(self) -> "_Empties":
        return _empties(self.figures, self.method, self.k, self.error, self.confidence, self.seed)

    def _new_column(self) -> "_Column":
        return _Column(self._empty_sketches())

    def _add_nulls(self, column: "_Column", count: int) -> None:
        for sketch in column.of_values.values():
            sketch.rows += count
            sketch.nulls += count

    def _merged_into_empty(self, column: "_Column") -> "_Column":
        """Only the sketches of numbers differ from their source: a merge moves the KLL's coins."""
        theirs, column.of_numbers = column.of_numbers, []
        if theirs:
            for ours, sketch in zip(column._numeric(), theirs, strict=True):
                ours.merge(sketch)
        return column

    def _absorb(self, batch: Batch) -> None:
        self._column(UNNAMED)._absorb(batch)
        self.rows += batch.size

    def _absorb_frame(self, frame: Frame) -> None:
        self._absorb_columns(frame, self.columns or frame.names)
        self.rows += frame.size

    def _write(self, writer: Writer) -> None:
        writer.uint(len(self._columns))
        for name, column in self._each_column():
            writer.value(name)
            column.write(writer)

    def _read(self, reader: Reader) -> None:
        for _ in range(reader.uint()):
            name = reader.value()
            require(isinstance(name, str), "a column's name is not text")
            column = self._columns[name] = self._new_column()
            column.read(reader)
            require(column.values <= self.rows, "a column has more values than rows")


class _Empties(NamedTuple):
    """An empty sketch of each kind that a column gets."""

    of_values: dict[str, Sketch]
    of_numbers: tuple[NumericSketch, ...]


@functools.lru_cache(maxsize=64)
def _empties(
    figures: tuple[str, ...], method: str, k: int, error: float | None, confidence: float, seed: int
) -> _Empties:
    of_values: dict[str, Sketch] = {}
    if "distinct" in figures:
        of_values["distinct"] = distinct_sketch(
            method, error=error, confidence=confidence, seed=seed
        )
    if "top" in figures:
        of_values["top"] = sized_for_top(k, error, None)
    if "repeat_rate" in figures:
        coarse = max(error or 0, ams.DEFAULT_ERROR)
        of_values["repeat_rate"] = ams.AMS(error=coarse, confidence=confidence, seed=seed)
    if "stats" not in figures:
        return _Empties(of_values, ())
    return _Empties(
        of_values, (RunningMoments(), KLL(error=error, confidence=confidence, seed=seed))
    )


class _Column:
    """The sketches of one column. Those of numbers are made when the first number comes."""

    __slots__ = ("_empty_of_numbers", "of_numbers", "of_values", "values")

    def __init__(self, empties: _Empties) -> None:
        self.values = 0
        self.of_values: dict[str, Any] = {
            figure: sketch._empty() for figure, sketch in empties.of_values.items()
        }
        self.of_numbers: list[Any] = []
        self._empty_of_numbers = empties.of_numbers

    def add(self, value: Any) -> None:
        number = None if type(value) is str else values.as_number(value)
        self.values += number == number
        for sketch in self.of_values.values():
            sketch.add(value)
        if number is not None and number == number:
            for sketch in self._numeric():
                sketch.add(number)

    def _absorb(self, batch: Batch) -> None:
        for sketch in self.of_values.values():
            sketch._absorb(batch)
        if self._empty_of_numbers and not batch.no_numbers and batch.span.numbers:
            for sketch in self._numeric():
                sketch._absorb_numbers(batch)
        self.values += batch.count_values()

    def merge(self, other: "_Column") -> None:
        self.values += other.values
        for figure, sketch in self.of_values.items():
            sketch.merge(other.of_values[figure])
        if other.of_numbers:
            for ours, theirs in zip(self._numeric(), other.of_numbers, strict=True):
                ours.merge(theirs)

    def write(self, writer: Writer) -> None:
        writer.uint(self.values)
        writer.uint(bool(self.of_numbers))
        for sketch in (*self.of_values.values(), *self.of_numbers):
            sketch._write_state(writer)

    def read(self, reader: Reader) -> None:
        self.values = reader.uint()
        for sketch in (*self.of_values.values(), *(self._numeric() if reader.uint() else ())):
            sketch._read_state(reader)

    def _numeric(self) -> list[Any]:
        if not self.of_numbers:
            self.of_numbers = [sketch._empty() for sketch in self._empty_of_numbers]
        return self.of_numbers


def _names(parameter: str, names: Iterable[str] | str) -> tuple[str, ...]:
    names = (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"{parameter} must be one or more names, not {names!r}")
    return names
