"""Rolling one saved file up to coarser groups: which key and window each entry goes to."""

import itertools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from ....columns.filters.tree import Filter, FilterError
from ....columns.spans import Windowing
from ....columns.wording import loosely, suggestion
from ...core.errors import MergeError
from ...patterns.automaton import Automaton
from ..provenance.intervals import Intervals, contains
from ..saved import SavedSketch, SavedSketches
from .periods import new_starts


def places_of(names: Sequence[str], by: Sequence[str]) -> list[int]:
    """Returns where a file's keys have each of these columns, in any letter case."""
    known = {loosely(name): place for place, name in enumerate(by)}
    known |= {name: place for place, name in enumerate(by)}
    places = []
    for name in names:
        if (place := known.get(name, known.get(loosely(name)))) is None:
            advice = suggestion(name, by) if by else f"save again with --by {name}"
            raise MergeError(f'"{name}" is not one of the keys that it was saved by; {advice}')
        places.append(place)
    return list(dict.fromkeys(places))


def on_keys(where: Filter, by: Sequence[str]) -> Filter:
    """Returns a filter with its columns spelled as a file's keys are."""
    if not by:
        raise MergeError("it has no keys for --where to choose among; save it again with --by")
    try:
        return where.resolved(by, "the saved keys")
    except FilterError as error:
        raise MergeError(str(error)) from None


def passing(saved: SavedSketches, where: Filter, zone: str | None) -> list[SavedSketch]:
    """Returns the entries whose keys pass a filter."""
    from ....columns.filters.evaluation import matches
    from ....columns.filters.operands import Notation

    where, entries = on_keys(where, saved.by), saved.entries
    if not entries:
        return []
    keys = {
        name: _as_column([entry.key[saved.by.index(name)] for entry in entries])
        for name in where.columns or saved.by
    }
    notations = dict.fromkeys(keys, Notation(untyped=True))
    passes = matches(where, pa.table(keys), zone=zone or "UTC", notations=notations)
    return list(itertools.compress(entries, passes))


def _as_column(values: list[Any]) -> pa.Array:
    """Returns the values as an array, which is a union if they are of several types."""
    kinds = list(dict.fromkeys(map(type, values)))
    members = [
        pa.array([each if type(each) is kind else None for each in values]) for kind in kinds
    ]
    codes = pa.array([kinds.index(type(each)) for each in values], pa.int8())
    return members[0] if len(members) == 1 else pa.UnionArray.from_sparse(codes, members)


def roll_up(
    saved: SavedSketches,
    entries: list[SavedSketch],
    by: Sequence[str] | None,
    windowing: Windowing | None,
    times: Intervals,
) -> SavedSketches:
    """Returns a file of some of a file's entries, in coarser groups. It takes over their sketches.

    Args:
        saved: the file.
        entries: those whose keys are wanted.
        by: the keys to keep; None for all.
        windowing: the new windows; None merges them all.
        times: the instants whose entries are wanted.
    """
    places = list(range(len(saved.by))) if by is None else places_of(by, saved.by)
    if len(places) < len(saved.by) and any(isinstance(e.sketch, Automaton) for e in entries):
        raise MergeError("a pattern needs its events in order, so different keys cannot merge")
    wanted = [start for start in {e.window_start for e in entries} if contains(times, start)]
    starts: dict[int | None, int | None] = dict.fromkeys(wanted)
    if windowing and saved.windowing:
        timed = [start for start in wanted if start is not None]
        starts.update(new_starts(saved.windowing, timed, windowing).items())
    names = tuple(saved.by[place] for place in places)
    coarser = SavedSketches(by=names, window=windowing or 0, question=saved.question)
    coarser._adopt(
        SavedSketch(tuple(key[place] for place in places), starts[start], column, sketch)
        for key, start, column, sketch in entries
        if start in starts
    )
    return coarser
