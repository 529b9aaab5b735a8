"""The least or the greatest value of a stream, exactly, in constant memory.

The values are numbers, or text, or one kind of time. Text is in the order of its code points.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...columns import values
from ...columns.arrays import Integers
from ...columns.batch import Batch
from ...columns.hashing import encode_value
from ...columns.layouts import as_batch
from ...columns.ticks import UNIT_NAMES, coarse
from ...columns.time_batch import times_in
from ...columns.type_names import TYPE_CODES
from ...columns.value_column import Values
from ..core.envelope import Reader, Writer, require
from ..core.errors import MergeError
from ..core.sketch import Sketch, count_runs

_KIND_NAMES = {values.INT: "numbers", values.TEXT: "text"}


class Extreme(Sketch):
    """Keeps the least value.

    Args:
        greatest: keeps the greatest instead.

    Example:
        >>> last = Extreme(greatest=True)
        >>> last.update([2**64 + 1, 2.5, None])
        >>> last.answer()
        18446744073709551617
    """

    __slots__ = ("_value", "greatest")
    _KIND = b"EXTR"
    _PARAMETERS = ("greatest",)
    _ORDER_FREE = _COPIES_BY_MERGING = _TAKES_RUNS = True

    def __init__(self, *, greatest: bool = False) -> None:
        super().__init__()
        self.greatest, self._value = bool(greatest), None

    def add(self, value: Any) -> None:
        if type(value) is not int:
            value = values.decode(encode_value(value))
        self._value = _further(self._value, value, self.greatest)
        self.nulls += value is None
        self.rows += 1

    def answer(self) -> Any:
        """Returns the value, or None if there is no data."""
        return self._value

    def holds(self) -> str:
        """Returns what its values are, such as "numbers" or "dates"."""
        kind = _place(self._value)[0]
        return _KIND_NAMES.get(kind) or UNIT_NAMES.get(kind) or type(self._value).__name__

    def _absorb(self, batch: Batch) -> None:
        self._absorb_runs([self], batch, np.array([0, batch.size], np.int64))

    def _absorb_runs(self, sketches: Sequence[Self], batch: Batch, bounds: Integers) -> None:
        if batch.count_values():
            found = extremes_of(batch, bounds, self.greatest).to_list()
            for sketch, value in zip(sketches, found, strict=True):
                sketch._value = _further(sketch._value, value, self.greatest)
        count_runs(sketches, batch, bounds)

    def _check_same(self, parameter: str, other: Sketch) -> None:
        if self.greatest != getattr(other, parameter):
            raise MergeError("cannot merge a greatest value with a least one")

    def _merge(self, other: Self) -> None:
        try:
            self._value = _further(self._value, other._value, self.greatest)
        except TypeError as clash:
            raise MergeError(str(clash)) from None

    def _version(self) -> int:
        return 3

    def _write(self, writer: Writer) -> None:
        writer.value(self._value)

    def _read(self, reader: Reader) -> None:
        self._value = reader.value()
        require((self._value is None) == (self.rows == self.nulls), "its value and rows disagree")
        _place(self._value)


def extremes_of(batch: Batch, bounds: Integers, greatest: bool) -> Values:
    """Returns the least or greatest value in each run of a batch. No run may be empty."""
    sizes, ordered = np.diff(bounds), _as_numbers(batch)
    if ordered is None:
        rows = np.flatnonzero(batch.hashes)
    else:
        best = (np.fmax if greatest else np.fmin).reduceat(ordered.numbers, bounds[:-1])
        if ordered is batch and not (_has_decimals(batch) or (np.abs(best) >= 2**53).any()):
            return Values(as_batch(best).encodings(np.arange(len(best))))
        rows = np.flatnonzero(ordered.numbers == np.repeat(best, sizes))
    runs = bounds.searchsorted(rows, side="right") - 1
    _, firsts = np.unique(batch.hashes[rows] + runs.astype(np.uint64), return_index=True)
    rows, found = rows[firsts], [None] * len(sizes)
    candidates = zip(batch.decode(rows), batch.numbers[rows].tolist(), strict=True)
    for run, (value, double) in zip(runs[firsts].tolist(), candidates, strict=True):
        is_spelled = isinstance(value, str) and double == double  # as 3.10 beside 3.1 is
        found[run] = _further(found[run], double if is_spelled else value, greatest)
    return Values.of(found)


def _as_numbers(batch: Batch) -> Batch | None:
    """Returns a batch of numbers in the same order as these values, if there is one."""
    if not batch.no_numbers and batch.first_non_number() is None:
        return batch
    times = [] if batch.only_type == "text" else times_in(batch)
    return times[0] if times and times[0].span.numbers == batch.count_values() else None


def _has_decimals(batch: Batch) -> bool:
    if only := batch.only_type:
        return only == "decimal"
    return bool((batch.each_type == TYPE_CODES["decimal"]).any())


def _further(ours: Any, theirs: Any, greatest: bool) -> Any:
    if ours is None or theirs is None:
        return theirs if ours is None else ours
    first, second = _place(ours), _place(theirs)
    if first[0] != second[0]:
        raise TypeError(
            f"{ours!r:.60} and {theirs!r:.60} have no order between them; read the column as one "
            "type in every run, with --type, ReadTables' types, or text: true in a YAML measure"
        )
    if first == second:  # as 0.5 and Decimal("0.5") are
        return max(ours, theirs, key=encode_value)
    return theirs if (second > first) == greatest else ours


def _place(value: Any) -> tuple[int, Any]:
    """Returns a value's kind, and its place among the values of that kind."""
    tag, place = values.sort_key(value)
    if values.DATETIME <= tag <= values.DURATION:
        return tag, 1000 * place
    return coarse(tag) if tag <= values.LAST_WORD else tag, place
