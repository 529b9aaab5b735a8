"""A KLL and an exponential histogram of the same numbers, asked together.

The KLL is good where the spread is small beside the magnitude, and the histogram in the tails. The
histogram's bounds are certain, so the intersection of the two holds as often as the KLL's.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.estimate import Estimate
from .exponential import ExponentialHistogram
from .kll import KLL


class Distribution(NamedTuple):
    kll: KLL
    histogram: ExponentialHistogram | None

    def quantiles(self, quantiles: Sequence[float]) -> dict[float, Estimate]:
        likely = self.kll.quantiles(quantiles)
        if self.histogram is None or not self.kll._deviation():
            return likely
        certain = self.histogram.quantiles(quantiles)
        return {q: _tighter(likely[q], certain[q]) for q in likely}

    def ranks(self, numbers: Sequence[float]) -> list[Estimate]:
        """The fraction at or below each."""
        likely = self.kll._ranks(numbers)
        if self.histogram is None or not self.kll._deviation():
            return likely
        return list(map(_tighter, likely, self.histogram._ranks(numbers)))


def _tighter(likely: Estimate, certain: Estimate) -> Estimate:
    lower, upper = max(likely.lower, certain.lower), min(likely.upper, certain.upper)
    if lower > upper:  # this is one of the KLL's misses
        return certain
    value = (
        likely.value if lower <= likely.value <= upper else min(max(certain.value, lower), upper)
    )
    is_certain = (lower, upper) == (certain.lower, certain.upper)
    return Estimate(value, lower, upper, 1.0 if is_certain else likely.confidence)
