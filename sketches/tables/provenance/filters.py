"""What the filters of runs say about their rows. Each is a list of SQL conditions."""

import contextlib
import datetime as dt
import functools
import operator
from collections.abc import Sequence

from ....columns.filters.tree import (
    Call,
    Column,
    Filter,
    FilterError,
    Literal,
    Node,
    conjuncts,
)

Terms = frozenset[Node]
"""Conditions that AND joins."""


def are_disjoint(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """Returns whether it is certain that no row passes both."""
    return bool(ours and theirs) and exclude(terms_of(ours), terms_of(theirs))


def implies(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """Returns whether it is certain that each row which passes ours passes theirs."""
    if set(theirs) <= set(ours) or not ours:
        return set(theirs) <= set(ours)
    first, second = terms_of(ours), terms_of(theirs)
    return first is not None and second is not None and imply(first, second)


def exclude(ours: Terms | None, theirs: Terms | None) -> bool:
    """``are_disjoint``, for parsed conditions."""
    if not (ours and theirs):
        return False
    from ....columns.filters.overlap import excludes

    return excludes(*(Filter(Call("and", tuple(each)), "") for each in (ours, theirs)))


def imply(ours: Terms, theirs: Terms) -> bool:
    """``implies``, for parsed conditions."""
    failing = (Call("not", (Call("is true", (each,)),)) for each in theirs - ours)
    return all(exclude(ours, frozenset([each])) for each in failing)


def terms_of(conditions: Sequence[str]) -> Terms | None:
    """Returns None for a filter that only a later release can read."""
    if not conditions:
        return frozenset()
    parsed = _parsed(tuple(conditions))
    return None if parsed is None else frozenset(conjuncts(parsed.root))


def starts_at(conditions: Sequence[str]) -> dt.datetime | None:
    """Returns the first time that a filter asks for, if it asks for no more than a day."""
    firsts, lasts = [], []
    for term in terms_of(conditions) or ():
        match term:
            case Call(name, (Column() | Call("date"), Literal() as literal)) if literal.is_time:
                with contextlib.suppress(ValueError):
                    moment = dt.datetime.fromisoformat(str(literal.value))
                    firsts += [moment] if name in ("=", ">", ">=") else []
                    lasts += [moment] if name in ("=", "<", "<=") else []
    if len(firsts) != 1 or len(lasts) != 1:
        return None
    length = lasts[0].replace(tzinfo=None) - firsts[0].replace(tzinfo=None)
    return firsts[0] if dt.timedelta() <= length <= dt.timedelta(hours=25) else None


@functools.lru_cache(4096)
def _parsed(conditions: tuple[str, ...]) -> Filter | None:
    from ....columns.filters.parsing import parse_filter  # the parser is slow to import

    try:
        return functools.reduce(operator.and_, map(parse_filter, conditions))
    except FilterError:
        return None
