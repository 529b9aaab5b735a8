"""Choosing which files to merge, and which of their windows, so that no row counts twice."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence

from ....columns.spans import Interval
from ...core.errors import MergeError
from ..provenance.intervals import (
    ALWAYS,
    Intervals,
    contains,
    difference,
    intersection,
    rounded_out,
    union,
)
from ..provenance.ledger import Ledger
from ..provenance.origin import Origin
from ..saved import SavedSketches
from .files import SavedFile

IF_DISJOINT = "if they do hold different rows, merge them with --disjoint"


@dataclasses.dataclass(frozen=True, eq=False)
class Chosen:
    """A file, and the part of it that is merged.

    Attributes:
        file: the file.
        times: the instants whose entries are merged; none if the file adds nothing.
        origins: those of these entries.
        repeats: names the files that have some of its rows too, which are taken from there.
    """

    file: SavedFile
    times: Intervals
    origins: tuple[Origin, ...]
    repeats: str | None = None


def choose(
    files: Sequence[SavedFile],
    period: Interval,
    check: Callable[[SavedFile], None],
    *,
    disjoint: bool,
) -> list[Chosen]:
    """Returns what to take of each file, in the files' order.

    Totals are preferred to their parts. If two totals overlap, their parts are tried instead.

    Args:
        files: all that were given.
        period: the instants that are wanted.
        check: raises if a file cannot give the answer. That matters only if it is needed.
        disjoint: whether files that are in doubt hold different rows.
    """
    refusals = [_refusal(check, file) for file in files]

    def attempt(sign: int) -> list[Chosen]:
        chooser = _Chooser(files, period, disjoint)
        ranks = [(refusals[n] is not None, *_size(file, sign), n) for n, file in enumerate(files)]
        chosen = {number: chooser.take(number, refusals[number]) for *_, number in sorted(ranks)}
        return [chosen[number] for number in range(len(files))]

    try:
        return attempt(-1)
    except MergeError as refusal:
        try:
            return attempt(1)
        except MergeError:
            raise refusal from None


def without_repeats(files: Sequence[tuple[str, SavedSketches]]) -> list[SavedSketches]:
    """Returns named files, less the windows whose rows another of them has. None is changed."""
    found = [SavedFile(name, functools.partial(_itself, saved)) for name, saved in files]
    chosen = choose(found, ALWAYS[0], lambda _: None, disjoint=False)
    return [
        SavedSketches.holding(
            (entry for entry in saved.entries if contains(each.times, entry.window_start)),
            **saved.parameters(),
        )
        for each, (_, saved) in zip(chosen, files, strict=True)
    ]


def _itself(saved: SavedSketches) -> SavedSketches:
    return saved


def _refusal(check: Callable[[SavedFile], None], file: SavedFile) -> MergeError | None:
    try:
        check(file)
    except MergeError as refusal:
        return refusal
    return None


def _size(file: SavedFile, sign: int) -> tuple[int, ...]:
    """Returns a key that sorts a file before those that hold only some of its inputs' rows."""
    origins = file.provenance.origins
    parts = sum(end - start for each in origins for start, end in each.parts)
    filters = sum(len(each.filters) for each in origins)
    columns = sum(len(each.columns) for each in origins)
    kept = sum(end - start for each in origins for start, end in each.kept)
    length = sum(end - start for each in origins for start, end in each.times)
    return sign * parts, filters, -columns, -kept, -length


class _Chooser:
    def __init__(self, files: Sequence[SavedFile], period: Interval, disjoint: bool) -> None:
        self._files, self._period, self._disjoint = files, period, disjoint
        self._ledger = Ledger()
        self._keys = functools.lru_cache(64)(self._keys_of)

    def take(self, number: int, refusal: MergeError | None) -> Chosen:
        file, ledger = self._files[number], self._ledger
        wanted: Intervals = (self._period,)
        origins = [each.within(wanted) for each in file.provenance.origins]
        counted = [ledger.counted(each) for each in origins]
        repeated = union(each for times in counted for each in times)
        new = union(
            each
            for origin, times in zip(origins, counted, strict=True)
            for each in difference(origin.times, times)
        )
        held = itertools.compress(origins, counted)
        holders = sorted({taken.file for each in held for taken in ledger.holders(each)})
        other = self._files[holders[0]].name if holders else None
        if holders[1:]:
            other = f"{other} and {len(holders) - 1:,} more"
        if origins and not new:
            return Chosen(file, (), (), other)
        if refusal:
            raise refusal
        if repeated:
            windowing = file.header.windowing
            repeated = rounded_out(repeated, windowing) if windowing else ALWAYS
            if intersection(repeated, new):
                raise MergeError(
                    f"{file.name} and {self._files[holders[0]].name} share some of their inputs, "
                    "whose rows would count twice; in place of one of them, give the files that "
                    "it was merged from, or save it again without the shared inputs; if an input "
                    "has changed, save the longer period again and delete the other file"
                )
            wanted = difference(wanted, repeated)
        origins = [each for origin in origins if (each := origin.within(wanted)).times]
        for origin in () if self._disjoint else origins:
            for earlier, reason in ledger.doubts(origin):
                if not self._have_other_keys(number, earlier):
                    raise in_doubt(file, self._files[earlier], reason)
        for origin in origins:
            ledger.take(origin, number)
        return Chosen(file, wanted, tuple(origins), other)

    def _have_other_keys(self, *numbers: int) -> bool:
        """Whether two files are grouped alike and share no key, as two countries' would."""
        ours, theirs = (self._files[number].header.by for number in numbers)
        if not ours or ours != theirs:
            return False
        (keys, types), (other_keys, other_types) = map(self._keys, numbers)
        return types == other_types and keys.isdisjoint(other_keys)

    def _keys_of(self, number: int) -> tuple[set[str], set[tuple[int, type]]]:
        keys = [entry.key for entry in self._files[number].load().entries]
        types = {(n, type(part)) for key in keys for n, part in enumerate(key) if part is not None}
        return set(map(repr, keys)), types


def in_doubt(file: SavedFile, earlier: SavedFile, reason: str) -> MergeError:
    """Returns the error for two files that may have the same rows."""
    return MergeError(
        f"{file.name} and {earlier.name} {reason}, so rows may count twice; leave out the "
        f"outdated one, and delete any merged file that includes it; or, {IF_DISJOINT}"
    )
