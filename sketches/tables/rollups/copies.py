"""Noticing repeated rows by their sketches, where the files' records cannot rule them out."""

import collections
import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...core.errors import MergeError
from ...distinct.hyperloglog import HyperLogLog
from ...distinct.minhash import MinHash
from ..profile import TableProfile
from ..provenance.intervals import contains
from ..provenance.origin import UNRECORDED
from ..saved import SavedSketches
from .files import SavedFile
from .selection import IF_DISJOINT, Chosen, in_doubt

_TELLING_ROWS, _TELLING_BYTES = 10, 128
"""Two windows with fewer rows or smaller sketches than this may well be equal by chance."""
_TELLING_VALUES = 20
"""A day with fewer different values than this may well bring no new one."""

_Window = tuple[int | None, int]
"""A window's start and its number of rows."""


class CopyDetector:
    """Refuses two files that have the same sketches for one window, as overlapping exports do.

    Sketches are compared only where their numbers of rows are equal.
    """

    def __init__(self) -> None:
        self._first: dict[_Window, Chosen | None] = {}
        self._seen: dict[bytes, Chosen] = {}
        self._totals: list[tuple[int, Chosen]] = []
        self._merged: list[Chosen] = []
        """The files without windows that an earlier release merged from others."""

    def check(self, chosen: Chosen, saved: SavedSketches) -> None:
        """Takes the next file, before anything in it is changed."""
        rows = {
            at: n for at, n in saved.rows_by_slice().items() if n and contains(chosen.times, at)
        }
        self._totals.append((sum(rows.values()), chosen))
        if _is_unrecorded(chosen) and not saved.window and saved.rows > len(saved.entries):
            self._merged.append(chosen)  # each of its sketches was added, and then added to
        shared = [
            each for each in rows.items() if self._first.setdefault(each, chosen) is not chosen
        ]
        waiting = collections.defaultdict(list)
        for window in shared:
            if earlier := self._first[window]:
                waiting[earlier].append(window)
                self._first[window] = None
        for earlier, windows in waiting.items():
            found = _fingerprints(earlier.file.load(), windows)
            self._seen |= {fingerprint: earlier for fingerprint, _, _ in found}
        found = _fingerprints(saved, shared)
        others = [self._seen.setdefault(fingerprint, chosen) for fingerprint, _, _ in found]
        for (_, count, size), other in zip(found, others, strict=True):
            is_all = len(found) == len(rows) and chosen not in others
            if other is not chosen and _is_suspect(chosen, other, count, size, is_all=is_all):
                raise in_doubt(chosen.file, other.file, "have the same sketches of the same time")

    def check_totals(self, merge: Callable[[Sequence[SavedFile]], object]) -> None:
        """Refuses an unrecorded total of all the other files. ``merge`` gives files' answers."""
        totals = sorted((each for each in self._totals if each[0]), key=lambda each: each[0])
        if len(totals) < 3 or totals[-1][0] != sum(rows for rows, _ in totals[:-1]):
            return
        total = totals[-1][1]
        parts = [each.file for rows, each in self._totals if rows and each is not total]
        if _is_unrecorded(total) and merge([total.file]) == merge(parts):
            raise MergeError(
                f"{total.file.name} has the same answer as all the other files together, so rows "
                f"may count twice; leave it out if it is their total; or, {IF_DISJOINT}"
            )

    def check_parts(self) -> None:
        """Refuses an unrecorded file whose values are all in an unrecorded total."""
        rows = {chosen: count for count, chosen in self._totals if _is_unrecorded(chosen)}
        for total in self._merged:
            parts = [each for each, count in rows.items() if 0 < count < rows[total]]
            whole = dict(_counters(total.file.load())) if parts else {}
            for part in parts if whole else ():
                if _is_within(part.file.load(), whole):
                    raise MergeError(
                        f"{total.file.name} is a total that does not record its inputs, and it "
                        f"already has every value of {part.file.name}, so rows may count twice; "
                        f"leave out the files that it was merged from; or, {IF_DISJOINT}"
                    )


def _counters(saved: SavedSketches) -> Iterator[tuple[tuple[str, str | None], Any]]:
    """Yields each key and column that has a distinct count, with the sketch that gives it."""
    for key, _, column, sketch in saved.entries:
        counter: object = sketch
        if isinstance(sketch, TableProfile):
            counter = (found := sketch._sketch_of(column)) and found.of_values.get("distinct")
        if isinstance(counter, (HyperLogLog, MinHash)):
            yield (repr(key), column), counter


def _is_within(part: SavedSketches, whole: dict[tuple[str, str | None], Any]) -> bool:
    """Whether a file has enough values to tell, and adds none to the total's sketches."""
    values = 0
    for group, counter in _counters(part):
        if group not in whole:
            return False
        (both := whole[group].copy()).merge(counter)
        if both.estimate() != whole[group].estimate():
            return False
        values += counter.estimate().value
    return values >= _TELLING_VALUES


def _fingerprints(saved: SavedSketches, windows: list[_Window]) -> list[tuple[bytes, int, int]]:
    """Returns a hash of each window's sketches, with its rows and the size of its largest."""
    hashes = {window[0]: hashlib.sha256(repr(window).encode()) for window in windows}
    sizes = dict.fromkeys(hashes, 0)
    for key, start, column, sketch in saved.entries if windows else ():
        if start in hashes:
            hashes[start].update(repr((key, column)).encode() + (data := sketch.to_bytes()))
            sizes[start] = max(sizes[start], len(data))
    return [(hashes[start].digest(), rows, sizes[start]) for start, rows in windows]


def _is_unrecorded(chosen: Chosen) -> bool:
    return any(each.kind == UNRECORDED for each in chosen.origins)


def _is_suspect(ours: Chosen, theirs: Chosen, rows: int, size: int, *, is_all: bool) -> bool:
    """``is_all`` is whether each window of our file has been seen before."""
    is_telling = rows >= _TELLING_ROWS and size >= _TELLING_BYTES
    if _is_unrecorded(ours) or _is_unrecorded(theirs):
        return is_telling or (is_all and bool(ours.file.header.window))
    is_one_stream = all(each.is_same_input(ours.origins[0]) for each in theirs.origins)
    if is_one_stream or not ours.file.header.window:
        return False
    samples = [{point for each in side.origins for point in each.sample} for side in (ours, theirs)]
    if samples[0] & samples[1]:
        return rows > 1
    origins = (*ours.origins, *theirs.origins)
    return is_telling and not all(each.hashed_whole and each.sample for each in origins)
