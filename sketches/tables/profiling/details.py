"""A column's details, from its sketches."""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....columns.type_names import common_type, type_of, type_of_tag
from ....columns.values import DURATION, as_double
from ....columns.written_times import DAY_FIRST, MONTH_FIRST, ONE_WAY
from ...core.estimate import Estimate, exactly, tidy
from ...numeric.distribution import Distribution
from ...numeric.kll import KLL
from ...numeric.quantile_sketch import rank_of
from .bins import BULK, inner_edges
from .column import ColumnSketches
from .counts import Counts
from .notes import KEY_TYPES, may_be_sentinel, notes_that_apply, sentinel_notes
from .results import Bin, ColumnProfile, DetailedProfile
from .times import Choice, choose, is_a_moment, microseconds_of, time_at
from .traits import Traits


class Column:
    """A column's sketches and its usual figures, and what else they can tell."""

    def __init__(self, sketches: ColumnSketches, usual: ColumnProfile, day_first: bool | None):
        self.sketches, self.usual, self._day_first = sketches, usual, day_first
        self.present = sketches.values

    @functools.cached_property
    def types(self) -> dict[str, int]:
        """How many values have each. Without traits it is a guess from the values kept."""
        sketches = self.sketches
        if sketches.traits:
            return {kind: count for kind, count in sketches.traits.types.items() if count}
        types = {}
        if sketches.numbers:
            types["float" if self.fractions() else "integer"] = sketches.numbers
        kept = {type_of(item) for item in self._commonest}
        others = common_type(kept - {"integer", "float", "decimal"} if types else kept)
        if self.present > sketches.numbers and (others or types):
            types[others or "text"] = self.present - sketches.numbers
        return types

    @property
    def type(self) -> str | None:
        return common_type(self.types)

    @functools.cached_property
    def counts(self) -> Counts | None:
        top = self.sketches.of_values.get("top")
        return Counts(top) if top else None

    @property
    def meaning(self) -> str | None:
        """Its type; but text that spells only booleans, dates or times is those."""
        if self.type != "text":
            return self.type
        if self.counts and self.counts.spells_booleans():
            return "boolean"
        if self.sketches.traits and self.choice.count == self.present:
            return type_of_tag(int(self.choice.unit))
        return "timestamp" if self.has_times() and not self.sketches.traits else "text"

    @functools.cached_property
    def _commonest(self) -> list[Any]:
        top = self.sketches.of_values.get("top")
        return [item for item, _ in top.top(20)] if top else []

    @functools.cached_property
    def choice(self) -> Choice:
        times = self.sketches.traits.times if self.sketches.traits else {}
        if not times:
            return Choice({}, 0, 0, False)
        return choose(
            {each: kll.count for each, kll in times.items()}, self.present, self._day_first
        )

    @functools.cached_property
    def times(self) -> KLL | None:
        """The microseconds of its times, if nearly all its values are such, and unambiguous."""
        if not (self.sketches.traits and self.choice.count) or self.choice.ambiguous:
            return None
        parts = self.sketches.traits.times
        first, *others = (parts[each] for each in sorted(parts) if self.choice.used[each])
        merged = first.copy() if others else first
        for other in others:
            merged.merge(other)
        return merged

    def has_times(self) -> bool:
        """Even if their range is unknown, as in a profile without traits."""
        if self.sketches.traits:
            return bool(self.choice.count)
        is_a_time = is_a_moment if self.type == "text" else microseconds_of
        return bool(self._commonest) and all(map(is_a_time, self._commonest))

    def written_times(self) -> dict[str, int]:
        """How many of its strings spell each type of time, however few they are."""
        counts: dict[str, Counter[int]] = defaultdict(Counter)
        for reading, kll in self.sketches.traits.times.items() if self.sketches.traits else ():
            way, unit = reading & -ONE_WAY, reading % ONE_WAY
            counts[type_of_tag(unit)][way] += kll.count
        return {
            kind: of[ONE_WAY] + max(of[DAY_FIRST], of[MONTH_FIRST]) for kind, of in counts.items()
        }

    def fractions(self) -> float:
        """About what part of its numbers are not whole."""
        numbers, ranks = self.sketches.distribution().kll._ranked()
        return float(np.diff(ranks, prepend=0)[numbers != np.floor(numbers)].sum() / ranks[-1])

    def is_whole(self) -> bool:
        """Whether all its numbers are. Without traits, it goes by those that were kept."""
        histogram = self.sketches.distribution().histogram
        return histogram._buckets.whole if histogram else not self.fractions()

    def span(self) -> tuple[Any, Any]:
        """Its least and greatest time, or else number."""
        if not self.times:
            return self.usual.min, self.usual.max
        earliest, latest = (time_at(int(self.choice.unit), end) for end in self.times._ends())
        return earliest, latest

    def repeats_a_value(self) -> bool:
        """Whether that is known for certain."""
        return any(count.lower > 1 for _, count in (self.usual.top or ())[:1])

    def details(self, quantiles: Sequence[float]) -> DetailedProfile:
        usual, kind, traits = self.usual, self.type, self.sketches.traits
        may_be_key = kind in KEY_TYPES and not self.repeats_a_value()
        notes = notes_that_apply(
            usual.rows, self.present, usual.distinct, kind == "mixed", may_be_key, self.choice
        )
        if self.sketches.numbers:
            kll = self.sketches.distribution().kll
            if may_be_sentinel(*(ends := list(map(as_double, kll._ends())))):
                kept = np.append(kll._ranked()[0], ends)
                notes |= sentinel_notes(kept, np.array([0, len(kept)]))
        return DetailedProfile(
            **usual._asdict(),
            type=kind,
            null_fraction=usual.nulls / usual.rows if usual.rows else None,
            notes=[note for note, applies in notes.items() if applies],
            **(self._of_times(self.times, quantiles) if self.times else {}),
            **(_of_strings(traits) if traits and traits.strings else {}),
            **(self._of_numbers() if self.sketches.numbers else {}),
        )

    def counted_every_number(self) -> bool:
        """Whether ``counts`` has each, and not as text, as it has 3.10 beside 3.1."""
        if self.counts is None or self.counts.floor:
            return False
        return self.counts.ranked_numbers()[1][-1:].sum() == self.sketches.numbers

    def quantile(self, q: float) -> Estimate:
        """Of its numbers. It is exact if they are few enough to have been counted."""
        found = self.sketches.distribution().quantiles([q])[q]
        if found.lower == found.upper or not (self.counts and self.counted_every_number()):
            return found
        numbers, ranks = self.counts.ranked_numbers()
        return exactly(tidy(float(numbers[ranks.searchsorted(rank_of(q, int(ranks[-1])))])))

    def microseconds_at(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        """Of its ``times``."""
        assert self.times
        assert self.sketches.traits
        histogram = self.sketches.traits.durations if self.choice.unit == DURATION else None
        return Distribution(self.times, histogram).quantiles(quantiles)

    def time_quantiles(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        at = functools.partial(time_at, int(self.choice.unit))
        return {
            q: Estimate(at(value), at(lower), at(upper, upward=True), confidence)
            for q, (value, lower, upper, confidence) in self.microseconds_at(quantiles).items()
        }

    def _of_times(self, times: KLL, quantiles: Sequence[float]) -> dict[str, Any]:
        earliest, latest = self.span()
        found = self.time_quantiles(quantiles)
        return {
            "earliest": earliest,
            "latest": latest,
            "time_quantiles": found,
            "times": times.count,
        }

    def _of_numbers(self) -> dict[str, Any]:
        kll, histogram = distribution = self.sketches.distribution()
        (least, most), count = kll._ends(), kll.count
        known = self.usual.quantiles or {}
        known = known if all(q in known for q in BULK) else distribution.quantiles(BULK)
        marks = least, *(known[q].value for q in BULK), most
        whole = self.is_whole()
        columns = [np.array([as_double(mark)]) for mark in marks]
        edges = inner_edges(np.array([float(count)]), columns, np.array([whole]))[1].tolist()
        below = distribution.ranks([math.nextafter(edge, -math.inf) for edge in edges])
        ranks = [Estimate(0, 0, 0, 1.0), *below, Estimate(1, 1, 1, 1.0)]
        spans = itertools.pairwise([least, *map(tidy, edges), most])
        counts = (_between(before, after, count) for before, after in itertools.pairwise(ranks))
        found: dict[str, Any] = {
            "histogram": [Bin(*span, each) for span, each in zip(spans, counts, strict=True)]
        }
        if histogram:
            found["zeros"], found["negatives"] = histogram._buckets.zeros, histogram._negatives()
        return found


def _of_strings(traits: Traits) -> dict[str, Any]:
    return {
        "empty": traits.empty,
        "min_length": traits.shortest,
        "max_length": traits.longest,
        "mean_length": traits.characters / traits.strings,
    }


def _between(before: Estimate, after: Estimate, count: int) -> Estimate:
    """How many of ``count`` numbers lie between two ranks."""
    value = max(round(after.value * count) - round(before.value * count), 0)
    lower = max(round(after.lower * count) - round(before.upper * count), 0)
    upper = max(round(after.upper * count) - round(before.lower * count), 0)
    return Estimate(value, lower, upper, min(before.confidence, after.confidence))
