"""Beam schemas for records, and the conversion of values to the types that a schema promises."""

import datetime as dt
import json
import math
import typing
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from types import GenericAlias
from typing import Any

import numpy as np
from apache_beam.typehints.row_type import RowTypeConstraint

from ...sketches import to_plain
from ...sketches.core.records import Fields, as_mapping, split_optional
from ..inputs.hints import FLOATS, INTEGERS, SCALARS, schema_fields

TEXT = str | None
"""The type of a value from the data when nothing says what it is: every value has a text."""


def beam_types(fields: Fields, item: Any) -> dict[str, Any]:
    """The types of a schema for these fields, with ``item`` for values from the data."""
    return {name: _beam_type(kind, item) for name, kind in fields.items()}


def row_type(types: Mapping[str, Any]) -> Any:
    return RowTypeConstraint.from_fields([(name, _for_beam(kind)) for name, kind in types.items()])


def _for_beam(hint: Any) -> Any:
    """Beam takes ``X | None`` for any Python object, but understands ``Optional[X]``."""
    kind, optional = split_optional(hint)
    return nullable(kind) if optional else kind


def _beam_type(kind: Any, item: Any) -> Any:
    if isinstance(kind, dict):
        return row_type(beam_types(kind, item))
    if isinstance(kind, list):
        return GenericAlias(Sequence, _for_beam(_beam_type(kind[0], item)))
    if split_optional(kind)[0] is Any:
        return item if kind is Any else nullable(item)
    if kind is Fraction:
        return str
    return kind if split_optional(kind)[0] in SCALARS else TEXT


def nullable(kind: Any) -> Any:
    return typing.Optional[kind]  # noqa: UP045  # the type of a Row has no |


def converter(name: str, hint: Any) -> Callable[[Any], Any]:
    """A function that makes a value fit a field's type, or says why it cannot.

    Sketches give equal values in one form, so 1.0 may come back as 1, and a Row as a dict.
    """
    kind, optional = split_optional(hint)
    convert = _converter(name, kind)

    def checked(value: Any) -> Any:
        converted = None if value is None else convert(value)
        if converted is not None or optional or kind is Any:
            return converted
        if kind in FLOATS:
            return math.nan  # which sketches take for null
        if typing.get_origin(kind) is Sequence:
            return []
        raise ValueError(
            f'field "{name}" is null; give it a type that allows None, such as '
            f"{getattr(kind, '__name__', 'str')} | None"
        )

    return checked


def _converter(name: str, kind: Any) -> Callable[[Any], Any]:
    if kind is str:
        return _as_text
    if kind is bytes:
        return lambda value: value.encode() if isinstance(value, str) else value
    if kind in FLOATS:
        return lambda value: _as_float(name, value)
    if kind in INTEGERS:
        return lambda value: _as_integer(name, value)
    if typing.get_origin(kind) in (list, Sequence):
        member = converter(name, typing.get_args(kind)[0])
        return lambda values: [member(value) for value in values]
    if (fields := schema_fields(kind)) is not None:
        parts = {part: converter(f"{name}.{part}", hint) for part, hint in fields.items()}
        return lambda value: kind(*(convert(_part(value, part)) for part, convert in parts.items()))
    return lambda value: value


def _part(row: Any, name: str) -> Any:
    return (as_mapping(row) or {}).get(name)


def _as_text(value: Any) -> str | None:
    plain = to_plain(value)
    return plain if plain is None or isinstance(plain, str) else json.dumps(plain)


def _as_float(name: str, number: Any) -> float:
    if isinstance(number, (dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64)):
        raise TypeError(
            f'field "{name}" is a number, but has {number!r}; for the quantiles of times, pass '
            "ToRows(result=dict[float, Any])"
        )
    try:
        return float(number)
    except OverflowError:  # a high moment is an integer of any size
        return math.inf if number > 0 else -math.inf


def _as_integer(name: str, value: Any) -> int:
    try:
        if value == int(value) and -(2**63) <= value < 2**63:
            return int(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f'field "{name}" has {value!r:.60}, which is not a 64-bit integer; give it the type str'
    )
