"""What a saved file asks of its sketches, and one question that answers two files."""

import shlex
from collections.abc import Mapping
from typing import Any

from ...core.errors import MergeError
from ..measures import default_name
from ..profile import TableProfile
from ..saved import SavedSketches

_Measures = Mapping[str, tuple[str, str]]
_MUST_AGREE = (
    "order",
    "weight",
    "key_types",
    "source",
    "compared_columns",
    "empty_is_null",
    "ignore",
    "rename",
    "round",
)
_AGREE_IF_SAVED = {"key": "--key", "counted": "--column"}
"""What older files do not record, and the flag that sets it."""
_UNITED = ("only_left", "only_right", "items", "size", "guessed_headers", "padded")
_LARGEST = {"k": 10, "all": False, "times": False, "some_columns": False}
"""The answer for the largest of these holds those for the others. The values are the defaults."""
_DEFAULTS = {"threshold": None, "guarantee": "no_false_negatives"}
"""Leaving out any other option of ``_SETTLED_BY`` contradicts nothing."""
_SETTLED_BY = {
    "threshold": ("threshold", "k"),
    "guarantee": ("k",),
    "factor": ("factor",),
    "vertices": ("vertices",),
    "day_first": (),
}
"""What files may not ask differently, and the flags of `merge` that then ask anew."""


def as_flag(name: str) -> str:
    """Returns the flag that sets a part of a question."""
    return "-k" if name == "k" else f"--{name.replace('_', '-')}"


def check_questions(ours: SavedSketches, theirs: SavedSketches, both: str) -> None:
    """Refuses two files, named by ``both``, whose sketches were made of different things."""
    for name in _MUST_AGREE if ours.question and theirs.question else ():
        if ours.question.get(name) != theirs.question.get(name):
            remedy = "save both with the same options, and with this release"
            raise MergeError(f"{both} differ in their {name.replace('_', ' ')}; {remedy}")
    for name, flag in _AGREE_IF_SAVED.items():
        if name in ours.question and theirs.question.get(name) not in (None, ours.question[name]):
            raise MergeError(f"{both} were saved with a different {flag}; save both alike")
    first, second = ours._measures(), theirs._measures()
    for name in second | first if first and second else ():
        if first.get(name) != second.get(name):
            remedy = "save both with the same measures and names"
            if renamed := _renaming(name, first, second):
                remedy = f"if its two columns are one, pass --rename {shlex.quote(renamed)}"
            raise MergeError(f'{both} differ in the measure "{name}"; {remedy}')


def _renaming(name: str, first: _Measures, second: _Measures) -> str | None:
    """Returns the OLD=NEW that makes this measure of the second file one of the first's."""
    kind, column = second.get(name, ("", ""))
    is_default = name == default_name(kind, column)
    for other, (other_kind, wanted) in first.items():
        by_default = is_default and other == default_name(kind, wanted) and other not in second
        if kind == other_kind and column and wanted and (other == name or by_default):
            return f"{column}={wanted}"
    return None


def merge_questions(
    first: SavedSketches, other: SavedSketches, both: str, asking: Mapping[str, Any]
) -> None:
    """Makes the first file's question one that answers both, whichever is named first."""
    ours, theirs = first.question, other.question
    if not (ours and theirs):  # a lone sketch asks nothing
        ours |= theirs
        return
    if ours.get("command") != theirs.get("command"):
        raise MergeError(
            f"{both} were saved by {theirs.get('command')} and by {ours.get('command')}, which "
            "ask different questions; save both with one command"
        )
    types = {each.get("type") for each in (ours, theirs)}
    if not _has_values(first) and "type" in theirs:
        ours["type"] = theirs["type"]
    elif len(types) > 1 and not types <= {"number", "text"} and _has_values(other):
        raise MergeError(f"{both} differ in their type; save both with one --type")
    for name, flags in _SETTLED_BY.items():
        values = {each[name] for each in (_DEFAULTS | ours, _DEFAULTS | theirs) if name in each}
        if len(values) > 1:
            asked = {flag: asking[flag] for flag in flags if asking.get(flag) is not None}
            if not asked:
                remedy = f"pass {' or '.join(map(as_flag, flags))}" if flags else "save both alike"
                raise MergeError(f"{both} were saved with a different {as_flag(name)}; {remedy}")
            ours.pop(name, None)
            ours |= asked
        elif name in theirs:
            ours[name] = theirs[name]
    ours |= {name: theirs[name] for name in _AGREE_IF_SAVED if name in theirs}
    for name in filter(theirs.__contains__, _UNITED):
        ours[name] = list(dict.fromkeys([*ours.get(name, ()), *theirs[name]]))
    for name, default in _LARGEST.items():
        if name in ours or name in theirs:
            ours[name] = max(ours.get(name, default), theirs.get(name, default))
    for column, kind in theirs.get("column_types", {}).items():
        held = ours.setdefault("column_types", {})
        held[column] = _wider(held.get(column), kind)
    if "threshold" in ours:
        ours.pop("k", None)
    quantiles, other_quantiles = _quantiles(first), _quantiles(other)
    if quantiles != other_quantiles:
        ours["quantile"] = sorted(quantiles | other_quantiles)


def _wider(ours: str | None, theirs: str | None) -> str | None:
    """Returns the type of a column's sums and extremes, where two files each give one or none."""
    kinds = {kind for kind in (ours, theirs) if kind}
    if decimals := [kind for kind in kinds if kind.startswith("decimal")]:
        kinds = kinds - {"int64", *decimals} | {max(decimals, key=lambda kind: (len(kind), kind))}
    if len(kinds) < 2:
        return next(iter(kinds), None)
    return "string" if "string" in kinds else "double"


def _quantiles(saved: SavedSketches) -> set[float]:
    """Returns those that a file asks for. A profile that names none gives its own."""
    sketch = next((entry.sketch for entry in saved._entries.values()), None)
    own = sketch.quantiles if isinstance(sketch, TableProfile) else ()
    return set(saved.question.get("quantile", own))


def _has_values(saved: SavedSketches) -> bool:
    return any(entry.sketch.rows > entry.sketch.nulls for entry in saved._entries.values())
