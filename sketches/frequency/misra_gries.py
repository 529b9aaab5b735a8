"""The most frequent values of a stream (Misra and Gries, 1982).

With ``counters`` slots, a count is low by at most ``n / (counters + 1)`` and every value above that
is kept, however the stream was split and merged (Agarwal et al., 2012). Memory is O(counters): the
table holds up to twice as many entries, so that it can be purged in bulk.

Each entry also remembers the weight it has really met. A value that got its entry before the first
purge, and never lost it, is therefore counted exactly, as heavy values usually are.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from ...columns.arrays import Floats, Integers
from ...columns.batch import Batch, Selection, Tally
from ...columns.encodings import decode_value, first_sorted, sort_key
from ...columns.hashing import encode_value, hash_value
from ...columns.kinds import kind_of_tag
from ...columns.numerals import has_numerals
from ...columns.weights import check_weight, with_weights
from ...columns.wording import suggestion
from ..core.envelope import Reader, Writer, checked_values, every, require
from ..core.estimate import Estimate, tidy
from ..core.plain import plain
from ..core.sizing import check_fraction, check_integer, choose_size
from ..core.sketch import Sketch
from ..exchange.datasketches import frequent
from ._counters import Counters

DEFAULT_COUNTERS = 2048
_MOST_COUNTERS = 2**23
_GUARANTEES = ("no_false_negatives", "no_false_positives")


class HeavyHitter(NamedTuple):
    """A value and how often it occurred, or how much it weighed.

    Attributes:
        item: the value.
        count: its number of rows, or its total weight.
    """

    item: Any
    count: Estimate  # type: ignore[assignment]  # hides tuple.count

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)


class MisraGries(Sketch):
    """Finds the most frequent values. Its bounds always hold, so their confidence is 1.

    Args:
        error: how low a count may be, as a fraction of the stream; it chooses the counters.
        counters: in place of ``error``. The default, 2,048, is exact up to 4,096 distinct values.

    Example:
        >>> sketch = MisraGries()
        >>> sketch.update(["a", "b", "a"])
        >>> [(item, count.value) for item, count in sketch.top(1)]
        [('a', 2)]
    """

    __slots__ = ("_table", "counters")
    _KIND = b"MGRS"
    _PARAMETERS = ("counters",)
    _COPIES_BY_MERGING = _HAS_TWINS = _TELLS_TYPES = True

    def __init__(self, *, error: float | None = None, counters: int | None = None) -> None:
        super().__init__()
        self.counters = choose_size(
            "counters",
            counters,
            error,
            _error_at,
            default=DEFAULT_COUNTERS,
            least=1,
            most=_MOST_COUNTERS,
        )
        self._table = Counters(self.counters)

    @property
    def error(self) -> float:
        """The most that any count can be low by, as a fraction of ``total``."""
        imported = self._table.floor / (self._table.total or 1)  # theirs may have been coarser
        return max(_error_at(self.counters), imported)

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

    def answer(
        self, k: int = 10, threshold: float | None = None, guarantee: str = _GUARANTEES[0]
    ) -> list[HeavyHitter]:
        """Returns the values ``above`` the threshold if one is given, and else the ``top`` k."""
        return self.top(k) if threshold is None else self.above(threshold, guarantee=guarantee)

    def top(self, k: int | None = None) -> list[HeavyHitter]:
        """The ``k`` most frequent values, most frequent first; at most ``counters`` of them."""
        k = self.counters if k is None else min(check_integer("k", k, 1), self.counters)
        _, most, seen = self._table.columns()
        # Those with the highest upper bounds are the ones that a purge would keep.
        is_over = len(seen) > self.counters
        entries = np.lexsort((-seen, -most))[: self.counters] if is_over else np.arange(len(seen))
        if len(entries) > k:
            # Of those that tie for the last places, which may be thousands, few are decoded.
            counts = seen[entries]
            least = np.partition(counts, -k)[-k]
            ahead, tied = entries[counts > least], entries[counts == least]
            chosen = first_sorted(self._table.items(), tied, k - len(ahead))
            entries = np.concatenate([ahead, chosen])
        return self._hitters(entries, seen, most)

    def above(
        self, threshold: float, *, guarantee: str = "no_false_negatives"
    ) -> list[HeavyHitter]:
        """The values that make up more than ``threshold`` of ``total``, most frequent first.

        Args:
            threshold: a fraction, above 0 and below 1.
            guarantee: "no_false_negatives" lists every such value, and perhaps some that fall short
                by ``max_error`` or less. "no_false_positives" lists no others, and may miss some
                that pass by ``max_error`` or less.

        Raises:
            ValueError: if no false negatives are wanted, but a value that large may have been
                dropped. That cannot happen when ``threshold`` is at least ``error``.
        """
        threshold, total = check_fraction("threshold", threshold), self._table.total
        complete = _check_guarantee(guarantee) == "no_false_negatives"
        if not total:
            return []
        if complete and threshold < self.error and self._table.floor / total > threshold:
            raise ValueError(_too_few(f"threshold={threshold:g}", self.counters))
        _, most, seen = self._table.columns()
        # Dividing keeps 29 of 100 from passing 0.29, whose product with 100 rounds down.
        entries = np.flatnonzero((most if complete else seen) / total > threshold)
        return self._hitters(entries, seen, most)

    def to_datasketches(self) -> bytes:
        """The bytes of DataSketches' frequent-strings sketch. It needs text and whole weights."""
        _, most, seen = self._table.columns()
        items, total = list(map(decode_value, self._table.items())), self._table.total
        for item in items:
            if not isinstance(item, str):
                raise ValueError(f"DataSketches' frequent strings are text, not {item!r:.60}")
        if (
            total % 1
            or most.max(initial=max(total, self._table.floor)) >= 2**53
            or (seen % 1).any()
        ):
            raise ValueError("DataSketches' weights are whole numbers below 2**53")
        weights = dict(zip(items, map(int, seen.tolist()), strict=True))
        offset = math.ceil((most - seen).max(initial=self._table.floor))
        return frequent.encode(frequent.FrequentState(weights, offset, int(total)), self.counters)

    @classmethod
    def from_datasketches(cls, data: bytes, *, counters: int | None = None) -> Self:
        """Reads DataSketches' frequent-strings sketch. It keeps their bounds.

        Args:
            data: the bytes. They have no number of rows, so ``rows`` becomes the total weight.
            counters: those of the sketches that it is to merge with; by default 2,048, or enough
                for all of their items.

        Raises:
            SketchFormatError: if the bytes are not such a sketch, or are damaged.
        """
        weights, offset, total = frequent.decode(data)
        enough = min(max(DEFAULT_COUNTERS, (len(weights) + 1) // 2), _MOST_COUNTERS)
        sketch = cls(counters=enough if counters is None else counters)
        hashes = np.array(list(map(hash_value, weights)), np.uint64)
        seen, items = np.array(list(weights.values()), float), list(map(encode_value, weights))
        sketch._table.absorb(hashes, seen + offset, seen, items, offset, total)
        sketch.rows = total
        return sketch

    def _value_types(self, column: str | None) -> set[str]:
        return set(map(kind_of_tag, {item[0] for item in self._table.items()}))

    def _may_hold_numerals(self, column: str | None) -> bool:
        return bool(self._table.floor) or has_numerals(map(decode_value, self._table.items()))

    def _hitters(self, entries: Integers, seen: Floats, most: Floats) -> list[HeavyHitter]:
        found = zip(
            self._table.items_of(entries),
            seen[entries].tolist(),
            most[entries].tolist(),
            strict=True,
        )
        hitters = [
            HeavyHitter(decode_value(item), _between(lower, upper)) for item, lower, upper in found
        ]
        hitters.sort(key=lambda hitter: (-hitter.count.value, sort_key(hitter.item)))
        return hitters

    def _absorb(self, batch: Batch, weights: Floats | None = None) -> None:
        self.nulls += self._table.update(batch.hashes, weights, batch.encode)
        self.rows += batch.size

    def _absorb_tally(self, tally: Tally, rows: int) -> None:
        self._table.update(tally.values.hashes, tally.counts.astype(float), tally.values.encode)
        self.nulls += rows - int(tally.counts.sum())
        self.rows += rows

    def _absorb_bulk(self, batch: Batch) -> None:
        """Once counts are inexact, values that are rare in a batch are purged without an entry."""
        done = 0
        if not self._table.floor:
            done = min(batch.size, 16 * self.counters)
            self._absorb(Selection(batch, slice(0, done)))
        hashes = batch.hashes[done:]
        sifted = self._table.sift(hashes) if self._table.floor else None
        if sifted is None:
            self._absorb(Selection(batch, slice(done, batch.size)))
            return
        kept, skipped, most = sifted
        self._table.update(hashes[kept], None, lambda rows: batch.encode(kept[rows] + done))
        self._table.skip(skipped, most)
        self.nulls += len(hashes) - len(kept) - skipped
        self.rows += len(hashes)

    def _merge(self, other: Self) -> None:
        self._table.merge(other._table)

    def _write(self, writer: Writer) -> None:
        writer.double(self._table.floor)
        writer.double(self._table.total)
        for column in self._table.columns():
            writer.array(column)
        writer.blobs(self._table.items())

    def _read(self, reader: Reader) -> None:
        floor, total = reader.double(), reader.double()
        hashes, most, seen = reader.array(np.uint64), reader.array(float), reader.array(float)
        require(len(hashes) <= 2 * self.counters, "it has too many counters")
        require(floor >= 0 and total >= 0, "its totals are out of range")
        require(every((seen > 0) & (seen <= most)), "a counter is out of range")
        items = checked_values(reader.blobs(len(hashes)))
        self._table.absorb(hashes, most, seen, items, floor, total)


def sized_for_top(k: int, error: float | None, counters: int | None) -> MisraGries:
    """An empty sketch with at least the counters to name ``k`` values."""
    sketch = MisraGries(error=error, counters=counters)
    if check_integer("k", k, 1, _MOST_COUNTERS) <= sketch.counters:
        return sketch
    if counters is not None:
        raise ValueError(f"k={k} needs at least as many counters, not {counters}")
    return MisraGries(counters=k)


def sized_for_share(
    threshold: float, guarantee: str, error: float | None, counters: int | None
) -> MisraGries:
    """An empty sketch whose ``above(threshold)`` keeps ``guarantee`` on every stream.

    Unless a size is given, only values within a tenth of the threshold can be misjudged.
    """
    threshold = check_fraction("threshold", threshold)
    if error is None and counters is None:
        counters = max(DEFAULT_COUNTERS, math.ceil(min(10 / threshold, _MOST_COUNTERS)))
    sketch = MisraGries(error=error, counters=counters)
    if _check_guarantee(guarantee) == "no_false_negatives" and threshold < sketch.error:
        raise ValueError(_too_few(f"threshold={threshold:g}", sketch.counters))
    return sketch


def _check_guarantee(guarantee: str) -> str:
    if guarantee not in _GUARANTEES:
        hint = suggestion(str(guarantee), _GUARANTEES)
        raise ValueError(f'guarantee cannot be "{guarantee}"; {hint}')
    return guarantee


def _too_few(share: str, counters: int) -> str:
    remedy = "ask for a smaller error" if counters < _MOST_COUNTERS else "no sketch may have more"
    return (
        f"{share} is below error={_error_at(counters):.3g}, that of {counters:,} counters, "
        f"so a value above it could be missed; {remedy}"
    )


def _error_at(counters: int) -> float:
    return 1 / (counters + 1)


def _between(least: float, most: float) -> Estimate:
    least = tidy(float(least))
    return Estimate(least, least, tidy(float(most)), 1.0)
