"""Streams of integers, and the exact answers for them."""

import functools
from collections.abc import Callable

import numpy as np

SHAPES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "uniform": lambda chance, rows: chance.integers(0, rows, rows),
    "Zipf": lambda chance, rows: chance.zipf(1.2, rows) % 10**9,
    "sorted": lambda chance, rows: np.sort(chance.integers(0, rows, rows)),
    "sequential": lambda _, rows: np.arange(rows),
}
SHARDS = 8


class Stream:
    """Each trial has other values, so that a sketch with a fixed hash still varies."""

    def __init__(self, shape: str, rows: int, trial: int) -> None:
        chance = np.random.default_rng([list(SHAPES).index(shape), rows, trial])
        self.seed = int(chance.integers(2**31))
        self.values = SHAPES[shape](chance, rows) + (self.seed << 12)
        self.items, self.counts = np.unique(self.values, return_counts=True)
        self.rows = rows

    def shards(self, merged: bool) -> list[np.ndarray]:
        return np.array_split(self.values, SHARDS if merged else 1)

    def moment(self, order: int) -> float:
        return float((self.counts.astype(float) ** order).sum())

    @functools.cached_property
    def commonest(self) -> tuple[int, int]:
        return int(self.items[self.counts.argmax()]), int(self.counts.max())

    @functools.cached_property
    def thirds(self) -> tuple[np.ndarray, np.ndarray]:
        """The first two thirds and the last two, as sets that overlap."""
        return self.values[: 2 * self.rows // 3], self.values[self.rows // 3 :]

    @functools.cached_property
    def median(self) -> tuple[int, float]:
        """With the share of the values at or below it."""
        ranks = self.counts.cumsum()
        middle = ranks.searchsorted(self.rows / 2)
        return int(self.items[middle]), ranks[middle] / self.rows
