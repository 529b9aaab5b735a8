"""OpenTelemetry's ``ExponentialHistogramDataPoint``, to and from the filled buckets."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...columns.arrays import Hashes, Integers
from ...columns.values import as_double
from ..core.envelope import require
from ..core.errors import SketchFormatError
from ..core.log_boundaries import HIGHEST_SCALE, LOWEST_SCALE, boundaries, index_range

_SIGNS = ("positive", "negative")


class Point(NamedTuple):
    scale: int
    keys: Integers
    """Twice each bucket's index, plus 1 if it is negative."""
    counts: Hashes
    zeros: int
    zero_threshold: float
    total: float | None
    least: float | None
    most: float | None


def encode(point: Point, max_size: int) -> dict[str, Any]:
    tiny = boundaries((point.keys >> 1) + 1, point.scale) <= point.zero_threshold
    sides = [(point.keys & 1 == sign) & ~tiny for sign in (0, 1)]
    indexes, steps = [point.keys[side] >> 1 for side in sides], 0
    while any(
        len(each) and (each[-1] >> steps) - (each[0] >> steps) >= max_size for each in indexes
    ):
        steps += 1
    fields: dict[str, Any] = {
        "count": point.zeros + int(point.counts.sum()),
        "scale": point.scale - steps,
        "zero_count": point.zeros + int(point.counts[tiny].sum()),
        "zero_threshold": point.zero_threshold,
    }
    for sign, side, each in zip(_SIGNS, sides, indexes, strict=True):
        fields[sign] = _dense(each >> steps, point.counts[side])
    # metrics.proto asks for no sum of negative values, since readers take a sum to be monotonic.
    negative = (point.keys & 1).any() or min(point.least or 0, point.total or 0) < 0
    known = {"sum": None if negative else point.total, "min": point.least, "max": point.most}
    doubles = {name: as_double(number) for name, number in known.items() if number is not None}
    return fields | {name: number for name, number in doubles.items() if math.isfinite(number)}


def decode(point: Any) -> Point:
    if isinstance(point, (bytes, bytearray, memoryview, str)):
        raise TypeError("parse the data point first, with ExponentialHistogramDataPoint or json")
    try:
        return _decode(point)
    except SketchFormatError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:
        raise SketchFormatError(f"damaged sketch: {error}") from error


def _decode(point: Any) -> Point:
    if not isinstance(point, Mapping) and not hasattr(point, "scale"):
        raise SketchFormatError(f"a {type(point).__name__} is not an exponential histogram's point")
    if isinstance(point, Mapping) and point and not point.keys() & {"count", "scale", "attributes"}:
        raise SketchFormatError("not an exponential histogram's point: it has no count or scale")
    scale, zeros = _integer(point, "scale"), _integer(point, "zero_count")
    require(LOWEST_SCALE <= scale <= 64, f"its scale, {scale}, is out of range")
    steps, keys, counts = max(scale - HIGHEST_SCALE, 0), [], []
    lowest, highest = index_range(scale - steps)
    for negative, sign in enumerate(_SIGNS):
        side = _field(point, sign) or {}
        listed = _field(side, "bucket_counts")
        require(not isinstance(listed, (str, bytes, Mapping)), "its counts are not a list")
        for index, count in enumerate(() if listed is None else listed, _integer(side, "offset")):
            if count := _whole(count, "a count"):
                require(lowest <= index >> steps <= highest, "a bucket is out of range")
                keys.append(2 * (index >> steps) + negative)
                counts.append(count)
    require(min([zeros, *counts]) >= 0, "a count is negative")
    require(zeros + sum(counts) == _integer(point, "count") < 2**64, "its counts do not add up")
    threshold = _number(point, "zero_threshold", strict=True) or 0.0
    require(threshold >= 0, "its zero threshold is negative")
    return Point(
        scale - steps,
        np.array(keys, np.int64),
        np.array(counts, np.uint64),
        zeros,
        threshold,
        *(_number(point, name) for name in ("sum", "min", "max")),
    )


def _dense(indexes: Integers, counts: Hashes) -> dict[str, int | Sequence[int]]:
    if not len(indexes):
        return {"offset": 0, "bucket_counts": []}
    listed = np.zeros(indexes[-1] - indexes[0] + 1, np.uint64)
    np.add.at(listed, indexes - indexes[0], counts)
    return {"offset": int(indexes[0]), "bucket_counts": listed.tolist()}


def _field(message: Any, name: str) -> Any:
    """None if it is not set. JSON has the names in camel case."""
    if isinstance(message, Mapping):
        return message.get(name, message.get(re.sub("_(.)", lambda at: at[1].upper(), name)))
    if name in ("sum", "min", "max") and hasattr(message, "HasField"):
        return getattr(message, name) if message.HasField(name) else None
    return getattr(message, name, None)


def _integer(message: Any, name: str) -> int:
    number = _field(message, name)
    return 0 if number is None else _whole(number, f"its {name}")


def _whole(number: Any, what: str) -> int:
    """JSON has 64-bit integers as text."""
    require(isinstance(number, str) or int(number) == number, f"{what} is not a whole number")
    return int(number)


def _number(message: Any, name: str, *, strict: bool = False) -> float | None:
    """None if it is not set, or not finite, as the extremes of an SDK's empty point are."""
    number = _field(message, name)
    if number is None or math.isfinite(number := float(number)):
        return number
    require(not strict, f"its {name} is not finite")
    return None
