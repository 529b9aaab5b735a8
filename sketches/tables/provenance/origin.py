"""One input of one run, and which of its rows a saved file holds."""

import collections
import hashlib
import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .intervals import ALWAYS, Intervals, intersection

UNRECORDED, FORGOTTEN, EMPTY = "unrecorded", "forgotten", "empty"
_SAMPLED_ROWS, _FEWEST_GAPS = 16, 8


class Origin(NamedTuple):
    """An input that went into a saved file. Paths, addresses and rows are kept only as hashes.

    ``origins_of`` gives those of a dataset, for ``SavedSketches.record_origins``.

    Attributes:
        content: a hash of a file's bytes, or of a table's or a topic's name.
        place: a hash of its path, without words such as "_v2" or "_fixed".
        machine: a hash of the name of the machine that has that path.
        modified: when a file was written, or else when the input was read, in nanoseconds.
        size: its bytes, or 0 if they are not known.
        hashed_whole: whether ``content`` is of all its bytes, and not of samples.
        date: the date in its name, if any. Such a name is not used again for another day.
        sample: the least hashes of some runs of its first rows.
        reading: a hash of the options that it was read with.
        filters: those that its rows passed.
        columns: the names that the sketched columns had.
        clock: the column and the zone that gave its rows their times.
        span: that of the windows that it was first saved in, if any.
        times: the instants between which the rows that are held lie.
        kept: the instants whose rows were kept, whether there were any or not.
        parts: the numbers of a stream's files.
        kind: "unrecorded" stands for a saved file that names no inputs, and "forgotten" for the
            inputs that a file no longer lists. An "empty" input gave no rows.
        saved_as: a hash of the path that its run saved to, if that has a date. It too is without
            such words.
        revision: a hash of the words that were left out of ``place``, or 0.
        events: the least hashes of its first rows' times, if those are irregular.
    """

    content: int
    place: int
    modified: int = 0
    size: int = 0
    hashed_whole: bool = False
    date: str = ""
    sample: tuple[int, ...] = ()
    reading: int = 0
    filters: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    clock: str = ""
    span: str = ""
    times: Intervals = ALWAYS
    kept: Intervals = ALWAYS
    parts: Intervals = ((0, 1),)
    kind: str = ""
    machine: int = 0
    saved_as: int = 0
    revision: int = 0
    events: tuple[int, ...] = ()

    def within(self, times: Intervals) -> "Origin":
        """Returns the origin of the rows that are left if only these times are kept."""
        return self._replace(
            times=intersection(self.times, times), kept=intersection(self.kept, times)
        )

    def is_same_input(self, other: "Origin") -> bool:
        """Whether both are certainly one input. Rows without times may repeat on another day."""
        timed = self.span and other.span and self.hashed_whole and self.machine == other.machine
        unchanged = self.modified == other.modified or bool(timed)
        return (self.content, self.place) == (other.content, other.place) and unchanged

    def may_share_rows(self, other: "Origin") -> bool:
        """Whether the two hold a column at the same time, and are not two parts of one stream."""
        if self.is_same_input(other) and not intersection(self.parts, other.parts):
            return False
        named = self.columns and other.columns
        if named and set(self.columns).isdisjoint(other.columns):
            return False
        return bool(intersection(self.times, other.times))


def digest(*parts: Any) -> int:
    """Returns a hash of 48 bits, of whatever JSON can spell."""
    text = json.dumps(parts, default=str, sort_keys=True)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=6).digest())


def sample_of(rows: Sequence[bytes]) -> tuple[int, ...]:
    """Returns a MinHash of runs of rows. Two honest days share rows, but seldom their order."""
    length = 2 if len(rows) < 64 else 6
    runs = (b"\n".join(rows[at : at + length]) for at in range(len(rows) - length + 1))
    return _least_hashes(runs)


def sample_of_times(times: Sequence[float]) -> tuple[int, ...]:
    """Returns a MinHash of sorted times, unless they follow a schedule, as two servers' may."""
    gaps = collections.Counter(round(b - a, 3) for a, b in itertools.pairwise(times))
    if len(gaps) < _FEWEST_GAPS or 3 * max(gaps.values()) > len(times):
        return ()
    return _least_hashes(repr(each).encode() for each in times)


def _least_hashes(items: Iterable[bytes]) -> tuple[int, ...]:
    hashes = {int.from_bytes(hashlib.blake2b(each, digest_size=5).digest()) for each in items}
    return tuple(sorted(hashes)[:_SAMPLED_ROWS])


def resemblance(ours: Sequence[int], theirs: Sequence[int]) -> tuple[float, float]:
    """Returns the share of their points that two samples both have: of the smaller, and of all."""
    full = [each[-1] for each in (ours, theirs) if len(each) >= _SAMPLED_ROWS]
    mine, others = (
        {point for point in each if point <= min(full, default=point)} for each in (ours, theirs)
    )
    if not (shared := len(mine & others)):
        return 0, 0
    return shared / min(len(mine), len(others)), shared / len(mine | others)
