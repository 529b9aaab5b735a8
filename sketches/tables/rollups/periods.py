"""The windows and the period that a roll-up asks for, and whether saved windows can make them."""

import datetime as dt
from collections.abc import Collection

import numpy as np

from ....columns.event_time import microseconds
from ....columns.spans import DAY, Interval, Span, Windowing
from ....columns.zones import instant_of, local_datetime
from ...core.errors import MergeError
from ..provenance.intervals import FIRST, LAST, NO_TIME, Intervals, contains, hull, rounded_out

Length = str | dt.timedelta | float | Span
Moment = str | dt.date | dt.datetime


def as_span(name: str, given: Length | None) -> Span | None:
    """Reads text such as "1w", a timedelta or a number of seconds."""
    if given is None or isinstance(given, Span):
        return given
    return Span.parse(given, name) if isinstance(given, str) else Span(microseconds(name, given))


def as_moment(name: str, given: Moment | None) -> dt.datetime | None:
    """Reads a date, a datetime, or either in ISO 8601."""
    if given is None or isinstance(given, dt.datetime):
        return given
    try:
        return dt.datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError(
            f"{name} must be a date or a time such as 2024-05-01, not {given}"
        ) from None


def period_of(start: dt.datetime | None, end: dt.datetime | None, zone: str | None) -> Interval:
    """Returns the instants from ``start`` up to ``end``. Rows without a time are in no period."""
    if start is None and end is None:
        return FIRST, LAST
    first = FIRST if start is None else instant_of(start, zone)
    last = NO_TIME[0] if end is None else instant_of(end, zone)
    if first >= last:
        raise ValueError("--to must be later than --from; rows at the time of --to are left out")
    return first, last


def check_period(saved: Windowing, times: Intervals, period: Interval) -> None:
    """Refuses a period that starts or ends inside a saved slice which may have rows."""
    filled = rounded_out(hull(times), saved)
    for flag, instant in zip(("--from", "--to"), period, strict=True):
        if contains(filled, instant) and (edges := saved.slice_of(instant))[0] != instant:
            start, end = (shown(edge, saved.zone, offset=True) for edge in edges)
            raise MergeError(
                f"{flag} falls inside a saved window of {described(saved.slices)}, which cannot be "
                f"cut; give {flag} {start} or {end}, or save again with a shorter --window"
            )


def new_starts(saved: Windowing, starts: Collection[int], wanted: Windowing) -> dict[int, int]:
    """Returns the start of the wanted slice that each saved slice is in.

    Raises:
        MergeError: if the edge of such a slice cuts a saved one.
    """
    old, slices = np.array(list(starts), np.int64), wanted.slices
    numbers = slices.last_numbers(old)
    new = slices.starts(numbers)
    edges = np.concatenate([new, slices.ends(numbers)])
    for edge in edges[saved.slice_starts(edges) != edges][:1].tolist():
        first, last = (shown(each, saved.zone) for each in saved.slice_of(edge))
        raise MergeError(
            f"its windows of {described(saved.slices)} cannot make windows of {described(wanted)}: "
            f"one of those starts at {shown(edge, wanted.zone)}, inside the saved window from "
            f"{first} to {last}; {_remedy(saved, wanted)}"
        )
    return dict(zip(old.tolist(), new.tolist(), strict=True))


def _remedy(saved: Windowing, wanted: Windowing) -> str:
    span = wanted.slices.span
    needed = "1d" if span.unit or not span.length % DAY else span
    zone = f" --time-zone {wanted.zone or 'UTC'}" if wanted.zone or saved.zone else ""
    return f"save again with --window {needed}{zone}"


def described(windowing: Windowing | None) -> str:
    """Returns text such as ``28d every 1d in Europe/Berlin``."""
    if windowing is None:
        return "none"
    span, every = windowing.span, f" every {windowing.every}" if windowing.slides else ""
    if span.unit in ("", "d") and not span.length % DAY:
        weeks = "" if every or span.length % (7 * DAY) else " from Thursday"
        return f"{span.length // DAY}d{weeks}{every} in {windowing.zone or 'UTC'}"
    return f"{span}{every} in {windowing.zone or 'UTC'}"


def shown(instant: int, zone: str | None, *, offset: bool = False) -> str:
    """Returns an instant as --from takes it. Midnight is a date, unless ``offset`` is wanted."""
    moment = local_datetime(instant, zone)
    is_date = moment.time() == dt.time() and not offset
    return moment.date().isoformat() if is_date else moment.isoformat().replace("+00:00", "Z")
