"""Quantiles with a relative error, for certain (Masson, Rim and Lee, 2019: DDSketch).

The buckets are OpenTelemetry's: with base = 2**(2**-scale), bucket i counts the magnitudes in
(base**i, base**(i + 1)]. A bucket's ends bound a quantile, and their harmonic mean is within
(base - 1) / (base + 1) of it. Merging is addition, so the bytes do not depend on the sharding.
Memory is O(buckets that hold something), so a stray 1e300 costs one bucket.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...columns.arrays import Floats, Hashes, Integers
from ...columns.values import as_double
from ..core.envelope import Reader, Writer, every, require
from ..core.estimate import Estimate, exactly, tidy
from ..core.log_boundaries import HIGHEST_SCALE, LOWEST_SCALE, index_range
from ..core.sizing import check_integer, choose_size
from ..exchange import otlp
from ._log_buckets import Buckets, exact_sum
from .base import Bulk
from .quantile_sketch import QuantileSketch, outward

DEFAULT_SCALE = 6
_MOST_BUCKETS, _DEFAULT_MOST_BUCKETS = 2**24, 2**20
_SUM_BITS = 1074
_WHOLE, _HAS_SUM, _LOOSE_ENDS = 1, 2, 4


class ExponentialHistogram(QuantileSketch):
    """Estimates quantiles to within a fraction of their value. Its bounds always hold.

    Args:
        error: how far a quantile may be off, as a fraction of itself; it chooses ``scale``.
        scale: in place of ``error``; each doubling is cut into ``2**scale`` buckets. The default,
            6, errs by under 0.55%.
        max_buckets: if more buckets than this hold something, the scale is lowered, and ``error``
            grows. No data reaches the default, 1,048,576, at an error of 0.5% or more.

    Example:
        >>> sketch = ExponentialHistogram(error=0.01)
        >>> sketch.update(range(1, 100_001))
        >>> sketch.quantile(0.999)[1:]
        (98905, 99981, 1.0)
    """

    __slots__ = ("_buckets", "_loose_ends", "_sum", "_zero_threshold", "max_buckets")
    _KIND = b"EXPH"
    _PARAMETERS = _FREE_PARAMETERS = ("scale", "max_buckets")
    _ORDER_FREE = _COPIES_BY_MERGING = True

    def __init__(
        self,
        *,
        error: float | None = None,
        scale: int | None = None,
        max_buckets: int = _DEFAULT_MOST_BUCKETS,
    ) -> None:
        super().__init__()
        self.max_buckets = check_integer("max_buckets", max_buckets, 8, _MOST_BUCKETS)
        scale = choose_size(
            "scale",
            scale,
            error,
            _error_at,
            default=DEFAULT_SCALE,
            least=LOWEST_SCALE,
            most=HIGHEST_SCALE,
        )
        self._buckets = Buckets(scale, self.max_buckets)
        self._sum: int | None = 0
        """Exact, in units of the least double, so that it is the same in any order."""
        self._zero_threshold = 0.0
        self._loose_ends = False
        """Whether the extremes are only bounds, as when an imported point lacks them."""

    @property
    def scale(self) -> int:
        """The present scale, which ``max_buckets`` or a merge may have lowered."""
        return self._buckets.scale

    @property
    def error(self) -> float:
        """The most that a quantile is off by at the present scale, as a fraction of itself."""
        return _error_at(self.scale)

    def to_otlp(self, *, max_size: int = 2**18, drop_infinities: bool = False) -> dict[str, Any]:
        """The fields of OpenTelemetry's ``ExponentialHistogramDataPoint``, by their own names.

        If any number is negative the point has no ``sum``, as OpenTelemetry asks.

        Args:
            max_size: the scale is lowered until each sign's list of counts, empty buckets
                included, is no longer than this. OpenTelemetry's SDKs use 160.
            drop_infinities: leaves them out. The point has no place for them, so by default
                they raise a ``ValueError``.
        """
        if self._unit:
            raise ValueError(f"OpenTelemetry's histogram has numbers, not {self.holds()}")
        state, known = self._buckets, self.count and not self._loose_ends
        if (infinities := state.below + state.above) and not drop_infinities:
            raise ValueError(
                f"OpenTelemetry's histogram has no infinities, and this one has {infinities:,}; "
                "pass drop_infinities=True to leave them out"
            )
        least, most = self._ends() if known else (None, None)
        total = None if self._sum is None else _as_double(self._sum)
        point = otlp.Point(
            state.scale, *state.filled(), state.zeros, self._zero_threshold, total, least, most
        )
        return otlp.encode(point, check_integer("max_size", max_size, 3))

    @classmethod
    def from_otlp(cls, point: Any, *, max_buckets: int = _DEFAULT_MOST_BUCKETS) -> Self:
        """Reads a data point: its protobuf message, the SDK's object, or a dict as in OTLP's JSON.

        Raises:
            SketchFormatError: if it is not a data point, or is inconsistent.
        """
        found = otlp.decode(point)
        sketch = cls(scale=found.scale, max_buckets=max_buckets)
        state = sketch._buckets
        state.absorb(found.keys, found.counts, found.scale)
        state.zeros, sketch._zero_threshold = found.zeros, found.zero_threshold
        sketch.rows = found.zeros + sum(found.counts.tolist())
        if sketch.rows:
            state.whole, sketch._loose_ends = False, found.least is None or found.most is None
            sketch._sum = None if found.total is None else _as_units(found.total)
            lows, highs, _ = sketch._ranges()
            least, most = float(lows.min()), float(highs.max())
            sketch._least = least if found.least is None else found.least
            sketch._most = most if found.most is None else found.most
            # An SDK finds buckets by logarithms, which round.
            slack = 1e-9 * max(abs(least), abs(most)) + 1e-307
            inside = least - slack <= sketch._least <= sketch._most <= most + slack
            require(inside, "its min and max do not fit its buckets")
        return sketch

    def _extreme(self, end: float) -> Any:
        return None if self._loose_ends else super()._extreme(end)

    def _at_ranks(self, ranks: list[int]) -> list[Estimate]:
        (least, most), (lows, highs, counts) = self._ends(), self._ranges()
        wanted = np.array(ranks, np.uint64)

        def at_ranks(ends: Floats, direction: int) -> list[float]:
            ends, ranks = _ranked(ends, counts)
            found = ends[ranks[1:].searchsorted(wanted)].tolist()
            return [min(max(tidy(outward(end, direction)), least), most) for end in found]

        known = {} if self._loose_ends else {1: least, self.count: most}
        return [
            exactly(known[rank]) if rank in known else _between(low, high)
            for rank, low, high in zip(ranks, at_ranks(lows, -1), at_ranks(highs, 1), strict=True)
        ]

    def _ranks(self, numbers: Sequence[float]) -> list[Estimate]:
        lows, highs, counts = self._ranges()

        doubles, count = np.array(list(map(as_double, numbers))), self.count

        def counts_up_to(ends: Floats) -> list[int]:
            ends, ranks = _ranked(ends, counts)
            return ranks[ends.searchsorted(doubles, side="right")].tolist()

        def rank(number: float, surely: int, perhaps: int) -> Estimate:
            if not self._least <= number < self._most:
                return exactly(float(number >= self._most))
            least, most = surely / count, perhaps / count
            return Estimate((least + most) / 2, least, most, 1.0)

        return list(map(rank, numbers, counts_up_to(highs), counts_up_to(lows)))

    def _negatives(self) -> int:
        if self._least >= 0:
            return 0
        keys, counts = self._buckets.filled()
        return self._buckets.below + int(counts[keys & 1 == 1].sum())

    def _ranges(self) -> tuple[Floats, Floats, Hashes]:
        return self._buckets.ranges(self._zero_threshold)

    def _add_number(self, number: float) -> None:
        self._buckets.add(number)
        if self._sum is not None and math.isfinite(number):
            self._sum += _as_units(number)

    def _add_numbers(self, numbers: Floats) -> None:
        self._buckets.update(numbers)
        if self._sum is not None:
            self._sum += exact_sum(numbers)

    def _add_bulk(self, bulk: Bulk) -> None:
        if bulk.is_sorted and self._sum is None:
            self._buckets.update_sorted(bulk.sorted())
        else:
            super()._add_bulk(bulk)

    def _add_counted(self, numbers: Floats, counts: Integers) -> None:
        self._buckets.update(numbers, counts)
        self._sum = None  # only profiles count first, and they have the mean

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        self._buckets.merge(other._buckets)
        self._sum = None if self._sum is None or other._sum is None else self._sum + other._sum
        self._zero_threshold = max(self._zero_threshold, other._zero_threshold)
        self._loose_ends |= other._loose_ends

    def _version(self) -> int:
        return 2

    def _write(self, writer: Writer) -> None:
        super()._write(writer)
        state = self._buckets
        has_sum = self._sum is not None
        writer.uint(state.whole * _WHOLE | has_sum * _HAS_SUM | self._loose_ends * _LOOSE_ENDS)
        if self._sum is not None:
            shift = max((self._sum & -self._sum).bit_length() - 1, 0)
            writer.uint(shift)
            writer.value(self._sum >> shift)
        writer.double(self._zero_threshold)
        keys, counts = state.filled()
        steps = np.diff(keys, prepend=2 * index_range(state.scale)[0] - 1)
        first = int(steps[0]) if state.size else 0
        for number in (state.scale - LOWEST_SCALE, state.below, state.zeros, state.above, first):
            writer.uint(number)
        _write_narrow(writer, steps[1:])
        _write_narrow(writer, counts)

    def _read(self, reader: Reader) -> None:
        require(reader.version > 1, "its version is wrong")
        super()._read(reader)
        state, flags, self._sum = self._buckets, reader.uint(), None
        require(flags < 8, "its flags are wrong")
        state.whole, self._loose_ends = bool(flags & _WHOLE), bool(flags & _LOOSE_ENDS)
        if flags & _HAS_SUM:
            shift, digits = reader.uint(), reader.value()
            require(shift < 2**12 and type(digits) is int, "its sum is not a number")
            self._sum = digits << shift
        self._zero_threshold = reader.double()
        require(0 <= self._zero_threshold < math.inf, "its zero threshold is out of range")
        scale = reader.uint() + LOWEST_SCALE
        require(scale <= self.scale, "its scale is out of range")
        state.below, state.zeros, state.above = reader.uint(), reader.uint(), reader.uint()
        first, steps, counts = reader.uint(), _read_narrow(reader), _read_narrow(reader)
        require(len(counts) == (first > 0) + len(steps) <= self.max_buckets, "its size is wrong")
        lowest, highest = index_range(scale)
        last = 2 * lowest - 1 + first + sum(steps.tolist())
        require(last >> 1 <= highest and (first or not len(steps)), "a bucket is out of range")
        total = sum(counts.tolist()) + state.below + state.zeros + state.above
        require(total == self.count, "its counts do not add up")
        keys = np.append(first, steps.astype(np.int64)).cumsum() + (2 * lowest - 1)
        state.absorb(keys[: len(counts)], counts, scale)


def _error_at(scale: int) -> float:
    return math.tanh(math.log(2) * 2.0 ** (-scale - 1))  # (base - 1) / (base + 1)


def _ranked(ends: Floats, counts: Hashes) -> tuple[Floats, Hashes]:
    """Returns the ends in order, and the count of the first none, one, two and so on."""
    order, ranks = ends.argsort(), np.zeros(len(ends) + 1, np.uint64)
    counts[order].cumsum(out=ranks[1:])
    return ends[order], ranks


def _between(low: float, high: float) -> Estimate:
    if low == high:
        return exactly(low)
    if low <= 0 <= high:
        return Estimate(0, low, high, 1.0)
    near, far = sorted((low, high), key=abs)
    return Estimate(min(max(near * (2 / (1 + near / far)), low), high), low, high, 1.0)


def _as_units(number: float) -> int:
    numerator, denominator = number.as_integer_ratio()
    return numerator << (_SUM_BITS + 1 - denominator.bit_length())


def _as_double(units: int) -> float:
    try:
        return units / (1 << _SUM_BITS)
    except OverflowError:
        return math.inf if units > 0 else -math.inf


def _write_narrow(writer: Writer, numbers: Any) -> None:
    narrow = numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))))
    writer.uint(narrow.itemsize)
    writer.array(narrow)


def _read_narrow(reader: Reader) -> Hashes:
    width = reader.uint()
    require(width in (1, 2, 4, 8), "a width is wrong")
    numbers = reader.array(f"<u{width}").astype(np.uint64)
    require(every(numbers > 0), "a bucket is empty or repeated")
    return numbers
