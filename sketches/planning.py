"""What each sketch would cost, before any data is read.

A plan builds the empty sketch and reads its parameters, so it cannot differ from a job's sizing.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .core.sizing import DEFAULT_CONFIDENCE, check_fraction, check_integer
from .counting.morris import MorrisCounter
from .distinct.hyperloglog import HyperLogLog
from .distinct.loglog import LogLog
from .distinct.minhash import MinHash
from .distinct.register_sketch import exact_limit
from .frequency.count_min import CountMin
from .frequency.misra_gries import MisraGries
from .membership.bloom import BloomFilter, expected_rate
from .numeric.exponential import ExponentialHistogram
from .numeric.kll import KLL
from .skew.ams import AMS
from .skew.row_sample import MOST_HELD, oversampling, powers_kept
from .skew.sampled import SampledMoment
from .windows.sliding_hyperloglog import SlidingHyperLogLog
from .windows.stamps import LONGEST

_ENTRY_BYTES = 24 + 18
"""A Misra-Gries entry, with a value of 16 bytes."""
_DOUBLINGS = 40
"""The range of magnitudes that a histogram is planned for."""


class Plan(NamedTuple):
    sketch: str
    parameters: dict[str, Any]
    bytes: int
    """The most that it stores, less a header of under 100 bytes."""
    error: float
    confidence: float
    meaning: str
    """What the error measures."""


class _Kind(NamedTuple):
    sketch: Callable[..., Any]
    sized_by: tuple[str, ...]
    meaning: str
    bytes: Callable[[Any, int], float]
    """From a sketch and the number of values it is given."""


def _exact_then(value_bytes: int, full: Callable[[Any], int]) -> Callable[[Any, int], float]:
    return lambda sketch, n: min(value_bytes * n, full(sketch))


def _exponent_bytes(counter: MorrisCounter, n: int) -> float:
    exponent = math.log1p(n * (counter.base - 1)) / math.log(counter.base)
    return counter.groups * counter.copies * math.log2(exponent + 2) / 8


def _moment_bytes(sketch: SampledMoment, n: int) -> float:
    tables = 16 * min(n, sketch.size) + _ENTRY_BYTES * min(n, 2 * sketch.size)
    if n <= sketch.size:
        return tables
    order = sketch.order
    # Twice the expected number, since the threshold rises only when the table fills.
    held = 2 * oversampling(order, sketch.error, sketch.confidence) * n ** (1 - 1 / order)
    return tables + min(16 * n, 8 * (1 + powers_kept(order)) * min(held, MOST_HELD))


def _bloom(*, error: float | None, expected: int, **_: Any) -> BloomFilter:
    return BloomFilter(capacity=expected, rate=error)


def _sliding(*, error: float | None, confidence: float, expected: int) -> SlidingHyperLogLog:
    return SlidingHyperLogLog(min(expected, LONGEST), error=error, confidence=confidence)


def _sliding_bytes(sketch: SlidingHyperLogLog, n: int) -> float:
    """With ages of 8 bytes, as a long span of time has."""
    registers, limit = 2**sketch.precision, exact_limit(sketch.precision)
    if n <= limit:
        return 16 * n
    # Each rank up to a register's highest is kept half the time; this is a little over that.
    peaks = min(n, registers * (math.log2(1 + n / registers) / 2 + 1))
    return 16 * (limit + 1) + registers + 9 * peaks


def _sized(sketch: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *, error, confidence, expected: sketch(error=error, confidence=confidence)


_REGISTERS = _exact_then(8, lambda sketch: max(2**sketch.precision, 128))
_KINDS = {
    "HyperLogLog": _Kind(_sized(HyperLogLog), ("precision",), "of the distinct count", _REGISTERS),
    "MinHash": _Kind(
        _sized(MinHash), ("k",), "of the distinct count", _exact_then(8, lambda s: 8 * (s.k + 1))
    ),
    "LogLog": _Kind(_sized(LogLog), ("precision",), "of the distinct count", _REGISTERS),
    "MisraGries": _Kind(
        lambda *, error, **_: MisraGries(error=error),
        ("counters",),
        "of the rows, in a count",
        _exact_then(_ENTRY_BYTES, lambda s: 2 * s.counters * _ENTRY_BYTES),
    ),
    "CountMin": _Kind(
        _sized(CountMin),
        ("width", "depth"),
        "of the rows, in a count",
        lambda s, n: 16 * n if 4 * n <= s.width * s.depth else 8 * s.width * s.depth,
    ),
    "KLL": _Kind(
        _sized(KLL), ("k",), "of the rows, in a rank", _exact_then(8, lambda s: 8 * (3 * s.k + 48))
    ),
    "ExponentialHistogram": _Kind(
        lambda *, error, **_: ExponentialHistogram(error=error),
        ("scale",),
        "of a quantile; for 12 powers of ten",
        _exact_then(5, lambda s: 5 * math.ceil(_DOUBLINGS * 2.0**s.scale)),
    ),
    "AMS": _Kind(
        _sized(AMS),
        ("buckets", "groups"),
        "of the second moment",
        lambda s, n: 16 * n if n <= s._exact_limit else 8 * s.buckets * s.groups,
    ),
    "SampledMoment": _Kind(
        _sized(SampledMoment),
        ("size", "error"),
        "of the third moment",
        _moment_bytes,
    ),
    "BloomFilter": _Kind(
        _bloom, ("bits", "hashes"), "of other values claimed", lambda s, n: s.bits / 8
    ),
    "SlidingHyperLogLog": _Kind(
        _sliding, ("last", "precision"), "of the distinct count in a window", _sliding_bytes
    ),
    "MorrisCounter": _Kind(
        _sized(MorrisCounter),
        ("base", "copies", "groups"),
        "of the count; exponents only",
        _exponent_bytes,
    ),
}
SKETCHES = tuple(_KINDS)
_NEVER_FULL = ("MorrisCounter", "SlidingHyperLogLog", "SampledMoment")


def plan(
    sketch: str,
    *,
    expected: int,
    error: float | None = None,
    memory: int | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
) -> Plan:
    """The size that meets ``error``, or the least error within ``memory`` bytes, or the default.

    Raises:
        ValueError: if no size does.
    """
    kind = _KINDS[sketch]
    expected = check_integer("expected", expected, 1, 2**63)
    confidence = check_fraction("confidence", confidence)

    def build(error: float | None) -> Any:
        return kind.sketch(error=error, confidence=confidence, expected=expected)

    def fits(error: float) -> bool:
        try:
            # Any size fits a stream short enough to be held exactly, so judge it full-grown.
            rows = expected if sketch in _NEVER_FULL else 2**63
            return kind.bytes(build(error), rows) <= (memory or 0)
        except ValueError:
            return False

    if memory is not None:
        if error is not None:
            raise ValueError("give error or memory, not both")
        error = _least_error(fits)
        if error is None:
            raise ValueError(f"no useful {sketch} fits in {memory:,} bytes")
    built = build(error)
    return Plan(
        sketch,
        {name: getattr(built, name) for name in kind.sized_by},
        math.ceil(kind.bytes(built, expected)),
        _error_of(built, expected),
        getattr(built, "confidence", 1.0),
        kind.meaning,
    )


def _error_of(sketch: Any, expected: int) -> float:
    if isinstance(sketch, BloomFilter):
        return expected_rate(expected, sketch.bits, sketch.hashes)
    return sketch.error


def _least_error(fits: Callable[[float], bool]) -> float | None:
    low, high = 1e-18, 0.99
    if not fits(high):
        return None
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high
