from ...columns.arrays import Floats, Integers

class Compactors:
    coins: int
    """The state of the random generator."""
    variance: float
    """The sum, over every random choice so far, of (half the range of its rank error) squared.

    Where copies of one shard are merged, the square roots of their sums are added instead.
    """
    sampled: float
    """The sampler's pick from its unfinished block."""
    sampled_weight: float
    """How many numbers that block has had."""
    next_pick: float
    """The place in the block at which the pick is next replaced."""
    def __init__(self, k: int, depth: int, seed: int) -> None: ...
    @property
    def height(self) -> int: ...
    @property
    def bottom(self) -> int:
        """The lowest level that is kept."""
    def add(self, number: float) -> None: ...
    def update(self, numbers: Floats) -> None: ...
    def update_sorted(self, numbers: Floats, ends: Integers | None) -> None:
        """Numbers in order. If they repeat, ``ends`` has the running total of their counts."""
    def merge(self, other: Compactors) -> None: ...
    def absorb(self, level: int, numbers: Floats) -> None:
        """Takes in numbers that weigh 2**level each. None is NaN."""
    def reach(self, height: int) -> None:
        """Adds levels until there are ``height``."""
    def load(self, level: int, numbers: Floats) -> None: ...
    def ranked(self) -> tuple[Floats, Floats]:
        """The kept numbers in order, and the weight at or below each."""
    def levels(self) -> list[Floats]:
        """The numbers of each level from ``bottom`` up."""
