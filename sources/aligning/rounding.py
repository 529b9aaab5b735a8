"""Rounding before a comparison: numbers to so many places, and times down to a span."""

import datetime as dt
import decimal
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches.core.sizing import check_integer
from ..errors import InputError
from .conversions import converted, each_member

Rounding = dict[str, int]
"""Places, or nanoseconds, by a column's name, and with "" for all the others."""
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def checked_places(given: int | Mapping[str, int] | None) -> Rounding:
    return {name: check_integer("round", each, 0, 15) for name, each in _by_name(given).items()}


def checked_spans(given: dt.timedelta | Mapping[str, dt.timedelta] | None) -> Rounding:
    for span in _by_name(given).values():
        if not isinstance(span, dt.timedelta) or span <= dt.timedelta():
            raise ValueError(f"round_times must be a positive timedelta, not {span!r}")
    return {name: 1_000 * (span // span.resolution) for name, span in _by_name(given).items()}


def _by_name(given: Any) -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {} if given is None else {"": given}


def rounded(places: Rounding, spans: Rounding, table: pa.Table) -> pa.Table:
    """Returns the table with its numbers and times rounded."""
    conversions = {}
    for name in table.schema.names:
        digits, span = places.get(name, places.get("")), spans.get(name, spans.get(""))
        if digits is not None or span is not None:
            convert = functools.partial(_rounded, digits=digits, span=span, name=name)
            conversions[name] = functools.partial(each_member, convert)
    return converted(conversions, table)


def _rounded(array: pa.Array, digits: int | None, span: int | None, name: str) -> pa.Array:
    kind = array.type
    if digits is not None and pa.types.is_floating(kind):
        return _floats(array.cast(pa.float64()), digits)
    if digits is not None and pa.types.is_decimal(kind) and kind.scale > digits:
        wider = array.cast(pa.decimal256(min(kind.precision + 1, 76), kind.scale))
        return pc.round(wider, digits, "half_towards_infinity")
    if span is not None and hasattr(kind, "unit"):
        return _times(array, span, name)
    return array


def _floats(array: pa.Array, digits: int) -> pa.Array:
    """As the decimals that they print as would be: 2.675 is 2.68, though its double is below it."""
    numbers, scale = array.to_numpy(zero_copy_only=False), 10.0**digits
    with np.errstate(all="ignore"):
        scaled = np.abs(numbers) * scale
        found = np.copysign(np.floor(scaled + 0.5) / scale, numbers)
        unsure = np.abs(scaled - np.floor(scaled) - 0.5) <= 1e-15 * scaled
    found = np.where(scaled < 2**53, found, numbers)
    step, context = decimal.Decimal(1).scaleb(-digits), decimal.Context(400, decimal.ROUND_HALF_UP)
    rows = np.flatnonzero(unsure & (scaled < 2**53))
    found[rows] = [
        float(context.quantize(decimal.Decimal(repr(n)), step)) for n in numbers[rows].tolist()
    ]
    return pa.array(found, mask=array.is_null().to_numpy(zero_copy_only=False))


def _times(array: pa.Array, span: int, name: str) -> pa.Array:
    kind: Any = array.type
    step, rest = divmod(span, _NANOSECONDS[kind.unit])
    if rest and _NANOSECONDS[kind.unit] % span:
        raise InputError(
            f'column "{name}" is stored in {kind.unit}; give `round=` a whole number of those'
        )
    whole = pa.int32() if kind.bit_width == 32 else pa.int64()
    ticks = array.view(whole).fill_null(0).to_numpy().astype(np.int64)
    floored = ticks - ticks % max(step, 1)
    return pa.array(floored, whole, mask=array.is_null().to_numpy(zero_copy_only=False)).view(kind)
