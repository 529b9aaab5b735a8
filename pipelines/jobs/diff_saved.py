"""A side of `diff` as a file: its sketch, and how its table was read for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ...sketches import InvertibleBloomTable, MergeError
from ...sources import InputError
from ..output.json_lines import Record
from ..output.text import datum
from ..running.saving import Stored
from .alike import Alike, Side
from .shapes import Shape

_FLAGS = {
    "chosen": "--column",
    "ignored": "--ignore",
    "places": "--round",
    "spans": "--round",
    "empty is null": "--empty-is-null",
    "read as": "other side, whose types they took",
}


class SavedSide(NamedTuple):
    name: str
    sketch: InvertibleBloomTable
    side: Side
    how: Record
    """What ``question_for`` gave."""


def question_for(alike: Alike, number: int) -> Record:
    shape = alike.sides[number].shape
    columns = [name for name in alike.chosen or shape.columns if name not in alike.ignored]
    shape = shape._replace(columns=columns, open_ended=shape.open_ended and not alike.chosen)
    how: Record = {
        "chosen": alike.chosen,
        "ignored": sorted(alike.ignored),
        "read as": _read_as(alike, number),
    }
    how |= {"places": alike.places, "spans": alike.spans, "empty is null": alike.empty_is_null}
    return {"shape": shape.to_saved(), "saved_as": how}


def open_saved(files: Sequence[Stored]) -> SavedSide:
    """Several files are parts of one table."""
    sketches: list[Any] = [entry.sketch for file in files for entry in file.saved.entries]
    name, question = files[0].name, files[0].saved.question
    if (
        not all(isinstance(each, InvertibleBloomTable) for each in sketches)
        or "shape" not in question
    ):
        raise InputError(f"{name} is not from diff --save")
    for file in files[1:]:
        check_parts(files[0], file)
    try:
        for other in sketches[1:]:
            sketches[0].merge(other)
    except MergeError as refusal:
        raise InputError(f"{name} and the other sketches: {refusal}") from refusal
    return SavedSide(
        name, sketches[0], Side(Shape.from_saved(question["shape"])), question["saved_as"]
    )


def check_parts(first: Stored, other: Stored) -> None:
    """Refuses to merge two sketches in which one row would have two hashes."""
    ours, theirs = first.saved.question, other.saved.question
    if "shape" not in ours or "shape" not in theirs:
        return
    both, how = f"{other.name} and {first.name}", ours["saved_as"]
    for name, flag in _FLAGS.items():
        if how[name] != theirs["saved_as"][name]:
            raise InputError(f"{both} were saved with a different {flag}")
    for column in Shape.from_saved(ours["shape"]).typed_unlike(Shape.from_saved(theirs["shape"])):
        raise InputError(
            f'{both} have different types for column "{column}"; save both with one --type for it'
        )


def adopt(alike: Alike, saved: dict[int, SavedSide], unmatched: Sequence[list[str]]) -> None:
    """Compares as the sketches were made, and refuses what they can no longer do."""
    for _, _, _, how in saved.values():
        alike.chosen = alike.chosen or how["chosen"]
        alike.places, alike.spans = how["places"] | alike.places, how["spans"] | alike.spans
        alike.empty_is_null |= how["empty is null"]
        alike.ignored.update(how["ignored"])
    for number, (name, _, side, how) in saved.items():
        _check_flags(alike, name, side.shape, how)
        lacking = [each for each in unmatched[number] if each not in how["ignored"]]
        if lacking:
            raise InputError(
                f"{name} has columns that the other side lacks ({datum(lacking)}); "
                "pass --rename, or save it again with --ignore"
            )
        needed = _read_as(alike, number)
        for column in side.shape.columns:
            if needed.get(column) != how["read as"].get(column):
                raise InputError(
                    f"{name} was made without knowing the type that the other side has for column "
                    f'"{column}"; save that side first, and then compare this table with its '
                    "sketch, adding --save"
                )
    for names in unmatched:
        names[:] = [each for each in names if each not in alike.ignored and not alike.chosen]


def _check_flags(alike: Alike, name: str, shape: Shape, how: Record) -> None:
    agreed = {
        "--column": set(alike.chosen) == set(how["chosen"]),
        "--ignore": alike.ignored.isdisjoint(shape.columns),
        "--round": (alike.places, alike.spans) == (how["places"], how["spans"]),
        "--empty-is-null": alike.empty_is_null == how["empty is null"],
    }
    for flag in (flag for flag, same in agreed.items() if not same):
        raise InputError(f"{name} was saved with another {flag}; give it when saving")


def _read_as(alike: Alike, number: int) -> dict[str, str]:
    """For each column whose values depend on the other side, what they are turned into."""
    shape, (types, parsed) = alike.sides[number].shape, alike.reading(number)
    found = {}
    for name in shape.columns:
        own = shape.stored.get(name)
        if name in shape.numbers and parsed.get(name) in (pa.int64(), pa.int32(), pa.float64()):
            continue
        if name in parsed and parsed[name] != own:
            found[name] = "parsed"
        elif (name in types and name not in parsed and own is not None and not _is_text(own)) or (
            types.get(name, "text") != "text" and name not in shape.numbers
        ):
            found[name] = types[name]
    return found


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null())
