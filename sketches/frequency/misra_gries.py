"""The most frequent values of a stream (Misra and Gries, 1982).

With ``counters`` slots, a count is low by at most ``n / (counters + 1)`` and every value above that
is kept, however the stream was split and merged (Agarwal et al., 2012). Memory is O(counters): the
table holds up to twice as many entries, so that it can be purged in bulk.

Each entry also remembers the weight it has really met. A value that got its entry before the first
purge, and never lost it, is therefore counted exactly, as heavy values usually are.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ..core import values
from ..core._hashing import encode_value, hash_value
from ..core.arrays import Floats
from ..core.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, tidy
from ..core.sizing import check_integer, choose_size
from ..core.sketch import Sketch
from ..core.weights import check_weight, with_weights
from ._counters import Counters

DEFAULT_COUNTERS = 2048


class HeavyHitter(NamedTuple):
    """A value and how often it occurred, or how much it weighed."""

    item: Any
    count: Estimate  # type: ignore[assignment]  # hides tuple.count


class MisraGries(Sketch):
    """Finds the most frequent values. Its bounds always hold, so their confidence is 1.

    Args:
        error: how low a count may be, as a share of the stream; it chooses the counters.
        counters: in place of ``error``. The default, 2,048, is exact up to 4,096 distinct values.
    """

    __slots__ = ("_table", "counters")
    _KIND = b"MGRS"
    _PARAMETERS = ("counters",)

    def __init__(self, *, error: float | None = None, counters: int | None = None) -> None:
        super().__init__()
        self.counters = choose_size(
            "counters", counters, error, _error_at, default=DEFAULT_COUNTERS, least=1, most=2**23
        )
        self._table = Counters(self.counters)

    @property
    def error(self) -> float:
        """The most that any count can be low by, as a share of ``total``."""
        return _error_at(self.counters)

    @property
    def total(self) -> float:
        """The weight of the whole stream: without weights, the number of values."""
        return tidy(self._table.total)

    @property
    def max_error(self) -> float:
        """The most that a count is in fact low by; 0 while all counts are exact."""
        return tidy(self._table.floor)

    def add(self, value: Any, weight: float = 1) -> None:
        """Takes in one value. A null weight makes the row a null."""
        if type(weight) is not int or weight != 1:
            weight = check_weight(weight)
        self.nulls += self._table.add(hash_value(value), weight, value, encode_value)
        self.rows += 1

    def update(self, batch: Any, weights: Any = None) -> None:
        """Takes in a batch of values and, if given, a batch of as many weights."""
        for part, part_weights in with_weights(batch, weights):
            self._absorb(part, part_weights)

    def estimate(self, value: Any) -> Estimate:
        """How often ``value`` occurred."""
        hashed = hash_value(value)
        return _between(*(self._table.bounds(hashed) if hashed else (0, 0)))

    def top(self, k: int | None = None) -> list[HeavyHitter]:
        """The ``k`` most frequent values, most frequent first; at most ``counters`` of them."""
        k = self.counters if k is None else min(check_integer("k", k, 1), self.counters)
        _, most, seen = self._table.columns()
        # Those with the highest upper bounds are the ones that a purge would keep.
        entries = np.lexsort((-seen, -most))[: self.counters]
        if len(entries) > k:
            entries = entries[seen[entries] >= np.partition(seen[entries], -k)[-k]]
        items = self._table.items()
        hitters = [
            HeavyHitter(values.decode(items[entry]), _between(seen[entry], most[entry]))
            for entry in entries.tolist()
        ]
        hitters.sort(key=lambda hitter: (-hitter.count.value, values.sort_key(hitter.item)))
        return hitters[:k]

    def _absorb(self, batch: Batch, weights: Floats | None = None) -> None:
        self.nulls += self._table.update(batch.hashes, weights, batch.encode)
        self.rows += batch.size

    def _merge(self, other: Self) -> None:
        theirs = other._table
        self._table.absorb(*theirs.columns(), theirs.items(), theirs.floor, theirs.total)

    def _write(self, writer: Writer) -> None:
        writer.double(self._table.floor)
        writer.double(self._table.total)
        for column in self._table.columns():
            writer.array(column)
        for item in self._table.items():
            writer.blob(item)

    def _read(self, reader: Reader) -> None:
        floor, total = reader.double(), reader.double()
        hashes, most, seen = reader.array(np.uint64), reader.array(float), reader.array(float)
        require(len(hashes) <= 2 * self.counters, "it has too many counters")
        require(floor >= 0 and total >= 0, "its totals are out of range")
        require(((seen > 0) & (seen <= most)).all(), "a counter is out of range")
        self._table.absorb(hashes, most, seen, [reader.blob() for _ in hashes], floor, total)


def sized_for_top(k: int, error: float | None, counters: int | None) -> MisraGries:
    """An empty sketch with at least the counters to name ``k`` values."""
    sketch = MisraGries(error=error, counters=counters)
    if check_integer("k", k, 1, 2**23) <= sketch.counters:
        return sketch
    if counters is not None:
        raise ValueError(f"k={k} needs at least as many counters, not {counters}")
    return MisraGries(counters=k)


def _error_at(counters: int) -> float:
    return 1 / (counters + 1)


def _between(least: float, most: float) -> Estimate:
    least = tidy(float(least))
    return Estimate(least, least, tidy(float(most)), 1.0)
