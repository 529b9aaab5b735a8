"""What a roll-up tells its user: which files it left out, and which days it lacks."""

from collections.abc import Iterator, Sequence

from ....columns.spans import Windowing
from ..provenance.intervals import (
    ALWAYS,
    Intervals,
    difference,
    hull,
    intersection,
    rounded_out,
    union,
)
from ..provenance.origin import EMPTY
from ..provenance.record import Provenance
from .periods import shown
from .selection import Chosen

_MOST_NAMED = 3


def notes_on(
    chosen: Sequence[Chosen], provenance: Provenance, windowing: Windowing | None, zone: str | None
) -> Iterator[str]:
    """Yields sentences. ``windowing`` is for windows that were asked for, and not just saved."""
    repeats = [each for each in chosen if each.repeats]
    for each in repeats[:_MOST_NAMED]:
        some = "some of its rows" if each.times else "its rows"
        yield f"{each.file.name}: {some} are also in {each.repeats}, and are counted once"
    if len(repeats) > _MOST_NAMED:
        yield f"files with rows that are counted once: {len(repeats):,} in all"
    if provenance.period != ALWAYS[0] and not provenance.origins:
        yield "no file has rows between --from and --to"
    if missing := provenance.missing():
        undated = "; a run that had no rows covers a day only if its --where or its input names one"
        yield f"no file covers {_listed(missing, zone)}{undated if provenance.empty_runs else ''}"
    empty = union(times for o in provenance.origins if o.kind == EMPTY for times in o.times)
    filled = union(times for o in provenance.origins if o.kind != EMPTY for times in o.times)
    if empty := difference(empty, filled):
        yield f"the runs for {_listed(empty, zone)} had no rows"
    if windowing and not windowing.slides and (covered := hull(provenance.covered)):
        edges = difference(rounded_out(covered, windowing), covered)
        if edges := difference(intersection(edges, (provenance.period,)), missing):
            yield f"the first or last window is incomplete: no file covers {_listed(edges, zone)}"


def _listed(gaps: Intervals, zone: str | None) -> str:
    named = [f"{shown(start, zone)} up to {shown(end, zone)}" for start, end in gaps[:_MOST_NAMED]]
    more = f", or {len(gaps) - _MOST_NAMED:,} more periods" if gaps[_MOST_NAMED:] else ""
    return ", or ".join(named) + more
