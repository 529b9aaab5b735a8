"""The hits of a least-recently-used cache at every size, from a histogram of reuse distances."""

import dataclasses
import math

import numpy as np

from ..core.arrays import Floats
from ..core.estimate import Estimate, exactly
from ..core.sizing import check_integer, normal_deviations


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class HitCurve:
    """What an LRU cache that starts empty would have done with a stream. Sizes are in keys.

    Attributes:
        requests: how many requests there were, nulls apart.
        stride: one key in this many was sampled; 1 if the answers are exact.
    """

    requests: int
    stride: int
    _confidence: float
    _misses: Floats
    """At sizes 0, ``stride``, 2 ``stride`` and so on, until only first uses miss."""

    def hits(self, size: int) -> Estimate:
        """How many requests a cache of ``size`` keys would have served."""
        size = min(check_integer("size", size, 1), 2**63)
        if self.stride == 1:
            return exactly(self.requests - int(self._missed(size)))
        # The risk is shared between the error in the distances and the error in the counts.
        deviations = normal_deviations((1 + self._confidence) / 2)
        # Of the keys that fill the cache, the number sampled is at most Poisson in its spread.
        sampled = size / self.stride
        reach = deviations * math.sqrt(sampled)
        most = self._missed(math.floor(sampled - reach))
        least = self._missed(math.ceil(sampled + reach + deviations**2 / 2))
        # A key misses at most once in `size` requests. That limits what any one key adds to the
        # count, and so the variance, even if the busiest keys were never sampled.
        heaviest = self.stride * math.ceil(self.requests / (size + 1))
        most += deviations * math.sqrt(most * heaviest) + deviations**2 * heaviest
        least -= deviations * math.sqrt(least * heaviest)
        whole, part = divmod(sampled, 1)
        likely = (1 - part) * self._missed(int(whole)) + part * self._missed(int(whole) + 1)
        value, lower, upper = (
            max(self.requests - max(misses, 1), 0)
            for misses in (round(likely), math.ceil(most), math.floor(least))
        )
        return Estimate(value, lower, upper, self._confidence)

    def hit_rate(self, size: int) -> Estimate | None:
        """The share of requests that hit; None if there were none."""
        *counts, confidence = self.hits(size)
        if not self.requests:
            return None
        value, lower, upper = (count / self.requests for count in counts)
        return Estimate(value, lower, upper, confidence)

    def points(self) -> dict[int, Estimate]:
        """The hits at sizes 1, 2, 5, 10, 20 and so on, up to one past which nothing is gained."""
        enough, points, decade = (len(self._misses) - 1) * self.stride, {}, 1
        while True:
            for size in (decade, 2 * decade, 5 * decade):
                points[size] = self.hits(size)
                if size >= enough:
                    return points
            decade *= 10

    def _missed(self, strides: int) -> float:
        return float(self._misses[min(max(strides, 0), len(self._misses) - 1)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HitCurve) and all(
            np.array_equal(ours, vars(other)[name]) for name, ours in vars(self).items()
        )

    def __repr__(self) -> str:
        return f"<HitCurve requests={self.requests}, stride={self.stride}>"
