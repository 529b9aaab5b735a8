"""A matching within 1 - error of the largest, in several passes (after Assadi, 2023).

Each pass samples edges, and the sample is solved exactly. That also gives a cover: hubs and groups
of vertices such that, of the edges that touch a hub or stay in a group, no matching has more than
the sample's does. An edge's chance of being sampled doubles with each cover that misses it.

The passes end only when one of two bounds on the largest matching proves the guarantee:

- the last cover's size, plus half the vertices of the edges that it misses;
- the covers' sizes added up, over the fewest covers that hold any one edge.

With high probability the second does so in O(log(edges) / error) passes, with samples of
O(vertices log(vertices) / error) edges. The sample starts at two edges a vertex and grows only
while covers miss too much. Each cover is kept, at four bytes a vertex.

Chance decides the cost alone. Every sample has the edges that the last search used and at least one
that it missed, so each search gets further than the one before.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..core.sizing import MEMORY_LIMIT
from ._blossom import maximise
from ._choosing import sift
from .edges import Edges
from .greedy import named_matching
from .matched import MatchedEdges
from .vertices import Numbers, Vertices

_LARGEST_SAMPLE = MEMORY_LIMIT // 256
"""A pass may draw twice its aim, and an edge takes about 40 bytes while it is solved."""
_COVER_BYTES = MEMORY_LIMIT // 4


def near_maximum_matching(
    passes: Callable[[], Iterable[Edges]], *, error: float, seed: int, two_sided: bool
) -> MatchedEdges:
    """Each call of ``passes`` gives the same edges, in any order."""
    search = _Search(error, seed, two_sided)
    while True:
        search.solve(search.sample(passes()))
        size = len(search.matched)
        share = size / search.at_most if search.at_most else 1.0
        if share >= 1 - error:
            return named_matching(search.vertices, search.matched, share)


class _Search:
    def __init__(self, error: float, seed: int, two_sided: bool) -> None:
        self.vertices = Vertices(two_sided)
        self.matched: Numbers = np.zeros((0, 2), np.int32)
        self.at_most = math.inf
        """No matching has more edges."""
        self._error, self._chance = error, np.random.default_rng(seed)
        self._rows: int | None = None
        self._needed = self.matched
        self._covers: Numbers = np.zeros((0, 0), np.int32)
        self._cover_sizes: list[int] = []
        self._aim = 0
        # In the last pass an edge weighed 2 ** (its misses - most_misses), which cannot overflow.
        self._weight, self._most_misses = 0.0, 0

    def sample(self, batches: Iterable[Edges]) -> Numbers:
        """Makes one pass, which also tests the covers."""
        sample, degrees = [self._needed], np.zeros(len(self.vertices), np.uint8)
        weight, most_misses = 0.0, 0
        for ends in self._numbered(batches):
            if len(degrees) < len(self.vertices):
                degrees = np.pad(degrees, (0, 2 * len(self.vertices) - len(degrees)))
            misses, kept = sift(ends, self._covers, degrees)
            weights = np.ldexp(1.0, misses - self._most_misses)
            if self._weight:
                kept |= self._chance.random(len(ends)) * (self._weight / self._aim) < weights
            sample.append(ends[kept])
            weight += float(weights.sum())
            most_misses = max(most_misses, int(misses.max(initial=0)))

        self.at_most = min(self.at_most, len(self.matched) + int(np.count_nonzero(degrees)) // 2)
        if fewest_covers := len(self._cover_sizes) - most_misses:
            self.at_most = min(self.at_most, sum(self._cover_sizes) // fewest_covers)
        if weight > self._weight * (1 + self._error / 2):
            self._aim = min(2 * (self._aim or len(self.vertices)), _LARGEST_SAMPLE)
        self._weight = math.ldexp(weight, self._most_misses - most_misses)
        self._most_misses = most_misses
        return np.concatenate(sample)

    def solve(self, sample: Numbers) -> None:
        mates = np.full(len(self.vertices), -1, np.int32)
        mates[self.matched] = self.matched[:, ::-1]
        matched, needed, cover = maximise(sample, mates)
        self.matched, self._needed = sample[matched], sample[needed]
        if not self._cover_sizes or self._covers.nbytes > _COVER_BYTES:
            self._covers, self._cover_sizes = np.zeros((len(cover), 0), np.int32), []
            self._weight, self._most_misses = float(self._rows or 0), 0
        self._covers = np.column_stack([self._covers, cover])
        self._cover_sizes.append(len(self.matched))

    def _numbered(self, batches: Iterable[Edges]) -> Iterator[Numbers]:
        rows, known = 0, len(self.vertices)
        for sources, targets, _ in batches:
            ends = self.vertices.number_edges(sources, targets)
            rows += len(ends)
            if self._rows is not None and len(self.vertices) > known:
                raise ValueError("the edges changed between passes: there is a new vertex")
            yield ends
        if self._rows not in (None, rows):
            raise ValueError(f"the edges changed between passes: {self._rows:,}, then {rows:,}")
        self._rows = rows
