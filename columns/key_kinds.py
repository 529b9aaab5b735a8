"""Whether the two sides of a join hold their keys in forms that can match.

The number 88 never equals the text "0088", and a date never equals its midnight. So each side
records the forms in which it has numbers, dates and so on. Two sides clash if both have a kind of
value, and share none of its forms. Text that spells nothing, such as "A3", clashes with nothing.
"""

import datetime as dt
import functools
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import kinds, values
from .arrays import Mask
from .batch import Batch, Tuples
from .frame import Columns
from .layouts import Objects
from .number_fields import WORD
from .numerals import UNKNOWN, scan
from .type_names import TYPE_CODES
from .value_kinds import INTEGERS, STRINGS
from .written_times import parse_times

_MOST_WAITING, _SAMPLED = 4096, 256
_UUID = "^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$"
_BOOLEANS = pa.array(["true", "false", "True", "False", "TRUE", "FALSE"], pa.large_binary())
_NAMES = {
    kinds.NUMBER: "numbers",
    kinds.BOOLEAN: "booleans",
    kinds.UUID: "UUIDs",
    kinds.DATE: "dates",
    kinds.TIMESTAMP: "timestamps without a zone",
    kinds.INSTANT: "timestamps with a zone",
}


class Form(NamedTuple):
    """One way in which a side holds a kind of value."""

    part: str
    """Which member of a tuple it is, such as "0"; empty for a whole key."""
    meaning: str
    """The kind that it stands for. All dates and timestamps stand for ``DATE``."""
    held_as: str

    def __str__(self) -> str:
        if self.held_as == kinds.TEXT:
            return f"text that spells {_NAMES[self.meaning]}"
        return _NAMES[self.held_as]


class KeyKinds:
    """The forms of one side's keys.

    Args:
        thorough: reads all the text of a batch, in place of 256 evenly spaced rows.
    """

    def __init__(self, *, thorough: bool = False) -> None:
        self.thorough = thorough
        self._forms: set[Form] = set()
        self._waiting: list[Any] = []

    @property
    def forms(self) -> set[Form]:
        if self._waiting:
            waiting, self._waiting = self._waiting, []
            self._forms.update(self._in_objects(waiting, ""))
        return self._forms

    def add(self, key: Any) -> None:
        self._waiting.append(key)
        if len(self._waiting) >= _MOST_WAITING:
            self._forms = self.forms

    def update(self, keys: Batch) -> None:
        self._forms.update(self._in_batch(keys, ""))

    def merge(self, other: Self) -> None:
        self._forms |= other.forms

    def to_json(self) -> str:
        return json.dumps(sorted(self.forms))

    def merge_json(self, text: str) -> None:
        self._forms.update(Form(*each) for each in json.loads(text))

    def _in_batch(self, keys: Batch, part: str) -> Iterator[Form]:
        if isinstance(keys, Objects):
            yield from self._in_objects(keys.objects, part)
        elif isinstance(keys, Tuples):
            for place, column in enumerate(keys.columns):
                yield from self._in_batch(column, _member(part, place))
        elif keys.only_type and keys.kinds in (INTEGERS, STRINGS):
            yield from self._in_rows(keys, keys.hashes != 0, part)
        else:
            strings = keys.each_kind == STRINGS  # 3.10 may be typed as a number, yet held as text
            yield from self._in_rows(keys, strings, part)
            types = keys.each_type * ~strings
            for code in TYPE_CODES.values():
                yield from self._in_rows(keys, types == code, part)

    def _in_rows(self, keys: Batch, chosen: Mask, part: str) -> Iterator[Form]:
        """Yields the forms of the chosen rows, which all have one type."""
        if not chosen.any():
            return
        first = np.array([chosen.argmax()])
        tag = keys.encode(first)[0][0]
        if tag in (values.TEXT, values.BYTES):
            rows = np.arange(0, keys.size, self._step(keys.size))
            encoded = keys.encodings(np.append(rows[chosen[rows]], first))
            yield from _spelled(pc.binary_slice(encoded, 1, 2**31 - 1), part)
        elif tag == values.TUPLE:
            yield from self._in_objects(keys.decode(np.flatnonzero(chosen)), part)
        else:
            yield from _stored(tag, part)

    def _in_objects(self, keys: Sequence[Any], part: str) -> Iterator[Form]:
        types = set(map(type, keys))
        for kind in types:
            alike: Sequence[Any] = (
                keys if len(types) == 1 else [key for key in keys if type(key) is kind]
            )
            if issubclass(kind, (str, bytes)):
                texts = [values.canonical(key)[1] for key in alike[:: self._step(len(alike))]]
                yield from _spelled(pa.array(texts, pa.large_binary()), part)
            elif issubclass(kind, tuple):
                for place, members in enumerate(zip(*alike, strict=False)):
                    yield from self._in_objects(members, _member(part, place))
            elif issubclass(kind, dt.datetime):
                for key in {key.tzinfo is None: key for key in alike}.values():
                    yield from _stored(_first_tag([key]), part)
            else:
                yield from _stored(_first_tag(alike), part)

    def _step(self, size: int) -> int:
        return 1 if self.thorough else max(size // _SAMPLED, 1)


def unshared(ours: set[Form], theirs: set[Form]) -> set[Form]:
    """Returns those of ``theirs`` whose meaning the two sides do not have in a common form."""
    shared = {form[:2] for form in ours & theirs}
    return {form for form in theirs if form[:2] not in shared}


def check_forms(
    question: str, forms: Sequence[set[Form]], sides: Sequence[str], on: Sequence[Columns | None]
) -> None:
    """Raises if two sides clash. ``sides`` has their names, and ``on`` their keys' columns."""
    for right in sorted(unshared(*forms)):
        for left in sorted(form for form in forms[0] if form[:2] == right[:2]):
            columns = [_column(each, left.part) for each in on]
            one, other = map(functools.partial(_place, left.part), sides, columns)
            wanted = (
                "number" if left.meaning == kinds.NUMBER else kinds.declared_type([left.meaning])
            )
            types = " and ".join(
                dict.fromkeys(f'types={{"{name or "COLUMN"}": "{wanted}"}}' for name in columns)
            )
            raise TypeError(
                f"{question} would miss matches, because {one} has {left} and {other} has {right}. "
                f"Give both one type: pass {types} to the two sides' ReadTables, or convert the "
                "keys of one side with beam.Map"
            )


def _member(part: str, place: int) -> str:
    return f"{part}.{place}" if part else str(place)


def _column(on: Columns | None, part: str) -> str | None:
    if isinstance(on, tuple):
        return on[int(part)] if part.isdigit() and int(part) < len(on) else None
    return on


def _place(part: str, side: str, column: str | None) -> str:
    if column is not None:
        return f'column "{column}" of the {side}'
    return f"member {part} of the key of the {side}" if part else f"the key of the {side}"


def _first_tag(keys: Sequence[Any]) -> int:
    """Returns the tag of the first key that is not null. A key with no hash counts as null."""
    try:
        return next(filter(None, (values.canonical(key)[0] for key in keys)), values.NULL_TAG)
    except TypeError:
        return values.NULL_TAG


def _stored(tag: int, part: str) -> Iterator[Form]:
    if tag != values.NULL_TAG:
        held = kinds.INSTANT if tag == values.INSTANT + values.NANOS else kinds.kind_of_tag(tag)
        if held in _NAMES:
            yield Form(part, kinds.DATE if held in kinds.MOMENTS else held, held)


def _spelled(texts: pa.Array, part: str) -> Iterator[Form]:
    found = {
        kinds.NUMBER: (scan(texts, UNKNOWN).kinds < WORD).any(),
        kinds.DATE: parse_times(texts).codes.any(),
        kinds.BOOLEAN: pc.is_in(texts, _BOOLEANS).true_count,
        kinds.UUID: _has_uuids(texts),
    }
    return (Form(part, meaning, kinds.TEXT) for meaning, some in found.items() if some)


def _has_uuids(texts: pa.Array) -> bool:
    fitting = texts.filter(pc.equal(pc.binary_length(texts), 36))[:_SAMPLED]
    return bool(len(fitting) and pc.match_substring_regex(fitting, _UUID).true_count)
