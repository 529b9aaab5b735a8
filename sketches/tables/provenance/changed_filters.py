"""Refusing runs whose filters chose different rows, so that their total would mean nothing.

Filters may differ in their dates and times. They may also be disjoint parts of one whole, such as
one for each country, if the parts are for the same days.
"""

import collections
import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ....columns.filters.tree import (
    OF_TIMES,
    Call,
    Column,
    Literal,
    Node,
    columns_in,
    conjuncts,
    walk,
)
from ....columns.spans import DAY, Span, Windowing
from ....columns.wording import loosely
from ....columns.zones import instant_of
from ...core.errors import MergeError
from .filters import Terms, exclude, imply, terms_of
from .intervals import ALWAYS, Intervals, hull, intersection, rounded_out, union
from .origin import EMPTY, Origin
from .record import Provenance, day_of

_CALENDAR = re.compile(
    r"(?i)(.*(?<!per)[^a-z])?(year|quarter|month|week|day|night|hour|date|dt|ds|ts|timestamp)"
)
_LIKE_A_TIME = re.compile(
    r"(?<!\d)(19|20)\d\d([-/_.]?[01]\d[-/_.]?[0-3]\d|[-/][01]\d)|^1[2-9]\d{8}(\d{3})*(\.|$)"
)
"""Finds 20240501, 2024/05, and a time since 1970."""
_CURSOR = re.compile(r"(?i)(.*[^a-z])?(id|seq|offset)")
_REMEDY = "or choose a period with --from and --to; or merge them with --allow-mixed-filters"


class _Run(NamedTuple):
    origin: Origin
    file: int
    name: str

    @property
    def filter(self) -> str:
        return " AND ".join(self.origin.filters) or "no filter"


def check_filters(
    files: Sequence[tuple[str, Provenance]],
    rename: Mapping[str, str] | None = None,
    *,
    disjoint: bool = False,
    complete: bool = True,
) -> None:
    """Raises a ``MergeError`` for filters that differ, unless one file already has both.

    Args:
        files: each one's name, and the record of the rows that are taken from it.
        rename: new names for columns.
        disjoint: whether the files are known to share no rows.
        complete: whether these are all the files, so that no part's day is still to come.
    """
    runs = [
        _Run(origin, number, name)
        for number, (name, record) in enumerate(files)
        for origin in record.origins
        if origin.kind in ("", EMPTY)
    ]
    if len({run.origin.filters for run in runs}) < 2:
        return
    alike = _by_filter(runs, {loosely(old): new for old, new in (rename or {}).items()})
    if len(alike) < 2:
        return
    held = {terms: {run.file for run in some} for terms, some in alike.items()}
    empty = {terms for terms, some in alike.items() if all(r.origin.kind == EMPTY for r in some)}
    pairs = [
        (a, b)
        for a, b in itertools.combinations(alike, 2)
        if held[a].isdisjoint(held[b])
        and not (a in empty and imply(b, a))  # a narrower filter would have had no rows either
        and not (b in empty and imply(a, b))
    ]
    for ours, theirs in () if disjoint else pairs:
        if not _are_parts(ours, theirs):
            first, second = alike[ours][0], alike[theirs][-1]
            raise MergeError(
                f"the files were saved with different filters: {first.name} has {first.filter}, "
                f"and {second.name} has {second.filter}; save them again with one filter, {_REMEDY}"
            )
    if not complete or any(record.empty_runs for _, record in files):  # of unknown days
        return
    periods = {terms: {_days(run.origin): run for run in some} for terms, some in alike.items()}
    days = {terms: union(itertools.chain(*some)) for terms, some in periods.items()}
    for ours, theirs in (each for pair in pairs for each in (pair, pair[::-1])):
        for period, run in () if days[ours] == days[theirs] else periods[ours].items():
            if not intersection(period, days[theirs]):
                other = alike[theirs][0]
                raise MergeError(
                    f"the days were saved with different filters: {run.name} has {run.filter}, "
                    f"and no file for that time has the filter of {other.name}, {other.filter}; "
                    f"save each part for every day, {_REMEDY}"
                )


def _by_filter(runs: Sequence[_Run], rename: Mapping[str, str]) -> dict[Terms, list[_Run]]:
    """Groups the runs whose filters choose the same rows of a day, however they are written."""
    alike: dict[Terms, list[_Run]] = collections.defaultdict(list)

    @functools.cache
    def first_spelling(terms: Terms) -> Terms | None:
        if exclude(terms, terms):  # a roll-up's own filter has left none of its rows
            return None
        others = (each for each in alike if not _differ_in_a_value(each ^ terms))
        return next((each for each in others if imply(each, terms) and imply(terms, each)), terms)

    for run in runs:
        if (terms := first_spelling(_lasting_terms(run.origin, rename))) is not None:
            alike[terms].append(run)
    return alike


def _lasting_terms(origin: Origin, rename: Mapping[str, str]) -> Terms:
    """Returns the conditions that stay from night to night: all but times, and a range of ids."""
    clock, terms = loosely(origin.clock.rpartition(" ")[0]), terms_of(origin.filters) or frozenset()

    def lasting(node: Node) -> Node | None:
        if isinstance(node, Call) and node.name in ("and", "or", "not", "is true"):
            kept = tuple(filter(None, map(lasting, node.arguments)))
            return Call(node.name, kept) if kept else None
        return None if any(_is_about_time(each, clock) for each in walk(node)) else respelled(node)

    def respelled(node: Node) -> Node:
        match node:
            case Column(name):
                return Column(loosely(rename.get(loosely(name), name)))
            case Call("=", (subject, Literal(True))):
                return Call("boolean", (respelled(subject),))
            case Call(name, arguments):
                return Call(name, tuple(map(respelled, arguments)))
        return node

    lower, upper = (
        {term: term.arguments[0] for term in terms if isinstance(term, Call) and term.name in signs}
        for signs in ((">", ">="), ("<", "<="))
    )
    ranges = {
        term
        for term, subject in (lower | upper).items()
        if isinstance(subject, Column) and _CURSOR.fullmatch(subject.name)
        if subject in lower.values() and subject in upper.values()
    }
    return frozenset(filter(None, map(lasting, terms - ranges)))


def _is_about_time(node: Node, clock: str) -> bool:
    if isinstance(node, Column):
        return loosely(node.name) == clock or bool(_CALENDAR.fullmatch(node.name))
    if isinstance(node, Literal):
        return node.is_time or bool(_LIKE_A_TIME.search(str(node.value)))
    return node.name in OF_TIMES


def _are_parts(ours: Terms, theirs: Terms) -> bool:
    """Whether the two exclude each other in every column in which they differ."""
    about = collections.defaultdict(set)
    for term in ours ^ theirs:
        about[frozenset(columns_in(term))].add(term)
    negated = {t.arguments[0] for t in ours ^ theirs if isinstance(t, Call) and t.name == "not"}
    if any(
        len(ours ^ theirs) == 1 + len(conjuncts(each)) for each in negated
    ):  # of several columns
        return exclude(ours, theirs)
    return all(
        _differ_in_a_value(frozenset(some)) or exclude(ours & some, theirs & some)
        for some in about.values()
    )


def _differ_in_a_value(terms: Terms) -> bool:
    """Whether two conditions are like x = 'a' and x = 'b'. That is far quicker than ``exclude``."""
    match tuple(terms):
        case Call("=", (ours, Literal(first))), Call("=", (theirs, Literal(second))):
            return ours == theirs and type(first) is type(second)
    return False


def _days(origin: Origin) -> Intervals:
    """Returns the whole days that a run was for; all time, if nothing shows them."""
    zone, times = origin.clock.rpartition(" ")[2] or None, hull(origin.times)
    if not times and (day := day_of(origin)):
        times = ((start := instant_of(day, zone), start + 1),)
    return _whole_days(times, zone) if times else ALWAYS


@functools.lru_cache(1024)
def _whole_days(times: Intervals, zone: str | None) -> Intervals:
    return rounded_out(times, Windowing(Span(DAY, "d"), zone=zone))
