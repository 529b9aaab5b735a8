"""Bringing saved files to one reading of each column, before they merge.

Each run chooses its own types. Keys are converted, and sketches of text give way to their twins.
Where that cannot be done, the merge stops and names the column and the remedy.
"""

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ....columns.keys import keys_as
from ....columns.kinds import (
    NUMBER,
    OTHER,
    TEXT,
    VERBATIM,
    common_kind,
    declared_type,
    hash_apart,
    kinds_of_values,
)
from ...core import twins
from ...core.errors import MergeError
from ...core.sketch import Sketch
from .inferred import inferred_readings
from .reading import (
    AMOUNTS,
    IDS_IN_TWO_FORMS,
    READ_AS,
    Reading,
    are_several_units,
    readings_of,
    twin_column,
)

if TYPE_CHECKING:
    from ..saved import SavedSketches

_MOST_DECIMALS = 1000


def align_readings(files: Sequence["SavedSketches"], *, to_compare: bool = False) -> None:
    """Changes the files' keys and sketches to one reading, and records it in each.

    Files ``to_compare`` may differ in the zeros that pad their ids, as a comparison reports that.

    Raises:
        MergeError: before any change, if a value could still be counted twice.
    """
    if not any(file.question for file in files):  # lone sketches
        return
    each = [inferred_readings(file) | readings_of(file) for file in files]
    keys = {name for file in files for name in file.by}
    entries = [entry for file in files for entry in file._by_measure()]
    sketches = {entry.column: entry.sketch for entry in entries}
    only_added = set(sketches) - {entry.column for entry in entries if entry.sketch._HAS_TWINS}
    only_added &= {column for file in files for _, column in file._measures().values()}
    counts_values = any(getattr(each, "figures", ()) != ("stats",) for each in sketches.values())
    named = {part for column in sketches for part in (column, *str(column).split(", "))}
    dropped_keys = set() if None in named else {n for own in each for n in own} - named
    joint = {}
    for name in dict.fromkeys(name for readings in each for name in readings):
        seen = [readings[name] for readings in each if name in readings]
        counted = counts_values and name not in only_added
        joint[name] = _joined(name, seen, is_key=name in keys, counted=counted)
        if not to_compare and (name in keys or (counted and name not in dropped_keys)):
            _check_leading_zeros(name, seen)
    new_keys = [_joint_keys(file, own, joint) for file, own in zip(files, each, strict=True)]
    columns = [name for name in joint if name not in keys or name in sketches]
    numeric = {name for name in columns if joint[name].kind == NUMBER}
    retyped: set[str | None]
    retyped = {n for n in numeric if any(own[n].kind == TEXT for own in each if n in own)}
    if retyped and not set(columns) <= set(sketches):  # a sketch of several columns has one twin
        joint |= {name: joint[name]._replace(kind=NUMBER) for name in columns}
        retyped = set(sketches)
    for file, converted in zip(files, new_keys, strict=True):
        for entry in file._by_measure() if retyped else ():
            if entry.column in retyped and entry.sketch._HAS_TWINS:
                twins.read_as_numbers(entry.sketch, twin_column(entry))
        if converted is not None:
            file._replace_keys(converted)
        if file.question:
            file.question[READ_AS] = joint


def merge_stored(ours: Sketch, theirs: Sketch) -> None:
    """Merges a sketch into ``ours``, where the two come from different runs."""
    _check_lone_sketches(ours, theirs)
    ours._merge_saved(theirs)


def _check_lone_sketches(ours: Sketch, theirs: Sketch) -> None:
    """Refuses two stored sketches if one has only text and the other only times or booleans."""
    if type(ours) is not type(theirs) or getattr(ours, "figures", ()) == ("stats",):
        return
    for column in getattr(ours, "_columns", None) or [None] if ours._TELLS_TYPES else ():
        kinds = ours._value_types(column), theirs._value_types(column)
        if {TEXT} in kinds and any(each and not each & {TEXT, NUMBER} for each in kinds):
            raise _counted_apart(column or "NAME", set().union(*kinds))


def _joined(name: str, readings: list[Reading], *, is_key: bool, counted: bool) -> Reading:
    """``counted`` is False for sketches that only add up numbers, and so never compare values."""
    kinds = {reading.kind for reading in readings if reading.kind}
    forms = functools.reduce(operator.or_, (reading.forms for reading in readings))
    if kinds == {TEXT} and forms == IDS_IN_TWO_FORMS:
        kinds.add(NUMBER)
    if {NUMBER, VERBATIM} <= kinds and not is_key:
        raise MergeError(
            f'column "{name}" was read as numbers in one file and only as text in another, so 7 '
            f'and "7" would count as two values; save the text again with '
            f"{_type_option(name, 'mixed')}, or the numbers with {_type_option(name, TEXT)}"
        )
    if hash_apart(kinds) and counted and not is_key:
        raise _counted_apart(name, kinds)
    units = list(dict.fromkeys(unit for reading in readings for unit in reading.units))
    if NUMBER in kinds and are_several_units(units):
        raise MergeError(
            f'column "{name}" has numbers in several units ({", ".join(u or "none" for u in units)}'
            f"); save each file again with {_type_option(name, TEXT)} to keep them apart, or with "
            f"{_type_option(name, NUMBER)} to ignore the units"
        )
    padded = [reading for reading in readings if reading.padded]
    if NUMBER in kinds and (counted or is_key) and _padding_differs(readings, forms):
        raise MergeError(
            f'in column "{name}", one file dropped the zeros that end a fraction, as in 3.10, and '
            "another may tell such values apart; save each again with "
            f"{_type_option(name, TEXT)} if they are versions, or with "
            f"{_type_option(name, NUMBER)} if they are amounts"
        )
    decimals = [pair for reading in readings for pair in reading.decimals.items()]
    kind = common_kind(kinds)
    style = (padded or [r for r in readings if r.kind == kind] or readings)[0].style
    joint = Reading(kind, style, units, dict(decimals[:_MOST_DECIMALS]), bool(padded), forms)
    digits = min((each.digits for each in readings if each.digits), default=0)
    zero_padded = any(each.zero_padded and each.digits == digits for each in readings)
    return joint._replace(digits=digits, zero_padded=zero_padded)


def _check_leading_zeros(name: str, readings: list[Reading]) -> None:
    """Refuses ids that one file pads to a width, where another has shorter ones."""
    width = max((each.digits for each in readings if each.zero_padded), default=0)
    if any(0 < each.digits < width for each in readings):
        raise MergeError(
            f'one file pads column "{name}" with zeros, as in {7:0{width}}, and another does not '
            f"pad it to that width, so one id would count twice; save the padded files again with "
            f"{_type_option(name, NUMBER)}, or with {_type_option(name, 'mixed')} if {7:0{width}} "
            "and 7 are different ids"
        )


def _padding_differs(readings: list[Reading], forms: int) -> bool:
    """Whether one file counted 3.10 as 3.1, where one run over all the files might not."""
    folded = [each for each in readings if each.padded and not each.style.counts_padding]
    if not folded or any(each.padded and each.style.counts_padding for each in readings):
        return bool(folded)
    return not forms & AMOUNTS and any(
        other.kind == TEXT or any(one.decimals.get(n, 0) > d for n, d in other.decimals.items())
        for one in folded
        for other in readings
    )


def _joint_keys(
    file: "SavedSketches", own: Mapping[str, Reading], joint: Mapping[str, Reading]
) -> list[tuple[Any, ...]] | None:
    """Returns each entry's key in the joint reading; None if they stay as they are."""
    changed = [name for name in file.by if own[name].kind not in (None, joint[name].kind)]
    if not changed or not file._entries:
        return None
    parts = [list(part) for part in zip(*(e.key for e in file._entries.values()), strict=True)]
    for name in changed:
        place, kind = file.by.index(name), joint[name].kind
        parts[place] = keys_as(parts[place], kind, own[name].style)
        found = kinds_of_values(parts[place])
        if found and kind not in (NUMBER, TEXT, VERBATIM, *found):
            raise _counted_apart(name, {str(own[name].kind), str(kind)})
    return list(zip(*parts, strict=True))


def _counted_apart(name: str, kinds: set[str]) -> MergeError:
    remedy = _type_option(name, declared_type(kinds))
    if OTHER in kinds and declared_type(kinds) == "text":
        remedy = f"{_type_option(name, 'time')} or {_type_option(name, 'boolean')}"
    shown = {{VERBATIM: TEXT, OTHER: "a stored type"}.get(kind, kind) for kind in kinds}
    return MergeError(
        f'column "{name}" was read as {" and as ".join(sorted(shown))}, so equal values would be '
        f"counted apart; save each file again with {remedy}"
    )


def _type_option(name: str, kind: str) -> str:
    return f"`types={ {name: kind}!r}`"
