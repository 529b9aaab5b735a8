"""Saved files, taken to coarser windows and fewer keys, with each row counted once."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ....columns.hashing import encode_value
from ....columns.spans import DAY, Interval, Windowing
from ....columns.wording import loosely
from ....columns.zones import check_zone
from ...core.errors import MergeError
from ..provenance.changed_filters import check_filters
from ..provenance.intervals import ALWAYS, FIRST, LAST, hull, intersection
from ..provenance.origin import EMPTY, UNRECORDED
from ..provenance.record import Provenance
from ..readings.reading import READ_AS, readings_of
from ..saved import SavedSketch, SavedSketches
from .copies import CopyDetector
from .files import Given, SavedFile, opened
from .intersecting import Intersection, intersect_files
from .merging import Merger, NamedFile, naming
from .notes import notes_on
from .periods import (
    Length,
    Moment,
    as_moment,
    as_span,
    check_period,
    described,
    new_starts,
    period_of,
)
from .regrouping import on_keys, passing, places_of, roll_up
from .renaming import Renamer
from .selection import Chosen, choose
from .sliding import windows_in

_PER_FILE = (READ_AS, "column_types")
"""The parts of a question that change no window's answer."""


class _Plan(NamedTuple):
    chosen: list[Chosen]
    windowing: Windowing | None
    provenance: Provenance
    notes: list[str]


class Rollup:
    """Merges files that ``--save`` wrote, as the command `merge` does.

    Each file is a path, or a pair of a name for errors and its contents. Those are a
    ``SavedSketches``, its bytes, or a function that gives either. Rows that several files have are
    counted once. Files whose merged answer could be wrong raise a ``MergeError``.

    Args:
        window: a coarser span, such as "1d", "1w" or "1mo"; or a timedelta, or seconds.
        every: makes the windows slide, with one starting this often.
        time_zone: an IANA name, for the windows' edges and for dates. The default is the files'.
        start: the first date or time whose rows are kept.
        end: the first whose rows are left out.
        by: the keys to keep. The others are merged together.
        where: keeps the keys that pass this SQL condition.
        drop_key: merges all the keys together.
        drop_window: merges all the windows together.
        rename: new names for columns, so that they merge with the columns of those names.
        disjoint: merges files that look as if they share rows, but that do not.
        allow_mixed_filters: merges files whose filters chose different rows.
        allow_shared_seed: merges samples that one seed drew, which chose alike.
        warn: is told of files that are left out, and of days that are missing.

    Example:
        >>> def day(users):
        ...     visitors, saved = HyperLogLog(), SavedSketches()
        ...     visitors.update(users)
        ...     saved.add_columns((), None, visitors, column="user")
        ...     return saved
        >>> both = Rollup().merge([("mon", day(["ann", "bob"])), ("tue", day(["ann"]))])
        >>> [count.value for _, count in answer_saved(both)]
        [2]
    """

    def __init__(
        self,
        *,
        window: Length | None = None,
        every: Length | None = None,
        time_zone: str | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        by: str | Sequence[str] | None = None,
        where: str | None = None,
        drop_key: bool = False,
        drop_window: bool = False,
        rename: Mapping[str, str] | None = None,
        disjoint: bool = False,
        allow_mixed_filters: bool = False,
        allow_shared_seed: bool = False,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        if drop_key and by:
            raise ValueError("give --by or --drop-key, not both")
        if drop_window and window:
            raise ValueError("give --window or --drop-window, not both")
        self._span, self._every = as_span("window", window), as_span("every", every)
        if self._span:
            Windowing(self._span, self._every)  # refuses two spans that do not fit
        elif self._every:
            raise ValueError("--every needs --window, as in --window 28d --every 1d")
        self._zone = None if time_zone is None else check_zone(time_zone)
        self._moments = as_moment("start", start), as_moment("end", end)
        self._by = () if drop_key else [by] if isinstance(by, str) else by
        self._filter = None
        if where is not None:
            from ....columns.filters.parsing import parse_filter  # the parser is slow to import

            self._filter = parse_filter(where)
        self._drop_window, self._rename, self._warn = drop_window, dict(rename or {}), warn
        self._disjoint, self._allow_shared_seed = disjoint, allow_shared_seed
        self._allow_mixed_filters = allow_mixed_filters

    def merge(
        self, files: Iterable[Given], asking: Mapping[str, Any] | None = None
    ) -> SavedSketches:
        """Returns one file that answers the questions of all. It reads one file at a time.

        Args:
            files: one or more.
            asking: settles what the files ask differently, as ``{"k": 20}`` does for thresholds.
        """
        with opened(files) as found:
            return self._whole(self._plan(found), asking)

    def windows(
        self, files: Iterable[Given], asking: Mapping[str, Any] | None = None
    ) -> Iterator[tuple[SavedSketches, Iterable[SavedSketch]]]:
        """Yields the windows of ``merge`` a few at a time, so that they are never all in memory.

        Each time it gives a file with the question, and the entries to pass to ``answer_saved``
        with it. Both hold only until the next are asked for.

        Args:
            files: one or more.
            asking: as for ``merge``.
        """
        with opened(files) as found:
            for merged, ending, _ in self._steps(self._plan(found), asking):
                entries = windows_in(merged, ending)
                if merged.windowing and not merged.windowing.slides and ending[1] < LAST:
                    entries = [each for each in entries if _starts_before(each, ending[1])]
                elif ending[1] < LAST:
                    entries = (each for each in entries if each.window_start is not None)
                yield merged, entries

    def intersect(self, files: Iterable[Given]) -> Intersection:
        """Returns, for each group, the number of values that all the files have.

        Args:
            files: two or more, of ``MinHash`` sketches.
        """
        with opened(files) as found:
            if len(found) < 2:
                raise ValueError(
                    "--intersect needs two files or more; save each set in a file of its own, "
                    "such as with --where"
                )
            zone, renamer = self._zone_of(found), Renamer(self._rename)
            period, windowing = period_of(*self._moments, zone), self._windowing(found, zone)
            for file in found:
                self._check(file, zone, period)
            every = [
                self._regrouped(each.name, each.load(), renamer, windowing, (period,))
                for each in found
            ]
        return intersect_files(every)

    def _plan(self, files: list[SavedFile]) -> _Plan:
        zone = self._zone_of(files)
        period = period_of(*self._moments, zone)
        for file in files:
            _mark_renamed_keys(file, self._rename)
        check = functools.partial(self._check, zone=zone, period=period)
        try:
            chosen = choose(files, period, check, disjoint=self._disjoint)
        except MergeError:
            if any(o.kind == UNRECORDED for each in files for o in each.provenance.origins):
                self._windowing(files, zone)  # windows that differ are the likelier cause
            raise
        needed = [each.file for each in chosen if each.times]
        windowing = self._windowing(needed or files[:1], zone)
        filters = () if self._filter is None else (self._filter.text,)
        records = [
            each.file.provenance._replace(
                origins=tuple(o._replace(filters=(*o.filters, *filters)) for o in each.origins)
            )
            for each in chosen
        ]
        if not self._allow_mixed_filters:
            named = [(each.file.name, record) for each, record in zip(chosen, records, strict=True)]
            check_filters(named, self._rename, disjoint=self._disjoint)
        provenance = Provenance.joined(records, period)
        notes = notes_on(chosen, provenance, windowing if self._span else None, zone)
        return _Plan(chosen, windowing, provenance, list(notes))

    def _zone_of(self, files: Sequence[SavedFile]) -> str | None:
        start, end = period_of(*self._moments, None)
        near = ((max(start - DAY, FIRST), min(end + DAY, LAST)),)  # the period, in any zone
        files = [each for each in files if intersection(each.provenance.times(), near)] or files
        zones = {each.header.windowing.zone: each.name for each in files if each.header.windowing}
        if len(zones) > 1 and not self._zone and (self._span or any(self._moments)):
            first, second, *_ = (f"{name} in {zone or 'UTC'}" for zone, name in zones.items())
            raise MergeError(
                f"the windows are of two zones, {first} and {second}; pass --time-zone"
            )
        zone = self._zone or next(iter(zones), None)
        return None if zone == "UTC" else zone

    def _wanted(self, file: SavedFile, zone: str | None) -> Windowing | None:
        """Returns the windows that a file is to give."""
        saved = file.header.windowing
        if self._span:
            return Windowing(self._span, self._every, zone)
        if self._drop_window or saved is None:
            return None
        return dataclasses.replace(saved, zone=zone) if self._zone else saved

    def _windowing(self, files: Sequence[SavedFile], zone: str | None) -> Windowing | None:
        found = {described(wanted := self._wanted(f, zone)): (f.name, wanted) for f in files}
        if len(found) > 1:
            first, second, *_ = (f"{name} has {shown}" for shown, (name, _) in found.items())
            raise MergeError(
                f"the files have different windows: {first}, and {second}; pass a --window that "
                "both can make, or --drop-window"
            )
        return self._wanted(files[0], zone)

    def _check(self, file: SavedFile, zone: str | None, period: Interval) -> None:
        """Refuses a file whose header shows that it cannot give what is asked."""
        saved, wanted = file.header.windowing, self._wanted(file, zone)
        with naming(file.name):
            header = Renamer(self._rename).apply(copy.deepcopy(file.header))
            places_of(self._by or (), header.by)
            if self._filter:
                on_keys(self._filter, header.by)
            if saved is None and (wanted or period != ALWAYS[0]):
                raise MergeError(
                    "it was saved without windows, so its rows have no time; save it again with "
                    "--window and --time-column"
                )
            if saved:
                check_period(saved, times := file.provenance.times(), period)
                for start, end in intersection(hull(times), (period,)) if wanted else ():
                    new_starts(saved, [start, end - 1], wanted or saved)

    def _whole(self, plan: _Plan, asking: Mapping[str, Any] | None) -> SavedSketches:
        entries: list[SavedSketch] = []
        for merged, _, finished in self._steps(plan, asking):  # noqa: B007
            entries += finished
        merged._adopt(entries)
        return merged

    def _steps(
        self, plan: _Plan, asking: Mapping[str, Any] | None
    ) -> Iterator[tuple[SavedSketches, Interval, list[SavedSketch]]]:
        """Merges the files in order of time, and pauses whenever some windows are complete.

        Yields what is merged so far, the instants within which those windows end, and the slices
        that no later window needs, which it then lets go of.
        """
        windowing, renamer, copies = plan.windowing, Renamer(self._rename), CopyDetector()
        needed = [each for each in plan.chosen if each.times] or plan.chosen[:1]
        in_steps = windowing is not None and _ask_alike([each.file for each in plan.chosen])
        if in_steps:
            needed.sort(key=_first_instant)
        merger, done = None, FIRST
        for chosen in needed:
            saved = chosen.file.load()
            if not self._disjoint:
                copies.check(chosen, saved)
            file = self._regrouped(chosen.file.name, saved, renamer, windowing, chosen.times)
            if merger is None:
                merger = Merger(file, asking or {}, allow_shared_seed=self._allow_shared_seed)
            else:
                merger.add(file)
            merger.merged.provenance = plan.provenance
            if windowing and in_steps and (first := _first_instant(chosen)) < LAST:
                merged, complete = merger.merged, windowing.slice_of(first)[0]
                if _is_worth_a_step(windowing, done, complete):
                    unneeded = windowing.windows_of(complete)[0][0]
                    finished = [each for each in merged.entries if _starts_before(each, unneeded)]
                    yield merged, (done, complete), finished
                    merged._remove(finished)
                    done = complete
        assert merger is not None
        for other in () if in_steps else plan.chosen:
            if not other.times and other is not needed[0]:
                merger.add_question(NamedFile(other.file.name, renamer.apply(other.file.load())))
        copies.check_totals(self._answers_of)
        copies.check_parts()
        yield merger.merged, (done, LAST), []
        if self._warn:
            for note in plan.notes:
                self._warn(note)

    def _answers_of(self, files: Sequence[SavedFile]) -> list[str]:
        alone = copy.copy(self)
        alone._disjoint, alone._allow_mixed_filters, alone._warn = True, True, None
        merged = alone._whole(alone._plan(list(files)), None)
        return sorted(repr((*each[:3], each.sketch.answer())) for each in merged.entries)

    def _regrouped(
        self,
        name: str,
        saved: SavedSketches,
        renamer: Renamer,
        windowing: Windowing | None,
        times: tuple[Interval, ...],
    ) -> NamedFile:
        with naming(name):
            saved = renamer.apply(saved)
            zone = self._zone or (saved.windowing.zone if saved.windowing else None)
            entries = passing(saved, self._filter, zone) if self._filter else saved.entries
            return NamedFile(name, roll_up(saved, entries, self._by, windowing, times))


def _mark_renamed_keys(file: SavedFile, rename: Mapping[str, str]) -> None:
    """One input by two keys that get one name, such as origin and destination, is no repeat."""
    renamed = {loosely(old) for old, new in rename.items() if loosely(old) != loosely(new)}
    if keys := [key for key in file.header.by if loosely(key) in renamed]:
        mark = f" by {', '.join(keys)}"
        origins = tuple(
            each._replace(columns=tuple(n.removesuffix(mark) + mark for n in each.columns or [""]))
            for each in file.provenance.origins
        )
        file.provenance = file.provenance._replace(origins=origins)


def _first_instant(chosen: Chosen) -> int:
    times = (each for origin in chosen.origins if origin.kind != EMPTY for each in origin.times)
    return next((start for start, _ in hull(times)), LAST)


def _starts_before(entry: SavedSketch, instant: int) -> bool:
    return entry.window_start is not None and entry.window_start < instant


def _is_worth_a_step(windowing: Windowing, done: int, complete: int) -> bool:
    """Each step merges a sliding window's slices anew, so steps are a whole window apart."""
    return done < complete and done <= windowing.windows_of(complete)[0][0]


def _ask_alike(files: Sequence[SavedFile]) -> bool:
    """Whether no later file can change how an earlier one's windows are named and answered."""
    questions, kinds = set(), set()
    for file in files:
        question = file.header.question
        origins = [each for each in file.provenance.origins if each.kind != EMPTY]
        asked = {name: each for name, each in question.items() if name not in _PER_FILE}
        if origins:
            questions.add(encode_value((asked, sorted({each.columns for each in origins}))))
        if origins and READ_AS not in question:
            return False
        kinds |= {(name, how.kind) for name, how in readings_of(file.header).items() if how.kind}
    return len(questions) == 1 and len(kinds) == len(dict(kinds))
