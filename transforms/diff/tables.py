"""The rows that two tables do not share, without shuffling either."""

import copy
from typing import Any, NamedTuple, Self

import apache_beam as beam

from ...runtime.windows import fires_once
from ...sketches import (
    ChangedRow,
    DifferingRow,
    DiffSummary,
    InvertibleBloomTable,
    SavedSketches,
    Sketch,
)
from ...sketches.tables.differences.fetched import Fetcher
from ...sketches.tables.differences.parts import PartSketcher
from ...sketches.tables.differences.results import SIDES
from ..arguments.declaring import arguments_for, freeze_iterators, named_arguments
from ..combining import parcels
from ..combining.two_sides import TakesTwo
from ..inputs.dead_letters import InputCheck
from ..inputs.flattening import flattened_alike
from ..inputs.streams import read_streams
from . import outcome
from .passes import LaterPass
from .sketch import RowOptions, SketchRows

_PAIR = tuple[int, Any]


class WithSummary(NamedTuple):
    rows: beam.PCollection
    summary: beam.PCollection


@named_arguments
class DiffTables(TakesTwo, RowOptions):
    """``(left, right) | DiffTables()`` gives ``DifferingRow``s, or with a key ``ChangedRow``s.

    The first pass sketches each side. If the difference is past the capacity, another sketches
    them for its size. The last, if any rows differ, fetches those. ``ReadTables`` reads again for
    each pass; any other input is stored by the runner. If the rows that a pass reads are not those
    of the first, the job fails with ``DiffError``.

    Args:
        left: that side's stored ``InvertibleBloomTable``, if the one input is the right side. The
            capacity is then the sketch's, and cannot grow; so by default are ``columns`` and
            ``ignore``. Its rows come as None.
        right: likewise.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as p:
        ...     old = p | "Old" >> beam.Create([{"id": 1, "city": "Oslo"}, {"id": 2}])
        ...     new = p | "New" >> beam.Create([{"id": 1, "city": "Olso"}, {"id": 2}])
        ...     found = (old, new) | DiffTables(key="id")
        ...     _ = found | beam.Map(lambda row: print(row.change, row.key, row.columns))
        changed 1 ['city']
    """

    left: InvertibleBloomTable | bytes | None = None
    right: InvertibleBloomTable | bytes | None = None

    def __post_init__(self) -> None:
        TakesTwo.__init__(self)
        freeze_iterators(self)
        self._options = arguments_for(RowOptions, self)
        self._stored = {
            n: _opened(each) for n, each in enumerate((self.left, self.right)) if each is not None
        }
        if len(self._stored) > 1:
            raise ValueError("give left or right, not both; two sketches have a difference()")
        for sketch in self._stored.values():
            if self.key or sketch.key:
                raise ValueError(
                    "key needs the rows of both sides, and a sketch has none; leave key out"
                )
            self._options["capacity"] = sketch.capacity
            if self.columns is None and not self.ignore:
                self._options |= {"columns": sketch.columns, "ignore": sketch.ignore}
        self._empty = InvertibleBloomTable(**{**self._options, "key": self.key or ()})
        self._in_batches = self._with_summary = False

    def with_summary(self) -> Self:
        """A copy that gives a pair ``(rows, summary)``; the latter has a ``DiffSummary``."""
        twin = copy.copy(self)
        twin._with_summary = True
        return twin

    def in_batches(self) -> Self:
        """A copy that gives ``DifferenceBatch`` elements, each with many rows."""
        twin = copy.copy(self)
        twin._in_batches = True
        return twin

    def expand(self, inputs: Any) -> Any:
        sides = self._sides(inputs)
        first = self._first_pass(sides)
        folder = parcels.spill_folder(first.pipeline)
        differing = first | "IfAny" >> _keeping(bool)
        found = first | "IfComplete" >> _keeping(lambda each: bool(each) and each.complete)
        retried = [] if self._stored else [self._retry(sides, first, folder)]
        found |= "Parcel" >> _packing(folder)
        for each in retried:
            parcelled = each | "Parcels" >> _packing(folder)
            found = (found, parcelled) | "Differences" >> beam.Flatten()
        fetched = [
            (rows, differing, found)
            | f"Fetch{SIDES[n].title()}" >> LaterPass(Fetcher, self._empty, n, folder)
            for n, rows in sides.items()
        ]
        counted = [
            each
            | f"Count{n}"
            >> beam.FlatMap(outcome.counted, n == 0, list(self._stored)).with_output_types(_PAIR)
            for n, each in enumerate([first, *retried])
        ]
        both = (
            [*fetched, *counted]
            | "Fetched" >> beam.Flatten()
            | "Parts" >> beam.GroupByKey()
            | "Pair"
            >> beam.FlatMap(outcome.paired)
            .with_output_types(object)
            .with_outputs("counts", main="rows")
        )
        summary = (
            both.counts
            | "Counts" >> beam.Map(lambda each: (0, each)).with_output_types(_PAIR)
            | "Together" >> beam.GroupByKey()
            | "Summary" >> beam.Map(outcome.summary, list(sides)).with_output_types(DiffSummary)
        )
        rows = both.rows
        if not self._in_batches:
            kind = ChangedRow if self._empty.key else DifferingRow
            rows |= "Rows" >> beam.FlatMap(outcome.rows_in).with_output_types(kind)
        return WithSummary(rows, summary) if self._with_summary else rows

    def _input_check(self, side: int) -> InputCheck:
        return SketchRows.Globally(**self._options)._input_check(side)

    def _sides(self, inputs: Any) -> dict[int, beam.PCollection]:
        """Those that have rows, by their numbers."""
        given = list(inputs) if isinstance(inputs, (tuple, list)) else [inputs]
        numbers = [n for n in range(2) if n not in self._stored]
        if len(given) != len(numbers):
            raise TypeError("use (left, right) | DiffTables(), or left | DiffTables(right=sketch)")
        if (
            not all(map(fires_once, given))
            or given[0].windowing.windowfn != given[-1].windowing.windowfn
        ):
            raise ValueError("both sides need the same windows, which fire once and do not merge")
        given = [read_streams(each, f"Streams{n}") for n, each in zip(numbers, given, strict=True)]
        return dict(zip(numbers, flattened_alike(given), strict=True))

    def _first_pass(self, sides: dict[int, beam.PCollection]) -> beam.PCollection:
        sketches = [
            rows
            | f"Sketch{SIDES[n].title()}" >> SketchRows.Globally(**self._options)
            | f"Tag{n}" >> beam.Map(_as_only_part, n).with_output_types(_PAIR)
            for n, rows in sides.items()
        ]
        return tuple(sketches) | "First" >> _Subtract(self._stored, is_last=bool(self._stored))

    def _retry(
        self, sides: dict[int, beam.PCollection], first: beam.PCollection, folder: str | None
    ) -> beam.PCollection:
        failed = first | "IfTooLarge" >> _keeping(lambda each: not each.complete)
        given = failed | "TooLarge" >> _packing(None)
        parts = [
            (rows, failed, given)
            | f"Resketch{SIDES[n].title()}" >> LaterPass(PartSketcher, self._empty, n, folder)
            for n, rows in sides.items()
        ]
        return tuple(parts) | "Second" >> _Subtract({}, is_last=True)


class _Subtract(beam.PTransform):
    """From parcels of ``(side, stored sketch)``, by part, to each part's ``Difference``."""

    def __init__(self, stored: dict[int, Any], *, is_last: bool) -> None:
        super().__init__()
        self._stored, self._is_last = stored, is_last

    def expand(self, sketches: Any) -> beam.PCollection:
        subtract = beam.Map(outcome.difference, self._is_last, self._stored).with_output_types(
            object
        )
        return sketches | beam.Flatten() | beam.GroupByKey() | "Subtract" >> subtract


def _opened(sketch: InvertibleBloomTable | bytes) -> InvertibleBloomTable:
    """Its own bytes, or those of a file from ``diff --save``."""
    found = sketch if isinstance(sketch, Sketch) else Sketch.from_bytes(sketch)
    if isinstance(found, SavedSketches) and len(found.entries) == 1:
        found = found.entries[0].sketch
    if not isinstance(found, InvertibleBloomTable):
        raise TypeError(f"a side needs an InvertibleBloomTable, not a {type(found).__name__}")
    return found


def _as_only_part(stored: bytes, side: int) -> tuple[int, Any]:
    return 0, parcels.pack((side, stored), None)


def _packing(folder: str | None) -> beam.PTransform:
    """A local runner would hold a side input several times over."""
    return beam.Map(parcels.pack, folder).with_output_types(object)


def _keeping(test: Any) -> beam.PTransform:
    return beam.FlatMap(lambda each: [each] if test(each) else []).with_output_types(object)
