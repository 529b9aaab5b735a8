"""The origins that a merge has taken so far, against which each further one is judged."""

import collections
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from ....columns.spans import DAY, Span
from .filters import are_disjoint, implies
from .intervals import ALWAYS, Intervals, difference, hull, intersection, union
from .origin import EMPTY, FORGOTTEN, UNRECORDED, Origin, resemblance
from .record import coalesced

_SMALL_FILE = 4096
"""Two days may have equal files by chance, if these have fewer bytes than this."""
_MOST_RESEMBLING = 32


class Taken(NamedTuple):
    """An origin, and the number of the file that it was taken from."""

    origin: Origin
    file: int


class Ledger:
    """Origins, indexed by whatever could make one share rows with another."""

    def __init__(self) -> None:
        self._index: dict[Hashable, list[Taken]] = collections.defaultdict(list)
        self._spans: set[str] = set()
        self._revisions: set[int] = set()

    def take(self, origin: Origin, file: int) -> None:
        self._spans.add(origin.span)
        self._revisions.add(origin.revision)
        revision = "revision", origin.place, origin.revision
        for key in (*_keys(origin), revision, ("span", origin.span), ("kind", origin.kind)):
            held = self._index[key]
            is_a_part = held and held[-1].origin.is_same_input(origin)
            if is_a_part and len(both := coalesced([held[-1].origin, origin])) == 1:
                held[-1] = Taken(both[0], file)  # so that a stream's files stay one
            else:
                held.append(Taken(origin, file))

    def holders(self, origin: Origin) -> list[Taken]:
        """Returns those that certainly have all of an origin's rows, at the times they kept."""
        return [each for each in self._index["content", origin.content] if _holds(each[0], origin)]

    def counted(self, origin: Origin) -> Intervals:
        """Returns the times at which an origin's rows have certainly been counted."""
        kept = union(times for each in self.holders(origin) for times in each.origin.kept)
        return intersection(origin.times, kept)

    def doubts(self, origin: Origin) -> Iterator[tuple[int, str]]:
        """Yields each file that may have some of an origin's rows, and the reason to think so."""
        near = [
            self._index["span", span] for span in self._spans - {"", origin.span} if origin.span
        ]
        for revision in self._revisions - {origin.revision}:
            near.append(self._index.get(("revision", origin.place, revision), []))
        near.append(self._index["kind", FORGOTTEN])
        if origin.kind == FORGOTTEN:
            near += (self._index["kind", kind] for kind in ("", UNRECORDED))
        for key in _keys(origin):
            held = self._index.get(key, [])
            near.append(held[-_MOST_RESEMBLING:] if key[0] == "sample" else held)
        for other, file in (each for some in near for each in some):
            if origin.may_share_rows(other) and (reason := _doubt(origin, other)):
                yield from () if are_disjoint(origin.filters, other.filters) else [(file, reason)]


def may_overlap(ours: Iterable[Origin], theirs: Iterable[Origin]) -> bool:
    """Returns whether two files with these origins may share rows."""
    ledger = Ledger()
    for origin in ours:
        ledger.take(origin, 0)
    return any(ledger.counted(each) or any(ledger.doubts(each)) for each in theirs)


def _keys(origin: Origin) -> list[tuple[Hashable, ...]]:
    keys: list[tuple[Hashable, ...]] = [("content", origin.content)]
    if origin.date or origin.span:
        keys.append(("place", origin.place, origin.date or hull(origin.times)))
    if origin.saved_as:
        keys.append(("saved as", origin.saved_as))
    points = (*origin.sample, *origin.events)
    return keys + [("sample", point, bool(origin.span) or origin.place) for point in points]


def _holds(taken: Origin, origin: Origin) -> bool:
    one_clock = taken.clock == origin.clock
    return (
        taken.is_same_input(origin)
        and taken.reading == origin.reading
        and (one_clock or (not (taken.clock and origin.clock) and taken.kept == ALWAYS))
        and bool(intersection(origin.times, taken.times))
        and implies(origin.filters, taken.filters)
        and set(taken.columns) >= set(origin.columns)
        and not difference(origin.parts, taken.parts)
    )


def _is_one_day(ours: Origin, theirs: Origin) -> bool:
    """Whether two inputs at one path are for the same day. Most paths hold a new day each night."""
    if ours.machine != theirs.machine and ours.sample and theirs.sample:  # two servers' logs
        return False
    span = Span.parse(ours.span or "1y")
    shows_days = span.unit != "mo" and span.length <= DAY
    return bool(ours.date) or (shows_days and hull(ours.times) == hull(theirs.times))


def _doubt(ours: Origin, theirs: Origin) -> str | None:
    """Returns why two origins whose times overlap may have the same rows, if there is a reason."""
    timed, one_place = bool(ours.span and theirs.span), ours.place == theirs.place
    one_target = ours.saved_as and ours.saved_as == theirs.saved_as
    if EMPTY in (ours.kind, theirs.kind):  # it matters only if the empty input replaced the other
        earlier = min(ours, theirs, key=lambda each: each.modified)
        is_changed = ours.content != theirs.content and earlier.kind != EMPTY
        replaces = one_target or (one_place and _is_one_day(ours, theirs))
        return "read two versions of one input" if is_changed and replaces else None
    if ours.content == theirs.content:
        if ours.kind == UNRECORDED:
            return "hold copies of one saved file, which does not record its input"
        if ours.is_same_input(theirs):
            return "read the same input, with different options or filters"
        if one_place:
            return "read the same input at different times"
        if timed or ours.size >= _SMALL_FILE:
            return "read two copies of one input"
    for one, other in ((ours, theirs), (theirs, ours)):
        if one.kind == FORGOTTEN and other.modified <= one.modified:
            return "may have read the same input, which is too old for their records to show"
    of_the_smaller, of_all = resemblance(ours.sample, theirs.sample)
    if one_place and ours.revision != theirs.revision and ours.machine == theirs.machine:
        return "read inputs that are named like two versions of one file"
    if (
        one_place
        and ours.kind != UNRECORDED
        and (of_the_smaller > 0.5 or _is_one_day(ours, theirs))
    ):
        return "read two versions of one input"
    if one_target:
        return "hold two runs that were saved under one name, or as two versions of it"
    if timed and of_all > 0.75:
        return "read inputs that have nearly the same rows"
    if resemblance(ours.events, theirs.events)[1] > 0.6:
        return "read inputs whose rows have the same times, as two exports of the same events do"
    if timed and ours.span != theirs.span and intersection(hull(ours.times), hull(theirs.times)):
        if UNRECORDED in (ours.kind, theirs.kind):
            return "cover the same time, and one of them does not record its input"
        return "cover the same time in windows of different lengths"
    return None
