"""What a saved file records of its inputs, and of the days that they cover."""

import collections
import contextlib
import datetime as dt
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....columns.spans import DAY, Interval, Span, Windowing
from ....columns.zones import instant_of
from ...core.envelope import require
from .filters import starts_at
from .intervals import (
    ALWAYS,
    FIRST,
    LAST,
    NO_TIME,
    Intervals,
    difference,
    hull,
    intersection,
    rounded_out,
    union,
)
from .origin import EMPTY, FORGOTTEN, Origin, digest

MOST_ORIGINS = 10_000
_MOST_SAMPLES = 32
_MOST_BYTES = 256 << 20
_MAIN_SHARE = 0.8
"""A run with this share of its rows in one day is that day's, and its other rows are strays."""


class Provenance(NamedTuple):
    """Where a saved file's rows came from.

    Attributes:
        origins: its inputs.
        covered: the days that some run was for.
        period: the instants that a roll-up was cut to.
        empty_runs: how many runs had no rows, and nothing else to show which day they were for.
    """

    origins: tuple[Origin, ...] = ()
    covered: Intervals = ()
    period: Interval = ALWAYS[0]
    empty_runs: int = 0

    @classmethod
    def of_run(
        cls, origins: Iterable[Origin], windowing: Windowing | None, rows: Mapping[int | None, int]
    ) -> "Provenance":
        """Returns the record of one run. ``rows`` is how many it had in each slice, by start."""
        if not any(rows.values()):
            empty = [each for o in origins if windowing and (each := _on_its_day(o, windowing))]
            days = union(day for each in empty for day in each.times)
            return cls(_bounded(empty), days, empty_runs=int(not empty))
        if windowing is None:
            return cls(_bounded(origins))
        timed = {start: count for start, count in rows.items() if start is not None}
        extent = rounded_out(hull((start, start + 1) for start in timed), windowing)
        times = union([*extent, *([NO_TIME] if None in rows else [])])
        span = str(windowing.slices.span)
        placed = (each._replace(span=span, times=times) for each in origins)
        return cls(_bounded(placed), _days_covered(timed, windowing))

    @classmethod
    def joined(cls, records: Sequence["Provenance"], period: Interval = ALWAYS[0]) -> "Provenance":
        """Returns the record of several files' rows together, which were cut to ``period``."""
        first = max(period[0], min(each.period[0] for each in records))
        last = min(period[1], max(each.period[1] for each in records))
        covered = union(days for each in records for days in each.covered)
        return cls(
            _bounded(origin for each in records for origin in each.origins),
            intersection(covered, (period,)),
            (first, last),
            sum(each.empty_runs for each in records),
        )

    def times(self) -> Intervals:
        """Returns the instants between which its rows lie."""
        return union(each for origin in self.origins for each in origin.times)

    def missing(self) -> Intervals:
        """Returns the days that no run was for, between the others or within the period."""
        if not self.covered:
            return ()
        first, last = self.period
        first = self.covered[0][0] if first == FIRST else first
        last = self.covered[-1][1] if last >= NO_TIME[0] else last
        return difference(((first, last),), self.covered)

    def is_partial(self, start: int, end: int) -> bool:
        """Whether a window lacks a missing day, or reaches outside the period."""
        is_cut = start < self.period[0] or end > self.period[1]
        return is_cut or bool(intersection(self.missing(), ((start, end),)))

    def is_an_edge(self, start: int, end: int) -> bool:
        """Whether a window begins before the first day that is covered, or ends after the last."""
        return any(start < edge < end for days in hull(self.covered) for edge in days)

    def to_bytes(self) -> bytes:
        usual = Origin._field_defaults
        origins = [
            {name: value for name, value in each._asdict().items() if value != usual.get(name)}
            for each in self.origins
        ]
        fields = self._asdict() | {"origins": origins}
        return zlib.compress(json.dumps(fields, separators=(",", ":")).encode())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Provenance":
        try:
            fields = json.loads(zlib.decompressobj().decompress(data, _MOST_BYTES))
            origins = tuple(_checked(Origin(0, 0), each) for each in fields.pop("origins"))
        except (zlib.error, AttributeError) as error:
            raise ValueError(f"its record of its inputs cannot be read ({error})") from error
        return _checked(cls(), fields)._replace(origins=origins)


def coalesced(origins: Iterable[Origin]) -> list[Origin]:
    """Returns the origins, with one for all the parts of a stream."""
    alike = collections.defaultdict(list)
    for origin in origins:
        alike[origin._replace(times=(), parts=())].append(origin)
    return [
        shared._replace(
            times=union(each for origin in some for each in origin.times),
            parts=union(each for origin in some for each in origin.parts),
        )
        for shared, some in alike.items()
    ]


def day_of(origin: Origin) -> dt.datetime | None:
    """Returns the start of the one day that a run's filter asks for, or else its input's date."""
    with contextlib.suppress(ValueError):
        return starts_at(origin.filters) or dt.datetime.fromisoformat(origin.date)
    return None


def _bounded(origins: Iterable[Origin]) -> tuple[Origin, ...]:
    """Keeps the samples of the latest inputs only, and lets one origin stand for the oldest."""
    kept = sorted(
        coalesced(origins), key=lambda each: (each.kind != FORGOTTEN, each.modified, each)
    )
    sampled = [number for number, each in enumerate(kept) if each.sample or each.events]
    for number in sampled[:-_MOST_SAMPLES]:
        kept[number] = kept[number]._replace(sample=(), events=())
    if len(kept) > MOST_ORIGINS:
        oldest, kept = kept[: 1 - MOST_ORIGINS], kept[1 - MOST_ORIGINS :]
        times = union(each for origin in oldest for each in origin.times)
        times = union([*hull(times), *(each for each in times if each[1] == LAST)])
        name, latest = digest(oldest), max(each.modified for each in oldest)
        kept.insert(0, Origin(name, name, latest, times=times, kind=FORGOTTEN))
    return tuple(kept)


def _on_its_day(origin: Origin, windowing: Windowing) -> Origin | None:
    """Returns an input that gave no rows, if its filter or its name shows the day it was for."""
    if (moment := day_of(origin)) is None:
        return None
    start = windowing.slice_of(instant_of(moment, windowing.zone))[0]
    times, span = _days_covered({start: 1}, windowing), str(windowing.slices.span)
    return origin._replace(span=span, times=times, kind=EMPTY)


def _days_covered(rows: Mapping[int, int], windowing: Windowing) -> Intervals:
    days, starts = Windowing(Span(DAY, "d"), zone=windowing.zone), np.array(list(rows), np.int64)
    by_day = collections.Counter[int]()
    for day, count in zip(days.slice_starts(starts).tolist(), rows.values(), strict=True):
        by_day[day] += count
    for day, count in by_day.most_common(1):
        if count >= _MAIN_SHARE * by_day.total():
            by_day = collections.Counter([day])
    return rounded_out(rounded_out(hull((day, day + 1) for day in by_day), days), windowing)


def _checked(usual: Any, stored: Mapping[str, Any]) -> Any:
    """Returns a named tuple with the stored fields, each of which must have its usual form."""
    fields = {}
    for name, value in stored.items():
        if name in ("times", "kept", "parts", "covered"):
            value = union(map(_interval, value))
        elif name == "period":
            value = _interval(value)
        elif isinstance(value, list):
            value = tuple(map(int if name in ("sample", "events") else str, value))
        require(type(value) is type(getattr(usual, name, None)), "an input's record is wrong")
        fields[name] = value
    return usual._replace(**fields)


def _interval(stored: Any) -> Interval:
    start, end = map(int, stored)
    require(min(start, end) >= FIRST and max(start, end) <= LAST, "a time is out of range")
    return start, end
