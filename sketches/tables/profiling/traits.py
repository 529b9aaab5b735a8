"""What a column's other sketches miss: its values' types, its text's lengths, and its times."""

import collections
from typing import Any

import numpy as np

from ....columns.arrays import Integers
from ....columns.batch import Batch
from ....columns.row_loops import scan_lengths
from ....columns.type_names import TYPES, type_of
from ....columns.values import DURATION
from ...core.envelope import Reader, Writer, require
from ...numeric.base import Bulk
from ...numeric.distribution import Distribution
from ...numeric.exponential import ExponentialHistogram
from ...numeric.kll import KLL
from .times import is_reading, microseconds_in, microseconds_of

_NO_LENGTH = 2**32 - 1


class Traits:
    __slots__ = (
        "_like",
        "characters",
        "durations",
        "empty",
        "longest",
        "shortest",
        "times",
        "types",
    )

    def __init__(self, like: Distribution) -> None:
        self._like = like
        self.durations: ExponentialHistogram | None = None
        """Their microseconds again, since their far quantiles matter as those of numbers do."""
        self.types: dict[str, int] = collections.defaultdict(int)
        """How many values have each."""
        self.empty, self.characters, self.shortest, self.longest = 0, 0, _NO_LENGTH, 0
        self.times: dict[int, KLL] = {}
        """The microseconds of the values that have each reading."""

    @property
    def strings(self) -> int:
        return self.types.get("text", 0) + self.types.get("binary", 0)

    def add(self, value: Any) -> None:
        """Takes in a value that is not null."""
        kind = type_of(value)
        self.types[kind] += 1
        if kind in ("text", "binary"):
            length = len(str(value) if kind == "text" else value)
            self._add_lengths(not length, length, length, length)
        if kind not in ("integer", "float"):
            for reading, micros in microseconds_of(value):
                for sketch in self._sketches(reading):
                    sketch.add(micros)

    def count_types(self, batch: Batch, present: int) -> None:
        if present and (only := batch.only_type):
            self.types[only] += present
        elif present:
            for kind, count in zip(TYPES, np.bincount(batch.each_type)[1:].tolist(), strict=False):
                self.types[kind] += count

    def absorb(self, batch: Batch, counts: Integers | None, *, bulk: bool) -> None:
        """Takes in the lengths and times of a batch, or of a tally's values."""
        if (lengths := batch.lengths) is not None:
            empty, least, most, total = scan_lengths(lengths)
            if counts is not None:
                empty, total = int(counts[lengths == 0].sum()), int(counts @ lengths.clip(0))
            self._add_lengths(empty, least, most, total)
        for reading, times in microseconds_in(batch):
            together = Bulk(times, counts) if bulk else None
            for sketch in self._sketches(reading):
                if together:
                    sketch._absorb_bulk_numbers(together)
                else:
                    sketch._absorb_numbers(times)

    def merge(self, other: "Traits") -> None:
        for kind, count in other.types.items():
            self.types[kind] += count
        self._add_lengths(other.empty, other.shortest, other.longest, other.characters)
        for reading in other.times:
            for ours, theirs in zip(self._sketches(reading), other._sketches(reading), strict=True):
                ours.merge(theirs)

    def flags(self) -> int:
        """What ``write`` leaves to its caller: whether it has times, and then each type."""
        return sum(2 << TYPES.index(kind) for kind in self._present()) | bool(self.times)

    def write(self, writer: Writer) -> None:
        for kind in self._present()[:-1]:  # the last has the rest of the values
            writer.uint(self.types[kind])
        if self.strings:
            for number in (self.empty, self.characters, self.shortest, self.longest):
                writer.uint(number)
        if self.times:
            writer.uint(len(self.times))
        for reading in sorted(self.times):
            writer.uint(reading)
            for sketch in self._sketches(reading):
                sketch._write_state(writer)

    def read(self, reader: Reader, flags: int, values: int) -> None:
        require(flags < 2 << len(TYPES), "a column has an unknown type")
        present = [kind for code, kind in enumerate(TYPES) if flags & 2 << code]
        counts = [reader.uint() for _ in present[1:]]
        self.types.update(zip(present, [*counts, values - sum(counts)], strict=False))
        adds_up = all(count > 0 for count in self.types.values()) and bool(present) == bool(values)
        require(adds_up, "a column's types do not add up")
        if self.strings:
            self.empty, self.characters = reader.uint(), reader.uint()
            self.shortest, self.longest = reader.uint(), reader.uint()
        for _ in range(reader.uint() if flags & 1 else 0):
            reading = reader.uint()
            require(is_reading(reading) and reading not in self.times, "a time's reading is wrong")
            for times in self._sketches(reading):
                times._read_state(reader)
                fits, ends = 0 < times.count == self.times[reading].count <= values, times._ends()
                require(fits and not times._unit, "a column's times are wrong")
                require(ends[0] > -(2**90) and ends[1] < 2**90, "a time is out of range")

    def _present(self) -> list[str]:
        return [kind for kind in TYPES if self.types.get(kind)]

    def _add_lengths(self, empty: int, least: int, most: int, total: int) -> None:
        self.empty, self.characters = self.empty + empty, self.characters + total
        self.shortest, self.longest = min(self.shortest, least), max(self.longest, most)

    def _sketches(self, reading: int) -> list[Any]:
        kll, histogram = self._like
        if reading not in self.times:
            self.times[reading] = kll._empty()
            if reading == DURATION and histogram:
                self.durations = histogram._empty()
                self.durations._sum = None
        return [self.times[reading], *([self.durations] if reading == DURATION else [])]
