"""Two distributions on one axis, for a chart."""

import functools
import itertools
from typing import Any

import numpy as np

from ...core.estimate import tidy
from ..profiling.bins import BULK, inner_edges
from ..profiling.details import Column
from ..profiling.times import time_at
from .categories import Categories
from .curves import Curve
from .results import Bar

_MOST_VALUES, _BINS_OF_TIME = 12, 20


def bars_of_numbers(old: Curve, new: Curve, *, whole: bool) -> list[Bar]:
    least, most = _ends(old, new)
    low, high = (
        pick(old.quantile(q), new.quantile(q)) for pick, q in zip((min, max), BULK, strict=True)
    )
    marks = [np.array([mark]) for mark in (least, low, high, most)]
    count = np.array([float(max(old.size, new.size))])
    edges = inner_edges(count, marks, np.array([whole]))[1].tolist()
    return _bars(old, new, edges, tidy)


def bars_of_times(old: Curve, new: Curve, like: Column) -> list[Bar]:
    unit = int(like.choice.unit)
    least, most = _ends(old, new)
    steps = np.linspace(least, most, _BINS_OF_TIME + 1)[1:-1]
    grain = next((each for each in (86_400e6, 3_600e6, 1e6) if most - least >= 8 * each), 1)
    edges = np.unique(steps // grain * grain)
    return _bars(old, new, edges[edges > least].tolist(), functools.partial(time_at, unit))


def bars_of_values(both: Categories) -> list[Bar]:
    """Those that changed most, and among equals the commonest."""
    old, new = both.old, both.new
    chosen = np.lexsort((-old.least, -np.abs(old.least - new.least)))[:_MOST_VALUES]
    bars = []
    for place in chosen.tolist():
        side = old if old.entries[place] >= 0 else new
        ((value, _),) = side.counts.hitters(side.entries[[place]])
        bars.append(Bar(value, None, float(old.least[place]), float(new.least[place])))
    return bars


def _ends(old: Curve, new: Curve) -> tuple[float, float]:
    ends = [float(side.numbers[end]) for side in (old, new) for end in (0, -1)]
    return min(ends), max(ends)


def _bars(old: Curve, new: Curve, edges: list[float], label: Any) -> list[Bar]:
    least, most = _ends(old, new)
    spans = itertools.pairwise(map(label, [least, *edges, most]))
    before, after = (np.diff([0, *side.below(np.array(edges)), 1]).tolist() for side in (old, new))
    return [Bar(*span, *pair) for span, *pair in zip(spans, before, after, strict=True)]
