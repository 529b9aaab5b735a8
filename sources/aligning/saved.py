"""A side that `diff --save` has kept: its sketch, and how its table was read for it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from ...columns.kinds import BOOLEAN, INSTANT, declared_type, kind_of
from ...columns.numerals import is_text
from ...sketches import InvertibleBloomTable, MergeError, SavedSketches
from ...sketches.tables.differences.saved_parts import check_parts
from ..errors import InputError
from .alignment import Alignment
from .shapes import Shape
from .sides import Side


class NamedFile(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def saved(self) -> SavedSketches: ...


class SavedSide(NamedTuple):
    name: str
    sketch: InvertibleBloomTable
    shape: Shape
    how: dict[str, Any]
    """The decisions of the alignment that it was sketched under."""

    @classmethod
    def of(cls, files: Sequence[NamedFile]) -> "SavedSide":
        """Merges files, which are parts of one table."""
        sketches: list[Any] = [entry.sketch for file in files for entry in file.saved.entries]
        name, question = files[0].name, files[0].saved.question
        is_table = all(isinstance(each, InvertibleBloomTable) for each in sketches)
        if not is_table or "shape" not in question:
            raise InputError(f"{name} is not from diff --save, so diff cannot compare it")
        try:
            for file in files[1:]:
                check_parts(question, file.saved.question, f"{file.name} and {name}")
        except MergeError as refusal:
            raise InputError(str(refusal)) from refusal
        try:
            for other in sketches[1:]:
                sketches[0].merge(other)
        except MergeError as refusal:
            raise InputError(f"{name} and the other sketches: {refusal}") from refusal
        return cls(name, sketches[0], Shape.from_saved(question["shape"]), question["saved_as"])


def question_for(alignment: Alignment, number: int) -> dict[str, Any]:
    shape = alignment.sides[number].shape
    columns = [name for name in alignment.chosen or shape.columns if name not in alignment.ignored]
    declared = list(dict.fromkeys([*shape.declared, *alignment.declared]))
    shape = shape._replace(
        declared=declared, columns=columns, open_ended=shape.open_ended and not alignment.chosen
    )
    how: dict[str, Any] = {
        "chosen": alignment.chosen,
        "ignored": sorted(alignment.ignored),
        "read as": _read_as(alignment, number),
    }
    how |= {
        "places": alignment.places,
        "spans": alignment.spans,
        "empty is null": alignment.empty_is_null,
    }
    how["types"] = {name: kind for name, kind in alignment.declared.items() if name in columns}
    how["floats"] = {name: str(kind) for name, kind in alignment.floats.items() if name in columns}
    return {"shape": shape.to_saved(), "saved_as": how}


def adopt(alignment: Alignment, saved: Mapping[int, SavedSide], key: Sequence[str]) -> None:
    """Aligns as the sketches were made, and refuses what they can no longer do."""
    unmatched = {number: alignment.only_on(number) for number in saved}
    for _, _, shape, how in saved.values():
        alignment.chosen = alignment.chosen or how["chosen"]
        alignment.places = how["places"] | alignment.places
        alignment.spans = how["spans"] | alignment.spans
        alignment.empty_is_null |= how["empty is null"]
        alignment.ignored.update(how["ignored"])
        alignment.declare(how.get("types", {}))
        alignment.nested_as_text.update(_hashed_as_text(alignment, shape, how))
    if alignment.chosen:
        alignment.chosen = list(dict.fromkeys([*alignment.chosen, *key]))
    for number, side in saved.items():
        _check_arguments(alignment, side)
        _check_types(alignment, side)
        _adopt_floats(alignment, side)
        if lacking := [each for each in unmatched[number] if each not in side.how["ignored"]]:
            raise InputError(
                f"{side.name} has columns that the other side lacks ({', '.join(lacking)}); "
                "pass `rename=`, or save it again with `ignore=`"
            )
        needed = _read_as(alignment, number)
        for column in side.shape.columns:
            if needed.get(column) != side.how["read as"].get(column):
                raise _unknown_type(side, column)


def _check_arguments(alignment: Alignment, side: SavedSide) -> None:
    how = side.how
    agreed = {
        "columns": set(alignment.chosen) == set(how["chosen"]),
        "ignore": alignment.ignored.isdisjoint(side.shape.columns),
        "round": (alignment.places, alignment.spans) == (how["places"], how["spans"]),
        "empty_is_null": alignment.empty_is_null == how["empty is null"],
    }
    for name in (name for name, same in agreed.items() if not same):
        raise InputError(f"{side.name} was saved with another `{name}=`; give it when saving")


def _check_types(alignment: Alignment, side: SavedSide) -> None:
    """Refuses a declared type that would have changed the saved side's values."""
    for column in filter(side.shape.columns.__contains__, alignment.declared):
        kind = alignment.declared[column]
        unrecorded = kind if column in side.shape.declared else _natural_type(side, column)
        if side.how.get("types", {}).get(column, unrecorded) != kind:
            raise InputError(
                f"{side.name} was saved without `types={ {column: kind}!r}`; give it when saving"
            )


def _adopt_floats(alignment: Alignment, side: SavedSide) -> None:
    """Rounds declared numbers as the saved side was rounded, which is too late to change."""
    for column in alignment.declared.keys() & side.shape.columns:
        alias = side.how.get("floats", {}).get(column)
        saved = pa.type_for_alias(alias) if alias else Side(side.shape).float_type(column)
        wanted = alignment.floats.pop(column, pa.float64())
        if wanted.bit_width < (saved or pa.float64()).bit_width:
            raise _unknown_type(side, column)
        if saved:
            alignment.floats[column] = saved


def _natural_type(side: SavedSide, column: str) -> str | None:
    """Returns the declared type that would leave a saved column as it is."""
    stored = side.shape.stored.get(column)
    if column in side.shape.numbers:
        return "number"
    if kind_of(stored) in (INSTANT, BOOLEAN):
        return declared_type([kind_of(stored)])
    return "text" if _is_text(stored) and column not in side.how["read as"] else None


def _hashed_as_text(alignment: Alignment, shape: Shape, how: dict[str, Any]) -> Iterator[str]:
    """Yields the nested columns that a saved side has as text, as JSON has when saved alone."""
    for side in alignment.sides:
        for name, kind in side.shape.stored.items():
            read_as = how["read as"].get(name, None if name in shape.stored else "text")
            if pa.types.is_nested(kind) and name in shape.columns and read_as == "text":
                yield name


def _unknown_type(side: SavedSide, column: str) -> InputError:
    return InputError(
        f"{side.name} was made without knowing the type that the other side has for column "
        f'"{column}"; save that side first, and then compare this table with its sketch, '
        "adding --save"
    )


def _read_as(alignment: Alignment, number: int) -> dict[str, str]:
    """Returns, for each column whose values depend on the other side, what they are turned into."""
    shape, (types, parsed) = alignment.sides[number].shape, alignment.casts(number)
    found = {}
    for name in shape.columns:
        own = shape.stored.get(name)
        if name in shape.numbers and parsed.get(name) in (pa.int64(), pa.int32(), pa.float64()):
            continue
        if name in parsed and parsed[name] != own:
            found[name] = "parsed"
        elif (name in types and name not in parsed and not _is_text(own)) or (
            types.get(name, "text") != "text" and name not in shape.numbers
        ):
            found[name] = types[name]
    return found


def _is_text(stored: pa.DataType | None) -> bool:
    return stored is None or stored == pa.null() or is_text(stored)
